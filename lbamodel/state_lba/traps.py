"""What is amiss in the State's files, as far as they show it without running the model."""

from collections.abc import Iterator

import numpy as np

from lbamodel.assessment.settings.years import label
from lbamodel.state_lba.inputs import SexInputs
from lbamodel.state_lba.outputs import FILES, Summaries
from lbamodel.state_lba.run import Run
from lbamodel.support.problems import Message

# The files have four decimals.
_SAME_RATE = 0.01
_ROUNDING = 0.0006
# An interval is lopsided where one arm is this many times the other.
_LOPSIDED = 3


def traps_in(run: Run) -> Iterator[Message]:
    for inputs in run.inputs.values():
        yield from _repeated_surveys(inputs)
        yield from _bounds(run, inputs)
    yield from _female_columns(run)
    yield from _seasons_without_removals(run)
    yield from _two_copies(run)
    if run.summaries and run.summaries.limits:
        yield from _limits_a_row_early(run.summaries)
        yield from _bootstrap(run, run.summaries)


def _repeated_surveys(inputs: SexInputs) -> Iterator[Message]:
    crabs = np.vstack(list(inputs.survey.values()))
    same = (crabs[:, 1:] == crabs[:, :-1]).all(axis=0)
    if years := np.compress(same, inputs.survey_years[1:]).tolist():
        text = f"{inputs.files['survey']}: the survey of {label(years)} is a copy of the one before it."
        yield Message(
            "repeated-survey", f"{text} It is fitted as it stands: delete its rows if there was none."
        )


def _bounds(run: Run, inputs: SexInputs) -> Iterator[Message]:
    """The bounds are set by hand, and so can settle an estimate."""
    recruits, years = inputs.parameters.recruits, run.years[1:]
    lower = [parameter.lower for parameter in recruits]
    if earlier := [bound for bound in lower if bound != lower[-1]]:
        since = max(i for i, bound in enumerate(lower) if bound != lower[-1]) + 1
        if lower[-1] < earlier[-1] and len(lower) - since <= 3:
            yield Message(
                "bound-lowered",
                f"{recruits[since].file}, row {recruits[since].row}: the lower bound on the {inputs.sex} recruits of "
                f"{label(years[since:])} is {lower[-1]:g}, and {earlier[-1]:g} in the year before. The assessment "
                "has no such bounds.",
            )
    if estimates := run.estimates.get(inputs.sex):
        pairs = zip(years, recruits, estimates.recruits, strict=True)
        if held := [
            year for year, bounds, value in pairs if not 1.01 * bounds.lower < value < bounds.upper / 1.01
        ]:
            text = f"{FILES[inputs.sex][0]}: the {inputs.sex} recruits of {label(held)} lie at a bound, or beyond it."
            yield Message("estimate-at-bound", text)


def _female_columns(run: Run) -> Iterator[Message]:
    females = run.inputs["female"]
    if (columns := females.caught["discarded"].shape[1]) < len(run.years):
        text = (
            f"{females.files['catch']}: the bycatch has a column for each of the {columns} surveys, but the "
            f"program takes them as the years {label(run.years[:columns])}, and so does the import."
        )
        if lacking := run.years[columns:-1]:
            text += f" That leaves none for {label(lacking)}, which is taken as 0."
        yield Message("bycatch-columns", text)


def _seasons_without_removals(run: Run) -> Iterator[Message]:
    removed = sum(run.caught(sex, part).sum(axis=0) for sex in run.inputs for part in run.inputs[sex].caught)
    nothing = [year for year, crabs in zip(run.years[:-1], np.ravel(removed), strict=True) if not crabs]
    if years := [year for year in nothing if year not in run.unobserved_years]:
        yield Message(
            "no-removals",
            f"{run.inputs['male'].files['catch']}: no crab at all is removed in {label(years)}. Even a closed season "
            "has bycatch in other fisheries and may have a cost-recovery catch: put any in removals.csv.",
        )


def _two_copies(run: Run) -> Iterator[Message]:
    """The females' file repeats the males' lags, and the harvest rates of an earlier run of the males."""
    males, females, years = run.inputs["male"], run.inputs["female"], np.array(run.years[:-1])
    if differing := years[~np.isclose(males.lags, females.lags)[:-1]].tolist():
        text = f"{females.files['catch']}: the lags of {label(differing)} are not those of {males.files['catch']}"
        yield Message("lags-differ", f"{text}, which the assessment uses for both sexes.")
    if run.estimates and run.unobserved_years:
        copied, fitted = females.harvest_rates, run.estimates["male"].harvest_rates
        assert copied is not None and fitted is not None
        errors = np.where(fitted > 0.01, np.abs(copied / np.maximum(fitted, 0.01) - 1), 0)[:-1]
        if errors.max() > _SAME_RATE:
            yield Message(
                "stale-harvest-rates",
                f"{females.files['catch']}: the males' harvest rates are up to {errors.max():.1%} from those of "
                f"{FILES['male'][1]} (in {years[errors.argmax()]}), so they are of another run. The assessment "
                "uses its own.",
            )


def _outside(estimates: np.ndarray, limits: np.ndarray) -> np.ndarray:
    return (estimates < limits[0] - _ROUNDING) | (estimates > limits[1] + _ROUNDING)


def _limits_a_row_early(summaries: Summaries) -> Iterator[Message]:
    as_written = moved = count = 0
    for name in ("male_recruits", "female_recruits"):
        recruits, limits = summaries.estimates[name][1:], summaries.limits[name]
        as_written += int(_outside(recruits, limits[:, 1:]).sum())
        moved += int(_outside(recruits, limits[:, :-1]).sum())
        count += len(recruits)
    if 2 * moved < as_written:
        yield Message(
            "limits-a-row-early",
            f"{summaries.limits_file}: the recruits' limits stand a row early. As written they miss {as_written} "
            f"of the {count} estimates in {summaries.file}, and a row lower they miss {moved}.",
        )


def _bootstrap(run: Run, summaries: Summaries) -> Iterator[Message]:
    """Its resampling counts surveys and not years, so it goes wrong from the first year that has no survey."""
    missing = [year for year in run.years if year not in run.inputs["male"].survey_years]
    if not missing:
        return
    text = (
        f"{summaries.limits_file}: there is no survey in {label(missing)}, and the State's bootstrap draws the later "
        "surveys from the wrong years. Do not use its limits."
    )
    for name in ("mature_females", "mature_males", "legal_males"):
        estimate, (lower, upper) = summaries.estimates[name][-1], summaries.limits[name][:, -1]
        if max(estimate - lower, upper - estimate) > _LOPSIDED * min(estimate - lower, upper - estimate):
            text += (
                f" For the {name.replace('_', ' ')} of {run.years[-1]} they are {lower:g} to {upper:g} million, "
                f"about an estimate of {estimate:g}."
            )
    yield Message("bootstrap-missing-survey", text)
