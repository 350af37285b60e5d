"""Stating a result's origin, and reading that of a saved one."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import TypeAdapter

from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.loading import load_length_based, read_document
from lbamodel.assessment.readers.document import Document
from lbamodel.assessment.survey_only.assessment import SurveyAssessment
from lbamodel.support.folders import as_saved
from lbamodel.support.origin import OFL_OF_AREAS, FitCaution, Method, Origin, Source, command_of
from lbamodel.support.problems import APPROXIMATE, InputError, Problem, code_of

if TYPE_CHECKING:
    from lbamodel.results.posterior import AnyPosterior

_OBSERVED = ("surveys", "survey_numbers", "catches", "lengths", "tags", "increments", "maturity")
_NOT_THE_MODEL = ("name", "advice", "windows", "season", "terminal_year", "earlier_mmb")


def stated(command: str, sources: Sequence[Source], options: Mapping[str, Any] | None = None) -> Origin:
    """`options` are the settings that the command itself changed, by dotted key."""
    return {"command": command, "options": as_saved(options or {}), "sources": list(sources)}


def advice_keys(options: Mapping[str, Any]) -> dict[str, Any]:
    """Options within [advice], under the keys that --set takes."""
    return {f"advice.{key}": value for key, value in options.items()}


def overrides_of(document: Document) -> dict[str, Any]:
    """The State's TAC changes nothing of the fit, and the summary gives it with its own origin."""
    changes = [(key, value) for key, value, _ in document.changes if key[:2] != ("advice", "state_tac")]
    return as_saved({".".join(map(str, key)): value for key, value in changes})


def source_of(
    assessment: Assessment | SurveyAssessment, method: Method, draws_sha256: str | None = None
) -> Source:
    described = assessment.describe()
    settings = described.pop("settings")
    if isinstance(assessment, SurveyAssessment):
        data = assessment.series.describe()
    else:
        data = {key: described[key] for key in _OBSERVED if key in described}
    rest = [*settings.items(), *(item for item in described.items() if item[0] not in data)]
    source: Source = {
        "stock": assessment.name,
        "season": assessment.season,
        "method": method,
        "scenario": assessment.document.scenario,
        "overrides": overrides_of(assessment.document),
        "data_sha256": _sha256(data),
        "model_sha256": _sha256([item for item in rest if item[0] not in _NOT_THE_MODEL]),
        "advice_sha256": _advice_sha256(assessment),
        "inputs_sha256": assessment.sha256,
        "observations": _observations(assessment),
    }
    if isinstance(assessment, Assessment) and assessment.settings.advice.is_state_model:
        source["state_model"] = True
    if draws_sha256:
        source["draws_sha256"] = draws_sha256
    return source


def source_of_fit(fit: "AnyPosterior") -> Source:
    """With its [advice] as it stands now, since that may be edited in a saved fit."""
    summary, assessment = fit.summary, fit.assessment
    if "origin" in summary:
        (source,) = summary["origin"]["sources"]
    else:
        source = source_of(assessment, _earlier_method(summary), summary["provenance"]["draws_sha256"])
        source["inputs_sha256"] = summary["provenance"]["inputs_sha256"]
    return {**source, "advice_sha256": _advice_sha256(assessment), "cautions": _cautions(summary, assessment)}


def _cautions(summary: Mapping[str, Any], assessment: Assessment | SurveyAssessment) -> list[FitCaution]:
    cautions = []
    if isinstance(assessment, Assessment):
        if "checks" not in summary:
            text = "`lbamodel report` tests the fit against its data."
            cautions.append(FitCaution(about="checks", heading="Not yet checked", text=text))
        elif found := len(summary["findings"]):
            text = f"It fails {found:,} of {summary['checks']['tests']:,} tests. The fit's report lists them."
            cautions.append(FitCaution(about="checks", heading="Misfits some data", text=text))
        elif summary["checks"]["not_checked"]:
            text = "No test fails, but some data could not be tested."
            cautions.append(FitCaution(about="checks", heading="Partly checked", text=text))
        text = "The intervals here are the model's alone, and the record of revisions gives wider ones."
        cautions.append(FitCaution(about="interval", heading="Assessments get revised", text=text))
    for text in summary.get("input_warnings", []):
        cautions.append(FitCaution(about="inputs", heading="A warning on the inputs", text=text))
    return cautions


def origin_of(summary: Mapping[str, Any], folder: Path | None = None) -> Origin:
    """As the summary states it. For an earlier release's, as much as it and its folder tell."""
    try:
        if "origin" in summary:
            return TypeAdapter(Origin).validate_python(summary["origin"])
        sources = _earlier_sources(summary, folder)
        return stated(command_of(summary), sources, advice_keys(summary.get("options", {})))
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError):
        remedy = "Restore it, or run the command that wrote it again."
        path = Path(folder or "", "summary.json")
        raise InputError(Problem(str(path), None, "is damaged, or is not lbamodel's", remedy)) from None


def _earlier_sources(summary: Mapping[str, Any], folder: Path | None) -> list[Source]:
    command, method = command_of(summary), _earlier_method(summary)
    if command in ("spr", "evaluate"):
        return [{"stock": summary["stock"], "method": method}]
    if command == "compare":
        return [_earlier_source(row["description"], row["season"], method, row) for row in summary["fits"]]
    if command == OFL_OF_AREAS:
        return [
            _earlier_source(area["name"], summary["season"], _earlier_method(area), area["provenance"])
            for area in summary["areas"]
        ]
    if folder and "study" in summary and (folder / "inputs/assessment.toml").is_file():
        return [source_of(load_length_based(*read_document(folder / "inputs")), method)]
    return [_earlier_source(summary["name"], summary.get("season"), method, summary.get("provenance", {}))]


def _earlier_source(stock: str, season: str | None, method: Method, hashes: Mapping[str, Any]) -> Source:
    source: Source = {"stock": stock, "method": method}
    if season:  # a projection stated none
        source["season"] = season
    if "inputs_sha256" in hashes:
        source["inputs_sha256"] = hashes["inputs_sha256"]
    if "draws_sha256" in hashes:
        source["draws_sha256"] = hashes["draws_sha256"]
    return source


def _earlier_method(summary: Mapping[str, Any]) -> Method:
    if summary.get("study") == "profile":
        return "modes"
    # Those releases' simulations kept nothing of the fit but its warning.
    if summary.get("approximate") or code_of(summary.get("fit_warning")) == APPROXIMATE:
        return "approximate"
    return "direct" if summary.get("from_posterior") is False else "sampled"


def _advice_sha256(assessment: Assessment | SurveyAssessment) -> str:
    """Without defaults, so that a later release's new setting does not change it.

    The State's TAC is left out. Only a projection uses it, and that states the TAC which it took.
    """
    advice = assessment.settings.advice
    return _sha256(advice.model_dump(mode="json", exclude_defaults=True, exclude={"state_tac"}))


def _observations(assessment: Assessment | SurveyAssessment) -> str:
    marks = {
        _sha256([name, int(year), float(value)])[:6]
        for name in ("survey", "catch")
        for year, value in assessment.tables[name][["year", "value"]].itertuples(index=False)
        if value > 0
    }
    for record in assessment.survey_numbers if isinstance(assessment, Assessment) else ():
        marks.add(_sha256(["survey_numbers", record.year, round(float(record.by_bin.sum()))])[:6])
    return " ".join(sorted(marks))


def _sha256(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()
