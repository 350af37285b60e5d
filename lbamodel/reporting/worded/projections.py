"""The stock carried forward under each harvest policy."""

from statistics import fmean

from lbamodel.advice.alaska.summary import NOT_THE_STATES
from lbamodel.advice.projections.policies import STATE_POLICIES
from lbamodel.advice.projections.rebuilding import year_in_words
from lbamodel.reporting.entries import Entry, Line, paragraph, words
from lbamodel.reporting.exhibits import CHAPTER, PAGE, TERMINAL, Column, Table, table
from lbamodel.reporting.worded.parts import interval_columns


def target_name(bmsy_is_b35: bool) -> str:
    return "B35%" if bmsy_is_b35 else "B_MSY"


def policy_label(projection: Entry, name: str) -> Line:
    """Such as "F = 0.25". An earlier release saved only the name."""
    policy = projection["policies"][name]
    return policy["label"].cell() or policy.at("*").cell()


def whose_tac(projection: Entry) -> str:
    """Empty if it has neither the State's TAC nor a policy that follows the state harvest strategy."""
    tac_t = projection["state_tac_t"].value
    if not any(policy.name in STATE_POLICIES for policy in projection["policies"]):
        return "" if tac_t is None else f"None of these policies takes the State's TAC of {tac_t:,.0f} t."
    if tac_t is not None:
        return (
            f"In the first season the state strategy takes the State's TAC of {tac_t:,.0f} t. Its later catches come "
            "from this model's stock, and are not the State's."
        )
    return f"The state strategy's catch comes from this model's stock. {NOT_THE_STATES}"


def mean_retained_t(projection: Entry, policy: str) -> float:
    return fmean(row.at("retained_t.mean").value for row in projection["rows"].where(policy=policy))


def policies_table(projection: Entry) -> Table:
    target, last_year = target_name(projection["bmsy_is_b35"].value), projection["years"][-1].value
    paths = {policy.name: projection["rows"].where(policy=policy.name) for policy in projection["policies"]}

    def worst_year(policy: Entry) -> Line:
        chances = [year["p_below_msst"] for year in paths[policy.name]]
        return max(chances, key=lambda chance: chance.value).cell("chance")

    return table(
        f"The harvest policies. The stock is rebuilt once MMB has at least an even chance of being above {target}.",
        projection["policies"],
        {
            "Policy": Column(lambda row: policy_label(projection, row.name), PAGE | CHAPTER),
            "Name": Column("*", TERMINAL | PAGE),
            "Description": Column("description", PAGE | CHAPTER),
            "Mean retained (t)": Column(
                [Entry(mean_retained_t(projection, name)).cell() for name in paths], TERMINAL | PAGE
            ),
            f"MMB in {last_year} (t)": Column(
                [years[-1].at("mmb_t.median").cell() for years in paths.values()], TERMINAL | PAGE
            ),
            "Below MSST, worst year": Column(worst_year, TERMINAL | PAGE),
            f"Above {target} in {last_year}": Column(
                [years[-1]["p_above_bmsy"].cell("chance") for years in paths.values()], TERMINAL
            ),
            "Rebuilt in": Column([words(year_in_words(projection.value, name)) for name in paths], TERMINAL),
            "Years to rebuild": Column(
                lambda row: row["rebuilding_years"].cell("d") or words("not reached"),
                PAGE | CHAPTER,
                "That takes no years if it held at the last mating.",
            ),
            "Rebuilt by Tmax": Column(
                "rebuilt_by_t_max",
                CHAPTER,
                "Tmax is ten years, unless rebuilding with no fishing at all (Tmin) takes longer. It is then Tmin "
                "plus a generation time.",
            ),
            f"Chance of reaching {target}": Column(
                "p_ever_above_bmsy:chance",
                CHAPTER,
                f"The last column counts a draw that is above {target} at any mating, so it can be over a half "
                "for a stock that is not rebuilt.",
            ),
        },
        whose_tac(projection),
    )


def projections_table(projection: Entry) -> Table:
    return table(
        projection.say(
            "Projected MMB at mating and catch under each policy, in t, from {draws:,} of the draws."
        ),
        projection["rows"],
        {
            "Policy": lambda row: policy_label(projection, row["policy"].value),
            "Year": "year:d",
            "MMB": "mmb_t.median",
            **interval_columns("mmb_t"),
            "Retained catch": "retained_t.median",
            "Total catch": "total_t.median",
            "F": Column("f.median", PAGE, "The CSV file has every interval, and million lb."),
            "Chance below MSST": "p_below_msst:chance",
            f"Chance above {target_name(projection['bmsy_is_b35'].value)}": "p_above_bmsy:chance",
        },
        paragraph(
            "The first year's MMB is after each policy's own catch, so it need not equal the MMB that is given with "
            "the OFL.",
            whose_tac(projection),
        ),
    )
