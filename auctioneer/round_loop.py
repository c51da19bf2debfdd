"""The round loop that every mechanism shares: replies in, queries or an outcome out."""

from collections import deque
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from auctioneer.asking.base import OpenQuery
from auctioneer.enforcement import RuleCheck, RuleEnforcer, Trial
from auctioneer.holding import DeadEnds, LineBid, NoBid, Refused, Search, nearest_reply
from auctioneer.mechanisms import new_auction
from auctioneer.mechanisms.base import ReplayHints, Settlement, Trace
from auctioneer.revealed import RevealedValues
from auctioneer.rules.origins import Origin
from auctioneer.terms import Policy, Terms
from auctioneer.watchers import Watchers
from protocol.disclosure import Totals, counted, disclosed
from protocol.errors import MalformedError
from protocol.messages import decoder
from protocol.plugins import Plugin, is_users

WELL_FORMED = "well-formed"
CAP = "cap"

# With a trace: what the queries of each (round, stream) disclosed.
Told = dict[tuple[int, int], Totals | None]

_EXCLUDED_FOR = {WELL_FORMED: "kept sending malformed replies", CAP: "kept bidding for more than its cap"}


class Breach(NamedTuple):
    """A report that the rule, or the protocol, objected to. `action` is a policy, and `held` the replacement."""

    bidder: int
    round: int
    path: int | None
    retry: int | None
    rule: str
    witness: str
    action: str
    held: Sequence[LineBid] = ()


@dataclass(frozen=True)
class Outcome:
    """How an auction ended, as far as the auctioneer can know. Without convergence the settlement is empty."""

    cleared: bool
    rounds: int
    settlement: Settlement
    breaches: list[Breach]
    excluded: dict[int, str]
    inconsistent: dict[int, str]
    holdouts: dict[int, int]
    revealed: dict[int, RevealedValues]
    widest_range: int
    trace: Trace | None
    agreeing: list[int]
    dead_ends: DeadEnds
    told: Told


@dataclass(slots=True, eq=False)
class RoundStream:
    """Rounds that follow each other, with the queries of the current one and how many of them lack a reply."""

    number: int
    round: int = 0
    queries: list[OpenQuery] = field(default_factory=list)
    unanswered: int = 0


class RoundLoop:
    """Replies are examined in the order of the bidders once a round is complete, never in order of arrival.

    `hints` come from a transcript. A replay keeps the recorded wording of witnesses, which a later release may change.
    Unless `run_code`, the transcript also stands in for a user's rule or mechanism.

    `other_rules` are for the `Watchers`. With `find_dead_ends` the outcome also tells which rules at some point
    admitted no bid at all.
    The `forgiven` bidders are under the policy `warn`, whatever the terms say.
    """

    def __init__(
        self,
        terms: Terms,
        trace: bool = False,
        hints: ReplayHints | None = None,
        run_code: bool = True,
        other_rules: Sequence[Plugin] = (),
        find_dead_ends: bool = False,
        forgiven: Collection[int] = (),
    ) -> None:
        hints = hints or ReplayHints()
        self.terms = terms
        self.auction = new_auction(terms, [] if trace else None, hints, run_code)
        self.breaches: list[Breach] = []
        self.excluded: dict[int, str] = {}
        self._witnesses = hints.witnesses
        # Under `warn` a rule starts afresh at each violation, so it has none.
        self._dead_ends = DeadEnds(find_dead_ends and self.auction.declared.can_hold and terms.on_violation != "warn")
        # A rule that may be asked for other bids has to outlast a refusal.
        policy: Policy = "retry" if self._dead_ends.sought else terms.on_violation
        self._rule_is_replayed = is_users(terms.rule.kind) and not run_code
        rule = Plugin(kind="none") if self._rule_is_replayed else terms.rule
        consistency = self.auction.declared.consistency_rule(terms.market.kind)
        self._enforcers = {
            n: RuleEnforcer(self.auction.menu(n), rule, "warn" if n in forgiven else policy, consistency)
            for n in terms.bidders
        }
        self._forgiven = forgiven
        self._allowances = {bidder: terms.allowance(bidder) for bidder in terms.caps}
        self._watchers = Watchers(other_rules, self.auction.menu, policy)
        self.streams = [RoundStream(number) for number in self.auction.streams]
        self._due: deque[RoundStream] = deque()
        self._told: Told = {}

    @property
    def rounds(self) -> int:
        return max(stream.round for stream in self.streams)

    @property
    def waiting(self) -> list[OpenQuery]:
        """The queries that have no reply yet."""
        return [query for stream in self.streams for query in stream.queries if not query.closed]

    def start(self) -> list[OpenQuery]:
        return [query for stream in self.streams for query in self._open_round(stream)]

    def receive(self, query: OpenQuery, data: bytes) -> list[OpenQuery]:
        """Take the reply to an open query. Returns the queries that follow from it."""
        query.reply = data
        query.closed = True
        stream = self.streams[query.stream]
        stream.unanswered -= 1
        if stream.unanswered:
            return []
        self._due.append(stream)
        return self._work()

    def trial(self, bidder: int) -> Trial:
        """To find out what the rule would admit next."""
        return self._enforcers[bidder].trial()

    def dismiss(self, bidder: int, reason: str) -> list[OpenQuery]:
        """Exclude a bidder that cannot be reached."""
        self._exclude(bidder, reason)
        return self._work()

    def _work(self) -> list[OpenQuery]:
        queries = []
        while self._due:
            stream = self._due[0]
            again = [retry for query in stream.queries if (retry := self._examine(query))]
            again = [query for query in again if query.bidder not in self.excluded]
            self._due.popleft()
            stream.queries, stream.unanswered = again, len(again)
            if not again:
                self.auction.advance(stream.number, stream.round)
                self._disclose(stream)
            queries += again or self._open_round(stream)
        # A later stream may have excluded a bidder that an earlier one had just decided to ask.
        return [query for query in queries if not query.closed]

    def _disclose(self, stream: RoundStream) -> None:
        terms = self.terms
        if terms.disclosure != "none" and (pieces := self.auction.main_demand(stream.number)) is not None:
            totals = zip(counted(terms.market, pieces), terms.market.supply, strict=True)
            self.auction.heard.total_demand = tuple([disclosed(*own, terms.disclosure, terms.band) for own in totals])

    def _open_round(self, stream: RoundStream) -> list[OpenQuery]:
        if not self.auction.is_open(stream.number) or stream.round >= self.terms.max_rounds:
            return []
        stream.round += 1
        if self.auction.trace is not None:
            self._told[stream.round, stream.number] = self.auction.heard.total_demand
        stream.queries = self.auction.quote(stream.number, stream.round)
        stream.unanswered = len(stream.queries)
        return stream.queries

    def _examine(self, query: OpenQuery) -> OpenQuery | None:
        """Accept a reply, exclude its bidder, or return a query that asks again or asks more."""
        bidder, asked = query.bidder, query.message
        if bidder in self.excluded:
            return None
        try:
            reply = decoder(asked.reply)(query.reply)
            if reply.round != asked.round or reply.path != asked.path or reply.retry != asked.retry:
                raise MalformedError("the reply carries the numbers of another query")
            limited = self._allowances.get(bidder)
            if limited and (excess := limited.objection(reply.bid_for(asked), self.terms.market)):
                return self._object(query, CAP, excess, "retry")
            read = query.asker.read(query, reply)
        except MalformedError as error:
            return self._object(query, WELL_FORMED, f"Its reply was malformed: {error}.", "retry")
        if isinstance(read, OpenQuery):
            return read
        observations, reading = read
        enforcer = self._enforcers[bidder]
        witness = enforcer.review(observations)
        if self._rule_is_replayed and observations:
            witness = self._witnesses.get(_key(query))
        if self._watchers.agreeing:
            (self._watchers.refused if witness else self._watchers.admitted)(bidder, observations)
        if witness:
            policy = "warn" if bidder in self._forgiven else self.terms.on_violation
            if policy == "hold":
                self._hold(query.follows or query, witness)
                return None
            if self._dead_ends.sought:
                self._note_dead_ends(query.follows or query)
            retry = self._object(query, self.terms.rule.kind, witness, policy)
            if policy != "warn":
                return retry
        enforcer.note_consistency(observations, witness)
        if lowered := query.asker.accept(query, reading):
            self._object(query, *lowered, "hold")
        self.auction.heard.revealed[bidder].hear(self.auction.menu(bidder), observations)
        return None

    def _nearest(self, bidder: int, refused: Refused, check: RuleCheck, any_reply: bool) -> list[LineBid] | NoBid:
        search = Search(self.auction.menu(bidder), self.terms.allowance(bidder), self.terms.edition, any_reply)
        return nearest_reply(refused, check.trial(), search)

    def _note_dead_ends(self, query: OpenQuery) -> None:
        refused = _refused(query)
        others = [(k, self._watchers.check(k, query.bidder)) for k in self._watchers.agreeing]
        for rule, check in [(None, self._enforcers[query.bidder]), *others]:
            if refused and not self._dead_ends.met(rule):
                self._dead_ends.note(rule, self._nearest(query.bidder, refused, check, any_reply=True))

    def _hold(self, query: OpenQuery, witness: str) -> None:
        """Accept the nearest reply that the rule admits. Where there is none, the bidder has to go."""
        bidder, rule, enforcer = query.bidder, self.terms.rule.kind, self._enforcers[query.bidder]
        # Another rule would choose another replacement.
        self._watchers.agreeing = {}
        if not (refused := _refused(query)):
            self._object(query, rule, f"{witness} No other reply can take its place.", "exclude")
            return
        if self._rule_is_replayed:
            recorded = self.auction.hints.held.get(_key(query), ())
            held = recorded if len(recorded) == len(refused.lines) else NoBid(dead_end=False)
        else:
            held = self._nearest(bidder, refused, enforcer, any_reply=False)
        if isinstance(held, NoBid):
            self._dead_ends.note(None, held)
            why = "The rule allowed no bid at all." if held.dead_end else "No bid that the rule allows was found."
            self._object(query, rule, f"{witness} {why}", "exclude")
            return
        origin = Origin("held", query.message.round, query.message.path)
        held = [
            bid if bid.piece == own.piece else bid.marked(origin) for bid, own in zip(held, refused.lines, strict=True)
        ]
        observations = [seen for line, bid in enumerate(held) for seen in refused.observe(line, bid)]
        if enforcer.review(observations):
            self._object(query, rule, f"{witness} No bid that the rule allows was found.", "exclude")
            return
        enforcer.note_consistency(observations, None)
        query.asker.accept(query, refused.reading(held))
        text = self.auction.menu(bidder).piece_text
        changed = [text(bid.piece) for bid, own in zip(held, refused.lines, strict=True) if bid.piece != own.piece]
        done = f"It was held to {'; '.join(changed)}." if changed else "Its answer was cut short before that."
        self._object(query, rule, f"{witness} {done}", "hold", held)

    def _object(
        self, query: OpenQuery, rule: str, witness: str, action: str, held: Sequence[LineBid] = ()
    ) -> OpenQuery | None:
        query = query.follows or query
        tries = query.message.retry or 0
        if action == "retry" and tries >= self.terms.retries:
            action = "exclude"
        self.breaches.append(Breach(*_key(query), rule, self._witnesses.get(_key(query), witness), action, held))
        if action == "retry":
            again = query.message.model_copy(update={"retry": tries + 1})
            return query.asker.ask(query.bidder, again, query.context, query.stream)
        if action == "exclude":
            self._exclude(query.bidder, _EXCLUDED_FOR.get(rule, f"broke rule {rule}"))
        return None

    def _exclude(self, bidder: int, reason: str) -> None:
        self.excluded[bidder] = reason
        self.auction.exclude(bidder)
        for stream in self.streams:
            for query in stream.queries:
                if query.bidder == bidder and not query.closed:
                    query.closed = True
                    stream.unanswered -= 1
            # Streams that had already cleared are judged again too.
            if not stream.unanswered and stream not in self._due:
                self._due.append(stream)

    def outcome(self) -> Outcome:
        auction = self.auction
        cleared = not any(auction.is_open(stream.number) for stream in self.streams)
        inconsistent = {
            bidder: enforcer.inconsistency
            for bidder, enforcer in self._enforcers.items()
            if enforcer.inconsistency and bidder not in self.excluded
        }
        market = self.terms.market
        by_envelope = auction.declared.consistency_rule(market.kind) == "envelope" and not market.has_packages
        consistent = {bidder for bidder, enforcer in self._enforcers.items() if not enforcer.inconsistency}
        holdouts = {} if cleared else auction.holdouts()
        settlement = auction.settle() if cleared else Settlement()
        if cleared and auction.payment_rule:
            settlement = replace(settlement, payments=auction.payment_rule(settlement))
        return Outcome(
            cleared=cleared,
            rounds=self.rounds,
            settlement=settlement,
            breaches=self.breaches,
            excluded=self.excluded,
            inconsistent=inconsistent,
            holdouts={n: price for n, price in holdouts.items() if n not in self.excluded},
            revealed=dict(auction.heard.revealed),
            widest_range=auction.widest_range,
            trace=auction.trace,
            agreeing=self._watchers.finish(consistent if by_envelope else ()),
            dead_ends=self._dead_ends,
            told=self._told,
        )


def _refused(query: OpenQuery) -> Refused | None:
    return query.asker.refused(query, decoder(query.message.reply)(query.reply))


def _key(query: OpenQuery) -> tuple[int, int, int | None, int | None]:
    return query.bidder, query.message.round, query.message.path, query.message.retry
