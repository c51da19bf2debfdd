"""Answers the queries for single bundles from a strategy's rankings."""

from collections.abc import Callable, Mapping
from functools import partial
from itertools import islice
from operator import index

from bidders.answering.base import Answerer, Answerers, verbatim, view
from bidders.ranking import BundlePrices
from protocol.bids import Bundle, cost_of
from protocol.demand import Price
from protocol.messages import BundleList, BundleQuote, BundleReport, ItemQuote, LineAnswer, ListRequest, encode


class ItemAnswerer(Answerer):
    query = ItemQuote
    _bundle: Bundle = ()

    def answer(self, query: ItemQuote) -> bytes:
        line = BundlePrices(partial(cost_of, prices=query.prices), query.prices, -1, 1, [self._bundle])
        self._bundle = self.strategy.rank(line, view(query)).bundles[0][0]
        return verbatim(query, bundle=self._bundle)


class ListAnswerer(Answerer):
    query = ListRequest
    listed: Mapping[Bundle, int] = {}

    def answer(self, query: ListRequest) -> bytes:
        """In sorted order, which shows nothing of their values."""
        self.listed = {bundle: k for k, bundle in enumerate(sorted(filter(None, self.strategy.reported.bundles)))}
        return encode(BundleList(round=query.round, retry=query.retry, bundles=tuple(self.listed)))


class BundleAnswerer(Answerer):
    """Turns the values in a ranking into margins."""

    query = BundleQuote

    def __init__(self, others: Answerers) -> None:
        super().__init__(others)
        self._list: ListAnswerer = others[ListAnswerer]
        market = self.strategy.market
        self._costs = [market.cost(((good, 1),)) for good in range(len(market.goods))]
        # In the order named, each with the value that it was named at.
        self._named: dict[Bundle, int] = {}
        self._named_before = 0

    def answer(self, query: BundleQuote) -> bytes:
        if query.retry:
            self._named = dict(islice(self._named.items(), self._named_before))
        self._named_before = len(self._named)
        market, named, answers = self.strategy.market, self._named, []
        seen, listed = view(query), self._list.listed
        for markups, depth in zip(query.prices, query.depths or [-1] * len(query.prices), strict=True):
            by_good = None if query.listed else list(map(int.__add__, self._costs, markups))
            price: Callable[[Bundle], int] = partial(_by_list, market.cost, listed, markups)
            price = partial(cost_of, prices=by_good) if by_good else price
            line = BundlePrices(price, by_good, depth, (query.most or 1) if depth >= 0 else 1, named.keys())
            bundles, complete = self.strategy.rank(line, seen)
            new = []
            for bundle, value in bundles:
                if bundle not in named:
                    named[bundle] = index(value)
                    first = next(iter(named))
                    new.append((bundle, named[bundle] - price(bundle) - (named[first] - price(first))))
            answers.append(LineAnswer(tuple(new), [*named].index(bundles[0][0]), complete))
        return encode(BundleReport(round=query.round, retry=query.retry, answers=tuple(answers)))


def _by_list(cost: Callable[[Bundle], int], listed: Mapping[Bundle, int], markups: Price, bundle: Bundle) -> int:
    return cost(bundle) + markups[listed[bundle]] if bundle else 0
