"""GMACS's estimate of every parameter, tied to the control file's rows.

The labels in Gmacsall.out slip, so the rows of the control file are matched by position. gmacs.par has more
digits, which are taken where it agrees with Gmacsall.out.
"""

import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from lbamodel.gmacs.read.control.curves import ROLES
from lbamodel.gmacs.read.control.parameter_rows import ParameterRow, Section
from lbamodel.gmacs.read.output_file import OutputFile
from lbamodel.gmacs.read.parameter_file import (
    AFTER_F,
    Stored,
    Yearly,
    key_of,
    later_deviations,
    read_parameter_file,
    recruit_years,
)
from lbamodel.gmacs.read.run import Run
from lbamodel.gmacs.read.values import STORED_IN_LN, Values, exp
from lbamodel.support.problems import InputError, Problem

_TABLE = "Estimated parameters"
_ROW = re.compile(r"\d+\s+([^:]*):\s*(\S+)\s+(-?\d{1,4})(?!\S)")
_LABELS = dict(zip(AFTER_F, ("Log_vn", "Survey_q", "Log_add_cv"), strict=True))
_PRINTED_TO = 1e-8


@dataclass(frozen=True)
class Estimates(Values):
    """Fixed parameters are here too, as a pin file may have replaced their starts."""

    log_mean_f: list[float]  # by fleet
    f_deviations: list[dict[tuple[int, int], float]]  # by fleet, then year and season; in ln
    log_female_ratio: list[float]  # by fleet
    female_f_deviations: list[dict[tuple[int, int], float]]
    recruit_deviations: dict[int, float]  # by year, in ln
    male_share_logits: dict[int, float]  # by year


class _Printed(NamedTuple):
    label: str
    value: float
    estimated: bool


class OtherRunError(InputError):
    """The output is sound, but is not that of this control file."""


def read_estimates(run: Run, output: OutputFile) -> Estimates:
    """Raises InputError if the output is cut short, or is of another control file."""
    stored = _stored_in_output(run, output)
    for path in run.parameter_files[:1]:
        with suppress(InputError):
            exact = read_parameter_file(run, path)
            if all(abs(exact.get(key, value) - value) <= _PRINTED_TO for key, value in stored.items()):
                stored = {key: exact.get(key, value) for key, value in stored.items()}
    return as_estimates(run, stored)


def _stored_in_output(run: Run, output: OutputFile) -> Stored:
    printed, control = _printed(output), run.control
    stored: Stored = {}

    def mismatch(message: str) -> InputError:
        remedy = f"It is not the output of {control.name}. Run GMACS again."
        return OtherRunError(Problem(output.path.name, None, message, remedy))

    def take(slots: Any, found: list[_Printed], what: str) -> None:
        if len(found) != len(slots):
            raise mismatch(f"has {len(found)} {what} where {len(slots)} are expected")
        for slot, row in zip(slots, found, strict=True):
            # In 2.01 a change in M that reuses another is fixed, whatever its phase.
            may_differ = not isinstance(slot, ParameterRow) or slot in control.after_recruits
            if row.estimated and not may_differ and not slot.estimated:
                raise mismatch(f"estimates the parameter that row {slot.row} fixes")
            if slot is not None:
                stored[key_of(slot)] = row.value

    def labelled(start: str) -> list[_Printed]:
        return [row for row in after if row.label.startswith(start)]

    def following(start: str, count: int) -> list[_Printed]:
        last = max((i for i, row in enumerate(after) if row.label.startswith(start)), default=len(after))
        return after[last + 1 :][:count]

    count = next((i for i, row in enumerate(printed) if row.label.startswith("Log_fbar")), 0)
    after = printed[count:]
    take(control.before_f, printed[:count], "parameters before F")
    for section, label in _LABELS.items():
        take(control.parameters[section], labelled(label), f"values of {section.value}")
    fleets = run.data.size.fleets
    for vector in ("log_fbar", "log_foff"):
        slots = [Yearly(vector, fleet) for fleet in range(len(fleets))]
        take(slots, labelled(vector.capitalize()), f"values of {vector}")
    for row in after:
        match = re.fullmatch(r"Log_(fd[eo]v)_(.+)_year_(\d{1,4})_season_(\d{1,3})", row.label)
        if match and match[2] in fleets:
            stored[Yearly(f"log_{match[1]}", fleets.index(match[2]), (int(match[3]), int(match[4])))] = (
                row.value
            )
    for vector in ("rec_dev_est", "logit_rec_prop_est"):
        found, whole = labelled(vector.capitalize()), control.general.recruit_years
        years = whole if len(found) == len(whole) else recruit_years(run)
        take([Yearly(vector, time=year) for year in years], found, f"values of {vector}")
    changes, deviations = control.after_recruits, later_deviations(run)
    take(changes, following("Logit_rec_prop_est", len(changes)), "changes in M")
    take(deviations, following(_LABELS[Section.EXTRA_CV], len(deviations)), "values of par_devs")
    return stored


def as_estimates(run: Run, stored: Stored) -> Estimates:
    def by_time(vector: str, fleet: int | None = None) -> dict[Any, float]:
        return {
            key.time: value
            for key, value in stored.items()
            if isinstance(key, Yearly) and (key.vector, key.fleet) == (vector, fleet)
        }

    fleets = range(len(run.data.size.fleets))
    return Estimates(
        natural=_natural(run, stored),
        deviations={key: value for key, value in stored.items() if isinstance(key, int)},
        environment=run.data.environment,
        log_mean_f=[stored[Yearly("log_fbar", fleet)] for fleet in fleets],
        f_deviations=[by_time("log_fdev", fleet) for fleet in fleets],
        log_female_ratio=[stored[Yearly("log_foff", fleet)] for fleet in fleets],
        female_f_deviations=[by_time("log_fdov", fleet) for fleet in fleets],
        recruit_deviations=by_time("rec_dev_est"),
        male_share_logits=by_time("logit_rec_prop_est"),
    )


def _printed(output: OutputFile) -> list[_Printed]:
    matches = [_ROW.match(line) for line in output.lines(_TABLE)[1:]]
    if not all(matches):
        raise output.lacks(f"table {_TABLE}")
    return [
        _Printed(match[1].strip(), output.numbers([match[2]], f"table {_TABLE}")[0], int(match[3]) > 0)
        for match in filter(None, matches)
    ]


def _natural(run: Run, stored: Stored) -> dict[tuple[Section, int], float]:
    """A link's coefficients are never stored in ln. Nor are 2.01's high grading, and the plateau of curve 15."""
    rows = [row for rows in run.control.parameters.values() for row in rows]
    as_written = [coefficient for row in rows if row.link for coefficient in row.link.coefficients]
    for gear in run.control.gears:
        as_written += [row for curve in gear.retention.values() for row in curve.high_grading.values()]
        as_written += [row for role in ROLES for curve in gear.curves(role).values() for row in curve.plateau]
    not_in_ln = set(map(key_of, as_written))
    return {
        key: exp(stored[key]) if key[0] in STORED_IN_LN and key not in not_in_ln else stored[key]
        for key in ((row.section, row.position) for row in rows)
        if key in stored
    }
