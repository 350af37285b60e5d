"""At fixed parameters, the log density, its gradient and the advice are those of bf69366, before the engine.

That commit ran a hand-written year with a hand-written gradient, so it is an independent implementation.
In tests/saved/bf69366/, each CSV has a row for each parameter: its value on the sampler's unbounded scale, and the
gradient there in each scenario. Change a figure only to correct a result that is shown to be wrong.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lbamodel
from lbamodel.advice.current_stock import current_stock
from lbamodel.advice.ofl import advise
from lbamodel.advice.survey_only import walk_model
from lbamodel.engine.density import RecordedDensity
from lbamodel.engine.routine import Routine
from lbamodel.fitting.target import Target
from lbamodel.gmacs.convert.conversion import import_gmacs
from lbamodel.model.draws import Draws

SAVED = Path(__file__).parents[1] / "saved/bf69366"
SCENARIOS = {
    "small": ["base", "high-m"],
    "bbrkc": ["base", "constant-m", "dirichlet-multinomial", "robust", "integrated-growth"],
    "bbrkc-2009": ["base"],
    "gmacs-2025": ["base", "gmacs-catch-equation"],
}
TOLERANCE = 1e-8


def saved_figures(case):
    return json.loads((SAVED / "figures.json").read_text("utf-8"))[case]


def at_point(source, scenario, point):
    """The figures, and the gradient by name."""
    # An import's Fs were not pooled then.
    assessment = lbamodel.load(
        source, scenario=None if scenario == "base" else scenario, overrides={"fleets.*.pooled_f": False}
    )
    target = Target(assessment)
    unbounded = point[target.names].to_numpy(float, copy=True)
    log_density, gradient = target(unbounded)
    stock, figures = (
        current_stock(Draws(assessment, target.to_values(unbounded))),
        {"log density": log_density},
    )
    for tier in (3, 4, 5):
        figures |= {
            f"tier {tier} {name}": float(it[0]) for name, it in advise(stock, tier).quantities.items()
        }
    return figures, dict(zip(target.names, gradient, strict=True))


def survey_only():
    survey = lbamodel.load("pibkc").tables["survey"]
    # Most of its years have no CV, which the walk needs.
    data = survey["value"].to_numpy(float), survey["cv"].fillna(0.5).to_numpy(float)
    # The ln of the process SD, the first year's level, and the steps.
    point = np.r_[-0.7, 9, np.sin(np.arange(1, len(survey))) / 4 - 0.1]
    recorded = Routine.of(lambda at: walk_model.log_density(at[0], at[1:].cumsum(), *data), len(point))
    log_density, gradient = RecordedDensity(recorded)(point)
    figures = {
        "log density": float(log_density),
        **{f"slope {i}": it for i, it in enumerate(gradient.tolist())},
    }
    for tier in (4, 5):
        fit = lbamodel.fit(lbamodel.load("pibkc", overrides={"advice.tier": tier}), draws=50)
        figures |= {
            f"tier {tier} {name}": it["median"] for name, it in fit.summary["quantities"].items() if it
        }
    return figures


def assert_as_saved(figures, case):
    saved = saved_figures(case)
    assert {name: figures[name] for name in saved} == pytest.approx(saved, rel=TOLERANCE)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "scenario"), [(name, it) for name, own in SCENARIOS.items() for it in own])
def test_a_length_based_assessment(name, scenario, request, tmp_path):
    source = name
    if name == "gmacs-2025":
        source = tmp_path
        import_gmacs(request.getfixturevalue("peers") / "gmacs/bbrkc-2025", source)
    saved = pd.read_csv(SAVED / f"{name}.csv", index_col="parameter")
    figures, gradient = at_point(source, scenario, saved["value"])
    assert_as_saved(figures, f"{name} {scenario}")
    assert gradient == pytest.approx(saved[scenario].dropna().to_dict(), rel=TOLERANCE, abs=TOLERANCE)


@pytest.mark.slow
def test_the_survey_only_assessment():
    assert_as_saved(survey_only(), "pibkc")
