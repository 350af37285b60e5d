"""Changes of scale that straighten the posterior's curved ridges, each about a point near the mode.

A precise catch pins its F to a thin curved ridge, since F must fall as the stock grows. So the sampler moves the
part of ln F that is left once the catch is matched. And the data fix sums of recruits, which are curved in logs.
Last, the flatter a logistic curve is, the less its midpoint matters, which makes a funnel.
"""

from collections.abc import Collection

import numpy as np

from lbamodel.engine.prior_rows import LOWER, UPPER
from lbamodel.engine.tape import Traced
from lbamodel.fitting.scales.bounds import OfUnbounded
from lbamodel.fitting.scales.softplus import inverse_log_softplus, log_softplus
from lbamodel.forms.form import Values
from lbamodel.forms.priors import Pooled, Role
from lbamodel.model.joint import JointDensity
from lbamodel.model.priors import JointPrior
from lbamodel.sampler.mode import Mode
from lbamodel.sampler.scale import Mapped, Scale, replaced

# The prior SD of ln F, which limits the shift where a catch says little.
_SD_OF_LOG_F = 2.0
# A catch that moves a ln F by less than this share of its own change is left out, as most are.
_LEAST_WEIGHT = 3e-4
# Recruits are sampled as they are, but bent towards logs below this share of their value at the mode.
_BEND = 0.5
# A curve whose ln slope has a smaller SD than this makes no funnel to speak of.
_LOOSE_SLOPE = 0.2


class CatchShift(Scale):
    """ln F = its coordinate - solver @ (ln catches at the mode's F, less those at the mode).

    The shift depends on the other parameters alone, so its Jacobian is 1.
    """

    def __init__(self, prior: JointPrior, mode: np.ndarray) -> None:
        is_rate = [
            parameter.role == Role.FISHING_RATE and parameter.group != "parameter"
            for parameter in prior.parameters
        ]
        self.positions = np.flatnonzero(is_rate)
        model = JointDensity(prior.assessment)
        self._log_catches, sds = (OfUnbounded(model.tape, field, prior) for field in model.expected["catch"])
        self._log_f, self._log_catch, weights = mode[self.positions], self._log_catches(mode), 1 / sds(mode)
        slopes = self._log_catches.slopes(mode, np.diag(weights))[:, self.positions]
        # Weighted least squares, [position, catch].
        precision = slopes.T @ slopes + np.eye(len(self.positions)) / _SD_OF_LOG_F**2
        solver = np.linalg.solve(precision, slopes.T * weights)
        self._rates, self._catches = np.nonzero(np.abs(solver) > _LEAST_WEIGHT)
        self._weights = solver[self._rates, self._catches]

    def _shift(self, point: Values) -> Values:
        missed = self._log_catch - self._log_catches(replaced(point, self.positions, self._log_f))
        terms = self._weights * missed[self._catches]
        return np.bincount(self._rates, weights=terms, minlength=len(self.positions))

    def forward(self, point: Traced) -> Mapped:
        return Mapped(replaced(point, self.positions, point[self.positions] + self._shift(point)), 0.0)

    def inverse(self, point: np.ndarray) -> np.ndarray:
        mapped = point.copy()
        mapped[self.positions] -= self._shift(point)
        return mapped


class RecruitScale(Scale):
    """recruits = exp(offset) softplus(coordinate).

    Where their SD is among the `estimated`, they keep their logs, on which the sampler's handling of it rests.
    """

    def __init__(self, prior: JointPrior, mode: np.ndarray, estimated: Collection[str]) -> None:
        is_rescaled = [
            parameter.group == "log_recruits"
            and isinstance(parameter.prior, Pooled)
            and parameter.prior.sd not in estimated
            for parameter in prior.parameters
        ]
        self.positions = np.flatnonzero(is_rescaled)
        self._offsets = mode[self.positions] + np.log(_BEND)

    def forward(self, point: Traced) -> Mapped:
        log_recruits, log_slopes = log_softplus(point[self.positions])
        return Mapped(replaced(point, self.positions, self._offsets + log_recruits), log_slopes.sum())

    def inverse(self, point: np.ndarray) -> np.ndarray:
        mapped = point.copy()
        mapped[self.positions] = inverse_log_softplus(point[self.positions] - self._offsets)
        return mapped


class MidpointScale(Scale):
    """A logistic's L50 moves from that at the mode in units of the curve's width, which is 1 / slope."""

    def __init__(self, prior: JointPrior, mode: Mode) -> None:
        bounds = prior.table[:, [LOWER, UPPER]].tolist()
        position_of = {
            parameter.curve_part: i for i, parameter in enumerate(prior.parameters) if parameter.curve_part
        }
        pairs = []
        for (curve, part), midpoint in position_of.items():
            slope = position_of.get((curve, "slope"))
            if part != "l50" or slope is None:
                continue
            is_plain = bounds[midpoint] == [-np.inf, np.inf] and bounds[slope] == [0, np.inf]
            if is_plain and mode.covariance[slope, slope] > _LOOSE_SLOPE**2:
                pairs.append((midpoint, slope))
        self.positions, self._log_slopes = np.array(pairs, dtype=int).reshape(-1, 2).T
        self._mode = mode.point

    def _log_widening(self, point: Values) -> Values:
        return self._mode[self._log_slopes] - point[self._log_slopes]

    def _moved(self, point: Values, log_factor: Values) -> Values:
        at_mode = self._mode[self.positions]
        return replaced(
            point, self.positions, at_mode + (point[self.positions] - at_mode) * np.exp(log_factor)
        )

    def forward(self, point: Traced) -> Mapped:
        log_widening = self._log_widening(point)
        return Mapped(self._moved(point, log_widening), log_widening.sum())

    def inverse(self, point: np.ndarray) -> np.ndarray:
        return self._moved(point, -self._log_widening(point))
