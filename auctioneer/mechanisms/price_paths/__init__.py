"""What runs the four steps of `uce.py`, for it and for the other auctions that move unit prices.

    auction         Excludes bidders and settles
    asker           Takes the replies to quotes, and to queries about ties
    economies       Which economies stand where, and which move in this round
    reports         A report is checked against its quote, and spelt out for the activity rule
    ties            A bidder that names one bundle is asked for its ties when its demand jumps

These three save time or messages, and change no outcome:

    economy_groups  Economies that have moved alike share their lines
    price_ranges    One round can cover many ticks
    delta_quotes    A quote carries only the lines that changed
"""
