"""Telling apart laws that share a name, as those that a user subclasses or renames in Python can."""

import contextlib
import hashlib
import weakref

import numpy as np

from mcengine.laws.base import Law

_DRAWS = 256
_known: "weakref.WeakKeyDictionary[Law, str]" = weakref.WeakKeyDictionary()


def is_same_law(one: Law, other: Law) -> bool:
    """Whether they have one name, and behave alike."""
    return one is other or (one.name == other.name and behaviour_of(one) == behaviour_of(other))


def behaviour_of(law: Law) -> str:
    """A digest of some seeded draws, and of the survival function at those and at fixed times."""
    if law not in _known:
        found = [np.geomspace(1e-3, 1e3, 25)]
        # A law that fails here is reported by the run that needs it.
        with contextlib.suppress(Exception), np.errstate(all="ignore"):
            found.append(law.sample(_DRAWS, np.random.default_rng(0)))
            found.append(law.log_survival(np.concatenate([found[0], found[1][:16]])))
        _known[law] = hashlib.sha256(np.concatenate(found).tobytes()).hexdigest()
    return _known[law]
