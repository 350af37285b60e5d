"""The harvest policies that a projection can follow."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lbamodel.advice.alaska.decision import settled_tac_t
from lbamodel.advice.alaska.strategy import abundance, total_allowable_catch
from lbamodel.advice.control_rule import ExactOutlook, Limit, SlopingRule
from lbamodel.advice.declared import Measure
from lbamodel.advice.ofl import Advice
from lbamodel.advice.recorded_catch import recorded_catch
from lbamodel.advice.tiers import TIERS
from lbamodel.population.catch import CatchF, f_for_catch
from lbamodel.population.stock import Stock
from lbamodel.support.number_format import number
from lbamodel.support.problems import InputError, Problem, suggest

POLICIES = (
    "no-fishing", "fixed-f", "fixed-catch", "f35", "f40", "ofl", "pstar", "abc", "state", "state-f35", "unfished",
)  # fmt: skip
STATE_POLICIES = ("state", "state-f35")  # they need [advice.state_strategy]
# The others rest on an OFL or on the federal reference points.
OF_STATE_MODEL = ("no-fishing", "fixed-f", "fixed-catch", "state", "unfished")
# The policies that work a catch out from the stock, and the catch that they declare for the first season.
DECLARES: dict[str, Measure] = {
    "f35": "total", "f40": "total", "ofl": "total", "pstar": "total", "abc": "total",
    "state": "retained", "state-f35": "retained",
}  # fmt: skip
UNFISHED = "No fishing at all"  # the label of "unfished"
MOST_FS = 24  # each has a panel in the figures

# The directed F for a year's stock and numbers[draw, class, bin], and where it could not supply the catch.
type FishingRule = Callable[[Stock, np.ndarray, int], CatchF]


class Policy(NamedTuple):
    """`name` is its key in a summary, and `label` is what a figure or a table calls it."""

    name: str
    label: str
    description: str
    rule: FishingRule
    bycatch: bool = True
    f: float | None = None  # the directed F, if that is the same in every year and draw


def distinct_fs(fixed_f: float | Sequence[float] | None) -> list[float]:
    """From the lowest up."""
    if fixed_f is None:
        return []
    return (np.unique(np.asarray(fixed_f, dtype=float)) + 0.0).tolist()  # adding 0 turns -0 into 0


@dataclass(frozen=True)
class Policies:
    """The policies for the given `draws` of an advice. The fixed F and catch default to last season's.

    With several Fs, "fixed-f" stands for one policy at each, named as in "fixed-f-0.25".
    """

    advice: Advice
    draws: np.ndarray
    fixed_f: float | Sequence[float] | None = None
    fixed_catch_t: float | None = None

    def __post_init__(self) -> None:
        if len(fs := distinct_fs(self.fixed_f)) > MOST_FS:
            raise InputError(Problem("--f", None, f"has {len(fs)} values", f"Give at most {MOST_FS}."))
        for flag, value, most in (
            *(("--f", f, self.advice.state.stock.max_f) for f in fs),
            ("--catch", self.fixed_catch_t, 1e12),
        ):
            if value is not None and not 0 <= value <= most:
                raise InputError(Problem(flag, None, f"{value:g} is out of range", f"Give 0 to {most:g}."))

    @property
    def is_state_model(self) -> bool:
        return self.advice.state.assessment.settings.advice.is_state_model

    def lacking(self, name: str) -> Problem | None:
        """Why this assessment cannot follow the policy."""
        if name not in POLICIES:
            return Problem("--policy", None, f'there is no policy "{name}"', suggest(name, POLICIES))
        if self.is_state_model and name not in OF_STATE_MODEL:
            message = f'"{name}" is a federal rule, and this is the State\'s own model'
            return Problem("--policy", None, message, f"Choose among {', '.join(OF_STATE_MODEL)}.")
        if name in STATE_POLICIES and self.advice.state.assessment.settings.advice.state_strategy is None:
            remedy = "Add [advice.state_strategy] to inputs/assessment.toml in the fit's folder."
            if self.advice.state.assessment.both_sexes:
                remedy = "That rests on females, which this model leaves out. Use a fit of both sexes."
            return Problem("--policy", None, f'"{name}" needs a state harvest strategy', remedy)
        if name in ("ofl", "pstar", "abc") and not TIERS[self.advice.tier].has_ofl:
            return Problem("--policy", None, f'"{name}" needs an OFL, and Tier 6 has none', "Add --tier 3.")
        return None

    def usual(self) -> list[str]:
        """All that the assessment can follow, but for those that would only repeat another."""
        if self.is_state_model:
            fixed = {"fixed-f": self.fixed_f, "fixed-catch": self.fixed_catch_t}
            return ["state", "no-fishing", *(name for name, given in fixed.items() if given is not None)]
        advice, tier = self.advice, TIERS[self.advice.tier]
        repeats = {
            "unfished": True,  # Tmin's, which no manager can choose
            "ofl": tier.is_f35_rule,
            "abc": tier.has_ofl and advice.abc["abc_t"] == advice.abc["sigma_b_abc_t"],
        }
        return [name for name in POLICIES if not self.lacking(name) and not repeats.get(name)]

    def choose(self, names: Sequence[str] | None) -> list[Policy]:
        names = list(dict.fromkeys(names or self.usual()))
        if problems := [problem for name in names if (problem := self.lacking(name))]:
            raise InputError(problems)
        policies = []
        for name in names:
            policies += self._at_fixed_fs() if name == "fixed-f" else [self._build(name)]
        return policies

    def _at_fixed_fs(self) -> list[Policy]:
        if not (fs := distinct_fs(self.fixed_f)):
            state = self.advice.state
            f = float(np.median(state.draws.directed_f[:, -1] / state.stock.summed_share))
            text = f"A directed F of {number(f)}, as last season"
            return [Policy("fixed-f", f"F = {number(f)}", text, _always(Limit(f)), f=f)]
        policies = []
        for f in fs:
            digits = np.format_float_positional(f, trim="-")  # all of them, so that no two share a name
            name = f"fixed-f-{digits}" if len(fs) > 1 else "fixed-f"
            policies.append(
                Policy(name, f"F = {digits}", f"A directed F of {digits}", _always(Limit(f)), f=f)
            )
        return policies

    def _build(self, name: str) -> Policy:
        advice, state, draws = self.advice, self.advice.state, self.draws
        settings = state.assessment.settings.advice

        def sloping(f_target: np.ndarray, bmsy_t: np.ndarray) -> SlopingRule:
            return SlopingRule(f_target[draws], bmsy_t[draws], settings.alpha, settings.beta)

        def share_of_ofl(share: float) -> FishingRule:
            if advice.f_target is None:
                dead_t = share * advice.quantities["ofl_t"][draws]
                return lambda stock, numbers, year: f_for_catch(stock, numbers, dead_t, "total")
            ofl = sloping(advice.f_target, advice.reference_t)
            return _within(lambda outlook, year: ofl.limit(outlook, share))

        if name == "unfished":
            text = "No fishing of any kind, not even bycatch"
            return Policy(name, UNFISHED, text, _always(Limit(f=0.0)), bycatch=False)
        if name == "no-fishing":
            text = "No directed fishing; bycatch goes on"
            return Policy(name, "No directed fishing", text, _always(Limit(f=0.0)), f=0.0)
        if name == "fixed-catch":
            if self.fixed_catch_t is None:
                catch_t = float(recorded_catch(state.draws)["retained_t"].iloc[-1])
                text = f"A retained catch of {catch_t:,.0f} t, as last season"
            else:
                catch_t = self.fixed_catch_t
                text = f"A retained catch of {catch_t:,.0f} t"
            return Policy(name, "Fixed catch", text, _always(Limit(retained_t=catch_t)))
        if name in ("f35", "f40"):
            proxy = sloping(state.f35 if name == "f35" else state.f40, state.b35_t)
            text = f"The control rule with {name.upper()}% and B35%"
            return Policy(
                name, f"{name.upper()}% rule", text, _within(lambda outlook, year: proxy.limit(outlook))
            )
        if name == "ofl":
            return Policy(name, "OFL", f"The Tier {advice.tier} OFL", share_of_ofl(1.0))
        if name in ("pstar", "abc"):
            ofl_t, abc = float(np.median(advice.quantities["ofl_t"])), advice.abc
            share = abc["sigma_b_abc_t" if name == "pstar" else "abc_t"] / ofl_t if ofl_t else 1.0
            maximum = "The maximum ABC" if abc["pstar"] is None else f"The ABC at P* = {abc['pstar']:g}"
            what = maximum if name == "pstar" else "The recommended ABC"
            text = f"{what}: {share:.1%} of each year's Tier {advice.tier} OFL"
            at_most = "Maximum ABC" if abc["pstar"] is None else "ABC at P*"
            return Policy(name, at_most if name == "pstar" else "ABC", text, share_of_ofl(share))
        strategy, ratio = settings.state_strategy, state.females_per_male
        assert strategy is not None and ratio is not None
        capped = name == "state-f35"

        def tac(outlook: ExactOutlook, year: int) -> Limit:
            tac_t = total_allowable_catch(
                strategy.in_season(year), abundance(strategy, outlook.stock, outlook.numbers, ratio)
            )
            return Limit(sloping(state.f35, state.b35_t).f(outlook) if capped else None, tac_t)

        text = "The state harvest strategy"
        if not self.is_state_model:
            text += " on this model's stock (not the State's TAC)"
            if (tac_t := settled_tac_t(state)) is not None:
                first = f"The State's TAC of {tac_t:,.0f} t" if tac_t else "The State's closure"
                text = f"{first} in {state.assessment.season}, and then {text[0].lower()}{text[1:]}"
        if capped:
            text += ", with F no higher than the F35% rule's"
            return Policy(name, "State strategy, capped", text, _within(tac))
        return Policy(name, "State strategy", text, _within(tac))


def _within(limit: Callable[[ExactOutlook, int], Limit]) -> FishingRule:
    def rule(stock: Stock, numbers: np.ndarray, year: int) -> CatchF:
        outlook = ExactOutlook(stock, numbers)
        return outlook.f_within(limit(outlook, year))

    return rule


def _always(limit: Limit) -> FishingRule:
    return _within(lambda outlook, year: limit)
