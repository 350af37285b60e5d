"""From the projection file to [advice], and from Gmacsall.out to the tables that the report sets beside ours."""

import math
from typing import Any

from lbamodel.assessment.readers.units import parse_unit
from lbamodel.assessment.settings.years import label, span
from lbamodel.gmacs.convert.draft import Draft, rounded
from lbamodel.gmacs.read.output_file import OutputFile
from lbamodel.gmacs.read.reference_points import read_reference_points
from lbamodel.support.problems import InputError


def add_advice(draft: Draft) -> None:
    given, last = draft.run.projection, draft.size.last_year
    windows = given.windows

    def window(years: range) -> str:
        return f"last {len(years)}" if years[-1] == last else label(years)

    # GMACS labels recruits by the year at whose end they arrive.
    first_recruits, behind = windows.recruitment.start + 1, last - windows.recruitment[-1]
    recruits = {0: f"{first_recruits}-", 1: f"{first_recruits} to last-1"}
    advice: dict[str, Any] = {
        "tier": given.tier,
        "alpha": given.alpha,
        "beta": given.beta,
        "buffer": rounded(1 - given.abc_share),
        "recruitment_years": recruits.get(behind, label([year + 1 for year in windows.recruitment])),
        "bycatch_years": window(windows.bycatch),
        "selectivity_years": window(windows.selectivity),
        "timing_years": window(windows.timing),
    }
    draft.settings["advice"] = advice
    if any(fleet.get("directed") and fleet.get("female_f") == "ratio" for fleet in draft.settings.values()):
        advice["female_f_ratio"] = "typical"
    draft.settings["scenarios.gmacs-catch-equation"] = {
        "description": "The OFL's catch equation as in GMACS",
        "advice": {"catch_equation": "gmacs"},
    }
    draft.account.approximated.append(
        "The OFL is all the crabs that die at F_OFL. GMACS's is a little lower, as it counts discards that survive "
        "in the Z of the OFL's catch equation: --scenario gmacs-catch-equation does the same."
    )
    draft.account.carried_over.append(
        f"Tier 3, alpha, beta, a buffer of {advice['buffer']:.0%}, and the averaging windows. B35 uses the recruits "
        f"of {label([year + 1 for year in windows.recruitment])} (GMACS's {label(windows.recruitment)})."
    )
    periods = [
        period["years"] for sex in draft.size.sexes for period in draft.settings[f"sexes.{sex}"]["growth"]
    ]
    for sex in draft.size.sexes:
        periods += draft.settings.get(f"curves.{sex}_molting", {}).get("periods", [])
    spans = [span(period, draft.years[0], last) for period in periods]
    if any((windows.growth_year in years) != (last in years) for years in spans):
        draft.account.approximated.append(
            f"Reference points use the growth and molting of the last year, not those of {windows.growth_year}."
        )
    if len(draft.size.sexes) == 2 and windows.sex_ratio != windows.recruitment:
        draft.account.not_expressed.append(
            "The window of the sex ratio: B35 uses mean male recruits directly."
        )
    draft.account.not_expressed.append(
        "The projection file's MSY, projection and state-strategy settings (see `lbamodel project`), and GMACS's "
        "phases, jitter and output switches."
    )
    if draft.run.starter.peeled_years:
        draft.account.not_expressed.append(
            "The retrospective peel in gmacs.dat: use `lbamodel fit --terminal-year`."
        )


def add_results(draft: Draft) -> None:
    output = draft.run.output
    if output is None:
        draft.account.not_expressed.append(
            "There is no Gmacsall.out, so the report will not show GMACS's results."
        )
        return
    try:
        if difference := _difference(draft, output):
            draft.slip(
                output.path.name,
                [],
                f"its {difference} not those of {draft.data.name}, so it is from another run. Left out.",
            )
            return
        series, points = _results(draft, output)
    except InputError as error:
        draft.account.not_expressed.append(f"{error} The report will not show GMACS's results.")
        return
    draft.tables["earlier_assessments"] = series
    if points:
        draft.tables["earlier_reference_points"] = points
    else:
        draft.account.not_expressed.append(f"{output.path.name} holds no reference points.")
    draft.account.carried_over.append(
        f"The results in {output.path.name}, which the report sets beside its own."
    )


def _difference(draft: Draft, output: OutputFile) -> str:
    if output.column("Summary", "Year") != list(draft.fishing_years):
        return "years are"
    # Its catches are rounded to four decimals.
    ours = [row.value for row in draft.data.catches if row.at.year in draft.fishing_years]
    theirs = output.column("Catch_fit_summary", "Catch")
    scaled = [
        value * by for value, by in zip(theirs, output.column("Catch_fit_summary", "Mult"), strict=True)
    ]
    for values in (theirs, scaled):
        if len(values) == len(ours) and all(
            math.isclose(a, b, rel_tol=1e-3, abs_tol=1e-4) for a, b in zip(ours, values, strict=True)
        ):
            return ""
    return "catches are"


def _results(draft: Draft, output: OutputFile) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    name = f"GMACS {output.version}".strip()
    tonnes, crabs = parse_unit(draft.weight_unit)[1], parse_unit(draft.number_unit)[1]
    mmb = [rounded(value * tonnes) for value in output.column("Summary", "SSB")]
    recruits = [rounded(value * crabs / 1e6) for value in output.column("Summary", "Recruit_male")]
    points = {}
    if found := read_reference_points(output, len(draft.names)):
        directed = next(
            f for f in draft.run.projection.directed if f"fleets.{draft.names[f]}" in draft.settings
        )
        if directed >= len(found.f_ofl):
            raise output.lacks("F_OFL")
        points = {
            "ofl_t": found.ofl * tonnes,
            "f_ofl": found.f_ofl[directed],
            "mmb_t": found.next_mmb * tonnes,
            "b35_t": found.b_msy * tonnes,
            "f35": found.f_msy[directed],
        }
    series = [
        {"assessment": name, "year": year, "mmb_t": biomass, "male_recruits_million": number}
        for year, biomass, number in zip(draft.years, [*mmb, None], [None, *recruits], strict=True)
    ]
    return series, [
        {"assessment": name, "quantity": key, "value": rounded(value)} for key, value in points.items()
    ]
