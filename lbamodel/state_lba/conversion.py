"""From the State's folder to an assessment's, with the account of how."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.loading import load, require_length_based
from lbamodel.assessment.readers.tables import write_csv
from lbamodel.assessment.settings.years import label
from lbamodel.state_lba.account import Account
from lbamodel.state_lba.run import Run
from lbamodel.state_lba.settings_text import LEAST_SQUARES, as_toml, stated_sd
from lbamodel.state_lba.tables import tables_of
from lbamodel.state_lba.traps import traps_in
from lbamodel.support.problems import InputError, Problem


def write(run: Run, account: Account, folder: Path) -> Assessment:
    """Into the existing `folder`, from which it is then loaded."""
    # A file's name may hold anything, and a comment may not.
    printable = (
        "".join(letter if letter.isprintable() else "?" for letter in line) for line in account.lines()
    )
    comments = "".join(f"# {line}".rstrip() + "\n" for line in printable)
    (folder / "assessment.toml").write_text(f"{as_toml(run)}\n{comments}", encoding="utf-8")
    for name, table in tables_of(run).items():
        write_csv(table, folder / f"{name}.csv", float_format="%.12g")
    try:
        load(folder, scenario=LEAST_SQUARES)
        return require_length_based(load(folder))
    except InputError as error:
        raise InputError(_traced_back(run, problem) for problem in error.problems) from None


def _traced_back(run: Run, problem: Problem) -> Problem:
    """The converted files are not kept, so a fault in one is put down to the file that it came from."""
    name, sex, place = problem.file.removesuffix(".csv"), "male", ""
    table = tables_of(run).get(name)
    if table is not None and problem.row and 2 <= problem.row < len(table) + 2:
        cells = table.iloc[problem.row - 2]
        sex, place = cells.get("sex", sex), f" ({table.columns[0]} {cells.iloc[0]:g})"
    role = {"survey_numbers": "survey", "removals": "catch", "by_year": "catch"}.get(name, "parameters")
    message = f"once converted to {problem.file}{place}, {problem.message}"
    return replace(problem, file=run.inputs[sex].files[role], row=None, message=message)


def account_of(run: Run) -> Account:
    """All that can be said before the model is run."""
    built_in, account = run.built_in, Account(traps=list(traps_in(run)))
    account.assumed = [
        f"Males are mature from {built_in['male_mature_mm']} mm and legal from {built_in['male_legal_mm']} mm. "
        "The harvest strategy is the one under [advice.state_strategy]. Check both against the regulations.",
        "The program's options are typed at its prompts. M is taken to follow the groups of years and not length, "
        "and the survey to see every crab.",
    ]
    if years := run.unobserved_years:
        rule = built_in["unobserved_discards"]
        account.assumed.append(
            f"The bycatch of {label(years)} follows the harvest rate of males from {rule['from_mm']} mm, as it did in "
            f"{label(run.seasons(rule['like']))}. The files' own values for those years are left out."
        )
    sds = " and ".join(dict.fromkeys(f"{stated_sd(inputs):g}" for inputs in run.inputs.values()))
    account.differences = [
        f"The survey's SD is estimated for each sex, where the State fixes it at {sds}. Parameters have priors in "
        "place of bounds, and each sex's recruits come in spells about a mean, which steadies the latest ones. "
        f"The scenario {LEAST_SQUARES} undoes all three."
    ]
    for inputs in run.inputs.values():
        other = ~np.isclose(inputs.mortality.sd, stated_sd(inputs))
        if years := [year for year in np.compress(other, run.years).tolist() if year in inputs.survey_years]:
            account.differences.append(
                f"{inputs.files['mortality']} gives {label(years)} another SD. Only the bridge follows that."
            )
    if run.why_no_estimates:
        account.agreement.append(f"Not compared, since {run.why_no_estimates}.")
    return account
