"""The keys of assessment.toml. docs/settings.md describes each."""

from collections.abc import Callable
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, create_model

from lbamodel.assessment.settings.advice import AdviceSettings, Spans
from lbamodel.assessment.settings.agency import AgencySettings
from lbamodel.assessment.settings.fields import (
    Column,
    GrownSection,
    NonNegative,
    Positive,
    Section,
    Sex,
    Stage,
    Yearly,
    YearlyShare,
    YearlyValue,
    Years,
)
from lbamodel.assessment.settings.studies import StudySettings
from lbamodel.forms.curves import CurveForm
from lbamodel.forms.form import Form
from lbamodel.forms.growth import GrowthForm
from lbamodel.forms.likelihoods import LengthLikelihood
from lbamodel.forms.priors import Prior
from lbamodel.forms.variation import VariationForm

FORMAT_VERSION = 1


def _choosing[S: Section](key: str, kind: type[Form]) -> Callable[[type[S]], type[S]]:
    """Let a table's `key` name any form of a kind, and give the table the keys that those forms take."""

    def extended(table: type[S]) -> type[S]:
        names: Any = Literal
        choice = (names[tuple(kind.by_name())], table.model_fields[key].default)
        fields = {key: choice, **kind.all_options()}
        return create_model(table.__name__, __base__=table, __module__=table.__module__, **fields)

    return extended


class GrowthPeriod(Section):
    """It has one of `increment`, `curve` and `matrix`."""

    years: Years = "all"
    increment: Column | None = None
    curve: str | None = None
    matrix: Column | None = None


class StageSettings(Section):
    natural_mortality: Positive | None = None
    mortality_relative_to: Stage | None = None
    mortality_from_mm: list[float] = []


class Immature(StageSettings):
    maturing: str
    weight_kg: Column | None = None


class SexSettings(StageSettings, GrownSection):
    added_keys = ("use", "first_bin_mm")

    first_bin_mm: float | None = None
    plus_group_mm: float | None = None
    mature_mm: float | None = None
    mature: Column | None = None
    immature: Immature | None = None
    legal_mm: float | None = None
    weight_kg: Column
    molting: str | None = None
    growth: list[GrowthPeriod] = Field(min_length=1)
    increment_min: Column | None = None
    increment_max: Column | None = None
    recruit_mean_mm: Positive
    recruit_bins: int = Field(ge=1)
    initial: Literal["by-bin", "first-survey", "as-surveyed", "equilibrium", "empty"] = "by-bin"
    use: bool = True


class SeasonSettings(Section):
    name: str = Field(min_length=1)
    share: Yearly


@_choosing("growth_form", GrowthForm)
class PopulationSettings(GrownSection):
    added_keys = ("most_bins_grown", "further_growth", "recruit_sexes", "log_sex_ratio_weight")

    mating_lag: Yearly | None = None
    mating_season: str | None = None
    molt_season: str | None = None
    recruit_season: str | None = None
    size_measure: Literal["length", "width"] = "length"
    growth_form: str = "integrated"
    natural_mortality_sd: Positive | None = None
    initial_step_sd: Positive = 0.5
    sex_ratio_weight: NonNegative = 0.0
    recruit_step_weight: NonNegative = 0.0
    recruit_autocorrelation: bool = False
    recruit_sexes: Literal["linked", "shared", "independent"] = "linked"
    log_sex_ratio_weight: NonNegative = 0.0

    @property
    def growth(self) -> GrowthForm:
        return GrowthForm.chosen(self.growth_form, self)


class ExtraMortality(Section):
    sexes: list[Sex] = Field(min_length=1)
    years: list[Years] = Field(min_length=1)
    maturity: Literal["mature", "immature", "all"] = "all"
    form: Literal["added", "log-multiplier", "replace"] = "added"
    use: bool = True


@_choosing("form", VariationForm)
class TimeVariation(GrownSection):
    added_keys = ("multiplies",)

    parameters: list[str] = Field(min_length=1)
    form: str = "block"
    years: Spans = ["all"]
    multiplies: bool = False
    use: bool = True

    @property
    def pattern(self) -> VariationForm:
        return VariationForm.chosen(self.form, self)


@_choosing("form", CurveForm)
class Curve(GrownSection):
    added_keys = (
        "zero_below_mm",
        "one_from_mm",
        "largest_mm",
    )

    form: str = "logistic"
    periods: list[Years] = Field(["all"], min_length=1)
    within: str | None = None
    one_at_mm: float | None = None
    last_bin_years: Years | None = None

    @property
    def shape(self) -> CurveForm:
        return CurveForm.chosen(self.form, self)


class CatchError(Section):
    """The SD of ln catch, or None where it is estimated."""

    sd: Positive | None = None


def _as_catch_error(value: Any) -> Any:
    if value == "estimated":
        return {}
    if isinstance(value, str):
        raise ValueError(f'"{value}" is not an SD. Give a number, or "estimated".')
    return value if isinstance(value, dict) else {"sd": value}


class UnobservedDiscards(Section):
    years: Spans
    like: Spans
    from_mm: float | None = None
    harvest_rate: dict[Sex, Column] = {}
    passes: int = Field(2, ge=1, le=10)


class Fleet(GrownSection):
    added_keys = ("male_share", "effort_years", "removals", "unobserved_discards")

    directed: bool = False
    lag: Yearly | None = None
    season: str | None = None
    handling_mortality: YearlyShare
    removals: dict[Sex, Annotated[list[Literal["retained", "discarded"]], Field(min_length=1)]] = {}
    unobserved_discards: UnobservedDiscards | None = None
    selectivity: dict[Sex, str] = {}
    retention: dict[Sex, str] = {}
    discard_selectivity: dict[Sex, str] = {}
    highgrading: Yearly = YearlyValue(otherwise=0.0)
    female_f: Literal["same", "ratio", "constant", "separate"] = "same"
    effort: Yearly | None = None
    effort_mean: Literal["arithmetic", "geometric", "ratio-of-sums"] = "arithmetic"
    effort_years: Spans = ["all"]
    closed: list[Years] = []
    f_ceiling: Positive | None = None
    pooled_f: bool = False
    catch_sd: dict[str, Annotated[CatchError, BeforeValidator(_as_catch_error)]] = {}
    catch_weight: dict[str, Positive] = {}
    male_share: YearlyShare | None = None


class Survey(GrownSection):
    added_keys = ("ghost", "added_crabs")

    selectivity: dict[Sex, str] = {}
    season: str | None = None
    timing: NonNegative | None = None
    fleet: str | None = None
    part: Literal["retained", "total"] = "retained"
    weight: NonNegative = 1.0
    ghost: bool = False
    as_biomass: bool = False
    extra_sd: bool = False
    added_crabs: NonNegative = 0.0
    own_q_years: list[Years] = []
    use: bool = True


@_choosing("likelihood", LengthLikelihood)
class LengthSeries(GrownSection):
    added_keys = ("ghost",)

    source: str
    part: Literal["survey", "retained", "discarded", "total"]
    sexes: list[Literal["male", "female", "both"]] = Field(min_length=1)
    maturities: list[Literal["mature", "immature", "all"]] = Field(["all"], min_length=1)
    shell_years: Years | None = None
    before_fishing: bool = False
    tails: float = Field(0.0, ge=0, lt=0.5)
    stray_share: float = Field(0.0, ge=0, lt=0.5)
    likelihood: str = "multinomial"
    share: Positive | None = None
    cap: Positive | None = None
    sample_size: Positive | None = None
    weight: NonNegative = 1.0
    ghost: bool = False
    use: bool = True

    @property
    def distribution(self) -> LengthLikelihood:
        return LengthLikelihood.chosen(self.likelihood, self)

    def parameters(self, name: str) -> list[tuple[str, Prior] | None]:
        """Those of the likelihood of the series with this name."""
        stems = self.distribution.parameters(
            len(self.sexes) * len(self.maturities), self.shell_years is not None
        )
        return [stem and (f"{stem[0]}_{name}", stem[1]) for stem in stems]


class TagSettings(Section):
    weight: Positive = 1.0
    use: bool = True


class IncrementSettings(Section):
    likelihood: Literal["lognormal", "gamma"] = "lognormal"
    use: bool = True


class MaturityDataSettings(Section):
    shell: Literal["new", "all"] = "new"
    weight: NonNegative = 1.0
    use: bool = True


class PriorSource(Section):
    name: str = ""
    mean: float
    sd: Positive


class ParameterSetting(GrownSection):
    added_keys = ("deviation",)

    fixed: float | None = None
    deviation: float | None = None
    same_as: str | None = None
    prior: Literal["normal", "lognormal", "half-normal", "uniform", "beta", "gamma"] | None = None
    mean: float | None = None
    median: Positive | None = None
    sd: Positive | None = None
    alpha: Positive | None = None
    beta: Positive | None = None
    sources: list[PriorSource] | None = Field(None, min_length=1)
    lower: float | None = None
    upper: float | None = None
    start: float | None = None


def _number_is_fixed(value: Any) -> Any:
    return {"fixed": value} if isinstance(value, int | float) else value


class Settings(Section):
    format_version: int = FORMAT_VERSION
    name: str = Field(min_length=1)
    first_year: int = Field(ge=0, le=9999)
    terminal_year: int | None = None
    population: PopulationSettings
    seasons: list[SeasonSettings] = []
    sexes: dict[Sex, SexSettings]
    extra_mortality: dict[str, ExtraMortality] = {}
    variation: dict[str, TimeVariation] = {}
    curves: dict[str, Curve] = {}
    fleets: dict[str, Fleet]
    surveys: dict[str, Survey]
    lengths: dict[str, LengthSeries] = {}
    tags: TagSettings = Field(default_factory=TagSettings)
    increments: IncrementSettings = Field(default_factory=IncrementSettings)
    maturity_data: MaturityDataSettings = Field(default_factory=MaturityDataSettings)
    parameters: dict[str, Annotated[ParameterSetting, BeforeValidator(_number_is_fixed)]] = {}
    estimate: list[str] = Field([], exclude=True)  # the hash has its effect on the parameters
    advice: AdviceSettings = Field(default_factory=AdviceSettings)
    scenarios: dict[str, dict[str, Any]] = {}
    checked: dict[str, str] = {}
    labels: dict[str, str] = {}
    agency: AgencySettings = Field(default_factory=AgencySettings, exclude=True)  # so it is in no hash
    studies: StudySettings = Field(default_factory=StudySettings, exclude=True)

    @property
    def leaves_out_females(self) -> bool:
        return "female" in self.sexes and not self.sexes["female"].use

    @property
    def stages(self) -> dict[str, StageSettings]:
        """Males before females, and the mature before the immature."""
        sexes = sorted(self.sexes.items(), reverse=True)
        return {
            **dict(sexes),
            **{f"immature_{sex}": of_sex.immature for sex, of_sex in sexes if of_sex.immature},
        }

    def mortality_follows(self, stage: str) -> str | None:
        """The stage whose M this one's is a multiple of. None where it has an M of its own."""
        of_stage = self.stages[stage]
        if of_stage.natural_mortality is not None:
            return None
        return of_stage.mortality_relative_to or (stage.removeprefix("immature_") if "_" in stage else "male")

    def opens_year(self, survey: str) -> bool:
        """Whether it comes before any death, so that it needs none of that year's catches."""
        of_survey, first = self.surveys[survey], [season.name for season in self.seasons[:1]]
        return of_survey.season in (None, *first) and of_survey.fleet is None and not of_survey.timing
