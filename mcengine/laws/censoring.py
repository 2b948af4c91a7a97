"""The schemes of right censoring under which samples are simulated, and the parsing of their names."""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from typing import ClassVar

import numpy as np

from mcengine._util.brent import root_between
from mcengine._util.specs import as_list, split_spec, unknown
from mcengine._util.types import Floats, SchemesLike
from mcengine.errors import InputError
from mcengine.kernels.censored_draws import AT_END, AT_EXPONENTIAL, AT_UNIFORM, CensoringRule
from mcengine.laws.base import Law
from mcengine.laws.families import ByHazard

# The name of the scheme of complete data, which is otherwise represented by None.
COMPLETE = "none"


class Scheme(ABC):
    """A rule by which the units of a life test are right-censored. Subclasses are immutable and hashable."""

    # Whether the design fixes the number of failures, so that it is the same in every sample of one size.
    fixes_failure_count: ClassVar[bool] = False

    @property
    @abstractmethod
    def name(self) -> str:
        """The canonical name, such as "type2:30%". It labels rows and is part of the random stream's key."""

    @abstractmethod
    def max_failures(self, n: int) -> int:
        """Return the largest number of failures that a sample of n units can have."""

    @abstractmethod
    def expected_failures(self, n: int) -> float:
        """Return the expected number of failures in a sample of n units."""

    @abstractmethod
    def censoring_for(self, law: Law, n: int) -> CensoringRule:
        """Return the rule by which the kernels censor samples of size n from `law`."""


@dataclass(frozen=True)
class PercentageScheme(Scheme):
    """A scheme that is specified by the expected percentage of units censored."""

    kind: ClassVar[str]
    description: ClassVar[str]
    percent: Decimal

    @property
    def name(self) -> str:
        return f"{self.kind}:{self.percent.normalize():f}%"


class IndependentCensoring(PercentageScheme):
    """A scheme that censors each unit at scale · C, where C is independent of the unit's lifetime.

    Each subclass gives the distribution of C. The scale is solved for each law, so that the null and every
    alternative have the same expected percentage censored.
    """

    rule_kind: ClassVar[int]

    def max_failures(self, n: int) -> int:
        return n

    def expected_failures(self, n: int) -> float:
        return float(n * (100 - self.percent) / 100)

    def censoring_for(self, law: Law, n: int) -> CensoringRule:
        return CensoringRule(self.rule_kind, self.scale_for(law), n)

    @functools.lru_cache(maxsize=256)  # noqa: B019 (every sample size of a table asks again)
    def scale_for(self, law: Law) -> float:
        """Return the scale at which this percentage of the lifetimes of `law` is censored.

        The proportion censored is E S(scale · C), where S is the survival function. It is computed by
        quadrature over the logit of the quantiles of C, which puts many nodes in both tails.
        """
        logits = np.linspace(-24.0, 24.0, 48_001 if isinstance(law, ByHazard) else 4801)
        times, weights = self._quadrature(logits)

        def excess(log_scale: float) -> float:
            proportion = np.average(law.survival(times * math.exp(log_scale)), weights=weights)
            return float(proportion) - float(self.percent) / 100

        log_scale = _root_of_decreasing(excess)
        if log_scale is None or abs(excess(log_scale)) > 1e-6:
            raise InputError(f"No {self.name} censoring exists for {law.name}. Choose another percentage.")
        return math.exp(log_scale)

    @abstractmethod
    def _quadrature(self, logits: Floats) -> tuple[Floats, Floats]:
        """Return values of C and their relative weights, given equally spaced logits of probabilities."""


class ExponentialCensoring(IndependentCensoring):
    """Random censoring at exponential times. The scale is their mean."""

    kind = "exponential"
    description = "censoring times are exponential"
    rule_kind = AT_EXPONENTIAL

    def _quadrature(self, logits: Floats) -> tuple[Floats, Floats]:
        _, weights = _uniform_quadrature(logits)
        return np.log1p(np.exp(logits)), weights


class UniformCensoring(IndependentCensoring):
    """Random censoring at times that are uniform between 0 and the scale."""

    kind = "uniform"
    description = "censoring times are uniform on 0…c"
    rule_kind = AT_UNIFORM

    def _quadrature(self, logits: Floats) -> tuple[Floats, Floats]:
        return _uniform_quadrature(logits)


class TypeICensoring(IndependentCensoring):
    """Type I censoring: the test ends at a fixed time, which is the scale."""

    kind = "type1"
    description = "the test ends at a fixed time"
    rule_kind = AT_END

    def _quadrature(self, logits: Floats) -> tuple[Floats, Floats]:
        return np.ones(1), np.ones(1)


class TypeIICensoring(PercentageScheme):
    """Type II censoring: the test ends at a fixed number of failures.

    The number censored is the percentage of n, rounded to the nearest unit, with halves rounded up.
    """

    kind = "type2"
    description = "the test ends at a fixed number of failures"
    fixes_failure_count = True

    def max_failures(self, n: int) -> int:
        return n - int(self.percent * n / 100 + Decimal("0.5"))

    def expected_failures(self, n: int) -> float:
        return self.max_failures(n)

    def censoring_for(self, law: Law, n: int) -> CensoringRule:
        return CensoringRule(AT_END, math.inf, self.max_failures(n))


_BY_KIND: dict[str, type[PercentageScheme]] = {
    scheme.kind: scheme
    for scheme in (ExponentialCensoring, UniformCensoring, TypeICensoring, TypeIICensoring)
}
# The description of each kind of scheme, for help texts.
SCHEMES = {kind: scheme.description for kind, scheme in _BY_KIND.items()}


def _uniform_quadrature(logits: Floats) -> tuple[Floats, Floats]:
    """Return the probabilities that have these logits, and the logistic density at each as its weight."""
    probabilities = 1.0 / (1.0 + np.exp(-logits))
    return probabilities, probabilities * (1.0 - probabilities)


def _root_of_decreasing(function: Callable[[float], float]) -> float | None:
    """Return the root of a decreasing function by Brent's method, or None if it has none within ±300."""
    for bound in (2.0, 8.0, 32.0, 128.0, 300.0):
        if function(-bound) > 0.0 > function(bound):
            return root_between(function, -bound, bound, 1e-12)
    return None


def name_of(scheme: Scheme | None) -> str:
    """Return the name of a scheme, or "none" for complete data."""
    return scheme.name if scheme else COMPLETE


def as_schemes(spec: SchemesLike | Scheme | Iterable[Scheme | None]) -> list[Scheme | None]:
    """Return the schemes in a name or a list of names, without repeats. None stands for complete data.

    One name can hold several schemes: `type1:10%,30%` is two.
    """
    items = as_list(spec) or [None]
    return list(dict.fromkeys(scheme for item in items for scheme in _schemes_in(item)))


def _schemes_in(item: object) -> list[Scheme | None]:
    if item is None or isinstance(item, Scheme):
        return [item]
    if not isinstance(item, str):
        raise InputError(f"A censoring scheme is written as in 'exponential:30%', not {item!r}.")
    kind, arguments = split_spec(item)
    if kind == COMPLETE and not arguments:
        return [None]
    if kind not in _BY_KIND:
        raise unknown("censoring scheme", kind, _BY_KIND)
    if not arguments:
        raise InputError(f"Censoring {kind!r} needs the proportion censored, as in {kind}:30%.")
    percents = [_read_percent(kind, argument.removeprefix("share=")) for argument in arguments]
    return [_BY_KIND[kind](percent) if percent else None for percent in percents]


def _read_percent(kind: str, text: str) -> Decimal:
    """Return the percentage in "30%" or "0.3". It is a Decimal so that both give exactly the same name."""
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
        f"The proportion censored must be from 0.01% to 99.99%, as in {kind}:30% or {kind}:0.3, not {text!r}."
    )
