"""Which ageing classes a law belongs to: a numerical check on a stated range, not a proof."""

import math
from typing import Any

import numpy as np
import pyarrow as pa

from mcengine._util.table_kinds import make_table
from mcengine._util.types import Floats
from mcengine.laws.ageing.discrete_class import check_discrete
from mcengine.laws.ageing.inequalities import CLASSES, AgeingClass, Bounds
from mcengine.laws.ageing.life import Life
from mcengine.laws.ageing.margins import margin_of, verdict_of
from mcengine.laws.parse import as_law, discrete_or_none

_CENTRE = -np.log([0.95, 0.05])


def classify(law: Any) -> pa.Table:
    """Check the defining inequality of each ageing class. This is a numerical check, not a proof.

    A row's verdict is `holds`, `dual` (the reverse holds), `boundary` (both), `neither` or `undefined`, for
    x + t up to `checked_up_to`. `margin` is the difference of the two sides over the larger, at the worst
    point (`x`, `t`, `s`). Since the sides meet at the edge of the range, the margin of a class that holds
    is taken between the law's 5% and 95% points.

    A discrete law, or a list of survival probabilities, is checked for discrete NBUC(2) alone.
    """
    if (discrete := discrete_or_none(law)) is not None:
        name, rows = discrete.name, [check_discrete(discrete)]
    else:
        life = Life(as_law(law))
        times = _grid(life)
        with np.errstate(all="ignore"):
            name, rows = life.law.name, [{"class": each.name} | _check(life, each, times) for each in CLASSES]
    return make_table("classes", [{"law": name} | row for row in rows], {"law": name})


def _grid(life: Life) -> Floats:
    """Times spread evenly in probability, in log hazard, in time and in log time, and around every kink."""
    profile = life.profile
    deepest = -life.log_survival(np.array([life.reach]))[0]
    levels = np.r_[np.geomspace(1e-8, deepest, 70), -np.log(np.linspace(0.99, 0.01, 50)), _CENTRE]
    quantiles = profile.time_at(levels)
    early, late = quantiles[-2:]
    smallest = max(min(quantiles[0], 1e-4 * (late - early)), quantiles[0] * 1e-12)
    # The fit has its narrowest panels where the law is roughest.
    edges = profile.fit.edges
    kinks = edges[np.unique(np.round(100 * np.log(edges)), return_index=True)[1]]
    spread = np.r_[np.geomspace(smallest, life.reach, 70), np.linspace(0.0, late, 60)]
    times = np.r_[quantiles, spread, kinks[:: 1 + kinks.size // 250]]
    # Next to the smallest floats, integrals from 0 lose their digits.
    return np.union1d(times[(times > 1e-280) & (times <= life.reach)], 0.0)


def _check(life: Life, ageing: AgeingClass, times: Floats) -> dict[str, Any]:
    if reason := _why_undefined(life, ageing):
        return {"verdict": "undefined", "note": reason}
    t, second = times, times if ageing.second else np.zeros(1)
    if ageing.second == "s":
        second = 1.0 / np.r_[times[1 :: 1 + times.size // 24], 100 * life.reach]
    low, high = _evaluate(life, ageing, second, t)
    verdict = verdict_of(bool((low > 0.0).any()), bool((high < 0.0).any()))
    row: dict[str, Any] = {"verdict": verdict, "checked_up_to": life.reach}
    if verdict == "boundary":
        return row | {"margin": 0.0}
    limit, _ = life.limiting_hazard
    if (verdict, limit) in (("holds", 0.0), ("dual", math.inf)):
        seen, where = ("holds", "0") if verdict == "holds" else ("its dual holds", "infinity")
        row["verdict"] = "neither"
        row["note"] = f"{seen} on this range, but not further out: the hazard rate tends to {where}"
        if verdict == "holds":
            return row
    if verdict == "holds":
        t = np.minimum(life.profile.time_at(np.geomspace(_CENTRE[0], _CENTRE[1], 60)), life.reach)
        second = t if ageing.second == "x" else 1.0 / t[[0, 20, 40, -1]] if ageing.second else second
        gaps = np.maximum(_evaluate(life, ageing, second, t)[0], 0.0)
        i, j = _lowest(gaps)
        gap = gaps[i, j]
    else:
        for _ in range(3):
            i, j = _lowest(high)
            t, second = _closer(t, i), _closer(second, j)
            low, high = _evaluate(life, ageing, second, t)
        i, j = _lowest(high)
        gap = (low[i, j] + high[i, j]) / 2 if low[i, j] > -np.inf else high[i, j]
    if ageing.second:
        row[ageing.second] = min(second[j], life.reach - t[i]) if ageing.second == "x" else second[j]
    return row | {"margin": margin_of(gap), "t": t[i]}


def _evaluate(life: Life, ageing: AgeingClass, second: Floats, t: Floats) -> Bounds:
    """Bounds with a row for each t and a column for each x or s."""
    t = t[:, None]
    low, high = ageing.bounds(life, second if ageing.second == "s" else np.minimum(second, life.reach - t), t)
    return np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)


def _lowest(gaps: Floats) -> tuple[int, int]:
    """The earliest of the points that tie for lowest."""
    ties = gaps <= gaps.min() + 1e-7 * min(abs(gaps.min()), 1.0)
    return divmod(int(ties.argmax()), gaps.shape[1])


def _closer(points: Floats, best: int) -> Floats:
    """A finer grid around one point, which it keeps."""
    near = points[max(best - 1, 0) : best + 2]
    return np.union1d(np.linspace(near[0], near[-1], 12), points[best])


def _why_undefined(life: Life, ageing: AgeingClass) -> str | None:
    if ageing.needs_limit:
        limit, _ = life.limiting_hazard
        if limit is None:
            return "no limit of the hazard rate could be found"
        if not 0.0 < limit < math.inf:
            return f"the hazard rate tends to {'infinity' if limit else '0'}"
    if ageing.moment and not life.has_moment(ageing.moment):
        return f"the {'variance' if life.has_moment(1) else 'mean'} is infinite, or too large to compute"
    return None
