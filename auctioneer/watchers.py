"""Other rules that see every report and decide nothing. Under one that always agrees, the run would be the same."""

from collections.abc import Callable, Collection, Sequence
from itertools import chain

from auctioneer.enforcement import RuleCheck
from auctioneer.rules import IMPLIED_BY_ENVELOPE
from auctioneer.rules.base import Observation
from auctioneer.rules.menu import Menu
from auctioneer.terms import Policy
from protocol.plugins import Plugin


class Watchers:
    """`agreeing` holds the rules by their place. They catch up on a bidder only at a refusal, and at the end."""

    def __init__(self, rules: Sequence[Plugin], menu: Callable[[int], Menu], policy: Policy) -> None:
        self.agreeing = dict(enumerate(rules))
        self._menu, self._policy = menu, policy
        self._checks: dict[tuple[int, int], RuleCheck] = {}
        self._unseen: dict[int, list[Sequence[Observation]]] = {}

    def check(self, rule: int, bidder: int) -> RuleCheck:
        if (rule, bidder) not in self._checks:
            self._checks[rule, bidder] = RuleCheck(self._menu(bidder), self.agreeing[rule], self._policy)
        return self._checks[rule, bidder]

    def admitted(self, bidder: int, report: Sequence[Observation]) -> None:
        self._unseen.setdefault(bidder, []).append(report)

    def refused(self, bidder: int, report: Sequence[Observation]) -> None:
        self._catch_up(bidder)
        self.agreeing = {k: rule for k, rule in self.agreeing.items() if self.check(k, bidder).review(report)}

    def finish(self, passed_envelope: Collection[int]) -> list[int]:
        for bidder in list(self._unseen):
            self._catch_up(bidder, IMPLIED_BY_ENVELOPE if bidder in passed_envelope else ())
        return list(self.agreeing)

    def _catch_up(self, bidder: int, sure: Collection[str] = ()) -> None:
        reports = self._unseen.pop(bidder, [])
        # To a built-in rule it makes no difference where one report ends and the next begins.
        joined = [list(chain(*reports))]
        self.agreeing = {
            k: rule
            for k, rule in self.agreeing.items()
            if rule.kind in sure or not any(map(self.check(k, bidder).review, reports if rule.source else joined))
        }
