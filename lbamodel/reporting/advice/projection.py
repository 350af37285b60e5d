"""A projection's fan charts and tables, from its summary."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from lbamodel.advice.alaska.summary import NOT_THE_STATES
from lbamodel.advice.projections.policies import STATE_POLICIES, UNFISHED
from lbamodel.advice.projections.rebuilding import in_words, year_in_words
from lbamodel.advice.projections.summary import ProjectionSummary
from lbamodel.assessment.settings.years import season
from lbamodel.reporting import style
from lbamodel.reporting.advice.determinations import add_determinations
from lbamodel.reporting.entries import Entry, paragraph, plain
from lbamodel.reporting.labels import MILLION_LB_PER_T, scaled_unit
from lbamodel.reporting.page import Page, StudyPage
from lbamodel.reporting.run import Run
from lbamodel.reporting.worded.conclusions import projection_conclusion
from lbamodel.reporting.worded.projections import (
    policies_table,
    policy_label,
    projections_table,
    target_name,
    whose_tac,
)
from lbamodel.results.summary import ProjectSummary

_PAST_YEARS = 15
_TITLES = {"mmb_t": "MMB", "retained_t": "Retained catch"}
# More bands than this would hide each other.
_MOST_BANDS = 6

type Weight = Literal["mmb_t", "retained_t"]


def write_projection_report(summary: ProjectSummary, folder: Path, warning: str | None, run: Run) -> None:
    years = summary["years"]
    page = StudyPage(
        folder,
        summary["name"],
        f"Projections from {season(years[0])} to {season(years[-1])}",
        warning,
        run=run,
        conclusion=projection_conclusion(Entry(summary, ProjectSummary)),
    )
    page.section("Projections")
    add_projection(page, summary)
    _add_rebuilding(page, summary)
    add_determinations(page, summary["determinations"])
    page.write()


def add_projection(page: Page, projection: ProjectionSummary, brief: bool = False) -> None:
    reference, entry = target_name(projection["bmsy_is_b35"]), Entry(projection, ProjectionSummary)
    sentences = [
        f"From {projection['draws']:,} posterior draws, with recruits {projection['recruitment']}. Every policy gets "
        "the same recruitment."
    ]
    if projection.get("mortality_varies"):
        sentences.append(
            "M keeps varying, along the same paths under every policy, while the reference points "
            "stay as they are now. Selectivity, molting and growth stay as in the first season."
        )
    if any(policy.get("declared_as") for policy in projection["policies"].values()):
        sentences.append(
            "In the first season one catch is declared for all draws, the median of those that the rule gives."
        )
    if "state_tac_t" in projection:
        sentences.append(whose_tac(entry))
    sentences.append(
        "Later catches are set as if the stock were known exactly, so their risks leave out errors of assessment."
    )
    if brief:
        sentences.append("`lbamodel project` uses every draw, and has more policies.")
    page.text(paragraph(*sentences))
    for warning in projection["warnings"]:
        page.warn(warning)
    table = _table(projection)
    page.add("projection_policies", policies_table(entry), _policies(projection, table))
    by_year = projections_table(entry)
    caption = (
        f"Projected MMB at mating. Past estimates are grey. The dashed line is {reference}, and the dotted one MSST. "
        f"{plain(by_year.note)}"
    )
    _add_fixed_fs(page, projection, reference)
    _add_fans(page, projection, "mmb_t", caption)
    if not brief:
        _add_fans(
            page,
            projection,
            "retained_t",
            plain(paragraph("Projected retained catch under each policy.", whose_tac(entry))),
        )
        _add_chances(page, table, _labels(projection), reference)
    page.add("projection", by_year, table, folded=True)


def _labels(projection: ProjectionSummary) -> dict[str, str]:
    """By the policy's name. A projection always follows the unfished stock too, for Tmin."""
    entry = Entry(projection, ProjectionSummary)
    return {"unfished": UNFISHED} | {
        name: plain(policy_label(entry, name)) for name in projection["policies"]
    }


def _line(index: int) -> dict[str, Any]:
    """The colours come round again with other dashes."""
    return {"color": style.colour(index), "ls": style.DASHES[index // len(style.PALETTE) % len(style.DASHES)]}


def _add_rebuilding(page: Page, projection: ProjectionSummary) -> None:
    plan, reference = projection["rebuilding"], target_name(projection["bmsy_is_b35"])
    page.section("Rebuilding")
    page.text(f"{in_words(projection)} Future recruits are {projection['recruitment']}.")
    chances = pd.DataFrame({"year": plan["years"], **plan["p_above_bmsy"]})
    page.csv("rebuilding_chances", chances.melt("year", var_name="policy", value_name="p_above_bmsy"))
    if plan["t_min_years"] == 0:
        return
    keys = ("rebuilding_year", "rebuilding_years", "rebuilt_by_t_max", "p_above_bmsy_at_t_max")
    table = pd.DataFrame(
        {"policy": name, "season": year_in_words(projection, name)} | {key: policy.get(key) for key in keys}
        for name, policy in projection["policies"].items()
    ).astype({"rebuilding_year": "Int64", "rebuilding_years": "Int64"})
    labels = _labels(projection)
    table["label"] = table["policy"].map(labels)
    headings = {"label": "Policy", "season": "Rebuilt in", "rebuilding_years": "Years"}
    if plan["t_max_year"]:
        headings |= {"rebuilt_by_t_max": "Within Tmax", "p_above_bmsy_at_t_max": f"Above {reference} at Tmax"}
    caption = (
        f"The stock is rebuilt at the first mating with at least an even chance of MMB above {reference}. "
        f"Year 1 is {season(projection['years'][0])}."
    )
    page.table(
        "rebuilding", table, caption, headings, {"p_above_bmsy_at_t_max": ".0%", "rebuilding_years": ".0f"}
    )
    page.numbers_of("rebuilding", "rebuilding_chances")
    with page.figure("rebuilding", f"The chance that MMB at mating is above {reference}, by policy.") as axes:
        for i, (name, chance) in enumerate(plan["p_above_bmsy"].items()):
            axes.plot(plan["years"], chance, label=labels[name], **_line(i))
        axes.axhline(0.5, color=style.GREY, lw=0.8)
        for name, year, side in (("Tmin", plan["t_min_year"], "right"), ("Tmax", plan["t_max_year"], "left")):
            if year:
                axes.axvline(year, color=style.GREY, ls=":")
                axes.text(year, 1.03, f" {name} ", ha=side)
        axes.set(ylabel="Chance", ylim=(-0.02, 1.02))
        style.year_axis(axes)
        style.legend_below(axes)


def _table(projection: ProjectionSummary) -> pd.DataFrame:
    rows = []
    for row in projection["rows"]:
        flat = {key: value for key, value in row.items() if not isinstance(value, Mapping)}
        for stem, weight in (
            ("mmb", row["mmb_t"]),
            ("retained", row["retained_t"]),
            ("total", row["total_t"]),
        ):
            flat |= {f"{stem}_{end}_t": value for end, value in weight.items()}
            flat[f"{stem}_median_million_lb"] = weight["median"] * MILLION_LB_PER_T
        flat |= {f"f_{end}": value for end, value in row["f"].items()}
        if row["policy"] in STATE_POLICIES:
            is_the_states = "state_tac_t" in projection and row["year"] == projection["years"][0]
            flat["note"] = "This season takes the State's TAC." if is_the_states else NOT_THE_STATES
        rows.append(flat)
    return pd.DataFrame(rows)


def _policies(projection: ProjectionSummary, table: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for name, policy in projection["policies"].items():
        path, years = table[table["policy"] == name], policy["rebuilding_years"]
        followed = projection.get("rebuilding", projection)["years"][-1] - projection["years"][0] + 1
        rows.append(
            {
                "policy": name,
                "description": policy["description"],
                "mean_retained_t": path["retained_mean_t"].mean(),
                "final_mmb_t": path["mmb_median_t"].iloc[-1],
                "highest_p_below_msst": path["p_below_msst"].max(),
                "rebuilding_years": f"over {followed}" if years is None else str(years),
            }
        )
    return pd.DataFrame(rows)


def _draw_past_and_levels(axes: Axes, projection: ProjectionSummary, scale: float) -> None:
    past = projection["past"]
    recent = {end: np.array(values)[-_PAST_YEARS:] for end, values in past["mmb_t"].items()}
    style.fan(axes, past["years"][-_PAST_YEARS:], recent, scale, style.GREY)
    for share, line in ((1, "--"), (0.5, ":")):
        axes.axhline(share * projection["bmsy_t"]["median"] / scale, color=style.BLACK, ls=line, lw=0.9)


def _add_fixed_fs(page: Page, projection: ProjectionSummary, reference: str) -> None:
    """In one figure, where there are two or more besides the closure, which is then drawn as their lowest."""
    fs = {
        name: f for name, policy in projection["policies"].items() if (f := policy.get("fixed_f")) is not None
    }
    if len(fs.keys() - {"no-fishing"}) < 2:
        return
    names, labels, has_bands = sorted(fs, key=fs.__getitem__), _labels(projection), len(fs) <= _MOST_BANDS
    caption = (
        "Projected MMB at mating and retained catch at each fixed directed F, per year. Lines are medians"
        f"{', with 95% bands' if has_bands else ''}. Past estimates are grey. The dashed level is {reference}, and "
        "the dotted one MSST."
    )
    keys: tuple[Weight, ...] = ("mmb_t", "retained_t")
    years = projection["years"]
    page.numbers_of("projection_fs", "projection", policy=names)
    with page.figure("projection_fs", caption, 2, 2, height=3.6, width_ratios=(3, 2)) as panels:
        for axes, key in zip(panels, keys, strict=True):
            fans = [projection["fans"][name][key] for name in names]
            scale, unit = scaled_unit("t", max(max(bands["q975"]) for bands in fans))
            if key == "mmb_t":
                _draw_past_and_levels(axes, projection, scale)
            for i, (name, bands) in enumerate(zip(names, fans, strict=True)):
                if has_bands:
                    low, high = np.divide([bands["q025"], bands["q975"]], scale)
                    axes.fill_between(years, low, high, color=style.colour(i), alpha=0.12, linewidth=0)
                axes.plot(
                    years, np.divide(bands["median"], scale), marker=".", label=labels[name], **_line(i)
                )
            axes.set(ylabel=f"{_TITLES[key]} ({unit})", ylim=(0, None))
            style.year_axis(axes, ticks=5)
        style.legend_below(axes, columns=5)


def _add_fans(page: Page, projection: ProjectionSummary, key: Weight, caption: str) -> None:
    fans, labels = projection["fans"], _labels(projection)
    scale, unit = scaled_unit("t", max(max(bands[key]["q975"]) for bands in fans.values()))
    columns = len(fans) if len(fans) <= 4 else 3
    options = {"height": 2.4 if len(fans) <= 4 else 2.0, "sharex": True, "sharey": True}
    name = f"projection_{key.removesuffix('_t')}"
    page.numbers_of(name, "projection")
    with page.figure(name, f"{caption} {style.BAND_KEY}", len(fans), columns, **options) as axes:  # type: ignore[arg-type]
        for i, (panel, (policy, bands)) in enumerate(zip(np.ravel(axes), fans.items(), strict=True)):
            style.fan(panel, projection["years"], bands[key], scale)
            if key == "mmb_t":
                _draw_past_and_levels(panel, projection, scale)
            panel.set(title=labels[policy], ylabel="" if i % columns else f"{_TITLES[key]} ({unit})")
            style.year_axis(panel, "Year" if i >= len(fans) - columns else "", ticks=4)
        np.ravel(axes)[0].set_ylim(bottom=0)


def _add_chances(page: Page, table: pd.DataFrame, labels: Mapping[str, str], reference: str) -> None:
    caption = f"The chance that MMB at mating is below MSST, and that it is above {reference}."
    page.numbers_of("projection_chances", "projection")
    with page.figure("projection_chances", caption, 2, 2, height=3.0, sharey=True) as axes:
        for panel, key, title in zip(
            axes, ("p_below_msst", "p_above_bmsy"), ("Below MSST", f"Above {reference}"), strict=True
        ):
            for i, (policy, path) in enumerate(table.groupby("policy", sort=False)):
                panel.plot(path["year"], path[key], marker=".", label=labels[str(policy)], **_line(i))
            panel.set(title=title, ylim=(-0.02, 1.02))
            style.year_axis(panel, ticks=5)
        axes[0].set_ylabel("Chance")
        style.legend_below(axes[0])
