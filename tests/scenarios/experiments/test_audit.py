"""Bid logs in the shapes that regulators publish."""

import pandas as pd
import pytest

from scenarios import InputError, audit

RESULTS = """\
auction_id,round,market_number,market_name,category,bidder,frn,processed_demand,processed_demand_flag,supply,aggregate_demand,posted_price
999,1,PEA001,"Alder, XX",L,Heron,011,2,Y,2,4,1000
999,1,PEA001,"Alder, XX",L,Otter,022,2,Y,2,4,1000
999,1,PEA002,"Birch, XX",L,Otter,022,1,Y,2,1,500
999,2,PEA001,"Alder, XX",L,Heron,011,1,Y,2,3,1100
999,2,PEA002,"Birch, XX",L,Heron,011,1,Y,2,2,500
999,2,PEA001,"Alder, XX",L,Otter,022,2,Y,2,3,1100
999,2,PEA002,"Birch, XX",L,Otter,022,1,Y,2,2,500
999,3,PEA001,"Alder, XX",L,Heron,011,2,Y,2,3,1210
999,3,PEA001,"Alder, XX",L,Otter,022,1,Y,2,3,1210
999,3,PEA002,"Birch, XX",L,Otter,022,1,Y,2,1,500
"""
BIDS = "round,frn,market,category,bid_type,quantity,switch_to_category,price_point,price,start_of_round_price\n"

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.fixture
def failures(tmp_path):
    def call(text, rules="warp", **options):
        (tmp_path / "log.csv").write_text(text)
        return [(found.bidder, found.round) for found in audit(tmp_path / "log.csv", rules, **options).violations]

    return call


def test_results_run_with_no_options(uce, tmp_path):
    (tmp_path / "log.csv").write_text(RESULTS)
    done = uce("audit", "log.csv")
    assert done.code == 1
    assert "Prices are for PEA001, PEA002." in done.out
    assert "paid 110 less" in " ".join(done.out.split())


def test_only_heron_fails_in_any_order_of_rows(failures):
    header, *rows = RESULTS.splitlines(keepends=True)
    assert failures(RESULTS) == failures(header + "".join(rows[::-1])) == [("Heron", 3)]


def test_the_last_step_of_a_bid_counts(failures):
    rows = "1,X,M,C,Simple,3,,1,100,100\n2,X,M,C,Simple,1,,0.8,108,100\n2,X,M,C,Simple,2,,0.2,102,100\n"
    assert failures(BIDS + rows + "3,X,M,C,Simple,1,,1,120,110\n", "points") == []
    assert failures(BIDS + rows + "3,X,M,C,Simple,2,,1,120,110\n", "points") == [("X", 3)]


def test_categories_are_goods_and_half_a_switch_is_refused(failures):
    rows = "1,X,M,A,Simple,1,,1,100,100\n2,X,M,A,Switch,0,B,0.5,105,100\n"
    with pytest.raises(InputError, match="how much is then wanted of 'B'"):
        failures(BIDS + rows)
    assert failures(BIDS + rows + "2,X,M,B,Switch,1,,1,50,50\n", {"kind": "points", "weights": {"M-B": 2}}) == [
        ("X", 2)
    ]


def test_a_missing_round_is_no_demand(failures):
    log = "round,bidder,price,quantity\n1,X,1,1\n1,Y,1,1\n2,Y,2,1\n3,X,3,1\n3,Y,3,1\n"
    assert failures(log, "points") == [("X", 3)]


def test_no_one_is_accused_on_a_price_that_the_log_lacks(failures):
    log = "round,bidder,good,price,quantity\n1,X,a,10,1\n1,X,b,10,0\n2,X,b,12,1\n"
    assert failures(log, "garp") == []
    assert failures(log + "2,Y,a,11,0\n", "garp") == failures(log + "3,Y,a,11,0\n", "garp") == [("X", 2)]


def test_columns_can_be_named_and_rows_picked(uce, tmp_path):
    (tmp_path / "log.csv").write_text("auction,Runde,Bieter,Band,Preis,Menge\n1,1,X,a,1,1\n1,2,X,a,2,2\n2,1,X,a,1,1\n")
    assert "--set columns.round=ROUND_COLUMN" in uce("audit", "log.csv").err
    named = ("round=Runde", "bidder=Bieter", "good=Band", "value=Preis", "quantity=Menge")
    settings = [f"--set=bids.columns.{own}" for own in named]
    assert "--set where.auction=WHICH_AUCTION" in uce("audit", "log.csv", *settings).err
    assert [uce("audit", "log.csv", *settings, f"--set=where.auction={k}").code for k in (1, 2)] == [1, 0]


def test_two_prices_raise_a_question(failures):
    with pytest.raises(InputError, match=r"columns\.price=PRICE_COLUMN"):
        failures("round,bidder,clock_price,posted_price,demand\n1,X,1,1,1\n")


def test_a_witness_among_many_goods_names_those_that_matter(tmp_path):
    rows = [
        f"{round},X,g{k},{10 + ((round, k) == (2, 3))},{int(k == round + 1)}" for round in (1, 2) for k in range(500)
    ]
    (tmp_path / "log.csv").write_text("\n".join(["round,bidder,good,price,quantity", *rows]))
    (found,) = audit(tmp_path / "log.csv", "warp").violations
    assert "1 g2 at 10, 0 g3 at 10; in round 2 it demanded 0 g2 at 10, 1 g3 at 11." in found.witness


def test_a_procurement_log(failures):
    log = "round,bidder,price,quantity\n1,X,100,5\n2,X,90,4\n3,X,80,{}\n"
    assert (failures(log.format(2), side="buy"), failures(log.format(5), side="buy")) == ([], [("X", 3)])


@pytest.mark.parametrize(("row", "warning"), [("2,X,12,", "empty quantity"), ("1,Y,9,1", "10 on one row and 9")])
def test_what_may_be_a_slip_gets_a_warning(failures, row, warning):
    with pytest.warns(match=warning):
        failures(f"round,bidder,price,quantity\n1,X,10,2\n{row}\n")


UNITS = """\
round,frn,market,processed_demand,bidding_units,posted_price,region
1,Big,Metro,1,900,9000,N
1,Small,Dale,1,100,1000,N
1,Small,Fen,1,100,1000,S
2,Big,Dale,1,100,1100,N
2,Big,Fen,1,100,1100,S
2,Small,Metro,1,900,9900,N
"""


@pytest.mark.parametrize("rule", ["points", "hybrid", "monotone"])
def test_activity_is_counted_in_the_logs_bidding_units(rule, failures):
    renamed = UNITS.replace("bidding_units", "Punkte")
    assert failures(UNITS, rule) == failures(renamed, rule, columns={"points": "Punkte"}) == [("Small", 2)]
    assert failures(renamed, rule) == failures(UNITS, {"kind": rule, "weights": {"Metro": 1}}) == [("Big", 2)]


def test_points_that_differ_within_a_good_are_not_used(failures):
    totals = UNITS.replace("2,Big,Fen,1,100", "2,Big,Fen,1,200")
    with pytest.warns(match="cell E6.*not the points of one good"):
        assert failures(totals, "points") == [("Big", 2)]
    with pytest.raises(InputError, match="cell E6"):
        failures(totals, columns={"points": "bidding_units"})


def test_an_audit_names_the_columns_that_it_left_out(tmp_path):
    (tmp_path / "log.csv").write_text(UNITS)
    assert "Left out: 'region' (N, S)." in audit(tmp_path / "log.csv").reading
    assert audit(pd.read_csv(tmp_path / "log.csv")) == audit(tmp_path / "log.csv")


def test_a_remark_past_the_last_heading_is_left_out_but_a_number_is_not(failures):
    log = "round,bidder,quantity,price\n1,X,1,100,{}\n2,X,2,110,late\n"
    assert failures(log.format("first"), "points") == [("X", 2)]
    with pytest.raises(InputError, match=r"row 2 has 5 cells.*--set spare=skip"):
        failures(log.format(5))
    assert failures(log.format(5), "points", spare="skip") == [("X", 2)]


def test_a_log_with_no_header_or_quantity(failures, uce):
    columns = {"round": 1, "bidder": 2, "good": 3, "price": 4}
    log = "1 X a 10\n1 Y b 10\n2 X a 11\n2 X b 11\n"
    assert failures(log, "points", header=False, columns=columns, quantity=1, standing=False) == [("X", 2)]
    settings = [f"--set=columns.{role}={column}" for role, column in columns.items()]
    asked = uce("audit", "log.csv", *settings).err
    assert asked.rstrip().endswith("--set header=false --set quantity=1 --set standing=TRUE_OR_FALSE")


# X holds a after round 1 and sits out round 2. Z loses in round 1, stays away, and comes back.
STANDING = "round,bidder,lot,price\n1,X,a,12\n1,Y,a,10\n1,Z,a,11\n2,Y,a,13\n3,X,a,14\n3,Z,b,5\n"


def test_a_standing_high_bid_counts_as_activity(failures):
    assert failures(STANDING, "points", quantity=1, standing=True) == [("Z", 3)]
    # If Z's equal bid was the one that stood, it was active in round 2, and X was not.
    assert failures(STANDING.replace("Z,a,11", "Z,a,12") + "3,X,b,4\n", "points", quantity=1, standing=True) == []


def test_a_list_of_high_bids_alone_accuses_no_one(uce, tmp_path):
    (tmp_path / "log.csv").write_text(
        "round,bidder,block,high_bid\n1,X,a,100\n1,Y,b,100\n1,NULL,c,90\n2,Y,a,110\n2,Y,b,100\n"
    )
    found = audit(tmp_path / "log.csv", "points")
    assert (found.violations, [(own.bidder, own.round) for own in found.unproven]) == ((), [("Y", 2)])
    done = uce("audit", "log.csv", "--rule", "points")
    assert done.code == 0
    assert "X 2 none seen Y 2 unproven in round 2" in " ".join(done.out.split())


def test_suppliers_are_not_judged_as_buyers_unasked(failures):
    log = "round,supplier,price,quantity offered\n1,X,100,5\n2,X,90,4\n3,X,80,2\n"
    with pytest.raises(InputError, match="--set side=SIDE"):
        failures(log)
    assert (failures(log, side="buy"), failures(log, side="sell")) == ([], [("X", 2), ("X", 3)])


def test_a_column_that_may_hold_points_is_hinted_at(failures):
    with pytest.warns(match="If 'BUs' holds a unit's points"):
        failures(UNITS.replace("bidding_units", "BUs"))


def test_the_points_of_a_whole_row_are_no_weights(failures):
    rows = "1,A,n,10,2,2\n1,A,s,10,2,2\n1,B,w,10,3,3\n2,A,w,11,3,3\n"
    assert failures("round,bidder,good,price,quantity,activity points\n" + rows, "points") == []


def test_points_beside_each_goods_columns_are_said_to_be_unread(failures):
    log = "round,bidder,price a,price b,quantity a,quantity b,points a,points b\n1,X,9,9,1,0,10,5\n2,X,12,9,0,2,10,5\n"
    with pytest.warns(match="'points a' and 'points b' were not read"):
        assert failures(log, {"kind": "points", "weights": {"a": 10, "b": 5}}) == []
