"""A function of one vector, recorded on a tape and replayed."""

import numpy as np

from lbamodel.engine.replay import gradient_once, program_for, run_once
from lbamodel.engine.tape import Tape


def record(function, count):
    """(values(x), gradient(x, weights)), where the gradient is that of sum(weights * values)."""
    tape = Tape()
    result = tape.trace(function(tape.input(count)))
    program = program_for(tape, result)

    def values(x):
        return run_once(np.array(x, dtype=float), *program)[0].reshape(result.shape)

    def gradient(x, weights):
        x = np.array(x, dtype=float)
        return gradient_once(x, np.array(weights, dtype=float).ravel(), run_once(x, *program)[1], *program)[0]

    return values, gradient


def on_tape(function, x):
    return record(function, len(x))[0](x)


def check_gradient(function, x, rng, step=1e-6):
    """Of a random mix of the results, by every input, against central differences."""
    values, gradient = record(function, len(x))
    weights = rng.normal(size=values(x).shape)
    differences = [
        np.sum(weights * (values(x + h) - values(x - h))) / (2 * step) for h in step * np.eye(len(x))
    ]
    assert np.isfinite(differences).all()
    np.testing.assert_allclose(
        gradient(x, weights), differences, rtol=1e-5, atol=1e-7 * (1 + np.abs(values(x)).max())
    )
