"""From parameters to the rates and curves that drive the population. docs/model.md has the equations."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import expit

from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.fleets import NEAREST_YEARS, fleet_parts
from lbamodel.assessment.parameters import f_name, period_name, q_name
from lbamodel.assessment.years import span
from lbamodel.model.tape import Tape, Traced
from lbamodel.population import selectivity
from lbamodel.population.stock import Part

GROUPS = ("parameter", "log_f", "initial_step", "recruit_sex_deviation", "log_recruits", "log_female_ratio")


def free_names(assessment: Assessment) -> dict[str, list[str]]:
    """The estimated parameters of each model variable. Joined in order, they are the model's input vector."""
    free = [parameter for parameter in assessment.parameters if parameter.prior is not None]
    groups = {group: [parameter.name for parameter in free if parameter.group == group] for group in GROUPS}
    return {group: names for group, names in groups.items() if names}


def parts_of(assessment: Assessment) -> tuple[Part, ...]:
    return tuple(
        Part(
            name,
            sex,
            part == "retained",
            fleet.directed,
            1.0 if part == "retained" else fleet.handling_mortality,
        )
        for name, fleet in assessment.settings.fleets.items()
        for sex in assessment.sexes
        for part in fleet_parts(fleet, sex)
    )


class Processes:
    """Each method returns traced values, and traces a curve only once however many years share it."""

    def __init__(self, assessment: Assessment) -> None:
        self.assessment = assessment
        self.settings: Any = assessment.settings
        names = [name for group in free_names(assessment).values() for name in group]
        self.tape = Tape(len(names))
        self.value: Mapping[str, Any] = {
            **{p.name: self.tape.trace(p.start) for p in assessment.parameters if p.prior is None},
            **{name: Traced(self.tape, register) for register, name in enumerate(names)},
        }
        self.length_mm = (assessment.edges_mm[:-1] + assessment.edges_mm[1:]) / 2
        self.ones = self.tape.trace(np.ones(len(self.length_mm)))
        self._traced: dict[tuple[Any, ...], Any] = {}

    def once(self, function: Any, *values: Any) -> Any:
        """function(*values), traced on the first call with these values."""
        key = (function, *(self.tape.trace(value).registers.tobytes() for value in values))
        if key not in self._traced:
            self._traced[key] = function(*values)
        return self._traced[key]

    def vector(self, names: Any) -> Any:
        return self.tape.trace([self.value[name] for name in names])

    def within(self, text: str, year: int) -> bool:
        return year in span(text, self.assessment.years[0], self.assessment.terminal_year)

    def base_mortality(self, sex: str) -> Any:
        if f"m_{sex}" in self.value:
            return self.value[f"m_{sex}"]
        return self.once(
            np.multiply, self.value["m_male"], self.once(np.exp, self.value[f"m_{sex}_log_ratio"])
        )

    def natural_mortality(self, sex: str, year: int) -> Any:
        m = self.base_mortality(sex)
        extras = [
            (extra.form, self.value[f"extra_m_{name}"])
            for name, extra in self.settings.extra_mortality.items()
            if extra.use and sex in extra.sexes and any(self.within(years, year) for years in extra.years)
        ]
        for form, amount in sorted(extras, key=lambda extra: extra[0] == "added"):
            m = self.once(np.add, m, amount) if form == "added" else m * self.once(np.exp, amount)
        return m

    def recruits(self) -> dict[str, Any]:
        """Crabs by sex, for every year but the first."""
        years = self.assessment.years[1:]
        log_males = self.vector(f"log_recruits_{year}" for year in years)
        recruits = {"male": np.exp(log_males)}
        if "female" in self.assessment.sexes:
            deviation = self.vector(f"recruit_sex_deviation_{year}" for year in years)
            offset = self.value["recruit_sex_mean"] + self.value["recruit_sex_sd"] * deviation
            recruits["female"] = np.exp(log_males + offset)
        return recruits

    def initial_numbers(self, sex: str) -> Any:
        if sex in self.assessment.initial_shares:
            shares = self._first_survey(sex)
            numbers = np.exp(self.value[f"initial_log_total_{sex}"]) * shares / shares.cumsum()[-1]
        else:
            edges = self.assessment.edges_mm[1 : self.assessment.biology[sex].bins]
            steps = [f"initial_log_level_{sex}", *(f"initial_step_{sex}_{edge:g}" for edge in edges)]
            numbers = np.exp(self.vector(steps).cumsum())
        return numbers.padded(len(self.length_mm))

    def _first_survey(self, sex: str) -> Any:
        """The earliest survey lengths over that survey's selectivity, since it misses many small crabs."""
        shares, surveys = self.assessment.initial_shares[sex], self.settings.surveys
        first = next(
            sample
            for sample in sorted(self.assessment.lengths, key=lambda sample: sample.year)
            for (its_sex, _), proportions in sample.proportions.items()
            if sample.source in surveys and its_sex == sex and proportions.any()
        )
        return shares / self.curve(surveys[first.source].selectivity.get(sex), first.year)[: len(shares)]

    def curve(self, name: str | None, year: int) -> Any:
        """The curve's value in each bin; 1 throughout where there is no name."""
        if name is None:
            return self.ones
        curve = self.settings.curves[name]
        period = next(period for period in curve.periods if self.within(period, year))
        stem = period_name(name, curve.periods, period, self.assessment.years[0])
        tied = self.curve(curve.first_bin_as or curve.outside, year)
        key = (stem, tied.registers.tobytes())
        if key not in self._traced:
            self._traced[key] = self._shape(curve, stem, tied)
        values = self._traced[key]
        if curve.within is not None:
            values = self.once(np.multiply, values, self.curve(curve.within, year))
        if curve.last_bin_years is not None and self.within(curve.last_bin_years, year):
            factors = [1.0] * (len(self.length_mm) - 1) + [self.value[f"{name}_last_bin"]]
            values = self.once(np.multiply, values, self.tape.trace(factors))
        return values

    def _shape(self, curve: Any, stem: str, tied: Any) -> Any:
        def value(part: str) -> Any:
            return self.value[f"{stem}_{part}"]

        def logistic(length_mm: Any) -> Any:
            if curve.first_bin_as is not None:
                first_mm = self.length_mm[0]
                return selectivity.logistic_through(
                    length_mm, first_mm, tied[0], curve.one_at_mm, value("top_logit")
                )
            if curve.anchor_mm is not None and curve.one_at_mm is not None:
                anchor = (curve.anchor_mm, expit(value("logit")))
                return selectivity.logistic_through(length_mm, *anchor, curve.one_at_mm, value("top_logit"))
            slope = -value("slope") if curve.form == "falling-logistic" else value("slope")
            if curve.anchor_mm is None:
                return selectivity.logistic(length_mm, value("l50"), slope)
            return selectivity.anchored_logistic(length_mm, curve.anchor_mm, value("logit"), slope)

        if curve.form == "flat":
            return self.ones
        if curve.form == "tent":
            return selectivity.tent(
                self.length_mm, curve.peak_mm, value("height"), value("rise"), value("fall")
            )
        values = logistic(self.length_mm)
        if curve.one_at_mm is not None:
            values = values / logistic(curve.one_at_mm)
        return (
            selectivity.dome(values, tied, value("height"), value("floor"))
            if curve.form == "dome"
            else values
        )

    def capture_selectivity(self, part: Part, year: int) -> Any:
        fleet = self.settings.fleets[part.fleet]
        caught = self.curve(fleet.selectivity[part.sex], year)
        if part.sex in fleet.retention:
            kept = self.curve(fleet.retention[part.sex], year)
            return self.once(
                np.multiply, caught, kept if part.retained else self.once(np.subtract, 1.0, kept)
            )
        if part.retained or part.sex not in fleet.discard_selectivity:
            return caught
        discarded = self.curve(fleet.discard_selectivity[part.sex], year)
        highgrading = self.assessment.fleets[part.fleet].highgrading[year - self.assessment.years[0]]
        return (
            self.once(np.add, discarded, self.once(np.multiply, caught, highgrading))
            if highgrading
            else discarded
        )

    def survey_selectivity(self, survey: str, sex: str, year: int) -> Any:
        """Catchability included."""
        curve = self.curve(self.settings.surveys[survey].selectivity.get(sex), year)
        q = self.value[q_name(self.settings, self.assessment.terminal_year, survey, sex, year)]
        return self.once(np.multiply, curve, q)

    def fishing_mortality(self, name: str) -> dict[str, Any]:
        """A fleet's fully selected F by sex, for each fishing year."""
        fleet, history = self.settings.fleets[name], self.assessment.fleets[name]
        first, *others = history.by_sex
        f = {first: self._own_f(name, first)}
        for sex in others:
            if fleet.female_f == "ratio":
                years = history.by_sex[sex]
                names = dict.fromkeys(years.inferred, f"female_ratio_{name}_mean")
                names |= {year: f"log_female_ratio_{name}_{year}" for year in years.estimated}
                ratio: Any = np.exp(self.vector(names.values()))
                f[sex] = {year: f[first][year] * ratio[i] for i, year in enumerate(names)}
            else:
                f[sex] = f[first] if fleet.female_f == "same" else self._own_f(name, sex)
        return {sex: [by_year.get(y, 0.0) for y in self.assessment.years[:-1]] for sex, by_year in f.items()}

    def _own_f(self, name: str, sex: str) -> dict[int, Any]:
        fleet, history = self.settings.fleets[name], self.assessment.fleets[name]
        years = history.by_sex[sex]
        estimated: Any = np.exp(self.vector(f_name(name, fleet, sex, year) for year in years.estimated))
        f = {year: estimated[i] for i, year in enumerate(years.estimated)}
        if history.effort is None:
            recorded = [y for y in self.assessment.years[:-1] if y not in years.inferred]
            recorded = [y for y in recorded if y >= min(years.estimated, default=0)]
            for year in years.inferred:
                nearest = np.argsort(np.abs(np.subtract(recorded, year)), kind="stable")[:NEAREST_YEARS]
                f[year] = self.tape.trace([f.get(recorded[i], 0.0) for i in nearest]).mean()
        elif years.inferred:
            first = self.assessment.years[0]
            effort = history.effort[np.subtract(years.estimated, first)]
            per_effort = estimated[effort > 0] / effort[effort > 0]
            geometric = fleet.effort_mean == "geometric"
            mean = np.exp(np.log(per_effort).mean()) if geometric else per_effort.mean()
            f |= {year: mean * history.effort[year - first] for year in years.inferred}
        return f
