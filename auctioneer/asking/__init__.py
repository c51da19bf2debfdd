"""The kinds of query, on the auctioneer's side. The one with reaches and ties is in `mechanisms/price_paths`."""
