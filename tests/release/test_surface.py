"""A program written against a release keeps working. Never rewrite a record in tests/saved/: add one."""

import json
from pathlib import Path

import public_surface
import pytest
from public_surface import missing, outline

RECORD = json.loads((Path(__file__).parents[1] / "saved/surface-2ae60c2.json").read_text("utf-8"))


def test_every_command_keeps_its_flags_and_their_defaults():
    assert missing(RECORD["flags"], public_surface.of_flags()) == []


def test_every_public_name_keeps_its_arguments_and_attributes():
    assert missing(RECORD["python"], public_surface.of_python()) == []


def test_every_command_is_on_record():
    assert {command.split()[0] for command in public_surface.COMMANDS} == set(RECORD["flags"])


@pytest.mark.slow
@pytest.mark.parametrize("command", public_surface.COMMANDS)
def test_a_command_keeps_its_keys_files_columns_and_variables(command, tmp_path):
    assert missing(RECORD[command], public_surface.of_command(command, tmp_path)) == []


def test_a_lost_or_retyped_key_is_noticed_and_a_new_one_is_not():
    recorded = outline({"rows": [{"a": 1}, {"b": {"c": "x"}}], "d": None})
    assert missing(recorded, outline({"rows": [{"a": 2.5, "b": {"c": "y"}, "new": 1}], "d": 3})) == []
    assert missing(recorded, outline({"rows": [{"a": "1", "b": {}}]})) == [
        "/rows/[]/a was 'number' and is 'text'",
        "/rows/[]/b/c is gone",
        "/d is gone",
    ]
