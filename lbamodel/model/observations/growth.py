"""Observations of growth: tag returns and molt increments."""

import numpy as np
from scipy.special import gammaln

from lbamodel.assessment.assessment import Assessment
from lbamodel.forms.form import Values
from lbamodel.forms.likelihoods.multinomial import Multinomial
from lbamodel.model.observations.observed import Expected, Observations
from lbamodel.model.observations.totals import Totals


class Tags(Observations):
    """The recapture bins of each group of returns are multinomial."""

    units = "effective crabs"

    def __init__(self, assessment: Assessment) -> None:
        super().__init__("tag_group", groups := assessment.tags)
        lower_mm = assessment.edges_mm[:-1]
        self.coordinates["tag_group"] = [
            f"{it.sex} from {lower_mm[it.release_bin]:g}, out {it.years_out}, {it.fleet} {it.year}"
            for it in groups
        ]
        self.coordinates["recapture_mm"] = [f"{edge:g}" for edge in lower_mm]
        self.values = assessment.settings.tags.weight * np.array([it.crabs for it in groups])
        self.dispersion_shape = (len(groups), 1)

    def log_density(self, values: Values, expected: Expected) -> Values:
        return Multinomial().log_density(values, *expected, ())

    def simulate(self, rng: np.random.Generator, expected: Expected) -> np.ndarray:
        crabs, chances = np.maximum(np.rint(self.values.sum(axis=1)), 1).astype(np.int64), expected.centre
        return rng.multinomial(crabs, chances / chances.sum(axis=-1, keepdims=True)).astype(float)


class Increments(Totals):
    """About the ln of the mean increment. Under the gamma, the dispersion is the scale of growth."""

    units = "mm"

    def __init__(self, assessment: Assessment) -> None:
        super().__init__("increment_record", assessment.increments)
        self.coordinates["increment_record"] = [f"{it.sex} {i}" for i, it in enumerate(self.records, 1)]
        self.is_gamma = assessment.settings.increments.likelihood == "gamma"

    def log_density(self, values: Values, expected: Expected) -> Values:
        if not self.is_gamma:
            return super().log_density(values, expected)
        shape, scaled = np.exp(expected.centre) / expected.dispersion, values / expected.dispersion
        return shape * np.log(scaled) - scaled - gammaln(shape) - np.log(values)

    def simulate(self, rng: np.random.Generator, expected: Expected) -> np.ndarray:
        if not self.is_gamma:
            return super().simulate(rng, expected)
        return rng.gamma(np.exp(expected.centre) / expected.dispersion, expected.dispersion)
