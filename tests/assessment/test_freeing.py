"""Fixed deviations, and `estimate`, which frees what [parameters] fixes."""

import numpy as np
import pytest

import lbamodel
from lbamodel.model.draws import Draws
from lbamodel.model.priors import JointPrior
from lbamodel.support.problems import InputError

STARTS = {"parameters.mean_log_recruits": {"start": 15.0}, "parameters.pot_l50": {"start": 100.0}}
HELD = STARTS | {
    "variation.late": {"parameters": ["mean_log_recruits"], "years": ["2005-"]},
    "parameters.late": {"start": -1.0},
    "parameters.log_recruits_*": {"deviation": 0.25},
    "parameters.pot_l50": 101.5,
}


def small(**overrides):
    return lbamodel.load("small", overrides=HELD | overrides)


def test_recruits_with_fixed_deviations_move_with_the_mean_of_their_period():
    held = small()
    prior = JointPrior(held)
    values = np.tile(prior.start, (2, 1))
    values[1, prior.names.index("mean_log_recruits")] = 16
    draws = Draws(held, values)
    assert draws.parameter("log_recruits_2004") == pytest.approx([15.25, 16.25])
    assert draws.parameter("log_recruits_2005") == pytest.approx([14.25, 15.25])
    assert np.log(draws.evaluate([draws.model.recruits])[0][:, -1, 0]) == pytest.approx([14.25, 15.25])
    assert [warning.code for warning in held.warnings] == ["fixed-recruits"]


def test_what_is_freed_has_its_default_prior_and_starts_where_it_was():
    freed, plain = small(estimate=["log_recruits_*", "pot_l50"]), lbamodel.load("small", overrides=STARTS)
    ours = {parameter.name: parameter for parameter in freed.parameters}
    assert [ours[parameter.name].prior for parameter in plain.parameters] == [
        p.prior for p in plain.parameters
    ]
    starts = [ours[name].start for name in ("log_recruits_2004", "log_recruits_2005", "pot_l50")]
    assert (starts, freed.warnings) == ([15.25, 14.25, 101.5], [])


@pytest.mark.parametrize(
    ("overrides", "said"),
    [
        ({"estimate": ["pot_l5"]}, 'no parameter "pot_l5".*pot_l50'),
        ({"estimate": ["m_male"]}, "no default prior for m_male"),
        ({"parameters.pot_slope": {"deviation": 1.0}}, "cannot take deviation"),
        ({"parameters.log_recruits_2004": {"deviation": 1.0, "start": 3.0}}, "cannot take deviation"),
    ],
)
def test_what_cannot_be_done_is_refused(overrides, said):
    with pytest.raises(InputError, match=said):
        small(**overrides)


def test_naming_nothing_fixed_is_warned_of_but_a_year_that_a_peel_took_is_not():
    assert "has no effect" in small(estimate=["pot_slope"]).warnings[0].message
    peeled = small(estimate=["log_recruits_2009", "log_recruits_*"], terminal_year=2007)
    assert not any("estimate" in warning.message for warning in peeled.warnings)


def test_a_variation_can_multiply_an_l50():
    shift = {"variation.shift": {"parameters": ["pot_l50"], "multiplies": True}, "parameters.shift": 0.1}
    shifted = small(**shift)
    parameters = Draws(shifted, JointPrior(shifted).start).model.parameters
    assert parameters.at("pot_l50", 2004) == pytest.approx(101.5 * np.exp(0.1))
