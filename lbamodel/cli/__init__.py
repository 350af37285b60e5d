"""The command line: arguments and printing, no science. Each module's `command` is one subcommand."""

import _thread
import atexit
import gc
import importlib
import json
import sys
import threading
from dataclasses import asdict

import typer

from lbamodel.cli.paths import expanding_paths
from lbamodel.cli.streams import outliving_readers
from lbamodel.support.problems import InputError

COMMANDS = (
    *("fit", "init", "check", "ofl", "report", "import-gmacs", "import-state-lba", "import-table"),
    *("project", "safe", "history"),
    *("retro", "calibrate", "sensitivity", "compare", "profile", "selftest", "spr", "evaluate"),
)
_MOST_PROBLEMS = 100


def build_app() -> typer.Typer:
    from lbamodel.cli.repeats import WarningOfRepeats

    app = typer.Typer(
        help="Length-based crab stock assessment: the OFL as a posterior distribution, and the ABC from it.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for name in COMMANDS:
        module = importlib.import_module(f"lbamodel.cli.{name.replace('-', '_')}")
        app.command(name, cls=getattr(module, "Command", WarningOfRepeats))(expanding_paths(module.command))
    return app


def _repeat_lost_interrupt(lost: "sys.UnraisableHookArgs") -> None:
    """Python drops an exception raised in a finaliser or weak reference's callback, even that of Ctrl-C."""
    if lost.exc_type is KeyboardInterrupt:
        threading.Timer(0.01, _thread.interrupt_main).start()
    else:
        sys.__unraisablehook__(lost)


@outliving_readers()
def main(arguments: list[str] | None = None) -> None:
    """Exit status: 0 done, 2 bad input or usage, 3 written but not converged, 130 interrupted."""
    from lbamodel.cli.common import say

    if arguments is None:
        arguments = sys.argv[1:]
        # The libraries make a million lasting objects, and searching those for garbage takes seconds.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
        sys.unraisablehook = _repeat_lost_interrupt
    try:
        build_app()(arguments, prog_name="lbamodel")
    except InputError as error:
        count = len(error.problems)
        say(f"{count} problems:" if count > 1 else "Problem:", error=True)
        for problem in error.problems[:_MOST_PROBLEMS]:
            say(f"  {problem}", error=True)
        if count > _MOST_PROBLEMS:
            say(f"  ... and {count - _MOST_PROBLEMS} more. --json lists them all.", error=True)
        if "--json" in arguments:
            print(json.dumps({"problems": [asdict(problem) for problem in error.problems]}, indent=1))
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
