"""The model again, in plain NumPy and SciPy, from the equations in docs/model.md.

It takes the loaded observations and settings, and shares no arithmetic with the package.
"""

import numpy as np
from scipy import integrate, optimize, special, stats

from lbamodel.assessment.settings.years import span
from lbamodel.forms.priors import Pooled, Serial


def gamma_growth(edges, increments, scale, low=None, high=None):
    bins = len(increments)
    matrix = np.zeros((bins, bins))
    for start, mean in enumerate(increments):
        gamma = stats.gamma(mean / scale, scale=scale)
        if low is None:
            midpoint = (edges[start] + edges[start + 1]) / 2
            matrix[start] = np.diff([*gamma.cdf(edges[:bins] - midpoint), 1])
            continue
        density = {x: gamma.pdf(x) for x in range(int(low[start]), int(high[start]) + 1)}
        for k in range(20):
            weights = {5 * k - 2: 0.5, 5 * k - 1: 1, 5 * k: 1, 5 * k + 1: 1, 5 * k + 2: 1, 5 * k + 3: 0.5}
            matrix[start, min(start + k, bins - 1)] += sum(w * density.get(x, 0) for x, w in weights.items())
        matrix[start] /= sum(density.values())
    return matrix


class PlainModel:
    def __init__(self, assessment, free_values):
        self.a, self.s = assessment, assessment.settings
        self.v = {p.name: p.start for p in assessment.parameters if p.prior is None} | free_values
        self.length = (assessment.edges_mm[:-1] + assessment.edges_mm[1:]) / 2
        self.new, self.old, self.caught, self.mmb, self.natural_deaths, self.dead_catch = (
            {},
            {},
            {},
            {},
            {},
            {},
        )
        self.growth_matrices = {}
        for sex in assessment.sexes:
            self.run(sex)

    def during(self, text, year):
        return year in span(text, self.a.years[0], self.a.terminal_year)

    def at(self, name, year, value=None):
        """Under [variation]. Lengths, logits and logarithms are added to, and the rest multiplied."""
        value = self.v[name] if value is None else value
        for block, table in self.s.variation.items():
            if name in table.parameters and any(self.during(years, year) for years in table.years):
                added = name.endswith(("l50", "logit", "log_recruits", "log_ratio"))
                amount = self.v[block if table.form == "block" else f"{block}_{year}"]
                value = value + amount if added else value * np.exp(amount)
        return value

    def curve(self, name, year):
        if name is None:
            return np.ones(len(self.length))
        c, length = self.s.curves[name], self.length
        period = next(p for p in c.periods if self.during(p, year))
        stem = name if len(c.periods) == 1 else f"{name}_{span(period, self.a.years[0], 9999)[0]}"
        p = {key.removeprefix(stem + "_"): value for key, value in self.v.items() if key.startswith(stem)}
        p = {part: self.at(f"{name}_{part}", year, value) for part, value in p.items()}
        if c.form == "tent":
            distance = length - c.peak_mm
            return np.clip(p["height"] + np.where(distance < 0, p["rise"], -p["fall"]) * distance, 0, None)
        if c.form == "flat":
            values = np.ones(len(length))
        elif c.first_bin_as or (c.anchor_mm and c.one_at_mm):
            at = length[0] if c.first_bin_as else c.anchor_mm
            wanted = self.curve(c.first_bin_as, year)[0] if c.first_bin_as else special.expit(p["logit"])

            def scaled(x, slope):
                return special.expit(p["top_logit"] + slope * (x - c.one_at_mm)) / special.expit(
                    p["top_logit"]
                )

            values = scaled(length, optimize.brentq(lambda k: scaled(at, k) - wanted, 0, 5, xtol=1e-15))
        else:
            slope = -p["slope"] if c.form == "falling-logistic" else p["slope"]
            l50 = c.anchor_mm - p["logit"] / slope if c.anchor_mm else p["l50"]
            values = 1 / (1 + np.exp(-slope * (length - l50)))
            if c.one_at_mm:
                values = values * (1 + np.exp(-slope * (c.one_at_mm - l50)))
        if c.form == "dome":
            values = p["height"] * values * (1 - self.curve(c.outside, year)) + p["floor"]
        if c.last_bin_years and self.during(c.last_bin_years, year):
            values[-1] *= self.v[f"{name}_last_bin"]
        return values * self.curve(c.within, year)

    def base_m(self, sex):
        return self.v.get(f"m_{sex}") or self.v["m_male"] * np.exp(self.v["m_female_log_ratio"])

    def m(self, sex, year):
        total = {"added": 0.0, "log-multiplier": 0.0}
        for name, extra in self.s.extra_mortality.items():
            if extra.use and sex in extra.sexes and any(self.during(years, year) for years in extra.years):
                total[extra.form] += self.v[f"extra_m_{name}"]
        return self.at(f"m_{sex}", year, self.base_m(sex)) * np.exp(total["log-multiplier"]) + total["added"]

    def f(self, name, sex, year):
        fleet, history = self.s.fleets[name], self.a.fleets[name]
        years = history.by_sex[sex]
        if year not in years.estimated + years.inferred:
            return 0.0
        if sex == "female" and fleet.female_f == "ratio":
            log_ratio = self.v.get(f"log_female_ratio_{name}_{year}", self.v[f"female_ratio_{name}_mean"])
            return self.f(name, "male", year) * np.exp(log_ratio)
        if year in years.estimated:
            return np.exp(self.v[f"log_f_{name}{'_' + sex if fleet.female_f == 'separate' else ''}_{year}"])
        if history.effort is None:
            recorded = [y for y in range(years.estimated[0], self.a.terminal_year) if y not in years.inferred]
            nearest = sorted(recorded, key=lambda y: abs(y - year))[:5]
            return np.mean([self.f(name, sex, y) for y in nearest])
        effort = dict(zip(self.a.years, history.effort, strict=False))
        mean = stats.gmean if fleet.effort_mean == "geometric" else np.mean
        return effort[year] * mean([self.f(name, sex, y) / effort[y] for y in years.estimated if effort[y]])

    def selectivities(self, name, sex, year):
        fleet = self.s.fleets[name]
        s = self.curve(fleet.selectivity[sex], year)
        if sex in fleet.retention:
            r = self.curve(fleet.retention[sex], year)
            return {"retained": s * r, "discarded": s * (1 - r)}
        if sex in fleet.discard_selectivity:
            h = self.a.fleets[name].highgrading[year - self.a.years[0]]
            return {"retained": s, "discarded": self.curve(fleet.discard_selectivity[sex], year) + h * s}
        return {"retained" if fleet.directed and sex == "male" else "discarded": s}

    def growth(self, sex, year):
        biology = self.a.biology[sex]
        period, increments = next((i, g[1]) for i, g in enumerate(biology.growth) if year in g[0])
        scale = self.at(f"growth_scale_{sex}", year)
        if (sex, period, scale) not in self.growth_matrices:
            limits = biology.increment_limits or ()
            self.growth_matrices[sex, period, scale] = gamma_growth(
                self.a.edges_mm, increments, scale, *limits
            )
        return self.growth_matrices[sex, period, scale]

    def recruit_sizes(self, sex):
        settings, scale = self.s.sexes[sex], self.v[f"recruit_scale_{sex}"]
        gamma = stats.gamma(settings.recruit_mean_mm / scale, scale=scale)
        edges = self.a.edges_mm[: settings.recruit_bins + 1]
        sizes = np.diff(gamma.cdf(edges))
        if self.s.population.growth_form == "lba":
            sizes = np.array(
                [gamma.pdf(np.arange(a, b)).sum() for a, b in zip(edges, edges[1:], strict=False)]
            )
        return np.pad(sizes / sizes.sum(), (0, self.a.biology[sex].bins - len(sizes)))

    def recruits(self, sex, year):
        offset = 0
        if sex == "female":
            offset = (
                self.v["recruit_sex_mean"]
                + self.v["recruit_sex_sd"] * self.v[f"recruit_sex_deviation_{year}"]
            )
        return np.exp(self.v[f"log_recruits_{year}"] + offset)

    def live_a_year(self, sex, alive, m, rates, lags, mating_lag):
        """Step from event to event. Returns survivors, crabs at mating, catches, and natural and fishing deaths."""
        caught, natural, fishing, time = {}, 0.0, 0.0, 0.0
        lethality = {
            key: 1 if key[1] == "retained" else self.s.fleets[key[0]].handling_mortality for key in rates
        }
        for event in sorted({*lags.values(), mating_lag, 1.0}):
            natural += alive.sum() * (1 - np.exp(-m * (event - time)))
            alive, time = alive * np.exp(-m * (event - time)), event
            now = [key for key in rates if lags[key[0]] == event]
            z = sum((rates[key] * lethality[key] for key in now), np.zeros(len(alive)))
            for key in now:
                caught[key] = alive * rates[key] * special.exprel(-z)
                fishing += caught[key].sum() * lethality[key]
            alive = alive * np.exp(-z)
            if event == mating_lag:
                at_mating = alive
        return alive, at_mating, caught, natural, fishing

    def run(self, sex):
        a, biology = self.a, self.a.biology[sex]
        bins, first, molting = biology.bins, a.years[0], self.s.sexes[sex].molting
        if sex in a.initial_shares:
            samples = [s for s in a.lengths if s.source in self.s.surveys]
            seen = min((s for s in samples if sex in dict(list(s.proportions))), key=lambda s: s.year)
            curve = self.curve(self.s.surveys[seen.source].selectivity[sex], seen.year)[:bins]
            shares = a.initial_shares[sex] / curve
            numbers = np.exp(self.v[f"initial_log_total_{sex}"]) * shares / shares.sum()
        else:
            steps = [self.v[f"initial_step_{sex}_{edge:g}"] for edge in a.edges_mm[1:bins]]
            numbers = np.exp(self.v[f"initial_log_level_{sex}"] + np.cumsum([0, *steps]))
        molt, sizes = self.curve(molting, first)[:bins], self.recruit_sizes(sex)
        self.new[sex, first], self.old[sex, first] = numbers * molt, numbers * (1 - molt)
        for i, year in enumerate(a.years[:-1]):
            rates = {
                (name, part): self.f(name, sex, year) * curve[:bins]
                for name, fleet in self.s.fleets.items()
                if sex in fleet.selectivity
                for part, curve in self.selectivities(name, sex, year).items()
            }
            lags = {name: history.lag[i] for name, history in a.fleets.items()}
            alive = self.new[sex, year] + self.old[sex, year]
            outcome = self.live_a_year(sex, alive, self.m(sex, year), rates, lags, a.mating_lag[i])
            survivors, at_mating, caught, self.natural_deaths[sex, year], self.dead_catch[sex, year] = outcome
            self.caught |= {(*key, sex, year): crabs for key, crabs in caught.items()}
            if sex == "male":
                self.mmb[year] = at_mating @ (biology.mature * biology.weight_t)
            molt = self.curve(molting, year)[:bins]
            self.new[sex, year + 1] = (survivors * molt) @ self.growth(sex, year) + self.recruits(
                sex, year + 1
            ) * sizes
            self.old[sex, year + 1] = survivors * (1 - molt)

    def seen(self, survey, sex, year, shell="all"):
        settings, q = self.s.surveys[survey], self.at(f"q_{survey}", year)
        for period in settings.own_q_years:
            if self.during(period, year):
                q = self.v[f"q_{survey}_{sex}_{span(period, self.a.years[0], 9999)[0]}"]
        crabs = (shell != "old") * self.new[sex, year] + (shell != "new") * self.old[sex, year]
        return q * self.curve(settings.selectivity.get(sex), year)[: len(crabs)] * crabs

    def taken(self, fleet, part, sex, year):
        parts = ["retained", "discarded"] if part == "total" else [part]
        return sum(self.caught.get((fleet, p, sex, year), np.zeros(self.a.biology[sex].bins)) for p in parts)

    def total(self, record, crabs_of):
        amount = 0
        for sex in self.a.sexes if record.sex == "both" else [record.sex]:
            crabs = crabs_of(sex) * (self.a.biology[sex].weight_t if record.unit == "t" else 1)
            amount += crabs[self.a.edges_mm[: len(crabs)] >= getattr(record, "min_length_mm", 0)].sum()
        return amount

    def survey_log_likelihood(self, e):
        sd = np.sqrt(np.log(1 + e.cv**2) + self.v.get(f"extra_sd_{e.survey}", 0) ** 2)
        return stats.lognorm.logpdf(
            e.value, sd, scale=self.total(e, lambda sex: self.seen(e.survey, sex, e.year))
        )

    def catch_log_likelihood(self, c):
        sd = c.sd or self.v[f"catch_sd_{c.fleet}_{c.part}_{c.sex}"]
        return stats.lognorm.logpdf(
            c.value, sd, scale=self.total(c, lambda sex: self.taken(c.fleet, c.part, sex, c.year))
        )

    def length_log_likelihood(self, sample):
        series, n = self.s.lengths[sample.series], sample.sample_size
        blocks = [
            self.seen(sample.source, sex, sample.year, shell)
            if series.part == "survey"
            else self.taken(sample.source, series.part, sex, sample.year)
            for sex, shell in sample.proportions
        ]
        p, o = np.concatenate(blocks), np.concatenate(list(sample.proportions.values()))
        p, x = p / p.sum(), n * o
        if series.likelihood == "robust":
            cells = np.log(np.exp(-n * (o - p) ** 2 / (2 * (o * (1 - o) + 0.1 / len(o)))) + 0.01)
            if series.robust_variance == "predicted":
                v = p * (1 - p) + np.concatenate([np.full(len(b), 0.1 / len(b)) for b in blocks])
                cells = np.log(np.exp(-n * (o - p) ** 2 / (2 * v)) + 0.01) - np.log(v) / 2
            if not series.running_subtotal:
                return cells.sum()
            return sum(np.cumsum(part).sum() for part in np.split(cells, np.cumsum([len(b) for b in blocks])))
        coefficient = special.gammaln(n + 1) - special.gammaln(x + 1).sum()
        if series.likelihood == "multinomial":
            return coefficient + special.xlogy(x, p).sum()
        alpha = (self.v[f"dirichlet_weight_{sample.series}"] * n * p)[x > 0]
        size = self.v[f"dirichlet_weight_{sample.series}"] * n
        cells = special.gammaln(alpha + x[x > 0]) - special.gammaln(alpha)
        return coefficient + special.gammaln(size) - special.gammaln(size + n) + cells.sum()

    def log_likelihood(self):
        return {
            "survey": np.array([self.survey_log_likelihood(e) for e in self.a.surveys]),
            "catch": np.array([self.catch_log_likelihood(c) for c in self.a.catches]),
            "lengths": np.array([self.length_log_likelihood(sample) for sample in self.a.lengths]),
        }

    def process_log_prior(self, name):
        amounts = [self.v[f"{name}_{year}"] for year in self.a.years if f"{name}_{year}" in self.v]
        steps = np.arange(len(amounts))
        shape = self.v.get(f"{name}_correlation", 0.0) ** np.abs(np.subtract.outer(steps, steps))
        if self.s.variation[name].form == "random-walk":
            shape = np.minimum.outer(steps, steps) + 1
        return stats.multivariate_normal(cov=self.v[f"{name}_sd"] ** 2 * shape).logpdf(amounts)

    def log_prior(self):
        total = sum(
            self.process_log_prior(name) for name, it in self.s.variation.items() if it.form != "block"
        )
        for p in self.a.parameters:
            if isinstance(p.prior, Serial):
                continue
            if isinstance(p.prior, Pooled):
                mean, sd = (self.at(name, int(p.name[-4:])) for name in (p.prior.mean, p.prior.sd))
                total += stats.norm.logpdf(self.v[p.name], mean, sd)
            elif p.prior:
                total += prior_log_density(p.prior, self.v[p.name])
        if self.s.population.sex_ratio_weight:
            male, female = (
                np.mean([self.recruits(sex, y) for y in self.a.years[1:]]) for sex in self.a.sexes
            )
            total -= self.s.population.sex_ratio_weight * np.log(female / male) ** 2
        return total


def scipy_prior(prior):
    """Before it is cut off at its bounds, or given a ceiling."""
    return {
        "normal": lambda: stats.norm(prior.a, prior.b),
        "lognormal": lambda: stats.lognorm(prior.b, scale=prior.a),
        "uniform": lambda: stats.uniform(prior.lower, prior.upper - prior.lower),
        "beta": lambda: stats.beta(prior.a, prior.b),
        "gamma": lambda: stats.gamma(prior.a, scale=1 / prior.b),
    }[prior.family]()


def prior_log_density(prior, x):
    if prior.ceiling == np.inf:
        plain = scipy_prior(prior)
        return plain.logpdf(x) - np.log(plain.cdf(prior.upper) - plain.cdf(prior.lower))

    def log_shape(x):
        return -0.5 * ((x - prior.a) / prior.b) ** 2 - 0.5 * (max(0, x - prior.ceiling) / 0.05) ** 2

    mass = integrate.quad(
        lambda x: np.exp(log_shape(x)), prior.a - 12 * prior.b, prior.ceiling + 1, points=[prior.ceiling]
    )
    return log_shape(x) - np.log(mass[0])
