"""What `fit`, `ofl` and `project` print for the State's own model."""

from lbamodel.advice.alaska.summary import OF_THE_STATE
from lbamodel.reporting.entries import Entry, paragraph
from lbamodel.reporting.terminal import Printout
from lbamodel.reporting.worded.state_advice import (
    closure_sentences,
    decision_sentence,
    estimates_table,
    outcomes_table,
    reason_sentence,
    tac_sentences,
)
from lbamodel.reporting.worded.state_projection import (
    method_sentences,
    state_projection_conclusion,
    years_table,
)
from lbamodel.results.summary import StateProjectSummary


def state_advice(advice: Entry) -> Printout:
    strategy = advice["state_strategy"]
    yield from (advice.say("{name}, {season}: the State's advice"), "")
    yield from (estimates_table(strategy), outcomes_table(strategy))
    yield paragraph(decision_sentence(strategy), reason_sentence(strategy))
    yield from (closure_sentences(strategy), tac_sentences(strategy), OF_THE_STATE)


def state_projection(summary: StateProjectSummary) -> Printout:
    projected = Entry(summary, StateProjectSummary)
    yield from ("", projected.say("{name}, {years.0}-{years.-1}: projections of the State's own model"))
    yield from (method_sentences(projected), "", years_table(projected))
    yield from state_projection_conclusion(projected)
    yield from summary["warnings"]
