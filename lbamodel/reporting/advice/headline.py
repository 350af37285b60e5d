"""The advice at the head of a fit's report. It needs only a summary and the OFL's draws, of any tier."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from lbamodel.advice.abc import true_ofl
from lbamodel.advice.record.distribution import ByRecord
from lbamodel.advice.summary import Abc
from lbamodel.reporting import style
from lbamodel.reporting.advice.density import density, log_kernels
from lbamodel.reporting.advice.glance import glance
from lbamodel.reporting.advice.record import add_record
from lbamodel.reporting.entries import Entry, paragraph
from lbamodel.reporting.labels import MILLION_LB_PER_T
from lbamodel.reporting.page import Page
from lbamodel.reporting.run import ofl_command
from lbamodel.reporting.templates import render
from lbamodel.reporting.worded.buffers import (
    abc_rules,
    abc_sentence,
    buffer_of,
    buffer_pstar_sentence,
    own_buffers_table,
    posterior_interval_sentences,
    record_interval_sentence,
    unused_rule_sentence,
)
from lbamodel.reporting.worded.federal_tac import state_tac_sentences
from lbamodel.reporting.worded.ofl import (
    DECLARED_MMB,
    ofl_parts_table,
    ofl_sentence,
    quantities_table,
    quantity_rows,
    tier_sentence,
)
from lbamodel.reporting.worded.parts import AnyAdvice, is_at_survey
from lbamodel.reporting.worded.status import overfished_sentence, status_chances_sentence
from lbamodel.results.posterior import Posterior
from lbamodel.results.readvise import catch_asked_about
from lbamodel.results.summary import WithAdvice
from lbamodel.results.survey_only import SurveyPosterior
from lbamodel.support.number_format import number

_QUANTILES = sorted([0.025, 0.975, *np.arange(1, 100) / 100])
# Beyond this many draws the sliders work on as many evenly spaced quantiles.
_MOST_SLIDER_DRAWS = 40_000


def add_headline(page: Page, summary: WithAdvice, fit: Posterior | SurveyPosterior | None = None) -> None:
    """The first screen, and then the same advice in sentences, with its warnings."""
    page.widget(glance(summary, fit))
    page.section("In words")
    advice = Entry(summary, AnyAdvice)
    abc, ofl, record = advice["abc"], advice.at("quantities.ofl_t"), advice["record"]
    lines = [tier_sentence(advice)]
    if abc:
        spread = posterior_interval_sentences(ofl) if ofl["sd"].value else []
        lines.append(paragraph(ofl_sentence(advice), spread))
        lines.append(
            paragraph(
                abc_sentence(abc, buffer_of(abc, ofl["median"])), abc_rules(abc), unused_rule_sentence(abc)
            )
        )
        if record:
            lines += [buffer_pstar_sentence(record, abc), record_interval_sentence(record)]
    if ratio := advice["mmb_over_bmsy"]:
        when = "the survey" if is_at_survey(advice) else "the next mating"
        standing = ratio.say(f"MMB at {when} is {{median:.2f}} of B_MSY.")
        lines.append(paragraph(standing, status_chances_sentence(advice)))
    if declared := advice["at_declared_ofl"]:
        lines.append(
            declared.say(
                "If the OFL is taken, MMB at the next mating is {mmb_t.median} t, with a 95% interval of "
                "{mmb_t.q025} to {mmb_t.q975} t. The chance that it is below B_MSY is {p_below_bmsy:chance}, and "
                "below MSST {p_below_msst:chance}."
            )
        )
    if advice.at("chances.overfished"):
        lines.append(overfished_sentence(advice))
    lines.append(state_tac_sentences(advice["state_tac"]))
    page.bullets([*lines, *catch_asked_about(summary)])
    add_warnings(page, summary)


def add_warnings(page: Page, summary: AnyAdvice) -> None:
    for warning in summary["advice_warnings"]:
        page.warn(warning)
    if warnings := summary.get("input_warnings"):
        with page.fold("Warnings on the inputs"):
            page.bullets(warnings)


def add_ofl(
    page: Page,
    summary: AnyAdvice,
    draws: Mapping[str, np.ndarray],
    by_record: ByRecord | None,
) -> None:
    """The density, the sliders, and the tables of the OFL's distribution."""
    abc, ofl, true = summary["abc"], np.ravel(draws["ofl_t"]), np.ravel(true_ofl(draws))
    assert abc is not None
    has_pstar = abc["pstar"] is not None
    if by_record and np.ptp(ofl) > 0:
        _add_sliders(page, abc, true, float(np.median(ofl)), by_record, ofl_command(summary))
    if by_record:
        add_record(page, Entry(summary, AnyAdvice), by_record, true)
    if np.ptp(ofl) > 0 and has_pstar:
        caption = (
            "The posterior distribution of the OFL. The orange area, left of the ABC, is the chance that a catch "
            "at the ABC exceeds the true OFL, if the model is right."
        )
        if "ofl_at_fmsy_t" in draws:
            caption += " Each draw has its own F_MSY here, while the OFL that is set rests on their mean."
        with (
            page.fold("The OFL's density as a figure to copy"),
            page.figure("ofl", caption, height=3.3) as axes,
        ):
            _draw_density(axes, summary, abc, true)
    _add_tables(page, Entry(summary, AnyAdvice))
    tonnes = np.quantile(ofl, _QUANTILES)
    quantiles = {"probability": _QUANTILES, "ofl_t": tonnes, "ofl_million_lb": tonnes * MILLION_LB_PER_T}
    page.csv("ofl_quantiles", pd.DataFrame(quantiles))


def _add_tables(page: Page, advice: Entry) -> None:
    rows = quantity_rows(advice)
    csv_rows = [{"quantity": row.name, "label": label, **row.value} for label, row in rows.items()]
    if declared := advice.at("at_declared_ofl.mmb_t"):
        rows[DECLARED_MMB] = declared
        csv_rows.append({"quantity": "declared_mmb_t", "label": DECLARED_MMB, **declared.value})
    page.add("quantities", quantities_table(rows), pd.DataFrame(csv_rows))
    if advice["ofl_parts"]:
        split = pd.DataFrame(
            {key: part[key] for key in ("fleet", "sex", "part")}
            | {f"{statistic}_t": value for statistic, value in part["ofl_t"].items()}
            for part in advice["ofl_parts"].value
        )
        page.add("ofl_split", ofl_parts_table(advice, page.label), split)
    abc = advice["abc"].value
    buffers = pd.DataFrame(advice["buffers"].value, columns=["pstar", "abc_t", "buffer"])
    buffers = buffers.assign(sigma_b=abc["sigma_b"], abc_million_lb=buffers["abc_t"] * MILLION_LB_PER_T)
    if abc["sigma_b"] and not abc.get("by_record"):
        page.add("buffers", own_buffers_table(advice), buffers)
    else:
        page.csv("buffers", buffers)


def _draw_density(axes: Axes, summary: AnyAdvice, limits: Abc, ofl: np.ndarray) -> None:
    abc, median = limits["abc_t"], summary["quantities"]["ofl_t"]["median"]
    low, high = np.quantile(ofl[ofl > 0], [0.0005, 0.9995])
    tonnes = np.union1d(np.geomspace(0.95 * low, 1.05 * high, 400), np.clip(abc, 0.95 * low, 1.05 * high))
    height = density(ofl, tonnes)
    axes.fill_between(tonnes, height, where=list(tonnes <= abc), color=style.ORANGE, alpha=0.75, linewidth=0)
    axes.fill_between(tonnes, height, where=list(tonnes >= abc), color=style.BLUE, alpha=0.25, linewidth=0)
    axes.plot(tonnes, height, color=style.BLUE)
    axes.set_ylim(0, None)
    axes.axvline(median, color=style.BLUE, label=f"OFL: {number(median)} t")
    maximum, pstar = limits["max_abc_t"], limits["pstar"]
    axes.axvline(
        maximum, color=style.BLACK, ls=":", label=f"Maximum ABC (P* = {pstar:g}): {number(maximum)} t"
    )
    axes.axvline(abc, color=style.VERMILION, ls="--", label=f"ABC: {number(abc)} t")
    axes.set(xlabel=f"OFL for {summary['season']} (t)", ylabel="Probability density (per t)")
    axes.xaxis.set_major_formatter(style.THOUSANDS)
    pounds = axes.secondary_xaxis(
        "top", (lambda t: np.multiply(t, MILLION_LB_PER_T), lambda lb: np.divide(lb, MILLION_LB_PER_T))
    )
    pounds.set_xlabel("million lb")
    style.legend_below(axes, columns=3)


def _kernels(ofl: np.ndarray) -> dict[str, object]:
    centres, sd = log_kernels(ofl)
    return {"centres": centres.round(5).tolist(), "sd": sd, "share": float(np.mean(ofl > 0))}


def _add_sliders(
    page: Page, abc: Abc, ofl: np.ndarray, declared: float, by_record: ByRecord, command: str
) -> None:
    draws = (
        np.sort(ofl)
        if len(ofl) <= _MOST_SLIDER_DRAWS
        else np.quantile(ofl, np.linspace(0, 1, _MOST_SLIDER_DRAWS))
    )
    # The σb slider is for the other basis, and starts at 0 where the ABC goes by the record.
    sigma_b = 0.0 if abc.get("by_record") else abc["sigma_b"]
    sliders = render(
        "sliders.html",
        kernels=_kernels(ofl),
        record=by_record.quantiles_t.tolist(),
        record_kernels=_kernels(by_record.quantiles_t),
        draws=draws.tolist(),
        declared=declared,
        command=command,
        start={
            "pstar": abc["pstar"],
            "sigma_b": sigma_b,
            "buffer": abc["buffer"],
            "by_record": abc.get("by_record", False),
        },
        controls=[
            ("pstar", "P*, the accepted chance of overfishing", 0.01, 0.5, 0.01),
            ("sigma_b", "σb, the extra SD of ln OFL", 0, max(1, sigma_b), 0.01),
            ("buffer", "Flat buffer", 0, max(0.75, abc["buffer"]), 0.01),
        ],
        cap=abc["harmonic_mean_abc_t"] if abc.get("rule") == "harmonic-mean" else None,
        million_lb_per_t=MILLION_LB_PER_T,
    )
    page.widget(sliders)
