"""Whether an assessment is still the one that was imported, so that GMACS's results are of the same problem."""

import hashlib
import json

from lbamodel.assessment.assessment import Assessment

# The column of earlier_reference_points.csv in which an import leaves its mark.
COLUMN = "imported_as"
# These leave B_MSY, MMB and the crabs that die at F_OFL as they are.
_IDLE_ADVICE = (
    *("buffer", "pstar", "sigma_b", "abc_rule", "catch_equation"),
    *("state_strategy", "state_tac", "survey_only"),
)


def mark_of(assessment: Assessment) -> str:
    """Of the data, the model and the settings of the OFL. It opens with a word, so that Excel keeps it as text."""
    advice = assessment.document.values.get("advice", {})
    bearing = {key: value for key, value in advice.items() if key not in _IDLE_ADVICE}
    text = json.dumps([assessment.model_sha256, bearing], sort_keys=True)
    return f"inputs-{hashlib.sha256(text.encode()).hexdigest()[:16]}"


def gmacs_points(assessment: Assessment) -> dict[str, float]:
    """GMACS's reference points by name. There are none once the data or the model have changed."""
    table = assessment.tables["earlier_reference_points"]
    if COLUMN not in table:
        return {}
    rows = table[table[COLUMN] == mark_of(assessment)]
    return dict(zip(rows["quantity"].str.lower(), rows["value"], strict=True))
