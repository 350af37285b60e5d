"""The author's likelihood for sizes is kept, unless GMACS's own fit shows that it is close to the multinomial.

The robust form approximates the multinomial, except that it discounts the bins that fit badly. With many such bins the
two are different models. With few, the multinomial gives much the same advice, and its chains mix better.
"""

from collections.abc import Mapping

import numpy as np
from scipy.special import xlogy

from lbamodel.forms.likelihoods import Block
from lbamodel.forms.likelihoods.robust import Robust
from lbamodel.gmacs.convert.draft import Draft

# The two likelihoods are alike if their misfits are within this factor.
_ALIKE = 1.3
# GMACS prints a smaller proportion as 0.
_LEAST_PRINTED = 5e-5
_CHECKED = (
    "The checks test those samples against the multinomial, and --scenario multinomial fits them with it."
)


def settle_likelihoods(
    draft: Draft, series: list[str], robust_sizes: Mapping[tuple[int, int], float]
) -> None:
    """`robust_sizes` are the weighted sizes of the samples under the robust form, by GMACS's group and year."""

    def fitted_by(*forms: str) -> list[str]:
        return [name for name in series if draft.settings[f"lengths.{name}"]["likelihood"] in forms]

    def add_scenario(form: str, names: list[str]) -> None:
        draft.settings[f"scenarios.{form}"] = {
            "description": f"The {form} likelihood for the sizes",
            "lengths": {name: {"likelihood": form} for name in (names if names != series else ["*"])},
        }

    if robust := fitted_by("robust"):
        ratio = _misfit_ratio(draft, robust_sizes)
        measured = (
            f"In GMACS's fit the multinomial's misfit is {ratio:.2f} times the robust form's."
            if ratio
            else ""
        )
        if ratio and 1 / _ALIKE < ratio < _ALIKE:
            draft.account.approximated.append(
                "Lengths that GMACS fits with its robust approximation to the multinomial are fitted with the "
                f"multinomial itself, whose chains mix better. {measured} The change can move the OFL by "
                "several per cent, so compare the fit with --scenario robust, which uses GMACS's form."
            )
            add_scenario("robust", robust)
            for name in robust:
                draft.settings[f"lengths.{name}"]["likelihood"] = "multinomial"
        else:
            notes = ["The robust likelihood for sizes, which can have several modes.", measured, _CHECKED]
            draft.account.carried_over.append(" ".join(filter(None, notes)))
    if fitted_by("dirichlet"):
        draft.account.carried_over.append(
            "The Dirichlet likelihood for sizes. In an empty bin its answer rests on the small constant that is "
            f"added. {_CHECKED}"
        )
    if kept := fitted_by("robust", "dirichlet"):
        add_scenario("multinomial", kept)


def _misfit_ratio(draft: Draft, sample_sizes: Mapping[tuple[int, int], float]) -> float | None:
    """The multinomial's over the robust form's, each as its log-likelihood's shortfall from a perfect fit.

    None if GMACS's output has none of these samples.
    """
    printed, multinomial, robust = draft.results.lengths if draft.results else {}, 0.0, 0.0
    for sample, size in sample_sizes.items():
        if sample not in printed or not size * sum(printed[sample].observed):
            continue
        observed = np.array([printed[sample].observed]) / sum(printed[sample].observed)
        predicted, counts = np.maximum([printed[sample].predicted], _LEAST_PRINTED), size * observed
        perfect, fitted = (
            Robust().log_density(counts, shares, None, [Block("both", counts.size)])[0]
            for shares in (observed, predicted)
        )
        multinomial += xlogy(counts, observed / predicted).sum()
        robust += perfect - fitted
    return float(multinomial / robust) if min(multinomial, robust) > 0 else None
