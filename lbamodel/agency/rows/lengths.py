"""Rows of length_proportions.csv: for each series under [lengths], a year's proportions of its whole sample."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lbamodel.agency.destination import Destination
from lbamodel.agency.rows.crabs import bin_columns, binned, check_edges, kind_name, of_kind
from lbamodel.agency.rows.proposals import Plan, Proposal, agrees, from_to, nearest
from lbamodel.agency.rows.sample_sizes import RowKey, sample_size_cells
from lbamodel.assessment.data.fleets import fleet_parts
from lbamodel.assessment.readers.cell_values import Cell
from lbamodel.assessment.settings.length_based import LengthSeries, Settings
from lbamodel.assessment.settings.years import span
from lbamodel.support.problems import InputError, Problem

_TABLE = "length_proportions"
_SAME_PROPORTION = 2e-4  # old rows are often rounded to four decimals


@dataclass(frozen=True)
class Sample:
    """One year of one series. `held` are the rows that the series has, in every year."""

    name: str
    series: LengthSeries
    year: int
    crabs: dict[RowKey, np.ndarray]
    held: pd.DataFrame

    @property
    def total(self) -> float:
        return float(sum(crabs.sum() for crabs in self.crabs.values()))


def propose_lengths(plan: Plan, source: str, part: str, figures: pd.DataFrame) -> None:
    """`figures` are one source's, by size. Their `part` is "survey", "retained" or "total"."""
    model, notes = plan.into.length_based, plan.notes
    if model is None:
        if part != "survey":
            notes.warn("no-series", "A survey-only assessment has no lengths, so the sizes are left out.")
        return
    check_edges(figures, plan.into.lower_edges_mm)
    all_series = _series_of(plan.into, model, source, part)
    fitted = {sex for series in all_series.values() for sex in series.sexes}
    for sex in sorted(set(figures["sex"]) - fitted) if "both" not in fitted else ():
        notes.warn(
            "no-series",
            f"No series under [lengths] fits {source}'s {part} {sex} sizes, so they are left out.",
        )
    for year, of_year in figures.groupby("year"):
        found = [_sample(plan, model, name, of_year, figures) for name in all_series]
        samples = [sample for sample in found if sample is not None]
        # Numbers become biomass by all the survey's rows of the year, which must then keep their ratio.
        together = part == "survey" and model.surveys[source].as_biomass
        for sample in samples:
            whole = sum(each.total for each in samples) if together else sample.total
            _propose(plan, source, sample, whole, is_latest=year == figures["year"].max())


def _series_of(into: Destination, model: Settings, source: str, part: str) -> dict[str, LengthSeries]:
    """Those that these sizes can fill. All of a catch is discarded where none of that sex is kept."""
    chosen: dict[str, LengthSeries] = {}
    claimed: set[tuple[str, str, str]] = set()
    for name, series in sorted(model.lengths.items(), key=lambda entry: not entry[1].use):
        if series.source.casefold() != source.casefold():
            continue
        suits = series.part == part
        if (part, series.part) == ("total", "discarded"):
            suits = not any(
                "retained" in fleet_parts(model.fleets[source], sex) for sex in _sexes(into, series)
            )
        rows = {(series.part, sex, maturity) for sex in series.sexes for maturity in series.maturities}
        if suits and (series.use or (claimed.isdisjoint(rows) and len(_held(into, series)))):
            chosen[name] = series
            claimed |= rows
    return chosen


def _sexes(into: Destination, series: LengthSeries) -> list[str]:
    return [sex for sex in into.sexes if sex in series.sexes or "both" in series.sexes]


def _held(into: Destination, series: LengthSeries) -> pd.DataFrame:
    rows = into.rows_of(_TABLE, "source", series.source)
    rows = rows[(rows["part"] == series.part) & rows["sex"].isin(series.sexes)]
    return rows if "all" in series.maturities else rows[rows["maturity"].isin(series.maturities)]


def _sample(
    plan: Plan, model: Settings, name: str, figures: pd.DataFrame, all_years: pd.DataFrame
) -> Sample | None:
    into, series, year = plan.into, model.lengths[name], int(figures["year"].iloc[0])
    held, wanted, is_survey = _held(into, series), _sexes(into, series), series.part == "survey"
    if set(figures["sex"]).isdisjoint([*wanted, *series.sexes]):
        return None
    if plan.skips_gap(f"lengths.{name}", year, set(held["year"])):
        return None
    # A fleet may catch no females in a year. A survey's table has their zeros.
    given = set((figures if is_survey else all_years)["sex"])
    if series.part != "retained" and figures["one_sex_a_file"].any() and "both" not in given:
        for sex in set(wanted) - given:
            message = f"lengths.{name} fits the sexes together, but there are no {sex}s for {year}"
            remedy = "Give the tables of both sexes in one command, so that their ratio is kept."
            raise InputError(Problem(figures["file"].iloc[0], None, message, remedy))
    crabs: dict[RowKey, np.ndarray] = {}
    for sex in series.sexes:
        pattern = nearest(held[held["sex"] == sex], year)
        of_sex = figures[figures["sex"].isin(wanted if sex == "both" else [sex])]
        for maturity in _maturities(series, pattern, figures, sex, into):
            rows = of_kind(figures, sex, maturity, into.sexes) if is_survey or maturity != "all" else of_sex
            if rows is None:
                text = f"lengths.{name} is left out, since the tables do not give {kind_name(sex, maturity)} crabs."
                plan.notes.warn("figure-missing", text, year)
                return None
            if len(rows):
                shells = _by_shell(
                    plan, name, rows, _splits_shells(model, series, sex, maturity, pattern, year)
                )
                crabs |= {(sex, maturity, shell): binned(part, into) for shell, part in shells.items()}
    sample = Sample(name, series, year, crabs, held)
    if not sample.total:
        plan.notes.warn(
            "figure-missing", f"lengths.{name} is left out, since it has no crab in the model's bins.", year
        )
        return None
    smallest_mm = figures["size_mm"].min()
    if is_survey and smallest_mm > into.lower_edges_mm[0]:
        text = f"the survey's table starts at {smallest_mm:g} mm, above the first bin. Check that no crabs were cut."
        plan.notes.warn("sizes-assumed", text, year)
    return sample


def _maturities(
    series: LengthSeries, pattern: pd.DataFrame, figures: pd.DataFrame, sex: str, into: Destination
) -> list[str]:
    """A series that adds the maturities together may still keep a row for each."""
    if "all" not in series.maturities:
        return list(series.maturities)
    apart = ["mature", "immature"]
    can_split = all(of_kind(figures, sex, maturity, into.sexes) is not None for maturity in apart)
    return apart if can_split and (pattern["maturity"] != "all").any() else ["all"]


def _splits_shells(
    model: Settings, series: LengthSeries, sex: str, maturity: str, pattern: pd.DataFrame, year: int
) -> bool:
    """As the year before did, unless shell_years has begun since."""
    if (pattern["shell"][pattern["maturity"].isin([maturity, "all"]) | (maturity == "all")] != "all").any():
        return True
    shell_years = span(series.shell_years, model.first_year, year) if series.shell_years else range(0)
    has_old_shells = any(
        of_sex.molting or (of_sex.immature and maturity != "immature")
        for name, of_sex in model.sexes.items()
        if sex in (name, "both")
    )
    return has_old_shells and year in shell_years and not pattern["year"].isin(shell_years).any()


def _by_shell(plan: Plan, name: str, rows: pd.DataFrame, split: bool) -> dict[str, pd.DataFrame]:
    year = rows["year"].iloc[0]
    if not split:
        return {"all": rows}
    if (rows["shell"] == "all").any() or (rows["shell"] == "unknown").all():
        text = f"lengths.{name} keeps new and old shells apart, but the table does not, so they are pooled."
        plan.notes.warn("shells-pooled", text, year)
        return {"all": rows}
    if rows["crabs"][rows["shell"] == "unknown"].sum():
        plan.notes.warn(
            "crabs-left-out", f"lengths.{name} leaves out crabs of unknown shell condition.", year
        )
    return {shell: rows[rows["shell"] == shell] for shell in ("new", "old")}


def _propose(plan: Plan, source: str, sample: Sample, whole: float, is_latest: bool) -> None:
    old = sample.held[sample.held["year"] == sample.year]
    row_of = dict(zip(zip(old["sex"], old["maturity"], old["shell"], strict=True), old.index, strict=True))
    series = f"lengths.{sample.name}"
    if row_of and set(row_of) != set(sample.crabs):
        text = f"{series} is not compared, since its rows divide the crabs otherwise. To replace them, delete them."
        plan.notes.warn("not-compared", text, sample.year)
        return
    sizes = sample_size_cells(plan, sample.name, sample.year, sample.crabs, is_latest, is_needed=not row_of)
    columns = bin_columns(plan.into, _TABLE)
    proportions = {}
    for key, crabs in sample.crabs.items():
        by_edge = dict(zip(plan.into.lower_edges_mm, crabs / whole, strict=True))
        proportions[key] = {name: float(f"{by_edge.get(edge, 0):.6g}") for edge, name in columns.items()}
    if not row_of:
        for key in sample.crabs:
            cells: dict[str, Cell] = {"year": sample.year, "source": source, "part": sample.series.part}
            cells |= dict(zip(("sex", "maturity", "shell"), key, strict=True))
            plan.proposals.append(
                Proposal(_TABLE, series, sample.year, cells | sizes[key] | proportions[key])
            )
        return
    differences, changed = _differences(plan.into, sample, old, row_of, sizes)
    if not differences:
        plan.agreeing += len(row_of)
        return
    for key, row in row_of.items():
        new = sizes[key] | proportions[key]
        cells = {name: cell for name, cell in new.items() if name in changed}
        plan.proposals.append(Proposal(_TABLE, series, sample.year, cells, int(row), "; ".join(differences)))


def _differences(
    into: Destination,
    sample: Sample,
    old: pd.DataFrame,
    row_of: dict[RowKey, int],
    sizes: dict[RowKey, dict[str, Cell]],
) -> tuple[list[str], set[str]]:
    """How the old rows differ as the model sees them, and the columns that would change."""
    columns, differences, changed = bin_columns(into, _TABLE), [], set()
    written = old.reindex(columns=list(columns.values())).fillna(0)
    old_crabs = np.array(
        [
            binned(
                pd.DataFrame({"sex": sex, "size_mm": list(columns), "crabs": written.loc[row].to_numpy()}),
                into,
            )
            for (sex, _, _), row in row_of.items()
        ]
    )
    new_crabs = np.array([sample.crabs[key] for key in row_of])
    apart = np.abs(old_crabs / (old_crabs.sum() or 1) - new_crabs / sample.total).max(axis=0)
    if apart.max() > _SAME_PROPORTION:
        differences.append(
            f"proportions by up to {apart.max():.4f}, at {into.lower_edges_mm[apart.argmax()]:g} mm"
        )
        changed |= set(columns.values())
    one_of_each = {key[:2]: key for key in row_of}.values()  # new and old shells repeat their sex's figure
    for name in next(iter(sizes.values())):
        before = float(old.reindex(columns=[name])[name][[row_of[key] for key in one_of_each]].sum())
        after = sum(float(sizes[key][name]) for key in one_of_each)
        if not agrees(before, after):
            differences.append(from_to(name, before, after))
            changed.add(name)
    return differences, changed
