"""Made-up stocks that between them give every setting something to act on, and what a change does to one."""

import shutil
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
from every_feature import TERMINAL_MOLT, write_every_feature
from known_stock import write_known_stock
from numbers_stock import write_numbers_stock

import lbamodel
from lbamodel.advice.current_stock import current_stock
from lbamodel.advice.ofl import advise
from lbamodel.advice.stock_recruit.curve_fit import past_spawners
from lbamodel.advice.survey_only.advice import fallback_mortality, standard_fallback
from lbamodel.advice.survey_only.fallback import fallback_series, why_unusable
from lbamodel.advice.survey_only.standard import StandardAdvice
from lbamodel.advice.survey_only.tiers import AtMatingAdvice
from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.loading import vary
from lbamodel.assessment.survey_only.assembly import assemble_survey_only
from lbamodel.fitting.target import Target
from lbamodel.model.draws import Draws
from lbamodel.results.all_tiers import consequences

SEASONS = {
    "variation.warm_m": {"parameters": ["m_male"], "form": "covariate", "column": "temperature"},
    "variation.drift": {"parameters": ["m_female"], "form": "ar1"},
    "parameters.sigma_r": {"prior": "lognormal", "median": 0.6, "sd": 0.3},
    "parameters.recruit_correlation": {"prior": "beta", "alpha": 2, "beta": 3},
    "parameters.q_net": {"prior": "normal", "sources": [{"name": "tows", "mean": 0.9, "sd": 0.1}]},
    "advice.females_per_male": "mates",
    "advice.state_strategy": {
        "unit": "t",
        "steps": [{"esb": 1, "rate": 0.1, "bycatch_limit_crabs": 9e4}],
        "min_tac": 1,
        "closed_bycatch_limit_crabs": 3e4,
    },
}
LAGS = {
    "population": {"growth_form": "lba", "mating_lag": {"column": "mating", "otherwise": 0.6}},
    "sexes.male": {"increment_min": "least_mm", "increment_max": "most_mm"},
    "curves.discards": {"form": "dome", "outside": "pot"},
    "curves.tent": {"form": "tent", "peak_mm": 100},
    "fleets.pot": {
        "lag": {"column": "lag", "otherwise": 0.3},
        "discard_selectivity.male": "discards",
        "highgrading": {"column": "highgrading", "otherwise": 0.02},
        "catch_sd.discarded": 0.2,
    },
    "fleets.dredge": {
        "lag": 0.8,
        "handling_mortality": 0.5,
        "selectivity.male": "tent",
        "effort": {"column": "effort", "otherwise": 20},
    },
    "lengths.trawl": {"sample_size": None, "share": 0.5, "cap": 900},
    "advice.survey_only.smoother": "inverse-variance",
}
TIER_1 = {"advice.tier": 1, "advice.buffer": 0, "advice.stock_recruit.lag": 1}


def _edit(folder, name, change):
    path = folder / f"{name}.csv"
    change(pd.read_csv(path)).to_csv(path, index=False)


def _dotted(settings):
    """The tables of `settings` may hold dotted keys too."""
    return {
        f"{key}.{inner}" if inner else key: value
        for key, table in settings.items()
        for inner, value in (table.items() if isinstance(table, dict) else [("", table)])
    }


def _as_written(assessment):
    """As if every override stood in the file."""
    return replace(assessment, document=replace(assessment.document, changes=()))


def _with_a_zero_and_a_second_survey(table):
    table = table.assign(value=table["value"].where(table["year"] != 1982, 0))
    return pd.concat([table, table.assign(survey="pots", value=table["value"] * 2)])


def write_stocks(folder):
    seasons = write_every_feature(folder / "seasons")
    _edit(seasons, "by_year", lambda table: table.assign(temperature=[2, -1, 0.5, 0.3, -0.2, 1, 0.7]))
    _edit(seasons, "by_length", lambda table: table.assign(mates=0.3, spare=0.5))
    _edit(seasons, "growth_matrix", lambda table: table.assign(steady=[0.5] * 8 + [1]))

    molt = shutil.copytree(seasons, folder / "molt")
    shares = {"year": [2003, 2005, 2008], "survey": "net", "sex": "male", "lower_mm": 75, "upper_mm": 95}
    pd.DataFrame(shares).assign(crabs_measured=40, share_mature=0.4).to_csv(
        molt / "maturity_data.csv", index=False
    )

    lags = lbamodel.init("small").save(folder / "lags")
    years = np.array(lbamodel.load(lags).years[:-1])
    yearly = pd.DataFrame({"year": years, "mating": 0.6, "lag": 0.3, "highgrading": 0.05, "effort": 30.0})
    yearly.loc[1, "mating":] = np.nan
    yearly.to_csv(lags / "by_year.csv", index=False)
    bycatch = {
        "year": years[2:],
        "fleet": "dredge",
        "part": "discarded",
        "sex": "male",
        "unit": "t",
        "cv": 0.2,
    }
    _edit(
        lags, "catch", lambda table: pd.concat([table, pd.DataFrame(bycatch).assign(value=years[2:] - 1990)])
    )
    _edit(lags, "by_length", lambda table: table.assign(least_mm=5, most_mm=25))
    _edit(lags, "length_proportions", lambda table: table.assign(crabs_measured=400))

    from_survey = lbamodel.init("pibkc").save(folder / "survey")
    _edit(from_survey, "survey", _with_a_zero_and_a_second_survey)
    raw_survey = {"advice.tier": 4, "advice.survey_only": {"survey": "nmfs", "smoother": "raw"}}

    stocks = {
        "seasons": lbamodel.load(seasons, overrides=SEASONS),
        "terminal molt": lbamodel.load(
            molt, overrides=TERMINAL_MOLT | {"advice.currency": "size", "advice.spawning_mm": 90}
        ),
        "lags": lbamodel.load(lags, overrides=_dotted(LAGS)),
        "tier 1": lbamodel.load(lags, overrides=_dotted(LAGS) | TIER_1),
        "numbers": lbamodel.load(write_numbers_stock(folder / "numbers")),
        "known removals": lbamodel.load(write_known_stock(folder / "known")),
        "survey only": lbamodel.load(from_survey, overrides=raw_survey),
    }
    return {name: _as_written(stock) for name, stock in stocks.items()}


def changed(assessment, settings=None, tables=None):
    """As if its files had been edited."""
    document = replace(assessment.document.with_overrides(settings or {}), changes=())
    tables = {**assessment.tables, **(tables or {})}
    if isinstance(assessment, Assessment):
        return vary(replace(assessment, document=document, tables=tables))
    return assemble_survey_only(document, tables, [])


class Results:
    """An assessment's log density and advice. Parameters that it shares with `like` have the same values."""

    def __init__(self, assessment, like=None):
        self.assessment, self._like = assessment, like

    def differ_from(self, other):
        if not np.isclose(self.log_density, other.log_density, rtol=1e-12, atol=0):
            return True
        ours, theirs = self.advice, other.advice
        return len(ours) != len(theirs) or not np.allclose(ours, theirs, rtol=1e-10, atol=0, equal_nan=True)

    @cached_property
    def _target(self):
        return Target(self.assessment)

    @cached_property
    def values(self):
        """A few draws of each parameter, away from the starts, at many of which a term vanishes."""
        target = self._target
        points = target.start + np.random.default_rng(0).normal(0, 0.03, (5, len(target.start)))
        values = dict(zip(target.names, target.to_values(points).T, strict=True))
        shared = self._like.values if self._like else {}
        return {name: shared.get(name, draws) for name, draws in values.items()}

    @cached_property
    def log_density(self):
        if not isinstance(self.assessment, Assessment):
            return 0.0
        first = np.array([draws[0] for draws in self.values.values()])
        return self._target(self._target.to_unbounded(first))[0]

    @cached_property
    def advice(self):
        assessment, settings = self.assessment, self.assessment.settings.advice
        if not isinstance(assessment, Assessment):
            return _figures(_from_survey(assessment.series, settings))
        state = current_stock(Draws(assessment, np.stack([*self.values.values()], axis=1)))
        advice = advise(state)
        summary = advice.summary()
        found = [summary, consequences(advice, summary["abc"])]
        series = fallback_series(assessment, fallback_mortality(state)[0])
        if not why_unusable(assessment, series):
            found += _from_survey(series, settings)
        if settings.survey_only.model_fields_set & {"ofl_equation", "bmsy_years"}:
            found.append(standard_fallback(state))
        return [*state.draws.mmb_t[0], *past_spawners(state)[0], *_figures(found)]


def _from_survey(series, settings):
    """With no random walk, which would have to be sampled."""
    if settings.survey_only.is_standard:
        return [StandardAdvice(series, settings, 50).side_by_side()]
    advice, smoother = AtMatingAdvice(series, settings, 50, None), settings.survey_only.smoother
    past = {"mmb_t": advice.past_mmb("raw")[0].tolist()}
    return [
        past,
        advice.side_by_side(),
        None if smoother == "random-walk" else advice.tier4_summary(smoother),
    ]


def _figures(summary, is_result=False):
    """Its weights and counts of crabs. Other numbers may only repeat a setting."""
    if isinstance(summary, Mapping):
        return [
            figure
            for key, value in summary.items()
            for figure in _figures(value, is_result or key.endswith(("_t", "_limits", "_males")))
        ]
    if isinstance(summary, list):
        return [figure for item in summary for figure in _figures(item, is_result)]
    return [summary] if is_result and isinstance(summary, int | float) else []
