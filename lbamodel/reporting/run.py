"""A result's origin in words: what a page says of its run, and the command that gives its numbers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from lbamodel.assessment.loading import advice_flag
from lbamodel.studies.bridge.changes import as_written
from lbamodel.support.origin import OFL_OF_AREAS, Source, command_of
from lbamodel.support.shell import shell_line, with_single_quotes

_METHODS = {"approximate": ", approximate", "sampled": ", sampled"}
_LONGEST_VALUE = 80


@dataclass(frozen=True)
class Run:
    """`variant` follows the stock's name in the title. `cautions` are those of the fits that the page rests on."""

    variant: str = ""
    lines: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)


def run_of(summary: Mapping[str, Any], fit_names: Sequence[str] = (), with_cautions: bool = True) -> Run:
    """`fit_names` are what the user called the sources. A page with a trust box has its cautions there."""
    if "origin" not in summary:  # a fit of an earlier release
        return Run()
    origin, lines, cautions = summary["origin"], [], []
    sources: list[Source] = origin["sources"]
    for source, name in zip(sources, fit_names or [""] * len(sources), strict=True):
        if origin["command"] != "fit" and "draws_sha256" in source:
            lines.append(f"From {_fit_in_words(source, name)}. {_changes(source)}".strip())
        elif changes := _changes(source):
            lines.append(changes)
        which = f"{name or fit_id(source)}: " if len(sources) > 1 else ""
        cautions += [
            f"{which}{caution['heading']}. {caution['text']}" for caution in source.get("cautions", [])
        ]
    if origin["options"]:
        lines.append(f"Changed for this page: {_listed(origin['options'])}.")
    if "sigma_b_from" in origin:
        lines.append(f"σb is taken from {origin['sigma_b_from']}.")
    return Run(_variant(sources[0]) if len(sources) == 1 else "", lines, cautions if with_cautions else [])


def fit_id(source: Mapping[str, Any]) -> str:
    """From a source or a fit's provenance. The fit's own report gives it too."""
    return source["draws_sha256"][:8]


def ofl_command(summary: Mapping[str, Any]) -> str:
    """The `lbamodel ofl` that gives this summary's OFL. P*, σb and the buffer are left for the sliders to add."""
    arguments: list[str | float] = ["FIT"]
    if command_of(summary) == OFL_OF_AREAS:
        arguments = [*(area["source"] for area in summary["areas"]), "--correlation", summary["correlation"]]
    for key, value in summary.get("options", {}).items():
        if key in ("pstar", "sigma_b", "buffer"):
            continue
        if (flag := advice_flag(key)) != "--set" and isinstance(value, str | int | float):
            arguments += [flag, value]
        else:
            arguments += ["--set", f"advice.{key}={with_single_quotes(as_written(value))}"]
    return shell_line("lbamodel", "ofl", *arguments)


def _variant(source: Source) -> str:
    if "season" not in source:  # a life history's name has its scenario already
        return ""
    if scenario := source.get("scenario"):
        return f" (scenario {scenario})"
    return " (changed settings)" if source.get("overrides") else ""


def _fit_in_words(source: Source, name: str) -> str:
    details = f"{source['season']}{_METHODS.get(source['method'], '')}"
    return (
        f"the fit {name} (ID {fit_id(source)}, {details})"
        if name
        else f"the fit with ID {fit_id(source)} ({details})"
    )


def _changes(source: Source) -> str:
    scenario, overrides = source.get("scenario"), source.get("overrides")
    if not overrides:
        return f"Scenario {scenario}." if scenario else ""
    opening = f"Scenario {scenario}, with" if scenario else "Run with"
    return f"{opening} {_listed(overrides)}."


def _listed(settings: Mapping[str, Any]) -> str:
    def shown(key: str, value: Any) -> str:
        if value is None:
            return f"no {key}"
        text = f"{value:.6g}" if isinstance(value, float) else as_written(value)
        return f"{key} = {text}" if len(text) <= _LONGEST_VALUE else f"other {key}"

    return "; ".join(shown(key, value) for key, value in settings.items())
