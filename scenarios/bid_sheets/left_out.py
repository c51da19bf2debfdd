"""Asks about a column that was left out, where its cells show that it would change the answer."""

import re
from collections.abc import Sequence
from itertools import islice, pairwise

from scenarios.bid_sheets import headings, patterns
from scenarios.bid_sheets.entries import Entries
from scenarios.bid_sheets.options import BidsFile
from scenarios.bid_sheets.patterns import Line, Split
from scenarios.bid_sheets.picking import TWO_SIDES, ask_which, distinct, key_of
from scenarios.bid_sheets.questions import Placeholder, Question, column_key, which
from scenarios.bid_sheets.roles import FEW_VALUES, Roles, given
from scenarios.bid_sheets.sides import side_question
from scenarios.inputs.text import assume, listing
from scenarios.sheets.numbers import is_number
from scenarios.sheets.rows import Cell, Row
from scenarios.sheets.sheet import Sheet

_SIDES = f"so it may mark {TWO_SIDES}"
_YES_OR_NO = ({"y", "n"}, {"yes", "no"}, {"true", "false"})
_MOST_ROWS, _MOST_GROUPS = 3000, 400


def ask_of_left_out(sheet: Sheet, roles: Roles, options: BidsFile, entries: Entries, side: str | None) -> None:
    held = {column: sheet.held(column, entries.kept) for column in roles.others(sheet)}
    for column in (column for column, cells in held.items() if not cells[4:]):
        _ask_sign(sheet, roles, column)
    if not (others := [column for column, cells in held.items() if cells[1:]]):
        return
    rows, blocks = entries.kept, []
    # Where every row has a cell of its own, the column can only be a rank.
    shared = [column for column in others if len(held[column]) < len(rows)]
    # An auction's own mark has no decimals, and splits the rows at least as finely as its price or its date does.
    for column in sorted(shared, key=lambda k: (any(map(_has_decimals, held[k][:_MOST_GROUPS])), -len(held[k]))):
        lines = _lines(roles, entries, _sample(roles, rows, column, held[column]))
        split = patterns.split(lines, column, len(held[column]))
        if len(split.groups) > 1 and (why := _splits(sheet, roles, options, column, split, side)):
            raise ask_which(sheet, rows, column, why, by_cells=True)
        if split.blocks > 2:
            blocks.append(f"{split.cells:,} by {sheet.title(column)}")
    for column in others if not roles.steps and not roles.by_package else ():
        is_rank = headings.names_ranks(sheet.titles[column])
        if not is_rank and "1" not in map(key_of, held[column][:_MOST_GROUPS]):
            continue
        if is_rank or patterns.ranking(_lines(roles, entries, rows[:_MOST_ROWS]), column, is_named=False):
            _ask_rank(sheet, column, _lines(roles, entries, rows), shared, side)
    if blocks:
        cure = "If each is an auction, pick one with bids.where."
        assume(f"{sheet.name}: the rows come in blocks, {listing(blocks)}. {cure}")


def _has_decimals(cell: Cell) -> bool:
    return bool(re.fullmatch(r"-?[0-9]+[.,][0-9]+", key_of(cell)))


def _sample(roles: Roles, rows: list[Row], column: int, held: list[Cell]) -> list[Row]:
    """Of many rows, those of the first groups, and then of some bidders. Whole groups and bidders keep a pattern."""
    if rows[_MOST_ROWS:] and held[_MOST_GROUPS:]:
        first = set(held[:_MOST_GROUPS])
        rows = [row for row in rows if row.cells[column] in first]
    if not rows[_MOST_ROWS:]:
        return rows
    step = 1 + len(rows) // _MOST_ROWS
    if (own := roles.bidder) is None:
        return rows[::step]
    bidders = list(dict.fromkeys([row.cells[own] for row in rows]))
    some = set(bidders[:: min(step, 1 + len(bidders) // 10)])
    return [row for row in rows if row.cells[own] in some]


def _lines(roles: Roles, entries: Entries, rows: Sequence[Row]) -> list[Line]:
    """Each row's first bid."""
    lines, values, terms = [], roles.value_columns, [*roles.numeric(), *given(roles.good)]
    for row in rows:
        for column in values:
            if (value := entries.value(row, column)) is not None:
                lines.append(Line(row, roles.bidder_of(row), value, tuple([row.cells[k] for k in terms])))
                break
    return lines


def _ask_sign(sheet: Sheet, roles: Roles, column: int) -> None:
    """Judged by the whole sheet, since the rows of one auction may all have one sign."""
    if len(sheet.held(column)) > 4:
        return
    held, title = distinct(sheet, sheet.rows, column), sheet.titles[column]
    # The sign of 0 may be written as 0.
    held = [cell for cell in held if key_of(cell) != "0"] if held[2:] else held
    is_qualifier = any(headings.qualifies(title, sheet.titles[k]) for k in roles.value_columns)
    is_pair = len(held) == 2 and (patterns.are_opposites(*held) or (is_qualifier and not any(map(is_number, held))))
    # Under most headings, a dash alone stands for an empty cell.
    if is_pair or (held in (["-"], ["\u2212"]) and headings.names_signs(title)):
        key = column_key(sheet, "bids.negative", column)
        text = (
            f"Column {sheet.title(column)} holds {listing(held)}, so it may give the sign of the value. Name the one "
            "that makes a value negative with bids.negative. If neither does, add the column to bids.ignore."
        )
        raise Question(sheet, text, {key: which(sheet, column, held[0])}, guessed=[], by_cells=True, of_sides=True)


def _splits(sheet: Sheet, roles: Roles, options: BidsFile, column: int, split: Split, side: str | None) -> str | None:
    """Why the column's groups of rows may not belong in one auction."""
    title, groups, blocks = sheet.titles[column], split.groups, split.blocks
    is_text = not any(map(is_number, groups))
    for own in (*roles.quantity_columns, *roles.value_columns):
        if len(groups) == 2 and headings.lists_choices(sheet.titles[own], list(groups)):
            return f"chooses between the two that {sheet.title(own)} names, {_SIDES}"
    if len(groups) == 2 and patterns.run_opposite_ways(*groups.values()):
        return f"has values that rise under one of its cells and fall under the other, {_SIDES}, or a value's sign"
    may_repeat = roles.bidder is not None and (is_text or len(groups) > 3) and not headings.numbers_rows(title)
    if may_repeat and patterns.repeat_bids(groups):
        return "has the same bids under several of its cells, so it may mark a status or an auction"
    # An outcome goes by the price, and so splits the rows of a single auction.
    if any(map(headings.is_outcome, [title, *islice(groups, 3)])) or roles.package is not None:
        return None
    if len(groups) == 2 and is_text and groups.keys() not in _YES_OR_NO and patterns.lie_apart(*groups.values()):
        why = f"splits the values into two groups that lie far apart, {_SIDES}"
        # Where the user has given the side, or wrote the sheet for this program, words more likely name two kinds.
        if all(len(key) == 1 for key in groups) or not (side or options.is_plain):
            return why
        assume(f"{sheet.name}: column {sheet.title(column)} {why}. If it does, pick one with bids.where.")
    if patterns.set_the_scale(groups, split.rows):
        return f"splits the rows into {split.cells:,} groups with values close together, which may be auctions"
    if blocks > 1 and not (headings.names_kinds(title) and roles.bidder is not None):
        is_many = blocks >= patterns.MANY_CONTESTS or (blocks > FEW_VALUES and patterns.bidders_recur(groups))
        if (roles.bidder is None or (is_many and not options.is_plain)) and patterns.overlap(groups):
            return f"splits the rows into {split.cells:,} blocks, which may be auctions"
        if patterns.have_the_same_rivals(groups):
            return "splits the rows into blocks in which the same bidders meet again, so these may be auctions"
    are_items = roles.quantity is not None and patterns.are_items(groups, roles.quantity)
    if are_items and patterns.have_the_same_rivals(groups):
        return "has the same bidders bid on a fixed quantity under each of its cells, so these may be separate items"
    return None


def _ask_rank(sheet: Sheet, column: int, lines: Sequence[Line], shared: list[int], side: str | None) -> None:
    title, name = sheet.titles[column], sheet.title(column)
    is_rank = headings.names_ranks(title)
    ranking = patterns.ranking(lines, column, is_rank)
    if not ranking:
        return
    # A column that numbers the rows of a sorted sheet looks like a rank.
    if not is_rank and ranking.is_in_order and not ranking.runs[1:]:
        if ranking.winner == "lowest" and side is None and not headings.is_record(title):
            assume(f"{sheet.name}: column {name} counts up with the value. If the lowest wins, set side=buy.")
        return
    if ranking.winner == "lowest" and side is None:
        raise side_question(sheet, f"Column {name} ranks the lowest value first", by_cells=True)
    if ranking.runs[1:]:
        raise _ask_which_run(sheet, column, ranking.runs, shared)
    if ranking.winner == ("highest" if side == "buy" else "lowest"):
        assume(f"{sheet.name}: column {name} ranks the {ranking.winner} value first, against side={side}.")


def _ask_which_run(sheet: Sheet, column: int, runs: list[list[Line]], shared: list[int]) -> Question:
    """A column that tells the runs apart is the way to pick one, and else their rows are."""
    why = f"Column {sheet.title(column)} ranks {len(runs):,} groups of bids, each from 1, so these may be auctions"
    rows = [line.row for run in runs for line in run]
    for other in shared:
        cells = [{line.row.cells[other] for line in run} for run in runs]
        if all(len(one) == 1 for one in cells) and all(a != b for a, b in pairwise(cells)):
            question = ask_which(sheet, rows, other, "tells them apart", by_cells=True, ignore=column)
            question.text = f"{why}. {question.text}"
            return question
    spans = [[run[0].row.number, run[-1].row.number] for run in runs]
    text = (
        f"{why}. Their rows are {listing([f'[{first},{last}]' for first, last in spans], most=4)}. Pick one with "
        f"bids.rows or bids.where, or if the rows belong together, add {sheet.title(column)} to bids.ignore."
    )
    return Question(sheet, text, {"bids.rows": Placeholder("FIRST_AND_LAST", spans[0])}, by_cells=True)
