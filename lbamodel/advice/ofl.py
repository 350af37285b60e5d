"""Reference points and the overfishing level, for every draw."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lbamodel.advice.abc import abc_summary, buffer_table
from lbamodel.advice.control_rule import solve_rule, status
from lbamodel.advice.state import State
from lbamodel.assessment.years import label
from lbamodel.population.equilibrium import f_at_spr, unfished_mmb_per_recruit
from lbamodel.population.solve import MAX_F
from lbamodel.population.stock import fish

# The share of unfished MMB per recruit that defines Tier 3.
TARGET_SPR = 0.35


@dataclass(frozen=True)
class Advice:
    """`quantities` holds a vector of draws for each key of the summary's "quantities"."""

    state: State
    quantities: dict[str, np.ndarray]
    dead_t: np.ndarray  # [draw, part]: the OFL, split

    @property
    def ratio(self) -> np.ndarray:
        return self.quantities["mmb_t"] / self.quantities["bmsy_t"]

    def summary(self) -> dict[str, Any]:
        assessment, ofl = self.state.assessment, self.quantities["ofl_t"]
        settings = assessment.settings.advice
        statuses = status(self.ratio, self.quantities["f_ofl"], settings.beta)
        last_mmb = self.state.draws.history.mmb_t[:, -1]
        return {
            "season": assessment.season,
            "tier": settings.tier,
            "status": str(status(np.median(self.ratio), np.median(self.quantities["f_ofl"]), settings.beta)),
            "quantities": {name: describe(draws) for name, draws in self.quantities.items()},
            "abc": abc_summary(ofl, settings.pstar, settings.sigma_b, settings.buffer),
            "buffers": buffer_table(ofl, settings.sigma_b),
            "chances": {
                **{f"status_{letter}": float(np.mean(statuses == letter)) for letter in "abc"},
                "overfished": float(np.mean(last_mmb < self.quantities["bmsy_t"] / 2)),
            },
            "mmb_over_bmsy": describe(self.ratio),
            "last_mating": {"year": assessment.terminal_year - 1, "mmb_t": describe(last_mmb)},
            "bmsy_years": label(assessment.window("recruitment_years")),
            "ofl_parts": [
                {
                    "fleet": p.fleet,
                    "sex": p.sex,
                    "part": "retained" if p.retained else "discarded",
                    "ofl_t": describe(t),
                }
                for p, t in zip(self.state.stock.parts, self.dead_t.T, strict=True)
            ],
            "advice_warnings": list(self._warnings()),
        }

    def _warnings(self) -> list[str]:
        messages = {
            "no F brings MMB per recruit down to 35%, so F35% is set to the search limit": MAX_F,
            "bycatch alone leaves less than 35% of MMB per recruit, so F35% is 0": 0,
        }
        shares = {message: np.mean(self.quantities["f35"] == f) for message, f in messages.items()}
        return [f"In {share:.1%} of draws {message}." for message, share in shares.items() if share]


def describe(draws: np.ndarray) -> dict[str, float]:
    low, median, high = np.quantile(draws, [0.025, 0.5, 0.975]).tolist()
    sd = float(np.std(draws, ddof=1)) if np.size(draws) > 1 else 0.0
    return {"median": median, "mean": float(np.mean(draws)), "sd": sd, "q025": low, "q975": high}


def advise(state: State) -> Advice:
    """Tier 3: F* is F35% and B_MSY is B35%. The OFL is the dead catch of every fleet and both sexes."""
    stock, settings = state.stock, state.assessment.settings.advice
    f35 = f_at_spr(stock, TARGET_SPR)
    b35 = TARGET_SPR * unfished_mmb_per_recruit(stock) * state.mean_recruits[:, 0]
    f_ofl = solve_rule(stock, state.numbers, f35, b35, settings.alpha, settings.beta)
    season = fish(stock, state.numbers, f_ofl)
    quantities = {
        "ofl_t": season.dead_t.sum(axis=1),
        "f_ofl": f_ofl,
        "mmb_t": season.mmb_t,
        "bmsy_t": b35,
        "b35_t": b35,
        "f35": f35,
        "f40": f_at_spr(stock, 0.40),
    }
    return Advice(state, quantities, season.dead_t)
