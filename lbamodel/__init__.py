"""Length-based assessment of crab stocks, with the overfishing level as a posterior distribution.

The names in `__all__` are the public interface. Everything in the subpackages may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lbamodel.api import Fit, fit, open_fit
    from lbamodel.assessment.assessment import Assessment
    from lbamodel.assessment.loading import load
    from lbamodel.model.build import build_model
    from lbamodel.model.simulate import simulate
    from lbamodel.mse.evaluation import evaluate
    from lbamodel.mse.per_recruit import spr
    from lbamodel.support.problems import InputError

__all__ = [
    "Assessment",
    "Fit",
    "InputError",
    "build_model",
    "evaluate",
    "fit",
    "load",
    "open_fit",
    "simulate",
    "spr",
]

# Imported on first use, because PyMC takes seconds to load.
_HOMES = {
    "Assessment": "assessment.assessment",
    "Fit": "api",
    "InputError": "support.problems",
    "build_model": "model.build",
    "evaluate": "mse.evaluation",
    "fit": "api",
    "load": "assessment.loading",
    "open_fit": "api",
    "simulate": "model.simulate",
    "spr": "mse.per_recruit",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'lbamodel' has no attribute {name!r}")
    return getattr(importlib.import_module(f"lbamodel.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
