"""Curves in length: selectivity, molting and growth."""

import math

import numpy as np
import pandas as pd
from matplotlib import colormaps

from lbamodel.reporting import style
from lbamodel.reporting.labels import statistics
from lbamodel.reporting.page import Page
from lbamodel.results.posterior import Posterior

_DRAWS = 500
# More bands than this would hide each other.
_MOST_PERIODS = 8
_LENGTH = "Carapace length (mm)"


def add_biology(page: Page, posterior: Posterior) -> None:
    page.section("Selectivity, molting and growth")
    assessment, draws = posterior.assessment, posterior.draws
    length_mm = (assessment.edges_mm[:-1] + assessment.edges_mm[1:]) / 2
    curves = draws.curves(slice(None, None, math.ceil(len(draws) / _DRAWS)))
    molting = {sex.molting for sex in assessment.settings.sexes.values()}
    bins = _bins_in_use(posterior)
    captions = {
        "selectivity": "Selectivity and retention curves, before catchability and handling mortality.",
        "molting": "The chance of molting in a year. A sex that is not shown molts every year.",
    }
    for figure, caption in captions.items():
        if not (names := [name for name in curves if (name in molting) == (figure == "molting")]):
            continue
        caption += " Lines are medians, with 95% bands. A year labels the first year of a period."
        if any(len(curves[name]) > _MOST_PERIODS for name in names):
            caption += " A curve that changes often has medians alone, from light (early) to dark (late)."
        with page.figure(figure, caption, len(names), 3, 1.9 if len(names) > 3 else 2.6) as panels:
            for axes, name in zip(np.ravel(panels), names, strict=True):
                used, periods = slice(bins.get(name)), len(curves[name])
                for i, (year, values) in enumerate(curves[name].items()):
                    if periods > _MOST_PERIODS:
                        shade = colormaps["Blues"](0.3 + 0.7 * i / (periods - 1))
                        axes.plot(
                            length_mm[used], np.median(values[:, used], axis=0), color=shade, linewidth=0.8
                        )
                        continue
                    style.band(
                        axes, length_mm[used], values[:, used], style.colour(i), str(year), inner=False
                    )
                    axes.lines[-1].set_linestyle(style.DASHES[i % 4])
                axes.set(title=style.wrapped(page.label(name), 30), ylim=(0, None))
                axes.locator_params(nbins=5)
                if 1 < periods <= _MOST_PERIODS:
                    axes.legend(fontsize=7, labelspacing=0.2)
            axes.figure.supxlabel(_LENGTH)
            axes.figure.supylabel("Share of crabs")
    tables = [
        pd.DataFrame({"curve": name, "from_year": year, "length_mm": length_mm, **statistics(values)})[
            : bins.get(name)
        ]
        for name, periods in curves.items()
        for year, values in periods.items()
    ]
    if tables:
        page.csv("curves", pd.concat(tables))
    _add_growth(page, posterior, length_mm)


def _bins_in_use(posterior: Posterior) -> dict[str, int]:
    """A curve that only one sex uses ends at that sex's plus group."""
    settings = posterior.assessment.settings
    bins: dict[str, int] = {}
    uses = [{sex: it.molting} for sex, it in settings.sexes.items()] + [
        it.selectivity for it in settings.surveys.values()
    ]
    uses += [
        getattr(it, role)
        for it in settings.fleets.values()
        for role in ("selectivity", "retention", "discard_selectivity")
    ]
    for use in uses:
        for sex, name in use.items():
            bins[str(name)] = max(bins.get(str(name), 0), posterior.assessment.biology[sex].bins)
    return bins


def _add_growth(page: Page, posterior: Posterior, length_mm: np.ndarray) -> None:
    assessment, stock = posterior.assessment, posterior.state.stock
    caption = (
        "Growth as the advice has it: the lengths of crabs after one molt, from each of the starting bins marked "
        "by triangles. The grey curve is the lengths of recruits. Lines are medians, with 95% bands. The last bin "
        "holds all larger crabs."
    )
    with page.figure("growth", caption, len(assessment.sexes), 2, 2.6) as panels:
        for s, (axes, (sex, biology)) in enumerate(
            zip(np.ravel(panels), assessment.biology.items(), strict=True)
        ):
            used = slice(biology.bins)
            style.band(axes, length_mm[used], stock.recruit_sizes[:, s, used], style.GREY, inner=False)
            axes.lines[-1].set_linestyle("--")
            for i, start in enumerate(
                range(biology.bins // 8, biology.bins * 3 // 4, max(biology.bins // 5, 1))
            ):
                style.band(
                    axes, length_mm[used], stock.growth[:, s, start, used], style.colour(i), inner=False
                )
                axes.plot(
                    length_mm[start], 0, "^", color=style.colour(i), markersize=6, clip_on=False, zorder=3
                )
            axes.set(
                title=f"{sex.title()}s", xlabel=_LENGTH, ylabel="Share of crabs in the bin", ylim=(0, None)
            )
