"""Import the State's LBA, and set lbamodel's results beside the State's.

python benchmarks/state_lba.py FOLDER [--parts bridge,mode,seeds,seasons] [--cores 2]

bridge    the model at the State's estimates, and the size of each of its program's quirks
mode      the mode of the scenario least-squares, beside the minima of the objectives
seeds     the default fit, on seeds 1 to 3
seasons   the advice for each season since 2008, from the data to that year, beside the TAC that was set
"""

import argparse
import tempfile
from pathlib import Path

import pandas as pd
from published_rules import markdown

import lbamodel
from lbamodel.assessment.readers.units import LB_PER_T
from lbamodel.assessment.settings.years import season
from lbamodel.diagnostics.state_bridge.quirks import Quirk
from lbamodel.diagnostics.state_bridge.state_model import StateModel
from lbamodel.state_lba.run import read_run
from lbamodel.state_lba.settings_text import LEAST_SQUARES
from lbamodel.studies.profiles.modes import search

FIRST_SEASON = 2008
# In 1,000 t, to 2015.
ADOPTED = pd.read_csv(Path(__file__).parent / "published/bbrkc_specifications.csv", index_col="year")
# From ADF&G's draft assessments of 2023 and 2025. That of 2020 is converted from their table in tonnes.
LATER_TACS_MILLION_LB = {2019: 3.80, 2020: 2.65, 2021: 0.0, 2022: 0.0}


def million_lb(tonnes: float) -> float:
    return tonnes * LB_PER_T / 1e6


def show_bridge(folder: Path, stock: Path, cores: int | None) -> None:
    bridge = lbamodel.import_state_lba(folder).summary["bridge"]
    print(f"Agrees: {bridge['agrees']}, over {bridge['cells_compared']:,} cells")
    rows = [["", "Worst cell", "Objective", "The State's", "Nearest minimum", "Lowest minimum"]]
    for sex, objective in bridge["objectives"].items():
        rows.append(
            [sex, f"{bridge['cell_max_error'][sex]:.2%}", *(f"{value:.2f}" for value in objective.values())]
        )
    print(markdown(rows), end="\n\n")
    rows = [
        ["Without this", "Largest change in a cell", "Objectives", "Last mature males", "Last mature females"]
    ]
    for quirk in bridge["quirks"]:
        last = (f"{quirk[f'last_mature_{sex}s_change']:+.2%}" for sex in ("male", "female"))
        rows.append(
            [
                quirk["what"],
                f"{quirk['largest_cell_change']:+.1%}",
                f"{quirk['objective_change']:+.2f}",
                *last,
            ]
        )
    print(markdown(rows), end="\n\n")


def show_mode(folder: Path, stock: Path, cores: int | None) -> None:
    found = search(lbamodel.load(stock, scenario=LEAST_SQUARES))
    values, run = found.draws.values[0], read_run(folder)
    print(f"Mode found: {found.mode.found}")
    for words, quirks in (
        ("lbamodel's dynamics", [Quirk.COPIED_HARVEST_RATES]),
        ("the State's quirks", list(Quirk)),
    ):
        model = StateModel(run, lbamodel.load(stock), quirks)
        at_mode, least = model.at(values), model.at(model.minimum_from(values))
        for sex in run.inputs:
            print(
                f"With {words}, the {sex}s' objective is {at_mode.objectives[sex]:.2f} at that mode, and "
                f"{least.objectives[sex]:.2f} at its minimum. Mature: {at_mode.mature[sex][-1] / 1e6:.2f} million."
            )


def show_seeds(folder: Path, stock: Path, cores: int | None) -> None:
    for seed in (1, 2, 3):
        summary = lbamodel.fit(stock, seed=seed, cores=cores, advice_only=True).summary
        verdict, made = summary["convergence"], summary["provenance"]
        print(
            f"Seed {seed}: {'converged' if verdict['ok'] else verdict['problems']}; R-hat {verdict['max_rhat']:.3f}, "
            f"ESS {verdict['min_ess_bulk']:.0f}, {made['gradients']:,} gradients, first attempt "
            f"{made['first_attempt']}; chance of a closure {summary['state_strategy']['p_closed']:.3f}",
            flush=True,
        )


def show_seasons(folder: Path, stock: Path, cores: int | None) -> None:
    tacs_set = (ADOPTED["tac"].dropna() * 1000).map(million_lb).to_dict() | LATER_TACS_MILLION_LB
    assessment = lbamodel.load(stock)
    summary = lbamodel.retro(assessment, peels=assessment.terminal_year - FIRST_SEASON, cores=cores).summary
    rows = [
        [
            "Season",
            "Mature females (million)",
            "ESB",
            "Chance of a closure",
            "Rate",
            "TAC",
            "TAC set",
            "Off by",
        ]
    ]
    for row in sorted(summary["state_strategy"], key=lambda row: row["year"]):
        tac, tac_set = million_lb(row["tac_t"]), tacs_set.get(row["year"])
        rows.append(
            [
                season(row["year"]),
                f"{row['mature_females'] / 1e6:.1f}",
                f"{million_lb(row['esb_t']):.1f}",
                f"{row['p_closed']:.0%}",
                f"{100 * row['rate_if_open']:g}%" if tac else "",
                f"{tac:.2f}" if tac else "closed",
                "" if tac_set is None else f"{tac_set:.2f}" if tac_set else "closed",
                f"{tac / tac_set - 1:+.0%}" if tac_set else "",
            ]
        )
    print(markdown(rows), summary["convergence"], summary.get("hindcast", {}).get("skill"), sep="\n\n")


PARTS = {"bridge": show_bridge, "mode": show_mode, "seeds": show_seeds, "seasons": show_seasons}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--parts", default=",".join(PARTS))
    parser.add_argument("--cores", type=int)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        imported = lbamodel.import_state_lba(options.folder).save(Path(scratch, "stock"))
        for part in options.parts.split(","):
            PARTS[part](options.folder, imported, options.cores)
