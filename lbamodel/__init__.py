"""Length-based assessment of crab stocks, with the overfishing level as a posterior distribution.

The names in `__all__` are the public interface. Everything in the subpackages may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lbamodel.api.advice import ofl, project
    from lbamodel.api.agency import import_table
    from lbamodel.api.calibration import calibrate
    from lbamodel.api.chapter import safe
    from lbamodel.api.fits import Fit, fit, from_draws, open_fit, report
    from lbamodel.api.history import history
    from lbamodel.api.inputs import check, import_gmacs, init
    from lbamodel.api.result import Result
    from lbamodel.api.simulations import evaluate, evaluate_full, spr
    from lbamodel.api.state_lba import import_state_lba
    from lbamodel.api.studies import compare, profile, retro, selftest, sensitivity
    from lbamodel.assessment.assessment import Assessment
    from lbamodel.assessment.loading import load
    from lbamodel.model.build import build_model
    from lbamodel.model.simulate import simulate
    from lbamodel.support.problems import InputError

__all__ = [
    "Assessment",
    "Fit",
    "InputError",
    "Result",
    "build_model",
    "calibrate",
    "check",
    "compare",
    "evaluate",
    "evaluate_full",
    "fit",
    "from_draws",
    "history",
    "import_gmacs",
    "import_state_lba",
    "import_table",
    "init",
    "load",
    "ofl",
    "open_fit",
    "profile",
    "project",
    "report",
    "retro",
    "safe",
    "selftest",
    "sensitivity",
    "simulate",
    "spr",
]

# Imported on first use, because PyMC takes seconds to load.
_HOMES = {
    "api.advice": ["ofl", "project"],
    "api.agency": ["import_table"],
    "api.calibration": ["calibrate"],
    "api.chapter": ["safe"],
    "api.fits": ["Fit", "fit", "from_draws", "open_fit", "report"],
    "api.history": ["history"],
    "api.inputs": ["check", "import_gmacs", "init"],
    "api.result": ["Result"],
    "api.simulations": ["evaluate", "evaluate_full", "spr"],
    "api.state_lba": ["import_state_lba"],
    "api.studies": ["compare", "profile", "retro", "selftest", "sensitivity"],
    "assessment.assessment": ["Assessment"],
    "assessment.loading": ["load"],
    "model.build": ["build_model"],
    "model.simulate": ["simulate"],
    "support.problems": ["InputError"],
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"lbamodel.{home}"), name)
    raise AttributeError(f"module 'lbamodel' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
