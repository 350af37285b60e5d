"""A TAC beside the federal advice: the State's own, or the strategy's on the federal model's stock."""

from lbamodel.advice.alaska.summary import NOT_THE_STATES
from lbamodel.reporting.entries import Entry, Line, joined, paragraph
from lbamodel.reporting.worded.parts import weight

_MODEL_WEIGHTS = "Its ESB is by the model's weights of females, which may not be those behind the thresholds."


def strategy_sentences(strategy: Entry) -> Line:
    applied = strategy.say(
        "Applied to this fit, the state harvest strategy gives a TAC of {tac}, with a 95% interval of "
        "{tac_t.q025} to {tac_t.q975} t. The chance that it calls for a closure is {p_closed:chance}.",
        tac=weight(strategy.at("tac_t.median")),
    )
    return paragraph(applied, NOT_THE_STATES, "" if strategy["has_female_weights"].value else _MODEL_WEIGHTS)


def strategy_risks_sentence(strategy: Entry) -> Line:
    """Empty if no TAC was declared, or the tier has nothing to judge it by."""
    if not strategy["declared"]:
        return []
    return _risks_sentence("If this fit's TAC is taken", strategy["declared"], strategy["p_exceeds_abc"])


def state_tac_sentences(tac: Entry) -> Line:
    """Of the summary's state_tac. Empty if it has none."""
    if not tac:
        return []
    is_open, fit = tac["tac_t"].value > 0, tac["fit"]
    outcome = tac.say("a TAC of {tac}", tac=weight(tac["tac_t"])) if is_open else "a closure"
    if fit:
        origin = fit.say(
            "The State's own model ({name}, fit {id}) gives {outcome}. Its chance of a closure is {p_closed:chance}.",
            outcome=outcome,
            id=fit["draws_sha256"].value[:8],
        )
    else:
        origin = tac.say("The assessment states that the State has set {outcome}.", outcome=outcome)
    premise = "If that TAC is taken" if is_open else "In that closure"
    return paragraph(
        origin,
        "That fit is APPROXIMATE or has NOT CONVERGED." if fit and not fit["converged"].value else "",
        _risks_sentence(premise, tac, tac["p_exceeds_abc"]),
        tac.say("In {p_capped:.1%} of draws this stock cannot supply that TAC.")
        if tac["p_capped"].value
        else "",
    )


def _risks_sentence(premise: str, outcome: Entry, p_exceeds_abc: Entry) -> Line:
    risks = {
        "the dead catch, with bycatch, exceeds the ABC": p_exceeds_abc,
        "the dead catch exceeds the true OFL": outcome["p_exceeds_ofl"],
        "MMB is then below MSST": outcome["p_below_msst"],
    }
    known = [risk.say(f"{{:chance}} that {event}") for event, risk in risks.items() if risk]
    return outcome.say(f"{premise}, the chance is {{risks}}.", risks=joined(known, "; ")) if known else []
