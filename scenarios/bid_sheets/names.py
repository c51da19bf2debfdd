"""Names that may be none, or two spellings of one. Read as two bidders, one firm would bid against itself."""

import re
from collections.abc import Hashable, Iterator, Mapping

from scenarios.inputs.text import assume, listing, without_accents
from scenarios.sheets.numbers import is_blank
from scenarios.sheets.sheet import Sheet

# Among more names, or in shorter words, one letter's difference is mostly no slip.
_MOST_COMPARED, _SHORTEST_WORD = 2000, 5
_DITTO = ('"', "''", "\u3003", "ditto", "do.")
_WORD = re.compile(r"[^\W\d_]+|\d+")
# Such as B17: a name that has no other spelling which this could be taken for, but by its letter case.
_CODE = re.compile(r"[A-Za-z]*[0-9]+")


def warn_of_twins(sheet: Sheet, first_rows: Mapping[str, int], what: str = "bidders") -> None:
    """`first_rows` holds the row on which each name first stands."""
    pairs = [
        f"{one!r} and {other!r} (rows {first_rows[one]} and {first_rows[other]})"
        for one, other in dict.fromkeys(_twins(list(first_rows)))
    ]
    if pairs:
        cure = "If they are one, spell them alike."
        assume(f"{sheet.name}: names that nearly match were read as two {what}: {listing(pairs, most=5)}. {cure}")
    # A buyer lists its own estimate among the bids.
    if estimates := [repr(name) for name in first_rows if "estimate" in name.lower()]:
        assume(f"{sheet.name}: {listing(estimates)} was read as a name. If it is none, leave its rows out.")
    for name in (name for name in first_rows if is_blank(name) or name in _DITTO):
        assume(f"{sheet.name}, row {first_rows[name]}: {name!r} was read as a name, the same on each row that has it.")


def _twins(names: list[str]) -> Iterator[tuple[str, str]]:
    alike: dict[Hashable, str] = {}
    for name in names:
        if (first := alike.setdefault(name.lower() if _CODE.fullmatch(name) else _bare(name), name)) != name:
            yield first, name
    if len(alike) > _MOST_COMPARED:
        return
    words = {name: _words(name) for name in alike.values() if _WORD.search(name)}
    whole, near = {own: name for name, own in words.items()}, dict[Hashable, str]()
    for name, own in words.items():
        # Such as Ltd or Inc.
        if own[1:] and own[-1].isalpha() and 1 < len(own[-1]) < _SHORTEST_WORD and own[:-1] in whole:
            yield whole[own[:-1]], name
        for key in _one_letter_off(own):
            if (first := near.setdefault(key, name)) != name:
                yield first, name


def _words(name: str) -> tuple[str, ...]:
    return tuple(_WORD.findall(without_accents(name)[:200].casefold()))


def _bare(name: str) -> str:
    """Without letter case, accents, spaces or punctuation, but 1.1 stays apart from 11."""
    return re.sub(r"(?<=\D) | (?=\D)", "", " ".join(_words(name))) or name


def _one_letter_off(words: tuple[str, ...]) -> Iterator[tuple[str, ...]]:
    """Two names share one of these if a long word has a letter more, another letter, or two swapped."""
    yield words
    for k, word in enumerate(words[:8]):
        if _SHORTEST_WORD <= len(word) <= 30 and word.isalpha():
            # The last letter often counts, as in BidderA and BidderB.
            yield from ((*words[:k], word[:n] + word[n + 1 :], *words[k + 1 :]) for n in range(len(word) - 1))
