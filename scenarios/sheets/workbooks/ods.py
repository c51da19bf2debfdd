"""OpenDocument workbooks. calamine drops their percentages, errors, merged cells and what is hidden."""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile

from protocol.progress import report_progress
from scenarios.inputs.limits import MAX_COLUMNS, MAX_ROWS
from scenarios.sheets.rows import REPORT_ROWS, Cell, Row
from scenarios.sheets.workbooks.page import Cells, Page, check_size, in_percent, never_calculated

_TABLE, _OFFICE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{space}:1.0}}" for space in ("table", "office", "text", "style")
)
_BLANKS = (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break")


class Ods:
    """All sheets lie in one file, so all are read at once."""

    def __init__(self, archive: ZipFile, name: str) -> None:
        self.titles: dict[str, bool] = {}
        self._name, self._cells, self._pages = name, Cells(), dict[str, Page]()
        hidden_styles, page, number, column = set(), Page(), 1, 0
        with archive.open("content.xml") as content:
            for _, element in iterparse(content):
                if element.tag == f"{_TABLE}table-row":
                    number += self._add_rows(page, number, element)
                    element.clear()
                elif element.tag == f"{_TABLE}table-column":
                    first, column = column, column + _count(element, "columns-repeated")
                    page.hidden_columns.update(range(first, min(column, MAX_COLUMNS)) if _is_hidden(element) else ())
                elif element.tag == f"{_TABLE}table":
                    title = element.attrib[f"{_TABLE}name"]
                    self.titles[title] = element.get(f"{_TABLE}style-name") not in hidden_styles
                    self._pages[title] = page
                    page, number, column = Page(), 1, 0
                elif element.tag == f"{_STYLE}style" and any(own.get(f"{_TABLE}display") == "false" for own in element):
                    hidden_styles.add(element.get(f"{_STYLE}name"))

    def page(self, title: str) -> Page:
        return self._pages[title]

    def _add_rows(self, page: Page, number: int, row: Element) -> int:
        """How many rows the element stands for. Empty cells and rows are repeated to the very edge of the sheet."""
        cells, column, times = list[Cell](), 0, _count(row, "rows-repeated")
        for element in row:
            first, column = column, column + _count(element, "columns-repeated")
            if element.tag == f"{_TABLE}table-cell" and (cell := self._cell(element)) != "":
                check_size(self._name, number + times - 1, column)
                cells += [""] * (first - len(cells)) + [cell] * (column - first)
                down, across = _count(element, "rows-spanned"), _count(element, "columns-spanned")
                page.merged += [(number, first + 1, number + down - 1, first + across)] * (down * across > 1)
        if cells:
            page.rows += (Row(number + k, cells) for k in range(times))
            page.hidden_rows.update(range(number, number + times) if _is_hidden(row) else ())
        if not number % REPORT_ROWS and number < MAX_ROWS:
            report_progress(f"Reading {self._name}: row {number:,}")
        return times

    def _cell(self, element: Element) -> Cell:
        kind = element.get(f"{_OFFICE}value-type")
        if kind in ("float", "currency", "percentage"):
            number = self._cells[float(element.attrib[f"{_OFFICE}value"])]
            return in_percent(number) if kind == "percentage" else number
        if kind == "date":
            return element.attrib[f"{_OFFICE}date-value"].removesuffix("T00:00:00").replace("T", " ")
        if kind == "boolean":
            return str(element.get(f"{_OFFICE}boolean-value") == "true")
        # A comment lies deeper, and is no part of the cell's text.
        lines = ["".join(_texts(line)) for line in element.iterfind(f"{_TEXT}p")]
        if not kind and not lines and (formula := element.get(f"{_TABLE}formula")):
            return never_calculated(re.sub(r"^\w*:?=", "", formula))
        return self._cells["\n".join(lines) or element.get(f"{_OFFICE}string-value", "")]


def _texts(element: Element) -> Iterator[str]:
    yield " " if element.tag in _BLANKS else element.text or ""
    for inner in element:
        yield from _texts(inner)
        yield inner.tail or ""


def _count(element: Element, what: str) -> int:
    return max(1, int(element.get(f"{_TABLE}number-{what}", 1)))


def _is_hidden(element: Element) -> bool:
    return element.get(f"{_TABLE}visibility", "visible") != "visible"
