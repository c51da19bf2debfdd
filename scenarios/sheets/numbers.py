"""Numbers in a sheet, whatever their decimal mark, grouping, sign or currency."""

import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal
from functools import lru_cache, partial
from typing import Any, Literal, NamedTuple

from protocol.ticks import MAX_DIGITS, MAX_PLACES, denoised, places, plain
from scenarios.inputs.text import assume
from scenarios.sheets.rows import Cell, Percent, Row, shown
from scenarios.sheets.sheet import Sheet

# An amount is any number. A quantity is not negative, and a count is also whole.
Kind = Literal["amount", "quantity", "count"]

_BLANK = {"", "-", ".", "\u2013", "\u2014", "na", "n/a", "null", "none", "nan"}
_SIGNS = r"[$\u00a3\u20ac\u00a5\u20b9\u20a9\u20bd\u20ba\u20aa]"
_CURRENCY = rf"(?:[A-Z]{{1,2}})?{_SIGNS}|USD|EUR|GBP|CHF|JPY|CAD|AUD|SEK|NOK|DKK|PLN|kr\.?|z\u0142"
_DIGITS = r"(?P<digits>[0-9.,][0-9.,' ]*?)(?P<power>[eE][+-]?[0-9]{1,3})?"
_NUMBER = re.compile(rf"(?P<lead>{_CURRENCY})? ?\+?{_DIGITS} ?(?P<tail>{_CURRENCY}|%)?")
_UNSIGNED = "[^-]+(?:(?<=[eE])-[0-9][^-]*)?"
# A minus before or after the number, or an accountant's brackets. In "5.-" the dash stands for no cents.
_NEGATIVE = re.compile(
    rf"((?:{_CURRENCY})? ?)(?:- ?({_UNSIGNED})|\(({_UNSIGNED})\)( ?(?:{_CURRENCY}|%))?|([^-]*[0-9])-)"
)
_DIGIT = re.compile(r"\d")
_PLAIN = str.maketrans("\u2019\u2212\u2013", "'--")
_OTHER = {".": ",", ",": "."}
# How a cell is read depends only on its shape: its text with every digit but 0 made a 1.
_SHAPE = bytes.maketrans(b"23456789", b"1" * 8)
_NOT_DIGITS = bytes(set(range(256)) - set(b"0123456789"))
# The exceptions are what may be a float's noise, an exponent and numpy's repr.
_MORE_THAN_SHAPE = re.compile(r"(?:[0-9][^0-9]*){16}|[eE][^0-9A-Z]?[0-9]|np\.")


class _Written(NamedTuple):
    """`readings` holds the value under each decimal mark that fits. `unit` is a currency, % or empty."""

    readings: dict[str, Decimal]
    unit: str


def _text(cell: str) -> str:
    """Without wide digits, fancy spaces, numpy's repr, or the quoting that makes a spreadsheet keep text."""
    # A footnote's mark would become a digit.
    marked = "".join("*" if unicodedata.category(sign) == "No" else sign for sign in cell[:100])
    plain = unicodedata.normalize("NFKC", marked).translate(_PLAIN)
    plain = plain.removeprefix("'").removeprefix('="').removesuffix('"').strip()
    return re.sub(r"^np\.(?:float|u?int)[0-9]+\((.*)\)$", r"\1", plain)


def _reading(digits: str, mark: str) -> Decimal | None:
    """The number, if the digits are well formed with this decimal mark."""
    whole, _, fraction = digits.partition(mark)
    gap = rf"[{_OTHER[mark]}' ]"
    grouped = rf"[0-9]*|[1-9][0-9]{{0,2}}(?:{gap}[0-9]{{3}})+|[1-9][0-9]?(?:,[0-9]{{2}})+,[0-9]{{3}}"
    if not re.fullmatch(grouped, whole) or not re.fullmatch("[0-9]*", fraction) or not whole + fraction:
        return None
    return Decimal(f"0{re.sub(gap, '', whole)}.{fraction}0")


def _written(cell: str, whole: bool = False) -> _Written:
    """With `whole`, a number that could be whole is."""
    text, sign = _text(cell), ""
    if negative := _NEGATIVE.fullmatch(text):
        text, sign = "".join(negative.groups("")), "-"
    found = _NUMBER.fullmatch(text)
    if not found or len(cell) > 100:
        return _Written({}, "")
    power = (found["power"] or "e0")[1:]
    read = {mark: number for mark in ".," if (number := _reading(found["digits"], mark)) is not None}
    if found["power"] and len(read) == 2:
        read = {mark: number for mark, number in read.items() if _OTHER[mark] not in found["digits"]}
    read = {mark: Decimal(f"{sign * bool(number)}{number:f}e{power}") for mark, number in read.items()}
    read = (whole and {mark: number for mark, number in read.items() if not places(denoised(number))}) or read
    return _Written(read, found["lead"] or found["tail"] or "")


def is_blank(cell: str) -> bool:
    """Whether it is a word or sign that programs write for an empty cell."""
    return cell.lower() in _BLANK


def _shape(cell: str) -> bytes:
    return cell.encode().translate(_SHAPE)


def _goes_by_shape(cell: str) -> bool:
    return not _MORE_THAN_SHAPE.search(cell) and re.findall(r"\d", _text(cell)) == re.findall("[0-9]", cell)


def is_number(cell: Cell) -> bool:
    return isinstance(cell, Decimal) or (bool(_DIGIT.search(cell)) and _reads(_shape(cell)))


@lru_cache(maxsize=4096)
def _reads(shape: bytes) -> bool:
    return bool(_written(shape.decode()).readings)


class Numbers:
    """One decimal mark holds for the whole sheet. A cell that can be read only one way settles it."""

    def __init__(
        self, sheet: Sheet, amounts: Sequence[int], counts: Sequence[int] = (), quantities: Sequence[int] = ()
    ) -> None:
        self._sheet = sheet
        self._mark: str | None = sheet.options.decimal
        self._settled_by = "you set"
        # Files with semicolons mostly have decimal commas, and the others points.
        self._usual = "," if sheet.delimiter == ";" else "."
        self._currency: str | None = None
        self._in_percent: dict[Kind, bool] = {}
        self._known: dict[Kind, dict[Cell | tuple[Cell], Any]] = {"amount": {}, "quantity": {}, "count": {}}
        # For each shape that was read: where to cut a cell's digits, and the number's text around them.
        self._patterns: dict[Kind, dict[bytes, tuple[int | None, str]]] = {kind: {} for kind in self._known}
        # Of the amounts read so far.
        self.any_negative, self.most_places = False, 0
        self._warned = False
        if self._mark is None:
            self._settle([*amounts, *quantities], counts, quantities)

    def _texts(self, columns: Sequence[int]) -> list[tuple[str, int]]:
        """The first text of each shape that is more than digits, with its row."""

        def in_column(column: int) -> list[tuple[int, int, str]]:
            texts = [cell for cell in self._sheet.held(column) if isinstance(cell, str) and not cell.isdecimal()]
            wanted, found = set({_shape(cell): cell for cell in reversed(texts)}.values()), []
            for number, cells in self._sheet.rows if wanted else ():
                if cells[column] in wanted:
                    wanted.remove(text := str(cells[column]))
                    found.append((number, column, text))
            return found

        firsts = (first for k in columns for first in self._sheet.once(("shapes", k), partial(in_column, k)))
        return [(text, number) for number, _, text in sorted(firsts)]

    def _settle(self, numbers: Sequence[int], counts: Sequence[int], quantities: Sequence[int]) -> None:
        for columns, whole in ((numbers, False), (counts, True)):
            for cell, row in self._texts(columns):
                if len(read := _written(cell, whole).readings) == 1:
                    self._mark, self._settled_by = next(iter(read)), f"{cell!r} in row {row} shows"
                    if whole and self._mark != self._usual:
                        count = f"the count {cell!r} was read as {read[self._mark]:.0f}"
                        assume(f"{self._sheet.name}, row {row}: {count}.")
                    return
        for cell, row in self._texts(quantities):
            if _OTHER[self._usual] in _text(cell) and _written(cell).readings:
                self._mark, self._settled_by = self._assume_usual(cell), f"{cell!r} in row {row} suggests"
                return

    def amount(self, row: Row, column: int) -> Decimal | None:
        """Of either sign and unrounded, or None for an empty cell. 4.10% is 4.10."""
        number: Decimal | None = self._number(row, column, "amount")
        return number

    def quantity(self, row: Row, column: int) -> int | Decimal | None:
        number: int | Decimal | None = self._number(row, column, "quantity")
        return number

    def count(self, row: Row, column: int) -> int | None:
        number: int | None = self._number(row, column, "count")
        return number

    def column(self, rows: Sequence[Row], column: int, kind: Kind) -> list[Any]:
        """The number on each of these rows."""
        known, number = self._known[kind].get, self._number
        return [(type(cell := row.cells[column]) is str and known(cell)) or number(row, column, kind) for row in rows]

    def _number(self, row: Row, column: int, kind: Kind) -> Any:
        cell, known = row.cells[column], self._known[kind]
        # 4.1% equals 4.1, and must not pass for it.
        key = (cell,) if type(cell) is Percent else cell
        if (number := known.get(key)) is not None:
            return number
        if type(cell) is str and (pattern := self._patterns[kind].get((text := cell.encode()).translate(_SHAPE))):
            end, template = pattern
            number = Decimal(template % text.translate(None, _NOT_DIGITS)[:end].decode())
        else:
            number = self._first_of_shape(row, column, kind)
        known[key] = number = number if kind == "amount" or number is None or places(number) else int(number)
        return number

    def _first_of_shape(self, row: Row, column: int, kind: Kind) -> Decimal | None:
        cell = row.cells[column]
        try:
            number = self._checked(cell, kind)
        except ValueError as error:
            text = shown(cell)[:40] + "%" * isinstance(cell, Percent)
            raise self._sheet.fault(row, column, f"{text!r} {error}") from None
        if number is None:
            return None
        number = Decimal(plain(number)) if places(number) <= MAX_PLACES else number
        if kind == "amount":
            self.any_negative, self.most_places = self.any_negative or number < 0, max(self.most_places, places(number))
        if number and isinstance(cell, str) and _goes_by_shape(cell):
            # The cell's digits end with those of the number, but for zeros after the decimal mark.
            digits, (sign, own, exponent) = re.sub("[^0-9]", "", cell), number.as_tuple()
            zeros = len(digits.lstrip("0")) - len(own)
            self._patterns[kind][_shape(cell)] = -zeros or None, f"{'-' * sign}%se{exponent}"
        return number

    def _checked(self, cell: Cell, kind: Kind) -> Decimal | None:
        if isinstance(cell, Decimal):
            number, unit = Decimal(cell), "%" * isinstance(cell, Percent)
        elif is_blank(re.sub(_CURRENCY, "", _text(cell)).strip()):
            if any(map(str.isalpha, cell)):
                assume(f"{self._sheet.name}: cells that hold {cell!r} were read as empty.")
            return None
        else:
            readings, unit = _written(cell, kind == "count")
            number = denoised(self._chosen(cell, readings, kind))
        if number:
            self._check_unit(unit, kind)
        if number and number.adjusted() >= MAX_DIGITS:
            raise ValueError(f"is past the limit of {MAX_DIGITS} digits. Use a larger unit.")
        if kind != "amount" and number < 0:
            raise ValueError("is negative. Write 0 or more.")
        if kind == "count" and (places(number) or unit == "%"):
            raise ValueError("is not a whole number. Count in a smaller unit.")
        if kind == "quantity" and places(number) > MAX_PLACES:
            raise ValueError(f"is past the limit of {MAX_PLACES} decimal places. Round it.")
        return number

    def _check_unit(self, unit: str, kind: Kind) -> None:
        # Beside 4.1%, a bare 0.042 may be 4.2% or 0.042%.
        if self._in_percent.setdefault(kind, unit == "%") != (unit == "%"):
            which = "a percentage, and earlier cells are not" if unit == "%" else "no percentage, and earlier cells are"
            raise ValueError(f"is {which}. Write them all with %, or all without.")
        if unit not in ("", "%"):
            if self._currency not in (None, unit):
                raise ValueError(f"is in {unit}, and other cells are in {self._currency}. Use one currency.")
            self._currency = unit

    def _chosen(self, cell: str, read: dict[str, Decimal], kind: Kind) -> Decimal:
        if not read and cell.startswith("="):
            raise ValueError(
                "is a formula with no saved result. Recalculate it in a spreadsheet and save, or write the number."
            )
        if not read:
            raise ValueError("is not a number. Write digits, as in 17.2.")
        if len(read) == 2 and read["."] == read[","]:
            return read["."]
        mark = self._mark
        # The separator's usual mark is trusted only where it gives a fraction of an amount, or grouped units.
        if mark is None and self._sheet.delimiter and (self._usual in _text(cell)) == (kind == "amount"):
            mark = self._assume_usual(cell)
        if mark is None:
            settle = self._sheet.flag.format("decimal")
            point, comma = (format(read[mark].normalize(), "f") for mark in ".,")
            raise ValueError(
                f"is {point} or {comma}. Name the decimal mark: {settle}. for {point}, or {settle}, for {comma}"
            )
        if mark not in read:
            raise ValueError(f"does not fit the decimal mark {mark!r}, which {self._settled_by}. Use one mark.")
        return read[mark]

    def _assume_usual(self, cell: str) -> str:
        sheet, usual = self._sheet, self._usual
        if sheet.delimiter != "," and not self._warned:
            cure = sheet.flag.format("decimal") + _OTHER[usual]
            assume(f"{sheet.name}: {cell!r} was read with the decimal mark {usual!r}. If that is wrong: {cure}")
            self._warned = True
        return usual
