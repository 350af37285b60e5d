"""Steps that add up, and never return to a mean."""

from collections.abc import Callable
from dataclasses import dataclass

from lbamodel.forms.form import Values
from lbamodel.forms.variation import Moments, ProcessError


@dataclass(frozen=True, kw_only=True)
class RandomWalk(ProcessError):
    """The SD is that of one step. The first step is taken into the first of its years."""

    name = "random-walk"
    typical_sd = 0.13

    def moments(self, own: Callable[[str], Values]) -> Moments:
        return Moments(own("sd"), 1.0, own("sd"))
