"""The schemes of right censoring under which samples are simulated, and the parsing of their names."""

import functools
import itertools
import math
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from typing import ClassVar

import numpy as np

from mcengine._util import limits
from mcengine._util.brent import root_between
from mcengine._util.specs import as_list, split_spec, unknown
from mcengine._util.types import Floats, Integers, SchemesLike
from mcengine.errors import InputError
from mcengine.kernels.censored_draws import AT_END, AT_EXPONENTIAL, AT_UNIFORM, CensoringRule
from mcengine.laws.base import Law
from mcengine.laws.families import ByHazard

# The name of the scheme of complete data, which is otherwise represented by None.
COMPLETE = "none"
PROGRESSIVE_EXAMPLE = "progressive(0,0,3,0,3,0,0,5)"
# In the name of a progressive scheme, a run of at least this many equal removals is written as in 0*9.
_SHORTEST_ABBREVIATED_RUN = 4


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
    def censoring_for(self, law: Law, n: int) -> CensoringRule | Integers:
        """Return the rule by which the kernels censor samples of size n from `law`.

        For progressive censoring it is the ranks of the failures in the ordered sample.
        """

    @property
    def fixed_n(self) -> int | None:
        """The number of units, if the scheme fixes it."""
        return None

    def check_n(self, n: int) -> None:  # noqa: B027 (most schemes allow any n)
        """Raise `InputError` if the scheme is for another number of units."""

    def scaled_to(self, n: int) -> "Scheme":
        """Return the scheme of the same design for n units. Unless it fixes n, that is the scheme itself."""
        return self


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


@dataclass(frozen=True)
class ProgressiveCensoring(Scheme):
    """Progressive type II censoring: at each failure, a set number of survivors is withdrawn at random.

    `runs` holds the removals in run-length form: each pair is a number of units, and the number of
    consecutive failures at which so many are withdrawn.
    """

    kind: ClassVar[str] = "progressive"
    fixes_failure_count = True
    runs: tuple[tuple[int, int], ...]

    @classmethod
    def of(cls, removals: Integers) -> "ProgressiveCensoring":
        """Return the scheme that withdraws removals[j] units at failure j."""
        starts = np.flatnonzero(np.diff(removals, prepend=-1))
        lengths = np.diff(starts, append=len(removals))
        return cls(tuple(zip(removals[starts].tolist(), lengths.tolist(), strict=True)))

    @property
    def removals(self) -> Integers:
        units, lengths = zip(*self.runs, strict=True)
        return np.repeat(np.array(units, np.int64), lengths)

    @property
    def failures(self) -> int:
        return sum(length for _, length in self.runs)

    @property
    def fixed_n(self) -> int:
        return sum((1 + units) * length for units, length in self.runs)

    @property
    def name(self) -> str:
        parts = (
            [f"{units}*{length}"] if length >= _SHORTEST_ABBREVIATED_RUN else [str(units)] * length
            for units, length in self.runs
        )
        return f"{self.kind}({','.join(itertools.chain.from_iterable(parts))})"

    def max_failures(self, n: int) -> int:
        return self.failures

    def expected_failures(self, n: int) -> float:
        return self.failures

    def check_n(self, n: int) -> None:
        if n != self.fixed_n:
            raise InputError(
                f"{self.name} has {self.failures:,} failures and {self.fixed_n - self.failures:,} removals, "
                f"which add up to n = {self.fixed_n:,} and not to n = {n:,}. Leave out n, or correct the "
                "removals."
            )

    def censoring_for(self, law: Law, n: int) -> Integers:
        self.check_n(n)
        return np.append(0, np.cumsum(1 + self.removals))

    def scaled_to(self, n: int) -> "ProgressiveCensoring":
        """Return the scheme for n units that withdraws the same proportion, at the same stages of the test.

        For twice the units, each removal is repeated. In general the cumulative removals are interpolated
        linearly, and rounded to whole units. But what the first or last removal has over its neighbour stays
        at that end, so that ordinary type II censoring remains so.
        """
        if n == self.fixed_n:
            return self
        failures = max(round(n * self.failures / self.fixed_n), 1)
        spread = self.removals
        if self.failures > 1:
            spread[[0, -1]] = np.minimum(spread[[0, -1]], spread[[1, -2]])
        cumulative = np.cumsum(np.append(self.runs[0][0] - spread[0], spread))
        stages = np.linspace(0, self.failures, failures + 1)
        withdrawn = np.interp(stages, np.arange(len(cumulative)), cumulative)
        proportions = withdrawn / max(self.fixed_n - self.failures, 1)
        proportions[[0, -1]] = 0.0, 1.0
        # The margin makes every half round upwards, whatever its floating-point error.
        return self.of(np.diff(np.floor(proportions * (n - failures) + 0.500001)).astype(np.int64))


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
    if progressive := re.fullmatch(rf"(?is)\s*{ProgressiveCensoring.kind}\b(.*)", item):
        return [_read_removals(progressive[1].strip())]
    if re.match(r"\s*[(\[]?\s*\d+\s*[,*]", item):
        raise InputError(f"Censoring {item!r} has no name. Write removals as in 'progressive(0,0,3)'.")
    kind, arguments = split_spec(item)
    if kind == COMPLETE and not arguments:
        return [None]
    if kind not in _BY_KIND:
        raise unknown("censoring scheme", kind.partition("(")[0], [*_BY_KIND, ProgressiveCensoring.kind])
    if not arguments:
        raise InputError(f"Censoring {kind!r} needs the proportion censored, as in {kind}:30%.")
    percents = [_read_percent(kind, argument.removeprefix("share=")) for argument in arguments]
    return [_BY_KIND[kind](percent) if percent else None for percent in percents]


def _read_removals(text: str) -> ProgressiveCensoring:
    """Return the progressive scheme whose removals are written as "(0*9,5)" or ":0*9,5"."""
    listed = text.removeprefix(":").strip()
    if listed[:1] + listed[-1:] in ("()", "[]"):
        listed = listed[1:-1]
    runs = []
    for part in listed.split(","):
        run = re.fullmatch(r"\s*([0-9]{1,18})\s*(?:\*\s*0*([1-9][0-9]{0,17})\s*)?", part)
        if not run:
            fault = f"Cannot read the removal {part.strip()!r:.40}. " if listed.strip() else ""
            raise InputError(
                f"{fault}Progressive censoring lists the whole number of units removed at each failure, as "
                f"in '{PROGRESSIVE_EXAMPLE}'. In it, 0*9 stands for nine zeros."
            )
        runs.append((int(run[1]), int(run[2] or 1)))
    as_written = ProgressiveCensoring(tuple(runs))
    if as_written.fixed_n > limits.MAX_N:
        raise InputError(
            f"These failures and removals add up to n = {as_written.fixed_n:,}, past the limit of "
            f"{limits.MAX_N:,}. List fewer."
        )
    return ProgressiveCensoring.of(as_written.removals)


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
