"""An assessment as an ordinary PyMC model."""

from typing import Any

import numpy as np

from lbamodel.cache import compile_lock, use_for_pytensor

use_for_pytensor()

import pymc as pm  # noqa: E402
import pytensor  # noqa: E402
import pytensor.tensor as pt  # noqa: E402

from lbamodel.assessment.assessment import Assessment  # noqa: E402
from lbamodel.assessment.loading import require_length_based  # noqa: E402
from lbamodel.model.cells import LengthCells  # noqa: E402
from lbamodel.model.distributions import LengthSamples, Priors, WithinBounds  # noqa: E402
from lbamodel.model.labels import coordinates, dimension, output_positions  # noqa: E402
from lbamodel.model.length_likelihood import log_coefficient  # noqa: E402
from lbamodel.model.ops import Predict  # noqa: E402
from lbamodel.model.prior_table import parameter_table  # noqa: E402
from lbamodel.model.processes import free_names  # noqa: E402
from lbamodel.model.structure import wire  # noqa: E402


def _data(values: Any) -> Any:
    """Shared, never constant: constants are compiled in, and each scenario would then compile anew."""
    return pytensor.shared(np.array(values, order="C"))


def build_model(assessment: Assessment) -> pm.Model:
    """The assessment as a `pm.Model`, for `pm.sample`, `pm.do` and the rest of PyMC.

    Its free variables are vectors whose coordinates are the parameters' names. Its observed variables are
    `survey`, `catch` and `lengths`, and `mmb_at_mating` is in t.
    """
    require_length_based(assessment)
    cells = LengthCells(assessment)
    with compile_lock():
        coefficients = [log_coefficient(counts) for counts in cells.counts]
    with pm.Model(coords=coordinates(assessment)) as model:
        parameters = pt.concatenate(_priors(assessment))
        vector, proportions, *_ = Predict()(parameters, *map(_data, wire(assessment).structure))
        output = {name: vector[_data(where)] for name, where in output_positions(assessment).items()}
        pm.Deterministic("mmb_at_mating", pt.exp(output["log_mmb"]), dims="fishing_year")
        if assessment.settings.population.sex_ratio_weight:
            pm.Potential("sex_ratio_penalty", output["penalty"].sum())
        estimates = _data([estimate.value for estimate in assessment.surveys])
        pm.LogNormal(
            "survey", output["log_survey"], output["survey_sd"], observed=estimates, dims="survey_estimate"
        )
        catches = _data([catch.value for catch in assessment.catches])
        pm.LogNormal("catch", output["log_catch"], output["catch_sd"], observed=catches, dims="catch_record")
        LengthSamples(
            "lengths",
            proportions,
            output["dirichlet_weight"],
            *map(_data, (cells.form, cells.weight, cells.counts, coefficients, cells.variance_floor)),
            observed=_data(cells.counts),
            dims=("length_sample", "length_cell"),
        )
    return model


def _priors(assessment: Assessment) -> list[Any]:
    by_name: dict[str, Any] = {parameter.name: parameter for parameter in assessment.parameters}
    variables: dict[str, Any] = {}
    groups = free_names(assessment)

    def hyperparameter(names: list[str]) -> Any:
        """Estimated or fixed, it is picked from one vector, so that both compile alike."""
        known = [*groups.get("parameter", []), *names]
        values = _data([by_name[name].start for name in names])
        if "parameter" in variables:
            values = pt.concatenate([variables["parameter"], values])
        return values[_data([known.index(name) for name in names])]

    for group, names in groups.items():
        priors, start = [by_name[name].prior for name in names], [by_name[name].start for name in names]
        if group in ("log_recruits", "log_female_ratio"):
            mean, sd = hyperparameter([p.mean for p in priors]), hyperparameter([p.sd for p in priors])
            variables[group] = pm.Normal(group, mean, sd, dims=dimension(group))
        else:
            transform = WithinBounds() if group == "parameter" else None
            table = _data(parameter_table([by_name[name] for name in names]))
            variables[group] = Priors(
                group, table, _data(start), dims=dimension(group), default_transform=transform
            )
    return list(variables.values())
