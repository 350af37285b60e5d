"""What the commands that run many fits share."""

import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lbamodel.cli import common
from lbamodel.cli.advice_table import number

if TYPE_CHECKING:
    from lbamodel.studies.running.runner import Runner

Scheduler = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster: tcp://HOST:PORT."),
]


class StudyProgress(common.ShownProgress):
    """Counts jobs. A log gets a line for each, or for each hundredth of a long study."""

    def begin(self, description: str, steps: int | None) -> None:
        super().begin(description, steps)
        self._first: tuple[int, float] | None = None

    def update(self, done: int) -> None:
        steps, now = self._steps or 1, time.monotonic()
        self._first = resumed, start = self._first or (done, now)
        percent = 100 * done // steps
        if resumed < done < steps and (percent > self._shown or sys.stderr.isatty()):
            self._shown = percent
            left = (now - start) * (steps - done) / (done - resumed)
            wait = f"{left:.0f} s" if left < 120 else f"{left / 60:.0f} min"
            self._show(f"{done} of {steps} done, about {wait} left")


def open_runner(
    out: Path | None, label: str, overwrite: bool, seed: int, cores: int | None, scheduler: str | None
) -> "Runner":
    """Checks the folder at once, before any long work."""
    from lbamodel.studies.running.runner import Runner

    return Runner(
        out,
        label,
        overwrite=overwrite,
        seed=seed,
        cores=cores,
        scheduler=scheduler,
        progress=StudyProgress(),
        notify=lambda message: common.say("\n" * sys.stderr.isatty() + message, error=True),
    )


def figure(value: float | None, specification: str | None = None) -> str:
    """A dash where a fit has no such value."""
    if value is None or value != value:
        return "-"
    return format(value, specification) if specification else number(value)


def standing(row: Mapping[str, Any]) -> str:
    return "" if row["converged"] else "FAILED" if row["failed"] else "NOT CONVERGED"


def finish(summary: Mapping[str, Any], folder: Path, as_json: bool, show: Callable[[], None]) -> None:
    """Like `common.finish`, and names each fit that fell short."""
    from lbamodel.studies.running.fits import warning

    def show_all() -> None:
        common.say()
        show()
        common.say(f"Report: {folder / 'report.html'}")

    try:
        common.finish(summary, as_json, show_all, summary["convergence"]["ok"])
    finally:
        if sentence := warning(summary):
            for line in (sentence, *(f"  {problem}" for problem in summary["convergence"]["problems"])):
                common.say(line, error=as_json)
