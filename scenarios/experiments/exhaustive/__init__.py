"""Walks every history of one adaptive bidder's answers, in all small one-good markets.

game       `uce` as immutable states, so that a search can branch and merge
admission  An activity rule as a table of such states
walk       All histories in one market, and the first that breaks a property
riskless   What a bidder can do to its rivals without knowing their values
paths      The heaviest path through a graph, for that
leak       What a bidder learns of its rivals from its lines
search     All markets up to a size
"""
