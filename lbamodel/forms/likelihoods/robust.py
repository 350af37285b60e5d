"""The original LBA's robust normal likelihood. It is no distribution, so nothing can be simulated from it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from lbamodel.forms.form import Values
from lbamodel.forms.likelihoods import Block, LengthLikelihood


@dataclass(frozen=True, kw_only=True)
class Robust(LengthLikelihood):
    """The sum of ln(exp(-n (o - p)² / 2v) + 0.01) over cells, with observed proportions o.

    v is o (1 - o) + 0.1 / cells; or p (1 - p) + 0.1 / the block's cells, and then each cell adds -½ ln v.
    """

    name = "robust"
    is_distribution = False

    robust_variance: Literal["observed", "predicted"] = "observed"
    running_subtotal: bool = False

    def log_density(self, counts: Values, p: Values, dispersion: Values, blocks: Sequence[Block]) -> Values:
        n, lengths = counts.sum(axis=-1)[:, None], [block.cells for block in blocks]
        observed, predicted = counts / n, self.robust_variance == "predicted"
        share, floor = (p, 0.1 / np.repeat(lengths, lengths)) if predicted else (observed, 0.1 / sum(lengths))
        variance = share * (1 - share) + floor
        cells = np.log(np.exp((observed - p) ** 2 * (-0.5 * n / variance)) + 0.01)
        if predicted:
            cells = cells - 0.5 * np.log(variance)
        if self.running_subtotal:
            cells = cells * np.concatenate([np.arange(length, 0.0, -1) for length in lengths])
        return cells.sum(axis=-1)
