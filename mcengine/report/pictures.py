"""Draw the plots of an HTML report as PNG images, in background processes if a run has several workers."""

import base64
import contextlib
import io
import math
import sys
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pyarrow as pa

from mcengine._util.workers import SideProcesses, WorkerError
from mcengine.report import plots
from mcengine.report.figures import without_tex

_DPI, _SCREEN_DPI = 144, 96
_MARGIN_PIXELS = 4
# Drawing takes about a quarter of a run's work, so one drawing process keeps up with four workers.
_WORKERS_PER_DRAWING_PROCESS = 4
# A report has too few plots to keep more than this busy.
_MOST_PROCESSES = 8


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


class PlotDrawer:
    """A context manager that draws the plots of finished tables while the simulation goes on.

    `workers` is the number of workers of that simulation. With one, nothing is drawn until `pictures` is
    called. Matplotlib is not thread-safe, so the drawing is done in other processes.
    """

    def __init__(self, workers: int = 1) -> None:
        self._is_parallel = workers > 1
        self._processes = SideProcesses(
            min(math.ceil(workers / _WORKERS_PER_DRAWING_PROCESS), _MOST_PROCESSES)
        )
        self._started: list[tuple[pa.Table, Future[list[Picture]]]] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._processes.stop()

    def begin(self, table: pa.Table) -> None:
        """Start drawing `table` in the background, if there are several workers and it has a plot."""
        if self._is_parallel and plots.has_plot(table):
            with contextlib.suppress(WorkerError):
                drawing = self._processes.submit(_draw_with_settings, table, _matplotlib_settings())
                self._started.append((table, drawing))

    def pictures(self, table: pa.Table) -> list[Picture]:
        """Return the pictures of `table`: those drawn in the background, or failing that, new ones."""
        for started, drawing in self._started:
            if started is table and drawing.exception() is None:
                return drawing.result()
        return pictures_of(table)


def _matplotlib_settings() -> dict[Any, Any]:
    """Return this process's Matplotlib settings, or none if it has not imported Matplotlib.

    A worker process reads only the user's configuration files, so it would miss settings made in code.
    """
    if not (matplotlib := sys.modules.get("matplotlib")):
        return {}
    return {key: matplotlib.rcParams[key] for key in matplotlib.rcParams if key != "backend"}


def _draw_with_settings(table: pa.Table, settings: dict[Any, Any]) -> list[Picture]:
    from matplotlib import rc_context

    with rc_context(settings):
        return pictures_of(table)
