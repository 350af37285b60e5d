"""One GMACS run: the files of a folder, found with or without gmacs.dat, and read."""

import re
from dataclasses import dataclass
from pathlib import Path

from lbamodel.assessment.readers.decoding import composed, refusal
from lbamodel.gmacs.read.control.contents import ControlFile
from lbamodel.gmacs.read.control_file import read_control_file
from lbamodel.gmacs.read.data_file import DataFile, read_data_file
from lbamodel.gmacs.read.output_file import OutputFile
from lbamodel.gmacs.read.projection_file import ProjectionFile, read_projection_file
from lbamodel.gmacs.read.starter_file import Starter, read_starter
from lbamodel.gmacs.read.tokens import Tokens
from lbamodel.support.problems import InputError, Problem

_KINDS = {".dat": "data", ".ctl": "control", ".prj": "projection"}
# GMACS writes these beside its inputs.
_WRITTEN = re.compile(r"gmacs(_in|_files_in)?\.\w+|(check|echo|mcout|simdata|admodel)\w*\.dat")


@dataclass(frozen=True)
class Run:
    """`read_results` and `read_estimates` take it further, where it has GMACS's output."""

    starter: Starter
    data: DataFile
    control: ControlFile
    projection: ProjectionFile
    output: OutputFile | None
    par_file: Path | None
    misaligned: list[Problem]  # where a file could be read only across the ends of its lines


def read_run(source: Path) -> Run:
    """`source` is a folder, or the gmacs.dat in one."""
    folder = source.parent if source.is_file() else source
    try:
        files = {composed(path.name).lower(): path for path in sorted(folder.iterdir()) if path.is_file()}
    except OSError as error:
        remedy = "Name the folder that holds the GMACS .dat, .ctl and .prj files."
        raise InputError(Problem(str(source), None, f"cannot be read ({error.strerror})", remedy)) from None
    starter = read_starter(files["gmacs.dat"]) if "gmacs.dat" in files else Starter()
    paths = [_named(files["gmacs.dat"], name, files) for name in starter.files] or _only_ones(folder, files)
    streams = [Tokens(path) for path in paths]
    data = read_data_file(streams[0])
    problems: list[Problem] = []
    try:
        control = read_control_file(streams[1], data)
    except InputError as error:
        problems += error.problems
    try:
        projection = read_projection_file(streams[2], data.size)
    except InputError as error:
        problems += error.problems
    if problems:
        raise InputError(problems)
    output = OutputFile(files["gmacsall.out"]) if "gmacsall.out" in files else None
    if output and not starter.stock:
        weight, number, stock = (
            " ".join(output.entry(label)) for label in ("Weight unit", "Numbers unit", "Stock being assessed")
        )
        starter = starter._replace(weight_unit=weight, number_unit=number, stock=stock.replace("_", " "))
    misaligned = [stream.misaligned for stream in streams if stream.misaligned]
    return Run(starter, data, control, projection, output, files.get("gmacs.par"), misaligned)


def _named(starter: Path, name: str, files: dict[str, Path]) -> Path:
    """Only the folder's own files are read, whatever path the name carries from another machine."""
    base = re.split(r"[\\/]", name)[-1].lower()
    if base not in files:
        remedy = "Put that file in the same folder, or correct the name."
        raise refusal(starter, f'names "{name:.100}", which is not in its folder', remedy)
    return files[base]


def _only_ones(folder: Path, files: dict[str, Path]) -> list[Path]:
    paths, problems = [], []
    for suffix, kind in _KINDS.items():
        found = [path for name, path in files.items() if name.endswith(suffix) and not name.startswith(".")]
        found = [path for path in found if not _WRITTEN.fullmatch(path.name.lower())] or [
            path for path in found if path.stem.lower() == "gmacs_in"
        ]
        paths += found
        if not found:
            problems.append(Problem(str(folder), None, f"has no {kind} file ({suffix})", "Add it."))
        elif len(found) > 1:
            message = f"has several {kind} files: {', '.join(path.name for path in found)}"
            problems.append(
                Problem(str(folder), None, message, "Keep one, or add the gmacs.dat that names it.")
            )
    if problems:
        raise InputError(problems)
    return paths
