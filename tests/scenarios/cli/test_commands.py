"""Help, built-in names, file endings and hints."""

import json

import pytest
from typer.main import get_command

from scenarios import load
from scenarios.cli import app
from scenarios.runs.tables import NOBODY_BIDS_SO

INLINE = ("--runtime", "inline")


def test_help_lists_every_command_in_a_group(uce):
    done = uce("-h")
    assert all(f"\n  {name} " in done.out for name in get_command(app).commands)
    assert ("Run auctions:" in done.out, uce("run", "-h").code) == (True, 0)


def test_a_built_in_scenario_can_be_printed_or_copied(uce, tmp_path):
    assert [uce("init", "spectrum", *more).code for more in ((), ("--out", "copy.json"))] == [0, 0]
    assert uce("list", "spectrum").out == (tmp_path / "spectrum.toml").read_text()
    assert json.loads((tmp_path / "copy.json").read_text())["supply"]
    assert load("copy.json").bidders == load("spectrum").bidders


def test_a_generator_is_a_scenario(uce):
    done = uce("run", "one-good", "--set", "generator.bidders=3", "--json", *INLINE)
    assert len(json.loads(done.out)["bidders"]) == 3


@pytest.mark.parametrize(
    "words",
    [
        ("run", "worked-example", "--csv", "a.xlsx", *INLINE),
        ("run", "worked-example", "--report", "a.pdf", *INLINE),
        ("run", "worked-example", "--out", "a.json", *INLINE),
        ("sweep", "worked-example", "--out", "a.json", *INLINE),
        ("generate", "one-good", "--out", "a.csv"),
    ],
)
def test_an_ending_that_does_not_fit_gets_a_warning(uce, words):
    done = uce(*words)
    assert (done.code, "whatever its ending says" in done.err) == (0, True)


@pytest.mark.parametrize(
    ("words", "hint"),
    [
        (("run", "mien.toml"), "Did you mean 'mine.toml'"),
        (("run", "mine"), "Did you mean 'mine.toml'"),
        (("audit", "MINE.toml"), "Did you mean 'mine.toml'"),
        (("RUN", "spectrum"), "Did you mean 'run'"),
        (("run", "Spectrum"), "Did you mean 'spectrum'"),
        (("run", "spectrum", "--set", "supply=6,000"), "Write 6000"),
        (("sweep", "spectrum", "--vary", "supply=5,6,000"), "write 6,000 as 6000"),
        (("sweep", "one-good", "--vary", "generator.bidders=2-4"), "2..4"),
        (("sweep", "one-good", "--vary", "bidders=2..4"), "set generator.bidders"),
        (("sweep", "spectrum", "--out", "a.csv", "--csv", "./a.csv"), "two outputs"),
        (("sweep", "one-good", "--measure", "payoff.A", "--report"), "has no 'payoff.A'"),
        (("run", "one-good", "--set", "max_value=9"), "generator.max_value"),
    ],
)
def test_a_slip_gets_its_hint(uce, tmp_path, words, hint):
    (tmp_path / "mine.toml").touch()
    done = uce(*words)
    assert (done.code, hint in done.err) == (2, True), done.err


def test_the_first_command_warns_only_that_nobody_bids_the_truth_under_pay_as_bid(uce):
    assert uce("compare", "bank-of-england", *INLINE).err == f"warning: pay-as-bid: {NOBODY_BIDS_SO}\n"
