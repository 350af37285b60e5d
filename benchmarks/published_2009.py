"""The published results of the 2009 assessment, and its estimates as this package's parameters.

published/ holds Tables 6 and 7 of J. Zheng and M.S.M. Siddeek (ADF&G, 2009), "Bristol Bay red king crab stock
assessment in spring 2009".
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from lbamodel.assessment.assessment import Assessment
from lbamodel.model.draws import Draws
from lbamodel.model.parameters import free_names

_FOLDER = Path(__file__).parent / "published"
SERIES = pd.read_csv(_FOLDER / "lba2009_series.csv", index_col="year")
TABLE_6 = pd.read_csv(_FOLDER / "lba2009_parameters.csv", index_col="parameter")["value"].to_dict()
T_PER_MILLION_LB = 453.59237


def published_draw(assessment: Assessment) -> Draws:
    """The model at the published estimates. What the report lacks, such as 2009's recruits, is at its start."""
    values = {p.name: p.start for p in assessment.parameters}
    values |= _biology(assessment) | _fisheries(assessment) | _survey()
    names = free_names(assessment)

    def run() -> Draws:
        return Draws(assessment, np.array([values[name] for name in names]))

    # The report estimates one first-year total. Its Table 7 gives each sex's share, through the mature crabs.
    draw = run()
    mature = (draw.numbers[0, 0] * draw.model.measures.mature).sum(axis=1)
    for sex in assessment.sexes:
        crabs = mature[[it.sex == sex for it in draw.classes]].sum()
        values[f"initial_log_total_{sex}"] += np.log(1e6 * SERIES[f"mature_{sex}s_million"].iloc[0] / crabs)
    return run()


def _biology(assessment: Assessment) -> dict[str, float]:
    values = {
        "extra_m_male_high": TABLE_6["Mm80-84"],
        "extra_m_female_high": TABLE_6["Mf80-84"],
        "extra_m_female_low": TABLE_6["Mf76-79_85-93"],
        "male_molting_l50": np.exp(TABLE_6["log_moltp_L50"]),
        "male_molting_slope": TABLE_6["moltp_slope"],
        "mean_log_recruits": np.log(1e6 * SERIES["male_recruits_million"]).mean(),
    }
    for sex in assessment.sexes:
        values[f"growth_scale_{sex}"] = np.exp(TABLE_6[f"log_betal_{sex}"])
        values[f"recruit_scale_{sex}"] = np.exp(TABLE_6[f"log_betar_{sex}"])
    offset_sd = {p.name: p.start for p in assessment.parameters}["recruit_sex_sd"]
    for year, row in SERIES.iloc[1:].iterrows():
        offset = np.log(row["female_recruits_million"] / row["male_recruits_million"])
        values[f"log_recruits_{year}"] = np.log(1e6 * row["male_recruits_million"])
        values[f"recruit_sex_deviation_{year}"] = offset / offset_sd
    return values


def _fisheries(assessment: Assessment) -> dict[str, float]:
    """Table 6 gives discards that die. Ours are crabs caught, so each is divided by its handling mortality."""
    pot, trawl, tanner = (
        assessment.settings.fleets[n].handling_mortality for n in ("pot", "trawl", "tanner")
    )
    trawl_slope, trawl_l50 = TABLE_6["trawl_slope"], np.exp(TABLE_6["log_trawl_L50"])
    values = {
        "pot_discards_height": (TABLE_6["discard_phi"] + TABLE_6["discard_kappa"] * 132.5) / pot,
        "pot_discards_rise": TABLE_6["discard_kappa"] / pot,
        "pot_discards_fall": -TABLE_6["discard_gamma"] / pot,
        "pot_female_l50": np.exp(TABLE_6["log_pot_female_L50"]),
        "pot_female_slope": TABLE_6["pot_female_slope"],
        "female_ratio_pot_mean": np.log(TABLE_6["pot_female_F_ratio"] / pot),
        "trawl_logit": trawl_slope * (100 - trawl_l50),
        "trawl_slope": trawl_slope,
    }
    for period in (1968, 1973):
        values[f"pot_retained_{period}_l50"] = np.exp(TABLE_6[f"log_retained_L50_{period}"])
        values[f"pot_retained_{period}_slope"] = TABLE_6[f"retained_slope_{period}"]
    for sex in assessment.sexes:
        values[f"tanner_{sex}_l50"] = np.exp(TABLE_6[f"log_TC_L50_{sex}"])
        values[f"tanner_{sex}_slope"] = TABLE_6[f"TC_slope_{sex}"]
        for year in (1991, 1992, 1993):
            values[f"log_f_tanner_{sex}_{year}"] = TABLE_6[f"log_TC_F_{sex}_{year}"] - np.log(tanner)
    # The report scales trawl selectivity to 1 in the last bin. It has no trawl F for 2008: 2007's stands in.
    trawl_f = SERIES["trawl_f"].ffill() / trawl / expit(trawl_slope * (162.5 - trawl_l50))
    for year, row in SERIES.iterrows():
        # Before 1973 the report's F is that of the last bin, which is 1.4 times the others'.
        values[f"log_f_pot_{year}"] = np.log(max(row["pot_f"], 1e-5) / (1.4 if year < 1973 else 1))
        values[f"log_f_trawl_{year}"] = np.log(trawl_f[year])
        values[f"log_female_ratio_pot_{year}"] = (
            values["female_ratio_pot_mean"] + row["female_pot_f_log_deviation"]
        )
    return values


def _survey() -> dict[str, float]:
    """Ours are logits at the first and last bins. The sexes share the unscaled first bin in Table 6."""
    values = {"q_nmfs": TABLE_6["Q"]}
    values |= {f"q_nmfs_{sex}_1970": TABLE_6[f"Q_{sex}_1970"] for sex in ("male", "female")}
    for period in (1968, 1970, 1973, 1982):
        slope, l50 = TABLE_6[f"srv_slope_female_{period}"], np.exp(TABLE_6[f"log_srv_L50_female_{period}"])
        first, top = slope * (67.5 - l50), slope * (162.5 - l50)
        male_l50 = np.exp(TABLE_6[f"log_srv_L50_male_{period}"])
        values[f"nmfs_female_{period}_logit"] = logit(expit(first) / expit(top))
        values[f"nmfs_female_{period}_top_logit"] = top
        values[f"nmfs_male_{period}_top_logit"] = first / (67.5 - male_l50) * (162.5 - male_l50)
    return values
