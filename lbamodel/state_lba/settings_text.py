"""The text of the assessment's commented assessment.toml."""

import json
import math
import statistics
from collections.abc import Iterator, Mapping
from typing import Any

from lbamodel.assessment.settings.length_based import FORMAT_VERSION
from lbamodel.assessment.settings.years import label
from lbamodel.state_lba.inputs import THOUSAND, SexInputs
from lbamodel.state_lba.periods import MOLTING, molting_parameters, molting_periods, mortality_groups
from lbamodel.state_lba.rows import Bounded
from lbamodel.state_lba.run import Run
from lbamodel.state_lba.tables import FLEET, HARVEST_RATE, INCREMENTS, SURVEY

LEAST_SQUARES = "least-squares"  # the scenario that has the State's own objective
# Far beyond any stock, so that the bounds of a flat prior play no part.
_ANY_LOG_CRABS = {"prior": "uniform", "lower": 0, "upper": 30}
_ANY_L50_MM = (0, 400)
# The State's program repeats its rule for early bycatch until nothing changes.
_ALL_PASSES = 3


def as_toml(run: Run) -> str:
    sections = [_opening(run), *(_sex(run, sex) for sex in run.inputs), _periods(run), _gear(run)]
    sections += [_parameters(run), _advice(run), _least_squares(run), _independent_years()]
    return "\n\n".join("\n".join(lines) for lines in sections) + "\n"


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_value(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list) and len(value) > 1 and isinstance(value[0], dict):
        return "[\n" + "".join(f"    {_value(item)},\n" for item in value) + "]"
    if isinstance(value, list):
        return "[" + ", ".join(map(_value, value)) + "]"
    return f"{value:.10g}" if isinstance(value, float) else json.dumps(value)


def _keys(table: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    for key, value in table.items():
        yield f"{prefix}{json.dumps(key) if '*' in key else key} = {_value(value)}"


def _opening(run: Run) -> Iterator[str]:
    yield "# Imported from the State of Alaska's length-based analysis. docs/state-lba.md says how to use it, and"
    yield "# docs/settings.md describes every key. The account of the import is at the end of this file."
    yield from _keys({"format_version": FORMAT_VERSION, "name": run.built_in["name"]})
    yield f"first_year = {run.years[0]} # the last year follows the tables"
    yield "\n[population]"
    yield "mating_lag = 0 # the State counts its spawners at the survey"
    yield from _keys({"growth_form": "lba-triangular", "recruit_sexes": "independent"})
    yield "recruit_autocorrelation = true # weak and strong years come in spells"
    yield "natural_mortality_sd = 0.5 # of ln M about each sex's natural_mortality, so that the data settle it"


def _sex(run: Run, sex: str) -> Iterator[str]:
    inputs = run.inputs[sex]
    sizes, (mean, least, greatest) = inputs.sizes, (f"{sex}_{name}" for name in INCREMENTS)
    base = next(group for group in mortality_groups(inputs) if group.block is None)
    yield f"[sexes.{sex}]"
    yield from _keys({"first_bin_mm": sizes.edges_mm[0], "plus_group_mm": sizes.edges_mm[-1]})
    if sex == "male":
        yield from _keys(
            {"mature_mm": run.built_in["male_mature_mm"], "legal_mm": run.built_in["male_legal_mm"]}
        )
        yield f'molting = "{MOLTING}"'
    else:
        yield f"mature_mm = {sizes.edges_mm[0]:g} # all that are modelled"
    yield f"natural_mortality = {inputs.mortality.rates[base.group].start:g} # the State's starting value"
    yield from _keys(
        {
            "weight_kg": f"{sex}_kg",
            "growth": [{"increment": mean}],
            "increment_min": least,
            "increment_max": greatest,
            "recruit_mean_mm": sizes.recruit_mean_mm,
            "recruit_bins": sizes.recruit_bins,
            "initial": "as-surveyed",
        }
    )


def _periods(run: Run) -> Iterator[str]:
    for sex, inputs in run.inputs.items():
        for group in (group for group in mortality_groups(inputs) if group.block):
            yield f"[extra_mortality.{group.block}] # in these years M is {group.parameter}"
            yield from _keys({"sexes": [sex], "years": label(group.years).split(", "), "form": "replace"})
            yield ""
    yield f"[curves.{MOLTING}] # periods share curves, by same_as under [parameters]"
    periods = [period.span for period in molting_periods(run.inputs["male"])]
    yield from _keys({"form": "falling-logistic", "periods": periods})


def _gear(run: Run) -> Iterator[str]:
    males = run.inputs["male"]
    yield f"[fleets.{FLEET}] # its catch by bin, in removals.csv, is taken as known"
    yield from _keys({"directed": True, "lag": "lag", "handling_mortality": males.mortality.handling})
    yield from _keys({"removals": {sex: list(inputs.caught) for sex, inputs in run.inputs.items()}})
    if run.unobserved_years:
        yield f"\n[fleets.{FLEET}.unobserved_discards] # these follow the harvest rate"
        yield from _keys(run.built_in["unobserved_discards"])
        yield "passes = 1 # trial runs, which settle the shares. More are slower, and barely move recent years"
    yield f"\n[surveys.{SURVEY}] # its crabs by bin and shell are in survey_numbers.csv"
    yield f"added_crabs = {males.sizes.added * THOUSAND:.10g} # to each bin, before taking logs"
    yield "\n[agency] # for `lbamodel import-table`"
    yield f'survey = "{SURVEY}"'


def _parameters(run: Run) -> Iterator[str]:
    yield "[parameters] # `lbamodel check --json` lists those left at their default priors"
    yield f"q_{SURVEY} = 1"
    for period in molting_periods(run.inputs["male"]):
        for part in ("l50", "slope") if period.same_as else ():
            yield from _keys({f"{period.stem}_{part}": {"same_as": f"{period.same_as}_{part}"}})


def _advice(run: Run) -> Iterator[str]:
    yield "[advice]"
    yield 'females_per_male = "females_per_male" # a column of by_length.csv, for effective spawning biomass'
    if (years := run.seasons([run.built_in["advice"]["recruitment_years"]])) and years[0] > run.years[0]:
        yield f"recruitment_years = {_value(run.built_in['advice']['recruitment_years'])} # projections resample these"
    yield "\n[advice.state_strategy]"
    yield "state_model = true # so the advice is the TAC, with no OFL"
    yield 'mean_weight = "legal" # turns crabs into the TAC. Give a weight such as "6.6 lb" to use your own'
    yield from _keys(run.built_in["state_strategy"])


def stated_sd(inputs: SexInputs) -> float:
    """The one that most surveys have."""
    return float(
        statistics.mode(inputs.mortality.sd[[year - inputs.sizes.years[0] for year in inputs.survey_years]])
    )


def _flat(start: float, lower: float, upper: float) -> dict[str, Any] | float:
    """A parameter that is held between equal bounds is fixed. One that starts on or beyond a bound starts inside."""
    if math.isclose(lower, upper):
        return lower
    margin = 1e-3 * (upper - lower)
    inside = start if lower < start < upper else min(max(start, lower + margin), upper - margin)
    return {"prior": "uniform", "lower": lower, "upper": upper, "start": inside}


def _least_squares(run: Run) -> Iterator[str]:
    flat: dict[str, Any] = {"log_recruits_*": _ANY_LOG_CRABS, "initial_log_total_*": _ANY_LOG_CRABS}
    for sex, inputs in run.inputs.items():
        bounded: dict[str, Bounded] = {
            f"growth_scale_{sex}": inputs.parameters.growth_scale,
            f"recruit_scale_{sex}": inputs.parameters.recruit_scale,
            **{group.parameter: inputs.mortality.rates[group.group] for group in mortality_groups(inputs)},
        }
        flat |= {name: _flat(*limits[:3]) for name, limits in bounded.items()}
        flat[f"numbers_sd_{SURVEY}_{sex}"] = stated_sd(inputs)
    for period in (period for period in molting_periods(run.inputs["male"]) if not period.same_as):
        a, b = run.inputs["male"].parameters.molting[period.curve]
        flat[f"{period.stem}_l50"] = _flat(
            round(molting_parameters(a.start, b.start)["l50"], 2), *_ANY_L50_MM
        )
        flat[f"{period.stem}_slope"] = _flat(*b[:3])
    yield f"# For the State's least-squares fit: lbamodel fit --scenario {LEAST_SQUARES} --mode-only"
    yield f"[scenarios.{LEAST_SQUARES}]"
    yield 'description = "The fixed SD and flat priors of the State\'s own fit"'
    yield "population.recruit_autocorrelation = false"
    if run.unobserved_years:
        yield f"fleets.{FLEET}.unobserved_discards.passes = {_ALL_PASSES}"
        yield f'fleets.{FLEET}.unobserved_discards.harvest_rate = {{ female = "{HARVEST_RATE}" }}'
    yield from _keys(flat, "parameters.")


def _independent_years() -> Iterator[str]:
    yield "[scenarios.no-spells]"
    yield 'description = "Each year\'s recruits are independent of the last"'
    yield "population.recruit_autocorrelation = false"
