"""The fits to tag returns and molt increments."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from lbamodel.diagnostics.growth_fits import GrowthFit
from lbamodel.diagnostics.yearly_fits import positions
from lbamodel.reporting import style
from lbamodel.reporting.page import Page
from lbamodel.support.number_format import counted

# Crabs that were out for longer join those of this many years.
_MOST_YEARS = 6
BARS = "Thick and thin bars hold 50% and 95% of replicates, and orange diamonds miss the thin bar."


def add_growth_data(page: Page, fits: list[GrowthFit], figures: bool) -> None:
    if not fits:
        return
    page.csv("growth_fits", pd.concat(map(_table, fits)))
    if not figures:
        return
    page.section("Fits to growth data")
    if tags := [fit for fit in fits if fit.kind == "tags"]:
        _add_tags(page, tags)
    if increments := [fit for fit in fits if fit.kind == "increments"]:
        _add_increments(page, increments)


def _table(fit: GrowthFit) -> pd.DataFrame:
    """Tagged crabs are averaged by their size at release and their time out."""
    alike = zip(fit.years_out, fit.size_mm, strict=True) if fit.kind == "tags" else range(len(fit.observed))
    rows = []
    for crabs in positions(alike).values():
        low, high = np.quantile(fit.replicates[:, crabs].mean(axis=1), [0.025, 0.975])
        rows.append(
            {"kind": fit.kind, "sex": fit.series, "years_out": fit.years_out[crabs[0]]}
            | {"size_mm": fit.size_mm[crabs[0]], "crabs": len(crabs)}
            | {"observed_mm": fit.observed[crabs].mean(), "expected_mm": fit.expected[crabs].mean()}
            | {"replicate_q025": low, "replicate_q975": high}
        )
    return pd.DataFrame(rows).sort_values(["years_out", "size_mm"])


def draw_against_size(
    axes: Axes, x: np.ndarray, observed: np.ndarray, expected: np.ndarray, replicates: np.ndarray
) -> None:
    low, lower, upper, high = np.quantile(replicates, [0.025, 0.25, 0.75, 0.975], axis=0)
    outside, order = (observed < low - 1e-9) | (observed > high + 1e-9), np.argsort(x)
    axes.vlines(x, low, high, color=style.SKY, linewidth=0.9)
    axes.vlines(x, lower, upper, color=style.SKY, linewidth=2.6)
    axes.plot(x[order], expected[order], "-_", color=style.BLUE, linewidth=1)
    axes.plot(x[~outside], observed[~outside], "o", color=style.BLACK, markersize=2.6)
    axes.plot(x[outside], observed[outside], "D", color=style.VERMILION, markersize=3.2)
    axes.locator_params(nbins=5)


def _add_tags(page: Page, fits: list[GrowthFit]) -> None:
    groups = []
    for fit in fits:
        for years, crabs in sorted(positions(np.minimum(fit.years_out, _MOST_YEARS).tolist()).items()):
            out = f"{years}+ years" if fit.years_out[crabs].max() > years else counted(years, "year")
            groups.append((fit, crabs, f"{fit.series.title()}s out {out}, n = {len(crabs):,}"))
    height = 1.9 if len(groups) > 3 else 2.4
    caption = (
        "Tag returns: mean growth by size at release, with each bin at its midpoint. It includes crabs that did not "
        f"molt, and is 0 from the plus group. Points are observed, and the line is the model's mean. {BARS} n is the "
        "number of crabs, times the weight given to the tags."
    )
    with page.figure("tags", caption, len(groups), 3, height) as panels:
        for axes, (fit, crabs, title) in zip(np.ravel(panels), groups, strict=True):
            sizes = positions(fit.size_mm[crabs].tolist())
            means = (
                np.stack([values[..., crabs[of_size]].mean(axis=-1) for of_size in sizes.values()], axis=-1)
                for values in (fit.observed, fit.expected, fit.replicates)
            )
            draw_against_size(axes, np.array(list(sizes)), *means)
            axes.set_title(title)
        axes.figure.supxlabel(f"Carapace {page.size.measure} at release (mm)")
        axes.figure.supylabel("Mean growth (mm)")
    caption = (
        f"Tag returns by size at recapture. Points are observed, and the line is the model's mean. {BARS}"
    )
    with page.figure("tag_recaptures", caption, len(groups), 3, height) as panels:
        for axes, (fit, crabs, title) in zip(np.ravel(panels), groups, strict=True):
            seen, drawn = (
                (fit.size_mm + growth_mm)[..., crabs].round(6) for growth_mm in (fit.observed, fit.replicates)
            )
            sizes_mm = np.union1d(seen, drawn)
            counts = np.stack([(drawn == size).sum(axis=1) for size in sizes_mm], axis=1)
            draw_against_size(
                axes, sizes_mm, (seen[:, None] == sizes_mm).sum(axis=0), counts.mean(axis=0), counts
            )
            axes.set(title=title, ylim=(0, None))
        axes.figure.supxlabel(f"Carapace {page.size.measure} at recapture (mm)")
        axes.figure.supylabel("Crabs")


def _add_increments(page: Page, fits: list[GrowthFit]) -> None:
    caption = (
        f"Molt increments. Each point is one crab, and the line is the model's. {BARS} The residuals should scatter "
        "about 0 at every size, with 19 in 20 between the dotted lines."
    )
    with page.figure("increments", caption, 2 * len(fits), 2, 2.5) as panels:
        for fit, grown, missed in zip(fits, panels[::2], panels[1::2], strict=True):
            draw_against_size(grown, fit.size_mm, fit.observed, fit.expected, fit.replicates)
            grown.set(title=f"{fit.series.title()}s", ylabel="Increment (mm)", ylim=(0, None))
            missed.plot(fit.size_mm, fit.residuals.mean(axis=0), "o", markersize=2.6)
            for level in (-1.96, 0, 1.96):
                missed.axhline(level, color=style.GREY, linewidth=0.8, ls=":" if level else "-")
            missed.set(title=f"{fit.series.title()}s", ylabel="Residual (SDs)")
        grown.figure.supxlabel(f"Carapace {page.size.measure} before the molt (mm)")
