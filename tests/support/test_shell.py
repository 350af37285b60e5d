"""A printed command, pasted into real shells."""

import json
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lbamodel.support.shell import shell_line, with_single_quotes

ECHO = "import json, sys; print(json.dumps(sys.argv[1:]))"
EVERYDAY = [
    "O'Neil(2)",
    "R&D",
    "Zoë Ng/fits",
    "fleets.*.lag=0.2",
    "2002-2004, 2008",
    "a={b = ['c']}",
    "@x",
    "-0.5",
]
ODD = ["my $HOME", "it`s O'Neil’s", "a “b”", 'name="a"', "R&D\\", "秋の籠", "a;b#c!"]
# Wine has a powershell that does nothing.
POWERSHELL = shutil.which("pwsh") or (None if "WINEPREFIX" in os.environ else shutil.which("powershell"))


def pasted(shell, line, folder):
    (folder / "echo.py").write_text(ECHO)
    if shell == "powershell":
        # With this, later versions pass arguments as 5.1 does.
        script = f"$PSNativeCommandArgumentPassing = 'Legacy'\n& '{sys.executable}' echo.py {line}"
        (folder / "line.ps1").write_text(script, "utf-8-sig")
        command = [POWERSHELL, "-NoProfile", "-ExecutionPolicy", "Bypass", "-File", "line.ps1"]
        return json.loads(subprocess.check_output(command, cwd=folder))
    return json.loads(subprocess.check_output(f'"{sys.executable}" echo.py {line}', shell=True, cwd=folder))


def line_on(platform, arguments):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "platform", platform)
        return shell_line(*arguments)


def test_the_system_s_shell_gives_back_the_same_arguments(tmp_path):
    arguments = EVERYDAY if sys.platform == "win32" else [*EVERYDAY, *ODD, ""]
    assert pasted("sh or cmd", shell_line(*arguments), tmp_path) == arguments


@pytest.mark.skipif(not POWERSHELL, reason="PowerShell is not installed")
def test_powershell_does_too(tmp_path):
    assert pasted("powershell", line_on("win32", EVERYDAY + ODD), tmp_path) == EVERYDAY + ODD


def test_an_everyday_command_is_the_same_on_every_system():
    assert line_on("win32", EVERYDAY) == line_on("linux", EVERYDAY)
    assert shell_line("lbamodel", "ofl", Path("M"), "--pstar", 0.4) == "lbamodel ofl M --pstar 0.4"


@pytest.mark.parametrize(
    ("argument", "written"),
    [
        (r"C:\fits\2025", r"C:\fits\2025"),
        ("O'Neil(2)", '"O\'Neil(2)"'),
        ("a,b", '"a,b"'),
        ("my fits\\", '"my fits\\\\"'),
        (r"\\server\c$\O'Neil", r"'\\server\c$\O''Neil'"),
        ('name="a"', r"""'name=\"a\"'"""),
    ],
)
def test_what_windows_gets(argument, written):
    assert line_on("win32", [argument]) == written


@given(st.lists(st.text("ab '\"\\é,\n", max_size=4), max_size=3))
def test_single_quotes_keep_a_setting_s_value(texts):
    written = with_single_quotes(json.dumps(texts, ensure_ascii=False))
    assert tomllib.loads(f"value = {written}")["value"] == texts
    assert '"' not in written or set("".join(texts)) & set("'\"\\\n")
