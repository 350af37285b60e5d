"""Every real run with output, imported and run at GMACS's estimates. Expected values are GMACS's own results."""

import math
from collections import Counter
from functools import cache

import numpy as np
import pytest
from scipy.special import gammaln

import lbamodel
from lbamodel.advice.current_stock import current_stock
from lbamodel.advice.ofl import advise
from lbamodel.assessment.loading import load, scenario_faults, vary
from lbamodel.diagnostics.bridge import at_estimates, bridge
from lbamodel.fitting.sampling import find_start
from lbamodel.fitting.target import Target
from lbamodel.gmacs.convert.conversion import convert, write
from lbamodel.model.draws import Draws

pytestmark = pytest.mark.slow
POUNDS = 0.45359237
# B_MSY, next MMB, the directed fleets' F_OFL, the OFL, and the tonnes in their unit.
ADVICE = {
    "smbkc-2024": (2934.66, 1529.77, 0.10766, 129.455, 1),
    "nsrkc-2024": (4296.80, 4640.16, 0.18, 576.671, POUNDS),
    "eag-2024": (6904.20, 7539.20, 0.54756, 2821.52, 1),
    "wag-2024": (5071.17, 3910.15, 0.41394, 837.514, 1),
    "snow-2024": (182.364, 107.252, 20.512, 18.208, 1000),
    "tanner-2023": (33.311, 39.141, 13.284, 23.651, 1000),
    "bbrkc-2024": (18726.9, 15424.7, 0.32498, 5017.7, 1),
    "bbrkc-2025": (18524.4, 16836.0, 0.36117, 5851.8, 1),
}
every_stock = pytest.mark.parametrize("name", ADVICE)


@pytest.fixture(scope="module")
def run(peers, tmp_path_factory):
    @cache
    def imported(name):
        draft = convert(peers / "gmacs" / name)
        assessment = write(draft, tmp_path_factory.mktemp(name))
        return draft, assessment, at_estimates(draft, assessment)

    return imported


def printed(draft, table, label="Raw_likelihood"):
    """A line of one of Gmacsall.out's lists of negative log-likelihoods."""
    (line,) = (line for line in draft.run.output.lines(table) if line.startswith(label))
    return [float(word) for word in line.partition(":")[2].split()]


@every_stock
def test_the_bridge(run, name):
    draft, assessment, draws = run(name)
    found, (bmsy, mmb, f_ofl, ofl, tonnes) = bridge(draft, assessment), ADVICE[name]
    assert (found["agrees"], found["warning"], len(found["likelihoods"]) > 8) == (True, None, True)
    assert max(found[f"{what}_max_error"] for what in ("mmb", "catch", "index")) < 1e-5
    expected = {"bmsy_t": bmsy * tonnes, "mmb_t": mmb * tonnes, "ofl_t": ofl * tonnes}
    assert {key: found[key] for key in expected} == pytest.approx(expected, rel=1e-4)
    assert found["gmacs"] == pytest.approx(expected, rel=5e-5)
    assert advise(current_stock(draws)).quantities["f_ofl"][0] == pytest.approx(f_ofl, rel=1e-4)
    assert len(draft.predicted_indices) == len(assessment.surveys) == len(draft.indices)
    assert {
        (it.year, it.fleet, it.part, it.sex, it.unit) for it in assessment.catches
    } <= draft.predicted_catches.keys()
    assert scenario_faults(assessment) == []


@pytest.mark.parametrize(
    ("name", "ofl_t", "slip"), [("snow-2025", 44_001, "row 719"), ("eag-2024-old-layout", 2825.37, "row 227")]
)
def test_a_run_with_a_slip_has_its_bridge(peers, name, ofl_t, slip):
    summary = lbamodel.import_gmacs(peers / "gmacs" / name).summary
    assert (summary["bridge"]["warning"], len(summary["bridge"]["likelihoods"]) > 8) == (None, True)
    assert summary["at_estimates"]["ofl_t"] == pytest.approx(ofl_t, rel=1e-4)
    assert any(slip in line for line in summary["slips"])


@every_stock
def test_the_likelihood_of_the_indices(run, name):
    """GMACS's is that of ln index, without its constant."""
    draft, assessment, draws = run(name)
    constant = sum(math.log(it.value * math.sqrt(2 * math.pi)) for it in assessment.surveys)
    ours = -draws.log_likelihood()["survey"].sum() - constant
    assert ours == pytest.approx(sum(printed(draft, "Index")), abs=2e-3)


@every_stock
def test_observed_and_predicted_lengths(run, name):
    draft, assessment, _ = run(name)
    as_gmacs = {
        f"lengths.{series}.{key}": value
        for series in assessment.settings.lengths
        for key, value in (("use", True), ("stray_share", 0.0))
    }
    draws = at_estimates(draft, vary(assessment, overrides=as_gmacs))
    lengths, predicted, compared = draws.lengths, draws.expected("lengths").centre[0], Counter()
    groups = {row.at.series: draft.control.lengths[row.at.series].group for row in draft.lengths}
    theirs = draft.results.lengths
    for i, sample in enumerate(lengths.records):
        ours = lengths.values[i, lengths.used[i]] / sample.sample_size, predicted[i, lengths.used[i]]
        # The sample of that year whose observed proportions are ours.
        (same, *_) = (
            it
            for group in set(groups.values())
            if (it := theirs.get((group, sample.year)))
            and len(it.observed) == len(ours[0])
            and np.allclose(it.observed, ours[0], rtol=0, atol=6e-5)
        )
        compared[sample.series, sample.year] = np.abs(ours[1] - same.predicted).max()
    # GMACS starts Norton Sound with no old shells, and snow crab with next to no immature females. In the lengths
    # of a catch it gives all crabs the M of the mature, which shows most in a die-off.
    skipped, most = {"nsrkc-2024": ([1976], 6e-5), "snow-2024": ([1982, 2018, 2019], 2e-4)}.get(
        name, ([], 6e-5)
    )
    apart = {series for (series, year), gap in compared.items() if gap > most and year not in skipped}
    # The account explains these: lengths moved to their true fleet, and sex ratios that GMACS takes without F.
    assert apart == {
        "tanner-2023": {"gfa_total", "gff_total", "gft_total"},
        **dict.fromkeys(("bbrkc-2024", "bbrkc-2025"), {"bairdi_fishery_bycatch_total"}),
    }.get(name, set())


@pytest.mark.parametrize("name", ["eag-2024", "wag-2024", "nsrkc-2024"])
def test_the_likelihood_of_the_tags(run, name):
    """GMACS has no multinomial coefficient, and does not rescale the chances once it has added 1e-5 to each."""
    draft, assessment, draws = run(name)
    counts = np.array([it.crabs for it in assessment.tags])
    coefficient = gammaln(counts.sum(axis=1) + 1).sum() - gammaln(counts + 1).sum()
    ours = (
        coefficient - draws.log_likelihood()["tags"].sum() - counts.sum() * math.log1p(1e-5 * counts.shape[1])
    )
    assert ours == pytest.approx(printed(draft, "Tagging")[0], abs=1e-3)


def test_the_likelihood_of_the_molt_increments(run):
    draft, assessment, draws = run("snow-2024")
    ours = -draws.log_likelihood()["increments"].sum() - sum(
        math.log(it.value) for it in assessment.increments
    )
    assert ours == pytest.approx(printed(draft, "Tagging")[0], abs=1e-3)


def test_the_likelihood_of_the_catches_with_their_emphases(run):
    draft, assessment, draws = run("eag-2024")
    centre, sd = (it[0] for it in draws.expected("catch"))
    squares = (((np.log([it.value for it in assessment.catches]) - centre) / sd) ** 2).sum() / 2
    emphases = draft.control.emphases.catches
    constant = sum(
        emphases[it.at.series] * math.log(2 * math.pi * math.log1p(it.cv**2)) / 2 for it in draft.catches
    )
    assert squares + constant == pytest.approx(sum(printed(draft, "Catches", "Net_likelihood")), abs=1e-3)


def test_what_closed_years_do_to_the_ofl_is_worked_out(run):
    """With handling mortality 0.2, St Matthew's F_OFL takes about 142 t."""
    draft, assessment, _ = run("smbkc-2024")
    bridge(draft, assessment)
    assert "from 129.5 t to 141.6 t" in draft.account.conventions[0]
    assert any('said to be in "1000_mt"' in slip for slip in draft.account.slips)


@every_stock
def test_a_season_can_be_added_with_no_change_to_the_settings(run, name, tmp_path):
    _, assessment, _ = run(name)
    assessment.save(tmp_path)
    for table in ("catch", "survey"):
        rows = assessment.tables[table]
        latest = rows[rows["year"] == rows["year"].max()]
        latest.assign(year=latest["year"] + 1).to_csv(
            tmp_path / f"{table}.csv", mode="a", header=False, index=False
        )
    later = load(tmp_path)
    assert later.terminal_year == assessment.terminal_year + 1
    assert later.window("selectivity_years")[-1] == assessment.window("selectivity_years")[-1] + 1


@pytest.mark.slow
def test_a_run_with_an_emphasis_on_its_indices_has_its_mode_near_gmacs(peers):
    """With the emphasis undone by the indices' extra SDs, the mode's OFL is over half as large again."""
    imported = lbamodel.import_gmacs(peers / "gmacs/eag-2024-emphasis")
    target = Target(imported.assessment)
    at_mode = Draws(imported.assessment, target.to_values(find_start(target).point)[None])
    gmacs_t = imported.summary["bridge"]["gmacs"]["ofl_t"]
    assert advise(current_stock(at_mode)).quantities["ofl_t"][0] == pytest.approx(gmacs_t, rel=0.15)


@pytest.mark.slow
def test_a_quick_fit_of_a_skewed_posterior_has_the_sampled_ofl(peers):
    """St Matthew's OFL is 9% higher in a normal approximation that is centred on the mode."""
    assessment = lbamodel.import_gmacs(peers / "gmacs/smbkc-2024").assessment
    quick, sampled = (
        lbamodel.fit(assessment, mode_only=mode_only, advice_only=True).summary["quantities"]["ofl_t"]
        for mode_only in (True, False)
    )
    # The sampled median has a Monte Carlo error of about 0.6%.
    assert quick["median"] == pytest.approx(sampled["median"], rel=0.03)
