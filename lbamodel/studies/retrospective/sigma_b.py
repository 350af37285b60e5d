"""The uncertainty in ln OFL that a retrospective shows and the posterior lacks.

For the season of peel k, let r be the peel's ln OFL less the full fit's, and s and h the SDs of ln OFL in the
peel and in the full fit. As the full fit sees it, the peel's mean squared error is r² + h², where the peel
claimed s². In a right model these agree on average, by the law of total variance. So

    σb² = mean(r²) - mean(s² - h²),  or 0 if that is negative.

An error that the full fit shares with the peels causes no revision, so this is a floor.
"""

from typing import NotRequired, TypedDict

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtri, ndtr

LEAST_PEELS = 2
# Ten peels say little about their own correlation. Between these limits the interval keeps near its
# stated coverage in the simulations of tests/studies/test_sigma_b.py.
_CORRELATION_LIMITS = (0.5, 0.8)


class SigmaB(TypedDict):
    """In ln OFL. If it is `withheld`, for the reason given there, the estimate is None and the rest is absent."""

    estimate: float | None
    q05: NotRequired[float]
    q95: NotRequired[float]
    rms_revision: NotRequired[float]
    expected_rms_revision: NotRequired[float]
    mean_revision: NotRequired[float]
    independent_peels: NotRequired[float]
    withheld: str | None


def log_sd(ofl: np.ndarray) -> float:
    """Half the central 68% range of ln OFL: its SD, but unmoved by a few draws with a closed fishery."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(np.diff(np.log(np.quantile(ofl, ndtr([-1, 1]))))[0] / 2)


def estimate_sigma_b(revisions: ArrayLike, peel_sd: ArrayLike, hindsight_sd: ArrayLike) -> SigmaB:
    """From r, s and h of consecutive peels. The 90% interval takes mean(r²) to be a scaled chi-square."""
    r = np.asarray(revisions, dtype=float)
    observed = float(np.mean(r**2))
    # A full fit may be less sure than a peel, but on average it cannot be: that would be noise.
    expected = max(float(np.mean(np.square(peel_sd) - np.square(hindsight_sd))), 0.0)
    peels = _independent_peels(r)

    def beyond_expected(mean_square: float) -> float:
        return float(np.sqrt(max(mean_square - expected, 0.0)))

    return {
        "estimate": beyond_expected(observed),
        "q05": beyond_expected(observed * peels / chdtri(peels, 0.05)),
        "q95": beyond_expected(observed * peels / chdtri(peels, 0.95)),
        "rms_revision": observed**0.5,
        "expected_rms_revision": expected**0.5,
        "mean_revision": float(r.mean()),
        "independent_peels": peels,
        "withheld": None,
    }


def _independent_peels(r: np.ndarray) -> float:
    """Satterthwaite's degrees of freedom of mean(r²), where revisions j peels apart correlate as a^j."""
    neighbours = np.mean(r[1:] * r[:-1]) / np.mean(r**2) if (r**2).any() else 0.0
    lag = np.arange(1, len(r))
    a = np.clip(neighbours, *_CORRELATION_LIMITS)
    return float(len(r) / (1 + 2 * np.sum((1 - lag / len(r)) * a ** (2 * lag))))
