"""Nothing of the user's is lost, and the settings and the command say what is wrong."""

import json
import os
import zipfile
from pathlib import Path

import openpyxl
import pytest
from agency_tables import AGENCY, CATCH, RETAINED, TOTAL, contents, edit, imported, write_assessment
from openpyxl.chart import BarChart, Reference
from openpyxl.comments import Comment
from openpyxl.styles import Font
from openpyxl.worksheet.table import Table
from summary_schemas import faults

import lbamodel
from lbamodel.cli import main
from lbamodel.results.origin import source_of
from lbamodel.support import folders

# It revises 2012 and adds 2013.
TWO_YEARS = "opening_year,retained_number,retained_lbs\n2012,700000,2420000\n2013,700000,2125000\n"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("encoding", "before", "new_row"),
    [
        (
            "utf-8-sig",
            'Catches\r\n# don\'t "sort"\r\nnotes,Year,fleet,part,sex,value,unit\r\n'
            '"a, ""b""\nc",2012/13,pots,retained,M, 2.2,million lb\r\n\r\n# the end',
            "\r\n,2013,pots,retained,male,2.125,million lb\r\n",
        ),
        (
            "cp1252",
            "year;fleet;part;sex;value;unit;notes\n2012;pots;retained;male;2,2;million lb;révisé\n",
            "2013;pots;retained;male;2,1250;million lb;\n",
        ),
        (
            "utf-16",
            "year\tfleet\tpart\tsex\tunit\tvalue\r\n2012\tpots\tretained\tmale\tmillion lb\t2.2\r\n",
            "2013\tpots\tretained\tmale\tmillion lb\t2.1250\r\n",
        ),
        (
            "utf-8",
            '"year" "fleet" "part" "sex" "unit" "value" "cv"\n"1" 2012 "pots" "retained" "male" "million lb" 2.2 NA\n',
            '2 2013 pots retained male "million lb" 2.1250 NA\n',
        ),
    ],
)
def test_a_text_file_changes_only_in_the_revised_cell_and_the_new_row(stock, encoding, before, new_row):
    (stock / "catch.csv").write_bytes(before.encode(encoding))
    summary = imported(stock, TWO_YEARS, revise=True)
    after = before.replace("2.2", "2.42").replace(";2,2;", ";2,42;") + new_row
    assert (stock / "catch.csv").read_bytes() == after.encode(encoding)
    assert Path(summary["backup"], "catch.csv").read_bytes() == before.encode(encoding)


def as_workbook(stock):
    book = openpyxl.Workbook()
    book.active["A1"] = "Read me"
    sheet = book.create_sheet("Catches")
    for line in CATCH.splitlines():
        sheet.append([float(cell) if cell[:1].isdigit() else cell or None for cell in line.split(",")])
    sheet["E10"].comment = Comment("ask", "author")
    sheet["E13"].font = Font(bold=True)
    sheet["H11"] = "=1+1"
    sheet.add_table(Table(displayName="catches", ref="A1:H13"))
    chart = BarChart()
    chart.add_data(Reference(sheet, 5, 2, 5, 13))
    sheet.add_chart(chart, "K2")
    book.save(stock / "catch.xlsx")
    (stock / "catch.csv").unlink()
    rewrite_sheet(stock, b"<f>1+1</f><v></v>", b"<f>1+1</f><v>2</v>")  # as Excel calculates it


def parts_of(stock):
    with zipfile.ZipFile(stock / "catch.xlsx") as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def rewrite_sheet(stock, old, new):
    parts = parts_of(stock)
    sheet = parts["xl/worksheets/sheet2.xml"].replace(b"<v />", b"<v></v>").replace(b"<v/>", b"<v></v>")
    assert old in sheet
    with zipfile.ZipFile(stock / "catch.xlsx", "w") as archive:
        for name, content in (parts | {"xl/worksheets/sheet2.xml": sheet.replace(old, new)}).items():
            archive.writestr(name, content)


def test_a_workbook_keeps_its_sheets_charts_comments_formulas_and_formats(stock):
    as_workbook(stock)
    before = parts_of(stock)
    imported(stock, TWO_YEARS, revise=True)
    after = parts_of(stock)
    assert list(after) == list(before) and "xl/charts/chart1.xml" in after
    changed = {name for name in before if before[name] != after[name]}
    assert changed == {"xl/workbook.xml", "xl/worksheets/sheet2.xml", "xl/tables/table1.xml"}
    assert b"<f>1+1</f><v>2</v>" in after["xl/worksheets/sheet2.xml"]
    sheet = openpyxl.load_workbook(stock / "catch.xlsx")["Catches"]
    assert (sheet["E10"].value, sheet["E10"].comment.text, sheet["H10"].value) == (2.42, "ask", "tickets")
    assert [cell.value for cell in sheet[14]] == [
        2013,
        "pots",
        "retained",
        "male",
        2.125,
        "million lb",
        0.03,
        None,
    ]
    assert sheet["E14"].font.bold and sheet.tables["catches"].ref == "A1:H14"


def test_a_formula_is_not_overwritten(stock):
    as_workbook(stock)
    rewrite_sheet(stock, b"<v>2.2</v>", b"<f>1.1*2</f><v>2.2</v>")
    before = contents(stock)
    with pytest.raises(lbamodel.InputError, match="E10"):
        imported(stock, TWO_YEARS, revise=True)
    assert contents(stock) == before


def test_the_first_accent_in_a_table_brings_the_mark_that_excel_needs(stock):
    edit(stock / "assessment.toml", "fleets.pots", 'fleets."été"')
    heading = (stock / "catch.csv").read_text().splitlines()[0]
    (stock / "catch.csv").write_text(f"{heading}\n")
    imported(stock, RETAINED)
    content = (stock / "catch.csv").read_bytes()
    assert content.startswith(f"\ufeff{heading}".encode()) and "2013,été,retained".encode() in content


def test_a_name_that_looks_like_a_formula_stays_text(stock):
    edit(stock / "assessment.toml", "fleets.pots", 'fleets."=pots"')
    edit(stock / "catch.csv", ",pots,", ",'=pots,")
    imported(stock, RETAINED)
    assert "2013,'=pots,retained" in (stock / "catch.csv").read_text()


def test_a_file_that_is_open_leaves_all_as_it_was(stock, monkeypatch):
    def rename(source, target, rename=os.rename):
        if source == stock / "catch.csv":
            raise PermissionError(13, "Permission denied", str(source))
        rename(source, target)

    monkeypatch.setattr(folders, "_RETRY_SECONDS", ())
    monkeypatch.setattr(os, "rename", rename)
    before = contents(stock)
    with pytest.raises(lbamodel.InputError, match="Close it in Excel"):
        imported(stock, RETAINED)
    assert contents(stock) == before


@pytest.mark.slow
def test_imported_rows_are_safe_from_overwrite_and_a_dry_run_can_be_saved(tmp_path):
    folder = lbamodel.init("bbrkc").save(tmp_path / "stock")
    table = tmp_path / "retained.csv"
    table.write_text(RETAINED.replace("XR", "TR"))
    copy = lbamodel.import_table(table, folder, dry_run=True).save(tmp_path / "copy")
    assert (copy / "catch.csv").read_bytes() != (folder / "catch.csv").read_bytes()
    lbamodel.import_table(table, folder)
    assert (copy / "catch.csv").read_bytes() == (folder / "catch.csv").read_bytes()
    with pytest.raises(lbamodel.InputError, match="was edited"):
        lbamodel.init("bbrkc").save(folder, overwrite=True)


def test_the_settings_change_no_hash(stock, tmp_path):
    with_them, without = lbamodel.load(stock), lbamodel.load(write_assessment(tmp_path / "plain", agency=""))
    assert with_them.model_sha256 == without.model_sha256
    assert source_of(with_them, "sampled") == source_of(without, "sampled")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("fleets.pots.codes", "fleets.pot.codes", 'Did you mean "pots"'),
        ('survey = "summer"', 'survey = "winter"', 'no survey "winter"'),
        ('["XR"]', '["XR", "npt"]', '"NPT" is also in agency.fleets.pots'),
        ('["XR"]', '["HAL"]', "also in agency.left_out"),
        ("lengths.observed =", "lengths.seen =", 'no series "seen"'),
        ("share = 0.5, cap", "sample_size = 9, cap", "is not one rule"),
        ("left_out", "left_outs", "unknown key"),
    ],
)
def test_check_and_the_import_refuse_a_bad_setting(stock, old, new, words):
    edit(stock / "assessment.toml", AGENCY, AGENCY.replace(old, new))
    for action in (lambda: lbamodel.check(stock), lambda: imported(stock, RETAINED)):
        with pytest.raises(lbamodel.InputError, match=f"assessment.toml, row .*{words}"):
            action()


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        ("a,b\n1,2\n", {}, "not a table that import-table knows.*crabpack"),
        ("", {}, "is empty"),
        (TOTAL.replace("total_catch_wt", "weight"), {}, "lacks the columns: total_catch_wt"),
        (TOTAL.replace("XR13,female", "QQ13,female"), {}, r'no fleet has QQ.*codes = \["QQ"\]'),
        (TOTAL.replace("female", "juvenile"), {}, "row 2: unknown group"),
        (RETAINED.replace("907.18474", "907184.74"), {}, "make a crab weigh"),
        (RETAINED.replace("700000", "many"), {}, 'row 2: "many"'),
        (RETAINED, {"years": [2031]}, "nothing for 2031"),
        (RETAINED, {"cv": 18}, "as a share"),
    ],
)
def test_bad_input_is_refused_and_changes_nothing(stock, table, options, words):
    before = contents(stock)
    with pytest.raises(lbamodel.InputError, match=words):
        imported(stock, table, **options)
    assert contents(stock) == before


def test_a_bundled_assessment_and_a_fits_inputs_are_not_edited(tmp_path):
    (tmp_path / "summary.json").write_text("{}")
    for into, words in (("small", "bundled"), (write_assessment(tmp_path / "inputs"), "what was fitted")):
        with pytest.raises(lbamodel.InputError, match=words):
            lbamodel.import_table(tmp_path / "table.csv", into, dry_run=True)


def test_the_command_shows_the_rows_and_its_summary_meets_the_schema(stock, capsys):
    (stock.parent / "table.csv").write_text(TWO_YEARS)
    printed = []
    for flags in (["--dry-run", "--json", "--cv", "male=0.2"], []):
        with pytest.raises(SystemExit) as stop:
            main(["import-table", str(stock.parent / "table.csv"), "--into", str(stock), *flags])
        assert stop.value.code == 0
        printed.append(capsys.readouterr().out)
    assert faults(json.loads(printed[0]), "import-table") == []
    assert "--cv male=0.2 has no effect" in printed[0]
    assert "catch.csv, row 14: 2013, pots, retained, male, 2.125, million lb, 0.03" in printed[1]
    assert "row 10: 2012 pots retained male catch: million lb from 2.2 to 2.42" in printed[1]
