"""The parts that summaries share, as typed dicts, and the statistics of draws that fill them."""

from typing import Annotated, Literal, NotRequired, TypedDict, cast

import numpy as np

from lbamodel.support.schema_notes import about

BAND_QUANTILES = {"q025": 0.025, "q25": 0.25, "median": 0.5, "q75": 0.75, "q975": 0.975}

type Status = Literal["a", "b", "c"]


class Statistics(TypedDict):
    """Of a quantity's draws, in its own units. q025 and q975 bound the central 95% interval."""

    median: float
    mean: float
    sd: float
    q025: float
    q975: float


class Bands[T](TypedDict):
    """The 2.5%, 25%, 50%, 75% and 97.5% quantiles at each point of a series."""

    q025: list[T]
    q25: list[T]
    median: list[T]
    q75: list[T]
    q975: list[T]


class Abc(TypedDict):
    """The acceptable biological catch, as total dead catch. Tier 5 has no P*, so its chances are null."""

    pstar: Annotated[float | None, about("P*, the accepted chance of overfishing.")]
    sigma_b: Annotated[float, about("The extra SD of ln OFL, from outside the model.")]
    by_record: NotRequired[
        Annotated[bool, about("P* is judged by the record, and sigma_b is only the SD that is as wide.")]
    ]
    max_abc_t: Annotated[float, about("The maximum ABC: at P*, or in Tier 5 after the buffer.", "t")]
    buffer: Annotated[float, about("The flat buffer, as a share of the OFL.")]
    abc_t: Annotated[float, about("The recommended ABC: the least that the rules in use give.", "t")]
    sigma_b_abc_t: Annotated[float, about("The ABC at P*, with sigma_b.", "t")]
    buffer_abc_t: Annotated[float, about("The OFL less the flat buffer.", "t")]
    buffer_pstar: Annotated[float | None, about("The chance that buffer_abc_t exceeds the true OFL.")]
    abc_pstar: Annotated[float | None, about("The chance that abc_t exceeds the true OFL.")]
    rule: NotRequired[Annotated[Literal["pstar", "harmonic-mean"], about("The ABC rule of Tiers 1 and 2.")]]
    harmonic_mean_abc_t: NotRequired[Annotated[float, about("The catch at the harmonic mean of F_MSY.", "t")]]


class BufferRow(TypedDict):
    pstar: Annotated[float, about("An accepted chance of overfishing.")]
    abc_t: Annotated[float, about("The ABC at that P*, with sigma_b.", "t")]
    buffer: Annotated[float, about("How far that lies below the OFL, as a share of it.")]


class Quantities(TypedDict, total=False):
    """The OFL and its reference points. Each is absent where the tier or the kind of assessment has none."""

    ofl_t: Annotated[Statistics, about("The OFL, as total dead catch. Its median is declared.", "t")]
    ofl_at_fmsy_t: Annotated[Statistics, about("Tier 1: the OFL at each draw's own F_MSY, for P*.", "t")]
    f_ofl: Annotated[Statistics, about("The directed F that the control rule gives.", "per year")]
    mmb_t: Annotated[Statistics, about("Mature male biomass (MMB) at the next mating, after F_OFL.", "t")]
    bmsy_t: Annotated[Statistics, about("B_MSY or the tier's proxy for it.", "t")]
    b35_t: Annotated[Statistics, about("B35%.", "t")]
    f35: Annotated[Statistics, about("F35%.", "per year")]
    f40: Annotated[Statistics, about("F40%.", "per year")]


class Chances(TypedDict, total=False):
    """Shares of the draws. Empty where there is no B_MSY."""

    status_a: Annotated[float, about("MMB at the next mating is above B_MSY.")]
    status_b: Annotated[float, about("It is at most B_MSY, and the directed fishery is open.")]
    status_c: Annotated[float, about("The control rule closes the directed fishery.")]
    overfished: Annotated[float, about("MMB at the last mating was below MSST, which is half of B_MSY.")]


class AtDeclaredOfl(TypedDict):
    """The stock at the next mating, if that one catch is taken."""

    catch_t: Annotated[float, about("The total dead catch.", "t")]
    mmb_t: Annotated[Statistics, about("MMB.", "t")]
    mmb_over_bmsy: Annotated[Statistics, about("MMB over B_MSY.")]
    p_below_bmsy: Annotated[float, about("The chance that MMB is below B_MSY.")]
    p_below_msst: Annotated[float, about("The chance that MMB is below MSST.")]


class LastMating(TypedDict):
    year: Annotated[int, about("The year in which its season began.")]
    mmb_t: Annotated[Statistics, about("MMB at that mating.", "t")]


class OflPart(TypedDict):
    fleet: Annotated[str, about("The fleet's name.")]
    sex: Annotated[str, about("male, female or both.")]
    part: Annotated[str, about("retained or discarded.")]
    ofl_t: Annotated[Statistics, about("Its dead catch within the OFL.", "t")]


class CatchLimits(TypedDict):
    """Without an OFL there is no ABC, and without B_MSY no status: those keys are then null or empty."""

    status: Annotated[Status | None, about("The control rule's letter, at the median MMB and F.")]
    quantities: Quantities
    abc: Abc | None
    buffers: Annotated[list[BufferRow], about("The buffer that each P* gives.")]
    chances: Chances
    mmb_over_bmsy: Annotated[Statistics | None, about("MMB at the next mating over B_MSY.")]


class AdviceSummary(CatchLimits):
    """The advice under one tier."""

    season: Annotated[str, about("The season that the advice is for, such as 2013/14.")]
    tier: Annotated[int | None, about("1 to 6. The State's own model is in no tier.")]
    basis: Annotated[str, about("The tier's method in a few words.")]
    at_declared_ofl: NotRequired[AtDeclaredOfl | None]
    last_mating: LastMating | None
    bmsy_years: Annotated[str | None, about("The years behind B_MSY.")]
    ofl_parts: Annotated[list[OflPart], about("The OFL by fleet, sex and part of the catch.")]
    advice_warnings: Annotated[list[str], about("Doubts about the advice.")]


class TierRow(TypedDict):
    """One line of a table of tiers. A figure is null where the tier has none, or the data cannot support it."""

    tier: Annotated[int, about("1 to 6.")]
    basis: Annotated[str, about("The method in a few words.")]
    status: Annotated[Status | None, about("The control rule's letter.")]
    ofl_t: Annotated[Statistics | None, about("The OFL.", "t")]
    f_ofl: Annotated[Statistics | None, about("F_OFL.", "per year")]
    mmb_t: Annotated[Statistics | None, about("MMB at the next mating.", "t")]
    bmsy_t: Annotated[Statistics | None, about("B_MSY or its proxy.", "t")]
    max_abc_t: Annotated[float | None, about("The maximum ABC.", "t")]
    abc_t: Annotated[float | None, about("The recommended ABC.", "t")]
    notes: Annotated[list[str], about("Doubts, or why the tier is not available.")]


def by_name(quantities: Quantities) -> dict[str, Statistics]:
    """For code that goes through whichever there are."""
    return cast(dict[str, Statistics], quantities)


def describe(draws: np.ndarray) -> Statistics:
    low, median, high = np.quantile(draws, [0.025, 0.5, 0.975]).tolist()
    if np.ptp(draws) == 0:
        return {"median": median, "mean": median, "sd": 0.0, "q025": median, "q975": median}
    sd = float(np.std(draws, ddof=1))
    return {"median": median, "mean": float(np.mean(draws)), "sd": sd, "q025": low, "q975": high}


def bands(draws: np.ndarray) -> Bands[float]:
    """What a fan chart needs of draws[draw, x]."""
    q025, q25, median, q75, q975 = np.quantile(draws, list(BAND_QUANTILES.values()), axis=0).tolist()
    return {"q025": q025, "q25": q25, "median": median, "q75": q75, "q975": q975}
