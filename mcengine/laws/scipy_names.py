"""Converting between SciPy's distribution objects and names such as `scipy.lognorm:s=0.5`."""

import difflib
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from mcengine._util.specs import Parameter, bind, written
from mcengine.errors import InputError
from mcengine.laws.base import Law
from mcengine.laws.scipy_interfaces import Frozen, RandomVariable

PREFIX = "scipy."


def is_scipy(item: object) -> bool:
    """Return whether `item` or one of its base classes comes from scipy.stats, without importing that."""
    lineage = (item if isinstance(item, type) else type(item)).__mro__
    return any(kind.__module__.startswith("scipy.stats") for kind in lineage)


def is_discrete(item: object) -> bool:
    """Return whether `item` is a discrete SciPy distribution, of either interface."""
    names = {kind.__name__ for kind in type(getattr(item, "dist", item)).__mro__}
    return is_scipy(item) and bool(names & {"rv_discrete", "DiscreteDistribution"})


def from_scipy(item: Any) -> Law:
    """Return the law of a continuous SciPy distribution, of either interface."""
    from scipy import stats

    if isinstance(item, type):
        raise InputError(f"{item.__name__} is a class, not a law. Call it with its parameters first.")
    if isinstance(getattr(item, "dist", item), stats.rv_continuous):
        item = as_frozen(item)
        label, user_defined = name_of_frozen(item)
        return Frozen(item, label, user_defined=user_defined)
    if all(hasattr(item, method) for method in ("support", "ccdf", "icdf", "logpdf", "sample")):
        return RandomVariable(item)
    raise InputError(
        f"SciPy's {type(item).__name__} is not the law of one lifetime. "
        "Give a continuous distribution, as in scipy.stats.lognorm(0.5)."
    )


def as_frozen(item: Any) -> Any:
    """Freeze a distribution of the older interface that has no shape parameters.

    One that lacks values for its shapes is refused, and anything else is returned unchanged.
    """
    if hasattr(item, "dist") or not hasattr(item, "freeze"):
        return item
    if item.shapes:
        raise InputError(f"{PREFIX}{item.name} needs values for {item.shapes}. Call it with them first.")
    return item()


def frozen_from_name(name: str, arguments: Sequence[str]) -> Any:
    """Return the frozen distribution that is written `scipy.name:arguments`."""
    from scipy import stats

    known = {
        PREFIX + key: value
        for key, value in vars(stats).items()
        if isinstance(value, stats.rv_continuous | stats.rv_discrete)
    }
    if name not in known:
        # SciPy has too many laws to list them all, as the errors for other unknown names do.
        nearest = difflib.get_close_matches(name, known, n=1, cutoff=0.5)
        hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
        raise InputError(f"Unknown SciPy law {name!r}.{hint} The names are those of scipy.stats.")
    defaults = _defaults(known[name])
    shapes = [key for key, default in defaults.items() if default is None]
    if any("=" not in argument for argument in arguments[len(shapes) :]):
        example = ",".join(f"{key}=2" for key in defaults)
        raise InputError(f"{name} has too many unnamed values. Name them, as in {name}:{example}.")
    parameters = [Parameter(key.lower(), default, -np.inf, np.inf) for key, default in defaults.items()]
    values = bind(name, parameters, arguments)
    return known[name](**{key: values[key.lower()] for key in defaults})


def name_of_frozen(distribution: Any) -> tuple[str, bool]:
    """Return the name of a frozen distribution, and whether the user defined the distribution.

    The name of a user-defined distribution is only a label, and cannot be parsed back.
    """
    from scipy import stats

    kind, defaults = distribution.dist, _defaults(distribution.dist)
    built_in: Any = getattr(stats, kind.name, None)
    user_defined = type(built_in) is not type(kind) or (built_in.a, built_in.b) != (kind.a, kind.b)
    unnamed = user_defined and kind.name == "Distribution"
    label = PREFIX + re.sub(r"\W+", "_", type(kind).__name__ if unnamed else kind.name).lower()
    arguments = dict(zip(defaults, distribution.args, strict=False)) | distribution.kwds
    parts = []
    for key, default in defaults.items():
        value = arguments.get(key, default)
        if np.ndim(value):
            raise InputError(f"{label} has an array for {key}. Give a list of laws, one for each value.")
        limit = np.inf if default is None else 1e100
        value = Parameter(key, None, -limit, limit).read(value, label)
        if value != default:
            parts.append(f"{key.lower()}={written(value)}")
    if parts:
        label += ":" + ",".join(parts)
    return label, user_defined


def _defaults(kind: Any) -> dict[str, float | None]:
    """Return a SciPy distribution's parameters in order, with their defaults. Shapes have None."""
    shapes = dict.fromkeys((kind.shapes or "").replace(",", " ").split())
    return shapes | {"loc": 0.0} | ({} if is_discrete(kind) else {"scale": 1.0})
