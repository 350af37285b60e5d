"""The OFL and the ABC: how they were worked out, and what other methods would give."""

from collections.abc import Iterator

from lbamodel.reporting.labels import QUANTITIES
from lbamodel.reporting.safe.citing import Entry, Line, joined, words
from lbamodel.reporting.safe.content import (
    INTERVAL,
    Absent,
    Table,
    not_applicable,
    placeholder,
    table,
    tier_label,
    weight,
)
from lbamodel.reporting.safe.folders import TOTAL, caution
from lbamodel.reporting.safe.materials import Materials
from lbamodel.sampler.convergence import warning

_TIER_COLUMNS = {
    "B_MSY": "bmsy_t.median",
    "MMB": "mmb_t.median",
    "F_OFL": "f_ofl.median",
    "OFL": "ofl_t.median",
    "ABC": "abc_t",
}


def _need_ofl(m: Materials) -> Entry:
    if not m.tier.has_ofl:
        raise not_applicable("this tier has no OFL")
    return m.fit


def _need_distribution(m: Materials) -> Entry:
    if not (m.tier.has_pstar and m.fit.at("quantities.ofl_t.sd").value):
        raise not_applicable("in this assessment the OFL has no probability distribution")
    return m.fit


@placeholder
def basis_text(m: Materials) -> Iterator[Line]:
    line = m.fit.say("The advice is in Tier {tier} ({basis}).", tier=m.specification(0, "tier"))
    if m.tier.has_ofl:
        line += m.fit.say(
            " The OFL for {season} is {ofl} of total dead catch"
            + ", at F_OFL = {quantities.f_ofl.median}" * m.tier.has_bmsy,
            ofl=weight(m.fit.at("quantities.ofl_t.median")),
        )
        line += words(".")
    yield line


@placeholder
def ofl_text(m: Materials) -> Iterator[Line]:
    yield _need_ofl(m).say(
        "The OFL is {ofl}{see:table.reference_points}. It counts the retained catch and all discards that die"
        "{see:table.ofl_parts}.",
        ofl=weight(m.fit.at("quantities.ofl_t.median")),
    )
    if m.tier.has_bmsy:
        yield m.fit.say(
            "B_MSY or its proxy is {bmsy}, and MSST is half of that, {msst} t. The control rule gives F_OFL = "
            "{quantities.f_ofl.median}{see:figure.control_rule}. The chance of status a is {chances.status_a:chance}, "
            "of b {chances.status_b:chance}, and of c {chances.status_c:chance}.",
            bmsy=weight(m.fit.at("quantities.bmsy_t.median")),
            msst=m.specification(0, "msst_t"),
        )
    if m.fit["reference_mortality"]:
        yield m.fit.say(
            "M varies, so the OFL depends on which years' M is the reference{see:table.reference_m}."
        )
    if molt := m.fit["terminal_molt"]:
        yield from _terminal_molt(molt)
    for doubt in m.fit["advice_warnings"]:
        yield doubt.say("{}")


def _terminal_molt(molt: Entry) -> Iterator[Line]:
    yield molt.say(
        "The OFL would kill {large_males_taken.median:.0%} of the males from {large_mm:g} mm up. Males stop growing "
        "when they mature, and smaller ones make up {per_recruit.small_share.median:.0%} of unfished MMB. With all "
        "of them counted as spawners, F35% is {per_recruit.f35.median}, which leaves "
        "{per_recruit.small_left:.0%} of the small males' unfished biomass and "
        "{per_recruit.large_left:.0%} of the large males'."
    )
    for other in list(molt["currencies"])[1:]:
        yield other.say(
            "In the other spawning currency ({description}), the Tier {tier} OFL is {ofl} and the ABC {abc_t} t.",
            tier=molt["tier"],
            ofl=weight(other.at("ofl_t.median")),
        )


@placeholder
def retained_text(m: Materials) -> Iterator[Line]:
    parts = [it for it in _need_ofl(m)["ofl_parts"].where(part="retained") if it.at("ofl_t.median").value]
    if not parts:
        yield m.fit.say("No part of the median OFL is retained catch{see:table.ofl_parts}.")
        return
    listed = [
        weight(it.at("ofl_t.median"))
        + (it.say(" for {name} ({sex})", name=m.named(it["fleet"])) if parts[1:] else [])
        for it in parts
    ]
    yield m.fit.say(
        "The retained part of the OFL is {listed}{see:table.ofl_parts}.", listed=joined(listed, "; ")
    )


@placeholder
def reference_points_table(m: Materials) -> Iterator[Table]:
    def name(row: Entry) -> Line:
        return words(QUANTITIES.get(row.name, row.name))

    yield table(
        "The OFL and its reference points.", m.fit["quantities"], {"Quantity": name, **INTERVAL, "SD": "sd"}
    )


@placeholder
def ofl_parts_table(m: Materials) -> Iterator[Table]:
    yield table(
        "The OFL as dead catch by fleet, in t. Medians need not add up to the OFL's.",
        _need_ofl(m)["ofl_parts"],
        {
            "Fleet": lambda row: m.named(row["fleet"]),
            "Sex": "sex",
            "Part": "part",
            **{heading: f"ofl_t.{key}" for heading, key in INTERVAL.items()},
            "Median (million lb)": "ofl_t.median:lb",
        },
    )


@placeholder
def reference_m_table(m: Materials) -> Iterator[Table]:
    yield table(
        "The OFL under each choice of the M behind the reference points, in posterior medians.",
        m.fit.at("reference_mortality.conventions"),
        {
            "Reference M": "description",
            "M": "natural_mortality.median",
            "F35%": "f35.median",
            "B35% (t)": "b35_t.median",
            "OFL (t)": "ofl_t.median",
        },
    )


def _fallback(m: Materials) -> Entry:
    if not m.has_model:
        raise not_applicable("this assessment already rests on the survey and catches alone")
    if not (fallback := m.fit["survey_only"]):
        if m.fit["tiers"]:
            raise not_applicable("the inputs give no survey of mature males")
        raise m.lacking("the Tier 4 fallback")
    if (verdict := fallback.at("random_walk.convergence")) and (
        text := warning({"convergence": verdict.value})
    ):
        return fallback.under(*fallback.cautions, caution("the survey's random walk", text))
    return fallback


@placeholder
def fallback_text(m: Materials) -> Iterator[Line]:
    if not (fallback := _fallback(m))["abc"]:
        raise Absent(fallback.say("The survey cannot support a fallback. {advice_warnings}"))
    yield fallback.say(
        "Should the model not be accepted, the {name} and the catches alone give an OFL of {ofl} and an ABC "
        "of {abc.abc_t} t, in Tier {label} ({basis}){see:table.fallback figure.survey_smoothers}. This takes the "
        "survey to catch every mature male. {doubts}",
        ofl=weight(fallback.at("quantities.ofl_t.median")),
        name=m.named(fallback["survey"]),
        label=tier_label(fallback),
        doubts=joined([it.say("{}") for it in fallback["advice_warnings"]], " "),
    )


def _tiers(caption: str, rows: Entry, known: list[str]) -> Table:
    """Notes follow the table, each once. Those that are `known` stand in the text."""
    notes = {it.value: it for row in rows for it in row["notes"] if it.value not in known}
    letters = {note: chr(ord("A") + i) for i, note in enumerate(notes)}
    return table(
        f"{caption} Weights are medians, in t.",
        rows,
        {
            "Tier": tier_label,
            "Basis": "basis",
            **_TIER_COLUMNS,
            "Note": lambda row: words(
                " ".join(letters[it.value] for it in row["notes"] if it.value in letters)
            ),
        },
        joined([it.say(f"{letters[note]}: {{}}") for note, it in notes.items()], " "),
    )


@placeholder
def fallback_table(m: Materials) -> Iterator[Table]:
    yield _tiers("The advice from the survey and catches alone.", _fallback(m)["tiers"], [])


@placeholder
def tiers_table(m: Materials) -> Iterator[Table]:
    if not m.fit["tiers"]:
        raise m.lacking("the advice under each tier")
    yield _tiers("The advice under each tier.", m.fit["tiers"], m.fit["advice_warnings"].value)


@placeholder
def tier_text(m: Materials) -> Iterator[Line]:
    others = " The other tiers are shown for comparison{see:table.tiers}." * bool(m.fit["tiers"])
    yield m.fit.say("The advice is in Tier {tier} ({basis})." + others, tier=m.specification(0, "tier"))


@placeholder
def distribution_text(m: Materials) -> Iterator[Line]:
    yield _need_distribution(m)["quantities"]["ofl_t"].say(
        "The OFL's posterior distribution has a median of {median} t, a 95% interval of {q025} to {q975} t and an SD "
        "of {sd} t{see:figure.ofl}. It leaves out the chance that the model or its fixed values are wrong."
    )


@placeholder
def abc_text(m: Materials) -> Iterator[Line]:
    abc = _need_ofl(m)["abc"]
    below = m.specification(0, "buffer")
    sentence = "The ABC is {it}" + ", which is {below:z.0%} below the OFL" * bool(below) + "."
    line = abc.say(sentence, it=weight(abc["abc_t"]), below=below)
    if m.tier.has_pstar:
        rule = (
            "by the harmonic mean of F_MSY" if abc["rule"].value == "harmonic-mean" else "at P* = {pstar:g}"
        )
        line += abc.say(f" The maximum ABC, {rule}, is {{max_abc_t}} t.")
        if abc["sigma_b"].value:
            line += abc.say(" With an extra SD of ln OFL (σb) of {sigma_b:.2f}, P* gives {sigma_b_abc_t} t.")
    if abc["buffer"].value:
        line += abc.say(" A flat buffer of {buffer:.0%} gives {buffer_abc_t} t.")
    if abc["abc_pstar"] and m.fit.at("quantities.ofl_t.sd").value:
        premise = "Allowing for σb" if abc["sigma_b"].value else "If the model is right"
        line += abc.say(f" {premise}, the chance that the ABC exceeds the true OFL is {{abc_pstar:chance}}")
        line += abc.say("{see:table.buffers}.")
    yield line


def _buffers(caption: Line, rows: Entry) -> Table:
    columns = {"P*": "pstar:.2f", "Buffer": "buffer:z.1%", "ABC (t)": "abc_t", "ABC (million lb)": "abc_t:lb"}
    return table(caption, rows, columns)


@placeholder
def buffers_table(m: Materials) -> Iterator[Table]:
    fit = _need_distribution(m)
    yield _buffers(fit.say("The ABC and buffer at each P*, with σb = {abc.sigma_b:.2f}."), fit["buffers"])


def _calibration(m: Materials) -> Entry:
    return m.study("calibrate", "the calibrated buffer", "calibrate FIT/inputs")[0].summary


def calibrated_buffer(study: Entry) -> Line:
    line = study.say(
        "The combined OFL is {quantities.ofl_t.median} t. With σb = {abc.sigma_b:.2f}, its 95% interval is "
        "{ofl_with_sigma_b_t.q025} to {ofl_with_sigma_b_t.q975} t."
    )
    if rows := [
        row for pstar in (0.25, study.at("abc.pstar").value) for row in study["buffers"].where(pstar=pstar)
    ]:
        buffers = [
            row.say("{buffer:z.0%} at P* = {pstar:g}") for row in {row.key: row for row in rows}.values()
        ]
        line += study.say(
            " The buffer below it is {it}{see:table.calibrated_buffers}.", it=joined(buffers, " and ")
        )
    return line


@placeholder
def calibration_text(m: Materials) -> Iterator[Line]:
    study = _calibration(m)
    yield study.say(
        "Candidate models were refitted to {peels} peels and weighted by their forecasts of the surveys: {weights}"
        "{see:table.candidates}. {buffer} The calibrated ABC, after the assessment's flat buffer, is {abc.abc_t} t"
        "{see:figure.calibration}.",
        weights=joined([it.say("{*} {:.2f}") for it in study["weights"]]),
        buffer=calibrated_buffer(study),
    )
    record = "The same procedure is also applied to past years{see:table.calibration_history}. " * bool(
        study["history"]
    )
    yield study.say(record + "Overlapping peels share their errors, so σb is a floor.")
    for doubt in study["advice_warnings"]:
        if not doubt.value.startswith(tuple(f"{name}: " for name in study["weights"].value)):
            yield doubt.say("{}")


@placeholder
def candidates_table(m: Materials) -> Iterator[Table]:
    study = _calibration(m)
    yield table(
        "The candidate models of the calibration. A revision is a peel's ln MMB less the full fit's. The log score "
        "is that of the next survey, and higher is better.",
        study["candidates"],
        {
            "Candidate": "*",
            "Weight": lambda row: [study["weights"][row.name].cite(".2f")],
            "OFL (t)": "ofl_t.median",
            "Mohn's rho": "mohns_rho:+z.3f",
            "RMS revision": "rms_revision:.3f",
            "Expected revision": "expected_revision:.3f",
            "Log score": "log_score:+z.2f",
        },
    )


@placeholder
def calibrated_buffers_table(m: Materials) -> Iterator[Table]:
    study = _calibration(m)
    caption = (
        "The ABC and buffer at each P* from the calibration's combined OFL, with σb = {abc.sigma_b:.2f}."
    )
    yield _buffers(study.say(caption), study["buffers"])


@placeholder
def calibration_history_table(m: Materials) -> Iterator[Table]:
    yield table(
        "What the calibration would have advised, from the data up to each year.",
        _calibration(m)["history"],
        {
            "Last survey": "terminal_year:d",
            "σb": "sigma_b:.2f",
            "OFL (t)": "ofl_t",
            "ABC (t)": "abc_t",
            "OFL in hindsight (t)": "hindsight_ofl_t",
        },
    )


@placeholder
def other_advice_text(m: Materials) -> Iterator[Line]:
    if m.folders("ofl"):
        yield m.fit.say("The advice was also worked out under other options{see:table.other_advice}.")
    for total in m.folders(TOTAL):
        yield total.summary.say(
            "For all areas together ({name}), the OFL is {ofl} and the ABC is {abc.abc_t} t{see:table.areas}. The "
            "areas' errors are taken to have a correlation of {correlation:g}.",
            ofl=weight(total.summary.at("quantities.ofl_t.median")),
        )


@placeholder
def areas_table(m: Materials) -> Iterator[Table]:
    if not (totals := m.folders(TOTAL)):
        raise m.missing("the advice for several areas", "ofl FIT OTHER_AREA")
    for total in totals:
        yield table(
            "The advice for each area, and from the distribution of their sum, in t.",
            [*total.summary["areas"], total.summary],
            {
                "Area": lambda row: row.say("{name}") if row["tier"] else words("All areas"),
                "Tier": tier_label,
                **{
                    heading.replace("Median", "OFL"): f"quantities.ofl_t.{key}"
                    for heading, key in INTERVAL.items()
                },
                "ABC": "abc.abc_t",
            },
        )


@placeholder
def other_advice_table(m: Materials) -> Iterator[Table]:
    if not (folders := m.folders("ofl")):
        raise m.missing("the advice under other options", "ofl FIT --buffer SHARE")
    yield table(
        "The same fit's advice under other options.",
        [folder.summary for folder in folders],
        {
            "Options": lambda row: joined(
                [
                    it.say("{*} = {:.3g}" if isinstance(it.value, float) else "{*} = {}")
                    for it in row["options"]
                ]
            ),
            "Tier": tier_label,
            "OFL (t)": "quantities.ofl_t.median",
            "Maximum ABC (t)": "abc.max_abc_t",
            "ABC (t)": "abc.abc_t",
            "Chance that the ABC exceeds the OFL": "abc.abc_pstar:chance",
        },
    )


@placeholder
def state_strategy_text(m: Materials) -> Iterator[Line]:
    if strategy := m.fit["state_strategy"]:
        yield strategy.say(
            "Applied to this fit, the state harvest strategy gives a TAC of {tac}, with a 95% interval of "
            "{tac_t.q025} to {tac_t.q975} t. The chance that it calls for a closure is {p_closed:chance}.",
            tac=weight(strategy.at("tac_t.median")),
        )
