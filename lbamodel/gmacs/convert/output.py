"""GMACS's output, where it is that of these inputs, and the tables that the report sets beside ours."""

import math
from dataclasses import replace

from lbamodel.gmacs.convert.draft import Draft, rounded
from lbamodel.gmacs.convert.summary import AtEstimates
from lbamodel.gmacs.convert.units import tonnes_and_crabs
from lbamodel.gmacs.read.estimates import Estimates, OtherRunError, as_estimates, read_estimates
from lbamodel.gmacs.read.parameter_file import read_parameter_file
from lbamodel.gmacs.read.results import difference_from_data, read_results
from lbamodel.gmacs.read.run import holds_estimates
from lbamodel.gmacs.read.values import exp
from lbamodel.support.problems import InputError


def read_output(draft: Draft) -> None:
    """The parameters' values come from Gmacsall.out; or else from a .par file; or else from a pin file."""
    is_of_other_run = not _read_gmacsall(draft)
    if draft.estimates:
        _keep_fixed_values(draft, draft.estimates, "GMACS's output")
    else:
        _read_parameter_files(draft, is_of_other_run)
    _report_starts(draft)


def _read_gmacsall(draft: Draft) -> bool:
    """False if it is from another run."""
    run, notes = draft.run, draft.account.not_expressed
    if run.output is None:
        notes.append(
            "There is no Gmacsall.out, so the import is not checked against GMACS's results, and the report will "
            "not show them."
        )
        return True
    try:
        if difference := difference_from_data(run, run.output):
            message = f"its {difference} not those of {draft.data.name}, so it is from another run. Left out."
            draft.slip(run.output.path.name, [], message)
            return False
        draft.results = read_results(run, run.output)
        draft.estimates, draft.estimates_from = read_estimates(run, run.output), run.output.path.name
    except InputError as error:
        shown = "" if draft.results else ", and the report will not show them"
        notes.append(f"{error} So the import is not checked against GMACS's results{shown}.")
        return not isinstance(error, OtherRunError)
    if max(draft.estimates.recruit_deviations, default=0) > run.fitted_size.last_year:
        message = (
            "it is of a peel, yet has recruits for the years peeled off. Its reference points are left out."
        )
        draft.slip(run.output.path.name, [], message)
        draft.results = replace(draft.results, reference_points=None)
    return True


def _read_parameter_files(draft: Draft, output_is_of_other_run: bool) -> None:
    files = draft.run.parameter_files
    for path in files:
        alike = [other for other in files if holds_estimates(other) == holds_estimates(path)]
        if output_is_of_other_run and path.name.lower() == "gmacs.par":
            draft.slip(
                path.name, [], "it was written with Gmacsall.out, which is from another run. Left out."
            )
            continue
        if len(alike) > 1 and path.stem.lower() != "gmacs":
            message = (
                f"it is one of several such files, and is left out. To use it, name it gmacs{path.suffix}."
            )
            draft.slip(path.name, [], message)
            continue
        try:
            values = as_estimates(draft.run, read_parameter_file(draft.run, path))
        except InputError as error:
            problem = error.problems[0]
            message = f"{problem.message}. Left out, so check any fixed value that it was meant to replace."
            draft.slip(path.name, [problem.row] if problem.row else [], message)
            continue
        if holds_estimates(path):
            draft.estimates, draft.estimates_from = values, path.name
        else:
            draft.account.not_expressed.append(
                f"{path.name} holds starting values, so no advice is worked out from it. If they are this run's "
                "estimates, copy it as gmacs.par."
            )
        draft.account.carried_over.append(f"The values of the fixed parameters in {path.name}.")
        _keep_fixed_values(draft, values, path.name)
        return


def _keep_fixed_values(draft: Draft, values: Estimates, source: str) -> None:
    """A parameter with a negative phase keeps the value that a pin file gave it."""
    draft.fixed_values, general = values, draft.control.general
    rows = [row for rows in draft.control.parameters.values() for row in rows]
    # GMACS prints eight decimals, and does not always use the start of a parameter that it never needs.
    pinned = [
        row
        for row in rows
        if not row.estimated and not math.isclose(values.of(row), row.start, rel_tol=1e-5, abs_tol=1e-7)
    ]
    # A run that only evaluates never moves from these values, so they are the starts of the other rows too.
    unmoved = [row for row in rows if row.estimated and draft.run.starter.only_evaluates]
    natural = {(row.section, row.position): values.of(row) for row in (*pinned, *unmoved)}
    draft.starts = replace(draft.starts, natural=natural)
    if pinned:
        message = (
            f"{source} has other values for these fixed parameters, as a pin file would give them. Those are taken. "
            "If you changed these rows after that run, remove its files and import again."
        )
        draft.slip(draft.control.name, (row.row for row in pinned), message)
    if not general.deviations_estimated and any(values.deviations.values()):
        draft.starts = replace(draft.starts, deviations=values.deviations)
    shares = [1 / (1 + exp(-logit)) for logit in values.male_share_logits.values()]
    is_fixed = len(draft.size.sexes) == 2 and not general.sex_ratio_estimated
    if is_fixed and any(abs(share - general.male_share) > 1e-4 for share in shares):
        message = f"{source} has other values for the fixed sex ratio of recruits. Not followed."
        draft.slip(draft.control.name, [general.row], message)


def _report_starts(draft: Draft) -> None:
    rows = [row for rows in draft.control.parameters.values() for row in rows]
    if on_bound := [row.row for row in rows if row.estimated and row.start in (row.lower, row.upper)]:
        message = "these parameters start on a bound, which GMACS may replace by the middle of the bounds."
        draft.slip(draft.control.name, on_bound, message)
    outside = [row.row for row in rows if not row.estimated and not row.lower <= row.start <= row.upper]
    if outside and draft.fixed_values is None:
        message = (
            "these parameters are fixed outside their bounds, and are taken as written. GMACS may have used the "
            "middle of the bounds: add its Gmacsall.out or gmacs.par, which would show that."
        )
        draft.slip(draft.control.name, outside, message)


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
        for year in draft.run.fitted_size.years
    ]
    draft.account.carried_over.append("The results in Gmacsall.out, which the report sets beside its own.")
    if (found := results.reference_points) is None:
        draft.account.not_expressed.append("Gmacsall.out holds no reference points that can be used.")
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


def add_recomputed_points(draft: Draft, advice: AtEstimates) -> None:
    """In place of reference points that GMACS did not print."""
    target = "b35_t" if draft.run.projection.tier == 3 else "bmsy_t"
    points = {"ofl_t": advice["ofl_t"], "mmb_t": advice["mmb_t"], target: advice["bmsy_t"]}
    draft.tables["earlier_reference_points"] = [
        {"assessment": "GMACS's estimates", "quantity": key, "value": rounded(value, 7)}
        for key, value in points.items()
    ]
