"""The order of the year, and what differs between fleets and years in the fisheries."""

import numpy as np
import pandas as pd

from lbamodel.assessment.assessment import Assessment
from lbamodel.engine.classes import directed_males
from lbamodel.engine.steps.die import Die
from lbamodel.engine.steps.observe import MATING
from lbamodel.model.calendar import coming_steps, parts_of
from lbamodel.reporting import style
from lbamodel.reporting.labels import INTERVAL, statistics
from lbamodel.reporting.page import Page
from lbamodel.results.posterior import Posterior


def as_year_opens(assessment: Assessment) -> str:
    """When the numbers of a year are counted."""
    return (
        "at the survey"
        if any(survey.opens_year for survey in assessment.survey_totals)
        else "as each year opens"
    )


def mates_before_fishing(assessment: Assessment) -> bool:
    """Then the coming season's catch cannot change the MMB that its OFL is set by."""
    steps = coming_steps(assessment, parts_of(assessment))
    return not any(isinstance(step, Die) and step.parts for step in steps[: steps.index(MATING)])


def add_seasons(page: Page, assessment: Assessment) -> None:
    if not (shares := assessment.seasons.shares):
        return
    settings, population, names = assessment.settings, assessment.settings.population, list(shares)
    # Each event's label, where it starts and ends among the seasons, and its colour.
    events: list[tuple[str, float, float, str]] = []
    for name, fleet in settings.fleets.items():
        start = names.index(str(fleet.season))
        events.append(
            (page.label(name), start, start + 1, style.VERMILION if fleet.directed else style.ORANGE)
        )
    for name, survey in settings.surveys.items():
        if survey.use:
            season = settings.fleets[survey.fleet].season if survey.fleet else survey.season or names[0]
            timings = [estimate.timing for estimate in assessment.surveys if estimate.survey == name] or [0.0]
            # A timing over 1 adds deaths, but the crabs are still those of that season.
            when = names.index(str(season)) + min(timings[-1], 0.9)
            events.append((page.label(name), when, when, style.BLUE))
    for label, season, end in (
        ("Mating: MMB is counted", population.mating_season, 0),
        ("Molting and growth", population.molt_season, 1),
        ("Recruits arrive", population.recruit_season, 1),
    ):
        when = names.index(season or names[-1]) + end
        events.append((label, when, when, style.GREEN))
    events.sort(key=lambda event: event[1:3])
    caption = (
        "The model's year. Under each season is its share of the year's natural mortality, as a range if it varies. "
        "Bars are fleets, the directed ones darker, whose deaths act together with that season's natural deaths. "
        "Dots are moments. Seasons are not drawn to scale."
    )
    with page.figure("seasons", caption, height=0.9 + 0.22 * len(events)) as axes:
        for row, (_, first, last, color) in enumerate(events):
            if last > first:
                axes.barh(row, last - first, 0.5, first, color=color)
            else:
                axes.plot(first, row, "o", color=color, markersize=6, clip_on=False, zorder=3)
        for s in range(0, len(names), 2):
            axes.axvspan(s, s + 1, color="#eeeeee", linewidth=0, zorder=0)
        spans = [
            "-".join(dict.fromkeys(f"{100 * x:.0f}" for x in (share.min(), share.max())))
            for share in shares.values()
        ]
        room = max(80 // len(names), 6)
        axes.set_xticks(
            np.arange(len(names)) + 0.5,
            [f"{style.shorten(name, room)}\n{span}%" for name, span in zip(names, spans, strict=True)],
        )
        axes.set_yticks(range(len(events)), [style.shorten(event[0], 45) for event in events])
        axes.set(xlim=(0, len(names)), ylim=(len(events) - 0.5, -0.5))
        axes.tick_params(length=0)
    years = assessment.years[:-1]
    rows = (
        pd.DataFrame({"season": name, "year": years, "share_of_m": share}) for name, share in shares.items()
    )
    page.csv("seasons", pd.concat(rows))


def add_directed_fleets(page: Page, posterior: Posterior) -> None:
    assessment, stock, advice = posterior.assessment, posterior.state.stock, posterior.advice
    if len(males := directed_males(stock.parts)) < 2:
        return
    fleets, shares = [stock.parts[p].fleet for p in males], stock.directed_share[:, males]
    f = np.median(
        np.concatenate([posterior.draws.f[:, :, males], (shares * advice.directed_f[:, None])[:, None]], 1), 0
    )
    caption = (
        f"Each directed fleet's median F on males. The hatched bar is for {assessment.season}, under the OFL."
    )
    with page.figure("directed_fleets", caption, height=2.8) as axes:
        for i, fleet in enumerate(fleets):
            look = {"color": style.colour(i), "label": style.legend_label(page.label(fleet))}
            bars = axes.bar(assessment.years, f[:, i], bottom=f[:, :i].sum(axis=1), **look)
            bars[-1].set(hatch="////", edgecolor="white", linewidth=0)
        axes.set_ylabel("F (per year)")
        style.year_axis(axes)
        style.legend_below(axes, columns=3)
    in_fleet = np.array([[part.fleet == fleet for fleet in fleets] for part in stock.parts])
    table = pd.DataFrame({"fleet": fleets, **statistics(shares), "f": f[-1]})
    table["dead_catch_t"] = np.median(advice.dead_t @ in_fleet, axis=0)
    source = (
        "advice.directed_shares sets them"
        if assessment.settings.advice.directed_shares
        else "They follow the fleets' mean F in advice.bycatch_years, or in all years if none fished then"
    )
    headings = {
        "fleet": "Fleet",
        **INTERVAL,
        "median": "Share of F_OFL",
        "f": "F",
        "dead_catch_t": "Dead catch (t)",
    }
    caption = (
        f"Each directed fleet's share of F_OFL, with its median F and dead catch under the OFL. {source}."
    )
    page.table("directed_fleets", table, caption, headings)


def add_handling_mortality(page: Page, assessment: Assessment) -> None:
    varying = {
        name: fleet.handling_mortality
        for name, fleet in assessment.fleets.items()
        if np.ptp(fleet.handling_mortality)
    }
    if not varying:
        return
    caption = (
        "The share of discarded crabs that die, in the fleets where it changes. It is given, not estimated."
    )
    with page.figure("handling_mortality", caption, height=2.4) as axes:
        for i, (name, shares) in enumerate(varying.items()):
            look = {"ls": style.DASHES[i % 4], "label": style.legend_label(page.label(name))}
            axes.step(assessment.years[:-1], shares, where="mid", **look)
        axes.set(ylabel="Handling mortality", ylim=(0, 1.03))
        style.year_axis(axes)
        style.legend_below(axes, columns=3)
