"""The parameters that are only a curve's value in one bin. A stock can have hundreds."""

import re

from lbamodel.assessment.assessment import Assessment


def curve_values(assessment: Assessment) -> dict[str, str]:
    """The curve of each such parameter."""
    found: dict[str, str] = {}
    for name, curve in assessment.settings.curves.items():
        if edges := curve.shape.free_values(assessment.edges_mm):
            pattern = re.compile(rf"{re.escape(name)}(_\d+)?_({'|'.join(map(re.escape, edges))})")
            found |= {it.name: name for it in assessment.parameters if pattern.fullmatch(it.name)}
    return found
