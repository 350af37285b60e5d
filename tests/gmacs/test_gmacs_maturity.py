"""GMACS's shares of new-shell males that are mature."""

import numpy as np
import pandas as pd
import pytest
from small_gmacs import LATEST, write_gmacs
from small_gmacs_features import TERMINAL_MOLT
from small_gmacs_model import Gmacs, add_output

import lbamodel
from lbamodel.assessment.loading import vary
from lbamodel.diagnostics.bridge import at_estimates, bridge
from lbamodel.diagnostics.bridge_maturity import maturity_misfits
from lbamodel.gmacs.convert.conversion import convert, write
from lbamodel.support.problems import InputError

# The second row is of the fourth season. The third states a size that is not in its bin, and is too late.
BLOCK = """1 BINOMIAL 2 2
85 100 125
3
2001 1 3 1 1 92.5 1 40.5 0.2 0
2002 4 3 1 1 112.5 2 30 0.7 0
2005 1 3 1 1 92.5 2 30 0.7 0"""


def folder_with(tmp_path, block=BLOCK, changes=TERMINAL_MOLT):
    return write_gmacs(tmp_path / "gmacs", LATEST, maturity_data=block, **changes)


def test_the_rows_arrive_in_their_seasons_and_one_shell_condition_is_a_slip(tmp_path):
    imported = lbamodel.import_gmacs(folder_with(tmp_path))
    assessment, slips = imported.assessment, " ".join(imported.summary["slips"])
    assert [(s.year, s.sizes, s.crabs, s.share_mature) for s in assessment.maturity] == [
        (2001, "85 to 100 mm", 40.5, 0.2),
        (2002, "100 to 125 mm", 30, 0.7),
    ]
    assert [assessment.settings.opens_year(sample.survey) for sample in assessment.maturity] == [True, False]
    assert (assessment.settings.maturity_data.weight, assessment.settings.maturity_data.shell) == (2, "all")
    assert vary(assessment, scenario="new-shell-maturity").settings.maturity_data.shell == "new"
    assert all(
        words in slips for words in ("one shell condition", "outside the bin", "outside the model's years")
    )


@pytest.mark.parametrize(
    ("block", "changes", "message"),
    [
        (BLOCK.replace("BINOMIAL", "NORMAL"), TERMINAL_MOLT, 'the likelihood "normal"'),
        (BLOCK, {}, "one maturity state"),
        (BLOCK.replace("40.5 0.2", "40.5 20"), TERMINAL_MOLT, "the share mature is 20"),
    ],
)
def test_what_cannot_be_followed_is_refused_with_its_row(tmp_path, block, changes, message):
    with pytest.raises(InputError, match=rf"small.dat, row \d+: .*{message}"):
        convert(folder_with(tmp_path, block, changes))


@pytest.mark.slow
def test_the_bridge_compares_their_likelihood_and_sees_a_lost_weight(tmp_path):
    folder = add_output(folder_with(tmp_path))
    assert "no gmacs.rep1" in " ".join(convert(folder).account.not_expressed)
    gmacs, total = Gmacs(folder), 0
    for year, season, w, n, o in (
        (2001, 1, [0.5, 1, 0, 0, 0], 40.5, 0.2),
        (2002, 4, [0, 0, 1, 1, 0.5], 30, 0.7),
    ):
        seen = w * gmacs.part("total", 2, "male", year)
        mature, immature = (
            gmacs.numbers[year, season]["male", state] @ seen for state in ("mature", "immature")
        )
        p = mature / (mature + immature)
        total += n * (o * np.log(o / p) + (1 - o) * np.log((1 - o) / (1 - p)))
    (folder / "gmacs.rep1").write_text(f"MMO_data    summary    NA NA NA NA NA  {total} {2 * total}\n")
    draft = convert(folder)
    assessment = write(draft, tmp_path)
    (row,) = bridge(draft, assessment)["likelihoods"]
    assert (row["data"], row["here"], row["agrees"]) == (
        "maturity data",
        pytest.approx(2 * total, rel=1e-4),
        True,
    )
    assert not bridge(draft, vary(assessment, overrides={"maturity_data.weight": 1}))["agrees"]


@pytest.mark.slow
def test_the_2026_tanner_crab_run_has_gmacs_s_shares_and_likelihood(peers, tmp_path):
    draft = convert(peers / "gmacs/tanner-2026")
    draws = at_estimates(draft, write(draft, tmp_path))
    theirs, samples = pd.read_csv(peers / "tanner-2026/maturity_fit.csv"), draws.assessment.maturity
    assert [(s.year, s.lower_mm + 5) for s in samples] == list(
        zip(theirs["year"], theirs["mid_mm"], strict=True)
    )
    assert draws.expected("maturity").centre[0, :, 0] == pytest.approx(theirs["predicted"], abs=1e-6)
    assert maturity_misfits(draws) == pytest.approx(theirs["nll"], abs=1e-3)
    assert maturity_misfits(draws).sum() == pytest.approx(428.912, abs=0.001)
