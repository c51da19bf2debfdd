"""How much of the bidders' values the auctioneer learnt."""

from collections import Counter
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
    total: Counter[int] = Counter()
    for bidder, offer in truth.items():
        told = disclosed[bidder].values() if bidder in disclosed else Counter()
        true: Counter[tuple[Option, int]] = Counter()
        if isinstance(table := offer.packages, PackageTable):
            masks = {mask_of(bundle) for bundle, _ in told if isinstance(bundle, tuple)}
            true.update(table[[k for k, mask in enumerate(table.masks.tolist()) if mask in masks]])
            total[bidder] += len(table) - true.total()
        elif by_bundle or offer.packages:
            true.update(offer.packages or list((all_bundles(offer, MAX_BUNDLES) or {}).items())[1:])
        else:
            for units, values in offer.bids:
                for value in values:
                    true[value] += units
        total[bidder] += true.total()
        known[bidder] = sum(min(units, true[option, value * scale]) for (option, value), units in told.items())
    return sum(known.values()) / (total.total() or 1), {n: own / (total[n] or 1) for n, own in known.items()}
