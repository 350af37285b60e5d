"""Shares of new-shell crabs that are mature, and the curve of maturing that they inform."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import lbamodel
from lbamodel.assessment.assembly import assemble
from lbamodel.assessment.loading import vary
from lbamodel.diagnostics.findings import adjust, findings
from lbamodel.diagnostics.maturity_findings import maturity_outcomes
from lbamodel.diagnostics.maturity_fits import maturity_fits
from lbamodel.fitting.target import Target
from lbamodel.model.draws import Draws
from lbamodel.model.priors import JointPrior
from lbamodel.model.simulate import simulate_data
from lbamodel.mse.full.future import carried_on
from lbamodel.reporting.fit.maturity_data import add_maturity_data
from lbamodel.reporting.page import Page
from lbamodel.studies.bridge.edits import edits_between
from lbamodel.studies.scenarios.likelihood import components_at
from lbamodel.studies.sources import data_fingerprints
from lbamodel.support.problems import InputError

# The made-up stock's chance of maturing, in the bins above those of its recruits.
MATURING = {80: 0.3, 90: 0.45, 100: 0.65, 110: 0.9}
OGIVE = {"curves.maturing": {"form": "ogive", "column": None, "zero_below_mm": 60, "one_from_mm": 120}}
HEADER = "year,survey,sex,lower_mm,upper_mm,crabs_measured,share_mature\n"
ROWS = "".join(
    f"{year},trawl,male,{mm},{mm + 10},200,{share}\n"
    for year in range(2006, 2019)
    for mm, share in MATURING.items()
)


@pytest.fixture
def load(tmp_path):
    folder = lbamodel.init("small-terminal-molt").save(tmp_path / "stock")

    def with_rows(rows=ROWS, overrides=None, **options):
        (folder / "maturity_data.csv").write_text(HEADER + rows)
        return lbamodel.load(folder, overrides=overrides, **options)

    return with_rows


def at_start(assessment, copies=1):
    return Draws(assessment, [JointPrior(assessment).start] * copies)


def shares(draws):
    return draws.expected("maturity").centre[0, :, 0]


def test_just_after_the_molt_the_share_of_new_shells_that_are_mature_is_the_chance_of_maturing(load):
    draws, without = at_start(load()), at_start(lbamodel.load("small-terminal-molt"))
    assert shares(draws) == pytest.approx([*MATURING.values()] * 13, abs=1e-7)
    # The stock had one shell condition. Telling the shells apart changes nothing else.
    assert len(draws.classes) == 2 * len(without.classes)
    assert draws.mmb_t == pytest.approx(without.mmb_t, rel=1e-12)
    assert draws.log_likelihood()["lengths"] == pytest.approx(without.log_likelihood()["lengths"], rel=1e-10)


@pytest.mark.parametrize(
    ("sizes", "in_range"),
    [("54,72", [0.6, 1, 0.2, 0, 0, 0, 0, 0]), ("115,200", [0] * 6 + [0.5, 1]), ("140,150", [0] * 7 + [1])],
)
@pytest.mark.parametrize("shell", ["new", "all"])
def test_a_range_of_sizes_takes_its_part_of_each_bin_as_the_survey_sees_it(load, sizes, in_range, shell):
    draws = at_start(load(f"2010,trawl,male,{sizes},50,0.5\n", {"maturity_data.shell": shell}))
    seen = draws.numbers[0, 5] * in_range * draws.curves()["survey"][2005][0]
    counted = [crabs.shell != "old" for crabs in draws.classes]
    mature = [crabs.shell != "old" and crabs.maturity == "mature" for crabs in draws.classes]
    assert any(crabs.shell == "old" for crabs in draws.classes) == (shell == "new")
    assert shares(draws) == pytest.approx(seen[mature].sum() / seen[counted].sum(), abs=1e-7)


def test_the_likelihood_is_binomial_and_a_weight_multiplies_the_counts(load):
    rows = "2010,trawl,male,80,90,40,0.25\n2010,trawl,male,120,130,10,1\n"
    for weight in (1, 2):
        density = at_start(load(rows, {"maturity_data.weight": weight})).log_likelihood()["maturity"][0]
        assert density == pytest.approx([stats.binom.logpmf(10 * weight, 40 * weight, 0.3), 0], abs=1e-6)
    ghost = at_start(load(rows, {"maturity_data.weight": 0}))
    assert not ghost.log_likelihood()["maturity"].any() and shares(ghost)[0] == pytest.approx(0.3)


def test_an_ogive_is_smoothed_towards_a_logistic_and_has_a_true_gradient(load):
    assessment = load(overrides=OGIVE | {"curves.maturing.smoothing": 3})
    draws, logits = at_start(assessment), np.array([-2.0, -1.5, -1, -0.5, 0, 0.5])
    columns = [draws.names.index(f"maturing_{mm}") for mm in range(60, 120, 10)]
    values = np.tile(draws.values, (2, 1))
    values[:, columns] = special.expit([logits, logits + [0, 0, 0.1, 0, 0, 0]])
    both = draws.at(values)
    assert both.curves()["maturing"][2005][0] == pytest.approx([0, *special.expit(logits), 1])
    assert both.penalties()["smoothing_penalty"] == pytest.approx([0, -1.5 * (0.01 + 0.04 + 0.01)], abs=1e-9)
    target = Target(assessment)
    point, direction = target.to_unbounded(values[1]), np.random.default_rng(1).normal(size=len(draws.names))
    slope = (target(point + 1e-6 * direction)[0] - target(point - 1e-6 * direction)[0]) / 2e-6
    assert target(point)[1] @ direction == pytest.approx(slope, rel=1e-5)


def test_a_curve_s_sizes_in_another_unit_are_caught(load):
    def warnings(zero_below_mm, one_from_mm):
        ends = {"zero_below_mm": zero_below_mm, "one_from_mm": one_from_mm}
        return str(load(overrides={"curves.maturing": OGIVE["curves.maturing"] | ends}).warnings)

    assert "is 1 at every size" in warnings(6, 12) and "is 0 at every size" in warnings(600, 1200)
    assert "at every size" not in warnings(89, 91)  # a knife edge
    with pytest.raises(InputError, match="largest_mm: the bins start at 50 mm"):
        load(overrides={"curves.pot": {"form": "plateau-normal", "largest_mm": 18.2}})


def test_smoothing_beside_a_value_fixed_at_an_end_is_caught(load):
    with pytest.raises(InputError, match="drags the values beside maturing_110 to 1.*one_from_mm"):
        load(overrides=OGIVE | {"curves.maturing.smoothing": 3, "parameters.maturing_110": 1})
    by_bin = {
        "curves.maturing": {"form": "by-bin", "column": None, "smoothing": 3},
        "parameters.maturing_50": 0,
    }
    assert "drags the values beside maturing_50 to 0" in str(load(overrides=by_bin).warnings)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("2010,trawl,male,80,90,40,25\n", "row 2.*share_mature is above 1"),
        ("2010,trawl,male,80,90,40,\n", "row 2.*share_mature is blank"),
        ("2010,trawl,male,90,80,40,0.2\n", "row 2.*upper_mm above lower_mm"),
        ("2010,trawl,male,8,9,40,0.2\n", "row 2.*lies below the bins"),
        ("2010,trawl,female,80,90,40,0.2\n", 'row 2.*sex is "female"'),
        ("2010,pot,male,80,90,40,0.2\n", 'row 2.*unknown survey "pot"'),
        (
            "2010,trawl,male,80,90,40,0.2\n2010,trawl,male,85,95,9,0.3\n",
            "row 3.*overlaps 80 to 90 mm, in row 2",
        ),
    ],
)
def test_a_faulty_row_is_named(load, rows, message):
    with pytest.raises(InputError, match=f"maturity_data.csv.*{message}"):
        load(rows)


def test_a_stock_with_no_terminal_molt_is_refused_once(tmp_path):
    folder = lbamodel.init("small").save(tmp_path / "small")
    (folder / "maturity_data.csv").write_text(HEADER + ROWS)
    with pytest.raises(InputError, match="males have no terminal molt") as error:
        lbamodel.load(folder)
    assert len(error.value.problems) == 1


@pytest.mark.parametrize(
    ("rows", "message", "kept"),
    [
        ("2005,trawl,male,80,90,40,0.2\n", "new-shell is only assumed", 0),
        ("2019,trawl,male,80,90,40,0.2\n", "the model ends before that survey", 0),
        ("2010,trawl,male,40,60,40,0.2\n", "starts below the bins", 1),
        ("2010,trawl,male,800,900,40,0.2\n", "lies far above the bins", 1),
        ("2010,trawl,male,80,90,99,0.7\n2010,trawl,male,90,100,99,0.3\n", "falls as the crabs get larger", 2),
    ],
)
def test_a_doubtful_row_is_warned_of(load, rows, message, kept):
    assessment = load(rows)
    assert message in str(assessment.warnings) and len(assessment.maturity) == kept


def test_a_peel_has_the_survey_that_opens_its_last_year_and_the_closed_loop_adds_none(load):
    peel = load(terminal_year=2014)
    assert max(sample.year for sample in peel.maturity) == 2014 and "maturity_data" not in str(peel.warnings)
    assert carried_on(peel, 2017).maturity == peel.maturity


def failed(draws):
    (fit,) = maturity_fits(draws, slice(None), np.random.default_rng(2))
    return fit, {finding["code"]: finding for finding in findings(adjust(maturity_outcomes(fit)))}


def test_simulated_data_pass_the_checks_and_planted_faults_are_found(load):
    assessment = load(overrides={"maturity_data.weight": 0.5})
    simulated = simulate_data(at_start(assessment), assessment, np.random.default_rng(1))
    assert {sample.crabs for sample in simulated.maturity} == {200}
    fit, found = failed(at_start(simulated, copies=40))
    assert not found and stats.kstest(fit.typical_residuals, "norm").pvalue > 0.01

    table = simulated.tables["maturity_data"]
    for code, shift, words in (
        (
            "size-pattern",
            0.1 * (table["lower_mm"] == 90),
            "90 to 100 mm are mature, where the model expects 45.0%",
        ),
        ("shape", 0.3 * ((table["lower_mm"] == 80) & (table["year"] == 2011)), "2011"),
        ("trend", 0.012 * (table["year"] - 2012) * (table["lower_mm"] < 110), "rises"),
    ):
        tables = simulated.tables | {
            "maturity_data": table.assign(share_mature=table["share_mature"] + shift)
        }
        assert words in failed(at_start(assemble(simulated.document, tables), copies=40))[1][code]["message"]


def test_the_report_pools_the_years_by_their_sample_sizes(load, tmp_path):
    draws = at_start(load("2010,trawl,male,80,90,300,0.3\n2011,trawl,male,80,90,100,0.7\n"), copies=40)
    add_maturity_data(Page(tmp_path / "page", "A fit"), [failed(draws)[0]], "new", figures=False)
    (row,) = pd.read_csv(tmp_path / "page" / "tables" / "maturity_by_size.csv").itertuples()
    assert (row.years, row.crabs, row.years_outside) == (2, 400, 1)
    assert (row.observed, row.expected) == pytest.approx((0.4, 0.3))


def test_models_that_weight_the_data_differently_are_not_compared(load):
    base = load()
    halved = vary(base, overrides={"maturity_data.weight": 0.5})
    name = "maturity: trawl male"
    one, other = ({part["source"]: part for part in components_at(at_start(a))}[name] for a in (base, halved))
    assert [term for term in one["terms"] if one["terms"][term] != other["terms"][term]] == ["weights"]
    assert data_fingerprints(base)[name] != data_fingerprints(halved)[name]


def test_the_bridge_from_last_year_names_new_revised_and_dropped_data(load):
    before, after = (
        load(terminal_year=2017),
        load(ROWS.replace("2010,trawl,male,80,90,200", "2010,trawl,male,80,90,9")),
    )
    steps = [edit.words for edit in edits_between(before, after)]
    assert "revised maturity data" in steps and "maturity data for 2018 (Trawl survey)" in steps
    without = lbamodel.load("small-terminal-molt")
    assert [edit.words for edit in edits_between(after, without)] == ["revised maturity data"]


@pytest.mark.slow
def test_they_are_an_observed_variable_of_the_pymc_model(load):
    import pymc as pm

    model = lbamodel.build_model(load("2010,trawl,male,80,90,40,0.25\n"))
    assert "maturity" in [variable.name for variable in model.observed_RVs]
    start = model.initial_point()
    logp = pm.logp(model["maturity"], np.array([[12.0, 28.0]]))
    (logp,) = model.replace_rvs_by_values([logp])
    density = model.compile_fn(logp, inputs=model.value_vars, on_unused_input="ignore")(start)
    assert density == pytest.approx(stats.binom.logpmf(12, 40, 0.3), abs=1e-6)
