"""From what a user wrote to laws."""

from typing import Any

from mcengine._specs import as_list, bind, split_spec, unknown
from mcengine.errors import InputError
from mcengine.laws.base import Law
from mcengine.laws.families import EXPONENTIAL, FAMILIES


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
    name, arguments = split_spec(item)
    if name == EXPONENTIAL.name:
        bind(name, (), arguments)
        return [EXPONENTIAL]
    if name not in FAMILIES:
        raise unknown("law", name, [EXPONENTIAL.name, *FAMILIES])
    family = FAMILIES[name]
    return [family(**bind(name, [family.parameter], each)) for each in [[a] for a in arguments] or [[]]]
