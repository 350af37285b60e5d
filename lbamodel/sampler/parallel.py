"""Chains side by side. nutpie calls back into Python for each gradient, so they need processes."""

from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial

from lbamodel.sampler.chain import Chain, ChainPlan, run_chain
from lbamodel.sampler.mode import LogDensity
from lbamodel.support.problems import InputError, Problem
from lbamodel.support.processes import Died, available_cores, side_by_side

__all__ = ["available_cores", "run_chains"]


def run_chains(
    log_density: LogDensity, plans: Sequence[ChainPlan], cores: int, report: Callable[[int], None]
) -> list[Chain]:
    """Each plan has its own seed, so the draws do not depend on `cores`. `report` gets the draws so far."""
    chains = {}
    with closing(side_by_side(partial(run_chain, log_density), plans, cores, report=report)) as finished:
        for number, chain in finished:
            if isinstance(chain, Died):
                message = f"the process that sampled chain {number + 1} died; memory may be short"
                remedy = "Nothing was written. Close other programs, or try --cores 1 or fewer --draws."
                raise InputError(Problem("--cores", None, message, remedy))
            chains[number] = chain
    return [chains[number] for number in range(len(plans))]
