"""Telling apart different laws that have the same name, as a user's subclassed or renamed laws can."""

import contextlib
import hashlib
import weakref

import numpy as np

from mcengine.laws.base import Law

_DRAWS = 256
_digests: "weakref.WeakKeyDictionary[Law, str]" = weakref.WeakKeyDictionary()


def is_same_law(one: Law, other: Law) -> bool:
    """Return whether two laws have the same name, the same seeded draws and the same survival function."""
    return one is other or (one.name == other.name and behaviour_digest(one) == behaviour_digest(other))


def behaviour_digest(law: Law) -> str:
    """Return a digest of some seeded draws, and of the survival function at those and at fixed times."""
    if law not in _digests:
        values = [np.geomspace(1e-3, 1e3, 25)]
        # A law that fails here is reported by the run that needs it.
        with contextlib.suppress(Exception), np.errstate(all="ignore"):
            values.append(law.sample(_DRAWS, np.random.default_rng(0)))
            values.append(law.log_survival(np.concatenate([values[0], values[1][:16]])))
        _digests[law] = hashlib.sha256(np.concatenate(values).tobytes()).hexdigest()
    return _digests[law]
