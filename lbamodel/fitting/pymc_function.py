"""Parts of a `pm.Model`, compiled by PyTensor as functions of one vector."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from lbamodel.model.build import LIKELIHOOD, outputs_of, pm, pt
from lbamodel.model.distributions import tensors
from lbamodel.model.joint import JointDensity
from lbamodel.model.ops import Replay


class OfVector:
    """`shapes` are those of the model's value variables, and `places` has each of their elements' in the vector."""

    def __init__(
        self, model: Any, outputs: Sequence[Any], shapes: Sequence[tuple[int, ...]], places: np.ndarray
    ) -> None:
        function = pm.compile(model.value_vars, outputs, mode="NUMBA", on_unused_input="ignore")
        # PyTensor's function keeps its arguments between calls, so chains that are threads call what it wraps.
        self._compiled = function.vm.jit_fn
        self._compiled.targetoptions["nogil"] = True
        self._data = [held.value for held in function.input_storage[len(model.value_vars) :]]
        ends = np.cumsum([math.prod(shape) for shape in shapes]).tolist()
        self._parts, self._places = list(zip(map(slice, [0, *ends], ends), shapes, strict=True)), places

    def __call__(self, point: np.ndarray) -> list[np.ndarray]:
        flat = point[self._places]
        return list(self._compiled(*(flat[part].reshape(shape) for part, shape in self._parts), *self._data))


def log_density_of(
    model: Any, joint: JointDensity, shapes: Sequence[tuple[int, ...]], places: np.ndarray
) -> OfVector:
    """It gives the log density and its gradient."""
    from pymc.pytensorf import rewrite_pregrad

    logp = rewrite_pregrad(_with_one_replay(model.logp(), joint))
    slopes: Any = pt.grad(logp, model.value_vars)
    gradient = pt.concatenate([slope.ravel() for slope in slopes])[np.argsort(places)]
    return OfVector(model, [logp, gradient], shapes, places)


def _with_one_replay(logp: Any, joint: JointDensity) -> Any:
    """The likelihood and each output run the population apart. Here those that `logp` uses share one run."""
    from pytensor.graph import ancestors, graph_replace

    recorded: dict[str, Any] = {name: values.reshape(-1) for name, values in outputs_of(joint).items()}
    recorded[LIKELIHOOD] = np.concatenate(list(joint.log_likelihood.values()))
    # PyMC may have copied a replay for each variable that uses it.
    nodes = [variable.owner for variable in ancestors([logp]) if variable.owner]
    names = {node: node.inputs[1].name for node in nodes if isinstance(node.op, Replay)}
    replays = {node: name for node, name in names.items() if name in recorded}
    used = [name for name in recorded if name in replays.values()]
    inputs = next(iter(replays)).inputs[0]
    together = dict(zip(used, tensors(joint.tape, inputs, [recorded[name] for name in used]), strict=True))
    return graph_replace(logp, {node.outputs[0]: together[name] for node, name in replays.items()})
