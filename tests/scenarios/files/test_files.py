"""Users' own files, as people really save them."""

import csv
import json
import re
import tomllib
import warnings
import zipfile
from decimal import Decimal

import jsonschema
import openpyxl
import pytest

from scenarios import InputError, Scenario, load, run
from scenarios.files.loading import BUILT_IN
from scenarios.inputs.limits import MAX_BIDDERS, MAX_FILE_BYTES
from scenarios.inputs.text import InputWarning
from tests.markets import payments, untimed

CLEAN = "bidder,quantity,weak,strong\nZo\u00eb,1200,1017.2,1.6\nB,900,16.5,\nZo\u00eb,5,20,3\n"
BIDS = {
    "Zo\u00eb": [(1200, {"weak": Decimal("1017.2"), "strong": Decimal("1.6")}), (5, {"weak": 20, "strong": 3})],
    "B": [(900, {"weak": Decimal("16.5")})],
}
SEMICOLONS = "bidder;quantity;weak;strong\nZo\u00eb;1.200;1.017,2;1,6\nB;900;16,5;\nZo\u00eb;5;20;3\n"

SAVED = {
    "clean": CLEAN.encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r").encode(),
    "decomposed accent": CLEAN.replace("\u00eb", "e\u0308", 1).encode(),
    "semicolons": SEMICOLONS.encode(),
    "sep line": ("sep=;\n" + SEMICOLONS).encode(),
    "spaces and euros": SEMICOLONS.replace("1.017,2", "1\u202f017,20 \u20ac").replace("1.200", "1 200").encode(),
    "thousands and pounds": CLEAN.replace("1200,1017.2", '"1,200","\u00a31,017.20"').encode(),
    "swiss": CLEAN.replace("1200,1017.2", "1'200,CHF 1'017.2").encode(),
    "headers": CLEAN.replace("bidder,quantity,weak,strong", " BIDDER , Qty (m),Weak ,STRONG").encode(),
    "title and gaps": ("Tender of 3 May,,,\n\n" + CLEAN.replace("\n", "\n,,,\n")).encode(),
    "float noise": CLEAN.replace("1017.2", "1017.1999999999999")
    .replace("900", "900.0")
    .replace("16.5", "1.65E+01")
    .encode(),
    "wide digits": CLEAN.replace("16.5", "\uff11\uff16\uff0e\uff15").encode(),
    "total": (CLEAN + "Total,2105,1053.7,4.6\n").encode(),
    "index and notes": "".join(
        f"{k or ''},{row},{'see mail' if k else 'remark'}\n" for k, row in enumerate(CLEAN.split())
    ).encode(),
}


def bids_of(path, **changes):
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        scenario = load(path, {"supply": 1000} | changes)
    return {
        bidder.name: [(bid.quantity, bid.values or bid.value) for bid in bidder.bids] for bidder in scenario.bidders
    }


@pytest.mark.parametrize("data", SAVED.values(), ids=SAVED)
def test_a_sheet_reads_the_same_however_it_was_saved(data, tmp_path):
    (tmp_path / "bids.csv").write_bytes(data)
    assert bids_of(tmp_path / "bids.csv") == BIDS


@pytest.mark.parametrize(
    ("text", "paid", "assumed"),
    [
        ("bidder,quantity,value\nA,2,10\nB,2,8\nTotal,1,9\n", [16, 0, 8], "read as a bid"),
        ("bidder,quantity,value\nA,2,10\nB,2,8\nTotal,4,18\n", [8, 0], "taken for a total"),
        ("bidder,quantity,WTP,budget\nA,2,10,100\nB,2,8,50\nC,1,7,20\n", [15, 7, 0], "'budget' was left out"),
    ],
)
def test_what_was_assumed_in_reading_is_said_once_and_kept_with_the_result(text, paid, assumed, uce, tmp_path):
    (tmp_path / "bids.csv").write_text(text)
    words = ["bids.csv", "--set", "supply=3", "--runtime", "inline", "--json"]
    done = uce("run", *words, "--out", "run")
    result = json.loads(done.out)
    assert [int(row["payment"]) for row in result["bidders"]] == paid
    assert assumed in result["warnings"][0]
    assert done.err.count(assumed) == uce("compare", *words).err.count(assumed) == 1


def workbook(path, weak=1017.2, pages=1):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    for k in range(pages):
        page = book.create_sheet(f"Bids{k}")
        for row in (["Tender"], [], ["Bidder", "Quantity", "Weak", "Strong"], ["Zo\u00eb", 1200.0, weak, 4.8 / 3]):
            page.append(row)
        page.append(["B", "900", "16,5"])
        page.append(["Zoe\u0308", 5, 20, 3])
    book.save(path)
    return path


def test_a_workbook_reads_like_the_text(tmp_path):
    assert bids_of(workbook(tmp_path / "bids.xlsx")) == BIDS
    assert bids_of(workbook(tmp_path / "two.xlsx", pages=2), **{"bids.sheet": "Bids1"}) == BIDS
    with pytest.raises(InputError, match=r"'Bids0' and 'Bids1' all fit.* --set bids\.sheet=SHEET"):
        bids_of(tmp_path / "two.xlsx")


def test_a_formula_that_was_never_calculated_is_not_read_as_empty(tmp_path):
    with pytest.raises(InputError, match=r"cell C4.*never calculated"):
        bids_of(workbook(tmp_path / "bids.xlsx", weak="=1000+17.2"))


@pytest.mark.parametrize(
    ("text", "point", "comma"),
    [
        ('bidder,quantity,value\nA,1,"1,234"', (1, 1234), (1, Decimal("1.234"))),
        ("bidder;quantity;value\nA;1;1.234", (1, Decimal("1.234")), (1, 1234)),
        ("bidder,quantity,value\nA,2.000,5", (2, 5), (2000, 5)),
    ],
)
def test_an_ambiguous_number_names_its_cell_and_how_to_settle_it(text, point, comma, tmp_path):
    (tmp_path / "bids.csv").write_text(text)
    with pytest.raises(InputError, match=r"cell [BC]2.*--set bids.decimal=\. for .* --set bids.decimal=, for"):
        bids_of(tmp_path / "bids.csv")
    assert [bids_of(tmp_path / "bids.csv", **{"bids.decimal": mark})["A"] for mark in ".,"] == [[point], [comma]]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("16.5", '"16,5"', "cell C3.*'1017.2' in row 2"),
        ("16.5", "16,5,2", "row 3 has 5 cells"),
        ("16.5", "-16.5", "cell C3.*negative"),
        ("16.5", "16.5%", "cell C3.*is a percentage"),
        ("16.5", "16.5x", "cell C3.*not a number"),
        ("16.5", "", "cell C3.*no value"),
        ("900", "-900", "cell B3.*negative"),
        ("1017.2,1.6", "$1017.2,\u20ac1.6", "cell D2.*one currency"),
        ("B,", ",", "cell A3.*empty"),
        ("B,", '"B,', "quote"),
        ("strong", "Weak", "two columns"),
    ],
)
def test_a_bad_cell_is_named(old, new, message, tmp_path):
    (tmp_path / "bids.csv").write_text(CLEAN.replace(old, new), "utf-8")
    with pytest.raises(InputError, match=message):
        bids_of(tmp_path / "bids.csv")


def test_a_guessed_code_page_is_announced_and_can_be_set(tmp_path, uce):
    (tmp_path / "bids.csv").write_bytes("bidder,quantity,value\n\u0141ada,1,5\n".encode("cp1250"))
    words = ["run", "bids.csv", "--set", "supply=1", "--runtime", "inline"]
    assert "read as cp1252" in uce(*words).err
    assert "\u0141ada" in uce(*words, "--set", "bids.encoding=cp1250").out


def test_the_tender_from_a_sheet_and_from_a_scenario_beside_it(tmp_path, uce):
    tender = load("bank-of-england")
    rows = [
        f"{bidder.name},{bid.quantity},{bid.values['weak']},{bid.values['strong']}"
        for bidder in tender.bidders
        for bid in bidder.bids
    ]
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / "bids.csv").write_text("\n".join(["Bidder,Quantity,Weak,Strong", *rows]))
    (tmp_path / "in" / "tender.toml").write_text(
        'supply = 5000\nbids = "bids.csv"\n[goods]\nweak = { premium = 14 }\nstrong = {}\n'
        '[[bidders]]\nname = "H"\nstrategy = "lazy"\n'
    )
    expected = payments(run(tender, "inline"))
    beside = run(load("in/tender.toml"), "inline")
    assert (payments(beside), beside.bidder("H").strategy) == (expected, "lazy")
    done = uce(
        "run",
        "in/bids.csv",
        "--set",
        "supply=5000",
        "--set",
        "goods.Weak.premium=14",
        "--runtime",
        "inline",
        "--csv",
        "out.csv",
    )
    exported = list(csv.DictReader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines()))
    assert (done.code, [Decimal(row["payment"]) for row in exported]) == (0, expected)
    assert "Did you mean 'weak'" in uce("run", "in/bids.csv", "--set", "goods.waek.premium=1").err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("suffix", ["toml", "json"])
def test_scenarios_read_the_same_in_any_encoding(encoding, suffix, tmp_path):
    text = (BUILT_IN / "bank-of-england.toml").read_text().replace('"A"', '"Zo\u00eb"')
    if suffix == "json":
        text = json.dumps(tomllib.loads(text), ensure_ascii=False, indent=1)
    (tmp_path / f"s.{suffix}").write_bytes(
        text.replace("17.2", "17.199999999999999").replace("\n", "\r\n").encode(encoding)
    )
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        scenario = load(tmp_path / f"s.{suffix}")
    result, clean = run(scenario, "inline"), run(load("bank-of-england", {"bidders.A.name": "Zo\u00eb"}), "inline")
    assert untimed(result) == untimed(clean) | {"warnings": result.warnings}
    assert ["read as cp1252" in warning for warning in result.warnings] == [True] * (encoding == "cp1252")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("deep.json", lambda: "[" * 100_000, "nest deeper"),
        ("deep.toml", lambda: "a = " + "{a=" * 100_000, "nest deeper"),
        ("dotted.toml", lambda: "a." * 100_000 + "a = 1", "nest deeper"),
        ("digits.toml", lambda: "supply = " + "9" * 10**6, "18 digits"),
        ("many.toml", lambda: "[[bidders]]\n" * (MAX_BIDDERS + 1), "limit is 200,000"),
        ("many.json", lambda: json.dumps({"bidders": [{}] * (MAX_BIDDERS + 1)}), "limit is 200,000"),
        ("goods.json", lambda: json.dumps({"goods": {str(k): {} for k in range(3000)}}), "limit is 2,000"),
        ("large.toml", lambda: "#" * (MAX_FILE_BYTES + 1), "32 MB"),
        ("rows.csv", lambda: "bidder,quantity,value\n" + "A,1,1\n" * 500_001, "500,000 rows"),
        ("twice.json", lambda: '{"supply": 1, "supply": 2}', "'supply' stands twice"),
        ("quotes.toml", lambda: "description = \u201cx\u201d", "straight quotes"),
        ("comma.toml", lambda: "reserve = 1,5", "decimal point"),
    ],
)
def test_input_past_a_limit_or_out_of_form_is_refused(name, text, message, tmp_path):
    (tmp_path / name).write_text(text(), "utf-8")
    with pytest.raises(InputError, match=message):
        load(tmp_path / name)


def test_a_workbook_that_unpacks_too_large_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(4 * MAX_FILE_BYTES + 1))
    with pytest.raises(InputError, match="unpacks"):
        load(tmp_path / "bomb.xlsx")


def test_starters_run_and_fit_the_schema(uce, tmp_path):
    assert uce("init").code == 0
    assert "already exists" in uce("init", "packages").err
    schema = json.loads(uce("schema").out)
    validator = jsonschema.validators.validator_for(schema)(schema)
    starters = sorted(tmp_path.glob("*.toml"))
    assert {load(path).kind for path in starters} == {"shared", "substitutes", "packages"}
    for path in [*starters, *BUILT_IN.glob("*.toml")]:
        # With the commented-out settings switched on, too.
        for text in {path.read_text(), re.sub(r"^# (?=\w+ = )", "", path.read_text(), flags=re.MULTILINE)}:
            validator.validate(tomllib.loads(text))
            assert run(Scenario.model_validate(tomllib.loads(text)), "inline").status == "cleared"
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"suply": 1}, schema)
