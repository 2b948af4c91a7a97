"""Making and saving figures, with no global state, so that any thread may draw."""

import io
import math
import re
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mcengine._util.encodings import code_point
from mcengine._util.files import PathLike, check_writable, write_atomically
from mcengine.errors import InputError
from mcengine.report.rows import visible

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which colour-blind readers tell apart, without the yellow that is faint on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = "os^DvPX<>*hp"
_DASHES = ("-", "--", ":", "-.")
_WITHOUT_DATE: dict[str, dict[str, None]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


def check_plot_path(path: PathLike) -> None:
    """Refuse, before any work, a path where a plot could not be saved."""
    if _format_of(path) not in _WITHOUT_DATE:
        raise InputError(
            f"Cannot tell what kind of plot {path} is to be. End its name with .png, .svg or .pdf."
        )
    check_writable(path)


def _format_of(path: PathLike) -> str:
    return Path(path).suffix.lower().removeprefix(".")


def line_style(index: int) -> dict[str, Any]:
    """Keywords for `Axes.plot`. Lines differ in marker as well as colour, so they survive grey printing."""
    return {
        "color": COLOURS[index % len(COLOURS)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "linestyle": _DASHES[index // len(COLOURS) % len(_DASHES)],
        "linewidth": 1.2,
        "markersize": 4,
    }


@cache
def _drawable() -> frozenset[int]:
    from matplotlib import font_manager

    return frozenset(
        font_manager.get_font(font_manager.findfont(font_manager.FontProperties())).get_charmap()
    )


def literal(text: str) -> str:
    """`text` as a label: dollars start no formula, and what the font lacks is given by its code point."""
    spelt = "".join(c if ord(c) in _drawable() else code_point(c) for c in visible(text))
    return " " * spelt.startswith("_") + spelt.replace(
        "$", r"\$"
    )  # a legend skips a label that starts with _


def new_figure(
    panels: int = 1, *, columns: int | None = None, panel_size: tuple[float, float] | None = None
) -> tuple["Figure", list["Axes"]]:
    """A figure and its panels, row by row. `panel_size` is (width, height) in inches."""
    from matplotlib.figure import Figure

    columns = columns or (2 if panels == 4 else min(panels, 3 if panels <= 9 else 4))
    rows = math.ceil(panels / columns)
    width, height = panel_size or {1: (6.4, 4.2), 2: (4.2, 3.3)}.get(columns, (3.1, 2.6))
    figure = Figure(figsize=(columns * width, rows * height + 0.7))
    figure.set_layout_engine("constrained", wspace=0.06, hspace=0.06)
    axes = [figure.add_subplot(rows, columns, place + 1) for place in range(panels)]
    return figure, list(map(styled, axes))


def styled(panel: "Axes") -> "Axes":
    panel.spines[["top", "right"]].set_visible(False)
    panel.grid(color="0.9", linewidth=0.6)
    panel.set_axisbelow(True)
    panel.tick_params(labelsize=8)
    panel.locator_params(nbins=6)
    return panel


def describe_panel(axes: "Axes", title: str, across: str, up: str) -> None:
    axes.set_title(title, fontsize=9)
    axes.set_xlabel(across, fontsize=9)
    axes.set_ylabel(up, fontsize=9)


def without_tex(figure: "Figure") -> "Figure":
    """Whatever the user's matplotlibrc says, names are not LaTeX."""
    from matplotlib import rcParams
    from matplotlib.text import Text

    if rcParams["text.usetex"]:
        for text in figure.findobj(Text):
            text.set_usetex(False)
    return figure


def figure_bytes(figure: "Figure", format: str, dpi: int = 200) -> bytes:
    """The same figure gives the same bytes."""
    output = io.BytesIO()
    without_tex(figure).savefig(output, format=format, dpi=dpi, metadata=_WITHOUT_DATE[format])
    return _renumbered(output.getvalue()) if format == "svg" else output.getvalue()


def _renumbered(svg: bytes) -> bytes:
    """Matplotlib's ids are random unless a global setting says otherwise."""
    numbers: dict[bytes, int] = {}
    return re.sub(
        rb'(id="|href="#|url\(#)([a-zA-Z][0-9a-f_]*[0-9a-f]{10}|image[0-9a-f]{10})(?=[")])',
        lambda match: b"%bid%d" % (match[1], numbers.setdefault(match[2], len(numbers))),
        svg,
    )


def save_figure(figure: "Figure", path: PathLike) -> None:
    """Save whole or not at all, as PNG, SVG or PDF according to the suffix."""
    check_plot_path(path)
    write_atomically(path, figure_bytes(figure, _format_of(path)))
