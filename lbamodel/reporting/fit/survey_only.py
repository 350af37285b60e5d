"""The report of a survey-only assessment."""

from pathlib import Path

import numpy as np
import pandas as pd

from lbamodel.advice.recorded_catch import dead_catch_of_series
from lbamodel.advice.tiers import TIERS
from lbamodel.assessment.labels import Labels
from lbamodel.reporting import style
from lbamodel.reporting.advice.determinations import add_determinations
from lbamodel.reporting.advice.headline import add_headline, add_ofl
from lbamodel.reporting.advice.safe_tables import add_safe_tables
from lbamodel.reporting.advice.standard_fallback import add_seasons, add_smoothed_series, add_standard_table
from lbamodel.reporting.advice.tiers import add_smoothers, tiers_csv
from lbamodel.reporting.entries import Entry
from lbamodel.reporting.fit.chains import add_culprits
from lbamodel.reporting.fit.stock_tables import add_dead_catch
from lbamodel.reporting.page import Page
from lbamodel.reporting.run import Run, run_of
from lbamodel.reporting.worded.ofl import tiers_table
from lbamodel.reporting.worded.standard_fallback import method_sentences
from lbamodel.results.summary import SurveyFitSummary
from lbamodel.results.survey_only import SurveyPosterior


def write_survey_report(fit: SurveyPosterior, folder: Path, run: Run | None = None) -> None:
    """Write report.html, figures/ and tables/."""
    summary = fit.summary
    is_standard = fit.assessment.settings.advice.survey_only.is_standard
    data = "a survey" if is_standard and summary["tier"] == 4 else "a survey and catches"
    page = Page(
        folder,
        summary["name"],
        f"Advice for {summary['season']}, from {data} alone",
        fit.warning,
        Labels(dict.fromkeys(fit.assessment.settings.fleets, "fishery")),
        run=run or run_of(summary),
    )
    add_headline(page, summary, fit)
    if summary["status"] and not TIERS[fit.assessment.settings.advice.tier].has_bmsy:
        source = f"the {summary['smoother']} survey and the mean MMB at mating of {summary['bmsy_years']}"
        page.text(
            f"The status is Tier 4's, from {'the standard method' if is_standard else source}. So are F_OFL, MMB "
            "and B_MSY."
        )
    if "standard" in summary:
        page.text(method_sentences(Entry(summary, SurveyFitSummary)))
    add_culprits(page, summary["convergence"])
    add_survey_sections(page, fit)
    page.write()


def add_survey_sections(page: Page, fit: SurveyPosterior) -> None:
    summary, draws = fit.summary, fit.idata["posterior"]
    if "ofl" in draws:
        page.section("OFL and ABC")
        add_ofl(page, summary, {"ofl_t": np.asarray(draws["ofl"])}, fit.by_record)
        columns = {key: np.asarray(draws[key.removesuffix("_t")]) for key in summary["quantities"]}
        if "mmb_t" in columns:
            columns["mmb_t"] = columns["mmb_t"][..., -1]
        page.csv("ofl_draws", pd.DataFrame({key: values.ravel() for key, values in columns.items()}))
    page.begin_details()
    add_safe_tables(page, fit)
    add_determinations(page, summary["determinations"])
    page.section("The methods side by side")
    advice = Entry(summary, SurveyFitSummary)
    tiers = advice["tiers"]
    page.add("tiers", tiers_table("The advice under each method.", tiers), tiers_csv(tiers))
    if advice["standard"]:
        add_standard_table(page, advice)
        add_seasons(page, advice, fit.assessment.tables)
    page.section("Survey and catches")
    if advice["standard"]:
        add_smoothed_series(page, advice, "mmb")
    else:
        add_smoothers(page, summary)
    _add_history(page, summary)
    add_dead_catch(page, dead_catch_of_series(fit.assessment.series))


def _add_history(page: Page, summary: SurveyFitSummary) -> None:
    years, mmb = summary["survey_series"]["years"], summary["mmb_at_mating_t"]
    catch_t = np.array([*summary["dead_catch_t"], None], dtype=float)
    raw_t = np.array(summary["raw_mmb_at_mating_t"] or [None] * len(years), dtype=float)
    if mmb and "standard" not in summary:
        caption = (
            f"MMB at mating, from the {summary['smoother']} survey with its 50% and 95% bands where it has them. "
            "The last year is after each draw's own F_OFL."
        )
        page.numbers_of("mmb", "series")
        with page.figure("mmb", caption) as axes:
            style.fan(axes, years, mmb, label=str(summary["smoother"]).capitalize())
            axes.plot(years[-1:], mmb["median"][-1:], "D", color=style.BLUE)
            axes.plot(years, raw_t, "o", color=style.BLACK, label="Raw survey")
            for share, line, label in ((1, "--", "B_MSY"), (0.5, ":", "MSST")):
                axes.axhline(
                    share * summary["quantities"]["bmsy_t"]["median"], color=style.BLACK, ls=line, label=label
                )
            axes.set(ylabel="MMB at mating (t)", ylim=(0, None))
            axes.yaxis.set_major_formatter(style.THOUSANDS)
            style.year_axis(axes)
            style.legend_below(axes, columns=4)
    if (catch_t > 0).any():
        page.numbers_of("catch", "series")
        with page.figure(
            "catch", "Dead catch of all fleets, on a log scale. Years with none are blank.", height=2.6
        ) as axes:
            axes.plot(
                years, np.where(catch_t > 0, catch_t, np.nan), "o-", color=style.BLACK, label="Dead catch"
            )
            if (ofl := summary["quantities"].get("ofl_t")) and ofl["median"] > 0:
                axes.axhline(
                    ofl["median"], color=style.VERMILION, ls="--", label=f"OFL for {summary['season']}"
                )
            axes.set(yscale="log", ylabel="Dead catch (t)")
            style.year_axis(axes)
            style.legend_below(axes, columns=2)
    table = {"year": years, "dead_catch_t": catch_t}
    if "standard" not in summary:
        table["raw_mmb_at_mating_t"] = raw_t
        table |= {
            f"mmb_at_mating_{end}_t": np.array(values, dtype=float) for end, values in (mmb or {}).items()
        }
    page.csv("series", pd.DataFrame(table))
