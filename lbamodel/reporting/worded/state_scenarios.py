"""Fits of the State's own model, side by side."""

from collections.abc import Sequence

from lbamodel.reporting.entries import Line, joined, paragraph, plain, words
from lbamodel.reporting.exhibits import Table, table
from lbamodel.reporting.worded.parts import standing
from lbamodel.reporting.worded.scenarios import Model
from lbamodel.reporting.worded.state_units import ESB_MEANS, MEASURES, TAC, rate, tac_or_closed

_CHANCE, _IF_OPEN = "state_strategy.p_closed", "state_strategy.decision.tac_if_open_t"


def decisions_sentences(models: Sequence[Model]) -> Line:
    """Of the models that are for the same season as the first that was fitted."""
    if not (fitted := [model for model in models if model.advice["state_strategy"]]):
        return words("No model was fitted.")
    first = fitted[0].advice
    alike = [model for model in fitted if model.advice["season"].value == first["season"].value]
    opening: list[Line] = []
    closing: list[Line] = []
    for model in alike:
        is_open = model.advice.at("state_strategy.decision.is_open").value
        (opening if is_open else closing).append(model.called)
    if opening and closing:
        verdict = first.say(
            "The models disagree on {season}. The strategy opens the fishery under {opening}, and closes it under "
            "{closing}.",
            opening=joined(opening),
            closing=joined(closing),
        )
    else:
        verdict = first.say(
            "The strategy {verb} the fishery for {season} under {which}.",
            verb="opens" if opening else "closes",
            which="every model of that season" if len(alike) > 1 else alike[0].called,
        )
    if len(alike) == 1:
        return verdict
    chances, tacs = (
        sorted((model.advice.at(key) for model in alike), key=lambda entry: entry.value)
        for key in (_CHANCE, _IF_OPEN)
    )
    spread = first.say(
        "The chance of a closure is {chances}. The TAC if open is {tacs} million lb.",
        chances=_from_to(chances[0].cell("chance"), chances[-1].cell("chance")),
        tacs=_from_to(TAC.cell(tacs[0]), TAC.cell(tacs[-1])),
    )
    return paragraph(verdict, spread)


def _from_to(low: Line, high: Line) -> Line:
    return low if plain(low) == plain(high) else words("from ") + low + words(" to ") + high


def decisions_table(models: Sequence[Model]) -> Table:
    rows = [model.advice for model in models]
    seasons = {row["season"].value for row in rows if row["season"]}
    return table(
        "The models' advice side by side, with TACs in million lb. The TAC is the strategy at the posterior medians. "
        "The rate and the TAC if open leave out the thresholds that close the fishery.",
        rows,
        {
            "Model": [model.name for model in models],
            "Season": lambda row: row["season"].cell() if len(seasons) > 1 else [],
            "Chance of closure": f"{_CHANCE}:chance",
            "TAC": lambda row: tac_or_closed(row.at("state_strategy.decision.tac_t")),
            "Rate if open": lambda row: rate(row.at("state_strategy.decision.rate_if_open")),
            "TAC if open": lambda row: TAC.cell(row.at(_IF_OPEN)),
            "Converged": standing,
        },
    )


def abundance_table(models: Sequence[Model]) -> Table:
    columns = {
        measure.heading: [measure.cell(model.advice.at(f"state_strategy.{name}.median")) for model in models]
        for name, measure in MEASURES.items()
    }
    return table(
        "Each model's posterior medians at its last survey.",
        [model.advice for model in models],
        {"Model": [model.name for model in models], **columns},
        ESB_MEANS,
    )
