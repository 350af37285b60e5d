"""The State's own model carried forward."""

from lbamodel.assessment.settings.years import season
from lbamodel.reporting.entries import Entry, Line, words
from lbamodel.reporting.exhibits import PAGE, Column, Table, table
from lbamodel.reporting.worded.state_units import MEASURES, TAC


def method_sentences(projection: Entry) -> Line:
    return projection.say(
        "From {draws:,} posterior draws, with recruits {recruitment}. Under the strategy the first season takes the "
        "TAC of the advice. Later TACs are set as if the stock were known exactly."
    )


def years_table(projection: Entry) -> Table:
    rows = list(projection["rows"])
    estimates = {
        measure.heading: Column([measure.cell(row[name]["median"]) for row in rows], PAGE)
        if name == "legal_males"
        else [measure.cell(row[name]["median"]) for row in rows]
        for name, measure in MEASURES.items()
    }
    return table(
        "The stock at each survey, in medians, and the chance that it calls for a closure. The catch, in million lb, "
        "is that of the draws in which the policy opens the fishery.",
        rows,
        {
            "Policy": lambda row: projection["policies"][row["policy"].value]["label"].cell(),
            "Year": "year:d",
            **estimates,
            "Closure": "p_closed:chance",
            "Catch if open": lambda row: TAC.cell(row.at("retained_if_open_t.median")),
            "Its 95% interval": Column(lambda row: TAC.interval(row["retained_if_open_t"]), PAGE),
        },
    )


def state_projection_conclusion(projection: Entry) -> list[Line]:
    """A line for each policy."""
    lines = []
    for policy in projection["policies"]:
        years = projection["rows"].where(policy=policy.name)
        closed = [year["year"].value for year in years if year["p_closed"].value > 0.5]
        last = season(years[-1]["year"].value)
        if not closed:
            verdict = f"the stock is likelier than not to allow a fishery in each season through {last}"
        elif len(closed) == len(years):
            verdict = f"the stock is likelier than not to call for a closure in each season through {last}"
        elif len(closed) == 1:
            verdict = f"the stock is likelier than not to call for a closure in {season(closed[0])} alone"
        else:
            verdict = (
                f"the stock is likelier than not to call for a closure in {len(closed)} of {len(years)} seasons, "
                f"the first being {season(closed[0])} and the last {season(closed[-1])}"
            )
        ending = years[-1].say(f" In {last} the chance of a closure is {{p_closed:chance}}.")
        lines.append(policy["label"].cell() + words(f": {verdict}.") + ending)
    return lines
