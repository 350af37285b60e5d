"""Trace the gap between a snow crab import and GMACS, one difference at a time.

    python benchmarks/snow_trace.py GMACS_FOLDER [--fit FIT]

Each row has B35%, next MMB and the OFL by GMACS's catch equation, against GMACS's, and the log density of a mode.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import lbamodel
from lbamodel.advice.current_stock import current_stock
from lbamodel.advice.ofl import advise
from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.loading import vary
from lbamodel.engine.density import RecordedDensity
from lbamodel.engine.routine import Routine
from lbamodel.fitting.hierarchies import approximate_posterior
from lbamodel.fitting.scales.bounds import Bounds
from lbamodel.fitting.target import Target
from lbamodel.gmacs.convert.conversion import convert, write
from lbamodel.model.draws import Draws
from lbamodel.model.parameters import free_names
from lbamodel.sampler.mode import find_mode

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("folder", type=Path)
parser.add_argument("--fit", type=Path, help="A sampled fit of the import.")
options = parser.parse_args()
threadpool_limits(1)
draft = convert(options.folder)
imported = write(draft, Path(tempfile.mkdtemp()))


def gmacs_estimates(assessment: Assessment) -> np.ndarray:
    values = {parameter.name: parameter.start for parameter in assessment.parameters}
    values |= {name: value_at(draft.estimates) for name, value_at in draft.at_estimates.items()}
    return np.array([values[name] for name in free_names(assessment)])


def advice(assessment: Assessment, values: np.ndarray) -> np.ndarray:
    stock = current_stock(Draws(assessment, values), vary(assessment, scenario="gmacs-catch-equation"))
    quantities = advise(stock).quantities
    return np.array([np.median(quantities[name]) for name in ("bmsy_t", "mmb_t", "ofl_t")])


def show(step: str, assessment: Assessment, values: np.ndarray, log_density: float = np.nan) -> None:
    gaps = " | ".join(f"{gap:+.1%}" for gap in advice(assessment, values) / in_gmacs - 1)
    print(f"| {step} | {gaps} | {log_density:.1f} |", flush=True)


def show_maximum(step: str, assessment: Assessment) -> None:
    """As GMACS finds it: with no Jacobian for the bounds, so that a parameter may rest on one."""
    target = Target(assessment)
    jacobian = Routine.of(lambda point: Bounds(target.prior).forward(point).log_jacobian, len(target.names))
    of_jacobian = RecordedDensity(jacobian)

    def density(point: np.ndarray) -> tuple[float, np.ndarray]:
        # A trace of it is left, or a parameter on a bound would run off to infinity.
        (whole, gradient), (part, slopes) = target(point), of_jacobian(point)
        return whole - 0.999 * part, gradient - 0.999 * slopes

    mode = find_mode(density, target.to_unbounded(gmacs_estimates(assessment)))
    show(step, assessment, target.to_values(mode.point))


def show_mode(step: str, assessment: Assessment, from_gmacs: bool = True) -> None:
    target = Target(assessment)
    start = target.to_unbounded(gmacs_estimates(assessment)) if from_gmacs else None
    mode = approximate_posterior(target, start)
    show(step, assessment, target.to_values(mode.point), mode.log_density)


in_gmacs = advice(imported, gmacs_estimates(imported))
# The bounds in both years' control files.
bounds_on_m = {
    f"parameters.{name}": {"prior": "uniform", "lower": -1, "upper": 10 if name.startswith("extra") else 1}
    for name in free_names(imported)
    if name.startswith(("extra_m_", "m_immature_"))
}
show_maximum(
    "The maximum, from GMACS's estimates, with its bounds on M", vary(imported, overrides=bounds_on_m)
)
show_maximum("With the import's priors on M", imported)
show_mode("The mode on the sampler's scales", imported)
show_mode("The mode found from the control file's starts", imported, from_gmacs=False)
if options.fit:
    posterior = lbamodel.open_fit(options.fit)
    show("The posterior median", posterior.assessment, posterior.draws.values)

on_males = {
    "population.recruit_sexes": "linked",
    "population.log_sex_ratio_weight": 0,
    "parameters.sigma_r": None,
    "parameters.recruit_sex_mean": None,
}
show_mode("The mode, with the default prior on male recruits", vary(imported, overrides=on_males))
show_mode("The mode, with the multinomial", vary(imported, scenario="multinomial"))
