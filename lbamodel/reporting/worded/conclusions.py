"""What a study shows, in the few lines that open its page. The first line of each is the verdict."""

from scipy import stats

from lbamodel.advice.projections.rebuilding import in_words
from lbamodel.assessment.settings.years import season
from lbamodel.reporting.entries import Entry, Line, joined, paragraph, words
from lbamodel.reporting.worded.buffers import abc_sentence, buffer_of, buffer_pstar_sentence
from lbamodel.reporting.worded.calibration import few_peels_sentences, rests_on_sentence
from lbamodel.reporting.worded.projections import target_name
from lbamodel.reporting.worded.refits import case_title
from lbamodel.reporting.worded.self_test import ranks_sentence
from lbamodel.reporting.worded.state_units import MEASURES
from lbamodel.support.number_format import counted
from lbamodel.support.origin import is_of_state_model

# With fewer, an interval that misses the truth three times too often would usually pass.
_ENOUGH_REPLICATES = 30
# A rule whose mean catch is at least this share of the highest gives nearly as much.
NEARLY_AS_MUCH = 0.9
_SIMULATED = "The data are simulated, so this cannot show that the model fits the real stock."


def calibration_conclusion(calibration: Entry) -> list[Line]:
    abc, history = calibration["abc"], list(calibration["history"])
    lines = [paragraph(abc_sentence(abc, buffer_of(abc, abc["ofl_t"])), rests_on_sentence(calibration))]
    if calibration["record"]:
        lines.append(buffer_pstar_sentence(calibration["record"], abc))
    if calibration["record"] and history:
        above = sum(year["abc_t"].value > year["accepted_hindsight_ofl_t"].value for year in history)
        lines.append(
            words(
                "Set from the data of its day, the calibration's ABC was above the accepted model's OFL in "
                f"hindsight in {above} of {counted(len(history), 'year')}."
            )
        )
    return [*lines, few_peels_sentences(calibration)]


def _state_self_test_conclusion(test: Entry) -> list[Line]:
    fitted = counted(test.at("replicates.fitted").value, "replicate")
    held = {measure: test["recovery"][name].at("coverage.95") for name, measure in MEASURES.items()}
    if missed := [measure.phrase for measure, share in held.items() if share["high"].value < 0.95]:
        verdict = f"The intervals miss the truth too often, for {', '.join(missed)}."
    elif test["ranks"] and not test.at("ranks.uniform").value:
        verdict = "The fits fail the self-test: the truths are not spread evenly among their draws."
    elif test.at("replicates.fitted").value < _ENOUGH_REPLICATES:
        verdict = (
            f"The intervals of the State's four estimates pass, but {fitted} can show only a gross fault."
        )
    else:
        verdict = "The intervals of the State's four estimates hold the truth about as often as they should."
    counts = joined(share.say(f"{{count}} for {measure.phrase}") for measure, share in held.items())
    lines = [
        words(verdict),
        test.say(f"Of {fitted}, the 95% interval held the truth in {{counts}}.", counts=counts),
    ]
    if test["ranks"]:
        lines.append(ranks_sentence(test["ranks"]))
    return [*lines, words(_SIMULATED)]


def self_test_conclusion(test: Entry) -> list[Line]:
    if test["recovery"] and is_of_state_model(test.value):
        return _state_self_test_conclusion(test)
    if not (ofl := test["recovery"].get("ofl_t")):
        return [words("No replicate was fitted, so the self-test shows nothing.")]
    fitted, held = test.at("replicates.fitted").value, ofl.at("coverage.95")
    misses_too_often = held["high"].value < 0.95
    error, bias = ofl["bias_se"].value, ofl["bias"].value
    is_biased = bool(error) and abs(bias) > stats.t.ppf(0.975, fitted - 1) * error
    if misses_too_often:
        verdict = "The fits do not recover the OFL: its intervals miss the truth too often."
    elif test["ranks"] and not test.at("ranks.uniform").value:
        verdict = "The fits fail the self-test: the truths are not spread evenly among their draws."
    elif fitted < _ENOUGH_REPLICATES:
        verdict = f"The OFL's intervals pass, but {counted(fitted, 'replicate')} can show only a gross fault."
    elif is_biased:
        verdict = (
            "The OFL's intervals hold the truth about as often as they should, but its median is biased."
        )
    else:
        verdict = "The fits recover the OFL, and its intervals hold the truth about as often as they should."
    lines = [
        words(verdict),
        held.say(
            "The OFL's 95% interval held the truth in {count} of {all}.", all=counted(fitted, "replicate")
        ),
    ]
    if error:
        chance = "more than chance explains" if is_biased else "which chance can explain"
        lines.append(ofl.say("On average its median was off by {bias:+.1%}, {chance}.", chance=chance))
    if test["ranks"]:
        lines.append(ranks_sentence(test["ranks"]))
    return [*lines, words(_SIMULATED)]


def projection_conclusion(projection: Entry) -> list[Line]:
    rows, last_year = list(projection["rows"]), projection["years"][-1].value
    worst = max(rows, key=lambda row: row["p_below_msst"].value)
    overfished = dict.fromkeys(row["policy"].value for row in rows if row["p_below_msst"].value > 0.5)
    if not overfished:
        verdict = f"MMB probably stays above MSST through {season(last_year)}, under each policy tried."
    elif len(overfished) == len(projection["policies"].value):
        verdict = "MMB is probably below MSST in some season, under each policy tried."
    else:
        verdict = (
            f"MMB is probably below MSST in some season under {', '.join(overfished)}, but under no other."
        )
    at_end = sorted(projection["rows"].where(year=last_year), key=lambda row: row.at("mmb_t.median").value)
    ends = [at_end[0], at_end[-1]] if len(at_end) > 1 else at_end
    lines = [
        words(verdict),
        projection.say(
            "In {last}, median MMB {verb} {ends}. {target} is {bmsy_t.median} t.",
            last=season(last_year),
            verb="ranges from" if len(ends) > 1 else "is",
            ends=joined([row.say("{mmb_t.median} t under {policy}") for row in ends], " to "),
            target=target_name(projection["bmsy_is_b35"].value),
        ),
    ]
    if worst["p_below_msst"].value >= 0.01:
        sentence = "The chance of MMB below MSST is highest in {when} under {policy}: {p_below_msst:chance}."
        lines.append(worst.say(sentence, when=season(worst["year"].value)))
    return [*lines, words(in_words(projection.value))]


def per_recruit_conclusion(analysis: Entry) -> list[Line]:
    """By the measure of spawners that the reference points use."""
    measure = analysis.at("settings.recruitment.spawners").value
    proxy = analysis.at("settings.rules.spr_percent").value
    steady, varying = (
        analysis["maximin"].where(measure=measure, recruitment=kind)[0]
        for kind in ("deterministic", "stochastic")
    )
    percent = round(steady.at("spr_percent.median").value)
    if percent == proxy:
        against = f"which bears out F{proxy:g}%"
    else:
        against = f"which fishes {'less hard' if percent > proxy else 'harder'} than F{proxy:g}%"
    changed = [round(row["spr_percent"].value) for row in analysis["sensitivity"].where(measure=measure)]
    moves = f"is from F{min(changed)}% to" if min(changed) < max(changed) else "stays at"
    return [
        words(f"Clark's maximin is F{percent}% of {measure.upper()}, {against}."),
        steady.say(
            "That is an F of {f.median}. It gives at least {share_of_msy.median:.0%} of MSY under every "
            "stock-recruit curve that was tried."
        ),
        varying.say("With recruitment that varies, the maximin is F{spr_percent.median:.0f}%."),
        words(f"With one input changed at a time, it {moves} F{max(changed)}%."),
    ]


def rules_conclusion(evaluation: Entry) -> list[Line]:
    def catch_t(rule: Entry) -> float:
        return rule["mean_retained_t"].value

    def outcome(rule: Entry) -> Line:
        return rule.say(
            "{mean_retained_t} t a year, with the stock overfished in {p_overfished:.1%} of years and "
            "overfishing in {p_overfishing:.1%}"
        )

    rules = list(evaluation["rules"])
    highest = max(rules, key=catch_t)
    if not catch_t(highest):
        return [
            highest.say(
                "No rule gives a catch. Under {*} the stock is overfished in {p_overfished:.1%} of years."
            )
        ]
    if len(rules) == 1:
        return [highest.say("The rule {*} gives {outcome}.", outcome=outcome(highest))]
    lines = [highest.say("The rule {*} gives the highest catch: {outcome}.", outcome=outcome(highest))]
    safest = min(
        (rule for rule in rules if catch_t(rule) >= NEARLY_AS_MUCH * catch_t(highest)),
        key=lambda rule: (rule["p_overfished"].value, rule["p_overfishing"].value, -catch_t(rule)),
    )
    near = f"Of the rules within {1 - NEARLY_AS_MUCH:.0%} of that catch"
    if safest.name == highest.name:
        lines.append(words(f"{near}, none has less risk."))
    else:
        lines.append(
            safest.say("{near}, {*} has the least risk: {outcome}.", near=near, outcome=outcome(safest))
        )
    return [
        *lines,
        words("These are means over the replicates. Rules whose bars overlap below may differ by chance."),
    ]


def _overfishes_beyond_pstar(rule: Entry) -> bool:
    """By more than two Monte Carlo errors."""
    error = rule.at("mc_error.p_overfishing")
    if not (rule["pstar"].value and error):
        return False
    return rule["p_overfishing"].value - 2 * error.value > rule["pstar"].value


def refits_conclusion(study: Entry) -> list[Line]:
    cases = [case for case in study["cases"] if case["replicates"].value]
    if not cases:
        return [words("No replicate finished, so the study shows nothing.")]
    lines, broken = [], 0
    for case in cases:
        rules = sorted(case["rules"], key=lambda rule: rule["p_overfishing"].value)
        ends = [rules[0], rules[-1]] if len(rules) > 1 else rules
        shares = joined([rule.say("{p_overfishing:.0%} of years under {*}") for rule in ends], ", up to ")
        line = case_title(case) + case.say(": overfishing in {shares}.", shares=shares)
        if beyond := [rule.name for rule in rules if _overfishes_beyond_pstar(rule)]:
            line, broken = paragraph(line, f"That is above P* under {', '.join(beyond)}."), broken + 1
        lines.append(line)
    fewest = min(case["replicates"].value for case in cases)
    if not any(rule["pstar"].value for rule in study["rules"]):
        return lines
    if broken:
        verdict = (
            f"P* understates how often there is overfishing, in {broken} of {counted(len(cases), 'case')}."
        )
    elif fewest < _ENOUGH_REPLICATES:
        verdict = f"No rule clearly exceeds its P*, but {counted(fewest, 'replicate')} can show little."
    else:
        verdict = "No rule overfishes more often than its P*, beyond two Monte Carlo errors."
    return [words(verdict), *lines]
