"""The growth of the State of Alaska's LBA, which shares each increment between two bins."""

from dataclasses import dataclass

import numpy as np

from lbamodel.forms.growth.lba import Lba


@dataclass(frozen=True, kw_only=True)
class LbaTriangular(Lba):
    """The weights and the recruits are those of "lba". An increment is shared between the two nearest midpoints.

        share(x, k) = max(0, 1 - |x - k * width| / width)

    x   the increment, in whole millimetres
    k   the number of bins that the crab moves

    So crabs that lie evenly through a bin all grow by x.
    """

    name = "lba-triangular"

    def place(self, edges_mm: np.ndarray, start: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        middles_mm = (edges_mm[:-1] + edges_mm[1:]) / 2
        position = np.interp(middles_mm[start] + x, middles_mm, np.arange(len(middles_mm)))
        return position.astype(int), 1 - position % 1
