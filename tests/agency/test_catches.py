"""Catches from ADF&G and AKFIN. The expected figures are worked by hand from the made-up tables."""

import json
from datetime import date

import pytest
from agency_tables import AKFIN, AKFIN_HEADINGS, RETAINED, TOTAL, codes, contents, edit, imported, lines_of

import lbamodel
from lbamodel.cli import main
from lbamodel.support.problems import InputError

OLDER_TOTAL = """fishery,opening_year,group,total_catch_num,total_catch_lbs
XR13,2013,sublegal,300000,500000
XR13,2013,tot_legal,750000,2100000
XR13,2013,female,80000,100000
"""
OLDER_RETAINED = "opening_year,retained_number,retained_lbs\n2013,700000,2000000\n"


@pytest.mark.slow
def test_each_row_takes_the_part_unit_and_cv_of_the_year_before(stock):
    summary = imported(stock, RETAINED, TOTAL, AKFIN)
    assert lines_of(stock, "catch", 2013) == [
        "2013,pots,retained,male,2,million lb,0.03,",
        "2013,pots,discarded,male,0.35,million crabs,0.1,",
        "2013,pots,discarded,female,56,t,0.15,",
        "2013,nets,discarded,both,18.4325,t,0.2,",
    ]
    assert [row["row"] for row in summary["added"]] == [14, 15, 16, 17]
    assert (summary["season"], summary["still_needed"]) == ("2014/15", [])
    again = imported(stock, RETAINED, TOTAL, AKFIN)
    assert (again["added"], again["revisions"], again["rows_that_agree"], again["backup"]) == (
        [],
        [],
        4,
        None,
    )


def test_the_older_layout_is_in_pounds(stock):
    summary = imported(stock, OLDER_RETAINED, OLDER_TOTAL)
    assert [row["values"]["value"] for row in summary["added"]] == [2, 0.35, 45.35924]


def test_discards_need_the_retained_catch_and_fall_back_on_its_weight(stock):
    assert "figure-missing" in codes(imported(stock, TOTAL, dry_run=True))
    imported(stock, RETAINED)
    assert "unit-differs" in codes(imported(stock, TOTAL))
    assert "2013,pots,discarded,male,307.8153,t,0.1," in lines_of(stock, "catch", 2013)


@pytest.mark.parametrize(
    ("old", "new", "code"),
    [
        ("2013,XR13,sublegal_male,300,10,10000,30,0.0008,300000,240,XRKC\n", "", "figure-missing"),
        ("300000,240", "NA,NA", "figure-missing"),
        ("750000,975", "100000,130", "negative-discards"),
    ],
)
def test_a_doubtful_male_catch_is_not_written(stock, old, new, code):
    summary = imported(stock, RETAINED, TOTAL.replace(old, new))
    assert code in codes(summary)
    assert [row["series"] for row in summary["added"]] == [
        "pots retained male catch",
        "pots discarded female catch",
    ]


def test_incidental_landings_and_a_multiplier(stock):
    edit(stock / "assessment.toml", 'pots.codes = ["XR"]', 'pots = { codes = ["xrkc"], incidental = false }')
    edit(stock / "assessment.toml", "fleets.nets.codes", "fleets.nets.multiplier = 0.8\nfleets.nets.codes")
    values = [row["values"]["value"] for row in imported(stock, RETAINED, AKFIN)["added"]]
    assert values == pytest.approx([900 / 453.59237, 0.8 * 18.4325])


def test_pooled_bycatch_is_split_only_by_a_stated_share(stock):
    edit(
        stock / "catch.csv",
        "2012,nets,discarded,both,20,t,0.2,",
        "2012,nets,total,male,9,kg,0.2,\n2012,nets,total,female,9,t,0.2,",
    )
    with pytest.raises(lbamodel.InputError, match="agency.fleets.nets.male_share"):
        imported(stock, AKFIN)
    edit(stock / "assessment.toml", "fleets.nets.codes", "fleets.nets.male_share = 0.6\nfleets.nets.codes")
    imported(stock, AKFIN)
    assert lines_of(stock, "catch", 2013) == [
        "2013,nets,total,male,11059.5,kg,0.2,",
        "2013,nets,total,female,7.373,t,0.2,",
    ]


@pytest.mark.slow
def test_a_revision_is_shown_and_made_only_when_asked(stock):
    table = OLDER_RETAINED.replace("2013,700000,2000000", "2011,700000,2204000\n2012,700000,2420000")
    before = contents(stock)
    summary = imported(stock, table)
    (revision,) = summary["revisions"]
    assert (revision["row"], revision["old_values"], revision["values"]) == (
        10,
        {"value": 2.2},
        {"value": 2.42},
    )
    assert "+10.00%" in revision["difference"] and summary["rows_that_agree"] == 1
    imported(stock, table, revise=True, dry_run=True)
    assert contents(stock) == before
    imported(stock, table, revise=True)
    assert lines_of(stock, "catch", 2012)[0] == "2012,pots,retained,male,2.42,million lb,0.03,tickets"


def test_a_gap_is_filled_only_when_named_and_a_waiting_row_in_place(stock):
    edit(
        stock / "catch.csv",
        "2011,pots,retained,male,2.2,million lb,0.03,tickets",
        "2011,pots,retained,male,,,,asked",
    )
    table = OLDER_RETAINED + "2011,700000,2100000\n2009,700000,2100000\n"
    summary = imported(stock, table, revise=True)
    assert {"gap-left", "before-first-year"} <= codes(summary)
    assert [row["year"] for row in summary["added"]] == [2013]
    imported(stock, table, years=[2011])
    assert lines_of(stock, "catch", 2011)[0] == "2011,pots,retained,male,2.1,million lb,0.03,asked"


def keep_few_vessels(stock):
    edit(stock / "assessment.toml", "[agency]\n", "[agency]\nkeep_few_vessels = true\n")


def finished_export(load_date, calendar_years=(2013, 2014)):
    rows = [f"{year},2013,{year},NPT,RKCR,1000,N,1,1,{load_date}\n" for year in calendar_years]
    return AKFIN_HEADINGS + "".join(rows)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("table", "unfinished"),
    [
        (AKFIN, [2014]),
        (finished_export("2014-07-01"), []),
        (finished_export("8/20/2014 10:15"), []),
        (finished_export("20-OCT-14"), []),
        (finished_export("2014-06-30"), [2013]),
        (finished_export("7/3/2014"), [2013]),
        (finished_export(""), [2013]),
        (finished_export("2014-08-20", [2013]), [2013]),
        (finished_export("2014-08-20", [2014]), [2013]),
        ("Crab.Year,NPT,PTR\n2013,1,2\n2014,3,4\n", [2014]),
        (OLDER_RETAINED + f"{date.today().year},700000,2000000\n", [date.today().year]),
    ],
)
def test_an_unfinished_season_is_dropped_and_said_to_be(stock, table, unfinished):
    keep_few_vessels(stock)
    summary = imported(stock, table, dry_run=True)
    years = summary["tables"][0]["years"]
    assert summary["tables"][0]["unfinished"] == unfinished
    assert ("unfinished-season" in codes(summary)) == bool(unfinished)
    assert {row["year"] for row in summary["added"]} == set(years) - set(unfinished)
    if unfinished:
        assert {row["year"] for row in imported(stock, table, finished=unfinished)["added"]} == set(years)


def test_a_gear_with_no_rows_caught_nothing_and_few_vessels_are_warned_of(stock):
    assert "few-vessels" not in codes(imported(stock, AKFIN, dry_run=True))
    keep_few_vessels(stock)
    summary = imported(stock, finished_export("2014-08-20"), dry_run=True)
    assert {"few-vessels", "code-absent"} <= codes(summary)
    only_hooks = (
        AKFIN.replace("2013,770011,NPT", "2013,770011,HAL").replace("22,NPT", "22,HAL").replace("PTR", "HAL")
    )
    assert [row["values"]["value"] for row in imported(stock, only_hooks)["added"]] == [0]


def test_the_total_of_one_vessel_is_withheld_unless_it_is_asked_for(stock):
    summary = imported(stock, AKFIN, finished=[2014])
    assert [row["year"] for row in summary["added"]] == [2013] and "few-vessels" in codes(summary)
    assert "3.2195" not in json.dumps(summary) + (stock / "catch.csv").read_text()
    keep_few_vessels(stock)
    assert [row["values"]["value"] for row in imported(stock, AKFIN, finished=[2014])["added"]] == [3.2195]


def test_rows_that_would_be_counted_twice_or_lost_are_named(stock):
    assert "rows-repeated" not in codes(imported(stock, AKFIN, dry_run=True))
    twice = imported(stock, AKFIN + AKFIN.removeprefix(AKFIN_HEADINGS), dry_run=True)
    assert any("repeat an earlier one in every cell, first in row 7" in text for text in twice["warnings"])
    with pytest.raises(InputError, match="row 3: Species Group Code is blank"):
        imported(stock, AKFIN.replace("22,NPT,RKCR", "22,NPT,"))


SECRETS = ("7700", "7123", "7.123", "9876", "9.876", "1432", "8765", "3219", "5511", "6622")


@pytest.mark.slow
@pytest.mark.parametrize("flags", [[], ["--json"]])
@pytest.mark.parametrize(
    ("table", "status"),
    [
        (AKFIN, 0),
        (AKFIN.replace("7123.25", "7123.25 kg"), 2),
        (AKFIN.replace("7123.25", "-7123.25"), 2),
        (AKFIN.replace("7123.25", "7,123.25"), 2),
        (AKFIN.replace("7123.25", ""), 0),
        (AKFIN.replace("2013,2013,770011", "2013,770011"), 2),
        (AKFIN.replace("2013,2013,770011", "2013,770011,2013"), 2),
        (AKFIN.replace("770011,NPT", "NPT,770011"), 2),
        (AKFIN.replace("NPT,RKCR,7123.25", "NPT,7123.25,1"), 2),
        (AKFIN.replace("770011", '"770011'), 2),
        (AKFIN.replace("PTR", "JIG"), 2),
        (AKFIN.replace("PTR,RKCR", "PTR,BKCR"), 2),
        (AKFIN.replace("Estimate Wt (kg crab)", "Weight"), 2),
        (AKFIN.removeprefix(AKFIN_HEADINGS), 2),
    ],
)
def test_nothing_of_one_vessel_reaches_a_file_or_a_message(stock, table, status, flags, capsys, monkeypatch):
    monkeypatch.chdir(stock.parent)
    (stock.parent / "export.csv").write_text(table)
    with pytest.raises(SystemExit) as stop:
        main(["import-table", "export.csv", "--into", "stock", *flags])
    printed = capsys.readouterr()
    assert stop.value.code == status
    assert not flags or json.loads(printed.out)
    shown = printed.out + printed.err + "".join(text.decode() for text in contents(stock).values())
    assert [secret for secret in SECRETS if secret in shown] == []


def test_a_catch_that_is_weighed_and_counted_gets_both_rows(stock):
    with (stock / "catch.csv").open("a") as file:
        file.writelines(f"{year},pots,discarded,female,90,thousand crabs,0.3,\n" for year in (2011, 2012))
    imported(stock, RETAINED, TOTAL)
    assert [line for line in lines_of(stock, "catch", 2013) if "female" in line] == [
        "2013,pots,discarded,female,56,t,0.15,",
        "2013,pots,discarded,female,80,thousand crabs,0.3,",
    ]
