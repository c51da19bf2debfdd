"""The tables of `--trace`: the bidders' values, and the auction round by round."""

from itertools import groupby

from auctioneer.mechanisms.base import JudgedGroup, PackageRound, SearchRound
from scenarios.model import Scenario
from scenarios.runs.result import Result
from scenarios.runs.result_fields import PriceLine, ResultFields
from scenarios.runs.tables import MOST_ROWS, headings, told_in_words, told_text
from scenarios.tables.layout import Table, amount, listed

# A longer trace leaves out the rounds in which nothing but prices changed.
_LONG = 12
_MOST_BIDDERS = 12


def values_table(scenario: Scenario) -> Table:
    bidders, name = scenario.resolved().bidders, f"{headings(scenario.side).value}s"
    rows = [(own.name, text if len(text := own.text()) <= 400 else f"{text[:400]} ...") for own in bidders[:MOST_ROWS]]
    notes = ["A plain list has the first unit first."] * any(own.values for own in bidders)
    notes += [f"{len(bidders) - MOST_ROWS:,} more bidders are in the scenario."] * (len(bidders) > MOST_ROWS)
    return Table(f"True {name.lower()}", ("Bidder", name), rows, (0, 1), notes)


def trace_table(result: Result) -> Table:
    rounds = [list(lines) for _, lines in groupby(result.trace or (), key=lambda line: line.round)]
    judged = sorted(result._record[1].outcome.trace, key=lambda row: row.round)
    states = [
        (list(map(_state, rows)), [line.told for line in lines])
        for (_, rows), lines in zip(groupby(judged, key=lambda row: row.round), rounds, strict=True)
    ]
    shown = [
        lines
        for k, lines in enumerate(rounds)
        if len(rounds) <= _LONG or k in (0, len(rounds) - 1) or states[k] != states[k - 1]
    ]
    wanted, supply = headings(result.side).demand, "Sought" if result.side == "buy" else "Supply"
    header = ("Round", "Told", "Economy", "Price", wanted, "Total", supply, "Next")
    rows = []
    for lines in shown:
        told = [told_text(line.told) if line.told else "" for line in lines]
        for k, line in enumerate(lines):
            first, *more = _rows(line, len(result.bidders))
            rows.append((str(line.round) * (k == 0), told[k] * (k == 0 or len(set(told)) > 1), *first))
            rows += [("", "", *row) for row in more]
    used = [k for k in range(len(header)) if any(row[k] for row in rows)]
    notes = _notes(result, rounds[0][0], wanted.lower())
    notes += ["Rounds in which only prices changed are left out. --json has them all."] * (len(shown) < len(rounds))
    return Table(
        "Round by round", [header[k] for k in used], [[row[k] for k in used] for row in rows], range(1, 8), notes
    )


def _state(row: JudgedGroup | PackageRound | SearchRound) -> object:
    """Package prices rise for one bidder after another, which is no news. Each round of a search is."""
    if isinstance(row, PackageRound):
        return row.economy, {bidder: list(prices) for bidder, prices in row.demand.items()}
    if isinstance(row, JudgedGroup):
        return list(row.economies), row.move, {n: own for n, own in row.pieces.items() if list(row.economies) != [n]}
    return row


def _rows(line: PriceLine, bidders: int) -> list[tuple[str, ...]]:
    """A row for each economy. Those at one price share the bidders' answers, which stand on the first."""
    economies = ["main"] * line.main + [f"-{name}" for name in line.without]
    demands = [f"{name}: {own.text.removesuffix(' units').removesuffix(' unit')}" for name, own in line.demand.items()]
    more = len(demands) - _MOST_BIDDERS
    demand = "; ".join(demands[:_MOST_BIDDERS]) + f"; and {more:,} more" * (more > 0)
    price = ", ".join(map(amount, line.price.values()))
    if line.balance is None:
        return [("all" if len(economies) > bidders else listed(economies), price, demand, "", "", _next(line))]
    supply = amount(line.balance.supply)
    totals = [amount(lo) + f" to {amount(hi)}" * (hi > lo) for lo, hi in line.balance.demand]
    rows: list[tuple[str, ...]] = [
        (name, price * (k == 0 or len(line.price) == 1), demand * (k == 0), total, supply, _next(line))
        for k, (name, total) in enumerate(zip(economies, totals, strict=False))
    ]
    return rows + [(f"{len(economies) - len(rows):,} more", "", "", "", "", _next(line))] * (len(economies) > len(rows))


def _next(line: PriceLine) -> str:
    if step := line.search:
        asked = "tried" if step.depth is None else f"bundles listed within {amount(step.depth)} of the best"
        return asked + ("" if step.gap is None else f"; gap {amount(step.gap)}")
    if not line.move:
        return "cleared"
    verb = "raise" if max(line.move.values()) > 0 else "lower"
    return verb if len(line.price) == 1 else f"{verb} {'for ' * (not line.price)}{listed(list(line.move))}"


def _notes(result: ResultFields, first: PriceLine, wanted: str) -> list[str]:
    notes = ["main is the market with every bidder, and -A the one without A."]
    if result.disclosure != "none":
        what = told_in_words(result.disclosure, result.band, result.side)
        notes.append(f"Told: what each bidder knew of the main economy's round before. That is {what}.")
    if first.balance:
        which = " It counts the goods whose prices move next." * (len(first.price) > 1)
        notes.append(f"Total: the {wanted} of the bidders in that economy.{which} Prices leave out any premiums.")
    elif first.search:
        notes.append("The gap is how far the best prices so far are from clearing that economy.")
    else:
        notes.append("Each bidder has its own price for each package. Those of a bidder left without one move a tick.")
    return notes + [f"Prices are for {', '.join(first.price)}."] * (len(first.price) > 1)
