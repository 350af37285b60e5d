"""lbamodel ofl"""

from typing import Annotated

import typer

from lbamodel.cli import common
from lbamodel.cli.advice_table import number, show_advice


def command(
    folder: common.FitArgument,
    pstar: Annotated[
        float | None, typer.Option(help="The accepted chance of overfishing, up to 0.5.")
    ] = None,
    sigma_b: Annotated[float | None, typer.Option(help="Extra SD of ln OFL, from outside the model.")] = None,
    buffer: Annotated[float | None, typer.Option(help="A flat buffer below the OFL, such as 0.2.")] = None,
    recruitment_years: Annotated[
        str | None, typer.Option(help="The years behind B35%, such as 1984-2013.")
    ] = None,
    tier: Annotated[int | None, typer.Option(help="The tier.")] = None,
    as_json: common.AsJson = False,
) -> None:
    """Work out the advice again with other options. The fit is neither repeated nor changed."""
    from lbamodel.inference.posterior import Posterior
    from lbamodel.inference.storage import read_posterior

    given = {
        "pstar": pstar,
        "sigma_b": sigma_b,
        "buffer": buffer,
        "recruitment_years": recruitment_years,
        "tier": tier,
    }
    posterior = read_posterior(folder, Posterior, groups=("posterior",))
    advice = posterior.advice_with({key: value for key, value in given.items() if value is not None})
    summary = {**posterior.summary, **advice.summary()}

    def show() -> None:
        show_advice(summary)
        rows = [
            (f"{row['pstar']:.2f}", f"{row['buffer']:.1%}", number(row["abc_t"]))
            for row in summary["buffers"]
        ]
        common.say()
        common.say_table([("P*", "buffer", "ABC (t)"), *rows])

    common.finish(summary, as_json, show, converged=summary["convergence"]["ok"] or summary["approximate"])
