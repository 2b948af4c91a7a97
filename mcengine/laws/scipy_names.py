"""Between SciPy's objects and the spelling `scipy.lognorm:s=0.5`."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from mcengine._util.specs import Parameter, bind, unknown, written
from mcengine.errors import InputError
from mcengine.laws.base import Law
from mcengine.laws.scipy_interfaces import Frozen, RandomVariable

PREFIX = "scipy."


def is_scipy(item: Any) -> bool:
    """Whether `item` is, or descends from, something of scipy.stats, which this does not import."""
    lineage = (item if isinstance(item, type) else type(item)).__mro__
    return any(kind.__module__.startswith("scipy.stats") for kind in lineage)


def is_discrete(item: Any) -> bool:
    names = {kind.__name__ for kind in type(getattr(item, "dist", item)).__mro__}
    return is_scipy(item) and bool(names & {"rv_discrete", "DiscreteDistribution"})


def from_scipy(item: Any) -> Law:
    """The law of a continuous SciPy distribution, of either interface."""
    from scipy import stats

    if isinstance(item, type):
        raise InputError(f"{item.__name__} is a class, not a law. Call it with its parameters first.")
    if isinstance(getattr(item, "dist", item), stats.rv_continuous):
        item = frozen(item)
        label, own = spell(item)
        return Frozen(item, label, own=own)
    if all(hasattr(item, method) for method in ("support", "ccdf", "icdf", "logpdf", "sample")):
        return RandomVariable(item)
    raise InputError(
        f"SciPy's {type(item).__name__} is not the law of one lifetime. "
        "Give a continuous distribution, as in scipy.stats.lognorm(0.5)."
    )


def frozen(item: Any) -> Any:
    """A distribution of the older interface, frozen if it has no shapes to be given."""
    if hasattr(item, "dist") or not hasattr(item, "freeze"):
        return item
    if item.shapes:
        raise InputError(f"{PREFIX}{item.name} needs values for {item.shapes}. Call it with them first.")
    return item()


def look_up(name: str, arguments: Sequence[str]) -> Any:
    """The frozen distribution that `scipy.name:arguments` spells."""
    from scipy import stats

    known = {
        PREFIX + key: value
        for key, value in vars(stats).items()
        if isinstance(value, stats.rv_continuous | stats.rv_discrete)
    }
    if name not in known:
        nearest = str(unknown("SciPy law", name, known)).partition(" Known:")[0]
        raise InputError(f"{nearest} The names are those of scipy.stats.")
    defaults = _defaults(known[name])
    shapes = [key for key, default in defaults.items() if default is None]
    if any("=" not in argument for argument in arguments[len(shapes) :]):
        example = ",".join(f"{key}=2" for key in defaults)
        raise InputError(f"{name} has too many unnamed values. Name them, as in {name}:{example}.")
    parameters = [Parameter(key.lower(), default, -np.inf, np.inf) for key, default in defaults.items()]
    values = bind(name, parameters, arguments)
    return known[name](**{key: values[key.lower()] for key in defaults})


def spell(distribution: Any) -> tuple[str, bool]:
    """The spelling of a frozen distribution, and whether it is the user's own, which no text names."""
    from scipy import stats

    kind, defaults = distribution.dist, _defaults(distribution.dist)
    stock: Any = getattr(stats, kind.name, None)
    own = type(stock) is not type(kind) or (stock.a, stock.b) != (kind.a, kind.b)
    unnamed = own and kind.name == "Distribution"
    label = PREFIX + re.sub(r"\W+", "_", type(kind).__name__ if unnamed else kind.name).lower()
    given = dict(zip(defaults, distribution.args, strict=False)) | distribution.kwds
    parts = []
    for key, default in defaults.items():
        value = given.get(key, default)
        if np.ndim(value):
            raise InputError(f"{label} has an array for {key}. Give a list of laws, one for each value.")
        limit = np.inf if default is None else 1e100
        value = Parameter(key, None, -limit, limit).read(value, label)
        if value != default:
            parts.append(f"{key.lower()}={written(value)}")
    return label + (":" + ",".join(parts) if parts else ""), own


def _defaults(kind: Any) -> dict[str, float | None]:
    shapes = dict.fromkeys((kind.shapes or "").replace(",", " ").split())
    return shapes | {"loc": 0.0} | ({} if is_discrete(kind) else {"scale": 1.0})
