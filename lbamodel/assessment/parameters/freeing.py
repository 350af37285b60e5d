"""`estimate`, which frees what [parameters] fixes. The search for the mode then starts at the fixed values."""

import fnmatch
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

from lbamodel.assessment.reading import Reading
from lbamodel.forms.priors import Parameter, Prior
from lbamodel.forms.variation import Variation
from lbamodel.forms.variation.block import Block
from lbamodel.support.problems import suggest

FIXED_RECRUITS = "fixed-recruits"  # the code of that warning
_KEY = ("estimate",)
_MOST_NAMED = 6


def freed(
    reading: Reading,
    defaults: Sequence[Parameter],
    parameters: Sequence[Parameter],
    variations: Sequence[Variation],
    known: set[str] | None,
) -> list[Parameter]:
    """`parameters` are the `defaults` under [parameters]. `known` also has the names that a peel took away."""
    starts = {parameter.name: parameter.start for parameter in parameters}
    by_name = {parameter.name: _started(parameter, starts, variations) for parameter in parameters}
    fixed = {name for name, parameter in by_name.items() if not (parameter.prior or parameter.same_as)}
    default_priors = {parameter.name: parameter.prior for parameter in defaults}
    for pattern in reading.settings.estimate:
        named = _matching(pattern, by_name)
        if known is not None and not _matching(pattern, known):
            reading.bad_setting(_KEY, f'there is no parameter "{pattern:.80}"', suggest(pattern, known))
        elif named and not fixed.intersection(named):
            reading.warn_of_setting(_KEY, f'"{pattern}" has no effect, as it names nothing that is fixed', "")
        if lacking := [name for name in named if name in fixed and default_priors[name] is None]:
            message = f"there is no default prior for {', '.join(lacking[:_MOST_NAMED])}"
            reading.bad_setting(_KEY, message, "Give a prior under [parameters] instead.")
        for name in fixed.intersection(named).difference(lacking):
            prior, start = default_priors[name], by_name[name].start
            if isinstance(prior, Prior) and not prior.lower < start < prior.upper:
                start = prior.typical
            by_name[name] = replace(by_name[name], prior=prior, start=start, deviation=None)
    _warn_of_fixed_recruits(reading, by_name.values())
    return list(by_name.values())


def _matching(pattern: str, names: Iterable[str]) -> list[str]:
    """Only * is special, as in [parameters]."""
    plain = re.sub(r"[?[]", r"[\g<0>]", pattern)
    return [name for name in names if fnmatch.fnmatchcase(name, plain)]


def _started(parameter: Parameter, starts: dict[str, float], variations: Sequence[Variation]) -> Parameter:
    """One with a fixed deviation starts that far from the start of its mean, in that year's blocks."""
    if (fixed := parameter.deviation) is None:
        return parameter
    blocks = (
        starts[variation.name]
        for variation in variations
        if isinstance(variation.form, Block) and fixed.mean in variation.targets
        if variation.effect == "added" and fixed.year in variation.years
    )
    return replace(parameter, start=starts[fixed.mean] + sum(blocks) + fixed.amount)


def _warn_of_fixed_recruits(reading: Reading, parameters: Iterable[Parameter]) -> None:
    recruits = [parameter for parameter in parameters if parameter.group == "log_recruits"]
    if sum(parameter.deviation is not None for parameter in recruits) > len(recruits) / 2:
        reading.warn_of_setting(
            ("parameters",),
            "the yearly deviations of recruits are fixed, so a fit's intervals and its buffer by P* are too narrow",
            'Add "log_recruits_*" to estimate.',
            FIXED_RECRUITS,
        )
