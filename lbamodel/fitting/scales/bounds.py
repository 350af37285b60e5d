"""From unbounded coordinates to the parameters' own values: by a log, a logit or a softplus."""

import numpy as np

from lbamodel.engine.prior_rows import within_bounds
from lbamodel.engine.replay import Repeated
from lbamodel.engine.routine import Routine
from lbamodel.engine.tape import Tape, Traced
from lbamodel.forms.form import Values
from lbamodel.model.prior_table import unconstrain
from lbamodel.model.priors import JointPrior
from lbamodel.sampler.scale import Mapped, Scale
from lbamodel.support.cache import lock_to_load


class Bounds(Scale):
    def __init__(self, prior: JointPrior) -> None:
        self.table, self.plain = prior.table, prior.plain

    def forward(self, point: Traced) -> Mapped:
        values, log_slopes = within_bounds(point[: self.plain], self.table)
        return Mapped(np.concatenate([values, point[self.plain :]]), log_slopes.sum())

    def inverse(self, point: np.ndarray) -> np.ndarray:
        unbounded = np.array(point, dtype=float)
        with lock_to_load(unconstrain):
            unbounded[: self.plain] = unconstrain(unbounded[: self.plain], self.table)[0]
        return unbounded


class OfUnbounded:
    """Results of the model's tape as a function of the unbounded vector."""

    def __init__(self, tape: Tape, results: Values, prior: JointPrior) -> None:
        of_values, self._count = Routine(tape, results), len(prior.names)
        self._routine = Routine.of(lambda point: of_values(Bounds(prior).forward(point).point), self._count)

    def __call__(self, point: Values) -> Values:
        """Of a traced vector or a plain one."""
        given = point[: self._count]
        return self._routine(given) if isinstance(given, Traced) else self._routine.at(given)

    def slopes(self, point: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """For each row of `weights`, the gradient of sum(weights * results) by the model's own parameters."""
        replay = Repeated(self._routine.program, point[: self._count])
        return np.array([replay.gradient(row) for row in weights]).reshape(len(weights), self._count)
