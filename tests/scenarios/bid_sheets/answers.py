"""What a user does with the output of a run."""

import json
import re
import shlex
from decimal import Decimal

USUAL = {"PRICE": 20, "UNITS": 3, "UNIT_OR_BID": "unit"}


def paid(done):
    assert done.code == 0, done.err
    return [Decimal(row["payment"]) for row in json.loads(done.out)["bidders"]]


def proposed(done):
    assert (done.code, done.out) == (2, "")
    program, *words = shlex.split(done.err.splitlines()[-1])
    assert program == "uce"
    return words


def blanks(done):
    """The words that the refusal asks to fill in."""
    found = re.search(r"fill in (.*), and run:", done.err)
    return re.findall(r"[A-Z][A-Z_0-9]+", found[1]) if found else []


def completed(done, **answers):
    """The proposed command with its blanks filled in. `WHICH` answers for any choice of rows."""
    given = {word: (USUAL | answers)[re.sub("^WHICH_.*", "WHICH", word)] for word in blanks(done)}
    return [
        re.sub("(?<==)[A-Z][A-Z_0-9]+$", lambda found: str(given.get(found[0], found[0])), w) for w in proposed(done)
    ]
