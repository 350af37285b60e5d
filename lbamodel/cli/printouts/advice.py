"""What `fit`, `ofl` and `project` print."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lbamodel.advice.projections.rebuilding import in_words
from lbamodel.advice.record.wording import BORROWED
from lbamodel.advice.tiers import TIERS
from lbamodel.assessment.labels import Labels
from lbamodel.cli.printouts.state import state_advice, state_projection
from lbamodel.reporting.entries import Entry, paragraph, plain, words
from lbamodel.reporting.exhibits import Table
from lbamodel.reporting.terminal import Printout
from lbamodel.reporting.worded.buffers import (
    abc_rule_sentences,
    abc_sentence,
    buffer_of,
    buffer_pstar_sentence,
    needed_buffers_sentence,
    own_buffers_table,
    record_buffers_table,
    record_interval_sentence,
    unused_rule_sentence,
)
from lbamodel.reporting.worded.culprits import culprits_sentences
from lbamodel.reporting.worded.estimates import cause_sentences
from lbamodel.reporting.worded.federal_tac import (
    state_tac_sentences,
    strategy_risks_sentence,
    strategy_sentences,
)
from lbamodel.reporting.worded.ofl import (
    DECLARED_MMB,
    areas_table,
    fallback_ofl_sentence,
    fallback_sentences,
    quantities_table,
    quantity_labels,
    reference_m_table,
    sums_sentence,
    tier_and_basis,
)
from lbamodel.reporting.worded.parts import AnyAdvice
from lbamodel.reporting.worded.projections import policies_table
from lbamodel.reporting.worded.status import (
    determinations_line,
    overfished_chances,
    overfished_sentence,
    status_chances_sentence,
)
from lbamodel.reporting.worded.terminal_molt import currencies_table, large_males_sentence
from lbamodel.results.readvise import catch_asked_about
from lbamodel.results.summary import FitSummary, ProjectSummary, SurveyFitSummary, TotalOflSummary
from lbamodel.results.total import assumptions
from lbamodel.sampler import convergence
from lbamodel.support.number_format import counted
from lbamodel.support.origin import is_of_state_model


def fit_advice(summary: Mapping[str, Any]) -> Printout:
    """Of a fit, or of its advice under other options."""
    advice = Entry(summary, AnyAdvice)
    yield from state_advice(advice) if is_of_state_model(summary) else _federal_advice(advice)
    yield from summary["advice_warnings"]
    verdict = advice["convergence"]
    if message := convergence.warning(summary):
        yield from (message, culprits_sentences(verdict))
    elif verdict["max_rhat"]:
        yield f"Converged: {convergence.in_words(verdict.value)}."


def written_pages(summary: Mapping[str, Any], folder: Path) -> str:
    report = f"Report: {folder / 'report.html'}"
    return f"Memo: {folder / 'memo.docx'}\n{report}" if is_of_state_model(summary) else report


def _federal_advice(advice: Entry) -> Printout:
    tier = TIERS[advice["tier"].value]
    title = advice.say("{name}, {season}: {named}", named=tier_and_basis(advice))
    if advice["status"] and not tier.has_bmsy:
        title += advice.say(", status {status} by Tier 4")
    yield from (title, "")
    if advice["abc"]:
        yield _quantities(advice)
        yield from limits(advice, advice.at("quantities.ofl_t.median"))
    if reference := advice["reference_mortality"]:
        yield reference_m_table(reference)
    if molt := advice["terminal_molt"]:
        if molt["currencies"]:
            yield currencies_table(molt)
        yield large_males_sentence(molt, with_interval=True)
    if advice["chances"]:
        yield status_chances_sentence(advice)
        yield overfished_sentence(advice)
    if determinations := advice["determinations"]:
        yield determinations_line(determinations)
    if tac := advice["state_tac"]:
        yield state_tac_sentences(tac)
    elif strategy := advice["state_strategy"]:
        yield paragraph(strategy_sentences(strategy), strategy_risks_sentence(strategy))


def _quantities(advice: Entry) -> Table:
    # In Tier 3, B_MSY is B35%.
    hidden = ("bmsy_t",) if TIERS[advice["tier"].value].is_f35_rule else ("b35_t", "f35", "f40")
    found = advice["quantities"]
    rows: dict[str, Entry] = {}
    for key, label in quantity_labels(advice).items():
        if key == "ofl_t" and advice["record"]:
            rows |= {"OFL (t), by the record": advice.at("record.ofl_t"), "  by the model alone": found[key]}
        elif found[key] and key not in hidden:
            rows[label] = found[key]
        if key == "mmb_t" and advice["at_declared_ofl"]:
            rows[DECLARED_MMB] = advice.at("at_declared_ofl.mmb_t")
    if fmsy := advice.at("stock_recruit.fmsy"):
        # The summary has null for an end that is infinite.
        ends = {end: math.inf if value is None else value for end, value in fmsy.value.items()}
        rows["F_MSY (per year)"] = Entry(ends)
    return quantities_table(rows, caption="")


def limits(advice: Entry, ofl_t: Entry) -> Printout:
    """The ABC, and how the record judges its buffer."""
    abc, record = advice["abc"], advice["record"]
    yield abc_sentence(abc, buffer_of(abc, ofl_t))
    yield from (
        f"  {plain(sentence)}"
        for sentence in [*abc_rule_sentences(abc), unused_rule_sentence(abc)]
        if sentence
    )
    yield ""
    if record:
        yield buffer_pstar_sentence(record, abc)
        yield needed_buffers_sentence(record)
        if record["borrowed"].value:
            yield BORROWED
        yield from (oddity["message"].cell() for oddity in record["oddities"])
        yield ""


def buffers(advice: Entry) -> Printout:
    """By the record first, and then on the ABC's own basis if that is another."""
    if any(row["buffer"].value for row in advice.at("record.buffers")):
        yield record_buffers_table(advice["record"])
    if any(row["buffer"].value for row in advice["buffers"]) and not advice.at("abc.by_record").value:
        yield own_buffers_table(advice)


def _fallbacks(advice: Entry) -> dict[str, Entry]:
    """Those that it has, by name. Where the settings choose the standard method, the two are one."""
    found = {"standard": advice["standard_fallback"], "survey-only": advice["survey_only"]}
    if found["survey-only"].value == found["standard"].value:
        del found["survey-only"]
    return {name: fallback for name, fallback in found.items() if fallback}


def fit_checks(summary: Mapping[str, Any]) -> Printout:
    """What is known only once the report is written."""
    fit = Entry(summary, FitSummary | SurveyFitSummary)
    for fallback in _fallbacks(fit).values():
        if fallback["abc"]:
            yield fallback_ofl_sentence(fallback)
    if count := sum(cause["findings"].value for cause in fit["causes"]):
        yield f"The checks have {counted(count, 'finding')}, by likely cause:"
    for cause in fit["causes"]:
        yield words("- ") + cause_sentences(cause)
        if settings := cause["settings"].value:
            more = f"  # and {len(settings) - 1} more in the report" if len(settings) > 1 else ""
            yield f"    {settings[0]}{more}"


def total_advice(summary: Mapping[str, Any]) -> Printout:
    total = Entry(summary, TotalOflSummary)
    yield from (total.say("{name}, {season}"), "")
    yield areas_table(total)
    yield sums_sentence(total)
    if record := total["record"]:
        yield record_interval_sentence(record)
    yield ""
    yield from limits(total, total.at("quantities.ofl_t.median"))
    if ratio := total["mmb_over_bmsy"]:
        yield ratio.say("Total MMB at the next mating is {median:.2f} of total B_MSY.")
    if record["overfished"]:
        chances = overfished_chances(total.at("chances.overfished"), record)
        yield total.say("The chance that the total is overfished is {chances}.", chances=chances)
    yield assumptions(total.value)
    yield from summary["advice_warnings"]


def under_options(summary: Mapping[str, Any]) -> Printout:
    """What `ofl` adds to the advice of a fit, a total or a calibration."""
    advice = Entry(summary, AnyAdvice)
    if retro := advice.at("origin.sigma_b_from"):
        yield retro.say("σb is taken from {}.")
    yield ""
    yield from buffers(advice)
    for name, fallback in _fallbacks(advice).items():
        if fallback["abc"]:
            yield fallback_sentences(fallback, Labels())
        yield from (doubt.say(f"The {name} fallback: {{}}") for doubt in fallback["advice_warnings"])
    yield from catch_asked_about(summary)


def projection(summary: Any) -> Printout:
    if is_of_state_model(summary):
        yield from state_projection(summary)
        return
    projected = Entry(summary, ProjectSummary)
    yield ""
    yield projected.say("{name}, {years.0}-{years.-1}: {draws:,} draws, recruits {recruitment}")
    yield ""
    yield policies_table(projected)
    yield in_words(summary)
    yield determinations_line(projected["determinations"])
    yield from summary["warnings"]
