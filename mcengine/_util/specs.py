"""The notation `name:key=value,key=value` that statistics and laws share."""

import difflib
import itertools
import math
from collections.abc import Iterable, Sequence, Sized
from dataclasses import dataclass
from typing import Any

from mcengine._util import limits
from mcengine._util.types import TAILS, Tail
from mcengine.errors import InputError


@dataclass(frozen=True)
class Parameter:
    """A number between `low` and `high`, both allowed. Without a default it must be given."""

    name: str
    default: float | None
    low: float
    high: float
    whole: bool = False

    @property
    def allowed(self) -> str:
        kind = "whole number" if self.whole else "number"
        return f"a {kind} from {written(self.low)} to {written(self.high)}"

    def read(self, given: Any, owner: str) -> float:
        """The value that a user gave for this parameter of `owner`, checked against its range."""
        try:
            value = as_number(given)
        except (OverflowError, TypeError, ValueError):
            value = math.nan
        if not self.low <= value <= self.high or (self.whole and not value.is_integer()):
            raise InputError(f"{owner}: {self.name} must be {self.allowed}, not {given!r}.")
        return int(value) if self.whole else value


def as_number(given: Any) -> float:
    """A number, which may be typed as a fraction such as 1/3. Anything else raises as `float` would."""
    if not isinstance(given, str) or "/" not in given:
        return float(given)
    above, below = map(float, given.split("/"))
    if not (below and math.isfinite(above) and math.isfinite(below)):
        raise ValueError(f"{given!r} has no finite value")
    return above / below


def written(value: float) -> str:
    """The shortest text that reads back as `value`."""
    return repr(float(value) + 0.0).removesuffix(".0")


def unknown(kind: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest one."""
    names = list(known)
    likeness = {each: difflib.SequenceMatcher(None, each, name.lower()).ratio() for each in names}
    nearest = max(names, key=likeness.__getitem__, default="")
    hint = f" Did you mean {nearest!r}?" if likeness.get(nearest, 0.0) >= 0.5 else ""
    return InputError(f"Unknown {kind} {name!r}.{hint} Known: {', '.join(names)}.")


def split_spec(text: str) -> tuple[str, list[str]]:
    """The name and the comma-separated arguments, in lower case."""
    name, colon, arguments = text.lower().partition(":")
    return name.strip(), [part.strip() for part in arguments.split(",")] if colon else []


def bind(owner: str, parameters: Sequence[Parameter], arguments: Sequence[str]) -> dict[str, float]:
    """Match arguments, by position or as key=value, to parameters, and check their ranges."""
    names = [parameter.name for parameter in parameters]
    if len(arguments) > len(names):
        takes = f"only {' and '.join(names)}" if names else "no parameters"
        raise InputError(f"{owner} takes {takes}, but was given {','.join(arguments)!r}.")
    given: dict[str, str] = {}
    for position, argument in enumerate(arguments):
        key, equals, value = argument.rpartition("=")
        if not equals and any("=" in earlier for earlier in arguments[:position]):
            raise InputError(
                f"{owner}: {argument!r} follows a named value. Name it too; for several values of one "
                f"parameter, write {owner} once for each."
            )
        key = key.strip() if equals else names[position]
        if key not in names:
            raise unknown(f"parameter of {owner}", key, names)
        if key in given:
            raise InputError(f"{owner}: {key} is given twice. Give it once.")
        given[key] = value.strip()
    for parameter in parameters:
        if parameter.default is None and parameter.name not in given:
            raise InputError(f"{owner} needs a value for {parameter.name}, as in {owner}:2.")
    return {p.name: p.read(given.get(p.name, p.default), owner) for p in parameters}


def combinations(owner: str, arguments: Sequence[str], names: Sequence[str]) -> list[dict[str, str]]:
    """Every combination of the values listed in arguments such as `s=0.5,1,r=0`.

    A value without a key is one more value for the key before it. Before the first key, values go to `names`
    in turn, or all to the only name.
    """
    listed: dict[str, list[str]] = {}
    key = None
    for position, argument in enumerate(arguments):
        named, equals, value = (part.strip() for part in argument.rpartition("="))
        if equals and named in listed:
            raise InputError(f"{owner}: {named} is given twice. Give it once.")
        key = named if equals else key
        if key is None and len(names) != 1 and position >= len(names):
            takes = f"only {' and '.join(names)}" if names else "no parameters"
            several = f" For several values, name the parameter: {owner}:{names[0]}=1,2." if names else ""
            raise InputError(f"{owner} takes {takes}, but was given {','.join(arguments)!r}.{several}")
        listed.setdefault(names[min(position, len(names) - 1)] if key is None else key, []).append(value)
    check_listed(listed.values())
    return [dict(zip(listed, values, strict=True)) for values in itertools.product(*listed.values())]


def check_listed(lists: Iterable[Sized]) -> None:
    """Refuse lists of parameter values that have too many combinations."""
    if (count := math.prod(map(len, lists))) > limits.MAX_LISTED:
        raise InputError(
            f"These lists give {count:,} statistics, past the limit of {limits.MAX_LISTED:,}. "
            "List fewer values."
        )


def as_tail(given: Any) -> Tail:
    for tail in TAILS:
        if isinstance(given, str) and given.strip().lower() == tail:
            return tail
    raise InputError(
        f"tail must be 'upper' (it rejects when large), 'lower' (when small) or 'both', not {given!r}."
    )


def as_list(value: Any) -> list[Any]:
    """`value` as a list. A single value, or a string, becomes a list of one."""
    if isinstance(value, str) or not isinstance(value, Iterable) or getattr(value, "ndim", 1) == 0:
        return [value]
    return list(value)
