"""An assessment's parameters on a tape, as they stand in each year."""

import copy
from collections.abc import Collection, Sequence
from functools import cached_property
from typing import Self

import numpy as np

from lbamodel.assessment.assessment import Assessment
from lbamodel.engine.tape import Tape
from lbamodel.forms.form import Values
from lbamodel.forms.priors import Parameter, Pooled, PooledOverSexes, Prior, Role, Serial
from lbamodel.forms.variation import EFFECTS, Moments, ProcessError, Variation

# The model's variables. The priors of the pooled ones depend on those before them.
POOLED_GROUPS = ("log_recruits", "log_female_ratio", "pooled_log_f", "deviation")
GROUPS = ("parameter", "log_f", "initial_step", "recruit_sex_deviation", *POOLED_GROUPS)


def free_groups(assessment: Assessment) -> dict[str, list[str]]:
    """The names of the estimated parameters in each model variable."""
    free = [parameter for parameter in assessment.parameters if parameter.prior is not None]
    groups = {group: [parameter.name for parameter in free if parameter.group == group] for group in GROUPS}
    return {group: names for group, names in groups.items() if names}


def stated_parameters(assessment: Assessment) -> list[Parameter]:
    """Those whose prior is stated outright. The spread of yearly effects about an estimated SD is part of the model."""
    return [
        parameter
        for parameter in assessment.parameters
        if isinstance(parameter.prior, Prior) and not parameter.scaled_by
    ]


def free_names(assessment: Assessment) -> list[str]:
    """The estimated parameters, in the order in which vectors of them are held."""
    return [name for names in free_groups(assessment).values() for name in names]


def yearly_fs(assessment: Assessment) -> set[str]:
    """Given the stock, each year's catch settles its F. So they all move together, and none could be fixed."""
    return {parameter.name for parameter in assessment.parameters if parameter.role is Role.FISHING_RATE}


class Parameters:
    """Those named in `inputs` are the input of a new tape. The rest are plain numbers."""

    def __init__(self, assessment: Assessment, inputs: Sequence[str]) -> None:
        self.tape = Tape()
        given = self.tape.input(len(inputs))
        self._values: dict[str, Values] = {
            parameter.name: np.float64(parameter.start) for parameter in assessment.parameters
        }
        self._values |= {name: given[i] for i, name in enumerate(inputs)}
        for parameter in assessment.parameters:
            if parameter.same_as:
                self._values[parameter.name] = self._values[parameter.same_as]
        self._variations: dict[str, list[Variation]] = {}
        for variation in sorted(assessment.variations, key=lambda variation: EFFECTS.index(variation.effect)):
            for target in variation.targets:
                self._variations.setdefault(target, []).append(variation)
        self._amounts: dict[str, dict[int | None, Values]] = {}
        self._processes = [variation for variation in assessment.variations if variation.is_process_error]
        self._process_years: Sequence[int] | None = None
        self._ended: set[str] = set()
        self._recruit_years = assessment.years[1:]
        for parameter in assessment.parameters:
            if fixed := parameter.deviation:
                self._values[parameter.name] = self.at(fixed.mean, fixed.year) + fixed.amount

    def __contains__(self, name: str) -> bool:
        return name in self._values

    def __getitem__(self, name: str) -> Values:
        """Before any variation in time."""
        return self._values[name]

    def vector(self, names: Sequence[str]) -> Values:
        return np.stack([self[name] for name in names]) if names else np.empty(0)

    def with_process_error_of(self, years: Sequence[int]) -> Self:
        """The same parameters, with every process error held at its mean over these years."""
        held = copy.copy(self)
        held._process_years = years
        return held

    def in_coming_season(self, year: int) -> Self:
        """With each process error held at its value in that year. One that ends before it acts as blocks do."""
        held = copy.copy(self)
        held._process_years = [year]
        held._ended = {process.name for process in self._processes if year not in process.years}
        return held

    def without(self, variations: Collection[str]) -> Self:
        """The same parameters, once the variations of these names have ended."""
        rest = copy.copy(self)
        rest._variations = {
            target: [variation for variation in acting if variation.name not in variations]
            for target, acting in self._variations.items()
        }
        return rest

    def at(self, name: str, year: int | None, otherwise: Values = None) -> Values:
        """The value in a year, or with None, outside all blocks. `otherwise` stands in for an unknown name."""
        return self.varied(name, year, self._values.get(name, otherwise))

    def varied(self, name: str, year: int | None, value: Values) -> Values:
        """Any value, changed as the parameter of this name is."""
        once = self.tape.once
        for variation in self._variations.get(name, ()):
            is_held = variation.is_process_error and variation.name not in self._ended
            years: Sequence[int | None] = [year]
            if is_held and self._process_years is not None:
                years = self._process_years
            if not any(each in variation.years for each in years):
                continue
            amounts = [self.amounts(variation).get(each, 0.0) for each in years]
            if variation.effect == "replace":
                value = amounts[0]
            elif variation.effect == "added":
                value = once(np.add, value, once(_mean, *amounts))
            else:
                factors = [once(np.exp, amount) for amount in amounts]
                value = once(np.multiply, value, once(_mean, *factors))
        return value

    def amounts(self, variation: Variation) -> dict[int | None, Values]:
        if variation.name not in self._amounts:
            self._amounts[variation.name] = dict(
                zip(variation.years, variation.form.amounts(variation, self.at), strict=True)
            )
        return self._amounts[variation.name]

    def effect_priors(self, effects: Sequence[Parameter]) -> Values:
        """[(centre, SD, persistence), effect]: its mean is centre + persistence * the one before it in this list."""
        moments = {variation.name: self._moments(variation) for variation in self._processes}
        rows, before = [], ""
        for effect in effects:
            prior = effect.prior
            assert isinstance(prior, Pooled), effect.name
            if isinstance(prior, Serial):
                first_sd, persistence, step_sd = moments[prior.variation]
                follows, centre = prior.mean, 0.0
                sd, persistence = (step_sd, persistence) if follows else (first_sd, 0.0)
            else:
                centre, sd = self._centre(prior, prior.year), self.at(prior.sd, prior.year)
                follows, persistence = "", 0.0
                if prior.correlation:  # what persists is the deviation from the mean
                    follows, persistence = prior.after, self.at(prior.correlation, prior.year)
                    centre = centre - persistence * self._centre(prior, prior.year - 1)
            if follows and follows != before:  # the year before is fixed, or has a prior of its own
                centre, persistence = centre + persistence * self[follows], 0.0
            rows.append([centre, sd, persistence])
            before = effect.name
        return self.tape.trace(list(zip(*rows, strict=True)))

    def log_sex_ratios(self, years: Sequence[int]) -> Values:
        """ln(female recruits / male recruits) = mean + sd * deviation."""
        mean = np.stack([self.at("recruit_sex_mean", year) for year in years])
        sd = np.stack([self.at("recruit_sex_sd", year) for year in years])
        return mean + sd * self.vector([f"recruit_sex_deviation_{year}" for year in years])

    def _centre(self, prior: Pooled, year: int) -> Values:
        if isinstance(prior, PooledOverSexes):
            return self.at(prior.mean, year) + self._males_over_mean[year]
        return self.at(prior.mean, year)

    @cached_property
    def _males_over_mean(self) -> dict[int, Values]:
        shifts = log_males_over_mean(self.log_sex_ratios(self._recruit_years))
        return {year: shifts[i] for i, year in enumerate(self._recruit_years)}

    def _moments(self, variation: Variation) -> Moments:
        assert isinstance(variation.form, ProcessError)
        return variation.form.moments(lambda part: self[f"{variation.name}_{part}"])


def log_males_over_mean(log_sex_ratio: Values) -> Values:
    """ln(males / the mean of the two sexes), from ln(females / males)."""
    return -np.log((1 + np.exp(log_sex_ratio)) / 2)


def _mean(*values: Values) -> Values:
    return values[0] if len(values) == 1 else np.stack(values).mean()
