"""The type of each command's summary. `python -m lbamodel.api.schemas FILE` writes their JSON Schema."""

import json
import sys
from functools import reduce
from operator import or_
from pathlib import Path
from typing import Any, TypedDict

from pydantic import TypeAdapter
from pydantic.json_schema import GenerateJsonSchema

from lbamodel.agency.summary import TableImportSummary
from lbamodel.api.inputs import CheckSummary, InitSummary, SurveyCheckSummary
from lbamodel.gmacs.convert.summary import ImportSummary
from lbamodel.mse.evaluation import EvaluationSummary
from lbamodel.mse.full.summary import FullSummary
from lbamodel.mse.per_recruit import SprSummary
from lbamodel.reporting.safe.summary import SafeAreasSummary, SafeSummary
from lbamodel.results.summary import (
    FitSummary,
    OflSummary,
    ProjectSummary,
    StateProjectSummary,
    SurveyFitSummary,
    SurveyOflSummary,
    TotalOflSummary,
)
from lbamodel.state_lba.account import StateImportSummary
from lbamodel.studies.calibration.summary import CalibrateSummary
from lbamodel.studies.history.summary import HistorySummary
from lbamodel.studies.profiles.profile import ProfileSummary
from lbamodel.studies.retrospective.revisions import RetroSummary
from lbamodel.studies.retrospective.state_model import StateRetroSummary
from lbamodel.studies.scenarios.comparison import ComparisonSummary
from lbamodel.studies.self_test.scores import SelftestSummary
from lbamodel.support.problems import Problem


class Refusal(TypedDict):
    """What any command prints with --json after bad input."""

    problems: list[Problem]


# Where a command has several, what it was given decides among them.
SUMMARIES: dict[str, list[Any]] = {
    "init": [InitSummary],
    "import-gmacs": [ImportSummary],
    "import-state-lba": [StateImportSummary],
    "import-table": [TableImportSummary],
    "check": [CheckSummary, SurveyCheckSummary],
    "fit": [FitSummary, SurveyFitSummary],
    "report": [FitSummary, SurveyFitSummary],
    "ofl": [OflSummary, SurveyOflSummary, TotalOflSummary, CalibrateSummary],
    "project": [ProjectSummary, StateProjectSummary],
    "safe": [SafeSummary, SafeAreasSummary],
    "history": [HistorySummary],
    "retro": [RetroSummary, StateRetroSummary],
    "calibrate": [CalibrateSummary],
    "sensitivity": [ComparisonSummary],
    "compare": [ComparisonSummary],
    "profile": [ProfileSummary],
    "selftest": [SelftestSummary],
    "spr": [SprSummary],
    "evaluate": [EvaluationSummary, FullSummary],
}


def schema_text() -> str:
    kinds = [kind for of_command in SUMMARIES.values() for kind in of_command]
    schema = TypeAdapter(reduce(or_, [*kinds, Refusal])).json_schema(schema_generator=_Untitled)
    for command, of_command in SUMMARIES.items():
        schema["$defs"][command] = {"anyOf": [{"$ref": f"#/$defs/{kind.__name__}"} for kind in of_command]}
    heading = {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "The summary of each lbamodel command",
        "description": (
            "That of one command is under its name, as in #/$defs/retro. Later releases may add keys. "
            "A key that ends in _t is in tonnes, and a key's `units` apply to all the figures inside it."
        ),
    }
    return json.dumps(heading | schema, indent=1) + "\n"


class _Untitled(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: object) -> bool:
        """Pydantic's titles would only repeat the keys."""
        return False


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(schema_text(), encoding="utf-8", newline="\n")
