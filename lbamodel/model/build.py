"""An assessment as an ordinary PyMC model, with a variable for each term of joint.py."""

from functools import partial
from typing import Any

from lbamodel.support.cache import use_for_pytensor

use_for_pytensor()

import numpy as np  # noqa: E402
import pymc as pm  # noqa: E402
import pytensor.tensor as pt  # noqa: E402

from lbamodel.assessment.assessment import Assessment  # noqa: E402
from lbamodel.assessment.loading import require_length_based  # noqa: E402
from lbamodel.engine.tape import Traced  # noqa: E402
from lbamodel.model.distributions import (  # noqa: E402
    StatedPriors,
    WithinBounds,
    YearlyEffects,
    observed_variable,
    replayed,
    tensors,
)
from lbamodel.model.joint import JointDensity  # noqa: E402
from lbamodel.model.labels import coordinates, dimension, variable_name  # noqa: E402
from lbamodel.model.parameters import POOLED_GROUPS, free_groups  # noqa: E402
from lbamodel.model.priors import EffectPrior, JointPrior  # noqa: E402

# The vector of all that the model's tape is given.
INPUTS = "parameter_values"
LIKELIHOOD = "log_likelihood"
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

    Its observed variables are those of `survey`, `survey_numbers`, `catch`, `lengths`, `tags`, `increments`
    and `maturity` that it has data for.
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
    assessment = require_length_based(assessment)
    with pm.Model(coords=coordinates(assessment) | {BUILT_FROM: [assessment.model_sha256]}) as model:
        names, vectors = _priors(assessment, named)
        model.add_coord(dimension(INPUTS), names)
        inputs = pm.Deterministic(INPUTS, pt.concatenate(vectors), dims=dimension(INPUTS))
        joint = JointDensity(assessment, names)

        # PyMC differentiates a potential apart from the data, so a replay that they shared would run back twice.
        for name, penalty in joint.penalties.items():
            pm.Potential(name, tensors(joint.tape, inputs, [np.stack([penalty])])[0].sum())
        log_likelihoods = tensors(joint.tape, inputs, list(joint.log_likelihood.values()), LIKELIHOOD)
        expected = tensors(joint.tape, inputs, [field for pair in joint.expected.values() for field in pair])
        for i, (name, observations) in enumerate(joint.observations.items()):
            observed_variable(name, observations, expected[2 * i : 2 * i + 2], log_likelihoods[i])

        model.add_coords(
            {
                "year": list(assessment.years),
                "recruit_year": list(assessment.years[1:]),
                "sex": assessment.sexes,
                "crab_class": list(map(str, joint.classes)),
                "length_mm": assessment.edges_mm[:-1],
                "part": list(map(str, joint.parts)),
            }
        )
        for name, values in outputs_of(joint).items():
            pm.Deterministic(name, tensors(joint.tape, inputs, [values], name)[0], dims=OUTPUTS[name])
    return model


def outputs_of(joint: JointDensity) -> dict[str, Traced]:
    return {
        "mmb_at_mating": joint.mmb_t,
        "recruits": joint.recruits,
        "numbers_at_length": joint.numbers,
        "f": joint.f,
        "natural_mortality": joint.natural_mortality(joint.fishing_years),
    }


def _priors(assessment: Assessment, named: bool) -> tuple[list[str], list[Any]]:
    """Add the parameters to the model. Returns the names of the tape's inputs, and the vectors that hold them.

    Their priors are constants, since PyMC takes a shared variable that it does not know for data that have changed.
    """
    prior, groups = JointPrior(assessment), free_groups(assessment)
    names, vectors = [], []
    fixed = [
        parameter
        for parameter in assessment.parameters
        if parameter.prior is None and parameter.can_vary and not parameter.same_as
    ]
    if named and fixed:
        names += [parameter.name for parameter in fixed]
        data = [pm.Data(variable_name(parameter.name), np.float64(parameter.start)) for parameter in fixed]
        vectors.append(pt.stack(data))

    def labelled(group: str) -> dict[str, Any]:
        # With a known length, `pm.do` and `pm.observe` refuse values that would shift other parameters.
        return {"dims": dimension(group), "shape": len(groups[group])}

    for group in [group for group in groups if group not in POOLED_GROUPS]:
        rows = [prior.names.index(name) for name in groups[group]]
        transform = WithinBounds() if group == "parameter" else None
        stated = partial(StatedPriors, default_transform=transform)
        if named and group == "parameter":
            scalars = [stated(variable_name(prior.names[i]), prior.table[i], prior.start[i]) for i in rows]
            vectors.append(pt.stack(scalars))
        else:
            vectors.append(stated(group, prior.table[rows], prior.start[rows], **labelled(group)))
        names += groups[group]

    if prior.effects:
        given = pt.concatenate(vectors) if vectors else np.empty(0)
        fields = replayed(prior.effect_prior_program(names), given, held_as=pt.as_tensor).reshape((3, -1))
    for group in [group for group in groups if group in POOLED_GROUPS]:
        first = prior.names.index(groups[group][0]) - prior.plain
        effects = slice(first, first + len(groups[group]))
        effect_prior = EffectPrior(*(fields[i, effects] for i in range(3)))
        vectors.append(
            YearlyEffects(group, effect_prior, prior.start[prior.plain :][effects], **labelled(group))
        )
        names += groups[group]
    return names, vectors
