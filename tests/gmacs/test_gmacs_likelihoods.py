"""The bridge's comparison of likelihoods, and the warning of a fit that ends far from GMACS."""

import numpy as np
import pytest
from small_gmacs import write_gmacs
from small_gmacs_model import add_output

import lbamodel
from lbamodel.advice.current_stock import current_stock
from lbamodel.advice.ofl import advise
from lbamodel.assessment import weights
from lbamodel.assessment.loading import vary
from lbamodel.diagnostics.bridge import at_estimates, bridge
from lbamodel.gmacs.convert.conversion import convert, write
from lbamodel.model.draws import Draws
from lbamodel.support.problems import code_of

pytestmark = pytest.mark.slow
WEIGHTED = {
    "catch_emphasis": "4 2",
    "q_options": "0 3 2 0 0 0 0 0 0 0.3",
    "multiplier": "1.5 0.1 5 0 0 999 -4",
}
EXTRA_CV = {"extra_cv": "0.2 0.00001 10 0 0 1 3"}
# An estimated multiplier, for which the import puts a Dirichlet-multinomial.
STATED = {"multiplier": "1.5 0.1 5 0 0 999 4"}


@pytest.fixture
def drafted(tmp_path):
    def run(changes):
        draft = convert(add_output(write_gmacs(tmp_path / "gmacs", **changes), likelihoods=True))
        return draft, write(draft, tmp_path)

    return run


@pytest.mark.parametrize("changes", [WEIGHTED, WEIGHTED | EXTRA_CV, {"likelihoods": "2 1 1"}])
def test_each_series_has_the_likelihood_of_gmacs_s_equations(drafted, changes):
    found = bridge(*drafted(changes))
    assert (found["warning"], len(found["likelihoods"])) == (None, 5)
    for row in found["likelihoods"]:
        assert (row["here"], row["differs_because"]) == (pytest.approx(row["gmacs"], rel=1e-4), None)


@pytest.mark.parametrize(
    ("changes", "lost", "named"),
    [
        (WEIGHTED, {"fleets.pot.catch_weight.retained": 1}, "catch series 1, pot retained"),
        (WEIGHTED, {"surveys.survey.weight": 1}, "index 1, survey"),
        (WEIGHTED | EXTRA_CV, {"surveys.survey.weight": 1}, "index 1, survey"),
        (WEIGHTED, {"lengths.pot_retained_male.weight": 1}, "size series 1, pot"),
        (WEIGHTED, {"lengths.survey.use": False}, "size series 2, survey"),
        (STATED, {"lengths.pot_retained_male.weight": 2}, "weighted sample sizes of size series 1"),
    ],
)
def test_a_lost_weight_is_seen(drafted, changes, lost, named):
    draft, assessment = drafted(changes)
    found = bridge(draft, vary(assessment, overrides=lost))
    assert (found["agrees"], found["mmb_max_error"] < 1e-4) == (False, True)
    assert named in found["warning"]
    assert sum(not row["agrees"] for row in found["likelihoods"]) == 1


@pytest.mark.parametrize("is_counted", [True, False])
def test_the_constant_of_a_catch_outside_the_years_may_be_counted_or_not(tmp_path, is_counted):
    output = (add_output(write_gmacs(tmp_path), likelihoods=True) / "Gmacsall.out").read_text()
    write_gmacs(
        tmp_path, catch_rows="5 3", pot_2003="2003 3 1 1 200 0.03 1 1 1 0 0.2\n1990 3 1 1 9 0.03 1 1 1 0 0.2"
    )
    constant = is_counted * np.log(2 * np.pi * np.log1p(0.03**2)) / 2
    before, label, after = output.partition("Net_likelihood: ")
    first, rest = after.split(" ", 1)
    (tmp_path / "Gmacsall.out").write_text(f"{before}{label}{float(first) + constant} {rest}")
    row = lbamodel.import_gmacs(tmp_path).summary["bridge"]["likelihoods"][0]
    assert row["here"] == pytest.approx(row["gmacs"], rel=1e-5)


def test_an_emphasis_that_an_estimated_sd_could_undo_is_seen(drafted, monkeypatch):
    monkeypatch.setattr(weights, "_estimated", lambda assessment: set())
    assert "index 1, survey" in bridge(*drafted(WEIGHTED | EXTRA_CV))["warning"]


def test_a_difference_on_purpose_is_stated_and_is_no_disagreement(drafted):
    draft, assessment = drafted(STATED)
    found = bridge(draft, assessment)
    (reason,) = filter(None, (row["differs_because"] for row in found["likelihoods"]))
    assert found["agrees"] and "Dirichlet-multinomial" in reason
    assert any(reason in line for line in draft.account.agreement)


@pytest.fixture(scope="module")
def doubts(tmp_path_factory):
    """The advice's warnings of GMACS, at GMACS's estimates but with every year's recruits times a factor."""
    folder = tmp_path_factory.mktemp("far")
    source = add_output(write_gmacs(folder / "gmacs"))
    assessment = lbamodel.load(lbamodel.import_gmacs(source).save(folder / "imported"))
    draws = at_estimates(convert(source), assessment)

    def run(factor, **options):
        is_recruits = np.array([name.startswith("log_recruits_") for name in draws.names])
        moved = Draws(vary(assessment, **options), draws.values + np.log(factor) * is_recruits)
        warnings = advise(current_stock(moved)).summary()["advice_warnings"]
        return [text for text in warnings if code_of(text) == "far-from-gmacs"]

    return run


def test_advice_over_a_tenth_from_gmacs_s_says_so(doubts):
    """B35% is in proportion to the recruits."""
    assert doubts(1.0) == doubts(0.95) == []
    assert "B35% is 9,338 t, 20% above GMACS's 7,782 t" in doubts(1.2)[0]
    assert "15% below" in doubts(0.85, overrides={"advice.buffer": 0.4})[0]


@pytest.mark.parametrize("change", [{"surveys.survey.weight": 2}, {"advice.recruitment_years": "2001-2002"}])
def test_it_does_not_once_the_model_has_changed(doubts, change):
    assert doubts(1.5, overrides=change) == []
