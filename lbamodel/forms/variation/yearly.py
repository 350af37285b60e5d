"""Independent deviations, one for each year."""

from collections.abc import Callable
from dataclasses import dataclass

from lbamodel.forms.form import Values
from lbamodel.forms.variation import Moments, ProcessError


@dataclass(frozen=True, kw_only=True)
class Yearly(ProcessError):
    name = "yearly"

    def moments(self, own: Callable[[str], Values]) -> Moments:
        return Moments(own("sd"), 0.0, own("sd"))
