"""How often a catch at P* exceeds the true OFL, on stocks simulated from Bristol Bay with a right or a wrong model.

    uv run python benchmarks/achieved_risk.py [--replicates 100] [--truths drifting-m,...] [--sampled 10]

Each truth is a posterior draw of the bundled assessment under its settings, with any change laid on top. Every
model is fitted to the same stocks, by the normal approximation, and --sampled N samples the first N as well.
Finished fits wait in OUT.partial, so a longer run resumes a shorter. Delete that folder after changing the code.
"""

import argparse
from functools import partial

import numpy as np

import lbamodel
from lbamodel.advice.current_stock import current_stock
from lbamodel.advice.ofl import advise
from lbamodel.assessment.loading import vary
from lbamodel.model.draws import Draws
from lbamodel.model.priors import JointPrior
from lbamodel.model.simulate import simulate_data
from lbamodel.mse.full.truths import TRUTHS as CHANGES
from lbamodel.studies.running.fits import sample
from lbamodel.studies.running.jobs import Job
from lbamodel.studies.running.runner import Runner

PSTAR = 0.25
APPROXIMATE = {"mode_only": True, "draws": 300}
# Enough for a quartile, though not for the convergence standard of a fit that gives advice.
SAMPLED = {"draws": 250}


# The M at which the real data are fitted, the change that is laid on that fit's draws, and its first year.
TRUTHS = {
    "drifting-m": (0.18, "drifting-m", 1986),
    "m-0.13": (0.13, "right", None),
    "m-0.23": (0.23, "right", None),
    "right": (0.18, "right", None),
    "step-in-m": (0.18, "step-in-m", 2004),
    "drifting-q": (0.18, "drifting-q", 1986),
}


def fit_real_data(seed, assessment):
    draws = sample(assessment, seed, SAMPLED).draws
    return {"names": draws.names, "values": np.random.default_rng(seed).permutation(draws.values)}


def replicate(seed, truth, known, data_seed, fitted, effort):
    rng = np.random.default_rng(data_seed)
    true = Draws(truth, JointPrior(truth).draw(rng, 1, known))
    posterior, stock = sample(simulate_data(true, fitted, rng), seed, effort), current_stock(true)
    ofl, true_ofl = posterior.advice.quantities["ofl_t"], advise(stock).quantities["ofl_t"][0]
    return {
        "true_t": true_ofl,
        "ofl_t": np.median(ofl),
        "abc_t": np.quantile(ofl, PSTAR),
        "chance_below": np.mean(ofl < true_ofl),
        "true_m": stock.reference_mortality(3)[0],
        "m": np.median(posterior.advice.state.reference_mortality(3)),
        "convergence": posterior.summary["convergence"],
    }


def row(labels, outcomes):
    """A fit that falls short of its mode or of convergence is counted, and kept: dropping it could flatter."""
    fits = [it.result for it in outcomes if it.result]
    true, ofl, abc, below, true_m, m = (
        np.array([fit[key] for fit in fits])
        for key in ("true_t", "ofl_t", "abc_t", "chance_below", "true_m", "m")
    )
    verdicts, share = [fit["convergence"] for fit in fits], np.mean(abc > true)
    rough = sum(not it.get("mode_found", True) or (it.get("max_rhat") or 1) > 1.05 for it in verdicts)
    cells = [
        f"{len(fits)} of {len(outcomes)}" + f" ({rough} rough)" * bool(rough),
        f"{share:.0%} ± {100 * np.sqrt(share * (1 - share) / len(fits)):.0f}",
        f"{np.mean(np.abs(below - 0.5) <= 0.475):.0%}",
        *(f"{np.median(ratio):.2f}" for ratio in (m / true_m, ofl / true, abc / true)),
        f"{np.median(1 - abc / ofl):.0%}",
    ]
    print("|", " | ".join([*labels, *cells]), "|", flush=True)


def fit_stocks(runner, base, name, model, count, effort):
    m, kind, first_year = TRUTHS[name]
    change = CHANGES[kind].overrides(base, first_year)
    source = vary(base, overrides={"sexes.*.natural_mortality": m})
    pool = runner.run([Job(f"the real data at M = {m}", fit_real_data, {"assessment": source})])[0].result
    fitted = base if model == "base" else vary(base, scenario=model)
    shared = {"truth": vary(source, overrides=change), "fitted": fitted, "effort": effort}
    jobs = []
    for n, values in enumerate(pool["values"][:count].tolist()):
        own = {
            "known": dict(zip(pool["names"], values, strict=True)),
            "data_seed": [[*TRUTHS].index(name), n],
        }
        jobs.append(Job(f"{name} {model} {n}" + " sampled" * (effort == SAMPLED), replicate, shared | own))
    return runner.run(jobs)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--replicates", type=int, default=100)
    parser.add_argument("--truths", default=",".join(TRUTHS))
    parser.add_argument("--models", default="base,process-error")
    parser.add_argument("--sampled", type=int, default=0)
    parser.add_argument("--cores", type=int)
    parser.add_argument("--out", default="fits/achieved-risk")
    options = parser.parse_args()
    runner, base = Runner(options.out, cores=options.cores), lbamodel.load("bbrkc")
    print(
        "| Truth | Model | Fits | Catch above the true OFL | True OFL inside 95% | M / true | OFL / true "
        "| Catch / true OFL | Buffer |\n|---|---|--:|--:|--:|--:|--:|--:|--:|"
    )
    for name in options.truths.split(","):
        for model in options.models.split(","):
            stocks = partial(fit_stocks, runner, base, name, model)
            row([name, model], stocks(options.replicates, APPROXIMATE))
            if options.sampled:
                row([name, f"{model}, the first few"], stocks(options.sampled, APPROXIMATE))
                row([name, f"{model}, those sampled"], stocks(options.sampled, SAMPLED))


if __name__ == "__main__":
    main()
