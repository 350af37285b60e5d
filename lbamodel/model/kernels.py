"""Parameters to predictions, and the gradient back. One compilation serves every stock and scenario."""

import math
from typing import NamedTuple

import numpy as np

from lbamodel.cache import inlined_kernel, kernel
from lbamodel.model.tape import replay, replay_backward
from lbamodel.population.growth import fill_gamma_rows
from lbamodel.population.year import add_weighted_rows, molt_and_grow, survive


class Structure(NamedTuple):
    """A model as arrays. "Registers" index the tape's values; years are the fishing years."""

    steps: np.ndarray  # the tape
    operands: np.ndarray
    constants: np.ndarray
    edges: np.ndarray  # [bin + 1], mm
    curves: np.ndarray  # [curve, bin], registers
    natural_mortality: np.ndarray  # [year, sex], registers
    f: np.ndarray  # [year, part], registers
    recruits: np.ndarray  # [year, sex], registers: those that arrive at the year's end
    initial: np.ndarray  # [sex, bin], registers
    molt_curve: np.ndarray  # [year, sex]
    part_curve: np.ndarray  # [year, part]
    part_sex: np.ndarray  # [part]
    lethality: np.ndarray  # [part]
    pulse: np.ndarray  # [year, part]
    pulse_lag: np.ndarray  # [year, pulse]
    mating_lag: np.ndarray  # [year]
    gamma_rows: np.ndarray  # [6, row], stacked GammaRows
    gamma_scale: np.ndarray  # [row], registers
    growth_row: np.ndarray  # [year, sex], the first row of the growth matrix
    recruit_row: np.ndarray  # [sex]
    total_terms: np.ndarray  # [term, (row of crabs, curve, total)]
    cell_terms: np.ndarray  # [term, (row of crabs, curve, sample, first cell, cells)]
    sizes: np.ndarray  # survey estimates, catches, length samples, cells
    passed: np.ndarray  # registers of the observation errors, then of the penalty


class Run(NamedTuple):
    """One pass through the years, with all that the gradient needs of it."""

    proportions: np.ndarray  # [sample, cell]
    totals: np.ndarray  # survey estimates, catches, MMB by year
    values: np.ndarray  # [register]
    curves: np.ndarray  # [curve, bin]
    crabs: (
        np.ndarray
    )  # [row, bin]: [year + 1, sex, shell] at the survey, [year, part] caught, [year] at mating
    gamma: np.ndarray  # [row, bin]
    gamma_slope: np.ndarray
    survival: np.ndarray  # [year, sex, bin]
    at_mating: np.ndarray
    exposure: np.ndarray  # [year, pulse, sex, bin]
    exposure_slope: np.ndarray
    sample_totals: np.ndarray  # [sample]


@kernel
def run_forward(parameters: np.ndarray, s: Structure) -> Run:
    years, parts = s.f.shape
    sexes, bins = s.initial.shape
    values = s.constants.copy()
    for i in range(len(parameters)):
        values[i] = parameters[i]
    replay(s.steps, s.operands, values)

    curves = _gather(values, s.curves)
    scale = np.empty(len(s.gamma_scale))
    for row in range(len(scale)):
        scale[row] = values[s.gamma_scale[row]]
    gamma, gamma_slope = np.zeros((len(scale), bins)), np.zeros((len(scale), bins))
    fill_gamma_rows(s.gamma_rows, s.edges, scale, gamma, gamma_slope)

    rate = np.empty((years, parts, bins))
    for y in range(years):
        for p in range(parts):
            f, curve = values[s.f[y, p]], s.part_curve[y, p]
            for b in range(bins):
                rate[y, p, b] = f * curves[curve, b]
    survival, at_mating = np.empty((years, sexes, bins)), np.empty((years, sexes, bins))
    shape = (years, s.pulse_lag.shape[1], sexes, bins)
    exposure, slope = np.empty(shape), np.empty(shape)
    m = _gather(values, s.natural_mortality)
    survive(
        m,
        rate,
        s.lethality,
        s.part_sex,
        s.pulse,
        s.pulse_lag,
        s.mating_lag,
        survival,
        at_mating,
        exposure,
        slope,
    )

    caught_rows = 2 * (years + 1) * sexes
    mating_rows = caught_rows + years * parts
    crabs = np.empty((mating_rows + years, bins))
    alive, survivors = np.empty(bins), np.empty(bins)
    for sex in range(sexes):
        for b in range(bins):
            first, molt = values[s.initial[sex, b]], curves[s.molt_curve[0, sex], b]
            crabs[2 * sex, b], crabs[2 * sex + 1, b] = first * molt, first * (1 - molt)
        for y in range(years):
            now = 2 * (y * sexes + sex)
            then = now + 2 * sexes
            recruits, sizes = values[s.recruits[y, sex]], s.recruit_row[sex]
            for b in range(bins):
                alive[b] = crabs[now, b] + crabs[now + 1, b]
            for b in range(bins):
                survivors[b] = alive[b] * survival[y, sex, b]
                crabs[then, b] = recruits * gamma[sizes, b]
            for p in range(parts):
                if s.part_sex[p] == sex:
                    k, row = s.pulse[y, p], caught_rows + y * parts + p
                    for b in range(bins):
                        crabs[row, b] = alive[b] * rate[y, p, b] * exposure[y, k, sex, b]
            if sex == 0:
                for b in range(bins):
                    crabs[mating_rows + y, b] = alive[b] * at_mating[y, 0, b]
            growth = gamma[s.growth_row[y, sex] : s.growth_row[y, sex] + bins]
            molt_and_grow(survivors, curves[s.molt_curve[y, sex]], growth, crabs[then], crabs[then + 1])

    totals = np.zeros(s.sizes[0] + s.sizes[1] + years)
    for term in range(len(s.total_terms)):
        row, curve = s.total_terms[term, 0], s.total_terms[term, 1]
        totals[s.total_terms[term, 2]] += _dot(crabs, row, curves, curve)
    proportions, sample_totals = np.zeros((s.sizes[2], s.sizes[3])), np.zeros(s.sizes[2])
    for term in range(len(s.cell_terms)):
        row, curve, sample = s.cell_terms[term, 0], s.cell_terms[term, 1], s.cell_terms[term, 2]
        # max() tells the compiler that no index is negative, so that the loop vectorises.
        cell = max(s.cell_terms[term, 3], 0)
        for b in range(s.cell_terms[term, 4]):
            proportions[sample, cell + b] += crabs[row, b] * curves[curve, b]
    ones = np.ones((1, proportions.shape[1]))
    for sample in range(len(sample_totals)):
        sample_totals[sample] = _dot(proportions, sample, ones, 0)
        inverse = 1 / sample_totals[sample]
        for cell in range(proportions.shape[1]):
            proportions[sample, cell] *= inverse
    return Run(
        proportions,
        totals,
        values,
        curves,
        crabs,
        gamma,
        gamma_slope,
        survival,
        at_mating,
        exposure,
        slope,
        sample_totals,
    )


@inlined_kernel
def _dot(x: np.ndarray, i: int, y: np.ndarray, j: int) -> float:
    """x[i] @ y[j]. Four sums run side by side, which the compiler may not arrange by itself."""
    a, b, c, d, whole = 0.0, 0.0, 0.0, 0.0, x.shape[1] // 4
    for k in range(whole):
        a += x[i, 4 * k] * y[j, 4 * k]
        b += x[i, 4 * k + 1] * y[j, 4 * k + 1]
        c += x[i, 4 * k + 2] * y[j, 4 * k + 2]
        d += x[i, 4 * k + 3] * y[j, 4 * k + 3]
    for k in range(4 * whole, x.shape[1]):
        a += x[i, k] * y[j, k]
    return (a + b) + (c + d)


@kernel
def _gather(values: np.ndarray, registers: np.ndarray) -> np.ndarray:
    gathered = np.empty(registers.shape)
    for i in range(registers.shape[0]):
        for j in range(registers.shape[1]):
            gathered[i, j] = values[registers[i, j]]
    return gathered


@kernel
def outputs(run: Run, s: Structure) -> np.ndarray:
    """ln of every total, then the passed values, as one vector."""
    vector = np.empty(len(run.totals) + len(s.passed))
    for i in range(len(run.totals)):
        vector[i] = math.log(run.totals[i])
    for i in range(len(s.passed)):
        vector[len(run.totals) + i] = run.values[s.passed[i]]
    return vector


@kernel
def run_backward(d_outputs: np.ndarray, d_proportions: np.ndarray, run: Run, s: Structure) -> np.ndarray:
    """The gradient by every register, from that by `outputs` and by the proportions. d_x is the gradient by x."""
    d_values = np.zeros(len(run.values))
    d_curves, d_crabs = np.zeros(run.curves.shape), np.zeros(run.crabs.shape)
    for i in range(len(s.passed)):
        d_values[s.passed[i]] += d_outputs[len(run.totals) + i]
    _observations_backward(d_outputs, d_proportions, run, s, d_crabs, d_curves)
    _years_backward(run, s, d_crabs, d_curves, d_values)
    for curve in range(s.curves.shape[0]):
        for b in range(s.curves.shape[1]):
            d_values[s.curves[curve, b]] += d_curves[curve, b]
    replay_backward(s.steps, s.operands, run.values, d_values)
    return d_values


@kernel
def _observations_backward(
    d_outputs: np.ndarray,
    d_proportions: np.ndarray,
    run: Run,
    s: Structure,
    d_crabs: np.ndarray,
    d_curves: np.ndarray,
) -> None:
    crabs, curves, proportions = run.crabs, run.curves, run.proportions
    for term in range(len(s.total_terms)):
        row, curve, total = s.total_terms[term, 0], s.total_terms[term, 1], s.total_terms[term, 2]
        if d_outputs[total] != 0:
            d_total = d_outputs[total] / run.totals[total]
            for b in range(crabs.shape[1]):
                d_crabs[row, b] += d_total * curves[curve, b]
                d_curves[curve, b] += d_total * crabs[row, b]
    centre = np.empty(len(proportions))
    for sample in range(len(proportions)):
        centre[sample] = _dot(d_proportions, sample, proportions, sample)
    for term in range(len(s.cell_terms)):
        row, curve, sample = s.cell_terms[term, 0], s.cell_terms[term, 1], s.cell_terms[term, 2]
        cell, mean, inverse = max(s.cell_terms[term, 3], 0), centre[sample], 1 / run.sample_totals[sample]
        for b in range(s.cell_terms[term, 4]):
            d_seen = (d_proportions[sample, cell + b] - mean) * inverse
            d_crabs[row, b] += d_seen * curves[curve, b]
            d_curves[curve, b] += d_seen * crabs[row, b]


@kernel
def _years_backward(
    run: Run, s: Structure, d_crabs: np.ndarray, d_curves: np.ndarray, d_values: np.ndarray
) -> None:
    """Undo the years from last to first. Mortality enters as exp(-...), so its gradients are by ln(crabs)."""
    years, parts = s.f.shape
    sexes, bins = s.initial.shape
    crabs, curves, gamma, values = run.crabs, run.curves, run.gamma, run.values
    survival, at_mating, exposure, slope = run.survival, run.at_mating, run.exposure, run.exposure_slope
    caught_rows = 2 * (years + 1) * sexes
    mating_rows = caught_rows + years * parts
    # Sums over bins are kept out of the inner loops, which then vectorise.
    d_gamma, gamma_by_end, d_molted = np.zeros(gamma.shape), gamma.T.copy(), np.empty(bins)
    molted, d_arrived = np.empty((bins, years)), np.empty((years, bins))
    d_rate, d_m = np.empty((1, bins)), np.empty(bins)
    alive, d_alive, d_new = np.empty(bins), np.empty(bins), np.empty(bins)
    d_later, d_pulse, d_z = np.empty(bins), np.empty(bins), np.empty(bins)
    for sex in range(sexes):
        for y in range(years - 1, -1, -1):
            now = 2 * (y * sexes + sex)
            then = now + 2 * sexes
            molting, growth, sizes = s.molt_curve[y, sex], s.growth_row[y, sex], s.recruit_row[sex]
            recruits = values[s.recruits[y, sex]]
            for b in range(bins):
                alive[b] = crabs[now, b] + crabs[now + 1, b]
                d_new[b], d_molted[b] = d_crabs[then, b], 0.0
            for b in range(bins):
                d_gamma[sizes, b] += d_new[b] * recruits
            d_values[s.recruits[y, sex]] += _dot(d_crabs, then, gamma, sizes)
            add_weighted_rows(d_molted, d_new, gamma_by_end, growth)
            for b in range(bins):
                survivors, molt = alive[b] * survival[y, sex, b], curves[molting, b]
                d_old = d_crabs[then + 1, b]
                molted[b, y], d_arrived[y, b] = survivors * molt, d_new[b]
                d_curves[molting, b] += survivors * (d_molted[b] - d_old)
                d_survivors = molt * d_molted[b] + (1 - molt) * d_old
                d_alive[b] = d_survivors * survival[y, sex, b]
                d_later[b] = d_survivors * survivors
                d_m[b] = -d_later[b]
            mating = mating_rows + y
            past_mating = sex != 0
            if sex == 0:
                for b in range(bins):
                    d_alive[b] += d_crabs[mating, b] * at_mating[y, 0, b]
                    d_m[b] -= s.mating_lag[y] * d_crabs[mating, b] * crabs[mating, b]
            for k in range(s.pulse_lag.shape[1] - 1, -1, -1):
                lag = s.pulse_lag[y, k]
                if not past_mating and lag <= s.mating_lag[y]:
                    past_mating = True
                    for b in range(bins):
                        d_later[b] += d_crabs[mating, b] * crabs[mating, b]
                for b in range(bins):
                    d_pulse[b] = 0.0
                for p in range(parts):
                    if s.part_sex[p] == sex and s.pulse[y, p] == k:
                        row = caught_rows + y * parts + p
                        for b in range(bins):
                            d_pulse[b] += d_crabs[row, b] * crabs[row, b]
                for b in range(bins):
                    d_z[b] = d_pulse[b] * slope[y, k, sex, b] - d_later[b]
                    d_later[b] += d_pulse[b]
                    d_m[b] -= lag * d_pulse[b]
                for p in range(parts):
                    if s.part_sex[p] == sex and s.pulse[y, p] == k:
                        row, curve, f = caught_rows + y * parts + p, s.part_curve[y, p], values[s.f[y, p]]
                        lethality = s.lethality[p]
                        for b in range(bins):
                            d_exposed = d_crabs[row, b] * exposure[y, k, sex, b]
                            d_rate[0, b] = d_exposed * alive[b] + lethality * d_z[b]
                            d_alive[b] += d_exposed * f * curves[curve, b]
                        for b in range(bins):
                            d_curves[curve, b] += d_rate[0, b] * f
                        d_values[s.f[y, p]] += _dot(d_rate, 0, curves, curve)
            d_values[s.natural_mortality[y, sex]] += d_m.sum()
            for b in range(bins):
                d_crabs[now, b] += d_alive[b]
                d_crabs[now + 1, b] += d_alive[b]
        _growth_backward(s.growth_row[:, sex], molted, d_arrived, d_gamma)
        for b in range(bins):
            molting = s.molt_curve[0, sex]
            d_first, d_old = d_crabs[2 * sex, b] - d_crabs[2 * sex + 1, b], d_crabs[2 * sex + 1, b]
            d_values[s.initial[sex, b]] += d_old + d_first * curves[molting, b]
            d_curves[molting, b] += d_first * values[s.initial[sex, b]]
    for row in range(len(gamma)):
        d_scale = 0.0
        for b in range(bins):
            d_scale += d_gamma[row, b] * run.gamma_slope[row, b]
        d_values[s.gamma_scale[row]] += d_scale


@kernel
def _growth_backward(
    first_row: np.ndarray, molted: np.ndarray, d_arrived: np.ndarray, d_gamma: np.ndarray
) -> None:
    """One matrix product for each run of years that share a growth matrix."""
    bins, years = molted.shape
    start = 0
    for stop in range(1, years + 1):
        if stop == years or first_row[stop] != first_row[start]:
            for b in range(bins):
                add_weighted_rows(
                    d_gamma[first_row[start] + b], molted[b, start:stop], d_arrived[start:stop], 0
                )
            start = stop
