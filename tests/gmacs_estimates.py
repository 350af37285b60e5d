"""GMACS's own estimates, from Gmacsall.out, as one draw of the imported Bristol Bay model."""

import math
import re

import numpy as np
from scipy.special import expit, logit

from lbamodel.gmacs.read.output_file import OutputFile
from lbamodel.model.draws import Draws
from lbamodel.model.parameters import free_names


def draw_at_gmacs_estimates(assessment, path):
    output = OutputFile(path)
    estimate = {
        name: float(value)
        for name, value in re.findall(r"^\d+ +(\S[^:\n]*?) *: +(\S+)", output.text, re.MULTILINE)
    }
    values = {
        "m_male": estimate["M_base_male_mature"],
        "m_female_log_ratio": estimate["M_base_female_mature"],
        "extra_m_1980": estimate["M_male_mature_block_group_1_block_1"],
        "growth_scale_male": estimate["Gscale_base_male"],
        "growth_scale_female": estimate["Gscale_base_female"],
        "recruit_scale_male": estimate["Recruitment_rb-males"],
        "recruit_scale_female": estimate["Recruitment_rb-males"]
        * math.exp(estimate["Recruitment_rb-females (ln-scale offset to males!)"]),
        "male_molting_l50": estimate["Molt_probability_mu_base_male_period_1"],
        "male_molting_slope": 1
        / (
            estimate["Molt_probability_mu_base_male_period_1"]
            * estimate["Molt_probability_CV_base_male_period_1"]
        ),
        "female_ratio_pot_fishery_mean": estimate["Log_foff_Pot_Fishery"],
        **_curves(assessment, estimate),
        **_numbers(assessment, output),
        **_fishing(output),
    }
    # What is left bears only on the surveys and the priors, not on the population.
    names = free_names(assessment)
    unused = r"q_|extra_sd|nmfs|bsfrf|mean_log_recruits|female_ratio_pot_fishery_sd"
    start = {p.name: p.start for p in assessment.parameters if re.match(unused, p.name)}
    return Draws(assessment, np.array([{**start, **values}[name] for name in names]))


def _curves(assessment, estimate):
    names = {
        "pot_fishery_male": "Sel_Pot_Fishery_male_base_Logistic_{}",
        "pot_fishery_female": "Sel_Pot_Fishery_female_base_Logistic_{}",
        "pot_fishery_retention_1975": "Ret_Pot_Fishery_male_base_Logistic_{}",
        "pot_fishery_retention_2005": "Ret_Pot_Fishery_male_Logistic_{}_block_group_6_block_1",
        "trawl_bycatch": "Sel_Trawl_Bycatch_male_base_Logistic_{}",
        "bairdi_fishery_bycatch_male": "Sel_Bairdi_Fishery_Bycatch_male_base_Logistic_{}",
        "bairdi_fishery_bycatch_female": "Sel_Bairdi_Fishery_Bycatch_female_base_Logistic_{}",
        "fixed_gear": "Sel_Fixed_Gear_male_base_Logistic_{}",
    }
    values = {}
    for ours, theirs in names.items():
        l50, width = (math.exp(estimate[theirs.format(part)]) for part in ("mean", "cv"))
        values |= {f"{ours}_l50": l50, f"{ours}_slope": 1 / width}
        curve = assessment.settings.curves.get(ours)
        if curve and curve.anchor_mm:
            top = (curve.one_at_mm - l50) / width
            values[f"{ours}_top_logit"] = top
            values[f"{ours}_logit"] = logit(expit((curve.anchor_mm - l50) / width) / expit(top))
    return values


def _numbers(assessment, output):
    values = {"recruit_sex_mean": 0.0, "recruit_sex_sd": 1.0}
    males, females = (np.log(output.column("Summary", f"Recruit_{sex}")) for sex in ("male", "female"))
    for year, male, female in zip(assessment.years[1:], males, females, strict=True):
        values |= {f"log_recruits_{year}": male, f"recruit_sex_deviation_{year}": female - male}
    for sex, biology in assessment.biology.items():
        first = np.log(np.array(output.table(f"N({sex}s)")[1][1 : biology.bins + 1], dtype=float))
        values[f"initial_log_level_{sex}"] = first[0]
        for edge, step in zip(assessment.edges_mm[1:], np.diff(first), strict=False):
            values[f"initial_step_{sex}_{edge:g}"] = step
    return values


def _fishing(output):
    rows = output.table("Fully-selected_FM_by_season_sex_and_fishery")[1:]
    f = {(fleet.lower(), sex, year): sum(map(float, seasons)) for sex, fleet, year, *seasons in rows}
    values = {}
    for (fleet, sex, year), value in f.items():
        if value > 0:
            values[f"log_f_{fleet}_{sex}_{year}"] = math.log(value)
            values[f"log_f_{fleet}_{year}"] = math.log(f[fleet, "male", year])
            values[f"log_female_ratio_{fleet}_{year}"] = math.log(value / f[fleet, "male", year])
    return values
