"""The identity of a statistic whose class a user wrote, or whose attributes a user changed.

The name of such a statistic does not determine its values, so it is identified by a hash of its code and
attributes.
"""

import contextlib
import functools
from typing import Any

import numpy as np

from mcengine.statistics.custom.contents import definition_of
from mcengine.statistics.custom.fingerprint import fingerprint
from mcengine.sums import probes
from mcengine.sums.batch import Batch
from mcengine.sums.statistic import Statistic

_BY_CONTENT = "content("


def is_users_class(kind: type) -> bool:
    """Whether a class comes from outside mcengine: from a script, a notebook or another package."""
    return kind.__module__.partition(".")[0] not in ("mcengine", "builtins", "abc")


def identity_of(statistic: Statistic) -> str:
    """The string that distinguishes a statistic from all others, in checkpoints and within a request.

    Usually that is `statistic.identity`. A user's subclass inherits an `identity` that ignores what the
    subclass changes, so a hash of its content is appended. The same holds if it is wrapped in a derived
    statistic.
    """
    identity = statistic.identity
    part: Any = statistic
    while isinstance(part, Statistic) and _BY_CONTENT not in identity:
        if is_users_class(type(part)):
            return f"{identity}|{content_of(part)}"
        part = getattr(part, "inner", None)
    return identity


def content_of(statistic: Statistic) -> str:
    """A hash of the statistic's classes, its attributes and its values on a few fixed samples.

    The hash is not cached, since any of these can change between runs.
    """
    values = None
    # The values show a change in what the digest cannot reach, such as a file that the statistic reads.
    with contextlib.suppress(Exception), np.errstate(all="ignore"):
        samples = Batch.of(probes.exponential(4, max(30, statistic.smallest_n)))
        values = statistic.compute(samples)[: samples.count].tolist()
    classes = [definition_of(kind) if is_users_class(kind) else kind for kind in type(statistic).__mro__]
    return f"{_BY_CONTENT}{statistic.tail},{fingerprint(classes, settings_of(statistic), values)})"


def settings_of(statistic: Statistic) -> dict[str, Any]:
    """The statistic's instance attributes, without its cached results and timings."""
    state: Any = object.__getstate__(statistic) or {}
    if isinstance(state, tuple):  # The class has __slots__.
        state = (state[0] or {}) | state[1]
    return {
        name: value
        for name, value in sorted(state.items())
        if name not in ("_memory", "_costs")
        and not isinstance(getattr(type(statistic), name, None), functools.cached_property)
    }
