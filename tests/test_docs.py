"""The commands and code in the manual run, and print what it shows."""

import re
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]

# A comment before a block names the file it stands for, the exit status, options that shorten the run, or
# that its figures come from floats, which may vary from one processor to another.
BLOCK = re.compile(r"(?:<!-- (file|exits|test with|figures): (.*) -->\n)?```(\w+)\n((?:.*\n)*?)```")
NUMBER = r"(?<![\w.])-?\d+(?:,\d{3})*(?:\.\d+)?(?:e-?\d+)?"


def blocks(page):
    found = BLOCK.findall(page.read_text("utf-8"))
    return [block for block in found if block[0] == "file" or block[2] in ("console", "python")]


def squeezed(text):
    return " ".join(text.replace("\u2500", "").split())


def assert_nearly_in(shown, printed):
    """The same words. A figure may vary within the interval that is shown for it, and any other by 1%."""
    parts = re.split(f"({NUMBER})", shown)
    words, numbers = parts[::2], [float(text.replace(",", "")) for text in parts[1::2]]
    slacks = [abs(number) / 100 for number in numbers]
    for k, after in enumerate(words[1:]):
        if after == " \u00b1 ":
            slacks[k : k + 2] = numbers[k + 1], numbers[k + 1] / 2
        elif after == " [":
            slacks[k : k + 3] = [(numbers[k + 2] - numbers[k + 1]) / 2] * 3
    found = re.search(f"({NUMBER})".join(map(re.escape, words)), printed)
    assert found, printed
    for text, number, slack in zip(found.groups(), numbers, slacks, strict=True):
        assert abs(float(text.replace(",", "")) - number) <= slack, printed


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_a_page_runs_as_written(page, uce, tmp_path):
    for note, detail, language, text in blocks(page):
        if note == "file":
            (tmp_path / detail).write_text(text, "utf-8")
        elif language == "python":
            exec(compile(text, page.name, "exec"), {})
        else:
            for command, shown in re.findall(r"^\$ uce (.*)\n((?:[^$].*\n|\n)*)", text, re.MULTILINE):
                done = uce(*shlex.split(command), *shlex.split(detail) * (note == "test with"))
                assert done.code == (int(detail) if note == "exits" else 0), done.err
                if note == "figures":
                    assert_nearly_in(squeezed(shown), squeezed(done.out))
                else:
                    assert squeezed(shown) in squeezed(done.out)


def test_figures_that_may_vary_must_still_be_right():
    assert_nearly_in("mean 20.02 \u00b1 0.08 of 100", "The mean 20.05 \u00b1 0.081 of 100 runs")
    assert_nearly_in("0.013 [0.006, 0.016]", "0.012 [0.007, 0.017]")
    for wrong in (
        "mean 20.2 \u00b1 0.08 of 100",
        "mean 20.02 \u00b1 0.3 of 100",
        "mean 20.02 \u00b1 0.08 of 90",
        "mean 20.02",
    ):
        with pytest.raises(AssertionError):
            assert_nearly_in("mean 20.02 \u00b1 0.08 of 100", wrong)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_messages_shown_are_real(uce, tmp_path):
    uce("run", "worked-example", "--runtime", "inline", "--out", ".")
    shown = re.findall(r'^\{"type".*', (ROOT / "docs" / "reference" / "messages.md").read_text("utf-8"), re.MULTILINE)
    assert shown
    assert all(message in (tmp_path / "transcript.jsonl").read_text() for message in shown)
