"""The summaries of fit, ofl and project, as typed dicts."""

from typing import Annotated, Literal, NotRequired, TypedDict

from pydantic import JsonValue

from lbamodel.advice.alaska.summary import StateSummary, StateTacSummary
from lbamodel.advice.determinations import Determinations
from lbamodel.advice.known_removals import KnownRemovals
from lbamodel.advice.ofl import LengthBasedAdvice
from lbamodel.advice.projections.state_model import StateProjection
from lbamodel.advice.projections.summary import ProjectionSummary
from lbamodel.advice.record.summary import Record
from lbamodel.advice.reference_mortality import ReferenceMortality
from lbamodel.advice.stock_recruit.summary import CurveSummary
from lbamodel.advice.summary import Abc, Bands, CatchLimits, Quantities, Status, TierRow
from lbamodel.advice.survey_only.summary import Fallback, NoFallback, SurveyAdviceSummary, SurveyMethods
from lbamodel.advice.terminal_molt import TerminalMolt
from lbamodel.results.check_summary import Checked
from lbamodel.sampler.convergence import Verdict
from lbamodel.support.origin import Origin
from lbamodel.support.schema_notes import about
from lbamodel.support.summaries import WithCodes


class Sampling(TypedDict, total=False):
    """How the draws were made. A normal approximation and a survey-only fit have only some of these keys."""

    seed: Annotated[int, about("The seed of the random numbers.")]
    chains: Annotated[int, about("The number of chains.")]
    draws: Annotated[int, about("The draws kept from each chain.")]
    tune: Annotated[int, about("The tuning steps of each chain.")]
    target_accept: Annotated[float, about("The acceptance rate that the step size was tuned to.")]
    thinning: Annotated[int, about("One draw in this many was kept.")]
    first_attempt: Annotated[
        list[str] | None, about("Why the first run of the chains fell short, if it did.")
    ]
    gradients: Annotated[int, about("The gradients worked out in the last run.")]
    tuning_gradients: Annotated[int, about("Those of its tuning.")]
    versions: Annotated[dict[str, str], about("Of Python and the main libraries.")]


class Provenance(Sampling):
    """What is needed to repeat the fit, and to tell whether its files have changed."""

    inputs_sha256: Annotated[str, about("The hash of the assessment.")]
    draws_sha256: Annotated[str, about("The hash of the draws.")]
    model_sha256: Annotated[str, about("The hash of the inputs that the draws depend on.")]
    model_additions: NotRequired[Annotated[list[str], about("What was added to the model in PyMC.")]]


class OfFit(WithCodes):
    """A fit's identity and verdict, which every result that rests on it repeats."""

    format_version: Annotated[int, about("The version of the saved format.")]
    name: Annotated[str, about("The assessment's name.")]
    size_measure: NotRequired[Annotated[str, about("Whether sizes are carapace length or width.")]]
    approximate: Annotated[bool, about("A normal approximation stood in for sampling. Not for advice.")]
    convergence: Verdict
    input_warnings: Annotated[list[str], about("Doubts about the inputs.")]
    origin: NotRequired[Origin]  # earlier releases stated none
    provenance: Provenance


class WithRecord(TypedDict):
    record: NotRequired[Annotated[Record | None, about("Null in Tiers 5 and 6. Earlier releases had none.")]]


class Consequences(WithRecord, total=False):
    determinations: Annotated[Determinations, about("The three status determinations.")]
    state_strategy: Annotated[StateSummary | None, about("Null if the assessment has none.")]
    state_tac: StateTacSummary
    reference_mortality: ReferenceMortality
    terminal_molt: TerminalMolt
    known_removals: KnownRemovals


class OtherTiers(TypedDict, total=False):
    tiers: Annotated[list[TierRow], about("Every tier side by side.")]
    stock_recruit_curves: Annotated[list[CurveSummary], about("The curves that could be fitted.")]
    survey_only: Annotated[Fallback | NoFallback, about("Tier 4 with no model, by the chosen method.")]
    standard_fallback: Annotated[Fallback | NoFallback, about("The same by the standard method.")]
    projection: Annotated[ProjectionSummary, about("A brief projection.")]
    state_projection: Annotated[
        StateProjection, about("The State's own model has this, and none of the others.")
    ]


class MoreAdvice(Consequences, OtherTiers):
    """What a fit adds to the advice of its own tier."""


class FitSummary(OfFit, LengthBasedAdvice, Checked, MoreAdvice):
    """`lbamodel fit`, length-based. An approximate fit has no other tiers, survey_only or projection."""


class SurveyFitSummary(OfFit, SurveyAdviceSummary, SurveyMethods, WithRecord):
    """`lbamodel fit`, survey-only. A series is by the years of survey_series, and null where it has no value."""

    kind: Annotated[Literal["survey-only"], about("A length-based fit has no such key.")]
    determinations: Annotated[Determinations, about("The three status determinations.")]
    mmb_at_mating_t: Annotated[
        Bands[float | None] | None,
        about("MMB at mating, the last after F_OFL. By the standard method, at the survey.", "t"),
    ]
    raw_mmb_at_mating_t: Annotated[list[float | None] | None, about("The same from the raw survey.", "t")]
    dead_catch_t: Annotated[list[float | None], about("The dead catch of each completed season.", "t")]


class ImpliedPstar(TypedDict):
    catch_t: Annotated[float, about("The total dead catch that was asked about.", "t")]
    pstar: Annotated[float | None, about("The chance that it exceeds the true OFL. Tier 5 has none.")]
    record_pstar: Annotated[float | None, about("The same by the record.")]


class _WithOptions(TypedDict):
    options: Annotated[dict[str, JsonValue], about("The keys of [advice] that were overridden.")]


class Readvised(_WithOptions):
    catch: NotRequired[ImpliedPstar]


class OflSummary(OfFit, LengthBasedAdvice, Consequences, Readvised):
    """`lbamodel ofl`, for a length-based fit."""

    survey_only: NotRequired[
        Annotated[Fallback | NoFallback, about("The fallback, if its options were changed.")]
    ]
    standard_fallback: NotRequired[
        Annotated[Fallback | NoFallback, about("The same by the standard method.")]
    ]


class SurveyOflSummary(SurveyFitSummary, Readvised):
    """`lbamodel ofl`, for a survey-only fit."""


class Area(TypedDict):
    """One of the fits in a total, under the same options."""

    source: Annotated[str, about("Its folder, or its place in the list of fits.")]
    name: Annotated[str, about("The assessment's name.")]
    tier: Annotated[int, about("1 to 5.")]
    status: Annotated[Status | None, about("Its own control rule's letter.")]
    quantities: Quantities
    abc: Abc
    approximate: Annotated[bool, about("A normal approximation stood in for sampling.")]
    convergence: Verdict
    provenance: Provenance


class TotalOflSummary(CatchLimits, Readvised, WithRecord, WithCodes):
    """`lbamodel ofl` with several fits. Each area has its own control rule, so the total has no F or status."""

    format_version: Annotated[int, about("The version of the saved format.")]
    kind: Annotated[Literal["total"], about("Tells it from the advice of one fit.")]
    name: Annotated[str, about("The areas' names.")]
    season: Annotated[str, about("The season that the advice is for.")]
    approximate: Annotated[bool, about("Some fit is a normal approximation, and all the others converged.")]
    convergence: Annotated[Verdict, about("The worst of the areas' figures.")]
    correlation: Annotated[float, about("Assumed between the errors in any two areas' OFLs.")]
    sum_of_ofls_t: Annotated[float, about("The sum of the areas' own median OFLs.", "t")]
    sum_of_abcs_t: Annotated[float, about("The sum of the areas' own ABCs.", "t")]
    areas: list[Area]
    advice_warnings: Annotated[list[str], about("Doubts about the total, or about any area.")]
    input_warnings: Annotated[list[str], about("Doubts about any area's inputs.")]
    origin: NotRequired[Origin]


class ProjectSummary(OfFit, ProjectionSummary, _WithOptions):
    """`lbamodel project`."""

    tier: Annotated[int, about("The tier behind B_MSY and the OFL.")]
    seed: Annotated[int, about("The seed of future recruitment.")]
    determinations: Annotated[Determinations, about("The three status determinations.")]


class StateProjectSummary(OfFit, StateProjection, _WithOptions):
    """`lbamodel project`, for the State's own model."""

    seed: Annotated[int, about("The seed of future recruitment.")]


# Whatever holds the advice under one tier.
type WithAdvice = FitSummary | SurveyFitSummary | OflSummary | SurveyOflSummary
