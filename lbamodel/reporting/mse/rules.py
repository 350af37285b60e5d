"""The page of `lbamodel evaluate`."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from lbamodel.advice.alaska.summary import NOT_THE_STATES
from lbamodel.mse.evaluation import QUANTILES, Evaluation, EvaluationSummary
from lbamodel.mse.rules import STATE_RULES
from lbamodel.mse.statistics import LABELS, Statistic
from lbamodel.reporting import style
from lbamodel.reporting.entries import Entry, plain
from lbamodel.reporting.mse.page import simulation_page
from lbamodel.reporting.page import Page
from lbamodel.reporting.worded.conclusions import NEARLY_AS_MUCH, rules_conclusion
from lbamodel.reporting.worded.simulations import rules_table, start_phrase, true_biomass_table, whose_tac


def write_evaluation(evaluation: Evaluation, folder: Path) -> None:
    summary = evaluation.summary
    study = Entry(summary, EvaluationSummary)
    subtitle, conclusion = plain(start_phrase(study)), rules_conclusion(study)
    with simulation_page(evaluation.model, summary, subtitle, folder, conclusion=conclusion) as page:
        page.section("Yield and risk")
        _yield_against_risk(page, evaluation)
        _tables(page, evaluation)
        page.section("Year by year")
        _fans(page, evaluation, "ratio", "True biomass over B_MSY")
        _fans(page, evaluation, "retained_t", "Retained catch (t)", whose_tac(study))
        frames = [
            pd.DataFrame(values.T, columns=[f"q{100 * q:02.0f}" for q in QUANTILES])
            .assign(rule=rule, quantity=quantity, year=np.arange(1, summary["years"] + 1))
            .set_index(["rule", "quantity", "year"])
            for rule, quantities in evaluation.yearly.items()
            for quantity, values in quantities.items()
        ]
        page.csv("yearly", _noted(pd.concat(frames).reset_index()))


def _noted(frame: pd.DataFrame) -> pd.DataFrame:
    """For a CSV file that has only the rules' names."""
    of_state = frame["rule"].isin(STATE_RULES)
    return frame.assign(note=np.where(of_state, NOT_THE_STATES, "")) if of_state.any() else frame


def _yield_against_risk(page: Page, evaluation: Evaluation) -> None:
    rules = evaluation.statistics
    best_t = max(found["mean_retained_t"].value for found in rules.values())
    leaders = [
        name for name, found in rules.items() if found["mean_retained_t"].value >= NEARLY_AS_MUCH * best_t
    ]
    rows = {"All rules": list(rules)}
    if 3 < len(leaders) < len(rules):
        rows[f"Within {1 - NEARLY_AS_MUCH:.0%} of the highest catch"] = leaders
    caption = (
        "Mean retained catch against two measures of risk, with bars of two Monte Carlo errors. "
        "A rule is better up and to the left."
    )
    height = 0.5 + 2.8 * len(rows) + 0.17 * np.ceil(len(rules) / 5)
    page.numbers_of(
        "yield_against_risk", "statistics", statistic=["mean_retained_t", "p_overfished", "p_below_bmsy"]
    )
    with page.canvas("yield_against_risk", caption, height) as figure:
        figure.set_layout_engine("constrained")
        grid, marks = figure.subplots(len(rows), 2, sharey="row", squeeze=False), {}
        for axes, (title, names) in zip(grid, rows.items(), strict=True):
            for ax, risk in zip(axes, ("p_overfished", "p_below_bmsy"), strict=True):
                for name in names:
                    marks[name] = _mark(
                        ax, rules[name][risk], rules[name]["mean_retained_t"], list(rules).index(name)
                    )
                ax.set_xlabel(LABELS[risk])
                ax.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
                ax.xaxis.set_major_formatter(lambda share, _: f"{100 * share:.4g}%")
            axes[0].set(title=title, ylabel=LABELS["mean_retained_t"])
            axes[0].yaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
        figure.legend(marks.values(), [name[:24] for name in marks], loc="outside lower center", ncols=5)


def _mark(ax: Axes, x: Statistic, y: Statistic, index: int) -> Line2D:
    """Open, so that rules with the same results all show."""
    colour, errors = style.colour(index), 2 * np.nan_to_num([y.mc_error, x.mc_error])
    ax.errorbar(x.value, y.value, *errors, color=colour, elinewidth=0.6, linestyle="none")
    shape = "os^Dv"[index % 5]
    return ax.plot(
        x.value, y.value, shape, color=colour, markersize=7, fillstyle="none", markeredgewidth=1.3
    )[0]


def _tables(page: Page, evaluation: Evaluation) -> None:
    rules = evaluation.summary["rules"]
    wide = pd.DataFrame([{"rule": name, **row} for name, row in rules.items()])
    wide = wide[["rule", "description", *LABELS]].astype(dict.fromkeys(LABELS, float))
    page.add("rules", rules_table(Entry(evaluation.summary, EvaluationSummary)), wide)
    names = {"rule": "Rule", "description": "Meaning"}
    page.table("rule_names", wide[list(names)], "What each rule does.", names, folded=True)
    truth = pd.DataFrame([{"rule": name, **row["on_true_biomass"]} for name, row in rules.items()])
    truth = truth.astype(dict.fromkeys(truth.columns[1:], float))
    if evaluation.model.settings.method.judge_on == "estimate":
        page.text(
            "Above, biomass is judged by its yearly estimate (method.judge_on). An estimate can pass B_MSY "
            "by chance, so the stock is declared rebuilt before it is. The next table has the truth."
        )
        page.add(
            "rules_on_true_biomass", true_biomass_table(Entry(evaluation.summary, EvaluationSummary)), truth
        )
    else:
        page.csv("rules_on_true_biomass", truth)
    long = pd.DataFrame(
        [
            {"statistic": key, "label": label, "rule": name, **found[key]._asdict()}
            for key, label in LABELS.items()
            for name, found in evaluation.statistics.items()
        ]
    ).replace(np.inf, np.nan)
    page.table(
        "statistics",
        _noted(long),
        "Every statistic, with its Monte Carlo error and its quartiles over replicates.",
        {"label": "Statistic", "rule": "Rule", "value": "Value", "mc_error": "MC error"}
        | {"q25": "25%", "median": "Median", "q75": "75%"},
        folded=True,
    )


def _fans(page: Page, evaluation: Evaluation, quantity: str, label: str, note: str = "") -> None:
    caption = f"{label}. The line is the median; the bands hold 50% and 90% of the replicates. {note}".strip()
    count, years = len(evaluation.yearly), np.arange(1, evaluation.summary["years"] + 1)
    options = {
        "columns": 5 if count > 12 else 3,
        "height": 1.4 if count > 3 else 2.6,
        "sharex": True,
        "sharey": True,
    }
    page.numbers_of(f"yearly_{quantity}", "yearly", quantity=[quantity])
    with page.figure(f"yearly_{quantity}", caption, panels=count, **options) as axes:  # type: ignore[arg-type]
        for ax, (name, yearly) in zip(np.ravel(axes), evaluation.yearly.items(), strict=True):
            low, lower, median, upper, high = yearly[quantity]
            ax.fill_between(years, low, high, color=style.BLUE, alpha=0.18, linewidth=0)
            ax.fill_between(years, lower, upper, color=style.BLUE, alpha=0.28, linewidth=0)
            ax.plot(years, median, color=style.BLUE, marker="o" if len(years) == 1 else None)
            ax.set_title(name[:24])
            style.year_axis(ax, "", ticks=4)
            if quantity == "ratio":
                ax.axhline(1, color=style.GREY, linewidth=0.6)
                ax.axhline(0.5, color=style.VERMILION, linewidth=0.6)
        ax.set_ylim(bottom=0)
        ax.figure.supxlabel("Year")
        ax.figure.supylabel(label)
