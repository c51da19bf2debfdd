"""The tables that show a run."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from protocol.disclosure import Disclosure
from protocol.market import Side
from protocol.meter import Communication
from protocol.ticks import Size, exact_sum
from scenarios.runs.result_fields import CoreCheck, ResultFields, TieResult, ToldTotal, Violation
from scenarios.tables.layout import Table, amount, bundle, counted, listed, percent, seconds, signed

MOST_ROWS = 50
MOST_WARNINGS = 5
COARSE = "is coarser than some values"
NOBODY_BIDS_SO = (
    "Winners are held to their own bids, so a truthful winner gains nothing, and nobody would bid its true values. "
    "Unless these are bids that were made under this rule, the payments are no forecast: see uce learn."
)
SAVING = "the winners' costs against the reserve"
_TIE_RULES = {
    "last": "those listed last came first",
    "first": "those listed first came first",
    "random": "decided by lot",
    "pro-rata": "shared in proportion",
}


_PAYMENT_RULES = {"core": ", by core payments", "bid": ", paid as bid"}


class Headings(NamedTuple):
    value: str
    payment: str
    welfare: str
    revenue: str
    demand: str


def headings(side: Side) -> Headings:
    if side == "buy":
        return Headings("Cost", "Is paid", "Saving", "Spending", "Offers")
    return Headings("Value", "Payment", "Welfare", "Revenue", "Demand")


def result_tables(result: ResultFields, most: int = MOST_ROWS) -> list[Table]:
    tables = [_bidders(result, most), _totals(result)]
    if result.teams:
        rows = [
            (team.name, team.kind, listed(team.members), *map(amount, (team.payment, team.payoff, team.vcg_payoff)))
            for team in result.teams
        ]
        header = ("Team", "Kind", "Members", headings(result.side).payment, "Joint payoff", "Truthful VCG")
        tables.insert(1, Table("Rings and shills", header, rows, (0, 1, 2)))
    if result.violations:
        tables.append(violations_table(result.violations))
    return tables


def violations_table(violations: Sequence[Violation], actions: bool = True) -> Table:
    rows = [
        (found.bidder, str(found.round), found.rule, *[found.action] * actions, found.witness)
        for found in violations[:MOST_ROWS]
    ]
    header = ("Bidder", "Round", "Rule", *["Action"] * actions, "Witness")
    return Table("Violations", header, rows, (0, 2, 3, 4), more_rows(len(violations)))


def more_rows(count: int, most: int = MOST_ROWS) -> list[str]:
    return [f"{count - most:,} more are in the JSON result."] * (count > most)


def _bidders(result: ResultFields, most: int) -> Table:
    shown = result.bidders[:most]
    strategic = any(row.strategy != "truthful" for row in shown)
    rows = [
        (
            row.name,
            *[row.strategy] * strategic,
            "excluded" if row.excluded else bundle(row.bundle),
            *map(amount, (row.value, row.payment, row.payoff, row.vcg_payoff)),
        )
        for row in shown
    ]
    header = ("Bidder", *["Strategy"] * strategic, "Bundle", *(headings(result.side)[:2]), "Payoff", "VCG payoff")
    ending = "cleared in" if result.status == "cleared" else "no convergence after"
    title = f"{result.mechanism}: {ending} {counted(result.rounds, 'round')}"
    return Table(title, header, rows, range(2 + strategic), more_rows(len(result.bidders), most))


def communication_text(talk: Communication) -> str:
    asked = f"{talk.queries:,} queries" + f" ({talk.tie_questions:,} about ties)" * bool(talk.tie_questions)
    return f"{asked}, {counted(talk.answers, 'line')} answered, {talk.messages:,} messages, {talk.bytes:,} bytes"


def told_in_words(policy: Disclosure, band: Size | None = None, side: Side = "sell") -> str:
    total, supply = ("total supply", "quantity sought") if side == "buy" else ("total demand", "supply")
    return {
        "none": f"nothing of {total}",
        "sign": f"whether {total} is over, at or under the {supply}",
        "band": f"{total} in bands" + (f" of {amount(band)}" if band else ""),
        "exact": f"the exact {total}",
    }[policy]


def told_text(told: Mapping[str, ToldTotal]) -> str:
    def span(least: Size, most: Size | None) -> str:
        return amount(least) + (" or more" if most is None else f" to {amount(most)}" * (most > least))

    return listed([f"{name} " * (len(told) > 1) + span(own.least, own.most) for name, own in told.items()])


def has_costs(result: ResultFields) -> bool:
    return result.side == "sell" and result.welfare != exact_sum(row.value for row in result.bidders)


def _totals(result: ResultFields) -> Table:
    mark, talk, timing = result.benchmark, result.communication, result.timing
    names = headings(result.side)
    gap = f"payoffs differ by up to {amount(mark.payoff_gap)}; {names.revenue.lower()} {signed(mark.revenue_gap)}"
    net = f", {SAVING}" if result.side == "buy" else ", net of reserves and premiums" * has_costs(result)
    rows = [
        *[("Clearing price", _prices_text(result.clearing_prices))] * bool(result.clearing_prices),
        *([("Tie", tie_text(result.tie))] if result.tie else []),
        *([("Price gap", _gaps_text(result))] if result.gaps else []),
        (names.welfare, amount(result.welfare) + net),
        (names.revenue, amount(result.revenue) + _PAYMENT_RULES.get(result.payment or "", "")),
        *([("In the core", _core_text(result.core, result.side))] if result.core else []),
        *([("Going by the bids", _core_text(result.core_by_bids, result.side))] if result.core_by_bids else []),
        ("Efficiency", percent(mark.efficiency)),
        ("Gap to truthful VCG", gap if mark.payoff_gap or mark.revenue_gap else "none"),
        *[("Bidders were told", told_in_words(result.disclosure, result.band, result.side))]
        * (result.disclosure != "none"),
        ("Communication", communication_text(talk)),
    ]
    if result.tick != 1 or result.increment != 1:
        ranged = result.increment != result.tick and bool(result.lines)
        step = amount(result.tick) + f", though one round could move a price by {amount(result.increment)}" * ranged
        rows.append(("Smallest price step", step))
    if talk.repeats.messages:
        rows.append(("Repeats", f"{counted(talk.repeats.messages, 'message')}, {talk.repeats.bytes:,} bytes"))
    if restarted := sorted({fault.bidder for fault in result.faults if fault.kind == "restarted"}):
        rows.append(("Restarted", listed(restarted)))
    if timing.total_seconds:
        rows.append((f"Time ({timing.clock})", seconds(timing.total_seconds)))
        for name, spread in (("A round", timing.round_seconds), ("A reply", timing.reply_seconds)):
            typical, slow, worst = map(seconds, (spread.median, spread.p95, spread.max))
            rows.append((name, f"median {typical}, 95th percentile {slow}, longest {worst}"))
        busiest = sorted(timing.busy_seconds.items(), key=lambda pair: -pair[1])
        rows.append(("Busy", listed([f"{name} {seconds(time)}" for name, time in busiest], 5)))
    return Table("", (), rows, (0, 1), [result.reading] if result.reading else [])


def _prices_text(prices: Mapping[str, Decimal]) -> str:
    return listed([f"{name} " * (len(prices) > 1) + amount(price) for name, price in prices.items()])


def _gaps_text(result: ResultFields) -> str:
    gaps = [
        f"{'main' if row.without is None else f'without {row.without}'} {amount(row.gap)}"
        for row in result.gaps
        if row.gap
    ]
    if not gaps:
        return f"none: {result.embedding} prices cleared every economy"
    none = f"No {result.embedding} prices in whole ticks were found to clear there"
    return f"{listed(gaps)}. {none}, so bidders listed their next-best bundles"


def _core_text(core: CoreCheck, side: Side) -> str:
    if core.holds:
        return "yes"
    if not core.with_auctioneer:
        return f"no: {listed(core.coalition)} would gain {amount(core.gain)} by staying out"
    auctioneer = "the buyer" if side == "buy" else "the seller"
    who = f"{listed(core.coalition)} and {auctioneer}" if core.coalition else auctioneer
    return f"no: {who} would block it, and gain {amount(core.gain)} in all"


def tie_text(tie: TieResult) -> str:
    if len(tie.between) == 1:
        return f"{tie.between[0]} could as well have won other goods"
    return f"between {listed(tie.between)}; {_TIE_RULES[tie.rule]} (auction.ties = {tie.rule})"
