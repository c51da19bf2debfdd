"""Columns that are not read, and names that nearly match. The headings here mean nothing to the reader."""

import json
from random import Random

import pandas as pd
import pytest

from scenarios import InputError, load
from tests.scenarios.bid_sheets.answers import blanks, completed, paid

pytestmark = pytest.mark.filterwarnings("ignore::scenarios.inputs.text.InputWarning")

NAMED = ("bids.columns.bidder=kuka", "bids.columns.quantity=paljon", "bids.columns.value=hinta")


def sheet(rows, header="kuka,paljon,hinta,laji"):
    return "\n".join([header, *rows.split()])


SPLITS = {
    "far apart": (sheet("A,5,18,O B,4,3,M C,3,5,M D,3,9,M"), "M", [9, 0, 0]),
    "crossing curves": (sheet("A,1,18,x B,1,12,x C,1,6,x D,1,4,y E,1,9,y F,1,15,y"), "y", [9, 0, 0]),
    "each bidder's curve": (sheet("A,1,9,x A,1,5,x B,1,4,y B,1,9,y C,1,12,x C,1,7,x D,1,3,y D,1,6,y"), "y", [6, 0]),
    "bids again as matched": (sheet("B,1,3,tarjottu C,1,5,tarjottu D,1,4,tarjottu B,1,3,tehty"), "tarjottu", [4, 0, 0]),
    "the same rivals again": (sheet("A,1,5,1 B,1,7,1 C,1,6,1 A,1,8,2 B,1,4,2 C,1,9,2"), "2", [8, 0, 0]),
    "items of a tender": (sheet("A,9,5,p A,2,70,q A,4,20,r B,9,6,p B,2,60,q B,4,25,r"), "q", [60, 0]),
}


@pytest.mark.parametrize(("text", "picked", "expected"), SPLITS.values(), ids=SPLITS)
def test_a_column_that_splits_the_bids_is_asked_about(text, picked, expected, run_sheet, uce):
    asked = run_sheet(text, "supply=1", "side=sell", *NAMED)
    assert blanks(asked) == ["WHICH_LAJI"]
    if "offers to sell" in asked.err:
        assert blanks(run_sheet(text, "supply=1", *NAMED)) == ["WHICH_LAJI", "SIDE"]
    assert "Column 'laji'" in asked.err
    words = completed(asked, WHICH=picked)
    if picked == "M":
        words, expected = [*words, "--set=side=buy", "--set=reserve=20"], [5, 0, 0]
    assert sorted(paid(uce(*words)), reverse=True) == expected
    assert run_sheet(text, "supply=1", *NAMED, "bids.ignore=laji").code == 0


def test_words_far_apart_are_only_warned_of_once_the_side_is_given(run_sheet):
    text = sheet("A,5,18,osto B,4,3,myynti C,3,5,myynti D,3,9,myynti")
    assert blanks(run_sheet(text, "supply=1", *NAMED)) == ["WHICH_LAJI", "SIDE"]
    done = run_sheet(text, "supply=1", "side=sell", *NAMED)
    assert (done.code, "two groups that lie far apart" in done.err) == (0, True)
    outcome = run_sheet(text.replace("osto", "Accepted").replace("myynti", "Rejected"), "supply=1", *NAMED)
    assert (outcome.code, "far apart" in outcome.err) == (0, False)


def test_a_sheet_sorted_by_region_is_one_auction(run_sheet):
    rows = " ".join(f"B{k},1,{k * 7 % 31},R{k // 3}" for k in range(30))
    assert max(paid(run_sheet(sheet(rows), "supply=1", *NAMED))) == 29


@pytest.mark.parametrize("marks", [("L1", "L2", "L3"), ("1st", "2nd", "3rd"), ("#1", "#2", "#3")])
def test_a_rank_may_be_written_with_a_mark(marks, run_sheet):
    text = sheet("A,1,400,{} B,1,500,{} C,1,600,{}".format(*marks), "bidder,quantity,price,rank")
    assert "ranks the lowest value first" in run_sheet(text, "supply=1").err


@pytest.mark.parametrize("cells", ["SSB", ("Sale", "Sale", "Purchase")])
def test_picking_a_side_of_an_order_book_asks_who_wins(cells, run_sheet):
    text = sheet("A,1,50,{} B,1,40,{} C,1,45,{}".format(*cells), "bidder,quantity,value,laji")
    assert "SIDE" in blanks(run_sheet(text, "supply=1"))


def test_a_heading_can_name_the_two_sides(run_sheet):
    text = sheet("A,1,8,O B,1,7,M C,1,9,M", "kuka,paljon,hinta Osto/Myynti,laji")
    assert "Column 'laji' chooses" in run_sheet(text, "supply=1", *NAMED[:2], "bids.columns.value=3").err


@pytest.mark.parametrize("jobs", [60, 2000])
@pytest.mark.parametrize("shuffled", [False, True])
def test_very_many_small_contests_are_not_pooled(shuffled, jobs):
    draw = Random(1)
    rows = [
        (f"B{draw.randrange(999)}", 100 * job + draw.randrange(150), job)
        for job in range(1, jobs + 1)
        for _ in range(3)
    ]
    frame = pd.DataFrame(draw.sample(rows, len(rows)) if shuffled else rows, columns=["bidder", "price", "urakka"])
    with pytest.raises(InputError, match=f"Column 'urakka' splits the rows into {jobs:,} "):
        load(frame, {"supply": 1, "bids.quantity": 1})


def test_a_long_sheet_that_repeats_its_bids_each_hour_is_not_pooled():
    rows = [(f"B{k}", 1 + k % 7, 1 + k * 37 % 101, hour) for k in range(300) for hour in range(24)]
    with pytest.raises(InputError, match="Column 'tunti' has the same bids"):
        load(pd.DataFrame(rows, columns=["bidder", "quantity", "price", "tunti"]), {"supply": 1})


def test_anonymous_blocks_may_be_auctions(run_sheet):
    text = sheet("1,5,a 1,7,a 1,4,b 1,8,b", "quantity,price,tunti")
    assert blanks(run_sheet(text, "supply=1", "bids.anonymous=true")) == ["WHICH_TUNTI"]


@pytest.mark.parametrize(
    ("cells", "heading"),
    [
        (("A_TO_B", "B_TO_A"), "s"),
        ("-+", "s"),
        ("\u2212+", "s"),
        (("negative", "positive"), "s"),
        (("-", ""), "s"),
        ("ab", "hinta nyt suunta"),
    ],
)
def test_a_sign_in_a_column_of_its_own(cells, heading, run_sheet, uce):
    text = f"kuka,paljon,hinta nyt,{heading}\nA,5,40,{cells[0]}\nB,5,10,{cells[1]}\nC,5,25,{cells[1]}\n"
    asked = run_sheet(text, "side=buy", "supply=5", "reserve=100", *NAMED[:2], "bids.columns.value=hinta nyt")
    assert f"bids.negative.{heading}=WHICH_" in asked.err
    assert "is negative" not in run_sheet(text, "supply=5", *NAMED[:2], "bids.columns.value=hinta nyt").err
    done = uce(*completed(asked, WHICH=cells[0]))
    assert paid(done) == [50, 0, 0]
    assert f"negative where '{heading}' is {cells[0]}" in json.loads(done.out)["reading"]


@pytest.mark.parametrize("heading", ["Bid_Rank", "sija"])
def test_a_rank_shows_who_wins_and_where_an_auction_starts(heading, run_sheet, uce):
    text = sheet("A,1,410,1 B,1,455,2 C,1,520,3 D,1,90,1 E,1,97,2", f"kuka,paljon,hinta,{heading}")
    asked = run_sheet(text, "supply=1", *NAMED)
    assert f"Column '{heading}' ranks the lowest value first" in asked.err
    assert "Their rows are [2,4] and [5,6]" in asked.err
    assert paid(uce(*completed(asked, SIDE="buy", FIRST_AND_LAST=[2, 4], PRICE=600))) == [455, 0, 0]
    against = run_sheet(text, "supply=1", *NAMED, "side=sell", "bids.rows=[2,4]")
    # Under another heading, one run of 1, 2, 3 may only number the rows.
    assert (paid(against), "against side=sell" in against.err) == ([0, 0, 455], heading == "Bid_Rank")


def test_a_column_that_tells_the_ranked_groups_apart_is_proposed(run_sheet):
    text = sheet("A,1,9,1,x B,1,8,2,x C,1,7,1,y D,1,5,2,y", "bidder,quantity,value,rank,urakka")
    assert blanks(run_sheet(text, "supply=1")) == ["WHICH_URAKKA"]


@pytest.mark.parametrize(
    ("rows", "heading"),
    [
        ("A,1,5,1 B,1,7,2 C,1,9,3", "id"),
        ("A,1,5,1 B,1,7,2 C,1,9,3", "Position"),
        ("A,1,9,1 B,1,7,2 C,1,3,1 D,1,6,3 E,1,5,2 F,1,2,1", "Credit rank"),
        ("A,1,9,- B,1,7,- C,1,3,-", "Comments"),
        ("A,1,9,gas B,1,5,gas C,1,6,gas A,1,3,coal B,1,7,coal C,1,2,coal", "Unit type"),
        ("A,1,9,1 B,1,7,2 C,1,5,3", "rank"),
        ("A,1,9,1 A,1,6,2 B,1,7,1 B,1,2,2 C,1,5,1 C,1,4,2", "rank"),
        ("A,1,9,1 B,1,7,1 C,1,5,1 A,2,6,2 B,2,2,2 C,2,4,2", "askel"),
        ("A,1,90,strong B,1,7,weak C,1,5,weak D,1,4,weak", "kind"),
        ("A,1,90,Y B,1,7,N C,1,5,N D,1,4,N", "won"),
    ],
)
def test_a_harmless_column_is_only_named(rows, heading, run_sheet):
    done = run_sheet(sheet(rows, f"bidder,quantity,value,{heading}"), "supply=1")
    assert max(paid(done)) == 7
    held = ", ".join(dict.fromkeys(row.split(",")[3] for row in rows.split()))
    assert f"; left out '{heading}' ({held});" in json.loads(done.out)["reading"]


def test_columns_drawn_at_random_seldom_raise_a_question():
    draw, asked = Random(0), 0
    for _ in range(200):
        count = draw.randint(8, 40)
        rows = [
            (
                f"B{draw.randrange(count)}",
                draw.randint(1, 9),
                draw.randint(1, 99),
                draw.choice("NS"),
                draw.randint(1, 4),
            )
            for _ in range(count)
        ]
        try:
            load(pd.DataFrame(rows, columns=["bidder", "quantity", "value", "alue", "koko"]), {"supply": 5})
        except InputError:
            asked += 1
    assert asked <= 2


@pytest.mark.parametrize(
    ("one", "other", "near"),
    [
        *(("North", other, True) for other in ("North.", "NORTH", "N\u00f6rth", "Nroth", "North Ltd", "Nort h")),
        ("A & B Paving", "A&B Paving", True),
        ("b1", "B-1", True),
        *(("Bidder A", "Bidder B", False), ("BidderA", "BidderB", False), ("North", "South", False)),
        *(("Plant 11", "Plant 12", False), ("1.1", "11", False), ("North", "North 2", False), ("+", "*", False)),
    ],
)
def test_names_that_nearly_match_are_two_bidders_with_a_warning(one, other, near):
    scenario = load(pd.DataFrame({"bidder": [one, other], "quantity": 1, "value": 5}), {"supply": 1})
    assert [bidder.name for bidder in scenario.bidders] == [one, other]
    assert [f"{one!r} and {other!r} (rows 2 and 3)" in text for text in scenario.assumed] == [True] * near
