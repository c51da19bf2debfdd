"""The binary workbooks of Excel up to 2003. xlrd reads them, since calamine drops their errors and formats."""

import io
from typing import Any

import xlrd

from scenarios.sheets.rows import Cell, tidy
from scenarios.sheets.workbooks.page import Cells, Page, in_percent, is_percent_format


class Xls:
    def __init__(self, data: bytes, name: str) -> None:
        self._name = name
        book: Any = xlrd.open_workbook(
            file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
        self._book, self._cells = book, Cells()
        self.titles = {sheet.name: not sheet.visibility for sheet in book.sheets()}
        percent = {key for key, own in book.format_map.items() if is_percent_format(own.format_str or "")}
        self._percent_styles = {k for k, style in enumerate(book.xf_list) if style.format_key in percent}

    def page(self, title: str) -> Page:
        sheet = self._book.sheet_by_name(title)
        rows = ((k + 1, list(map(self._cell, sheet.row(k)))) for k in range(sheet.nrows))
        return Page(
            list(tidy(rows, self._name)),
            [(top + 1, left + 1, bottom, right) for top, bottom, left, right in sheet.merged_cells],
            {k + 1 for k, row in sheet.rowinfo_map.items() if row.hidden},
            {k for k, column in sheet.colinfo_map.items() if column.hidden or not column.width},
        )

    def _cell(self, stored: Any) -> Cell:
        if stored.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(stored.value, "#N/A")
        if stored.ctype == xlrd.XL_CELL_BOOLEAN:
            return str(bool(stored.value))
        if stored.ctype == xlrd.XL_CELL_DATE and 0 <= stored.value < 2_900_000:
            moment = xlrd.xldate.xldate_as_datetime(stored.value, self._book.datemode)
            return str(moment.time() if stored.value < 1 else moment if stored.value % 1 else moment.date())
        cell = self._cells[stored.value]
        return in_percent(cell) if stored.xf_index in self._percent_styles else cell
