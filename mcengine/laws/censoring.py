"""The four censoring schemes. Each is named by the expected share censored, and solved for each law."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from typing import Any

import numpy as np

from mcengine._util.specs import as_list, split_spec, unknown
from mcengine.errors import InputError
from mcengine.kernels.censored_draws import AT_END, AT_EXPONENTIAL, AT_UNIFORM, Censoring
from mcengine.laws.base import Law
from mcengine.laws.families import ByHazard

SCHEMES = {
    "exponential": "censoring times are exponential",
    "uniform": "censoring times are uniform on 0…c",
    "type1": "the test ends at a fixed time",
    "type2": "the test ends at a fixed number of deaths",
}
COMPLETE = "none"


@dataclass(frozen=True)
class Scheme:
    kind: str
    percent: Decimal

    @property
    def name(self) -> str:
        return f"{self.kind}:{self.percent.normalize():f}%"

    def most_deaths(self, n: int) -> int:
        return n - int(self.percent * n / 100 + Decimal("0.5")) if self.kind == "type2" else n

    def usual_deaths(self, n: int) -> float:
        """The number expected."""
        return self.most_deaths(n) if self.kind == "type2" else float(n * (100 - self.percent) / 100)

    @functools.lru_cache(maxsize=256)  # noqa: B019 (every size of a table asks again)
    def scale_for(self, law: Law) -> float:
        """The mean, upper end or fixed value of the censoring time that censors this share of `law`."""
        if self.kind == "type2":
            return math.inf
        # The share is E S(scale · C), for the standard censoring time C, on nodes that crowd both ends.
        logits = np.linspace(-24.0, 24.0, 48_001 if isinstance(law, ByHazard) else 4801)
        uniform = 1.0 / (1.0 + np.exp(-logits))
        times = {"exponential": np.log1p(np.exp(logits)), "uniform": uniform, "type1": np.ones(1)}[self.kind]
        weights = np.ones(1) if self.kind == "type1" else uniform * (1.0 - uniform)

        def excess(log_scale: float) -> float:
            share = np.average(law.survival(times * math.exp(log_scale)), weights=weights)
            return float(share) - float(self.percent) / 100

        log_scale = _falling_root(excess)
        if log_scale is None or abs(excess(log_scale)) > 1e-6:
            raise InputError(f"No {self.name} censoring exists for {law.name}. Choose another share.")
        return math.exp(log_scale)

    def censoring_for(self, law: Law, n: int) -> Censoring:
        kind = {"exponential": AT_EXPONENTIAL, "uniform": AT_UNIFORM}.get(self.kind, AT_END)
        return Censoring(kind, self.scale_for(law), self.most_deaths(n))


def _falling_root(function: Callable[[float], float]) -> float | None:
    from scipy.optimize import brentq

    for reach in (2.0, 8.0, 32.0, 128.0, 300.0):
        if function(-reach) > 0.0 > function(reach):
            return float(brentq(function, -reach, reach, xtol=1e-12))
    return None


def name_of(scheme: Scheme | None) -> str:
    return scheme.name if scheme else COMPLETE


def as_schemes(given: Any) -> list[Scheme | None]:
    """The schemes in a name or a list of names, None for complete data. `type1:10%,30%` is two."""
    return list(dict.fromkeys(scheme for item in as_list(given) or [None] for scheme in _expand(item)))


def _expand(item: Any) -> list[Scheme | None]:
    if item is None or isinstance(item, Scheme):
        return [item]
    if not isinstance(item, str):
        raise InputError(f"A censoring scheme is written as in 'exponential:30%', not {item!r}.")
    kind, shares = split_spec(item)
    if kind == COMPLETE and not shares:
        return [None]
    if kind not in SCHEMES:
        raise unknown("censoring scheme", kind, SCHEMES)
    if not shares:
        raise InputError(f"Censoring {kind!r} needs the share censored, as in {kind}:30%.")
    percents = [_percent(kind, share.removeprefix("share=")) for share in shares]
    return [Scheme(kind, percent) if percent else None for percent in percents]


def _percent(kind: str, text: str) -> Decimal:
    try:
        percent = Decimal(text[:-1]) if text.endswith("%") else Decimal(text) * 100
        if percent == 100:
            raise InputError(
                f"{kind}:{text} censors every unit, which leaves nothing to test. Go below 100%."
            )
        if percent == 0 or Decimal("0.01") <= percent <= Decimal("99.99"):
            return percent
    except (InvalidOperation, ArithmeticError):
        pass
    raise InputError(
        f"The share censored must be from 0.01% to 99.99%, as in {kind}:30% or {kind}:0.3, not {text!r}."
    )
