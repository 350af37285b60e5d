"""The LBA's year as a list of steps: natural mortality throughout, fishing in pulses, and the molt at its end."""

from collections.abc import Collection, Sequence

from lbamodel.engine.steps.die import Die
from lbamodel.engine.steps.molt import Molt
from lbamodel.engine.steps.observe import MATING, SURVEY
from lbamodel.engine.steps.recruit import Recruit
from lbamodel.engine.steps.remove import Remove
from lbamodel.engine.year import Step


def pulse_year(lags: Sequence[float], mating_lag: float, known: Collection[int] = ()) -> tuple[Step, ...]:
    """The survey; then natural deaths up to each pulse of fishing and to mating; and last the molt and recruits.

    `lags[part]` and `mating_lag` are in years after the survey. Parts with equal lags share a pulse.
    A pulse at the time of mating comes first. The parts whose catch is `known` fish before others of their lag.
    """
    steps: list[Step] = [SURVEY]
    now = 0.0
    for lag in sorted({*map(float, lags), float(mating_lag), 1.0}):
        if lag > now:
            steps.append(Die(duration=lag - now))
        at_lag = [part for part, part_lag in enumerate(lags) if part_lag == lag]
        if removing := tuple(part for part in at_lag if part in known):
            steps.append(Remove(removing))
        if fishing := tuple(part for part in at_lag if part not in known):
            steps.append(Die(duration=0.0, parts=fishing))
        if lag == mating_lag:
            steps.append(MATING)
        now = lag
    return (*steps, Molt(), Recruit())
