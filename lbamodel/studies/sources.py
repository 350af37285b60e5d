"""How well a fit matches each of its data sources."""

import hashlib
import json
from typing import Any

import numpy as np

from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.weights import likelihood_powers
from lbamodel.model.draws import Draws

KINDS = {
    "survey": "surveys",
    "survey_numbers": "survey_numbers",
    "catch": "catches",
    "lengths": "lengths",
    "tags": "tags",
    "increments": "increments",
    "maturity": "maturity",
}


def by_source(draws: Draws) -> dict[str, float]:
    """The mean over draws of each series' log-likelihood, under names such as "survey: trawl"."""
    totals: dict[str, float] = {}
    for kind, densities in draws.log_likelihood().items():
        for record, value in zip(draws.model.observations[kind].records, densities.mean(axis=0), strict=True):
            name = f"{kind}: {record.series}"
            if not record.ghost:
                totals[name] = totals.get(name, 0.0) + float(value)
    return totals


def data_fingerprints(assessment: Assessment) -> dict[str, str]:
    """Of each series' observed values. Likelihoods of different values cannot be compared.

    A stated error is part of the model; but a sample size is part of the data, since it makes the counts.
    So is a weight that is a power on the likelihood, which is then no density.
    """
    described, powers = assessment.describe(), likelihood_powers(assessment)
    observed: dict[str, list[Any]] = {}
    for kind, records in KINDS.items():
        for record, plain in zip(getattr(assessment, records), described.get(records, []), strict=True):
            if record.ghost:
                continue
            values = {key: value for key, value in plain.items() if key not in ("cv", "sd", "added_crabs")}
            if kind in ("survey", "survey_numbers", "catch") and (
                power := powers.get(getattr(record, "survey", record.series))
            ):
                values["power"] = power
            if kind == "maturity":
                values["weight"] = assessment.settings.maturity_data.weight
            observed.setdefault(f"{kind}: {record.series}", []).append(_rounded(values))
    return {
        name: hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()
        for name, values in observed.items()
    }


def _rounded(value: Any) -> Any:
    """A table that was saved and read again may differ in its last digits."""
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_rounded(item) for item in value]
    return float(np.float32(value)) if isinstance(value, int | float) else value


def differing_series(first: dict[str, str], second: dict[str, str]) -> list[str]:
    return [name for name in first | second if first.get(name) != second.get(name)]
