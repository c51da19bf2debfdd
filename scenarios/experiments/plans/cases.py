"""Every market that a prior can give. A *type* is one bidder's values with its strategy."""

from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import combinations_with_replacement, islice, permutations, product
from math import comb, factorial, lcm, prod
from typing import NamedTuple

from protocol.errors import InputError
from scenarios.inputs.limits import MAX_CASES
from scenarios.model import Scenario
from scenarios.model.generators import dealt, filled_in
from scenarios.model.priors import Case, Data, listed_by
from scenarios.model.tables import Generator

MOST_TYPES = 500
SMALLER = "Use fewer bidders, units or values."
_TOO_MANY = f"generator: exact plans take up to {MAX_CASES:,} cases, and it can draw more. {SMALLER}"
_UNLISTED = (
    "generator: exact plans need every market that can be drawn. List the bidders, or use one-good with bids of one "
    "unit each, or a prior of your own that overrides cases."
)

Profile = tuple[int, ...]


class Cases(NamedTuple):
    """`weights` holds each profile of types that can occur. They share the rest of the scenario's `tables`.

    `is_drawn` says that another seed may give other cases.
    """

    tables: Data
    types: list[list[Data]]
    weights: dict[Profile, int]
    is_drawn: bool = False

    def truthful(self, bidder: int) -> "Cases":
        """Without that bidder's strategies, so that it knows no more than its values."""
        plain = [{key: value for key, value in own.items() if key != "strategy"} for own in self.types[bidder - 1]]
        kept = {repr(own): own for own in plain}
        numbers, weights = [list(kept).index(repr(own)) for own in plain], Counter[Profile]()
        for profile, weight in self.weights.items():
            weights[(*profile[: bidder - 1], numbers[profile[bidder - 1]], *profile[bidder:])] += weight
        types = [*self.types[: bidder - 1], list(kept.values()), *self.types[bidder:]]
        return self._replace(types=types, weights=dict(weights))


def cases_of(scenario: Scenario, seed: int) -> Cases:
    if (generator := scenario.generator) is None:
        tables = scenario.data()
        return Cases(tables, [[own] for own in tables["bidders"]], {(0,) * len(scenario.bidders): 1})
    listed, is_drawn = listed_by(prior, seed) if (prior := scenario.prior) else (_one_good(scenario, generator), False)
    if not listed:
        raise InputError(_UNLISTED)
    public = [market | {"bidders": [own.get("name") for own in market["bidders"]]} for _, market in listed]
    if any(own != public[0] for own in public):
        cure = "Let only the bidders' values and strategies differ."
        raise InputError(f"generator: for exact plans, all cases need the same goods, reserves and bidders. {cure}")
    deals = _deals(generator, len(public[0]["bidders"]))
    if len(listed) * len(deals) > MAX_CASES:
        raise InputError(_TOO_MANY)
    named = filled_in(scenario, listed[0][1], {})
    numbers: list[dict[str, int]] = [{} for _ in named["bidders"]]
    types: list[list[Data]] = [[] for _ in numbers]
    weights, whole = Counter[Profile](), lcm(*(chance.denominator for chance, _ in listed))
    for (chance, market), deal in product(listed, deals):
        profile = []
        for k, bidder in enumerate(market["bidders"]):
            own = bidder | {"name": named["bidders"][k]["name"]} | ({"strategy": deal[k]} if k in deal else {})
            profile.append(numbers[k].setdefault(repr(own), len(types[k])))
            types[k] += [own] * (profile[-1] == len(types[k]))
        weights[tuple(profile)] += int(chance * whole)
    if max(map(len, types)) > MOST_TYPES:
        raise InputError(f"generator: exact plans take up to {MOST_TYPES} types of each bidder. {SMALLER}")
    return Cases(named, types, dict(weights), is_drawn)


def _deals(generator: Generator, bidders: int) -> list[dict[int, Data]]:
    """The equally likely ways in which its strategies fall to the seats."""
    strategies = dealt(generator, bidders)
    seatings = list(islice(permutations(range(bidders), len(strategies)), MAX_CASES + 1))
    if len(seatings) > MAX_CASES:
        raise InputError(_TOO_MANY)
    deals = (dict(zip(seats, strategies, strict=True)) for seats in seatings)
    return list({repr(sorted(deal.items())): deal for deal in deals}.values())


def _one_good(scenario: Scenario, generator: Generator) -> list[Case]:
    if generator.kind != "one-good" or generator.max_quantity > 1:
        return []
    steps = generator.max_value * 10**generator.places
    if steps > MAX_CASES or comb(steps + generator.bids - 1, generator.bids) ** min(generator.bidders, 20) > MAX_CASES:
        raise InputError(f"{_TOO_MANY} Start with --set generator.max_value=6 --set generator.places=0.")
    order = -1 if scenario.side == "sell" else 1
    kinds = [
        (chance, {"values": [Decimal(step).scaleb(-generator.places) for step in own[::order]]})
        for chance, own in _sorted_draws(steps, generator.bids)
    ]
    supply = scenario.resolved().supply
    return [
        (
            prod((chance for chance, _ in own), start=Fraction(1)),
            {"supply": supply, "bidders": [bidder for _, bidder in own]},
        )
        for own in product(kinds, repeat=generator.bidders)
    ]


def _sorted_draws(steps: int, count: int) -> Iterator[tuple[Fraction, Sequence[int]]]:
    """A uniform draw is rounded to the nearest step, and to 1 at least. So the ends are more and less likely."""
    for own in combinations_with_replacement(range(1, steps + 1), count):
        orders = factorial(count) // prod(map(factorial, Counter(own).values()))
        halves = prod(2 + (step == 1) - (step == steps) for step in own)
        yield Fraction(orders * halves, (2 * steps) ** count), own
