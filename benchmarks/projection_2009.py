"""Projections from a fit of bbrkc-2009, beside Table 8 of ADF&G's spring 2009 assessment.

    lbamodel fit bbrkc-2009 --out FIT
    python benchmarks/projection_2009.py FIT

The table came from the August 2008 model. Each cell is ours, with theirs in brackets.
"""

import sys
from pathlib import Path

import pandas as pd

import lbamodel
from lbamodel.advice.projections.projection import project
from lbamodel.assessment.readers.units import LB_PER_T

POLICIES = {"no directed fishery": "no-fishing", "F40": "f40", "F35": "f35", "state strategy": "state-f35"}


def main(folder: str) -> None:
    theirs = pd.read_csv(Path(__file__).parent / "published" / "lba2008_projection.csv")
    theirs = theirs.replace({"policy": POLICIES}).set_index(["policy", "year"]).sort_index()
    rows = project(lbamodel.open_fit(folder).advice, 10, list(POLICIES.values())).rows()
    columns = {
        "mmb_million_lb": ("mmb_t", "mean"),
        "mmb_low": ("mmb_t", "q025"),
        "mmb_high": ("mmb_t", "q975"),
        "retained_million_lb": ("retained_t", "mean"),
    }
    ours = (
        pd.DataFrame(
            {name: row[key][end] * LB_PER_T / 1e6 for name, (key, end) in columns.items()}
            | {"policy": row["policy"], "year": row["year"], "mean_f": row["f"]["mean"]}
            for row in rows
        )
        .set_index(["policy", "year"])
        .sort_index()
    )

    def show(title: str, cells: list[str]) -> None:
        print(f"| {title} | {' | '.join(cells)} |")

    show("", list(POLICIES.values()))
    show("---", ["---"] * len(POLICIES))
    measures = {
        **{f"MMB in {y} (million lb)": (lambda t, p, y=y: t["mmb_million_lb"][p, y], ".0f")
           for y in range(2009, 2018, 2)},
        "MMB in 2017 over that with no fishing": (
            lambda t, p: t["mmb_million_lb"][p, 2017] / t["mmb_million_lb"]["no-fishing", 2017], ".2f"),
        "Its 95% interval, upper end over lower": (lambda t, p: t["mmb_high"][p, 2017] / t["mmb_low"][p, 2017], ".1f"),
        "Peak year, 2009-2012": (lambda t, p: t["mmb_million_lb"][p].loc[2009:2012].idxmax(), "d"),
        "Lowest year, 2011-2017": (lambda t, p: t["mmb_million_lb"][p].loc[2011:2017].idxmin(), "d"),
        "Mean retained (million lb)": (lambda t, p: t["retained_million_lb"][p].loc[2009:2017].mean(), ".1f"),
        "Mean F in 2017": (lambda t, p: t["mean_f"][p, 2017], ".2f"),
    }  # fmt: skip
    for title, (measure, form) in measures.items():
        show(title, [f"{measure(ours, p):{form}} ({measure(theirs, p):{form}})" for p in POLICIES.values()])


if __name__ == "__main__":
    main(*sys.argv[1:]) if len(sys.argv) == 2 else sys.exit(__doc__)
