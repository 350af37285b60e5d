"""The quick R-hat and ESS against ArviZ's own."""

import numpy as np
import pytest
from arviz_stats.base import array_stats

from lbamodel.sampler.convergence import rhat_and_ess


@pytest.mark.parametrize(("chains", "draws"), [(4, 200), (3, 11), (1, 50)])
def test_rhat_and_ess_are_arviz_s(chains, draws):
    noise = np.random.default_rng(0).normal(size=(chains, draws, 6))
    noise[..., 1] = noise[..., 1].cumsum(axis=1)
    noise[..., 2] = noise[..., 2].round()  # ties, as when a chain sticks
    noise[0, :, 3] *= 5  # only the tails disagree
    noise[..., 4] = 1
    noise[0, 0, 5] = np.nan
    rhat, ess = rhat_and_ess(noise)
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(ess, array_stats.ess(noise, 0, 1, method="bulk"), rtol=1e-9)
        np.testing.assert_allclose(rhat, array_stats.rhat(noise, 0, 1), rtol=1e-9)
