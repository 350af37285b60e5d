"""One of the report's figures, as a Matplotlib Figure, with nothing written to disk."""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import matplotlib.style
import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from lbamodel.assessment.labels import Labels
from lbamodel.diagnostics.checks import add_checks
from lbamodel.reporting import style
from lbamodel.reporting.advice.headline import add_ofl
from lbamodel.reporting.drawing import WIDTH_INCHES, finish_figure
from lbamodel.reporting.fit import history, lengths, survey_numbers
from lbamodel.reporting.fit.biology import add_biology
from lbamodel.reporting.fit.report import add_fits
from lbamodel.reporting.fit.survey_only import add_survey_sections
from lbamodel.reporting.page import Page
from lbamodel.results.posterior import Posterior
from lbamodel.results.survey_only import SurveyPosterior
from lbamodel.support.problems import InputError, Problem, suggest

# The part of the report that draws each figure.
_DRAWN_BY: dict[str, Callable[[Page, Posterior], None]] = {
    "ofl": lambda page, fit: (
        add_ofl(page, fit.summary, fit.advice.quantities, fit.advice.by_record)
        if fit.summary["abc"]
        else None
    ),
    "mmb": history.add_mmb,
    **dict.fromkeys(("abundance", "recruitment", "mortality", "control_rule"), history.add_history),
    **dict.fromkeys(("selectivity", "growth"), add_biology),
    **dict.fromkeys(("surveys", "catches"), lambda page, fit: add_fits(page, add_checks(fit), full=True)),
}


class _NotebookFigure(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows other figures only once pyplot has been used."""
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


class _Drawn(Exception):
    """Carries the figure out, so that the rest of its section is not drawn."""


class _OneFigure(Page):
    wanted = ""

    def csv(self, name: str, table: pd.DataFrame) -> str:
        return ""

    @contextmanager
    def canvas(self, name: str, caption: str, height: float) -> Iterator[Figure]:
        with matplotlib.style.context(["default", style.SETTINGS]):
            figure = _NotebookFigure((WIDTH_INCHES, height), dpi=110)
            yield figure
            if name == self.wanted:
                FigureCanvasAgg(figure)
                finish_figure(figure, self.warning)
                figure.draw_without_rendering()  # ticks take their style when they are first drawn
                raise _Drawn(figure)


def _drawn(fit: Posterior | SurveyPosterior, name: str, draw: Callable[[Page], None]) -> Figure:
    labels = Labels.of(fit.assessment.settings) if isinstance(fit, Posterior) else None
    page = _OneFigure(Path(), "", warning=fit.warning, label=labels)
    page.wanted = name
    try:
        draw(page)
    except _Drawn as drawn:
        return drawn.args[0]
    remedy = "Its tier or its data give it none; the report has every figure that there is."
    raise InputError(Problem("fit", None, f'has no figure "{name}"', remedy))


def plot(fit: Posterior | SurveyPosterior, name: str) -> Figure:
    """By its name in the fit's figures folder."""
    if isinstance(fit, SurveyPosterior):
        return _drawn(fit, name, lambda page: add_survey_sections(page, fit))
    return _drawn(fit, name, lambda page: _DRAWN_BY[name](page, fit))


def plot_lengths(fit: Posterior, series: str, residuals: bool) -> Figure:
    checks = add_checks(fit)
    fits = {length_fit.series: length_fit for length_fit in checks.lengths}
    numbers = {numbers_fit.series: numbers_fit for numbers_fit in checks.numbers}
    if series in numbers and series not in fits:
        draw = survey_numbers.add_numbers_residuals if residuals else survey_numbers.add_numbers_fit
        name = f"numbers_{'residuals' if residuals else 'fit'}_{series}"
        return _drawn(fit, name, lambda page: draw(page, numbers[series]))
    if series not in fits:
        remedy = suggest(series, [*fits, *numbers])
        raise InputError(Problem("series", None, f'"{series}" is no series of lengths', remedy))
    stem, add = ("residuals", lengths.add_bubbles) if residuals else ("lengths", lengths.add_length_fit)
    return _drawn(fit, f"{stem}_{series}", lambda page: add(page, fits[series], checks.draws.lengths))
