"""What a sheet leaves open, with the settings that would settle it. What is not certain is left for the user."""

import json
import re
import shlex
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple, Self, TypeVar

from protocol.errors import InputError
from protocol.ticks import plain
from scenarios.inputs.dotted_keys import parse_value
from scenarios.inputs.text import assume, listing, noting
from scenarios.sheets.rows import Row, shown
from scenarios.sheets.sheet import Sheet

T = TypeVar("T")

_MOST_QUESTIONS = 30


class Placeholder(NamedTuple):
    """A word for the user to replace. `trial` stands in for it while further questions are sought."""

    word: str
    trial: Any


class Question(Exception):
    """One thing that the reader cannot tell, and the settings that it proposes.

    `guessed` are the columns that the trial gives a role without being sure. A question `by_cells` rests on what the
    columns in their roles hold, so it is not put after such a guess. One `of_sides` picks the buyers or the sellers.
    """

    def __init__(
        self,
        sheet: Sheet,
        text: str,
        settings: Mapping[str, Any],
        *,
        guessed: Sequence[int] | None = None,
        by_cells: bool = False,
        of_sides: bool = False,
    ) -> None:
        self.sheet, self.text, self.settings, self.guessed, self.by_cells = sheet, text, settings, guessed, by_cells
        self.of_sides = of_sides
        self.trial = {key: own.trial if isinstance(own, Placeholder) else own for key, own in settings.items()}

    def tried_as(self, trial: dict[str, Any]) -> Self:
        """With other settings for its trial. They are a guess, though they take no column."""
        self.trial, self.guessed = trial, []
        return self


class Asked(NamedTuple):
    """The questions so far, for the next try at reading."""

    questions: tuple[Question, ...] = ()

    @property
    def is_guessing(self) -> bool:
        return any(question.guessed is not None for question in self.questions)

    @property
    def of_sides(self) -> bool:
        return any(question.of_sides for question in self.questions)

    @property
    def guessed(self) -> list[int]:
        return [column for question in self.questions for column in question.guessed or ()]

    @property
    def is_describing(self) -> bool:
        """Whether the user has yet to say what the sheet or its market is. Then no default is taken for granted."""
        keys = (key for question in self.questions for key in question.settings)
        return any(re.match(r"(bids\.)?(columns|quantity|anonymous|header)|supply", key) for key in keys)


class UnclearSheetError(InputError):
    """A sheet that the user must say how to read. `summary` is the same in one line."""

    def __init__(self, explanation: str, options: Sequence[str], summary: str) -> None:
        super().__init__(explanation, options, summary)
        self.explanation, self.options, self.summary = explanation, list(options), summary

    def __str__(self) -> str:
        return f"{self.explanation} and add these settings:\n  {shlex.join(self.options)}"

    def with_command(self, words: Sequence[str]) -> InputError:
        """For the command line that was refused."""
        end = words.index("--") if "--" in words else len(words)
        return InputError(f"{self.explanation} and run:\n  {shlex.join([*words[:end], *self.options, *words[end:]])}")


def settled(
    read: Callable[[Mapping[str, Any], Asked], T], unreached: Callable[[Asked], Iterable[Question]] = lambda _: ()
) -> tuple[T, list[str]]:
    """What `read` gives with no further settings, and what it assumed.

    Every open question is asked at once, each on the footing that the earlier ones are answered as in their trials.
    Where a trial ends in a fault, `unreached` gives the questions that must be put all the same.
    """
    asked, put, trials, fault = Asked(), list[Question](), dict[str, Any](), None
    while len(asked.questions) < _MOST_QUESTIONS:
        try:
            with noting(quiet=True) as assumed:
                found = read(trials, asked)
        except Question as question:
            put += [question] * (not (question.by_cells and asked.is_guessing))
            asked, trials = Asked((*asked.questions, question)), trials | question.trial
            continue
        except InputError as error:
            if not put:
                raise
            # After a placeholder, the fault may lie in what stood in for it.
            fault = error if all(question.trial == question.settings for question in put) else None
            keys = {key for question in put for key in question.settings}
            put += [question for question in unreached(asked) if keys.isdisjoint(question.settings)]
        break
    if put:
        raise _unclear(put, fault) from None
    for text in assumed:
        assume(text)
    return found, assumed


def _unclear(questions: Sequence[Question], fault: InputError | None) -> UnclearSheetError:
    """`fault` is what would still be wrong once the questions are answered."""
    sheet = questions[0].sheet
    settings = {key: value for question in questions for key, value in question.settings.items()}
    options = [word for key, value in settings.items() for word in set_option(key, value)]
    blanks = list(dict.fromkeys(value.word for value in settings.values() if isinstance(value, Placeholder)))
    pages = listing([*map(repr, sheet.other_pages or [""])], "or")
    other_pages = f"To read {pages} instead: {sheet.flag.format('sheet')}SHEET"
    lines = [
        f"{sheet.name}{f', sheet {sheet.page!r},' * bool(sheet.page)} does not say enough to be run.",
        *(f"- {question.text}" for question in questions),
        *[f"- Also: {fault}"] * (fault is not None),
        *([other_pages] if sheet.other_pages and not sheet.options.sheet else []),
        "Its columns, each with a sample:",
        *(f"  {line}" for line in sheet.samples()),
        "Check that this is what you mean," + (f" fill in {listing(blanks, most=30)}," if blanks else ""),
    ]
    summary = f"{sheet.name}: {questions[0].text} Add: {shlex.join(options)}"
    return UnclearSheetError("\n".join(lines), options, summary)


def set_option(key: str, value: Any) -> list[str]:
    return ["--set", f"{key}={_written(value)}"]


def _written(value: Any) -> str:
    """As `--set` reads it back."""
    if isinstance(value, Placeholder):
        return value.word
    if isinstance(value, list | bool) or (isinstance(value, str) and not _reads_back(value)):
        return json.dumps(value, ensure_ascii=False, separators=(",", "=")).replace("\x7f", r"\u007f")
    return plain(value) if isinstance(value, Decimal) else str(value)


def _reads_back(text: str) -> bool:
    return text.isprintable() and not isinstance(read := parse_value(text), list | dict) and str(read) == text


def with_samples(sheet: Sheet, columns: Sequence[int], rows: Sequence[Row] | None = None, most: int = 3) -> list[str]:
    """Each column's heading, with the first cells in it that differ."""
    described = []
    for column in columns:
        held = sheet.held(column, rows)
        cells = [shown(cell)[:24] for cell in held[:most]] + ["..."] * (len(held) > most)
        described.append(f"{sheet.title(column)} ({(' | ' if ',' in ''.join(cells) else ', ').join(cells)})")
    return described


def column_key(sheet: Sheet, table: str, column: int) -> str:
    """The dotted key for a column in a table such as `bids.where`."""
    name = sheet.key(column)
    # A key cannot hold these signs, which a heading mostly has in a remark in brackets.
    if re.search('[="]', name):
        name = str(column + 1) if re.search('[="]', sheet.header[column]) else sheet.header[column]
    return f'{table}."{name}"' if re.search(r"[.\[\]]", name) else f"{table}.{name}"


def which(sheet: Sheet, column: int, trial: str) -> Placeholder:
    """For one of the column's values."""
    word = "_".join(re.findall("[A-Z0-9]+", sheet.header[column].upper())[:2]) if sheet.header_row else ""
    return Placeholder(f"WHICH_{word or f'IN_{column + 1}'}", trial)


def ask_column(
    sheet: Sheet,
    key: str,
    text: str,
    candidates: Sequence[int],
    likely: Sequence[int],
    rest: str = "",
    sure: bool = True,
) -> Question:
    """A column is proposed only if no other could have the role, and its heading makes it `likely`, for `sure`."""
    ordered = list(dict.fromkeys([*likely, *candidates]))
    if not ordered:
        everything = sheet.titled(range(len(sheet.titles)))
        raise InputError(f"{sheet.name} has no column for the {key.rpartition('.')[2]}. Add one. It has: {everything}.")
    first = sheet.key(ordered[0])
    named = listing(with_samples(sheet, ordered[:9]) + ["another"] * len(ordered[9:10]), "or", 9)
    text = f"{text} It could be {named}. Name it with {key}{rest}."
    if sure and likely and not ordered[1:]:
        return Question(sheet, text, {key: first})
    word = f"{key.rpartition('.')[2].upper()}_COLUMN"
    return Question(sheet, text, {key: Placeholder(word, first)}, guessed=ordered[:1])


def ask_header(sheet: Sheet, key: str) -> None:
    if sheet.header_row is None and sheet.options.header:
        text = f"There is no row of headings. With {key}=false, every row is read, and columns go by number."
        raise Question(sheet, text, {key: False})
