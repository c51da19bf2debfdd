"""What exact plans found."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

from protocol.disclosure import Disclosure
from protocol.frozen import Frozen
from protocol.market import Side
from protocol.ticks import Size
from scenarios.experiments.estimates import RARE, ROUGH, Estimate, flat, rough_ones, unseen
from scenarios.experiments.policies import policies_told
from scenarios.runs.tables import headings, more_rows
from scenarios.tables.layout import Table, amount, counted, listed, percent, plus_minus
from scenarios.tables.showing import Shown

_MOST_STEPS = 20
_SCOPE = (
    "A plan may react to all that its bidder is sent. It answers a tick at a time within the default activity rule, "
    "and bids at most a tick past the values that any bidder has or starts to bid by."
)
_EQUILIBRIUM = (
    "Bidders start from those, and take up their best plans in turn. Regret is the most that one could "
    "still gain. Another start may reach another equilibrium, and one may rest on threats that would not pay."
)


class Step(Frozen):
    """A point at which a plan departs from the truth. `chance` is that of coming to it, with these values."""

    bidder: str
    values: str
    chance: float
    round: int
    seen: str
    answer: str
    truth: str


class Turn(Frozen):
    """One profile of plans in a cycle."""

    revenue: float
    efficiency: float
    regret: float


class PlanOutcome(Frozen):
    """Under one mechanism and policy. `payoff`, with the best plan, is for one bidder, and `regret` is for all.

    `equilibria` and `cycles` count markets. `differences` are from the first policy, market by market.
    `steps` and `cycle` are given where there is one market.
    """

    mechanism: str
    disclosure: Disclosure
    revenue: Estimate
    efficiency: Estimate
    gain: Estimate
    truthful_payoff: Estimate | None = None
    payoff: Estimate | None = None
    regret: Estimate | None = None
    equilibria: int | None = None
    cycles: int | None = None
    differences: dict[str, Estimate] = {}
    steps: tuple[Step, ...] = ()
    cycle: tuple[Turn, ...] = ()

    def estimates(self) -> dict[str, Estimate | None]:
        names = ("truthful_payoff", "payoff", "gain", "revenue", "efficiency", "regret")
        return {name: own for name in names if (own := getattr(self, name))}


class Plans(Shown, Frozen):
    """The best plans of one `bidder`, or with none named, those of all in turn. Each market's figures are exact.

    `is_drawn` says that the markets are a sample of those that the prior can give. Each has up to so many `cases`.
    `strategies` are those of the bidder's rivals, or those that all start from.
    """

    format: Literal[1] = 1
    source: str
    side: Side
    bidder: str | None
    markets: int
    is_drawn: bool
    cases: int
    band: Size | None
    strategies: tuple[str, ...]
    outcomes: tuple[PlanOutcome, ...]
    warnings: tuple[str, ...]

    @property
    def converged(self) -> bool:
        return all(own.equilibria in (None, self.markets) for own in self.outcomes)

    def outcome(self, mechanism: str, disclosure: str = "none") -> PlanOutcome:
        return {(own.mechanism, str(own.disclosure)): own for own in self.outcomes}[mechanism, disclosure]

    def title(self, measure: str) -> str:
        fixed = {"revenue": headings(self.side).revenue, "efficiency": "Efficiency %", "payoff": "Best plan"}
        return fixed.get(measure) or measure.replace("_", " ").capitalize()

    def rows(self) -> list[dict[str, Any]]:
        measures = dict.fromkeys(name for own in self.outcomes for name in own.differences)
        rows = []
        for own in self.outcomes:
            found = own.estimates() | {f"{name}_difference": own.differences.get(name) for name in measures}
            counts = {"equilibria": own.equilibria, "cycles": own.cycles} if self.bidder is None else {}
            about = {"mechanism": own.mechanism, "disclosure": own.disclosure, "markets": self.markets}
            band = self.band if own.disclosure == "band" else None
            rows.append(about | flat(found) | counts | {"band": band, "rough": rough_ones(found)})
        return rows

    def cautions(self) -> list[str]:
        return [*self._unsettled(), *self.warnings]

    def caveats(self) -> list[str]:
        return self.cautions()

    def _unsettled(self) -> list[str]:
        places = [
            f"{own.mechanism} with {own.disclosure}" + f" ({self.markets - own.equilibria})" * (self.markets > 1)
            for own in self.outcomes
            if own.equilibria is not None and own.equilibria < self.markets
        ]
        where = f"No equilibrium was reached{' in some markets' * (self.markets > 1)} under {', '.join(places)}."
        how = (
            "There the plans of least regret count, and an interval also spans the others that the turns went through."
        )
        return [f"{where} {how}"] * bool(places)

    def basis(self) -> list[str]:
        """What the figures are taken over, and what they mean."""
        cases = counted(self.cases, "case")
        if self.markets > 1:
            over = f"Means over {self.markets:,} markets, each worked out exactly over up to {cases}."
            over += " The 95% intervals cover the draw of those markets, and no other prior or start."
        else:
            over = f"Exact means over {cases}." + " Another seed draws another market: raise --markets." * self.is_drawn
        who = f"what {self.bidder}'s best plan earns" if self.bidder else "the most that one bidder's best plan earns"
        gain = (
            f"Gain: {who} over the truth, while the others keep their strategies: {listed(self.strategies) or 'none'}."
        )
        under = f"{self.title('revenue')} and efficiency are " + (
            "with that plan, or of equally good ones the nearest to the truth."
            if self.bidder
            else "those of the equilibrium, where one is reached."
        )
        told = policies_told((own.disclosure for own in self.outcomes), self.band, self.side)
        return [over, told, gain, *[_EQUILIBRIUM] * (not self.bidder), under]

    def tables(self) -> list[Table]:
        shown = [own for outcome in self.outcomes for own in outcome.estimates().values()]
        notes = [*self.basis(), _SCOPE, *[RARE] * (self.markets > 1), *unseen(shown), *self.caveats()]
        title = f"Best plans of {self.bidder}" if self.bidder else "Best plans in turn"
        tables = [self._table(title, [(own, own.estimates()) for own in self.outcomes], notes, self.bidder is None)]
        if self.markets > 1 and (paired := [(own, own.differences) for own in self.outcomes if own.differences]):
            note = "Market by market. An interval that holds 0 does not tell the two policies apart."
            notes = [note, *unseen(one for _, own in paired for one in own.values())]
            tables.append(self._table(f"Differences from {self.outcomes[0].disclosure}", paired, notes, False))
        for own in self.outcomes:
            tables += [self._cycle(own)] if own.cycle else []
            tables += [_steps(own, headings(self.side).value)] if own.steps else []
        return tables

    def _table(
        self,
        title: str,
        lines: Sequence[tuple[PlanOutcome, Mapping[str, Estimate | None]]],
        notes: Sequence[str],
        ends: bool,
    ) -> Table:
        rows = [
            (
                outcome.mechanism,
                outcome.disclosure,
                *(own.text(name == "efficiency") for name, own in figures.items() if own),
                *[self._ending(outcome)] * ends,
            )
            for outcome, figures in lines
        ]
        header = ("Mechanism", "Told", *map(self.title, lines[0][1]), *["Equilibrium"] * ends)
        return Table(title, header, rows, (0, 1), [*notes, *[ROUGH] * any(rough_ones(own) for _, own in lines)])

    def _ending(self, own: PlanOutcome) -> str:
        if self.markets > 1:
            return f"{own.equilibria} of {self.markets}"
        return "yes" if own.equilibria else "NO: a cycle" if own.cycles else "NO: unsettled"

    def _cycle(self, outcome: PlanOutcome) -> Table:
        rows = [
            (amount(k), plus_minus(own.revenue, 0), percent(own.efficiency), plus_minus(own.regret, 0))
            for k, own in enumerate(outcome.cycle[:_MOST_STEPS], 1)
        ]
        title = f"{outcome.mechanism} with {outcome.disclosure}: a cycle of {len(outcome.cycle)} turns"
        header = ("Turn", self.title("revenue"), "Efficiency", "Regret")
        return Table(title, header, rows, (), more_rows(len(outcome.cycle), _MOST_STEPS))


def _steps(outcome: PlanOutcome, value: str) -> Table:
    rows = [
        (own.bidder, own.values, amount(own.round), own.seen, percent(own.chance), own.answer, own.truth)
        for own in outcome.steps[:_MOST_STEPS]
    ]
    header = ("Bidder", f"{value}s", "Round", "Has seen", "Chance", "Answer", "The truth")
    title = f"{outcome.mechanism} with {outcome.disclosure}: where plans leave the truth"
    notes = ["Chance: of coming to that point, for this type.", *more_rows(len(outcome.steps), _MOST_STEPS)]
    return Table(title, header, rows, (0, 1, 3, 5, 6), notes)
