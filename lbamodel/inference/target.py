"""The pm.Model's log-posterior and gradient, compiled once for the mode, the Hessian and the sampler."""

import math
from typing import Any

import numpy as np

from lbamodel.assessment.assessment import Assessment
from lbamodel.cache import compiling_graph
from lbamodel.model.build import build_model
from lbamodel.model.prior_table import constrain, parameter_table, unconstrain
from lbamodel.model.processes import free_names


class Target:
    """A function of one unbounded vector, which holds the parameters in the order of `names`."""

    def __init__(self, assessment: Assessment) -> None:
        self.assessment = assessment
        self.model = build_model(assessment)
        groups = free_names(assessment)
        by_name: dict[str, Any] = {parameter.name: parameter for parameter in assessment.parameters}
        self.names = [name for names in groups.values() for name in names]
        ends = np.cumsum([len(names) for names in groups.values()]).tolist()
        self._slices = [slice(start, end) for start, end in zip([0, *ends], ends, strict=False)]
        # Only the first group, "parameter", has bounds.
        self._bounds = parameter_table([by_name[name] for name in groups.get("parameter", [])])
        with compiling_graph():
            self._function = self._compile()
            self.start = self.to_unbounded(np.array([by_name[name].start for name in self.names]))
            self.to_values(self.start)
            self(self.start)

    def _compile(self) -> Any:
        import pymc as pm
        import pytensor
        import pytensor.tensor as pt
        from pymc.pytensorf import rewrite_pregrad

        logp = rewrite_pregrad(self.model.logp())
        gradient = pt.concatenate(pytensor.grad(logp, self.model.value_vars))  # type: ignore[arg-type]
        return pm.compile(self.model.value_vars, [logp, gradient], mode="NUMBA", trust_input=True)

    def __call__(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        """-inf wherever the model cannot be evaluated, which samplers and optimisers back away from."""
        logp, gradient = self._function(*[point[part] for part in self._slices])
        logp = float(logp)
        return (logp, gradient) if math.isfinite(logp + gradient.sum()) else (-math.inf, np.zeros(len(point)))

    def __reduce__(self) -> tuple[Any, ...]:
        return Target, (self.assessment,)

    def _convert(self, function: Any, points: np.ndarray) -> np.ndarray:
        converted = np.array(points, dtype=float, order="C")
        if bounded := len(self._bounds):
            for point in converted.reshape(-1, len(self.names)):
                point[:bounded] = function(point[:bounded], self._bounds)[0]
        return converted

    def to_values(self, points: np.ndarray) -> np.ndarray:
        """[..., parameter], on the parameters' own scales."""
        return self._convert(constrain, points)

    def to_unbounded(self, values: np.ndarray) -> np.ndarray:
        return self._convert(unconstrain, values)
