"""Rows from the right sheet of an xlsx, xls or ods workbook."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from zipfile import ZipFile

from protocol.errors import InputError, suggest
from scenarios.inputs.limits import MAX_UNPACKED_BYTES
from scenarios.inputs.text import assume, listing
from scenarios.sheets.rows import HEADER_WITHIN, Grid, IsHeader, table_size
from scenarios.sheets.workbooks.page import Book, Page, with_merged

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_OFFICE))


def workbook_rows(data: bytes, name: str, is_header: IsHeader | None, wanted: str | None, flag: str) -> Grid:
    """The sheet asked for, or the one with the header, or else the one with the largest table."""
    book = _opened(data, name)
    if wanted is not None and wanted not in book.titles:
        raise InputError(f"{name} has no sheet {wanted!r}. {suggest(wanted, book.titles)}")
    title = book.fitting(is_header, flag) if wanted is None else wanted
    page = book.page(title)
    if hidden := [str(row.number) for row in page.rows if row.number in page.hidden_rows]:
        assume(f"{name}: hidden rows were read like the others: {listing(hidden)}. Delete any that should not count.")
    others = [other for other in book.titles if other != title]
    return Grid(with_merged(page, name), None, title if others else None, others, page.hidden_columns)


class _Workbook:
    """Reads each sheet once, however many headers are sought in it."""

    def __init__(self, data: bytes, name: str) -> None:
        self._name, self._pages = name, dict[str, Page]()
        with self._reading():
            self._book = _book(data, name)
        self.titles = self._book.titles

    def page(self, title: str) -> Page:
        if title not in self._pages:
            with self._reading():
                self._pages[title] = self._book.page(title)
        return self._pages[title]

    def fitting(self, is_header: IsHeader | None, flag: str) -> str:
        """Where no header is sought, any table fits."""
        tops, faults = {}, []
        for title in (title for title, visible in self.titles.items() if visible):
            try:
                tops[title] = self.page(title).rows[:HEADER_WITHIN]
            except InputError as error:
                faults.append(error)
        found = [
            title
            for title, rows in tops.items()
            if any(is_header(row.cells) if is_header else row.cells[1:] for row in rows)
        ]
        if found[1:]:
            cure = f"Choose one: {flag.format('sheet')}SHEET"
            raise InputError(f"{self._name}: sheets {listing(list(map(repr, found)), most=30)} all fit. {cure}")
        if not found and (faults or not tops):
            raise faults[0] if faults else InputError(f"{self._name} has no visible sheet of cells. Add one.")
        return found[0] if found else max(tops, key=lambda title: table_size(tops[title]))

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (InputError, KeyboardInterrupt):
            raise
        except BaseException as error:  # A damaged workbook can make a library raise anything, even a Rust panic.
            cure = "Save it again as .xlsx or .csv, with no password."
            raise InputError(f"{self._name} is not a readable workbook ({str(error)[:200]}). {cure}") from None


_opened = lru_cache(maxsize=1)(_Workbook)


def _book(data: bytes, name: str) -> Book:
    if data.startswith(_OLD_OFFICE):
        from scenarios.sheets.workbooks.xls import Xls

        return Xls(data, name)
    archive = ZipFile(io.BytesIO(data))
    if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise InputError(f"{name} unpacks to over the limit of {MAX_UNPACKED_BYTES // 2**20} MB. Save it as .csv.")
    if "content.xml" in archive.namelist():
        from scenarios.sheets.workbooks.ods import Ods

        return Ods(archive, name)
    from scenarios.sheets.workbooks.xlsx import Xlsx

    return Xlsx(data, archive, name)
