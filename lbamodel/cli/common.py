"""Options and printing that the commands share."""

import os
import re
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lbamodel.cli.paths import MayBePath
from lbamodel.support.progress import Progress

if TYPE_CHECKING:
    from lbamodel.reporting.terminal import Printout

AssessmentArgument = Annotated[
    str,
    typer.Argument(metavar="ASSESSMENT", help="A folder, a TOML file, or bbrkc, bbrkc-2009, pibkc or small."),
    MayBePath,
]
FitArgument = Annotated[Path, typer.Argument(metavar="FIT", help="A folder that `lbamodel fit` wrote.")]
Out = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="Where to write. Default: a new folder in fits/.")
]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace what lbamodel wrote there, if unedited.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the summary as JSON, and nothing else.")]
Seed = Annotated[int, typer.Option("--seed", min=0, help="The same seed gives the same draws.")]
DrawCount = Annotated[
    int | None, typer.Option("--draws", help="Draws per chain. Default: 1000, extended if needed.")
]
Chains = Annotated[int, typer.Option("--chains", help="The number of chains. Convergence needs 4 or more.")]
Cores = Annotated[
    int | None, typer.Option("--cores", min=1, help="Cores to use. Default: all. The draws are the same.")
]
ModeOnly = Annotated[bool, typer.Option("--mode-only", help="Quick and approximate: no sampling.")]
TerminalYear = Annotated[
    int | None, typer.Option("--terminal-year", help="Leave out the data from after this year opens.")
]
Scenario = Annotated[str | None, typer.Option("--scenario", help="Apply this table of [scenarios].")]
TacFrom = Annotated[
    Path | None,
    typer.Option("--tac-from", metavar="FIT", help="Take the TAC from this fit of the State's own model."),
]
Assignments = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Override a setting. May be repeated.")
]


def load_assessment(
    source: str,
    scenario: str | None = None,
    terminal_year: int | None = None,
    assignments: list[str] | None = None,
    any_kind: bool = False,
) -> Any:
    """Load as the flags direct, and show the warnings. Only `any_kind` admits a survey-only assessment."""
    from lbamodel.assessment.loading import load, require_length_based

    assessment = load(
        source, scenario=scenario, terminal_year=terminal_year, overrides=overrides(assignments)
    )
    if not any_kind:
        require_length_based(assessment)
    for warning in assessment.warnings:
        say(f"Warning: {warning}", error=True)
    return assessment


def overrides(assignments: list[str] | None) -> dict[str, Any]:
    from lbamodel.assessment.readers.document import parse_assignments

    return parse_assignments(assignments or [])


def say(text: str = "", *, error: bool = False) -> None:
    """Print as plain text: control characters in a user's names must not reach the terminal."""
    text = re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "?", text)
    print(text, file=sys.stderr if error else sys.stdout, flush=True)


def show(printout: "Printout") -> None:
    from lbamodel.reporting.terminal import text_lines

    for line in text_lines(printout):
        say(line)


def finish(
    summary: Mapping[str, Any], as_json: bool, for_people: Callable[[], None], converged: bool = True
) -> None:
    """Print the summary as JSON, or call `for_people`; then exit with 3 unless all has converged."""
    from lbamodel.support.folders import to_json

    if as_json:
        print(to_json(summary))
    else:
        for_people()
    if not converged:
        raise typer.Exit(3)


def settled(summary: Mapping[str, Any]) -> bool:
    """Whether advice from a saved fit exits with 0. An approximation is what the user asked for."""
    return summary["convergence"]["ok"] or summary["approximate"]


class ShownProgress(Progress):
    """On standard error: a line that updates in a terminal, and a few plain lines in a log."""

    _open_width = 0  # of the line that the cursor is on

    def begin(self, description: str, steps: int | None) -> None:
        self._description, self._steps, self._shown = description, steps, 0
        self._show("...")

    def update(self, done: int) -> None:
        percent = 100 * done // (self._steps or 1)
        if percent >= self._shown + (1 if sys.stderr.isatty() else 25) and percent < 100:
            self._shown = percent
            mark_count = percent // 5
            self._show(f"{'#' * mark_count:.<20} {percent}%")

    def end(self, seconds: float) -> None:
        self._show(f"done in {seconds:.1f} s", last=True)

    def note(self, message: str) -> None:
        say(f"\n{message}" if self._open_width else message, error=True)
        self._open_width = 0

    def _show(self, state: str, last: bool = False) -> None:
        line = f"{self._description}: {state}"
        if not sys.stderr.isatty():
            say(line, error=True)
            return
        # Spaces rub out the line before, since Windows' older console prints escape codes as text.
        # A line that wrapped could not be rubbed out, so a long one keeps only its end.
        line = line if last else line[-(_terminal_width() - 1) :]
        print(f"\r{line:<{self._open_width}}", end="\n" if last else "", file=sys.stderr, flush=True)
        self._open_width = 0 if last else len(line)


def _terminal_width() -> int:
    with suppress(OSError):
        return os.get_terminal_size(sys.stderr.fileno()).columns or 80
    return 80
