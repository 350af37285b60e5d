"""Tag returns, molt increments and the share mature: sound data pass, and planted faults are found."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import lbamodel
from lbamodel.diagnostics.causes import causes
from lbamodel.diagnostics.findings import adjust, findings, growth_outcomes, yearly_outcomes
from lbamodel.diagnostics.growth_fits import growth_fits
from lbamodel.diagnostics.length_fits import length_fits
from lbamodel.model.draws import Draws
from lbamodel.model.simulate import simulate_data


@pytest.fixture
def simulated(seasons_fit, molt_fit):
    def simulate(name, overrides=None, **changed):
        """Data from a fit's medians with some changed, and 40 copies of those medians to check them against."""
        fitted = (seasons_fit if name == "small-seasons" else molt_fit).draws
        assessment, medians = lbamodel.load(name, overrides=overrides), np.median(fitted.values, axis=0)
        truth = Draws(assessment, [changed.get(*it) for it in zip(fitted.names, medians, strict=True)])
        return Draws(simulate_data(truth, assessment, np.random.default_rng(1)), np.tile(medians, (40, 1)))

    return simulate


def growth_of(draws):
    (fit,) = growth_fits(draws, slice(None), np.random.default_rng(2))
    return fit


def failed(fit):
    return {it["check"]: it for it in findings(adjust(growth_outcomes(fit)))}


@pytest.mark.parametrize(
    ("name", "overrides"),
    [
        ("small-seasons", None),
        ("small-terminal-molt", None),
        ("small-terminal-molt", {"increments.likelihood": "gamma"}),
    ],
)
def test_sound_growth_data_have_normal_residuals(simulated, name, overrides):
    fit = growth_of(simulated(name, overrides))
    assert stats.kstest(fit.typical_residuals, "norm").pvalue > 0.01 and not failed(fit)
    assert fit.replicates.mean() == pytest.approx(fit.expected.mean(), rel=0.03)


@pytest.mark.parametrize(
    ("name", "truth", "kind"),
    [
        ("small-seasons", {"increment_intercept": 26}, "tags"),
        ("small-terminal-molt", {"increment_after_small": 74, "increment_after_large": 132}, "increments"),
    ],
)
def test_faster_growth_is_found_and_has_its_cause(simulated, name, truth, kind):
    draws = simulated(name, **truth)
    fit = growth_of(draws)
    assert f"grew {fit.observed.mean():.1f} mm" in (bias := failed(fit)["bias"])["message"]
    (cause,) = causes(draws.assessment, [bias])
    assert (cause["cause"], cause["settings"]) == ("growth", [f"{kind}.use = false"])
    assert not getattr(lbamodel.load(name, overrides={f"{kind}.use": False}), kind)


def test_a_bend_one_odd_crab_and_a_drift_with_time_out_are_each_found(simulated):
    fit = growth_of(simulated("small-seasons"))
    longest, largest = fit.years_out == fit.years_out.max(), fit.size_mm > np.quantile(fit.size_mm, 0.5)
    for check, crabs, shift in (("time at liberty", longest, 1), ("size pattern", largest, 1)):
        assert check in failed(replace(fit, residuals=fit.residuals + shift * (crabs - crabs.mean())))
    assert list(failed(replace(fit, residuals=fit.residuals + 8 * (np.arange(len(longest)) == 5)))) == [
        "outlier"
    ]


def test_too_few_immature_crabs_are_put_down_to_maturity(simulated):
    draws = simulated("small-terminal-molt", m_immature_male_log_ratio=1.0)
    trawl, *_ = length_fits(draws, draws.expected("lengths"), np.random.default_rng(1))
    (share,) = (it for it in trawl.yearly_fits if it.quantity == "mature share")
    samples = [it for it in draws.assessment.lengths if it.series == "trawl"]
    assert share.observed == pytest.approx([it.proportions["mature male", "all"].sum() for it in samples])
    found = [it for it in findings(adjust(yearly_outcomes(share, sampled=False))) if it["check"] == "bias"]
    assert [it["cause"] for it in causes(draws.assessment, found)] == ["maturity"]
