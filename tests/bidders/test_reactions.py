"""The strategies that react to prices, each against its description, by its messages in whole auctions."""

from functools import cache
from itertools import permutations, product
from math import sqrt

from bidders import strategies
from bidders.ranking import BundlePrices
from bidders.strategy import Line, QuoteView
from protocol.bids import cost_of
from protocol.demand import Piece
from tests.bidders.drawn import PACKAGES, SHARED, UNIT_PRICED, Plain, conversation, markets, seats
from tests.markets import inline, payoffs, with_strategy

CLOCKS = ["uce", "linear", "parallel", "merged", "sequential"]


def start(plain, random, above=14):
    """At the reserves or beyond them, as the user writes it."""
    amounts = [
        int(plain.sign * (reserve + random.choice([0, above, random.randint(0, above)]))) for reserve in plain.reserves
    ]
    return amounts[0] if plain.shared else dict(zip(plain.goods, amounts, strict=True))


def answers(data, strategy, random, **auction):
    """(query, price, bundles) for each price that the first bidder answered, along the reaches too."""
    plain = Plain(data)
    auction = {"mechanism": random.choice(CLOCKS), "start": start(plain, random), "quotes": "full"} | auction
    auction = {"increment": random.choice([1, 3])} | auction
    for query, reply in conversation(with_strategy(data, 0, strategy), **auction):
        reaches = {reach.line: reach for reach in query.reaches or ()}
        for line, (price, piece) in enumerate(zip(query.prices, reply.pieces, strict=True)):
            yield query, price, plain.bundles(piece)
            for _, step, changed in (change for change in reply.changes or () if change.line == line):
                moved = tuple(unit + step * move for unit, move in zip(price, reaches[line].direction, strict=True))
                yield query, moved, plain.bundles(changed)


def true_demand(plain, shift=0):
    rows = [{key: value + shift for key, value in row.items()} for row in plain.rows()]
    table = plain.table_of(rows)
    return cache(lambda price: plain.best_at(table, price))


def nothing(plain):
    return {(0,) * len(plain.goods)}


def package_answers(data, strategy):
    """(round, each package's price, the packages named) under `uce`."""
    plain = Plain(data)
    prices = {own: plain.cost(own) - plain.origin(own) for own in plain.table()}
    for query, reply in conversation(with_strategy(data, 0, strategy), mechanism="uce"):
        prices = prices | {plain.dense(own): price for own, price in query.prices}
        yield query.round, prices, set(map(plain.dense, reply.packages))


def best_of(table, prices):
    return {own for own in table if table[own] - prices[own] == max(table[other] - prices[other] for other in table)}


def test_truthful_reports_all_its_best_bundles():
    for data, random in markets():
        plain = Plain(data)
        if plain.by_package:
            assert all(
                named == best_of(plain.table(), prices) for _, prices, named in package_answers(data, "truthful")
            )
        else:
            best = true_demand(plain)
            assert all(bundles == best(price) for _, price, bundles in answers(data, "truthful", random))


def test_single_names_one_best_bundle_and_its_ties_when_asked():
    for data, random in markets(UNIT_PRICED):
        best = true_demand(Plain(data))
        for query, price, bundles in answers(data, "single", random):
            assert bundles == best(price) if query.type == "tie_query" else len(bundles) == 1
            assert bundles <= best(price)


def test_single_earns_what_truthful_does_under_clock():
    for data, random in markets(["one-good"]):
        auction = {"mechanism": "clock", "increment": random.choice([1, 3, "auto"])}
        assert payoffs(inline(with_strategy(data, 0, "single"), **auction)) == payoffs(inline(data, **auction))


def test_lazy_and_neglect_demand_nothing_on_the_side():
    idle = set()
    for k, (data, random) in enumerate(markets(UNIT_PRICED)):
        plain, mechanism = Plain(data), CLOCKS[k % len(CLOCKS)]
        best = true_demand(plain)
        for kind in ("lazy", "neglect"):
            for query, price, bundles in answers(data, kind, random, mechanism=mechanism, increment=1):
                on_side = query.path or (kind == "neglect" and sum(price) < max(map(sum, query.prices)))
                assert bundles == (nothing(plain) if on_side else best(price))
                idle |= {(kind, mechanism)} if on_side else set()
    assert idle == {("neglect", "uce"), *product(["lazy", "neglect"], ["parallel", "merged", "sequential"])}


def test_parking_keeps_its_quantity_on_its_least_good_until_it_switches():
    for data, random in markets(["substitutes"]):
        plain, until = Plain(data), random.randint(0, 6)
        best = true_demand(plain)
        least = plain.alone(min(plain.goods, key=lambda good: sum(row.get(good, 0) for row in plain.rows())))
        for query, price, bundles in answers(data, {"kind": "parking", "until": until}, random):
            parked = tuple(max(map(sum, best(price))) * one for one in least)
            assert bundles == (best(price) if query.round > until else {parked})


def test_the_raiser_risks_nothing_and_helps_no_rival():
    raised = 0
    for data, random in markets(SHARED):
        plain = Plain(data)
        auction = {
            "mechanism": random.choice(CLOCKS),
            "start": start(plain, random),
            "increment": random.choice([1, 3]),
        }
        truth, result = (inline(with_strategy(data, 0, kind), **auction) for kind in ("truthful", "raiser"))
        assert (result.bidders[0].bundle, payoffs(result)[0]) == (truth.bidders[0].bundle, payoffs(truth)[0])
        assert all(after <= before for after, before in zip(payoffs(result), payoffs(truth), strict=True))
        assert not result.violations
        raised += payoffs(result) != payoffs(truth)
    assert raised


def test_the_raiser_adds_units_to_those_that_it_held_until_it_wants_the_supply():
    for data, random in markets(SHARED):
        plain = Plain(data)
        best, said = (
            true_demand(plain),
            answers(data, "raiser", random, mechanism="uce", start=int(plain.sign * (plain.reserves[0] + 14))),
        )
        lies = {price: bundles for _, price, bundles in said if bundles != best(price)}
        for price, bundles in lies.items():
            assert max(map(sum, bundles)) >= min(plain.supply[0], plain.cap or 99)
            held = best((max(lies)[0] + 1,))
            assert all(any(all(map(int.__le__, own, bundle)) for own in held) for bundle in bundles), price


def test_the_staller_wants_the_supply_up_to_its_limit():
    for data, random in markets(UNIT_PRICED):
        plain, settings = Plain(data), random.choice([{}, {"limit": random.randint(-3, 12)}])
        highest = max((value for row in plain.rows() for value in row.values()), default=0)
        limits = [plain.inner(settings["limit"], plain.alone(good)) if settings else highest for good in plain.goods]
        for _, price, bundles in answers(data, {"kind": "staller"} | settings, random):
            room, wanted = plain.cap or 99, [0] * len(plain.goods)
            for k, supply in enumerate(plain.supply):
                wanted[k] = min(supply, room) * (price[k] + plain.premiums[k] <= limits[k])
                room -= wanted[k]
            assert bundles == {tuple(wanted)}
        greedy = answers(data, {"kind": "staller", "insatiable": True}, random, max_rounds=3)
        assert not any(plain.fits(plain.used(own)) for _, _, bundles in greedy for own in bundles)


def strategy_of(data, strategy):
    return strategies.strategy_of(seats(with_strategy(data, 0, strategy), mechanism="uce", max_rounds=1)[0])


def ask(strategy, price, round):
    line = Line(tuple(price))
    return strategy.report(QuoteView(round, None, 0, [line], [line]))[0].piece


def test_drifting_is_truthful_for_values_that_all_step_together():
    steps = set()
    for data, random in markets():
        plain, step = Plain(data), random.randint(0, 2)
        strategy, shift = strategy_of(data, {"kind": "drifting", "step": step}), 0
        if not any(plain.rows()):
            continue
        for round in range(1, 6):
            # The highest price at which it asks for anything shows how far its values have moved.
            count = 1 if plain.shared else strategy.valuation.goods
            top = max(p for p in range(-40, 60) if ask(strategy, [p] * count, round).hi)
            best = max(
                v - (0 if plain.by_package else plain.premiums[plain.goods.index(k)])
                for row in plain.rows()
                for k, v in row.items()
            )
            steps.add(top - best - shift)
            assert abs(top - best - shift) <= step * (round > 1)
            shift, price = int(top - best), [random.randint(1, 9) for _ in plain.goods]
            if not plain.by_package:
                assert plain.bundles(ask(strategy, price[:count], round)) == true_demand(plain, shift)(tuple(price))
            moved = plain.table_of([{key: value + shift for key, value in row.items()} for row in plain.rows()])
            line = BundlePrices(lambda own, price=price: cost_of(own, price), price, -1, 1, ())
            ((own, value),) = strategy.rank(line, QuoteView(round, None, 0, (), ())).bundles
            gains = {other: v - sum(map(int.__mul__, other, price)) for other, v in moved.items()}
            assert gains[plain.dense(own)] == value - cost_of(own, price) == max(gains.values())
    assert steps == {-2, -1, 0, 1, 2}


def test_erratic_answers_at_random_at_its_rate():
    """At a price above all its values the truth is nothing. A random range of up to n units is too, 1 in (n + 1)^2."""
    odd = expected = 0
    for data, random in markets():
        plain, rate = Plain(data), random.choice([0, 0.1, 0.5, 1])
        strategy = strategy_of(data, {"kind": "erratic", "rate": rate})
        units = len(list(filter(None, plain.rows())))
        pieces = [ask(strategy, [99] * (1 if plain.shared else strategy.valuation.goods), k) for k in range(100)]
        assert max(piece.hi for piece in pieces) <= units * bool(rate)
        odd += sum(map(bool, pieces))
        expected += 100 * rate * (1 - 1 / (units + 1) ** 2)
    assert abs(odd - expected) < 3 * sqrt(expected)


def test_the_cycler_contradicts_no_one_choice_while_it_can_and_after_a_circle_takes_its_best():
    circles = 0
    for data, random in markets(["substitutes", *PACKAGES]):
        plain, strategy, chosen, circled = Plain(data), strategy_of(data, "cycler"), [], False
        options = [plain.dense(own) for own in strategy.valuation.packages] if plain.by_package else plain.goods
        values = [0, *(max((row[key] for row in plain.rows() if key in row), default=0) for key in options)]
        for round in range(1, 9):
            price = [0, *(random.choice([0, random.randint(0, 6)]) for _ in options)]
            piece = ask(strategy, price[1:], round)
            named = {good + 1 for block in piece for good in block.goods} | ({0} if not piece.lo else set())
            safe = [a for a in range(len(price)) if all(price[a] + p[b] <= price[b] + p[a] for b, p in chosen)]
            assert piece.hi <= 1
            if not safe:
                break
            best = {a for a in safe if values[a] - price[a] == max(values[b] - price[b] for b in safe)}
            assert named == best if circled else named <= set(safe)
            chosen += [(a, price) for a in named]
            circled = any(
                p[b] - p[a] + q[c] - q[b] + r[a] - r[c] < 0 for (a, p), (b, q), (c, r) in permutations(chosen, 3)
            )
        circles += circled
    assert circles


def test_a_script_gives_its_answers_in_turn_and_then_what_it_was_told():
    for data, random in markets():
        plain, then = Plain(data), random.choice(["truthful", "last", "cycle", "nothing"])
        listed = [random.choice(sorted(plain.table_of(plain.rows()))) for _ in range(3)]
        script = {"kind": "script", "then": then, "cycle_from": 1}
        script["answers"] = [dict(zip(plain.goods, own, strict=True)) for own in listed]
        if plain.by_package:
            said = [(named, best_of(plain.table(), prices)) for _, prices, named in package_answers(data, script)]
        else:
            best = true_demand(plain)
            said = [(bundles, best(price)) for _, price, bundles in answers(data, script, random, increment=1)]
        for k, (bundles, truth) in enumerate(said):
            after = {"truthful": truth, "last": {listed[2]}, "cycle": {listed[2 - k % 2]}, "nothing": nothing(plain)}
            assert bundles == ({listed[k]} if k < 3 else after[then])


def test_a_script_that_remembers_uses_no_answer_on_a_price_seen_before():
    data = {"supply": 3, "bidders": [{"name": "A", "values": [5]}]}
    strategy = strategy_of(data, {"kind": "script", "answers": [3, [1, 2], 0], "remember": True})
    pieces = [ask(strategy, [price], round) for round, price in enumerate([1, 2, 1, 3], 1)]
    assert pieces == [Piece.exactly(3), Piece.between(1, 2), Piece.exactly(3), Piece()]


def test_clock_only_bids_a_best_package_and_then_nothing():
    for data, _ in markets(PACKAGES):
        plain = Plain(data)
        *clock, (request, last) = conversation(with_strategy(data, 0, "clock-only"), mechanism="cca", max_rounds=200)
        assert all(plain.dense(bid.bundle) in plain.best_at(plain.table(), quote.prices) for quote, bid in clock)
        assert (request.type, last.packages) == ("supplementary_request", ())
