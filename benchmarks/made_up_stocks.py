"""Write the tables of the bundled `small-seasons` and `small-terminal-molt`, from one draw of each one's priors.

python benchmarks/made_up_stocks.py
"""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

import lbamodel
from lbamodel.model.priors import JointPrior

DATA = Path(__file__).parents[1] / "data"


def design(columns: dict[str, list], **same: object) -> pd.DataFrame:
    """A row for every combination. The values are placeholders, which the simulation replaces."""
    return pd.DataFrame(product(*columns.values()), columns=list(columns)).assign(**same)


def lengths(lower_mm: np.ndarray, columns: dict[str, list], **same: object) -> pd.DataFrame:
    return design(columns, **same, sex="male", shell="all", **{str(edge): 7 for edge in lower_mm})


def seasonal() -> dict[str, pd.DataFrame]:
    lower, years = np.arange(100, 170, 10), list(range(2003, 2021))
    fishing = {"year": years, "fleet": ["summer_pot", "autumn_pot"]}
    tags = design(
        {"release_mm": lower[:5] + 5, "years_out": [1, 2]}, year=2010, fleet="autumn_pot", sex="male"
    )
    return {
        "by_length": pd.DataFrame({"lower_mm": lower, "kg": (4.5e-7 * (lower + 5.0) ** 3.02).round(3)}),
        "catch": design(fishing, part="retained", sex="male", value=1000, unit="t"),
        "survey": design({"year": years}, survey="cpue", sex="male", value=20, unit="crabs/pot", cv=0.12),
        "length_proportions": lengths(
            lower, {"year": years, "source": ["autumn_pot"], "part": ["retained", "total"]}, sample_size=150
        ),
        "tags": tags.assign(recapture_mm=tags["release_mm"], crabs=40),
    }


def terminal_molt() -> dict[str, pd.DataFrame]:
    lower, years = np.arange(50, 130, 10), list(range(2005, 2019))
    survey = {"year": years, "source": ["trawl"], "part": ["survey"], "maturity": ["mature", "immature"]}
    pot = {"year": years[:-1], "source": ["pot"], "part": ["retained", "total"], "maturity": ["all"]}
    by_length = {
        "kg": (2.7e-7 * (lower + 5.0) ** 3.1).round(4),
        "maturing": [0.05, 0.1, 0.2, 0.3, 0.45, 0.65, 0.9, 1],
    }
    catches = {"year": years[:-1], "fleet": ["pot"], "part": ["retained", "discarded"]}
    return {
        "by_length": pd.DataFrame({"lower_mm": lower, **by_length}),
        "catch": design(catches, sex="male", value=1000, unit="t"),
        "survey": design(
            {"year": years}, survey="trawl", sex="male", maturity="mature", value=1e4, unit="t", cv=0.15
        ),
        "length_proportions": pd.concat(
            [lengths(lower, survey, sample_size=120), lengths(lower, pot, sample_size=100)]
        ),
        "increments": design({"size_mm": list(range(52, 110, 2))}, sex="male", increment_mm=15, cv=0.12),
    }


for name, tables in (("small-seasons", seasonal()), ("small-terminal-molt", terminal_molt())):
    for table, rows in tables.items():
        rows.to_csv(DATA / name / f"{table}.csv", index=False)
    placeholder = lbamodel.load(DATA / name)
    prior = JointPrior(placeholder)
    truth = dict(zip(prior.names, prior.draw(np.random.default_rng(1), 1)[0], strict=True))
    drawn = lbamodel.simulate(placeholder, truth)
    for table in tables:
        rows = drawn.tables[table].drop(columns="crabs_measured", errors="ignore")
        rows.round({"value": 1, "increment_mm": 1}).to_csv(
            DATA / name / f"{table}.csv", index=False, float_format="%.10g"
        )
