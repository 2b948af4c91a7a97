"""The base class of laws built from other laws, and the simplest: scaled, mixture and piecewise laws."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import ClassVar

import numpy as np

from mcengine._util.specs import Parameter, as_list, written
from mcengine._util.types import Floats
from mcengine.errors import InputError
from mcengine.laws.base import Law
from mcengine.laws.foreign import SciPyLaw
from mcengine.laws.profile import DEPTH, Profile

MAX_PARTS = 50
# The most nanoseconds that one variate of a constructed law may take to draw.
MAX_COST = 1e6


class Constructed(Law):
    """A law built from the laws in `parts`. Its name is text that parses back to the same law."""

    # The name of the construction, such as "mixture".
    word: ClassVar[str]

    def __init__(self, parts: Sequence[Law], arguments: Sequence[str], cost_of_parts: float) -> None:
        """Name the law after its `arguments`, and refuse it if it would be too slow to draw.

        `cost_of_parts` is the mean time, in nanoseconds, of the draws from the parts that one variate needs.
        """
        if len(parts) > MAX_PARTS:
            raise InputError(f"{self.word} takes at most {MAX_PARTS} laws, not {len(parts)}.")
        self.parts = tuple(parts)
        self.name = f"{self.word}({', '.join(arguments)})"
        self.cost = 15.0 + cost_of_parts
        if self.cost > MAX_COST:
            raise InputError(f"{self.name} needs too many draws for each lifetime. Use smaller counts.")

    @property
    def is_smooth(self) -> bool:
        return len(self.parts) in (1, 2) and all(
            not isinstance(each, Constructed) and each.is_smooth for each in self.parts
        )

    @cached_property
    def profile(self) -> Profile:
        """The fitted log survival function, which is computed when it is first needed."""
        return self._fit([profile_of(part) for part in self.parts])

    def _fit(self, parts: list[Profile]) -> Profile:
        """Fit this law's profile, given those of its parts. A law with no closed form overrides this."""
        return Profile(self.log_survival, min((part.depth for part in parts), default=DEPTH))

    def _limit(self, combine: Callable[[list[float]], float]) -> float | None:
        """Combine the limiting hazard rates of the parts, or return None if any is unknown."""
        limits = [limit for part in self.parts if (limit := part.limiting_hazard) is not None]
        return combine(limits) if len(limits) == len(self.parts) else None


def profile_of(law: Law) -> Profile:
    """Return the fitted log survival function of any law, as far into the tail as the law is accurate."""
    if isinstance(law, Constructed):
        return law.profile
    return Profile(law.log_survival, min(law.depth, DEPTH) if isinstance(law, SciPyLaw) else DEPTH)


def draw_cost(law: Law) -> float:
    """Return the nanoseconds per variate of `law.sample`, which is slower than the kernels' draws."""
    return max(law.cost, 15.0)


def format_list(words: Iterable[str]) -> str:
    """Join `words` as a list in the notation of laws: "[a, b]"."""
    return f"[{', '.join(words)}]"


def single_law(word: str, parts: Sequence[Law]) -> Law:
    """Return the one law in `parts`, for the construction `word`, which takes exactly one."""
    if len(parts) != 1:
        raise InputError(f"{word} takes one law here, not {len(parts)}.")
    return parts[0]


class Scaled(Constructed):
    """The law of a lifetime multiplied by the constant `by`."""

    word = "scaled"

    def __init__(self, parts: Sequence[Law], by: float | str) -> None:
        law = single_law(self.word, parts)
        self.by = Parameter("by", None, 1e-12, 1e12).read(by, self.word)
        super().__init__(parts, [law.name, f"by={written(self.by)}"], draw_cost(law))

    @property
    def limiting_hazard(self) -> float | None:
        return self._limit(lambda limits: limits[0] / self.by)

    def log_survival(self, x: Floats) -> Floats:
        return self.parts[0].log_survival(x / self.by)

    def sample(self, size: int, generator: np.random.Generator) -> Floats:
        return self.by * self.parts[0].sample(size, generator)


class Mixture(Constructed):
    """A finite mixture of `parts`, with the probabilities `weights`."""

    word = "mixture"

    def __init__(self, parts: Sequence[Law], weights: Iterable[float | str] | None = None) -> None:
        if len(parts) < 2:
            raise InputError("mixture needs two laws or more, as in mixture(gamma:2, weibull:2).")
        arguments = [part.name for part in parts]
        self.weights = np.full(len(parts), 1.0 / len(parts))
        if weights is not None:
            weight = Parameter("each weight", None, 1e-12, 1.0)
            stated = np.array([weight.read(value, self.word) for value in as_list(weights)])
            if stated.size != len(parts):
                raise InputError(
                    f"mixture: give one weight for each of {len(parts)} laws, not {stated.size}."
                )
            if not math.isclose(stated.sum(), 1.0, rel_tol=1e-9):
                raise InputError(f"mixture: the weights must add up to 1, not {stated.sum():.10g}.")
            if (stated != self.weights).any():
                arguments.append(f"weights={format_list(map(written, stated))}")
            self.weights = stated / stated.sum()
        super().__init__(parts, arguments, float(self.weights @ [draw_cost(part) for part in parts]))

    @property
    def limiting_hazard(self) -> float | None:
        return self._limit(min)

    def log_survival(self, x: Floats) -> Floats:
        logs = np.array([part.log_survival(x) for part in self.parts])
        return np.minimum(np.logaddexp.reduce(logs + np.log(self.weights)[:, None]), 0.0)

    def sample(self, size: int, generator: np.random.Generator) -> Floats:
        chosen, result = generator.choice(len(self.parts), size, p=self.weights), np.empty(size)
        for number, part in enumerate(self.parts):
            if (places := np.flatnonzero(chosen == number)).size:
                result[places] = part.sample(places.size, generator)
        return result


class Piecewise(Constructed):
    """The piecewise exponential law, whose hazard rate is constant between `breaks`."""

    word = "piecewise"

    def __init__(self, rates: Iterable[float | str], breaks: Iterable[float | str]) -> None:
        rate, time = Parameter("each rate", None, 0.0, 1e12), Parameter("each break", None, 1e-12, 1e12)
        self.rates = np.array([rate.read(value, self.word) for value in as_list(rates)])
        self.starts = np.array([0.0, *(time.read(value, self.word) for value in as_list(breaks))])
        if self.rates.size != self.starts.size or self.rates.size > MAX_PARTS:
            raise InputError(f"piecewise: give one more rate than breaks, and at most {MAX_PARTS} rates.")
        if (np.diff(self.starts) <= 0.0).any():
            raise InputError("piecewise: the breaks must increase.")
        if self.rates[-1] < 1e-12:
            raise InputError("piecewise: the last rate must be at least 1e-12, or some units never fail.")
        self._hazards = np.r_[0.0, np.cumsum(self.rates[:-1] * np.diff(self.starts))]
        rates_text = format_list(map(written, self.rates))
        breaks_text = format_list(map(written, self.starts[1:]))
        super().__init__([], [f"rates={rates_text}", f"breaks={breaks_text}"], 15.0)

    @property
    def limiting_hazard(self) -> float:
        return float(self.rates[-1])

    def log_survival(self, x: Floats) -> Floats:
        piece = np.searchsorted(self.starts, x, side="right") - 1
        return -self._hazards[piece] - self.rates[piece] * (x - self.starts[piece])

    def sample(self, size: int, generator: np.random.Generator) -> Floats:
        hazard = generator.standard_exponential(size)
        piece = np.searchsorted(self._hazards, hazard, side="right") - 1
        return self.starts[piece] + (hazard - self._hazards[piece]) / self.rates[piece]
