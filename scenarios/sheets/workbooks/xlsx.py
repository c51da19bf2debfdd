"""xlsx workbooks, strict ones too.

calamine reads the values. It drops errors, formulas, formats and what is hidden, so the sheet's XML is searched for
those. Parsing all of it would take several times as long as the rest.
"""

import html
import io
import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from functools import reduce
from itertools import pairwise
from xml.etree.ElementTree import fromstring
from zipfile import ZipFile

from python_calamine import CalamineWorkbook

from protocol.progress import in_background
from scenarios.inputs.limits import MAX_COLUMNS
from scenarios.sheets.rows import Cell, tidy
from scenarios.sheets.workbooks.page import Cells, Page, check_size, in_percent, is_percent_format, never_calculated

# The two formats of percentages that a workbook need not spell out.
_BUILT_IN_PERCENT = ("9", "10")
_ATTRIBUTE = re.compile(rb"""([\w:]+)\s*=\s*["']([^"']*)""")
_PLACE = re.compile(rb"([A-Z]{1,3})\$?([0-9]+)")
_YES = (b"1", b"true")


@dataclass
class _Special:
    """Cells that are not as calamine gives them, by row from 1 and column from 0. `zeros` are formulas saved as 0."""

    cells: dict[int, dict[int, Cell]] = field(default_factory=dict)
    percents: dict[int, list[int]] = field(default_factory=dict)
    zeros: dict[tuple[int, int], str] = field(default_factory=dict)
    calculated: bool = False

    def set(self, row: int, column: int, cell: Cell) -> None:
        self.cells.setdefault(row, {})[column] = cell


class Xlsx:
    def __init__(self, data: bytes, archive: ZipFile, name: str) -> None:
        self._data, self._archive, self._name = data, archive, name
        self._main = archive.read("xl/workbook.xml")
        links = {link.get("Id"): link.attrib for link in fromstring(archive.read("xl/_rels/workbook.xml.rels"))}
        self.titles: dict[str, bool] = {}
        self._parts: dict[str, str] = {}
        for sheet in fromstring(self._main).iterfind("{*}sheets/{*}sheet"):
            link = links[next(value for key, value in sheet.items() if key.endswith("}id"))]
            if link["Type"].endswith("/worksheet"):
                self.titles[sheet.attrib["name"]] = sheet.get("state", "visible") == "visible"
                self._parts[sheet.attrib["name"]] = posixpath.normpath(posixpath.join("/xl", link["Target"]))[1:]

    def page(self, title: str) -> Page:
        page, markup = Page(), _Markup(self._archive.read(self._parts[title]))
        check_size(self._name, *markup.extent())
        special = markup.search(page, self._percent_styles())
        del markup
        if self._is_uncalculated(special):
            for (row, column), formula in special.zeros.items():
                special.set(row, column, never_calculated(formula))
        page.rows += tidy(self._rows(title, special), self._name)
        return page

    def _rows(self, title: str, special: _Special) -> Iterator[tuple[int, list[Cell]]]:
        book = CalamineWorkbook.from_filelike(io.BytesIO(self._data))
        sheet = in_background(lambda: book.get_sheet_by_name(title), f"Reading {self._name}")
        stored, cell_of = sheet.to_python(skip_empty_area=False), Cells().__getitem__
        # Taken from the end, so that each row is freed once it is converted.
        stored.reverse()
        for number in range(1, max([len(stored), *special.cells]) + 1):
            cells = list(map(cell_of, stored.pop())) if stored else []
            for column, cell in special.cells.get(number, {}).items():
                cells += [""] * (column + 1 - len(cells))
                cells[column] = cell
            for column in special.percents.get(number, ()):
                cells[column : column + 1] = map(in_percent, cells[column : column + 1])
            yield number, cells

    def _percent_styles(self) -> list[bytes]:
        if "xl/styles.xml" not in self._archive.namelist():
            return []
        styles = fromstring(self._archive.read("xl/styles.xml"))
        codes = {own.get("numFmtId"): own.get("formatCode", "") for own in styles.iterfind("{*}numFmts/{*}numFmt")}
        used = (style.get("numFmtId") for style in styles.iterfind("{*}cellXfs/{*}xf"))
        return [
            b"%d" % k
            for k, own in enumerate(used)
            if (is_percent_format(codes[own]) if own in codes else own in _BUILT_IN_PERCENT)
        ]

    def _is_uncalculated(self, special: _Special) -> bool:
        """Libraries save 0 for a formula. They ask for a calculation on loading, or leave no trace of one."""
        if re.search(rb'fullCalcOnLoad="(1|true)"', self._main):
            return True
        return not special.calculated and "xl/calcChain.xml" not in self._archive.namelist()


class _Markup:
    """A sheet's XML. A row or cell that does not state its place follows the one before."""

    def __init__(self, xml: bytes) -> None:
        root = re.search(rb"<(\w+:)?worksheet\b", xml)
        if not root:
            raise ValueError("a sheet is not UTF-8")
        self._xml = xml.replace(b"<" + root[1], b"<").replace(b"</" + root[1], b"</") if root[1] else xml
        self._rows: list[tuple[int, int, int, bool]] = []
        starts = [*re.finditer(rb"<row\b([^>]*)>|</sheetData>", self._xml)]
        number = 0
        for start, following in pairwise(starts):
            given = _attributes(start[1])
            number = int(float(given.get(b"r", number + 1)))
            self._rows.append((number, start.end(), following.start(), given.get(b"hidden") in _YES))

    def extent(self) -> tuple[int, int]:
        """Up to the last row and column that hold anything. Formats alone often reach much further."""
        filled = re.compile(rb"<(?:v|is|f)\b").search
        rows = next((n for n, start, end, _ in sorted(self._rows, reverse=True) if filled(self._xml, start, end)), 0)
        wide = set(re.findall(rb' r="([A-Z]{2,3})[0-9]+"[^>/]*><(?:v|is|f)\b', self._xml))
        return rows, max(map(_column, wide), default=1)

    def search(self, page: Page, percent_styles: list[bytes]) -> _Special:
        xml, special, percent = self._xml, _Special(), set(percent_styles)
        for given in map(_attributes, re.findall(rb"<col\s([^>]*)>", xml)):
            if given.get(b"hidden") in _YES or float(given.get(b"width", 1)) == 0:
                page.hidden_columns.update(range(int(given[b"min"]) - 1, min(int(given[b"max"]), MAX_COLUMNS)))
        for given in map(_attributes, re.findall(rb"<mergeCell\s([^>]*)>", xml)):
            corners = [(int(row), _column(letters)) for letters, row in _PLACE.findall(given[b"ref"])]
            page.merged += [(*corners[0], *corners[-1])] if corners else []
        signs = [rb"<f[\s>/]", rb"""t=["'][eb]["']""", rb"<v>-?[0-9]{16,99}</"]
        signs += [rb"""s=["'](?:%s)["']""" % b"|".join(percent_styles)] * bool(percent)
        # One at a time, since a pattern that starts with fixed text is found much faster.
        present = [sign for sign in map(re.compile, signs) if sign.search(xml)]
        cells = re.compile(rb"<c\b([^>]*?)(?:/>|>(.*?)</c>)", re.DOTALL)
        for number, start, end, hidden in self._rows:
            page.hidden_rows.update([number] * hidden)
            if any(sign.search(xml, start, end) for sign in present):
                _search_row(special, number, cells.findall(xml, start, end), present, percent)
        return special


def _search_row(
    special: _Special, row: int, cells: list[tuple[bytes, bytes]], signs: list[re.Pattern[bytes]], percent: set[bytes]
) -> None:
    for k, (tag, content) in enumerate(cells):
        if not content or not any(sign.search(tag + content) for sign in signs):
            continue
        given, column = _attributes(tag), _position(cells, k)
        saved, formula, kind = _text(b"v", content), _text(b"f", content), given.get(b"t", b"n")
        if kind == b"e":
            special.set(row, column, saved or "#N/A")
        elif kind == b"b":
            special.set(row, column, str(saved in ("1", "true")))
        elif kind == b"n" and saved and re.fullmatch("-?[0-9]{16,99}", saved):
            # A float would lose the last digits.
            special.set(row, column, Decimal(saved))
        if given.get(b"s") in percent:
            special.percents.setdefault(row, []).append(column)
        if formula is None:
            continue
        if saved in ("0", "0.0"):
            special.zeros[row, column] = formula
        elif saved or kind == b"str":
            special.calculated = True
        else:
            special.set(row, column, never_calculated(formula))


def _position(cells: list[tuple[bytes, bytes]], k: int) -> int:
    for back in range(k + 1):
        if place := _PLACE.match(_attributes(cells[k - back][0]).get(b"r", b"")):
            return _column(place[1]) - 1 + back
    return k


def _attributes(tag: bytes) -> dict[bytes, bytes]:
    return dict(_ATTRIBUTE.findall(tag))


def _text(tag: bytes, content: bytes) -> str | None:
    found = re.search(rb"<%s\b[^>]*>([^<]*)" % tag, content)
    return html.unescape(found[1].decode(errors="replace")).strip() if found else None


def _column(letters: bytes) -> int:
    """A is 1."""
    return reduce(lambda number, letter: 26 * number + letter - ord("A") + 1, letters, 0)
