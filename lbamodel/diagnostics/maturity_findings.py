"""The tests of maturity data. findings.py explains their p-values."""

from collections.abc import Iterator
from typing import SupportsFloat

import numpy as np
from scipy.special import chdtrc

from lbamodel.diagnostics.findings import MIN_YEARS_FOR_PATTERN, Outcome, two_sided
from lbamodel.diagnostics.maturity_fits import MaturityFit
from lbamodel.results.check_summary import FindingCode


def maturity_outcomes(fit: MaturityFit) -> Iterator[Outcome]:
    """Each year over all its sizes; then bias, spread, each size over all years, and a trend."""
    z, expected = fit.residuals, fit.expected.mean(axis=0)
    count, typical = len(fit.observed), z.mean(axis=0)

    def outcome(code: FindingCode, p_value: SupportsFloat, text: str, year: int | None = None) -> Outcome:
        return Outcome(
            "maturity", fit.series, "mature-by-size", code, min(float(p_value), 1), text, year, fit.sex
        )

    def compare(samples: np.ndarray) -> str:
        seen, due = (float(fit.pooled(shares, samples)) for shares in (fit.observed, expected))
        sizes = f"{fit.lower_mm[samples].min():g} to {fit.upper_mm[samples].max():g} mm"
        return f"{seen:.1%} of the crabs of {sizes} are mature, where the model expects {due:.1%}"

    def bias_of(samples: np.ndarray) -> float:
        return float(two_sided(z[:, samples].sum(axis=1) / np.sqrt(len(samples))))

    def spread_of(samples: np.ndarray) -> float:
        return float(chdtrc(len(samples), (z[:, samples] ** 2).sum(axis=1)).mean())

    for year, samples in fit.by_year.items():
        worst = samples[np.abs(typical[samples]).argmax(keepdims=True)]
        yield outcome("shape", spread_of(samples), compare(worst), year)
    if len(fit.by_year) < 2:
        return
    every = np.arange(count)
    side = "above" if typical.sum() > 0 else "below"
    yield outcome("bias", bias_of(every), f"the share mature mostly lies {side} the model's")
    text = f"the share mature misses the model by {np.sqrt(np.mean(z**2)):.1f} times its sampling error"
    yield outcome("spread", spread_of(every), text)
    if len(sizes := list(fit.by_size.values())) > 1:
        worst = min(sizes, key=bias_of)
        text = f"the same sizes are missed year after year; {compare(worst)}"
        yield outcome("size-pattern", len(sizes) * bias_of(worst), text)
    if len(fit.by_year) >= MIN_YEARS_FOR_PATTERN:
        time = fit.years - fit.years.mean()
        way = "rises" if typical @ time > 0 else "falls"
        text = f"a trend: the share mature {way} against the model from {fit.years[0]} to {fit.years[-1]}"
        yield outcome("trend", two_sided(z @ time / np.linalg.norm(time)), text)
