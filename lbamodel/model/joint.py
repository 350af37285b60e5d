"""The joint density of an assessment's data and parameters, term by term, in the order of docs/model.md.

    ln p = survey + survey_numbers + catch + lengths        the likelihood
         + tags + increments + maturity
         + stated priors + yearly effects                   the priors
         + sex_ratio_penalty + smoothing_penalty            the penalties

To find                     Open
a term of the likelihood    observations/, where each has a file of its name
a stock's prior, as on Q    [parameters] in its assessment.toml; Bristol Bay's is data/bbrkc/assessment.toml
a default prior             assessment/parameters/catalogue.py; a curve's is with its form, in forms/curves/
the priors' densities       priors.py
deaths, molt and recruits   engine/steps/die.py, molt.py and recruit.py
M, molting, growth and F    rates.py, which gives those steps their rates; recording.py runs the years

The `pm.Model` (build.py), a fit (fitting/target.py) and the closed loop's refits (mse/full/density.py) all take
their terms from here. A *tape* is the list of the model's arithmetic, which is replayed for each gradient. A *traced*
value is an array whose arithmetic goes on that list: read it as NumPy.
"""

from collections.abc import Iterable, Mapping
from functools import cached_property

import numpy as np

from lbamodel.assessment.assessment import Assessment
from lbamodel.engine.density import RecordedDensity
from lbamodel.engine.routine import Routine
from lbamodel.engine.tape import Tape, Traced
from lbamodel.forms.form import Values
from lbamodel.model.observations import Expected, Observations
from lbamodel.model.observations.catch import Catch
from lbamodel.model.observations.increments import Increments
from lbamodel.model.observations.lengths import Lengths
from lbamodel.model.observations.maturity import Maturity
from lbamodel.model.observations.survey import Survey
from lbamodel.model.observations.survey_numbers import NumbersBySize
from lbamodel.model.observations.tags import Tags
from lbamodel.model.penalties import sex_ratio_penalty, smoothing_penalty
from lbamodel.model.priors import JointPrior
from lbamodel.model.recording import Recording


def observations_of(assessment: Assessment) -> dict[str, Observations]:
    """The terms of the likelihood. Each class says what is expected of its data, and how they scatter about that."""
    observed: dict[str, Observations] = {}
    if assessment.surveys:
        observed["survey"] = Survey(assessment)  # lognormal about Q * selectivity * crabs
    if assessment.survey_numbers:
        observed["survey_numbers"] = NumbersBySize(assessment)  # likewise, in each bin and shell
    if assessment.catches:
        observed["catch"] = Catch(assessment)  # lognormal about the crabs caught, before handling mortality
    if assessment.lengths:
        observed["lengths"] = Lengths(
            assessment
        )  # by default, multinomial about the proportions seen or caught
    if assessment.tags:
        observed["tags"] = Tags(assessment)  # multinomial about the sizes after growth
    if assessment.increments:
        observed["increments"] = Increments(assessment)  # lognormal or gamma about the mean increment
    if assessment.maturity:
        observed["maturity"] = Maturity(assessment)  # binomial about the share mature at size
    return observed


class JointDensity(Recording):
    """Each term is recorded on the population's tape when it is first asked for, with all its constants."""

    @cached_property
    def observations(self) -> dict[str, Observations]:
        return observations_of(self.assessment)

    @cached_property
    def expected(self) -> dict[str, Expected]:
        return {name: observed.expected(self) for name, observed in self.observations.items()}

    def likelihood_of(self, data: Mapping[str, np.ndarray], tape: Tape) -> dict[str, Traced]:
        """The log density of each record of any data, on this model's tape or on a fork of it."""
        return {
            name: tape.trace(observed.log_density(data[name], self.expected[name].on(tape)))
            for name, observed in self.observations.items()
        }

    @cached_property
    def log_likelihood(self) -> dict[str, Traced]:
        """That of the assessment's own data."""
        data = {name: observed.values for name, observed in self.observations.items()}
        return self.likelihood_of(data, self.tape)

    @cached_property
    def prior(self) -> JointPrior:
        """The stated priors, such as that on Q, are the rows of its table."""
        return JointPrior(self.assessment)

    @cached_property
    def yearly_effects(self) -> Values:
        """Recruits, pooled Fs and process errors are normal, given the means and SDs that they share."""
        return self.prior.effect_log_densities(self.parameters)

    @cached_property
    def penalties(self) -> dict[str, Values]:
        """Those that the settings leave at 0 are absent."""
        penalties = {
            "sex_ratio_penalty": sex_ratio_penalty(self.processes),
            "smoothing_penalty": smoothing_penalty(self.processes),
        }
        return {name: penalty for name, penalty in penalties.items() if penalty is not None}

    def total(self, likelihood: Iterable[Values]) -> RecordedDensity:
        """The priors, the penalties and this likelihood together, as a function of the estimated parameters."""
        stated_priors = self.prior.stated_log_densities(self.parameters)
        terms = [stated_priors, self.yearly_effects, *self.penalties.values(), *likelihood]
        summed = self.tape.trace([self.tape.trace(term).sum() for term in terms]).sum()
        return RecordedDensity(Routine(self.tape, summed))
