"""The 2026 Tanner crab model with the 363 parameters that TCSAM02 estimates, fitted and set beside TCSAM02's results.

    python benchmarks/tanner_2026.py GMACS_FOLDER RESULTS_FOLDER --out DIR [--seed 1] [--draws N] [--prepare-only]

GMACS_FOLDER is model_files/GMACS of noaa-afsc/TannerCrab_2026CIEReview, whose .par file holds TCSAM02's estimates.
RESULTS_FOLDER has TCSAM02's by_year.csv and reference_points.csv. DIR gets the assessment and its fit.
"""

import argparse
import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import lbamodel
from lbamodel.assessment.loading import vary

# These ten are at round values in the .par file, such as 179.9 mm. Without them the count is TCSAM02's.
STAY_FIXED = (
    *(f"rkf_male_{year}_peak" for year in (1948, 1997, 2005)),
    *(f"nmfs_{sex}_{year}_peak" for sex in ("male", "female") for year in (1948, 1982)),
    *("rkf_female_1948_peak", "scf_male_1948_right_width", "tcf_retention_2005_slope"),
)
# TCSAM02's priors. Every other parameter has lbamodel's default.
M = {"prior": "normal", "mean": 0.23, "sd": 0.23 * 0.05}
Q_SINCE_1982 = {"prior": "normal", "mean": 0.88, "sd": 0.05}
RECRUIT_SIZE = {"prior": "lognormal", "median": 32.5, "sd": 0.5}  # ours, as it has no default
QUANTILES = (0.025, 0.5, 0.975)


def maturing(imported, sex):
    """A parameter for each bin in which the given chance is neither 0 nor 1. The smoothing is our choice."""
    given, edges_mm = imported.given_curves[f"{sex}_maturing"][0], imported.edges_mm
    free = np.flatnonzero((given > 0) & (given < 1))
    ends = {"zero_below_mm": float(edges_mm[free[0]]), "one_from_mm": float(edges_mm[free[-1] + 1])}
    starts = {f"{sex}_maturing_{edges_mm[i]:g}": {"start": float(given[i])} for i in free}
    return {"form": "ogive", "smoothing": 1.0, **ends}, starts


def freed(imported):
    """The import's scenario `estimated`, with these changes."""
    value = {parameter.name: float(parameter.start) for parameter in imported.parameters}
    priors = dict.fromkeys(("m_male", "m_female", "m_immature_male"), M)
    priors |= dict.fromkeys(("q_nmfs_male_male_1982", "q_nmfs_female_female_1982"), Q_SINCE_1982)
    priors["recruit_mean_male"] = RECRUIT_SIZE
    entries = {name: prior | {"start": value[name]} for name, prior in priors.items()}
    entries["growth_scale_female"] = {"same_as": "growth_scale_male"}
    listed = imported.settings.scenarios["estimated"]["estimate"]
    changes = {
        ("estimate",): ["extra_m_*", *(name for name in listed if name not in (*STAY_FIXED, *entries))],
        ("fleets", "*", "pooled_f"): True,
        ("scenarios", "estimated"): None,
    }
    for sex in imported.sexes:
        changes["curves", f"{sex}_maturing"], starts = maturing(imported, sex)
        entries |= starts
    changes |= {("parameters", name): entry for name, entry in entries.items()}
    document = imported.document
    for key, change in changes.items():
        document = document.with_value(key, change, "this script")
    return vary(replace(imported, document=document))


def compare(fit, results):
    summary = json.loads((fit / "summary.json").read_text(encoding="utf-8"))
    verdict, made = summary["convergence"], summary["provenance"]
    print(
        f"{'Converged' if verdict['ok'] else verdict['problems']}: R-hat {verdict['max_rhat']:.3f}, ESS "
        f"{verdict['min_ess_bulk']:.0f}, {made['gradients']:,} gradients, first attempt {made['first_attempt']}"
    )

    def beside(name, ours, theirs):
        low, median, high = ours
        print(
            f"{name}: {median:,.6g} ({low:,.6g} to {high:,.6g}); TCSAM02 {theirs:,.6g}, {median / theirs - 1:+.1%}"
        )

    points = pd.read_csv(results / "reference_points.csv").set_index("quantity")["tcsam02"]
    for key, theirs in {"bmsy_t": "b35", "mmb_t": "next_mmb", "ofl_t": "ofl", "f_ofl": "f_ofl"}.items():
        ours = [summary["quantities"][key][point] for point in ("q025", "median", "q975")]
        beside(key, ours, points[theirs] * (1000 if key.endswith("_t") else 1))
    draws = lbamodel.open_fit(fit).draws
    by_year = pd.read_csv(results / "by_year.csv").set_index("year")["tcsam02_mmb_kt"]
    for year, mmb_t in zip(draws.assessment.years, draws.mmb_t.T, strict=False):
        if by_year[year] > 0:
            beside(f"MMB in {year}", np.quantile(mmb_t, QUANTILES), 1000 * by_year[year])
    for parameter in draws.assessment.parameters:
        # The means of ln F are lbamodel's own, and so have no value in the .par file.
        if parameter.prior and parameter.can_vary and not parameter.name.startswith("mean_log_f"):
            beside(parameter.name, np.quantile(draws.parameter(parameter.name), QUANTILES), parameter.start)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("gmacs", type=Path)
    parser.add_argument("results", type=Path)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--seed", default="1")
    parser.add_argument("--draws", help="Without it, chains that fall short run on or start again.")
    parser.add_argument(
        "--prepare-only", action="store_true", help="Write the assessment, and do not fit it."
    )
    options = parser.parse_args()
    assessment, stock = (
        freed(lbamodel.import_gmacs(options.gmacs).assessment),
        options.out / "tanner-2026-free",
    )
    assessment.save(stock)
    print(f"{stock}: {sum(parameter.prior is not None for parameter in assessment.parameters)} parameters")
    if not options.prepare_only:
        fit = options.out / "tanner-2026"
        flags = ["--seed", options.seed, "--out", fit, "--overwrite"]
        flags += ["--draws", options.draws] if options.draws else []
        if subprocess.run([sys.executable, "-m", "lbamodel", "fit", stock, *flags]).returncode not in (0, 3):
            sys.exit(1)
        compare(fit, options.results)
