"""The first screen of a report, and all that a notebook shows: the advice, and how far to trust it."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from markupsafe import Markup
from matplotlib.ticker import MaxNLocator

from lbamodel.advice.record.wording import BORROWED
from lbamodel.advice.summary import bands
from lbamodel.advice.tiers import TIERS
from lbamodel.reporting import style
from lbamodel.reporting.entries import Entry, paragraph, plain
from lbamodel.reporting.labels import MILLION_LB_PER_T, scaled_unit
from lbamodel.reporting.templates import render
from lbamodel.reporting.worded.buffers import buffer_pstar_sentence
from lbamodel.reporting.worded.findings import tally_sentence
from lbamodel.reporting.worded.parts import AnyAdvice
from lbamodel.reporting.worded.status import DETERMINATIONS, convergence_figures, restart_sentence
from lbamodel.results.posterior import Posterior
from lbamodel.results.survey_only import SurveyPosterior
from lbamodel.support.number_format import chance, counted, formatted, million_lb, number, pstar
from lbamodel.support.problems import EXTENDED_MODEL, code_of

# The plot area of glance.html's chart.
_LEFT, _RIGHT, _TOP, _BOTTOM = 40, 405, 8, 205
_YEARS = 30  # an early peak would flatten the years that bear on the advice
_STATUS = {"a": "Above B_MSY", "b": "Below B_MSY: F is cut", "c": "No directed fishery"}


class Card(NamedTuple):
    title: str
    value: str
    lines: list[str]
    alarms: Sequence[str] = ()


class Point(NamedTuple):
    level: Literal["good", "doubt", "bad"]
    heading: str
    text: str
    anchor: str = ""  # where the report says more


def glance(
    summary: Mapping[str, Any], fit: Posterior | SurveyPosterior | None = None, title: str = ""
) -> Markup:
    """From the summary of a fit, of its advice under other options, or of a total. A `title` makes it stand alone."""
    return render(
        "glance.html",
        title=title,
        cards=_cards(summary),
        trust=trust(summary),
        chart=fit and _chart(fit),
    )


def _pounds(tonnes: float) -> str:
    return f"{million_lb(tonnes * MILLION_LB_PER_T)} million lb"


def _cards(summary: Mapping[str, Any]) -> list[Card]:
    quantities, abc, cards = summary["quantities"], summary["abc"], []
    record = summary.get("record")
    if abc:
        ofl = quantities["ofl_t"]
        interval, below = [], []
        if ofl["sd"] > 0:
            interval = [f"95%: {number(ofl['q025'])} to {number(ofl['q975'])} t"]
        if ofl["median"] > 0:
            below = [f"{formatted(1 - abc['abc_t'] / ofl['median'], '.1%')} below the OFL"]
        if record:
            wide = record["ofl_t"]
            interval = [f"95%: {number(wide['q025'])} to {number(wide['q975'])} t by the record"]
            below.append(f"P* by the record: {pstar(record['abc_pstar'])}")
            if ofl["sd"] > 0:
                interval.append(f"{number(ofl['q025'])} to {number(ofl['q975'])} t by the model")
        cards += [
            Card(
                f"OFL, {summary['season']}", f"{number(ofl['median'])} t", [_pounds(ofl["median"]), *interval]
            ),
            Card("ABC", f"{number(abc['abc_t'])} t", [_pounds(abc["abc_t"]), *below]),
        ]
    else:
        cards.append(Card(f"OFL, {summary['season']}", "None", ["Tier 6 has no OFL or ABC"]))
    overfished = summary["chances"].get("overfished")
    lines = [] if overfished is None else [f"P(overfished) {chance(overfished)}"]
    alarms = _alarms(summary)
    if record and record["overfished"] is not None and overfished is not None:
        lines = [
            f"P(overfished) {chance(record['overfished'])} by the record",
            f"{chance(overfished).capitalize()} by the model",
        ]
    if "areas" in summary:
        tiers = " + ".join(TIERS[area["tier"]].label(area["status"]) for area in summary["areas"])
        cards.append(Card("Status, by area", tiers, lines, alarms))
    else:
        tier = TIERS[summary["tier"]]
        meaning = [_STATUS[summary["status"]]] if tier.has_bmsy else []
        cards.append(Card("Status", f"Tier {tier.label(summary['status'])}", meaning + lines, alarms))
    if ratio := summary["mmb_over_bmsy"]:
        mmb, bmsy = (number(quantities[key]["median"]) for key in ("mmb_t", "bmsy_t"))
        lines = [
            f"{mmb} t against {bmsy} t",
            "at the survey" if "standard" in summary else "at the next mating",
        ]
        cards.append(Card("MMB / B_MSY", formatted(ratio["median"], ".2f"), lines))
    return cards


def _alarms(summary: Mapping[str, Any]) -> list[str]:
    """The status determinations whose answer is yes. Some summaries have only the chance of the first."""
    answers = {"overfished": (summary["chances"].get("overfished") or 0) > 0.5}
    answers |= {key: found["answer"] for key, found in summary.get("determinations", {}).items()}
    if answers["overfished"]:  # it has already arrived
        answers["approaching_overfished"] = False
    return [f"{title}: yes" for key, title in DETERMINATIONS.items() if answers.get(key)]


def trust(summary: Mapping[str, Any]) -> list[Point]:
    advice, verdict, points = Entry(summary, AnyAdvice), summary["convergence"], []
    if not verdict["ok"]:
        heading = "Approximate" if summary["approximate"] else "Not converged"
        remedy = (
            "Fit without --mode-only."
            if summary["approximate"]
            else "The manual's page on convergence says what to try."
        )
        points.append(Point("bad", heading, f"Do not use these figures for advice. {remedy}"))
    elif verdict.get("max_rhat"):
        text = paragraph(convergence_figures(advice["convergence"]), restart_sentence(advice["convergence"]))
        points.append(Point("good", "Converged", plain(text)))
    else:
        points.append(Point("good", "No sampling needed", "The advice follows directly from the data."))
    if "checks" in summary:
        found, tests = len(summary["findings"]), counted(summary["checks"]["tests"], "test")
        unchecked = "Some data could not be tested." if summary["checks"]["not_checked"] else ""
        heading, outcome = (
            ("Misfits some data", counted(found, "finding")) if found else ("Fits its data", "No finding")
        )
        level: Any = "doubt" if found or unchecked else "good"
        said = paragraph(f"{outcome} in {tests}.", tally_sentence(summary["findings"]), unchecked)
        points.append(Point(level, heading, plain(said), "what-the-checks-find"))
    if record := summary.get("record"):
        text = paragraph(
            buffer_pstar_sentence(advice["record"], advice["abc"]), BORROWED if record["borrowed"] else ""
        )
        points.insert(1, Point("doubt", "Assessments get revised", plain(text), "ofl-and-abc"))
        points += [Point("doubt", "On past assessments", oddity["message"]) for oddity in record["oddities"]]
    points += _cautions_of_fits(summary)
    points += [Point("doubt", "On the advice", warning) for warning in summary["advice_warnings"]]
    warnings = summary.get("input_warnings", [])
    if added := summary.get("provenance", {}).get("model_additions"):
        points.append(Point("doubt", "Extended in PyMC", f"The checks leave out {', '.join(added)}."))
        warnings = [warning for warning in warnings if code_of(warning) != EXTENDED_MODEL]
    if warnings:
        heading = f"{counted(len(warnings), 'warning')} on the inputs"
        points.append(Point("doubt", heading, "Check them for slips.", "warnings-on-the-inputs"))
    return points


def _cautions_of_fits(summary: Mapping[str, Any]) -> list[Point]:
    """Of the checks of the saved fits that this advice comes from. It has their other cautions already."""
    sources = summary.get("origin", {}).get("sources", [])
    names = [f"{area['source']}: " for area in summary.get("areas", [])] or [""] * len(sources)
    return [
        Point("doubt", name + caution["heading"], caution["text"])
        for name, source in zip(names, sources, strict=True)
        for caution in source.get("cautions", [])
        if caution["about"] == "checks"
    ]


def _history(fit: Posterior | SurveyPosterior) -> tuple[Sequence[int], Mapping[str, Any] | None]:
    """MMB by year. The last is that of the headline, after each draw's own F_OFL."""
    if isinstance(fit, SurveyPosterior):
        return fit.summary["survey_series"]["years"], fit.summary["mmb_at_mating_t"]
    mmb = fit.idata["posterior"]["mmb"].transpose("chain", "draw", "year")
    return mmb["year"].values.tolist(), bands(mmb.values.reshape(-1, mmb.shape[-1]))


def _chart(fit: Posterior | SurveyPosterior) -> dict[str, Any] | None:
    years, mmb = _history(fit)
    if mmb is None or "bmsy_t" not in fit.summary["quantities"]:
        return None
    bmsy = fit.summary["quantities"]["bmsy_t"]["median"]
    # Some smoothers give only the last year, so the raw survey has to show the history.
    raw = fit.summary["raw_mmb_at_mating_t"] if isinstance(fit, SurveyPosterior) else None
    levels = [("B_MSY", bmsy, style.GREEN, "6 3", "0"), ("MSST", bmsy / 2, style.VERMILION, "2 3", ".7em")]
    return chart("MMB", "Mature male biomass", "t", years, mmb, levels, raw or [])


def chart(
    title: str,
    in_full: str,
    unit: str,
    years: Sequence[int],
    quantiles: Mapping[str, Any],
    levels: Sequence[tuple[str, float, str, str, str]],
    raw: Sequence[float | None] = (),
) -> dict[str, Any]:
    """For glance.html. Each level has its label, value, colour and dashes, and the shift of its label."""
    years = years[-_YEARS:]
    low, median, high = (
        np.array(quantiles[key][-_YEARS:], dtype=float) for key in ("q025", "median", "q975")
    )
    surveyed = [(year, t) for year, t in zip(years, raw[-_YEARS:], strict=False) if t is not None]
    marked = [*(level[1] for level in levels), *(t for _, t in surveyed)]
    # One very uncertain year must not flatten all the others.
    top = 1.05 * max([min(np.nanmax(high), 1.5 * np.nanmax(median)), *marked])
    scale, unit = scaled_unit(unit, top)

    def x(year: Any) -> Any:
        return np.interp(year, [years[0], years[-1]], [_LEFT, _RIGHT]).round(1)

    def y(tonnes: Any) -> Any:
        return np.interp(tonnes, [0, top], [_BOTTOM, _TOP]).round(1)

    def path(across: np.ndarray, up: np.ndarray) -> str:
        return "M" + " ".join(f"{a:g},{b:g}" for a, b in zip([across[0], *across], [up[0], *up], strict=True))

    known = np.flatnonzero(~np.isnan(median))
    runs, xs = np.split(known, np.flatnonzero(np.diff(known) > 1) + 1), x(years)
    year_ticks = MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]).tick_values(years[0], years[-1])
    return {
        "title": title,
        "in_full": in_full,
        "unit": unit,
        "line": "".join(path(xs[run], y(median[run])) for run in runs),
        "band": "".join(path(xs[[*run, *run[::-1]]], y([*low[run], *high[run[::-1]]])) for run in runs),
        "last": (xs[known[-1]], y(median[known[-1]])),
        "last_interval": (y(low[known[-1]]), y(high[known[-1]])),
        "surveyed": [(x(year), y(t)) for year, t in surveyed],
        "levels": [(label, y(value), *look) for label, value, *look in levels],
        "x_ticks": [(int(year), x(year)) for year in year_ticks if years[0] <= year <= years[-1]],
        "y_ticks": [
            (f"{tick / scale:,g}", y(tick)) for tick in MaxNLocator(5).tick_values(0, top) if tick <= top
        ],
    }
