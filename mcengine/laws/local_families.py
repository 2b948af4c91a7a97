"""Families of alternatives near the exponential law. An efficiency depends on one only through its score."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from mcengine._util.specs import as_list, split_spec, unknown, written
from mcengine._util.types import Floats
from mcengine.errors import InputError
from mcengine.laws import emnw
from mcengine.laws.families import FAMILIES, Family
from mcengine.laws.notation import split_laws

# The derivative of a family's log density in its parameter, at the exponential.
Score = Callable[[Floats], Floats]


@dataclass(frozen=True)
class LocalFamily:
    """A family by its name and score.

    `information` is the efficient Fisher information for θ when the scale is unknown: the null variance of
    the score, less its regression on x.
    """

    family: str
    score: Score
    information: float


@dataclass(frozen=True)
class _EmnwScore:
    beta: float

    def __call__(self, x: Floats) -> Floats:
        return 1.0 - self.beta * np.exp((1.0 - self.beta) * x)


_INFORMATION = {"lfr": 1.0, "makeham": 1 / 12, "weibull": math.pi**2 / 6, "gamma": math.pi**2 / 6 - 1}
DEFAULT_FAMILIES = {name: LocalFamily(name, law.score, _INFORMATION[name]) for name, law in FAMILIES.items()}


def _emnw_family(beta: float) -> LocalFamily:
    information = (beta - 1) ** 4 / (beta**2 * (2 * beta - 1))
    return LocalFamily(f"{emnw.NAME}:{written(beta)}", _EmnwScore(beta), information)


def as_families(against: str | Iterable[str] | None) -> list[LocalFamily]:
    """Return the families with these names, without repeats, or the usual four if no name is given."""
    items = [] if against is None else as_list(against)
    texts = [text for item in items or FAMILIES for text in split_laws(str(item).lower())]
    return list(dict.fromkeys(family for text in texts for family in _families_in(text)))


def _families_in(text: str) -> list[LocalFamily]:
    """Return the families that one name stands for. `emnw:2,3` is two."""
    name, arguments = split_spec(text)
    if name == emnw.NAME and "theta" not in text:
        return [_emnw_family(law.beta) for law in emnw.emnw_laws(arguments)]
    if name not in (*FAMILIES, emnw.NAME):
        raise unknown("family", text, [*FAMILIES, f"{emnw.NAME}:3"])
    if arguments:
        raise InputError(
            "An efficiency is a limit as the alternative approaches the exponential law, so it takes no "
            f"value of θ. Name the family alone, not {text!r}."
        )
    return [DEFAULT_FAMILIES[name]]


def is_family_name(text: object) -> bool:
    """Return whether `text` names only families, as "weibull" and "emnw:3" do and "weibull:2" does not."""
    try:
        return isinstance(text, str) and bool(as_families(text))
    except InputError:
        return False


def family_of(law: object) -> str | None:
    """Return the name of the family through the exponential that holds this law, or None if none does."""
    if isinstance(law, emnw.Emnw):
        return _emnw_family(law.beta).family
    return law.family if isinstance(law, Family) else None
