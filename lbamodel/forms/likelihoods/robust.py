"""The original LBA's robust normal likelihood. It is no distribution, so its samples are checked as multinomial."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from lbamodel.forms.form import Values
from lbamodel.forms.likelihoods import Block, LengthLikelihood


@dataclass(frozen=True, kw_only=True)
class Robust(LengthLikelihood):
    """log density = sum over cells of ln(exp(-n (o - p)² / 2v) + 0.01)

    o   the observed proportion
    p   the predicted proportion
    n   the sample size
    v   o (1 - o) + 0.1 / the sample's cells

    With robust_variance = "predicted", v is p (1 - p) + 0.1 / the block's cells, and each cell adds -½ ln v.
    With `running_subtotal`, cell j of a block of k counts k - j + 1 times, as in the original program.
    """

    name = "robust"
    is_distribution = False

    robust_variance: Literal["observed", "predicted"] = "observed"
    running_subtotal: bool = False

    def log_density(self, counts: Values, p: Values, dispersion: Values, blocks: Sequence[Block]) -> Values:
        n = counts.sum(axis=-1)[:, None]
        observed = counts / n
        lengths = [block.cells for block in blocks]
        if self.robust_variance == "predicted":
            variance = p * (1 - p) + 0.1 / np.repeat(lengths, lengths)
        else:
            variance = observed * (1 - observed) + 0.1 / sum(lengths)
        cells = np.log(np.exp((observed - p) ** 2 * (-0.5 * n / variance)) + 0.01)
        if self.robust_variance == "predicted":
            cells = cells - 0.5 * np.log(variance)
        if self.running_subtotal:
            cells = cells * np.concatenate([np.arange(length, 0.0, -1) for length in lengths])
        return cells.sum(axis=-1)
