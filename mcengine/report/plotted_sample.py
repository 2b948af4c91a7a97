"""One population as the plots need it: its data and colour, its estimate of survival and its fitted laws."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mcengine._util.memo import remembered
from mcengine._util.types import Floats, Integers
from mcengine.inference.failure_rate import constant_rate
from mcengine.inference.observed import ObservedData
from mcengine.inference.risk_set import RiskSet
from mcengine.inference.survival_curve import SurvivalCurve, survival_curve
from mcengine.inference.weibull import fit_weibull
from mcengine.report.figures import fitted_to, line_style

MOST_GROUPS = 14
# More groups than this would be hidden by their own bands and fitted curves.
MOST_IN_DETAIL = 4
CONSTANT_LINE: dict[str, Any] = {"color": "0.35", "linestyle": (0, (5, 3)), "linewidth": 1}
WEIBULL_LINE: dict[str, Any] = {"color": "0.1", "linestyle": "-", "linewidth": 0.8}
_MOST_POINTS = 1500


@dataclass(frozen=True)
class PowerLaw:
    """The cumulative hazard (age/scale)^shape of a Weibull law, or the mean of a power-law process."""

    shape: float
    log_scale: float

    def cumulative(self, ages: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.exp(np.minimum(self.shape * (np.log(ages) - self.log_scale), 690.0))

    def rate(self, ages: Floats) -> Floats:
        """The derivative of `cumulative` at these positive ages."""
        log_rates = math.log(self.shape) + self.shape * (np.log(ages) - self.log_scale) - np.log(ages)
        return np.exp(np.minimum(log_rates, 690.0))


@dataclass(frozen=True, eq=False)
class PlottedSample:
    """The `index`-th of `among` populations in a figure. Its `label` is None if it is the only one."""

    data: ObservedData
    label: str | None
    weibull: PowerLaw | None
    index: int
    among: int

    @property
    def in_detail(self) -> bool:
        """Whether there is room for its bands and all its fitted curves."""
        return self.among <= MOST_IN_DETAIL

    @property
    def style(self) -> dict[str, Any]:
        """The keywords for `Axes.plot` that draw an estimate as a line, with markers."""
        return line_style(self.index) | {"markersize": 3, "linewidth": 1.8 if self.in_detail else 1.2}

    @property
    def line_style(self) -> dict[str, Any]:
        return self.style | {"marker": "", "zorder": 3}

    def point_style(self, size: float = 3) -> dict[str, Any]:
        return self.style | {"linestyle": "", "markersize": size, "zorder": 3}

    @property
    def band_style(self) -> dict[str, Any]:
        return {"color": self.style["color"], "alpha": 0.16, "linewidth": 0}

    def fits(self) -> list[tuple[PowerLaw, dict[str, Any]]]:
        """The Weibull law and the constant rate, if they could be fitted, each with the style of its line."""
        colour = {} if self.label is None else {"color": self.style["color"]}
        fits = [(self.weibull, WEIBULL_LINE), (self._constant(), CONSTANT_LINE)]
        return [(law, line | colour) for law, line in fits if law]

    @remembered
    def _constant(self) -> PowerLaw | None:
        rate = constant_rate(self.data) if self.data.events else 0.0
        return PowerLaw(1.0, -math.log(rate)) if 0.0 < rate < math.inf else None

    @remembered
    def survival(self) -> SurvivalCurve:
        return survival_curve(self.data)

    @remembered
    def span(self) -> tuple[float, float]:
        """The first and the last age at which any unit was watched."""
        return float(self.data.entry.min()), float(self.data.last_known.max())

    @remembered
    def gaps(self) -> tuple[Floats, Floats]:
        """The starts and ends of the ages in between at which none was."""
        data = self.data
        if not data.has_late_entry:
            return np.empty(0), np.empty(0)
        return (RiskSet(data.entry, data.last_known) if data.has_intervals else data.risk_set()).gaps()

    def accumulated(self, law: PowerLaw, start: float, ages: Floats) -> Floats:
        """The law's cumulative hazard from `start` to these later ages, without the gaps.

        That is what a nonparametric estimate adds up, so the two can be compared.
        """
        starts, ends = (law.cumulative(each) for each in self.gaps())
        totals = law.cumulative(np.append(start, ages))
        if len(starts):
            skipped = np.append(0.0, np.cumsum(ends - starts))
            totals -= np.interp(totals, np.c_[starts, ends].ravel(), np.c_[skipped[:-1], skipped[1:]].ravel())
        return np.maximum(totals[1:] - totals[0], 0.0)

    def without_gaps(self, ages: Floats, values: Floats) -> tuple[Floats, Floats]:
        """The line through these points, broken where nobody was watched."""
        starts, ends = self.gaps()
        if not len(starts):
            return ages, values
        shown = (ages[0] <= starts) & (ends <= ages[-1])
        starts, ends = starts[shown], ends[shown]
        extra = np.c_[starts, (starts + ends) / 2, ends].ravel()
        # The lines are flat across a gap, at the level that they have just after its start.
        places = np.searchsorted(ages, starts, "right")
        levels = np.c_[values[places - 1], np.full(len(starts), np.nan), values[places - 1]].ravel()
        return np.insert(ages, places.repeat(3), extra), np.insert(values, places.repeat(3), levels)


def plotted_samples(
    samples: Sequence[ObservedData], labels: Sequence[str | None], stratum_names: Sequence[str] = ()
) -> list[PlottedSample]:
    """The populations to draw: these samples, or else the groups of a single sample that has several."""
    if len(samples) == 1 and samples[0].strata > 1 and not samples[0].is_repairs:
        populations = _groups(samples[0], stratum_names)
    else:
        populations = [(data, label, _fitted(data)) for data, label in zip(samples, labels, strict=True)]
    return [PlottedSample(*each, index, len(populations)) for index, each in enumerate(populations)]


def _groups(
    data: ObservedData, names: Sequence[str]
) -> list[tuple[ObservedData, str | None, PowerLaw | None]]:
    """The groups with most failures, each with the common Weibull shape at its own scale."""
    failures = np.bincount(data.stratum, data.event)
    fit = fit_weibull(data, life_figures=False)
    return [
        (
            data.subset(data.stratum == k),
            (fitted_to(names[k], 2.3, 8) if len(names) else f"group {k + 1}")
            + ("" if failures[k] else ": no failures"),
            _if_finite(fit.shape, fit.log_scales[k]),
        )
        for k in np.sort(np.argsort(-failures, kind="stable")[:MOST_GROUPS])
    ]


def _fitted(data: ObservedData) -> PowerLaw | None:
    if data.events < 2 or not (data.lower > data.entry).any():
        return None
    fit = fit_weibull(data, life_figures=False)
    if not data.is_repairs:
        return _if_finite(fit.shape, fit.log_scales[0])
    # Each system has a scale of its own. The fleet's is the one that expects as many repairs as there were.
    law = _if_finite(fit.shape, math.log(data.lower.max()))
    if law is None:
        return None
    expected = float((law.cumulative(data.lower) - law.cumulative(data.entry)).sum())
    return replace(law, log_scale=law.log_scale + math.log(expected / data.events) / law.shape)


def _if_finite(shape: float, log_scale: float) -> PowerLaw | None:
    return PowerLaw(shape, float(log_scale)) if 0.0 < shape < math.inf and math.isfinite(log_scale) else None


def thinned(count: int) -> Integers:
    """The indices of the points to draw. They are densest at both ends, which the log scales magnify."""
    if count <= _MOST_POINTS:
        return np.arange(count)
    ends = np.geomspace(1, count, _MOST_POINTS // 3).round() - 1
    return np.unique(
        np.concatenate([np.linspace(0, count - 1, _MOST_POINTS // 3), ends, count - 1 - ends]).astype(int)
    )
