"""How often the checks cry wolf, and how often they find a planted fault.

    python benchmarks/check_rates.py FIT [--replicates N] [--outlier FACTOR] [--trend SHARE_A_YEAR]

Each replicate simulates data from one of the fit's draws, and fits them three times: as they are, with the main
survey's middle year multiplied by FACTOR, and with that survey drifting by SHARE_A_YEAR.
"""

import argparse
from collections import Counter

import numpy as np

import lbamodel
from lbamodel.assessment.assembly import assemble
from lbamodel.diagnostics.checks import Checks
from lbamodel.fitting.sampling import sample_posterior
from lbamodel.model.draws import Draws
from lbamodel.model.simulate import simulate_data


def findings(assessment, survey, factors):
    table = assessment.tables["survey"].copy()
    rows = table["survey"].str.casefold() == survey.casefold()
    table.loc[rows, "value"] *= factors(table.loc[rows, "year"])
    planted = assemble(assessment.document, {**assessment.tables, "survey": table})
    outcomes = Checks(sample_posterior(planted, draws=250, chains=2, cores=1)).outcomes
    return [outcome for outcome in outcomes if outcome.adjusted_p_value < 0.05]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("fit")
    parser.add_argument("--replicates", type=int, default=10)
    parser.add_argument("--outlier", type=float, default=3.0)
    parser.add_argument("--trend", type=float, default=0.03)
    options = parser.parse_args()
    fit, rng, counts = lbamodel.open_fit(options.fit), np.random.default_rng(1), Counter()
    survey = Counter(estimate.survey for estimate in fit.assessment.surveys).most_common(1)[0][0]
    years = sorted(estimate.year for estimate in fit.assessment.surveys if estimate.survey == survey)
    middle = years[len(years) // 2]
    for done, values in enumerate(rng.choice(fit.draws.values, options.replicates, replace=False), 1):
        data = simulate_data(Draws(fit.assessment, values), fit.assessment, rng)
        counts["sound data with any finding"] += bool(findings(data, survey, lambda year: 1))
        found = findings(data, survey, lambda year: np.where(year == middle, options.outlier, 1))
        counts["outliers found"] += any((it.kind, it.year) == ("survey", middle) for it in found)
        found = findings(data, survey, lambda year: (1 + options.trend) ** (year - middle))
        counts["trends found"] += any((it.kind, it.check) == ("survey", "trend") for it in found)
        print(f"Of {done}: " + "; ".join(f"{name} {count}" for name, count in counts.items()), flush=True)


if __name__ == "__main__":
    main()
