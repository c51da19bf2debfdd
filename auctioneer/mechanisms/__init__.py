"""The mechanisms by name. The paper's own is in `uce.py`."""

from auctioneer.mechanisms.ascending_clock import AscendingClock
from auctioneer.mechanisms.base import Auction, ReplayHints, Trace
from auctioneer.mechanisms.clinching import Clinching
from auctioneer.mechanisms.combinatorial_clock import CombinatorialClock
from auctioneer.mechanisms.custom_auction import CheckedMechanism, CustomAuction
from auctioneer.mechanisms.declaration import Declaration
from auctioneer.mechanisms.packages import PackageAuction
from auctioneer.mechanisms.plain_prices import Linear, Merged, Parallel, Sequential
from auctioneer.mechanisms.primal_dual.auction import PrimalDual
from auctioneer.mechanisms.sealed import PayAsBid, SealedAuction
from auctioneer.mechanisms.uce import UniversalAuction
from auctioneer.terms import Terms
from protocol.market import Kind
from protocol.plugins import is_users

__all__ = ["MECHANISMS", "auction_class", "mechanisms_for", "new_auction"]

# Built-in mechanisms are subclasses of `Auction`. Users subclass the simpler `Mechanism`, which an `Auction` then runs.
# Two that declare one name are its forms for different kinds of market.
_AUCTIONS: list[type[Auction]] = [
    *(UniversalAuction, PackageAuction, Linear, Parallel, Merged, Sequential, Clinching),
    *(PrimalDual, CombinatorialClock, AscendingClock, SealedAuction, PayAsBid),
]
_FORMS = {one.declared.name: [own for own in _AUCTIONS if own.declared.name == one.declared.name] for one in _AUCTIONS}
MECHANISMS: dict[str, Declaration] = {name: forms[0].declared for name, forms in _FORMS.items()}


def auction_class(name: str, kind: Kind) -> type[Auction]:
    forms = [CustomAuction] if is_users(name) else _FORMS[name]
    return next((own for own in forms if kind not in own.declared.refuses), forms[0])


def mechanisms_for(kind: Kind) -> list[str]:
    """The built-in mechanisms that can run this kind of market."""
    return [name for name in MECHANISMS if kind not in auction_class(name, kind).declared.refuses]


def new_auction(terms: Terms, trace: Trace | None, hints: ReplayHints, run_code: bool) -> Auction:
    """Unless `run_code`, what is recorded stands in for a user's mechanism."""
    auction = auction_class(terms.based_on or terms.mechanism, terms.market.kind)(terms, trace)
    auction.hints, auction.run_code = hints, run_code
    if terms.custom:
        checked = CheckedMechanism(terms, terms.custom, None if run_code else hints)
        auction.payment_rule = checked.pay
        if isinstance(auction, CustomAuction):
            auction.checked = checked
    return auction
