"""Set `bbrkc` beside the OFLs and TACs that were adopted for 2008-2013, and measure why they differ.

python benchmarks/adopted.py             six posteriors and some modes; rewrites the summary and the docs' tables
python benchmarks/adopted.py --preview   normal approximations instead of posteriors; only prints

The summary is fits/reference/adopted.json, and the tables are in docs/validation.md and README.md here.
"""

import argparse
import json
import re
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from published_rules import markdown

import lbamodel
from lbamodel.advice.alaska.strategy import abundance, harvest_rate, total_allowable_catch
from lbamodel.advice.current_stock import CurrentStock, current_stock
from lbamodel.advice.ofl import advise
from lbamodel.advice.summary import describe
from lbamodel.assessment.assembly import assemble
from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.loading import vary
from lbamodel.assessment.settings.years import season
from lbamodel.fitting.hierarchies import approximate_posterior
from lbamodel.fitting.sampling import sample_posterior
from lbamodel.fitting.target import Target
from lbamodel.model.draws import Draws
from lbamodel.population.season import fish
from lbamodel.studies.running import fits

ROOT = Path(__file__).resolve().parents[1]
SUMMARY = ROOT / "fits/reference/adopted.json"
PAGES = ROOT / "docs/validation.md", ROOT / "benchmarks/README.md"
# Weights are in 1,000 t.
ADOPTED = pd.read_csv(ROOT / "benchmarks/published/bbrkc_specifications.csv", index_col="year")
YEARS, SEED = range(2008, 2014), 1

BY_SEX = "NMFS biomass fitted by sex, each with the total's CV"
# Where the source of ADF&G's 2013 program differs from `bbrkc` in a way that the settings can follow.
PROGRAM: dict[str, dict[str, Any]] = {
    BY_SEX: {},
    "An extra error estimated for BSFRF": {"surveys.bsfrf.extra_sd": True},
    "Q fixed at 0.896": {"parameters.q_nmfs": 0.896},
    "Male discards fitted with an SD of 0.071": {"fleets.pot.catch_sd.discarded_male": 0.071},
    "Its fixed penalties on recruitment": {
        "parameters.sigma_r": 0.5,
        "parameters.recruit_sex_mean": 0,
        "parameters.recruit_sex_sd": 0.71,
        "population.sex_ratio_weight": 10,
    },
    "The robust likelihood for lengths": {"lengths.*.likelihood": "robust"},
    "Survey lengths over-weighted": {"lengths.*.likelihood": "robust", "lengths.nmfs.running_subtotal": True},
    "Shell condition not fitted": {"lengths.nmfs.shell_years": None},
}


def survey_shares(assessment: Assessment) -> pd.DataFrame:
    """Of each year's NMFS estimate, by year and sex, with a column for each bin."""
    rows = assessment.tables["length_proportions"].query("source == 'nmfs'")
    shares = rows.groupby(["year", "sex"])[[name for name in rows if str(name).isdigit()]].sum()
    return shares.div(shares.sum(axis=1).groupby("year").sum(), axis=0, level="year")


def survey_by_sex(assessment: Assessment) -> Assessment:
    table, shares = assessment.tables["survey"], survey_shares(assessment).sum(axis=1).rename("share")
    nmfs = table["survey"] == "nmfs"
    split = table[nmfs].drop(columns="sex").merge(shares.reset_index(), on="year")
    split["value"] *= split.pop("share")
    survey = pd.concat([split, table[~nmfs]], ignore_index=True)
    return assemble(assessment.document, {**assessment.tables, "survey": survey})


def area_swept(state: CurrentStock) -> np.ndarray:
    """The last NMFS estimate in the shape of the model's numbers, with no allowance for catchability."""
    assessment, year = state.assessment, state.assessment.terminal_year
    (million,) = assessment.tables["survey"].query(f"survey == 'nmfs' and year == {year}")["value"]
    numbers = np.zeros_like(state.numbers)
    sexes = [crabs.sex for crabs in state.stock.classes]
    for sex, shares in survey_shares(assessment).loc[year].iterrows():
        numbers[:, sexes.index(sex)] = 1e6 * million * shares.to_numpy()
    return numbers


def state_strategy(state: CurrentStock, numbers: np.ndarray) -> dict[str, float]:
    strategy = state.assessment.settings.advice.state_strategy.in_season(state.assessment.terminal_year)
    seen = abundance(strategy, state.stock, numbers, state.females_per_male)
    found = seen._asdict() | {
        "rate": harvest_rate(strategy, seen.esb_t, seen.mature_females),
        "tac_t": total_allowable_catch(strategy, seen),
    }
    return {name: float(np.median(draws)) for name, draws in found.items()}


def survey_excess(draws: Draws) -> float:
    """How far the fitted NMFS biomass lies above the observed, over the last three surveys."""
    year, fitted = draws.assessment.terminal_year, np.median(np.exp(draws.expected("survey").centre), axis=0)
    pairs = zip(fitted, draws.assessment.surveys, strict=True)
    ours, observed = np.sum(
        [(t, it.value) for t, it in pairs if it.survey == "nmfs" and it.year > year - 3], 0
    )
    return float(ours / observed - 1)


def one_season(state: CurrentStock) -> dict[str, Any]:
    quantities = advise(state).quantities | {"last_mmb_t": state.draws.mmb_t[:, -1]}
    return {name: describe(draws) for name, draws in quantities.items()} | {
        "strategy": state_strategy(state, state.numbers),
        "strategy_on_survey": state_strategy(state, area_swept(state)),
    }


def ofl_steps(state: CurrentStock) -> dict[str, float]:
    """Our OFL, as the adopted figures take the place of ours one after another."""
    adopted, stock = ADOPTED.loc[state.assessment.terminal_year], state.stock
    at_f = fish(stock, state.numbers, adopted["f_ofl"])
    scale = 1000 * adopted["projected_mmb"] / at_f.mmb_t
    # ADF&G's program pairs the females' pot F of the last two seasons with F35%, and has no Tanner bycatch.
    part = [it.directed and it.sex == "female" for it in stock.parts].index(True)
    ratio = np.median(state.draws.f[:, -2:, part].mean(axis=1) / state.f35)
    counted = current_stock(
        state.draws, vary(state.assessment, overrides={"advice.female_f_ratio": float(ratio)})
    )
    dead_t = fish(counted.stock, state.numbers, adopted["f_ofl"]).dead_t
    steps = {
        "Ours": advise(state).quantities["ofl_t"],
        "At the adopted F_OFL": at_f.dead_t.sum(axis=1),
        "And with all crabs scaled to the adopted MMB": scale * at_f.dead_t.sum(axis=1),
        "And with bycatch as ADF&G counted it": scale
        * dead_t[:, [it.fleet != "tanner" for it in stock.parts]].sum(axis=1),
    }
    return {name: float(np.median(draws)) for name, draws in steps.items()}


def at_mode(base: Assessment, changes: list[str]) -> dict[str, Any]:
    overrides = {key: value for name in changes for key, value in PROGRAM[name].items()}
    assessment = vary(survey_by_sex(base) if BY_SEX in changes else base, overrides=overrides)
    target = Target(assessment)
    mode = approximate_posterior(target)
    state = current_stock(Draws(assessment, target.to_values(mode.point)))
    return {name: float(draws[0]) for name, draws in advise(state).quantities.items()} | {
        "tac_t": state_strategy(state, state.numbers)["tac_t"],
        "survey_excess": survey_excess(state.draws),
        "found": bool(mode.found),
    }


def compare(preview: bool, cores: int | None) -> dict[str, Any]:
    base, seasons, problems = lbamodel.load("bbrkc"), {}, []
    for year in YEARS:
        print(f"Fitting through {year}", file=sys.stderr)
        fit = sample_posterior(vary(base, terminal_year=year), seed=SEED, cores=cores, mode_only=preview)
        seasons[str(year)] = one_season(fit.state)
        problems += [f"{year}: {problem}" for problem in fit.summary["convergence"]["problems"]]
    names = list(PROGRAM)
    changes = {"None": at_mode(base, [])} | {
        name: at_mode(base, names[: place + 1]) | {"alone": at_mode(base, [name])}
        for place, name in enumerate(names)
    }
    problems += [
        f"{name}: no mode"
        for name, it in changes.items()
        if not (it["found"] and it.get("alone", it)["found"])
    ]
    return fits.heading("adopted", base, SEED) | {
        "convergence": {"ok": not problems, "problems": problems},
        "seasons": seasons,
        "ofl_steps": ofl_steps(fit.state),
        "changes": changes,
    }


def _beside(ours: float, theirs: float, form: str = ",.0f") -> str:
    return " ".join(
        ["-" if np.isnan(ours) else f"{ours:{form}}", "(-)" if np.isnan(theirs) else f"({theirs:{form}})"]
    )


def _weight(ours_t: float, thousand_t: float) -> str:
    return _beside(round(ours_t, -1), 1000 * thousand_t)


def tables(summary: dict[str, Any]) -> dict[str, str]:
    seasons = {int(year): found for year, found in summary["seasons"].items()}
    limits = [
        ["Season", "OFL", "Our 95% interval", "OFL off by", "F_OFL", "B35%", "MMB ahead", "MMB after", "TAC"]
    ]
    tacs = [
        [
            "Season",
            "TAC set",
            "TAC",
            "ESB",
            "Rate (%)",
            "Mature males (million)",
            "Mean weight (kg)",
            "Implied rate (%)",
        ]
    ]
    for year, found in seasons.items():
        adopted, ofl = ADOPTED.loc[year], found["ofl_t"]
        ours, survey = found["strategy"], found["strategy_on_survey"]
        after_t = seasons[year + 1]["last_mmb_t"]["median"] if year + 1 in seasons else np.nan
        limits.append(
            [
                season(year),
                _weight(ofl["median"], adopted["ofl"]),
                f"{round(ofl['q025'], -1):,.0f}-{round(ofl['q975'], -1):,.0f}",
                f"{ofl['median'] / (1000 * adopted['ofl']) - 1:+.0%}",
                _beside(found["f_ofl"]["median"], adopted["f_ofl"], ".2f"),
                _weight(found["b35_t"]["median"], adopted["bmsy"]),
                _weight(found["mmb_t"]["median"], adopted["projected_mmb"]),
                _weight(after_t, adopted["mmb"]),
                _weight(ours["tac_t"], adopted["tac"]),
            ]
        )
        tacs.append(
            [
                season(year),
                f"{1000 * adopted['tac']:,.0f}",
                *(_beside(round(ours[key], -1), round(survey[key], -1)) for key in ("tac_t", "esb_t")),
                _beside(100 * ours["rate"], 100 * survey["rate"], "g"),
                _beside(ours["mature_males"] / 1e6, survey["mature_males"] / 1e6, ".1f"),
                _beside(1000 * ours["mean_weight_t"], 1000 * survey["mean_weight_t"], ".2f"),
                f"{1e5 * adopted['tac'] / (ours['mature_males'] * ours['mean_weight_t']):.1f}",
            ]
        )
    last = ADOPTED.loc[YEARS[-1]]
    steps = pd.Series(summary["ofl_steps"] | {"Adopted": 1000 * last["ofl"]}).round(-1)
    moves = ["", *(f"{move:+,.0f}" for move in steps.diff().iloc[1:])]
    changes = [
        [
            name,
            f"{round(it.get('alone', it)['ofl_t'], -1):,.0f}",
            *(f"{round(it[key], -1):,.0f}" for key in ("ofl_t", "mmb_t", "b35_t")),
            f"{it['f35']:.3f}",
            f"{it['survey_excess']:+.0%}",
        ]
        for name, it in summary["changes"].items()
    ]
    heading = ["Change", "OFL, this alone", "OFL", "MMB ahead", "B35%", "F35%", "Fit over survey, 2011-13"]
    return {
        "adopted": markdown(limits),
        "ofl-steps": markdown(
            [
                ["", "OFL (t)", "Step"],
                *([name, f"{t:,.0f}", move] for (name, t), move in zip(steps.items(), moves, strict=True)),
            ]
        ),
        "program": markdown([heading, *changes]),
        "tac": markdown(tacs),
    }


def write_tables(summary: dict[str, Any]) -> None:
    for page in PAGES:
        text = page.read_text("utf-8")
        for name, table in tables(summary).items():
            block = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
            text = block.sub(rf"\g<1>{table}\n\2", text)
        page.write_text(text, "utf-8")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--preview", action="store_true")
    parser.add_argument("--cores", type=int)
    options = parser.parse_args()
    summary = compare(options.preview, options.cores)
    if not options.preview:
        SUMMARY.write_text(json.dumps(summary, indent=1) + "\n", "utf-8")
        write_tables(summary)
    print(*tables(summary).values(), *summary["convergence"]["problems"], sep="\n\n")
    return 0 if options.preview or summary["convergence"]["ok"] else 3


if __name__ == "__main__":
    sys.exit(main())
