"""The rows of two authors' GMACS files, rebuilt from the tables that they received."""

import csv
import shutil

import pytest
from agency_tables import edit, rows_of

import lbamodel

pytestmark = pytest.mark.slow

# As those authors work: 5% of the crabs measured, up to a cap; and half of the bycatch is male.
BRISTOL_BAY = """
[agency]
survey = "nmfs_trawl"
fleets.pot_fishery.codes = ["TR"]
lengths.pot_fishery_retained_male = { share = 0.05, cap = 150 }
lengths.pot_fishery_total_male = { share = 0.05, cap = 150 }
lengths.pot_fishery_total_female = { share = 0.05, cap = 50 }
"""
ST_MATTHEW = """
[agency.fleets]
trawl_bycatch = { codes = ["NPT", "PTR"], male_share = 0.5 }
fixed_bycatch = { codes = ["HAL", "POT"], male_share = 0.5 }
"""
CATCHES = {
    "retained catch": ("bbrkc", "pot_fishery", "retained", "male"),
    "total male catch": ("bbrkc", "pot_fishery", "total", "male"),
    "female catch": ("bbrkc", "pot_fishery", "total", "female"),
    "trawl bycatch": ("smbkc", "trawl_bycatch", "discarded", "male"),
    "fixed-gear bycatch": ("smbkc", "fixed_bycatch", "discarded", "male"),
}
SIZES = {
    "retained sizes": ("pot_fishery", "retained", "male"),
    "total male sizes": ("pot_fishery", "total", "male"),
    "female sizes": ("pot_fishery", "total", "female"),
    "survey male sizes": ("nmfs_trawl", "survey", "male"),
    "survey female sizes": ("nmfs_trawl", "survey", "female"),
}


def without(source, folder, agency, removed):
    """The author's assessment, less the rows that begin in these ways."""
    inputs = shutil.copytree(
        source, folder.with_suffix(".gmacs"), ignore=shutil.ignore_patterns("*.out", "*.par")
    )
    lbamodel.import_gmacs(inputs).save(folder)
    for path in folder.glob("*.csv"):
        lines = path.read_text().splitlines(keepends=True)
        path.write_text("".join(line for line in lines if not line.startswith(removed)))
    with (folder / "assessment.toml").open("a") as settings:
        settings.write(agency)
    return folder


@pytest.fixture(scope="module")
def rebuilt(peers, tmp_path_factory):
    work, tables = tmp_path_factory.mktemp("rebuilt"), peers / "agency-tables"
    removed = ("2020,pot_fishery", "2022,nmfs_trawl")
    bbrkc = without(peers / "gmacs/bbrkc-2023", work / "bbrkc", BRISTOL_BAY, removed)
    lbamodel.import_table(sorted(tables.glob("adfg_*")), bbrkc, years=[2020])
    # The survey's tables hold neither its CV nor the number of crabs measured.
    lbamodel.import_table(sorted(tables.glob("nmfs_*")), bbrkc, cv=0.181, sample_size=180)
    smbkc = without(peers / "gmacs/smbkc-2024", work / "smbkc", ST_MATTHEW, ("2016,trawl", "2016,fixed"))
    lbamodel.import_table(tables / "akfin_smbkc_kg_by_gear.csv", smbkc, years=[2016])
    with (tables / "expected_gmacs_rows.csv").open() as file:
        expected = {row["series"]: row["gmacs_row"].split() for row in csv.DictReader(file)}
    assert set(expected) == {*CATCHES, *SIZES}
    return work, expected


def only_row(folder, table, key):
    (row,) = [row for row in rows_of(folder, table) if tuple(row.values())[:4] == key]
    return row


@pytest.mark.parametrize("series", CATCHES)
def test_a_catch_is_rebuilt_to_its_printed_digits(rebuilt, series):
    work, expected = rebuilt
    (stock, *key), (year, _, _, _, value, cv, *_) = CATCHES[series], expected[series]
    row = only_row(work / stock, "catch", (year, *key))
    assert f"{float(row['value']):.{len(value.partition('.')[2])}f}" == value
    assert (row["unit"], row["cv"]) == ("t", cv)


@pytest.mark.parametrize("series", SIZES)
def test_a_length_sample_is_rebuilt_to_its_printed_digits(rebuilt, series):
    work, expected = rebuilt
    year, size, *proportions = expected[series][0], *map(float, expected[series][7:])
    row = only_row(work / "bbrkc", "length_proportions", (year, *SIZES[series]))
    found = [float(row[str(edge)]) for edge in range(65, 165, 5)]
    within = 0.002 if series == "survey female sizes" else 0.00005
    if series == "survey male sizes":
        # Both sexes share one total, and the author had about 29,000 more females of 135 mm than the table has.
        assert found == pytest.approx(proportions, abs=0.0001)
        found = [share * sum(proportions) / sum(found) for share in found]
    assert found[: len(proportions)] == pytest.approx(proportions, abs=within)
    assert not any(found[len(proportions) :])
    assert float(row["sample_size"]) == size


def test_the_real_heading_of_akfins_export_is_known(peers, stock, tmp_path):
    heading = (peers / "agency-tables/akfin_export_header.csv").read_text().strip()
    cells = {"Year": "2014", "Crab Year": "2013", "Agency Gear Code": "NPT", "Estimate Wt (kg crab)": "2500"}
    export = tmp_path / "export.csv"
    export.write_text(heading + "\n" + ",".join(cells.get(name, "") for name in heading.split(",")))
    edit(stock / "assessment.toml", "[agency]\n", "[agency]\nkeep_few_vessels = true\n")
    (row,) = lbamodel.import_table(export, stock, finished=[2013]).summary["added"]
    assert row["values"]["value"] == 2.5
