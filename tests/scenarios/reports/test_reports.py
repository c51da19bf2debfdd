"""Pages, figures and tables, and users' text in all of them."""

import csv
import html
import json
import os
import re
import shutil
from decimal import Decimal
from xml.etree import ElementTree

import pandas as pd
import pytest

from scenarios import InputError, Scenario, compare, deviate, figures, load, lp, report, run, stress, sweep
from scenarios.inputs.text import InputWarning
from scenarios.reports import slider
from scenarios.reports.history import history_of
from scenarios.reports.style import rendered

NAMES = ["<script>alert(1)</script>", "[bold]", "$x^$", "=1+1", "../x"]

OVERFLOWING = """[...document.querySelectorAll("td, th, img, .row")]
    .filter(node => node.getBoundingClientRect().right > 376).map(node => node.outerHTML.slice(0, 80))"""


def awkward():
    return load(
        "spectrum", {f"bidders.{k}.name": name for k, name in enumerate(NAMES)} | {"bidders.4.strategy": "erratic"}
    )


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pages")
    small = load("worked-example")
    results = {
        "run": run(awkward(), "inline", trace=True),
        "substitutes": run(load("matching", {"network.thinking": 0.1}), "inline", mechanism="parallel", trace=True),
        "packages": run(load("shill"), "inline", trace=True),
        "sealed": run(small, "inline", mechanism="sealed", trace=True),
        "endless": run(small.changed({"auction.max_rounds": 2}), "inline", trace=True),
        "compare": compare(small, "inline"),
        "stress": stress(small, "inline", strategies=["erratic"], rules=["none", "envelope"], markets=2),
        "cca": run(load("complements", {"auction.payment": "core", "auction.mechanism": "cca"}), "inline", trace=True),
        "told": run(small.changed({"auction.disclosure": "band", "auction.band": 2}), "inline", trace=True),
        "plans": deviate(load("small_sales.py:SmallSales"), "A", "inline", exact=True, markets=2),
        "worked": run(small, "inline", trace=True),
    }
    with pytest.warns(InputWarning, match="Every seed gave the same figures"):
        results["sweep"] = sweep(small, {"supply": [2, 3], "bidders.A.name": NAMES[:3]}, "inline", seeds=2)
    for name, result in results.items():
        report(result, folder / f"{name}.html")
    return folder


def test_every_page_works_in_a_browser_offline(pages):
    program = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("no chromium on PATH; install it, or name it in CHROMIUM")
    from playwright.sync_api import sync_playwright

    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]
    trouble = []
    with sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=program, args=quiet).new_page()
        page.on("console", lambda message: trouble.append(message.text))
        page.on("pageerror", trouble.append)
        page.on("dialog", trouble.append)
        page.on("request", lambda request: request.url.startswith(("file:", "data:")) or trouble.append(request.url))
        for path in sorted(pages.iterdir()):
            page.goto(path.as_uri())
            assert page.evaluate("document.images.length && [...document.images].every(image => image.naturalWidth)")
            if page.locator("#slider").count():
                assert page.locator("#round").inner_text().startswith("Round 1 of")
                page.locator("#slider").press("End")
            page.set_viewport_size({"width": 375, "height": 700})
            assert page.evaluate(OVERFLOWING) == []
            page.set_viewport_size({"width": 1200, "height": 700})
        page.goto((pages / "worked.html").as_uri())
        page.keyboard.press("ArrowRight")
        page.locator("#forward").click()
        assert "All bidders, at 2 6 to 8 wanted, 4 for sale: the price rises." in " ".join(
            page.inner_text("#balance").split()
        )
        # B's new line has the offset that its message carries.
        assert page.locator("#panels table").nth(1).locator("td").all_inner_texts()[:3] == ["2", "-6", "2 to 3 units"]
        page.goto((pages / "told.html").as_uri())
        assert page.inner_text("#told").endswith("total demand: nothing.")
        page.locator("#slider").fill("2")
        assert page.inner_text("#told") == "Each bidder was told of the last round's total demand: 7 to 8."
        page.goto((pages / "run.html").as_uri())
        assert page.locator("#panels h3").all_inner_texts() == [*NAMES[:4], "../x (erratic)"]
        last = page.locator("#panels .envelope").first.get_attribute("points")
        page.locator("#slider").fill("69")
        assert page.locator("#round").inner_text() == "Round 70 of 86"
        assert page.locator("#panels table").first.locator("td").all_inner_texts() == [
            *("69", "-207", "3 units", "main; without [bold], =1+1"),
            *("65", "-195", "3 units", "without $x^$"),
        ]
        assert page.locator("#panels .envelope").first.get_attribute("points") != last
    assert trouble == []


def test_a_run_page_holds_each_part_and_no_markup_from_names(pages):
    text = (pages / "run.html").read_text("utf-8")
    assert re.findall("<h2>(.*)</h2>", text) == [
        *("Outcome", "Violations", "The bidders", "Demand and supply"),
        *("Prices by round", "Round by round", "How each payment arises"),
    ]
    assert (text.count("<script"), text.count("</script")) == (2, 2)
    assert not re.search(r"(src|srcset|href)=\"(?!data:)", text)
    cells = re.findall(r"<td[^>]*>([^<]*)</td>", text.split("How each payment arises</h2>")[1])
    assert cells[:6] == [html.escape(NAMES[0]), "255", "425", "395", "30", "225"]


def test_names_stay_text_in_terminals_spreadsheets_figures_and_file_names(uce, tmp_path):
    (tmp_path / "odd.json").write_text(awkward().model_dump_json(exclude_unset=True))
    done = uce("run", "odd.json", "--runtime", "inline", "--trace", "--csv", "out.csv", "--out", "run")
    assert all(re.search(f"^{re.escape(name)} ", done.out, re.MULTILINE) for name in NAMES)
    exported = csv.DictReader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines())
    assert [row["bidder"] for row in exported] == [*NAMES[:3], "'=1+1", "../x"]
    assert uce("report", "run", "--figures", "figures").code == 0
    drawn = {
        f"{name}.{kind}"
        for name in ("prices", "demand", "envelopes", "payments", "timeline")
        for kind in ("png", "svg", "pdf")
    }
    assert {path.name for path in (tmp_path / "figures").iterdir()} == drawn
    assert {path.name for path in tmp_path.iterdir()} == {"odd.json", "out.csv", "run", "figures"}
    texts = {node.text for node in ElementTree.parse(tmp_path / "figures" / "timeline.svg").iter()}
    assert set(NAMES[1:]) <= texts
    assert (tmp_path / "figures" / "prices.pdf").read_bytes().startswith(b"%PDF")


def test_report_takes_a_file_or_none_and_overwrites_nothing_unasked(uce, tmp_path):
    inline = ["worked-example", "--runtime", "inline"]
    done = uce("run", *inline, "--report", "--json")
    assert (json.loads(done.out)["trace"], (tmp_path / "report.html").exists()) == (None, True)
    assert uce("compare", "--report", *inline).code == 2
    (tmp_path / "saved.json").write_text(uce("compare", *inline, "--json").out)
    uce("sweep", *inline, "--vary", "auction.mechanism=uce,linear", "--out", "grid.csv")
    assert [uce("report", source).code for source in ("saved.json", "grid.csv", "grid.csv", "nowhere")] == [0, 0, 0, 2]
    (tmp_path / "grid.html").write_text("mine")
    assert uce("report", "grid.csv").code == 2


def test_the_papers_figures_are_normalised_as_it_describes(uce, tmp_path):
    from scenarios.reports.paper_figures import paper_figures

    drawn = paper_figures()
    starts = [
        next(line for line in axes.lines if line.get_label() == "envelope").get_ydata()[0]
        for axes in drawn["figure-2"].axes
    ]
    assert starts == [84, 0, 80, 0, 0]
    assert len(drawn["figure-1"].axes) == 5 * 3
    assert rendered(drawn["supply-curve"], "png").startswith(b"\x89PNG")


def test_results_show_in_notebooks_and_fit_pandas():
    result = run(awkward(), "inline")
    assert "&lt;script&gt;" in result._repr_html_()
    assert "<script>" not in result._repr_html_()
    assert pd.DataFrame(result.rows())["payment"].sum() == 385
    for shown in (compare(load("worked-example"), "inline"), lp(load("worked-example"))):
        assert "<table" in shown._repr_html_()
        assert not any(isinstance(cell, dict | list | tuple) for row in shown.rows() for cell in row.values())
    with pytest.raises(InputError, match="trace=True"):
        figures(result)


def test_to_pandas_gives_numbers_and_rows_stay_exact():
    small = load("worked-example", {"bidders.A.values": [8.25, 5]})
    result = run(small, "inline")
    with (
        pytest.warns(InputWarning, match="reserve: 'x' is not a number"),
        pytest.warns(InputWarning, match="The run failed in 1 of 3 runs"),
        pytest.warns(InputWarning, match="Means leave out the runs that did not clear"),
    ):
        grid = sweep(small, {"reserve": [0, 0.5, "x"]}, "inline")
    assert result.to_pandas().mean(numeric_only=True)["value"] == float(sum(row["value"] for row in result.rows())) / 3
    assert isinstance(result.rows()[0]["value"], Decimal)
    for shown, column in ((grid, "revenue"), (compare(small, "inline"), "welfare"), (lp(small), "welfare")):
        assert shown.to_pandas()[column].dtype == float


def test_each_page_names_its_scenario_and_opens_with_its_finding(pages):
    found = {
        name: re.search(r'<h1>(.*)</h1>\n<p class="finding">(.*)</p>', (pages / f"{name}.html").read_text("utf-8"))
        for name in ("worked", "compare", "stress", "sweep", "endless")
    }
    assert all(own[1].startswith("worked-example: ") for own in found.values())
    assert found["worked"][2].startswith("After 5 rounds, A, B, C won, for 13 in all")
    assert "had not cleared" in found["endless"][2]
    assert "Waiting for replies" in (pages / "substitutes.html").read_text("utf-8")


def test_the_trace_shows_values_and_why_each_price_moves(uce):
    def trace(*words):
        return [
            " ".join(line.split()) for line in uce("run", *words, "--trace", "--runtime", "inline").out.splitlines()
        ]

    assert {"B 7, 3, 2, 0", "2 main 1 A: 4; B: 3; C: 1 to 2 8 to 9 4 raise", "-C 1 7 4 raise"} <= set(
        trace("worked-example")
    )
    rounds = [int(line.split()[0]) for line in trace("spectrum") if re.match(r"\d+ (main|-)", line)]
    assert (rounds[:3], rounds[-1], len(rounds) < 30) == ([1, 4, 5], 86, True)
    packages = trace("no-item-prices")
    assert "Round Economy Demand Next" in packages
    assert not any("premiums" in line for line in packages)


def test_200_bidders_and_1000_rounds_fit_in_five_megabytes(tmp_path):
    generator = {"kind": "one-good", "bidders": 200, "max_value": 1600, "max_quantity": 10**6}
    result = run(Scenario.model_validate({"generator": generator, "auction": {"increment": 1}}), "inline", trace=True)
    report(result, tmp_path / "large.html")
    assert result.rounds >= 1000
    assert (tmp_path / "large.html").stat().st_size < 5_000_000


def test_past_its_budget_the_slider_keeps_the_first_and_last_rounds(monkeypatch):
    monkeypatch.setattr(slider, "BUDGET", 5000)
    data = slider.slider_data(history_of(run(load("spectrum"), "inline", trace=True)))
    rounds = [frame[0] for frame in data["frames"]]
    assert (rounds[0], rounds[-1]) == (1, 86)
    assert len(json.dumps(data, separators=(",", ":"))) <= 5000
