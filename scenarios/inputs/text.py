"""The one place where a user's file becomes text."""

import codecs
import os
import unicodedata
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches
from itertools import islice
from pathlib import Path

from protocol.errors import InputError
from scenarios.inputs.limits import MAX_FILE_BYTES

EXAMPLES = Path(__file__).parents[1] / "examples"

# UTF-32 first: its mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ALPHABETS = ["cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256"]
_EAST_ASIAN = ["cp932", "gbk", "cp949", "cp950"]


class InputWarning(UserWarning):
    """A file was read, with an assumption that the user should know of."""


_noted: ContextVar[tuple[list[str], bool]] = ContextVar("noted")


@contextmanager
def noting(quiet: bool = False) -> Iterator[list[str]]:
    """Collects what is assumed inside, so that a result can repeat it. If `quiet`, nothing is warned of yet."""
    token = _noted.set(([], quiet))
    try:
        yield _noted.get()[0]
    finally:
        _noted.reset(token)


def assume(text: str) -> None:
    noted, quiet = _noted.get(([], False))
    noted.append(text)
    if not quiet:
        warnings.warn(text, InputWarning, stacklevel=2)


def listing(items: Sequence[str], last: str = "and", most: int = 8) -> str:
    """The first few, and how many more there are."""
    *first, final = items if len(items) <= most + 1 else [*items[:most], f"{len(items) - most:,} more"]
    return f"{', '.join(first)} {last} {final}" if first else final


def without_accents(text: str) -> str:
    if text.isascii():
        return text
    return "".join(letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))


def similar_file(path: Path) -> str | None:
    """A hint at the file or folder that a mistyped name may mean."""
    try:
        names = {name.lower(): name for name in sorted(islice(os.listdir(path.parent), 5000)) if name != path.name}
    except (OSError, ValueError):
        return None
    wanted = path.name.lower()[:200]
    near = [name for name in names if name.rpartition(".")[0] == wanted] or get_close_matches(wanted, names, 1, 0.8)
    return f"Did you mean {str(path.parent / names[near[0]])!r}?" if near else None


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. {similar_file(path) or 'Check the path.'}") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path} is over the limit of {MAX_FILE_BYTES // 2**20} MB. Split it, or use a generator.")
    return data


def read_text(path: Path) -> str:
    return decode(read_bytes(path), str(path))


def read_named(file: str, folder: Path = Path()) -> str:
    """A user's file from this folder, or else from the working folder, or else one of the examples."""
    places = (folder / file, Path(file), EXAMPLES / file)
    return read_text(next(filter(os.path.exists, places), places[0]))


def opening(data: bytes) -> str:
    """The start of a file, decoded well enough to tell what kind of file it is."""
    return data[: 2**16].decode(_marked(data) or "utf-8", "replace").lstrip("\ufeff").replace("\r", "\n")


def decode(data: bytes, name: str, encoding: str | None = None, cure: str = "save it as UTF-8") -> str:
    """Text with plain line ends and composed accents. `cure` says how to correct a guessed code page."""
    encoding = encoding or _marked(data) or _unmarked(data, name, cure)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"{name}: there is no encoding {encoding!r}. Use a name such as utf-8 or cp1252.") from None
    except UnicodeError:
        raise InputError(f"{name} is not {encoding} text. Save it as UTF-8.") from None
    if "\0" in text.rstrip("\0"):
        raise InputError(f"{name} is not a text file. Save it as UTF-8 text, or a table as .csv or .xlsx.")
    text = text.lstrip("\ufeff").rstrip("\0\x1a").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", text)


def _marked(data: bytes) -> str | None:
    """By the byte-order mark, or by the zero bytes that UTF-16 gives to plain letters."""
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    unmarked = None if 8 * max(even, odd) <= len(data[:2000]) else "utf-16-le" if odd > even else "utf-16-be"
    return next((encoding for mark, encoding in _MARKS if data.startswith(mark)), unmarked)


def _unmarked(data: bytes, name: str, cure: str) -> str:
    try:
        data.decode()
    except UnicodeDecodeError as error:
        first = error.start
    else:
        return "utf-8"
    if b"\0" in data:
        return "latin-1"
    encoding = _guess(
        b"\n".join(line for line in data[first - min(first, 200) : first + 10**5].split(b"\n") if not line.isascii())
    )
    line = data.count(b"\n", 0, first)
    sample = data.split(b"\n", line + 1)[line].decode(encoding, "replace").strip()[:60]
    assume(f"{name} is not UTF-8, so it was read as {encoding}. If line {line + 1} is not {sample!r}, {cure}.")
    return encoding


def _guess(sample: bytes) -> str:
    """Western text has an accent here and there. Other scripts come in runs, which a detector can tell apart."""
    in_runs = any(min(sample[k : k + 3]) > 127 for k in range(len(sample) - 2))
    if not in_runs and "\ufffd" not in sample.decode("cp1252", "replace"):
        return "cp1252"
    from charset_normalizer import from_bytes

    # Small letters of an alphabet lie at the top of its code page, where East Asian text seldom stays for long.
    high = [byte for byte in sample if byte > 127]
    alphabet = 3 * sum(byte >= 0xE0 for byte in high) >= 2 * len(high)
    best = from_bytes(sample, cp_isolation=_ALPHABETS if alphabet else _ALPHABETS + _EAST_ASIAN).best()
    return best.encoding if best else "latin-1"
