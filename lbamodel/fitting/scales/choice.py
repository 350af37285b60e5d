"""Which changes of scale a posterior needs, judged at its mode."""

import math
from collections.abc import Sequence

import numpy as np

from lbamodel.fitting.hierarchies import hierarchies_of
from lbamodel.fitting.scales.ridges import CatchShift, MidpointScale, RecruitScale
from lbamodel.fitting.scales.units import UnitScale
from lbamodel.fitting.target import Target
from lbamodel.sampler.coordinates import Coordinates
from lbamodel.sampler.hierarchy import Hierarchy
from lbamodel.sampler.laplace import rescaled_mode
from lbamodel.sampler.mode import Mode
from lbamodel.sampler.scale import Scale

# In log units. Chains follow a ridge that bends less with ease.
_SLIGHT_BEND = 3.0


def straighten(target: Target, mode: Mode) -> tuple[Target, Mode]:
    """The target with the scales that bring its posterior much nearer to a normal, and its mode on them."""
    if not mode.found:
        return target, mode
    first, hierarchies, of_model = target, hierarchies_of(target), target.to_model(mode.point)
    ridges: list[Scale] = []

    def with_ridge(scale: Scale) -> Target:
        # The scale of M stays nearest to the sampler, since the catches depend on M itself.
        return first.on_scales([*first.scales, scale, *ridges])

    candidates: list[CatchShift | RecruitScale] = []
    bend = _bend(target, mode, hierarchies)
    # Process error moves the stock, and so every F, further than the mode shows.
    must_shift = target.assessment.has_process_error
    if must_shift or bend > _SLIGHT_BEND:
        if target.assessment.catches:  # where all removals are known, there is no F to shift
            candidates.append(CatchShift(first.prior, of_model))
        candidates.append(RecruitScale(first.prior, of_model, first.names))
    for scale in candidates:
        is_needed = must_shift and isinstance(scale, CatchShift)
        if not len(scale.positions) or not (is_needed or bend > _SLIGHT_BEND):
            continue
        tried = with_ridge(scale)
        found = rescaled_mode(tried, tried.from_model(of_model), hierarchies, mode)
        left = _bend(tried, found, hierarchies) if found.found else math.inf
        if left < (math.inf if is_needed else bend / 2):
            target, mode, bend, ridges = tried, found, left, [scale, *ridges]
    if ridges and len((midpoints := MidpointScale(first.prior, mode)).positions):
        tried = with_ridge(midpoints)
        if (found := rescaled_mode(tried, mode.point, hierarchies, mode)).found:
            target, mode = tried, found
    if ridges and len((units := UnitScale(first.prior, mode)).positions):
        tried = target.on_scales([units, *target.scales])
        if (found := rescaled_mode(tried, mode.point, hierarchies, mode)).found:
            target, mode = tried, found
    return target, mode


def _bend(target: Target, mode: Mode, hierarchies: Sequence[Hierarchy]) -> float:
    """How far the log density at draws of the normal approximation typically falls short of that normal's."""
    near = Coordinates(mode.point, mode.covariance, hierarchies)
    draws = np.random.default_rng(0).standard_normal((16, len(mode.point)))
    with np.errstate(all="ignore"):
        peak, *others = (near.log_density(target, z)[0] + z @ z / 2 for z in (0 * draws[0], *draws, *-draws))
    return float(peak - np.median(others))
