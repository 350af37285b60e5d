"""The shares of crabs that are mature at each size, beside what the model expects."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from lbamodel.diagnostics.quantile_residuals import count_residuals, whole_counts
from lbamodel.diagnostics.yearly_fits import positions
from lbamodel.model.draws import Draws


@dataclass(frozen=True)
class MaturityFit:
    """One survey's crabs of one sex. If the model is right, each draw's `residuals` are independent and normal."""

    series: str
    sex: str
    ghost: bool
    years: np.ndarray  # [sample]: a sample is one year's crabs in one range of sizes
    lower_mm: np.ndarray  # [sample]
    upper_mm: np.ndarray  # [sample]
    crabs: np.ndarray  # [sample]: those measured, times the weight
    observed: np.ndarray  # [sample]: the share mature
    expected: np.ndarray  # [draw, sample]
    replicates: np.ndarray  # [draw, sample]
    residuals: np.ndarray  # [draw, sample]

    @property
    def by_year(self) -> dict[int, np.ndarray]:
        return positions(self.years.tolist())

    @property
    def by_size(self) -> dict[tuple[float, float], np.ndarray]:
        """The samples of each range, the smallest first."""
        return dict(
            sorted(positions(zip(self.lower_mm.tolist(), self.upper_mm.tolist(), strict=True)).items())
        )

    def pooled(self, shares: np.ndarray, samples: np.ndarray) -> np.ndarray:
        """The share among all the crabs of some samples, from shares[..., sample]."""
        return np.asarray(np.average(shares[..., samples], axis=-1, weights=self.crabs[samples]))

    @property
    def typical_residuals(self) -> np.ndarray:
        """Each is from one draw, since a mean would take out the noise that makes a count's residual normal."""
        samples = np.arange(len(self.observed))
        return self.residuals[samples % len(self.residuals), samples]

    @property
    def pit(self) -> np.ndarray:
        return ndtr(self.typical_residuals)


def maturity_fits(draws: Draws, which: slice, rng: np.random.Generator) -> Iterator[MaturityFit]:
    if not (samples := draws.assessment.maturity):
        return
    observed, expected = draws.model.observations["maturity"], draws.expected("maturity", which)
    chance, drawn = expected.centre[..., 0], observed.simulate(rng, expected)
    # A weighted count is seldom whole, so it is rounded anew in each draw.
    counts = whole_counts(rng, np.broadcast_to(observed.values, expected.centre.shape))
    residuals = count_residuals(rng, counts[..., 0], counts.sum(axis=-1), chance, np.zeros(1))
    for series, rows in positions(sample.series for sample in samples).items():
        of_series = [samples[row] for row in rows]
        yield MaturityFit(
            series=series,
            sex=of_series[0].sex,
            ghost=of_series[0].ghost,
            years=np.array([sample.year for sample in of_series]),
            lower_mm=np.array([sample.lower_mm for sample in of_series]),
            upper_mm=np.array([sample.upper_mm for sample in of_series]),
            crabs=observed.values[rows].sum(axis=1),
            observed=np.array([sample.share_mature for sample in of_series]),
            expected=chance[:, rows],
            replicates=drawn[:, rows, 0] / drawn[:, rows].sum(axis=-1),
            residuals=residuals[:, rows],
        )
