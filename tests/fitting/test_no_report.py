"""A fit that stops at its advice, and the report that completes it."""

import json
import shutil

import pytest
import xarray as xr

import lbamodel


@pytest.fixture(scope="module")
def short(once, small):
    return once("no-report", lambda folder: lbamodel.fit(small, advice_only=True).save(folder, report=False))


def test_it_has_the_advice_and_other_commands_take_it(short, small_fit):
    summary = json.loads((short / "summary.json").read_text())
    assert {it.name for it in short.iterdir()} == {
        ".lbamodel-manifest",
        "inputs",
        "posterior.nc",
        "summary.json",
    }
    assert (
        summary["abc"] == small_fit.summary["abc"] and "determinations" in summary and "checks" not in summary
    )
    assert lbamodel.ofl(short).summary["abc"] == summary["abc"]
    assert lbamodel.project(short, years=2).summary["tier"] == summary["tier"]
    lbamodel.compare([short, small_fit])


def test_report_completes_it_to_the_default_fit(short, small_fit_folder, tmp_path):
    folder = shutil.copytree(short, tmp_path / "fit")
    lbamodel.report(folder)
    names = [{path.relative_to(it) for path in it.rglob("*")} for it in (folder, small_fit_folder)]
    assert names[0] == names[1]
    ours, whole = (lbamodel.open_fit(it) for it in (folder, small_fit_folder))
    assert ours.summary == whole.summary
    xr.testing.assert_identical(ours.idata, whole.idata)


@pytest.mark.slow
def test_the_command_prints_the_advice_and_says_what_is_left(small_folder, tmp_path, call):
    status, out, _ = call("fit", small_folder, "--mode-only", "--no-report", "--out", tmp_path / "fit")
    assert status == 0 and "OFL (t)" in out and "lbamodel report" in out
    assert not (tmp_path / "fit/report.html").exists()
