"""GMACS's equations in plain NumPy, to give a made-up run its Gmacsall.out. It shares only the readers with lbamodel.

Each estimated parameter is put a little way from its start. Shell conditions are added together.
"""

import math
from itertools import product

import numpy as np
from scipy import stats
from scipy.optimize import brentq
from scipy.special import expit, gammaln

from lbamodel.gmacs.read.control.parameter_rows import Section
from lbamodel.gmacs.read.run import read_run

IN_LN = (Section.CURVES, Section.MULTIPLIERS, Section.EXTRA_CV)
ADDED, TIMES = 1, 2


def wobble(number):
    return math.sin(1.7 * number + 0.4)


def changed(value, amount, form):
    return value + amount if form == ADDED else value * (amount if form == TIMES else math.exp(amount))


class Gmacs:
    def __init__(self, folder):
        self.run = run = read_run(folder)
        self.control, self.size, self.general = run.control, run.data.size, run.control.general
        self.mm, self.edges = np.array(self.size.middles_mm), np.array(self.size.edges_mm)
        self.years, self.seasons = self.size.fishing_years, range(1, len(self.size.season_kinds) + 1)
        every = [row for rows in self.control.parameters.values() for row in rows]
        self.coefficients = {
            (c.section, c.position) for row in every if row.link for c in row.link.coefficients
        }
        self.coefficients |= {(it.section, it.position) for it in every if it.what == "a retention asymptote"}
        curves = [curve for gear in self.control.gears for curve in gear.selectivity.values()]
        self.coefficients |= {
            (it.section, it.position) for c in curves if c.form == 15 for it in c.parameters[3:]
        }
        self.deviations = [
            0.04 * wobble(i) for i in range(sum(len(it.deviations.years) for it in every if it.deviations))
        ]
        catches, fleets = run.data.catches, range(len(self.size.fleets))
        self.handling = {(row.at.fleet, row.at.year): row.handling_mortality for row in catches}
        times = sorted({(row.at.fleet, row.at.year, row.at.season) for row in catches})
        self.f_deviations = {time: 0.5 * wobble(i) for i, time in enumerate(times)}
        self.female_deviations = {
            it: 0.3 * wobble(it[1])
            for it in times
            if any((*r.at[4:5], *r.at[2:4]) == it and r.at.sex == "female" for r in catches)
        }
        self.log_f = [-2.0 - 1.5 * fleet for fleet in fleets]
        self.log_ratio = [
            -1.2 if it.female_ratio_estimated else math.log(it.female_ratio or 1)
            for it in self.control.fishing
        ]
        self.recruit_deviations = {year: 0.4 * wobble(year) for year in self.general.recruit_years}
        fixed = math.log(self.general.male_share / (1 - self.general.male_share))
        self.logits = {
            year: 0.5 * wobble(2 * year) if self.general.sex_ratio_estimated else fixed
            for year in self.general.recruit_years
        }
        self.numbers, numbers = {}, self.first_year()
        for year in self.years:
            seen, numbers = self.year(numbers, self.rates(year), year, self.recruits(year))
            self.numbers |= {(year, season): its for season, its in seen.items()}
        self.numbers[self.years[-1] + 1, 1] = numbers

    def stored(self, row):
        value = row.start
        if row.estimated:
            value = min(
                max(value + 0.03 * (abs(value) or 4) ** 0.7 * wobble(row.position), row.lower), row.upper
            )
        in_ln = row.section in IN_LN and (row.section, row.position) not in self.coefficients
        return math.log(value) if in_ln else value

    def varied(self, row, year, value):
        if (link := row.link) and year in link.years:
            series = [
                self.run.data.environment[term.series].values.get(year, 0) ** (k + 1)
                for term in link.terms
                for k in range(term.degree)
            ]
            value = changed(value, np.dot(series, [self.stored(it) for it in link.coefficients]), link.form)
        if (walk := row.deviations) and year in walk.years:
            steps = self.deviations[walk.position : walk.position + walk.years.index(year) + 1]
            value = changed(value, sum(steps) if walk.cumulative else steps[-1], walk.form)
        return value

    def value(self, row, year=None):
        block = row if year is None else row.in_year(year)
        value = self.stored(row) * math.exp(self.stored(block)) if block.relative else self.stored(block)
        value = self.varied(row, year, value)
        return math.exp(value) if row.section in IN_LN else value

    def own_curve(self, role, fleet, sex, year):
        curves, mm = self.control.gears[fleet].curves(role), self.mm
        curve = curves.get(sex, curves["male"])
        if curve.mirrors is not None:
            return self.own_curve(role, curve.mirrors, sex, year)
        if curve.form in (5, 6, 11):
            return np.array(curve.given[year]) if curve.form == 11 else 0 * mm + (curve.form == 6)
        p = [self.value(row, year) for row in curve.parameters]

        def side(width, peak, sign):
            join = expit(5 * sign * (mm - peak))
            return join * np.exp(-0.5 * ((mm - peak) / width) ** 2) + 1 - join

        values = {
            0: lambda: np.array(p),
            1: lambda: np.array(p + p[-1:] * (len(mm) - len(p))),
            2: lambda: expit((mm - p[0]) / p[1]),
            3: lambda: 1 / (1 + 19 ** -((mm - p[0]) / (p[1] - p[0]))),
            4: lambda: side(p[0], p[1], -1) * side(p[2], p[1], 1),
            8: lambda: np.r_[p[2:], expit(p[1] * (p[0] - mm))[len(p) - 2 :]],
            10: lambda: 1 / (1 + np.exp(p[0] * (mm[-1] - mm)) / 999),
            14: lambda: side(p[0], p[1], -1),
            15: lambda: side(p[0], p[1], -1) * side(p[2], p[1] + math.log(p[3]) * (math.log(p[4]) - p[1]), 1),
        }[curve.form]()
        values = values / (1 if curve.one_at is None else values[curve.one_at])
        kept = 1 - self.stored(curve.high_grading[year]) if year in curve.high_grading else 1
        return values * kept * (self.value(curve.maximum, year) if curve.maximum else 1)

    def selectivity(self, fleet, sex, year):
        outer = self.control.gears[fleet].within
        return self.own_curve("selectivity", fleet, sex, year) * (
            1 if outer is None else self.selectivity(outer, sex, year)
        )

    def part(self, name, fleet, sex, year):
        kept = self.own_curve("retention", fleet, sex, year) * (sex in self.control.gears[fleet].retains)
        shares = {"total": 1, "retained": kept, "discarded": 1 - kept}
        shares["dead"] = kept + (1 - kept) * self.handling.get((fleet, year), 0)
        return self.selectivity(fleet, sex, year) * shares[name]

    def m(self, stage, year):
        own = self.control.mortality[stage]
        if own.mirrors:
            return self.m(own.mirrors, year)
        m = (
            self.m(own.relative_to, None) * math.exp(self.stored(own.base))
            if own.relative_to
            else 0 * self.mm + self.stored(own.base)
        )
        for first, row in own.size_breaks:
            m[first:] = m[first:] * math.exp(self.stored(row)) if own.relative_to else self.stored(row)
        if year is None:
            return m
        if own.varies_as:
            return m * self.m(own.varies_as, year) / self.m(own.varies_as, None)
        for row in (row for years, row in own.base.later if year in years):
            p = self.stored(row)
            m = {"REPLACES": 0 * m + p, "LN_REPLACES": 0 * m + math.exp(p)}.get(
                own.block_effect.name, m * math.exp(p)
            )
        return self.varied(own.base, year, m)

    def growth(self, sex, year):
        growth, bins = self.control.growth[sex], self.size.bins_by_sex[sex]
        matrix, mm, edges = np.zeros((len(self.mm),) * 2), self.mm[:bins], self.edges[: bins + 1]
        if growth.given:
            matrix[:bins, :bins] = growth.given[year]
            return matrix
        p, scale = [self.value(row, year) for row in growth.increment], self.value(growth.scale, year)
        increment = {
            1: lambda: p[0] - p[1] * mm,
            2: lambda: np.array(p[:bins]),
            4: lambda: math.exp(p[0]) * mm ** p[1] - mm,
            5: lambda: p[1] * (mm / p[0]) ** (math.log(p[3] / p[1]) / math.log(p[2] / p[0])) - mm,
        }[growth.increment_form]()
        scale = math.exp(scale) if growth.increment_form == 4 else scale
        for i in range(bins):
            if growth.form == 4:
                shares = np.diff(stats.gamma.cdf(edges[i:], (mm[i] + increment[i]) / scale, scale=scale))
                matrix[i, i:bins] = shares / shares.sum()
            else:
                law = (
                    stats.norm(increment[i], scale)
                    if growth.form == 8
                    else stats.gamma(increment[i] / scale, scale=scale)
                )
                matrix[i, i:bins] = np.diff([0, *law.cdf(edges[i + 1 : -1] - mm[i]), 1])
        return matrix

    def chance(self, chance, year):
        p = [self.value(row, year) for row in chance.parameters]
        if chance.form == 0:
            return np.pad(chance.given[year], (0, len(self.mm) - len(chance.given[year])))
        return {1: lambda: 1, 2: lambda: expit((p[0] - self.mm) / (p[0] * p[1])), 3: lambda: np.array(p)}[
            chance.form
        ]()

    def recruit_sizes(self, sex):
        mean, scale = (
            self.value(rows["male"]) * (math.exp(self.value(rows[sex])) if sex == "female" else 1)
            for rows in (self.control.recruitment.mean_mm, self.control.recruitment.scale)
        )
        last = self.control.recruit_bins[sex]
        shares = np.diff(stats.gamma.cdf(self.edges, mean / scale, scale=scale))
        if self.general.second_size_form:
            x = self.mm - self.edges[0]
            shares = x ** (mean / scale**2 - 1) * np.exp(-x / scale)
            shares[last - 1] = shares[last - 1 :].sum()
        shares[last:] = 0
        return shares / shares.sum()

    def split(self, total, year):
        male = expit(self.logits.get(year, 0))
        return {"male": total * male, "female": total * (1 - male)}

    def recruits(self, year):
        rows = self.control.recruitment
        mean = self.value(rows.log_unfished) if self.general.start == 0 else self.value(rows.log_mean, year)
        return self.split(2 * math.exp(mean + self.recruit_deviations.get(year, 0)), year)

    def first_year(self):
        first, rows = self.years[0], self.control.recruitment
        if self.general.start == 0:
            z = {
                key: self.size.season_shares[first][key[1] - 1] * self.m(key[0], first)
                for key in product(self.size.stages, self.seasons)
            }
            return self.equilibrium(z, first, self.split(math.exp(self.value(rows.log_unfished)), first))[1]
        numbers = dict.fromkeys(self.size.stages, 0 * self.mm)
        for crabs, cells in self.control.first_year.cells.items():
            numbers[crabs[:2]] = numbers[crabs[:2]] + np.exp([self.value(row) if row else 0 for row in cells])
        level = (
            math.exp(self.value(rows.log_initial)) / np.sum([*numbers.values()])
            if self.general.start == 3
            else 1
        )
        return {
            stage: its * level * (np.arange(len(its)) < self.size.bins_by_sex[stage[0]])
            for stage, its in numbers.items()
        }

    def f(self, fleet, sex, year, season):
        if (time := (fleet, year, season)) not in self.f_deviations:
            return 0
        female = (
            self.log_ratio[fleet]
            + self.female_deviations.get(time, 0) * self.control.fishing[fleet].female_ratio_estimated
        )
        return math.exp(self.log_f[fleet] + self.f_deviations[time] + female * (sex == "female"))

    def rates(self, year):
        """Z by stage and season."""
        return {
            (stage, season): self.size.season_shares[year][season - 1] * self.m(stage, year)
            + sum(
                self.f(k, stage[0], year, season) * self.part("dead", k, stage[0], year)
                for k in range(len(self.log_f))
            )
            for stage, season in product(self.size.stages, self.seasons)
        }

    def biology(self, year):
        if (known := vars(self).setdefault("_biology", {})).get(year) is None:
            known[year] = {
                sex: (
                    1 if it.form == 2 else self.chance(it.molting, year),
                    self.growth(sex, year),
                    it.maturing and self.chance(it.maturing, year),
                    self.recruit_sizes(sex),
                )
                for sex, it in self.control.growth.items()
            }
        return known[year]

    def year(self, numbers, z, growth_year, recruits):
        """The numbers as each season opens, and those of the next year."""
        seen, young = {}, self.size.maturities[-1]
        for season in self.seasons:
            seen[season] = numbers
            numbers = {stage: its * np.exp(-z[stage, season]) for stage, its in numbers.items()}
            for sex, (molting, growth, maturing, sizes) in self.biology(growth_year).items():
                if season == self.size.molt_season:
                    grown = (numbers[sex, young] * molting) @ growth
                    numbers[sex, young] = numbers[sex, young] * (1 - molting) + grown
                    if maturing is not None:
                        numbers[sex, "immature"] -= grown * maturing
                        numbers[sex, "mature"] += grown * maturing
                if season == self.size.recruit_season:
                    numbers[sex, young] += recruits[sex] * sizes
        return seen, numbers

    def equilibrium(self, z, growth_year, recruits):
        numbers = dict.fromkeys(self.size.stages, 0 * self.mm)
        for _ in range(100):
            seen, numbers = self.year(numbers, z, growth_year, recruits)
        return seen[self.size.mating_season], numbers

    def weight(self, stage, year):
        return np.array(self.control.at_size.weight[stage][year])

    def mmb(self, numbers, year):
        by_size = len(self.size.maturities) == 1 or self.control.functional_maturity
        males = ("male", "mature")
        return numbers[males] @ (
            self.weight(males, year) * (self.control.at_size.mature["male"] if by_size else 1)
        )

    def stages_of(self, row, maturity="all"):
        by_state = len(self.size.maturities) == 2 and maturity != "all"
        return [
            it
            for it in self.size.stages
            if row.at.sex in (it[0], "both") and (not by_state or it[1] == maturity)
        ]

    def caught(self, row, stage):
        """By bin, per unit of F."""
        at, z = row.at, self.rates(row.at.year)[stage, row.at.season] + 1e-12
        return (
            self.numbers[at.year, at.season][stage]
            * self.part(row.part, at.fleet, stage[0], at.year)
            * -np.expm1(-z)
            / z
        )

    def catch(self, row):
        return sum(
            self.f(row.at.fleet, it[0], row.at.year, row.at.season)
            * (self.caught(row, it) * (self.weight(it, row.at.year) if row.is_weight else 1)).sum()
            for it in self.stages_of(row)
        )

    def index(self, row):
        at, total = row.at, 0
        for stage in self.stages_of(row, row.maturity):
            seen = self.numbers[at.year, at.season][stage] * self.part(
                "retained" if row.retained_only else "total", at.fleet, stage[0], at.year
            )
            seen = seen * (np.exp(-row.timing * self.rates(at.year)[stage, at.season]) if row.timing else 1)
            seen = seen * (
                self.control.at_size.mature[stage[0]]
                if row.maturity == "mature" and len(self.size.maturities) == 1
                else 1
            )
            total += (seen * (self.weight(stage, at.year) if row.is_weight else 1)).sum()
        return total * self.value(self.control.indices[at.series].q, at.year)

    def reference_points(self):
        """Mean recruits by sex, unfished MMB, B_MSY, next MMB over that, the OFL, and F_MSY and F_OFL by fleet."""
        given, windows, fleets = self.run.projection, self.run.projection.windows, range(len(self.log_f))
        year, directed = windows.growth_year, np.isin(fleets, given.directed)
        recruits = {
            sex: np.mean([self.recruits(y)[sex] for y in windows.recruitment]) for sex in self.size.sexes
        }
        mean_f = 1e-10 + np.array(
            [
                np.mean([sum(self.f(k, "male", y, s) for s in self.seasons) for y in windows.bycatch])
                for k in fleets
            ]
        )
        shares = np.mean([self.size.season_shares[y] for y in windows.timing], axis=0)
        m = {
            stage: np.mean([self.m(stage, y) for y in windows.mortality], axis=0)
            for stage in self.size.stages
        }
        curves = {
            key: np.mean([self.part(*key, y) for y in windows.selectivity], axis=0)
            * math.exp(self.log_ratio[key[1]] * (key[2] == "female"))
            for key in product(("dead", "total"), fleets, self.size.sexes)
        }

        def rates(f, years, part="dead", with_m=True):
            fishing = {(k, season) for k, y, season in self.f_deviations if y in years}
            return {
                (stage, season): with_m * shares[season - 1] * m[stage]
                + sum(f[k] * curves[part, k, stage[0]] for k in fleets if (k, season) in fishing)
                for stage, season in product(self.size.stages, self.seasons)
            }

        def at_equilibrium(f):
            return self.mmb(self.equilibrium(rates(f, [year]), year, recruits)[0], year)

        def scaled(total):
            return np.where(directed, total * mean_f / mean_f[directed].sum(), mean_f)

        def coming(f):
            return self.year(
                self.numbers[self.years[-1] + 1, 1], rates(scaled(f), self.years), year, recruits
            )[0]

        unfished = at_equilibrium(0 * mean_f)
        if given.tier == 3:
            f_msy, b_msy = (
                brentq(lambda f: at_equilibrium(scaled(f)) - 0.35 * unfished, 0, 100, xtol=1e-7),
                0.35 * unfished,
            )
        else:
            f_msy = given.gamma * self.stored(self.control.mortality["male", "mature"].base)
            b_msy = np.mean(
                [self.mmb(self.numbers[y, self.size.mating_season], y) for y in windows.recruitment]
            )

        def status(f):
            return self.mmb(coming(f)[self.size.mating_season], year) / b_msy

        f_ofl = 0.0
        if status(0) > given.beta:
            f_ofl = brentq(
                lambda f: f - f_msy * min((status(f) - given.alpha) / (1 - given.alpha), 1), 0, f_msy + 1e-9
            )
        seen, z = coming(f_ofl), rates(scaled(f_ofl), self.years, "total")
        dead = rates(scaled(f_ofl), self.years, with_m=False)
        ofl = sum(
            (
                seen[season][stage]
                * self.weight(stage, year)
                * its
                * -np.expm1(-z[stage, season] - 1e-12)
                / (z[stage, season] + 1e-12)
            ).sum()
            for (stage, season), its in dead.items()
        )
        return [*recruits.values(), unfished, b_msy, status(f_ofl), ofl, *scaled(f_msy), *scaled(f_ofl)]

    def catch_likelihood(self, series):
        rows = [row for row in self.run.data.catches if row.at.series == series]
        return -sum(
            stats.norm.logpdf(math.log(row.value / self.catch(row)), 0, math.log1p(row.cv**2) ** 0.5)
            for row in rows
        )

    def index_likelihood(self, series):
        control, total = self.control.indices[series], 0
        for row in (row for row in self.run.data.indices if row.at.series == series):
            variance = math.log1p(row.cv**2) / control.weight + math.log1p(self.value(control.extra_cv) ** 2)
            total += (math.log(variance) + math.log(row.value / self.index(row)) ** 2 / variance) / 2
        return total

    def predicted_lengths(self, row):
        at, (stage,) = row.at, self.stages_of(row)
        seen = self.numbers[at.year, at.season][stage] * self.part(row.part, at.fleet, at.sex, at.year)
        return (seen if self.control.lengths[at.series].as_survey else self.caught(row, stage))[
            : len(row.values)
        ]

    def length_likelihood(self, group):
        """Multinomial or robust, for series of one sex each."""
        control = [control for control in self.control.lengths if control.group == group][-1]
        rows = [row for row in self.run.data.lengths if self.control.lengths[row.at.series].group == group]
        total = 0
        for year in {row.at.year for row in rows}:
            parts = [row for row in rows if row.at.year == year]
            o = np.concatenate([row.sample_size * np.array(row.values) for row in parts])
            p = np.concatenate([self.predicted_lengths(row) for row in parts])
            o, p = o / o.sum(), p / p.sum()
            n = sum(row.sample_size for row in parts) * control.weight * self.value(control.multiplier)
            if control.likelihood == 1:
                total += gammaln(n * o[o > 0]).sum() - gammaln(n) - n * o @ np.log(p + 1e-8)
            else:
                v = o * (1 - o) + 0.1 / len(o)
                total += (np.log(v / n) / 2 - np.log(np.exp(-n * (o - p) ** 2 / (2 * v)) + 0.01)).sum()
        return total

    def likelihoods(self):
        control, lines = self.control, []
        by_group = {series.group: series.emphasis for series in control.lengths}
        for name, emphases, likelihood in (
            ("Catches", control.emphases.catches, self.catch_likelihood),
            ("Index", [index.emphasis for index in control.indices], self.index_likelihood),
            ("Size_composition", list(by_group.values()), self.length_likelihood),
        ):
            raw = np.array([likelihood(series) for series in range(len(emphases))])
            values = {"Raw_likelihood": raw, "Emphasis      ": emphases, "Net_likelihood": raw * emphases}
            lines += [
                f"--{name}: list",
                *(f"{k}: {' '.join(map(str, v))}" for k, v in values.items()),
                ">EOL<",
            ]
        return "\n".join([*lines, ""])

    def output(self, version):
        def table(name, headings, rows):
            cells = (
                " ".join(f"{it:.10f}" if isinstance(it, float) else str(it) for it in row) for row in rows
            )
            return [f"{name}: dataframe", headings, *cells, ">EOD<"]

        def of(section, label):
            return [(label, self.stored(row), row.phase) for row in self.control.parameters[section]]

        fleets, data = self.size.fleets, self.run.data
        leading, growth, m, curves = (
            of(section, "Parameter")
            for section in (Section.LEADING, Section.GROWTH, Section.MORTALITY, Section.CURVES)
        )
        estimates, changes_in_m = leading + growth + m + curves, []
        if self.control.earliest_version == (2, 1):
            # In control_2_01 the trawl's and the survey's curves have dummies, as do the links and deviations.
            dummies = [("Dummy", 0.0, -1)] * 2
            curves = [*curves[:2], *dummies, *curves[2:6], *dummies, *curves[6:], *dummies]
            estimates, changes_in_m = m[:2] + leading + growth + curves, m[2:-2]
        others = [(f"Log_fbar_{name}", it) for name, it in zip(fleets, self.log_f, strict=True)]
        others += [
            (f"Log_fdev_{fleets[k]}_year_{y}_season_{s}", it) for (k, y, s), it in self.f_deviations.items()
        ]
        others += [(f"Log_foff_{name}", it) for name, it in zip(fleets, self.log_ratio, strict=True)]
        others += [
            (f"Log_fdov_{fleets[k]}_year_{y}_season_{s}", it * self.control.fishing[k].female_ratio_estimated)
            for (k, y, s), it in self.female_deviations.items()
        ]
        others += [(f"Rec_dev_est_{year}", it) for year, it in self.recruit_deviations.items()]
        others += [(f"Logit_rec_prop_est_{year}", it) for year, it in self.logits.items()]
        estimates += [(label, float(value), 1) for label, value in others]
        estimates += changes_in_m
        estimates += of(Section.MULTIPLIERS, "Log_vn_size_comp") + of(Section.CATCHABILITY, "Survey_q")
        estimates += of(Section.EXTRA_CV, "Log_add_cv") + [("Deviation", it, 1) for it in self.deviations]
        summary = [
            (y, self.mmb(self.numbers[y, self.size.mating_season], y), self.recruits(y)["male"])
            for y in self.years
        ]
        lines = [
            f"## GMACS Version {version}; made up",
            *table(
                "--Estimated parameters",
                "Name",
                [(i, f"{it[0]}:", *it[1:]) for i, it in enumerate(estimates, 1)],
            ),
            *table(
                "--Derived quatities", "Name", [("Quantity :", float(it)) for it in self.reference_points()]
            ),
            *table("Summary", "Year SSB Recruit_male", summary),
            *table(
                "Catch_fit_summary",
                "Catch Mult Predicted",
                [(row.value, 1, self.catch(row)) for row in data.catches],
            ),
            *table(
                "Index_fit_summary", "Index Predicted", [(row.value, self.index(row)) for row in data.indices]
            ),
        ]
        return "\n".join([*lines, ""])


def add_output(folder, version="2.20.32", likelihoods=False):
    gmacs = Gmacs(folder)
    text = gmacs.output(version) + (gmacs.likelihoods() if likelihoods else "")
    (folder / "Gmacsall.out").write_text(text, encoding="utf-8")
    return folder
