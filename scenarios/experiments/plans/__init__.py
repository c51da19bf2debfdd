"""Exact best plans in small one-good markets. A plan says what a bidder answers, given all that it has seen.

cases      Every market that a prior can give, as a type for each bidder
game       Those cases under one mechanism and policy, or a refusal
moves      The answers that a bidder may give
tree       The real auction as a tree of all bidders' answers, grown as far as it is needed
induction  One bidder's best plan against the others, by backward induction
iteration  Best plans in turn, until none changes or they go round in a circle
steps      A plan in words
study      All that by mechanism and policy, for `deviate` and `learn`
result     What they return
"""
