"""The axes of the lifetime plots: their limits, whether they are logarithmic, and ticks that can be read."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mcengine._util.types import Floats
from mcengine.report.plotted_sample import PlottedSample

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

# The ages are on a log scale if a quarter of some group's failures would fall in this part of a linear one.
_CROWDED = 1 / 40
# The failure probabilities that may label the Weibull plot, with the roundest first.
_TICK_PROBABILITIES = [0.1, 0.5, 0.9, *(10.0**-k for k in range(2, 9)), 0.999, 0.99, 0.3, 0.7, 0.2]
_TICK_PROBABILITIES += [multiple * 10.0**-k for multiple in (5, 2, 3) for k in range(2, 9)]


class Scale(NamedTuple):
    """The limits of an axis."""

    low: float
    high: float
    is_log: bool

    def grid(self, start: float, end: float) -> Floats:
        """Positive points from `start` to `end` that are in view, close enough for a smooth curve."""
        start, end = max(start, self.low), min(end, self.high)
        if start >= end:
            return np.empty(0)
        even = np.geomspace(start, end, 300) if self.is_log else np.linspace(start, end, 300)
        # A curve that is conditional on the start is steep there.
        return np.union1d(even[1:], start + (even[1] - start) * np.geomspace(1e-4, 1, 12))

    def set_x(self, axes: "Axes") -> None:
        axes.set_xscale("log" if self.is_log else "linear")
        axes.set_xlim(self.low, self.high)
        self._label(axes.xaxis)

    def set_y(self, axes: "Axes") -> None:
        axes.set_yscale("log" if self.is_log else "linear")
        axes.set_ylim(self.low, self.high)
        self._label(axes.yaxis)

    def _label(self, axis: "Axis") -> None:
        from matplotlib.ticker import MaxNLocator

        if self.is_log and self.high > 5.5 * self.low:
            first, last = math.floor(math.log10(self.low)), math.ceil(math.log10(self.high))
            decades = range(first, min(last + 1, 308))
            multiples = (1, 5, 2, 3) if last - first < 5 else (1,)
            ticks = [multiple * 10.0**k for multiple in multiples for k in decades]
        else:
            # Matplotlib's locator gives up on tiny numbers, so it is asked about numbers near 1.
            unit = 10.0 ** math.floor(math.log10(self.high))
            locator = MaxNLocator(6, steps=[1, 2, 2.5, 5, 10])
            ticks = [unit * tick for tick in locator.tick_values(self.low / unit, self.high / unit)]
        texts = {tick: number_text(tick) for tick in ticks if self.low <= tick <= self.high}
        longest = max(map(len, texts.values()), default=0)
        _set_ticks(axis, self, texts, (longest + 2) / 50 if axis is axis.axes.xaxis else 0.07)


def number_text(value: float) -> str:
    """A round number in full, or with an exponent if it is very large or very small."""
    if value == 0.0 or 0.99e-4 <= value < 0.99e7:
        return f"{value:,.12g}"
    mantissa, exponent = f"{value:.11e}".split("e")
    return f"{mantissa.rstrip('0').rstrip('.')}e{int(exponent)}"


def log_scale_around(values: Floats, least_margin: float = 0.0) -> Scale:
    """A log scale that holds these positive values, with a margin."""
    low, high = (math.log(values.min()), math.log(values.max())) if len(values) else (-2.0, 0.0)
    margin = max(0.06 * (high - low), least_margin) if high - low > 1e-9 else 0.2
    return Scale(math.exp(max(low - margin, -700.0)), math.exp(min(high + margin, 705.0)), True)


def age_scale(samples: Sequence[PlottedSample]) -> Scale:
    """The axis of age that the failure rate and the survival curve share."""
    start, end = min(each.span()[0] for each in samples), max(each.span()[1] for each in samples) or 1.0
    failed = [each.data.upper[each.data.event & (each.data.upper > 0.0)] for each in samples]
    failed = [ages for ages in failed if len(ages)]
    if failed and min(np.quantile(ages, 0.25) for ages in failed) < _CROWDED * end:
        first = min(float(np.quantile(ages, 0.002, method="lower")) for ages in failed)
        return Scale(max(start, first / 2), end * 1.15, True)
    first = min(float(each.data.lower[each.data.event].min(initial=end)) for each in samples)
    if 0.0 < end - first < 0.1 * (end - start):  # All that happens would be squeezed against the right edge.
        start = first - (end - first) / 2
    return Scale(start, end + (0.02 * (end - start) or 0.02 * end), False)


def label_as_proportions_failed(axes: "Axes", scale: Scale) -> None:
    """Label a logarithmic axis of cumulative hazard with the percentages that have failed by then."""
    axes.set_yscale("log")
    axes.set_ylim(scale.low, scale.high)
    texts = {-math.log1p(-p): f"{number_text(100 * p)}%" for p in _TICK_PROBABILITIES}
    _set_ticks(axes.yaxis, scale, texts, 0.07)


def _set_ticks(axis: "Axis", scale: Scale, texts: dict[float, str], min_spacing: float) -> None:
    """Set the ticks in `texts` that are in view, skipping any that would crowd an earlier one.

    `min_spacing` is the least distance between two ticks, as a fraction of the axis.
    """
    from matplotlib.ticker import NullLocator

    place = math.log if scale.is_log else float
    least = min_spacing * (place(scale.high) - place(scale.low))
    kept: list[float] = []
    for tick in texts:
        if scale.low <= tick <= scale.high and all(abs(place(tick) - place(old)) >= least for old in kept):
            kept.append(tick)
    axis.set_ticks(sorted(kept), [texts[tick] for tick in sorted(kept)])
    axis.set_minor_locator(NullLocator())
