"""Rules that set the catch from abundance at the survey: state harvest strategies, and the former OFL."""

import numpy as np

from lbamodel.advice.alaska.strategy import (
    Abundance,
    mean_weight_t,
    step_reached,
    total_allowable_catch,
    with_female_weights,
)
from lbamodel.advice.control_rule import Limit
from lbamodel.assessment.settings.state import HarvestStep, StateStrategy
from lbamodel.mse.estimate import Estimate
from lbamodel.mse.operating_model import OperatingModel
from lbamodel.mse.settings import ByLength, Counted, StateRule
from lbamodel.population.spawning import effective_spawning_biomass
from lbamodel.population.stock import tally


def _surveyed(estimate: Estimate) -> np.ndarray:
    """Crabs that the survey reports, [replicate, class, bin]."""
    outlook = estimate._outlook
    stock, traits = outlook.model.stock, outlook.model.traits
    seen = np.exp(-stock.natural_mortality * traits.survey_lag) * traits.survey_selectivity
    return outlook.numbers * seen * np.reshape(outlook.error, (-1, 1, 1))


def former_ofl(estimate: Estimate, rate: float) -> Limit:
    """A fixed share of the mature biomass of both sexes, all taken as retained males."""
    model = estimate._outlook.model
    biomass_t = tally(_surveyed(estimate), model.stock.mature * model.stock.weight_t)
    rules = model.settings.rules
    return Limit(rules.former_ofl_max_f if rules.former_ofl_max_f < rules.max_f else None, rate * biomass_t)


class StateHarvest:
    """A harvest rate on mature males that rises with an index of the stock, capped by the legal males."""

    def __init__(self, model: OperatingModel, settings: StateRule) -> None:
        self.model, self.settings = model, settings
        self.mature_males = self._counted(settings.mature, model.stock.mature)
        self.legal_males = self._counted(settings.legal, model.stock.legal)
        self.years_above: np.ndarray | int = 0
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
        among = self.model.stock.among
        return large * (among("male", "new") + counted.old_shell * among("male", "old"))

    def _index_t(self, numbers: np.ndarray) -> np.ndarray:
        model, stock, index = self.model, self.model.stock, self.settings.index
        if index == "esb":
            ratio = self.settings.females_per_male or model.settings.spawning.females_per_male
            assert ratio
            weighed = with_female_weights(stock, self.settings.female_grams)
            return effective_spawning_biomass(weighed, numbers, model.by_bin(ratio), model.traits.ready)
        sex = {"total-mature": "both", "mature-females": "female"}.get(index, "male")
        return tally(numbers, stock.among(sex) * stock.mature * stock.weight_t)

    def __call__(self, estimate: Estimate) -> np.ndarray:
        settings, stock = self.settings, self.model.stock
        numbers = _surveyed(estimate)
        index_t, weight_t = self._index_t(numbers), mean_weight_t(stock, numbers, settings.mean_weight)
        crabs = tally(numbers, self.mature_males)
        if settings.rate_of == "biomass":
            crabs = tally(numbers, self.mature_males * stock.weight_t) / weight_t
        if settings.sloped:
            crabs = crabs * np.interp(index_t, *np.transpose(settings.rates))
        females = tally(numbers, stock.among("female") * stock.mature)
        seen = Abundance(index_t, females, crabs, tally(numbers, self.legal_males), weight_t)
        # The years before the first are taken to have been like it.
        before = settings.years_above_threshold if estimate.year == 1 else self.years_above
        self.years_above = (before + 1) * (step_reached(self.steps, index_t, seen.mature_females) > 0)
        return total_allowable_catch(self.steps, seen) * (self.years_above >= settings.years_above_threshold)
