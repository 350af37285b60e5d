"""From GMACS's seasons to the year: lags where each fishery is exactly a pulse, and otherwise [[seasons]]."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from lbamodel.gmacs.convert.draft import Draft, rounded
from lbamodel.gmacs.read.data.dimensions import SeasonKind
from lbamodel.gmacs.read.data.maturity import MaturityRow
from lbamodel.gmacs.read.data.observations import IndexRow, LengthRow

_UNLIKE = {
    SeasonKind.INSTANTANEOUS: "instantaneous: a crab that is released alive cannot be caught again in it",
    SeasonKind.EXPLOITATION_RATE: "one whose F is an exploitation rate",
    SeasonKind.AS_TCSAM02: "one whose curves are averaged as in TCSAM02",
}


def add_calendar(draft: Draft) -> None:
    size, population = draft.size, draft.settings["population"]
    fished: dict[int, set[int]] = defaultdict(set)  # the seasons of each fleet
    for row in draft.catches:
        fished[row.at.fleet].add(row.at.season)
    as_lags = _pulses_are_exact(draft, fished)
    for fleet, seasons in sorted(fished.items()):
        for season in sorted(seasons):
            suffix = f"_season_{season}" if len(seasons) > 1 and not as_lags else ""
            draft.fisheries[fleet, season] = draft.names[fleet] + suffix
            if kind := _UNLIKE.get(size.season_kinds[season - 1]):
                draft.account.approximated.append(
                    f"In GMACS season {season} is {kind}. Here F and M act in it as in any other."
                )
    count = len(size.season_kinds)
    if as_lags:
        population["mating_lag"] = draft.yearly(
            "mating_lag", {y: lag(draft, y, size.mating_season) for y in draft.fishing_years}
        )
        draft.account.carried_over.append(f"{count} seasons, as the lags of each fishery and of mating.")
        return
    for season in range(1, count + 1):
        shares = {year: its[season - 1] for year, its in size.season_shares.items()}
        if (name := _season_name(draft, season)) or any(shares.values()):
            is_one = name and [_season_name(draft, season) for season in range(1, count + 1)].count(name) == 1
            name = name if is_one else f"{name or 'season'}_{season}"
            draft.seasons[season] = {"name": name, "share": draft.yearly(f"{name}_share", shares)}
    for event in ("mating", "molt", "recruit"):
        population[f"{event}_season"] = draft.seasons[getattr(size, f"{event}_season")]["name"]
    idle = count - len(draft.seasons)
    less_idle = f", less {idle} in which nothing happens" if idle else ""
    draft.account.carried_over.append(f"{count} seasons with their shares of M{less_idle}.")


def _season_name(draft: Draft, season: int) -> str:
    """After what happens in it; nothing if it holds only natural deaths."""
    size = draft.size
    rows: list[IndexRow | LengthRow | MaturityRow] = [*draft.indices, *draft.lengths, *_maturity_rows(draft)]
    events = {
        "fishing": any(season == its for _, its in draft.fisheries),
        "mating": season == size.mating_season,
        "molting": season == size.molt_season,
        "recruitment": season == size.recruit_season,
        "survey": any(row.at.season == season and not opens_the_year(draft, row) for row in rows),
    }
    return next((name for name, happens in events.items() if happens), "")


def lag(draft: Draft, year: int, season: int) -> float:
    """The share of the year's M that comes before a season."""
    return rounded(min(sum(draft.size.season_shares[year][: season - 1]), 1))


def _pulses_are_exact(draft: Draft, fished: dict[int, set[int]]) -> bool:
    size = draft.size
    if not size.mating_season <= size.molt_season <= size.recruit_season:
        return False
    for year, shares in size.season_shares.items():
        places = {(row.at.fleet, row.at.season) for row in draft.catches if row.at.year == year}
        seasons = sorted({season for _, season in places})
        # A pulse with the lag of mating comes before it, and pulses with one lag are one.
        apart = [
            *pairwise(seasons),
            *((size.mating_season, season) for season in seasons if season >= size.mating_season),
        ]
        if (
            any(shares[size.molt_season :])
            or any(shares[season - 1] or season > size.molt_season for season in seasons)
            or any(lag(draft, year, first) == lag(draft, year, second) for first, second in apart)
            or len({fleet for fleet, _ in places}) < len(places)
        ):
            return False
    if not all(opens_the_year(draft, row) for row in _maturity_rows(draft)):
        return False
    rows: list[IndexRow | LengthRow] = [*draft.indices, *draft.lengths]
    return all(row.at.season in fished.get(row.at.fleet, ()) or opens_the_year(draft, row) for row in rows)


def _maturity_rows(draft: Draft) -> list[MaturityRow]:
    rows = draft.data.maturity.rows if draft.data.maturity else []
    return [row for row in rows if draft.size.has_time(row.at.year, row.at.season)]


def opens_the_year(draft: Draft, row: IndexRow | LengthRow | MaturityRow) -> bool:
    """Whether it is of the crabs as they were at the start of the year."""
    at, size = row.at, draft.size
    if at.year not in draft.fishing_years:
        return True
    passed = at.season - (not isinstance(row, IndexRow) or not row.timing)
    return not (
        at.season > min(size.molt_season, size.recruit_season)
        or any(size.season_shares[at.year][:passed])
        or any(catch.at.season <= passed and catch.at.year == at.year for catch in draft.catches)
    )


def survey_season(draft: Draft, rows: Sequence[IndexRow | LengthRow | MaturityRow]) -> dict[str, Any]:
    """The setting for these rows of one season, if they need it."""
    if all(opens_the_year(draft, row) for row in rows):
        return {}
    return {"season": draft.seasons[rows[0].at.season]["name"]}
