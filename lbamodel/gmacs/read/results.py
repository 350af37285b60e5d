"""What GMACS worked out, from Gmacsall.out: MMB, recruits, predicted observations and reference points."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from lbamodel.gmacs.read.output_file import OutputFile
from lbamodel.gmacs.read.reference_points import ReferencePoints, read_reference_points
from lbamodel.gmacs.read.run import Run


class Sample(NamedTuple):
    """The proportions of one year of a group of size series, laid end to end."""

    observed: list[float]
    predicted: list[float]


@dataclass(frozen=True)
class Results:
    """In the model's units. GMACS prints its predictions to four decimals."""

    version: str
    mmb: dict[int, float]  # by year, at the start of the mating season
    male_recruits: dict[int, float]  # by the year in which they arrive
    catches: dict[int, float]  # predicted, by position among the data file's catches
    indices: dict[int, float]
    lengths: dict[tuple[int, int], Sample]  # by group and year
    reference_points: ReferencePoints | None


def difference_from_data(run: Run, output: OutputFile) -> str:
    """What shows that the output is from another run: "years are", "catches are", or nothing."""
    years = run.data.size.fishing_years
    if output.column("Summary", "Year") != list(years):
        return "years are"
    ours = [row.value for row in run.data.catches if row.at.year in years]
    theirs, multipliers = (output.column("Catch_fit_summary", heading) for heading in ("Catch", "Mult"))
    for values in (theirs, [value * by for value, by in zip(theirs, multipliers, strict=True)]):
        if len(values) == len(ours) and all(
            math.isclose(a, b, rel_tol=1e-3, abs_tol=1e-4) for a, b in zip(ours, values, strict=True)
        ):
            return ""
    return "catches are"


def read_results(run: Run, output: OutputFile) -> Results:
    """Of an output with no `difference_from_data`. Raises InputError if it is cut short."""
    data, years = run.data, run.data.size.fishing_years
    catches = [i for i, row in enumerate(data.catches) if row.at.year in years]
    indices = [i for i, row in enumerate(data.indices) if data.size.has_time(row.at.year, row.at.season)]
    predicted = output.column("Index_fit_summary", "Predicted") if output.has("Index_fit_summary") else []
    return Results(
        output.version,
        mmb=dict(zip(years, output.column("Summary", "SSB"), strict=True)),
        male_recruits=dict(zip(years, output.column("Summary", "Recruit_male"), strict=True)),
        catches=dict(zip(catches, output.column("Catch_fit_summary", "Predicted"), strict=True)),
        indices=dict(zip(indices, predicted, strict=True)) if len(indices) == len(predicted) else {},
        lengths=_lengths(output),
        reference_points=read_reference_points(output, len(data.size.fleets)),
    )


def _lengths(output: OutputFile) -> dict[tuple[int, int], Sample]:
    """A row has numbers, then a varying count of words, then the sample size and the two vectors."""
    name, samples = "Size_fit_summary", {}
    for row in output.table(name)[1:] if output.has(name) else ():
        last_word = max((i for i, word in enumerate(row) if word[:1].isalpha()), default=len(row))
        if last_word > 2 and all(word.isdecimal() and len(word) < 9 for word in row[1:3]):
            cells = output.numbers(row[last_word + 2 :], f"table {name}")
            samples[int(row[1]) - 1, int(row[2])] = Sample(cells[: len(cells) // 2], cells[len(cells) // 2 :])
    return samples
