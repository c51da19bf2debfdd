"""xlsx, xls and ods. The files in `saved` are one workbook, as LibreOffice Calc saves it in each format."""

import re
import zipfile
from decimal import Decimal
from pathlib import Path

import openpyxl
import pytest

from protocol.progress import watched_by
from scenarios import InputError, load

pytestmark = pytest.mark.filterwarnings("ignore::scenarios.inputs.text.InputWarning")

SAVED = Path(__file__).parent / "saved"
MAY = {"supply": 1, "bids.where.held": "2031-05-01"}
BIDS = [
    ("Zo\u00eb West", 1200, Decimal("4.1")),
    ("Zo\u00eb West", 800, Decimal("4.05")),
    ("South Bank", Decimal("1500.5"), 4),
    ("East", 10, 5),
]


def bids(scenario):
    return [(bidder.name, bid.quantity, bid.value) for bidder in scenario.bidders for bid in bidder.bids]


def edited(tmp_path, edit, ending="xlsx"):
    """A copy of the saved workbook, with each of its parts passed through `edit`."""
    path = tmp_path / f"edited.{ending}"
    with zipfile.ZipFile(SAVED / f"tender.{ending}") as old, zipfile.ZipFile(path, "w") as new:
        parts = {name: old.read(name) for name in old.namelist()}
        changed = {name: edit(data) for name, data in parts.items()}
        assert changed != parts
        for name, data in changed.items():
            new.writestr(name, data)
    return path


@pytest.mark.parametrize("ending", ["xlsx", "xls", "ods"])
def test_each_format_reads_as_the_spreadsheet_shows_it(ending):
    path = SAVED / f"tender.{ending}"
    scenario = load(path, MAY)
    assert bids(scenario) == BIDS
    assert scenario.reading.startswith("4 of 5 rows of sheet 'Bids'")
    assert "hidden rows were read like the others: 6." in scenario.assumed[0]
    assert "hidden columns were read like the others: 'rate'." in scenario.assumed[1]
    with pytest.raises(InputError, match=r"cell G5\): '#DIV/0!' is not a number"):
        load(path, MAY | {"bids.columns.value": "check", "bids.blanks": "skip"})
    assert bids(load(path, {"supply": 1, "bids.sheet": "Old"})) == [("X", 1, 1)]


def strict(data):
    for old, new in ((b"spreadsheetml/2006", b"spreadsheetml"), (b"officeDocument/2006", b"officeDocument")):
        data = data.replace(b"schemas.openxmlformats.org/" + old, b"purl.oclc.org/ooxml/" + new)
    return data


def prefixed(data):
    if b"<worksheet" not in data:
        return data
    return re.sub(rb"<(/?)(\w+[ />])", rb"<\1x:\2", data).replace(b' xmlns="', b' xmlns:x="')


def unplaced(data):
    """A cell need not state its place if it follows another."""
    return re.sub(rb'<c r="[C-G][3-8]"', b"<c", data)


@pytest.mark.parametrize("edit", [strict, prefixed, unplaced])
def test_other_dialects_of_xlsx(edit, tmp_path):
    scenario = load(edited(tmp_path, edit), MAY)
    assert (bids(scenario), len(scenario.assumed)) == (BIDS, 3)


@pytest.mark.parametrize(
    ("written", "name"),
    [
        ("South Bank_x000D_", "South Bank"),
        ("South_x000d__x000A_Bank", "South Bank"),
        ("S_x006F_uth_x0009_Bank", "South Bank"),
        ("_x4E2D__xD83D__xDE00_", "\u4e2d\U0001f600"),
        ("a_x005F_x000D_", "a_x000D_"),
    ],
)
def test_escapes_are_decoded_once(written, name, tmp_path):
    path = edited(tmp_path, lambda data: data.replace(b"South  Bank", written.encode()))
    assert bids(load(path, MAY))[2][0] == name


def test_long_numbers_and_truth_values_keep_their_form(tmp_path):
    page = openpyxl.Workbook().active
    for row in (["bidder", "quantity", "value"], [True, 1, 5], ["long", 1, 6, "a note with no heading"]):
        page.append(row)
    page.parent.save(tmp_path / "short.xlsx")
    with zipfile.ZipFile(tmp_path / "short.xlsx") as old, zipfile.ZipFile(tmp_path / "bids.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"<v>6</v>", b"<v>12345678901234567</v>"))
    assert bids(load(tmp_path / "bids.xlsx", {"supply": 1})) == [("True", 1, 5), ("long", 1, 12345678901234567)]


@pytest.mark.parametrize(
    ("ending", "old", "new"),
    [
        ("xlsx", b'<row r="8"', b'<row r="1000000"'),
        ("xlsx", b'<c r="G8"', b'<c r="XFD8"'),
        ("ods", b'table:visibility="collapse"><', b'table:number-rows-repeated="999999999"><'),
    ],
)
def test_a_workbook_past_the_limits_is_refused_before_it_is_spread_out(ending, old, new, tmp_path):
    with pytest.raises(InputError, match="the limit is 500,000 rows"):
        load(edited(tmp_path, lambda data: data.replace(old, new), ending), MAY)


@pytest.mark.parametrize("ending", ["xlsx", "xls", "ods"])
def test_a_damaged_workbook_is_refused(ending, tmp_path):
    (tmp_path / "bids").write_bytes((SAVED / f"tender.{ending}").read_bytes()[:3000])
    with pytest.raises(InputError, match="is not a readable workbook"):
        load(tmp_path / "bids", MAY)


def test_a_long_sheet_reports_progress_and_only_the_rows_picked_are_parsed(tmp_path):
    (tmp_path / "bids.csv").write_text("auction,bidder,quantity,value\n1,A,1,5\n" + "2,B,?,?\n" * 20_000)
    heard = []
    with watched_by(lambda what, *_: heard.append(what.rpartition(" ")[2])):
        assert bids(load(tmp_path / "bids.csv", {"supply": 1, "bids.where.auction": 1})) == [("A", 1, 5)]
    assert heard[:2] == ["10,000", "20,000"]
