"""Environments on drawn markets, and the truthful agents of the manual."""

from bidders import Piece
from scenarios import Scenario
from tests.bidders.drawn import Plain

CLOCKS = ["uce", "linear", "parallel", "merged", "sequential", "clinching", "clock"]


def under(mechanism, data, random, above=14, **more):
    """The scenario from some start, or None if the mechanism does not take such a market."""
    plain = Plain(data)
    if (mechanism == "clinching" and not plain.shared) or (mechanism == "clock" and plain.shared and "goods" in data):
        return None
    starts = [int(plain.sign * (reserve + random.choice([0, random.randint(0, above)]))) for reserve in plain.reserves]
    auction = {
        "mechanism": mechanism,
        "start": starts[0] if plain.shared else dict(zip(plain.goods, starts, strict=True)),
    }
    auction["ties"] = random.choice(["first", "last", "random"])
    if mechanism == "clock":
        auction |= random.choice([{"rise": 40}, {"increment": random.randint(1, 9)}])
    else:
        auction |= {"increment": 1, "schedule": random.choice(["all", "all", "one"])}
    return Scenario.model_validate(data | {"auction": auction}).changed(more)


def seen_in(auction, view):
    return dict(zip(auction.features, map(int, view["observation"]), strict=True))


def gains(seen, plain):
    """What each unit leaves on each good, from the view and the public premiums."""
    units = sorted({int(name.split(".")[1]) for name in seen if name.startswith("value")})
    prices = [seen[f"price.{'units' if plain.shared else good}"] for good in plain.goods]
    return [
        [
            seen[f"value.{unit}.{good}"] - price - premium
            for good, price, premium in zip(plain.goods, prices, plain.premiums, strict=True)
        ]
        for unit in units
    ]


def whole_demand(seen, plain):
    """Each unit on its best goods, and optional if they leave nothing."""
    best = [(row, max(row)) for row in gains(seen, plain)]
    return Piece.merged(
        (1, tuple(k for k, gain in enumerate(row) if gain == top), not top) for row, top in best if top >= 0
    )


def one_bundle(auction, seen, plain, falling=False):
    """The units worth more than the price, or as it falls, at least as much."""
    wanted = [row.index(max(row)) for row in gains(seen, plain) if max(row) > 0 or (falling and max(row) == 0)]
    return auction.bundles.tolist().index([wanted.count(good) for good in range(len(plain.goods))])


def played(auction, policy, seed=0):
    """The last step."""
    views, _ = auction.reset(seed)
    while auction.agents:
        assert all(
            view in auction.observation_space(name) and view["action_mask"].any() for name, view in views.items()
        )
        views, *last = auction.step({name: policy(view) for name, view in views.items()})
    return last
