"""An assessment as an ordinary PyMC model."""

from typing import Any

from lbamodel.support.cache import use_for_pytensor

use_for_pytensor()

import numpy as np  # noqa: E402
import pymc as pm  # noqa: E402
import pytensor.tensor as pt  # noqa: E402

from lbamodel.assessment.assessment import Assessment  # noqa: E402
from lbamodel.assessment.loading import require_length_based  # noqa: E402
from lbamodel.model.distributions import (  # noqa: E402
    Priors,
    WithinBounds,
    data,
    observed_variable,
    replayed,
    tensors,
)
from lbamodel.model.labels import coordinates, dimension, variable_name  # noqa: E402
from lbamodel.model.parameters import POOLED_GROUPS, free_groups  # noqa: E402
from lbamodel.model.priors import JointPrior  # noqa: E402
from lbamodel.model.recording import Recording  # noqa: E402

# The vector of all that the model's tape is given.
INPUTS = "parameter_values"
# A coordinate that holds the assessment's hash, since `pm.do` and `pm.observe` keep coordinates.
BUILT_FROM = "assessment_sha256"
OUTPUTS = {
    "mmb_at_mating": ("fishing_year",),
    "recruits": ("recruit_year", "sex"),
    "numbers_at_length": ("year", "crab_class", "length_mm"),
    "f": ("fishing_year", "part"),
    "natural_mortality": ("fishing_year", "sex"),
}


def build_model(assessment: Assessment, *, named: bool = False) -> pm.Model:
    """The assessment as a `pm.Model`, for `pm.sample`, `pm.do`, `pm.observe` and `lbamodel.fit(model=...)`.

    Its observed variables are `survey`, `catch`, `lengths` and, with such data, `tags` and `increments`.
    Its outputs, each with a true gradient, are
    `mmb_at_mating` (t), `recruits` and `numbers_at_length` (crabs), and `f` and `natural_mortality` (per year).

    Args:
        assessment: A length-based assessment, from `lbamodel.load`.
        named: Give each scalar parameter, estimated or fixed, a variable of its own, such as `model["q_nmfs"]`.
            The log density is the same, but it takes longer to compile. Otherwise the estimated scalars are
            one vector, `parameter`, whose coordinates are their names.

    Example:
        >>> model = lbamodel.build_model(lbamodel.load("small"), named=True)
        >>> with model:
        ...     pm.Normal("expert", model["mmb_at_mating"][-1], 500, observed=7000)
    """
    groups = free_groups(require_length_based(assessment))
    model, recording, inputs = _bare_model(assessment, groups, named)
    years, last = list(assessment.years), assessment.years[:-1]
    model.add_coords(
        {
            BUILT_FROM: [assessment.model_sha256],
            "year": years,
            "recruit_year": years[1:],
            "sex": assessment.sexes,
            "crab_class": list(map(str, recording.classes)),
            "length_mm": assessment.edges_mm[:-1],
            "part": list(map(str, recording.parts)),
        }
    )
    outputs = (
        recording.mmb_t,
        recording.recruits,
        recording.numbers,
        recording.f,
        recording.natural_mortality(last),
    )
    for (name, dims), values in zip(OUTPUTS.items(), outputs, strict=True):
        pm.Deterministic(name, tensors(recording.tape, inputs, [values])[0], dims=dims, model=model)
    return model


def _bare_model(
    assessment: Assessment, groups: dict[str, list[str]], named: bool
) -> tuple[pm.Model, Recording, Any]:
    """The model without outputs, its recording and that tape's input."""
    coords = coordinates(assessment) | {dimension(group): names for group, names in groups.items()}
    with pm.Model(coords=coords) as model:
        names, variables = _priors(assessment, groups, named)
        model.add_coord(dimension(INPUTS), names)
        inputs = pm.Deterministic(INPUTS, pt.concatenate(variables), dims=dimension(INPUTS))
        recording = Recording(assessment, names)
        # PyMC differentiates a potential apart from the data, so a replay that they shared would run back twice.
        densities = recording.log_likelihood
        for name, penalty in recording.penalties.items():
            pm.Potential(name, tensors(recording.tape, inputs, [np.stack([penalty])])[0].sum())
        log_likelihoods = tensors(recording.tape, inputs, list(densities.values()))
        expected = tensors(
            recording.tape, inputs, [it for name in densities for it in recording.expected[name]]
        )
        for i, name in enumerate(densities):
            observed_variable(
                name, recording.observations[name], expected[2 * i : 2 * i + 2], log_likelihoods[i]
            )
    return model, recording, inputs


def _priors(assessment: Assessment, groups: dict[str, list[str]], named: bool) -> tuple[list[str], list[Any]]:
    """The names of the tape's inputs, and the vectors that hold them."""
    joint, names, vectors = JointPrior(assessment), [], []
    start, pooled = joint.start, None
    if fixed := [
        it for it in assessment.parameters if named and it.prior is None and it.can_vary and not it.same_as
    ]:
        names += [parameter.name for parameter in fixed]
        vectors.append(pt.stack([pm.Data(variable_name(it.name), np.float64(it.start)) for it in fixed]))
    for group, members in groups.items():
        rows = np.array([joint.names.index(name) for name in members])
        options: dict[str, Any] = {"default_transform": WithinBounds() if group == "parameter" else None}
        if group in POOLED_GROUPS:
            if pooled is None:
                pooled = replayed(joint.hierarchy(names), pt.concatenate(vectors) if vectors else np.empty(0))
            first = rows[0] - joint.plain + len(joint.pooled) * np.arange(3)
            options["moments"] = [pooled[data(i) : data(i + len(rows))] for i in first]
        if named and group == "parameter":
            each = [
                Priors(variable_name(joint.names[i]), data(joint.table[i]), data(start[i]), **options)
                for i in rows
            ]
            vectors.append(pt.stack(each))
        else:
            # With a known length, `pm.do` and `pm.observe` refuse values that would shift other parameters.
            options |= {"dims": dimension(group), "shape": len(rows)}
            vectors.append(Priors(group, data(joint.table[rows]), data(start[rows]), **options))
        names += members
    return names, vectors
