"""Checking which ageing classes a law belongs to, numerically and on a stated range."""

import math
from typing import Any, NamedTuple, cast

import numpy as np
import pyarrow as pa

from mcengine._util.table_kinds import make_table
from mcengine._util.types import Floats
from mcengine.laws.ageing.discrete_class import check_discrete
from mcengine.laws.ageing.inequalities import CLASSES, AgeingClass, Bounds
from mcengine.laws.ageing.life import LifeFunctions
from mcengine.laws.ageing.margins import margin_of, verdict_of
from mcengine.laws.base import LawLike
from mcengine.laws.discrete import DiscreteLike
from mcengine.laws.parse import as_law, discrete_or_none

# The cumulative hazards at the 5% and 95% quantiles.
_CENTRE = -np.log([0.95, 0.05])


class _WorstPoint(NamedTuple):
    """The point that a row reports: the age t, the value of x or s, and the log ratio of the two sides."""

    t: float
    second: float
    log_ratio: float


def classify(law: LawLike | DiscreteLike) -> pa.Table:
    """Check a distribution against the defining inequality of each ageing class.

    The classes are IFR, IFRA, DMRL, NBU, NBU(2), NBUL, NBUE, NBUC, NBUC(2), NBUCA, UBA, UBAC and UBACT. Each
    inequality is evaluated on a grid, with bounds on the numerical error. This is a numerical check, not a
    proof.

    Parameters
    ----------
    law : str, Law, SciPy distribution or sequence of float
        The distribution, in any form that `mcengine.law` takes. A discrete law, or a list of survival
        probabilities P(N > 0), P(N > 1), …, is checked for discrete NBUC(2) alone. A list is never read as
        a sample: this function classifies a known distribution, and does not test data.

    Returns
    -------
    pyarrow.Table
        A row for each class, with these columns.

        - `law` and `class` name the row.
        - `verdict` is "holds", "dual" (the reverse inequality holds), "boundary" (both hold, as for the
          exponential law), "neither" or "undefined".
        - `margin` is the difference of the two sides divided by the larger side, at the worst point. It is
          negative where the inequality fails. The sides meet at the edge of the range, so the margin of a
          class that holds is taken between the law's 5% and 95% quantiles.
        - `x`, `t` and `s` locate the worst point: the further time, the age, and the argument of the
          Laplace transform.
        - `checked_up_to` is the largest x + t that was checked.
        - `note` says why a class is undefined, or why it fails beyond that range.

    Raises
    ------
    InputError
        If `law` is not a valid distribution.

    References
    ----------
    Barlow, R. E. and Proschan, F. (1975). Statistical Theory of Reliability and Life Testing: Probability
    Models. Holt, Rinehart and Winston.

    Examples
    --------
    >>> import mcengine as mc
    >>> rows = mc.classify("weibull:2").to_pylist()
    >>> [(row["class"], row["verdict"]) for row in rows[:3]]
    [('IFR', 'holds'), ('IFRA', 'holds'), ('DMRL', 'holds')]
    """
    if (discrete := discrete_or_none(law)) is not None:
        name, rows = discrete.name, [check_discrete(discrete)]
    else:
        life = LifeFunctions(as_law(cast(LawLike, law)))
        times = _grid(life)
        with np.errstate(all="ignore"):
            rows = [{"class": each.name} | _check(life, each, times) for each in CLASSES]
        name = life.law.name
    return make_table("classes", [{"law": name} | row for row in rows], {"law": name})


def _grid(life: LifeFunctions) -> Floats:
    """Return the times to check: evenly spaced in probability, log cumulative hazard, time and log time.

    More points are added around every kink of the survival function.
    """
    profile = life.profile
    deepest = -life.log_survival(np.array([life.upper_limit]))[0]
    levels = np.r_[np.geomspace(1e-8, deepest, 70), -np.log(np.linspace(0.99, 0.01, 50)), _CENTRE]
    quantiles = profile.time_at(levels)
    early, late = quantiles[-2:]
    smallest = max(min(quantiles[0], 1e-4 * (late - early)), quantiles[0] * 1e-12)
    # The fit has its narrowest panels where the law is roughest.
    edges = profile.fit.edges
    kinks = edges[np.unique(np.round(100 * np.log(edges)), return_index=True)[1]]
    spread = np.r_[np.geomspace(smallest, life.upper_limit, 70), np.linspace(0.0, late, 60)]
    times = np.r_[quantiles, spread, kinks[:: 1 + kinks.size // 250]]
    # Near the smallest floats, integrals from 0 lose their accuracy.
    return np.union1d(times[(times > 1e-280) & (times <= life.upper_limit)], 0.0)


def _check(life: LifeFunctions, ageing: AgeingClass, times: Floats) -> dict[str, Any]:
    """Return the row of the table for one class, without the names of the law and the class."""
    if reason := _why_undefined(life, ageing):
        return {"verdict": "undefined", "note": reason}
    second = _second_grid(life, ageing, times)
    low, high = _evaluate(life, ageing, second, times)
    verdict = verdict_of(bool((low > 0.0).any()), bool((high < 0.0).any()))
    row: dict[str, Any] = {"verdict": verdict, "checked_up_to": life.upper_limit}
    if verdict == "boundary":
        return row | {"margin": 0.0}

    # The limit of the hazard rate can rule out a class, or its dual, beyond the range that was checked.
    limit, _ = life.limiting_hazard
    if verdict == "holds" and limit == 0.0:
        note = "holds on this range, but not further out: the hazard rate tends to 0"
        return row | {"verdict": "neither", "note": note}
    if verdict == "dual" and limit == math.inf:
        note = "its dual holds on this range, but not further out: the hazard rate tends to infinity"
        row |= {"verdict": "neither", "note": note}

    if verdict == "holds":
        worst = _tightest_central_point(life, ageing)
    else:
        worst = _largest_violation(life, ageing, second, times, high)
    if ageing.second == "x":
        row["x"] = min(worst.second, life.upper_limit - worst.t)
    elif ageing.second == "s":
        row["s"] = worst.second
    return row | {"margin": margin_of(worst.log_ratio), "t": worst.t}


def _second_grid(life: LifeFunctions, ageing: AgeingClass, times: Floats) -> Floats:
    """Return the values of the inequality's second variable, x or s. It is 0 if there is none."""
    if ageing.second == "x":
        return times
    if ageing.second == "s":
        return 1.0 / np.r_[times[1 :: 1 + times.size // 24], 100 * life.upper_limit]
    return np.zeros(1)


def _tightest_central_point(life: LifeFunctions, ageing: AgeingClass) -> _WorstPoint:
    """Find where an inequality that holds is closest to equality, between the 5% and 95% quantiles."""
    t = np.minimum(life.profile.time_at(np.geomspace(_CENTRE[0], _CENTRE[1], 60)), life.upper_limit)
    if ageing.second == "x":
        second = t
    elif ageing.second == "s":
        second = 1.0 / t[[0, 20, 40, -1]]
    else:
        second = np.zeros(1)
    gaps = np.maximum(_evaluate(life, ageing, second, t)[0], 0.0)
    i, j = _lowest(gaps)
    return _WorstPoint(t[i], second[j], gaps[i, j])


def _largest_violation(
    life: LifeFunctions, ageing: AgeingClass, second: Floats, t: Floats, high: Floats
) -> _WorstPoint:
    """Find where an inequality fails most, by refining the grid around the lowest of the bounds `high`."""
    for _ in range(3):
        i, j = _lowest(high)
        t, second = _refine(t, i), _refine(second, j)
        low, high = _evaluate(life, ageing, second, t)
    i, j = _lowest(high)
    gap = (low[i, j] + high[i, j]) / 2 if low[i, j] > -np.inf else high[i, j]
    return _WorstPoint(t[i], second[j], gap)


def _evaluate(life: LifeFunctions, ageing: AgeingClass, second: Floats, t: Floats) -> Bounds:
    """Bound the log ratio of the two sides, with a row for each t and a column for each x or s."""
    t = t[:, None]
    if ageing.second != "s":
        second = np.minimum(second, life.upper_limit - t)
    low, high = ageing.bounds(life, second, t)
    return np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)


def _lowest(gaps: Floats) -> tuple[int, int]:
    """Return the row and column of the lowest value. Of values that nearly tie, the first is taken."""
    ties = gaps <= gaps.min() + 1e-7 * min(abs(gaps.min()), 1.0)
    return divmod(int(ties.argmax()), gaps.shape[1])


def _refine(points: Floats, best: int) -> Floats:
    """Return a finer grid between the neighbours of `points[best]`, which includes that point."""
    near = points[max(best - 1, 0) : best + 2]
    return np.union1d(np.linspace(near[0], near[-1], 12), points[best])


def _why_undefined(life: LifeFunctions, ageing: AgeingClass) -> str | None:
    """Return the reason why the class is not defined for this law, or None if it is defined."""
    if ageing.needs_limit:
        limit, _ = life.limiting_hazard
        if limit is None:
            return "no limit of the hazard rate could be found"
        if not 0.0 < limit < math.inf:
            return f"the hazard rate tends to {'infinity' if limit else '0'}"
    if ageing.moment and not life.has_moment(ageing.moment):
        return f"the {'variance' if life.has_moment(1) else 'mean'} is infinite, or too large to compute"
    return None
