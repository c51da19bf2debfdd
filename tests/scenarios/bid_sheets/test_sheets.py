"""Sheets with their own headings: read as the user says, or refused with a command that works."""

import json
from decimal import Decimal
from itertools import permutations

import pytest

from scenarios import InputError, Scenario, load, run
from tests.markets import payments
from tests.scenarios.bid_sheets.answers import blanks, completed, paid, proposed

pytestmark = pytest.mark.filterwarnings("ignore::scenarios.inputs.text.InputWarning")

ROWS = ("A,2,10", "B,2,8", "C,1,7")
# Three units go to the highest bids, or are bought from the lowest under a reserve of 20.
SOLD, BOUGHT = [15, 7, 0], [0, 20, 10]


def table(header, *more):
    """The three bids, each with one of `more` after it."""
    rows = [f"{row},{cell}" for row, cell in zip(ROWS, more, strict=True)] if more else ROWS
    return "\n".join([header, *rows, ""])


@pytest.mark.parametrize(
    "text",
    [
        table("Name,Qty,Bid price"),
        table("bidder,quantity,Price (EUR/MWh)"),
        table("bidder,quantity,rate"),
        table("bidder,quantity,apples"),
        table("bidder,quantity,shares,bonds", 1, 1, 1),
        table("bidder,quantity,lot 1,lot 2", 1, 1, 1),
        table("bidder,quantity,value,total", 20, 16, 7),
        table("bidder,quantity,value,payment", 15, 7, 0),
        table("bidder,quantity,value,auction", 5, 5, 5),
        table("bidder,quantity,value,lot", 1, 2, 3),
        table("bidder,quantity,value,category", "bank", "bank", "fund"),
        table("bidder,quantity,value,date", "2031-05-01", "2031-05-02", "2031-05-03"),
    ],
    ids=lambda text: text.split("\n")[0],
)
def test_a_plain_sheet_needs_no_settings(text, run_sheet):
    assert paid(run_sheet(text, "supply=3")) == SOLD


UNCLEAR = [
    (table("Firm,quantity,value"), "which column is the bidder", {}, SOLD),
    (table("bidder,MW,value"), "which column is the quantity", {}, SOLD),
    (table("bidder,qb,pb,qr", 2, 1, 0), "is the value", {"QUANTITY_COLUMN": "qb", "VALUE_COLUMN": "pb"}, SOLD),
    (table("bidder,quantity,bid,price", 7, 7, 7), "'bid' (10, 8, 7) or 'price' (7)", {"VALUE_COLUMN": "bid"}, SOLD),
    (table("bidder,quantity,bid,StopPrice", 7, 7, 7), "or 'StopPrice' (7)", {"VALUE_COLUMN": "bid"}, SOLD),
    (
        table("bidder,quantity,price north,price south", 1, 9, 1),
        """goods=["price north","price south"]""",
        {"GOOD_COLUMNS": '["price north","price south"]'},
        [16, 7, 0],
    ),
    (table("bidder,quantity,weak,payment", 90, 90, 90), 'goods=["weak"]', {"GOOD_COLUMNS": "weak"}, SOLD),
    (table("bidder,quantity,EUR/MWh"), "which column is the value", {"VALUE_COLUMN": "EUR/MWh"}, SOLD),
    (table("bidder,quantity,Amount,Bid #", 4, 5, 6), "is the value", {"VALUE_COLUMN": "Amount"}, SOLD),
    (table("bidder,quantity,Premium,bid", 1, 2, 3), "'Premium' (10, 8, 7)", {"VALUE_COLUMN": "Premium"}, SOLD),
    (table("bidder,Amount,value"), "is the quantity", {"QUANTITY_COLUMN": "Amount"}, SOLD),
    (table("bidder,quantity,Premium,Vintage", 2020, 2021, 2021), "'Vintage' (", {"GOOD_COLUMNS": "Premium"}, SOLD),
    (table("bidder,quantity,Price (total)"), "or for the whole bid", {}, SOLD),
    (table("bidder,quantity,Total price"), "or for the whole bid", {}, SOLD),
    *(
        (table(f"bidder,quantity,{heading}"), "side is not set", {}, BOUGHT)
        for heading in ("Unit Cost", "Yield (%)", "offer_price", "Ask", "UnitCost", "Rate (yield)", "Discount rate")
    ),
    (table("Contractor,quantity,bid"), "side is not set", {}, BOUGHT),
    (table("bidder,quantity,bid,reserveprice", 20, 20, 20), "below 'reserveprice'", {}, BOUGHT),
    (table("bidder,quantity,price,side", "sell", "sell", "sell"), "offers to sell", {}, BOUGHT),
    (table("bidder,quantity,bid,tender_id", "T1", "T1", "T1") + "D,3,1,T2", "names tenders", {"WHICH": "T1"}, BOUGHT),
    *(
        (
            table(f"bidder,quantity,value,{heading}", first, first, first) + f"A,3,99,{second}\nD,3,99,{second}",
            why,
            {"WHICH": json.dumps(first)},
            SOLD,
        )
        for heading, first, second, why in (
            ("auction", "007", "7", "names 2 auctions"),
            ("Auction No.", "1.10", "1.1", "names 2 auctions"),
            ("auction_start_date", "2031-05-01", "2031-06-01", "names 2 auctions"),
            ("Date of auction", "1 May", "2 May", "names 2 auctions"),
            ("round", "true", "false", "names 2 auctions"),
            ("auction", "it's $(x)", "[1]", "names 2 auctions"),
            ("date", "2031-05-01", "2031-06-01", "may name 2 auctions"),
            ("lot", "1", "2", "may name 2 auctions"),
            ("item", "apples", "pears", "names 2 goods"),
            ("valuutta", "AMD", "EUR", "names 2 currencies"),
            ("currency", "EUR", "JPY", "names 2 currencies"),
            ("side (B=buy)", "buy", "sell", "both bids to buy and offers to sell"),
        )
    ),
    (table("bidder,quantity,value") + "D,4,", "the bid has no value", {}, SOLD),
]


@pytest.mark.parametrize(
    ("text", "why", "answers", "expected"), UNCLEAR, ids=[case[0].split("\n")[0] for case in UNCLEAR]
)
def test_an_unclear_sheet_is_refused_with_a_command_to_complete(text, why, answers, expected, run_sheet, uce):
    refused = run_sheet(text, "supply=3")
    assert why in refused.err
    shown = [" ".join(line.split()) for line in refused.err.splitlines()]
    for heading, cell in zip(*(line.split(",") for line in text.split("\n")[:2]), strict=True):
        assert any(line.startswith(f"{heading} {cell}") for line in shown)
    assert set(answers) - {"WHICH"} <= set(blanks(refused))
    assert ("SIDE" in blanks(refused)) >= (expected == BOUGHT)
    assert uce(*proposed(refused)).code == 2 * bool(blanks(refused))
    assert paid(uce(*completed(refused, SIDE="buy" if expected == BOUGHT else "sell", **answers))) == expected


def test_all_questions_come_in_one_refusal(run_sheet, uce):
    text = "pid,Firm,bid,tender_value\n1,A,10,20\n1,B,8,20\n2,A,30,25\n2,B,24,25\n"
    refused = run_sheet(text, "bids.quantity=1")
    answers = {"BIDDER_COLUMN": "Firm", "VALUE_COLUMN": "bid", "WHICH": 1, "SIDE": "buy", "UNITS": 1}
    assert paid(uce(*completed(refused, **answers), "--set=reserve=20")) == [0, 10]
    # Here as many bids miss the ceiling as meet it.
    assert "Most bids are below" in run_sheet(text, "bids.where.pid=2", "bids.columns.value=bid").err


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_no_role_that_is_uncertain_is_proposed(order, run_sheet, uce):
    rows = [["Unit", "Price", "User"], *(row.split(",")[1:] + row.split(",")[:1] for row in ROWS)]
    refused = run_sheet("\n".join(",".join(row[k] for k in order) for row in rows))
    assert blanks(refused) == ["BIDDER_COLUMN", "QUANTITY_COLUMN", "SIDE", "UNITS"]
    assert "It could be 'User' (A, B, C) or 'Unit' (2, 1)" in refused.err
    assert paid(uce(*completed(refused, BIDDER_COLUMN="User", QUANTITY_COLUMN="Unit", SIDE="sell"))) == SOLD


def test_a_faulty_cell_does_not_keep_the_side_out_of_the_command(run_sheet):
    assert blanks(run_sheet(table("Firm,quantity,bid") + "D,x,1", "supply=3")) == ["SIDE", "UNIT_OR_BID"]
    # Here the trial of a bidder and a quantity leaves no column for the value.
    assert {"SIDE", "UNIT_OR_BID"} < set(blanks(run_sheet("5,20\n3,15\n", "supply=3")))


@pytest.mark.parametrize(
    "heading",
    ["payment", "final_price", "bid id", "Closing date", "units won", "BidderID2", "TradeDate", "est. cost", "reserve"],
)
def test_bookkeeping_is_never_sold_as_a_good(heading, run_sheet):
    done = run_sheet(table(f"bidder,quantity,weak,strong,{heading}", "1,90", "1,90", "1,90"), "supply=3")
    assert done.code == 2 or list(json.loads(done.out)["bidders"][0]["bundle"]) == ["weak", "strong"]


def test_named_columns_are_read_and_the_rest_make_one_warning(run_sheet):
    extra = ",".join(map(str, range(60)))
    text = table(f"who,q,p,sale,offered,floor,{extra.replace(',', ',x')}", *[f"1,3,7.5,{extra}"] * 3)
    columns = {"bidder": "WHO", "quantity": "q", "value": "p", "supply": "offered", "reserve": "floor"}
    settings = [f"bids.columns.{key}={heading}" for key, heading in columns.items()]
    done = run_sheet(f"{text}D,9,99,2,5,0,{extra}", *settings, "bids.where.sale=1", "side=sell")
    assert paid(done) == [Decimal("15.5"), Decimal("7.5"), 0]
    result = json.loads(done.out)
    named = ", ".join(f"'x{k}' ({k})" for k in range(1, 30))
    assert result["reading"] == (
        "3 of 4 rows with sale = 1: bidder 'who', quantity 'q', value 'p' for each unit, supply 'offered', "
        f"reserve 'floor'; left out '0' (0), {named} "
        "and 30 more; the highest wins"
    )
    assert ["and 52 more were left out" in warning for warning in result["warnings"]] == [True]
    assert done.err.count("warning:") == 1


def test_goods_packages_and_a_missing_quantity(run_sheet):
    goods = run_sheet(
        table("bidder,quantity,p1,p2,x", "1,99", "9,99", "1,99"), "supply=3", 'bids.columns.goods=["p1","p2"]'
    )
    assert paid(goods) == [16, 7, 0]
    single = run_sheet("bidder,bid\nA,10\nB,8\n", "supply=1", "bids.quantity=1")
    assert paid(single) == [8, 0]
    packages = "Bidder,Bid,x,y\nA,10,1,1\nA,6,1,0\nB,5,0,1\n"
    assert paid(run_sheet(packages, 'bids.columns.packages=["x","y"]')) == [0, 4]
    assert paid(run_sheet(packages, 'bids.columns.packages=["x","y"]', "goods.y.supply=2")) == [0, 0]


def test_the_reading_says_who_wins_and_follows_a_change(uce, tmp_path):
    (tmp_path / "bids.csv").write_text(table("bidder,quantity,value"))
    sale = load("bids.csv", {"supply": 3})
    purchase = sale.changed({"side": "buy", "reserve": 20})
    assert sale.reading == "3 rows: bidder 'bidder', quantity 'quantity', value 'value' for each unit; the highest wins"
    assert purchase.reading == sale.reading.replace("highest", "lowest")
    assert payments(run(purchase, "inline")) == BOUGHT
    assert payments(run(Scenario(bids="bids.csv", supply=3), "inline")) == SOLD
    for command in ("run", "compare", "sweep"):
        done = uce(command, "bids.csv", "--set", "supply=3", "--runtime", "inline")
        assert " ".join((done.out + done.err).split()).count(sale.reading) == 1


@pytest.mark.parametrize("name", ["bids.txt", "bids", "bids.json", "bids.toml", "bids.xlsx"])
def test_a_sheet_is_known_by_its_content(name, run_sheet):
    assert paid(run_sheet(table("bidder,quantity,value"), "supply=3", name=name)) == SOLD


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        (table("bidder,quantity,value"), ["bids.columns.value=valeu"], "Did you mean 'value'"),
        (table("bidder,quantity,value"), ["bids.columns.value=value", "bids.columns.quantity=value"], "twice"),
        (table("bidder,quantity,value"), ["bids.quantity=1"], "stands in for a missing column"),
        (table("bidder,quantity,value,auction", 1, 1, 2), ["bids.where.auction=3"], "It has '1' and '2'"),
        (table("bidder,quantity,value,auction", 1, "", 2), ["bids.where.auction=1"], "cell D3"),
        (table("bidder,quantity,value,floor", 1, 1, 2), ["bids.columns.reserve=floor"], "cell D4"),
        (table("bidder,quantity,value,quota", 3, 3, 3), ["bids.columns.supply=quota"], "Leave one out"),
        (table("bidder,quantity,value") + "Tender 2\nA,1,5", [], "row 5: 'Tender 2' seems to start another"),
        (table("bidder,quantity,value") + "Subtotal,5,25\nD,1,5", [], "(cell A5): this seems to sum up"),
        (table("bidder,quantity,value") + "C Total,1,7\nD,1,5", [], "(cell A5): this seems to sum up"),
        ("bidder,qty,value\nA,1,5\nA,2,4\nA Ergebnis,3,9\nB,1,3\nB Ergebnis,1,3", [], "(cell A4): this seems to sum"),
        (table("bidder,quantity,value") + "#N/A,1,5", [], "(cell A5): '#N/A' is a spreadsheet's error"),
        (table("bidder,quantity,value") + "D,1,8\u00b2", [], "(cell C5): '8\u00b2' is not a number"),
        (table("bidder,quantity,value") + "Total,5,25\nSold,3,9", [], "only those: --set 'bids.rows=[2,4]'"),
        (table("bidder,quantity,value,sign", 1, -1, 0), [], "bids.negative.sign=WHICH_SIGN"),
        ("\n".join(ROWS), [], "no row of headings"),
    ],
)
def test_a_sheet_that_cannot_be_read_as_told_is_refused(text, settings, message, run_sheet):
    done = run_sheet(text, "supply=3", *settings)
    assert done.code == 2
    assert message in done.err


@pytest.mark.parametrize(
    ("text", "settings", "warning"),
    [
        (table("bidder,quantity,Total price"), ["bids.columns.value=Total price"], "as the value of one unit"),
        (table("bidder,quantity,value").replace("B,", "bidder,quantity,value\nB,"), [], "repeat the header: 3"),
        (table("bidder,quantity,value").replace("C,", "Average,"), [], "Remove it if it is an average"),
        (table("bidder,quantity,value").replace("C,", "Engineer's Estimate,"), [], "If it is none, leave its rows out"),
        (table("bidder,quantity,value,auction", 1, 1, 1) + "D,1,9,2\nE,1,9,", ["bids.where.auction=1"], "left out: 6"),
        (table("bidder,quantity,value") + "Summe,5,9", [], "row 5 was taken for a total"),
        (table("bidder,quantity,value").replace("A,", "Total bids,5,9\nA,"), [], "row 2 was taken for a total"),
        (table("bidder,quantity (GWh),price (EUR/MWh)"), [], "is per MWh"),
        (table("bidder,quantity,price (per 100)"), [], "is per 100"),
        (table("bidder,quantity,value") + "D,1,.", ["bids.blanks=skip"], "no units were left out: 5"),
    ],
)
def test_a_doubtful_reading_is_warned_of(text, settings, warning, run_sheet):
    done = run_sheet(text, "supply=3", *settings)
    assert paid(done) == SOLD
    assert warning in done.err


def test_a_table_that_stands_twice_is_warned_of(run_sheet):
    assert "as 2 and 5 do" in run_sheet(table("bidder,quantity,value") + "\n".join(ROWS), "supply=3").err


def test_a_row_of_any_name_that_sums_the_others_is_warned_of(run_sheet):
    assert "its quantity is the sum" in run_sheet(table("bidder,quantity,value") + "Razem,5,9", "supply=3").err


def test_an_ignored_column_pools_its_rows(run_sheet):
    done = run_sheet(table("bidder,quantity,value,auction", 1, 1, 2), "supply=3", "bids.ignore=auction")
    assert (paid(done), done.err) == (SOLD, "")


def test_in_python_the_refusal_gives_the_settings(tmp_path):
    (tmp_path / "bids.csv").write_text(table("Firm,quantity,value"))
    with pytest.raises(InputError, match=r"add these settings:\n  --set bids.columns.bidder=Firm$"):
        load(tmp_path / "bids.csv", {"supply": 3})


def test_a_package_of_several_units_needs_its_supply(run_sheet):
    text, columns = "bidder,a,b,bid\nA,2,0,10\nB,1,1,6\n", 'bids.columns.packages=["a","b"]'
    unset = run_sheet(text, columns)
    assert unset.code == 2
    assert "Packages hold several units of a good whose supply is not set" in unset.err
    assert paid(run_sheet(text, columns, "goods.a.supply=2")) == [6, 0]
