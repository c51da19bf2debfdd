"""Every mask, against the rules' definitions on listed bundles. A random agent plays, into dead ends too."""

from collections import Counter
from itertools import product
from operator import le, mul, sub
from random import Random

from auctioneer.rules import rule_class
from auctioneer.rules.menu import Menu
from scenarios import Scenario, parallel_env
from tests.bidders.drawn import UNIT_PRICED, Plain, markets
from tests.scenarios.environment.playing import CLOCKS, under

RULES = ["monotone", "warp", "garp", "envelope", "points", "hybrid"]


class Judge:
    """Whether a rule admits observations after those in `history`."""

    def __init__(self, plain, terms):
        self.plain, self.terms, self.history = plain, terms, []

    def admits(self, new):
        if self.terms.rule.kind in ("points", "hybrid"):
            # Their accounts have no shorter definition, so a fresh rule hears the whole history.
            rule = rule_class(self.terms.rule)(Menu(self.terms.market), self.terms.rule.settings)
            return not rule.review(self.history + new)
        return getattr(self, self.terms.rule.kind)(self.history + new, new)

    def costs(self, seen, price):
        by_good = price * len(self.plain.goods) if self.plain.shared else price
        return [sum(map(mul, bundle, by_good)) for bundle in self.plain.bundles(seen.piece)]

    def rises(self, seen, other):
        """What each of its bundles would cost more at the other's prices."""
        return self.costs(seen, tuple(map(sub, other.price, seen.price)))

    def monotone(self, everything, new):
        def sizes(seen):
            return [pick(map(sum, self.plain.bundles(seen.piece))) for pick in (min, max)]

        pairs = [*product(everything, new), *product(new, everything)]
        return all(all(map(le, sizes(b), sizes(a))) for a, b in pairs if all(map(le, a.price, b.price)))

    def warp(self, everything, new):
        return all(min(self.rises(a, b)) + min(self.rises(b, a)) >= 0 for a, b in product(everything, new))

    def garp(self, everything, _):
        """Bellman and Ford: the levels settle unless some circle of choices could have been had for less."""
        seen = list({(own.price, own.piece): own for own in everything}.values())
        steps = [[min(self.rises(a, b)) for b in seen] for a in seen]
        levels = [0] * len(seen)
        for _ in seen:
            before, levels = levels, [min(map(sum, zip(levels, row, strict=True))) for row in steps]
        return levels == before

    def envelope(self, everything, new):
        pairs = [*product(everything, new), *product(new, everything)]
        if self.plain.shared:
            ends = [(b.price[0] - a.price[0], a.piece, b.piece) for a, b in pairs]
            same = all((a.lo, a.hi) == (b.lo, b.hi) for gap, a, b in ends if not gap)
            return same and all(b.hi == a.lo if gap == 1 else b.hi <= a.lo for gap, a, b in ends if gap > 0)
        moved = [own for own in new if own.before]
        no_jump = all(min(self.rises(own.before, own)) == -min(self.rises(own, own.before)) for own in moved)
        return no_jump and all(min(self.rises(a, b)) + b.offset >= a.offset for a, b in pairs)


def play_and_check(auction, plain, random):
    """Returns how many reports met a dead end, and how many actions were ruled out."""
    views, _ = auction.reset(0)
    episode, bundles = auction._episode, list(map(tuple, auction.bundles.tolist()))
    judge, report, stuck, dead_ends, ruled_out = Judge(plain, episode.loop.terms), [], False, 0, 0
    within_cap = [action for action, bundle in enumerate(bundles) if sum(bundle) <= (plain.cap or 99)]
    while auction.agents:
        turn, mask = episode.turns[1], views["A"]["action_mask"].nonzero()[0].tolist()
        query, _, seen = turn.lines[0]
        if query.message.type == "range_quote" and views["A"]["observation"][2]:
            views, *_, infos = auction.step({"A": random.choice(mask)})
            continue
        readings = auction._market.actions.reports(seen[0])
        for bundle, pieces in zip(bundles, readings, strict=True):
            assert all(bundle in plain.bundles(piece) for piece in pieces)
            assert {bundle} in map(plain.bundles, pieces)

        def admitted(piece, seen=seen):
            return judge.admits([own.demanding(piece) for own in seen])

        allowed = [action for action in within_cap if any(map(admitted, readings[action]))]
        assert mask == (allowed or within_cap)
        action = random.randrange(len(bundles))
        distances = {own: sum(map(abs, map(sub, bundles[own], bundles[action]))) for own in mask}
        pieces, is_last = turn.allowed, len(turn.lines) == 1 or turn.lines[1].query is not query
        views, *_, infos = auction.step({"A": action})
        taken = infos["A"].get("replaced_by", action)
        assert distances[taken] == min(distances.values())
        assert admitted(pieces[taken]) == bool(allowed)
        said = [own.demanding(pieces[taken]) for own in seen]
        judge.history += said * bool(allowed)
        report, stuck, ruled_out = report + said, stuck or not allowed, ruled_out + len(within_cap) - len(mask)
        if is_last and stuck:
            judge.history = []
            judge.history = report * judge.admits(report)
        if is_last:
            dead_ends, report, stuck = dead_ends + stuck, [], False
    assert infos["A"]["dead_ends"] == dead_ends
    return dead_ends, ruled_out


def test_a_mask_is_what_the_rule_admits_and_only_at_a_dead_end_everything():
    dead_ends, ruled_out = Counter(), Counter()
    for data, random in markets(UNIT_PRICED):
        plain = Plain(data)
        for rule in random.sample(RULES, 2):
            mechanism = random.choice(CLOCKS[: -1 if rule in ("envelope", "hybrid") else None])
            scenario = under(mechanism, data, random, 6, **{"activity.rule": rule, "auction.max_rounds": 6})
            if scenario and len((auction := parallel_env(scenario, ["A"])).bundles) <= 35:
                stuck, refused = play_and_check(auction, plain, random)
                dead_ends[rule, plain.shared] += stuck
                ruled_out[rule] += refused
    assert set(+ruled_out) == set(RULES)
    assert dead_ends["envelope", False]
    assert not any(dead_ends[rule, shared] for rule, shared in dead_ends if shared or rule == "garp")


def test_the_masks_stay_right_after_a_dead_end():
    bidders = [{"name": name, "bids": [{"quantity": 2, "values": {"x": 9, "y": 8}}]} for name in "ABC"]
    data = {"goods": {"x": {"supply": 1}, "y": {"supply": 2}}, "bidders": bidders, "auction": {"max_rounds": 6}}
    auction = parallel_env(Scenario.model_validate(data), ["A"], mechanism="parallel")
    assert max(play_and_check(auction, Plain(data), Random(seed))[0] for seed in range(8)) > 1
