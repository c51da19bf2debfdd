"""What the bids show when they are grouped by the cells of another column. No heading is looked at here."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import pairwise
from typing import Literal, NamedTuple

from scenarios.bid_sheets.picking import key_of
from scenarios.sheets.rows import Cell, Row

# The share of steps that must go one way, where a few rows may stand out of order.
_NEARLY_ALL = 0.9
# More than a market has fuels, regions or kinds of bidder.
MANY_CONTESTS = 50
_RANK = re.compile("0*([1-9][0-9]{0,6})")
# Such as L1, #1 or 1st.
_MARKED_RANK = re.compile(rf"\D{{0,2}}{_RANK.pattern}\D{{0,2}}")


class Line(NamedTuple):
    """A row's bidder and value. `terms` are the cells that its bid is made of."""

    row: Row
    bidder: object
    value: Decimal
    terms: tuple[Cell, ...]


class Ranking(NamedTuple):
    """`runs` are the groups of rows that are each ranked from 1."""

    runs: list[list[Line]]
    winner: Literal["lowest", "highest"]
    is_in_order: bool


Groups = dict[str, list[Line]]


class Split(NamedTuple):
    """Some rows by their cells in one column. `cells` is how many the column has over all rows, sampled or not."""

    groups: Groups
    rows: int
    blocks: int
    cells: int


def split(lines: Sequence[Line], column: int, cells: int) -> Split:
    keys = {cell: key_of(cell) for cell in {line.row.cells[column] for line in lines}}
    groups: Groups = {}
    for line in lines:
        groups.setdefault(keys[line.row.cells[column]], []).append(line)
    groups.pop("", None)
    return Split(groups, len(lines), _blocks(groups, lines), cells)


def _trend(pairs: Iterable[tuple[Line, Line]], share: float = _NEARLY_ALL) -> int:
    """How many steps rise, or minus how many fall, if that share of them goes one way. Otherwise 0."""
    steps = Counter(second.value > first.value for first, second in pairs if second.value != first.value)
    return next((sign * steps[up] for up, sign in ((True, 1), (False, -1)) if steps[up] >= share * steps.total()), 0)


def are_opposites(one: str, other: str) -> bool:
    """Such as + and -, or A_TO_B and B_TO_A."""
    first, second = (re.findall(r"[^\W_]+", text.casefold()) for text in (one, other))
    turned = first != second and sorted(first) == sorted(second) and not any(map(str.isdigit, first))
    signs = {key_of(text).replace("\u2212", "-").removesuffix("1")[:3] for text in (one, other)}
    return turned or signs in ({"+", "-"}, {"", "-"}, {"pos", "neg"})


def run_opposite_ways(one: Sequence[Line], other: Sequence[Line]) -> bool:
    """As the curves of demand and supply do, over all rows or within each bidder's."""
    for own_only in (False, True):
        first, second = (
            _trend((a, b) for a, b in pairwise(lines) if not own_only or a.bidder == b.bidder) for lines in (one, other)
        )
        # Four steps fall this way by chance once in about eighteen times.
        if first * second < 0 and abs(first - second) >= 4:
            return True
    return False


def repeat_bids(groups: Groups) -> bool:
    """Whether most bids outside the largest group stand in another group too."""
    owned = sorted(({(line.bidder, line.terms) for line in lines} for lines in groups.values()), key=len)
    counts = Counter(bid for bids in owned for bid in bids)
    rest = [counts[bid] > 1 for bids in owned[:-1] for bid in bids]
    return 2 * sum(rest) > len(rest)


def lie_apart(one: Sequence[Line], other: Sequence[Line]) -> bool:
    """Whether the gap between the two groups' values is wider than either group."""
    low, high = sorted(sorted({line.value for line in lines}) for lines in (one, other))
    return len(low) + len(high) >= 4 and high[0] - low[-1] > max(low[-1] - low[0], high[-1] - high[0])


def _blocks(groups: Groups, lines: Sequence[Line]) -> int:
    """How many groups have several bidders on rows that stand together, if those are most rows. Otherwise 0."""
    places = {line.row.number: k for k, line in enumerate(lines)}
    whole = [own for own in _contests(groups) if places[own[-1].row.number] - places[own[0].row.number] < len(own)]
    return len(whole) if 2 * sum(map(len, whole)) > len(lines) else 0


def _contests(groups: Groups) -> list[list[Line]]:
    return [own for own in groups.values() if any(line.bidder != own[0].bidder for line in own)]


def set_the_scale(groups: Groups, rows: int) -> bool:
    """Whether there are very many contests, each with its values close together, as bids for one job are."""
    contests = [sorted(line.value for line in own) for own in _contests(groups)]
    contests = [own for own in contests if own[0] < own[-1]]
    if len(contests) < MANY_CONTESTS or 2 * sum(map(len, contests)) <= rows:
        return False
    middles, widths = sorted(own[len(own) // 2] for own in contests), sorted(own[-1] - own[0] for own in contests)
    # Bands of the value itself are close too, but never overlap.
    are_bands = all(low[-1] <= high[0] for low, high in pairwise(sorted(contests)))
    quarter = len(contests) // 4
    return not are_bands and 4 * widths[2 * quarter] < middles[3 * quarter] - middles[quarter]


def overlap(groups: Groups) -> bool:
    """Whether the groups are more than the slices of one sorted list."""
    return not _trend(pairwise(line for lines in groups.values() for line in lines), share=1)


def are_items(groups: Groups, column: int) -> bool:
    """Whether nearly all bidders bid in each group, on a quantity in this column that only the group sets."""
    cells = [{line.row.cells[column] for line in lines} for lines in groups.values()]
    bidders = [{line.bidder for line in lines} for lines in groups.values()]
    is_fixed = sum(len(own) == 1 for own in cells) >= _NEARLY_ALL * len(cells) and len(set().union(*cells)) > 1
    return is_fixed and sum(map(len, bidders)) >= _NEARLY_ALL * len(groups) * len(set().union(*bidders))


def bidders_recur(groups: Groups) -> bool:
    """Whether a fair share of them stand in several groups, as they would not under a region or a parent firm."""
    counts = Counter(bidder for lines in groups.values() for bidder in {line.bidder for line in lines})
    return 5 * sum(count > 1 for count in counts.values()) >= len(counts)


def have_the_same_rivals(groups: Groups) -> bool:
    """Whether most bidders recur, and not with the steps of one schedule, whose values go one way."""
    firsts: dict[object, list[Line]] = {}
    for lines in groups.values():
        for bidder, line in {line.bidder: line for line in reversed(lines)}.items():
            firsts.setdefault(bidder, []).append(line)
    again = [own for own in firsts.values() if own[1:]]
    return (
        2 * len(again) > len(firsts) > 1
        and sum(map(len, again)) >= 6
        and not _trend(pair for own in again for pair in pairwise(own))
    )


def ranking(lines: Sequence[Line], column: int, is_named: bool) -> Ranking | None:
    """How the column ranks the bids, if it does. One that `is_named` a rank needs less to show for it."""
    ranks: dict[int, int] = {}
    for line in lines:
        if found := (_MARKED_RANK if is_named else _RANK).fullmatch(key_of(line.row.cells[column])):
            ranks[line.row.number] = int(found[1])
        elif not is_named:
            return None
    ranked = [line for line in lines if line.row.number in ranks]
    firsts = [line for line in ranked if ranks[line.row.number] == 1]
    runs: list[list[Line]] = []
    if len({line.value for line in firsts}) > 1:
        # Each bidder may rank its own bids.
        if {line.bidder for line in firsts} == {line.bidder for line in ranked}:
            return None
        for before, line in pairwise([ranked[0], *ranked]):
            starts = ranks[line.row.number] == 1 and (ranks[before.row.number] != 1 or line.value != before.value)
            runs += [[]] * (starts or not runs)
            runs[-1].append(line)
    runs = runs or [ranked]
    ordered = [sorted(run, key=lambda line: ranks[line.row.number]) for run in runs]
    steps = [(a, b) for run in ordered for a, b in pairwise(run) if ranks[a.row.number] != ranks[b.row.number]]
    trend = _trend(steps)
    counts_up = all(ranks[line.row.number] == k for run in ordered for k, line in enumerate(run, 1))
    rivals = all(len({line.bidder for line in run}) == len(run) for run in runs)
    if not firsts or not trend or not (is_named or (counts_up and rivals and abs(trend) >= 2)):
        return None
    return Ranking(runs, "lowest" if trend > 0 else "highest", ordered == runs)
