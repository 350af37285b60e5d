"""One year's dynamics. The fit, the OFL, projections and simulations all run these two kernels.

A case is a year of one population, or one population of many. A part is what one fleet retains or
discards of one sex.
"""

import math

import numpy as np

from lbamodel.cache import inlined_kernel, kernel

# Below this Z, a series is both faster and more exact than the exponential.
_SMALL_Z = 0.03


def pulses(lag: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Group parts that fish at the same time: lag[case, part] -> pulse[case, part], lag[case, pulse]."""
    times = [np.unique(row, return_inverse=True) for row in lag]
    pulse_lag = np.ones((len(lag), max((len(unique) for unique, _ in times), default=0)))
    for row, (unique, _) in zip(pulse_lag, times, strict=True):
        row[: len(unique)] = unique
    return np.array([inverse for _, inverse in times], dtype=np.int64).reshape(lag.shape), pulse_lag


@kernel
def survive(
    natural_mortality: np.ndarray,
    capture_rate: np.ndarray,
    lethality: np.ndarray,
    part_sex: np.ndarray,
    pulse: np.ndarray,
    pulse_lag: np.ndarray,
    mating_lag: np.ndarray,
    survival: np.ndarray,
    at_mating: np.ndarray,
    exposure: np.ndarray,
    exposure_slope: np.ndarray,
) -> None:
    """Fill in what happens to one crab that is alive at the survey.

        Z[pulse]  = sum over its parts of lethality * capture_rate
        exposure  = exp(-M lag - earlier Z) * (1 - exp(-Z)) / Z
        at_mating = exp(-M mating_lag - Z of the pulses up to mating)
        survival  = exp(-M - all Z)

    A part catches capture_rate * exposure, and kills `lethality` of that. exposure_slope is
    d ln(exposure) / dZ, which the gradient needs.

    Shapes: natural_mortality[case, sex], capture_rate[case, part, bin], survival and
    at_mating[case, sex, bin], exposure and its slope[case, pulse, sex, bin].
    """
    cases, parts, bins = capture_rate.shape
    z, unfished, share, escape = np.empty(bins), np.empty(bins), np.empty(bins), np.empty(bins)
    for case in range(cases):
        for sex in range(natural_mortality.shape[1]):
            m = natural_mortality[case, sex]
            to_mating = math.exp(-m * mating_lag[case])
            for b in range(bins):
                unfished[b] = 1.0
                at_mating[case, sex, b] = to_mating
            for k in range(pulse_lag.shape[1]):
                for b in range(bins):
                    z[b] = 0.0
                for part in range(parts):
                    if pulse[case, part] == k and part_sex[part] == sex:
                        for b in range(bins):
                            z[b] += lethality[part] * capture_rate[case, part, b]
                to_pulse = math.exp(-m * pulse_lag[case, k])
                # The series goes first for every bin, because a loop without branches vectorises.
                for b in range(bins):
                    x = z[b]
                    tail = 1 / 24 - x * (1 / 120 - x * (1 / 720 - x * (1 / 5040)))
                    share[b] = 1 - x * (0.5 - x * (1 / 6 - x * tail))
                    escape[b] = 1 - x * share[b]
                    exposure_slope[case, k, sex, b] = -0.5 + x * (1 / 12 - x * x * (1 / 720))
                for b in range(bins):
                    if z[b] >= _SMALL_Z:
                        escape[b] = math.exp(-z[b])
                        share[b] = (1 - escape[b]) / z[b]
                        exposure_slope[case, k, sex, b] = (escape[b] - share[b]) / (1 - escape[b])
                for b in range(bins):
                    exposure[case, k, sex, b] = unfished[b] * to_pulse * share[b]
                    unfished[b] *= escape[b]
                if pulse_lag[case, k] <= mating_lag[case]:
                    for b in range(bins):
                        at_mating[case, sex, b] = unfished[b] * to_mating
            whole_year = math.exp(-m)
            for b in range(bins):
                survival[case, sex, b] = unfished[b] * whole_year


@inlined_kernel
def molt_and_grow(
    survivors: np.ndarray, molt: np.ndarray, growth: np.ndarray, new_shell: np.ndarray, old_shell: np.ndarray
) -> None:
    """new_shell += (survivors * molt) @ growth, and old_shell = survivors * (1 - molt), for one sex."""
    # old_shell holds the molting crabs at first, which saves an array.
    for b in range(len(survivors)):
        old_shell[b] = survivors[b] * molt[b]
    add_weighted_rows(new_shell, old_shell, growth, 0)
    for b in range(len(survivors)):
        old_shell[b] = survivors[b] - old_shell[b]


@inlined_kernel
def add_weighted_rows(total: np.ndarray, weights: np.ndarray, rows: np.ndarray, first_column: int) -> None:
    """total += weights @ rows[:, first_column:]. Rows are short, so four at a time is much faster."""
    first, whole = max(first_column, 0), len(weights) // 4
    for k in range(whole):
        i = 4 * k
        a, b, c, d = weights[i], weights[i + 1], weights[i + 2], weights[i + 3]
        for j in range(len(total)):
            at = first + j
            total[j] += (a * rows[i, at] + b * rows[i + 1, at]) + (c * rows[i + 2, at] + d * rows[i + 3, at])
    for i in range(4 * whole, len(weights)):
        for j in range(len(total)):
            total[j] += weights[i] * rows[i, first + j]
