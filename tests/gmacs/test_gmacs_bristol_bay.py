"""The real Bristol Bay files of four GMACS versions. Expected values are GMACS's own results."""

import shutil

import pytest

from lbamodel.assessment.loading import scenario_faults, vary
from lbamodel.gmacs.convert.conversion import import_gmacs

GMACS_2025 = {
    "f35": 0.401866,
    "b35_t": 18524.4,
    "f_ofl": 0.361167,
    "ofl_t": 5851.8,
    "mmb_t": 0.908856 * 18524.4,
}
GMACS_2024 = {"f35": 0.404173, "b35_t": 18726.9, "ofl_t": 5017.7, "mmb_t": 0.823665 * 18726.9}


@pytest.fixture(scope="module")
def imported(peers, tmp_path_factory):
    return {
        name: import_gmacs(peers / "gmacs" / f"bbrkc-{name}", tmp_path_factory.mktemp(name))
        for name in ("2026", "2025", "2025-june", "2024", "2023")
    }


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "season", "estimates", "samples"),
    [("2025", "2025/26", 112, 257), ("2025-june", "2024/25", 110, 251), ("2024", "2024/25", 110, 251)],
)
def test_each_version_imports_whole(imported, name, season, estimates, samples):
    assessment, account = imported[name]
    assert (assessment.season, len(assessment.surveys), len(assessment.lengths)) == (
        season,
        estimates,
        samples,
    )
    assert 2020 not in {estimate.year for estimate in assessment.surveys}
    assert any("name fleet 1 (Pot_Fishery) in season 5" in slip for slip in account.slips)
    assert scenario_faults(assessment) == []


def test_two_layouts_of_one_year_hold_the_same_data(imported):
    older, newer = (imported[name][0].describe() for name in ("2024", "2025-june"))
    for part in ("surveys", "catches", "biology", "parameters", "windows"):
        assert older[part] == newer[part]


@pytest.mark.slow
def test_the_files_of_2026_are_those_of_2025_with_the_tanner_lengths_put_right(imported):
    (before, _), (after, account) = imported["2025"], imported["2026"]
    # With no output of GMACS's to judge a swap by, the import keeps the author's likelihood.
    ours, theirs = vary(after, scenario="multinomial").describe(), before.describe()
    assert {series.likelihood for series in after.settings.lengths.values()} == {"robust"}
    for part in ("surveys", "catches", "biology", "parameters", "windows"):
        assert ours[part] == theirs[part]
    assert vary(after, scenario="multinomial").model_sha256 == before.model_sha256
    assert not any("name fleet" in slip for slip in account.slips)
    assert not any("peel" in note for note in account.not_expressed)
    assert scenario_faults(after) == []


def test_version_2_01_is_the_model_of_a_year_later(imported):
    older, newer = vary(imported["2023"][0], scenario="multinomial"), imported["2024"][0]
    assert (older.season, older.settings.seasons) == ("2023/24", [])
    for part in ("fleets", "surveys", "lengths", "extra_mortality"):
        assert getattr(older.settings, part) == getattr(newer.settings, part)
    priors = [{it.name: str(it.prior) for it in one.parameters if it.prior} for one in (older, newer)]
    # Version 2.01 penalises a change in M.
    assert {name for name in priors[0] if priors[0][name] != priors[1][name]} == {"extra_m_1980"}


def test_the_slips_of_2025_are_reported(imported):
    slips = "\n".join(imported["2025"][1].slips)
    for slip in ("rows 168-169: the total catch", "row 336: ", "legal from 120 mm", "2022 sum to 0.933"):
        assert slip in slips


def test_its_results_are_kept_in_our_years(imported):
    tables = imported["2025"][0].tables
    series = tables["earlier_assessments"].set_index("year")
    assert series.loc[1984:2024, "male_recruits_million"].mean() == pytest.approx(9.694889)
    assert series.loc[2024, "mmb_t"] == pytest.approx(19737.61)
    points = tables["earlier_reference_points"]
    assert dict(zip(points["quantity"], points["value"], strict=True)) == pytest.approx(GMACS_2025, rel=1e-5)
    assert imported["2025-june"][0].tables["earlier_assessments"].empty


@pytest.mark.parametrize(
    ("run", "share", "said"), [("2024", 1, "from another run"), ("2025", 0.02, "cut short")]
)
def test_results_that_do_not_belong_are_left_out(peers, tmp_path, run, share, said):
    source = shutil.copytree(peers / "gmacs/bbrkc-2025", tmp_path / "gmacs", copy_function=shutil.copyfile)
    results = (peers / f"gmacs/bbrkc-{run}/Gmacsall.out").read_bytes()
    (source / "Gmacsall.out").write_bytes(results[: int(share * len(results))])
    assessment, account = import_gmacs(source, tmp_path)
    assert assessment.tables["earlier_assessments"].empty
    assert any(said in note for note in account.slips + account.not_expressed)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("year", "gmacs", "claimed"), [("2025", GMACS_2025, 0.03), ("2024", GMACS_2024, 0.05)]
)
def test_the_posterior_medians_are_as_near_its_results_as_is_claimed(imported, year, gmacs, claimed):
    """The README makes the claim for 2025, and docs/validation.md gives the differences."""
    from lbamodel.fitting.sampling import sample_posterior

    summary = sample_posterior(imported[year][0]).summary
    assert summary["convergence"]["ok"]
    medians = {name: summary["quantities"][name]["median"] for name in gmacs}
    assert medians == pytest.approx(gmacs, rel=claimed)
