"""One GMACS run: the files of a folder, found with or without gmacs.dat, and read."""

import re
from dataclasses import dataclass
from pathlib import Path

from lbamodel.assessment.readers.decoding import composed, read_text, refusal
from lbamodel.gmacs.read.control_file import ControlFile, read_control_file, refuse_older_layout
from lbamodel.gmacs.read.data_file import DataFile, read_data_file
from lbamodel.gmacs.read.output_file import OutputFile
from lbamodel.gmacs.read.projection_file import ProjectionFile, read_projection_file
from lbamodel.gmacs.read.tokens import END_MARK, Tokens
from lbamodel.support.problems import InputError, Problem

_KINDS = {".dat": "data", ".ctl": "control", ".prj": "projection"}
# GMACS writes these beside its inputs.
_WRITTEN = re.compile(r"gmacs(_in|_files_in)?\.\w+|(check|echo|mcout|simdata|admodel)\w*\.dat")


@dataclass(frozen=True)
class Run:
    """`stock` and `weight_unit` are "" where no file states them."""

    data: DataFile
    control: ControlFile
    projection: ProjectionFile
    output: OutputFile | None
    stock: str
    weight_unit: str
    peeled_years: bool
    misaligned: list[Problem]


def read_run(source: Path) -> Run:
    """`source` is a folder, or the gmacs.dat in one."""
    folder = source.parent if source.is_file() else source
    try:
        files = {composed(path.name).lower(): path for path in sorted(folder.iterdir()) if path.is_file()}
    except OSError as error:
        remedy = "Name the folder that holds the GMACS .dat, .ctl and .prj files."
        raise InputError(Problem(str(source), None, f"cannot be read ({error.strerror})", remedy)) from None
    entries = _entries(files["gmacs.dat"]) if "gmacs.dat" in files else []
    paths = [_named(files["gmacs.dat"], name, files) for name in entries[:3]] or _only_ones(folder, files)
    streams = [Tokens(path) for path in paths]
    refuse_older_layout(streams[1])
    data = read_data_file(streams[0])
    control = read_control_file(streams[1], data)
    projection = read_projection_file(streams[2], data.size)
    output = OutputFile(files["gmacsall.out"]) if "gmacsall.out" in files else None
    unit = stock = ""
    if len(entries) > 5 and not any(entry[0].isdigit() for entry in entries[4:6]):
        unit, stock = entries[3], entries[5]
    elif output:
        unit, stock = (" ".join(output.entry(label)) for label in ("Weight unit", "Stock being assessed"))
    misaligned = [stream.misaligned for stream in streams if stream.misaligned]
    return Run(data, control, projection, output, stock.replace("_", " "), unit, _peels(entries), misaligned)


def _peels(entries: list[str]) -> bool:
    """From 2.20.34 the jitter has three values rather than two, which moves the rest on by one."""
    count = entries.index(str(END_MARK)) if str(END_MARK) in entries else len(entries)
    position = 14 if count > 19 else 13
    return position < count and entries[position].isdigit() and entries[position].strip("0") != ""


def _entries(starter: Path) -> list[str]:
    entries = re.sub(r"#.*", "", composed(read_text(starter))).split(maxsplit=50)[:50]
    if len(entries) < 3:
        remedy = "It should name the data, control and projection files. Correct it, or remove it."
        raise refusal(starter, "names fewer than three files", remedy)
    return entries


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
