"""The log-posterior of one year's assessment, for any simulated data."""

import numpy as np

from lbamodel.assessment.data.growth_data import Increment
from lbamodel.engine.replay import Repeated, program_for
from lbamodel.engine.tape import Traced
from lbamodel.fitting.hierarchies import hierarchies_of
from lbamodel.fitting.target import ONE, Target
from lbamodel.model.observations import Expected, Lengths, Observations
from lbamodel.model.parameters import Parameters
from lbamodel.mse.full.future import needs_open_season
from lbamodel.mse.full.models import YearModel
from lbamodel.mse.full.true_stock import Data

# Takes no crabs that count, and yet leaves the closed season's records, which count for nothing, finite.
_NEARLY_CLOSED = -30.0


class YearDensity(Target):
    """`use` gives it data. The population and its predictions are recorded once, and only the likelihood anew.

    A closed season keeps its ln F, which then follows its prior and touches nothing else. So the parameters are
    the same whatever has happened, and the posterior of the others is that of the assessment with the closure.
    """

    def __init__(self, model: YearModel, truth: YearModel) -> None:
        self.year_model, prior, recording = model, model.prior, model.recording
        self._set_up(prior)
        self.hierarchies = hierarchies_of(self)
        self._expected, self._observations = recording.expected, recording.observations
        self._without_data = recording.tape.trace(sum(recording.penalties.values(), 0.0))
        # On a tape of its own, since it must see a closed season's ln F as it is.
        parameters = Parameters(self.assessment, self.names)
        self._pooled_prior = Repeated(
            program_for(parameters.tape, prior.pooled_log_density(parameters)), prior.start
        )
        self._recorded = recording.tape.fork()
        self._shape: object = None
        true = truth.recording.observations
        self._sources = {name: _within(it, true[name]) for name, it in self._observations.items()}
        self._claimed = {
            name: _claimed(it, true[name], *self._sources[name]) for name, it in self._observations.items()
        }
        self._fishery_years = {
            name: np.array([it.year * needs_open_season(self.assessment, it) for it in observed.records])
            for name, observed in self._observations.items()
        }

    def use(self, data: Data | None) -> None:
        """With None, the assessment's own data."""
        tape, closed = self._recorded.fork(), data.closed if data else []
        total = Traced(tape, self._without_data.addresses)
        for name, observations in self._observations.items():
            values = observations.values
            if data:
                values = data.values[name][np.ix_(*self._sources[name])] * self._claimed[name]
            expected = (
                Traced(tape, it.addresses) if isinstance(it, Traced) else it for it in self._expected[name]
            )
            densities = tape.trace(observations.log_density(values, Expected(*expected)))
            total = total + (densities * (1.0 - np.isin(self._fishery_years[name], closed))).sum()
        # Other data nearly always change the constants alone.
        if (shape := (tape.instructions, tape.copies)) != self._shape:
            self._shape, self._program = shape, program_for(tape, total)
        self._tape = Repeated(
            self._program._replace(constants=np.array(tape.constants)), self.year_model.prior.start
        )
        self.closed_rates = np.array(self.year_model.directed_rates(closed), dtype=int)

    def _on_tape(self, values: np.ndarray) -> tuple[float, np.ndarray]:
        pooled = self._pooled_prior(values)[0]
        values[self.closed_rates] = _NEARLY_CLOSED
        total, gradient = super()._on_tape(values)
        gradient[self.closed_rates] = 0
        return total + pooled, gradient + self._pooled_prior.gradient(ONE)


def _within(own: Observations, true: Observations) -> list[list[int]]:
    """Along each axis, where the assessor's values lie among the truth's."""

    def labels(observations: Observations) -> list[list[object]]:
        if isinstance(observations.records[0], Increment):
            return [[it.row for it in observations.records]]
        return [list(it) for it in observations.coordinates.values()]

    places = [{label: i for i, label in enumerate(axis)} for axis in labels(true)]
    return [[place[label] for label in axis] for axis, place in zip(labels(own), places, strict=True)]


def _claimed(own: Observations, true: Observations, rows: list[int], *_: list[int]) -> np.ndarray | float:
    """An assessor that gives a sample k times its true size claims k times the crabs drawn."""
    if isinstance(own, Lengths) and isinstance(true, Lengths):
        return (own.sample_size / true.sample_size[rows])[:, None]
    return (own.values.sum(axis=1) / true.values[rows].sum(axis=1))[:, None] if own.values.ndim == 2 else 1.0
