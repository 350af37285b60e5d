"""The compiled kernels as PyTensor Ops, each with its gradient."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType, grad_not_implemented
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_default_op_cache_key

from lbamodel.cache import kernel, source_key
from lbamodel.model.kernels import Run, Structure, outputs, run_backward, run_forward
from lbamodel.model.length_likelihood import length_log_likelihood
from lbamodel.model.prior_table import constrain, log_density, unconstrain

_RUN_FIELDS = len(Run._fields)


@kernel
def _predict(parameters: np.ndarray, *arrays: Any) -> Any:
    structure = Structure(*arrays)
    run = run_forward(np.ascontiguousarray(parameters), structure)
    return (outputs(run, structure),) + run[:]  # noqa: RUF005 (Numba cannot unpack here)


@kernel
def _predict_backward(
    parameters: np.ndarray, d_outputs: np.ndarray, d_proportions: np.ndarray, *arrays: Any
) -> Any:
    run, structure = Run(*arrays[:_RUN_FIELDS]), Structure(*arrays[_RUN_FIELDS:])
    gradient = run_backward(
        np.ascontiguousarray(d_outputs), np.ascontiguousarray(d_proportions), run, structure
    )
    return (gradient[: len(parameters)],)


class KernelOp(Op):
    """A kernel that returns a tuple of float arrays. The first `differentiable` inputs have a gradient."""

    __props__ = ()
    function: ClassVar[Any]
    output_dimensions: ClassVar[tuple[int, ...]]
    differentiable: ClassVar[int] = 0

    def __call__(self, *inputs: Any, **options: Any) -> Any:
        """One variable or a list, as `output_dimensions` has it."""
        return super().__call__(*inputs, **options)

    def make_node(self, *inputs: Any) -> Apply:
        results = [pt.tensor(dtype="float64", shape=(None,) * n) for n in self.output_dimensions]
        return Apply(self, [pt.as_tensor_variable(value) for value in inputs], results)

    def perform(self, node: Apply, inputs: Sequence[Any], output_storage: Any) -> None:
        for cell, result in zip(output_storage, type(self).function(*inputs), strict=True):
            cell[0] = result

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        connected = self.differentiable or len(node.inputs)
        return [[i < connected] * len(node.outputs) for i in range(len(node.inputs))]

    def pullback(self, inputs: Sequence[Any], outputs: Sequence[Any], cotangents: Sequence[Any]) -> list[Any]:
        if not self.differentiable:
            return [grad_not_implemented(self, i, value) for i, value in enumerate(inputs)]
        given = [
            pt.zeros_like(result) if isinstance(cotangent.type, DisconnectedType) else cotangent
            for result, cotangent in zip(outputs, cotangents, strict=True)
        ]
        gradients = self.gradients(inputs, outputs, given)
        return gradients + [DisconnectedType()() for _ in inputs[len(gradients) :]]

    def gradients(self, inputs: Sequence[Any], results: Sequence[Any], d_results: Sequence[Any]) -> list[Any]:
        raise NotImplementedError


class Predict(KernelOp):
    """(parameters, *Structure) -> (outputs, *Run). Of the Run, only the proportions have a gradient."""

    function = _predict
    output_dimensions = (1, 2, 1, 1, 2, 2, 2, 2, 3, 3, 4, 4, 1)
    differentiable = 1

    def gradients(self, inputs: Sequence[Any], results: Sequence[Any], d_results: Sequence[Any]) -> list[Any]:
        return [PredictBackward()(inputs[0], d_results[0], d_results[1], *results[1:], *inputs[1:])]


class PredictBackward(KernelOp):
    function = _predict_backward
    output_dimensions = (1,)


class LengthLogLikelihood(KernelOp):
    function = length_log_likelihood
    output_dimensions = (1, 2, 1)
    differentiable = 3

    def gradients(self, inputs: Sequence[Any], results: Sequence[Any], d_results: Sequence[Any]) -> list[Any]:
        by_counts = grad_not_implemented(self, 0, inputs[0])
        return [by_counts, d_results[0][:, None] * results[1], d_results[0] * results[2]]


class LogDensity(KernelOp):
    function = log_density
    output_dimensions = (1, 1)
    differentiable = 1

    def gradients(self, inputs: Sequence[Any], results: Sequence[Any], d_results: Sequence[Any]) -> list[Any]:
        return [d_results[0] * results[1]]


class Constrain(KernelOp):
    function = constrain
    output_dimensions = (1, 1, 1, 1)
    differentiable = 1

    def gradients(self, inputs: Sequence[Any], results: Sequence[Any], d_results: Sequence[Any]) -> list[Any]:
        return [d_results[0] * results[1] + d_results[2] * results[3]]


class Unconstrain(KernelOp):
    function = unconstrain
    output_dimensions = (1,)


@register_funcify_default_op_cache_key(KernelOp)
def _compile_op(op: KernelOp, **_: Any) -> Any:
    function = type(op).function

    def all_results(*inputs: Any) -> Any:
        return function(*inputs)

    def only_result(*inputs: Any) -> Any:
        return function(*inputs)[0]

    # This module's key covers every kernel that it imports, so a changed kernel is never run stale.
    return numba_njit(all_results if len(op.output_dimensions) > 1 else only_result), int(
        source_key(_predict), 16
    )
