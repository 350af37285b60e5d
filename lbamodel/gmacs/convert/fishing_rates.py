"""From GMACS's mean F and its deviations to each year's F."""

import math
from functools import partial

from lbamodel.gmacs.convert.draft import Draft, rounded
from lbamodel.gmacs.convert.held import SCENARIO
from lbamodel.gmacs.read.data.observations import CatchRow
from lbamodel.gmacs.read.estimates import Estimates


def add_estimates(draft: Draft, name: str, rows: list[CatchRow]) -> None:
    fleet = rows[0].at.fleet

    def log_ratio(time: tuple[int, int], estimates: Estimates) -> float:
        return estimates.log_female_ratio[fleet] + estimates.female_f_deviations[fleet].get(time, 0.0)

    def log_f(time: tuple[int, int], sex: str, estimates: Estimates) -> float:
        male = estimates.log_mean_f[fleet] + estimates.f_deviations[fleet].get(time, 0.0)
        return male + log_ratio(time, estimates) if sex == "female" else male

    draft.at_estimates[f"female_ratio_{name}_mean"] = lambda estimates: estimates.log_female_ratio[fleet]
    first_sex = next(iter(draft.settings[f"fleets.{name}"]["selectivity"]))
    for time in {(row.at.year, row.at.season) for row in rows}:
        draft.at_estimates |= {
            f"log_f_{name}_{time[0]}": partial(log_f, time, first_sex),
            f"log_female_ratio_{name}_{time[0]}": partial(log_ratio, time),
            **{f"log_f_{name}_{sex}_{time[0]}": partial(log_f, time, sex) for sex in draft.size.sexes},
        }


def fix_f(draft: Draft, name: str, rows: list[CatchRow]) -> None:
    """With a negative phase F keeps a pin file's values, or else its start, with each deviation midway."""
    control, settings = draft.control.fishing[rows[0].at.fleet], draft.settings[f"fleets.{name}"]
    if draft.fixed_values is None and control.start <= 0:
        draft.refuse(draft.control.name, control.row, f"an F that is fixed at 0 in {name}, which has catches")
        return
    has_own_female_f = "female_f" in settings
    years = {
        row.at.year for row in rows if row.value > 0 and not (has_own_female_f and row.at.sex == "female")
    }
    for parameter in (f"log_f_{name}_{year}" for year in sorted(years)):
        if draft.fixed_values:
            log_f = draft.at_estimates[parameter](draft.fixed_values)
        else:
            log_f = math.log(control.start) + sum(control.deviation_bounds) / 2
        draft.parameters[parameter] = rounded(log_f)
    # By century, so that no fleet whose name starts with this one's is taken in.
    draft.held += [f"log_f_{name}_{year // 100}*" for year in sorted(years)]
    values = "that GMACS's run had" if draft.fixed_values else "that this row gives, the same in every year"
    message = (
        f"the F of {name} is fixed, so it does not follow the catches. Followed, at the values {values}. "
        f"--scenario {SCENARIO} estimates it."
    )
    draft.slip(draft.control.name, [control.row], message)
