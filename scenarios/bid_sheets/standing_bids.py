"""Auctions in which a high bid stands until it is outbid. Its bidder is active on that good without a new row."""

from decimal import Decimal

# By good: a price and a quantity.
Lines = dict[str, tuple[Decimal, int]]
# By bidder and round.
Histories = dict[str, dict[int, Lines]]


def with_standing(placed: Histories) -> tuple[Histories, frozenset[str], str]:
    """The demands, the bidders whose activity in each round the log shows for sure, and a note for the user.

    In a round, a bidder demands what it bids on and what it held going in, at each good's highest bid.
    """
    by_round: dict[int, dict[str, dict[str, tuple[Decimal, int]]]] = {}
    for bidder, history in placed.items():
        for round, lines in history.items():
            goods = by_round.setdefault(round, {})
            for good, line in lines.items():
                if line[1]:
                    goods.setdefault(good, {})[bidder] = line
    bids: Histories = {bidder: {} for bidder in placed}
    held: dict[str, dict[str, tuple[Decimal, int]]] = {}
    tied, shows_losers, by_item = set[str](), False, True
    for round, goods in sorted(by_round.items()):
        for good in dict.fromkeys([*held, *goods]):
            before, new = held.get(good, {}), goods.get(good, {})
            # The log does not say which of several equal bids stood.
            tied.update(before.keys() - new.keys() if len(before) > 1 else ())
            price = max(price for price, _ in (new or before).values())
            for bidder, (_, quantity) in (before | new).items():
                bids[bidder].setdefault(round, {})[good] = price, quantity
                by_item = by_item and quantity == 1
            held[good] = {bidder: line for bidder, line in (new or before).items() if line[0] == price}
            shows_losers = shows_losers or len(held[good]) < len(new)
    if shows_losers and by_item:
        complete = frozenset(bids.keys() - tied)
        why = "A standing bid is no free choice, so only points can be proved broken, where no tie hides who stood."
    else:
        complete, lacks = frozenset(), "which units stood" if shows_losers else "a losing bid"
        why = f"The log does not show {lacks}, so it can prove neither a pass nor a failure."
    note = f"A bidder demands what it bids on and what it held going into the round, at the highest bid. {why}"
    return {bidder: history for bidder, history in bids.items() if history}, complete, note
