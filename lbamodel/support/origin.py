"""Where a result came from, as its summary states it, and the one place in which origins are compared."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NotRequired, TypedDict

OFL_OF_AREAS, OFL_OF_CALIBRATION, FULL_EVALUATION = (
    "ofl of areas",
    "ofl of calibrate",
    "evaluate --assess full",
)

# "approximate" is --mode-only. "modes" are sought by design, as in a profile. "direct" needs no fit.
type Method = Literal["sampled", "approximate", "modes", "direct"]
# "draws" is another fit of the same inputs. "unknown" is a source that says too little to be compared.
type Difference = Literal["stock", "season", "data", "model", "advice", "draws", "unknown"]

_PARTS: dict[Difference, str] = {"data": "data_sha256", "model": "model_sha256", "advice": "advice_sha256"}
_IN_WORDS: dict[Difference, str] = {
    "data": "other data",
    "model": "another model",
    "advice": "other settings of [advice]",
    "draws": "other draws",
}


class FitCaution(TypedDict):
    """A doubt about a fit, which whatever is worked out from it repeats."""

    about: Literal["checks", "interval", "inputs"]
    heading: str
    text: str


class Source(TypedDict):
    """An assessment, a fit or a life history that a result rests on. A key is absent where it is not known."""

    stock: str
    method: Method
    season: NotRequired[str]
    scenario: NotRequired[str | None]
    overrides: NotRequired[dict[str, Any]]  # each setting that the scenario or a flag changed, by dotted key
    data_sha256: NotRequired[str]
    model_sha256: NotRequired[str]  # of the settings outside [advice]
    advice_sha256: NotRequired[str]
    inputs_sha256: NotRequired[str]  # of all three: all that some earlier releases' results stated
    draws_sha256: NotRequired[str]
    observations: NotRequired[str]  # a short hash of each survey value and catch, to know a renamed stock by
    cautions: NotRequired[list[FitCaution]]
    state_model: NotRequired[bool]  # only where it is the State's own model, which gives no OFL


class Origin(TypedDict):
    """The command that wrote a result, its own options, and what it was worked out from."""

    command: str
    options: dict[str, Any]  # the settings that this command changed, by dotted key
    sources: list[Source]
    sigma_b_from: NotRequired[str]


def command_of(summary: Mapping[str, Any]) -> str:
    """The command that wrote a summary."""
    return summary["origin"]["command"] if "origin" in summary else _command_before_origins(summary)


def _command_before_origins(summary: Mapping[str, Any]) -> str:
    """Earlier releases stated no origin, so their summaries are known by their keys. Nothing new belongs here."""
    if "from_posterior" in summary:
        return "evaluate" if "rules" in summary else "spr"
    if summary.get("kind") == "total":
        return OFL_OF_AREAS
    if "study" not in summary:
        return "project" if "policies" in summary else "ofl" if "options" in summary else "fit"
    if summary["study"] == "evaluate":
        return FULL_EVALUATION
    return OFL_OF_CALIBRATION if "options" in summary else summary["study"]


def may_replace(command: str | None, held: str) -> bool:
    """Whether one command's results may take the place of another's, which later commands may need."""
    if held in ("fit", "calibrate"):
        return command in ("fit", held)
    return not (held == "retro" and command in ("ofl", OFL_OF_AREAS, OFL_OF_CALIBRATION))


def same_stock(first: Source, second: Source) -> bool:
    """They have one name, or else over a tenth of the first's observations in common."""
    ours, theirs = (set(source.get("observations", "").split()) for source in (first, second))
    return first["stock"].casefold() == second["stock"].casefold() or len(ours & theirs) > len(ours) / 10


def differences(ours: Source, theirs: Source) -> list[Difference]:
    """The ways in which two sources differ, the gravest first."""

    def agree(key: str) -> bool | None:
        first, second = ours.get(key), theirs.get(key)
        return None if first is None or second is None else first == second

    if agree("observations") is False and not same_stock(ours, theirs):
        return ["stock"]
    if agree("season") is False:
        return ["season"]
    if agree("draws_sha256") and agree("observations") is not False:  # a tier with no OFL may have no draws
        return ["advice"] if agree("advice_sha256") is False else []  # which may be edited after the fit
    if agree("data_sha256") is None:
        if not agree("inputs_sha256"):
            return ["unknown"]
    elif parts := [part for part, key in _PARTS.items() if not agree(key)]:
        return parts
    return ["draws"] if agree("draws_sha256") is False else []


def nearest(ours: Source, origin: Origin) -> tuple[Source, list[Difference]]:
    """Of a result's sources, the one most like ours, and how it differs."""
    compared = [(theirs, differences(ours, theirs)) for theirs in origin["sources"]]
    return min(compared, key=lambda pair: ("stock" in pair[1], "season" in pair[1], len(pair[1])))


def in_words(theirs: Source, found: Sequence[Difference]) -> str:
    """`found` are its differences from some other source, as in "another model and other data"."""
    if "stock" in found:
        return f'another stock, "{theirs["stock"]}"'
    if "season" in found:
        return f"another season, {theirs['season']}"
    if "unknown" in found:
        return f'inputs for "{theirs["stock"]}" that cannot be traced to this fit'
    return " and ".join(_IN_WORDS[difference] for difference in found)


def is_of_state_model(summary: Mapping[str, Any]) -> bool:
    """Whether a result of any command rests on the State's own model."""
    return any(source.get("state_model") for source in summary.get("origin", {}).get("sources", []))


def is_approximate(origin: Origin) -> bool:
    return any(source["method"] == "approximate" for source in origin["sources"])
