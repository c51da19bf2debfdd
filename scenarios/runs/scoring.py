"""Scores the auctioneer's outcome by the true values, which the auctioneer never saw."""

from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from math import nextafter

from auctioneer.exchange.running import RunRecord
from auctioneer.round_loop import WELL_FORMED, Outcome
from auctioneer.solvers import Solution, Use, best_use, solve
from auctioneer.terms import Terms
from bidders.strategies.teams import pooled
from bidders.valuation import Valuation
from protocol.bids import Bundle, Offer, size
from protocol.ticks import exact_sum, to_ticks
from scenarios.runs import blocking
from scenarios.runs.integrity import check_outcome
from scenarios.runs.mechanism_notes import COUNTS_BUNDLES
from scenarios.runs.result import Result
from scenarios.runs.result_fields import (
    HONEST,
    Benchmark,
    BidderResult,
    FaultRecord,
    Guarantee,
    TeamResult,
    TieResult,
    Timing,
    Violation,
    honest_losers,
)
from scenarios.runs.revealed import all_revealed, revealed_shares
from scenarios.runs.setup import Setup
from scenarios.runs.tables import NOBODY_BIDS_SO
from scenarios.runs.tracing import economy_gaps, price_lines
from scenarios.tables.layout import amount, counted, listed

LONG_PACKAGE_RUN = 300

# For a user's own strategy, which is more often mistaken than meant to be caught.
_ADVICE = {
    WELL_FORMED: " Its demand must be a Piece, such as Piece.exactly(2), or Piece() for nothing.",
    "envelope": " To bid consistently, override misreport. To let such bids through, set activity.rule=none.",
}


def score(setup: Setup, record: RunRecord, startup_seconds: float, best: Solution | None, brief: bool) -> Result:
    """`best` is truthful VCG, where the caller has already solved it. A `brief` result has no lines and no core."""
    terms, exact, outcome = setup.terms, setup.true_market, record.outcome
    settlement, declared = outcome.settlement, setup.declared
    # Where the auction has just solved the true values, minutes of integer programming are not spent twice.
    solved = _solved_truth(setup, outcome)
    best = best or solved or solve(exact, setup.truth)
    scale = to_ticks(terms.market.tick, exact.tick)
    paid = {n: settlement.payments.get(n, 0) * scale for n in terms.bidders}
    holdings = _holdings(setup, outcome)
    values = dict.fromkeys(terms.bidders, 0) | {n: use.value for n, (_, use) in holdings.items()}
    payoffs = {n: values[n] - paid[n] for n in terms.bidders}
    vcg = {n: best.payoffs.get(n, 0) for n in terms.bidders}
    welfare = sum(values.values()) - sum(map(exact.cost, settlement.bundles.values()))
    teamed = {n for team in setup.teams for n in team.members}
    parties = [team.members for team in setup.teams] + [[n] for n in terms.bidders if n not in teamed]

    payments = {n: exact.total_amount(paid[n], settlement.bundles.get(n, ())) for n in terms.bidders}

    def total(amounts: dict[int, int], members: Sequence[int]) -> Decimal:
        return exact.money(sum(amounts[n] for n in members))

    guarantee, kept_open_by, warnings = _guarantee(setup, outcome)
    check_outcome(setup, outcome, best, welfare, payoffs, guarantee == "holds")
    unused = [n for n, (bundle, use) in holdings.items() if use.units < size(bundle)]
    warnings += [
        f"{terms.name(n)} won units that it gave no {exact.by_side('value', 'cost')} for. They count at the reserve."
        for n in unused
        if exact.origin
    ]
    if declared.quicker and not terms.custom and outcome.rounds >= LONG_PACKAGE_RUN:
        slowly = f"{declared.name} raises package prices a tick a round"
        warnings.append(f"{slowly}. --mechanism {declared.quicker} takes far fewer rounds.")
    revenue_gap = welfare - sum(payoffs.values()) - best.welfare + sum(vcg.values())
    has_core = outcome.cleared and exact.has_packages and not brief
    if solved and declared.sealed:
        revealed, revealed_by = all_revealed(setup.truth)
    else:
        revealed, revealed_by = revealed_shares(setup.truth, outcome.revealed, scale, declared.names_bundles)
    if declared.names_bundles and any(offer.units > 1 for offer in setup.truth.values()):
        warnings.append(COUNTS_BUNDLES)
    bidders = tuple(
        BidderResult(
            name=seat.name,
            strategy=seat.strategy.kind,
            bundle=exact.bundle_by_name(settlement.bundles.get(n, ())),
            value=exact.total_amount(values[n], holdings[n][0]) if n in holdings else Decimal(0),
            price=terms.market.total_amount(settlement.prices[n], settlement.bundles[n])
            if n in settlement.prices
            else None,
            payment=payments[n],
            payoff=exact.money(payoffs[n]),
            vcg_payoff=exact.money(vcg[n]),
            excluded=n in outcome.excluded,
            excluded_because=outcome.excluded.get(n),
            revealed=revealed_by.get(n),
        )
        for n, seat in enumerate(setup.seats, 1)
    )
    warnings += _honest_bids(setup, bidders, unused)
    return Result(
        status="cleared" if outcome.cleared else "no_convergence",
        mechanism=terms.mechanism,
        rule=terms.rule.kind,
        tick=terms.market.tick,
        increment=terms.market.amount(outcome.widest_range),
        rounds=outcome.rounds,
        bidders=bidders,
        teams=tuple(
            TeamResult(
                name=name,
                kind=kind,
                members=tuple(map(terms.name, members)),
                payment=exact_sum(payments[n] for n in members),
                payoff=total(payoffs, members),
                vcg_payoff=total(vcg, members),
            )
            for name, kind, members in setup.teams
        ),
        welfare=exact.money(welfare),
        revenue=exact_sum(payments.values()),
        benchmark=Benchmark(
            welfare=exact.money(best.welfare),
            efficiency=_efficiency(welfare, best.welfare),
            payoff_gap=exact.money(max(abs(sum(payoffs[n] - vcg[n] for n in party)) for party in parties)),
            revenue_gap=exact.money(exact.sign * revenue_gap),
        ),
        guarantee=guarantee,
        kept_open_by=kept_open_by,
        communication=record.communication,
        revealed=revealed,
        violations=violations(terms, outcome),
        faults=tuple(FaultRecord(bidder=terms.name(n), round=round, kind=kind) for n, round, kind in record.faults),
        warnings=(*setup.warnings, *warnings),
        lines=price_lines(terms, [line._replace(round=outcome.rounds) for line in settlement.lines if not brief]),
        trace=None if outcome.trace is None else price_lines(terms, outcome.trace, outcome.told),
        timing=Timing(
            startup_seconds=startup_seconds,
            auction_seconds=record.seconds,
            clock="real" if record.real_time else "simulated",
            total_seconds=record.total_seconds,
            round_seconds=record.round_seconds,
            reply_seconds=record.reply_seconds,
            busy_seconds={terms.name(n): record.busy.get(n, 0.0) for n in terms.bidders},
        ),
        side=exact.side,
        lot=exact.lot,
        clearing_prices=terms.market.prices_by_name(settlement.clearing),
        tie=TieResult(rule=terms.ties, between=tuple(map(terms.name, settlement.tied))) if settlement.tied else None,
        embedding=terms.embedding.kind if "embedding" in declared.reads else None,
        gaps=economy_gaps(terms, settlement.searched),
        reading=setup.scenario.reading,
        payment=terms.payment if "payment" in declared.reads and not terms.custom else None,
        core=blocking.by_values(setup, welfare, payoffs) if has_core else None,
        core_by_bids=blocking.by_bids(setup, settlement) if has_core else None,
        disclosure=terms.disclosure,
        band=terms.band and exact.units(terms.band),
    )


def _honest_bids(setup: Setup, bidders: Sequence[BidderResult], unused: Sequence[int]) -> list[str]:
    """Where bidding the truth went badly, or makes no sense. The bidders in `unused` hold units of no use to them."""
    terms, warnings = setup.terms, []
    if losers := [f"{row.name} lost {amount(-row.payoff)}" for row in honest_losers(bidders)]:
        warnings.append(f"Bidding truthfully, {listed(losers)}.")
    stuck = [bidders[n - 1].name for n in unused if bidders[n - 1].strategy in HONEST]
    if stuck and not terms.market.has_packages and not terms.market.origin:
        warnings.append(f"Bidding truthfully, {listed(stuck)} had to take units of no use.")
    as_bid = "bid" in (terms.payment, setup.declared.payments.kind)
    honest_winner = any(row.strategy in (*HONEST, "ring", "shill") and any(row.bundle.values()) for row in bidders)
    return warnings + [NOBODY_BIDS_SO] * (as_bid and honest_winner and not terms.custom)


def _efficiency(welfare: int, most: int) -> float:
    """A float would round one tick lost in 10^17 to the whole."""
    return 1.0 if welfare == most else min(welfare / most if most else 0.0, nextafter(1, 0))


def _solved_truth(setup: Setup, outcome: Outcome) -> Solution | None:
    """The auction's own solution, if the bids were the true values."""
    if solved := outcome.settlement.solved:
        offers, solution = solved
        if offers == setup.truth and setup.terms.market.tick == setup.true_market.tick:
            return solution
    return None


def violations(terms: Terms, outcome: Outcome) -> tuple[Violation, ...]:
    return tuple(
        Violation(bidder=terms.name(bidder), round=round, path=path, rule=rule, witness=witness, action=action)
        for bidder, round, path, _, rule, witness, action, _ in outcome.breaches
    )


def _holdings(setup: Setup, outcome: Outcome) -> dict[int, tuple[Bundle, Use]]:
    """What each bidder ends up holding, and what it makes of it. A team's first member holds all of the team's."""
    bundles = dict(outcome.settlement.bundles)
    truth = setup.truth | setup.uncapped
    for team in setup.teams:
        held: Counter[int] = Counter()
        for member in team.members:
            held.update(dict(bundles.pop(member, ())))
        bundles[team.members[0]] = tuple(sorted(held.items()))
        truth[team.members[0]] = pooled([setup.truth.get(member, Offer()) for member in team.members])
    return {n: (bundle, best_use(setup.true_market, truth[n], bundle)) for n, bundle in bundles.items() if bundle}


def _guarantee(setup: Setup, outcome: Outcome) -> tuple[Guarantee, tuple[str, ...], list[str]]:
    """The state of the VCG guarantee, who kept the auction open, and what a reader must be told."""
    terms = setup.terms
    last_rule = {breach.bidder: breach.rule for breach in outcome.breaches if breach.action == "exclude"}
    warnings = [
        f"{terms.name(n)} was excluded: it {reason}."
        + (_ADVICE.get(last_rule.get(n, ""), "") if setup.seats[n - 1].strategy.source else "")
        for n, reason in outcome.excluded.items()
    ]
    held = Counter(breach.bidder for breach in outcome.breaches if breach.held)
    warnings += [
        f"{terms.name(n)} had {counted(count, 'bid')} replaced under rule {terms.rule.kind}. A replacement binds it."
        for n, count in held.items()
    ]
    if not outcome.cleared:
        # A bidder whose values cover the price is only waiting for it to rise.
        highest = {n: Valuation(terms.market, setup.seats[n - 1].offer).highest for n in outcome.holdouts}
        greedy = [n for n, price in outcome.holdouts.items() if price > highest[n]]
        insisted = terms.market.by_side(
            "It insisted on more than the supply allows, at a price above all its values.",
            "It insisted on supplying more than is sought, at a price below all its costs.",
        )
        blamed = dict.fromkeys(greedy, insisted)
        blamed |= outcome.inconsistent
        traded = terms.market.by_side("sold", "bought")
        warnings.append(f"The auction had not cleared after {outcome.rounds} rounds, so nothing is {traded}.")
        warnings += [f"{terms.name(n)} kept it open. {why}" for n, why in sorted(blamed.items())]
        if not outcome.inconsistent:
            warnings.append("All bids were consistent, so it may only need more rounds: raise auction.max_rounds.")
        return "none", tuple(map(terms.name, sorted(blamed))), warnings
    if terms.custom or terms.payment != "vcg" or not setup.declared.vickrey:
        return "none", (), warnings
    warnings += [
        f"The VCG guarantee is void: the auction accepted inconsistent bids from {terms.name(n)}. {why}"
        for n, why in outcome.inconsistent.items()
    ]
    return "void" if outcome.inconsistent else "holds", (), warnings
