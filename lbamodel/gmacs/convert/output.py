"""GMACS's output, where it is that of these inputs, and the tables that the report sets beside ours."""

import math
from dataclasses import replace

from lbamodel.gmacs.convert.draft import Draft, rounded
from lbamodel.gmacs.convert.units import tonnes_and_crabs
from lbamodel.gmacs.read.estimates import read_estimates
from lbamodel.gmacs.read.results import difference_from_data, read_results
from lbamodel.support.problems import InputError


def read_output(draft: Draft) -> None:
    run, notes = draft.run, draft.account.not_expressed
    if run.output is None:
        notes.append(
            "There is no Gmacsall.out, so the import is not checked against GMACS's results, and the report will "
            "not show them."
        )
        return
    try:
        if difference := difference_from_data(run, run.output):
            message = f"its {difference} not those of {draft.data.name}, so it is from another run. Left out."
            draft.slip(run.output.path.name, [], message)
            return
        draft.results = read_results(run, run.output)
        draft.estimates = estimates = read_estimates(run, run.output)
    except InputError as error:
        shown = "" if draft.results else ", and the report will not show them"
        notes.append(f"{error} So the import is not checked against GMACS's results{shown}.")
        return
    fixed = [row for rows in draft.control.parameters.values() for row in rows if not row.estimated]
    # GMACS prints eight decimals, and does not always use the start of a parameter that it never needs.
    pinned = [
        row for row in fixed if not math.isclose(estimates.of(row), row.start, rel_tol=1e-5, abs_tol=1e-7)
    ]
    if pinned:
        draft.starts = replace(
            draft.starts, natural={(row.section, row.position): estimates.of(row) for row in pinned}
        )
        message = "GMACS's output has other values for these fixed parameters, as a pin file would give them"
        draft.slip(draft.control.name, (row.row for row in pinned), f"{message}. The output's are taken.")


def add_results(draft: Draft) -> None:
    if (results := draft.results) is None:
        return
    name, (tonnes, crabs) = f"GMACS {results.version}".strip(), tonnes_and_crabs(draft)
    draft.tables["earlier_assessments"] = [
        {
            "assessment": name,
            "year": year,
            "mmb_t": rounded(results.mmb[year] * tonnes) if year in results.mmb else None,
            "male_recruits_million": rounded(results.male_recruits[year - 1] * crabs / 1e6)
            if year - 1 in results.mmb
            else None,
        }
        for year in draft.years
    ]
    draft.account.carried_over.append("The results in Gmacsall.out, which the report sets beside its own.")
    if (found := results.reference_points) is None:
        draft.account.not_expressed.append("Gmacsall.out holds no reference points.")
        return
    is_tier_3 = draft.run.projection.tier == 3
    directed = {fleet for fleet, _ in draft.fisheries} & set(draft.run.projection.directed)
    points = {
        "ofl_t": found.ofl * tonnes,
        "mmb_t": found.next_mmb * tonnes,
        "b35_t" if is_tier_3 else "bmsy_t": found.b_msy * tonnes,
    }
    if max(directed) < len(found.f_ofl):
        # Our F is that of the directed fleets together, unless each has the whole of it.
        fleets = len(directed) if "directed_shares" in draft.settings["advice"] else 1
        points["f_ofl"] = sum(found.f_ofl[fleet] for fleet in directed) / fleets
        points |= {"f35": sum(found.f_msy[fleet] for fleet in directed)} if is_tier_3 else {}
    draft.tables["earlier_reference_points"] = [
        {"assessment": name, "quantity": key, "value": rounded(value)} for key, value in points.items()
    ]
