"""How much of the bidders' values the auctioneer learnt."""

from collections.abc import Mapping

from auctioneer.revealed import RevealedValues
from auctioneer.rules.menu import Option
from bidders.valuation import MAX_BUNDLES
from protocol.bids import Offer, PackageOracle
from protocol.bundles import all_bundles


def revealed_shares(
    truth: Mapping[int, Offer], revealed: Mapping[int, RevealedValues], scale: int, by_bundle: bool
) -> tuple[float, dict[int, float]]:
    """The share of the values, one per unit and good or one per package, that the messages establish, if truly.

    It comes for all values together, and for each bidder's. If `by_bundle`, the auction asked about whole bundles,
    and it is the share of those. One tick of the messages is `scale` ticks of the true values.
    """
    known: dict[int, int] = {}
    total: dict[int, int] = {}
    for bidder, offer in truth.items():
        told = revealed[bidder].values() if bidder in revealed else {}
        true: dict[tuple[Option, int], int] = {}
        if offer.packages and isinstance(offer.packages, PackageOracle):
            true = dict.fromkeys(offer.packages.among([own for own, _ in told if isinstance(own, tuple)]), 1)
        elif by_bundle or offer.packages:
            true = dict.fromkeys(offer.packages or list((all_bundles(offer, MAX_BUNDLES) or {}).items())[1:], 1)
        else:
            for units, values in offer.bids:
                for value in values:
                    true[value] = true.get(value, 0) + units
        total[bidder] = len(offer.packages) or sum(true.values())
        known[bidder] = sum([min(units, true.get((option, own * scale), 0)) for (option, own), units in told.items()])
    return sum(known.values()) / (sum(total.values()) or 1), {n: own / (total[n] or 1) for n, own in known.items()}


def all_revealed(truth: Mapping[int, Offer]) -> tuple[float, dict[int, float]]:
    """The same shares where each bidder has stated all its values. One that has none reveals nothing."""
    shares = {bidder: float(bool(offer.bids or offer.packages)) for bidder, offer in truth.items()}
    return max(shares.values()), shares
