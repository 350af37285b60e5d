"""Every command's summary has a schema. tests/release/test_surface.py holds the released commands to theirs."""

import json
from pathlib import Path

import public_surface
import pytest
from jsonschema import Draft202012Validator
from summary_schemas import faults

from lbamodel.api.schemas import SUMMARIES, schema_text
from lbamodel.cli import COMMANDS

PUBLISHED = Path(__file__).parents[2] / "docs" / "summary.schema.json"
# Commands, and kinds of summary, that public_surface.COMMANDS does not run.
OTHER_RUNS = (
    "history pibkc --out OUT",
    "history LATER_FIT --out OUT",
    "check small-seasons",
    "check small-terminal-molt",
    "check bbrkc",
    "import-state-lba STATE_LBA --out OUT",
    "import-table TABLE --into STOCK",
)


def test_the_published_schema_is_current():
    published = json.loads(PUBLISHED.read_bytes())
    Draft202012Validator.check_schema(published)
    assert published == json.loads(schema_text()), "python -m lbamodel.api.schemas docs/summary.schema.json"


def test_every_command_has_a_schema_and_a_run_that_is_held_to_it():
    assert set(SUMMARIES) == set(COMMANDS)
    assert {run.split()[0] for run in (*public_surface.COMMANDS, *OTHER_RUNS)} == set(COMMANDS)


@pytest.mark.slow
@pytest.mark.parametrize("command", OTHER_RUNS)
def test_a_summary_meets_its_commands_schema(command, tmp_path):
    _, summary, _ = public_surface.run_command(command, tmp_path)
    assert faults(summary, command.split()[0]) == []


def test_a_key_that_is_lost_retyped_or_undescribed_fails_and_so_does_a_command_with_no_schema():
    summary = {"from": "small", "files": ["catch.csv"], "warning_codes": []}
    assert faults(summary, "init") == []
    for wrong in ({"from": "small"}, summary | {"files": [1]}, summary | {"folder": "a"}):
        assert faults(wrong, "init")
    assert faults(summary, "retro")
    assert "has no schema" in faults(summary, "forecast")[0]
