"""Likely mistakes with seasons, CPUE, growth data and maturity: each is named, with its place and a remedy."""

import json
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from every_feature import TERMINAL_MOLT, WITH_LAGS, write_every_feature

import lbamodel
from lbamodel.assessment.bundled import data_folder
from lbamodel.assessment.loading import vary

pytestmark = pytest.mark.slow

TOML, LENGTHS = "assessment.toml", "length_proportions"


def cells(table, where, **values):
    """An edit that sets some cells of the rows that the query picks, or deletes those rows."""

    def edit(folder):
        rows = pd.read_csv(folder / f"{table}.csv", dtype={"maturity": object})
        picked = rows.eval(where)
        assert picked.any()
        for column, value in values.items():
            rows[column] = rows.get(column, pd.Series(None, rows.index)).astype(object).mask(picked, value)
        (rows if values else rows[~picked]).to_csv(folder / f"{table}.csv", index=False)

    return edit


def text(file, old, new):
    def edit(folder):
        written = (folder / file).read_text()
        assert old in written
        (folder / file).write_text(written.replace(old, new))

    return edit


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    return write_every_feature(tmp_path_factory.mktemp("mistakes"))


@pytest.fixture
def load_with(written, tmp_path):
    """The stock of every feature, or a bundled one, after some edits and overrides."""

    def load(changes):
        source = next((data_folder() / it for it in changes if isinstance(it, str)), written)
        folder, overrides = shutil.copytree(source, tempfile.mkdtemp(dir=tmp_path), dirs_exist_ok=True), {}
        for change in changes:
            if callable(change):
                change(Path(folder))
            elif isinstance(change, dict):
                overrides |= change
        return lbamodel.load(folder, overrides=overrides)

    return load


CLOSED_IN_2003 = [
    cells("catch", "fleet == 'ice' and year == 2003", value=0),
    cells(LENGTHS, "source == 'ice' and year == 2003"),
]
BY_BIN_GROWTH = {"curves.steps": {"form": "by-bin"}, "sexes.female.growth": [{"curve": "steps"}]}
# What is changed; the file that is named, with a row unless it is --set; and words of the message or remedy.
REFUSED = [
    (CLOSED_IN_2003, "survey.csv", "ice was closed"),
    ([cells("survey", "survey == 'landed'", sex="female")], "survey.csv", "no female"),
    ([{"surveys.observed.part": "retained"}], f"{LENGTHS}.csv", "no female"),
    ([cells("tags", "fleet == 'landed'", sex="female")], "tags.csv", "no female"),
    (
        [cells("survey", "survey == 'landed' and year == 2004", unit="kg/pot")],
        "survey.csv",
        "share a catchability",
    ),
    ([cells("survey", "survey == 'dive'", unit="index")], "survey.csv", "counts or weighs"),
    (
        [
            cells("survey", "survey == 'dive'", timing="middle"),
            cells("survey", "timing == '1.5'", timing=None),
        ],
        "survey.csv",
        "timing",
    ),
    ([{"surveys.landed.as_biomass": True}], "--set", "relative"),
    ([WITH_LAGS, {"surveys.dive.timing": 0.4}], "--set", "no seasons"),
    (
        [
            cells("survey", "survey == 'net'", min_length_mm=80),
            cells("survey", "maturity == 'mature' and sex == 'female'", maturity="immature"),
        ],
        "survey.csv",
        "no immature females",
    ),
    (
        [cells(LENGTHS, "sex == 'female' and maturity == 'mature' and year == 2002", **{"60": 4})],
        f"{LENGTHS}.csv",
        "no mature females",
    ),
    (
        ["small-terminal-molt", cells(LENGTHS, "source == 'pot'", maturity="mature")],
        f"{LENGTHS}.csv",
        "only mature",
    ),
    (
        [
            cells(LENGTHS, "source == 'observed' and sex == 'female'", sex="both"),
            {
                "lengths.observed.sexes": ["male"],
                "lengths.pooled": {"source": "observed", "part": "survey", "sexes": ["both"]},
            },
        ],
        f"{LENGTHS}.csv",
        "counted twice",
    ),
    ([{"sexes.male.initial": "empty"}], "survey.csv", "empty"),
    ([{"sexes.female.initial": "empty"}], "catch.csv", "empty"),
    (
        ["small", {"extra_mortality.x": {"sexes": ["male"], "years": ["2004"], "maturity": "immature"}}],
        "--set",
        "terminal molt",
    ),
    (["small", {"extra_mortality.x": {"sexes": ["female"], "years": ["2004"]}}], "--set", "no females"),
    ([{"extra_mortality.*": {"form": "replace", "years": ["2003-2004"]}}], "--set", "also replaces"),
    ([{"sexes.male.immature.maturing": "pot"}], TOML, "already says"),
    ([{"advice.spawning_mm": 90}], "--set", "terminal molt"),
    ([{"population.size_measure": "carapace width"}], "--set", "'length' or 'width'"),
    ([{"curves.net.one_at_mm": 9.5}], "--set", "outside the bins"),
    ([{"curves.dive.one_at_mm": 150}], "--set", "outside the bins"),
    ([{"curves.net.bins": 9}], "--set", "6 bins"),
    ([{"curves.molting.free_bins": 6}], "--set", "6 bins"),
    ([{"parameters.net_2001_90": 0}], TOML, "is 0"),
    ([{"curves.line.within": "pot"}], "--set", "increment"),
    ([{"curves.line.one_at_mm": 90}], "--set", "increment"),
    ([BY_BIN_GROWTH, {"surveys.dive.selectivity.female": "steps"}], "--set", "increment"),
    ([{"parameters.line_slope": -0.2}], TOML, "mean increment"),
    ([cells("increments", "size_mm == 88 and year == 2002", increment_mm=-1.5)], "increments.csv", "above 0"),
    ([cells("increments", "size_mm == 88 and year == 2002", year=2002.5)], "increments.csv", "not a year"),
    ([cells("by_year", "year == 2003", handling=20)], "by_year.csv", "0 to 1"),
    ([cells("by_year", "year == 2003", summer_share=0.6)], "by_year.csv", "sum to"),
    ([text(TOML, "share = 0.3\n", "share = 30\n")], TOML, "0 to 1"),
    ([text(TOML, 'season = "winter"', 'season = "Winter"')], TOML, 'Did you mean "winter"'),
    ([{"seasons.sprung.share": 0.3}], "--set", 'Did you mean "spring"'),
    ([{"fleets.pot.lag": 0.3}], "--set", "Name its season"),
    ([cells("growth_matrix", "from_mm == 70 and to_mm == 80", females=70)], "growth_matrix.csv", "sum to 1"),
    ([cells("by_length_and_year", "year == 2004 and lower_mm == 80")], "by_length_and_year.csv", "every bin"),
    ([cells("tags", "year == 2004 and years_out == 3", release_mm=6.5)], "tags.csv", "in mm"),
    ([{"parameters.q_dive": {"same_as": "q_nett"}}], "--set", 'Did you mean "q_net"'),
    (["pibkc", cells("survey", "year > 0", unit="kg/tow")], "survey.csv", "relative index"),
    (["pibkc", cells("survey", "year > 0", maturity="immature")], "survey.csv", "mature males"),
]
WARNED = [
    ([{"sexes.female.mortality_from_mm": [110]}], "--set", "plus group"),
    ([cells("survey", "survey == 'landed'", unit="crabs")], TOML, "crabs/pot"),
    (
        [text("survey.csv", "maturity", "stage"), cells("survey", "stage == 'immature'")],
        "survey.csv",
        '"stage" is not used',
    ),
    ([cells("catch", "year > 0", maturity="mature")], "catch.csv", '"maturity" is not used'),
    ([text("increments.csv", "year", "yr")], "increments.csv", '"yr" is not used'),
    ([cells("increments", "size_mm == 88 and year == 2002", year=None)], "increments.csv", "no year"),
    ([cells("increments", "size_mm == 88 and year == 2002", cv=15)], "increments.csv", "percentage"),
    ([cells("tags", "year == 2004 and years_out == 3 and fleet == 'pot'", year=2040)], "tags.csv", "after"),
    ([{"increments.likelihood": "gamma"}], "--set", "SD"),
    (
        [cells("by_length_and_year", "year == 2004 and lower_mm == 80", yearly_kg=6.8)],
        "by_length_and_year.csv",
        "out of line",
    ),
    ([TERMINAL_MOLT, cells("by_length", "lower_mm == 80", immature_kg=4.9)], "by_length.csv", "out of line"),
    ([cells("by_year", "year == 2007", handling=0.04)], "by_year.csv", "far from"),
    ([{"variation.x": {"parameters": ["most_retained_60"], "years": ["2004"]}}], "--set", "above 1"),
]


def assert_named(problems, file, words):
    found = [it for it in problems if it.file == file and words in f"{it.message} {it.remedy}"]
    assert found, [str(it) for it in problems]
    assert found[0].remedy or ". " in found[0].message
    assert found[0].row or file == "--set" or "column" in found[0].message


@pytest.mark.parametrize(("changes", "file", "words"), REFUSED, ids=[it[2] for it in REFUSED])
def test_a_mistake_is_refused(load_with, changes, file, words):
    with pytest.raises(lbamodel.InputError) as caught:
        load_with(changes)
    assert_named(caught.value.problems, file, words)


@pytest.mark.parametrize(("changes", "file", "words"), WARNED, ids=[it[2] for it in WARNED])
def test_a_likely_slip_is_warned_of(load_with, changes, file, words):
    assert_named(load_with(changes).warnings, file, words)


def test_a_season_is_named_at_its_own_row(load_with, written):
    row = (written / TOML).read_text().splitlines().index("share = 0.3") + 1
    for wrong in ("share = 30", "share = true"):
        with pytest.raises(lbamodel.InputError) as caught:
            load_with([text(TOML, "share = 0.3\n", f"{wrong}\n")])
        assert caught.value.problems[0].row == row


def test_a_season_can_be_set_by_name_even_with_a_dot(load_with, tmp_path):
    shares = {'seasons."St. Paul".share': 0.2, "seasons.pulse.share": 0.1}
    changed = load_with([text(TOML, '"spring"', '"St. Paul"'), shares])
    changed.save(tmp_path / "saved")
    for each in (changed, lbamodel.load(tmp_path / "saved")):
        assert [each.seasons.shares[name][0] for name in ("pulse", "St. Paul")] == [0.1, 0.2]


def by_name(assessment):
    return {parameter.name: parameter for parameter in assessment.parameters}


def test_curves_end_at_the_plus_group_of_their_crabs(load_with):
    short = {"curves.own": {"form": "given", "column": "own"}, "surveys.dive.selectivity.female": "own"}
    assessment = load_with([BY_BIN_GROWTH, short, cells("by_length", "lower_mm < 110", own=0.5)])
    steps = [by_name(assessment)[f"steps_{edge}"] for edge in (100, 110)]
    assert (steps[0].start, steps[1].prior, steps[1].same_as) == (15, None, "steps_100")
    assert (assessment.given_curves["own"] == 0.5).all()


def test_a_matrix_needs_no_scale_of_growth(every_feature):
    given = vary(every_feature, overrides={"sexes.female.growth": [{"matrix": "females"}]})
    assert [by_name(given)[f"growth_scale_{sex}"].prior is None for sex in given.sexes] == [False, True]


def test_recruits_mean_size_can_be_shared_or_set_by_a_pattern(every_feature):
    shared = {
        "parameters.recruit_mean_male": None,
        "parameters.recruit_mean_*": {"same_as": "recruit_mean_male"},
    }
    female = by_name(vary(every_feature, overrides=shared))["recruit_mean_female"]
    assert (female.same_as, female.start) == ("recruit_mean_male", 75)


def test_immature_crabs_that_always_molt_join_the_new_shells(load_with):
    def split_the_mature(folder):
        rows = pd.read_csv(folder / f"{LENGTHS}.csv")
        mature = rows[rows.maturity == "mature"]
        rows = pd.concat([rows.drop(mature.index), mature.assign(shell="new"), mature.assign(shell="old")])
        rows.to_csv(folder / f"{LENGTHS}.csv", index=False)

    joined = {"lengths.trawl": {"maturities": ["all"], "shell_years": "all"}}
    first = load_with(["small-terminal-molt", split_the_mature, joined]).lengths[0].proportions
    assert list(first) == [("male", "new"), ("male", "old")]
    np.testing.assert_allclose(
        471 * (first["male", "new"] - first["male", "old"]), [3, 0, 2, 0, 0, 2, 2, 0], atol=1e-9
    )


def test_sound_rows_of_the_new_kinds_get_no_warning(load_with):
    new_gear = {"surveys.later": {"fleet": "autumn_pot"}}
    closed = [
        cells("catch", "year == 2020 and fleet == 'autumn_pot'", value=0),
        cells("survey", "year == 2020"),
        cells(LENGTHS, "year == 2020"),
        {"fleets.autumn_pot.closed": ["2020"]},
    ]
    assert not load_with(
        ["small-seasons", cells("survey", "year > 2011", survey="later"), new_gear, *closed]
    ).warnings
    assert not load_with(["small-terminal-molt"]).warnings
    immature_only = cells("survey", "year > 0", maturity="immature", value=1000)
    assert not load_with(["small-terminal-molt", immature_only]).warnings


def test_an_index_in_crabs_per_pot_gets_a_wide_prior(call, tmp_path):
    folder = shutil.copytree(data_folder() / "small", tmp_path / "cpue")
    cells("survey", "year > 0", unit="crabs/pot")(folder)
    written = (folder / TOML).read_text().splitlines()
    (folder / TOML).write_text("\n".join(line for line in written if not line.startswith("q_")))
    status, out, _ = call("check", folder, "--json")
    assert status == 0 and "LogNormal(median 1e-05, 10)" in json.dumps(json.loads(out))
    assert [it.value for it in lbamodel.load(folder).surveys] == pd.read_csv(folder / "survey.csv")[
        "value"
    ].tolist()
