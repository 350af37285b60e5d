"""The readers on real runs. What is read from the inputs must give what GMACS printed in Gmacsall.out."""

import math
from functools import cache

import numpy as np
import pytest
from scipy.special import expit

from lbamodel.gmacs.read.control.curves import ROLES, CurveForm
from lbamodel.gmacs.read.control.general import Start
from lbamodel.gmacs.read.control.mortality import Effect
from lbamodel.gmacs.read.control.parameter_rows import Section
from lbamodel.gmacs.read.estimates import read_estimates
from lbamodel.gmacs.read.results import read_results
from lbamodel.gmacs.read.run import read_run

# B_MSY, next MMB, the directed fleets' F_OFL, and the OFL.
ADVICE = {
    "smbkc-2024": (2934.66, 1529.77, 0.10766, 129.455),
    "nsrkc-2024": (4296.80, 4640.16, 0.18, 576.671),
    "eag-2024": (6904.20, 7539.20, 0.54756, 2821.52),
    "wag-2024": (5071.17, 3910.15, 0.41394, 837.514),
    "snow-2024": (182.364, 107.252, 20.512, 18.208),
    "tanner-2023": (33.311, 39.141, 13.284, 23.651),
    "bbrkc-2024": (18726.9, 15424.7, 0.32498, 5017.7),
    "bbrkc-2025": (18524.4, 16836.0, 0.36117, 5851.8),
}
read = cache(read_run)


@pytest.fixture(scope="module", params=ADVICE)
def stock(request, peers):
    run = read(peers / "gmacs" / request.param)
    return request.param, run, read_estimates(run, run.output), read_results(run.output, run.data.size)


def test_every_folder_reads_to_its_end_line_by_line(peers):
    for folder in (peers / "gmacs").iterdir():
        run = read(folder)
        assert (run.misaligned, run.projection.unread) == ([], None)


def test_the_advice(stock):
    name, run, _, results = stock
    points, given = results.reference_points, run.projection
    f_ofl = sum(points.f_ofl[fleet] for fleet in given.directed)
    assert (points.b_msy, points.next_mmb, f_ofl, points.ofl) == pytest.approx(ADVICE[name], rel=5e-5)
    mean_mmb = np.mean([results.mmb[year] for year in given.windows.recruitment])
    assert points.b_msy == pytest.approx(
        0.35 * points.unfished_mmb if given.tier == 3 else mean_mmb, rel=1e-4
    )


def test_the_data_are_those_that_gmacs_echoes(stock):
    _, run, _, results = stock
    size = run.data.size
    for rows, echoed in ((run.data.catches, results.catches), (run.data.indices, results.indices)):
        rows = [
            r
            for r in rows
            if r.at.year in size.fishing_years or (r.at.year, r.at.season) == (size.years[-1], 1)
        ]
        assert [row.at[1:] for row in rows] == [echo[:5] for echo in echoed]
    assert [row.value for row in rows] == pytest.approx([echo.observed for echo in echoed], abs=1e-4)


def test_bounds_and_fixed_values_line_up_with_the_printed_rows(stock):
    _, run, estimates, _ = stock
    sections = (Section.LEADING, Section.GROWTH, Section.MORTALITY, Section.CURVES)
    rows = [row for section in sections for row in run.control.parameters[section]]
    for row, line in zip(rows, run.output.lines("Estimated parameters")[1:], strict=False):
        _, phase, *bounds = line.partition(":")[2].split()[:4]
        assert int(phase) == row.phase
        if row.estimated:
            scale = math.exp if row.section == Section.CURVES else float
            assert [scale(float(bound)) for bound in bounds] == pytest.approx(
                [row.lower, row.upper], abs=1e-5
            )
        elif not run.starter.uses_pin_file:
            assert estimates.of(row) == pytest.approx(row.start, rel=1e-7, abs=1e-7)


def test_the_estimates_give_its_m(stock):
    _, run, estimates, results = stock
    mortality, size = run.control.mortality, run.data.size

    def base(stage):
        value = estimates.of(mortality[stage].base)
        return base(other) * math.exp(value) if (other := mortality[stage].relative_to) else value

    for stage in size.stages:
        own = mortality[stage].mirrors or stage
        timed = mortality[mortality[own].varies_as or own]
        for year in size.fishing_years:
            m = np.full(size.bins, base(own))
            if (block := timed.base.in_year(year)) is not timed.base:
                value = estimates.of(block)
                m[:] = value if timed.block_effect == Effect.REPLACES else m * math.exp(value)
            for first, row in mortality[own].size_breaks:
                m[first:] = estimates.of(row)
            assert results.mortality[stage][year] == pytest.approx(m, rel=1e-6)


def test_the_estimates_give_its_f(stock):
    _, run, estimates, results = stock
    for (fleet, sex), by_year in results.fishing.items():
        assert sum(np.count_nonzero(f) for f in by_year.values()) <= len(estimates.f_deviations[fleet])
        for (year, season), deviation in estimates.f_deviations[fleet].items():
            log_f = estimates.log_mean_f[fleet] + deviation
            if sex == "female":
                log_f += estimates.log_female_ratio[fleet]
                log_f += estimates.female_f_deviations[fleet].get((year, season), 0)
            assert by_year[year][season - 1] == pytest.approx(math.exp(log_f), rel=1e-6, abs=1e-8)


def curve_values(run, estimates, role, fleet, sex, year):
    gear = run.control.gears[fleet]
    curve, mm = gear.curves(role).get(sex) or gear.curves(role)["male"], np.array(run.data.size.middles_mm)
    p = [estimates.of(row.in_year(year)) for row in curve.parameters]
    values = {
        CurveForm.MIRROR: lambda: curve_values(run, estimates, role, curve.mirrors, sex, year),
        CurveForm.BY_BIN: lambda: np.array(p),
        CurveForm.LOGISTIC: lambda: expit((mm - p[0]) / p[1]),
        CurveForm.LOGISTIC_95: lambda: expit(math.log(19) * (mm - p[0]) / (p[1] - p[0])),
        CurveForm.FALLING_LOGISTIC: lambda: np.r_[p[2:], expit(p[1] * (p[0] - mm))[len(p) - 2 :]],
        CurveForm.SLOPE_ONLY_LOGISTIC: lambda: 1 / (1 + np.exp(p[0] * (mm[-1] - mm)) / 999),
        CurveForm.GIVEN: lambda: np.array(curve.given[year]),
        CurveForm.ZERO: lambda: 0 * mm,
        CurveForm.ONE: lambda: 0 * mm + 1,
    }[curve.form]()
    if curve.one_at is not None and curve.form != CurveForm.MIRROR:
        values = values / values[curve.one_at]
    if role == "selectivity" and gear.within is not None:
        values = values * curve_values(run, estimates, role, gear.within, sex, year)
    return values


@pytest.mark.parametrize("role", ROLES)
def test_the_estimates_give_its_curves(stock, role):
    _, run, estimates, results = stock
    for (fleet, sex), by_year in getattr(results, role).items():
        for year in run.data.size.fishing_years:
            ours = curve_values(run, estimates, role, fleet, sex, year)
            assert np.allclose(by_year[year], ours, rtol=0, atol=1e-5), (fleet, sex, year)


def test_molting_maturing_and_given_growth(stock):
    _, run, estimates, results = stock
    mm = np.array(run.data.size.middles_mm)
    for sex, growth in run.control.growth.items():
        for year in run.data.size.fishing_years:
            p = [estimates.of(row.in_year(year)) for row in growth.molting.parameters]
            assert np.allclose(
                results.molting[sex][year], expit((p[0] - mm) / (p[0] * p[1])) if p else 1, atol=1e-5
            )
            if growth.maturing:
                given = growth.maturing.given[year]
                assert np.allclose(results.maturing[sex][year][: len(given)], given, atol=1e-7)
            if growth.given:
                assert np.allclose(results.growth[sex][0], growth.given[year])


def test_the_first_year_is_in_the_order_of_the_classes(stock):
    _, run, estimates, results = stock
    control, size = run.control, run.data.size
    if control.general.start == Start.UNFISHED:
        assert not control.first_year.cells
        return
    cells = np.exp(
        [[estimates.of(row) if row else 0 for row in rows] for rows in control.first_year.cells.values()]
    )
    if control.general.start == Start.SHARES:
        cells *= math.exp(estimates.of(control.recruitment.log_initial)) / cells.sum()
    before_output = sum(size.season_shares[size.first_year][: size.output_season - 1])
    cells *= np.exp(
        [-before_output * results.mortality[crabs[:2]][size.first_year] for crabs in size.classes]
    )
    assert np.allclose(
        [results.numbers[crabs][size.first_year] for crabs in size.classes], cells, rtol=1e-5, atol=1e-6
    )


def test_the_emphases_give_its_totals(stock):
    _, run, _, results = stock
    control, likelihood = run.control, results.likelihood
    by_group = {series.group: series.emphasis for series in control.lengths}
    penalties = sum(
        control.emphases.penalties[number - 1] * value for number, value in likelihood.penalties.items()
    )
    ours = {
        "Catch_data": np.dot(control.emphases.catches, likelihood.catches),
        "Index_data": np.dot([index.emphasis for index in control.indices], likelihood.indices),
        "Size_data": sum(by_group[group] * value for group, value in enumerate(likelihood.lengths)),
        "Penalties": penalties,
    }
    assert ours == pytest.approx({name: likelihood.totals[name] for name in ours}, abs=1e-3)


def test_bristol_bay_in_version_2_01_is_the_model_of_a_year_later(peers):
    older, newer = (read(peers / "gmacs" / f"bbrkc-{year}").control for year in (2023, 2024))

    def in_year(control, year):
        rows = [row for sex in ("male", "female") for row in control.growth[sex].increment]
        for gear in control.gears:
            rows += [
                row for role in ROLES for curve in gear.curves(role).values() for row in curve.parameters
            ]
        return [row.in_year(year).start for row in rows]

    for year in (1975, 1982, 1983, 1994, 2005, 2022):
        assert in_year(older, year) == in_year(newer, year)
    for stage, mortality in older.mortality.items():
        assert [years for years, _ in mortality.base.later] == [
            years for years, _ in newer.mortality[stage].base.later
        ]
        assert mortality.varies_as == newer.mortality[stage].varies_as
    assert [fleet[1:] for fleet in older.fishing] == [fleet[1:] for fleet in newer.fishing]
