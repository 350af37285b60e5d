"""A folder that is too deep for its files, or is misnamed, is refused before the work and with the true reason."""

import errno
import io
import os
import shutil
import sys
from pathlib import Path

import pytest

import lbamodel
from lbamodel.reporting.page import Page
from lbamodel.support import long_paths
from lbamodel.support.folders import choose_folder, whole_folder

STUDIES = Path(__file__).parents[1] / "saved/studies-b4b9ccd"


@pytest.fixture
def fit(tmp_path):
    return shutil.copytree(STUDIES / "fit", tmp_path / "fit")


@pytest.fixture
def folder_of(tmp_path_factory, monkeypatch):
    """folder_of(n) has a path of n characters. As on Windows, no path may have 260, nor a folder's 248."""
    base = tmp_path_factory.mktemp("l").resolve()

    def limited(function, most):
        def within_limit(path, *arguments, **options):
            if not isinstance(path, int) and len(os.path.abspath(path)) > most and str(base) in str(path):
                raise FileNotFoundError(errno.ENOENT, "The system cannot find the path specified", str(path))
            return function(path, *arguments, **options)

        return within_limit

    def with_length(length):
        if length < len(str(base)) + 4:
            pytest.skip("the temporary folder is itself too deep")
        folder = base / ("d" * (length - len(str(base)) - 3)) / "x"
        folder.parent.mkdir(exist_ok=True)
        return folder

    for module, name, most in ((os, "mkdir", 247), (os, "open", 259), (io, "open", 259)):
        monkeypatch.setattr(module, name, limited(getattr(module, name), most))
    return with_length


@pytest.mark.parametrize(
    "line",
    [
        *("fit small", "retro small", "calibrate small", "sensitivity small", "selftest small", "spr snow"),
        *(
            "profile small --jitter 2",
            "evaluate snow",
            "evaluate FIT --assess full",
            "project FIT",
            "ofl FIT",
        ),
        *("compare FIT FIT", "history FIT", "safe FIT --complete"),
    ],
)
def test_every_command_refuses_before_it_starts(call, folder_of, fit, line):
    out = folder_of(215)
    arguments = [fit if word == "FIT" else word for word in line.split()]
    status, _, error = call(*arguments, "--out", out)
    assert status == 2 and error.startswith("Problem:") and "of 215 characters, is too long" in error
    assert "free space" not in error and not list(out.parent.iterdir())


def test_so_does_a_report_of_a_fit_that_was_moved(call, folder_of, monkeypatch):
    moved = shutil.copytree(STUDIES / "fit", folder_of(200))
    monkeypatch.setattr("lbamodel.reporting.rewrite.complete", lambda *_: pytest.fail("The work began."))
    status, _, error = call("report", moved)
    assert status == 2 and "is too long" in error


def test_and_a_chapter_that_has_room_for_itself_but_not_for_its_studies(call, folder_of, fit):
    out = folder_of(140)
    status, _, error = call("safe", fit, "--complete", "--out", out)
    assert status == 2 and "x-studies" in error and "is too long" in error and error.startswith("Problem:")


def test_the_length_that_is_advised_takes_the_longest_name_that_a_page_gives(folder_of):
    out = choose_folder(folder_of(140), "")
    with whole_folder(out) as draft:
        page = Page(draft, "")
        longest = [page._path("figures", "n" * 300, "svg") for _ in range(10)][-1]
        (draft / longest).write_bytes(b"")
    assert len(f"/{longest}") == long_paths.WITHIN_RESULTS and (out / longest).is_file()


def test_a_late_failure_has_the_true_reason_too(call, folder_of):
    status, _, error = call("init", folder_of(240))
    assert status == 2 and "is too long" in error


def test_a_name_that_no_system_allows(tmp_path):
    with pytest.raises(lbamodel.InputError, match="is too long"):
        choose_folder(tmp_path / ("n" * 300), "")


@pytest.mark.parametrize(("name", "part"), [("a?", "?"), ("fits/a|b/c", "|"), ("10:30", ":"), ("Aux", "Aux")])
def test_a_name_that_windows_does_not_allow(tmp_path, monkeypatch, name, part):
    monkeypatch.setattr(sys, "platform", "win32")
    with pytest.raises(lbamodel.InputError) as refusal:
        choose_folder(tmp_path / name, "")
    assert f"has {part} in its name" in str(refusal.value) and not list(tmp_path.iterdir())
    assert choose_folder(tmp_path / "auxiliary & co", "")
