"""What the findings of the checks mean for the OFL."""

from lbamodel.results.check_summary import Finding


def at_stake(found: list[Finding]) -> str:
    """What the findings were weighed by."""
    return "the estimates" if any("estimate" in finding for finding in found) else "the OFL"


def tally_sentence(found: list[Finding]) -> str:
    """Empty where their bearing on the OFL was not measured."""
    verdicts = [finding.get("matters") for finding in found]
    if not any(verdicts):
        return ""
    sure, unsure = verdicts.count("yes"), verdicts.count("perhaps")
    what = at_stake(found)
    if sure:
        others = f", and {unsure} more may" if unsure else ""
        return f"Of those, {sure} {'matters' if sure == 1 else 'matter'} to {what}{others}."
    return (
        f"Of those, {unsure} may matter to {what}." if unsure else f"Their data have little weight in {what}."
    )
