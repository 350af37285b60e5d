"""A made-up folder in the layout of the State's LBA, with output from a plain NumPy version of its equations.

Numbers are thousands of crabs, by [bin, year]. The "estimates" are the values from which the surveys were drawn.
"""

from dataclasses import dataclass

import numpy as np
from scipy.stats import gamma

YEARS = list(range(1986, 2002))
NO_SURVEY = 1999
SURVEYED = [i for i, year in enumerate(YEARS) if year != NO_SURVEY]
EARLY = [i for i, year in enumerate(YEARS) if year < 1990]
LIKE = [i for i, year in enumerate(YEARS[:-1]) if 1990 <= year <= 1993 or year >= 1996]
LAGS = np.linspace(0.2, 0.35, len(YEARS)).round(3)
ADDED, SD, HANDLING = 50.0, 0.25, 0.2
MOLTING = np.array([[40000.0, 0.075], [9000.0, 0.07], [150000.0, 0.085]])
MOLTING_CURVE = np.array([0] * 4 + [1] * 3 + [2] * 3 + [1] * 2 + [2] * 4)
OVERFISHED = YEARS.index(1994)  # its catch of the largest males is more than there are


@dataclass
class Sex:
    name: str
    edges: np.ndarray
    increments: list[tuple[float, int, int]]
    recruit_bins: int
    recruit_mean: float
    growth_scale: float
    recruit_scale: float
    rates: list[float]
    group: np.ndarray
    total: float
    recruits: np.ndarray
    first: np.ndarray  # [shell, bin]: the first survey
    retained: np.ndarray | None = None
    bycatch: np.ndarray | None = None

    @property
    def middles(self):
        return self.edges + 2.5

    def growth(self):
        bins = len(self.edges)
        matrix = np.zeros((bins, bins))
        for i, (mean, least, greatest) in enumerate(self.increments):
            x = np.arange(least, greatest + 1)
            density = gamma.pdf(x, mean / self.growth_scale, scale=self.growth_scale)
            for k in range(10):
                matrix[i, min(i + k, bins - 1)] += (
                    density @ np.maximum(0, 1 - abs(x - 5 * k) / 5) / density.sum()
                )
        return matrix

    def recruit_sizes(self):
        x = self.edges[0] + np.arange(5 * self.recruit_bins)
        by_bin = (
            gamma.pdf(x, self.recruit_mean / self.recruit_scale, scale=self.recruit_scale)
            .reshape(-1, 5)
            .sum(1)
        )
        return np.pad(by_bin / by_bin.sum(), (0, len(self.edges) - self.recruit_bins))

    def molting(self):
        if self.name == "female":
            return np.ones((len(self.edges), len(YEARS)))
        a, b = MOLTING[MOLTING_CURVE].T
        return 1 - 1 / (1 + a * np.exp(-b * self.middles[:, None]))

    def run(self, given_rates=None):
        """New and old shells, the bycatch, the harvest rates and the shares of early bycatch."""
        shares, bycatch, molting, growth = (
            np.zeros(len(self.edges)),
            self.bycatch.copy(),
            self.molting(),
            self.growth(),
        )
        if self.name == "female":
            growth[0, 0] = 0
        for _ in range(40):
            new, old = np.zeros((2, *bycatch.shape))
            new[:, 0], old[:, 0] = self.total * self.first / self.first.sum()
            rates = np.zeros(len(YEARS)) if given_rates is None else given_rates
            for t in range(len(YEARS) - 1):
                crabs, m = new[:, t] + old[:, t], self.rates[self.group[t]]
                if given_rates is None:
                    rates[t] = self.retained[self.edges >= 140, t].sum() / crabs[self.edges >= 140].sum()
                if t in EARLY:
                    bycatch[:, t] = shares * rates[t] * crabs
                removed = (self.retained[:, t] + HANDLING * bycatch[:, t]) * np.exp(-(1 - LAGS[t]) * m)
                survivors = crabs * np.exp(-m) - removed
                grown = np.maximum(0, (survivors * molting[:, t]) @ growth)
                new[:, t + 1] = grown + self.recruits[t] * self.recruit_sizes()
                old[:, t + 1] = np.maximum(0, survivors * (1 - molting[:, t]))
                old[0, t + 1] = crabs[0] * np.exp(-m) * (1 - molting[0, t])
            shares = np.minimum(1, bycatch[:, LIKE] / ((new + old)[:, LIKE] * rates[LIKE])).mean(axis=1)
        return new, old, bycatch, rates, shares


def sexes(rng):
    seasons = len(YEARS) - 1
    males = Sex(
        "male",
        np.arange(110.0, 150, 5),
        [(round(14 - 0.2 * i, 1), 4, 24) for i in range(8)],
        4,
        116.0,
        0.8,
        1.2,
        [0.2, 0.6],
        np.array([0] * 3 + [1] * 2 + [0] * 11),
        14000.0,
        rng.lognormal(np.log(4000), 0.4, seasons).round(2),
        np.array([[2100, 2000, 1900, 1700, 1400, 1200, 900, 1100], [0, 30, 80, 150, 220, 300, 350, 900.0]]),
    )
    effort = rng.uniform(0.6, 1.2, len(YEARS))
    males.retained = np.outer([0, 0, 0, 0, 20, 180, 210, 500], effort).round(2)
    males.retained[-2, OVERFISHED] = 1400
    males.bycatch = np.outer([150, 160, 170, 190, 150, 40, 10, 5], effort).round(2)
    females = Sex(
        "female",
        np.arange(100.0, 130, 5),
        [(7.0, 2, 14), (6.2, 1, 13), (5.4, 1, 12), (4.6, 1, 10), (3.8, 1, 8), (3.0, 1, 5)],
        3,
        104.0,
        1.1,
        0.4,
        [0.5, 0.25],
        np.array([0] * 4 + [1] * 12),
        16000.0,
        rng.lognormal(np.log(3500), 0.4, seasons).round(2),
        np.array([[3000, 3300, 2900, 2300, 1700, 2500], [0.0] * 6]),
    )
    females.retained = np.zeros((6, len(YEARS)))
    females.bycatch = np.outer([60, 70, 80, 70, 50, 90], effort).round(2)
    for of_sex in (males, females):
        of_sex.retained[:, -1] = of_sex.bycatch[:, -1] = 0
    return males, females


def _text(rows, separator=" "):
    lines = [
        row if isinstance(row, str) else separator.join(f"{value:.10g}" for value in row) for row in rows
    ]
    return "\n".join(lines) + "\n"


def _header(sex):
    old_shells = [0] if sex.name == "male" else []
    return [
        len(YEARS),
        len(sex.edges),
        4,
        *old_shells,
        YEARS[0],
        sex.edges[0],
        5,
        sex.recruit_bins,
        sex.recruit_mean,
        ADDED,
    ]


def _parameters(sex):
    rows = [
        _header(sex),
        *sex.increments,
        (1, 0.05, 8),
        (50, 10, 120),
        (1, 0.1, 8),
        (0, 0, 99000),
        (0, 0, 0.15),
    ]
    if sex.name == "male":
        rows += [row for _ in MOLTING for row in ("50000.0 1.0 1.0D7", "0.08 0.00001,1.0")]
    return _text([*rows, *[(3000, 100, 2e6)] * (len(YEARS) - 1), (15000, 5000, 1e8)])


def _mortality(sex):
    rows = [
        (len(sex.rates), 2),
        (HANDLING,),
        *[(0.3, 0.02, 5)] * len(sex.rates),
        *zip(YEARS, sex.group + 1, strict=True),
    ]
    rows += [(0.5, 0.1, 5)] * 2 + [(i + 1, 1) for i in range(len(sex.edges))] + [(1, 0, 200)] * 4
    rows += [(1, 0.5, 3)] * len(sex.edges)
    return _text(rows + [(0.2, 0.02, 6, SD, *[curve + 1] * (sex.name == "male")) for curve in MOLTING_CURVE])


def _estimates(sex, shares, objective):
    bins, molting = len(sex.edges), [MOLTING.ravel()] if sex.name == "male" else []
    rows = [
        [2, *_header(sex)],
        (sex.growth_scale, 50, sex.recruit_scale, 0, 0, sex.total),
        *molting,
        [0, *sex.recruits],
    ]
    rows += [
        sex.recruit_sizes().round(4),
        shares.round(4),
        np.array(sex.rates)[sex.group],
        [1] * bins,
        [1, 100, 0, 0],
    ]
    rows += [[1] * bins, *sex.growth().round(4), "1 24 1 2 2 1", "4.9999999E-03 -999.0000"]
    return _text([*rows, (40, 30, 5, round(objective, 3), 115, 2, 7, 13, 2001, 20, 37)])


def write_state_lba(folder):
    rng = np.random.default_rng(4)
    males, females = sexes(rng)
    folder.mkdir(parents=True, exist_ok=True)
    of_males = males.run()
    rates = of_males[3].round(4)
    files, crabs_of = {}, {}
    for sex, (new, old, bycatch, _, shares) in ((males, of_males), (females, females.run(rates))):
        is_male = sex.name == "male"
        crabs = np.vstack([new, old]) if is_male else new
        seen = np.maximum(rng.lognormal(np.log(crabs + ADDED), SD) - ADDED, 0).round(2)
        seen[:, 0] = sex.first.ravel()[: len(crabs)]
        residuals = np.log((crabs + ADDED) / (seen + ADDED))[:, SURVEYED] / SD
        opening = [(len(SURVEYED),), np.add(SURVEYED, 1), *seen[:, SURVEYED]]
        estimates, dead = _estimates(sex, shares, (residuals**2).sum() / 2), (HANDLING * bycatch).round(2)
        if is_male:
            files |= {"PARAMN.DAT": _parameters(sex), "NM.DAT": _mortality(sex), "paramn.out": estimates}
            files["survey.dat"] = _text([*opening, *np.ones((len(sex.edges), len(SURVEYED)))], "\t")
            files["CATCH.DAT"] = _text([*sex.retained, *sex.bycatch, *((0, 0, lag) for lag in LAGS)])
            files["pop.out"] = _text(
                [*crabs.round(2), *sex.molting().round(4), *dead, rates, *residuals.round(2)]
            )
        else:
            files |= {"PARAMF.DAT": _parameters(sex), "NMF.DAT": _mortality(sex), "paramf.out": estimates}
            files["surveyf.dat"] = _text([*opening, *sex.bycatch[:, : len(SURVEYED)], LAGS, rates], ",")
            files["popf.out"] = _text([*crabs.round(2), *dead, *residuals.round(2)])
        crabs_of[sex.name] = new + old
    files |= _weights_and_summary(males, females, crabs_of)
    for name, text in files.items():
        (folder / name).write_text(text)
    return folder


def _weights_and_summary(males, females, crabs):
    male_kg, female_kg = (4e-7 * males.middles**3.14).round(4), (3e-6 * females.middles**2.67).round(4)
    mates = np.where(males.edges >= 120, 1 + (males.edges - 120) / 25, 0)
    by_edge = [
        dict(zip(sex.edges, values, strict=True))
        for sex, values in ((males, male_kg), (females, female_kg), (males, mates))
    ]
    weights = [
        ",".join([f"{edge}", *(str(column.get(edge, "")) for column in by_edge)])
        for edge in range(100, 150, 5)
    ]
    mated = np.minimum(1, mates @ crabs["male"] / crabs["female"].sum(axis=0))
    esb = mated * (female_kg @ crabs["female"]) / 453.59237
    mature, legal = (crabs["male"][males.edges >= mm].sum(axis=0) for mm in (120, 135))
    zeros = np.zeros(len(YEARS))
    thousands = [
        np.r_[0, males.recruits],
        zeros,
        zeros,
        mature,
        legal,
        np.r_[0, females.recruits],
        crabs["female"].sum(axis=0),
    ]
    summary = np.c_[YEARS, np.transpose(thousands) / 1000, esb].round(3)
    return {
        "weights.csv": _text(["lower_mm,male_kg,female_kg,females_per_male", *weights]),
        "sim01.csv": _text(["   Males    Females", " Year Recruits", "", *summary]),
    }
