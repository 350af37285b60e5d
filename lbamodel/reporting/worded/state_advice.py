"""What the State's own model tells its managers. Each function takes a summary's state_strategy."""

from collections.abc import Mapping
from typing import Any

from lbamodel.assessment.settings.years import label, season
from lbamodel.diagnostics.yearly_fits import SURVEY_KINDS
from lbamodel.reporting.entries import Entry, Line, joined, paragraph, words
from lbamodel.reporting.exhibits import Table, table
from lbamodel.reporting.worded.state_units import ESB_MEANS, MEASURES, TAC, Measure, rate, tac_or_closed

# The estimates, and then the TAC, by their keys in `thresholds`.
_ALL = {**MEASURES, "tac_t": TAC}
_WEIGHED = {"legal": "the mean weight of legal males", "retained": "the mean weight of retained males"}
MODEL_ALONE = (
    "The intervals and chances are those of this model alone. Later surveys may revise the estimates further."
)


def too_sure(summary: Mapping[str, Any]) -> str:
    """Empty unless the checks find a survey's totals too far from the model. It takes a whole summary."""
    if not any(
        finding["code"] == "spread"
        and finding["kind"] in SURVEY_KINDS
        and finding["statistic"] in ("estimate", "total")
        for finding in summary.get("findings", [])
    ):
        return ""
    return (
        "The survey's yearly totals miss the model by more than it allows, so the intervals are probably too narrow "
        "and the chances too sure."
    )


def _year(strategy: Entry) -> int:
    return strategy.at("last_year.year").value + 1


def _in_both_units(tonnes: Entry) -> Line:
    return tonnes.say("{pounds} ({:,.0f} t)", pounds=TAC.with_unit(tonnes))


def decision_sentence(strategy: Entry) -> Line:
    decision, when = strategy["decision"], season(_year(strategy))
    if not decision["is_open"].value:
        return words(f"The harvest strategy closes the fishery for {when}.")
    return decision.say(
        f"The harvest strategy opens the fishery for {when}, with a TAC of {{tac}}.",
        tac=_in_both_units(decision["tac_t"]),
    )


def _against(threshold: Entry) -> Line:
    measure = _ALL[threshold.name]
    estimate, least = measure.apart(threshold["estimate"], threshold["least"])
    return threshold.say(
        "{name}, at {estimate}, against a threshold of {least}",
        name=measure.phrase,
        estimate=estimate,
        least=least,
    )


def reason_sentence(strategy: Entry) -> Line:
    """Empty if the strategy has no threshold."""
    if short := strategy["thresholds"].where(is_met=False):
        return strategy.say("It falls short in {short}.", short=joined(map(_against, short), "; and in "))
    return words("The estimates meet every threshold." if strategy["thresholds"] else "")


def closure_sentences(strategy: Entry) -> Line:
    parts = [
        threshold.say("{p_below:chance} for {name}", name=_ALL[threshold.name].phrase)
        for threshold in strategy["thresholds"]
    ]
    chance, is_open = strategy["p_closed"].value, strategy.at("decision.is_open").value
    # One time in ten, or more, the true stock would call for the other decision.
    is_close = (chance if is_open else 1 - chance) >= 0.1
    return paragraph(
        strategy.say("The chance that the true stock calls for a closure is {p_closed:chance}."),
        strategy.say("The chance of being below each threshold is {parts}.", parts=joined(parts))
        if len(parts) > 1
        else "",
        "So the decision is not clear-cut." if is_close else "",
        without_survey([_year(strategy)]) if strategy["has_survey"].value is False else "",
    )


def without_survey(years: list[int]) -> str:
    return (
        f"There was no survey in {label(years)}, so the estimates then are forecasts with typical recruitment. "
        "After weak years they are likely to be too high."
    )


def tac_sentences(strategy: Entry) -> Line:
    """How to check the TAC by hand."""
    decision = strategy["decision"]
    share, crabs, limited = decision["rate_if_open"], "mature_males", ""
    if decision["is_capped"].value:
        share, crabs, limited = decision["max_legal_rate"], "legal_males", "The cap on legal males sets it."
    opening = "The TAC is" if decision["is_open"].value else "Were it open, the TAC would be {tac}:"
    pounds = Measure("", "", "lb", 1e6 * TAC.factor)
    sentence = decision.say(
        f"{opening} {{share}} of {{crabs}} {MEASURES[crabs].phrase} at {{each}} each, {{basis}}.",
        tac=_in_both_units(decision["tac_if_open_t"]),
        share=rate(share),
        crabs=MEASURES[crabs].with_unit(strategy[crabs]["median"]),
        each=pounds.with_unit(decision["mean_weight_t"]),
        basis=_WEIGHED.get(decision["mean_weight"].value, "the weight that the assessment states"),
    )
    return paragraph(sentence, limited)


def bycatch_sentence(strategy: Entry) -> Line:
    """Empty if the strategy sets no limit."""
    limits = [
        limit.say("{crabs:,.0f} crabs ({chance:chance})") for limit in strategy.at("bycatch_limits.next_year")
    ]
    if not limits:
        return []
    return strategy.say(
        f"The trawl bycatch limit that the true stock calls for in {_year(strategy) + 1}, with its chance: {{limits}}.",
        limits=joined(limits),
    )


def estimates_table(strategy: Entry) -> Table:
    last, year = strategy["last_year"], _year(strategy)

    def of_estimates(source: Entry, path: str = "") -> list[Line]:
        return [measure.cell(source[name].at(path)) for name, measure in MEASURES.items()]

    reported = [*of_estimates(last["as_reported"]), tac_or_closed(last["tac_set_t"])]
    note = f"The {year - 1} estimates as now seen are this fit's, which has the later data. "
    if any(reported):
        note += "The last column is what was reported and set at the time, where the assessment records it. "
    else:
        note += "The assessment does not record what was reported or set at the time. "
    return table(
        "Best estimates (posterior medians) at the survey.",
        [Entry(name) for name in _ALL],
        {
            "": [words(measure.heading) for measure in _ALL.values()],
            str(year): [*of_estimates(strategy, "median"), tac_or_closed(strategy.at("decision.tac_t"))],
            "95% interval": [*(measure.interval(strategy[name]) for name, measure in MEASURES.items()), []],
            "Threshold": [
                measure.cell(strategy["thresholds"].get(name)["least"]) for name, measure in _ALL.items()
            ],
            f"{year - 1}, as now seen": [*of_estimates(last["as_now_seen"], "median"), []],
            f"{year - 1}, at the time": reported,
        },
        note + ESB_MEANS,
    )


def outcomes_table(strategy: Entry) -> Table:
    outcomes = list(strategy["outcomes"])

    return table(
        "The chance that the true stock calls for each harvest rate of mature males, and the TAC at that rate.",
        [strategy, *outcomes],
        {
            "Harvest rate": [words("Closed"), *(rate(row["rate"]) for row in outcomes)],
            "From an ESB of": [[], *(TAC.with_unit(row["from_esb_t"]) for row in outcomes)],
            "Chance": [
                strategy["p_closed"].cell("chance"),
                *(row["chance"].cell("chance") for row in outcomes),
            ],
            TAC.heading: [Entry(0).cell(), *(TAC.cell(row["tac_t"]) for row in outcomes)],
            "95% interval": [[], *(TAC.between(row["tac_q025_t"], row["tac_q975_t"]) for row in outcomes)],
        },
    )
