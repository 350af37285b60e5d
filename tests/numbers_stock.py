"""The bundled `small`, with its survey as numbers by bin and shell in place of estimates and lengths."""

import re

import pandas as pd

import lbamodel

BINS = [str(edge) for edge in range(70, 140, 10)]
ADDED = 50_000


def write_numbers_stock(folder, pot_lengths=False):
    lbamodel.init("small").save(folder)
    lengths = pd.read_csv(folder / "length_proportions.csv")
    survey = lengths[lengths["source"] == "trawl"].drop(columns="part").rename(columns={"source": "survey"})
    kg = survey[BINS].to_numpy() @ pd.read_csv(folder / "by_length.csv")["kg"].to_numpy()
    kg_of_year = pd.Series(kg, survey.index).groupby(survey["year"]).transform("sum")
    tonnes = survey["year"].map(pd.read_csv(folder / "survey.csv").set_index("year")["value"])
    thousands = survey[BINS].mul(tonnes / kg_of_year, axis=0).round(1)
    table = survey.drop(columns=BINS).assign(unit="1000 crabs").join(thousands).dropna()
    table.to_csv(folder / "survey_numbers.csv", index=False)
    (folder / "survey.csv").unlink()
    lengths[lengths["source"] == "pot"].to_csv(folder / "length_proportions.csv", index=False)
    text = (folder / "assessment.toml").read_text()
    unwanted = ["lengths.trawl", "scenarios.quarter-samples"]
    if not pot_lengths:
        unwanted.append("lengths.pot")
        (folder / "length_proportions.csv").unlink()
    for name in unwanted:
        text = re.sub(rf"\[{name}\]\n(.+\n)+", "", text)
    text = text.replace("[surveys.trawl]\n", f"[surveys.trawl]\nadded_crabs = {ADDED}\n")
    (folder / "assessment.toml").write_text(text + '\n[agency]\nsurvey = "trawl"\n')
    return folder
