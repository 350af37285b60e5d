"""Each quantity that has process error, through the years."""

import numpy as np
import pandas as pd

from lbamodel.advice.current_stock import reference_years
from lbamodel.reporting import style
from lbamodel.reporting.labels import INTERVAL, statistics
from lbamodel.reporting.page import Page
from lbamodel.results.posterior import Posterior


def varied_quantities(posterior: Posterior) -> dict[str, np.ndarray]:
    """[draw, year] by parameter, with all that changes it. The last M is the one that the advice uses."""
    assessment, draws, stock = posterior.assessment, posterior.draws, posterior.state.stock
    sexes = {name: sex for sex in assessment.sexes for name in (f"m_{sex}", f"m_{sex}_log_ratio")}
    varied = {}
    for target in (name for it in assessment.variations if it.is_process_error for name in it.targets):
        if sex := sexes.get(target):
            coming = stock.natural_mortality[:, [crabs.sex for crabs in stock.classes].index(sex), 0]
            past = draws.natural_mortality[:, :, assessment.sexes.index(sex)]
            varied[f"m_{sex}"] = np.column_stack([past, coming])
        else:
            by_year = [draws.model.parameters.at(target, year) for year in assessment.years]
            varied[target] = draws.evaluate([draws.model.tape.trace(by_year)])[0]
    return varied


def add_process_error(page: Page, posterior: Posterior) -> None:
    if not (varied := varied_quantities(posterior)):
        return
    assessment, tier = posterior.assessment, posterior.advice.tier
    years, titles = assessment.years, {f"m_{sex}": f"M of {sex}s (per year)" for sex in assessment.sexes}
    page.section("Process error")
    caption = (
        f"Each quantity that has process error, with any blocks or extra mortality. {style.BAND_KEY} The point and "
        f"its 95% interval are for {assessment.season}: a forecast, unless the last survey bears on it."
    )
    caption += " The dashed line is the reference M, which leaves out extra mortality." * ("m_male" in varied)
    with page.figure("process_error", caption, len(varied), 2, 2.6) as panels:
        for axes, (name, values) in zip(np.ravel(panels), varied.items(), strict=True):
            style.band(axes, years[:-1], values[:, :-1])
            low, median, high = np.quantile(values[:, -1], [0.025, 0.5, 0.975])
            axes.errorbar(
                years[-1], median, [[median - low], [high - median]], fmt="o", color=style.VERMILION
            )
            if name == "m_male":
                span, m = (
                    reference_years(assessment, tier),
                    np.median(posterior.state.reference_mortality(tier)),
                )
                axes.plot([span[0], span[-1]], [m, m], color=style.BLACK, ls="--", linewidth=1)
            if name in titles:
                axes.set_ylim(0, None)
            axes.set_title(style.shorten(titles.get(name, name), 40))
            style.year_axis(axes, ticks=6)
    table = pd.concat(
        pd.DataFrame({"parameter": name, "year": years, **statistics(values)})
        for name, values in varied.items()
    )
    headings = {"parameter": "Parameter", "year": "Year", **INTERVAL}
    page.table("process_error", table, "The same quantities, year by year.", headings, folded=True)
