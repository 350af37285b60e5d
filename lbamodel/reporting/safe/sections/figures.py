"""The figures. Most are those of the folders' own reports, and the overlays of several fits are drawn here."""

import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lbamodel.reporting import style
from lbamodel.reporting.entries import Caution
from lbamodel.reporting.exhibits import Figure
from lbamodel.reporting.page import Page
from lbamodel.reporting.safe.content import PLACEHOLDERS, not_applicable, placeholder
from lbamodel.reporting.safe.folders import EARLIER, FIT, Folder
from lbamodel.reporting.safe.materials import Materials
from lbamodel.reporting.safe.sections import reviews
from lbamodel.reporting.studies.page import line_style
from lbamodel.studies.bridge.steps import completed_mmb

_RECENT_YEARS = 15

# By placeholder: the command whose folder holds the figure, and the title of each file in its figures/.
_SAVED: dict[str, tuple[str, dict[str, str]]] = {
    "data": (FIT, {"data": "The data that are fitted"}),
    "catch": (FIT, {"catch_and_limits": "Dead catch and past limits", "catch": "Dead catch"}),
    "mmb": (FIT, {"mmb": "Mature male biomass at mating"}),
    "next_mmb": (FIT, {"next_mmb": "The distribution of MMB at the next mating"}),
    "recruitment": (FIT, {"recruitment": "Recruits"}),
    "abundance": (FIT, {"abundance": "Abundance"}),
    "mortality": (
        FIT,
        {"mortality": "Fishing and natural mortality", "mortality_by_size": "Natural mortality by size"},
    ),
    "process_error": (FIT, {"process_error": "Quantities with process error"}),
    "selectivity": (
        FIT,
        {
            "selectivity": "Selectivity and retention",
            "implied_selectivity": "Selectivity implied by the known removals",
        },
    ),
    "molting": (FIT, {"molting": "The chance of molting", "maturing": "The chance of maturing"}),
    "growth": (
        FIT,
        {"growth": "Growth", "tags": "Fits to tag returns", "increments": "Fits to molt increments"},
    ),
    "survey_fits": (FIT, {"surveys": "Fits to the surveys"}),
    "survey_residuals": (FIT, {"survey_residuals": "Residuals of the surveys"}),
    "catch_fits": (FIT, {"catches": "Fits to the catches"}),
    "mean_size": (FIT, {"mean_length": "Fits to mean size"}),
    "summed_size_fits": (FIT, {"summed_lengths": "Fits to the size compositions, summed over years"}),
    "size_fits": (
        FIT,
        {"lengths_*": "Fits to the size compositions", "numbers_fit_*": "Fits to the survey numbers by size"},
    ),
    "size_residuals": (
        FIT,
        {
            "residuals_*": "Residuals of the size compositions",
            "numbers_residuals_*": "Residuals of the survey numbers by size",
        },
    ),
    "maturity_fits": (FIT, {"maturity_*": "Fits to the maturity data"}),
    "control_rule": (FIT, {"control_rule": "Directed F against MMB, with the control rule"}),
    "stock_and_recruits": (FIT, {"stock_and_recruits": "Recruits against MMB"}),
    "ofl": (
        FIT,
        {"ofl": "The posterior distribution of the OFL", "large_males": "The males that the OFL takes"},
    ),
    "record": (FIT, {"record": "The chance that a catch is above the OFL"}),
    "past_errors": ("history", {"errors": "Errors of past assessments"}),
    "survey_smoothers": (FIT, {"survey_smoothers": "The survey's mature male biomass, and its smoothers"}),
    "priors": (FIT, {"priors": "Priors and posteriors"}),
    "mcmc": (
        FIT,
        {
            "traces": "Traces and autocorrelations",
            "ranks": "Rank plots of the chains",
            "energy": "The sampler's energy",
        },
    ),
    "retrospective": (
        "retro",
        {
            "retro_mmb": "Retrospective of MMB",
            "retro_recruitment": "Retrospective of recruitment",
            "retro_ofl": "Retrospective of the OFL",
        },
    ),
    "hindcast": ("retro", {"hindcast": "Hindcast"}),
    "jitter": ("profile", {"jitter": "Jitter"}),
    "profiles": ("profile", {"profile": "Profile", "profile_sources": "Profile by source"}),
    "calibration": (
        "calibrate",
        {
            "combined_ofl": "Combined OFL",
            "revisions": "Revisions in the calibration",
            "history": "History of the calibration",
        },
    ),
    "rebuilding": ("project", {"rebuilding": "Rebuilding"}),
    "self_test": ("selftest", {"estimates": "Self-test"}),
    "per_recruit": ("spr", {"per_recruit": "Per-recruit analysis"}),
    "rules": ("evaluate", {"yield_against_risk": "Simulated control rules"}),
}
# The arguments with which a study draws a figure, where they are not just the fit's inputs.
_ARGUMENTS = {
    "jitter": "{inputs} --jitter 20",
    "profiles": "{inputs} --parameter M",
    **dict.fromkeys(("past_errors", "rebuilding", "per_recruit", "rules"), "{fit}"),
}


def _saved(name: str, m: Materials) -> Iterator[Figure]:
    role, titles = _SAVED[name]
    what = f"the figure of {name.replace('_', ' ')}"
    folders = [m.main]
    if role != FIT:
        part = {"jitter": "jitter", "profiles": "profile"}.get(name)
        folders = m.study(role, what, f"{role} {_ARGUMENTS.get(name, '{inputs}')}", part)
    found = [
        figure
        for folder in folders
        for file, title in titles.items()
        for figure in folder.figures(file, title)
    ]
    if not found:
        brief = m.fit["approximate"].value or not (m.main.path / "report.html").exists()
        raise (
            m.lacking(what) if role == FIT and brief else not_applicable("this assessment has no such figure")
        )
    yield from found


for _name in _SAVED:
    PLACEHOLDERS[f"figure.{_name}"] = partial(_saved, _name)


@placeholder("figure.projections")
def projections_figure(m: Materials) -> Iterator[Figure]:
    folder = m.main if m.fit["projection"] and not m.folders("project") else None
    folder = folder or m.study("project", "the projections", "project {fit}")[0]
    titles = {
        "fs": "MMB and catch at each F",
        "mmb": "MMB",
        "retained": "retained catch",
        "chances": "chances",
    }
    for file, title in titles.items():
        yield from folder.figures(f"projection_{file}", f"Projected {title}")


class _Series(NamedTuple):
    name: str
    years: Sequence[int]
    mmb_t: Sequence[float | None]
    cautions: tuple[Caution, ...] = ()


def _of_fit(name: str, folder: Folder) -> _Series:
    assert folder.fit
    return _Series(name, *completed_mmb(folder.fit), folder.cautions)


def _overlay(caption: str, series: list[_Series]) -> Figure:
    """The first is this fit's. Where the years are many, a second panel has the latest."""
    known = [one for one in series if any(value is not None for value in one.mmb_t)]
    if len(known) < 2 or known[0] is not series[0]:
        raise not_applicable("there are no two series of MMB to compare")
    series = known
    cautions = tuple(dict.fromkeys(caution for one in series for caution in one.cautions))
    last = max(max(one.years) for one in series)
    starts = [min(min(one.years) for one in series)]
    if last - starts[0] > 1.5 * _RECENT_YEARS:
        starts.append(last + 1 - _RECENT_YEARS)
    with tempfile.TemporaryDirectory() as folder:
        page = Page(Path(folder), "", warning=" ".join(caution.message for caution in cautions) or None)
        with page.figure("overlay", caption, len(starts), 2, 3.0 + 0.17 * (len(series) // 3)) as panels:
            for axes, start in zip(np.ravel(panels), starts, strict=True):
                for i, one in enumerate(series):
                    years, mmb_t = np.array(one.years), np.array(one.mmb_t, dtype=float)
                    look = line_style(i - 1 + (i > 6)) if i else {"color": style.BLACK, "linewidth": 2.2}
                    label, shown = style.legend_label(one.name), years >= start
                    axes.plot(
                        years[shown],
                        mmb_t[shown],
                        label=label,
                        marker="o",
                        markevery=[-1] if shown.any() else [],
                        **look,
                    )
                title = "All years" if start == starts[0] else "The latest years"
                axes.set(ylim=(0, None), title=title if len(starts) > 1 else "")
                axes.yaxis.set_major_formatter(style.THOUSANDS)
                style.year_axis(axes, ticks=6)
            np.ravel(panels)[0].set_ylabel("MMB at mating (t)")
            style.legend_below(axes, columns=3)
        return replace(page.figures()["overlay"], cautions=cautions)


@placeholder("figure.bridge")
def bridge_figure(m: Materials) -> Iterator[Figure]:
    m.bridge()
    series = [
        _Series(step["step"].value, step["years"].value, step["mmb_at_mating_t"].value, step.cautions)
        for step in reversed(m.steps())
    ]
    yield _overlay(
        "Median MMB at mating at each step of the bridge. Each line ends at its last completed mating.",
        series,
    )


@placeholder("figure.past_assessments")
def past_assessments_figure(m: Materials) -> Iterator[Figure]:
    reviews.need_past_assessments(m)
    series = [_of_fit("This fit", m.main)]
    series += [_of_fit(f"Fit for {earlier.content['season']}", earlier) for earlier in m.folders(EARLIER)]
    series += [
        _Series(str(name), rows["year"].tolist(), rows["mmb_t"].tolist())
        for name, rows in reviews.listed_mmb(m).groupby("assessment")
    ]
    yield _overlay(
        "MMB at mating in this fit and in other assessments. Fits are shown by their medians.", series
    )
