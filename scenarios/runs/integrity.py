"""What must hold of any outcome. It is checked in integers before a result is made."""

from collections.abc import Mapping

from auctioneer.round_loop import Outcome
from auctioneer.solvers import Solution
from protocol.errors import InternalError
from scenarios.runs.result_fields import HONEST
from scenarios.runs.setup import Setup


def check_outcome(
    setup: Setup, outcome: Outcome, best: Solution, welfare: int, payoffs: Mapping[int, int], guaranteed: bool
) -> None:
    """`welfare` and `payoffs` go by the true values. `guaranteed` says that the accepted bids must give VCG."""
    terms, bundles = setup.terms, outcome.settlement.bundles
    if not terms.market.can_supply(bundles.values()):
        raise InternalError(f"{terms.mechanism} allocated more than the supply")
    if not terms.allows(bundles):
        raise InternalError(f"{terms.mechanism} allocated more than a bidder's cap")
    if welfare > best.welfare:
        raise InternalError(f"{terms.mechanism} reached more welfare than the benchmark takes for the most")
    truthful = (
        all(seat.strategy.kind in HONEST and not seat.participant for seat in setup.seats)
        and terms.market.tick == setup.true_market.tick
    )
    held = any(breach.action == "hold" for breach in outcome.breaches)
    if (
        guaranteed
        and truthful
        and not (outcome.excluded or held)
        and (welfare, payoffs) != (best.welfare, best.payoffs)
    ):
        raise InternalError(f"on truthful bids, {terms.mechanism} and the benchmark disagree about the VCG outcome")
