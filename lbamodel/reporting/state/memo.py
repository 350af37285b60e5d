"""The State's advice on one page in Word, for the managers who set the TAC."""

from collections.abc import Mapping
from typing import Any

import docx
from docx.document import Document
from docx.oxml.ns import qn
from docx.shared import Inches, Pt, RGBColor

from lbamodel.advice.alaska.summary import OF_THE_STATE, StateSummary
from lbamodel.reporting.entries import Entry, Line, Span, as_line, paragraph, plain, printable
from lbamodel.reporting.exhibits import CHAPTER, Table
from lbamodel.reporting.page import Page
from lbamodel.reporting.run import fit_id
from lbamodel.reporting.safe.word import elements
from lbamodel.reporting.style import shorten
from lbamodel.reporting.worded.state_advice import (
    MODEL_ALONE,
    closure_sentences,
    decision_sentence,
    estimates_table,
    outcomes_table,
    reason_sentence,
    tac_sentences,
    too_sure,
)
from lbamodel.support.number_format import counted

MEMO, FIGURE = "memo.docx", "state_recent"
_WIDTH = 9792  # in twips: Letter paper, less the margins
_MARGIN_INCHES = 0.85
_POINTS = {"Title": 15, "Normal": 10.5, elements.CAPTION: 9.5}


def write_memo(page: Page, summary: Mapping[str, Any]) -> None:
    """Once the page is written, since the memo has one of its figures."""
    strategy, figure = Entry(summary["state_strategy"], StateSummary), page.figures()[FIGURE]
    document = _blank_document()
    styles, end = elements.add_styles(document), document.element.body.sectPr

    def say(text: str | Line, style: str | None = None, **spacing: int) -> None:
        end.addprevious(elements.paragraph(elements.runs(as_line(text)), style, **spacing))  # type: ignore[arg-type]

    def show(table: Table) -> None:
        table = table.shown_in(CHAPTER)
        say(table.caption, styles[elements.CAPTION], before=120, after=40)
        end.addprevious(elements.grid(table, styles[elements.TABLE_TEXT], _WIDTH))
        if table.note:
            say(table.note, styles[elements.TABLE_TEXT], before=40)

    title = f"{shorten(page.title, 90)}: {summary['season']} season"
    document.core_properties.title = printable(title)
    say(title, document.styles["Title"].style_id)
    say("Memo to the fishery's managers, from the State's length-based analysis")
    if page.warning:
        say([Span(shorten(page.warning, 260), "caution")])
    say(paragraph([Span(plain(decision_sentence(strategy)), "bold")], reason_sentence(strategy)))
    say(paragraph(closure_sentences(strategy), too_sure(summary)))
    say(tac_sentences(strategy))
    show(estimates_table(strategy))
    show(outcomes_table(strategy))
    say(figure.caption, styles[elements.CAPTION], before=160, after=20)
    end.addprevious(
        elements.paragraph([elements.picture(document, figure.png, figure.alt_text, 1, (_WIDTH, 2600))])
    )
    say(_limits(summary), styles[elements.TABLE_TEXT])
    document.save(str(page.folder / MEMO))


def _limits(summary: Mapping[str, Any]) -> Line:
    origin, (source,) = summary["origin"], summary["origin"]["sources"]
    warnings = len(summary["input_warnings"]) + len(summary["advice_warnings"])
    if "checks" in summary:
        found, tests = len(summary["findings"]), counted(summary["checks"]["tests"], "test")
        checks = [f"The fit fails {found:,} of {tests} against its data." if found else ""]
    else:  # a page of `ofl` has only what the fit said of itself
        cautions = [caution for caution in source.get("cautions", []) if caution["about"] == "checks"]
        checks = [f"{caution['heading']}: see the fit's report." for caution in cautions]
    changed = ", with changes that the report lists" if origin["options"] or source.get("overrides") else ""
    return paragraph(
        OF_THE_STATE,
        "The TAC and the bycatch together must stay within the ABC.",
        MODEL_ALONE,
        *checks,
        f"The report has {counted(warnings, 'warning')}." if warnings else "",
        f"From the lbamodel fit with ID {fit_id(summary['provenance'])}{changed}.",
    )


def _blank_document() -> Document:
    document = docx.Document()
    for name, points in _POINTS.items():
        style = document.styles[name]
        for themed in style.element.xpath(".//w:rFonts | .//w:pBdr"):
            themed.getparent().remove(themed)
        style.font.name, style.font.size, style.font.color.rgb = (
            "Times New Roman",
            Pt(points),
            RGBColor(0, 0, 0),
        )
        style.font.bold = name != "Normal"
        style.paragraph_format.space_after, style.paragraph_format.line_spacing = Pt(5), 1.0
    section = document.sections[0]
    section.left_margin = section.right_margin = Inches(_MARGIN_INCHES)
    section.top_margin = section.bottom_margin = Inches(_MARGIN_INCHES)
    properties = document.core_properties
    properties.author = properties.comments = properties.last_modified_by = ""
    # Without this, Word opens the document in its compatibility mode.
    for setting in document.settings.element.iter(qn("w:compatSetting")):
        if setting.get(qn("w:name")) == "compatibilityMode":
            setting.set(qn("w:val"), "15")
    return document
