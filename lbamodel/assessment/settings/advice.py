"""The [advice] table: how draws become an OFL and an ABC. Nothing here changes the fit."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from lbamodel.assessment.settings.fields import GrownSection, NonNegative, Positive, Section, Years
from lbamodel.assessment.settings.state import StateStrategy, StateTac
from lbamodel.assessment.settings.years import moving_window, names_year, window

type SigmaBSetting = float | Literal["record"]
type Smoother = Literal["raw", "inverse-variance", "random-walk"]
type OflEquation = Literal["f-times-biomass", "pulse", "baranov"]
SMOOTHERS: tuple[Smoother, ...] = ("raw", "inverse-variance", "random-walk")


def _as_list(value: Any) -> Any:
    """One span, a list of them, or "1980-1984, 1990-1997"."""
    if isinstance(value, str):
        return [part.strip() for part in value.split(",")]
    return [value] if type(value) is int else value


def _column_or_ratio(value: Any) -> Any:
    if isinstance(value, str):
        return value.strip().lower()
    if type(value) not in (int, float) or not 0 < value < float("inf"):
        raise ValueError(
            f"{value!r:.60} is no mating ratio. Give a number above 0, or a column of by_length.csv."
        )
    return value


def _ratio_or_typical(value: Any) -> Any:
    if value != "typical" and (type(value) not in (int, float) or not 0 <= value < float("inf")):
        raise ValueError(f'{value!r:.60} is not allowed. Give a number of 0 or more, or "typical".')
    return value


def _sd_or_record(value: Any) -> Any:
    if isinstance(value, str) and value.strip().lower() == "record":
        return "record"
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= 5:
        raise ValueError(f'{value!r:.60} is not allowed. Give a number from 0 to 5, or "record".')
    return float(value)


Spans = Annotated[list[Years], BeforeValidator(_as_list), Field(min_length=1)]
Tier = Annotated[int, Field(ge=1, le=6)]


class StockRecruitSettings(Section):
    curve: Literal["ricker", "beverton-holt"] = "ricker"
    spawners: Literal["mmb", "esb"] = "mmb"
    lag: int = Field(default=6, ge=1, le=50)
    autocorrelation: bool = False
    years: Years = "all"
    in_report: bool = True


class SurveyOnlySettings(GrownSection):
    added_keys = ("method", "ofl_equation", "natural_mortality")

    method: Literal["at-mating", "standard"] = "at-mating"
    ofl_equation: OflEquation = "f-times-biomass"
    survey: str | None = None
    smoother: Smoother = "random-walk"
    bmsy_smoother: Smoother = "raw"
    zeros: Literal["below-smallest", "missing"] = "below-smallest"
    discard_years: Years = "last 3"
    natural_mortality: Positive | None = Field(default=None, le=5)

    @property
    def is_standard(self) -> bool:
        return self.method == "standard"

    def idle_in_standard(self) -> dict[str, str]:
        """Each key that is written and that the standard method does not follow, with the reason."""
        reasons = {"discard_years": "the standard method adds no discards"}
        for key in ("smoother", "bmsy_smoother"):
            if getattr(self, key) != "random-walk":
                reasons[key] = "the standard method smooths by a random walk"
        if self.zeros != "missing":
            reasons["zeros"] = "the standard method leaves out estimates of 0"
        return {key: reason for key, reason in reasons.items() if key in self.model_fields_set}

    def idle_keys(self) -> dict[str, str]:
        """The same for whichever method is in use."""
        if self.is_standard:
            return self.idle_in_standard()
        written = "ofl_equation" in self.model_fields_set
        return {"ofl_equation": 'only method = "standard" takes it'} if written else {}


class FallbackSettings(SurveyOnlySettings):
    """A length-based fit gives the standard fallback whatever the `method`. `bmsy_years` is for that alone."""

    added_keys = ("method", "ofl_equation", "bmsy_years")

    bmsy_years: Spans | None = None

    def idle_keys(self) -> dict[str, str]:
        return self.idle_in_standard() if self.is_standard else {}


class RuleSettings(Section):
    """What a length-based and a survey-only assessment share."""

    tier: Tier = 3
    pstar: float = Field(default=0.49, gt=0, le=0.5)
    sigma_b: Annotated[float | Literal["record"], BeforeValidator(_sd_or_record)] = 0.0
    buffer: float = Field(default=0.0, ge=0, lt=1)
    alpha: float = Field(default=0.1, ge=0, lt=1)
    beta: float = Field(default=0.25, ge=0, lt=1)
    gamma: Positive = Field(default=1.0, le=20)
    bmsy_years: Spans = ["all"]
    catch_years: Spans = ["all"]
    survey_only: SurveyOnlySettings = Field(default_factory=SurveyOnlySettings)

    def standard_bmsy_spans(self) -> tuple[tuple[str, ...], list[str]]:
        """The key under [advice] that gives the standard method its years of B_MSY, and those years."""
        if isinstance(self.survey_only, FallbackSettings) and self.survey_only.bmsy_years:
            return ("survey_only", "bmsy_years"), self.survey_only.bmsy_years
        return ("bmsy_years",), self.bmsy_years


class AdviceSettings(RuleSettings, GrownSection):
    added_keys = ("state_tac",)

    abc_rule: Literal["pstar", "harmonic-mean"] = "pstar"
    recruitment_years: Years = "all"
    bycatch_years: Years = "last 5"
    selectivity_years: Years | None = None
    timing_years: Years | None = None
    mortality_years: Years | None = None
    reference_mortality_years: Years | None = None
    biology_years: Years | None = None
    directed_shares: dict[str, NonNegative] | None = None
    equilibrium_bycatch: list[str] | None = None
    currency: Literal["terminal-molt", "size"] = "terminal-molt"
    spawning_mm: float | None = None
    female_f_ratio: Annotated[float | str | None, BeforeValidator(_ratio_or_typical)] = None
    catch_equation: Literal["baranov", "gmacs"] = "baranov"
    females_per_male: Annotated[str | float | None, BeforeValidator(_column_or_ratio)] = None
    stock_recruit: StockRecruitSettings = Field(default_factory=StockRecruitSettings)
    state_strategy: StateStrategy | None = None
    state_tac: StateTac | None = None
    survey_only: FallbackSettings = Field(default_factory=FallbackSettings)

    @model_validator(mode="before")
    @classmethod
    def _no_ofl_from_the_state(cls, table: Any) -> Any:
        """The State's model is advised as Tier 6 is: with no OFL, no ABC and no status."""
        strategy = table.get("state_strategy") if isinstance(table, dict) else None
        if isinstance(strategy, dict) and strategy.get("state_model") is True:
            return table | {"tier": 6}
        return table

    @property
    def is_state_model(self) -> bool:
        return self.state_strategy is not None and self.state_strategy.state_model


# Each window's first and last possible year, counted from the first and the terminal year.
WINDOWS = {
    "recruitment_years": (1, 0),
    "bycatch_years": (0, -1),
    "selectivity_years": (0, -1),
    "timing_years": (0, -1),
    "mortality_years": (0, -1),
    "reference_mortality_years": (0, -1),
    "biology_years": (0, -1),
}
# These describe the coming season. By default they are that season, and they reach it if they name its year.
_OF_COMING_SEASON = ("selectivity_years", "timing_years", "mortality_years", "biology_years")


def advice_window(advice: AdviceSettings, name: str, years: range, last_year_in_data: int) -> range:
    """The years of one of `WINDOWS`. Raises ValueError. B35% has no meaning without the recruits that define it."""
    text, coming = getattr(advice, name), last_year_in_data
    if name in _OF_COMING_SEASON and (text is None or names_year(text, coming)):
        # A peel knows nothing of its coming season.
        last = coming if years[-1] == coming else years[-2]
        return range(min(window(text or "last 1", years[0], coming)[0], last), last + 1)
    after_first, after_last = WINDOWS[name]
    limits = years[0] + after_first, years[-1] + after_last, last_year_in_data + after_last
    return (window if name == "recruitment_years" else moving_window)(text, *limits)
