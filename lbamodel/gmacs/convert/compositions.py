"""From GMACS's size compositions to [lengths] and length_proportions.csv."""

from collections import defaultdict
from typing import Any

from lbamodel.assessment.settings.years import label
from lbamodel.gmacs.convert.draft import Draft, rounded
from lbamodel.gmacs.convert.fisheries import in_model_years
from lbamodel.gmacs.convert.surveys import opens_the_year, survey_settings
from lbamodel.gmacs.read.control.fitting import LengthControl, LengthLikelihood
from lbamodel.gmacs.read.data.observations import LengthRow

_LIKELIHOODS = {
    LengthLikelihood.NONE: "multinomial",
    LengthLikelihood.MULTINOMIAL: "multinomial",
    LengthLikelihood.ROBUST: "robust",
    LengthLikelihood.DIRICHLET_MULTINOMIAL: "dirichlet-multinomial",
}
# Proportions rounded to three or four places miss 1 by less than this.
_ROUNDING = 0.03
# A legal size is doubtful if its first bin holds less than this share of the retained crabs.
_RARELY_RETAINED = 0.002


def add_compositions(draft: Draft) -> None:
    groups: dict[int, list[LengthRow]] = defaultdict(list)
    for row in in_model_years(draft, draft.data.lengths, "size compositions", terminal_season=1):
        groups[draft.control.lengths[row.at.series].group].append(row)
    draft.tables["length_proportions"] = []
    for rows in groups.values():
        if odd := [row for row in rows if (row.at.fleet, row.part) != (rows[0].at.fleet, rows[0].part)]:
            draft.refuse(
                draft.data.name, odd[0].at.row, "one size composition of several fleets or catch types"
            )
        elif (fleet := _true_fleet(draft, rows)) is not None:
            _add_series(draft, fleet, rows)
            _report_slips(draft, draft.names[fleet], rows)
    series = [key.removeprefix("lengths.") for key in draft.settings if key.startswith("lengths.")]
    draft.account.carried_over.append(
        f"{len(draft.tables['length_proportions'])} rows of lengths with their sample sizes, in the series "
        f"{', '.join(series)}."
    )
    if robust := [name for name in series if draft.settings[f"lengths.{name}"]["likelihood"] == "robust"]:
        draft.account.approximated.append(
            "Lengths that GMACS fits with its robust approximation to the multinomial are fitted with the multinomial "
            "itself. The robust form is no distribution: it allows no predictive checks, and its posterior is lumpy. "
            "--scenario robust uses it."
        )
        for name in robust:
            draft.settings[f"lengths.{name}"]["likelihood"] = "multinomial"
        changes = {name: {"likelihood": "robust"} for name in (robust if robust != series else ["*"])}
        draft.settings["scenarios.robust"] = {
            "description": "The robust likelihood for lengths",
            "lengths": changes,
        }


def _true_fleet(draft: Draft, rows: list[LengthRow]) -> int | None:
    """The fleet that the rows name; unless it does not fish then, and just one fleet without lengths does."""
    named, file = rows[0].at.fleet, draft.data.name
    fishing: dict[int, set[tuple[int, int]]] = defaultdict(set)
    for catch in draft.data.catches:
        fishing[catch.at.fleet].add((catch.at.year, catch.at.season))
    if named not in fishing:
        if late := [row for row in rows if not opens_the_year(draft, row.at)]:
            draft.refuse(file, late[0].at.row, "survey lengths that do not open the model's year")
        return named
    times = {(row.at.year, row.at.season) for row in rows}
    if times <= fishing[named]:
        return named
    with_lengths = {row.at.fleet for row in draft.data.lengths}
    others = [fleet for fleet, fished in fishing.items() if times <= fished and fleet not in with_lengths]
    seasons = label([season for _, season in times - fishing[named]])
    if len(others) != 1 or times & fishing[named]:
        row = next(row for row in rows if (row.at.year, row.at.season) not in fishing[named])
        when = f"season {row.at.season} of {row.at.year}"
        draft.refuse(
            file, row.at.row, f"lengths of {draft.size.fleets[named]:.60} in {when}, when it has no catch"
        )
        return None
    wrong, right = (f"fleet {fleet + 1} ({draft.size.fleets[fleet]:.60})" for fleet in (named, others[0]))
    draft.slip(
        file,
        (row.at.row for row in rows),
        f"these lengths name {wrong} in season {seasons}, when it does not fish, and GMACS fits them with that "
        f"fleet's selectivity. Only {right} fishes in that season of those years and has no lengths, so they are "
        f"imported as its lengths. Not followed: --scenario without-{draft.names[others[0]]}-lengths leaves them out.",
    )
    draft.settings[f"scenarios.without-{draft.names[others[0]]}-lengths"] = {
        "description": "Without the lengths whose rows name another fleet in the GMACS file",
        "lengths": {_series_name(draft, others[0], rows): {"use": False}},
    }
    return others[0]


def _part(draft: Draft, fleet: int, rows: list[LengthRow]) -> str:
    return rows[0].part if f"fleets.{draft.names[fleet]}" in draft.settings else "survey"


def _series_name(draft: Draft, fleet: int, rows: list[LengthRow]) -> str:
    sexes = {row.at.sex for row in rows}
    part = _part(draft, fleet, rows)
    return "_".join([draft.names[fleet], *[part] * (part != "survey"), *(sexes if len(sexes) == 1 else ())])


def _add_series(draft: Draft, fleet: int, rows: list[LengthRow]) -> None:
    name, part, file = _series_name(draft, fleet, rows), _part(draft, fleet, rows), draft.data.name
    settings: dict[str, Any] = {
        "source": draft.names[fleet],
        "part": part,
        "sexes": [sex for sex in draft.size.sexes if any(row.at.sex == sex for row in rows)],
        **_likelihood(draft, name, draft.control.lengths[rows[-1].at.series], part),
    }
    by_shell = sorted({row.at.year for row in rows if row.shell != "all"})
    if part == "survey":
        survey_settings(draft, fleet)
        if rows[0].part == "retained":
            draft.refuse(file, rows[0].at.row, "retained lengths from a survey")
        if by_shell and len(draft.size.shells) == 2:
            settings["shell_years"] = f"{by_shell[0]}-"
    if by_shell and "shell_years" not in settings:
        draft.account.approximated.append(f"In {name}, new and old shells are added together.")
    if draft.settings.setdefault(f"lengths.{name}", settings) != settings:
        draft.refuse(file, rows[0].at.row, f"two size series of {name} with different settings")
    sizes: dict[tuple[int, str], float] = defaultdict(float)
    for row in rows:
        sizes[row.at.year, row.at.sex] += row.sample_size
    for row in _as_joined(draft, name, rows):
        cells = {"year": row.at.year, "source": draft.names[fleet], "part": part, "sex": row.at.sex}
        cells |= {"shell": row.shell, "sample_size": rounded(sizes[row.at.year, row.at.sex])}
        bins = {f"{edge:.12g}": value for edge, value in zip(draft.size.edges_mm, row.values, strict=False)}
        draft.tables["length_proportions"].append(cells | bins)


def _as_joined(draft: Draft, name: str, rows: list[LengthRow]) -> list[LengthRow]:
    """Where a year's rows differ in sample size, GMACS may take their ratio from those sizes too."""
    by_year: dict[int, list[LengthRow]] = defaultdict(list)
    for row in rows:
        by_year[row.at.year].append(row)
    uneven = [year for year, parts in by_year.items() if len({row.sample_size for row in parts}) > 1]
    rules = {draft.control.lengths[row.at.series].by_sample_size for row in rows}
    if not uneven or rules == {False}:
        return rows
    what = f"The joined rows of {name} differ in sample size in {label(uneven)}"
    if len(rules) > 1:
        draft.refuse(draft.control.name, None, f"joined size series, {name}, whose flags differ in sign")
        return rows
    if rules == {None}:
        draft.account.approximated.append(
            f"{what}. They are joined as written, as GMACS did up to 2.20.14. From 2.20.16 it weights each by "
            "its sample size, and these files do not show their version."
        )
        return rows
    draft.account.carried_over.append(f"{what}. Each is multiplied by its sample size, as in GMACS.")
    totals = {year: sum(row.sample_size * sum(row.values) for row in by_year[year]) for year in uneven}
    return [
        row._replace(values=[value * row.sample_size / total for value in row.values])
        if (total := totals.get(row.at.year))
        else row
        for row in rows
    ]


def _likelihood(draft: Draft, name: str, control: LengthControl, part: str) -> dict[str, Any]:
    notes = draft.account.approximated
    settings: dict[str, Any] = {"likelihood": _LIKELIHOODS[control.likelihood]}
    weight = control.weight * control.emphasis
    if settings["likelihood"] == "dirichlet-multinomial":
        notes.append(f"The Dirichlet weight of {name} is estimated under the default prior.")
    else:
        weight *= control.multiplier.start
    if control.likelihood == LengthLikelihood.NONE or weight == 0:
        settings["use"] = False
    elif weight != 1:
        settings["weight"] = rounded(weight)
        notes.append(
            f"The lambda, emphasis and multiplier of {name} multiply its sample sizes, by {weight:g}."
        )
    if control.tail_compressed:
        draft.account.not_expressed.append(f"Tail compression in {name}.")
    if control.as_survey and part != "survey":
        notes.append(f"{name} is predicted from the catch, where GMACS predicts it as if from a survey.")
    return settings


def _report_slips(draft: Draft, source: str, rows: list[LengthRow]) -> None:
    totals: dict[int, float] = defaultdict(float)
    for row in rows:
        totals[row.at.year] += sum(row.values)
    near_one = sum(abs(total - 1) < _ROUNDING for total in totals.values()) > len(totals) / 2
    for year, total in totals.items():
        if near_one and abs(total - 1) >= _ROUNDING:
            message = f"the proportions of {source} in {year} sum to {total:.3f}. They are rescaled to 1, as in GMACS."
            draft.slip(draft.data.name, (row.at.row for row in rows if row.at.year == year), message)
    legal_mm = draft.settings["sexes.male"].get("legal_mm")
    retained = [
        row.values for row in rows if (row.part, row.at.sex) == ("retained", "male") and any(row.values)
    ]
    if retained and legal_mm is not None:
        first = draft.size.edges_mm.index(legal_mm)
        share = sum(values[first] / sum(values) for values in retained) / len(retained)
        if share < _RARELY_RETAINED:
            draft.slip(
                draft.control.name,
                [],
                f"males are legal from {legal_mm:g} mm, yet that bin holds {share:.2%} of the retained crabs. "
                "Followed. The OFL does not use it, but legal biomass and a state harvest strategy do: check "
                "sexes.male.legal_mm.",
            )
