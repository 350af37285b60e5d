"""An assessment's parameters on a tape, as they stand in each year."""

from collections.abc import Sequence

import numpy as np

from lbamodel.assessment.assessment import Assessment
from lbamodel.engine.tape import Tape
from lbamodel.forms.form import Values
from lbamodel.forms.priors import Pooled
from lbamodel.forms.variation import EFFECTS, Variation

# The model's variables. The priors of the pooled ones depend on those before them.
POOLED_GROUPS = ("log_recruits", "log_female_ratio")
GROUPS = ("parameter", "log_f", "initial_step", "recruit_sex_deviation", *POOLED_GROUPS)


def free_groups(assessment: Assessment) -> dict[str, list[str]]:
    """The names of the estimated parameters in each model variable."""
    free = [parameter for parameter in assessment.parameters if parameter.prior is not None]
    groups = {group: [parameter.name for parameter in free if parameter.group == group] for group in GROUPS}
    return {group: names for group, names in groups.items() if names}


def free_names(assessment: Assessment) -> list[str]:
    """The estimated parameters, in the order in which vectors of them are held."""
    return [name for names in free_groups(assessment).values() for name in names]


class Parameters:
    """Those named in `inputs` are the input of a new tape. The rest are plain numbers."""

    def __init__(self, assessment: Assessment, inputs: Sequence[str]) -> None:
        self.tape = Tape()
        given = self.tape.input(len(inputs))
        self._values: dict[str, Values] = {p.name: np.float64(p.start) for p in assessment.parameters}
        self._values |= {name: given[i] for i, name in enumerate(inputs)}
        self._variations: dict[str, list[Variation]] = {}
        for variation in sorted(assessment.variations, key=lambda it: EFFECTS.index(it.effect)):
            for target in variation.targets:
                self._variations.setdefault(target, []).append(variation)
        self._amounts: dict[str, dict[int, Values]] = {}

    def __contains__(self, name: str) -> bool:
        return name in self._values

    def __getitem__(self, name: str) -> Values:
        """Before any variation in time."""
        return self._values[name]

    def vector(self, names: Sequence[str]) -> Values:
        return np.stack([self[name] for name in names]) if names else np.empty(0)

    def at(self, name: str, year: int, otherwise: Values = None) -> Values:
        """The value in a year. `otherwise` stands in where no parameter has this name."""
        value, once = self._values.get(name, otherwise), self.tape.once
        for variation in self._variations.get(name, ()):
            if year in variation.years:
                amount = self._amount(variation, year)
                if variation.effect == "log-multiplier":
                    value = once(np.multiply, value, once(np.exp, amount))
                else:
                    value = once(np.add, value, amount) if variation.effect == "added" else amount
        return value

    def _amount(self, variation: Variation, year: int) -> Values:
        if variation.name not in self._amounts:
            amounts = variation.form.amounts(variation, self.at)
            self._amounts[variation.name] = dict(zip(variation.years, amounts, strict=True))
        return self._amounts[variation.name][year]

    def pooled(self, priors: Sequence[Pooled]) -> Values:
        """[(mean, SD), prior]."""
        return self.tape.trace(
            [[self.at(it.mean, it.year) for it in priors], [self.at(it.sd, it.year) for it in priors]]
        )
