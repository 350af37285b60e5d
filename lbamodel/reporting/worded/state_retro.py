"""What the peels of the State's own model show."""

from statistics import fmean

from lbamodel.reporting.entries import Entry, Line, joined, paragraph, words
from lbamodel.reporting.exhibits import PAGE, Column, Table, table
from lbamodel.reporting.worded.parts import standing
from lbamodel.reporting.worded.retrospective import RHO_SIGN
from lbamodel.reporting.worded.state_advice import without_survey
from lbamodel.reporting.worded.state_units import MEASURES, TAC, rate, tac_or_closed
from lbamodel.support.number_format import counted, formatted


def _off_by(season: Entry) -> float | None:
    """Where both this TAC and the one that was set open the fishery."""
    ours, theirs = season["tac_t"].value, season["tac_set_t"].value
    return ours / theirs - 1 if ours and theirs else None


def seasons_table(retro: Entry) -> Table:
    seasons = list(retro["state_strategy"])[::-1]
    return table(
        "Each season's advice from the data up to its survey, with TACs in million lb. The TAC is the strategy at the "
        "posterior medians. The rate and the TAC if open leave out the thresholds that close the fishery.",
        seasons,
        {
            "Year": "year:d",
            "Chance of closure": "p_closed:chance",
            "TAC": lambda row: tac_or_closed(row["tac_t"]),
            "TAC that was set": lambda row: tac_or_closed(row["tac_set_t"]),
            "Off by": [Entry(_off_by(season)).cell("+.0%") for season in seasons],
            "Rate if open": lambda row: rate(row["rate_if_open"]),
            "TAC if open": lambda row: TAC.cell(row["tac_if_open_t"]),
            "Converged": standing,
        },
    )


def estimates_table(retro: Entry) -> Table:
    seasons = list(retro["state_strategy"])[::-1]
    columns = {
        measure.heading: Column([measure.cell(season[name]) for season in seasons], PAGE)
        for name, measure in MEASURES.items()
    }
    return table("Each fit's posterior medians at its last survey.", seasons, {"Year": "year:d", **columns})


def state_retro_conclusion(retro: Entry) -> list[Line]:
    fitted = [season for season in retro["state_strategy"] if season["tac_t"]]
    if not fitted:
        return [words("No fit succeeded, so the retrospective shows nothing.")]
    seasons = counted(len(fitted), "season")
    closed = sum(season["tac_t"].value == 0 for season in fitted)
    lines = [
        words(f"From the data of each year, the strategy closes the fishery in {closed} of {seasons}."),
        _against_the_record([season for season in fitted if season["tac_set_t"]]),
    ]
    if values := [rho.say(f"{{:+.3f}} for {MEASURES[rho.name].phrase}") for rho in retro["mohns_rho"] if rho]:
        lines.append(paragraph(retro.say("Mohn's rho is {rho}.", rho=joined(values)), RHO_SIGN))
    if unsurveyed := [season["year"].value for season in fitted if not season["has_survey"].value]:
        lines.append(words(without_survey(sorted(unsurveyed))))
    lines.append(words("The peels use today's files and settings, which may differ from those of the time."))
    return lines


def _against_the_record(seasons: list[Entry]) -> Line:
    if not seasons:
        return words("Add the TACs that were set to past_specifications.csv, to see them beside these.")
    differ = [
        str(season["year"].value)
        for season in seasons[::-1]
        if (season["tac_t"].value == 0) != (season["tac_set_t"].value == 0)
    ]
    text = (
        f"On whether to open, it agrees with the State in {len(seasons) - len(differ)} of "
        f"{counted(len(seasons), 'season')} on record"
    )
    text += f", and differs in {', '.join(differ)}." if differ else "."
    if errors := [error for error in map(_off_by, seasons) if error is not None]:
        low, mean, high = (formatted(error, "+.0%") for error in (min(errors), fmean(errors), max(errors)))
        amount = f"{low} to {high}, and {mean} on average" if len(errors) > 1 else mean
        text += f" Where both open it, the TAC differs from the one that was set by {amount}."
    return words(text)
