"""From what a user wrote to laws."""

from typing import Any

from mcengine._specs import as_list, bind, split_spec, unknown
from mcengine.errors import InputError
from mcengine.laws.base import Law
from mcengine.laws.families import EXPONENTIAL, FAMILIES
from mcengine.laws.scipy_names import PREFIX, from_scipy, is_discrete, is_scipy, look_up

LAW_HELP: list[tuple[str, str]] = [
    (EXPONENTIAL.name, "survival exp(−x)"),
    *((f"{name}:2", family.formula) for name, family in FAMILIES.items()),
    ("scipy.lognorm:s=0.5", "any continuous law of scipy.stats that starts at 0 or above"),
]


def as_laws(given: Any) -> list[Law]:
    """The laws in a name, a law, or a list of those, without repeats. `weibull:1.5,2` is two."""
    laws = {law.name: law for item in as_list(given) for law in _expand(item)}
    if not laws:
        raise InputError("No law was given. Name one, as in weibull:2.")
    return list(laws.values())


def as_law(given: Any) -> Law:
    laws = as_laws(given)
    if len(laws) > 1:
        raise InputError(f"One law is needed here, not {len(laws)}. Give one, as in {laws[0].name}.")
    return laws[0]


def _expand(item: Any) -> list[Law]:
    if isinstance(item, Law):
        return [item]
    if is_discrete(item):
        raise InputError("That law is discrete. A lifetime needs a continuous law.")
    if is_scipy(item):
        return [from_scipy(item)]
    if not isinstance(item, str):
        raise InputError(f"{item!r} is not a law. Give a name, as in weibull:2, or a SciPy distribution.")
    name, arguments = split_spec(item)
    if name.startswith(PREFIX):
        return _expand(look_up(name, arguments))
    if name == EXPONENTIAL.name:
        bind(name, (), arguments)
        return [EXPONENTIAL]
    if name not in FAMILIES:
        raise unknown("law", name, [EXPONENTIAL.name, *FAMILIES])
    family = FAMILIES[name]
    return [family(**bind(name, [family.parameter], each)) for each in [[a] for a in arguments] or [[]]]
