"""The weight of an index or a catch, which makes each observation count as that many."""

from typing import NamedTuple, Protocol

from lbamodel.assessment.data.fleets import Catch
from lbamodel.assessment.data.survey_numbers import SurveyNumbers
from lbamodel.assessment.data.surveys import SurveyEstimate
from lbamodel.assessment.settings.length_based import Settings
from lbamodel.forms.priors import Parameter
from lbamodel.forms.variation import Variation


class Weighted(Protocol):
    """The parts of an `Assessment` that the weights depend on."""

    @property
    def settings(self) -> Settings: ...
    @property
    def surveys(self) -> list[SurveyEstimate]: ...
    @property
    def survey_numbers(self) -> list[SurveyNumbers]: ...
    @property
    def catches(self) -> list[Catch]: ...
    @property
    def parameters(self) -> list[Parameter]: ...
    @property
    def variations(self) -> list[Variation]: ...


class Weight(NamedTuple):
    """It multiplies the whole log-likelihood.

    With a known SD that is the same as dividing the variance, which keeps the likelihood a distribution. An
    estimated SD would grow to undo such a division, so there the weight is a power of the likelihood.
    """

    value: float = 1.0
    sd_is_estimated: bool = False

    @property
    def variance_divisor(self) -> float:
        return 1.0 if self.sd_is_estimated else self.value

    @property
    def power(self) -> float:
        return self.value if self.sd_is_estimated else 1.0


def survey_weights(assessment: Weighted) -> list[Weight]:
    estimated, surveys = _estimated(assessment), assessment.settings.surveys
    return [
        Weight()
        if estimate.ghost
        else Weight(surveys[estimate.survey].weight, f"extra_sd_{estimate.survey}" in estimated)
        for estimate in assessment.surveys
    ]


def numbers_weights(assessment: Weighted) -> list[Weight]:
    estimated, surveys = _estimated(assessment), assessment.settings.surveys
    return [
        Weight() if record.ghost else Weight(surveys[record.survey].weight, record.sd_parameter in estimated)
        for record in assessment.survey_numbers
    ]


def catch_weights(assessment: Weighted) -> list[Weight]:
    estimated, weights = _estimated(assessment), []
    for catch in assessment.catches:
        given = assessment.settings.fleets[catch.fleet].catch_weight
        value = given.get(f"{catch.part}_{catch.sex}", given.get(catch.part, 1.0))
        weights.append(Weight(value, catch.sd is None and catch.sd_parameter in estimated))
    return weights


def likelihood_powers(assessment: Weighted) -> dict[str, float]:
    """Of each series that has both a weight and an estimated SD."""
    series = [estimate.survey for estimate in assessment.surveys]
    series += [catch.series for catch in assessment.catches]
    series += [record.survey for record in assessment.survey_numbers]
    weights = [*survey_weights(assessment), *catch_weights(assessment), *numbers_weights(assessment)]
    return {name: weight.power for name, weight in zip(series, weights, strict=True) if weight.power != 1}


def _estimated(assessment: Weighted) -> set[str]:
    """The parameters that are estimated, follow one that is, or vary by an amount that may be."""
    free = {parameter.name for parameter in assessment.parameters if parameter.prior is not None}
    tied = {parameter.name for parameter in assessment.parameters if parameter.same_as in free}
    return free | tied | {target for variation in assessment.variations for target in variation.targets}
