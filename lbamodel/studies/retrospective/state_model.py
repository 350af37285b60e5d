"""A retrospective of the State's own model: what each year's data would have told the managers."""

from collections.abc import Sequence
from typing import Annotated, TypedDict

import numpy as np

from lbamodel.advice.alaska.decision import decide, on_record
from lbamodel.advice.alaska.strategy import REPORTED, total_allowable_catch
from lbamodel.advice.alaska.summary import Decision
from lbamodel.advice.alaska.surveyed import has_survey, strategy_of, surveyed, surveyed_by_year
from lbamodel.assessment.assessment import Assessment
from lbamodel.sampler.convergence import Verdict
from lbamodel.studies.retrospective.hindcast import Forecast, forecast_ahead, skill
from lbamodel.studies.retrospective.revisions import Hindcast
from lbamodel.studies.retrospective.sigma_b import SigmaB
from lbamodel.studies.retrospective.year_fits import FEW_DRAWS
from lbamodel.studies.running import fits
from lbamodel.studies.running.jobs import Job, Outcome
from lbamodel.studies.running.runner import Runner
from lbamodel.support.schema_notes import about


class StatePeel(TypedDict):
    terminal_year: int
    convergence: Verdict
    decision: Decision
    p_closed: float
    has_survey: bool
    series: dict[str, np.ndarray]  # each of REPORTED, as [quantile, year] at 2.5%, 50% and 97.5%
    forecasts: list[Forecast]  # of the next year's surveys


class SeasonRow(fits.Standing):
    """One season's advice from the data to that year, in posterior medians. A fit that failed has nulls."""

    year: Annotated[int, about("The terminal year, in which the season begins.")]
    p_closed: Annotated[float | None, about("The chance that the true stock called for a closure.")]
    tac_t: Annotated[float | None, about("The TAC, which is 0 in a closure.", "t")]
    has_survey: Annotated[bool | None, about("Whether that year had a survey.")]
    tac_if_open_t: Annotated[float | None, about("The TAC, were no threshold to close the fishery.", "t")]
    rate_if_open: Annotated[float | None, about("The harvest rate of mature males behind that.")]
    tac_set_t: Annotated[float | None, about("The TAC that was set, from past_specifications.csv.", "t")]
    mature_males: Annotated[float | None, about("Mature males.", "crabs")]
    legal_males: Annotated[float | None, about("Legal males.", "crabs")]
    mature_females: Annotated[float | None, about("Mature females.", "crabs")]
    esb_t: Annotated[float | None, about("Effective spawning biomass.", "t")]


class StateRetroSummary(fits.Heading):
    """`lbamodel retro`, for the State's own model."""

    approximate: Annotated[bool, about("Each fit is a normal approximation.")]
    state_strategy: Annotated[
        list[SeasonRow], about("The full fit, and then the peels from the latest back.")
    ]
    mohns_rho: Annotated[dict[str, float | None], about("Of the four estimates in a peel's terminal year.")]
    hindcast: Hindcast
    sigma_b: Annotated[SigmaB, about("Always withheld, since there is no OFL.")]
    convergence: fits.StudyVerdict


def run_state_peels(
    runner: Runner, peels: Sequence[Assessment], effort: fits.Effort
) -> list[Outcome[StatePeel]]:
    """The full fit, then the peels from the latest back. `peels` are as `peeled` gives them."""
    jobs = [
        Job(
            f"data to {peel.terminal_year}",
            fit_state_year,
            {"assessment": peel, "following": list(peels[i + 1 : i + 2]), "effort": effort},
            fits.cost_of(effort.get("mode_only", False)),
        )
        for i, peel in enumerate(peels)
    ]
    return runner.run(jobs[::-1], "Fitting the full data and each peel")


def fit_state_year(
    seed: int, assessment: Assessment, following: list[Assessment], effort: fits.Effort
) -> StatePeel:
    posterior = fits.sample(assessment, seed, effort)
    strategy, seen = strategy_of(posterior.state), surveyed(posterior.state)
    ahead = forecast_ahead(posterior.draws, following, np.random.default_rng([seed, 1]), FEW_DRAWS)
    return {
        "terminal_year": assessment.terminal_year,
        "convergence": posterior.summary["convergence"],
        "decision": decide(strategy, seen),
        "p_closed": float(np.mean(total_allowable_catch(strategy, seen) == 0)),
        "has_survey": has_survey(assessment),
        "series": {name: fits.interval(draws) for name, draws in surveyed_by_year(posterior.state).items()},
        "forecasts": ahead[0]["forecasts"] if ahead else [],
    }


def summarise_state_peels(
    heading: fits.Heading, assessment: Assessment, outcomes: Sequence[Outcome[StatePeel]]
) -> StateRetroSummary:
    rows = [
        _row(assessment, assessment.terminal_year - back, outcome) for back, outcome in enumerate(outcomes)
    ]
    full, *peels = (outcome.result for outcome in outcomes)
    forecasts: list[Forecast] = [
        {**forecast, "converged": row["converged"]}
        for row, peel in zip(rows[:0:-1], peels[::-1], strict=True)
        for forecast in (peel["forecasts"] if peel else [])
    ]
    return {
        **heading,
        "approximate": heading["provenance"]["mode_only"],
        "state_strategy": rows,
        "mohns_rho": {name: _mohns_rho(name, full, [peel for peel in peels if peel]) for name in REPORTED},
        "hindcast": {"skill": skill(forecasts), "forecasts": forecasts},
        "sigma_b": {"estimate": None, "withheld": "it is of the State's own model, which gives no OFL"},
        "convergence": fits.verdict(zip([outcome.name for outcome in outcomes], rows, strict=True)),
    }


def _row(assessment: Assessment, year: int, outcome: Outcome[StatePeel]) -> SeasonRow:
    fit = outcome.result

    def median(name: str) -> float | None:
        return float(fit["series"][name][1, -1]) if fit else None

    return {
        "year": year,
        "p_closed": fit["p_closed"] if fit else None,
        "tac_t": fit["decision"]["tac_t"] if fit else None,
        "tac_if_open_t": fit["decision"]["tac_if_open_t"] if fit else None,
        "rate_if_open": fit["decision"]["rate_if_open"] if fit else None,
        "tac_set_t": on_record(assessment, year, "tac_t"),
        "has_survey": fit["has_survey"] if fit else None,
        "mature_males": median("mature_males"),
        "legal_males": median("legal_males"),
        "mature_females": median("mature_females"),
        "esb_t": median("esb_t"),
        **fits.standing(outcome),
    }


def _mohns_rho(name: str, full: StatePeel | None, peels: Sequence[StatePeel]) -> float | None:
    """The mean over peels of (peel - full fit) / full fit, in the peel's terminal year."""
    if not full or not peels:
        return None
    hindsight, medians = full["series"][name][1], [peel["series"][name][1] for peel in peels]
    return float(np.mean([by_year[-1] / hindsight[len(by_year) - 1] - 1 for by_year in medians]))
