"""The assessments that ship with the package."""

from pathlib import Path

from lbamodel.support.problems import InputError, Problem

DEFAULT = "bbrkc"


def data_folder() -> Path:
    """Inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "data" if (package / "data").is_dir() else package.parent / "data"


def bundled_names() -> list[str]:
    return sorted(path.parent.name for path in data_folder().glob("*/assessment.toml"))


def locate(source: str | Path) -> Path:
    """The TOML file of an assessment. A folder of the user's outranks a bundled name."""
    path = Path(source)
    try:
        any_case = sorted(path.glob("assessment.toml", case_sensitive=False)) if path.is_dir() else []
        for candidate in (path, path / "assessment.toml", *any_case):
            if candidate.is_file():
                return candidate
        if str(source) in bundled_names():
            return data_folder() / str(source) / "assessment.toml"
        if (path / "inputs" / "assessment.toml").is_file():
            raise InputError(Problem(str(source), None, "is a fit", f"Its assessment is {path / 'inputs'}."))
        fault = "holds no assessment.toml" if path.is_dir() else "does not exist"
    except OSError as error:
        fault = f"cannot be read ({error.strerror})"
    remedy = f"Give an assessment's folder or TOML file, or one of: {', '.join(bundled_names())}."
    raise InputError(Problem(str(source), None, fault, remedy))
