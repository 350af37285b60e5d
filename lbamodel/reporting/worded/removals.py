"""What is said of the fleets whose removals are known."""

from lbamodel.reporting.entries import Entry
from lbamodel.reporting.exhibits import Table, table

MEANING_OF_F = (
    "A fleet whose removals are known has no estimated F or selectivity. Each bin's rate of fishing is the one that "
    "would take its removals. F is the mean of those rates over the crabs caught, or in a directed fleet over the "
    "males retained. Selectivity is a bin's rate over F, so it can be above 1."
)


def excess_table(cells: Entry) -> Table:
    return table(
        "The size bins in which the known removals may kill over 95% of the model's crabs. Beyond that share, the "
        "model takes only part of them. Numbers are medians, in crabs.",
        cells,
        {
            "Year": "year:d",
            "Sex": "sex",
            "Bin (mm)": "lower_mm:g",
            "Chance": "chance:.0%",
            "Killed": "killed:,.0f",
            "In the model": "present:,.0f",
            "Not taken": "not_taken:,.0f",
        },
    )
