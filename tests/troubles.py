"""Seeded small auctions in which things go wrong: any mechanism, rule and policy, with bidders that misbehave."""

from contextlib import suppress
from functools import partial
from random import Random

from hypothesis import settings

from auctioneer.mechanisms import MECHANISMS
from auctioneer.rules import RULE_NAMES
from scenarios import InputError
from scenarios.model import validated
from tests.markets import with_strategy

CODE = {
    "own.py": """
from auctioneer import Closing, Mechanism, Rule
from bidders import Strategy
from protocol import Piece


class Forgetful(Strategy):
    '''What it says depends on how many queries it has heard, and so on their order.'''

    heard = 0

    def report(self, quote):
        self.heard += 1
        answers = super().report(quote)
        return [Piece.exactly(self.heard % 3)] * len(answers) if self.heard % 4 == 3 else answers


class Single(Strategy):
    '''It names one bundle, by values that wander.'''

    names_one_bundle = True

    def report(self, quote):
        random = self.random(quote.round)
        self.reported = self.reported.revalued(lambda value: max(0, value + random.choice([-2, 0, 0, 2])))
        return super().report(quote)


class Steady(Rule):
    def check(self, new):
        if new.before and new.piece.hi != new.before.piece.lo:
            return f"It moved: {self.tell(new.before)}; {self.tell(new)}."


class Fee(Mechanism):
    based_on = "uce"

    def pay(self, closing):
        return {n: paid + 1 for n, paid in closing.payments.items() if closing.bundles[n]}


class English(Mechanism):
    price = 0

    def quote(self, bidder):
        return [([unit + self.price for unit in self.start], 0)]

    def advance(self, demand):
        self.price += 1
        won = {n: [(b.goods[0], 1) for b in piece[:1] if not b.optional] for n, (piece,) in demand.items()}
        if sum(map(len, won.values())) <= 1:
            return Closing(won, {n: self.price * len(own) for n, own in won.items()})
"""
}
ALL_MECHANISMS = [*MECHANISMS, "own.py:Fee", "own.py:English"]

_GOODS = ("x", "y", "z")
_STRATEGIES = [
    *["truthful", "single", "shading", "lazy", "neglect", "parking", "cycler", "staller", "raiser", "lifter"],
    *["drifting", "own.py:Forgetful", "own.py:Single", {"kind": "erratic", "rate": 0.2}] * 3,
]


def troubled(mechanism, count, lossy=False, **fixed):
    """So many scenarios at the default number of examples. `fixed` holds keys of `activity`."""
    for seed in range(max(1, count * settings().max_examples // 30)):
        random = Random(f"{mechanism}/{seed}/{fixed}")
        data = _first_valid(partial(_tables, random, mechanism, lossy and seed % 2, fixed)).data() | {"seed": seed}
        for k in range(min(3, len(data["bidders"]))):
            scenario = _first_valid(lambda: with_strategy(data, k, random.choice(_STRATEGIES)))  # noqa: B023
            data = scenario.data()
        yield scenario


def _first_valid(draw):
    for _ in range(500):
        with suppress(InputError):
            return validated(draw(), "troubled", code=CODE)
    return validated(draw(), "troubled", code=CODE)


def _tables(random, mechanism, lossy, fixed):
    market = some_market(random)
    auction = _auction(random, "packages" in market["bidders"][0]) | {"mechanism": mechanism}
    return market | {
        "auction": auction,
        "activity": _activity(random) | fixed,
        "network": _link(random) if lossy else {},
    }


def some_market(random):
    kind, goods = random.choice(["one", "mix", "own", "own", "packages"]), _GOODS[: random.randint(2, 3)]

    def some(most):
        return {good: random.randint(1, most) for good in random.sample(goods, random.randint(1, len(goods)))}

    def bidder():
        rows = range(random.randint(1, 3))
        if kind == "one":
            return {"values": sorted((random.randint(1, 12) for _ in rows), reverse=True)}
        if kind == "packages":
            return {"packages": [{"goods": some(2), "value": random.randint(1, 12)} for _ in rows]}
        return {"bids": [{"quantity": random.randint(1, 2), "values": some(12)} for _ in rows]}

    market = {"supply": random.randint(1, 4)} if kind in ("one", "mix") else {}
    if kind != "one":
        key, least = ("premium", 0) if kind == "mix" else ("supply", 1)
        market["goods"] = {good: {key: random.randint(least, 2)} for good in goods}
    return market | {"bidders": [{"name": name} | bidder() for name in "ABCD"[: random.randint(2, 4)]]}


def _auction(random, packages):
    path = {} if packages else {"start": random.choice([0, 0, 3, 13]), "increment": random.choice([1, 1, 4])}
    return path | {
        "schedule": random.choice(["all", "all", "one"]),
        "quotes": random.choice(["delta", "delta", "full"]),
        "ties": random.choice(["last", "first", "random"]),
        "embedding": random.choice(["linear", "linear", "nonlinear"]),
        "rise": 40,
        "max_rounds": 25,
    }


def _activity(random):
    return {
        "rule": random.choice([None, None, None, "own.py:Steady", *RULE_NAMES]),
        "on_violation": random.choice(["exclude", "retry", "warn", "hold"]),
    }


def _link(random):
    delay = {"kind": "uniform", "low": 0, "high": 1}
    return {
        "latency": random.choice([0.1, delay]),
        "thinking": random.choice([0, delay]),
        "loss": random.choice([0, 0.1, 0.25]),
        "duplication": random.choice([0, 0.3]),
        "deadline": random.choice([None, 1.5]),
        "retries": random.choice([2, 30, 30]),
    }
