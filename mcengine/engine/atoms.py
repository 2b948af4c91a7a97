"""Recognising the atoms of a discrete statistic, which rounding errors split into several values.

For example 21/30 - 2/30 and 20/30 - 1/30 differ in their last bit. A fixed tolerance cannot tell this from a
continuous statistic with a small spread, so a run of values counts as one atom only if it is both as narrow
as a rounding error and far narrower than its distance from the other values.
"""

import numpy as np

from mcengine._util.types import Flags, Floats, Integers

# The widest that an atom can be, as a proportion of its distance from the next value.
_WIDTH_OVER_GAP = 1e-3
# The rounding error in double and in single precision: relative to the value, and to the gap next to it.
_DOUBLE, _SINGLE = (1e-12, 1e-9), (1e-6, 1e-4)
# A long array is sorted only if this many of its first values contain a repeat.
_FIRST_LOOK = 10_000


def atom_starts(values: Floats) -> Integers:
    """The index of the smallest member of each atom, among distinct `values` in increasing order."""
    if are_well_apart(values):
        return np.arange(len(values))
    finite = np.flatnonzero(np.isfinite(values))
    starts = np.ones(len(values), bool)
    if len(finite) > 1:
        starts[finite[1:]] = ~_continues_an_atom(values[finite])
    return np.flatnonzero(starts)


def are_well_apart(values: Floats) -> bool:
    """A quick sufficient test that distinct increasing `values` hold no split atom, as is usual."""
    if len(values) and values[0] == -np.inf:
        values = values[1:]
    if len(values) < 2:
        return True
    first, last = float(values[0]), float(values[-1])
    largest = max(abs(first), abs(last))
    if not largest < 1e38 or float(np.float32(first)) == first:  # It may be in single precision.
        return False
    gaps = values[1:] - values[:-1]
    return bool(gaps.min() > max(_DOUBLE[0] * largest, _DOUBLE[1] * min(float(gaps.max()), 1.0)))


@np.errstate(over="ignore")
def _continues_an_atom(values: Floats) -> Flags:
    """For each value but the first, whether it belongs to the same atom as the one before."""
    is_single = (values.astype(np.float32) == values).all() and (values != np.rint(values)).any()
    of_value, of_gap = _SINGLE if is_single else _DOUBLE
    gaps = np.diff(values)
    if values[-1] - values[0] <= of_value / 100 * abs(values[0]):
        return np.ones(len(gaps), bool)  # A constant statistic has no other values to compare with.
    by_value = _in_isolated_runs(values, gaps <= of_value * abs(values[1:]), _WIDTH_OVER_GAP)
    # An atom at 0, or one left by a subtraction, has an error that is large relative to its value.
    by_gap = _in_isolated_runs(values, gaps <= of_gap * min(gaps.max(), 1.0), of_gap)
    return by_value | by_gap


def _in_isolated_runs(values: Floats, is_close: Flags, widest: float) -> Flags:
    """`is_close`, kept for the runs whose width is at most `widest` times the gaps on both sides."""
    if is_close.all() or not is_close.any():
        return np.zeros(len(is_close), bool)
    breaks = np.flatnonzero(~is_close)
    widths = values[np.r_[breaks, -1]] - values[np.r_[0, breaks + 1]]
    between = np.r_[np.inf, values[breaks + 1] - values[breaks], np.inf]
    is_isolated = widths <= widest * np.minimum(between[:-1], between[1:])
    return np.asarray(is_close & is_isolated[np.cumsum(~is_close)])


def with_atoms_joined(values: Floats, observed: float | None = None) -> Floats:
    """`values` with all the members of each atom replaced by one number.

    That number is `observed` for the atom that holds it, and otherwise the smallest member.
    """
    first = values[:_FIRST_LOOK]
    if len(values) > _FIRST_LOOK and len(np.unique(first)) == len(first):
        return values  # With no repeats here, no atom is heavy enough to matter, and a long sort is spared.
    pool = values if observed is None else np.append(values, observed)
    if are_well_apart(np.sort(pool[pool > -np.inf])):
        return values.copy()  # The usual case, found sooner. Callers go on to change their result.
    distinct, places = np.unique(pool, return_inverse=True)
    starts = atom_starts(distinct)
    joined = np.repeat(distinct[starts], np.diff(starts, append=len(distinct)))[places]
    return joined if observed is None else np.where(joined[:-1] == joined[-1], observed, joined[:-1])


def slack_below(value: float, atoms: Floats) -> float:
    """How far below `value`, which is one of the `atoms`, another member of the same atom may lie."""
    below = atoms[(atoms < value) & np.isfinite(atoms)]
    return _WIDTH_OVER_GAP * float(value - below.max()) if len(below) and value < np.inf else 0.0
