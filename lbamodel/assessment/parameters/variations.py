"""Everything that makes a parameter differ between years, as one list of variations."""

import fnmatch
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from lbamodel.assessment.reading import Reading
from lbamodel.assessment.settings.years import label, lasts_to, span
from lbamodel.assessment.validation.curves import check_form, curves_in_use
from lbamodel.forms.priors import Parameter, Pooled, Prior
from lbamodel.forms.variation import Effect, ProcessError, Variation
from lbamodel.forms.variation.block import Block
from lbamodel.forms.variation.covariate import Covariate
from lbamodel.support.problems import ROW_MISSING, suggest


def period_name(stem: str, periods: list[str], period: str, first_year: int) -> str:
    """A curve with several periods adds each one's first year to its parameters' names."""
    return stem if len(periods) == 1 else f"{stem}_{span(period, first_year, 9999).start}"


def catchability(survey: str, sex: str) -> str:
    """What a survey's own_q_years replace."""
    return f"q of {survey} {sex}s"


def last_bin_factor(curve: str) -> str:
    return f"last bin of {curve}"


def built_in(reading: Reading, curve_parts: dict[str, list[str]]) -> Iterator[Variation]:
    """Extra mortalities, periods of curves and periods of catchability are blocks."""
    settings = reading.settings

    def block(
        name: str, targets: Sequence[str], years: Sequence[str], effect: Effect = "replace"
    ) -> Variation:
        last = lasts_to(years, settings.first_year, reading.terminal_year)
        return Variation(name, tuple(targets), tuple(reading.span(*years)), effect, Block(), lasts_to=last)

    for name, extra in settings.extra_mortality.items():
        if extra.use and _has_a_size(reading, name):
            prefixes = {"mature": [""], "immature": ["immature_"], "all": ["", "immature_"]}[extra.maturity]
            stages = [
                prefix + sex for sex in extra.sexes for prefix in prefixes if prefix + sex in settings.stages
            ]
            if stages:
                extra_m = block(
                    f"extra_m_{name}", [f"m_{stage}" for stage in stages], extra.years, extra.form
                )
                yield replace(extra_m, mortality_of=tuple(stages), is_extra_mortality=True)
    for name in curves_in_use(settings):
        curve = settings.curves[name]
        for period in curve.periods if len(curve.periods) > 1 else ():
            stem = period_name(name, curve.periods, period, settings.first_year)
            yield from (block(f"{stem}_{part}", [f"{name}_{part}"], [period]) for part in curve_parts[name])
        if curve.last_bin_years is not None:
            yield block(f"{name}_last_bin", [last_bin_factor(name)], [curve.last_bin_years])
    for name, survey in settings.surveys.items():
        for period in filter(reading.span, survey.own_q_years):
            for sex in reading.sexes:
                yield block(f"q_{name}_{sex}_{reading.span(period)[0]}", [catchability(name, sex)], [period])


def _has_a_size(reading: Reading, name: str) -> bool:
    """Whether an extra mortality can be estimated, or else is fixed for the coming season."""
    years, settings = reading.span(*reading.settings.extra_mortality[name].years), reading.settings
    if years != [reading.terminal_year]:
        return bool(years)
    if reading.terminal_year < reading.last_year_in_data:
        return False
    given = settings.parameters.get(f"extra_m_{name}")
    if given is None or given.fixed is None:
        message = "starts in the coming season, where no data can estimate it, and is not used"
        remedy = f"Fix its size, as extra_m_{name} = 0.2 under [parameters]."
        reading.warn_of_setting(("extra_mortality", name), message, remedy)
        return False
    return True


def from_settings(
    reading: Reading, parameters: list[Parameter], blocks: list[Variation]
) -> Iterator[tuple[Variation, list[Parameter]]]:
    """The tables under [variation], each with its own parameters."""
    by_name = {parameter.name: parameter for parameter in parameters}
    # A curve's parameter can be named without its period, and an M even where it follows another.
    by_name |= {
        block.targets[0]: by_name[block.name]
        for block in blocks
        if block.effect == "replace" and block.name in by_name and block.targets[0] not in by_name
    }
    by_name = {f"m_{stage}": by_name["m_male"] for stage in reading.settings.stages} | by_name
    # These stand for what a block replaces, and are no names that the settings can use.
    stand_ins = {catchability(survey, sex) for survey in reading.settings.surveys for sex in reading.sexes}
    stand_ins |= {last_bin_factor(curve) for curve in reading.settings.curves}
    varying = [name for name, parameter in by_name.items() if parameter.can_vary and name not in stand_ins]
    pooling = {
        name
        for parameter in parameters
        if isinstance(parameter.prior, Pooled)
        for name in (parameter.prior.mean, parameter.prior.sd)
    }
    stage_of = {f"m_{stage}": stage for stage in reading.settings.stages}
    stage_of |= {parameter.name: parameter.mortality_of for parameter in parameters if parameter.mortality_of}
    # A peel, or a model without its females, may lack a parameter that a variation names.
    is_whole = reading.terminal_year == reading.last_year_in_data and not reading.females_left_out
    taken = {*by_name, *(block.name for block in blocks)}
    for name, table in reading.settings.variation.items():
        key, targets = ("variation", name, "parameters"), []
        if not table.use:
            continue
        check_form(reading, ("variation", name), table, table.pattern)
        for pattern in table.parameters:
            found = [
                candidate
                for candidate in varying
                if candidate == pattern or ("*" in pattern and fnmatch.fnmatchcase(candidate, pattern))
            ]
            if pattern in by_name and not found:
                reading.bad_setting(key, f"{pattern} belongs to one year", "Name one that holds for many.")
            elif not found and _of_a_variation(reading, pattern):
                remedy = "Name a parameter of the stock, a curve, a fleet or a survey."
                reading.bad_setting(key, f"{pattern} belongs to a variation, and cannot vary itself", remedy)
            elif not found and is_whole:
                reading.bad_setting(key, f'there is no parameter "{pattern}"', suggest(pattern, varying))
            targets += [target for target in found if target not in targets]
        positive = {table.multiplies or by_name[target].least >= 0 for target in targets}
        if table.multiplies and targets and all(by_name[target].least >= 0 for target in targets):
            message = "has no effect, as a positive parameter is always multiplied"
            reading.warn_of_setting(("variation", name, "multiplies"), message, "Remove it.")
        years = tuple(reading.span(*table.years))
        if shares := [target for target in targets if by_name[target].most < math.inf]:
            message = f"{shares[0]} is a share, and a multiplier can take it above 1"
            reading.warn_of_setting(key, message, "For a curve, use periods instead.")
        if len(positive) > 1:
            remedy = "A variation multiplies a positive parameter, and adds to any other. Give each kind its own table."
            reading.bad_setting(key, "mixes positive parameters with others", remedy)
        elif isinstance(table.pattern, ProcessError) and (pooled := sorted(pooling.intersection(targets))):
            message = f"{pooled[0]} describes values that already vary by year, and cannot have process error"
            reading.bad_setting(key, message, 'Use form = "block" or "covariate".')
        elif not any(span(text, reading.years[0], reading.last_year_in_data) for text in table.years):
            reading.bad_setting(
                ("variation", name, "years"), "holds none of the model's years", "Write years in full."
            )
        elif targets and years:
            effect: Effect = "log-multiplier" if True in positive else "added"
            last = lasts_to(table.years, reading.settings.first_year, reading.terminal_year)
            if isinstance(table.pattern, Covariate):
                last = min(last, reading.terminal_year)
            covariate = _covariate(reading, name, years)
            stages = tuple(stage_of[target] for target in targets if target in stage_of)
            variation = Variation(name, tuple(targets), years, effect, table.pattern, covariate, last, stages)
            size = 1.0 if True in positive else max(by_name[target].spread for target in targets)
            added = [
                replace(parameter, process=by_name[targets[0]].process, variation=name)
                for parameter in table.pattern.parameters(variation, size)
            ]
            if clash := sorted(taken & (names := {name, *(parameter.name for parameter in added)})):
                reading.bad_setting(key[:2], f'the name "{clash[0]}" is already in use', "Rename this table.")
                continue
            taken |= names
            yield variation, added


def kept_positive(parameters: Sequence[Parameter], variations: Sequence[Variation]) -> list[Parameter]:
    """What a variation multiplies is cut off at 0, in every period. Chains then move its ln, as they do the amounts."""
    multiplied = {
        target
        for variation in variations
        if variation.effect == "log-multiplier"
        for target in variation.targets
    }
    multiplied |= {
        block.name for block in variations if block.effect == "replace" and block.targets[0] in multiplied
    }

    def positive(parameter: Parameter) -> Parameter:
        if not isinstance(parameter.prior, Prior):
            return parameter
        prior = replace(parameter.prior, lower=0.0)
        start = parameter.start if parameter.start > 0 else prior.typical
        return replace(parameter, prior=prior, least=0.0, start=start)

    return [
        positive(parameter) if parameter.name in multiplied and parameter.least < 0 else parameter
        for parameter in parameters
    ]


def _of_a_variation(reading: Reading, parameter: str) -> bool:
    tables = reading.settings.variation
    stem, _, part = parameter.rpartition("_")
    return parameter in tables or (
        stem in tables and (part in ("sd", "correlation", "slope") or part.isdigit())
    )


def _covariate(reading: Reading, name: str, years: tuple[int, ...]) -> tuple[float, ...]:
    """A blank in the terminal year, whose season is still to come, takes the value of the year before."""
    key, column = (
        ("variation", name, "column"),
        getattr(reading.settings.variation[name].pattern, "column", None),
    )
    values = None if column is None else reading.column("by_year", key, column.strip().lower())
    if values is None:
        return (0.0,) * len(years)
    by_year = values.set_axis(reading.tables["by_year"]["year"]).dropna().to_dict()
    by_year.setdefault(reading.terminal_year, by_year.get(reading.terminal_year - 1, math.nan))
    if blank := [year for year in years if math.isnan(by_year.get(year, math.nan))]:
        reading.bad_row(
            "by_year",
            None,
            f"{column} has no value for {label(blank)}",
            "Add it, or narrow the years.",
            ROW_MISSING,
        )
    return tuple(by_year.get(year, 0.0) for year in years)
