"""The look of every figure."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from textwrap import wrap
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

# Okabe and Ito's colours, which colour-blind readers can tell apart. Lines and markers differ in shape too.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000")
DASHES: tuple[Any, ...] = ((0, (5, 2)), (0, (1, 1)), (0, (5, 1, 1, 1)))
MARKERS = "osD^vPX"
GREY = "#BBBBBB"
FORMATS = ("png", "svg", "pdf")


_narrow: ContextVar[bool] = ContextVar("narrow", default=False)


@contextmanager
def for_phones() -> Iterator[None]:
    """Figures made inside have one column, as wide as a phone, so that their text need not shrink."""
    token = _narrow.set(True)
    try:
        yield
    finally:
        _narrow.reset(token)


def label(text: object, most: int = 24) -> str:
    """A user's text, cut to fit, and with its dollar signs kept from starting mathematics."""
    words = str(text)
    return (words if len(words) <= most else words[: most - 1] + "\u2026").replace("$", r"\$")


def stroke(k: int) -> dict[str, Any]:
    return {"color": COLOURS[k % len(COLOURS)], "linestyle": DASHES[(k - 1) % len(DASHES)] if k else "-"}


def number(value: float, _: object = None) -> str:
    for size, suffix in ((1e12, "T"), (1e9, "G"), (1e6, "M")):
        if abs(value) >= size:
            return f"{value / size:.4g}{suffix}"
    return f"{round(value, 9) + 0:,.10g}"


def panels(count: int, columns: int, width: float, height: float, **shared: Any) -> tuple[Figure, list[Axes]]:
    """A grid of panels of this size in inches. The figure is not pyplot's, so nothing keeps it alive."""
    if _narrow.get():
        columns, width = 1, 3.2
    columns = max(1, min(columns, count))
    rows = -(-count // columns)
    figure = Picture(figsize=(columns * width + 0.4, rows * height + 0.6), layout="constrained")
    grid: list[Axes] = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for spare in grid[count:]:
        spare.remove()
    for axes in grid[:count]:
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(labelsize=8)
        axes.yaxis.set_major_formatter(FuncFormatter(number))
    return figure, grid[:count]


def whole_steps(axes: Axes) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(nbins="auto", integer=True, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(FuncFormatter(number))


def legend(figure: Figure, columns: int = 4) -> None:
    """One legend for all panels."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        entries |= {name: handle for handle, name in zip(*axes.get_legend_handles_labels(), strict=True)}
    if entries:
        names = sorted(entries, key=lambda name: name if name.startswith("without") else "")
        figure.legend(
            [entries[name] for name in names],
            names,
            loc="outside upper center",
            ncols=2 if _narrow.get() else columns,
            frameon=False,
            fontsize=8,
        )


def footnote(figure: Figure, notes: Sequence[str]) -> None:
    """Below the panels, and the figure grows to hold it."""
    width, height = figure.get_size_inches()
    if lines := [line for note in notes for line in wrap(note, int(15 * width), max_lines=6, placeholder=" \u2026")]:
        figure.set_size_inches(width, height + 0.14 * len(lines))
        figure.supxlabel("\n".join(lines), x=0.01, ha="left", multialignment="left", fontsize=8, parse_math=False)


def rendered(figure: Figure, format: str) -> bytes:
    """Text stays text in SVG, and PDF embeds its fonts as publishers ask."""
    file = io.BytesIO()
    undated: dict[str, Any] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "uce", "pdf.fonttype": 42}), warnings.catch_warnings():
        if format == "svg":
            warnings.filterwarnings("ignore", "Glyph .* missing from font")
        figure.savefig(file, format=format, dpi=200, metadata=undated.get(format))
    return file.getvalue()


class Picture(Figure):
    """A figure that a notebook shows even if pyplot was never imported."""

    def _repr_svg_(self) -> str:
        return rendered(self, "svg").decode()
