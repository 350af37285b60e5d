"""Change any setting or any column, and the hash and a result change with it, or it is reported as unused."""

import re
import typing

import numpy as np
import pytest
from pydantic import BaseModel
from sweep_stocks import Results, changed, write_stocks

import lbamodel
from lbamodel.assessment.readers.tables import LAYOUTS
from lbamodel.assessment.settings.length_based import Settings
from lbamodel.assessment.settings.state import StateFit
from lbamodel.assessment.survey_only.assessment import SurveySettings
from lbamodel.assessment.validation.unused import unused_columns
from lbamodel.support.problems import InputError

pytestmark = pytest.mark.slow


MALE_SHARES = {"fleets.pot.male_share": 0.9, "fleets.trawl.male_share": 0.5}
OGIVE = {"curves.maturing.form": "ogive", "curves.maturing.column": None}
NO_ESB = {"advice.stock_recruit.spawners": "mmb"}
FEMALE_GRAMS = {"advice.state_strategy.female_grams": {"a": 0.023, "b": 2.23}}
STATE_TAC = {"terminal_year": 2007, "advice.state_tac": {"year": 2007, "tac": 2, "unit": "t"}}
# For each stock: (key, its new value), and perhaps other settings that hold both before and after.
EFFECTIVE = {
    "numbers": [("surveys.trawl.added_crabs", 1000), ("surveys.trawl.weight", 2)],
    "seasons": [
        ("terminal_year", 2007),
        ("population.mating_season", "winter"),
        ("population.molt_season", "summer"),
        ("population.recruit_season", "summer"),
        ("population.growth_form", "integrated"),
        ("population.natural_mortality_sd", 0.2),
        ("population.initial_step_sd", 0.7),
        ("population.sex_ratio_weight", 3),
        ("population.log_sex_ratio_weight", 3),
        ("population.recruit_sexes", "shared"),
        ("population.recruit_step_weight", 2),
        ("population.recruit_form", "from-first-bin"),
        ("population.most_bins_grown", 1),
        ("population.further_growth", "piled", {"population.most_bins_grown": 1}),
        ("estimate", ["pot_peak"], {"curves.pot.form": "plateau-normal", "parameters.pot_peak": 95}),
        ("curves.pot.largest_mm", 150, {"curves.pot.form": "plateau-normal"}),
        ("variation.drift.multiplies", True, {"variation.drift.parameters": ["line_intercept"]}),
        ("parameters.log_recruits_2003.deviation", 1, {"parameters.log_recruits_2003": {"deviation": 0}}),
        ("sexes.male.natural_mortality", 0.25),
        ("sexes.female.mortality_from_mm", [80]),
        (
            "sexes.female.plus_group_mm",
            100,
            {"sexes.female.growth": [{"increment": "female_mm"}], "sexes.female.plus_group_mm": 90},
        ),
        ("sexes.female.mature_mm", 70, {"lengths.net.stray_share": 0.01}),
        ("sexes.male.mature", "spare"),
        ("sexes.male.legal_mm", 90),
        ("sexes.female.weight_kg", "immature_kg"),
        ("sexes.male.molting", "dive", {"curves.dive.one_at_mm": None}),
        ("sexes.male.growth", [{"years": "-2005", "curve": "line"}, {"years": "2006-", "curve": "power"}]),
        (
            "sexes.male.growth.0.curve",
            "power",
            {"parameters.line_intercept": None, "parameters.line_slope": None},
        ),
        ("sexes.female.growth.1.increment", "mates"),
        ("sexes.female.growth.0.matrix", "steady"),
        ("sexes.female.recruit_mean_mm", 72),
        ("sexes.male.recruit_bins", 2),
        ("sexes.male.initial", "first-survey"),
        ("sexes.female.use", False, MALE_SHARES | NO_ESB),
        ("fleets.trawl.male_share", 0.7, MALE_SHARES | NO_ESB | {"sexes.female.use": False}),
        ("fleets.trawl.male_share.column", "handling", MALE_SHARES | NO_ESB | {"sexes.female.use": False}),
        ("fleets.trawl.male_share.otherwise", 0.7, MALE_SHARES | NO_ESB | {"sexes.female.use": False}),
        ("surveys.dive.ghost", True),
        ("lengths.ice.ghost", True),
        ("extra_mortality.warm.sexes", ["male"]),
        ("extra_mortality.warm.years", ["2004"]),
        ("extra_mortality.warm.form", "added"),
        ("extra_mortality.warm.use", False),
        ("variation.warm_m.parameters", ["m_female"]),
        ("variation.warm_m.years", ["-2004"]),
        ("variation.warm_m.column", "handling"),
        ("variation.drift.form", "random-walk"),
        ("variation.drift.use", False),
        ("curves.pot.form", "rising-normal"),
        ("curves.pot.periods", ["-2003", "2004-"]),
        ("curves.ice.within", "pot"),
        ("curves.net.one_at_mm", 85),
        ("curves.pot.last_bin_years", "2004-"),
        ("curves.net.bins", 5),
        ("curves.pot.anchor_mm", 80),
        (
            "curves.survey.first_bin_as",
            "pot",
            {"curves.survey.one_at_mm": 115, "surveys.dive.selectivity.male": "survey"},
        ),
        ("curves.net.smoothing", 5),
        ("curves.molting.free_bins", 2),
        ("curves.trawl.column", "spare"),
        ("curves.power.through_mm", [62, 120]),
        ("fleets.ice.directed", False),
        ("fleets.dredge.season", "winter"),
        ("fleets.dredge.handling_mortality.column", "summer_share"),
        (
            "fleets.dredge.handling_mortality.otherwise",
            0.4,
            {"fleets.dredge.handling_mortality.column": None},
        ),
        ("fleets.dredge.selectivity.male", "ice"),
        ("fleets.ice.retention.male", "pot"),
        ("fleets.pot.female_f", "ratio"),
        ("fleets.pot.f_ceiling", 0.2),
        ("fleets.pot.pooled_f", True),
        ("fleets.pot.catch_sd.retained.sd", 0.2),
        ("fleets.pot.catch_weight.retained", 2),
        ("fleets.pot.catch_weight.discarded_female", 2),
        ("surveys.dive.selectivity.male", "pot"),
        ("surveys.dive.season", "spring"),
        ("surveys.dive.timing", 0.8),
        ("surveys.landed.fleet", "pot"),
        ("surveys.landed.part", "total"),
        ("surveys.dive.weight", 3),
        ("surveys.landed.weight", 3),
        ("surveys.net.as_biomass", True),
        ("surveys.landed.extra_sd", True),
        ("surveys.dive.own_q_years", ["2005-"]),
        ("surveys.landed.use", False),
        ("lengths.net.maturities", ["all"]),
        ("lengths.dive.shell_years", "2005-"),
        ("lengths.ice.before_fishing", False),
        ("lengths.ice.tails", 0.2),
        ("lengths.ice.stray_share", 0.01),
        ("lengths.ice.likelihood", "dirichlet"),
        ("lengths.ice.cap", 20),
        ("lengths.ice.sample_size", 20),
        ("lengths.ice.weight", 2),
        ("lengths.ice.use", False),
        ("lengths.trawl.robust_variance", "predicted"),
        ("lengths.trawl.running_subtotal", True),
        ("tags.weight", 2),
        ("tags.use", False),
        ("increments.likelihood", "gamma"),
        ("increments.use", False),
        ("parameters.growth_scale_male.fixed", 3, {"parameters.growth_scale_male": 2}),
        ("parameters.q_net_female_2002.same_as", "q_net"),
        ("parameters.recruit_correlation.prior", "gamma"),
        ("parameters.recruit_correlation.alpha", 3),
        ("parameters.recruit_correlation.beta", 4),
        ("parameters.line_intercept.mean", 13),
        ("parameters.sigma_r.median", 0.7),
        ("parameters.sigma_r.sd", 0.4),
        ("parameters.sigma_r.lower", 0.3),
        ("parameters.sigma_r.upper", 0.9),
        ("parameters.q_net.sources.0.mean", 0.8),
        ("parameters.q_net.sources.0.sd", 0.2),
        ("advice.bycatch_years", "last 2"),
        ("advice.selectivity_years", "2007"),
        ("advice.timing_years", "2002"),
        ("advice.mortality_years", "2003-2005"),
        ("advice.reference_mortality_years", "2003-2005"),
        ("advice.biology_years", "2002"),
        ("advice.directed_shares", {"pot": 1, "ice": 3}),
        ("advice.equilibrium_bycatch", ["trawl"]),
        ("advice.female_f_ratio", 0.5),
        ("advice.catch_equation", "gmacs"),
        ("advice.females_per_male", 0.01),
        ("advice.stock_recruit.spawners", "esb"),
        ("advice.state_strategy.unit", "million t"),
        ("advice.state_strategy.steps.0.esb", 1e9),
        ("advice.state_strategy.steps.0.rate", 0.05),
        ("advice.state_strategy.steps.0.bycatch_limit_crabs", 5e4),
        ("advice.state_strategy.min_mature_females", 1e12),
        ("advice.state_strategy.min_tac", 1e9),
        ("advice.state_strategy.min_tac_last_year", 2005, {"advice.state_strategy.min_tac": 1e9}),
        ("advice.state_strategy.max_legal_rate", 0.01),
        ("advice.state_strategy.state_model", True),
        ("advice.state_strategy.mean_weight", "6.6 lb"),
        ("advice.state_strategy.female_grams.a", 0.025, FEMALE_GRAMS),
        ("advice.state_strategy.female_grams.b", 2.2, FEMALE_GRAMS),
        ("advice.state_tac.year", 2007, STATE_TAC | {"advice.state_tac.year": 2003}),
        ("advice.state_tac.tac", 3, STATE_TAC),
        ("advice.state_tac.unit", "1000 lb", STATE_TAC),
        (
            "advice.state_strategy.closed_bycatch_limit_crabs",
            1e4,
            {"advice.state_strategy.min_mature_females": 1e12},
        ),
    ],
    "known removals": [
        ("population.recruit_sexes", "linked"),
        ("sexes.male.first_bin_mm", 100),
        ("fleets.pot.unobserved_discards.years", ["-2004"]),
        ("fleets.pot.unobserved_discards.like", ["2005-2006"]),
        ("fleets.pot.unobserved_discards.from_mm", 130),
        ("fleets.pot.unobserved_discards.harvest_rate.female", "rate"),
        ("fleets.pot.unobserved_discards.passes", 3),
    ],
    "terminal molt": [
        ("sexes.female.mortality_relative_to", "immature_male"),
        ("sexes.male.immature.natural_mortality", 0.4, {"parameters.m_immature_male_log_ratio": None}),
        ("sexes.female.immature.mortality_relative_to", "male"),
        ("sexes.male.immature.mortality_from_mm", [90]),
        ("sexes.male.immature.maturing", "pot"),
        ("maturity_data.shell", "all"),
        ("maturity_data.weight", 2),
        ("maturity_data.use", False),
        ("curves.maturing.zero_below_mm", 70, OGIVE),
        ("curves.maturing.one_from_mm", 110, OGIVE),
        ("sexes.male.immature.weight_kg", "female_kg"),
        ("extra_mortality.disease.maturity", "mature"),
        ("advice.currency", "terminal-molt"),
        ("advice.spawning_mm", 100),
    ],
    "lags": [
        ("first_year", 2002),
        ("population.mating_lag.column", "lag"),
        ("population.mating_lag.otherwise", 0.7),
        ("population.recruit_autocorrelation", True),
        ("sexes.male.increment_min", "increment_mm"),
        ("sexes.male.increment_max", "increment_mm"),
        ("curves.discards.outside", "survey"),
        ("curves.tent.peak_mm", 110),
        ("fleets.pot.lag.column", "highgrading"),
        ("fleets.pot.lag.otherwise", 0.2),
        ("fleets.pot.discard_selectivity.male", "tent"),
        ("fleets.pot.highgrading.column", "lag"),
        ("fleets.pot.highgrading.otherwise", 0.1),
        ("fleets.dredge.effort.column", "lag"),
        ("fleets.dredge.effort.otherwise", 40),
        ("fleets.dredge.effort_mean", "geometric"),
        ("fleets.dredge.effort_years", ["2004-2005"]),
        ("fleets.dredge.closed", ["2001"]),
        ("lengths.trawl.share", 0.25),
        ("advice.tier", 4),
        ("advice.pstar", 0.3, {"advice.buffer": 0}),
        ("advice.sigma_b", 0.3),
        ("advice.sigma_b", "record", {"advice.buffer": 0, "advice.pstar": 0.3}),
        ("advice.buffer", 0.3),
        ("advice.alpha", 0.2, {"advice.recruitment_years": "all"}),
        ("advice.beta", 0.99),
        ("advice.gamma", 0.5, {"advice.tier": 4}),
        ("advice.bmsy_years", "2003-2006", {"advice.tier": 4}),
        ("advice.catch_years", "2003-2006", {"advice.tier": 5}),
        ("advice.recruitment_years", "2004-"),
        ("advice.survey_only.smoother", "raw"),
        ("advice.survey_only.natural_mortality", 0.3),
        ("advice.survey_only.bmsy_smoother", "inverse-variance"),
        ("advice.survey_only.discard_years", "last 6"),
        ("advice.survey_only.method", "standard"),
        ("advice.survey_only.ofl_equation", "pulse", {"advice.survey_only.bmsy_years": "all"}),
        ("advice.survey_only.bmsy_years", "2003-2006", {"advice.survey_only.ofl_equation": "pulse"}),
    ],
    "tier 1": [
        ("advice.abc_rule", "harmonic-mean"),
        ("advice.stock_recruit.curve", "beverton-holt"),
        ("advice.stock_recruit.lag", 2),
        ("advice.stock_recruit.autocorrelation", True),
        ("advice.stock_recruit.years", "2003-"),
    ],
    "survey only": [
        ("terminal_year", 2010),
        ("advice.survey_only.survey", "pots"),
        ("advice.survey_only.zeros", "missing"),
        ("population.natural_mortality", 0.3),
        ("population.fishery_lag", 0.3),
        ("population.mating_lag", 0.7),
        ("fleets.trawl.handling_mortality", 0.5),
        ("fleets.trawl.mature_male_share", 0.2),
    ],
}
# Changes that the stock gives nothing to act on.
IDLE = {
    "numbers": [("surveys.trawl.extra_sd", True)],
    "seasons": [
        ("surveys.net.added_crabs", 1000),
        ("population.initial_step_sd", 0.7, {"sexes.male.initial": "first-survey"}),
        ("sexes.female.legal_mm", 90),
        ("sexes.male.recruit_mean_mm", 72),
        ("sexes.female.increment_min", "female_mm"),
        ("curves.trawl.periods", ["-2003", "2004-"]),
        ("curves.most_retained.smoothing", 5),
        ("fleets.trawl.catch_sd.retained", 0.2),
        ("fleets.trawl.catch_weight.discarded_female", 2),
        ("fleets.trawl.male_share", 0.5),
        ("fleets.trawl.effort", 40),
        ("fleets.trawl.effort_mean", "geometric"),
        ("fleets.trawl.effort_years", ["2004-2005"]),
        ("population.further_growth", "piled"),
        ("variation.drift.multiplies", True),
        ("lengths.trawl.shell_years", "2005-"),
        ("lengths.ice.robust_variance", "predicted"),
        ("advice.state_tac", {"year": 2003, "tac": 2, "unit": "t"}),
        ("advice.tier", 4, {"advice.state_strategy.state_model": True}),
    ],
    "lags": [
        ("population.sex_ratio_weight", 3),
        ("population.recruit_form", "from-first-bin"),
        ("population.most_bins_grown", 1),
        ("surveys.trawl.as_biomass", True),
        ("lengths.pot.cap", 20),
        ("sexes.male.natural_mortality", 0.3, {"parameters.m_male": 0.2}),
        ("lengths.pot.share", 0.25),
        ("advice.survey_only.discard_years", "last 6", {"advice.survey_only.method": "standard"}),
    ],
    "survey only": [("advice.survey_only.ofl_equation", "pulse")],
}
# Each row of lengths must belong to one series, so these cannot change by themselves.
REFUSED = {
    "known removals": [("fleets.pot.removals.female", ["retained"])],
    "seasons": [
        ("lengths.ice.source", "pot"),
        ("lengths.ice.part", "retained"),
        ("lengths.net.sexes", ["male"]),
        ("seasons.spring.name", "lent"),
        ("seasons.spring.share.otherwise", 0.5),
        ("seasons.summer.share.column", "handling"),
    ],
}
# These are wording, a choice of what the report shows, or where a search begins.
NO_BEARING_ON_RESULTS = {
    *("format_version", "kind", "name", "scenarios", "checked", "labels", "population.size_measure"),
    *("parameters.*.sources.*.name", "parameters.*.start", "advice.stock_recruit.in_report"),
    *(f"advice.state_tac.fit.{key}" for key in StateFit.model_fields),
}


@pytest.fixture(scope="module")
def stocks(tmp_path_factory):
    return {name: Results(stock) for name, stock in write_stocks(tmp_path_factory.mktemp("stocks")).items()}


def with_setting(assessment, key, value):
    """Unlike --set, this can change one key of a parameter's entry, or of a list's item."""
    parts = key.split(".")
    if parts[0] != "parameters" and not any(part.isdigit() for part in parts):
        return changed(assessment, {key: value})

    def put(table, path):
        if not path:
            return value
        if isinstance(table, list):
            return [put(item, path[1:]) if path[0] == str(i) else item for i, item in enumerate(table)]
        table = table if isinstance(table, dict) else {}
        return table | {path[0]: put(table.get(path[0]), path[1:])}

    section, name, *within = parts
    return changed(assessment, {f"{section}.{name}": put(assessment.document.values[section][name], within)})


def before_and_after(stock, key, value, needs=None):
    before = Results(changed(stock.assessment, needs)) if needs else stock
    return before, Results(with_setting(before.assessment, key, value), like=before)


def cases(table):
    return [
        pytest.param(stock, change, id=f"{stock}: {change[0]}") for stock in table for change in table[stock]
    ]


def reports(assessment, key):
    """Whether a warning says that this key, or the table that holds it, has no effect."""
    idle = [
        warning.message.partition(":")[0] for warning in assessment.warnings if "no effect" in warning.message
    ]
    return any(f"{key}.".startswith(f"{named}.") for named in idle)


@pytest.mark.parametrize(("stock", "change"), cases(EFFECTIVE))
def test_a_setting_changes_the_hash_and_a_result(stocks, stock, change):
    before, after = before_and_after(stocks[stock], *change)
    assert np.isfinite(before.log_density)
    assert after.assessment.sha256 != before.assessment.sha256
    assert after.differ_from(before)
    assert not reports(after.assessment, change[0])


@pytest.mark.parametrize(("stock", "change"), cases(IDLE))
def test_a_setting_with_no_effect_is_warned_of(stocks, stock, change):
    before, after = before_and_after(stocks[stock], *change)
    assert not after.differ_from(before)
    assert reports(after.assessment, change[0])
    assert not reports(before.assessment, change[0])


@pytest.mark.parametrize(("stock", "change"), cases(REFUSED))
def test_a_setting_that_must_agree_with_others_is_refused(stocks, stock, change):
    with pytest.raises(InputError):
        with_setting(stocks[stock].assessment, *change)


def keys_of(annotation, path=()):
    """Every key that holds a value, with * for a name or a place in a list."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [
            key
            for name, field in annotation.model_fields.items()
            for key in keys_of(field.annotation, (*path, name)) or [".".join((*path, name))]
        ]
    inside = (*path, "*") if typing.get_origin(annotation) in (dict, list) else path
    return [key for argument in typing.get_args(annotation) for key in keys_of(argument, inside)]


def test_every_setting_is_swept():
    swept = [change[0] for table in (EFFECTIVE, REFUSED) for changes in table.values() for change in changes]
    swept.append("sexes.male.growth.0.years")  # two periods must move together, as the whole list

    def is_swept(key):
        pattern = re.escape(key).replace(r"\*", r"\w+") + r"(\.\w+)?"
        return any(re.fullmatch(pattern, dotted) for dotted in swept)

    # [agency] bears only on import-table, and tests/agency tries its keys. tests/safe tries those of [studies].
    keys = {*keys_of(Settings), *keys_of(SurveySettings)} - NO_BEARING_ON_RESULTS
    assert sorted(key for key in keys if not (is_swept(key) or key.startswith(("agency.", "studies.")))) == []


# The report reads these afresh, and no fit rests on them.
ONLY_REPORTED = {"past_specifications", "earlier_assessments", "earlier_reference_points"}
TABLES = {
    "seasons": sorted(LAYOUTS.keys() - ONLY_REPORTED - {"survey_numbers", "maturity_data", "removals"}),
    "numbers": ["survey_numbers"],
    "terminal molt": ["by_length", "maturity_data"],
    "lags": ["by_length", "by_year", "catch", "length_proportions"],
    "survey only": ["survey", "catch"],
}


def first_middle_and_last(table, column):
    """The rows of three years that have a value. In a table by size, those of two sizes under every plus group."""
    given = table[table[column].notna()]
    place = given["year"] if "year" in given else given.iloc[:, 0]
    places = sorted(set(place))
    chosen = (
        {places[0], places[len(places) // 2], places[-1]}
        if "year" in given
        else {places[0], places[2 % len(places)]}
    )
    return {value: given.index[place == value] for value in sorted(chosen)}


def edited(table, column, rows):
    """What must add up to 1 still does."""
    table = table.astype({column: float})
    before = table.loc[rows, column]
    if "from_mm" in table:
        table.loc[rows, column] = before.to_numpy() + [0.1, -0.1]
    elif column in ("years_out", "crabs"):
        table.loc[rows, column] += 1
    elif column in ("release_mm", "recapture_mm"):
        table.loc[rows, column] = 60 if column == "release_mm" else 115
    elif column.endswith("_mm") and "lower_mm" in table:
        table.loc[rows, column] -= 1
    else:
        table.loc[rows, column] *= 0.9
    if other := {"summer_share": "winter_share", "winter_share": "summer_share"}.get(column):
        table.loc[rows, other] += 0.1 * before
    return table


@pytest.mark.parametrize(("stock", "name"), [(stock, name) for stock in TABLES for name in TABLES[stock]])
def test_a_column_changes_the_hash_and_a_result_in_any_year_or_is_listed_as_unused(stocks, stock, name):
    before, ignored = stocks[stock], []
    table = before.assessment.tables[name]
    listed = unused_columns(before.assessment) if stock != "survey only" else []
    places = () if LAYOUTS[name].repeats else LAYOUTS[name].key
    columns = [column for column in table.select_dtypes("number") if column not in (*places, "year")]
    bins = [column for column in columns if str(column)[0].isdigit()]
    assert columns
    for column in (column for column in columns if column not in bins[1:-1]):
        for place, rows in first_middle_and_last(table, column).items():
            after = Results(
                changed(before.assessment, tables={name: edited(table, column, rows)}), like=before
            )
            has_effect = after.assessment.sha256 != before.assessment.sha256 and after.differ_from(before)
            if not has_effect and not any(f"{text} ".startswith(f"{name}.csv: {column} ") for text in listed):
                ignored.append((column, place))
            assert not (has_effect and f"{name}.csv: {column}" in listed)
    assert ignored == []


def test_a_weight_that_an_estimated_dispersion_undoes_is_warned_of(small_folder):
    def warnings(more):
        overrides = {"lengths.pot.likelihood": "dirichlet-multinomial", "lengths.pot.weight": 0.5, **more}
        return " ".join(map(str, lbamodel.load(small_folder, overrides=overrides).warnings))

    assert "has little effect" in warnings({})
    assert warnings({"parameters.dirichlet_weight_pot": 1}) == ""


def test_past_assessments_change_the_hash_where_the_abc_goes_by_the_record():
    def is_changed(sigma_b):
        before = lbamodel.load("bbrkc", overrides={"advice.sigma_b": sigma_b})
        table = before.tables["earlier_assessments"]
        after = changed(before, tables={"earlier_assessments": table.assign(mmb_t=table["mmb_t"] * 1.1)})
        return after.sha256 != before.sha256

    assert is_changed("record") and not is_changed(0.2)
