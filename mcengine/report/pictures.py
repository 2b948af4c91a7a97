"""Draw the plots of an HTML report as PNG images."""

import base64
import io
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from mcengine.report import plots
from mcengine.report.figures import without_tex

_DPI, _SCREEN_DPI = 144, 96
_MARGIN_PIXELS = 4


@dataclass(frozen=True)
class Picture:
    """One panel of a plot, or its legend, as an image to embed in a page. `width` is in CSS pixels."""

    base64_png: str
    width: int
    is_legend: bool
    alt_text: str


def pictures_of(table: pa.Table) -> list[Picture]:
    """Draw the legend and each panel as separate images, so that a page can rearrange them to fit."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from PIL import Image

    figure = without_tex(plots.draw(table, for_web_page=True))
    figure.set_dpi(_DPI)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    whole = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    pictures = []
    for part in (*figure.legends, *figure.axes):
        bounds = part.get_tightbbox(canvas.get_renderer())
        left, bottom, right, top = bounds.padded(_MARGIN_PIXELS).extents  # type: ignore[union-attr]
        # Matplotlib measures from the bottom of the figure, and Pillow from the top.
        box = np.clip([left, whole.height - top, right, whole.height - bottom], 0, whole.size * 2)
        image, output = whole.crop(tuple(box)), io.BytesIO()
        # A palette of 64 colours makes the file a third of its size in full colour.
        image.quantize(64, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(output, "png")
        is_legend = part in figure.legends
        pictures.append(
            Picture(
                base64_png=base64.b64encode(output.getvalue()).decode(),
                width=image.width * _SCREEN_DPI // _DPI,
                is_legend=is_legend,
                alt_text="Legend" if is_legend else f"Plot of the table below: {part.get_label()}",
            )
        )
    return pictures
