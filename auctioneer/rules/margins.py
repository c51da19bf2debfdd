"""The exact rule of the primal-dual auction: every answer agrees with the margins already given."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from auctioneer.rules.base import Observation, Rule
from protocol.bids import Bundle
from protocol.ticks import plain


class Claim(NamedTuple):
    """An answer on one line, whose markups `markup` gives. `new` holds the values that its margins imply.

    `worth` is the value of the `best`, which a rule that has started afresh may not have heard of.
    """

    markup: Callable[[Bundle], int]
    new: Mapping[Bundle, int]
    best: Bundle
    complete: int
    worth: int


class ClaimObservation(Observation):
    """Other rules see the best bundle alone."""

    claim: Claim


class Margins(Rule):
    """For primal-dual: no named bundle beats the one called best, and none was left out of a list called complete.

    Answers that pass fit the valuation that wants the named bundles alone, so the outcome is VCG for it.
    """

    def prepare(self) -> None:
        self._values: dict[Bundle, int] = {}
        # Each answer with its best utility.
        self._claims: list[tuple[int, Claim, int]] = []

    def check(self, new: Observation) -> str | None:
        assert isinstance(new, ClaimObservation)
        claim, values, text = new.claim, self._values, self.market.bundle_text
        for bundle, value in claim.new.items():
            for round, earlier, utility in self._claims:
                short = utility - (value - earlier.markup(bundle))
                if short <= earlier.complete or short < 0:
                    said = f"In round {new.round} it gave a margin for {text(bundle)}, by which"
                    if short < 0:
                        choice = f"its choice of {text(earlier.best)} in round {round}"
                        return f"{said} that beat {choice} by {self._amount(-short)}."
                    listed = f"all bundles within {self._amount(earlier.complete)} of its best"
                    return f"{said} that was missing when it listed {listed} in round {round}."
        values |= {**claim.new, claim.best: claim.worth}
        utility = claim.worth - claim.markup(claim.best)
        for bundle, value in values.items():
            if (gain := value - claim.markup(bundle) - utility) > 0:
                chose = f"In round {new.round} it chose {text(claim.best)}"
                return f"{chose}, yet by its own margins {text(bundle)} was better by {self._amount(gain)}."
        self._claims.append((new.round, claim, utility))
        return None

    def _amount(self, ticks: int) -> str:
        return plain(self.market.money(ticks))
