"""The two PyMC distributions that the model adds: a vector of priors, and the length samples."""

from typing import Any

import numpy as np
import pymc as pm
from pymc.logprob.transforms import Transform
from pytensor.tensor.random.op import RandomVariable

from lbamodel.model.length_likelihood import simulate_counts
from lbamodel.model.ops import Constrain, LengthLogLikelihood, LogDensity, Unconstrain
from lbamodel.model.prior_table import draw_priors


def _core(parameter: Any, dimensions: int) -> Any:
    """Drop the leading dimensions of length 1 that PyMC adds for broadcasting."""
    return parameter[(0,) * (parameter.ndim - dimensions)] if parameter.ndim > dimensions else parameter


class _PriorsVariable(RandomVariable):
    name = "priors"
    signature = "(column),()->()"
    dtype = "floatX"
    _print_name = ("Priors", "\\operatorname{Priors}")

    @classmethod
    def rng_fn(cls, rng: np.random.Generator, table: np.ndarray, start: np.ndarray, size: Any) -> np.ndarray:  # type: ignore[override]
        return draw_priors(rng, _core(table, 2), tuple(size[:-1]) if size is not None else ())


class Priors(pm.Continuous):
    """Independent values, each with the prior in its row of a `prior_table`. Samplers begin at `start`."""

    rv_op: Any = _PriorsVariable()

    @classmethod
    def dist(cls, table: Any, start: Any, **options: Any) -> Any:  # type: ignore[override]
        return super().dist([table, start], **options)

    def support_point(rv: Any, size: Any, table: Any, start: Any) -> Any:
        return start

    def logp(value: Any, table: Any, start: Any) -> Any:
        return LogDensity()(value, table)[0]


class WithinBounds(Transform):
    """The log, logit or softplus transform, whichever each row calls for."""

    name = "unbounded"

    def forward(self, value: Any, *inputs: Any) -> Any:
        return Unconstrain()(value, inputs[-2])

    def backward(self, value: Any, *inputs: Any) -> Any:
        return Constrain()(value, inputs[-2])[0]

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        return Constrain()(value, inputs[-2])[2]


class _LengthSamplesVariable(RandomVariable):
    name = "length_samples"
    signature = "(cell),(),(),(cell),(cell),(),(cell)->(cell)"
    dtype = "floatX"
    _print_name = ("LengthSamples", "\\operatorname{LengthSamples}")

    @classmethod
    def rng_fn(cls, rng: np.random.Generator, *arguments: Any) -> np.ndarray:  # type: ignore[override]
        proportions, dirichlet_weight, form, _, counts, _, _, size = arguments
        if size is not None:
            proportions = np.broadcast_to(proportions, (*size, proportions.shape[-1]))
        return simulate_counts(
            rng, proportions, dirichlet_weight, _core(form, 1), _core(counts, 2).sum(axis=-1)
        )


class LengthSamples(pm.Continuous):
    """Counts by sample and cell, with the arguments of `length_log_likelihood`."""

    rv_op: Any = _LengthSamplesVariable()

    @classmethod
    def dist(cls, *arguments: Any, **options: Any) -> Any:  # type: ignore[override]
        return super().dist(list(arguments), **options)

    def logp(value: Any, *arguments: Any) -> Any:
        return LengthLogLikelihood()(value, *arguments)[0]
