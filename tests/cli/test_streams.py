"""What a command prints to: a pipe that closes, a narrow encoding, and a console that knows no escape codes."""

import errno
import io
import os
import subprocess
import sys

import pytest

import lbamodel
from lbamodel.cli import common, main, study_options


class Closed(io.StringIO):
    def __init__(self, number):
        super().__init__()
        self.number = number

    def write(self, text):
        raise OSError(self.number, os.strerror(self.number))

    def flush(self):
        self.write("")

    def close(self):
        pass


def status_with(monkeypatch, stream, *arguments):
    with monkeypatch.context() as patch, pytest.raises(SystemExit) as stop:
        patch.setattr(sys, "stdout", stream)
        patch.setattr(sys, "stderr", stream)
        main([str(argument) for argument in arguments])
    return stop.value.code


@pytest.mark.parametrize("number", [errno.EPIPE, errno.EINVAL], ids=["Linux", "Windows"])
@pytest.mark.parametrize(
    ("line", "status"),
    [("--help", 0), ("check small", 0), ("check small --json", 0), ("check absent --json", 2), ("fit -x", 2)],
)
def test_a_closed_pipe_changes_no_exit_status(monkeypatch, number, line, status):
    assert status_with(monkeypatch, Closed(number), *line.split()) == status


@pytest.mark.slow
def test_a_fit_is_saved_though_nobody_reads_its_progress_or_its_advice(monkeypatch, tmp_path):
    arguments = ["fit", "pibkc", "--draws", 100, "--no-report", "--out", tmp_path / "fit"]
    assert status_with(monkeypatch, Closed(errno.EINVAL), *arguments) in (0, 3)
    assert lbamodel.open_fit(tmp_path / "fit").summary["quantities"]["ofl_t"]["median"] > 0


def test_a_real_pipe_that_closes_leaves_no_complaint():
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "lbamodel", "check", "small", "--json"]
    done = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE, text=True)
    os.close(writing)
    assert (done.returncode, done.stderr) == (0, "")


def test_output_that_a_full_disk_loses_is_no_success(monkeypatch):
    with pytest.raises(OSError, match=os.strerror(errno.ENOSPC)):
        status_with(monkeypatch, Closed(errno.ENOSPC), "check", "small", "--json")


def test_a_program_with_no_console_has_no_streams(monkeypatch, tmp_path):
    assert status_with(monkeypatch, None, "init", tmp_path) == 0


def test_a_letter_that_windows_pipes_lack_becomes_a_question_mark(monkeypatch):
    stream = io.TextIOWrapper(io.BytesIO(), encoding="cp1252")
    assert status_with(monkeypatch, stream, "check", "small", "--set", "name=Zoë's 蟹") == 0
    assert stream.buffer.getvalue().startswith(b"Zo\xeb's ?: the inputs")


class OldConsole(io.StringIO):
    """It has 80 columns, and obeys only the carriage return and the newline."""

    def isatty(self):
        return True

    def screen(self):
        rows, column = [[]], 0
        for letter in self.getvalue():
            if letter == "\n" or column == 80:
                rows.append([])
                column = 0
            if letter == "\r":
                column = 0
            elif letter != "\n":
                rows[-1][column : column + 1] = letter
                column += 1
        return ["".join(row).rstrip() for row in rows]


def test_each_line_of_progress_rubs_out_the_last(monkeypatch):
    monkeypatch.setattr(sys, "stderr", console := OldConsole())
    progress = common.ShownProgress()
    progress.begin("Sampling", 10)
    progress.update(5)
    assert console.screen() == ["Sampling: ##########.......... 50%"]
    progress.note("A note.")
    progress.update(6)
    progress.end(2.0)
    progress.note("Another.")
    assert console.screen()[1:] == ["A note.", "Sampling: done in 2.0 s", "Another.", ""]


def test_a_line_that_is_wider_than_the_console_does_not_fill_it(monkeypatch):
    monkeypatch.setattr(sys, "stderr", console := OldConsole())
    progress = study_options.StudyProgress()
    progress.begin("Fitting the peels of an area that has a long name", 9)
    for done in range(9):
        progress.update(done)
    (line,) = console.screen()
    assert "8 of 9 done" in line
