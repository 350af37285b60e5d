"""One piece of a study, and what came of it."""

import base64
import hashlib
import io
import json
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, lru_cache
from importlib.metadata import version
from typing import Any

import numpy as np

from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.survey_only.assessment import SurveyAssessment
from lbamodel.support.origin import Source
from lbamodel.support.summaries import list_codes, restore_codes

# A Dask worker may have several threads, and compiling is not safe in two at once.
_ONE_AT_A_TIME = threading.Lock()
_FEW_PARAMETERS = 100


@dataclass(frozen=True)
class Job[Result]:
    """`function(seed=..., **arguments)`, where the function is at the top level of a module.

    Arguments are assessments, arrays and JSON's values. The result is a dict of arrays and JSON's values.
    `cost` is a guess at its time, in searches for a mode. Jobs with one `identity` are the same job, whatever
    their names and arguments.
    """

    name: str
    function: Callable[..., Result]
    arguments: dict[str, Any] = field(default_factory=dict)
    cost: float = 1
    identity: str | None = None

    def seed(self, study_seed: int) -> int:
        """From the name, so that neither the other jobs nor the place where it runs can change it."""
        return int.from_bytes(hashlib.sha256(f"{study_seed} {self.name}".encode()).digest()[:4])

    def fingerprint(self, study_seed: int) -> str:
        """Of everything that bears on the result."""
        function = f"{self.function.__module__}.{self.function.__qualname__}"
        content = [self.name, function, self.arguments, study_seed, releases()]
        if self.identity:
            content = [function, self.identity, releases()]
        return hashlib.sha256(json.dumps(content, sort_keys=True, default=_identify).encode()).hexdigest()

    def sources(self) -> list[Source]:
        """Of the assessments among its arguments, so that a refusal to resume can say what changed."""
        from lbamodel.results.origin import source_of

        return [source_of(assessment, "direct") for assessment in self._assessments]

    @property
    def is_small(self) -> bool:
        """Whether it is of a stock that is fitted in a moment."""
        return 0 < max((len(each.parameters) for each in self._assessments), default=0) < _FEW_PARAMETERS

    @property
    def _assessments(self) -> list[Assessment]:
        values = (value if isinstance(value, list) else [value] for value in self.arguments.values())
        return [item for items in values for item in items if isinstance(item, Assessment)]

    def outcome(self, study_seed: int, text: str) -> "Outcome[Result]":
        """Results always pass through their text, so a fresh one and a resumed one are the same."""
        saved = restore_codes(json.loads(text, object_hook=_unpack))
        return Outcome(self.name, self.seed(study_seed), saved.get("result"), saved.get("error"))


@dataclass(frozen=True)
class Outcome[Result]:
    """A job's `result`, or else the `error` that it ended in."""

    name: str
    seed: int
    result: Result | None = None
    error: str | None = None


@cache
def releases() -> dict[str, str]:
    """Those that the draws depend on."""
    return {name: version(name) for name in ("lbamodel", "pymc", "nutpie")}


def execute(job: Job[object], seed: int, expected_releases: dict[str, str]) -> str:
    """Run a job, here and now. The text holds {"result": ...} or {"error": ...}."""
    if releases() != expected_releases:
        return failure(f"the worker has {releases()}, and the study needs {expected_releases}")
    try:
        with _ONE_AT_A_TIME:
            saved = {"result": job.function(seed=seed, **job.arguments)}
        list_codes(saved)
        return json.dumps(saved, default=_pack)
    except Exception as error:
        return failure(f"{type(error).__name__}: {error}")


def failure(reason: str) -> str:
    return json.dumps({"error": reason})


def _pack(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    if not isinstance(value, np.ndarray):
        raise TypeError(f"a result cannot hold a {type(value).__name__}")
    buffer = io.BytesIO()
    np.save(buffer, value, allow_pickle=False)
    return {"__array__": base64.b64encode(buffer.getvalue()).decode()}


def _unpack(entry: dict[str, Any]) -> Any:
    if "__array__" in entry:
        return np.load(io.BytesIO(base64.b64decode(entry["__array__"])), allow_pickle=False)
    return entry


def _identify(value: Any) -> Any:
    return _sha256(value) if isinstance(value, Assessment | SurveyAssessment) else _pack(value)


@lru_cache(maxsize=64)
def _sha256(assessment: Assessment | SurveyAssessment) -> str:
    """Many jobs share an assessment, and describing it takes a while."""
    return assessment.sha256
