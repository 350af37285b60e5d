"""Crabs measured one by one, each independent of the others."""

from collections.abc import Sequence
from dataclasses import dataclass

from scipy.special import xlogy

from lbamodel.forms.form import Values
from lbamodel.forms.likelihoods import Block, LengthLikelihood, log_coefficient


@dataclass(frozen=True, kw_only=True)
class Multinomial(LengthLikelihood):
    name = "multinomial"

    def log_density(self, counts: Values, p: Values, dispersion: Values, blocks: Sequence[Block]) -> Values:
        return log_coefficient(counts) + xlogy(counts, p).sum(axis=-1)
