"""Sheets that are not a row for each bid under a header."""

import json
import re
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scenarios import InputError, load, run, sweep
from tests.markets import payments
from tests.scenarios.bid_sheets.answers import blanks, completed, paid

pytestmark = pytest.mark.filterwarnings("ignore::scenarios.inputs.text.InputWarning")

BY_NUMBER = {"bids.header": False, "bids.columns": {"bidder": 1, "quantity": 2, "value": 3}}
STEPS = "unit,MW 1,Price 1,MW 2,Price 2\nA,50,10,{},30\nB,60,20,{},45\nC,80,35,,\n"
BUY_STEPS = ("side=buy", "supply=150", "reserve=100", "bids.columns.bidder=unit")
STEP_COLUMNS = '[["MW 1","Price 1"],["MW 2","Price 2"]]'
PACKAGES = "id,price,element,buyer\n0,20,x,p\n0,20,z,p\n1,12,x,q\n2,9,y,r\n3,18,y,s\n3,18,z,s\n"
BY_PACKAGE = ("bids.columns.package=id", "bids.columns.good=element")


def bids(scenario):
    return [(bidder.name, bid.quantity, bid.value) for bidder in scenario.bidders for bid in bidder.bids]


schedules = st.lists(st.tuples(st.integers(1, 10**6), st.decimals("0.01", 10**6, places=2)), min_size=1, max_size=4)


@given(st.lists(schedules, min_size=1, max_size=60))
def test_every_layout_of_the_same_bids_reads_the_same(tmp_path_factory, drawn):
    path = tmp_path_factory.mktemp("layouts") / "bids.txt"
    rows = [(f"B{k}", quantity, value) for k, own in enumerate(drawn) for quantity, value in own]

    def read(lines, settings):
        path.write_text("\n".join(lines))
        return bids(load(path, {"supply": 5, "bids.decimal": "."} | settings))

    for gap in (",", ";", "\t", "|", " ", "   "):
        assert read([gap.join(map(str, row)) for row in rows], BY_NUMBER) == rows
    assert (
        read([f"{name} {units} {units * value}" for name, units, value in rows], BY_NUMBER | {"bids.per": "bid"})
        == rows
    )
    signed = [f"{name},{units},{value},{'ab'[units % 2]}" for name, units, value in rows] + ["Z,1,1,b"]
    negative = read(signed, BY_NUMBER | {"bids.negative.4": "b", "reserve": -(10**6)})
    assert negative == [*((name, units, value * (-1) ** units) for name, units, value in rows), ("Z", 1, -1)]
    header = "bidder," + ",".join(f"q{k},p{k}" for k in range(4))
    for cumulative in (False, True):
        sizes = [list((accumulate if cumulative else list)(units for units, _ in own)) for own in drawn]
        lines = [
            f"B{k}," + ",".join(f"{units},{value}" for units, (_, value) in zip(sizes[k], own, strict=True))
            for k, own in enumerate(drawn)
        ]
        steps = {"bids.columns.steps": [[f"q{k}", f"p{k}"] for k in range(4)], "bids.cumulative": cumulative}
        assert read([header, *lines], steps) == rows
        down = [
            f"B{k},{units},{value}"
            for k, own in enumerate(drawn)
            for units, (_, value) in zip(sizes[k], own, strict=True)
        ]
        assert read(down, BY_NUMBER | {"bids.cumulative": cumulative and "bidder"}) == rows
    frame = pd.DataFrame(
        [(name, units, float(value)) for name, units, value in rows], columns=["bidder", "qty", "value"]
    )
    assert bids(load(frame, {"supply": 5})) == rows


def test_each_row_can_be_its_own_bidder(run_sheet, uce):
    refused = run_sheet("price,quantity\n12,40\n10,30\n9,50\nTotal,120\n")
    done = uce(*completed(refused, SIDE="sell", UNITS=60))
    assert paid(done) == [370, 180, 0]
    assert [row["name"] for row in json.loads(done.out)["bidders"]] == ["row 2", "row 3", "row 4"]
    assert paid(run_sheet("price\n12\n10\n", "supply=1", "bids.anonymous=true", "bids.quantity=1")) == [10, 0]
    bare = ("bids.anonymous=true", "bids.quantity=1", "bids.header=false", "bids.columns.value=1")
    assert paid(run_sheet("12\n10\n", "supply=1", *bare, name="bids.txt")) == [10, 0]


def test_a_sheet_with_no_header_is_asked_about_by_number(run_sheet, uce):
    refused = run_sheet("# Saved on 1 May\nann 500 30,5\nbo 200 25,5\n", name="bids.txt")
    assert "number 2 (500, 200) or number 3 (30,5 | 25,5)" in refused.err
    words = completed(refused, BIDDER_COLUMN=1, QUANTITY_COLUMN=2, VALUE_COLUMN=3, SIDE="sell", UNITS=600)
    assert paid(uce(*words)) == [2550, 0]


@pytest.mark.parametrize(
    "text",
    ["Ann Lee,5,30\nBo van Berg,2,25", "Ann Lee\t5\t30\nBo van Berg\t2\t25", '"Ann Lee" 5 30\n"Bo van Berg"\t2  25 '],
)
def test_a_space_in_a_name_separates_nothing(text, tmp_path):
    (tmp_path / "bids").write_text(text)
    assert bids(load(tmp_path / "bids", BY_NUMBER | {"supply": 1})) == [("Ann Lee", 5, 30), ("Bo van Berg", 2, 25)]


def test_steps_that_never_fall_may_be_running_totals(run_sheet, uce):
    asked = run_sheet(STEPS.format(50, 40), *BUY_STEPS)
    assert f"bids.columns.steps={STEP_COLUMNS}" in asked.err
    assert paid(uce(*completed(asked, STEP_COLUMNS=STEP_COLUMNS))) == [3250, 2050, 0]
    asked = run_sheet(STEPS.format(100, 100), *BUY_STEPS, f"bids.columns.steps={STEP_COLUMNS}")
    assert paid(uce(*completed(asked, TRUE_OR_FALSE="true"))) == [3250, 2050, 0]


def test_a_row_for_each_good_of_a_package(run_sheet):
    named = (*BY_PACKAGE, "bids.columns.bidder=buyer")
    assert paid(run_sheet(PACKAGES, *named)) == [0, 11, 0, 17]
    assert paid(run_sheet(PACKAGES, *BY_PACKAGE, "bids.anonymous=true")) == [0, 11, 0, 17]
    assert paid(run_sheet(PACKAGES.replace("0,20,z", "0,,z"), *named)) == [0, 11, 0, 17]
    by_unit = PACKAGES.replace("20,x", "15,x").replace("20,z", "5,z").replace("18", "9")
    assert "set bids.per=unit" in run_sheet(by_unit, *named).err
    assert paid(run_sheet(by_unit, *named, "bids.per=unit")) == [0, 11, 0, 17]
    # Each bidder numbers its own packages, and wins one of them.
    units = "bidder,id,element,quantity,price\nA,1,x,2,10\nA,1,y,1,10\nA,2,x,1,7\nB,1,x,1,4\nB,1,y,1,4\n"
    assert paid(run_sheet(units, *BY_PACKAGE, "goods.x.supply=2")) == [0, 3]


def test_a_column_can_name_the_good_of_each_bid(run_sheet):
    text = "bidder,item,quantity,value\nA,x,1,9\nB,x,1,7\nB,y,1,5\nC,y,1,2\n"
    assert paid(run_sheet(text, "bids.columns.good=item", "goods.x.supply=1", "goods.y.supply=1")) == [7, 2, 0]


BLOCKS = "supplier,quantity,cost\nAsh,60,1800\nBay,50,1600\nCob,45,1575\nDun,40,1700\n"


def test_costs_that_all_miss_the_reserve_may_be_for_whole_bids(run_sheet, uce):
    asked = run_sheet(BLOCKS, "side=buy", "supply=100", "reserve=50")
    assert blanks(asked) == ["UNIT_OR_BID"]
    done = uce(*completed(asked, UNIT_OR_BID="bid"))
    # Without Ash, the rest supply 10 more at 32, 45 at 35 and 5 at 42.5.
    assert paid(done) == [Fraction("2107.5"), 1400, 0, 0]
    assert "value 'cost' for the whole bid" in json.loads(done.out)["reading"]
    assert paid(uce(*completed(asked))) == [0] * 4
    near = run_sheet(BLOCKS, "side=buy", "supply=100", "reserve=1500")
    assert (paid(near), "no bid under 'cost' is within the reserve" in near.err) == ([0] * 4, True)


def test_a_whole_value_that_does_not_divide_needs_a_tick(run_sheet, uce):
    asked = run_sheet("bidder,quantity,value\nA,30000,100190\nB,30000,100000\n", "supply=30000", "bids.per=bid")
    assert [round(own, 2) for own in paid(uce(*completed(asked)))] == [100_000, 0]


def test_the_tick_proposed_makes_no_tie(run_sheet, uce):
    asked = run_sheet(f"bidder,quantity,value\nA,1,{10 / 3 + 1e-5}\nB,1,{10 / 3}\n", "supply=1")
    assert [round(own, 4) for own in paid(uce(*completed(asked)))] == [Decimal("3.3333"), 0]


def test_running_totals_down_the_rows(run_sheet, uce):
    asked = run_sheet("Bidder,Quantity (cumulative),Price\nA,20,40\nA,10,50\nB,10,45\nB,30,30\n", "supply=40")
    assert paid(uce(*completed(asked, BIDDER_MARKET_OR_FALSE="bidder"))) == [300, 0]
    curve = run_sheet("qty,price\n10,50\n30,40\n35,9\n", "supply=30", "bids.anonymous=true", "bids.cumulative=true")
    assert paid(curve) == [45, 45, 0]


def test_running_totals_of_the_whole_market(run_sheet, uce):
    asked = run_sheet("bidder,price,quantity\nA,50,10\nB,48,30\nC,47,45\n", "supply=40", "bids.cumulative=true")
    done = uce(*completed(asked, BIDDER_MARKET_OR_FALSE="market"))
    assert [row["bundle"]["units"] for row in json.loads(done.out)["bidders"]] == [10, 20, 10]


@pytest.mark.parametrize("second", ["Quantity 2,Price 2", "Quantity.1,Price.1", "Quantity,Price"])
def test_steps_are_offered_however_they_are_numbered(second, run_sheet, uce):
    asked = run_sheet(f"Bidder,Quantity,Price,{second}\nA,10,50,5,45\nB,20,48,30,44\nC,15,47,,\n", "supply=60")
    steps = re.search(r"steps=(\[.*\])'", asked.err)[1]
    assert sum(paid(uce(*completed(asked, STEP_COLUMNS=steps, SIDE="sell")))) == 1320


def test_an_asks_price_does_not_go_with_a_bids_quantity(run_sheet):
    text = "Bidder,Bid Qty,Ask Qty,Ask Price\nA,10,3,9\nB,5,4,8\n"
    assert "QUANTITY_COLUMN" in blanks(run_sheet(text, "supply=5", "side=buy", "reserve=20"))


def test_whose_running_totals_is_asked_in_any_order_of_rows(run_sheet, uce):
    text = "bidder,price,quantity (running total)\nA,8,300\nB,10,100\nC,7,400\nD,9,250\n"
    for asked in (run_sheet(text, "supply=220"), run_sheet(text, "supply=220", "bids.cumulative=true")):
        assert paid(uce(*completed(asked, BIDDER_MARKET_OR_FALSE="market"))) == [0, 810, 0, 890]


def test_an_order_book_side_by_side(run_sheet):
    text = "bid qty,bid,ask,ask qty\n100,10,11,50\n200,9,12,70\n100,8,13,90\n"
    asks = ("bids.anonymous=true", "bids.columns.value=ask", "side=buy", "reserve=20", "supply=220")
    assert blanks(run_sheet(text))[:2] == ["BIDDER_COLUMN", "QUANTITY_COLUMN"]
    assert "QUANTITY_COLUMN" in blanks(run_sheet(text, *asks))
    steps = ("bids.anonymous=true", "bids.columns.steps=[[1,2],[4,3]]", "supply=220", "side=sell")
    assert "as the sides of an order book do" in run_sheet(text, *steps).err


def test_an_unnamed_level_of_an_index_is_a_column():
    frame = pd.DataFrame({"bidder": ["A", "B"], "quantity": 1, "price": [10, 9]})
    with pytest.raises(InputError, match="Column 'index 1' marks both"):
        load(pd.concat({"buy": frame, "sell": frame}), {"supply": 1})


def test_names_in_an_unnamed_index_are_a_candidate():
    frame = pd.DataFrame({"quantity": 10, "price": [9, 8, 3]}, index=["A", "A", "B"])
    with pytest.raises(InputError, match=r"It could be 'index' \(A, B\)"):
        load(frame, {"supply": 10})
    assert payments(run(load(frame, {"supply": 10, "bids.columns.bidder": "index"}), "inline")) == [30, 0]


def test_a_price_per_unit_is_not_taken_for_a_packages(run_sheet, uce):
    text = "bidder,id,element,quantity,Price per unit\nA,1,N,10,4\nA,1,S,10,4\nB,1,N,10,3\nC,1,S,10,3\n"
    assert paid(uce(*completed(run_sheet(text, *BY_PACKAGE, "goods.N.supply=10", "goods.S.supply=10")))) == [60, 0, 0]


def test_values_in_step_with_the_quantity_are_warned_of(run_sheet):
    done = run_sheet("bidder,quantity,bid\nA,10,101\nB,20,190\nC,50,530\nD,100,980\n", "supply=10")
    assert (done.code, "grows in step with the quantity" in done.err) == (0, True)


def test_rows_pick_one_of_several_tables(run_sheet):
    text = (
        "bidder,quantity,value\nA,1,9\nB,1,8\n\nTender 2\nvalue,bidder,quantity\n5,C,1\n4,D,1\nSigned,in,good,faith\n"
    )
    assert [paid(run_sheet(text, "supply=1", f"bids.rows={rows}")) for rows in ([1, 3], [6, 8])] == [[8, 0], [4, 0]]


def test_a_dataframe_is_read_by_its_types_and_kept(tmp_path):
    frame = pd.DataFrame(
        {
            "bidder": ["007", 'B, "the"\nbank', "007", "D"],
            "quantity": pd.array([2, 1, 1, None], dtype="Int64"),
            "value": np.array([0.7, 1.234, 0.1, 5], dtype="float32"),
            "auction": pd.to_datetime(["2031-05-01"] * 2 + ["2031-06-01"] * 2),
        }
    ).set_index("bidder")
    scenario = load(frame, {"supply": 1, "bids.where.auction": "2031-05-01", "bids.blanks": "skip"})
    frame["value"] = 0
    assert bids(scenario) == [("007", 2, Decimal("0.7")), ('B, "the" bank', 1, Decimal("1.234"))]
    assert payments(run(scenario, "inline", out=tmp_path)) == [0, Decimal("0.7")]
    runs = sweep(scenario, {"bids.where.auction": ["*"]}, "inline").rows()
    assert [row["welfare"] for row in runs] == [Decimal("1.234"), Decimal("0.1")]
    with pytest.raises(InputError, match=r"DataFrame does not say enough(.|\n)*cell B5\), the quantity is missing"):
        load(frame, {"supply": 1, "bids.ignore": "auction"})
    with pytest.raises(InputError, match="got a Series"):
        load(frame["value"])


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        ("ann 5 30\nbo van 2 25\ncy 1 2\n", ["bids.header=false"], "row 2 has 4 cells between its spaces"),
        ("ann,5,30\n", ["bids.header=false", "bids.columns.bidder=0"], "give its number, from 1 to 3"),
        ("ann,x,y,z,30\nbo,x,y,z,20\n", ["bids.columns.bidder=1", "bids.columns.value=5"], "bids.header=false"),
        ("bidder,price\nA,1\n", ["bids.anonymous=true", "bids.columns.bidder=bidder"], "Leave one out"),
        (STEPS.format(1, 1), ['bids.columns.steps=["MW 1","Price 1"]'], "write a pair for each step"),
        (
            STEPS.format("", 1),
            [*BUY_STEPS, f"bids.columns.steps={STEP_COLUMNS}"],
            "(cell D2), the step has a value and",
        ),
        (STEPS.format(1, 1), [*BUY_STEPS, f"bids.columns.steps={STEP_COLUMNS}", "bids.cumulative=true"], "cannot fall"),
        (PACKAGES + "3,18,z,s\n", [*BY_PACKAGE, "bids.anonymous=true"], "(cell C8): the package already holds 'z'"),
        (PACKAGES, [BY_PACKAGE[0], "bids.anonymous=true"], "bids.columns.good=GOOD_COLUMN"),
        ("bidder,qty,value,s\nA,1,5,+\nB,1,5,-\n", ["reserve=-9", "bids.negative.s=minus"], "It has '+' and '-'"),
        ("bidder,qty,value,s\nA,1,5,+\nB,1,-5,-\n", ["reserve=-9", "bids.negative.s=-"], "a sign of its own"),
        ("price,qty\n,40\n10,30\n", ["bids.anonymous=true"], "(cell A2), the cell is empty"),
        (
            "a,5,30\nb,2,25,5\n",
            ["bids.header=false", "bids.columns={bidder=1,quantity=2,value=3}"],
            "row 2 has 4 cells",
        ),
        ("bidder,qty,value" + ",x" * 4000 + "\nA,1" * 11_000, [], "over the limit of 40,000,000 cells"),
        ("bidder,qty,value,note\nA,1,16,5,ok\n", [], "row 2 has 5 cells"),
        ("bidder,qty,value\nA,1,5\n", ["bids.rows=[7,9]"], "Check --set bids.rows"),
    ],
    ids=lambda given: str(given)[:30],
)
def test_a_layout_that_does_not_hold_is_refused(text, settings, message, run_sheet):
    done = run_sheet(text, *settings)
    assert done.code == 2
    assert message in done.err
