"""The auctioneer's judged lines in the user's names and amounts."""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from functools import cache

from auctioneer.mechanisms.base import JudgedGroup, PackageRound, SearchRound
from auctioneer.round_loop import Told
from auctioneer.rules.menu import Menu
from auctioneer.terms import Terms
from protocol.bids import Bundle, size
from protocol.demand import Piece
from protocol.disclosure import Totals
from protocol.market import Market
from protocol.ticks import plain
from scenarios.runs.balance import MOST_ECONOMIES, totals
from scenarios.runs.result_fields import Balance, Demand, EconomyGap, PriceLine, SearchStep, ToldTotal

Judged = JudgedGroup | PackageRound | SearchRound


def price_lines(terms: Terms, judged_lines: Iterable[Judged], told: Told | None = None) -> tuple[PriceLine, ...]:
    market, menu = terms.market, Menu(terms.market)

    @cache
    def demand(piece: Piece) -> Demand:
        return Demand(lo=market.units(piece.lo), hi=market.units(piece.hi), text=menu.piece_text(piece))

    def unit_prices(judged: JudgedGroup) -> PriceLine:
        # A lone marginal economy has no line for the bidder it leaves out.
        members = [n for n in judged.offsets if list(judged.economies) != [n]]
        steps = zip(market.supply_names, judged.move or (), strict=False)
        supply, wanted = totals(market, judged, list(judged.economies[:MOST_ECONOMIES]))
        sizes = tuple((market.units(lo), market.units(hi)) for lo, hi in wanted.values())
        return PriceLine(
            round=judged.round,
            main=judged.economies[0] == 0,
            without=tuple(terms.name(economy) for economy in judged.economies if economy),
            price=market.prices_by_name(judged.price),
            move={name: market.sign * step for name, step in steps if step},
            offsets={terms.name(n): market.money(market.sign * judged.offsets[n]) for n in members},
            demand={terms.name(n): demand(judged.pieces[n]) for n in members},
            balance=Balance(supply=market.units(supply), demand=sizes),
        )

    lines = []
    for row in judged_lines:
        if isinstance(row, JudgedGroup):
            line = unit_prices(row)
        else:
            line = _package_prices(terms, row) if isinstance(row, PackageRound) else _search(terms, row)
        totals_told = told and told_with(row, told)
        lines.append(line.model_copy(update={"told": by_name(market, totals_told)}) if totals_told else line)
    return tuple(sorted(lines, key=lambda line: line.round))


def told_with(row: Judged, told: Told) -> Totals | None:
    """Where each economy has a stream of its own, that has the economy's number."""
    stream = row.economies[0] if isinstance(row, JudgedGroup) else 0
    return told.get((row.round, stream), told.get((row.round, 0)))


def by_name(market: Market, told: Totals) -> dict[str, ToldTotal]:
    return {
        name: ToldTotal(least=market.units(least), most=None if most is None else market.units(most))
        for name, (least, most) in zip(market.supply_names, told, strict=True)
    }


def _bundles_at(market: Market, prices: Mapping[Bundle, int]) -> Demand:
    sizes = list(map(size, prices))
    named = [f"{market.bundle_text(won)} at {plain(market.total_amount(price, won))}" for won, price in prices.items()]
    return Demand(lo=market.units(min(sizes)), hi=market.units(max(sizes)), text=" or ".join(named))


def _item_prices(market: Market, row: SearchRound) -> dict[str, Decimal]:
    return market.prices_by_name(list(map(int.__add__, row.price, market.reserve)))


def _search(terms: Terms, row: SearchRound) -> PriceLine:
    market = terms.market
    return PriceLine(
        round=row.round,
        main=row.economy == 0,
        without=(terms.name(row.economy),) if row.economy else (),
        price=_item_prices(market, row),
        move={},
        offsets={},
        demand={terms.name(n): _bundles_at(market, dict([chosen])) for n, chosen in row.demand.items()},
        search=SearchStep(
            depth=market.money(row.depth) if row.depth >= 0 else None,
            gap=None if row.gap is None else market.money(row.gap),
        ),
    )


def economy_gaps(terms: Terms, rows: Iterable[SearchRound]) -> tuple[EconomyGap, ...]:
    return tuple(
        EconomyGap(
            without=terms.name(row.economy) if row.economy else None,
            gap=terms.market.money(row.gap or 0),
            prices=_item_prices(terms.market, row),
        )
        for row in rows
    )


def _package_prices(terms: Terms, judged: PackageRound) -> PriceLine:
    economies = range(len(terms.names) + 1) if judged.economy is None else [judged.economy]
    return PriceLine(
        round=judged.round,
        main=economies[0] == 0,
        without=tuple(terms.name(economy) for economy in economies if economy in judged.demand),
        price={},
        move={terms.name(n): terms.market.sign for n in judged.raised},
        offsets={},
        demand={terms.name(n): _bundles_at(terms.market, prices) for n, prices in judged.demand.items()},
    )
