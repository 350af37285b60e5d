"""`check` names a slip in one cell by its file and row, and a true oddity can be marked as checked."""

import importlib.util
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from small_state_lba import write_state_lba

import lbamodel
from lbamodel.assessment.readers.tables import LAYOUTS

_spec = importlib.util.spec_from_file_location(
    "sweep", Path(__file__).parents[2] / "benchmarks/slip_sweep.py"
)
sweep = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(sweep)


@pytest.fixture
def copy(tmp_path):
    def copy_of(stock):
        if stock == "maturity":
            folder = sweep.copy_of("small-terminal-molt", tmp_path)
            rows = "".join(f"2010,trawl,male,{mm},{mm + 10},200,{mm / 200}\n" for mm in (80, 90, 100, 110))
            (folder / "maturity_data.csv").write_text(
                f"year,survey,sex,lower_mm,upper_mm,crabs_measured,share_mature\n{rows}"
            )
            return folder
        if stock != "state":
            return sweep.copy_of(stock, tmp_path)
        run = write_state_lba(tmp_path / "run")
        (run / "pop.out").unlink()  # so that no bridge is run
        return lbamodel.import_state_lba(run).save(tmp_path / stock)

    return copy_of


def slip(folder, file, old, new):
    """The row that was changed."""
    text = (folder / file).read_text()
    assert text.count(old) == 1
    (folder / file).write_text(text.replace(old, new))
    return text[: text.index(old)].count("\n") + 1


def append(path, text):
    path.write_text(path.read_text() + text)


def said(folder):
    try:
        return lbamodel.load(folder).warnings
    except lbamodel.InputError as error:
        return error.problems


@pytest.fixture
def survey_only(tmp_path):
    """Eight steady years: about 1,000 t of mature males, of which 80 t are landed."""
    (tmp_path / "assessment.toml").write_text(
        'kind = "survey-only"\nname = "Made-up stock"\n'
        "population = { natural_mortality = 0.2, fishery_lag = 0.25, mating_lag = 0.6 }\n"
        'fleets.pot.handling_mortality = 0.2\nadvice.survey_only.smoother = "raw"\n'
    )
    surveys = enumerate([910, 1040, 980, 870, 1100, 950, 1020, 990], 2015)
    (tmp_path / "survey.csv").write_text(
        "year,survey,sex,value,unit,cv\n" + "".join(f"{year},trawl,male,{t},t,0.25\n" for year, t in surveys)
    )
    seasons = (f"{y},pot,retained,male,80,t\n{y},pot,discarded,male,20,t\n" for y in range(2015, 2022))
    (tmp_path / "catch.csv").write_text("year,fleet,part,sex,value,unit\n" + "".join(seasons))
    assert said(tmp_path) == []
    return tmp_path


@pytest.mark.parametrize("stock", sweep.STOCKS)
def test_the_bundled_inputs_have_no_warning(copy, stock):
    assert lbamodel.load(copy(stock)).warnings == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("stock", "file", "old", "new", "words"),
    [
        ("small", "catch.csv", "2211.7", "22117", "2011 is about 11 times its neighbours"),
        ("small", "catch.csv", "2011,pot", "2101,pot", "2101 comes 91 years after the rest"),
        ("small", "catch.csv", "817.2", "0", "2009 is 0, unlike the years beside it"),
        ("small", "survey.csv", "10252.4,t,0.15", "10252.4,t,0.015", "the cv of trawl male in 2012"),
        ("small", "survey.csv", "10252.4", "", "2012 is blank"),
        ("small", "survey.csv", "2009,", "1009,", "1009 stands where 2009 is missing"),
        ("small", "by_length.csv", "1.6872", "1.16872", "kg at 120 mm is 1.16872, out of line"),
        ("small", "by_length.csv", "0.7406,15", "0.7406,51", "increment_mm at 90 mm is 51"),
        ("small", "by_length.csv", "130,", "310,", "no lengths have the bin 310"),
        ("small", "length_proportions.csv", "5,4,16,24", "5,4,160,24", "of the sample at 120 mm"),
        ("small", "survey.csv", "10252.4", "9999", "value is 9999, which looks like a code"),
        ("small", "survey.csv", "10252.4", "-999", "For a missing value, leave the cell blank"),
        ("small-by-year", "by_year.csv", "2012,0.78", "2012,-9", "warmth is -9, which looks like a code"),
        ("small-by-year", "by_year.csv", "2012,0.78", "2012,7.8", "far from that of every other year"),
        ("small-by-year", "growth_matrix.csv", "70,80,", "70,120,", "to neither bin beside it"),
        ("small-seasons", "tags.csv", "100,110,1,15", "100,110,1,150", "crabs is 150, and at most 24"),
        ("small-seasons", "tags.csv", "100,110,1,15", "100,210,1,15", "grew by 110 mm a year"),
        ("small-terminal-molt", "increments.csv", "24.6", "2.46", "increment_mm is 2.46"),
        ("small-terminal-molt", "increments.csv", "24.6,0.12", "24.6,0.012", "cv is 0.012"),
        ("small-terminal-molt", "increments.csv", "108,", "999,", "size_mm is 999"),
        ("small-terminal-molt", "by_length.csv", "0.8546,1", "0.8546,0.1", "maturing at 120 mm is 0.1"),
        ("bbrkc", "earlier_assessments.csv", "21215", "212150", "mmb_t of ADF&G 2009 in 1970"),
        ("bbrkc", "earlier_reference_points.csv", "32036", "9999", "value is 9999"),
        ("bbrkc", "catch.csv", "7.98455", "79.8455", "pot retained male in 2012"),
        ("bbrkc", "catch.csv", "15.447,million lb", "15.447,1000 t", '2004 is in "1000 t"'),
        ("bbrkc", "catch.csv", "male,0.093", "male,9.3", "1994"),
        ("bbrkc", "catch.csv", "2012,trawl", "2012,tanner", 'Is the fleet "trawl" meant'),
        ("bbrkc", "survey.csv", "2013,nmfs,both", "2013,nmfs,male", 'Is the sex "both" meant'),
        ("bbrkc", "survey.csv", "2013,nmfs,both,65", "2013,nmfs,both,95", "is 95, as in no other year"),
        ("bbrkc", "by_year.csv", "2012,0.3,", "2012,0.03,", "pot_lag in 2012 is 0.03"),
        ("bbrkc", "by_year.csv", ",2,0.0198", ",2,0.198", "highgrading in 2008 is 0.198"),
        ("bbrkc", "length_proportions.csv", "273,0,0,0,0,0,0.0627", "273,0,0,0,0,0,0.627", "at 90 mm"),
        ("pibkc", "survey.csv", "622,t", "622000,t", "2015 is about 2,500 times"),
        ("pibkc", "survey.csv", "622,t", "62.2,t", "2015 is about 1/3.7 of"),
        ("pibkc", "catch.csv", "both,1.07,", "both,1070,", "trawl discarded in 2005"),
        ("pibkc", "catch.csv", "both,0.41,", "both,4.1,", "the OFL of the last two seasons was 1.16 t"),
    ],
)
def test_a_slip_is_named_by_file_and_row(copy, stock, file, old, new, words):
    folder = copy(stock)
    row = slip(folder, file, old, new)
    found = [str(problem) for problem in said(folder) if (problem.file, problem.row) == (file, row)]
    assert len(found) == 1 and words in found[0]


def test_a_whole_series_in_pounds_is_more_than_the_survey_found(copy):
    folder = copy("small")
    catch = folder / "catch.csv"
    catch.write_text(re.sub(r"([\d.]+),t", lambda m: f"{float(m[1]) * 2204.62:.0f},t", catch.read_text()))
    warnings = said(folder)
    assert warnings[0].row == 12 and "that year's survey found 9,651 t" in warnings[0].message
    assert [warning.message for warning in warnings[5:]] == ["has 6 more like the last"]


def test_a_catch_is_set_beside_its_tac(copy):
    folder = copy("small")
    (folder / "past_specifications.csv").write_text("year,tac_t\n2010,2000\n2011,700\n")
    (warning,) = said(folder)
    assert warning.row == 12 and "2,212 t, and past_specifications has a TAC of 700 t" in warning.message
    # A leap that the TAC bears out is no slip.
    slip(folder, "catch.csv", "2211.7", "100")
    slip(folder, "past_specifications.csv", "700", "105")
    assert said(folder) == []


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("990,t", "990000,t", "2022 is about 970 times"),
        ("990,t,0.25", "990,t,2.5", "looks like a percentage"),
    ],
)
@pytest.mark.slow
def test_a_survey_only_slip_reaches_the_fit_and_its_report(call, survey_only, old, new, words):
    slip(survey_only, "survey.csv", old, new)
    status, out, errors = call("check", survey_only)
    assert status == 0 and "are sound" not in out and re.search(f"survey.csv, row 9: .*{words}", errors)
    if words.startswith("2022"):
        fit = lbamodel.fit(lbamodel.load(survey_only), draws=10)
        assert words in fit.summary["input_warnings"][0]
        assert words in (fit.save(survey_only / "fit") / "report.html").read_text(encoding="utf-8")


def test_catches_of_the_season_in_progress_are_warned_of(survey_only):
    append(survey_only / "catch.csv", "2022,pot,retained,male,0,t\n2022,pot,discarded,male,1,t\n")
    assert "terminal_year = 2022" in said(survey_only)[0].remedy  # the raw smoother is refused
    slip(survey_only, "assessment.toml", '"raw"', '"inverse-variance"')
    warning = said(survey_only)[0]
    assert "stops in 2022, with nothing for 2023" in warning.message
    assert "terminal_year = 2022" in warning.remedy
    remedied = lbamodel.load(survey_only, terminal_year=2022)
    assert (remedied.season, remedied.warnings) == ("2022/23", [])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("stock", "file", "old", "odd", "other"),
    [
        ("small", "catch.csv", "2010.0", "201.0", "201.1"),
        ("pibkc", "survey.csv", "2798", "279800", "279801"),
        ("bbrkc", "catch.csv", "1.539,million crabs", "0.000,million crabs", "0.000,1000 crabs"),
    ],
)
def test_a_mark_silences_one_value_and_lapses_with_it(copy, stock, file, old, odd, other):
    folder = copy(stock)
    slip(folder, file, old, odd)
    before = lbamodel.load(folder)
    (warning,) = before.warnings
    line = re.search(r"write (.*) under \[checked\] in assessment.toml", warning.remedy)[1]
    settings = folder / "assessment.toml"
    append(settings, f"\n[checked]\n{line}\n")
    marked = lbamodel.load(folder)
    assert marked.warnings == []
    assert (marked.model_sha256, marked.sha256) == (before.model_sha256, before.sha256)
    assert lbamodel.load(folder, overrides={"checked": {}}).warnings == [warning]
    # Saving sorts the rows and writes the numbers anew.
    marked.save(folder / "saved")
    assert said(folder / "saved") == []
    slip(folder, file, odd, other)
    assert [lapsed.row for lapsed in said(folder)] == [warning.row]


@pytest.mark.parametrize(
    ("stock", "rows", "words"),
    [
        ("small", ["2001,pot,retained,male,1,t\n"] * 5000, "duplicate of row 2"),
        ("small", [f"2001,v{i},retained,male,1,t\n" for i in range(5000)], 'unknown fleet "v0"'),
        ("pibkc", [f"2001,v{i},retained,male,1,t\n" for i in range(5000)], 'unknown fleet "v0"'),
    ],
    ids=["repeated", "unknown", "unknown in a survey-only table"],
)
def test_thousands_of_bad_rows_give_a_short_refusal(call, copy, stock, rows, words):
    folder = copy(stock)
    append(folder / "catch.csv", "".join(rows))
    status, out, errors = call("check", folder, "--json")
    assert status == 2 and len(json.loads(out)["problems"]) <= 201 and words in errors


def test_too_many_bins_are_refused_before_their_cells_are_read(copy):
    folder = copy("small")
    append(folder / "by_length.csv", "".join(f"{edge},heavy,15\n" for edge in range(140, 384)))
    (problem,) = said(folder)
    assert (problem.file, problem.message) == ("by_length.csv", "has 251 rows, over the limit of 250")


def test_check_loads_neither_pymc_nor_numba():
    script = (
        "import sys, lbamodel; lbamodel.load('small'); lbamodel.load('pibkc');"
        "sys.exit('pymc' in sys.modules or 'numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def edit_table(path, change):
    change(pd.read_csv(path)).to_csv(path, index=False)


def only_warning(folder):
    (warning,) = lbamodel.load(folder).warnings
    return str(warning)


@pytest.mark.parametrize(
    ("year", "factor", "words"),
    [(2007, 2.20462, "kg in 2007 is about 2."), (2001, 0.5, "kg in 2001 is about 1/")],
)
def test_a_year_of_weights_in_another_unit(copy, year, factor, words):
    folder = copy("small-by-year")
    edit_table(
        folder / "by_length_and_year.csv",
        lambda table: table.assign(kg=table["kg"].mask(table["year"] == year, table["kg"] * factor)),
    )
    assert words in only_warning(folder)
    # Of two years alone, the later is named.
    edit_table(folder / "by_length_and_year.csv", lambda table: table[table["year"].isin([2001, 2007])])
    assert "by_length_and_year.csv, row 9: kg in 2007" in only_warning(folder)


@pytest.mark.parametrize(
    ("stock", "file", "meant", "written"),
    [
        ("small-by-year", "by_length_and_year.csv", 2007, 207),
        ("small-by-year", "by_length_and_year.csv", 2007, 2070),
        ("small-seasons", "tags.csv", 2010, 10),
        ("bbrkc", "earlier_assessments.csv", 1999, 2999),
        ("pibkc", "past_specifications.csv", 2013, 13),
    ],
)
def test_a_year_far_outside_the_models(copy, stock, file, meant, written):
    folder = copy(stock)
    edit_table(folder / file, lambda table: table.replace({"year": {meant: written}}))
    assert re.match(rf"{file}, row \d+: the year {written} lies far outside", only_warning(folder))


def test_a_run_of_two_digit_years_is_named(copy):
    folder = copy("small")
    survey = folder / "survey.csv"
    survey.write_text(re.sub(r"(?m)^20(0[2-6]),", r"\1,", survey.read_text()))
    assert {(it.file, it.row) for it in said(folder)} >= {("survey.csv", row) for row in range(3, 8)}


def test_rows_before_a_later_first_year_are_no_slip():
    warnings = lbamodel.load("small", overrides={"first_year": 2005}).warnings
    assert not [warning for warning in warnings if "far outside" in warning.message]


@pytest.mark.parametrize(
    ("stock", "table", "saved_as"),
    [
        ("small-seasons", "tags", "tag.csv"),
        ("small-terminal-molt", "increments", "increments_2.csv"),
        ("small-by-year", "growth_matrix", "Growth matrix.csv"),
        ("small", "survey", "survey (1).csv"),
    ],
)
def test_a_misnamed_table_is_pointed_out(copy, stock, table, saved_as):
    folder = copy(stock)
    (folder / f"{table}.csv").rename(folder / saved_as)
    assert f"If {saved_as} is that table, rename it {table}.csv" in " ".join(map(str, said(folder)))


def test_a_spare_copy_of_a_table_is_no_slip(copy):
    folder = copy("small-by-year")
    for name in ("survey", "by_length", "by_length_and_year"):
        shutil.copy(folder / f"{name}.csv", folder / f"{name}_old.csv")
    assert said(folder) == []


def test_a_table_that_the_settings_speak_of_is_absent(copy):
    folder = copy("small-terminal-molt")
    edit_table(folder / "increments.csv", lambda table: table[:0])
    assert "increments.csv: has no rows" in " ".join(map(str, said(folder)))
    (folder / "increments.csv").unlink()
    assert "Add increments.csv" in only_warning(folder)


@pytest.mark.parametrize(
    ("kept", "words"),
    [
        ([*range(2001, 2009), 2010, 2011], "stops in 2011, with nothing for 2012"),
        ([*range(2001, 2008), 2009, 2010], "stops in 2010, with nothing for 2011-2012"),
        ([2002, 2004, 2006, 2008, 2010], "stops in 2010, with nothing for 2011-2012"),
        ([2001, 2003, 2005, 2007, 2009, 2011], None),
    ],
    ids=["after a cancelled survey", "two years", "every other year", "not yet due"],
)
def test_a_survey_that_is_due_and_absent(copy, kept, words):
    folder = copy("small")
    edit_table(folder / "survey.csv", lambda table: table[table["year"].isin(kept)])
    found = [warning.message for warning in said(folder) if warning.file == "survey.csv"]
    assert found == ([f"trawl male {words}"] if words else [])


@pytest.mark.parametrize(("file", "column"), [("by_year.csv", "warmth"), ("by_length_and_year.csv", "kg")])
def test_a_column_that_lacks_its_last_year(copy, file, column):
    folder = copy("small-by-year")
    edit_table(folder / file, lambda table: table[table["year"] < table["year"].max()])
    assert only_warning(folder).startswith(f"{file}: {column} stops in")


@pytest.mark.parametrize("stock", sweep.STOCKS)
@pytest.mark.slow
def test_a_seeded_sample_of_the_sweep_drops_no_data_in_silence(copy, stock):
    folder, rng = copy(stock), np.random.default_rng(1)
    clean = sweep.observations(lbamodel.load(folder))
    planned = [p for p in sweep.plan(folder, 1, rng) if p.file in ("survey.csv", "catch.csv")]
    moving = [p for p in planned if p.column == "year" or p.slip == "blank"]
    for index in rng.choice(len(moving), 6, replace=False):
        assessment, problems = sweep.check_with(folder, planted := moving[index])
        if assessment is None or sweep.observations(assessment) < clean:
            assert sweep.is_named(planted, problems), planted


TABLES_OF = {
    "small": ("survey", "catch", "length_proportions", "by_length"),
    "small-by-year": ("by_year", "by_length_and_year", "growth_matrix"),
    "small-seasons": ("tags",),
    "small-terminal-molt": ("increments",),
    "maturity": ("maturity_data",),
    "state": ("survey_numbers", "removals"),
    "bbrkc": ("past_specifications", "earlier_assessments", "earlier_reference_points"),
}


def test_the_sweep_reaches_every_table():
    assert {table for tables in TABLES_OF.values() for table in tables} == set(LAYOUTS)


@pytest.mark.parametrize("stock", TABLES_OF)
@pytest.mark.slow
def test_every_table_names_a_missing_value_code_and_a_lost_file(copy, stock):
    folder, rng = copy(stock), np.random.default_rng(1)
    planned = list(sweep.plan(folder, 0, rng))
    for table in TABLES_OF[stock]:
        for kind in ("code -99", "code 9999", sweep.MISNAMED, sweep.ONLY_HEADER):
            of_kind = [it for it in planned if (it.file, it.slip) == (f"{table}.csv", kind)]
            planted = of_kind[rng.integers(len(of_kind))]
            assert sweep.is_named(planted, sweep.check_with(folder, planted)[1]), planted
