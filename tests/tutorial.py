"""Follows docs/tutorial.md as it is written.

As a script it runs each command in a process of its own, as a user would: python tests/tutorial.py NEW_FOLDER
"""

import argparse
import contextlib
import itertools
import json
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import docx

TUTORIAL = (Path(__file__).parents[1] / "docs/tutorial.md").read_text("utf-8")
SHELLS = {"sh": ["sh", "-c"], "powershell": ["powershell", "-NoProfile", "-Command"]}
# What no user should be shown: a traceback, a library's warning, an escape code, and advice to install a compiler.
NOISE = re.compile(r"Traceback|\w+Warning|WARNING|\x1b|g\+\+")


def write_in_word(file):
    document = docx.Document(file)
    (sentence,) = re.findall(r"`(We recommend .*)`", TUTORIAL)
    next(each for each in document.paragraphs if "the recommended buffer" in each.text).text = sentence
    document.tables[0].cell(2, 1).paragraphs[0].text = "Level 2"
    document.save(file)


def commands():
    """Yield each command for the caller to run, and do the steps between them in the working folder."""
    for before, kind, block in re.findall(r"([^\n]*)\n\n```(\w+)\n(.*?)```", TUTORIAL, re.DOTALL):
        if kind in ("text", "toml"):
            with open(re.findall("`(.*?)`", before)[-1], "a", encoding="utf-8") as file:
                file.write(block)
            continue
        if before.startswith("Save it"):
            shutil.copytree("chapter", "first")
            write_in_word("chapter/template.docx")
        yield from block.splitlines()


def run(line, shell):
    print(f"> {line}", flush=True)
    command = [*SHELLS[shell], line] if shell else [sys.executable, "-m", *shlex.split(line)]
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, timeout=1800)
    if done.returncode or NOISE.search(done.stdout):
        sys.exit(f"{done.stdout}\nThat command ended with status {done.returncode}, and printed the above.")


def check_chapter():
    abc_t = json.loads(Path("fits/2012/summary.json").read_bytes())["abc"]["abc_t"]
    paragraphs = [paragraph.text for paragraph in docx.Document("chapter/chapter.docx").paragraphs]
    assert f"We recommend an ABC of {abc_t:,.0f} t." in paragraphs
    assert json.loads(Path("chapter/summary.json").read_bytes())["gaps"] == []
    print(f"The chapter is whole, and recommends an ABC of {abc_t:,.0f} t.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--commands", type=int, help="Stop after this many.")
    parser.add_argument("--shell", choices=SHELLS, help="Give each line to this shell.")
    asked = parser.parse_args()
    asked.folder.mkdir()
    with contextlib.chdir(asked.folder):
        for line in itertools.islice(commands(), asked.commands):
            run(line, asked.shell)
        if asked.commands is None:
            check_chapter()
