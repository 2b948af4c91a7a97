"""Noticing an unused column whose groups differ so much that the verdict changes within them.

Pooling groups with different failure rates makes the rate seem to fall, since the weak units fail first.
"""

import math
import shlex
from collections.abc import Mapping
from dataclasses import replace
from statistics import NormalDist
from typing import Any

import numpy as np

from mcengine._util.types import Integers
from mcengine.inference.records import Labels, Records
from mcengine.inference.result_fields import EARLY_FAILURES, NO_EVIDENCE, WEAR_OUT, WearOutFields
from mcengine.inference.trend import trend_score
from mcengine.sums.field_inputs import checked_labels

# The groups must differ at this level, shared between the columns, and must move the score by this much.
_LEVEL, _LEAST_SHIFT = 0.001, 1.0
# Only the columns whose groups differ the most are tested within their groups.
_MOST_TESTED = 3


def about_unused_groups(records: Records, columns: Mapping[str, Any], pooled: WearOutFields) -> str:
    """A warning if the `pooled` verdict would change within the groups of one of the `columns`, or ""."""
    if records.group or records.system or pooled.doubt or not columns:
        return ""
    labels = {name: Labels(*checked_labels(each, name, len(each), None)) for name, each in columns.items()}
    differences = {name: _difference_in_rates(records, each.codes) for name, each in labels.items()}
    least = -NormalDist().inv_cdf(_LEVEL / len(columns))
    differing = [
        name
        for name in sorted(labels, key=lambda name: -differences[name])
        if differences[name] > least and not _restates_outcome(records, labels[name].codes)
    ]
    for name in differing[:_MOST_TESTED]:
        score = trend_score(replace(records, group=labels[name]).observed())
        within = _verdict_from(score, pooled.alpha)
        is_changed = within not in (pooled.verdict, _verdict_from(pooled.statistic, pooled.alpha))
        if is_changed and abs(score - pooled.statistic) >= _LEAST_SHIFT:
            finding = "there seems to be no trend" if within == NO_EVIDENCE else f"the data point to {within}"
            return (
                f"The groups in the unused column {name!r} fail at very different rates, and within them "
                f"{finding} (z = {score:.1f}, against {pooled.statistic:.1f} when they are pooled). If the "
                f"column was fixed before the units were watched, add --group {shlex.quote(name)}."
            )
    return ""


def _verdict_from(score: float, alpha: float) -> str:
    if not abs(score) >= -NormalDist().inv_cdf(alpha):
        return NO_EVIDENCE
    return WEAR_OUT if score > 0.0 else EARLY_FAILURES


def _difference_in_rates(records: Records, group: Integers) -> float:
    """The likelihood-ratio test that the groups have one constant rate, as a standard normal deviate."""
    event = records.event
    middle = (records.lower + np.where(event, records.upper, records.lower)) / 2
    times = middle if records.entry is None else middle - records.entry
    failures = np.bincount(group, event)
    expected = np.bincount(group, times / times.sum()) * failures.sum()
    used = (failures > 0.0) & (expected > 0.0)
    statistic = max(2 * float((failures[used] * np.log(failures[used] / expected[used])).sum()), 0.0)
    freedom = max(len(failures) - 1, 1)
    # The cube root of a chi-square variate is nearly normal (Wilson and Hilferty, 1931).
    return float(((statistic / freedom) ** (1 / 3) - 1 + 2 / (9 * freedom)) / math.sqrt(2 / (9 * freedom)))


def _restates_outcome(records: Records, group: Integers) -> bool:
    """Whether the groups seem to have been formed from the status or from the times themselves."""
    event, count = records.event, int(group.max()) + 1
    failures, sizes = np.bincount(group, event), np.bincount(group)
    is_pure = (failures == 0) | (failures >= 0.95 * sizes)
    if not event.all() and sizes[is_pure].sum() > 0.9 * len(group):
        return True
    # Bands of the times do not overlap, and unlike stress levels they leave no gap between them.
    low, high = np.full(count, np.inf), np.zeros(count)
    np.minimum.at(low, group, records.lower)
    np.maximum.at(high, group, records.lower)
    order = np.argsort(low)
    gaps, spacings = low[order][1:] - high[order][:-1], ((high - low) / np.maximum(sizes - 1, 1))[order]
    usual = np.maximum(
        np.maximum(spacings[1:], spacings[:-1]), np.diff(np.unique(records.lower)).min(initial=np.inf)
    )
    return bool((gaps >= 0.0).all() and np.median(gaps / usual) < 3.0)
