"""From GMACS's leading parameters to the recruits and the first year's numbers."""

import math
import statistics
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

from lbamodel.assessment.settings.years import label
from lbamodel.gmacs.convert.draft import Draft, rounded
from lbamodel.gmacs.convert.mortality import stage_name
from lbamodel.gmacs.convert.parameters import Quantity, add_blocks, define, scale_of
from lbamodel.gmacs.convert.units import tonnes_and_crabs
from lbamodel.gmacs.read.control.general import Start
from lbamodel.gmacs.read.control.parameter_rows import ParameterRow
from lbamodel.gmacs.read.data.dimensions import Stage
from lbamodel.gmacs.read.estimates import Estimates
from lbamodel.gmacs.read.values import exp, ln

# GMACS's SD of the yearly ln ratio of the sexes. It gives ln male recruits an SD of about 1 by itself.
_SEX_RATIO_SD = 2.0
# A stated SD of all recruits that is under half of that cannot serve as the males'.
_SMALL_SD = 0.5
# GMACS's yearly ln ratios sum to 0. This weight holds their mean there with an SD of 0.01.
_SUM_TO_ZERO = 5000.0
# GMACS's autocorrelation cannot be fixed at 0 under its usual prior, so authors fix it at about this or less.
_NO_CORRELATION = 0.05
# In ln numbers: a bin that is fixed this far below the others is meant to be empty, and is put this far below.
_FAR_BELOW, _EMPTY = 10.0, 15.0


def recruit_sizes(draft: Draft, sex: str) -> dict[str, Any]:
    recruitment = draft.control.recruitment
    mean, scale = (
        _of_sex(draft, kind, rows, sex)
        for kind, rows in (("mean", recruitment.mean_mm), ("scale", recruitment.scale))
    )
    mean_mm = rounded(mean.in_block(draft.starts, None))
    if mean.is_estimated(draft.starts, None) or any(map(draft.is_pinned, mean.rows)):
        weak = {"prior": "lognormal", "median": mean_mm, "sd": 0.2}
        define(
            draft,
            f"recruit_mean_{sex}",
            replace(mean, keeps_uniform=len(mean.rows) == 1, has_default_prior=False, weak=weak),
        )
    define(draft, f"recruit_scale_{sex}", scale)
    return {
        "recruit_mean_mm": mean_mm,
        "recruit_bins": min(draft.control.recruit_bins[sex], draft.size.bins_by_sex[sex]),
    }


def _of_sex(draft: Draft, kind: str, rows: dict[str, ParameterRow], sex: str) -> Quantity:
    """The females' row is an offset in ln from the males'."""
    if sex == "male" or not (rows[sex].estimated or draft.starts.of(rows[sex])):
        return scale_of(rows["male"]) if kind == "scale" else Quantity(kind, (rows["male"],))
    if rows[sex].estimated:
        draft.account.approximated.append(
            f"The {kind} of female recruits' sizes is estimated apart from the males'."
        )
    return Quantity(kind, (rows["male"], rows[sex]), lambda male, offset: male * exp(offset), weak=None)


def add_recruitment(draft: Draft) -> None:
    control, population, notes = draft.control, draft.settings["population"], draft.account.approximated
    recruitment, general, penalties = control.recruitment, control.general, control.emphases.penalties
    if general.second_size_form:
        population["recruit_form"] = "from-first-bin"
    if penalties.recruit_steps:
        population["recruit_step_weight"] = penalties.recruit_steps
    sd = rounded(exp(draft.starts.of(recruitment.log_sd)), 5)
    spread = "with its SD estimated under the default prior"
    if not recruitment.log_sd.estimated:
        draft.parameters["sigma_r"], spread = sd, f"with SD {sd:g}"
    elif recruitment.log_sd.prior not in ("none", "uniform"):
        define(draft, "sigma_r", Quantity("sd", (recruitment.log_sd,), exp, weak=None))
        spread = "with its SD estimated"
    draft.estimated_rows.add(recruitment.log_sd.row)
    correlation = recruitment.autocorrelation
    if correlation.estimated or draft.starts.of(correlation) > _NO_CORRELATION:
        population["recruit_autocorrelation"] = True
        define(draft, "recruit_correlation", Quantity("correlation", (correlation,), weak=None))
    else:
        spread += f", and without GMACS's autocorrelation ({draft.starts.of(correlation):g})"
    whose = "male recruits"
    if _is_of_both_sexes(draft):
        population["recruit_sexes"], whose = "shared", "recruits of both sexes together"
    notes.append(
        f"Ln {whose} are normal about their mean, {spread}. They need no bias correction, and are labelled a "
        "year later than in GMACS, by the first year that starts with them."
    )
    if general.recruits_estimated and general.recruit_years != draft.fishing_years:
        notes.append(
            f"Recruits are estimated for every year, not only GMACS's {label(general.recruit_years)}."
        )
    _mean_recruits(draft)
    if general.start != Start.UNFISHED:
        add_blocks(
            draft,
            "mean_log_recruits",
            Quantity("recruits", (recruitment.log_mean,), positive=False),
            years_later=1,
        )
        if recruitment.log_mean.link or recruitment.log_mean.deviations:
            draft.account.not_expressed.append(
                "The environmental link or the deviations of ln mean recruits."
            )
    for year in draft.fishing_years:
        draft.at_estimates[f"log_recruits_{year + 1}"] = partial(_log_male_recruits, draft, year)
    if not general.recruits_estimated:
        _fix_deviations(draft)
    if len(draft.size.sexes) == 2:
        _sex_ratio(draft)


def _is_of_both_sexes(draft: Draft) -> bool:
    """Whether the prior on recruits stays on both sexes together, as in GMACS, and is not put on the males."""
    sd = exp(draft.starts.of(draft.control.recruitment.log_sd))
    return len(draft.size.sexes) == 2 and draft.control.general.sex_ratio_estimated and sd < _SMALL_SD


def _fix_deviations(draft: Draft) -> None:
    """At a .par or pin file's values, or else at 0. The recruits still move with their mean, if that is estimated."""
    recruitment, general = draft.control.recruitment, draft.control.general
    features = {
        "a yearly sex ratio": general.sex_ratio_estimated,
        "a start in equilibrium": general.start in (Start.UNFISHED, Start.FISHED),
        "a mean that has a link or deviations": recruitment.log_mean.link or recruitment.log_mean.deviations,
    }
    for feature in (feature for feature, used in features.items() if used):
        draft.refuse(draft.control.name, general.row, f"fixed deviations of recruits with {feature}")
    deviations = draft.fixed_values.recruit_deviations if draft.fixed_values else {}
    shift, bias = _shift_of_mean(draft), _mean_bias(draft)
    for year in draft.fishing_years:
        draft.parameters[f"log_recruits_{year + 1}"] = {
            "deviation": rounded(deviations.get(year, 0.0) + bias)
        }
    draft.at_estimates["mean_log_recruits"] = lambda estimates: estimates.of(recruitment.log_mean) + shift
    if (
        "mean_log_recruits" not in draft.parameters
    ):  # with no deviation free, a poor start could stall the search
        draft.parameters["mean_log_recruits"] = {
            "start": rounded(draft.starts.of(recruitment.log_mean) + shift)
        }
    for block, row in recruitment.log_mean.later:
        if (table := f"mean_log_recruits_from_{block.start + 1}") in draft.at_estimates and row.estimated:
            step = draft.starts.of(row) - draft.starts.of(recruitment.log_mean)
            draft.parameters[table] = {"start": rounded(step)}
    draft.held.append("log_recruits_*")
    draft.account.carried_over.append("The fixed deviations of recruits from their mean.")


def _mean_bias(draft: Draft) -> float:
    """GMACS's bias correction, in ln."""
    years = [draft.years[0] + 1] if draft.control.general.start == Start.UNFISHED else draft.fishing_years
    share = statistics.mean(_bias_share(draft, year) for year in years)
    return share * exp(2 * draft.starts.of(draft.control.recruitment.log_sd)) / 2


def _shift_of_mean(draft: Draft) -> float:
    """GMACS's is the ln of one sex's mean, in its own unit. Ours is the mean ln of the males, in crabs."""
    general, males_per_sex = draft.control.general, 1.0
    if len(draft.size.sexes) == 2 and not general.sex_ratio_estimated:
        males_per_sex = 2 * max(general.male_share, 1e-6)
    return math.log(males_per_sex * tonnes_and_crabs(draft)[1]) - _mean_bias(draft)


def _mean_recruits(draft: Draft) -> None:
    recruitment = draft.control.recruitment
    row = recruitment.log_unfished if draft.control.general.start == Start.UNFISHED else recruitment.log_mean
    draft.estimated_rows.add(row.row)
    if row.estimated and row.prior in ("none", "uniform"):
        return
    shift = _shift_of_mean(draft)
    level = Quantity("level", (row,), lambda value: value + shift, positive=False, weak=None)
    define(draft, "mean_log_recruits", level)
    draft.account.carried_over.append(
        f"The {'prior' if row.estimated else 'fixed value'} of {row.what}, as that of mean_log_recruits. It is moved "
        f"by {shift:+.4g}, to male crabs and by GMACS's bias correction."
    )


def _logit(draft: Draft, year: int, estimates: Estimates) -> float:
    """Of the males' share."""
    return estimates.male_share_logits.get(year, 0.0)


def _log_male_share(draft: Draft, year: int, estimates: Estimates) -> float:
    return -math.log1p(exp(-_logit(draft, year, estimates))) if len(draft.size.sexes) == 2 else 0.0


def _log_male_recruits(draft: Draft, year: int, estimates: Estimates) -> float:
    recruitment, unfished = draft.control.recruitment, draft.control.general.start == Start.UNFISHED
    mean = (
        estimates.of(recruitment.log_unfished) if unfished else estimates.in_year(recruitment.log_mean, year)
    )
    crabs = math.log(len(draft.size.sexes) * tonnes_and_crabs(draft)[1])
    return (
        mean + estimates.recruit_deviations.get(year, 0.0) + crabs + _log_male_share(draft, year, estimates)
    )


def _sex_ratio(draft: Draft) -> None:
    general, first = draft.control.general, draft.years[0]
    if not general.sex_ratio_estimated:
        share = min(max(general.male_share, 1e-6), 1 - 1e-6)
        draft.parameters |= {
            "recruit_sex_mean": rounded(math.log((1 - share) / share)),
            "recruit_sex_sd": 1.0,
            "recruit_sex_deviation_*": 0.0,
        }
        draft.account.carried_over.append(f"Males are {share:.0%} of each year's recruits.")
        return
    population, sd = draft.settings["population"], 1.0
    population["sex_ratio_weight"] = draft.control.emphases.penalties.sex_ratio
    if _is_of_both_sexes(draft):
        draft.parameters["recruit_sex_sd"] = sd = _SEX_RATIO_SD
        population["log_sex_ratio_weight"] = _SUM_TO_ZERO
        draft.account.carried_over.append(
            f"The yearly ln ratios of female to male recruits, with SD {sd:g} and a mean of 0."
        )
    else:
        draft.account.approximated.append(
            "Female recruits are the males times a yearly ratio whose spread is estimated."
        )
    # An equilibrium at the start has the first year's ratio in GMACS, and recruit_sex_mean here.
    is_centred = _is_of_both_sexes(draft) and general.start not in (Start.UNFISHED, Start.FISHED)
    if is_centred:
        draft.parameters["recruit_sex_mean"] = 0.0

    def mean(estimates: Estimates) -> float:
        return 0.0 if is_centred else -_logit(draft, first, estimates)

    draft.at_estimates["recruit_sex_sd"] = lambda _: sd
    draft.at_estimates["recruit_sex_mean"] = mean
    for year in draft.fishing_years:

        def deviation(estimates: Estimates, year: int = year) -> float:
            return (-_logit(draft, year, estimates) - mean(estimates)) / sd

        draft.at_estimates[f"recruit_sex_deviation_{year + 1}"] = deviation


def first_year_settings(draft: Draft) -> dict[str, Any]:
    """The key of each sex's table, if it needs one. The parameters are added."""
    start, notes = draft.control.general.start, draft.account.approximated
    if start == Start.EMPTY:
        return {"initial": "empty"}
    if start in (Start.UNFISHED, Start.FISHED):
        _equilibrium(draft)
        return {"initial": "equilibrium"}
    weight = draft.control.emphases.penalties.first_year_steps
    draft.settings["population"]["initial_step_sd"] = rounded(1 / math.sqrt(weight or 1), 4)
    penalty = ", in place of GMACS's penalty on the size of each" if start == Start.SHARES else ""
    shells = " The share that would not molt starts as old-shell." if len(draft.size.shells) == 2 else ""
    notes.append(
        f"The first year's ln numbers have no bounds, and are a random walk over the bins{penalty}.{shells}"
    )
    for stage in draft.size.stages:
        _by_bin(draft, stage)
    return {}


def _equilibrium(draft: Draft) -> None:
    recruitment, first = draft.control.recruitment, draft.years[0]
    is_fished = draft.control.general.start == Start.FISHED
    # GMACS's R0 is the mean of the recruits, and not their median, as far as its bias correction goes.
    offset = _bias_share(draft, first + 1) * exp(2 * draft.starts.of(recruitment.log_sd)) / 2
    if len(draft.size.sexes) == 2:
        offset -= math.log(2)
        draft.slip(
            draft.control.name,
            [],
            "GMACS starts two sexes in equilibrium at half of the recruits of later years. Followed, by "
            "initial_log_offset.",
        )
    level = recruitment.log_initial if is_fished else recruitment.log_unfished
    mean = recruitment.log_mean if is_fished else recruitment.log_unfished

    def log_males(estimates: Estimates) -> float:
        """The yearly recruits behind the first year's numbers: the males, or else the mean of the sexes."""
        share = -math.log(2) if _is_of_both_sexes(draft) else _log_male_share(draft, first, estimates)
        return estimates.of(level) + math.log(tonnes_and_crabs(draft)[1]) + share

    def log_mean(estimates: Estimates) -> float:
        return log_males(estimates) - offset if mean.estimated else estimates.of(mean) + _shift_of_mean(draft)

    draft.at_estimates["mean_log_recruits"] = log_mean
    # GMACS's equilibrium has the first year's sex ratio, which a fixed mean cannot follow.
    follows_sex_ratio = (
        len(draft.size.sexes) == 2 and draft.control.general.sex_ratio_estimated and not mean.estimated
    )
    if is_fished or follows_sex_ratio:
        centre = 0.0 if is_fished else rounded(offset)
        draft.parameters["initial_log_offset"] = {"prior": "normal", "mean": centre, "sd": 1.0}
        draft.at_estimates["initial_log_offset"] = lambda estimates: (
            log_males(estimates) - log_mean(estimates)
        )
        draft.account.approximated.append(
            "The first year is in equilibrium at an estimated level, but without GMACS's initial fishing."
            if is_fished
            else "The first year's level is estimated, since in GMACS it follows that year's estimated sex ratio."
        )
    elif offset:
        draft.parameters["initial_log_offset"] = rounded(offset)


def _bias_share(draft: Draft, year: int) -> float:
    """Of the full bias correction."""
    if not (ramp := draft.control.general.bias_ramp):
        return 1.0
    starts, is_full, last_full, ends = ramp
    if is_full <= year <= last_full:
        return 1.0
    if starts < year < is_full:
        return (year - starts) / (is_full - starts)
    return (ends - year) / (ends - last_full) if last_full < year < ends else 0.0


def _by_bin(draft: Draft, stage: Stage) -> None:
    cells, name, bins = draft.control.first_year.cells, stage_name(stage), draft.size.bins_by_sex[stage[0]]
    shells = [rows for crabs, rows in cells.items() if crabs[:2] == stage]
    live = [
        0 if row is None else draft.starts.of(row)
        for rows in cells.values()
        for row in rows
        if row is None or row.estimated
    ]

    def is_empty(row: ParameterRow | None) -> bool:
        return bool(
            row and not row.estimated and draft.starts.of(row) <= min(live, default=-math.inf) - _FAR_BELOW
        )

    empty = [all(is_empty(rows[i]) for rows in shells) for i in range(bins)]
    held = [row for rows in shells for row in rows[:bins] if row and not is_empty(row)]
    draft.estimated_rows |= {row.row for row in held}
    if fixed := [row.row for row in held if not row.estimated]:
        draft.account.approximated.append(
            f"The first year's numbers that rows {label(fixed)} fix are estimated."
        )
    names = [
        f"initial_log_level_{name}",
        *(f"initial_step_{name}_{mm:g}" for mm in draft.size.edges_mm[1:bins]),
    ]
    if empty[0]:
        draft.parameters[names[0]] = 0.0
    for parameter, (before, now) in zip(names[1:], pairwise(empty), strict=True):
        if now:
            draft.parameters[parameter] = 0.0 if before else -_EMPTY
        elif before:
            draft.parameters[parameter] = {"prior": "normal", "mean": _EMPTY, "sd": 4.0}
    if any(empty):
        draft.account.carried_over.append(
            "The bins that GMACS keeps all but empty in the first year, by fixed steps."
        )

    def value(position: int, estimates: Estimates) -> float:
        logs = [0.0]
        for i, crabs in enumerate(_first_numbers(draft, stage, estimates)[:bins]):
            logs.append(logs[-1] - _EMPTY * (i > 0 and not empty[i - 1]) if empty[i] else ln(crabs))
        return logs[position + 1] - logs[position]

    draft.at_estimates |= {parameter: partial(value, i) for i, parameter in enumerate(names)}


def _first_numbers(draft: Draft, stage: Stage, estimates: Estimates) -> list[float]:
    """Crabs by bin, with the shells added together."""
    control, unit = draft.control, tonnes_and_crabs(draft)[1]
    cells = {
        crabs: [exp(estimates.of(row)) if row else 1.0 for row in rows]
        for crabs, rows in control.first_year.cells.items()
    }
    if control.general.start == Start.SHARES:
        unit *= exp(estimates.of(control.recruitment.log_initial)) / sum(map(sum, cells.values()))
    return [
        unit * sum(shells)
        for shells in zip(*(cell for crabs, cell in cells.items() if crabs[:2] == stage), strict=True)
    ]
