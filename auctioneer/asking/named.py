"""What one bidder has told the auctioneer: the bundles that it named, and its answer on each line."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from auctioneer.asking.well_formed import check_goods
from auctioneer.rules.margins import Claim
from protocol.bids import Bundle, cost_of
from protocol.demand import Price
from protocol.errors import MalformedError
from protocol.messages import LineAnswer


class Answered(NamedTuple):
    """The best bundle on a line, its utility u, and the depth to which the bundles near it are all named."""

    best: Bundle
    utility: int
    complete: int


class NamedBundles:
    """`values` holds w: each named bundle's value net of the seller's costs, relative to the first one named.

    Where the embedding calls for it, `listed` gives the place of each bundle in the bidder's list.
    """

    def __init__(self, goods: int) -> None:
        self._goods = goods
        self.values: dict[Bundle, int] = {}
        self.answers: dict[Price, Answered] = {}
        self.listed: dict[Bundle, int] | None = None

    def markup_on(self, line: Price) -> Callable[[Bundle], int]:
        if (listed := self.listed) is not None:
            return lambda bundle: line[listed[bundle]] if bundle else 0
        return lambda bundle: cost_of(bundle, line)

    def read(self, asked: Sequence[tuple[Price, int]], most: int, answers: Sequence[LineAnswer]) -> list[Claim]:
        """`asked` holds each line with its depth. Nothing is kept until `accept`."""
        if len(answers) != len(asked):
            raise MalformedError(f"{len(answers)} answers came for {len(asked)} lines")
        values, claims = dict(self.values), []
        for (line, depth), (new, best, complete) in zip(asked, answers, strict=True):
            markup, room = self.markup_on(line), most if depth >= 0 else 1
            if len(new) > room or not -1 <= complete <= depth or (complete < depth and len(new) < room):
                raise MalformedError(f"name the bundles to the depth of {depth}, or else {room} new ones, and no more")
            for bundle, margin in new:
                check_goods(bundle, self._goods)
                if bundle in values or (bundle and self.listed is not None and bundle not in self.listed):
                    raise MalformedError("a new bundle must not have been named before, and must be on the list")
                values[bundle] = margin + markup(bundle) - markup(next(iter(values))) if values else 0
            if best >= len(values):
                raise MalformedError(f"the best bundle is number {best}, and only {len(values)} have been named")
            chosen = list(values)[best]
            claims.append(Claim(markup, {own: values[own] for own, _ in new}, chosen, complete, values[chosen]))
        return claims

    def accept(self, lines: Sequence[Price], claims: Sequence[Claim]) -> None:
        for line, (markup, new, best, complete, worth) in zip(lines, claims, strict=True):
            self.values |= new
            earlier = self.answers[line].complete if line in self.answers else -1
            self.answers[line] = Answered(best, worth - markup(best), max(complete, earlier))
