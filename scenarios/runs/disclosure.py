"""How much of the bidders' values the auctioneer learnt."""

from collections.abc import Mapping

from auctioneer.disclosure import Disclosure
from auctioneer.rules.menu import Option
from bidders.valuation import MAX_BUNDLES
from protocol.bids import Offer, PackageTable, mask_of
from protocol.bundles import all_bundles


def revealed_shares(
    truth: Mapping[int, Offer], disclosed: Mapping[int, Disclosure], scale: int, by_bundle: bool
) -> tuple[float, dict[int, float]]:
    """The share of the values, one per unit and good or one per package, that the messages establish, if truly.

    It comes for all values together, and for each bidder's. If `by_bundle`, the auction asked about whole bundles,
    and it is the share of those. One tick of the messages is `scale` ticks of the true values.
    """
    known: dict[int, int] = {}
    total: dict[int, int] = {}
    for bidder, offer in truth.items():
        told = disclosed[bidder].values() if bidder in disclosed else {}
        true: dict[tuple[Option, int], int] = {}
        if (table := offer.packages) and isinstance(table, PackageTable):
            masks = {mask_of(bundle) for bundle, _ in told if isinstance(bundle, tuple)}
            true = dict.fromkeys(table[[k for k, mask in enumerate(table.masks.tolist()) if mask in masks]], 1)
        elif by_bundle or offer.packages:
            true = dict.fromkeys(offer.packages or list((all_bundles(offer, MAX_BUNDLES) or {}).items())[1:], 1)
        else:
            for units, values in offer.bids:
                for value in values:
                    true[value] = true.get(value, 0) + units
        total[bidder] = len(table) or sum(true.values())
        known[bidder] = sum([min(units, true.get((option, own * scale), 0)) for (option, own), units in told.items()])
    return sum(known.values()) / (sum(total.values()) or 1), {n: own / (total[n] or 1) for n, own in known.items()}


def all_revealed(truth: Mapping[int, Offer]) -> tuple[float, dict[int, float]]:
    """The same shares where each bidder has stated all its values. One that has none reveals nothing."""
    shares = {bidder: float(bool(offer.bids or offer.packages)) for bidder, offer in truth.items()}
    return max(shares.values()), shares
