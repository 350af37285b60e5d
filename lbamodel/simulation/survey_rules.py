"""Rules that set the catch from abundance at the survey: state harvest strategies, and the former OFL."""

import numpy as np

from lbamodel.advice.state_strategy import Abundance, step_reached, total_allowable_catch
from lbamodel.assessment.advice_settings import HarvestStep, StateStrategy
from lbamodel.population.spawning import effective_spawners
from lbamodel.simulation.estimate import Estimate
from lbamodel.simulation.operating_model import OperatingModel
from lbamodel.simulation.settings import ByLength, Counted, StateRule


def _surveyed(estimate: Estimate) -> np.ndarray:
    """Crabs that the survey reports, [replicate, sex, shell, bin]."""
    outlook = estimate._outlook
    stock, traits = outlook.model.stock, outlook.model.traits
    alive = np.exp(-stock.natural_mortality * traits.survey_lag) * estimate._error[:, None]
    return outlook.numbers * (alive[:, :, None] * traits.survey_selectivity)[:, :, None]


def _mature(model: OperatingModel, numbers: np.ndarray) -> np.ndarray:
    return np.einsum("rshb,shb->rsb", numbers, model.stock.mature)


def former_ofl_t(estimate: Estimate, rate: float) -> np.ndarray:
    """A fixed share of the mature biomass of both sexes, all taken as retained males."""
    model = estimate._outlook.model
    biomass_t = np.einsum("rsb,sb->r", _mature(model, _surveyed(estimate)), model.stock.weight_t)
    rules = model.settings.rules
    if rules.former_ofl_max_f >= rules.max_f:
        return rate * biomass_t
    return np.minimum(rate * biomass_t, estimate.catch_t(rules.former_ofl_max_f))


class StateHarvest:
    """A harvest rate on mature males that rises with an index of the stock, capped by the legal males."""

    def __init__(self, model: OperatingModel, settings: StateRule) -> None:
        self.model, self.settings = model, settings
        self.mature_males = self._counted(settings.mature, model.stock.mature[0])
        self.legal_males = self._counted(settings.legal, model.stock.legal[0])
        self.years_above: np.ndarray | int = 0
        landed = [part.retained and part.sex == "male" for part in model.stock.parts]
        self.retained_selectivity = model.stock.selectivity[:, landed].sum(axis=1)
        # A sloped rate is applied to the males beforehand, and leaves only its threshold as a step.
        rates = [[settings.rates[0][0], 1.0]] if settings.sloped else settings.rates
        self.steps = StateStrategy(
            unit="t",
            steps=[HarvestStep(esb=level_t, rate=rate) for level_t, rate in rates],
            min_mature_females=1e6 * settings.minimum_females_million,
            min_tac=settings.minimum_tac_t,
            max_legal_rate=settings.legal_cap,
        )

    def _counted(self, counted: Counted, otherwise: np.ndarray) -> np.ndarray:
        large = otherwise if counted.from_mm is None else self.model.by_bin(ByLength(from_mm=counted.from_mm))
        return large * (1 - (1 - counted.old_shell) * self.model.traits.old_shell)

    def _index_t(self, mature: np.ndarray) -> np.ndarray:
        model, index = self.model, self.settings.index
        if index == "esb":
            ratio = self.settings.females_per_male or model.settings.spawning.females_per_male
            assert ratio
            ready = mature[:, 1] * model.traits.ready
            return effective_spawners(mature[:, 0], ready, model.stock.weight_t, model.by_bin(ratio)).female_t
        biomass_t = np.einsum("rsb,sb->rs", mature, model.stock.weight_t)
        return (
            biomass_t.sum(axis=1) if index == "total-mature" else biomass_t[:, int(index == "mature-females")]
        )

    def __call__(self, estimate: Estimate) -> np.ndarray:
        settings, stock = self.settings, self.model.stock
        numbers = _surveyed(estimate)
        mature = _mature(self.model, numbers)
        index_t, males = self._index_t(mature), np.einsum("rhb,hb->rb", numbers[:, 0], self.mature_males)
        selected = numbers[:, 0].sum(axis=1) * self.retained_selectivity
        mean_weight_t = np.maximum(selected @ stock.weight_t[0], 1e-300) / np.maximum(
            selected.sum(axis=1), 1e-300
        )
        crabs = (
            males @ stock.weight_t[0] / mean_weight_t if settings.rate_of == "biomass" else males.sum(axis=1)
        )
        if settings.sloped:
            crabs = crabs * np.interp(index_t, *np.transpose(settings.rates))
        legal = np.einsum("rhb,hb->r", numbers[:, 0], self.legal_males)
        seen = Abundance(index_t, mature[:, 1:].sum(axis=(1, 2)), crabs, legal, mean_weight_t)
        # The years before the first are taken to have been like it.
        before = settings.years_above_threshold if estimate.year == 1 else self.years_above
        self.years_above = (before + 1) * (step_reached(self.steps, index_t, seen.mature_females) > 0)
        return total_allowable_catch(self.steps, seen) * (self.years_above >= settings.years_above_threshold)
