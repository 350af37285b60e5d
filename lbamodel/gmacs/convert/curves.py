"""From GMACS's logistic curves to [curves]. GMACS gives each a width; the slope here is 1 / width."""

import math
from typing import Any

from lbamodel.assessment.parameters.variations import period_name
from lbamodel.gmacs.convert.draft import Draft, rounded
from lbamodel.gmacs.read.control.curves import CurveForm
from lbamodel.gmacs.read.control.parameter_rows import ParameterRow

# Within this share of either end of the bins, a curve's L50 is poorly defined.
_MARGIN = 0.15


def add_molting(draft: Draft, sex: str) -> dict[str, str]:
    rows = draft.control.growth[sex].molting.parameters
    if not rows:
        return {}
    _add_logistic(draft, f"{sex}_molting", None, rows, {"form": "falling-logistic"})
    return {"molting": f"{sex}_molting"}


def curve_name(draft: Draft, role: str, fleet: int, sex: str, chain: tuple[int, ...] = ()) -> str:
    """The name of a fleet's "selectivity" or "retention" curve, which is added if it is new."""
    gear = draft.control.gears[fleet]
    curves = gear.curves(role)
    own_sex = sex if sex in curves else "male"
    curve = curves[own_sex]
    outer = gear.within if role == "selectivity" else None
    if fleet in chain:
        draft.refuse(draft.control.name, None, f"a {role} of {draft.names[fleet]} that is built on itself")
        return ""
    if curve.form == CurveForm.ZERO:
        draft.refuse(draft.control.name, curve.row, f"a {role} of 0 for {sex}s in {draft.names[fleet]}")
        return ""
    if (copied := curve.mirrors) is not None:
        if role == "selectivity" and (outer is not None or draft.control.gears[copied].within is not None):
            draft.refuse(draft.control.name, None, "a copied selectivity that also lies within another gear")
        return curve_name(draft, role, copied, sex, (*chain, fleet))
    options: dict[str, Any] = {"form": "flat" if curve.form == CurveForm.ONE else "logistic"}
    if outer is not None:
        options["within"] = curve_name(draft, role, outer, sex, (*chain, fleet))
    by_sex = len(curves) > 1 and (role == "selectivity" or len(gear.retains) > 1)
    name = draft.names[fleet] + "_retention" * (role == "retention") + f"_{own_sex}" * by_sex
    if (known := draft.settings.get(f"curves.{name}")) is not None:
        if known.get("within") != options.get("within"):
            draft.refuse(
                draft.control.name, None, "one selectivity for both sexes within a gear that has two"
            )
    elif curve.form == CurveForm.ONE:
        draft.settings[f"curves.{name}"] = options
    else:
        is_survey = all(row.at.fleet != fleet for row in draft.data.catches)
        _add_logistic(draft, name, curve.form, curve.parameters, options, curve.one_at, is_survey)
    return name


def _add_logistic(
    draft: Draft,
    name: str,
    form: CurveForm | None,
    parameters: list[ParameterRow],
    options: dict[str, Any],
    one_at: int | None = None,
    is_survey: bool = False,
) -> None:
    """Molting has no `form`: its second parameter is the width as a share of the first."""
    periods = draft.periods(parameters, draft.years if is_survey else draft.fishing_years, name)
    rows = [row for pair in periods.values() for row in pair]
    if len({id(row) for row in rows if row.estimated}) < sum(row.estimated for row in rows):
        draft.account.approximated.append(
            f"Each period of {name} has its own two parameters. GMACS shares some."
        )
    if len(periods) > 1:
        options["periods"] = list(periods)
    edges = draft.size.edges_mm
    middles = draft.size.middles_mm
    if one_at is not None:
        options["one_at_mm"] = middles[one_at]
    draft.settings[f"curves.{name}"] = options
    margin = _MARGIN * (edges[-1] - edges[0])
    near_an_end = any(not edges[0] + margin < l50.start < edges[-1] - margin for l50, _ in periods.values())
    no_priors = all(row.estimated and row.prior == "uniform" for row in rows)
    if no_priors and one_at is not None and one_at > 1 and (is_survey or near_an_end):
        # The same family of curves, in terms that the data determine.
        options["anchor_mm"] = middles[0 if is_survey else one_at // 2]
        return
    for years, (l50, spread) in periods.items():
        stem = period_name(name, list(periods), years, draft.years[0])
        _add_parameters(draft, stem, form, l50, spread)


def _add_parameters(
    draft: Draft, stem: str, form: CurveForm | None, l50: ParameterRow, spread: ParameterRow
) -> None:
    widths: dict[CurveForm | None, float] = {
        CurveForm.LOGISTIC: spread.start,
        CurveForm.LOGISTIC_95: (spread.start - l50.start) / math.log(19),
    }
    width = widths.get(form, spread.start * l50.start)
    if width < 1e-9:
        draft.refuse(draft.control.name, spread.row, f"a curve, {stem}, whose width is not above 0")
        return
    slope = rounded(1 / width)
    uniform = l50.estimated and l50.prior == "uniform"
    draft.parameters[f"{stem}_l50"] = {"start": l50.start} if uniform else draft.prior(l50)
    entry: Any = {"start": float(f"{slope:.3g}")} if spread.estimated else slope
    note = ""
    if not spread.estimated and l50.estimated and form != CurveForm.LOGISTIC:
        note = "its slope is fixed at the starting value, where GMACS lets it move with the L50"
    elif spread.estimated and spread.prior != "uniform":
        note = "the prior on its width is replaced by the default one on its slope"
        if form == CurveForm.LOGISTIC and spread.prior in ("normal", "lognormal") and spread.a > 1e-9:
            sd = spread.b / spread.a if spread.prior == "normal" else spread.b
            entry = {"prior": "lognormal", "median": float(f"{1 / spread.a:.4g}"), "sd": float(f"{sd:.4g}")}
            note = f"the {spread.prior} prior on its width became a lognormal on its slope"
    draft.parameters[f"{stem}_slope"] = entry
    if note:
        draft.account.approximated.append(f"Curve {stem}: {note}.")
