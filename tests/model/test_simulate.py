"""The simulator, against the distributions that the documentation states."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import lbamodel
from lbamodel.assessment.loading import vary
from lbamodel.model.draws import Draws
from lbamodel.model.simulate import check_simulation, simulate_data


def starts(assessment):
    return {p.name: p.start for p in assessment.parameters if p.prior is not None}


def at_start(assessment):
    values = starts(assessment)
    names = Draws(assessment, np.zeros(len(values))).names
    return Draws(assessment, np.array([values[name] for name in names]))


@pytest.fixture(scope="module")
def stock():
    return lbamodel.load("small")


@pytest.fixture(scope="module")
def simulated(bbrkc):
    return lbamodel.simulate(bbrkc, starts(bbrkc), seed=3)


def test_the_design_is_kept_and_every_observation_is_new(bbrkc, simulated):
    assert simulated.inventory() == bbrkc.inventory()
    for old, new in zip(bbrkc.surveys + bbrkc.catches, simulated.surveys + simulated.catches, strict=True):
        assert new.value != old.value and replace(new, value=old.value) == old


def test_lengths_are_fitted_at_the_whole_size_they_were_drawn_with(bbrkc, simulated):
    assert any(sample.sample_size % 1 for sample in bbrkc.lengths)
    for old, new in zip(bbrkc.lengths, simulated.lengths, strict=True):
        assert new.sample_size == max(round(old.sample_size), 1)
        assert list(new.proportions) == list(old.proportions)
        crabs = np.concatenate(list(new.proportions.values())) * new.sample_size
        np.testing.assert_allclose(crabs, crabs.round(), atol=1e-9)


def test_errors_have_their_stated_size_after_loading(bbrkc, simulated):
    """It fails if survey biomass is converted from numbers again, or a catch keeps its table's multiple."""
    expected = at_start(bbrkc).expected
    survey_sd = np.sqrt(np.log1p(np.array([estimate.cv for estimate in bbrkc.surveys]) ** 2))
    catch_sd = np.array([catch.sd or starts(bbrkc)[catch.sd_parameter] for catch in bbrkc.catches])
    for records, mean, sd in (
        (simulated.surveys, expected("survey").centre[0], survey_sd),
        (simulated.catches, expected("catch").centre[0], catch_sd),
    ):
        z = (np.log([record.value for record in records]) - mean) / sd
        assert stats.kstest(z, "norm").pvalue > 0.001
        assert 0.001 < stats.chi2.cdf(z @ z, len(z)) < 0.999


def test_joined_rows_keep_their_ratio(bbrkc, simulated):
    truth = at_start(bbrkc)
    surveyed = [i for i, sample in enumerate(bbrkc.lengths) if sample.series == "nmfs"]
    cells = at_start(simulated).lengths
    observed = cells.values[surveyed].sum(axis=0)
    expected = cells.sample_size[surveyed] @ truth.expected("lengths").centre[0, surveyed]
    for block in (("male", "new"), ("male", "old"), ("female", "all")):
        mine = cells.block(*block)
        assert abs(observed[mine].sum() - expected[mine].sum()) < 4 * np.sqrt(expected[mine].sum())
    common = expected > 5
    pearson = np.sum((observed - expected)[common] ** 2 / expected[common])
    assert stats.chi2.sf(pearson, common.sum() - 1) > 0.001


def test_it_reads_back_as_saved(simulated, tmp_path):
    simulated.save(tmp_path)
    assert lbamodel.load(tmp_path).sha256 == simulated.sha256


def test_the_truth_may_be_a_draw_of_a_fit(small, small_fit):
    posterior = small_fit.idata["posterior"]
    by_name = dict(zip(small_fit.draws.names, small_fit.draws.values[7], strict=True))
    from_draw = lbamodel.simulate(small, posterior.isel(chain=0, draw=7))
    assert from_draw.sha256 == lbamodel.simulate(small, by_name).sha256
    with pytest.raises(lbamodel.InputError, match="many draws"):
        lbamodel.simulate(small, posterior)


def test_a_survey_only_assessment_is_refused():
    with pytest.raises(lbamodel.InputError, match="length-based"):
        lbamodel.simulate(lbamodel.load("pibkc"), {})


def test_the_seed_alone_decides(stock):
    first, again, other = (lbamodel.simulate(stock, starts(stock), seed=seed).sha256 for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.slow
@settings(max_examples=10)
@given(st.floats(0.002, 5), st.floats(0.2, 5))
def test_a_wrong_sample_size_is_wrong_by_its_factor(stock, weight, factor):
    truth, fitted = (vary(stock, overrides={"lengths.*.weight": w}) for w in (weight, weight * factor))
    result = simulate_data(at_start(truth), fitted, np.random.default_rng(0))
    for true, sample in zip(truth.lengths, result.lengths, strict=True):
        assert sample.sample_size == pytest.approx(max(round(true.sample_size), 1) * factor)


def test_a_peel_keeps_its_years_and_windows(bbrkc):
    peeled = vary(bbrkc, terminal_year=2005)
    assert lbamodel.simulate(peeled, starts(peeled)).inventory() == peeled.inventory()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"sigma_r": None}, "no value for sigma_r"),
        ({"sigma_rr": 1.0}, 'Did you mean "sigma_r"'),
        ({"q_trawl": float("nan")}, "finite"),
        ({"q_trawl": "0.9"}, "finite"),
        ({"q_trawl": -1}, "Give 0 or more"),
        ({"m_male": 0.5}, "fixed at 0.2"),
        ({"log_recruits_2003": 1e4}, "cannot be run"),
    ],
)
def test_bad_parameters_are_named(stock, change, words):
    values = {name: value for name, value in (starts(stock) | change).items() if value is not None}
    with pytest.raises(lbamodel.InputError, match=words):
        lbamodel.simulate(stock, values)


def test_robust_lengths_are_simulated_as_multinomial(stock):
    robust, multinomial = (
        lbamodel.simulate(vary(stock, overrides={"lengths.pot.likelihood": form}), starts(stock))
        for form in ("robust", "multinomial")
    )
    assert robust.tables["length_proportions"].equals(multinomial.tables["length_proportions"])
    assert robust.settings.lengths["pot"].likelihood == "robust"


@pytest.mark.parametrize(
    "overrides",
    [{"surveys.bsfrf.use": False}, {"lengths.nmfs.shell_years": "1990-"}, {"terminal_year": 2012}],
)
def test_real_data_never_slip_into_a_refit(bbrkc, overrides):
    with pytest.raises(lbamodel.InputError, match="does not simulate"):
        check_simulation(vary(bbrkc, overrides=overrides), bbrkc)
