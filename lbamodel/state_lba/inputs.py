"""The State's input files. Each sex has its own, in which numbers are thousands of crabs, by [bin, year]."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lbamodel.assessment.readers.limits import MAX_BINS, MAX_YEARS
from lbamodel.state_lba.rows import Bounded, Rows, find_file
from lbamodel.support.problems import InputError, Problem

THOUSAND = 1000.0
MOLTING_CURVES = 3
_FILES = {
    "male": ("PARAMN.DAT", "NM.DAT", "survey.dat", "CATCH.DAT"),
    "female": ("PARAMF.DAT", "NMF.DAT", "surveyf.dat"),
}
WEIGHTS = "weights.csv"
_NOT_EXPRESSED = "The import covers the model as the State runs it, without this option."


class Sizes(NamedTuple):
    """The header of a file of parameters, which its output repeats."""

    years: range
    edges_mm: np.ndarray  # lower edges
    recruit_bins: int
    recruit_mean_mm: float
    added: float  # to each cell of the survey and of the model


class Parameters(NamedTuple):
    sizes: Sizes
    increments_mm: np.ndarray  # [bin, (mean, least, greatest)]
    growth_scale: Bounded
    recruit_scale: Bounded
    molting: list[tuple[Bounded, Bounded]]  # a and b of each curve; none for females
    recruits: list[Bounded]  # from the second year
    first_total: Bounded


class Mortality(NamedTuple):
    handling: float
    rates: list[Bounded]
    group: np.ndarray  # [year]: a position in `rates`
    sd: np.ndarray  # [year]: of the survey
    molting_curve: np.ndarray  # [year]: a position in `Parameters.molting`


@dataclass(frozen=True)
class SexInputs:
    sex: str
    parameters: Parameters
    mortality: Mortality
    survey_years: list[int]
    survey: dict[str, np.ndarray]  # by shell: [bin, survey]
    caught: dict[str, np.ndarray]  # "retained" and "discarded": [bin, year], which may stop short
    lags: np.ndarray  # [year]
    harvest_rates: np.ndarray | None  # [year]: the males', as the females' file has them
    files: dict[str, str]  # by "parameters", "mortality", "survey" and "catch"

    @property
    def sizes(self) -> Sizes:
        return self.parameters.sizes


def read_inputs(folder: Path) -> tuple[SexInputs, SexInputs]:
    """The males' and the females'."""
    if not folder.is_dir():
        raise InputError(
            Problem(str(folder), None, "is not a folder", "Give the folder that holds PARAMN.DAT.")
        )
    paths = {name: find_file(folder, name) for names in _FILES.values() for name in names}
    if missing := [name for name, path in paths.items() if path is None]:
        remedy = f"The folder needs all of {', '.join(paths)} and {WEIGHTS}."
        raise InputError(Problem(name, None, f"is not in {folder}", remedy) for name in missing)
    read, problems = [], []
    for sex, names in _FILES.items():
        try:
            read.append(_read_sex(sex, [Rows(path) for name in names if (path := paths[name])]))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(problems)
    males, females = read
    _check_alike(males, females)
    return males, females


def _read_sex(sex: str, files: list[Rows]) -> SexInputs:
    of_parameters, of_mortality, of_survey, of_catch = *files[:3], files[-1]
    parameters = _parameters(of_parameters, sex)
    years, bins = parameters.sizes.years, len(parameters.sizes.edges_mm)
    mortality = _mortality(of_mortality, sex, parameters.sizes)
    survey_years, harvest_rates = _survey_years(of_survey, years), None
    surveys = len(survey_years)
    if sex == "male":
        survey = {shell: of_survey.matrix(f"the {shell} shells", bins, surveys) for shell in ("new", "old")}
        # The program does not read the old chances of molting that follow, but they show a row that was lost above.
        if len(of_survey):
            of_survey.matrix("the unused chances of molting", bins, *range(1, len(years) + 1), most=1)
        of_survey.finish("the unused chances of molting")
        caught = {
            "retained": of_catch.matrix("the retained catch", bins, len(years)),
            "discarded": of_catch.matrix("the bycatch", bins, len(years)),
        }
        lags = np.array([_lag(of_catch, year) for year in years])
        of_catch.finish(f"the lag of {years[-1]}")
    else:
        survey = {"all": of_survey.matrix("the survey", bins, surveys)}
        caught = {"discarded": of_survey.matrix("the bycatch", bins, surveys, len(years))}
        lags = of_survey.numbers("the lags", len(years), most=1)
        harvest_rates = of_survey.numbers("the males' harvest rates", len(years), most=1)
        of_survey.finish("the males' harvest rates")
    names = [rows.file for rows in (of_parameters, of_mortality, of_survey, of_catch)]
    by_role = dict(zip(("parameters", "mortality", "survey", "catch"), names, strict=True))
    return SexInputs(sex, parameters, mortality, survey_years, survey, caught, lags, harvest_rates, by_role)


def _lag(rows: Rows, year: int) -> float:
    if (lag := rows.numbers(f"the effort, catch and lag of {year}", 3)[2]) > 1:
        raise rows.refusal(f"the lag of {year} is {lag:g}", "Give it as a share of a year.")
    return float(lag)


def read_sizes(rows: Rows, header: np.ndarray, sex: str) -> Sizes:
    """From the row that was read last. The males' has one more value: the bins that have no old shells."""
    if sex == "male" and header[3]:
        raise rows.refusal(f"the first {header[3]:g} bins have no old shells", _NOT_EXPRESSED)
    first_year, first_mm, width_mm, recruit_bins, recruit_mean_mm, added = header[-6:].tolist()
    years = rows.whole(header[0], "the number of years", 3, MAX_YEARS)
    bins = rows.whole(header[1], "the number of bins", 2, MAX_BINS)
    start = rows.whole(first_year, "the first year", 1000, 9000)
    first_mm, width_mm = (rows.whole(mm, "a bin's edge or width", 1, 1000) for mm in (first_mm, width_mm))
    recruit_bins = rows.whole(recruit_bins, "the number of bins that take recruits", 1, bins)
    if not first_mm <= recruit_mean_mm <= first_mm + width_mm * recruit_bins:
        raise rows.refusal(f"the recruits' mean length, {recruit_mean_mm:g} mm, lies outside their bins")
    edges_mm = first_mm + width_mm * np.arange(bins, dtype=float)
    return Sizes(range(start, start + years), edges_mm, recruit_bins, recruit_mean_mm, added)


def _estimated(rows: Rows, what: str) -> Bounded:
    if not (parameter := rows.bounded(what)).start:
        raise rows.refusal(f"{what} starts at 0")
    return parameter


def _parameters(rows: Rows, sex: str) -> Parameters:
    sizes, increments = read_sizes(rows, rows.numbers("the header", 10 if sex == "male" else 9), sex), []
    for edge in sizes.edges_mm:
        mean, least, greatest = rows.numbers(f"the mean, least and greatest increment at {edge:g} mm", 3)
        limits = [
            rows.whole(limit, f"a limit of the increment at {edge:g} mm", 1, 200)
            for limit in (least, greatest)
        ]
        if not least <= mean <= greatest:
            raise rows.refusal(f"the mean increment at {edge:g} mm lies outside its limits")
        increments.append([mean, *limits])
    growth_scale = _estimated(rows, "the growth scale")
    rows.bounded("the recruits' shape")  # the program puts their mean over their scale in its place
    recruit_scale = _estimated(rows, "the recruits' scale")
    for _ in range(2):
        if rows.bounded("the survey's selectivity").start:
            raise rows.refusal(
                "a parameter of the survey's selectivity should be here, at 0", _shift_or_option()
            )
    molting = [
        (
            _estimated(rows, f"a of molting curve {curve + 1}"),
            _estimated(rows, f"b of molting curve {curve + 1}"),
        )
        for curve in range(MOLTING_CURVES if sex == "male" else 0)
    ]
    recruits = [_estimated(rows, f"the recruits of {year}") for year in sizes.years[1:]]
    first_total = _estimated(
        rows, f"the total of {sizes.years[0]}, which follows {len(recruits)} recruitments"
    )
    rows.finish(f"the total of {sizes.years[0]}, after {len(recruits)} recruitments")
    return Parameters(
        sizes, np.array(increments), growth_scale, recruit_scale, molting, recruits, first_total
    )


def _shift_or_option() -> str:
    return f"Look for a row that is missing or extra above. {_NOT_EXPRESSED}"


def _mortality(rows: Rows, sex: str, sizes: Sizes) -> Mortality:
    counts, bins = rows.numbers("the numbers of groups of years and of lengths", 2), len(sizes.edges_mm)
    groups = rows.whole(counts[0], "the number of groups of years", 1, len(sizes.years))
    length_groups = rows.whole(counts[1], "the number of groups of lengths", 0, MAX_BINS)
    (handling,) = rows.numbers("the handling mortality", 1, most=1).tolist()
    rates, group = [_estimated(rows, f"M of group {group + 1}") for group in range(groups)], []
    for year in sizes.years:
        written, its_group = rows.numbers(f"the year {year} and its group of M", 2)
        rows.whole(written, "the year", year, year)
        group.append(rows.whole(its_group, f"the group of M in {year}", 1, groups) - 1)
    # These belong to ways of varying M that are chosen at the program's prompts, and are not used.
    rows.matrix("the unused M by group of lengths", length_groups, 3)
    rows.matrix("the unused groups of lengths", bins, 2)
    rows.matrix("the unused curve of M by length", 4, 3)
    for edge in sizes.edges_mm:
        if (multiplier := rows.numbers(f"the multiplier of M at {edge:g} mm", 3)[0]) != 1:
            raise rows.refusal(
                f"the multiplier of M at {edge:g} mm is {multiplier:g}, not 1", _shift_or_option()
            )
    sd, curves = [], []
    for year in sizes.years:
        values = rows.numbers(f"the unused M and the SD of {year}", 5 if sex == "male" else 4)
        if not values[3]:
            raise rows.refusal(f"the SD of {year} is 0", "Give an SD above 0.")
        sd.append(values[3])
        if sex == "male":
            curves.append(rows.whole(values[4], f"the molting curve of {year}", 1, MOLTING_CURVES) - 1)
    rows.finish(f"the SD of {sizes.years[-1]}")
    return Mortality(handling, rates, np.array(group), np.array(sd), np.array(curves, dtype=int))


def _survey_years(rows: Rows, years: range) -> list[int]:
    count = rows.whole(rows.numbers("the number of surveys", 1)[0], "the number of surveys", 2, len(years))
    places = [
        rows.whole(place, "a survey's year", 1, len(years))
        for place in rows.numbers("the surveys' years", count)
    ]
    if places != sorted(set(places)) or places[0] != 1:
        raise rows.refusal("the surveys' years should rise from 1, with none twice", "Correct them.")
    return [years[place - 1] for place in places]


def _check_alike(males: SexInputs, females: SexInputs) -> None:
    """The State runs each sex apart, but one assessment has both."""
    file, theirs = females.files["parameters"], males.files["parameters"]
    widths = {float(np.diff(of_sex.sizes.edges_mm)[0]) for of_sex in (males, females)}
    remedy = "Check that both sexes' files are of the same year's run."
    if males.sizes.years != females.sizes.years:
        raise InputError(Problem(file, 1, f"its years are not those of {theirs}", remedy))
    if len(widths) > 1 or (males.sizes.edges_mm[0] - females.sizes.edges_mm[0]) % min(widths):
        raise InputError(Problem(file, 1, f"its bins do not line up with those of {theirs}", remedy))
    if males.sizes.added != females.sizes.added:
        raise InputError(
            Problem(file, 1, f"its added constant is not that of {theirs}", "Give both the same.")
        )
    if males.mortality.handling != females.mortality.handling:
        message = f"its handling mortality is not that of {males.files['mortality']}"
        raise InputError(Problem(females.files["mortality"], 2, message, "Give both the same."))
