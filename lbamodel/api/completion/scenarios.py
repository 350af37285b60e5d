"""The scenarios that a chapter needs: one comparison of them all, or for a survey-only stock a fit of each."""

from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from lbamodel.advice.tiers import TIERS
from lbamodel.api import studies
from lbamodel.api.completion.needs import Need, Needs, folder_names, unless_all_failed
from lbamodel.api.fits import fit as fit_model
from lbamodel.api.result import Result
from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.loading import vary
from lbamodel.assessment.settings.studies import Study
from lbamodel.assessment.survey_only.assembly import assemble_survey_only
from lbamodel.reporting.rewrite import write_report
from lbamodel.reporting.safe.compared import STUDIES
from lbamodel.reporting.safe.folders import SCENARIO, Folder
from lbamodel.results.posterior import Posterior
from lbamodel.results.storage import writing_draws
from lbamodel.studies.bridge.changes import AnyAssessment
from lbamodel.studies.bridge.plan import identity
from lbamodel.studies.running import fits
from lbamodel.studies.running.runner import Runner
from lbamodel.studies.scenarios.sensitivity import sensitivity_of_fit
from lbamodel.studies.shared_fits import fit_with_draws_of
from lbamodel.support.problems import InputError


def scenario_needs(needs: Needs) -> Iterator[Need]:
    scenarios: dict[str, Any] = _scenarios(needs)
    if not isinstance(needs.fit, Posterior):
        for folder_name, name in zip(folder_names("scenario", list(scenarios)), scenarios, strict=True):
            yield _fit_of_survey(needs, folder_name, name, scenarios[name])
    elif scenarios:
        yield _comparison(needs, scenarios)


def _scenarios(needs: Needs) -> dict[str, AnyAssessment]:
    """By default all of them, less any that is faulty or is the fit itself."""
    base, found = needs.fit.assessment, {}
    asked = base.settings.studies.scenarios
    for name in asked or base.settings.scenarios:
        try:
            scenario: AnyAssessment = (
                vary(base, scenario=name)
                if isinstance(base, Assessment)
                else assemble_survey_only(base.document.with_scenario(name), base.tables)
            )
            if isinstance(scenario, Assessment) and asked:
                fits.require_control_rule(scenario, f"scenario {name}")
        except InputError as error:
            if asked:
                raise
            needs.fail(Study.SCENARIOS, f"the scenario {name}", error)
            continue
        if isinstance(scenario, Assessment) and not TIERS[tier := scenario.settings.advice.tier].has_bmsy:
            needs.warn(
                "scenarios", f"{name} is left out, since in Tier {tier} the OFL does not rest on the model"
            )
        elif identity(scenario) != identity(base):
            found[name] = scenario
        elif name != needs.main.origin["sources"][0].get("scenario"):
            needs.warn("scenarios", f"{name} is left out, since its settings are those of the fit")
    return found


def _comparison(needs: Needs, scenarios: Mapping[str, Assessment]) -> Need:
    base, known = needs.posterior, needs.known(SCENARIO)
    asked = needs.settings.scenarios
    if asked:  # The author's own comparisons may have some of them.
        compared = {
            row["inputs_sha256"]
            for folder in needs.given
            if folder.role in STUDIES and not folder.is_stale
            for row in folder.content["fits"]
        }
        scenarios = {
            name: scenario for name, scenario in scenarios.items() if scenario.sha256 not in compared
        }

    def make(runner: Runner) -> Result[Any]:
        needs.check_refits_match()
        comparison = sensitivity_of_fit(
            base, scenarios, known, fits.effort(None, 4, needs.approximate), runner
        )
        study = studies.sensitivity_study(comparison, base.assessment, None)
        return unless_all_failed(study, study.summary["fits"][1:])

    def is_met_by(folder: Folder) -> bool:
        if folder.is_stale or not asked:
            return folder.role == "sensitivity"
        return folder.role in STUDIES and not scenarios

    def made_from(name: str, scenario: Assessment) -> dict[str, Any]:
        given = fit_with_draws_of(scenario, known)
        return {
            "name": name,
            "description": str(base.assessment.settings.scenarios.get(name, {}).get("description", "")),
            "inputs_sha256": scenario.sha256,
            "given_fit": given.summary["provenance"]["draws_sha256"] if given else None,
        }

    recipe = needs.recipe(scenarios=[made_from(*pair) for pair in scenarios.items()])
    return Need(Study.SCENARIOS, "scenarios", "the scenarios", recipe, make, is_met_by, needs.approximate)


def _fit_of_survey(needs: Needs, folder_name: str, name: str, scenario: AnyAssessment) -> Need:
    provenance: Any = needs.fit.summary["provenance"]
    sampling = {
        key: provenance[key] for key in ("seed", "draws", "chains") if provenance.get(key) is not None
    }

    def make(_: Runner) -> Result[Any]:
        fit = fit_model(scenario, **sampling)
        return Result(fit.summary, partial(_write_fit, fit), fit.warning)

    def is_met_by(folder: Folder) -> bool:
        return (
            folder.role == SCENARIO
            and folder.fit is not None
            and identity(folder.fit.assessment) == identity(scenario)
        )

    recipe = {"inputs_sha256": scenario.sha256, **sampling}
    return Need(Study.SCENARIOS, folder_name, f"the scenario {name}", recipe, make, is_met_by, is_fit=True)


def _write_fit(fit: Any, folder: Path) -> None:
    with writing_draws(fit, folder):
        write_report(fit, folder)
