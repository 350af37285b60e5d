"""Each command that the manual gives, or that a message suggests, means the same in PowerShell 5.1 as in sh."""

import ast
import json
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("benchmarks/*.md")]
PROGRAM = re.compile(
    r"(\w+=\S+ )*(lbamodel|uv|pip|python|py|dask|git|cd|export|source|Rscript|\.ci/\w+)( |$)"
)
FLAG = re.compile(r"(^|[ (])--[a-z]")
# Outside double quotes. A * is left to lbamodel only in a path, and sh would match it against files elsewhere.
BARE = {
    r"&&|\|\|": "PowerShell 5.1 has no && or ||: give each command a line",
    r"\\": "only sh continues a line or escapes with a backslash: write one line, and / in paths",
    r"^\w+=|^(export|source) ": "only sh sets a variable this way",
    r"[<>]": "PowerShell has no <, and its > writes UTF-16",
    r"[,;(){}\[\]&$`']|(^| )@": "put this argument in double quotes",
    r"[*?]\S*=|=\S*[*?]": "put a setting with a wildcard in double quotes",
    r"(^| )-[a-zA-Z]\S*[.:]": "PowerShell splits this argument",
    r"(^| )~": "only lbamodel itself expands ~ for PowerShell",
    r'"': "a double quote inside an argument is lost: use single quotes inside double ones",
}


def faults(command):
    found = ["a shell acts on $ and ` even in double quotes"] if re.search(r"[$`]", command) else []
    bare = re.sub(r'(?<![^ =])"[^"]*"(?![^ ])', "QUOTED", command)
    return found + [fault for pattern, fault in BARE.items() if re.search(pattern, bare)]


def commands_of(page):
    """Every line of a shell block, and whatever else is set as code and starts with a program or has a flag."""
    for kind, block in re.findall(r"^```(\w*)\n(.*?)^```", page, re.DOTALL | re.MULTILINE):
        if kind in ("", "sh", "bash", "shell", "console", "powershell"):
            yield from (line.partition(" #")[0].strip() for line in block.splitlines() if line)
    prose = re.sub(r"^```.*?^```", "", page, flags=re.DOTALL | re.MULTILINE)
    for code in [*re.findall(r"^ {4,}(\S.*)", prose, re.MULTILINE), *re.findall(r"`([^`\n]+)`", prose)]:
        if PROGRAM.match(code) or FLAG.search(code):
            yield code.partition(" #")[0].strip()


def manual_commands():
    pages = {path.relative_to(ROOT).as_posix(): path.read_text("utf-8") for path in PAGES}
    for path in ROOT.glob("docs/*.ipynb"):
        cells = json.loads(path.read_bytes())["cells"]
        pages[path.name] = "\n".join(
            "".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown"
        )
    return [(name, command) for name, page in pages.items() for command in commands_of(page)]


@pytest.mark.parametrize(
    "command",
    [
        *("pip install uv && uv sync", "lbamodel fit \\", "LBAMODEL_CACHE=x lbamodel fit", "export A=1"),
        *(
            "lbamodel fit --set 'name=\"a\"'",
            'lbamodel fit --set "name=\\"a\\""',
            "lbamodel check --set checked={}",
        ),
        *(
            "lbamodel compare A B --weights 3,1",
            "lbamodel fit --set fleets.*.lag=0",
            'lbamodel fit "$HOME/a"',
        ),
        *("lbamodel fit --json > a.json", "pip install .[cluster]", "python -Wignore:a b.py"),
    ],
)
def test_a_command_for_one_shell_only_is_noticed(command):
    for page in (f"```sh\n{command}\n```\n", f"Run:\n\n    {command}\n", f"Run `{command}` first."):
        assert [bool(faults(found)) for found in commands_of(page)] == [True]


def test_the_manual_s_commands_suit_both_shells():
    commands = manual_commands()
    assert len(commands) > 100
    assert [(page, command, faults(command)) for page, command in commands if faults(command)] == []


@pytest.mark.skipif(not shutil.which("pwsh"), reason="PowerShell is not installed")
def test_powershell_itself_splits_them_as_sh_does(tmp_path):
    commands = sorted({command for _, command in manual_commands()})
    # One process takes them all, with a word between them. Legacy is the way of 5.1.
    line = " NEXT ".join(commands)
    script = f"$PSNativeCommandArgumentPassing = 'Legacy'\n& '{sys.executable}' echo.py {line}"
    (tmp_path / "all.ps1").write_text(script, "utf-8-sig")
    (tmp_path / "echo.py").write_text("import json, sys; print(json.dumps(sys.argv[1:]))")
    printed = subprocess.check_output(["pwsh", "-NoProfile", "-File", "all.ps1"], cwd=tmp_path)
    assert json.loads(printed) == shlex.split(line)


def suggestions_in(source):
    """Each flag with its value, in the package's text. X stands for what is filled in."""
    for node in ast.walk(ast.parse(source if re.search("--[a-z]", source) else "")):
        if isinstance(node, ast.JoinedStr):
            text = "".join(part.value if isinstance(part, ast.Constant) else "X" for part in node.values)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            text = node.value
        else:
            continue
        yield from re.findall(r"""--[a-z][a-z-]* (?:"[^"]*"|'[^']*'|\w[^ `\n]*[\w}\]*])""", text)


def test_the_flags_that_messages_suggest_suit_both_shells():
    found = {
        flag for path in ROOT.glob("lbamodel/**/*.py") for flag in suggestions_in(path.read_text("utf-8"))
    }
    assert '--set "fleets.*.pooled_f=true"' in found
    assert {flag: faults(flag) for flag in found if faults(flag)} == {}
