"""What an activity rule is, and what it sees."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

from auctioneer.rules.menu import Menu
from auctioneer.rules.origins import Origin, origin_of
from protocol.demand import Piece, Price
from protocol.plugins import Configurable


class Observation(NamedTuple):
    """A line and the piece answered there, in ticks. `before` is where the line stood before its last move."""

    round: int
    path: int | None
    price: Price
    offset: int
    piece: Piece
    before: "Observation | None" = None

    def demanding(self, piece: Piece) -> "Observation":
        return Observation(self.round, self.path, self.price, self.offset, piece, self.before)

    def __deepcopy__(self, _memo: object) -> "Observation":
        return self


class NamedBundle(Observation):
    """One best bundle of a bidder that leaves out ties."""


class TieAnswer(Observation):
    """All the best bundles of such a bidder, which it was asked for. Only `envelope` hears of these."""


class Rule(Configurable):
    """An activity rule for one bidder. Override `check`; annotated attributes are settings."""

    hears_ties: ClassVar[bool] = False

    def __init__(self, menu: Menu, settings: Mapping[str, Any]) -> None:
        super().__init__(settings)
        self.menu = menu
        self.market = menu.market
        self.history: list[Observation] = []
        self.prepare()

    def prepare(self) -> None:
        """Set up any state."""

    def check(self, new: Observation) -> str | None:
        """Why `new` cannot follow `self.history`, in words that a person can check; None to admit it."""
        return None

    def record(self, new: Observation) -> None:
        """Remember an admitted observation."""
        self.history.append(new)

    def review(self, observations: Sequence[Observation]) -> str | None:
        """The first witness against a report. After one, this object is thrown away."""
        for new in observations:
            if witness := self.check(new):
                return witness
            self.record(new)
        return None

    def would_admit(self, new: Observation) -> bool:
        """The verdict on one observation, with nothing remembered. It is asked of the built-in rules alone."""
        return not self.check(new)

    def memory(self) -> Hashable | None:
        """All that its later verdicts depend on, if offsets and rounds play no part. A search merges on it."""
        return None

    def tell(self, seen: Observation, about: Sequence[int] | None = None) -> str:
        """An observation in words, for a witness. Of many goods it names those demanded, or those it is `about`."""
        how, round, path = origin_of(seen.piece) or Origin("said", seen.round, seen.path)
        when = f"round {round}" + ("" if path is None else f" on path {path}")
        verb, bid = self.market.by_side("demanded", "offered"), self.menu.bid_text(seen.piece, seen.price, about)
        told = {
            "said": f"in {when} it {verb} {bid}",
            "held": f"in {when} it was held to {bid}",
            "implied": f"in {when} its earlier ties implied {bid}",
            "granted": f"{when} left it with {bid}",
            "absent": f"in {when} it had no row, which counts as {bid}",
        }[how]
        return told + f", which still stood in round {seen.round}" * (seen.round > round)


class NoRule(Rule):
    """Admits every well-formed report."""

    def record(self, new: Observation) -> None:
        pass

    def memory(self) -> Hashable:
        return ()
