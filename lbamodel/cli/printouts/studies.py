"""What the studies and `history` print."""

from collections.abc import Mapping
from typing import Any

from lbamodel.assessment.labels import Labels
from lbamodel.cli.printouts.advice import buffers, limits
from lbamodel.reporting.entries import Entry, words
from lbamodel.reporting.terminal import Printout
from lbamodel.reporting.worded.calibration import (
    candidates_table,
    combined_ofl_sentences,
    exceedances_table,
    few_peels_sentences,
    rests_on_sentence,
)
from lbamodel.reporting.worded.likelihoods import best_fit_sentence, likelihood_tables
from lbamodel.reporting.worded.past_assessments import adopted_buffers_table, conclusions, errors_table
from lbamodel.reporting.worded.profiles import (
    jitter_conclusion,
    profile_conclusion,
    profile_table,
    pulls_table,
    separation_table,
)
from lbamodel.reporting.worded.retrospective import (
    peels_table,
    retrospective_conclusion,
    sigma_b_sentences,
    skill_table,
)
from lbamodel.reporting.worded.scenarios import (
    estimates_table,
    models_of,
    pooled_lines,
    range_sentence,
    ranking_lines,
    scenarios_table,
)
from lbamodel.reporting.worded.self_test import (
    design_sentences,
    overfishing_table,
    ranks_sentence,
    recovery_table,
)
from lbamodel.reporting.worded.state_retro import seasons_table, state_retro_conclusion
from lbamodel.reporting.worded.state_scenarios import abundance_table, decisions_sentences, decisions_table
from lbamodel.studies.calibration.summary import CalibrateSummary
from lbamodel.studies.history.summary import HistorySummary
from lbamodel.studies.profiles.profile import ProfileSummary
from lbamodel.studies.retrospective.revisions import RetroSummary
from lbamodel.studies.retrospective.state_model import StateRetroSummary
from lbamodel.studies.scenarios.comparison import ComparisonSummary
from lbamodel.studies.self_test.scores import SelftestSummary
from lbamodel.support.origin import is_of_state_model
from lbamodel.support.wording import SizeWords

_MOST_REASONS = 4


def retrospective(summary: Mapping[str, Any]) -> Printout:
    if is_of_state_model(summary):
        retro = Entry(summary, StateRetroSummary)
        yield from (retro.say("{name}, {season}: retrospective of the State's own model"), "")
        yield seasons_table(retro)
        yield skill_table(retro, Labels())
        yield from state_retro_conclusion(retro)
        return
    retro = Entry(summary, RetroSummary)
    yield from (retro.say("{name}, {season}: retrospective"), "")
    yield peels_table(retro)
    yield skill_table(retro, Labels())
    yield from retrospective_conclusion(retro)
    yield sigma_b_sentences(retro["sigma_b"])


def calibrated_advice(summary: Mapping[str, Any]) -> Printout:
    study = Entry(summary, CalibrateSummary)
    yield from (study.say("{name}, {season}: Tier {tier}"), "")
    yield rests_on_sentence(study)
    yield from limits(study, study.at("abc.ofl_t"))
    yield candidates_table(study)
    yield combined_ofl_sentences(study)
    yield from summary["advice_warnings"]


def calibration(summary: CalibrateSummary) -> Printout:
    study = Entry(summary, CalibrateSummary)
    yield from calibrated_advice(summary)
    yield ""
    yield from buffers(study)
    yield exceedances_table(
        study, [rule for rule in study["exceedances"] if rule["pstar"].value in (None, 0.25)]
    )
    yield few_peels_sentences(study)


def comparison(summary: ComparisonSummary) -> Printout:
    study = Entry(summary, ComparisonSummary)
    yield from (summary["name"], "")
    models = models_of(study)
    verdict = decisions_sentences if is_of_state_model(summary) else range_sentence
    yield from (verdict(models), best_fit_sentence(models), "")
    yield from (model.name + model.description.say(": {}") for model in models if model.description)
    if is_of_state_model(summary):
        yield from ("", decisions_table(models), abundance_table(models))
    else:
        yield from ("", scenarios_table(models))
    if any(model.details["estimated_parameters"] for model in models):
        yield estimates_table(models, SizeWords.of(summary))
    yield from likelihood_tables(models)
    yield from summary["notes"]
    if loo := study["loo"]:
        opening, items = ranking_lines(loo)
        shown = items if loo["ranking"] else items[:_MOST_REASONS]
        yield opening
        yield from (words("- ") + item for item in shown)
        if len(shown) < len(items):
            yield f"- And {len(items) - len(shown)} more, in the report."
    if pooled := study["pooled"]:
        yield ""
        yield from pooled_lines(pooled)


def profiles(summary: ProfileSummary) -> Printout:
    study = Entry(summary, ProfileSummary)
    yield from (study.say("{name}, {season}: Tier {tier} at the mode, not sampled"), "")
    if profile := study["profile"]:
        labels = Labels(size_measure=SizeWords.of(summary).measure)
        yield profile_table(profile)
        yield pulls_table(profile, labels)
        yield from profile_conclusion(profile, labels)
    if jitter := study["jitter"]:
        yield separation_table(jitter)
        yield from jitter_conclusion(jitter)


def self_test(summary: SelftestSummary) -> Printout:
    test = Entry(summary, SelftestSummary)
    yield test.say("{name}, {season}: self-test")
    yield from (design_sentences(test), "")
    if test["recovery"]:
        yield recovery_table(test["recovery"])
        yield overfishing_table(test)
    if ranks := test["ranks"]:
        yield ranks_sentence(ranks)


def past_assessments(summary: HistorySummary) -> Printout:
    history = Entry(summary, HistorySummary)
    yield from (history.say("{name}: past assessments"), "")
    yield from conclusions(history)
    yield ""
    yield errors_table(history)
    yield adopted_buffers_table(history)
    yield from summary["warnings"]
