"""The paper's general method as an auction: exact Vickrey payments from one price path, for any embedding.

The paper (sections 3 and 4) shows that a primal-dual algorithm on the universal dual is such an auction. The form
below, which is exact in whole ticks even where the embedding cannot clear the market, is ours.

Economy j has a vector of prices p_j, and charges bidder i the line p_j . phi_i(k), where phi is the embedding. On each
line a bidder names one best bundle. A new bundle comes with a margin over the first one that it named. So the
auctioneer knows w_i(k), each named bundle's value relative to that first, and u_i(p), the best utility on a line on the
same scale. All is net of the seller's costs. For each economy there are two exact bounds on its welfare:

    U(p) = sum_i u_i(p) + the seller's best revenue at p      from above: the objective of the dual
    L    = the best allocation of named bundles, by w          from below

1. Move. Minimise U as the named bundles predict it, in a box around the best price so far, and quote the result.
   As the box shrinks, this is the paper's restricted dual.
2. Close the gap. When no move helps, let G = U - L. An allocation with a bundle G or more below its bidder's best
   cannot beat L. So bidders list their bundles to a doubling depth, until it covers G - 1. Then L is the welfare.
3. Pay. By Theorem 1, payment_i = L_i - sum_{l != i} w_l(k_l) + the seller's costs on k_i.

The economies advance in the same rounds and share what has been named. The economy without a loser is settled by the
main one, so only those without a likely winner are opened.
"""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

from auctioneer.asking.base import OpenQuery
from auctioneer.asking.bundles import NO_LIST, BundleAsker, ListAsker, Request
from auctioneer.asking.named import NamedBundles
from auctioneer.embeddings import embedding_of
from auctioneer.mechanisms.base import Auction, SearchRound, Settlement, Trace
from auctioneer.mechanisms.declaration import Declaration
from auctioneer.mechanisms.primal_dual.economy import Certificate, Economy, universal_price
from auctioneer.mechanisms.primal_dual.pricing import Features, ItemPrices, ListedPrices, Pricing, tabulated
from auctioneer.mechanisms.primal_dual.search import Search
from auctioneer.mechanisms.uce import UniversalAuction
from auctioneer.rules.menu import Menu
from auctioneer.terms import Terms
from protocol.bids import Bundle
from protocol.demand import Piece, Price
from protocol.messages import ListRequest

# With more bidders than this in the running, the economies without each wait for the main one.
MOST_OPENED_EARLY = 8


class PrimalDual(Auction):
    declared = Declaration(
        "primal-dual",
        "The paper's general method: prices of any form, one bundle a line, and lists to close the gap.",
        asks=[ListAsker, BundleAsker],
        payments=UniversalAuction.declared.payments._replace(by_totals=False),
        reads=("embedding", "ties", "disclosure"),
        start_is="unused",
        not_compared=dict.fromkeys(
            ("shared", "substitutes"),
            "it would list every bundle of units. Name it with --mechanism to run it all the same",
        ),
        consistency="margins",
        whole_bids=True,
        most_rounds=10_000,
    )

    def __init__(self, terms: Terms, trace: Trace | None) -> None:
        super().__init__(terms, trace)
        self._bidders = {n: NamedBundles(len(self.market.goods)) for n in terms.bidders}
        self._listing = terms.embedding.kind != "linear"
        self._lists = ListAsker(terms, self.heard, self._bidders)
        self._asker = BundleAsker(terms, self.heard, self._bidders)
        self._pricing: Pricing = ItemPrices(self.market)
        self._searches: dict[int, Search] = {}
        self._requests: list[Request] = [] if self._listing else self._first_requests()
        # The prices that the main economy has tried. Every bidder has answered them.
        self._tried: dict[Price, None] = {}
        self._last_tried: Price | None = None
        self._choice: dict[str, Any] = {}

    def menu(self, bidder: int) -> Menu:
        return self._lists.menus[bidder] if self._listing else self._menu

    def _first_requests(self) -> list[Request]:
        return [Request(0, (0,) * self._pricing.dimension, NO_LIST)]

    def quote(self, stream: int, round: int) -> list[OpenQuery]:
        if self._listing and round == 1:
            return [self._lists.ask(bidder, ListRequest(round=round)) for bidder in self._bidders]
        self._choice |= {"round": round, "requests": [[j, list(price), depth] for j, price, depth in self._requests]}
        for request in self._requests:
            self._search(request.economy).expect(request)
        return [query for bidder in self._bidders if (query := self._query(bidder, round))]

    def take_choice(self) -> dict[str, Any] | None:
        choice, self._choice = self._choice, {}
        return choice

    def _query(self, bidder: int, round: int) -> OpenQuery | None:
        """Economies with the same line for this bidder share it. A list that is deep enough is not asked again."""
        lines: dict[Price, Request] = {}
        answers = self._bidders[bidder].answers
        for request in self._requests:
            line = self._pricing.line(bidder, request.price)
            known = request.depth != NO_LIST and line in answers and answers[line].complete >= request.depth
            if request.economy != bidder and not known:
                first = lines.get(line, request)
                lines[line] = first._replace(depth=max(first.depth, request.depth))
        return self._asker.quote(bidder, round, dict(sorted(lines.items()))) if lines else None

    def advance(self, stream: int, round: int) -> None:
        if not self._bidders:
            self.end(Settlement())
            return
        if self._listing and round == 1:
            self._pricing = ListedPrices(self.market, self._table())
            self._requests = self._first_requests()
            return
        for request in self._requests:
            if request.economy in self._searches:
                self._searches[request.economy].learn(request)
            if request.economy == 0:
                self._tried[request.price], self._last_tried = None, request.price
        for economy in {0, *self._searches}:
            self._search(economy)
        if self.trace is not None:
            self.trace += [
                self._row(round, *request) for request in self._requests if request.economy in self._searches
            ]
        # Choosing opens economies and ends their moves. A resumed run needs that, though it follows the record.
        chosen = self._next_requests() if self.run_code else None
        if round == self.hints.cleared_in and self._try_settling(round):
            return
        self._requests = self._recorded_requests(round + 1) or (self._next_requests() if chosen is None else chosen)
        if not self._requests:
            self._try_settling(round)

    def main_demand(self, stream: int) -> Iterable[Piece] | None:
        if self._last_tried is None or not self.open:
            return None
        return [Piece.of(answer.best) for answer in self._searches[0].economy.answers(self._last_tried).values()]

    def _table(self) -> Mapping[int, Mapping[Bundle, Features]]:
        """A user's embedding goes into the transcript, so that a replay need not run it."""
        lists = {bidder: list(named.listed or ()) for bidder, named in self._bidders.items()}
        if self.terms.embedding.source is None or self.run_code:
            table = tabulated(embedding_of(self.terms.embedding, self.market, self.terms.names), lists)
        else:
            table = {bidder: {bundle: {} for bundle in own} for bidder, own in lists.items()}
            with suppress(KeyError, TypeError, ValueError):
                for bidder, rows in zip(lists, self.hints.choices[2]["features"], strict=True):
                    rows = [{abs(int(k)): int(weight) for k, weight in row} for row in rows]
                    table[bidder] = dict(zip(lists[bidder], rows, strict=True))
        if self.terms.embedding.source is not None:
            self._choice["features"] = [
                [list(map(list, row.items())) for row in own.values()] for own in table.values()
            ]
        return table

    def _search(self, number: int) -> Search:
        """An economy starts from the main one's prices and step, and keeps learning from its prices."""
        if number not in self._searches:
            step = self._searches[0].step if 0 in self._searches else 1
            economy = Economy(number, self.market, self._pricing, self._bidders)
            self._searches[number] = Search(economy, self._pricing.floored, step)
        search = self._searches[number]
        for price in self._tried if search.economy.members else [(0,) * self._pricing.dimension]:
            search.economy.add(price)
        return search

    def _next_requests(self) -> list[Request]:
        main = self._search(0)
        first = main.next_request()
        if first is None:
            likely = [n for n, won in main.economy.allocate(self.tie_rule).bundles.items() if won]
        else:
            likely = [n for n, answer in main.economy.answers(main.economy.best_price).items() if answer.best]
            likely = sorted({*likely, *self._searches} - {0}) if len(likely) <= MOST_OPENED_EARLY else []
        return list(filter(None, [first, *(self._search(n).next_request() for n in likely)]))

    def _recorded_requests(self, round: int) -> list[Request]:
        """Any prices are sound, so a replay follows those of the transcript, whichever solver chose them."""
        with suppress(KeyError, TypeError, ValueError):
            found = [
                Request(j, tuple(map(int, p)), int(depth)) for j, p, depth in self.hints.choices[round]["requests"]
            ]
            pricing = self._pricing
            if all(
                (j == 0 or j in self._bidders) and len(p) == pricing.dimension and not (pricing.floored and min(p) < 0)
                for j, p, _ in found
            ):
                return found
        return []

    def _try_settling(self, round: int) -> bool:
        """It takes a certificate for the main economy, and for the economy without each winner."""
        main = self._search(0).economy
        if not main.certificate():
            return False
        bundles, tied = main.allocate(self.tie_rule)
        economies = [main, *(self._search(n).economy for n, won in bundles.items() if won)]
        closed: list[tuple[Economy, Certificate]] = [(own, found) for own in economies if (found := own.certificate())]
        if len(closed) < len(economies):
            return False
        price_of = partial(universal_price, self._pricing, closed)
        worth = {n: self._bidders[n].values[won] for n, won in bundles.items()}
        payments = dict.fromkeys(bundles, 0)
        for economy in economies[1:]:
            n, others = economy.number, sum(worth.values()) - worth[economy.number]
            payments[n] = (economy.welfare() or 0) - others + self.market.cost(bundles[n])
        prices = {n: worth[n] - price_of(n, ()) + self.market.cost(won) for n, won in bundles.items()}
        rows = [self._row(round, own.number, own.best_price, NO_LIST) for own in economies]
        clearing = () if rows[0].gap else tuple(map(int.__add__, rows[0].price, self.market.reserve))
        self.end(Settlement(bundles, payments, prices, clearing=clearing, tied=tied, searched=rows, price_of=price_of))
        return True

    def _row(self, round: int, number: int, price: Price, depth: int) -> SearchRound:
        economy = self._searches[number].economy
        demand = {
            n: (best, self.market.cost(best) + self._bidders[n].values[best] - utility)
            for n, (best, utility, _) in economy.answers(price).items()
        }
        welfare = economy.welfare()
        gap = None if welfare is None else max(0, min(economy.bounds.values()) - welfare)
        return SearchRound(round, number, () if self._listing else price, demand, depth, gap)

    def exclude(self, bidder: int) -> None:
        """Every economy starts again from the prices that it has tried, without the bidder's part in their bounds."""
        del self._bidders[bidder]
        self._searches.pop(bidder, None)
        for number, old in list(self._searches.items()):
            old.restart(Economy(number, self.market, self._pricing, self._bidders))
