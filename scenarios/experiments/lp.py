"""The paper's linear programs for a scenario. They use the true values, whatever the bidders' strategies."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

from pydantic import TypeAdapter

from auctioneer import embeddings
from auctioneer.embeddings import OwnEmbedding
from auctioneer.lp.formulation import Formulation
from auctioneer.lp.listing import TooLargeError
from auctioneer.lp.program import Label, Number
from auctioneer.lp.restricted import restricted_primal
from auctioneer.lp.universal_prices import universal_prices
from protocol.errors import InputError
from protocol.plugins import Plugin, is_users, split_kind
from protocol.ticks import SignedAmount, ratio_text
from scenarios.experiments.pricing import EconomyPrices, UniversalPricing
from scenarios.inputs.explaining import explained
from scenarios.inputs.text import read_named
from scenarios.model import Scenario
from scenarios.runs.arguments import expect_scenario
from scenarios.runs.setup import true_market


def formulate(scenario: Scenario, embedding: str | OwnEmbedding = "linear") -> Formulation:
    """The programs under a built-in embedding, a function, or `file.py:function`."""
    expect_scenario(scenario)
    market, offers = true_market(scenario)
    names = [bidder.name for bidder in scenario.resolved().bidders]
    if isinstance(embedding, str):
        source = read_named(split_kind(embedding)[0]) if is_users(embedding) else None
        embed = embeddings.embedding_of(Plugin(kind=embedding, source=source), market, names)
    else:
        embed = embeddings.adapted(embedding, Plugin(kind="embedding"), market, names)
    return Formulation(market, offers, embed, linear=embedding == "linear")


def lp(scenario: Scenario, embedding: str | OwnEmbedding | None = None) -> UniversalPricing:
    """Solve the universal dual. With no embedding, take the simplest built-in one whose prices clear the market."""
    if embedding is not None:
        return _priced(scenario, embedding, ())
    notes: list[str] = []
    found = None
    for name in embeddings.NAMES:
        try:
            found = _priced(scenario, name, notes)
        except TooLargeError as error:
            if found is None:
                raise
            return found.model_copy(update={"notes": (*found.notes, f"{name} was not tried: {error}")})
        if found.integral:
            break
        notes.append(f"{name} prices cannot clear every economy: the gaps add up to {ratio_text(found.gap)}.")
    assert found is not None
    return found


def _priced(scenario: Scenario, embedding: str | OwnEmbedding, notes: Sequence[str]) -> UniversalPricing:
    market = formulate(scenario, embedding)
    solved = universal_prices(market)
    names = dict(enumerate((bidder.name for bidder in scenario.resolved().bidders), 1))
    objective = sum(solved.relaxed.values())
    return UniversalPricing(
        embedding=embedding if isinstance(embedding, str) else getattr(embedding, "__name__", "own"),
        objective=objective,
        integral=solved.payments is not None,
        gap=objective - sum(solved.welfare.values()),
        dimension=len(market.coordinates) * len(market.economies) + len(names) ** 2,
        prices_per_economy=len(market.coordinates),
        economies=tuple(
            EconomyPrices(
                without=names.get(j),
                relaxed=solved.relaxed[j],
                welfare=solved.welfare[j],
                prices={key: solved.point["p", j, key] for key in market.coordinates},
                offsets={names[i]: solved.point["alpha", j, i] for i in market.members(j)},
            )
            for j in market.economies
        ),
        allocation=solved.bundles
        and {names[i]: market.market.bundle_by_name(won) for i, won in solved.bundles.items()},
        payments=solved.payments and {names[i]: payment for i, payment in solved.payments.items()},
        notes=tuple(notes),
        side=market.market.side,
    )


def slack(scenario: Scenario, prices: Sequence[Any], offsets: Sequence[Mapping[str, Any]] | None = None) -> Fraction:
    """The restricted primal's slack at these lines, which is 0 exactly when they are optimal in the universal dual.

    They are then universal if the program is integral, as it always is without packages.
    `prices` lists the unit price of the main economy, then of the one without each bidder. Where goods have
    their own supplies, each is a table by good. `offsets` lists a table by bidder for each economy. By
    default they are those that truthful bids lead to.
    """
    market, scenario = formulate(scenario), scenario.resolved()
    if len(prices) != len(market.economies) or (offsets is not None and len(offsets) != len(prices)):
        raise InputError(f"give {len(market.economies)} prices: the main economy's, then the one without each bidder.")
    with explained("prices"):
        given = TypeAdapter(list[SignedAmount | dict[str, SignedAmount]]).validate_python(prices)
    lines: dict[Label, Number] = {}
    sign = market.market.sign
    for j, price in enumerate(given):
        by_good: Mapping[str, Decimal] = price if isinstance(price, dict) else dict.fromkeys(market.coordinates, price)
        for good, reserve in scenario.reserves().items():
            if good not in by_good or (net := sign * (Fraction(by_good[good]) - Fraction(reserve))) < 0:
                bound = market.market.by_side("least", "most")
                raise InputError(f"prices[{j}] needs a price of at {bound} the reserve, {reserve}, for {good}.")
            lines["p", j, good] = net
    if offsets is None:
        lines = market.levelled(lines)
    for j, table in enumerate(offsets or ()):
        for i, row in enumerate(scenario.bidders, 1):
            lines["alpha", j, i] = sign * Fraction(str(table.get(row.name, 0)))
    return -restricted_primal(market, lines).solve().value
