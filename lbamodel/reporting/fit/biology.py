"""Curves by size: selectivity, molting, maturing, growth, M and weight."""

import math

import numpy as np
import pandas as pd
from matplotlib import colormaps

from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.settings.years import season
from lbamodel.assessment.validation.curves import curve_uses, curves_under
from lbamodel.engine.classes import class_for
from lbamodel.reporting import style
from lbamodel.reporting.labels import statistics
from lbamodel.reporting.page import Page
from lbamodel.results.posterior import Posterior

_DRAWS = 500
# More bands than this would hide each other.
_MOST_PERIODS = 8
_CAPTIONS = {
    "selectivity": "Selectivity and retention curves, before catchability and handling mortality.",
    "molting": "The chance of molting in a year. A sex that is not shown molts every year, up to any terminal molt.",
    "maturing": "The chance that a molt is the terminal one, to maturity, by the size after it.",
    "increment": "The mean gain in one molt, by the size before it.",
}
_FIGURE_OF = {"molting": "molting", "maturing": "maturing", "growth": "increment"}


def add_biology(page: Page, posterior: Posterior) -> None:
    page.section("Selectivity, molting and growth")
    assessment, draws = posterior.assessment, posterior.draws
    length_mm = (assessment.edges_mm[:-1] + assessment.edges_mm[1:]) / 2
    curves = draws.curves(slice(None, None, math.ceil(len(draws) / _DRAWS)))
    figures, bins = _uses(assessment)
    for figure, caption in _CAPTIONS.items():
        if not (names := [name for name in curves if figures[name] == figure]):
            continue
        caption += " Lines are medians, with 95% bands. A year labels the first year of a period."
        distinct = {name: _distinct_periods(curves[name]) for name in names}
        if any(len(periods) > _MOST_PERIODS for periods in distinct.values()):
            caption += " A curve that changes often has medians alone, from light (early) to dark (late)."
        with page.figure(figure, caption, len(names), 3, 1.9 if len(names) > 3 else 2.6) as panels:
            for axes, name in zip(np.ravel(panels), names, strict=True):
                used = slice(bins[name])
                _draw_periods(
                    axes, length_mm[used], {year: values[:, used] for year, values in distinct[name].items()}
                )
                axes.set_title(style.wrapped(page.label(name), 30))
            axes.figure.supxlabel(page.size.axis)
            axes.figure.supylabel("Increment (mm)" if figure == "increment" else "Share of crabs")
    tables = [
        pd.DataFrame({"curve": name, "from_year": year, "length_mm": length_mm, **statistics(values)})[
            : bins[name]
        ]
        for name, periods in curves.items()
        for year, values in periods.items()
    ]
    if tables:
        page.csv("curves", pd.concat(tables))
    _add_growth(page, posterior, length_mm)
    _add_mortality_by_size(page, posterior)
    _add_weights(page, assessment, length_mm)


def _uses(assessment: Assessment) -> tuple[dict[str, str], dict[str, int]]:
    """Each curve's figure, and its bins: a curve that only one sex uses ends at that sex's plus group."""
    figures: dict[str, str] = {}
    bins: dict[str, int] = {}
    uses = curve_uses(assessment.settings)
    for key, name in uses:
        sex = str(key[1] if key[0] == "sexes" else key[-1])
        figures.setdefault(name, _FIGURE_OF.get(str(key[-1]), "selectivity"))
        bins[name] = max(bins.get(name, 0), assessment.biology[sex].bins)
        uses.extend((key, under) for under in curves_under(assessment.settings.curves[name]))
    return figures, bins


def _distinct_periods(periods: dict[int, np.ndarray]) -> dict[str, np.ndarray]:
    """Periods that share a curve are drawn once, under all their first years."""
    sharing: dict[bytes, list[int]] = {}
    for year, values in periods.items():
        sharing.setdefault(values.tobytes(), []).append(year)
    return {style.shorten(", ".join(map(str, years)), 34): periods[years[0]] for years in sharing.values()}


def _draw_periods(axes: style.Axes, length_mm: np.ndarray, periods: dict[str, np.ndarray]) -> None:
    for i, (year, values) in enumerate(periods.items()):
        if len(periods) > _MOST_PERIODS:
            shade = colormaps["Blues"](0.3 + 0.7 * i / (len(periods) - 1))
            label = year if i in (0, len(periods) - 1) else None
            axes.plot(length_mm, np.median(values, axis=0), color=shade, linewidth=0.8, label=label)
        else:
            style.band(axes, length_mm, values, style.colour(i), year, inner=False)
            axes.lines[-1].set_linestyle(style.DASHES[i % 4])
    axes.set_ylim(0, None)
    axes.locator_params(nbins=5)
    if len(periods) > 1:
        axes.legend(fontsize=7, labelspacing=0.2)


def _stages(assessment: Assessment) -> list[tuple[str, str, str]]:
    """Each stage's sex, maturity and title."""
    return [
        (sex, maturity, f"{maturity if biology.immature else ''} {sex}s".strip().capitalize())
        for sex, biology in sorted(assessment.settings.sexes.items(), reverse=True)
        for maturity in ("mature", "immature")[: 1 + bool(biology.immature)]
    ]


def _add_mortality_by_size(page: Page, posterior: Posterior) -> None:
    assessment, stock = posterior.assessment, posterior.state.stock
    if not any(stage.mortality_from_mm for stage in assessment.settings.stages.values()):
        return
    caption = (
        f"Natural mortality by size, as the advice has it for {assessment.season}: medians, with 95% bands."
    )
    with page.figure("mortality_by_size", caption, height=2.6) as axes:
        for i, (sex, maturity, title) in enumerate(_stages(assessment)):
            bins, crabs = assessment.biology[sex].bins, class_for(stock.classes, sex, "new", maturity)
            steps = assessment.edges_mm[: bins + 1].repeat(2)[1:-1]
            m = stock.natural_mortality[:, crabs, :bins].repeat(2, axis=1)
            style.band(axes, steps, m, style.colour(i), title, inner=False)
            axes.lines[-1].set_linestyle(style.DASHES[i])
        axes.set(xlabel=page.size.axis, ylabel="M (per year)", ylim=(0, None))
        style.legend_below(axes)


def _add_weights(page: Page, assessment: Assessment, length_mm: np.ndarray) -> None:
    """Where they differ by year or by maturity."""
    if not any(biology.other_weights_t for biology in assessment.biology.values()):
        return
    years = assessment.years[:-1]
    kg = {
        title: 1000
        * np.array([assessment.biology[sex].weight_in(row, maturity) for row in range(len(years))])
        for sex, maturity, title in _stages(assessment)
    }
    varying = {title: weights for title, weights in kg.items() if np.ptp(weights, axis=0).any()}
    caption = "The weight of one crab, which is given and not estimated."
    if varying:
        caption += " Where it changes, some bins are shown by year, under their lower edges."
    with page.figure("weights", caption, 1 + len(varying), 2, 2.6) as panels:
        first, *others = np.ravel(panels)
        for i, (title, values) in enumerate(kg.items()):
            first.plot(length_mm[: values.shape[1]], values[-1], ls=style.DASHES[i], label=title)
        first.set(
            title=f"In {season(years[-1])}", xlabel=page.size.axis, ylabel="Weight (kg)", ylim=(0, None)
        )
        first.legend()
        for axes, (title, values) in zip(others, varying.items(), strict=True):
            for b in range(values.shape[1] - 1, -1, -math.ceil(values.shape[1] / 5)):
                axes.plot(years, values[:, b], label=f"{assessment.edges_mm[b]:g} mm")
            axes.set(title=title, ylabel="Weight (kg)", ylim=(0, None))
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1), handlelength=1)
            style.year_axis(axes, ticks=5)


def _add_growth(page: Page, posterior: Posterior, length_mm: np.ndarray) -> None:
    assessment, stock = posterior.assessment, posterior.state.stock
    caption = (
        "Growth as the advice has it: the sizes of crabs after one molt, from each of the starting bins marked "
        "by triangles. The grey curve is the sizes of recruits. Lines are medians, with 95% bands. The last bin "
        "holds all larger crabs."
    )
    with page.figure("growth", caption, len(assessment.sexes), 2, 2.6) as panels:
        for s, (axes, (sex, biology)) in enumerate(
            zip(np.ravel(panels), assessment.biology.items(), strict=True)
        ):
            used, count = slice(biology.first_bin, biology.bins), biology.bins - biology.first_bin
            style.band(axes, length_mm[used], stock.recruit_sizes[:, s, used], style.GREY, inner=False)
            axes.lines[-1].set_linestyle("--")
            for i, start in enumerate(used.start + np.arange(count // 8, count * 3 // 4, max(count // 5, 1))):
                style.band(
                    axes, length_mm[used], stock.growth[:, s, start, used], style.colour(i), inner=False
                )
                axes.plot(
                    length_mm[start], 0, "^", color=style.colour(i), markersize=6, clip_on=False, zorder=3
                )
            axes.set(
                title=f"{sex.title()}s",
                xlabel=page.size.axis,
                ylabel="Share of crabs in the bin",
                ylim=(0, None),
            )
