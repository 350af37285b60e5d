"""How often a catch at P* exceeds the true OFL, on stocks simulated from Bristol Bay with a right or a wrong model.

    uv run python benchmarks/achieved_risk.py [--replicates 100] [--truths drifting-m,...] [--sampled 10]

Each truth is a posterior draw of the bundled assessment under its settings, with any change laid on top. Every
model is fitted to the same stocks, by a normal approximation about the posterior mean, and --sampled N samples the
first N as well.

Finished fits wait in OUT.partial, so a longer run resumes a shorter. Delete that folder after changing the code.
"""

import argparse
import sys
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

import lbamodel
from lbamodel.advice.current_stock import current_stock
from lbamodel.advice.ofl import advise
from lbamodel.assessment.loading import vary
from lbamodel.fitting.hierarchies import hierarchies_of
from lbamodel.fitting.sampling import find_start
from lbamodel.fitting.target import Target
from lbamodel.model.draws import Draws
from lbamodel.model.priors import JointPrior
from lbamodel.model.simulate import simulate_data
from lbamodel.mse.full.truths import TRUTHS as CHANGES
from lbamodel.sampler.coordinates import Coordinates
from lbamodel.studies.running.fits import sample
from lbamodel.studies.running.jobs import Job
from lbamodel.studies.running.runner import Runner

PSTAR = 0.25
APPROXIMATE_DRAWS = 300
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


def approximate(assessment, seed):
    """As the closed loop's refits are. Without process error, `--mode-only` would be centred on the mode."""
    target = Target(assessment)
    mode = find_start(target)
    near = Coordinates(mode.point, mode.covariance, hierarchies_of(target))
    z = np.random.default_rng(seed).standard_normal((APPROXIMATE_DRAWS // 2, len(mode.point)))
    points = near.points(near.mean(target) * mode.found + np.vstack([z, -z]))
    return Draws(assessment, target.to_values(points)), mode.found


def sampled(assessment, seed):
    posterior = sample(assessment, seed, SAMPLED)
    return posterior.draws, posterior.summary["convergence"]["max_rhat"] < 1.05


def replicate(seed, truth, known, data_seed, fitted, by_sampling):
    rng = np.random.default_rng(data_seed)
    true = Draws(truth, JointPrior(truth).draw(rng, 1, known))
    with threadpool_limits(1):
        draws, sound = (sampled if by_sampling else approximate)(simulate_data(true, fitted, rng), seed)
        estimate, stock = current_stock(draws), current_stock(true)
        ofl, true_ofl = advise(estimate).quantities["ofl_t"], advise(stock).quantities["ofl_t"][0]
    if not np.isfinite(ofl).all():
        raise ValueError("The fit gives no finite OFL.")
    return {
        "true_t": true_ofl,
        "ofl_t": np.median(ofl),
        "abc_t": np.quantile(ofl, PSTAR),
        "chance_below": np.mean(ofl < true_ofl),
        "true_m": stock.reference_mortality(3)[0],
        "m": np.median(estimate.reference_mortality(3)),
        "sound": bool(sound),
    }


def row(labels, outcomes):
    """A fit that falls short of its mode or of convergence is counted, and kept: dropping it could flatter."""
    fits = [it.result for it in outcomes if it.result]
    true, ofl, abc, below, true_m, m = (
        np.array([fit[key] for fit in fits])
        for key in ("true_t", "ofl_t", "abc_t", "chance_below", "true_m", "m")
    )
    rough, share = sum(not fit["sound"] for fit in fits), np.mean(abc > true)
    cells = [
        f"{len(fits)} of {len(outcomes)}" + f" ({rough} rough)" * bool(rough),
        f"{share:.0%} ± {100 * np.sqrt(share * (1 - share) / len(fits)):.0f}",
        f"{np.mean(np.abs(below - 0.5) <= 0.475):.0%}",
        *(f"{np.median(ratio):.2f}" for ratio in (m / true_m, ofl / true, abc / true)),
        f"{np.median(1 - abc / ofl):.0%}",
    ]
    print("|", " | ".join([*labels, *cells]), "|", flush=True)


def show_check(name, model, pairs):
    """The catch at P* by the approximation, over that by sampling the same stock."""
    fits = [(one.result, other.result) for one, other in pairs if one.result and other.result]
    low, middle, high = np.quantile([one["abc_t"] / other["abc_t"] for one, other in fits], [0, 0.5, 1])
    above = [sum(pair[i]["abc_t"] > pair[i]["true_t"] for pair in fits) for i in (0, 1)]
    print(
        f"{name} {model}, {len(fits)} also sampled ({sum(not it['sound'] for _, it in fits)} rough): the catch is "
        f"{middle:.3f} times as high ({low:.3f} to {high:.3f}); above the true OFL in {above[0]}, and by sampling "
        f"in {above[1]}",
        file=sys.stderr,
    )


def fit_stocks(runner, base, name, model, count, by_sampling=False):
    m, kind, first_year = TRUTHS[name]
    change = CHANGES[kind].overrides(base, first_year)
    source = vary(base, overrides={"sexes.*.natural_mortality": m})
    pool = runner.run([Job(f"the real data at M = {m}", fit_real_data, {"assessment": source})])[0].result
    fitted = base if model == "base" else vary(base, scenario=model)
    shared = {"truth": vary(source, overrides=change), "fitted": fitted, "by_sampling": by_sampling}
    jobs = []
    for n, values in enumerate(pool["values"][:count].tolist()):
        own = {
            "known": dict(zip(pool["names"], values, strict=True)),
            "data_seed": [[*TRUTHS].index(name), n],
        }
        jobs.append(Job(f"{name} {model} {n}" + " sampled" * by_sampling, replicate, shared | own))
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
    checks = []
    for name in options.truths.split(","):
        for model in options.models.split(","):
            stocks = partial(fit_stocks, runner, base, name, model)
            row([name, model], approximated := stocks(options.replicates))
            if options.sampled:
                checks += zip(approximated, stocks(options.sampled, True), strict=False)
                show_check(name, model, checks[-options.sampled :])
    if checks:
        show_check("All", "", checks)


if __name__ == "__main__":
    main()
