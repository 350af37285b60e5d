"""The fit to maturity data, size by size."""

from lbamodel.assessment.labels import Labels
from lbamodel.reporting.entries import Entry, Line, words
from lbamodel.reporting.exhibits import Table, table
from lbamodel.reporting.worded.parts import named


def crabs_counted(shell: str) -> str:
    return "new-shell crabs" if shell == "new" else "crabs"


def maturity_by_size_table(rows: Entry, label: Labels, shell: str) -> Table:
    def series(row: Entry) -> Line:
        return named(row["series"], label) + words("" if row["fitted"].value else " (not fitted)")

    return table(
        f"The share of {crabs_counted(shell)} that are mature, by size, over all years together.",
        rows,
        {
            "Series": series,
            "From (mm)": "lower_mm:g",
            "To (mm)": "upper_mm:g",
            "Years": "years:d",
            "Sample size": "crabs:,.0f",
            "Observed": "observed:.1%",
            "Predicted": "expected:.1%",
            "Years outside the 95% interval": "years_outside:d",
        },
        "Each year counts by its sample size. The interval is that of samples simulated from the model, and about "
        "one year in twenty should lie outside it.",
    )
