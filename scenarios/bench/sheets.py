"""Sealed tenders from large sheets, whole process against whole process."""

import json
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from protocol.errors import InternalError
from scenarios.bench.measuring import UCE, Measurement, in_turns, python, timed
from scenarios.inputs.limits import MAX_ROWS

_ROWS = 100_000

_SORT = """
import sys, pandas
bids = pandas.read_csv(sys.argv[1]).sort_values("price", ascending=False)
print(bids.price[bids.quantity.cumsum() > int(sys.argv[2])].iloc[0])
"""
_GROWTH = """
import json, sys
from scenarios import load, run
from scenarios.bench.measuring import peak_megabytes, timed

run(load("spectrum"), "inline", mechanism="sealed")
before = peak_megabytes()
seconds = timed(lambda: run(load(sys.argv[1], {"supply": sys.argv[2], "auction.mechanism": "sealed"}), "inline"))
print(json.dumps([seconds, peak_megabytes() - before]))
"""


def _tender(folder: str, rows: int, bidders: int) -> tuple[str, str]:
    """The file, with its bidders' rows mixed and prices in cents, and a supply for some two fifths of the bids."""
    path, draw = Path(folder) / f"{rows}-{bidders}.csv", Random(0).randint
    lines = (f"B{k % bidders},{draw(1, 500)},{draw(100, 99_999) / 100:.2f}\n" for k in range(rows))
    path.write_text("bidder,quantity,price\n" + "".join(lines))
    return str(path), str(100 * rows)


def _against_pandas(folder: str, bidders: int) -> Measurement:
    path, supply = _tender(folder, _ROWS, bidders)
    ours = partial(python, *UCE, "run", path, f"--set=supply={supply}", "--mechanism=sealed", "--runtime=inline")
    theirs = partial(python, "-c", _SORT, path, supply)
    if float(json.loads(ours("--json"))["clearing_prices"]["units"]) != float(theirs()):
        raise InternalError("the tender and the pandas script clear at different prices")
    times = in_turns(partial(timed, ours), partial(timed, theirs), 5)
    work = f"A sealed tender of {_ROWS:,} rows from {bidders:,} bidders"
    return Measurement(work=work, baseline="pandas reading and sorting them", at_most=6, **times)


def tenders() -> Iterator[Measurement]:
    with TemporaryDirectory() as folder:
        yield from (_against_pandas(folder, bidders) for bidders in (1000, 10_000, _ROWS))
        sizes = [_tender(folder, rows, rows // 100) for rows in (MAX_ROWS - 1, _ROWS)]
        runs = [[json.loads(python("-c", _GROWTH, *size)) for size in sizes] for _ in range(3)]
    large, small = ([min(run[size][k] for run in runs) for k in range(2)] for size in range(2))
    against = partial(Measurement, baseline=f"{_ROWS:,}", at_most=6)
    yield against(work=f"Reading and running the limit of {MAX_ROWS:,} rows", measured=large[0], base=small[0])
    yield against(work="Their memory above start-up", measured=large[1], base=small[1], unit="MB")
