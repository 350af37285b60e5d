"""What a fit shows in a notebook."""

from copy import copy
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import lbamodel
from lbamodel.reporting.advice.density import density

SAVED = Path(__file__).parents[1] / "saved/format-1"
PLOTS = [name for name in dir(lbamodel.Fit) if name.startswith("plot_")]


@pytest.fixture(scope="module")
def fit():
    return lbamodel.open_fit(SAVED / "length-based")


def test_the_density_is_that_of_the_draws_and_keeps_a_closed_fishery_apart():
    even = (np.arange(4000) + 0.5) / 4000
    open_, closed = stats.lognorm(0.15, scale=5000), stats.lognorm(0.1, scale=100)
    tonnes = np.linspace(3000, 8000, 50)
    assert density(open_.ppf(even), tonnes) == pytest.approx(open_.pdf(tonnes), abs=0.03 * open_.pdf(5000))
    mixed = np.r_[open_.ppf(even), closed.ppf(even[::2]), np.zeros(2000)]
    assert np.trapezoid(density(mixed, tonnes), tonnes) == pytest.approx(0.5, abs=0.01)
    assert density(mixed, np.array([1000.0])) < 1e-12


def test_a_notebook_shows_the_advice_with_its_warning_and_names_stay_text(fit):
    fit = copy(fit)
    fit.summary = fit.summary | {"name": "<script>x</script>"}
    html = fit._repr_html_()
    assert f"{fit.summary['abc']['abc_t']:,.0f} t" in html and "Not converged" in html
    assert "<script>" not in html and "&lt;script&gt;" in html


@pytest.mark.slow
@pytest.mark.parametrize("method", PLOTS)
def test_each_plot_is_a_stamped_figure_and_writes_nothing(fit, method, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    figure = getattr(fit, method)(*["pot"] * (method == "plot_lengths"))
    assert any(text.get_text().startswith("NOT CONVERGED") for text in figure.texts)
    assert figure._repr_png_().startswith(b"\x89PNG") and not list(tmp_path.iterdir())


def test_a_plot_holds_the_posterior(fit):
    median = fit.idata["posterior"]["recruits"].median(["chain", "draw"]).dropna("year").sel(sex="male")
    assert fit.plot_recruitment().axes[0].lines[0].get_ydata() == pytest.approx(median.values)
    with pytest.raises(lbamodel.InputError, match='Did you mean "trawl"'):
        fit.plot_lengths("trawll")


def test_a_survey_only_fit_shows_what_it_has():
    fit = lbamodel.open_fit(SAVED / "survey-only")
    assert "Tier 5" in fit._repr_html_() and "nan" not in fit._repr_html_()
    assert fit.plot_mmb().axes[0].get_ylabel() == "MMB at mating (t)"
    with pytest.raises(lbamodel.InputError, match='has no figure "ofl"'):
        fit.plot_ofl()
