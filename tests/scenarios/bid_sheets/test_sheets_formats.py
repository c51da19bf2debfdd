"""Numbers, workbooks and test-suite files as programs save them: read right, or refused."""

import json
import re
import zipfile
from decimal import Decimal

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scenarios import InputError, load, run
from tests.markets import payments

pytestmark = pytest.mark.filterwarnings("ignore::scenarios.inputs.text.InputWarning")

HEADER = ["bidder", "quantity", "value"]


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "bids").write_text(text, "utf-8")
        return tmp_path / "bids"

    return save


def bids(scenario):
    return [(bidder.name, bid.quantity, bid.value) for bidder in scenario.bidders for bid in bidder.bids]


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        *((cell, "-4.1") for cell in ("-4.1", "\u22124.10", "(4.10)", "4.1-", "-$4.10", "$-4.10", "-4,1", "-4.10%")),
        *((cell, "4.1") for cell in ("4.10%", "4,10 %", "np.float64(4.1)", "4.1000000000000005")),
    ],
)
def test_signs_and_percentages(cell, value, saved):
    scenario = load(saved(f"bidder;quantity;value\nA;1;{cell}"), {"supply": 1, "reserve": -9})
    assert bids(scenario) == [("A", 1, Decimal(value))]


STYLES = {
    "plain": lambda number: f"{number:f}",
    "padded": lambda number: f"{number:025.8f}"[-22:] if 0 <= number < 10**12 else f"{number:f}",
    "grouped": lambda number: f"{number:,f}",
    "accounts": lambda number: f"(${-number:,f})" if number < 0 else f"${number:,f}",
    "exponent": lambda number: f"{number:E}",
    "euros": lambda number: f"{number:,f} EUR".replace(",", " "),
}


@given(
    st.lists(st.tuples(st.integers(-(10**15) + 1, 10**15 - 1) | st.integers(-30, 30), st.integers(0, 8)), min_size=1),
    st.sampled_from(list(STYLES)),
    st.sampled_from(".,"),
)
def test_numbers_of_one_shape_each_keep_their_own_digits(tmp_path_factory, drawn, style, mark):
    # Each has a twin of the same shape, which is read the quick way.
    twins = [int(str(digits).translate(str.maketrans("123456789", "234567891"))) for digits, _ in drawn]
    numbers = [Decimal(n).scaleb(-k) for (digits, k), twin in zip(drawn, twins, strict=True) for n in (digits, twin)]
    cells = [STYLES[style](number).translate(str.maketrans(".,", ".," if mark == "." else ",.")) for number in numbers]
    path = tmp_path_factory.mktemp("numbers") / "bids.csv"
    path.write_text("bidder|quantity|value\n" + "".join(f"A|1|{cell}\n" for cell in cells))
    assert [value for *_, value in bids(load(path, {"supply": 1, "reserve": 0, "bids.decimal": mark}))] == numbers


def test_fractional_quantities_are_exact(saved):
    result = run(load(saved("bidder,quantity,value\nA,0.1,9\nA,0.2,8\nB,0.25,7\n"), {"supply": 0.4}), "inline")
    assert [row.bundle["units"] for row in result.bidders] == [Decimal("0.3"), Decimal("0.1")]
    assert payments(result) == [Decimal("1.05"), 0]


def test_a_negative_price_needs_a_side_or_a_reserve(saved):
    path = saved("bidder,quantity,price\nA,1,-5\nB,1,-2\n")
    with pytest.raises(InputError, match=r"cell C2\), -5 is negative"):
        load(path, {"supply": 1})
    assert payments(run(load(path, {"supply": 1, "side": "buy", "reserve": 9}), "inline")) == [-2, 0]
    assert payments(run(load(path, {"supply": 1, "reserve": -9}), "inline")) == [0, -5]


def test_long_floats_need_a_tick(saved):
    path = saved(f"bidder,quantity,value\nA,1,{10 / 3}\nB,1,{2 / 3}\n")
    with pytest.raises(InputError, match=r"--set auction.tick=0.01"):
        load(path, {"supply": 1})
    scenario = load(path, {"supply": np.int64(1), "auction.tick": np.float32(0.01)})
    assert payments(run(scenario, "inline")) == [Decimal("0.66"), 0]


@pytest.mark.parametrize(
    "notes", [('"urgent', "ok", 'pipe 5" wide'), ('"', '"', "ok"), ("ok", '"open', "ok"), ('"a', "ok", 'b"')]
)
def test_a_stray_quote_does_not_swallow_rows(notes, saved):
    rows = [f"{name},1,5,{note}" for name, note in zip("ABC", notes, strict=True)]
    with pytest.raises(InputError, match=r"row [23]: a quote opens here"):
        load(saved("\n".join(["bidder,quantity,value,notes", *rows])), {"supply": 1})


def test_a_line_break_or_an_inch_mark_in_a_cell_is_no_stray_quote(saved):
    path = saved('bidder,quantity,value,notes\nA,1,5,"two\nlines"\nB,2,6,5" pipe\n')
    assert bids(load(path, {"supply": 1})) == [("A", 1, 5), ("B", 2, 6)]


def sheet_with(*rows):
    page = openpyxl.Workbook().active
    for row in (HEADER, *rows):
        page.append(row)
    return page


def loaded(page, tmp_path):
    page.parent.save(tmp_path / "bids.csv")
    return load(tmp_path / "bids.csv", {"supply": 1})


def test_a_merged_cell_holds_for_each_of_its_rows(tmp_path):
    page = sheet_with(["A", 1, 9], [None, 2, 8], ["B", 3, None])
    page.merge_cells("A2:A3")
    page.merge_cells("C3:C4")
    scenario = loaded(page, tmp_path)
    assert bids(scenario) == [("A", 1, 9), ("A", 2, 8), ("B", 3, 8)]
    assert "C3:C4" in scenario.assumed[0]


def test_a_percentage_is_read_as_the_spreadsheet_shows_it(tmp_path):
    for number, style in ((0.041, "0.00%"), (4.1, '0.00"%"'), (4.1, r"0.00\%")):
        page = sheet_with(["A", 1, number])
        page["C2"].number_format = style
        assert bids(loaded(page, tmp_path)) == [("A", 1, Decimal("4.1"))]


def test_hidden_rows_are_read_with_a_note(tmp_path):
    page = sheet_with(["A", 1, 9], ["B", 1, 8])
    page.row_dimensions[3].hidden = True
    scenario = loaded(page, tmp_path)
    assert bids(scenario) == [("A", 1, 9), ("B", 1, 8)]
    assert "hidden rows were read like the others: 3." in scenario.assumed[0]


def with_results(tmp_path, results, stale):
    """Two formulas with these saved results. A `stale` workbook asks to be calculated on loading."""
    page = sheet_with(["A", 1, "=4+5"], ["B", 1, "=4-4"])
    page.parent.calculation.fullCalcOnLoad = stale
    page.parent.save(tmp_path / "empty.xlsx")
    left = iter(results)
    with zipfile.ZipFile(tmp_path / "empty.xlsx") as old, zipfile.ZipFile(tmp_path / "bids.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(rb"<v ?/>|<v></v>", lambda _: b"<v>%d</v>" % next(left), old.read(name)))
    assert not list(left)
    return tmp_path / "bids.xlsx"


@pytest.mark.parametrize("stale", [True, False])
def test_a_formula_saved_as_0_by_a_library_is_refused(stale, tmp_path):
    with pytest.raises(InputError, match=r"cell C2.*never calculated"):
        load(with_results(tmp_path, [0, 0], stale), {"supply": 1})


def test_a_formula_that_was_calculated_to_0_is_read(tmp_path):
    assert bids(load(with_results(tmp_path, [9, 0], stale=False), {"supply": 1})) == [("A", 1, 9), ("B", 1, 0)]


XOR = [[([0, 1], "41.25"), ([2], "18.5")], [([0], "30"), ([1, 2], "27.75"), ([2], "12")]]
SATS = json.dumps(
    [{"bidder": k, "bids": [{"licenses": goods, "value": value} for goods, value in own]} for k, own in enumerate(XOR)]
)
DUMMIES = "goods 3\nbids 5\ndummy 2\n" + "".join(
    f"{k}{n} {value} {' '.join(map(str, goods))} {-1 - k} #\n"
    for k, own in enumerate(XOR)
    for n, (goods, value) in enumerate(own)
)


@pytest.mark.parametrize("text", [SATS, DUMMIES], ids=["json", "negative dummies"])
def test_a_sats_bidder_wins_at_most_one_bid(text, saved):
    result = run(load(saved(text)), "inline", mechanism="sealed")
    assert [(row.value, row.payment) for row in result.bidders] == [(Decimal("41.25"), 18), (12, 0)]


def test_a_generic_sats_good_needs_its_supply(saved):
    bid = {"quantities": [{"generic definition": {"band": "A"}, "quantity": 2}]}
    path = saved(json.dumps([{"bidder": k, "bids": [bid | {"value": value}]} for k, value in enumerate((9, 7))]))
    with pytest.raises(InputError, match="supply"):
        load(path)
    assert payments(run(load(path, {"goods.band-A.supply": 3}), "inline")) == [7, 0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (DUMMIES.replace("18.5 2", "18.5 7"), "line 5: good 7 is out of range"),
        (DUMMIES.replace("18.5 2", "18.5 0 3"), "line 5: good 3 is out of range"),
        (DUMMIES.replace("dummy 2", "dummy 1"), "line 6: good -2 is out of range"),
        ("goods 2\nbids 1\n0 5 1 2 #\n", "line 3: good 2 is out of range"),
        (SATS.replace("[0, 1]", "[0, 0]"), r"entry 1: bids\[0\]: the bid names a good twice"),
        (SATS.replace('"30"', '"x"'), r"entry 2: bids\[0\].value"),
    ],
    ids=range(6),
)
def test_a_bad_good_or_value_is_named(text, message, saved):
    with pytest.raises(InputError, match=message):
        load(saved(text))
