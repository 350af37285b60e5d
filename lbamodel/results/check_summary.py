"""What a summary says of the checks of a model against its data."""

from typing import Annotated, Literal, NotRequired, TypedDict

from lbamodel.support.schema_notes import about

type CauseName = Literal["population", "growth", "maturity", "selectivity", "samples", "catches", "priors"]
type FindingCode = Literal[
    "outlier", "shape", "bias", "spread", "trend", "runs", "size-pattern", "time-at-liberty", "prior-conflict"
]
type Matters = Literal["yes", "perhaps", "little"]
type Statistic = Literal[
    "estimate",
    "total",
    "catch",
    "mean-length",
    "plus-group-share",
    "old-shell-share",
    "female-share",
    "mature-share",
    "mature-by-size",
    "length-bins",
    "growth",
    "parameter",
]


class _OfSeries(TypedDict):
    kind: Annotated[str, about("What was checked, such as survey, catch, lengths, tags or maturity.")]
    series: Annotated[str, about("The name of the series, or of the parameter.")]


class Finding(_OfSeries):
    """A test that the model fails."""

    year: Annotated[int | None, about("Null for a test of the whole series.")]
    code: NotRequired[Annotated[FindingCode, about("The test. Unlike its words, this never changes.")]]
    statistic: NotRequired[Annotated[Statistic, about("The code of what was measured.")]]
    sex: NotRequired[Annotated[str | None, about("The crabs that a statistic of lengths is of, or null.")]]
    check: Annotated[str, about("The test's name, in words.")]
    quantity: NotRequired[Annotated[str, about("What was measured, in words.")]]
    message: Annotated[str, about("What is wrong, in words.")]
    detail: NotRequired[Annotated[str, about("The message without the series and year that open it.")]]
    adjusted_p_value: Annotated[float, about("The p-value, allowing for the number of tests.")]
    cause: NotRequired[Annotated[CauseName, about("The entry of causes that it counts under.")]]
    ofl_change: NotRequired[
        Annotated[
            float,
            about("The OFL's relative change if its data had half their weight, estimated with no refit."),
        ]
    ]
    ofl_change_error: NotRequired[Annotated[float, about("The Monte Carlo error of that.")]]
    estimate: NotRequired[
        Annotated[
            str, about("In the State's own model: mature_males or mature_females, whichever moves more.")
        ]
    ]
    estimate_change: NotRequired[Annotated[float, about("Its change, which takes the place of ofl_change.")]]
    estimate_change_error: NotRequired[Annotated[float, about("The Monte Carlo error of that.")]]
    matters: NotRequired[Annotated[Matters, about("Whether that change is 5% or more.")]]


class Cause(TypedDict):
    """A likely reason for some of the findings."""

    cause: Annotated[CauseName, about("Its name.")]
    message: Annotated[str, about("What is wrong, in words.")]
    remedy: Annotated[str, about("What to try, in words.")]
    settings: Annotated[list[str], about("Lines of TOML that try it, for a [scenarios.NAME] table.")]
    series: Annotated[list[str], about("The series or parameters that show it.")]
    findings: Annotated[int, about("How many findings it holds.")]


class SeriesCheck(_OfSeries):
    """A p-value is absent where the series was not given that test."""

    quantity: Annotated[str, about("What was measured.")]
    count: Annotated[int, about("The number of observations.")]
    coverage_50: Annotated[float, about("The share inside their 50% predictive interval.")]
    coverage_95: Annotated[float, about("The share inside their 95% predictive interval.")]
    sdnr: Annotated[float | None, about("The SD of the normalised residuals, which should be near 1.")]
    p_spread: NotRequired[Annotated[float, about("Of the test for residuals that are too large.")]]
    p_trend: NotRequired[Annotated[float, about("Of the test for a trend in the residuals.")]]
    p_runs: NotRequired[Annotated[float, about("Of the test for long runs on one side of the model.")]]
    p_bias: NotRequired[Annotated[float, about("Of the test for a mean residual other than 0.")]]
    p_outlier: NotRequired[Annotated[float, about("Growth data: of the test of the worst crab.")]]
    p_time_at_liberty: NotRequired[Annotated[float, about("Tags: of the test for misses by years out.")]]
    p_size_pattern: NotRequired[
        Annotated[float, about("Of the test for the same sizes being missed throughout.")]
    ]


class FrancisWeight(TypedDict):
    series: Annotated[str, about("The series of length samples.")]
    sex: Annotated[
        str, about("male or female, after mature or immature if so split; crab for both together.")
    ]
    weight: Annotated[float, about("The factor on sample sizes that Francis's method suggests.")]


class SeriesLoo(_OfSeries):
    """Leave-one-out cross-validation."""

    count: Annotated[int, about("The number of observations.")]
    elpd: Annotated[float, about("The expected log predictive density.")]
    elpd_se: Annotated[float | None, about("Its standard error.")]
    p_loo: Annotated[float, about("The effective number of parameters.")]
    high_pareto_k: Annotated[int, about("How many observations have an unreliable estimate.")]


class PriorSensitivity(TypedDict):
    """A figure is null where the chains are stuck."""

    prior: Annotated[str, about('The parameter, or "all priors".')]
    sensitivity: Annotated[float | None, about("The OFL's power-scaling sensitivity. Above 0.05 is high.")]
    ofl_change: Annotated[float | None, about("The relative change in the mean OFL at twice the weight.")]
    estimate: NotRequired[Annotated[str, about("In the State's own model, what takes the OFL's place.")]]
    estimate_change: NotRequired[Annotated[float | None, about("Its change. There ofl_change is null.")]]


class ChecksSummary(TypedDict):
    """The figures behind the findings."""

    tests: Annotated[int, about("How many tests were made.")]
    not_checked: Annotated[list[str], about("What could not be checked, and why.")]
    tested_against: NotRequired[
        Annotated[str, about("Where a likelihood of sizes is no distribution, what stands in for it.")]
    ]
    why_no_ofl_change: NotRequired[
        Annotated[str, about("Where the findings have no ofl_change, the reason.")]
    ]
    series: list[SeriesCheck]
    francis_weights: list[FrancisWeight]
    loo: list[SeriesLoo]
    prior_sensitivity: list[PriorSensitivity]


class Checked(TypedDict, total=False):
    """The keys that the checks add to a fit's summary."""

    findings: Annotated[list[Finding], about("The tests that fail, the worst first.")]
    causes: Annotated[list[Cause], about("The findings grouped, in the order in which to try them.")]
    checks: ChecksSummary
