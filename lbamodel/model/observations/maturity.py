"""The share of a survey's new-shell crabs that are mature, in a range of sizes.

    weight * mature crabs ~ Binomial(weight * crabs measured, P)
    P = sum of w * selectivity * mature new-shell crabs / sum of w * selectivity * all new-shell crabs

w is the share of a bin's width that lies in the range. A mature crab is new-shell for the year after its last molt,
so P measures the chance of maturing. With `shell = "all"` the old shells count too.
"""

import numpy as np

from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.data.maturity_data import MaturitySample
from lbamodel.engine.classes import kind_of
from lbamodel.engine.steps.observe import Term, totals
from lbamodel.forms.form import Values
from lbamodel.forms.likelihoods.multinomial import Multinomial
from lbamodel.model.observations.observed import Expected, Observations, in_record_order
from lbamodel.model.recording import Recording

MATURITIES = ("mature", "immature")
# Keeps P from 0 and 1. Where the curve of maturing is fixed there, a row then has no pull on the fit.
STRAY = 1e-8


class Maturity(Observations):
    """`values[sample, maturity]` are counts. A binomial is the multinomial of those two."""

    units = "effective crabs"

    def __init__(self, assessment: Assessment) -> None:
        samples, weight = assessment.maturity, assessment.settings.maturity_data.weight
        super().__init__("maturity_sample", samples)
        self.coordinates["maturity_sample"] = [f"{each.series} {each.year}, {each.sizes}" for each in samples]
        self.coordinates["maturity_state"] = list(MATURITIES)
        self.weights = np.where(self.fitted, weight, 1.0)
        self.crabs = self.weights * np.array([sample.crabs for sample in samples])
        shares = np.array([[sample.share_mature, 1 - sample.share_mature] for sample in samples])
        self.values = self.crabs[:, None] * shares
        self.dispersion_shape = (len(samples), 1)

    def expected(self, stock: Recording) -> Expected:
        # The ghosts are worked out apart, so that the fit never runs them.
        groups = [rows for rows in map(np.flatnonzero, (self.fitted, ~self.fitted)) if len(rows)]
        shares = in_record_order([self._shares(stock, rows) for rows in groups], groups)
        return Expected(centre=shares, dispersion=np.ones(self.dispersion_shape))

    def _shares(self, stock: Recording, rows: np.ndarray) -> Values:
        terms = [_seen(stock, self.records[row], maturity) for row in rows for maturity in MATURITIES]
        seen = totals(stock.tape, stock.bins, terms).reshape(-1, len(MATURITIES))
        return STRAY + (1 - 2 * STRAY) * seen / seen.sum(axis=1).reshape(-1, 1)

    def log_density(self, values: Values, expected: Expected) -> Values:
        fitted, ghosts = np.flatnonzero(self.fitted), np.flatnonzero(~self.fitted)
        if not len(fitted):
            return np.zeros(len(ghosts))
        density = Multinomial().log_density(values[fitted], expected.centre[fitted], None, ())
        return in_record_order([density, np.zeros(len(ghosts))], [fitted, ghosts])

    def simulate(self, rng: np.random.Generator, expected: Expected) -> np.ndarray:
        """Whole crabs."""
        crabs = np.maximum(np.rint(self.crabs), 1).astype(np.int64)
        mature = rng.binomial(crabs, np.clip(expected.centre[..., 0], 0, 1))
        return np.stack([mature, crabs - mature], axis=-1).astype(float)


def _seen(stock: Recording, sample: MaturitySample, maturity: str) -> list[Term]:
    assessment, bins = stock.assessment, stock.assessment.biology[sample.sex].bins
    in_range = np.pad(sample.share_of_bins(assessment.edges_mm[: bins + 1]), (0, stock.bins - bins))
    shell = assessment.settings.maturity_data.shell
    counted = stock.measures.of_kind(stock.measures.crabs * in_range, kind_of(sample.sex, maturity), shell)
    crabs = stock.numbers_met_by(sample.survey, sample.year)
    return stock.seen_by(sample.survey, "survey", sample.year, crabs, counted)
