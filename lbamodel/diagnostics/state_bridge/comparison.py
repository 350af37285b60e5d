"""The model at the State's estimates beside the State's output, and the traps that only running it can show."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.readers.units import LB_PER_T
from lbamodel.diagnostics.state_bridge.quirks import OF_EARLY_BYCATCH, WORDS, Quirk
from lbamodel.diagnostics.state_bridge.state_model import (
    Population,
    StateModel,
    recruits_name,
    state_estimates,
)
from lbamodel.engine.classes import class_for
from lbamodel.model.priors import JointPrior
from lbamodel.state_lba.account import Account, StateBridge, StateQuirk
from lbamodel.state_lba.inputs import THOUSAND
from lbamodel.state_lba.outputs import FILES
from lbamodel.state_lba.run import Run
from lbamodel.state_lba.settings_text import stated_sd
from lbamodel.support.problems import InputError, Message, Problem

# The output's two decimals say little of a smaller cell.
_LEAST_CRABS = 10_000
_CELL_TOLERANCE, _OBJECTIVE_TOLERANCE = 0.005, 0.1
# An objective is a negative log-likelihood, in which a smaller gain is of no account.
_LEAST_GAIN = 1.0
_FAR_RECRUITS, _FAR_SD = 2.0, 1.25
_MOST_NAMED = 6


class _Cells(NamedTuple):
    """Those of one sex that are compared, by year."""

    names: list[str]
    state: np.ndarray
    where: tuple[np.ndarray, ...]  # in `Population.numbers`


def compare_with_state(run: Run, imported: Assessment, account: Account) -> StateBridge:
    """Adds to the `account`."""
    state = StateModel(run, imported)
    estimates = state_estimates(run)
    values = np.array([estimates[name] for name in state.names])
    here, cells = state.at(values), {sex: _cells(state, sex) for sex in run.inputs}
    if not np.isfinite([*here.objectives.values(), *here.esb_t]).all():
        remedy = "Check the first rows of it and of paramf.out, or remove both to import without a bridge."
        raise InputError(
            Problem(FILES["male"][0], None, "the model cannot be run at these estimates", remedy)
        )
    # Where removals empty a bin, the objective can have a minimum on each side of that.
    nearest = state.at(nearest_values := state.minimum_from(values))
    unsteered = state.at(state.minimum_from(JointPrior(state.assessment).start))
    errors = {sex: np.abs(here.numbers[of_sex.where] / of_sex.state - 1) for sex, of_sex in cells.items()}
    bridge: StateBridge = {
        "agrees": True,
        "cells_compared": sum(map(len, errors.values())),
        "cell_max_error": {sex: float(of_sex.max(initial=0)) for sex, of_sex in errors.items()},
        "objectives": {
            sex: {
                "here": here.objectives[sex],
                "state": of_sex.objective,
                "nearest_minimum": nearest.objectives[sex],
                "minimum": min(nearest.objectives[sex], unsteered.objectives[sex]),
            }
            for sex, of_sex in run.estimates.items()
        },
        "quirks": [_size_of(quirk, state, imported, values, here, cells) for quirk in _quirks_of(run)],
        "warning": None,
    }
    if run.summaries:
        esb = run.summaries.estimates["esb_million_lb"]
        # Half of its last decimal is only rounding.
        misses = np.maximum(np.abs(here.esb_t * LB_PER_T / 1e6 - esb) - 0.0005, 0)
        bridge["esb_max_error"] = float((misses / np.maximum(esb, 0.001)).max())
    account.agreement += _in_words(run, bridge)
    account.differences += map(_quirk_in_words, bridge["quirks"])
    if difference := next(_differences(run, bridge, here, cells), None):
        remedy = (
            "Check that the outputs are of these inputs, and that no other option was typed at the prompts."
        )
        warning = Message("bridge-differs", f"At the State's estimates, {difference}. {remedy}")
        bridge["agrees"], bridge["warning"] = False, warning
        account.agreement.insert(0, str(warning))
    else:  # otherwise these would be the traps of another model
        account.traps[:0] = [
            *_stops_early(state, values, here, nearest_values, nearest),
            *_lower_minimum(bridge),
            *_small_sd(run, here),
        ]
        account.traps += _negative_survivors(state, values)
    return bridge


def _cells(state: StateModel, sex: str) -> _Cells:
    run, first_bin = state.run, state.assessment.biology[sex].first_bin
    shells, edges_mm = list(run.estimates[sex].numbers), run.inputs[sex].sizes.edges_mm
    crabs = THOUSAND * np.array(list(run.estimates[sex].numbers.values())).transpose(2, 0, 1)
    year, shell, size = np.nonzero(crabs > _LEAST_CRABS)
    classes = np.array([class_for(state.model.classes, sex, name, "all") for name in shells])
    kinds = [f"{sex}s" if name == "all" else f"{name}-shell {sex}s" for name in shells]
    names = [
        f"the {kinds[s]} of {edges_mm[b]:g} mm in {run.years[y]}"
        for y, s, b in zip(year, shell, size, strict=True)
    ]
    return _Cells(names, crabs[year, shell, size], (year, classes[shell], first_bin + size))


def _quirks_of(run: Run) -> list[Quirk]:
    return [quirk for quirk in Quirk if run.unobserved_years or quirk not in OF_EARLY_BYCATCH]


def _size_of(
    quirk: Quirk,
    state: StateModel,
    imported: Assessment,
    values: np.ndarray,
    here: Population,
    cells: dict[str, _Cells],
) -> StateQuirk:
    without = StateModel(state.run, imported, [other for other in Quirk if other != quirk]).at(values)
    changes = np.concatenate(
        [
            without.numbers[of_sex.where] / np.maximum(here.numbers[of_sex.where], 1) - 1
            for of_sex in cells.values()
        ]
    )
    last = {sex: float(without.mature[sex][-1] / here.mature[sex][-1] - 1) for sex in cells}
    return {
        "code": quirk.value,
        "what": f"{WORDS[quirk]}.",
        "largest_cell_change": float(max(changes, key=abs, default=0)),
        "objective_change": sum(without.objectives.values()) - sum(here.objectives.values()),
        "last_mature_males_change": last["male"],
        "last_mature_females_change": last["female"],
    }


def _quirk_in_words(quirk: StateQuirk) -> str:
    males, females = (
        round(quirk[key], 4) + 0.0 for key in ("last_mature_males_change", "last_mature_females_change")
    )
    return (
        f"Only in the State's program, and the bridge: {quirk['what'][0].lower()}{quirk['what'][1:]} Without that, a "
        f"cell changes by up to {quirk['largest_cell_change']:+.1%}, the objectives by "
        f"{quirk['objective_change']:+.2f}, the last year's mature males by {males:+.2%}, and its mature females by "
        f"{females:+.2%}."
    )


def _in_words(run: Run, bridge: StateBridge) -> Iterator[str]:
    for sex, objective in bridge["objectives"].items():
        yield (
            f"{sex.capitalize()}s: every cell above {_LEAST_CRABS:,} crabs is within "
            f"{bridge['cell_max_error'][sex]:.2%} of {FILES[sex][1]}. The objective is {objective['here']:.2f}, and "
            f"the State's is {objective['state']:.2f}."
        )
    if run.summaries:
        yield f"Effective spawning biomass is within {bridge['esb_max_error']:.2%} of {run.summaries.file}."


def _differences(run: Run, bridge: StateBridge, here: Population, cells: dict[str, _Cells]) -> Iterator[str]:
    for sex, of_sex in cells.items():
        ours = here.numbers[of_sex.where]
        for i in np.flatnonzero(np.abs(ours / of_sex.state - 1) > _CELL_TOLERANCE):
            yield f"{of_sex.names[i]} are {ours[i]:,.0f} here, and {of_sex.state[i]:,.0f} in {FILES[sex][1]}"
    for sex, objective in bridge["objectives"].items():
        if abs(objective["here"] - objective["state"]) > _OBJECTIVE_TOLERANCE:
            theirs = f"{objective['state']:.2f} in {FILES[sex][0]}"
            yield f"the {sex}s' objective is {objective['here']:.2f} here, and {theirs}"
    if run.summaries and bridge["esb_max_error"] > _CELL_TOLERANCE:
        yield (
            f"effective spawning biomass is up to {bridge['esb_max_error']:.1%} from {run.summaries.file}, so "
            "weights.csv may not hold the State's values"
        )


def _stops_early(
    state: StateModel, values: np.ndarray, here: Population, best_values: np.ndarray, best: Population
) -> Iterator[Message]:
    run = state.run
    theirs, ours = (dict(zip(state.names, each, strict=True)) for each in (values, best_values))
    for sex in (sex for sex in run.inputs if here.objectives[sex] - best.objectives[sex] > _LEAST_GAIN):
        text = (
            f"{FILES[sex][0]}: the {sex}s' fit stops short of a minimum, at {here.objectives[sex]:.1f} where "
            f"{best.objectives[sex]:.1f} is possible. The mature {sex}s of {run.years[-1]} are then "
            f"{best.mature[sex][-1] / 1e6:.3g} million, and not {here.mature[sex][-1] / 1e6:.3g}."
        )
        names = {year: name for year in run.years[1:] if (name := recruits_name(sex, year)) in ours}
        far = [
            f"{np.exp(ours[name]) / THOUSAND:,.0f} in {year}, not {np.exp(theirs[name]) / THOUSAND:,.0f}"
            for year, name in names.items()
            if abs(ours[name] - theirs[name]) > np.log(_FAR_RECRUITS)
        ]
        if far:
            text += f" Thousands of recruits are {'; '.join(far[-_MOST_NAMED:])}. Those may have been set by hand."
        yield Message("fit-stops-early", text)


def _lower_minimum(bridge: StateBridge) -> Iterator[Message]:
    for sex, objective in bridge["objectives"].items():
        if objective["nearest_minimum"] - objective["minimum"] > _LEAST_GAIN:
            yield Message(
                "lower-minimum",
                f"{FILES[sex][0]}: the {sex}s' objective has another minimum, {objective['minimum']:.1f}, which is "
                f"lower than the {objective['nearest_minimum']:.1f} that lies nearest to the State's estimates.",
            )


def _small_sd(run: Run, here: Population) -> Iterator[Message]:
    for sex, inputs in run.inputs.items():
        if (sd := here.residual_sds[sex]) > _FAR_SD * stated_sd(inputs):
            text = f"{inputs.files['mortality']}: the {sex}s' SD is fixed at {stated_sd(inputs):g}"
            yield Message("sd-too-small", f"{text}, but their residuals have an SD of {sd:.2f}.")


def _negative_survivors(state: StateModel, values: np.ndarray) -> Iterator[Message]:
    pulses = [(year, removed) for year, of_year in state.model.years.items() for removed in of_year.removed]
    asked = state.evaluate([removed.asked for _, removed in pulses], values) if pulses else []
    cells = [
        f"{removed.sex}s of {edge:g} mm in {year}"
        for (year, removed), shares in zip(pulses, asked, strict=True)
        for edge in state.assessment.edges_mm[:-1][shares > 1]
    ]
    if cells:
        more = f", and {len(cells) - _MOST_NAMED} more" if len(cells) > _MOST_NAMED else ""
        yield Message(
            "negative-survivors",
            f"{state.run.inputs['male'].files['catch']}: at the State's estimates more crabs are removed than there "
            f"are, of {', '.join(cells[:_MOST_NAMED])}{more}.",
        )
