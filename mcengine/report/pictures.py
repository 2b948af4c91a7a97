"""The pictures of a report's page, drawn at once or in other processes while a run goes on."""

import base64
import contextlib
import io
import sys
from multiprocessing.pool import AsyncResult, ThreadPool
from typing import Any, Self

import numpy as np
import pyarrow as pa

from mcengine._util.workers import Worker, WorkerError
from mcengine.report import plots
from mcengine.report.figures import without_tex

_DPI, _SCREEN_DPI = 144, 96
_MARGIN = 4  # pixels
# Drawing is about this share of a run's work.
_WORKERS_FOR_EACH = 4

Pictures = list[dict[str, Any]]


def pictures_of(table: pa.Table) -> Pictures:
    """The legend and each panel on its own, so that they flow to any width without shrinking."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from PIL import Image

    figure = without_tex(plots.draw(table, in_pieces=True))
    figure.set_dpi(_DPI)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    whole, pictures = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"), []
    for part in (*figure.legends, *figure.axes):
        left, bottom, right, top = part.get_tightbbox(canvas.get_renderer()).padded(_MARGIN).extents  # type: ignore[union-attr]
        box = np.clip([left, whole.height - top, right, whole.height - bottom], 0, whole.size * 2)
        image, output = whole.crop(tuple(box)), io.BytesIO()
        # A palette takes a third of the room of full colour.
        image.quantize(64, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(output, "png")
        is_legend = part in figure.legends
        pictures.append(
            {
                "data": base64.b64encode(output.getvalue()).decode(),
                "width": image.width * _SCREEN_DPI // _DPI,
                "is_legend": is_legend,
                "words": "Legend" if is_legend else f"Plot of the table below: {part.get_label()}",
            }
        )
    return pictures


class Studio:
    """A context that draws tables beside a run with so many `workers`. With one, it draws when asked."""

    def __init__(self, workers: int = 1) -> None:
        self._pool = ThreadPool(-(-workers // _WORKERS_FOR_EACH)) if workers > 1 else None
        self._begun: list[tuple[pa.Table, AsyncResult[Pictures | None]]] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool:
            self._pool.terminate()

    def begin(self, table: pa.Table) -> None:
        if self._pool and plots.has_plot(table):
            self._begun.append((table, self._pool.apply_async(_drawn_elsewhere, (table, _settings()))))

    def pictures(self, table: pa.Table) -> Pictures:
        drawn = next((result.get() for begun, result in self._begun if begun is table), None)
        return pictures_of(table) if drawn is None else drawn


def _settings() -> dict[Any, Any]:
    """Matplotlib's, if this program uses it: another process has only those of the user's files."""
    if not (matplotlib := sys.modules.get("matplotlib")):
        return {}
    return {key: matplotlib.rcParams[key] for key in matplotlib.rcParams if key != "backend"}


def _drawn_elsewhere(table: pa.Table, settings: dict[Any, Any]) -> Pictures | None:
    with contextlib.suppress(WorkerError):
        worker = Worker.resting() or Worker()
        drawn: Pictures = worker.call(_drawn_with, table, settings)
        worker.rest()
        return drawn
    return None


def _drawn_with(table: pa.Table, settings: dict[Any, Any]) -> Pictures:
    from matplotlib import rc_context

    with rc_context(settings):
        return pictures_of(table)
