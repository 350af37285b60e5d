"""The PyMC distributions that the model adds: priors from a table, and observed variables from a tape."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform
from pytensor.tensor.random.op import RandomVariable

from lbamodel.engine.replay import Program, program_for
from lbamodel.engine.tape import Tape
from lbamodel.forms.form import Values
from lbamodel.model.observations import Expected, Observations
from lbamodel.model.ops import Constrain, LogDensity, Replay, Unconstrain
from lbamodel.model.prior_table import draw_priors


def data(values: Any) -> Any:
    """Shared, never constant: constants are compiled in, and each scenario would then compile anew."""
    return pytensor.shared(np.array(values, order="C"))


def replayed(program: Program, inputs: Any) -> Any:
    return Replay()(inputs, *map(data, program))[0]


def tensors(tape: Tape, inputs: Any, results: Sequence[Values]) -> list[Any]:
    """Values of a tape as PyTensor variables, which one replay gives together."""
    traced = [tape.trace(result) for result in results]
    flat = replayed(program_for(tape, np.concatenate([it.reshape(-1) for it in traced])), inputs)
    ends = np.cumsum([it.addresses.size for it in traced])
    parts = [flat[data(end - it.addresses.size) : data(end)] for it, end in zip(traced, ends, strict=True)]
    return [
        part if len(it.shape) == 1 else part.reshape(it.shape) for part, it in zip(parts, traced, strict=True)
    ]


def _by_row(op: Any, value: Any, table: Any) -> Any:
    """An Op over the rows of a table, for a vector of values or for a single one."""
    if value.ndim:
        return op(value, table, return_list=True)
    return [result[0] for result in op(value[None], table[None], return_list=True)]


class _PriorsVariable(RandomVariable):
    name = "priors"
    signature = "(column),(),(),(),()->()"
    dtype = "floatX"
    _print_name = ("Priors", "\\operatorname{Priors}")

    @classmethod
    def rng_fn(cls, rng: np.random.Generator, *arguments: Any) -> np.ndarray:  # type: ignore[override]
        table, _, centre, scale, persistence, size = arguments
        shape = (
            np.broadcast_shapes(table.shape[:-1], centre.shape, scale.shape) if size is None else tuple(size)
        )
        rows = table.reshape(-1, table.shape[-1])
        standard = draw_priors(rng, rows, (int(np.prod(shape)) // len(rows),))
        values = np.asarray(centre + scale * standard.reshape(shape))
        for i in range(1, values.shape[-1]) if persistence.any() else ():
            values[..., i] += persistence[..., i] * values[..., i - 1]
        return values


class Priors(pm.Continuous):
    """Values with the priors of a `JointPrior`'s rows. Samplers begin at `start`."""

    rv_op: Any = _PriorsVariable()

    @classmethod
    def dist(cls, table: Any, start: Any, moments: Any = (0.0, 1.0, 0.0), **options: Any) -> Any:  # type: ignore[override]
        return super().dist([table, start, *map(pt.as_tensor_variable, moments)], **options)

    def support_point(rv: Any, size: Any, table: Any, start: Any, *moments: Any) -> Any:
        return start

    def logp(value: Any, table: Any, start: Any, centre: Any, scale: Any, persistence: Any) -> Any:
        if not isinstance(persistence, pytensor.graph.Constant) and value.ndim:
            centre = centre + persistence * pt.concatenate([value[:1], value[:-1]])
        return _by_row(LogDensity(), (value - centre) / scale, table)[0] - pt.log(scale)


class WithinBounds(Transform):
    """The log, logit or softplus transform, whichever each row of a `Priors` calls for."""

    name = "unbounded"

    def forward(self, value: Any, *inputs: Any) -> Any:
        return _by_row(Unconstrain(), value, inputs[-5])[0]

    def backward(self, value: Any, *inputs: Any) -> Any:
        return _by_row(Constrain(), value, inputs[-5])[0]

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        return _by_row(Constrain(), value, inputs[-5])[2]


def observed_variable(
    name: str, observations: Observations, expected: Sequence[Any], log_likelihood: Any
) -> Any:
    """`log_likelihood` is that of the assessment's own values, which the model's tape works out far more quickly."""
    own, spread = data(observations.values), observations.dispersion_shape

    def logp(value: Any, centre: Any, dispersion: Any, own: Any, own_log_likelihood: Any) -> Any:
        if value is own:
            return own_log_likelihood
        tape, count = Tape(), observations.values.size
        given = tape.input(2 * count + math.prod(spread))
        values, centres = (given[i : i + count].reshape(*observations.values.shape) for i in (0, count))
        density = observations.log_density(values, Expected(centres, given[2 * count :].reshape(*spread)))
        inputs = [pt.broadcast_to(it, observations.values.shape).ravel() for it in (value, centre)]
        return replayed(program_for(tape, density), pt.concatenate([*inputs, dispersion.ravel()]))

    def random(centre: Any, dispersion: Any, *_: Any, rng: Any = None, size: Any = None) -> np.ndarray:
        batch = centre.shape[: centre.ndim + 1 - len(spread)] if size is None else tuple(size)
        centre = np.broadcast_to(centre, (*batch, *observations.values.shape[1:]))
        return observations.simulate(
            rng, Expected(centre, np.broadcast_to(dispersion, (*batch, *spread[1:])))
        )

    core, each = ("(cell)", "(parameter)") if observations.values.ndim == 2 else ("()", "()")
    return pm.CustomDist(
        name,
        *expected,
        own,
        log_likelihood,
        logp=logp,
        random=random,
        support_point=lambda _, __, centre, dispersion, own, own_log_likelihood: own,
        signature=f"{core},{each},{core},()->{core}",
        observed=own,
        dims=tuple(observations.coordinates),
    )
