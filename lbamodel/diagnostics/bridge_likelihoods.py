"""The likelihood of each series at GMACS's estimates, beside the one that GMACS printed.

The two programs keep different constants. So each figure is a negative log-likelihood less the part that no
parameter changes, which leaves the misfit times the weight. GMACS's constants are worked out from its own files,
and never from the assessment, so a weight that the import lost cannot cancel.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, xlogy

from lbamodel.diagnostics.bridge_maturity import maturity_misfits
from lbamodel.forms.likelihoods import Block, LengthLikelihood, log_coefficient
from lbamodel.forms.likelihoods.robust import Robust
from lbamodel.gmacs.convert.draft import Draft
from lbamodel.gmacs.convert.summary import LikelihoodRow
from lbamodel.gmacs.read.control.fitting import LengthControl
from lbamodel.gmacs.read.control.fitting import LengthLikelihood as Form
from lbamodel.gmacs.read.data.observations import LengthRow
from lbamodel.gmacs.read.estimates import Estimates
from lbamodel.gmacs.read.maturity_likelihood import read_maturity_likelihood
from lbamodel.gmacs.read.results import Results, Term
from lbamodel.model.draws import Draws
from lbamodel.model.observations import Expected

# The small constants that guard each program's logarithms differ, so this is wider than for predictions.
TOLERANCE = 0.01
_NEGLIGIBLE = 0.05
# What GMACS adds to a predicted proportion of lengths, and of tag returns.
_TINY, _STRAY_TAG = 1e-8, 1e-5
_LN_ROOT_2_PI = math.log(2 * math.pi) / 2


def compare_likelihoods(draft: Draft, draws: Draws) -> list[LikelihoodRow]:
    """Of each kind of data for which the output has a full list. Priors and penalties are not compared."""
    assert draft.results and draft.estimates
    printed, rows = draft.results.likelihoods, list[LikelihoodRow]()
    if len(printed.catches) == draft.data.catch_series:
        rows += _catches(draft, draft.results, draws)
    if len(printed.indices) == draft.data.index_series:
        rows += _indices(draft, draft.estimates, printed.indices, draws)
    if len(printed.lengths) > max(control.group for control in draft.control.lengths):
        rows += _lengths(draft, draft.estimates, printed.lengths, draws)
    if printed.growth is not None:
        rows += _growth(draft, printed.growth, draws)
    if draft.data.maturity and (theirs := read_maturity_likelihood(draft.run)) is not None:
        rows.append(_maturity(draft, theirs, draws))
    return [row for row in rows if row["here"] or row["gmacs"]]


def _are_close(ours: float, theirs: float) -> bool:
    return abs(ours - theirs) <= _NEGLIGIBLE + TOLERANCE * abs(theirs)


def _row(data: str, ours: float, theirs: float, reason: str | None = None) -> LikelihoodRow:
    """`reason` is why they may differ on purpose."""
    is_close = _are_close(ours, theirs)
    return {
        "data": data,
        "here": float(ours) if math.isfinite(ours) else None,
        "gmacs": float(theirs),
        "agrees": bool(is_close or reason),
        "differs_because": None if is_close else reason,
    }


def _misfits(draws: Draws, name: str) -> np.ndarray:
    """[record] of lognormal data: how far the log-likelihood lies below that of a perfect fit."""
    observed = draws.model.observations[name]
    perfect = Expected(np.log(observed.values), draws.expected(name).dispersion[0])
    return np.asarray(observed.log_density(observed.values, perfect) - draws.log_likelihood()[name][0])


def _catches(draft: Draft, results: Results, draws: Draws) -> Iterator[LikelihoodRow]:
    """GMACS's is the sum over a series' rows of ln(sd √2π) + (residual / sd)² / 2."""
    ours: dict[int | None, float] = defaultdict(float)
    for catch, misfit in zip(draws.assessment.catches, _misfits(draws, "catch"), strict=True):
        ours[draft.catch_series.get((catch.year, catch.fleet, catch.part, catch.sex, catch.unit))] += misfit
    for series, term in enumerate(results.likelihoods.catches):
        constant, of_idle_rows, reason, name = 0.0, 0.0, draft.departures.get(("catch", series)), ""
        for position, row in enumerate(draft.data.catches):
            if row.at.series != series:
                continue
            variance, name = math.log1p(row.cv**2), f", {draft.names[row.at.fleet]} {row.part}"
            follows_effort = row.value == 0 and row.effort > 0 and not draft.data.effort_as_tcsam02
            if row.at.year not in draft.run.fitted_size.fishing_years or not (row.value or follows_effort):
                of_idle_rows += _LN_ROOT_2_PI + math.log(variance) / 2
                continue
            constant += _LN_ROOT_2_PI + math.log(variance) / 2
            if follows_effort:
                # GMACS fits that year's F to the effort. Here F follows it, and has no likelihood.
                constant += results.catch_residuals.get(position, 0.0) ** 2 / variance / 2
                if position not in results.catch_residuals:
                    reason = "F follows effort where there is no catch"
        # Older versions count the constants of rows that they do not fit, and that of June 2026 does not.
        either = (term.weighted - term.emphasis * (constant + idle) for idle in (of_idle_rows, 0.0))
        theirs = min(either, key=lambda misfit: abs(misfit - ours[series]))
        yield _row(f"catch series {series + 1}{name}", ours[series], theirs, reason)


def _indices(draft: Draft, estimates: Estimates, terms: list[Term], draws: Draws) -> Iterator[LikelihoodRow]:
    """GMACS's is the sum of ln sd + (residual / sd)² / 2. Where the SD is estimated, ln sd is no constant."""
    surveys, misfits, densities = draws.assessment.surveys, _misfits(draws, "survey"), draws.log_likelihood()
    series_of = [draft.index_series.get((row.year, row.survey, row.sex, row.maturity)) for row in surveys]
    for series, (term, control) in enumerate(zip(terms, draft.control.indices, strict=True)):
        rows = [row for row in draft.indices if row.at.series == series]
        rows = [row for row in rows if draft.run.fitted_size.has_time(row.at.year, row.at.season)]
        if not (rows and control.weight):
            continue
        log_sds = 0.0
        for row in rows:
            extra_cv = estimates.in_year(control.extra_cv, row.at.year) if control.extra_cv else 0.0
            log_sds += math.log(math.log1p(row.cv**2) / control.weight + math.log1p(extra_cv**2)) / 2
        records = [i for i, of in enumerate(series_of) if of == series and not surveys[i].ghost]
        ours = misfits[records].sum()
        if records and control.extra_cv and control.extra_cv.estimated:
            jacobian = sum(math.log(surveys[i].value) + _LN_ROOT_2_PI for i in records)
            ours = -densities["survey"][0, records].sum() - term.emphasis * (jacobian + log_sds)
        name = f"index {series + 1}, {draft.names[rows[0].at.fleet]}"
        yield _row(name, ours, term.weighted - term.emphasis * log_sds)


@dataclass
class _Group:
    """Sums over the samples of one of GMACS's groups of size series."""

    misfit: float = 0.0
    constant: float = 0.0  # GMACS's
    crabs: float = 0.0  # the weighted sample sizes
    crabs_in_gmacs: float = 0.0


def _lengths(draft: Draft, estimates: Estimates, terms: list[Term], draws: Draws) -> Iterator[LikelihoodRow]:
    """Under GMACS's own form of likelihood, and with no stray share. The account states both of those changes."""
    controls = {control.group: control for control in draft.control.lengths}  # the last of each holds
    groups: dict[int, _Group] = defaultdict(_Group)

    def group_of(row: LengthRow) -> int:
        return draft.control.lengths[row.at.series].group

    def sample_size(row: LengthRow) -> float:
        control = controls[group_of(row)]
        is_weight = control.likelihood != Form.DIRICHLET_MULTINOMIAL and not control.multiplier.estimated
        return row.sample_size * control.weight * (estimates.of(control.multiplier) if is_weight else 1)

    if draws.assessment.lengths:
        lengths, expected = draws.lengths, draws.expected("lengths")
        batches = {i: batch for batch in lengths.batches for i in batch.rows}
        for i in np.flatnonzero(lengths.fitted).tolist():
            sample, batch = lengths.records[i], batches[i]
            rows = draft.length_rows[sample.series, sample.year]
            number, counts = group_of(rows[0]), lengths.values[i, batch.cells]
            stray = draws.assessment.settings.lengths[sample.series].stray_share
            p = np.maximum(expected.centre[0, i, batch.cells] - stray / len(counts), 0) / (1 - stray)
            group, control = groups[number], controls[number]
            group.misfit += _misfit(
                control, batch.likelihood, counts, p, expected.dispersion[0, i], batch.blocks
            )
            observed, n = counts / counts.sum(), sum(map(sample_size, rows))
            group.constant += terms[number].emphasis * _at_perfect_fit(control, observed, n)
            group.crabs += counts.sum()
            group.crabs_in_gmacs += sum(sample_size(row) * terms[group_of(row)].emphasis for row in rows)
    fleets = {group_of(row): draft.names[row.at.fleet] for row in draft.lengths}
    for number, fleet in sorted(fleets.items()):
        group, reason = groups[number], draft.departures.get(("lengths", number))
        if controls[number].likelihood == Form.DIRICHLET:
            reason = "GMACS's constants are not known for the Dirichlet"
        elif any(control.tail_compressed for control in draft.control.lengths if control.group == number):
            reason = reason or "GMACS's constants are not known for pooled tails"
        name = f"size series {number + 1}, {fleet}"
        row = _row(name, group.misfit, terms[number].weighted - group.constant, reason)
        # A stated difference must not hide a lost weight.
        if not _are_close(group.crabs, group.crabs_in_gmacs):
            row = _row(f"the weighted sample sizes of {name}", group.crabs, group.crabs_in_gmacs)
        yield row


def _misfit(
    control: LengthControl,
    likelihood: LengthLikelihood,
    counts: np.ndarray,
    p: np.ndarray,
    dispersion: np.ndarray,
    blocks: list[Block],
) -> float:
    if control.likelihood == Form.ROBUST:
        likelihood = Robust()

    def log_density(shares: np.ndarray) -> float:
        return float(likelihood.log_density(counts[None], shares[None], dispersion[None], blocks)[0])

    if control.likelihood == Form.DIRICHLET_MULTINOMIAL:  # whose constants are GMACS's
        return -log_density(p + 1e-10)
    return log_density(counts / counts.sum()) - log_density(p + _TINY)


def _at_perfect_fit(control: LengthControl, observed: np.ndarray, n: float) -> float:
    """GMACS's negative log-likelihood of one sample, where the prediction is the observation."""
    if control.likelihood == Form.MULTINOMIAL:
        counts = n * observed
        return float(gammaln(counts[counts > 0]).sum() - gammaln(n) - xlogy(counts, observed).sum())
    if control.likelihood == Form.ROBUST:
        variance = observed * (1 - observed) + 0.1 / len(observed)
        return float((np.log(variance / n) / 2 - math.log(1.01)).sum())
    return 0.0


def _maturity(draft: Draft, theirs: float, draws: Draws) -> LikelihoodRow:
    given = {row["year"] for row in draft.tables.get("maturity_data", [])}
    left_out = given - {sample.year for sample in draws.assessment.maturity}
    reason = "the first year's rows are left out" if draft.years[0] in left_out else None
    return _row("maturity data", maturity_misfits(draws).sum(), theirs, reason)


def _growth(draft: Draft, theirs: float, draws: Draws) -> Iterator[LikelihoodRow]:
    """GMACS's has no multinomial coefficient for tags, and is that of the ln of the increments."""
    assessment, densities = draws.assessment, draws.log_likelihood()
    ours, reason = 0.0, draft.departures.get(("growth", 0))
    if assessment.tags:
        counts = draws.model.observations["tags"].values
        rescaling = counts.sum() * math.log1p(_STRAY_TAG * counts.shape[1])
        ours += log_coefficient(counts).sum() - densities["tags"].sum() - rescaling
    if assessment.increments:
        ours -= densities["increments"].sum()
        if assessment.settings.increments.likelihood == "gamma":
            reason = reason or "GMACS's constants are not known for gamma increments"
        else:
            ours -= sum(math.log(crab.value) for crab in assessment.increments)
    yield _row("tag returns" if draft.data.growth.tags else "molt increments", ours, theirs, reason)
