"""GMACS's estimate of every parameter, tied to the control file's rows.

The labels in Gmacsall.out slip, so the rows of the control file are matched by position. gmacs.par has more
digits, which are taken where it agrees with Gmacsall.out.
"""

import re
from dataclasses import dataclass
from typing import NamedTuple

from lbamodel.assessment.readers.decoding import read_text, refusal
from lbamodel.gmacs.read.control.parameter_rows import ParameterRow, Section
from lbamodel.gmacs.read.output_file import OutputFile
from lbamodel.gmacs.read.run import Run
from lbamodel.gmacs.read.values import STORED_IN_LN, Values, exp
from lbamodel.support.problems import InputError

_TABLE = "Estimated parameters"
_ROW = re.compile(r"\d+\s+([^:]*):\s*(\S+)\s+(-?\d{1,4})(?!\S)")
_BY_POSITION = (Section.LEADING, Section.GROWTH, Section.MORTALITY, Section.CURVES)
_BY_LABEL = {
    Section.MULTIPLIERS: "Log_vn_size_comp",
    Section.CATCHABILITY: "Survey_q",
    Section.EXTRA_CV: "Log_add_cv",
}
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


def read_estimates(run: Run, output: OutputFile) -> Estimates:
    """Raises InputError if the output is cut short, or is of another control file."""
    printed = _printed(output)
    exact = _par_vectors(run)

    def values(rows: list[_Printed], count: int, vector: str) -> list[float]:
        if len(rows) != count:
            raise _mismatch(run, output, f"has {len(rows)} values of {vector} where {count} are expected")
        return _sharpened([row.value for row in rows], exact.get(vector, []))

    def labelled(start: str) -> list[_Printed]:
        return [row for row in after if row.label.startswith(start)]

    def by_time(kind: str, fleet: int) -> dict[tuple[int, int], float]:
        pattern = re.compile(rf"Log_{kind}_{re.escape(fleets[fleet])}_year_(\d{{1,4}})_season_(\d{{1,3}})")
        rows = {(int(m[1]), int(m[2])): row for row in after if (m := pattern.fullmatch(row.label))}
        return dict(zip(rows, values([*rows.values()], len(rows), f"log_{kind}[{fleet + 1}]"), strict=True))

    def by_recruit_year(start: str, vector: str) -> dict[int, float]:
        years = run.control.general.recruit_years
        return dict(zip(years, values(labelled(start), len(years), vector), strict=True))

    parameters, fleets = run.control.parameters, run.data.size.fleets
    count = next((i for i, row in enumerate(printed) if row.label.startswith("Log_fbar")), 0)
    before, after = printed[:count], printed[count:]
    if count != (expected := sum(len(parameters[section]) for section in _BY_POSITION)):
        raise _mismatch(run, output, f"has {count} parameters before F where {expected} are expected")
    stored = {}
    for section, rows in parameters.items():
        if section in _BY_LABEL:
            found = labelled(_BY_LABEL[section])
        else:
            found, before = before[: len(rows)], before[len(rows) :]
        stored[section] = values(found, len(rows), section.value)
        for row, its in zip(rows, found, strict=True):
            if its.estimated and not row.estimated:
                raise _mismatch(run, output, f"estimates the parameter that row {row.row} fixes")
    all_rows = [row for rows in parameters.values() for row in rows]
    deviations = sum(len(row.deviations.years) for row in all_rows if row.deviations)
    last_labelled = max(i for i, row in enumerate(after) if row.label.startswith(_BY_LABEL[Section.EXTRA_CV]))
    return Estimates(
        natural=_natural(stored, all_rows),
        deviations=dict(enumerate(values(after[last_labelled + 1 :][:deviations], deviations, "par_devs"))),
        environment=run.data.environment,
        log_mean_f=values(labelled("Log_fbar"), len(fleets), "log_fbar"),
        f_deviations=[by_time("fdev", fleet) for fleet in range(len(fleets))],
        log_female_ratio=values(labelled("Log_foff"), len(fleets), "log_foff"),
        female_f_deviations=[by_time("fdov", fleet) for fleet in range(len(fleets))],
        recruit_deviations=by_recruit_year("Rec_dev_est", "rec_dev_est"),
        male_share_logits=by_recruit_year("Logit_rec_prop_est", "logit_rec_prop_est"),
    )


def _mismatch(run: Run, output: OutputFile, message: str) -> InputError:
    return refusal(output.path, message, f"It is not the output of {run.control.name}. Run GMACS again.")


def _printed(output: OutputFile) -> list[_Printed]:
    matches = [_ROW.match(line) for line in output.lines(_TABLE)[1:]]
    if not all(matches):
        raise output.lacks(f"table {_TABLE}")
    return [
        _Printed(match[1].strip(), output.numbers([match[2]], f"table {_TABLE}")[0], int(match[3]) > 0)
        for match in filter(None, matches)
    ]


def _natural(
    stored: dict[Section, list[float]], rows: list[ParameterRow]
) -> dict[tuple[Section, int], float]:
    """A link's coefficients are never stored in ln."""
    coefficients = {(c.section, c.position) for row in rows if row.link for c in row.link.coefficients}
    return {
        (section, i): exp(value) if section in STORED_IN_LN and (section, i) not in coefficients else value
        for section, values in stored.items()
        for i, value in enumerate(values)
    }


def _par_vectors(run: Run) -> dict[str, list[float]]:
    """Under "log_fdev[2]" and also, end to end, under "log_fdev". What cannot be read is left out."""
    vectors: dict[str, list[float]] = {}
    text = read_text(run.par_file) if run.par_file else ""
    for name, index, words in re.findall(r"^# (\w+)(\[\d+\])?:([^#]*)", text, re.MULTILINE):
        try:
            numbers = [float(word) for word in words.split()]
        except ValueError:
            continue
        for key in {name, name + index}:
            vectors.setdefault(key, []).extend(numbers)
    return vectors


def _sharpened(printed: list[float], exact: list[float]) -> list[float]:
    agree = len(exact) == len(printed) and all(
        abs(one - other) <= _PRINTED_TO for one, other in zip(printed, exact, strict=True)
    )
    return exact if agree else printed
