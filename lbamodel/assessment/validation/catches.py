"""Catches set beside the other tables: the survey, the TAC, and the catch and OFL on record."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from lbamodel.assessment.readers.specifications import in_tonnes
from lbamodel.assessment.settings.years import label
from lbamodel.assessment.validation.series import Series, Slip, Slips, Tables, tonnes

_NEAR_THE_STOCK = 0.8
# Fleets have fallen far short of a guideline harvest, but seldom taken twice as much.
_OF_THE_TAC = (1 / 6, 2.0)
_AGREES = 1.25


def above_the_stock(dead_t: Iterable[tuple[Series, np.ndarray]], surveyed_t: Mapping[int, float]) -> Slips:
    for series, dead in dead_t:
        for i, year in enumerate(series.years):
            if 0 < _NEAR_THE_STOCK * surveyed_t.get(year, 0) < dead[i]:
                finding = f"kills {tonnes(dead[i])}, and that year's survey found {tonnes(surveyed_t[year])}"
                yield series.slip(i, finding, "Check both values and their units.")


def totals_below_retained(catches: Sequence[Series]) -> Slips:
    retained = {
        (series.key[0], series.key[2], year, unit[0]): amount
        for series in catches
        for year, unit, amount in zip(series.years, series.units, series.amounts, strict=True)
        if series.key[1] == "retained"
    }
    for series in catches:
        for i, year in enumerate(series.years if series.key[1] == "total" else ()):
            if (
                series.amounts[i]
                < retained.get((series.key[0], series.key[2], year, series.units[i][0]), 0) / 2
            ):
                yield series.slip(
                    i, "is under half of the retained catch", "Check both values and their units."
                )


def odd_mean_weights(catches: Sequence[Series], lightest_t: float, heaviest_t: float) -> Slips:
    """A weight and a count of one catch that no crabs of the model's sizes could give."""
    weighed_t = {
        (series.key, year): amount
        for series in catches
        for year, unit, amount in zip(series.years, series.units, series.amounts, strict=True)
        if unit[0] == "t"
    }
    for series in catches:
        for i, year in enumerate(series.years if series.beside_weights else ()):
            weight_t, crabs = weighed_t.get((series.key, year), 0), series.amounts[i]
            if weight_t > 0 and crabs > 0 and not lightest_t <= weight_t / crabs <= heaviest_t:
                finding = (
                    f"gives {1000 * weight_t / crabs:.3g} kg a crab, by the weight of that catch, and the model's "
                    f"crabs weigh {1000 * lightest_t:.3g} to {1000 * heaviest_t:.3g} kg"
                )
                yield series.slip(i, finding, "Check both rows, with their years and units.")


class Landings:
    """Each season's retained catch, summed over fleets, beside past_specifications."""

    def __init__(self, catches: Sequence[Series], tables: Tables) -> None:
        self.entries: dict[int, list[tuple[Series, int]]] = {}
        weighed = {(one.key, year) for one in catches if not one.beside_weights for year in one.years}
        for series in catches:
            for i, year in enumerate(series.years if series.key[1] == "retained" else ()):
                if not (series.beside_weights and (series.key, year) in weighed):
                    self.entries.setdefault(year, []).append((series, i))
        past = in_tonnes(tables, "past_specifications").set_index("year")
        self.tac_t, self.recorded_t = (
            past[name].dropna().to_dict() for name in ("tac_t", "retained_catch_t")
        )
        self.landed_t = {
            year: sum(series.amounts[i] for series, i in entries)
            for year, entries in self.entries.items()
            if all(series.units[i][0] == "t" and series.amounts[i] >= 0 for series, i in entries)
        }

    def closed(self) -> set[tuple[str, int]]:
        years = [year for year in self.entries if 0 in (self.tac_t.get(year), self.recorded_t.get(year))]
        return {(series.key[0], year) for year in years for series, _ in self.entries[year]}

    def confirmed(self) -> set[int]:
        """The rows that make up most of a season whose catch is close to its TAC or to the catch on record."""
        return {
            series.rows[i]
            for year, landed in self.landed_t.items()
            for stated in (self.tac_t.get(year, np.nan), self.recorded_t.get(year, np.nan))
            for series, i in self.entries[year]
            if stated / _AGREES <= landed <= stated * _AGREES and series.amounts[i] > landed / 2
        }

    def slips(self) -> Slips:
        # A closed season may still have a small test fishery.
        small = 0.1 * np.median([tac for tac in self.tac_t.values() if tac > 0] or [np.inf])
        for year, landed in sorted(self.landed_t.items()):
            tac, recorded = self.tac_t.get(year, np.nan), self.recorded_t.get(year, np.nan)
            if recorded > 0 and not recorded / _AGREES <= landed <= recorded * _AGREES:
                stated = f"a retained catch of {tonnes(recorded)}"
            elif recorded > 0:
                continue
            elif (tac == 0 and landed > small) or (
                tac > 0 and not _OF_THE_TAC[0] <= landed / tac <= _OF_THE_TAC[1]
            ):
                stated = f"a TAC of {tonnes(tac)}"
            else:
                continue
            series, i = max(self.entries[year], key=lambda entry: entry[0].amounts[entry[1]])
            finding = f"makes the season's catch {tonnes(landed)}, and past_specifications has {stated}"
            yield series.slip(i, finding, "Check both values and their units.")


def changed_mean_catch(dead_t: pd.DataFrame, years: Sequence[int], tables: Tables) -> Slips:
    """A Tier 5 OFL that has stood for seasons rests on old catches, which should not have changed.

    `dead_t` has a year and a dead_t for each row of the catch table.
    """
    past = in_tonnes(tables, "past_specifications")["ofl_t"].dropna().to_numpy()[-2:]
    dead = dead_t["dead_t"][dead_t["year"].isin(years)]
    if len(past) < 2 or past[0] != past[1] or abs(dead.sum() / len(years) - past[1]) <= 0.05 * past[1]:
        return
    excess = dead.sum() - past[1] * len(years)
    message = (
        f"the mean catch of {label(years)} is {tonnes(dead.sum() / len(years))}, "
        f"and the OFL of the last two seasons was {tonnes(past[1])}"
    )
    # A shifted decimal point is the one slip that can be traced back from the sum.
    with np.errstate(divide="ignore", invalid="ignore"):
        powers = np.log10(dead / (dead - excess))
    rows = dead.index[((powers - powers.round()).abs() < 0.03) & (powers.round() != 0)]
    for row in rows:
        yield Slip("catch", int(row), message, "A shifted decimal point in this row would explain it.")
    if rows.empty:
        yield Slip("catch", None, message, "Check the catches of those years.")
