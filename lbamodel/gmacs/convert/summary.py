"""What `import-gmacs --json` prints."""

from typing import NotRequired, TypedDict

from lbamodel.support.summaries import WithCodes


class LikelihoodRow(TypedDict):
    """One series' weighted negative log-likelihood at GMACS's estimates, less its constants."""

    data: str
    here: float | None  # None where it is not finite
    gmacs: float
    agrees: bool  # within 1%, or else for a stated reason
    differs_because: str | None


class AtEstimates(TypedDict):
    """lbamodel's advice at GMACS's estimates, by GMACS's conventions."""

    bmsy_t: float
    mmb_t: float  # at the next mating
    ofl_t: float


class BridgeSummary(TypedDict):
    """lbamodel at GMACS's own estimates, by GMACS's conventions. An error is the largest relative difference."""

    agrees: bool
    mmb_max_error: float
    catch_max_error: float | None
    index_max_error: float | None
    bmsy_t: float
    mmb_t: float  # at the next mating
    ofl_t: float
    gmacs: dict[str, float | None]  # its bmsy_t, mmb_t and ofl_t; None where it worked out none
    likelihoods: NotRequired[list[LikelihoodRow]]  # empty where the output has none
    warning: str | None  # names the first year and quantity that differ


class ImportSummary(WithCodes):
    name: str
    season: str
    files: list[str]
    not_estimated: NotRequired[list[str]]  # a note, where the run fixes what a fit would usually estimate
    slips: list[str]
    conventions: list[str]
    approximated: list[str]
    not_expressed: list[str]
    carried_over: list[str]
    agreement: list[str]
    bridge: BridgeSummary | None  # None where the folder has no usable output
    at_estimates: NotRequired[AtEstimates]  # where the folder has estimates, in its output or a .par file
