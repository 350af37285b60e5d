"""The assessments that lead from one to another, each with one more edit than the one before."""

import hashlib
import json
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from lbamodel.assessment.assessment import Assessment
from lbamodel.studies.bridge.changes import AnyAssessment
from lbamodel.studies.bridge.edits import edits_between
from lbamodel.studies.bridge.mixing import Edit, Kind, Mixer
from lbamodel.studies.bridge.steps import AnyFit
from lbamodel.studies.bridge.vocabulary import Topic

# What `Assessment.describe` has only because of [advice].
_OF_ADVICE = ("windows", "females_per_male", "earlier_mmb")


@dataclass(frozen=True)
class Stage:
    """A step before it is fitted. `words` name it within a sentence."""

    words: str
    kind: Kind
    assessment: AnyAssessment
    needs: list[str] = field(default_factory=list)  # later edits, without which it is no assessment
    fit: AnyFit | None = None  # where it must be this very fit


def stages_between(before: AnyAssessment, after: AnyAssessment) -> list[Stage]:
    """The last is `after`. An edit that changes nothing gets no stage."""
    edits = edits_between(before, after)
    mixer, made, stages = Mixer(before, after, edits), list[Edit](), list[Stage]()
    while waiting := [edit for edit in edits if edit not in made]:
        edit, current = waiting[0], stages[-1].assessment if stages else before
        made.append(edit)
        of_model = [other for other in waiting[1:] if other.kind == Kind.MODEL]
        if edit.kind == Kind.MODEL and all(other.idle for other in of_model):
            made += of_model  # they would only add a fit's worth of Monte Carlo error
        needed, assessment = _with_what_it_needs(mixer, made, [other for other in edits if other not in made])
        made += needed
        if identity(assessment) != identity(current):
            words = Topic.UNUSED.value if edit.idle else edit.words
            stages.append(Stage(words, edit.kind, assessment, [other.words for other in needed]))
    if identity(stages[-1].assessment if stages else before) != identity(after):
        stages.append(Stage("other inputs", Kind.REVISED_DATA, after))
    return stages


def _with_what_it_needs(
    mixer: Mixer, made: list[Edit], waiting: list[Edit]
) -> tuple[list[Edit], AnyAssessment]:
    """The waiting edits that must be made too: none, or the first that is enough, or a set with none to spare."""

    def attempt(needed: list[Edit]) -> AnyAssessment | None:
        try:
            return mixer.assessment([*made, *needed])
        except (ValueError, KeyError):  # an InputError is a ValueError
            return None

    for needed in ([], *([edit] for edit in waiting)):
        if assessment := attempt(needed):
            return needed, assessment
    needed, found = waiting, mixer.assessment([*made, *waiting])
    while True:
        count = len(needed)
        for spare in reversed(needed):
            fewer = [edit for edit in needed if edit is not spare]
            if assessment := attempt(fewer):
                needed, found = fewer, assessment
        if len(needed) == count:
            return needed, found


def identity(assessment: AnyAssessment) -> str:
    """Equal for two assessments that give the same results, whatever they are called."""
    return _hashes(assessment)[0]


def draws_identity(assessment: AnyAssessment) -> str:
    """Equal for two that differ only in [advice]. In a survey-only assessment that table bears on the draws."""
    return _hashes(assessment)[1]


@lru_cache(maxsize=64)
def _hashes(assessment: AnyAssessment) -> tuple[str, str]:
    described = assessment.describe()
    del described["name"], described["settings"]["name"]
    if not isinstance(assessment, Assessment):
        return _sha256(described), _sha256(described)
    described["settings"]["advice"].pop("state_tac", None)  # it moves no OFL
    whole = _sha256([described, assessment.is_peeled])
    del described["settings"]["advice"]
    return whole, _sha256({key: value for key, value in described.items() if key not in _OF_ADVICE})


def _sha256(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()
