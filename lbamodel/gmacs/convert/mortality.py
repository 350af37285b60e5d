"""From GMACS's natural mortality to each stage's M, [extra_mortality] and [variation]."""

import math
from dataclasses import replace
from typing import Any

from lbamodel.assessment.settings.years import label
from lbamodel.gmacs.convert.draft import Draft, rounded
from lbamodel.gmacs.convert.parameters import Quantity, add_variation, define
from lbamodel.gmacs.read.control.mortality import Effect, Mortality, mortality_name
from lbamodel.gmacs.read.control.parameter_rows import ParameterRow
from lbamodel.gmacs.read.data.dimensions import Stage
from lbamodel.gmacs.read.values import Values, exp, ln

# A block that reaches the last year is taken for a die-off if it is shorter than this, and otherwise left open.
_REGIME_YEARS = 5
_WEAK_SD = 0.5


def stage_name(stage: Stage) -> str:
    return f"immature_{stage[0]}" if stage[1] == "immature" else stage[0]


def _owner(draft: Draft, stage: Stage) -> Stage:
    """The stage whose M it has in every year and bin."""
    while mirrored := draft.control.mortality[stage].mirrors:
        stage = mirrored
    return stage


def _leader(draft: Draft, stage: Stage) -> Stage:
    """The stage whose blocks, link and deviations it has."""
    stage = _owner(draft, stage)
    return _leader(draft, followed) if (followed := draft.control.mortality[stage].varies_as) else stage


def _base_rows(draft: Draft, stage: Stage) -> tuple[ParameterRow, ...]:
    """An M, and then the ln ratios that lead from it to this stage's."""
    mortality = draft.control.mortality[_owner(draft, stage)]
    assert mortality.base
    before = _base_rows(draft, mortality.relative_to) if mortality.relative_to else ()
    return *before, replace(mortality.base, later=(), link=None, deviations=None)


def _base(m: float, *log_ratios: float) -> float:
    return m * exp(sum(log_ratios))


def mortality_settings(draft: Draft, stage: Stage) -> dict[str, Any]:
    """The keys of the stage's own table. Its parameters and blocks are added."""
    mortality, name = draft.control.mortality[stage], stage_name(stage)
    settings: dict[str, Any] = {}
    followed = mortality.mirrors or mortality.relative_to
    row = _base_rows(draft, stage)[-1]
    if followed:
        if followed != (stage[0] if stage[1] == "immature" else "male", "mature"):
            settings["mortality_relative_to"] = stage_name(followed)
        if not mortality.mirrors:
            weak = {"prior": "normal", "mean": 0.0, "sd": _WEAK_SD}
            ratio = Quantity("m", (row,), positive=False, has_default_prior=False, weak=weak)
            define(draft, f"m_{name}_log_ratio", ratio)
            if row.estimated and row.prior in ("uniform", "none"):
                draft.account.approximated.append(
                    f"m_{name}_log_ratio has a normal prior with SD {_WEAK_SD:g}, in place of GMACS's bounds. "
                    "It trades off with recruitment, and chains stick where a bound bends that ridge."
                )
    else:
        settings["natural_mortality"] = start = draft.starts.of(row)
        if row.estimated:
            weak = {"prior": "lognormal", "median": start, "sd": _WEAK_SD}
            define(draft, f"m_{name}", Quantity("m", (row,), keeps_uniform=True, weak=weak))
    if breaks := _size_breaks(draft, stage):
        settings["mortality_from_mm"] = breaks
    if mortality.spline:
        draft.refuse(
            draft.control.name, mortality.row, f"a spline in {mortality_name(stage, draft.size.maturities)}"
        )
    if _leader(draft, stage) == stage:
        _add_changes(draft, stage, mortality)
    return settings


def _at_size(draft: Draft, values: Values, stage: Stage, position: int) -> float:
    """The base M in a bin."""
    mortality = draft.control.mortality[_owner(draft, stage)]
    assert mortality.base
    m = values.of(mortality.base)
    if mortality.relative_to:
        # Version 2.01 gives every stage the same breaks, and later ones pass them on.
        inherited = 0 if mortality.break_effect == Effect.MULTIPLIER else position
        m = _at_size(draft, values, mortality.relative_to, inherited) * exp(m)
    base = m
    for first, row in mortality.size_breaks:
        if position >= first:
            value = values.of(row)
            m = {Effect.REPLACES: value, Effect.MULTIPLIER: base * value}.get(
                mortality.break_effect, m * exp(value)
            )
    return m


def _break_rows(draft: Draft, stage: Stage) -> dict[int, tuple[Mortality, ParameterRow]]:
    mortality = draft.control.mortality[_owner(draft, stage)]
    inherited = _break_rows(draft, mortality.relative_to) if mortality.relative_to else {}
    return inherited | {first: (mortality, row) for first, row in mortality.size_breaks}


def _size_breaks(draft: Draft, stage: Stage) -> list[float]:
    mortality, sizes = draft.control.mortality[stage], []
    is_relative = bool(mortality.mirrors or mortality.relative_to)
    for first, (its, row) in sorted(_break_rows(draft, stage).items()):
        if not first:
            draft.refuse(draft.control.name, row.row, "a size break in M at the first bin")
            continue
        sizes.append(mm := draft.size.edges_mm[first])
        name = f"m_{stage_name(stage)}_from_{mm:g}" + ("_log_ratio" if is_relative else "")

        def value(values: Values, first: int = first) -> float:
            m = _at_size(draft, values, stage, first)
            return ln(m) - ln(_at_size(draft, values, stage, 0)) if is_relative else m

        if (
            its is mortality
            and its.break_effect == (Effect.LN_MULTIPLIER if is_relative else Effect.REPLACES)
            and (not is_relative or len(_break_rows(draft, stage)) == 1)
        ):
            define(draft, name, Quantity("m", (row,), positive=not is_relative, keeps_uniform=True))
        elif any(
            row.estimated
            for row in (*_base_rows(draft, stage), *(r for _, r in _break_rows(draft, stage).values()))
        ):
            draft.account.approximated.append(f"{name} is estimated on its own, under the default prior.")
        else:
            draft.parameters[name] = rounded(value(draft.starts))
        draft.at_estimates[name] = value
    return sizes


def _add_changes(draft: Draft, leader: Stage, mortality: Mortality) -> None:
    assert mortality.base
    stages = [stage for stage in draft.size.stages if _leader(draft, stage) == leader]
    effect, row = mortality.block_effect, mortality.base
    if row.later and effect in (Effect.WALK, Effect.SPLINE):
        what = "a random walk" if effect == Effect.WALK else "a spline"
        draft.refuse(draft.control.name, mortality.row, f"{what} in M as version 2.01 has it")
        return
    replaces = effect in (Effect.REPLACES, Effect.LN_REPLACES)
    for block, its in row.later:
        years = [
            year
            for year in draft.fishing_years
            if year in block and (not replaces or row.in_year(year) is its)
        ]
        if effect == Effect.STEP:
            years = [year for year in draft.fishing_years if year >= block.start]
        if years and (its.estimated or replaces or draft.starts.of(its) != 0):
            is_open = effect == Effect.STEP or block[-1] > draft.size.last_year or len(years) >= _REGIME_YEARS
            _add_block(draft, leader, stages, its, years, is_open)
    # A link or a deviation acts on M itself, also where the row holds a ln ratio.
    if mortality.relative_to:
        row = replace(row, position=-1, start=_at_size(draft, draft.starts, leader, 0))
    targets = [f"m_{stage_name(stage)}" for stage in stages]
    add_variation(draft, targets, Quantity(targets[0], (replace(row, later=()),)))


def _add_block(
    draft: Draft, leader: Stage, stages: list[Stage], row: ParameterRow, years: list[int], is_open: bool
) -> None:
    mortality = draft.control.mortality[leader]
    effect, alike = mortality.block_effect, all(_owner(draft, stage) == leader for stage in stages)
    if (
        mortality.block_sd
        and (emphasis := draft.control.emphases.penalties.m_deviations)
        and row.prior == "none"
    ):
        row = replace(row, prior="normal", a=0.0, b=rounded(mortality.block_sd / math.sqrt(emphasis), 4))
    form, quantity = (
        "log-multiplier",
        Quantity("block", (row,), positive=False, keeps_uniform=True, weak=None),
    )
    if effect == Effect.REPLACES and alike:
        form, quantity = "replace", Quantity("block", (row,), keeps_uniform=True)
    elif effect == Effect.LN_REPLACES and alike:
        form, quantity = "replace", Quantity("block", (row,), exp)
    elif effect in (Effect.REPLACES, Effect.LN_REPLACES):
        # Those that follow keep their ratio to the leader's M, so each is multiplied alike.

        def log_multiplier(*values: float) -> float:
            return (ln(values[-1]) if effect == Effect.REPLACES else values[-1]) - ln(_base(*values[:-1]))

        quantity = Quantity(
            "block", (*_base_rows(draft, leader), row), log_multiplier, positive=False, weak=None
        )
    written = label(years).split(", ")
    if is_open and years[-1] == draft.size.last_year:
        written[-1] = written[-1].partition("-")[0] + "-"
    groups = {maturity: [sex for sex, its in stages if its == maturity] for maturity in draft.size.maturities}
    if len({tuple(sexes) for sexes in groups.values()}) == 1:
        groups = {"all": groups["mature"]}
    for maturity, sexes in ((maturity, sexes) for maturity, sexes in groups.items() if sexes):
        words: list[str] = [] if maturity == "all" else [maturity]
        if len(sexes) == 1:
            words += sexes
        name = draft.unused(["extra_mortality"], "_".join([*words, str(years[0])]))
        only = {} if maturity == "all" else {"maturity": maturity}
        draft.settings[f"extra_mortality.{name}"] = {"sexes": sexes, **only, "years": written, "form": form}
        define(draft, f"extra_m_{name}", quantity)
