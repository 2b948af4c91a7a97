"""Create, style and save Matplotlib figures without pyplot's global state, so that any thread may draw."""

import io
import math
import re
import textwrap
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

# The Okabe-Ito palette for colour-blind readers, without its yellow, which is faint on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = "os^DvPX<>*hp"
_DASHES = ("-", "--", ":", "-.")
# The supported formats, each with the metadata that keeps the date out of the file.
_METADATA: dict[str, dict[str, None]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


def check_plot_path(path: PathLike) -> None:
    """Raise InputError if a plot could not be saved at `path`. Call this before any long computation."""
    if _format_of(path) not in _METADATA:
        raise InputError(f"Cannot tell the image format of {path}. End its name with .png, .svg or .pdf.")
    check_writable(path)


def _format_of(path: PathLike) -> str:
    return Path(path).suffix.lower().removeprefix(".")


def line_style(index: int) -> dict[str, Any]:
    """Return the keywords for `Axes.plot` that style the line with this index.

    Lines differ in their markers as well as their colours, so that they can be told apart in greyscale.
    """
    return {
        "color": COLOURS[index % len(COLOURS)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "linestyle": _DASHES[index // len(COLOURS) % len(_DASHES)],
        "linewidth": 1.2,
        "markersize": 4,
    }


@cache
def _font_code_points() -> frozenset[int]:
    """Return the code points that the default font can draw."""
    from matplotlib import font_manager

    return frozenset(
        font_manager.get_font(font_manager.findfont(font_manager.FontProperties())).get_charmap()
    )


def literal(text: str) -> str:
    """Escape `text` so that Matplotlib draws it literally.

    Dollar signs start no formula, and a character that the font lacks is written as its code point.
    """
    label = "".join(c if ord(c) in _font_code_points() else code_point(c) for c in visible(text))
    label = label.replace("$", r"\$")
    # Matplotlib leaves a label out of the legend if it starts with an underscore.
    return f" {label}" if label.startswith("_") else label


def shortened(text: str, most: int) -> str:
    """Cut `text` to at most this many characters, ending it with an ellipsis if it was longer."""
    return text if len(text) <= most else text[: most - 1] + "…"


def _inches(label: str, size: float, weight: str = "normal") -> float:
    """The width of one line of text in a font of this size."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    font = FontProperties(size=size, weight=weight)
    return float(text_to_path.get_text_width_height_descent(label, font, ismath=False)[0]) / 72


def fitted_to(text: str, inches: float, size: float) -> str:
    """`text` as a `literal` label, shortened until it is no wider than this."""
    most = min(len(text), round(inches * 40))
    while most > 1 and _inches(literal(shortened(text, most)), size) > inches:
        most -= 1 + most // 20
    return literal(shortened(text, most))


def wrapped_to(text: str, inches: float, size: float, weight: str) -> list[str]:
    """`text` as `literal` lines that are no wider than this."""
    most = round(inches * 150 / size)
    while True:
        lines = [literal(line) for line in textwrap.wrap(text, most, break_on_hyphens=False)]
        if most == 1 or all(_inches(line, size, weight) <= inches for line in lines):
            return lines
        most -= 1 + most // 20


def new_figure(
    panels: int = 1, *, panel_size: tuple[float, float] | None = None
) -> tuple["Figure", list["Axes"]]:
    """Return a figure and its panels, row by row. `panel_size` is (width, height) in inches."""
    from matplotlib.figure import Figure

    columns = _default_columns(panels)
    rows = math.ceil(panels / columns)
    width, height = panel_size or {1: (6.4, 4.2), 2: (4.2, 3.3)}.get(columns, (3.1, 2.6))
    figure = Figure(figsize=(columns * width, rows * height + 0.7))
    figure.set_layout_engine("constrained", wspace=0.06, hspace=0.06)
    axes = [figure.add_subplot(rows, columns, place + 1) for place in range(panels)]
    return figure, list(map(styled, axes))


def _default_columns(panels: int) -> int:
    if panels == 4:
        return 2
    return min(panels, 3) if panels <= 9 else 4


def styled(panel: "Axes") -> "Axes":
    """Give `panel` the style that all plots share, and return it."""
    panel.spines[["top", "right"]].set_visible(False)
    panel.grid(color="0.9", linewidth=0.6)
    panel.set_axisbelow(True)
    panel.tick_params(labelsize=8)
    panel.locator_params(nbins=6)
    return panel


def describe_panel(axes: "Axes", title: str, x_label: str, y_label: str) -> None:
    """Set the title and the axis labels of a panel."""
    axes.set_title(title, fontsize=9)
    axes.set_xlabel(x_label, fontsize=9)
    axes.set_ylabel(y_label, fontsize=9)


def without_tex(figure: "Figure") -> "Figure":
    """Stop LaTeX from typesetting the text of `figure`, even if matplotlibrc asks for it. Return `figure`."""
    from matplotlib import rcParams
    from matplotlib.text import Text

    if rcParams["text.usetex"]:
        for text in figure.findobj(Text):
            text.set_usetex(False)
    return figure


def figure_bytes(figure: "Figure", format: str, dpi: int = 200) -> bytes:
    """Return the contents of a PNG, SVG or PDF file. The same figure always gives the same bytes."""
    output = io.BytesIO()
    without_tex(figure).savefig(output, format=format, dpi=dpi, metadata=_METADATA[format])
    return _with_repeatable_ids(output.getvalue()) if format == "svg" else output.getvalue()


def _with_repeatable_ids(svg: bytes) -> bytes:
    """Number the ids of an SVG file in order. Matplotlib's are random, unless a global setting fixes them."""
    numbers: dict[bytes, int] = {}
    return re.sub(
        rb'(id="|href="#|url\(#)([a-zA-Z][0-9a-f_]*[0-9a-f]{10}|image[0-9a-f]{10})(?=[")])',
        lambda match: b"%bid%d" % (match[1], numbers.setdefault(match[2], len(numbers))),
        svg,
    )


def save_figure(figure: "Figure", path: PathLike) -> None:
    """Save `figure` atomically, as PNG, SVG or PDF according to the suffix of `path`."""
    check_plot_path(path)
    write_atomically(path, figure_bytes(figure, _format_of(path)))
