"""Several models drawn over one another, for the page of a comparison and for the chapter."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from lbamodel.reporting import style
from lbamodel.reporting.labels import scaled_unit
from lbamodel.reporting.page import Page
from lbamodel.studies.scenarios.overlays import RECENT_YEARS, Overlays

SERIES = {
    "mmb_t": "MMB at mating (t)",
    "mature_males_million": "Mature males (million)",
    "legal_males_million": "Legal males (million)",
    "mature_females_million": "Mature females (million)",
    "esb_million_lb": "ESB (million lb)",
    "recruits_million": "Male recruits (million)",
    "directed_f": "Directed F (per year)",
    "natural_mortality": "M of mature males (per year)",
}
_RECENT = "the last fifteen years"  # RECENT_YEARS
_COLOURS = (
    style.BLUE,
    style.VERMILION,
    style.GREEN,
    style.ORANGE,
    style.PURPLE,
    style.SKY,
    "#8C564B",
    "#5E3C99",
)
_DASHES = ("--", "-.", ":", (0, (6, 1.5)), (0, (2, 2)))
_OBSERVED = "#8A8A8A"
_LONGEST_GAP = 2  # in years: a line is not drawn across a longer one
_MOST_ROWS = 4  # of panels, so that a figure fits on a page with its caption
_OTHER_DATA = "A model whose observations differ from the grey ones has its own as open circles."
_NOT_FITTED = "Crosses mark the predictions of a model that does not fit that series."


class Drawn(NamedTuple):
    name: str
    overlays: Overlays


class _Track(NamedTuple):
    """One model's rows in one panel."""

    name: str
    look: dict[str, Any]
    rows: pd.DataFrame


class _Panel(NamedTuple):
    draw: Callable[[Axes], None]
    remarks: Sequence[str] = ()  # sentences that the caption needs because of it


def _look(position: int) -> dict[str, Any]:
    """A model looks the same in every figure. The dashes keep one line from hiding another, and survive printing."""
    if position == 0:
        return {"color": style.BLACK, "linewidth": 1.8}
    colour, dashes = (looks[(position - 1) % len(looks)] for looks in (_COLOURS, _DASHES))
    return {"color": colour, "linewidth": 1.3, "linestyle": dashes}


def _tracks(models: Sequence[Drawn], table: str, keys: list[str]) -> dict[tuple[str, ...], list[_Track]]:
    """By the values of `keys`, the tracks of the models that have such rows."""
    found: dict[tuple[str, ...], list[_Track]] = {}
    for position, model in enumerate(models):
        if rows := model.overlays.get(table):
            for key, of_key in pd.DataFrame(rows).groupby(keys, sort=False):
                track = _Track(style.legend_label(model.name), _look(position), of_key)
                found.setdefault(tuple(map(str, key)), []).append(track)
    return found


def _figures(
    page: Page,
    name: str,
    caption: str,
    models: Sequence[Drawn],
    panels: Sequence[_Panel],
    columns: int,
    axis_labels: tuple[str, str],
) -> None:
    """As many figures as the panels need, each with the key to the models above it."""
    if not panels:
        return
    labels = [style.legend_label(model.name) for model in models]
    key_columns = min(len(labels), max(95 // (max(map(len, labels)) + 9), 1))
    figure_count = math.ceil(len(panels) / (_MOST_ROWS * columns))
    in_each = columns * math.ceil(len(panels) / columns / figure_count)
    for start in range(0, len(panels), in_each):
        shown = panels[start : start + in_each]
        rows = math.ceil(len(shown) / columns)
        height = (2.7 if rows == 1 else 1.85) + (0.3 + 0.18 * math.ceil(len(labels) / key_columns)) / rows
        remarks = dict.fromkeys(remark for panel in shown for remark in panel.remarks)
        text = " ".join([caption, *remarks, *(["Continued."] if start else [])])
        with page.figure(name, text, len(shown), columns, height) as grid:
            for axes, panel in zip(np.ravel(grid), shown, strict=True):
                panel.draw(axes)
            handles = [Line2D([], [], **_look(position)) for position in range(len(models))]
            axes.figure.legend(
                handles, labels, loc="outside upper center", ncols=key_columns, handlelength=2.8
            )
            axes.figure.supxlabel(axis_labels[0])
            if axis_labels[1]:
                axes.figure.supylabel(axis_labels[1])


def _recent_start(tracks: Sequence[_Track]) -> int | None:
    """The first of the last years, if there are earlier ones."""
    years = pd.concat(track.rows["year"] for track in tracks)
    start = int(years.max()) + 1 - RECENT_YEARS
    return start if years.min() < start else None


def _since(tracks: Sequence[_Track], start: int) -> list[_Track]:
    recent = [track._replace(rows=track.rows[track.rows["year"] >= start]) for track in tracks]
    return [track for track in recent if len(track.rows)]


def _finish_years(axes: Axes, title: str, ticks: int = 6) -> None:
    axes.set_title(title)
    axes.yaxis.set_major_formatter(style.THOUSANDS)
    axes.locator_params(axis="y", nbins=5)
    style.year_axis(axes, "", ticks)


def draw_series(page: Page, models: Sequence[Drawn], quantity: str) -> None:
    def draw(tracks: list[_Track], title: str, axes: Axes) -> None:
        for track in tracks:
            rows = track.rows
            if track.look == _look(0) and "q025" in rows:
                axes.fill_between(
                    rows["year"], rows["q025"], rows["q975"], color=style.BLACK, alpha=0.1, lw=0
                )
            axes.plot(
                rows["year"], rows["median"], label=track.name, marker="o", markevery=[-1], **track.look
            )
        axes.set_ylim(0, 1.03 * axes.get_ylim()[1])
        _finish_years(axes, title)

    if not (tracks := _tracks(models, "series", ["quantity"]).get((quantity,))):
        return
    caption = f"{SERIES[quantity]}: each model's median"
    caption += ", with the first model's 95% interval." if "q025" in tracks[0].rows else "."
    panels = [_Panel(partial(draw, tracks, ""))]
    if start := _recent_start(tracks):
        spans = {"All years": tracks, _RECENT.capitalize(): _since(tracks, start)}
        panels = [_Panel(partial(draw, of_span, title)) for title, of_span in spans.items()]
    _figures(page, quantity, caption, models, panels, 2, ("Year", SERIES[quantity]))


def _has_other_data(track: _Track, first: _Track, place: str) -> np.ndarray:
    """For each of its rows, whether the first track lacks that observation."""
    known = dict(zip(first.rows[place], first.rows["observed"], strict=True))
    theirs = np.array([known.get(at, np.nan) for at in track.rows[place]])
    return ~np.isclose(track.rows["observed"], theirs, rtol=1e-4, atol=1e-6)


def _remarks(tracks: Sequence[_Track], place: str) -> list[str]:
    remarks = []
    if any(_has_other_data(track, tracks[0], place).any() for track in tracks):
        remarks.append(_OTHER_DATA)
    if not all(track.rows["is_fitted"].all() for track in tracks):
        remarks.append(_NOT_FITTED)
    return remarks


def _draw_fits(axes: Axes, tracks: Sequence[_Track], place: str, scale: float = 1.0) -> None:
    """Each model's line, and any observations that the first track does not share."""
    for track in tracks:
        rows, other = track.rows, track.rows[_has_other_data(track, tracks[0], place)]
        at, expected, marker = rows[place].to_numpy(float), rows["expected"].to_numpy() / scale, ""
        gaps = 1 + np.flatnonzero(np.diff(at) > (_LONGEST_GAP if place == "year" else np.inf))
        if not rows["is_fitted"].all():
            marker = "x"
        elif len(gaps) or len(rows) == 1:  # a year that stands alone has no line
            marker = "_"
        line = (np.insert(values, gaps, np.nan) for values in (at, expected))
        axes.plot(*line, label=track.name, marker=marker, ms=4, **track.look)
        if len(other):
            look = {
                "color": track.look["color"],
                "mfc": "none",
                "mew": 0.7,
                "label": f"Observed in {track.name}",
            }
            axes.plot(other[place], other["observed"] / scale, "o", **look)


def draw_survey_fits(page: Page, models: Sequence[Drawn]) -> None:
    def draw(tracks: list[_Track], title: str, scale: float, unit: str, axes: Axes) -> None:
        first = tracks[0].rows
        observed, factor = first["observed"] / scale, np.exp(1.96 * np.sqrt(np.log1p(first["cv"] ** 2)))
        bars = [observed - observed / factor, observed * factor - observed]
        axes.errorbar(
            first["year"], observed, bars, fmt="o", color=_OBSERVED, lw=0.6, ms=3, zorder=1, label="Observed"
        )
        _draw_fits(axes, tracks, "year", scale)
        # One vague estimate must not flatten the rest, so its bar may be cut off.
        highest = max(track.rows[["observed", "expected"]].max().max() for track in tracks) / scale
        axes.set(ylabel=unit, ylim=(0, min(axes.get_ylim()[1], 1.4 * highest)))
        _finish_years(axes, style.wrapped(title, 48))

    pairs: list[_Panel] = []
    singles: list[_Panel] = []
    for (_, unit), tracks in _tracks(models, "survey_fits", ["series", "unit"]).items():
        title, scaled = (
            str(tracks[0].rows["label"].iloc[0]),
            scaled_unit(unit, tracks[0].rows["observed"].max()),
        )
        spans = {title: tracks}
        if start := _recent_start(tracks):
            spans[f"{title}: from {start}"] = _since(tracks, start)
        panels = [
            _Panel(partial(draw, of, text, *scaled), _remarks(of, "year")) for text, of in spans.items()
        ]
        (pairs if start else singles).extend(panels)
    caption = (
        "Fits to the surveys and other indices. Lines are the models' medians. Points are observations, each with "
        "the 95% interval of its stated CV."
    )
    if pairs:
        caption += f" Beside each long series are {_RECENT} of it."
    _figures(page, "survey_fits", caption, models, pairs + singles, 2, ("Year", ""))


def draw_selectivity(page: Page, models: Sequence[Drawn]) -> None:
    def draw(tracks: list[_Track], title: str, axes: Axes) -> None:
        for track in tracks:
            for year, rows in track.rows.groupby("from_year"):
                faint: dict[str, Any] = (
                    {} if year == track.rows["from_year"].max() else {"alpha": 0.4, "linewidth": 0.7}
                )
                faint["marker"] = "" if rows["is_fitted"].all() else "x"
                axes.plot(
                    rows["size_mm"], rows["median"], label=f"{track.name}, from {year}", **track.look | faint
                )
        axes.set(title=style.wrapped(title, 32), ylim=(0, 1.03 * axes.get_ylim()[1]))
        axes.locator_params(nbins=5)

    by_use, panels = _tracks(models, "selectivity", ["source", "role", "sex"]), []
    for (source, role, sex), tracks in by_use.items():
        males, females = (by_use.get((source, role, each), []) for each in ("male", "female"))
        is_shared = bool(females) and _curve_names(females).items() <= _curve_names(males).items()
        if sex == "female" and is_shared:
            continue
        title = f"{tracks[0].rows['label'].iloc[0]}, {'both sexes' if is_shared else f'{sex}s'}"
        changes = any(track.rows["from_year"].nunique() > 1 for track in tracks)
        remarks = (
            ["Where a curve changes, the latest is drawn in full and earlier ones faintly."]
            if changes
            else []
        )
        if not all(track.rows["is_fitted"].all() for track in tracks):
            remarks.append("Crosses mark the curve of a survey that the model does not fit.")
        panels.append(_Panel(partial(draw, tracks, title), remarks))
    caption = "Each model's median selectivity and retention, before catchability and handling mortality."
    _figures(page, "selectivity", caption, models, panels, 3, (page.size.axis, "Share of crabs"))


def _curve_names(tracks: Sequence[_Track]) -> dict[str, str]:
    return {track.name: track.rows["curve"].iloc[0] for track in tracks}


def draw_size_fits(page: Page, models: Sequence[Drawn]) -> None:
    def draw_shares(tracks: list[_Track], axes: Axes) -> None:
        first = tracks[0].rows
        axes.bar(
            first["size_mm"], first["observed"], 0.92 * first["width_mm"], color="#D5D5D5", label="Observed"
        )
        _draw_fits(axes, tracks, "size_mm")
        axes.set(title=style.wrapped(str(first["label"].iloc[0]), 32), ylim=(0, None))
        axes.locator_params(nbins=4)

    def draw_means(tracks: list[_Track], axes: Axes) -> None:
        first = tracks[0].rows
        axes.plot(first["year"], first["observed"], "o", color=_OBSERVED, ms=2.6, label="Observed")
        _draw_fits(axes, tracks, "year")
        _finish_years(axes, style.wrapped(str(first["label"].iloc[0]), 32), ticks=4)

    summed = _tracks(models, "size_fits", ["series", "crabs", "years"])
    means = _tracks(models, "mean_sizes", ["series", "crabs"])
    spans = {"all": ("size_fits", "all years"), "recent": ("recent_size_fits", f"{_RECENT} of each model")}
    for span, (name, years) in spans.items():
        panels = []
        for (*key, its_span), tracks in summed.items():
            if its_span == span and (span == "all" or _differs(tracks, summed[(*key, "all")])):
                per_mm = [track._replace(rows=_per_mm(track.rows)) for track in tracks]
                panels.append(_Panel(partial(draw_shares, per_mm), _remarks(per_mm, "size_mm")))
        caption = (
            f"Fits to the size compositions, summed over {years} in proportion to their sample sizes. Bars are "
            "observed, and lines are the models' means. The area under each is one, and its last bin is a plus group."
        )
        _figures(page, name, caption, models, panels, 3, (page.size.axis, "Share of crabs per mm"))
    panels = [_Panel(partial(draw_means, tracks), _remarks(tracks, "year")) for tracks in means.values()]
    caption = (
        f"Fits to each year's mean {page.size.measure}. Points are observed, and lines are the models' means."
    )
    _figures(page, "mean_sizes", caption, models, panels, 3, ("Year", f"Mean {page.size.axis.lower()}"))


def _differs(recent: Sequence[_Track], whole: Sequence[_Track]) -> bool:
    """A series with no earlier years would only be drawn twice."""
    return recent[0].rows["observed"].tolist() != whole[0].rows["observed"].tolist()


def _per_mm(rows: pd.DataFrame) -> pd.DataFrame:
    """So that models with different bins can share a panel."""
    width_mm = rows["upper_mm"] - rows["lower_mm"]
    return rows.assign(
        size_mm=rows["lower_mm"] + width_mm / 2,
        width_mm=width_mm,
        observed=rows["observed"] / width_mm,
        expected=rows["expected"] / width_mm,
    )
