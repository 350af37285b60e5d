"""Five seasons of catch specifications. Earlier fits fill the cells that past_specifications.csv leaves blank."""

from collections.abc import Sequence
from typing import Literal, TypedDict

import pandas as pd

from lbamodel.assessment.readers.specifications import in_tonnes
from lbamodel.assessment.settings.years import season
from lbamodel.reporting.advice.safe_tables import specifications
from lbamodel.studies.bridge.changes import last_year
from lbamodel.studies.bridge.steps import AnyFit

# What a fit says of the season that it advises on, and of the season before.
_ADVICE = ["ofl_t", "abc_t", "tier", "bmsy_t", "projected_mmb_t", "f_ofl", "bmsy_years", "natural_mortality"]
_DETERMINED = ["msst_t", "mmb_t"]
_RATIOS = {"b_over_bmsy": ("projected_mmb_t", "bmsy_t"), "buffer": ("abc_t", "ofl_t")}


class Specification(TypedDict):
    """`from_fit` gives, for each value that is no record, the season of the fit that it comes from."""

    season: str
    values: dict[str, float | str | None]
    from_fit: dict[str, str]


def _adopted(fit: AnyFit) -> pd.DataFrame:
    return in_tonnes(fit.assessment.tables, "past_specifications").set_index("year").replace("", None)


def five_seasons(fit: AnyFit, earlier: Sequence[AnyFit]) -> list[Specification]:
    """`earlier` runs from the latest back. What any of them records as adopted outranks what one estimated."""
    year, estimated = last_year(fit.assessment), dict[tuple[int, str], str]()
    past = _adopted(fit).astype(object)
    for other in earlier:
        past = past.combine_first(_adopted(other).astype(object))
    for other in earlier:
        own, then = specifications(other), last_year(other.assessment)
        for back, columns in enumerate((_ADVICE, _DETERMINED)):
            for column, value in own.iloc[-1 - back][columns].dropna().items():
                if then - back not in past.index or pd.isna(past.at[then - back, column]):
                    past.loc[then - back, str(column)] = value
                    estimated[then - back, str(column)] = other.assessment.season
    table = specifications(fit, past)
    table["buffer"] = 1 - table["abc_t"] / table["ofl_t"].where(table["ofl_t"] > 0)
    rows: list[Specification] = []
    for at, row in enumerate(
        table.drop(columns=["season", "from_this_fit"]).to_dict("records"), year + 1 - len(table)
    ):
        values = {str(key): None if pd.isna(value) else value for key, value in row.items()}
        origins = {}
        for key in (key for key, value in values.items() if value is not None and key not in _RATIOS):
            origin = _origin(
                key, values[key], past.loc[at].get(key) if at in past.index else None, at == year
            )
            if origin == "this fit" or (origin == "past" and (at, key) in estimated):
                origins[key] = fit.assessment.season if origin == "this fit" else estimated[at, key]
        for key, parts in _RATIOS.items():
            if values[key] is not None and (seasons := [origins[it] for it in parts if it in origins]):
                origins[key] = seasons[0]
        rows.append({"season": season(at), "values": values, "from_fit": origins})
    return rows


def _origin(key: str, value: object, given: object, coming: bool) -> Literal["record", "past", "this fit"]:
    if key in ("tac_t", "retained_catch_t"):
        return "record"
    return "past" if value == given and not coming else "this fit"
