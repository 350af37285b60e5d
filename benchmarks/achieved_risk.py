"""How often a catch at P* exceeds the true OFL, on stocks simulated from Bristol Bay with a right or a wrong model.

    uv run python benchmarks/achieved_risk.py [--replicates 100] [--truths drifting-m,...] [--sampled]

Each truth is a posterior draw of the bundled assessment under its settings, with any change laid on top. The
fits use the normal approximation unless --sampled. Finished fits wait in fits/, so a longer run resumes a shorter.
"""

import argparse

import numpy as np

import lbamodel
from lbamodel.advice.abc import pstar_abc
from lbamodel.advice.current_stock import current_stock
from lbamodel.advice.ofl import advise
from lbamodel.assessment.loading import vary
from lbamodel.model.draws import Draws
from lbamodel.model.priors import JointPrior
from lbamodel.model.simulate import simulate_data
from lbamodel.studies.running.fits import sample
from lbamodel.studies.running.jobs import Job
from lbamodel.studies.running.runner import Runner

PSTAR = 0.25


def drift(name, parameter, sd):
    table = {"parameters": [parameter], "form": "ar1", "years": "1986-"}
    return {f"variation.{name}": table, f"parameters.{name}_sd": sd, f"parameters.{name}_correlation": 0.9}


# The settings under which the real data are fitted, and the change that is laid on that fit's draws.
TRUTHS = {
    "drifting-m": ({}, drift("male_drift", "m_male", 0.35) | drift("female_drift", "m_female", 0.35)),
    "m-0.13": ({"sexes.*.natural_mortality": 0.13}, {}),
    "m-0.23": ({"sexes.*.natural_mortality": 0.23}, {}),
    "right": ({}, {}),
    "step-in-m": (
        {},
        {
            "variation.step": {"parameters": ["m_male", "m_female"], "years": "2004-"},
            "parameters.step": float(np.log(1.5)),
            "advice.mortality_years": "last 1",
        },
    ),
    "drifting-q": ({}, drift("q_drift", "q_nmfs", 0.2)),
}


def fit_real_data(seed, assessment):
    draws = sample(assessment, seed, {"draws": 250}).draws
    return {"names": draws.names, "values": np.random.default_rng(seed).permutation(draws.values)}


def replicate(seed, truth, known, fitted, data_seed, sampled):
    rng = np.random.default_rng(data_seed)
    true = Draws(truth, JointPrior(truth).draw(rng, 1, known))
    posterior = sample(
        simulate_data(true, fitted, rng), seed, {} if sampled else {"mode_only": True, "draws": 500}
    )
    ofl, verdict = posterior.advice.quantities["ofl_t"], posterior.summary["convergence"]
    return {
        "true_t": float(advise(current_stock(true)).quantities["ofl_t"][0]),
        "ofl_t": float(np.median(ofl)),
        "abc_t": pstar_abc(ofl, PSTAR),
        "sound": verdict["ok"] or verdict.get("mode_found", False),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=100)
    parser.add_argument("--truths", default=",".join(TRUTHS))
    parser.add_argument("--models", default="base,process-error")
    parser.add_argument("--sampled", action="store_true")
    parser.add_argument("--cores", type=int)
    options, base = parser.parse_args(), lbamodel.load("bbrkc")
    print(
        "| Truth | Model | Fits | ABC above the true OFL | Median OFL / true | Median ABC / true | Buffer |"
    )
    print("|---|---|--:|--:|--:|--:|--:|")
    for number, (name, (settings, change)) in enumerate(TRUTHS.items()):
        if name not in options.truths.split(","):
            continue
        runner, source = (
            Runner(f"fits/achieved-risk-{name}", cores=options.cores),
            vary(base, overrides=settings),
        )
        pool = runner.run([Job("the real data", fit_real_data, {"assessment": source})])[0].result
        shared = {"truth": vary(source, overrides=change), "sampled": options.sampled}
        for model in options.models.split(","):
            shared["fitted"] = base if model == "base" else vary(base, scenario=model)
            known = [
                dict(zip(pool["names"], row.tolist(), strict=True))
                for row in pool["values"][: options.replicates]
            ]
            jobs = [
                Job(
                    f"{model} {n}" + " sampled" * options.sampled,
                    replicate,
                    {**shared, "known": it, "data_seed": [number, n]},
                )
                for n, it in enumerate(known)
            ]
            fits = [it.result for it in runner.run(jobs) if it.result and it.result["sound"]]
            true, ofl, abc = (np.array([fit[key] for fit in fits]) for key in ("true_t", "ofl_t", "abc_t"))
            share = np.mean(abc > true)
            error = 100 * np.sqrt(share * (1 - share) / len(fits))
            print(
                f"| {name} | {model} | {len(fits)} | {share:.0%} ± {error:.0f} "
                f"| {np.median(ofl / true):.2f} | {np.median(abc / true):.2f} | {np.median(1 - abc / ofl):.0%} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
