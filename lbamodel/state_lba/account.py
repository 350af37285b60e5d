"""What an import tells the user, in words and with --json."""

from dataclasses import dataclass, field
from typing import NotRequired, TypedDict

from lbamodel.support.bullets import bulleted
from lbamodel.support.summaries import WithCodes

_HEADINGS = {
    "traps": "Traps in the State's files",
    "assumed": "Not in the files, and assumed",
    "differences": "Where the assessment differs from the State's model",
    "agreement": "At the State's own estimates, with no fitting",
}


class StateObjective(TypedDict):
    """One sex's sum of squares, over twice the variance that the State fixes."""

    here: float  # at the State's estimates
    state: float  # as its output has it
    nearest_minimum: float  # where a search from those estimates ends
    minimum: float  # the lower of that and where a search from lbamodel's own starting values ends


class StateQuirk(TypedDict):
    """What only the State's program does. Each change is that of leaving it out, at the State's estimates."""

    code: str
    what: str
    largest_cell_change: float  # relative, among the cells that are compared
    objective_change: float  # of both sexes together
    last_mature_males_change: float  # relative
    last_mature_females_change: float


class StateBridge(TypedDict):
    """lbamodel at the State's estimates, with its quirks. An error is the largest relative difference."""

    agrees: bool
    cells_compared: int  # those of the State's output that have over 10,000 crabs
    cell_max_error: dict[str, float]  # by sex
    objectives: dict[str, StateObjective]  # by sex
    esb_max_error: NotRequired[float]  # where the folder has the yearly summaries
    quirks: list[StateQuirk]
    warning: str | None  # names the first thing that differs


class StateImportSummary(WithCodes):
    """`lbamodel import-state-lba`. Each trap has a code in `warning_codes`."""

    name: str
    season: str
    files: list[str]
    traps: list[str]
    assumed: list[str]
    differences: list[str]
    agreement: list[str]
    bridge: StateBridge | None  # None where the folder has no output of these inputs


@dataclass
class Account:
    """Each list has the heading of the same name."""

    traps: list[str] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)
    differences: list[str] = field(default_factory=list)
    agreement: list[str] = field(default_factory=list)

    def lines(self) -> list[str]:
        return bulleted({heading: getattr(self, name) for name, heading in _HEADINGS.items()})
