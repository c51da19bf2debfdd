"""The eligibility-points rule of spectrum auctions, and its hybrid with revealed preference."""

from collections.abc import Hashable, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Annotated, Any, NamedTuple

from pydantic import Field

from auctioneer.rules.base import Observation, Rule
from auctioneer.rules.menu import Menu, cheapest
from auctioneer.rules.origins import Origin, marked, origin_of
from protocol.demand import Piece, Price
from protocol.frozen import NOT_OFFERED, check_names
from protocol.market import Kind
from protocol.plugins import Plugin
from protocol.ticks import Amount, Count, Size, plain, ratio_text


class Account(NamedTuple):
    """`falls` holds each bid that set or lowered the eligibility, with the eligibility before and after it."""

    eligibility: Fraction | None
    waivers: int
    falls: tuple[tuple[Fraction | None, Observation, Fraction], ...] = ()
    piece: Piece | None = None
    waived_round: int | None = None


class UnprocessedBid(Observation):
    """A bid that the auction may grant only in part. Eligibility follows what it grants, so it keeps the account."""

    account: Account

    def demanding(self, piece: Piece) -> Observation:
        other = UnprocessedBid(*super().demanding(piece))
        other.account = self.account
        return other


class Points(Rule):
    """Activity stays within eligibility, which then falls to activity / requirement. A waiver keeps it for a round.

    Activity is the points of the largest bundle reported, and may reach `upper_limit` times the eligibility. Each line
    keeps its own account as it moves, because demand at one economy's prices should not bind the bidder at another's.
    """

    weights: dict[str, Count] = {}
    requirement: Annotated[Amount, Field(gt=0, le=1)] = Decimal(1)
    waivers: Count = 0
    eligibility: Size | None = None
    upper_limit: Annotated[Amount, Field(ge=1, le=10)] = Decimal(1)
    # For transcripts of format 1. There a waiver covers one answer, and a line that turns in a range starts afresh.
    format_1: Annotated[bool, NOT_OFFERED] = False

    @classmethod
    def check_settings(cls, settings: Any, kind: Kind, goods: Sequence[str]) -> None:
        check_names(settings.weights, goods, "weights")

    def prepare(self) -> None:
        self.by_good = [self.weights.get(good, 1) for good in self.market.goods]
        self.opening = Account(None if self.eligibility is None else Fraction(self.eligibility), self.waivers)
        self._points_of: dict[Piece, tuple[Fraction, Fraction]] = {}
        self._accounts: dict[tuple[int | None, Price], Account] = {}
        self._latest: dict[Price, Account] = {}
        self._by_piece: dict[Piece, Account] = {}

    def account(self, new: Observation) -> Account:
        """The account that an observation draws on. A path that has just split off draws on its parent's."""
        if isinstance(new, UnprocessedBid):
            return new.account
        own = self._accounts.get((new.path, (new.before or new).price))
        if own or not new.before:
            return own or self.opening
        # A line that left a range part of the way along has an account for its demand there, but none for that price.
        return self._latest.get(new.before.price) or self._by_piece.get(new.before.piece, self.opening)

    def activity(self, piece: Piece) -> int | Decimal:
        return self.market.units(piece.most(self.menu.weigh(self.by_good)))

    def _points(self, piece: Piece) -> tuple[Fraction, Fraction]:
        """The eligibility that a piece needs, and that which it earns."""
        if (known := self._points_of.get(piece)) is None:
            activity = Fraction(self.activity(piece))
            known = self._points_of[piece] = (
                activity / Fraction(self.upper_limit),
                activity / Fraction(self.requirement),
            )
        return known

    def is_eligible(self, new: Observation) -> bool:
        eligibility = self.account(new).eligibility
        return eligibility is None or self._points(new.piece)[0] <= eligibility

    def would_admit(self, new: Observation) -> bool:
        return self.is_eligible(new)

    def check(self, new: Observation) -> str | None:
        if self.is_eligible(new):
            return None
        (eligibility, _, falls, *_), activity = self.account(new), self.activity(new.piece)
        assert eligibility is not None
        why = "It began with that"
        for _, set_by, _ in falls[-1:]:
            if isinstance(new, UnprocessedBid):
                set_by = set_by.demanding(marked(set_by.piece, Origin("granted", set_by.round)))
            why = f"It fell to that when {self.tell(set_by)}, an activity of {self.activity(set_by.piece)}"
        limit = f"{plain(self.upper_limit)} times " * (self.upper_limit != 1)
        excess = f"Its activity of {activity} points exceeds {limit}its eligibility of {ratio_text(eligibility)}"
        return f"{excess}: {self.tell(new)}. {why}."

    def memory(self) -> Hashable | None:
        accounts = {price: self._essence(account) for price, account in self._latest.items()}
        return None if self.waivers else frozenset(accounts.items())

    def _essence(self, account: Account) -> Hashable:
        return account.eligibility, account.piece

    def after(self, account: Account, new: Observation) -> Account:
        _, earned = self._points(new.piece)
        if account.eligibility is earned and account.piece == new.piece:
            return account
        waived = account.waived_round == new.round and not self.format_1
        repeated = waived or (new.before is None and account.piece == new.piece)
        if account.eligibility is None or (earned < account.eligibility and not account.waivers and not repeated):
            account = account._replace(eligibility=earned, falls=(*account.falls, (account.eligibility, new, earned)))
        elif earned < account.eligibility and not repeated:
            account = account._replace(waivers=account.waivers - 1, waived_round=new.round)
        return account._replace(piece=new.piece)

    def record(self, new: Observation) -> None:
        account = self._accounts[new.path, new.price] = self._latest[new.price] = self.after(self.account(new), new)
        if not self.format_1:
            self._by_piece[new.piece] = account


class Hybrid(Points):
    """As points, but a bidder may return to a larger bundle that has become no dearer than those it chose instead.

    Up to the opening eligibility, Q is admitted at prices p if (p - p_s) . (Q - Q_s) <= 0 for each round s that lowered
    the eligibility since the bidder was last eligible for Q. Its eligibility stays as it is. A tie goes by its
    largest bundle, and then each of its bundles must pass against each of those tied in s.
    """

    def would_admit(self, new: Observation) -> bool:
        return self.is_eligible(new) or self._objection(new) is None

    def check(self, new: Observation) -> str | None:
        return None if self.would_admit(new) else f"{super().check(new)} {self._objection(new)}"

    def _objection(self, new: Observation) -> str | None:
        activity, falls = Fraction(self.activity(new.piece)), self.account(new).falls
        opening = falls[0][2] if self.opening.eligibility is None else self.opening.eligibility
        if activity > opening:
            return f"No bid may exceed its opening eligibility of {ratio_text(opening)}."
        for _, then, left in reversed(falls):
            rise = list(map(int.__sub__, self.menu.spread(new.price), self.menu.spread(then.price)))
            if left < activity and (dearer := new.piece.most(rise) - then.piece.least(rise)) > 0:
                change = f"{self.market.by_side('risen', 'fallen')} by {plain(self.market.money(dearer))} more"
                now = self._one_of(new.piece, [-own for own in rise]) or "this bundle"
                before = ", ".join(filter(None, [self._choice(then), self._one_of(then.piece, rise)]))
                since = f"the price of {now} has {change} than that of {before}"
                return f"Revealed preference does not allow it either: {since}."
        return None

    def _one_of(self, piece: Piece, weights: Sequence[int]) -> str:
        """Of a tie, the bundle that the objection rests on."""
        return "" if piece.is_one_bundle else f"{self.menu.piece_text(cheapest(piece, weights))} (one of a tie)"

    def _choice(self, seen: Observation) -> str:
        how, round, _ = origin_of(seen.piece) or Origin("said", seen.round)
        return f"{'its choice' if how == 'said' else 'the bundle that it was held to'} in round {round}"

    def _essence(self, account: Account) -> Hashable:
        return account.eligibility, account.piece, tuple((seen.price, seen.piece) for _, seen, _ in account.falls)


class Ledger:
    """One bidder's eligibility, for an auction that needs it whatever the rule. Other rules count a point a unit."""

    def __init__(self, menu: Menu, rule: Plugin) -> None:
        self._points = Points(menu, rule.settings if rule.kind in ("points", "hybrid") else {})
        self.weights = self._points.by_good
        self.account = self._points.opening

    def record(self, seen: Observation) -> None:
        self.account = self._points.after(self.account, seen)
