"""Data of both sexes together, cut down to the males' part. Taken as they stand, they would overstate the males."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from lbamodel.assessment.data.biology import read_edges, read_sex
from lbamodel.assessment.data.length_rows import LengthRow, check_joint, read_length_rows
from lbamodel.assessment.data.lengths import LengthSample, maturities_fitted, sample_size_of
from lbamodel.assessment.males_only.settings import sexes_in
from lbamodel.assessment.readers.catch_counts import counts_beside_weights
from lbamodel.assessment.readers.document import Document
from lbamodel.assessment.readers.units import measure_of, parse_index_unit
from lbamodel.assessment.reading import Reading
from lbamodel.assessment.settings.length_based import LengthSeries, Settings


def is_joined(series: LengthSeries) -> bool:
    return {"male", "female"} <= set(series.sexes)


def _shares_a_size(series: LengthSeries) -> bool:
    return series.use and is_joined(series) and bool(series.cap or series.sample_size)


class Splitting:
    """Works on the reading of both sexes. Each table comes back with those rows made the males' that can be."""

    def __init__(self, reading: Reading) -> None:
        self.reading, self.settings, self.edges = reading, reading.settings, read_edges(reading)
        self.biology = {str(sex): read_sex(reading, sex, self.edges) for sex in reading.sexes}
        self.lengths = read_length_rows(reading, self.edges, self.biology)
        # What was done, for the user to be told.
        self.catch_shares: dict[str, list[float]] = {}  # by fleet
        self.surveys_split: dict[str, list[int]] = {}  # years, by survey
        self.surveys_lost: dict[str, list[int]] = {}

    def catch(self) -> pd.DataFrame:
        """An unsexed catch is multiplied by its fleet's `male_share`."""
        reading, table = self.reading, self.reading.tables["catch"].astype({"value": float})
        unsexed, is_count = _unsexed(table, ["fleet", "part"]), counts_beside_weights(table)
        unsexed = unsexed[unsexed["year"].isin(reading.fishing_years)]
        for name, fleet in self.settings.fleets.items():
            rows = unsexed[unsexed["fleet"].str.casefold() == name.casefold()]
            held = [sexes_in(self.settings, name, part) for part in rows["part"]]
            table.loc[rows.index[["male" in sexes for sexes in held]], "sex"] = "male"
            mixed = rows[np.array([len(sexes) == 2 for sexes in held], dtype=bool) & (rows["value"] > 0)]
            if mixed.empty:
                continue
            if fleet.male_share is None:
                self._ask_for_share(name, mixed)
                continue
            if (counts := mixed[mixed.duplicated(["year", "part"], keep=False) & is_count[mixed.index]]).size:
                message = (
                    f"the counts of {name}'s unsexed catch are left out, as male_share is that of its weight"
                )
                reading.warn("catch", None, message, "Give rows of males to fit both.")
                table, mixed = table.drop(counts.index), mixed.drop(counts.index)
            years = sorted(set(mixed["year"]))
            by_year = reading.yearly(("fleets", name, "male_share"), fleet.male_share, years, most=1)
            shares = by_year[mixed["year"].to_numpy() - reading.years[0]]
            table.loc[mixed.index, "value"] *= shares
            self.catch_shares[name] = shares.tolist()
        return table

    def _ask_for_share(self, fleet: str, catches: pd.DataFrame) -> None:
        remedy = "Give the males' share of it, as a number or a column of by_year.csv."
        measure = _measure(catches["unit"].iloc[-1])
        shares = [
            self._male_share(group, year, measure)
            for (source, part, year), group in self.lengths.items()
            if source == fleet and part != "retained" and self._hold_the_ratio(source, part, group)
        ]
        if shares := [share for share in shares if not math.isnan(share)]:
            remedy += (
                f" By {'weight' if measure == 't' else 'number'}, its length samples average {np.mean(shares):.2f}, "
                f"and range from {min(shares):.2f} to {max(shares):.2f}."
            )
        message = f"missing, as the catch of {fleet} is of both sexes and the females are left out"
        self.reading.bad_setting(("fleets", fleet, "male_share"), message, remedy)

    def survey(self) -> pd.DataFrame:
        """An estimate of both sexes is multiplied by the males' share in that survey's lengths of that year."""
        table = self.reading.tables["survey"].astype({"value": float})
        unsexed = _unsexed(table, ["survey"]).dropna(subset="value")
        for name, survey in self.settings.surveys.items():
            rows = unsexed[unsexed["survey"].str.casefold() == name.casefold()]
            sexes = sexes_in(self.settings, name, "survey")
            if sexes == ["male"]:
                table.loc[rows.index, "sex"] = "male"
            if len(sexes) < 2 or not survey.use:
                continue
            for row, cells in rows[rows["year"].isin(self.reading.years)].to_dict("index").items():
                if (share := self._share_of_estimate(name, cells)) > 0:
                    table.loc[row, ["sex", "value"]] = "male", cells["value"] * share
                    self.surveys_split.setdefault(name, []).append(cells["year"])
                elif cells["year"] in self.reading.years_of(name):
                    self.surveys_lost.setdefault(name, []).append(cells["year"])
        return table

    def _share_of_estimate(self, survey: str, cells: dict[Any, Any]) -> float:
        """NaN where the lengths do not show it."""
        maturity, year = cells.get("maturity", "all"), cells["year"]
        group = [
            entry
            for entry in self.lengths.get((survey, "survey", year), [])
            if entry.sex != "both" and maturity in (entry.maturity, "all")
        ]
        whole = [{maturity}, {"mature", "immature"}]
        if any({entry.maturity for entry in group if entry.sex == sex} not in whole for sex in self.biology):
            return math.nan
        if not (self.settings.surveys[survey].as_biomass or self._hold_the_ratio(survey, "survey", group)):
            return math.nan
        check_joint(self.reading, group)
        from_mm = cells.get("min_length_mm", math.nan)
        first = 0 if math.isnan(from_mm) else int(np.searchsorted(self.edges, from_mm))
        if first >= min(biology.bins for biology in self.biology.values()):
            return math.nan
        return self._male_share(group, year, _measure(cells["unit"]), first)

    def _hold_the_ratio(self, source: str, part: str, group: Sequence[LengthRow]) -> bool:
        """Rows are known to keep the ratio of the sexes only where one series joins them."""
        return {entry.sex for entry in group} == {"male", "female"} and any(
            (series.source.casefold(), series.part) == (source.casefold(), part)
            and is_joined(series)
            and all(entry.maturity in maturities_fitted(series) for entry in group)
            for series in self.settings.lengths.values()
        )

    def _male_share(self, group: Sequence[LengthRow], year: int, measure: str, first_bin: int = 0) -> float:
        amounts = {"male": 0.0, "female": 0.0}
        for entry in group:
            weight_t = self.biology[entry.sex].weight_in(year - self.reading.years[0], entry.maturity)
            amounts[entry.sex] += (entry.values * (weight_t if measure == "t" else 1))[first_bin:].sum()
        return amounts["male"] / (sum(amounts.values()) or math.nan)

    def male_parts(self) -> dict[tuple[str, int], float]:
        """By series and year, the size of each sample of males that shared a `cap` or a `sample_size` with females.

        Males that had the whole of it would weigh more in the fit than they did beside the females.
        """
        sizes = {}
        for name, series in self.settings.lengths.items():
            if not _shares_a_size(series):
                continue
            for (source, part, year), rows in self.lengths.items():
                group = [e for e in rows if e.sex != "both" and e.maturity in maturities_fitted(series)]
                males = [entry for entry in group if entry.sex == "male"]
                if (source.casefold(), part) != (series.source.casefold(), series.part) or not males:
                    continue
                if source in self.settings.surveys and not self.settings.surveys[source].use:
                    continue
                whole = sample_size_of(self.reading, name, group)
                sizes[name, year] = whole * _part_of(series, males, group)
        return sizes


def with_sizes_in_rows(
    document: Document, tables: Mapping[str, pd.DataFrame], both: Settings, samples: Sequence[LengthSample]
) -> tuple[Document, pd.DataFrame]:
    """The settings and the table of lengths, with each of `Splitting.male_parts` written in the males' rows."""
    table = tables["length_proportions"].copy()
    table["sample_size"] = pd.to_numeric(table.get("sample_size", math.nan), errors="coerce") * 1.0
    maturities = table.get("maturity", pd.Series("all", table.index))
    for name, series in both.lengths.items():
        if not _shares_a_size(series):
            continue
        for key in ("sample_size", "share", "cap"):
            document = document.with_value(("lengths", name, key), None, "the simulation")
        of_series = (table["source"].str.casefold() == series.source.casefold()) & (
            table["part"] == series.part
        )
        of_series &= (table["sex"] == "male") & maturities.isin(maturities_fitted(series))
        for sample in (sample for sample in samples if sample.series == name):
            rows = of_series & (table["year"] == sample.year)
            # The sizes of the maturities are added, and new and old shells repeat one.
            table.loc[rows, "sample_size"] = (
                sample.sample_size / (series.weight or 1) / maturities[rows].nunique()
            )
    return document, table


def _part_of(series: LengthSeries, males: Sequence[LengthRow], group: Sequence[LengthRow]) -> float:
    """By the numbers that make up the sample's size, or where one size is set, by the crabs in the rows."""

    def amount(rows: Sequence[LengthRow]) -> float:
        if series.sample_size is not None:
            return float(sum(entry.values.sum() for entry in rows))
        column = "sample_size" if series.share is None else "crabs_measured"
        return float(sum({(entry.sex, entry.maturity): getattr(entry, column) for entry in rows}.values()))

    return amount(males) / (amount(group) or math.nan)


def _measure(unit: str) -> str:
    return measure_of(parse_index_unit(unit)[0])


def _unsexed(table: pd.DataFrame, series: list[str]) -> pd.DataFrame:
    """The rows of both sexes, but for any that has a row of males beside it."""
    columns = ["year", *series, *table.columns.intersection(["maturity"])]
    keys = [tuple(str(cell).casefold() for cell in cells) for cells in table[columns].to_numpy()]
    of_males = {key for key, sex in zip(keys, table["sex"], strict=True) if sex == "male"}
    return table[(table["sex"] == "both") & np.array([key not in of_males for key in keys], dtype=bool)]
