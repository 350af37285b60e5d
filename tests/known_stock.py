"""A made-up stock whose pot fishery has known removals, and its model in plain NumPy, written from the equations.

Males have the bins from 90 mm to 140+, and females those from 80 to 110+. The twin keeps each sex's own bins.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

SETTINGS = """\
name = "Known removals"
first_year = 2001

[population]
mating_lag = 0.6
growth_form = "lba-triangular"
recruit_sexes = "independent"

[sexes.male]
first_bin_mm = 90
mature_mm = 110
legal_mm = 120
natural_mortality = 0.2
weight_kg = "male_kg"
growth = [{ increment = "male_mm" }]
increment_min = "male_least"
increment_max = "male_most"
molting = "molting"
recruit_mean_mm = 98
recruit_bins = 3
initial = "as-surveyed"

[sexes.female]
plus_group_mm = 110
mature_mm = 80
natural_mortality = 0.25
weight_kg = "female_kg"
growth = [{ increment = "female_mm" }]
increment_min = "female_least"
increment_max = "female_most"
recruit_mean_mm = 86
recruit_bins = 2
initial = "as-surveyed"

[extra_mortality.warm]
sexes = ["female"]
years = ["2003-2004"]
form = "replace"

[curves.molting]
form = "falling-logistic"
periods = ["-2003", "2004-2006", "2007-"]

[curves.dredge]
form = "flat"

[fleets.pot]
directed = true
lag = 0.3
handling_mortality = 0.2
removals = { male = ["retained", "discarded"], female = ["discarded"] }

[fleets.pot.unobserved_discards]
years = ["-2003"]
like = ["2005-2006", "2008"]
from_mm = 120

[fleets.dredge]
lag = 0.8
handling_mortality = 0.5
selectivity = { male = "dredge" }
catch_sd = { discarded = 0.1 }

[surveys.trawl]

[lengths.males]
source = "trawl"
part = "survey"
sexes = ["male"]
shell_years = "all"
sample_size = 200

[lengths.females]
source = "trawl"
part = "survey"
sexes = ["female"]
sample_size = 200

[parameters]
q_trawl = 1
molting_2007_l50 = { same_as = "molting_2001_l50" }
molting_2007_slope = { same_as = "molting_2001_slope" }
"""

YEARS = range(2001, 2011)
LOWER = {"male": np.arange(90, 150, 10), "female": np.arange(80, 120, 10)}
KG = {sex: ((lower + 5) / 105) ** 3 for sex, lower in LOWER.items()}
INCREMENTS = {"male": (15.0, 4, 27), "female": (6.0, 1, 14)}  # mean, least and most
RECRUITS = {"male": (98, 3), "female": (86, 2)}  # mean size and bins
FIRST_SURVEY = {
    "male": np.array([[50, 40, 30, 18, 9, 5], [0, 3, 8, 12, 14, 11]]),
    "female": np.array([[80, 60, 35, 25]]),
}
PARTS = [("retained", "male"), ("discarded", "male"), ("discarded", "female")]

_rng = np.random.default_rng(4)
TRUTH = {
    "extra_m_warm": 0.6,
    "growth_scale_male": 0.7,
    "growth_scale_female": 1.1,
    "recruit_scale_male": 1.3,
    "recruit_scale_female": 0.6,
    "initial_log_total_male": 16.0,
    "initial_log_total_female": 16.2,
    "molting_2001_l50": 128.0,
    "molting_2001_slope": 0.08,
    "molting_2004_l50": 118.0,
    "molting_2004_slope": 0.1,
    "mean_log_recruits": 14.6,
    "mean_log_recruits_female": 15.0,
    "sigma_r": 0.4,
    "sigma_r_female": 0.3,
    **{f"log_recruits_{year}": _rng.normal(14.6, 0.4) for year in YEARS[1:]},
    **{f"log_recruits_female_{year}": _rng.normal(15, 0.3) for year in YEARS[1:]},
    **{f"log_f_dredge_{year}": _rng.normal(-4, 0.2) for year in YEARS[:-1]},
}
_TYPICAL = {
    ("retained", "male"): np.array([0, 0, 10, 250, 220, 150]),
    ("discarded", "male"): np.array([110, 230, 260, 60, 0, 0]),
    ("discarded", "female"): np.array([90, 140, 130, 700]),
}
# Crabs by (year, part, sex). The fishery was closed in 2007.
REMOVALS = {
    (year, *part): 1e3 * np.round(typical * _rng.uniform(0.7, 1.3, len(typical))) * (year != 2007)
    for part, typical in _TYPICAL.items()
    for year in YEARS[:-1]
    if part[0] == "retained" or year > 2003
}


def growth_matrix(lower_mm, mean, least, most, scale):
    bins, width = len(lower_mm), lower_mm[1] - lower_mm[0]
    x = np.arange(least, most + 1)
    density = stats.gamma.pdf(x, mean / scale, scale=scale)
    matrix = np.zeros((bins, bins))
    for start in range(bins):
        for k in range(int(most / width) + 2):
            shares = np.maximum(0, 1 - np.abs(x - k * width) / width)
            matrix[start, min(start + k, bins - 1)] += density @ shares / density.sum()
    return matrix


def recruit_sizes(sex, scale):
    (mean, bins), first = RECRUITS[sex], LOWER[sex][0]
    density = stats.gamma.pdf(np.arange(first, first + 10 * bins), mean / scale, scale=scale)
    return np.pad(density.reshape(bins, 10).sum(axis=1) / density.sum(), (0, len(LOWER[sex]) - bins))


def surviving(asked):
    t = (asked - 0.95) / 0.05
    return np.where(t <= 0, 1 - asked, 0.05 / (1 + t + t**2))


def run_once(p, removals, shares, female_rates=None):
    """Crabs[year][sex] as [shell, bin], and what each season did."""
    crabs = {
        sex: np.exp(p[f"initial_log_total_{sex}"]) * counts / counts.sum()
        for sex, counts in FIRST_SURVEY.items()
    }
    out = {"crabs": {}, "rate": {}, "caught": dict(removals), "dredged": {}, "present": {}}
    for year in YEARS[:-1]:
        out["crabs"][year] = crabs = dict(crabs)
        h = removals[year, "retained", "male"][3:].sum() / crabs["male"][:, 3:].sum()
        following = {}
        for sex, by_shell in crabs.items():
            out["rate"][year, sex] = female_rates if sex == "female" and female_rates else h
            alive = by_shell.sum(axis=0)
            if year <= 2003:
                out["caught"][year, "discarded", sex] = shares[sex] * out["rate"][year, sex] * alive
            m = 0.2 if sex == "male" else p["extra_m_warm"] if year in (2003, 2004) else 0.25
            out["present"][year, sex] = alive = alive * np.exp(-0.3 * m)
            killed = removals.get((year, "retained", sex), 0) + 0.2 * out["caught"][year, "discarded", sex]
            alive = alive * surviving(killed / alive) * np.exp(-0.5 * m)
            molting = np.ones(len(alive))
            if sex == "male":
                f = np.exp(p[f"log_f_dredge_{year}"])
                out["dredged"][year] = alive.sum() * (1 - np.exp(-0.5 * f)) / 0.5
                alive = alive * np.exp(-0.5 * f)
                group = 2004 if 2004 <= year <= 2006 else 2001
                b = p[f"molting_{group}_slope"]
                a = np.exp(b * p[f"molting_{group}_l50"])
                molting = 1 - 1 / (1 + a * np.exp(-b * (LOWER[sex] + 5)))
            alive = alive * np.exp(-0.2 * m)
            recruits = np.exp(
                p[f"log_recruits_{year + 1}" if sex == "male" else f"log_recruits_female_{year + 1}"]
            )
            new = (alive * molting) @ growth_matrix(LOWER[sex], *INCREMENTS[sex], p[f"growth_scale_{sex}"])
            new = new + recruits * recruit_sizes(sex, p[f"recruit_scale_{sex}"])
            following[sex] = np.array([new, alive * (1 - molting)] if sex == "male" else [new])
        crabs = following
    out["crabs"][YEARS[-1]] = crabs
    return out


def run(p, removals=REMOVALS, passes=2, female_rates=None):
    out = run_once(p, removals, {"male": 0, "female": 0}, female_rates)
    for _ in range(passes):
        shares = {}
        for sex in LOWER:
            ratios = [
                removals[year, "discarded", sex]
                / out["rate"][year, sex]
                / out["crabs"][year][sex].sum(axis=0)
                for year in (2005, 2006, 2008)
            ]
            corner = np.maximum(0.05 - np.abs(np.subtract(ratios, 1)), 0) ** 2 / 0.2
            shares[sex] = (np.minimum(ratios, 1) - corner).mean(axis=0)
        out = run_once(p, removals, shares, female_rates)
    return out


def write_known_stock(folder, removals=REMOVALS):
    folder, rng, truth = Path(folder), np.random.default_rng(0), run(TRUTH)
    folder.mkdir(parents=True, exist_ok=True)

    def by_bin(sex, values):
        return dict(zip(LOWER[sex].tolist(), values, strict=True))

    by_length = pd.DataFrame(index=pd.Index(range(80, 150, 10), name="lower_mm"))
    for sex, lower in LOWER.items():
        by_length.loc[lower, f"{sex}_kg"] = KG[sex]
        by_length.loc[lower, [f"{sex}_mm", f"{sex}_least", f"{sex}_most"]] = INCREMENTS[sex]
    surveys, lengths = [], []
    for year, by_sex in truth["crabs"].items():
        for sex, crabs in by_sex.items():
            total = round(crabs.sum() * rng.lognormal(0, 0.1))
            surveys.append(
                {"year": year, "survey": "trawl", "sex": sex, "value": total, "unit": "crabs", "cv": 0.1}
            )
            counts = rng.multinomial(200, crabs.ravel() / crabs.sum()).reshape(crabs.shape)
            counts = FIRST_SURVEY[sex] if year == YEARS[0] else counts
            for shell, row in zip(("new", "old") if sex == "male" else ("all",), counts, strict=True):
                key = {"year": year, "source": "trawl", "part": "survey", "sex": sex, "shell": shell}
                lengths.append(key | by_bin(sex, row))
    tables = {
        "by_length": by_length.reset_index(),
        "by_year": {"year": YEARS[:-1], "rate": 0.25},
        "survey": surveys,
        "length_proportions": lengths,
        "catch": [
            {
                "year": year,
                "fleet": "dredge",
                "part": "discarded",
                "sex": "male",
                "value": round(crabs),
                "unit": "crabs",
            }
            for year, crabs in truth["dredged"].items()
        ],
        "removals": [
            {"year": year, "fleet": "pot", "part": part, "sex": sex, "unit": "thousand crabs"}
            | by_bin(sex, crabs / 1e3)
            for (year, part, sex), crabs in removals.items()
        ],
    }
    for name, rows in tables.items():
        pd.DataFrame(rows).to_csv(folder / f"{name}.csv", index=False)
    (folder / "assessment.toml").write_text(SETTINGS)
    return folder
