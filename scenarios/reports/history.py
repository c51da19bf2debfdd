"""A run with all that its pictures need: the true values, the judged lines and the messages' times."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

from auctioneer.exchange.running import RunRecord
from auctioneer.mechanisms.base import JudgedGroup, PackageRound, SearchRound
from bidders.valuation import Valuation
from protocol.bids import Offer
from protocol.errors import InputError
from protocol.market import Market
from scenarios.runs.result import Result
from scenarios.runs.setup import Setup


@dataclass(frozen=True)
class History:
    setup: Setup
    record: RunRecord
    result: Result

    @property
    def market(self) -> Market:
        return self.setup.terms.market

    def line(self, row: JudgedGroup, bidder: int) -> tuple[float, float]:
        """The first unit price and the bidder's offset. Only pictures are drawn in floats."""
        market = self.market
        return float(market.price_amount(row.price[0])), float(market.money(market.sign * row.offsets[bidder]))

    @cached_property
    def judged_lines(self) -> list[JudgedGroup]:
        trace = self.record.outcome.trace or ()
        return sorted((row for row in trace if isinstance(row, JudgedGroup)), key=lambda row: row.round)

    @cached_property
    def package_rounds(self) -> list[PackageRound]:
        return [row for row in self.record.outcome.trace or () if isinstance(row, PackageRound)]

    @cached_property
    def search_rounds(self) -> list[SearchRound]:
        return [row for row in self.record.outcome.trace or () if isinstance(row, SearchRound)]

    @property
    def has_uneven_waits(self) -> bool:
        """Whether a picture of the replies would show more than one stripe over and over."""
        waits = {round(heard - sent, 3) for *_, sent, heard in self.record.timeline}
        return not self.setup.terms.links_are_ideal and len(waits) > 1

    def frames(self) -> Iterator[tuple[int, list[tuple[JudgedGroup, list[int]]]]]:
        """Each round's judged lines, with the economies that stand there. A cleared economy stays where it was."""
        latest: dict[int, JudgedGroup] = {}
        excluded = self.record.outcome.excluded
        for round, rows in groupby(self.judged_lines, key=lambda row: row.round):
            for row in rows:
                latest |= dict.fromkeys(row.economies, row)
            there: dict[int, tuple[JudgedGroup, list[int]]] = {}
            for economy, row in sorted(latest.items()):
                if economy not in excluded or row.round == round:
                    there.setdefault(id(row), (row, []))[1].append(economy)
            yield round, list(there.values())

    def corners(self, bidder: int) -> list[tuple[float, float]]:
        """With a shared supply: the true value or cost, net of premiums, of each size at which its slope changes."""
        exact = self.setup.true_market
        corners = [(0.0, 0.0)]
        for lots, values in Valuation(exact, self.setup.truth.get(bidder, Offer())).ranked():
            net = exact.price_amount(max(value - exact.premiums[good] for good, value in values))
            units = float(exact.units(lots))
            corners.append((corners[-1][0] + units, corners[-1][1] + units * float(net)))
        return corners

    def notable(self, most: int) -> list[int]:
        """So many bidders in listed order, preferring those who broke a rule, then those who paid most."""
        flagged = {found.bidder for found in self.result.violations}
        rows = dict(enumerate(self.result.bidders, 1))
        return sorted(sorted(rows, key=lambda n: (rows[n].name not in flagged, -rows[n].payment))[:most])


def history_of(result: Result) -> History:
    if result._record is None:
        raise InputError("pictures of a run need its rounds. Run it with trace=True, or name a folder written by out=.")
    setup, record = result._record
    return History(setup, record, result)
