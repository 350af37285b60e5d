"""lbamodel evaluate --assess full"""

from pathlib import Path
from typing import Annotated

import typer

from lbamodel.cli import common, study_options
from lbamodel.cli.spr import StockArgument

_FULL = "With --assess full"


def command(
    stock: StockArgument,
    years: int = 20,
    replicates: int = 50,
    rules: list[str] | None = None,
    truth: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME,NAME",
            help="The true stocks: right (the default), drifting-m, step-in-m, drifting-q or recruitment-shift.",
            rich_help_panel=_FULL,
        ),
    ] = None,
    assessor: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME,NAME",
            help="What is refitted: base (the default), or scenarios such as process-error.",
            rich_help_panel=_FULL,
        ),
    ] = None,
    change_from: Annotated[
        int | None,
        typer.Option(
            metavar="YEAR",
            help="When the truths begin to change. Default: the terminal year.",
            rich_help_panel=_FULL,
        ),
    ] = None,
    keep_history: Annotated[
        bool,
        typer.Option(
            "--keep-history",
            help="Keep the real past data, and simulate only new ones.",
            rich_help_panel=_FULL,
        ),
    ] = False,
    sampled: Annotated[
        int,
        typer.Option(
            metavar="N",
            help="Also sample N refits of each truth and assessor, as a check.",
            rich_help_panel=_FULL,
        ),
    ] = 0,
    mode_only: Annotated[
        bool,
        typer.Option(
            "--mode-only", help="Changes nothing: the refits are not sampled.", rich_help_panel=_FULL
        ),
    ] = False,
    cores: common.Cores = None,
    scheduler: study_options.Scheduler = None,
    seed: common.Seed = 1,
    scenario: common.Scenario = None,
    assignments: common.Assignments = None,
    out: common.Out = None,
    overwrite: common.Overwrite = False,
    as_json: common.AsJson = False,
) -> None:
    from lbamodel.api.simulations import evaluate_full
    from lbamodel.cli.printouts.simulations import rules_with_refits

    folder = study_options.StudyFolder(out, f"evaluate full {Path(stock).name}", overwrite)
    study = evaluate_full(
        stock,
        truths=truth or "right",
        assessors=[*(assessor or []), *([scenario] if scenario else [])] or "base",
        rules=rules or None,
        years=years,
        replicates=replicates,
        change_from=change_from,
        keep_history=keep_history,
        sampled=sampled,
        mode_only=mode_only,
        overrides=common.overrides(assignments),
        **folder.running(seed, cores, scheduler),
    )
    folder.finish(study, as_json, rules_with_refits)
