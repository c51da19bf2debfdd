"""Equilibrium bidding. `learn.py` is the call, and `games.py` says what is learnt.

`ranks.py` and `fictitious_play.py` learn it, and `measuring.py` and `convergence.py` check what they found.
"""
