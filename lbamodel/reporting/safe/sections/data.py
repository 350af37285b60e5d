"""The data as the inputs give them, and the model that is fitted to them."""

import math
from collections.abc import Iterator

from lbamodel.assessment.readers.tables import LAYOUTS
from lbamodel.reporting.safe.citing import Entry, Line, joined, words
from lbamodel.reporting.safe.content import INTERVAL, Table, not_applicable, placeholder, table
from lbamodel.reporting.safe.materials import Materials
from lbamodel.studies.bridge.changes import last_year

_MOST_COLUMNS = 6


def _by_year(m: Materials, name: str, caption: str, last: int) -> Iterator[Table]:
    """A column for each series, and for its CV if it is a survey. Many series take several tables."""
    series: dict[tuple[str, ...], dict[int, Entry]] = {}
    named_by = sorted(LAYOUTS[name].key_in(m.assessment.tables[name])[1:], key=lambda it: it == "sex")
    for row in m.main.table(f"inputs/{name}"):
        if row["value"] and row["year"].value <= last:
            key = tuple(str(row[column].value) for column in (*named_by, "unit") if row[column])
            series.setdefault(key, {})[row["year"].value] = row
    if not series:
        raise not_applicable(f"the inputs have no {name}")
    room = _MOST_COLUMNS // (2 if name == "survey" else 1)
    keys = sorted(series, key=lambda key: ("retained" not in key, -len(series[key]), key))
    size = math.ceil(len(keys) / math.ceil(len(keys) / room))
    for start in range(0, len(keys), size):
        own = [series[key] for key in keys[start : start + size]]
        years = {year: row for rows in own for year, row in rows.items()}
        headings, columns = [words("Year")], [[[years[year]["year"].cite("d")] for year in sorted(years)]]
        for rows in own:
            first = next(iter(rows.values()))
            parts = [str(first[it].value) for it in named_by if first[it].value not in (None, "all", "both")]
            series_name = m.named(first[named_by[0]], " ".join(parts))
            shown = {"value": (first.say("{it} ({unit})", it=series_name), "")}
            if name == "survey" and any(row["cv"] for row in rows.values()):
                shown["cv"] = (words("CV"), ".2f")
            for column, (heading, form) in shown.items():
                headings.append(heading)
                columns.append([[rows[it][column].cite(form)] if it in rows else [] for it in sorted(years)])
        title = caption if start == 0 else caption.replace(",", " (continued),", 1)
        yield Table(words(title), headings, [list(row) for row in zip(*columns, strict=True)])


@placeholder
def survey_table(m: Materials) -> Iterator[Table]:
    yield from _by_year(m, "survey", "Survey estimates, as in the inputs.", last_year(m.assessment))


@placeholder
def catch_table(m: Materials) -> Iterator[Table]:
    caption = "Catches, as in the inputs. A year is the first of its season."
    yield from _by_year(m, "catch", caption, last_year(m.assessment) - 1)


@placeholder
def data_table(m: Materials) -> Iterator[Table]:
    yield table(
        "The data that are used.",
        m.own.at("model.series"),
        {
            "Data": lambda row: m.worded(row["data"]),
            "Series": lambda row: m.named(row["series"]) if row["series"] else [],
            "Years": "years",
        },
    )


@placeholder
def data_text(m: Materials) -> Iterator[Line]:
    yield m.own.say(
        "The assessment covers {model.years}{see:table.data figure.data}. Its survey estimates and catches are "
        "tabulated as they were given{see:table.survey table.catch}."
    )


@placeholder
def input_warnings_text(m: Materials) -> Iterator[Line]:
    if count := len(m.fit["input_warnings"].value or []):
        what = f"a review of {'the value' if count == 1 else 'the values'} that the input checks doubt"
        yield m.gap(what, "Run `lbamodel check FIT/inputs`, and correct or mark each one in your assessment.")


@placeholder
def model_text(m: Materials) -> Iterator[Line]:
    model, provenance = m.own["model"], m.fit["provenance"].under()
    if not m.has_model:
        smoother = " MMB is from the {smoother} survey{see:figure.survey_smoothers}." * bool(
            m.fit["smoother"]
        )
        yield m.fit.under().say(f"No population model is fitted. The advice rests on: {{basis}}.{smoother}")
        return
    yield model.say(
        "The model is a size-structured population model, fitted with lbamodel {it.versions.lbamodel}. It follows "
        "{sexes} through {years}, in {size_bins} size bins from {smallest_mm:g} mm. Its catch comes from: "
        "{fleets}. It has {estimated_parameters:,} estimated parameters, each with a prior{see:table.parameters}.",
        it=provenance,
        sexes=joined([it.say("{}s") for it in model["sexes"]], " and "),
        fleets=joined([m.named(it) for it in model["fleets"]]),
    )
    method = (
        "approximated by a normal distribution at its mode"
        if m.fit["approximate"].value
        else "sampled by NUTS"
    )
    added = " The model was extended in PyMC, with {model_additions}." * bool(provenance["model_additions"])
    yield provenance.say(
        f"The posterior was {method}. Estimates are posterior medians, and intervals hold the central 95% of the "
        f"draws.{added}"
    )


@placeholder
def parameters_table(m: Materials) -> Iterator[Table]:
    m.need_model()
    if not (rows := m.main.table("tables/parameters").where(group="parameter")):
        raise m.lacking("the table of parameters")
    yield table(
        "Parameters and their priors. Yearly and by-size effects are in the fit's own tables.",
        rows,
        {
            "Parameter": "parameter",
            "Prior": "prior",
            **INTERVAL,
            "R-hat": "rhat:.3f",
            "Bulk ESS": "ess_bulk:,.0f",
        },
    )
