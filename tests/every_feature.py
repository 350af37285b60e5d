"""A made-up stock of two sexes that uses every setting of the life cycle. Its data are random, and fit no model."""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

SETTINGS = """\
name = "Every feature"
first_year = 2001

[[seasons]]
name = "summer"
share = "summer_share"

[[seasons]]
name = "pulse"
share = 0

[[seasons]]
name = "winter"
share = "winter_share"

[[seasons]]
name = "spring"
share = 0.3

[population]
mating_season = "spring"
growth_form = "normal"
recruit_step_weight = 0.7
recruit_autocorrelation = true

[sexes.male]
mature = "mature_share"
legal_mm = 100
natural_mortality = 0.2
mortality_from_mm = [110]
weight_kg = "yearly_kg"
molting = "molting"
growth = [{ years = "-2003", curve = "line" }, { years = "2004-", curve = "power" }]
recruit_mean_mm = 75
recruit_bins = 3

[sexes.female]
plus_group_mm = 100
mature_mm = 80
mortality_from_mm = [90]
weight_kg = "female_kg"
growth = [{ years = "-2004", matrix = "females" }, { years = "2005-", increment = "female_mm" }]
recruit_mean_mm = 70
recruit_bins = 2
initial = "equilibrium"

[extra_mortality.warm]
sexes = ["male", "female"]
years = ["2003"]
form = "log-multiplier"

[extra_mortality.disease]
sexes = ["male"]
years = ["2005"]

[curves.molting]
form = "falling-logistic"
free_bins = 1

[curves.line]
form = "linear-increment"

[curves.power]
form = "power-increment"
through_mm = [60, 120]

[curves.pot]

[curves.retention]
periods = ["-2005", "2006-"]
within = "most_retained"

[curves.most_retained]
form = "by-bin"
bins = 1

[curves.ice]
form = "rising-normal"

[curves.trawl]
form = "given"
column = "yearly_share"

[curves.net]
form = "by-bin"
periods = ["-2003", "2004-"]
bins = 4
smoothing = 2
one_at_mm = 95

[curves.dive]
form = "falling-logistic"
one_at_mm = 70

[fleets.pot]
directed = true
season = "summer"
handling_mortality = "handling"
selectivity = { male = "pot", female = "pot" }
retention = { male = "retention" }
female_f = "constant"
catch_sd = { retained = 0.1, discarded = "estimated", total = 0.3 }
catch_weight = { retained = 4, discarded_female = 0.5 }

[fleets.ice]
directed = true
season = "winter"
handling_mortality = 0.3
selectivity = { male = "ice" }
retention = { male = "retention" }
catch_sd = { retained = 0.1, discarded = 0.2 }

[fleets.trawl]
season = "summer"
handling_mortality = 0.8
selectivity = { male = "trawl", female = "trawl" }
catch_sd = { discarded = 0.2 }

[fleets.dredge]
season = "pulse"
handling_mortality = { column = "handling", otherwise = 0.5 }
selectivity = { male = "pot" }
catch_sd = { discarded = 0.2 }

[surveys.net]
selectivity = { male = "net", female = "net" }
own_q_years = ["2002-2003"]
extra_sd = true

[surveys.dive]
season = "winter"
timing = 0.4
selectivity = { male = "dive" }
weight = 2
extra_sd = true

[surveys.landed]
fleet = "ice"

[surveys.observed]
fleet = "pot"
part = "total"
timing = 0.2

[lengths.net]
source = "net"
part = "survey"
sexes = ["male", "female"]
maturities = ["mature", "immature"]

[lengths.dive]
source = "dive"
part = "survey"
sexes = ["male"]
shell_years = "2003-"
likelihood = "dirichlet-multinomial"

[lengths.pot]
source = "pot"
part = "retained"
sexes = ["male"]
shell_years = "all"
tails = 0.2

[lengths.ice]
source = "ice"
part = "total"
sexes = ["male"]
before_fishing = true

[lengths.trawl]
source = "trawl"
part = "discarded"
sexes = ["both"]
likelihood = "robust"
tails = 0.1

[lengths.observed]
source = "observed"
part = "survey"
sexes = ["male", "female"]

[tags]
weight = 0.5

[parameters]
recruit_mean_male = { prior = "normal", mean = 75, sd = 3 }
initial_log_offset = { prior = "normal", mean = 0, sd = 0.5 }
extra_sd_dive = { same_as = "extra_sd_net" }
q_net_female_2002 = { same_as = "q_net_male_2002" }
retention_2006_slope = { same_as = "retention_2001_slope" }
line_intercept = { prior = "normal", mean = 14, sd = 1 }
line_slope = { prior = "normal", mean = 0, sd = 0.01 }
"power_after_small" = { prior = "uniform", lower = 70, upper = 76 }
"power_after_large" = { prior = "uniform", lower = 130, upper = 138 }

[advice]
selectivity_years = "2004-"
timing_years = "last 3"
"""

_IMMATURE = {"maturing": "maturing", "weight_kg": "immature_kg", "mortality_from_mm": [80]}
TERMINAL_MOLT = {
    "population.growth_form": "gamma-size",
    "sexes.male.mature": None,
    "sexes.male.immature": _IMMATURE,
    "sexes.female.mature_mm": None,
    "sexes.female.immature": {"maturing": "pot", "mortality_relative_to": "immature_male"},
    "curves.maturing": {"form": "given", "column": "yearly_share"},
    "extra_mortality.disease": {"maturity": "immature", "form": "replace"},
    "parameters.m_immature_male_log_ratio": {"prior": "normal", "mean": 0.3, "sd": 0.2},
    "parameters.m_immature_female_log_ratio": -0.1,
    "increments.likelihood": "gamma",
}
WITH_LAGS = {
    "seasons": [],
    "population.mating_season": None,
    "population.mating_lag": 0.6,
    "surveys.dive.season": None,
    "surveys.dive.timing": None,
    **{f"fleets.{name}.season": None for name in ("pot", "ice", "trawl", "dredge")},
    **{"fleets.pot.lag": 0.2, "fleets.trawl.lag": 0.2, "fleets.ice.lag": 0.6, "fleets.dredge.lag": 0.9},
}


def write_every_feature(folder):
    """Seven fishing years and six bins."""
    folder, rng = Path(folder), np.random.default_rng(0)
    folder.mkdir(parents=True, exist_ok=True)
    lower, years = np.arange(60, 120, 10), list(range(2001, 2008))
    kg = (lower + 5.0) ** 3 / 1e6

    def rows(**columns):
        lists = [values if isinstance(values, list) else [values] for values in columns.values()]
        return pd.DataFrame(product(*lists), columns=list(columns))

    def valued(frames):
        table = pd.concat(frames, ignore_index=True)
        return table.assign(value=(table["value"] * rng.uniform(0.8, 1.2, len(table))).round(2))

    sexes, maturities, shells = ["male", "female"], ["mature", "immature"], ["new", "old"]
    surveyed = [*years, 2008]
    survey = valued(
        [
            rows(year=surveyed, survey="net", sex="male", maturity=maturities, value=2000, unit="t"),
            rows(year=surveyed, survey="net", sex="female", maturity="mature", value=3, unit="million crabs"),
            rows(year=years, survey="dive", sex="male", value=40, unit="index of t"),
            rows(year=years, survey="landed", sex="male", value=12, unit="crabs/pot"),
            rows(year=years, survey="observed", sex="both", value=30, unit="kg per pot"),
        ]
    ).assign(cv=0.2)
    survey["timing"] = np.where((survey.survey == "landed") & (survey.year > 2004), 1.5, np.nan)
    catch = valued(
        [
            rows(year=years, fleet="pot", part="retained", sex="male", value=500, unit="t"),
            rows(year=years[:3], fleet="pot", part="discarded", sex=sexes, value=9e4, unit="crabs"),
            rows(year=years[3:], fleet="pot", part="total", sex="both", value=700, unit="t"),
            rows(year=years[1:], fleet="ice", part="retained", sex="male", value=2e5, unit="crabs"),
            rows(year=years[0], fleet="ice", part="discarded", sex="male", value=30, unit="t"),
            rows(year=years, fleet="trawl", part="discarded", sex="both", value=20, unit="t"),
            rows(year=years, fleet="dredge", part="discarded", sex="male", value=10, unit="t"),
        ]
    )
    lengths = pd.concat(
        [
            rows(year=surveyed, source="net", part="survey", sex=sexes, shell="all", maturity=maturities),
            rows(year=years, source="dive", part="survey", sex="male", shell=shells),
            rows(year=years, source="pot", part="retained", sex="male", shell=shells),
            rows(year=years, source="ice", part="total", sex="male", shell="all"),
            rows(year=years, source="trawl", part="discarded", sex="both", shell="all"),
            rows(year=years[-2:], source="observed", part="survey", sex=sexes, shell="all"),
        ],
        ignore_index=True,
    ).assign(sample_size=30)
    counts = rng.integers(20, 60, (len(lengths), len(lower)))
    females = (lengths.sex == "female").to_numpy()[:, None]
    counts[females & (lengths.maturity == "mature").to_numpy()[:, None] & (lower < 80)] = 0
    counts[females & (lengths.maturity == "immature").to_numpy()[:, None] & (lower >= 80)] = 0
    tags = rows(year=[1999, 2004, 2007], fleet=["pot", "dive", "landed"], sex="male", years_out=[1, 3])
    tags["release_mm"] = rng.integers(60, 100, len(tags))
    tags["recapture_mm"] = tags["release_mm"] + rng.integers(0, 30, len(tags))
    yearly = rows(year=[1998, 2004, 2007], lower_mm=list(lower))
    matrix = rows(from_mm=list(lower[:4]), step=[0, 10]).assign(females=[0.3, 0.7] * 4)
    summer = rng.uniform(0.2, 0.5, len(years)).round(2)
    tables = {
        "by_length": pd.DataFrame(
            {
                "lower_mm": lower,
                "female_kg": 0.9 * kg,
                "immature_kg": 0.8 * kg,
                "female_mm": 8,
                "mature_share": [0.02, 0.1, 0.5, 0.9, 0.95, 0.99],
            }
        ),
        "by_length_and_year": yearly.assign(
            yearly_kg=np.outer([1, 1.1, 0.95], kg).ravel(),
            yearly_share=np.outer([1, 0.8, 0.9], np.linspace(0.1, 0.95, len(lower))).ravel(),
        ),
        "by_year": pd.DataFrame(
            {
                "year": years,
                "summer_share": summer,
                "winter_share": 0.7 - summer,
                "handling": [0.2, 0.2, 0.25, 0.3, 0.3, 0.35, 0.4],
            }
        ),
        "growth_matrix": pd.concat(
            [
                matrix.assign(to_mm=matrix.from_mm + matrix.pop("step")),
                rows(from_mm=100, to_mm=100, females=1),
            ]
        ),
        "survey": survey,
        "catch": catch,
        "length_proportions": pd.concat([lengths, pd.DataFrame(counts, columns=lower)], axis=1),
        "tags": tags.assign(crabs=rng.integers(1, 9, len(tags))),
        "increments": rows(sex="male", year=[2002, 2006], size_mm=[62.5, 88, 104], cv=0.15).assign(
            increment_mm=rng.uniform(11, 17, 6).round(1)
        ),
    }
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False, float_format="%.10g")
    (folder / "assessment.toml").write_text(SETTINGS)
    return folder
