"""Seeded markets of every kind, and what a bidder's values and messages mean, worked out from the plain tables."""

from collections import Counter
from itertools import combinations_with_replacement, product
from operator import mul
from random import Random

from hypothesis import settings

from auctioneer.exchange.running import RunRequest, run_auction
from bidders.answering import QUERIES
from bidders.strategies import strategy_of
from protocol.messages import decoder
from scenarios import Scenario
from scenarios.runs.setup import set_up
from scenarios.runtimes.inline import InlineTransport
from tests.bidders.test_value_models import GOODS, listed
from tests.brute import Brute, exact
from tests.markets import revalued

SHARED = ("one-good", "product-mix")
UNIT_PRICED = (*SHARED, "substitutes")
PACKAGES = ("packages", "models")
KINDS = (*UNIT_PRICED, *PACKAGES)
SIDES = ("sell", "buy", "negative reserve")


def markets(kinds=KINDS, sides=SIDES):
    """Each kind on each side in turn, with the draws that made it. A value model is for plain sales only."""
    cases = [(kind, side) for kind, side in product(kinds, sides) if kind != "models" or side == "sell"]
    for seed in range(settings().max_examples):
        random, (kind, side) = Random(seed), cases[seed % len(cases)]
        data = _market(random, kind) | {"seed": seed}
        if side == "buy":
            data = revalued(data, lambda amount, units: 9 * units - amount) | {"side": "buy"}
        elif side != "sell":
            data = revalued(data, lambda amount, units: amount - 5 * units)
        yield data, random


def _market(random, kind):
    def some(goods):
        return random.sample(goods, random.randint(1, min(4, len(goods))))

    def value():
        return random.randint(0, 12)

    def bidder():
        if kind == "one-good":
            return {"values": sorted((value() for _ in range(random.randint(1, 4))), reverse=True)}
        if kind == "models":
            shape = random.choice([{"kind": "gsvm", "most": 3}, {"kind": "lsvm", "columns": 2, "a": 160, "b": 2}])
            return {"model": shape | {"places": 0, "values": {good: value() // 2 for good in some(goods)}}}
        if kind == "packages":
            bundles = [{good: random.randint(1, 2) for good in some(goods)} for _ in range(random.randint(1, 4))]
            return {"packages": [{"goods": own, "value": value() + sum(own.values())} for own in bundles]}
        count = 1 if cap and kind == "substitutes" else random.randint(1, 3)
        rows = [{good: value() for good in some(goods)} for _ in range(count)]
        return {"bids": [{"quantity": random.randint(1, 2), "values": row} for row in rows]}

    goods = list(GOODS[:4] if kind == "models" else "xyz"[: random.randint(2, 3)])
    cap = random.choice([{}, {}, {"cap": 2}, {"cap": 3}])
    if kind in SHARED:
        data = {"supply": random.randint(1, 4), "reserve": random.randint(0, 3)}
        data |= {"goods": {good: {"premium": random.randint(0, 3)} for good in goods}} if kind != "one-good" else {}
    else:
        most = {"models": 1, "substitutes": 2, "packages": 3}[kind]
        data = {"goods": {good: {"supply": random.randint(1, most), "reserve": random.randint(0, 2)} for good in goods}}
    return data | cap | {"bidders": [{"name": name} | bidder() for name in "ABCD"[: random.randint(2, 4)]]}


class Plain(Brute):
    """Adds *inner* amounts: a supplier's margin, and under a negative reserve a value less the reserve."""

    def __init__(self, data):
        super().__init__(data | {"bidders": [listed(own) if "model" in own else own for own in data["bidders"]]})
        self.first = self.data["bidders"][0]
        self.by_package = "packages" in self.first
        self.cap = self.first.get("cap", data.get("cap"))

    def origin(self, bundle):
        return sum(map(mul, bundle, self.reserves)) if self.zero_counts else 0

    def alone(self, good):
        return tuple(int(name == good) for name in self.goods)

    def inner(self, amount, bundle):
        return self.sign * exact(amount) - self.origin(bundle)

    def table(self, name="A"):
        return {bundle: worth - self.origin(bundle) for bundle, worth in self.values[name].items()}

    def units(self):
        """The first bidder's units within its cap, best first, each as inner values by good."""
        rows = [{"units": value} for value in self.first.get("values", [])]
        for bid in self.first.get("bids", []):
            rows += [bid.get("values") or {"units": bid["value"]}] * bid["quantity"]
        premium = dict(zip(self.goods, self.premiums, strict=True))
        rows = self.wanted([{good: self.inner(v, self.alone(good)) for good, v in row.items()} for row in rows])
        return sorted(rows, key=lambda row: -max(v - premium[good] for good, v in row.items()))[: self.cap]

    def wanted(self, rows):
        return list(filter(None, ({key: v for key, v in row.items() if v > 0 or self.zero_counts} for row in rows)))

    def table_of(self, rows):
        """Of units, by trying every use of each. Or of packages, given as one row."""
        table = {(0,) * len(self.goods): 0}
        if self.by_package:
            return table | next(iter(self.wanted(rows)), {})
        for chosen in product(*([(None, 0), *row.items()] for row in self.wanted(rows))):
            bundle = tuple(sum(good == name for good, _ in chosen) for name in self.goods)
            table[bundle] = max(table.get(bundle, -(10**9)), sum(value for _, value in chosen))
        return table

    def rows(self):
        return [{own: v for own, v in self.table().items() if any(own)}] if self.by_package else self.units()

    def best_at(self, table, price):
        """The best bundles at a quoted unit price."""
        by_good = [price[0 if self.shared else k] + premium for k, premium in enumerate(self.premiums)]
        gains = {own: v - sum(map(mul, own, by_good)) for own, v in table.items()}
        most = max(gains.values())
        return {own for own, gain in gains.items() if gain == most}

    def bundles(self, piece):
        """Every way to fill a piece's blocks."""
        ways = [
            [way for k in range(0 if optional else units, units + 1) for way in combinations_with_replacement(goods, k)]
            for units, goods, optional in piece
        ]
        return {self.dense(Counter(sum(chosen, ())).items()) for chosen in product(*ways)}

    def dense(self, bundle):
        return tuple(dict(bundle).get(good, 0) for good in range(len(self.goods)))


def seats(data, **auction):
    return set_up(Scenario.model_validate(data | {"auction": {"mechanism": "sealed"} | auction})).seats


def sealed_tables(data):
    """The valuation that each name bids in a sealed auction."""
    plain = Plain(data)
    return {
        seat.name: {plain.dense(own): value for own, value in strategy_of(seat).reported.bundles.items()}
        for seat in seats(data)
    }


def conversation(data, **auction):
    """The first bidder's queries and replies in a whole auction, under no activity rule."""
    heard = []

    class Listening(InlineTransport):
        def send(self, messages, thinking=0):
            replies = super().send(messages, thinking)
            own = [(query, reply) for (n, query), reply in zip(messages, replies, strict=True) if n == 1 and reply]
            asked = [(decoder(*QUERIES)(query), reply) for query, reply in own]
            heard.extend((query, decoder(query.reply)(reply)) for query, reply in asked)
            return replies

    auction = {"max_rounds": 18} | auction
    setup = set_up(Scenario.model_validate(data | {"auction": auction, "activity": {"rule": "none"}}))
    list(run_auction(RunRequest(setup.terms), Listening(setup.seats), real_time=False))
    return heard
