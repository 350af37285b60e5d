"""A small made-up stock, with data from a simple length-based simulation that shares no code with the package."""

from pathlib import Path

import numpy as np
import pandas as pd

SETTINGS = """\
name = "Small stock"
first_year = 2001

[population]
mating_lag = 0.6

[sexes.male]
mature_mm = 100
legal_mm = 110
natural_mortality = 0.2
weight_kg = "kg"
growth = [{ increment = "increment_mm" }]
molting = "molting"
recruit_mean_mm = 78
recruit_bins = 3

[curves.molting]
form = "falling-logistic"

[curves.pot]

[curves.survey]
anchor_mm = 75
one_at_mm = 135

[fleets.pot]
directed = true
lag = 0.3
handling_mortality = 0.2
selectivity = { male = "pot" }
catch_sd = { retained = 0.05 }

[surveys.trawl]
selectivity = { male = "survey" }

[lengths.trawl]
source = "trawl"
part = "survey"
sexes = ["male"]
shell_years = "all"
sample_size = 200

[lengths.pot]
source = "pot"
part = "retained"
sexes = ["male"]
sample_size = 100

[parameters]
q_trawl = { prior = "lognormal", median = 0.9, sd = 0.05 }
mean_log_recruits = { prior = "normal", mean = 15, sd = 0.5 }
sigma_r = { prior = "lognormal", median = 0.5, sd = 0.3 }
growth_scale_male = { prior = "lognormal", median = 1.5, sd = 0.3 }
recruit_scale_male = { prior = "lognormal", median = 1, sd = 0.3 }
initial_log_level_male = { prior = "normal", mean = 14.5, sd = 0.5 }
"*_l50" = { prior = "normal", mean = 115, sd = 8 }
"*_slope" = { prior = "lognormal", median = 0.15, sd = 0.3 }
survey_logit = { prior = "normal", mean = 0, sd = 0.7 }
survey_top_logit = { prior = "normal", mean = 3, sd = 1 }
"log_f_pot_*" = { prior = "normal", mean = -1.2, sd = 0.5 }

[advice]
buffer = 0.2

[scenarios.high-m]
sexes.male.natural_mortality = 0.3
"""


def write_small_stock(folder, years=12, seed=0):
    """Males only, 7 bins of 10 mm, one fleet and one survey: about 40 parameters."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    rng = np.random.default_rng(seed)
    lower = np.arange(70, 140, 10)
    length, bins = lower + 5.0, len(lower)
    kg = (length / 105) ** 3
    growth = np.zeros((bins, bins))
    for start in range(bins):
        for step, share in enumerate([0.01, 0.53, 0.42, 0.04]):
            growth[start, min(start + step, bins - 1)] += share
    molt = 1 / (1 + np.exp(0.1 * (length - 120)))
    pot, seen = 1 / (1 + np.exp(-0.2 * (length - 112))), 0.9 / (1 + np.exp(-0.06 * (length - 75)))
    first = 2.5e6 * np.exp(-0.12 * np.arange(bins))
    new, old = first * molt, first * (1 - molt)
    surveys, catches, lengths = [], [], []
    for year in range(2001, 2001 + years):
        total = (new + old) @ (seen * kg) / 1000
        surveys.append((year, "trawl", "male", round(total * rng.lognormal(0, 0.15), 1), "t", 0.15))
        cells = np.concatenate([new * seen, old * seen])
        counts = rng.multinomial(200, cells / cells.sum()).reshape(2, bins)
        lengths += [
            (year, "trawl", "survey", "male", s, *n) for s, n in zip(("new", "old"), counts, strict=True)
        ]
        if year == 2000 + years:
            break
        z = rng.lognormal(-1.2, 0.3) * pot
        caught = (new + old) * np.exp(-0.2 * 0.3) * (1 - np.exp(-z))
        catches.append(
            (year, "pot", "retained", "male", round(caught @ kg / 1000 * rng.lognormal(0, 0.05), 1), "t")
        )
        lengths.append((year, "pot", "retained", "male", "all", *rng.multinomial(100, caught / caught.sum())))
        alive = (new + old) * np.exp(-0.2 - z)
        new, old = (alive * molt) @ growth, alive * (1 - molt)
        new[:3] += rng.lognormal(15, 0.5) * np.array([0.52, 0.37, 0.11])
    tables = {
        "by_length": pd.DataFrame({"lower_mm": lower, "kg": kg.round(4), "increment_mm": 15}),
        "survey": pd.DataFrame(surveys, columns=["year", "survey", "sex", "value", "unit", "cv"]),
        "catch": pd.DataFrame(catches, columns=["year", "fleet", "part", "sex", "value", "unit"]),
        "length_proportions": pd.DataFrame(
            lengths, columns=["year", "source", "part", "sex", "shell", *lower]
        ),
    }
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    (folder / "assessment.toml").write_text(SETTINGS)
    return folder
