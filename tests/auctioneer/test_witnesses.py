"""Every bid that a witness cites is in the transcript. The reader here goes by the manual, and shares no code."""

import json
import re
from collections import Counter, defaultdict
from itertools import combinations_with_replacement, product

import pytest

from scenarios import audit, load, run
from tests.markets import inline
from tests.troubles import ALL_MECHANISMS, troubled

HOW = "it demanded|it was held to|its earlier ties implied|left it with"
CITATION = re.compile(
    rf"round (?P<round>\d+)(?: on path (?P<path>\d+))? (?P<how>{HOW}) (?P<bid>.+?) at prices? (?P<price>\d+|\(.*?\))"
    r"(?P<stood>, which still stood in round \d+)?(?:, one choice being (?P<one>[^;.]+))?"
)


class Reader:
    """What each bidder said and was held to, as {(bidder, how, round, path): [(prices, bid)]}. Ticks are whole."""

    def __init__(self, folder):
        self.entries = [json.loads(line) for line in (folder / "transcript.jsonl").read_text().splitlines()]
        terms = self.entries[0]["terms"]
        self.names, self.goods, self.supplies = terms["names"], terms["market"]["goods"], terms["market"]["supply"]
        self.facts, self.margins, self.sealed = defaultdict(list), set(), set()
        for bidder in range(1, len(self.names) + 1):
            self.bidder, self.lines, self.packages, self.prices, self.named = bidder, [], [], {}, []
            own = [entry for entry in self.entries if entry.get("bidder") == bidder]
            objections = {(e["round"], e["path"], e["retry"]): e for e in own if e["event"] == "violation"}
            for entry in own:
                if entry["event"] == "query" and entry["message"]["type"] == "range_quote":
                    asked = entry["message"]
                    self.note("left it with", {"round": asked["round"] - 1}, asked["posted"], blocks(asked["held"]))
                if entry["event"] == "reply":
                    asked = self.entries[entry["to"] - 1]["message"]
                    objection = objections.get((asked["round"], asked.get("path"), asked.get("retry")), {})
                    if objection.get("rule") != "well-formed":
                        getattr(self, asked["type"])(asked, entry["message"], objection)

    def note(self, how, asked, price, bid):
        self.facts[self.bidder, how, asked["round"], asked.get("path")].append((price, bid))

    def along(self, how, asked, line, piece, changes, most=None):
        _, direction, ticks, points = next((own for own in asked.get("reaches", ()) if own[0] == line), (0, 0, 0, 0))
        ticks = max(changes) if changes and len(changes) == points else ticks
        price = asked["prices"][line]
        for step in range(1 + (ticks if most is None else most)):
            piece = changes.get(step, piece)
            self.note(how, asked, [unit + step * (step and direction[k]) for k, unit in enumerate(price)], piece)

    def tie_query(self, asked, reply, _):
        for line, piece in enumerate(reply["pieces"]):
            changes = {step: then for own, step, then in reply.get("changes", ()) if own == line}
            self.along("it demanded", asked, line, piece, changes)

    def quote(self, asked, reply, objection):
        self.tie_query(asked, reply, objection)
        kept = [price for k, price in enumerate(self.lines) if k not in asked.get("drop", [k])]
        self.lines = self.lines if "retry" in asked else sorted(kept + asked["prices"])
        for line, (piece, changes, ticks) in enumerate(objection.get("held", ())):
            if line < len(asked["prices"]):
                self.along("it was held to", asked, line, piece, dict(changes), ticks)
            for price in kept * (line >= len(asked["prices"])):
                self.note("it was held to", asked, price, piece)

    def one_bundle(self, asked, price, bundle, objection):
        self.note("it demanded", asked, price, blocks(bundle))
        for piece, _, _ in objection.get("held", ()):
            self.note("it was held to", asked, price, piece)

    def item_quote(self, asked, reply, objection):
        self.one_bundle(asked, asked["prices"], reply["bundle"], objection)

    def range_quote(self, asked, reply, objection):
        wanted = dict(asked["held"]) | {good: units for good, _, units in reply["changes"]}
        self.one_bundle(asked, asked["clock"], sorted(wanted.items()), objection)

    def package_quote(self, asked, reply, objection):
        self.prices = self.prices | {self.text(bundle): price for bundle, price in asked["prices"]}
        best = list(map(self.text, reply["packages"]))
        self.packages += [name for name in best if name not in (*self.packages, "nothing")]
        self.note("it demanded", asked, self.prices, set(best))
        for piece, _, _ in objection.get("held", ()):
            _, options, optional = piece[0] if piece else (0, (), True)
            held = [self.packages[k] for k in options] + ["nothing"] * optional
            self.note("it was held to", asked, self.prices, set(held))

    def list_request(self, asked, reply, _):
        self.packages = list(map(self.text, reply["bundles"]))

    def bundle_quote(self, asked, reply, objection):
        named = self.named
        for price, (new, best, _) in zip(asked["prices"], reply["answers"], strict=True):
            named = named + [bundle for bundle, _ in new]
            self.margins |= {(self.bidder, "gave a margin for", asked["round"], self.text(own)) for own, _ in new}
            self.margins.add((self.bidder, "chose", asked["round"], self.text(named[best])))
            if asked.get("listed"):
                self.note("it demanded", asked, dict(zip(self.packages, price, strict=True)), {self.text(named[best])})
            else:
                self.note("it demanded", asked, price[: len(self.supplies)], blocks(named[best]))
        self.named = self.named if objection.get("action") == "retry" else named

    def supplementary_request(self, asked, reply, _):
        self.sealed |= {(self.bidder, str(value), self.text(bundle)) for bundle, value in reply["packages"]}

    def bid_request(self, *_):
        pass

    def text(self, bundle):
        return self.piece_text(blocks(bundle)).replace("0 units", "nothing")

    def piece_text(self, piece):
        if len(self.goods) == 1:
            lo, hi = sum(units for units, _, optional in piece if not optional), sum(block[0] for block in piece)
            return f"{lo} to {hi} units" if lo < hi else f"{lo} unit" + "s" * (lo != 1)
        names = [" or ".join(self.goods[good] for good in goods) for _, goods, _ in piece]
        parts = [
            f"{'up to ' * optional}{units} " + (f"({name})" if goods[1:] else name)
            for (units, goods, optional), name in zip(piece, names, strict=True)
        ]
        return " + ".join(parts) or "nothing"

    def choices(self, bid):
        if isinstance(bid, set):
            return bid
        fills = [combinations_with_replacement(goods + [None] * optional, units) for units, goods, optional in bid]
        counts = [Counter(good for part in own for good in part if good is not None) for own in product(*fills)]
        return {self.piece_text(blocks(sorted(count.items()))) for count in counts}

    def at_price(self, bidder, how, cited):
        key = bidder, how, int(cited["round"]), cited["path"] and int(cited["path"])
        for price, bid in self.facts[key]:
            if isinstance(price, dict):
                listed = re.findall(r"(-?\d+) for ([^,)]+)", cited["price"])
                if all(price.get(name, 0) == int(amount) for amount, name in listed):
                    yield bid
            elif price == list(map(int, re.findall(r"\d+", cited["price"]))):
                yield bid

    def holds(self, bidder, cited):
        if cited["how"] == "its earlier ties implied":
            return any(self.at_price(bidder, "it demanded", cited))
        return any(
            (bid == set(cited["bid"].split(" or ")) if isinstance(bid, set) else self.piece_text(bid) == cited["bid"])
            and (not cited["one"] or cited["one"] in self.choices(bid))
            for bid in self.at_price(bidder, cited["how"], cited)
        )

    def check(self, name, witness):
        """The kinds of citation in the witness. Every round that it names must belong to one."""
        bidder, kinds = self.names.index(name) + 1, []
        for cited in CITATION.finditer(witness):
            assert self.holds(bidder, cited), (cited[0], witness)
            kinds += [cited["how"], *(part for part in ("stood", "one") if cited[part])]
        rest = CITATION.sub("", witness)
        for round, how, bundle in re.findall(r"In round (\d+) it (chose|gave a margin for) ([^,]+),", rest):
            assert (bidder, how, int(round), bundle) in self.margins, witness
            kinds.append(how)
        for bundle, round in re.findall(r"its choice of (.+?) in round (\d+)", rest):
            assert (bidder, "chose", int(round), bundle) in self.margins, witness
        for held, round in re.findall(r"that of (?:its choice|the bundle that (it was held to)) in round (\d+)", rest):
            assert any(own[:3] == (bidder, held or "it demanded", int(round)) for own in self.facts if self.facts[own])
        for amount, bundle in re.findall(r"supplementary bid of (\d+) for (.+?) was", rest):
            assert (bidder, amount, bundle) in self.sealed, witness
        assert not re.search(r"(?<!In )(?<!choice in )(?<!held to in )(?<!best in )round \d+(?! by)(?!\d)", rest), (
            witness
        )
        return kinds


def blocks(bundle):
    return [[units, [good], False] for good, units in bundle if units]


def checked(scenario, folder):
    result = run(scenario, "inline", out=folder, overwrite=True)
    reader = Reader(folder)
    said = [(found.bidder, found.witness) for found in result.violations]
    for warning in result.warnings:
        said += re.findall(r"inconsistent bids from (\w+)\. (.*)", warning) + re.findall(r"(\w+) kept it (.*)", warning)
    return [kind for name, witness in said for kind in reader.check(name, witness)]


def test_every_bid_that_a_witness_cites_is_in_the_transcript(tmp_path):
    kinds = set()
    for mechanism, policy in product(ALL_MECHANISMS, ["retry", "warn", "hold"]):
        if mechanism not in ("sealed", "pay-as-bid") and (mechanism, policy) != ("primal-dual", "hold"):
            for scenario in troubled(mechanism, 1, on_violation=policy):
                kinds.update(checked(scenario, tmp_path))
    assert kinds >= {"it demanded", "it was held to"}


@pytest.mark.parametrize(
    ("kind", "changes"),
    [
        ("one", {"activity.on_violation": "hold", "activity.rule": "garp"}),
        ("stood", {"activity.on_violation": "warn", "auction.schedule": "one"}),
        ("left it with", {"auction.mechanism": "clock", "seed": 1}),
        ("gave a margin for", {"activity.on_violation": "warn", "auction.mechanism": "primal-dual"}),
    ],
)
def test_a_witness_says_how_a_bid_came_to_stand(kind, changes, tmp_path):
    erratic = {"bidders.A.strategy": {"kind": "erratic", "rate": 0.5}, "auction.max_rounds": 12}
    assert kind in checked(load("worked-example", changes | erratic), tmp_path)


def test_a_replacement_is_not_cited_as_the_bidders_own(tmp_path):
    """A is held to 1 or 2 units in round 2, and its bid in round 3 conflicts with that."""
    script = {"kind": "script", "answers": [2, 1, 2], "then": "last"}
    changes = {"bidders.A.strategy": script, "activity.on_violation": "hold", "auction.mechanism": "linear"}
    assert "it was held to" in checked(load("worked-example", changes), tmp_path)


@pytest.mark.parametrize(
    ("rule", "answers", "words"),
    [
        # From price 1 to 0 the price of no unit changes by 0, and that of one unit by -1.
        ("hybrid", [3, 1, [0, 3]], "the price of 0 units (one of a tie) has risen by 1 more than that of its choice"),
        ("hybrid", [3, [0, 1], 2], "this bundle has risen by 2 more than that of its choice in round 2, 0 units (one"),
        ("envelope", [[2, 3], [2, 3]], "higher price, going by its choices of 3 there and 2 at the other:"),
        ("envelope", [[2, 3], 1], "fell by 1 between two ticks, with no tie across that:"),
        ("monotone", [[1, 3], 2], "Its least total demand rose"),
        ("monotone", [2, [1, 3]], "Its greatest total demand rose"),
    ],
)
def test_a_witness_names_the_choices_of_a_tie_that_it_rests_on(rule, answers, words):
    script = {"kind": "script", "answers": answers, "then": "nothing"}
    rival = [9] if answers[-1] == [0, 3] else [9, 9, 9, 9]
    bidders = [{"name": "A", "values": rival}, {"name": "X", "values": [1], "strategy": script}]
    (found,) = inline({"supply": 3, "activity": {"rule": rule}, "bidders": bidders}, mechanism="linear").violations
    assert words in found.witness


def test_primal_dual_goes_on_after_a_warning(tmp_path):
    """The rule starts afresh, and then hears of a best bundle that was named before."""
    changes = {"auction.mechanism": "primal-dual", "bidders.A.strategy": "drifting", "activity.on_violation": "warn"}
    assert checked(load("worked-example", changes | {"seed": 1}), tmp_path)


def test_the_reader_refuses_a_bid_that_was_not_made(tmp_path):
    run(load("worked-example"), "inline", out=tmp_path)
    reader = Reader(tmp_path)
    assert reader.check("A", "in round 1 it demanded 4 units at price 0") == ["it demanded"]
    for false in ("2 it demanded 4 units at price 0", "1 it demanded 3 units at price 0", "1 it wanted 4 units"):
        with pytest.raises(AssertionError):
            reader.check("A", f"in round {false}")


def test_an_audit_says_what_the_log_leaves_out(tmp_path):
    """X has no row in round 2, and no one has a row for b then."""
    rows = ["1,X,a,1,1", "1,Y,b,1,1", "2,Y,a,2,1", "3,X,a,3,1", "3,Y,b,4,1"]
    (tmp_path / "log.csv").write_text("\n".join(["round,bidder,good,price,quantity", *rows]))
    with pytest.warns(UserWarning, match="no row gives the price of"):
        (found,) = [own for own in audit(tmp_path / "log.csv", ["points"]).violations if own.bidder == "X"]
    assert "in round 3 it demanded 1 a at prices (3, 4)" in found.witness
    assert "in round 2 it had no row, which counts as nothing at prices (2, at most 4)" in found.witness
