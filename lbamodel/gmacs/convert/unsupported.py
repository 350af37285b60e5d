"""What GMACS can express and lbamodel cannot yet. Every reason is found before any is reported."""

from collections.abc import Iterator

from lbamodel.gmacs.read.control.curves import ROLES, CurveForm
from lbamodel.gmacs.read.control.fitting import LengthLikelihood
from lbamodel.gmacs.read.control.general import Start
from lbamodel.gmacs.read.control.growth import ChanceForm, GrowthForm, IncrementForm
from lbamodel.gmacs.read.control.mortality import mortality_name
from lbamodel.gmacs.read.control.parameter_rows import Section
from lbamodel.gmacs.read.data.dimensions import SeasonKind
from lbamodel.gmacs.read.run import Run
from lbamodel.support.problems import Problem

type _Reasons = Iterator[tuple[int | None, str]]  # a row, and the feature in it

_TARGET_SPR = 0.35
_GROWTH = {
    GrowthForm.GIVEN: "a given growth matrix",
    GrowthForm.GIVEN_WITH_MOLTING: "a given size-transition matrix",
    GrowthForm.GAMMA_SIZE: "gamma-distributed size after the molt",
    GrowthForm.VARYING_K: "von Bertalanffy growth",
    GrowthForm.VARYING_L_INFINITY: "von Bertalanffy growth",
    GrowthForm.VARYING_BOTH: "von Bertalanffy growth",
    GrowthForm.NORMAL: "a normally distributed increment",
}
_MOLTING = {
    ChanceForm.GIVEN: "given molting probabilities",
    ChanceForm.BY_BIN: "a molting probability for each size class",
}
_CURVES = {
    CurveForm.BY_BIN: "nonparametric",
    CurveForm.FIRST_BINS: "nonparametric",
    CurveForm.DOUBLE_NORMAL: "double-normal",
    CurveForm.FLAT_TOPPED_NORMAL: "double-normal",
    CurveForm.TCSAM02_DOUBLE_NORMAL: "double-normal",
    CurveForm.SPLINE: "cubic-spline",
    CurveForm.FLOORED_SPLINE: "cubic-spline",
    CurveForm.FALLING_LOGISTIC: "declining logistic",
    CurveForm.SLOPE_ONLY_LOGISTIC: "one-parameter logistic",
    CurveForm.GIVEN: "pre-specified",
    CurveForm.STACKED_LOGISTIC: "stacked logistic",
    CurveForm.RISING_NORMAL: "ascending-normal",
}
_LIKELIHOODS = {
    LengthLikelihood.LOGISTIC_NORMAL: "logistic-normal",
    LengthLikelihood.MULTIVARIATE_T: "multivariate-t",
    LengthLikelihood.DIRICHLET: "Dirichlet",
    LengthLikelihood.SHIFTED_MULTINOMIAL: "shifted multinomial",
}


def cannot_import(file: str, row: int | None, feature: str) -> Problem:
    return Problem(file, row, f"cannot import {feature}", "docs/gmacs.md lists what lbamodel can express.")


def unsupported(run: Run) -> list[Problem]:
    """A feature that many rows share is named once, at the first."""
    checks = {
        run.data.name: (_stock_and_seasons, _catches, _index_rows, _length_rows),
        run.control.name: (_general, _at_size, _growth, _mortality, _curves, _variation, _fitting),
        run.projection.name: (_advice,),
    }
    found: dict[str, Problem] = {}
    for file, its_checks in checks.items():
        for check in its_checks:
            for row, feature in check(run):
                found.setdefault(feature, cannot_import(file, row, feature))
    return list(found.values())


def _stock_and_seasons(run: Run) -> _Reasons:
    size = run.data.size
    if len(size.maturities) == 2:
        yield None, "two maturity states (a terminal molt, as in snow and Tanner crab)"
    after_recruits = max(sum(shares[size.recruit_season :]) for shares in size.season_shares.values())
    if after_recruits or not size.mating_season <= size.molt_season <= size.recruit_season:
        yield None, "a year that does not end with mating, molting and then recruitment"
    if SeasonKind.AS_TCSAM02 in size.season_kinds:
        yield None, "a season whose curves are averaged as in TCSAM02 (season type 3)"
    if run.data.mature_shares:
        yield None, "data on the share of males that are mature"


def _catches(run: Run) -> _Reasons:
    size = run.data.size
    handling: dict[int, float] = {}
    seasons: dict[tuple[int, int], int] = {}
    for row in run.data.catches:
        at, name = row.at, f"{size.fleets[row.at.fleet]:.60}"
        if (row.maturity, row.shell) != ("all", "all"):
            yield at.row, "catch by maturity or shell condition"
        if at.year not in size.fishing_years:
            continue
        if handling.setdefault(at.fleet, row.handling_mortality) != row.handling_mortality:
            yield at.row, f"a handling mortality that varies within {name}"
        if seasons.setdefault((at.fleet, at.year), at.season) != at.season:
            yield at.row, f"a fleet, {name}, that fishes in two seasons of a year"
        if at.season > size.molt_season:
            yield at.row, f"a fishery after the molt, in {name}"


def _index_rows(run: Run) -> _Reasons:
    for row in run.data.indices:
        features = {
            "an index of retained crabs (fishery CPUE)": row.retained_only,
            "an index by maturity state": row.maturity != "all",
            "an index by shell condition": row.shell != "all",
            "an index with a multiplier": row.multiplier not in (1, 1 if row.is_weight else 2),
            "an index with several catchabilities": row.q_number >= run.data.index_series,
        }
        yield from ((row.at.row, feature) for feature, used in features.items() if used)


def _length_rows(run: Run) -> _Reasons:
    for row in run.data.lengths:
        if row.maturity != "all":
            yield row.at.row, "lengths by maturity state"
        if row.at.sex == "both":
            yield row.at.row, "lengths with the sexes pooled"


def _general(run: Run) -> _Reasons:
    general, has_females = run.control.general, len(run.data.size.sexes) == 2
    if run.control.earliest_version < (2, 20):
        yield None, "the control file of a GMACS version before 2.20"
    spawners = general.males_in_spawners if has_females else 1
    features = {
        "a terminal molt": bool(general.terminal_molt),
        "females in spawning biomass (lambda below 1)": 0 <= spawners < 1,
        "both sexes counted in full as spawners (a negative lambda)": spawners < 0,
        "females that take the males' growth matrix": has_females and general.females_copy_growth,
        "a stock-recruit relationship inside the fit": general.stock_recruit,
        "the Tanner crab form of recruit sizes": general.second_size_form,
        "a first year with no crabs": general.start == Start.EMPTY,
        "recruitment without yearly deviations": not general.recruits_estimated,
    }
    yield from ((general.row, feature) for feature, used in features.items() if used)


def _at_size(run: Run) -> _Reasons:
    at_size, size = run.control.at_size, run.data.size
    if any(
        row != by_year[size.first_year] for by_year in at_size.weight.values() for row in by_year.values()
    ):
        yield at_size.row, "weights that change from year to year"
    for sex, bins in size.bins_by_sex.items():
        if first_full_bin(at_size.mature[sex][:bins]) is None:
            yield None, f"{sex} maturity that is not 0 below one length and 1 above it"


def first_full_bin(shares: list[float]) -> int | None:
    """None unless the shares step from 0 to 1."""
    return shares.index(1) if set(shares) <= {0, 1} and shares == sorted(shares) and shares[-1] else None


def _growth(run: Run) -> _Reasons:
    size = run.data.size
    for sex, growth in run.control.growth.items():
        if growth.form != GrowthForm.GAMMA_INCREMENT:
            form = _GROWTH.get(growth.form, "growth as in TCSAM02")
            yield growth.row, f"{form} for {sex}s (growth type {growth.form})"
        if growth.increment_form in (IncrementForm.POWER, IncrementForm.POWER_THROUGH_POINTS):
            yield growth.row, f"power-law growth for {sex}s (increment type {growth.increment_form})"
        by_bin = growth.increment_form == IncrementForm.BY_BIN
        used = growth.increment[: size.bins_by_sex[sex]] if by_bin else growth.increment
        for row in (main.in_year(year) for year in size.fishing_years for main in used):
            if row.estimated:
                yield row.row, f"estimated {sex} growth increments (fix them at their estimates)"
        if growth.scale and growth.scale.later:
            yield growth.scale.row, f"blocks of years in the scale of {sex} growth"
        if (molting := growth.molting).form in _MOLTING:
            yield molting.row, f"{_MOLTING[molting.form]} for {sex}s (molting type {molting.form})"


def _mortality(run: Run) -> _Reasons:
    for stage, mortality in run.control.mortality.items():
        what = mortality_name(stage, run.data.size.maturities)
        if mortality.spline:
            yield mortality.row, f"a spline in {what}"
        if mortality.size_breaks:
            yield mortality.row, f"{what} that changes with size"
        for years, row in mortality.base.later if mortality.base else ():
            if set(years) & set(run.projection.windows.mortality):
                yield row.row, "reference points that use a block's M rather than the base M"


def _curves(run: Run) -> _Reasons:
    for name, gear in zip(run.data.size.fleets, run.control.gears, strict=True):
        for role in ROLES:
            for sex, curve in gear.curves(role).items():
                what = f"{role} of {sex}s in {name:.60}"
                if curve.form in _CURVES:
                    yield curve.row, f"{_CURVES[curve.form]} {what} (type {curve.form})"
                if curve.maximum:
                    yield curve.maximum.row, f"an estimated maximum {what}"


def _variation(run: Run) -> _Reasons:
    for section, rows in run.control.parameters.items():
        for row in rows:
            if row.link:
                yield row.row, f"an environmental link in {row.what}"
            if row.deviations:
                yield row.row, f"a random walk in {row.what}"
            if row.relative:
                yield row.row, f"a block of {row.what} given relative to the base value"
            if row.later and section in (Section.LEADING, Section.CATCHABILITY, Section.EXTRA_CV):
                yield row.row, f"blocks of years in {row.what}"


def _fitting(run: Run) -> _Reasons:
    control, data = run.control, run.data
    for row in (row for row in data.catches if row.at.year in data.size.fishing_years):
        if not (fishing := control.fishing[row.at.fleet]).estimated:
            yield fishing.row, f"an F that is fixed, in {data.size.fleets[row.at.fleet]:.60}"
        if control.emphases.catches[row.at.series] == 0:
            yield control.emphases.row, f"catch series {row.at.series + 1}, which has an emphasis of 0"
    for series in sorted({row.q_number for row in data.indices} & set(range(data.index_series))):
        index = control.indices[series]
        if (index.q_mirrors, index.extra_cv_mirrors) != (None, None):
            yield index.row, f"a catchability or additional cv that index {series + 1} copies from another"
        if (index.weight, index.emphasis) != (1, 1):
            yield index.row, f"a lambda or emphasis other than 1 on index {series + 1}"
    for series in sorted({row.at.series for row in data.lengths}):
        lengths, what = control.lengths[series], f"size series {series + 1}"
        if form := _LIKELIHOODS.get(lengths.likelihood):
            yield lengths.row, f"the {form} likelihood (type {lengths.likelihood}) of {what}"
        if lengths.multiplier.estimated and lengths.likelihood != LengthLikelihood.DIRICHLET_MULTINOMIAL:
            yield lengths.multiplier.row, f"an estimated sample-size multiplier for {what}"


def _advice(run: Run) -> _Reasons:
    given, years = run.projection, run.data.size.fishing_years
    if given.tier != 3:
        yield None, f"Tier {given.tier} (import as Tier 3, then see `lbamodel ofl --tier`)"
    elif given.target_spr != _TARGET_SPR:
        yield None, f"a target SPR of {given.target_spr:g} rather than {_TARGET_SPR}"
    directed = {row.at.fleet for row in run.data.catches if row.at.year in years} & set(given.directed)
    if len(directed) != 1:
        yield None, f"F35% applied to {len(directed)} fleets rather than one"
