"""lbamodel evaluate: two commands under one name, of which --assess chooses one."""

import enum
from collections.abc import Callable
from typing import Annotated, Any

import typer

from lbamodel.cli import evaluate_full, evaluate_with_error
from lbamodel.cli.paths import expanding_paths
from lbamodel.cli.repeats import WarningOfRepeats
from lbamodel.support.problems import InputError, Problem


class Assess(enum.StrEnum):
    ERROR = "error"
    FULL = "full"


def _as_command(function: Callable[..., None]) -> Any:
    app = typer.Typer(add_completion=False, rich_markup_mode=None)
    app.command()(expanding_paths(function))
    return typer.main.get_command(app)


_COMMANDS = {
    Assess.ERROR: _as_command(evaluate_with_error.command),
    Assess.FULL: _as_command(evaluate_full.command),
}
# The fault and the remedy, for an option that belongs to the other command.
_MISPLACED = {
    Assess.ERROR: ("needs --assess full", "Add that, or leave it out."),
    Assess.FULL: (
        "has no meaning with --assess full",
        "Leave it out. The stock starts as fitted, and --set advice.KEY=VALUE changes the OFL.",
    ),
}


class Command(WarningOfRepeats):
    """Takes the options of both. One that they share has the help of the first."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        for kind in _COMMANDS.values():
            known = {option.name for option in self.params}
            self.params += [option for option in kind.params if option.name not in known]

    def invoke(self, ctx: Any) -> Any:
        """Set aside the options that were given, so that each command keeps its own defaults for the rest."""
        assess = ctx.params.pop("assess")
        ctx.obj = {
            name: value
            for name, value in ctx.params.items()
            if ctx.get_parameter_source(name).name != "DEFAULT"
        }
        ctx.params = {"assess": assess}
        return super().invoke(ctx)


def command(
    context: typer.Context,
    assess: Annotated[
        Assess,
        typer.Option(help="A lognormal error stands for the assessment, or a fit's is refitted each year."),
    ] = Assess.ERROR,
) -> None:
    """Simulate control rules on a stock, all under the same random numbers, and compare yield and risk."""
    chosen, given = _COMMANDS[assess], context.obj
    known = {option.name for option in chosen.params}
    flags = {option.name: option.opts[0] for option in context.command.params}
    if misplaced := [name for name in given if name not in known]:
        raise InputError(Problem(flags[name], None, *_MISPLACED[assess]) for name in misplaced)
    chosen.callback(**given)
