"""import-state-lba: the readers, the bridge at the State's estimates, and the traps."""

import shutil

import numpy as np
import pandas as pd
import pytest
import small_state_lba as made_up
from hypothesis import given, settings
from hypothesis import strategies as st

import lbamodel
from lbamodel.diagnostics.state_bridge.state_model import StateModel
from lbamodel.state_lba.conversion import account_of
from lbamodel.state_lba.run import read_run
from lbamodel.state_lba.tables import tables_of
from lbamodel.support.problems import InputError, code_of

FILES = ["PARAMN.DAT", "PARAMF.DAT", "NM.DAT", "NMF.DAT", "survey.dat", "surveyf.dat", "CATCH.DAT"]
FILES += ["paramn.out", "paramf.out", "pop.out", "popf.out"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return made_up.write_state_lba(tmp_path_factory.mktemp("state") / "run")


@pytest.fixture(scope="module")
def imported(folder):
    return lbamodel.import_state_lba(folder)


@pytest.fixture
def copy(folder, tmp_path):
    return shutil.copytree(folder, tmp_path / "run")


def edit_row(path, row, change):
    """`change` takes the row's values as words, and gives the rows to put in its place."""
    rows = path.read_text().splitlines()
    rows[row - 1 : row] = [
        " ".join(map(str, words)) for words in change(rows[row - 1].replace(",", " ").split())
    ]
    path.write_text("\n".join(rows) + "\n")


def setting(column, value):
    return lambda words: [[*words[:column], value, *words[column:][1:]]]


def traps(run):
    return {code_of(trap): trap for trap in account_of(read_run(run)).traps}


def test_the_bridge_matches_a_plain_version_of_the_states_equations(imported):
    bridge = imported.summary["bridge"]
    assert bridge["agrees"] and bridge["warning"] is None and bridge["cells_compared"] > 300
    assert max(bridge["cell_max_error"].values()) < 5e-4 and bridge["esb_max_error"] < 1e-4
    for objective in bridge["objectives"].values():
        assert objective["here"] == pytest.approx(objective["state"], abs=0.002)


def test_each_quirk_of_the_dynamics_is_needed_for_that_and_has_its_size(imported):
    sizes = {quirk["code"]: quirk for quirk in imported.summary["bridge"]["quirks"]}
    assert sizes["first-bin-females-vanish"]["last_mature_females_change"] > 0.005
    assert sizes["first-bin-old-shells-escape"]["largest_cell_change"] < -0.005
    assert sizes["negative-survivors"]["largest_cell_change"] > 0.005
    assert abs(sizes["copied-harvest-rates"]["largest_cell_change"]) < 1e-3


def test_only_the_traps_that_these_files_have_are_listed(imported):
    found = {
        row["code"]: row["message"] for row in imported.summary["warning_codes"] if row["key"] == "traps"
    }
    assert set(found) == {"fit-stops-early", "bycatch-columns", "negative-survivors"}
    assert "of males of 140 mm in 1994." in found["negative-survivors"]


def test_it_saves_an_ordinary_assessment(imported, tmp_path):
    stock = lbamodel.load(imported.save(tmp_path / "stock"))
    assert stock.sha256 == imported.assessment.sha256
    assert stock.season == "2001/02" and stock.settings.advice.is_state_model
    assert made_up.NO_SURVEY not in {record.year for record in stock.survey_numbers}
    males, _ = made_up.sexes(np.random.default_rng(4))
    np.testing.assert_allclose(stock.survey_numbers[0].crabs["old"][2:], 1000 * males.first[1])
    assert "# Traps in the State's files:" in (tmp_path / "stock" / "assessment.toml").read_text()


def test_next_year_needs_only_rows(imported, tmp_path):
    stock = imported.save(tmp_path / "stock")
    for name, last in (("survey_numbers", 2001), ("removals", 2000)):
        table = pd.read_csv(stock / f"{name}.csv")
        pd.concat([table, table[table["year"] == last].assign(year=last + 1)]).to_csv(
            stock / f"{name}.csv", index=False
        )
    assert lbamodel.load(stock).season == "2002/03"


def test_names_may_be_in_any_case_and_files_as_windows_saves_them(folder, copy):
    for path in list(copy.iterdir()):
        path.with_name(path.name.swapcase()).write_bytes(
            path.read_text().replace("\n", "\r\n\r\n").encode("utf-16")
        )
        path.unlink()
    for ours, theirs in zip(
        tables_of(read_run(copy)).values(), tables_of(read_run(folder)).values(), strict=True
    ):
        pd.testing.assert_frame_equal(ours, theirs)


@pytest.mark.parametrize("name", FILES)
@settings(max_examples=6)
@given(place=st.floats(0, 0.999), damage=st.sampled_from(["short", "long", "word", "lost", "twice"]))
def test_a_damaged_or_shifted_file_is_refused_at_or_after_its_row(
    folder, tmp_path_factory, name, place, damage
):
    run = shutil.copytree(folder, tmp_path_factory.mktemp("damaged") / "run")
    rows = len((run / name).read_text().splitlines())
    row = 1 + int(
        place * (rows - 3 if name.startswith("param") else rows)
    )  # the last three are a free-form log
    changes = {
        "short": lambda words: [words[:-1]],
        "long": lambda words: [[*words, 1]],
        "word": setting(0, "1O5"),
        "lost": lambda words: [],
        "twice": lambda words: [words, words],
    }
    edit_row(run / name, row, changes[damage])
    with pytest.raises(InputError) as refusal:
        read_run(run)
    (problem,) = refusal.value.problems
    assert problem.file == name and problem.row >= row - 1
    assert problem.row == row or damage in ("lost", "twice", "short")


@pytest.mark.parametrize(
    ("name", "row", "change", "words"),
    [
        ("survey.dat", 5, setting(3, -999), "value 4 of the new shells (row 3 of 8) is -999"),
        ("survey.dat", 2, setting(3, 3), "should rise from 1"),
        ("NM.DAT", 7, setting(0, 1998), "the year is 1998, and should be 1988"),
        ("NM.DAT", 35, setting(0, 1.2), "the multiplier of M at 110 mm is 1.2"),
        ("NMF.DAT", 2, setting(0, 0.3), "handling mortality is not that of NM.DAT"),
        ("PARAMN.DAT", 13, setting(0, 500), "the survey's selectivity"),
        ("PARAMF.DAT", 1, setting(4, 101), "recruits' mean length|do not line up"),
    ],
)
def test_a_value_that_cannot_be_right_is_refused(copy, name, row, change, words):
    edit_row(copy / name, row, change)
    with pytest.raises(InputError) as refusal:
        read_run(copy)
    (problem,) = refusal.value.problems
    assert (problem.file, problem.row) == (name, row) and any(
        each in problem.message for each in words.split("|")
    )


def test_a_missing_input_is_named_and_a_missing_output_only_leaves_out_the_bridge(copy):
    (copy / "popf.out").unlink()
    summary = lbamodel.import_state_lba(copy).summary
    assert summary["bridge"] is None and summary["agreement"] == [
        "Not compared, since the folder lacks popf.out."
    ]
    for name in ("weights.csv", "CATCH.DAT"):
        (copy / name).unlink()
        with pytest.raises(InputError, match=f"{name}: is not in"):
            lbamodel.import_state_lba(copy)


def test_an_input_that_was_changed_after_the_run_breaks_the_bridge(copy):
    edit_row(copy / "CATCH.DAT", 8, setting(12, 900))
    bridge = lbamodel.import_state_lba(copy).summary["bridge"]
    assert not bridge["agrees"] and "new-shell males of 145 mm in 1999" in bridge["warning"]


def test_planted_traps_are_found(copy):
    edit_row(copy / "PARAMF.DAT", 27, setting(1, 10))
    edit_row(copy / "surveyf.dat", 15, setting(2, 0.5))
    edit_row(copy / "surveyf.dat", 16, setting(1, 0.9))
    for name, rows in (("CATCH.DAT", range(1, 17)), ("surveyf.dat", range(9, 15))):
        for row in rows:
            edit_row(copy / name, row, setting(9, 0))
    summary = np.loadtxt(copy / "sim01.csv", skiprows=3)[:, [1, 3, 4, 5, 6, 7]]
    summary[:, [0, 4]] = np.roll(summary[:, [0, 4]], -1, axis=0)
    np.savetxt(copy / "rk01freq.out", np.c_[0.95 * summary, 1.05 * summary])
    found = traps(copy)
    assert "row 27: the lower bound on the female recruits of 2001 is 10" in found["bound-lowered"]
    assert "the lags of 1988" in found["lags-differ"] and "(in 1987)" in found["stale-harvest-rates"]
    assert (
        "removed in 1995." in found["no-removals"]
        and "a row lower they miss 0" in found["limits-a-row-early"]
    )
    assert "no survey in 1999" in found["bootstrap-missing-survey"]


def objectives_at_our_mode(run, imported):
    """The mode of the scenario, from lbamodel's own start and with none of the quirks of the dynamics."""
    from lbamodel.assessment.loading import vary
    from lbamodel.diagnostics.state_bridge.quirks import Quirk
    from lbamodel.studies.profiles.modes import search

    mode = search(vary(imported.assessment, scenario="least-squares"))
    model = StateModel(read_run(run), imported.assessment, [Quirk.COPIED_HARVEST_RATES])
    assert mode.mode.found
    return model.at(mode.draws.values[0]).objectives, model.at(
        model.minimum_from(mode.draws.values[0])
    ).objectives


@pytest.mark.slow
def test_the_mode_of_the_scenario_is_the_least_squares_fit(folder, imported):
    at_mode, least = objectives_at_our_mode(folder, imported)
    # A mode is found on the logit of each flat prior, which pulls a little on what these few years hardly settle.
    assert all(0 <= at_mode[sex] - least[sex] < 1 for sex in least)


@pytest.mark.slow
def test_the_states_run_of_2022(peers):
    """The minima and the sizes are those that an independent NumPy version found."""
    imported = lbamodel.import_state_lba(peers / "state-lba")
    bridge, objectives = imported.summary["bridge"], imported.summary["bridge"]["objectives"]
    assert bridge["agrees"] and max(bridge["cell_max_error"].values()) < 0.005
    assert [objectives[sex]["here"] for sex in objectives] == pytest.approx([3191.09, 1031.78], abs=0.1)
    nearest = [objectives[sex]["nearest_minimum"] for sex in objectives]
    assert nearest == pytest.approx([3151.4, 1023.1], abs=0.3)
    at_mode, least = objectives_at_our_mode(peers / "state-lba", imported)
    assert (
        at_mode == pytest.approx(least, abs=0.1) and at_mode["male"] < 3151.4 and at_mode["female"] < 1023.1
    )
    assert bridge["quirks"][0]["last_mature_females_change"] == pytest.approx(0.01, abs=0.002)
    text = " ".join(imported.summary["traps"])
    assert all(
        words in text for words in ("18 in 2021, not 177", "SD of 0.43", "SD of 0.39", "removed in 2021")
    )
