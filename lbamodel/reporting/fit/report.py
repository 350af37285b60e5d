"""The report of one fit: its sections, in order."""

from pathlib import Path

import numpy as np
import pandas as pd

from lbamodel.assessment.labels import Labels
from lbamodel.assessment.settings.years import label
from lbamodel.diagnostics.checks import Checks, add_checks
from lbamodel.diagnostics.yearly_fits import SURVEY_KINDS, YearlyFit
from lbamodel.reporting.advice.headline import add_headline, add_ofl
from lbamodel.reporting.advice.reference_mortality import add_reference_mortality
from lbamodel.reporting.advice.safe_tables import add_safe_tables
from lbamodel.reporting.advice.terminal_molt import add_terminal_molt
from lbamodel.reporting.advice.tiers import add_tier_sections
from lbamodel.reporting.exhibits import rows_of
from lbamodel.reporting.fit import checks as fit_checks
from lbamodel.reporting.fit import comparisons as fit_comparisons
from lbamodel.reporting.fit import data as fit_data
from lbamodel.reporting.fit import history as fit_history
from lbamodel.reporting.fit import lengths as fit_lengths
from lbamodel.reporting.fit import parameters as fit_parameters
from lbamodel.reporting.fit.biology import add_biology
from lbamodel.reporting.fit.chains import add_culprits, add_sampler
from lbamodel.reporting.fit.findings import FIGURE_OF, add_findings
from lbamodel.reporting.fit.fisheries import mates_before_fishing
from lbamodel.reporting.fit.growth_data import add_growth_data
from lbamodel.reporting.fit.length_sums import add_length_sums
from lbamodel.reporting.fit.maturity_data import add_maturity_data
from lbamodel.reporting.fit.next_mating import add_next_mmb
from lbamodel.reporting.fit.process_error import add_process_error
from lbamodel.reporting.fit.removals import add_known_removals
from lbamodel.reporting.fit.stock_tables import add_stock_tables
from lbamodel.reporting.fit.survey_numbers import add_numbers_fits
from lbamodel.reporting.page import Page
from lbamodel.reporting.run import fit_id, run_of
from lbamodel.reporting.state.advice import add_state_advice
from lbamodel.reporting.state.memo import write_memo
from lbamodel.reporting.state.projection import add_state_projection
from lbamodel.reporting.worded.yearly import survey_fits_tables
from lbamodel.results.posterior import Posterior


def write_fit_report(posterior: Posterior, folder: Path) -> None:
    """Write report.html, figures/ and tables/. An approximate fit is meant to be quick, and gets few figures."""
    assessment, summary, checks = posterior.assessment, posterior.summary, add_checks(posterior)
    full = not summary["approximate"]
    analysis = "length-based" if assessment.settings.population.size_measure == "length" else "size-based"
    is_state_model = assessment.settings.advice.is_state_model
    whose = "The State's advice" if is_state_model else "Advice"
    subtitle = f"{whose} for {summary['season']}, from a {analysis} analysis of {label(assessment.years)}"
    page = Page(
        folder, assessment.name, subtitle, posterior.warning, Labels.of(assessment.settings), run_of(summary)
    )
    if is_state_model:
        _add_state_advice_and_stock(page, posterior, full)
    else:
        _add_advice_and_stock(page, posterior, full)
    if full:
        add_biology(page, posterior)
    add_known_removals(page, posterior, full)
    add_fits(page, checks, full)
    for kind in ("tags", "increments"):
        page.numbers_of(kind, "growth_fits", kind=[kind])
    add_growth_data(page, checks.growth, full)
    add_maturity_data(page, checks.maturity, assessment.settings.maturity_data.shell, full)
    page.section("Checks")
    fit_checks.add_check_tables(page, checks)
    if full:
        fit_checks.add_pit(page, checks)
        fit_checks.add_loo(page, checks)
    page.section("Parameters and priors")
    parameters = fit_parameters.parameter_table(posterior)
    fit_parameters.add_parameters(page, parameters)
    if full:
        page.numbers_of("prior_predictive", "prior_predictive")
        fit_parameters.add_priors(page, posterior, checks)
        page.section("Sampling")
        add_sampler(page, posterior, parameters)
    else:
        page.text(
            "A fit without --mode-only adds the other figures, cross-validation and the checks of the priors."
        )
    page.section("About this fit")
    provenance = summary["provenance"]
    page.text(
        f"Fitted by lbamodel {provenance['versions']['lbamodel']} with seed {provenance['seed']}: "
        f"{len(posterior.draws):,} draws. The inputs' SHA-256 begins {provenance['inputs_sha256'][:12]}. "
        f"Pages that are worked out from this fit give its ID, {fit_id(provenance)}."
    )
    page.write()
    if is_state_model:
        write_memo(page, summary)


def _add_advice_and_stock(page: Page, posterior: Posterior, full: bool) -> None:
    assessment, summary = posterior.assessment, posterior.summary
    add_headline(page, summary, posterior)
    if mates_before_fishing(assessment):
        page.text(
            "Mating comes before any fishing in this stock's year, so the coming season's catch does not change the "
            "MMB at the next mating. It lowers that of the year after."
        )
    add_culprits(page, summary["convergence"])
    if "ofl_t" in summary["quantities"]:
        page.section("OFL and ABC")
        add_ofl(page, summary, posterior.advice.quantities, posterior.advice.by_record)
        page.csv("ofl_draws", _advice_draws(posterior))
    add_terminal_molt(page, summary)
    page.begin_details()
    add_findings(page, summary)
    add_reference_mortality(page, summary)
    add_safe_tables(page, posterior)
    page.section("Stock and fishery")
    fit_history.add_mmb(page, posterior)
    add_next_mmb(page, posterior, full)
    fit_comparisons.add_earlier_assessments(page, posterior)
    if full:
        fit_comparisons.add_catch_and_limits(page, posterior)
        fit_history.add_history(page, posterior)
    add_stock_tables(page, posterior.state)
    add_process_error(page, posterior)
    add_tier_sections(page, summary, assessment.tables)


def _add_state_advice_and_stock(page: Page, posterior: Posterior, full: bool) -> None:
    """With nothing that rests on a federal reference point."""
    summary = posterior.summary
    add_state_advice(page, summary, posterior.state)
    add_culprits(page, summary["convergence"])
    page.begin_details()
    add_findings(page, summary)
    page.section("Stock and fishery")
    page.csv("yearly_series", fit_history.yearly_table(posterior))
    if full:
        fit_comparisons.add_catch_and_limits(page, posterior)
        fit_history.add_history(page, posterior)
    add_stock_tables(page, posterior.state)
    add_process_error(page, posterior)
    if projection := summary.get("state_projection"):
        add_state_projection(page, projection)


def _advice_draws(posterior: Posterior) -> pd.DataFrame:
    chain, draw = np.divmod(np.arange(len(posterior.draws)), posterior.idata["posterior"].sizes["draw"])
    quantities = {key: posterior.advice.quantities[key] for key in posterior.summary["quantities"]}
    return pd.DataFrame({"chain": chain, "draw": draw, **quantities})


def add_fits(page: Page, checks: Checks, full: bool) -> None:
    def shown_in(figure: str) -> list[YearlyFit]:
        return [yearly for yearly in checks.yearly_fits if FIGURE_OF[yearly.statistic] == figure]

    def add_tracks(figure: str, caption: str) -> None:
        page.numbers_of(figure, "fits", quantity=[yearly.what for yearly in shown_in(figure)])
        fit_data.add_tracks(page, figure, caption, shown_in(figure))

    page.section("Fits to surveys and catches")
    if checks.lengths:
        page.csv("length_fits", fit_lengths.lengths_table(checks.lengths, checks.draws.lengths))
    caption = "Fits to the surveys and other indices, each in its own unit."
    if checks.numbers:
        caption += (
            " Numbers by bin are summed here. The model fits each bin's median, and the sum of skewed bins is "
            "expected to lie above the sum of those."
        )
    add_tracks("surveys", caption)
    fits = fit_data.tracks_table(checks.yearly_fits)
    if surveys := next(survey_fits_tables(rows_of(fits[fits["kind"].isin(SURVEY_KINDS)]), page.label), None):
        page.add("fits", surveys, fits, folded=True)
    else:
        page.csv("fits", fits)
    if full:
        page.numbers_of("survey_residuals", "fits", kind=list(SURVEY_KINDS))
        fit_data.add_survey_residuals(page, shown_in("surveys"))
        add_tracks("catches", "Fits to the catches, before handling mortality.")
        fit_data.add_data_chart(page, checks.assessment)
    add_numbers_fits(page, checks.numbers, full)
    if not checks.lengths:
        return
    page.section(f"Fits to {page.size.plural}")
    add_length_sums(page, checks.lengths, checks.draws, full)
    if not full:
        return
    add_tracks("mean_length", f"Mean {page.size.measure}, with each bin at its midpoint.")
    add_tracks("plus_group", "The share of crabs in the last bin.")
    add_tracks("shell_and_sex", "Shell condition and sex ratio.")
    add_tracks("mature_share", "The share of crabs that are past their terminal molt.")
    for fit in checks.lengths:
        for figure in (f"lengths_{fit.series}", f"residuals_{fit.series}"):
            page.numbers_of(figure, "length_fits", series=[fit.series])
        fit_lengths.add_length_fit(page, fit, checks.draws.lengths)
        fit_lengths.add_bubbles(page, fit, checks.draws.lengths)
