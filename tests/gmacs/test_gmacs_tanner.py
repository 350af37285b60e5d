"""The 2026 Tanner crab run at the values of its .par file. Expected values are from GMACS's own report of it."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy.special import xlogy

from lbamodel.assessment.loading import scenario_faults, vary
from lbamodel.diagnostics.bridge import at_estimates, run_at_estimates
from lbamodel.gmacs.convert.conversion import convert, write
from lbamodel.model.draws import Draws
from lbamodel.model.priors import JointPrior

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def run(peers, tmp_path_factory):
    draft = convert(peers / "gmacs/tanner-2026")
    assessment = write(draft, tmp_path_factory.mktemp("tanner"))
    return draft, assessment, at_estimates(draft, assessment)


@pytest.fixture(scope="module")
def theirs(peers):
    return lambda name: pd.read_csv(peers / f"tanner-2026/{name}.csv")


@pytest.fixture(scope="module")
def objective(theirs):
    table = theirs("objective")
    return lambda term: table["weighted"][table["term"] == term].to_numpy()


def by_series(draws, kind, densities):
    series = [record.series for record in draws.model.observations[kind].records]
    return pd.Series(densities).groupby(series).sum()


def test_mmb_in_every_year_b35_and_the_ofl(run, theirs):
    draft, assessment, draws = run
    assert draws.mmb_t[0] == pytest.approx(1000 * theirs("by_year")["gmacs_mmb_kt"].to_numpy(), rel=1e-6)
    points = 1000 * theirs("reference_points").set_index("quantity")["gmacs"]
    expected = {"bmsy_t": points["b35"], "mmb_t": points["next_mmb"], "ofl_t": points["ofl"]}
    assert run_at_estimates(draft, assessment).advice == pytest.approx(expected, rel=1e-6)


def test_growth_curve_15_and_every_f(run, theirs):
    processes = run[2].model.processes
    for sex, rows in theirs("growth_matrix").groupby("sex"):
        cells = tuple((rows[column].to_numpy(int) - 27) // 5 for column in ("from_mm", "to_mm"))
        assert processes.growth(sex, 2000)[cells] == pytest.approx(rows["share"].to_numpy(), abs=1e-9)
    for year, rows in theirs("curve_15").groupby("year"):
        assert processes.curve("scf_male", year) == pytest.approx(rows["selectivity"].to_numpy(), abs=1e-8)
    part_of = {(part.fleet, part.sex): p for p, part in enumerate(processes.parts)}
    rows = theirs("fishing")
    ours = [processes.rates(row.year).f[part_of[row.fleet.lower(), row.sex]] for row in rows.itertuples()]
    assert ours == pytest.approx(rows["f"].to_numpy(), abs=1e-8)


def test_the_likelihoods_of_catches_indices_and_increments(run, objective):
    """GMACS's are those of the logs of catches and indices, and that of an index has no 2π."""
    _, assessment, draws = run
    densities = {kind: -values[0] for kind, values in draws.log_likelihood().items()}
    catch = by_series(draws, "catch", densities["catch"] - np.log([it.value for it in assessment.catches]))
    order = [
        "tcf retained male",
        "tcf total",
        "scf total",
        "rkf total",
        "gf_all total in crabs",
        "gf_all total",
    ]
    assert catch[order].to_numpy() == pytest.approx(objective("Catch_data"), abs=1e-6)
    constants = np.log([it.value * math.sqrt(2 * math.pi) for it in assessment.surveys])
    index = by_series(draws, "survey", densities["survey"] - constants)
    assert sorted(index) == pytest.approx(sorted(objective("Index_data")), abs=2e-4)
    growth = by_series(draws, "increments", densities["increments"])
    assert growth[["male", "female"]].to_numpy() == pytest.approx(objective("Growth_data"), abs=1e-6)


def test_the_likelihoods_of_the_lengths(run, objective):
    """GMACS's multinomial is 0 at a perfect fit, and adds 0.00001 to each proportion."""
    draft, assessment, _ = run
    draws = at_estimates(draft, vary(assessment, overrides={"lengths.*.stray_share": 0.0}))
    counts, sizes = draws.lengths.values, draws.lengths.sample_size[:, None]
    misfit = xlogy(counts, (counts / sizes + 1e-5) / (draws.expected("lengths").centre[0] + 1e-5)).sum(axis=1)
    fleets = ["tcf_retained_male", "tcf_total", "scf_total", "rkf_total", "gf_all_total"]
    nmfs = ["nmfs_male", "nmfs_female_immature", "nmfs_female_mature"]
    multinomial = by_series(draws, "lengths", misfit)[fleets + nmfs]
    whole = by_series(draws, "lengths", -draws.log_likelihood()["lengths"][0])
    dirichlet = whole[["bsfrf_male", "bsfrf_immature_female", "bsfrf_mature_female"]]
    assert [*multinomial, *dirichlet] == pytest.approx(objective("Size_data"), abs=0.003)
    assert not any("sex ratio in" in note for note in draft.account.approximated)


def test_once_freed_it_starts_at_the_same_stock_with_the_same_penalties(run, objective):
    """GMACS takes the recruits of 1973 about the mean of 1974, which moves their term by 0.04%."""
    correlated = {"population.recruit_autocorrelation": True, "parameters.recruit_correlation": 0.01}
    freed = vary(run[1], scenario="estimated", overrides=correlated)
    prior = JointPrior(freed)
    densities = pd.Series(prior.log_density(prior.start[None])[0], prior.names)
    assert [-densities.filter(like="l50_yearly").sum()] == pytest.approx(objective("SelDevs"), abs=1e-5)
    recruits = -densities.filter(regex="^log_recruits").sum()
    assert [recruits] == pytest.approx(objective("Stock_recruitment"), rel=5e-4)
    assert Draws(freed, prior.start).mmb_t == pytest.approx(run[2].mmb_t, rel=1e-4)
    assert scenario_faults(run[1]) == []


def test_the_account_opens_by_saying_that_the_run_estimates_nothing(run):
    assert run[0].account.lines()[1].startswith("- This run estimates nothing")
    assert "The chance of maturing stays as given" in run[0].account.not_estimated[0]


def test_a_handling_mortality_that_returns_after_a_closure_is_no_slip(run):
    assert "scf_handling_as_gmacs" in run[1].tables["by_year"]
    assert "handling_as_gmacs" not in str(run[1].warnings)
