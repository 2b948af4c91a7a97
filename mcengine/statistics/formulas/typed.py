"""The statistic for a formula that a user typed, and the warnings about it."""

import functools
import itertools
import math
from collections.abc import Mapping

import numpy as np

from mcengine._util.specs import Parameter, check_listed, written
from mcengine._util.types import Tail
from mcengine.errors import DegenerateWarning, InputError, VarianceWarning, warn
from mcengine.statistics.formulas.base import NEED_COMPLETE_DATA, ByFormula
from mcengine.statistics.formulas.evaluation import values_on
from mcengine.statistics.formulas.functions import functions_where
from mcengine.statistics.formulas.guards import unguarded
from mcengine.statistics.formulas.infinite_variance import infinite_variance_averages
from mcengine.statistics.formulas.over_t.faults import in_terms_of, why_no_result, why_unsolved
from mcengine.statistics.formulas.parser import parameters_in, parse
from mcengine.statistics.formulas.plan import planned
from mcengine.statistics.formulas.tree import Node
from mcengine.statistics.formulas.trial import run_trial
from mcengine.statistics.formulas.undefined_terms import why_no_rank
from mcengine.sums import probes
from mcengine.sums.batch import Batch
from mcengine.sums.statistic import Statistic

# A rounding error of this many null standard deviations changes a power by about its Monte Carlo error.
_MAX_ROUNDING = 0.02
# The range over which a parameter is optimised. It is widened to include the value that the user gave.
_SEARCH_FROM, _SEARCH_TO, _SEARCH_INTEGERS_TO = 0.01, 100.0, 10
_OF_INTEGERS = functions_where(lambda function: function.integer_arguments)


def read_formulas(text: str) -> list[Statistic]:
    """A statistic for each combination of the values and tails listed in `text`. Warns of likely mistakes."""
    definition = parse(text)
    tails: list[Tail | None] = [*definition.tails] or [None]
    check_listed([*definition.values.values(), tails])
    found: list[Statistic] = []
    for values, tail in itertools.product(itertools.product(*definition.values.values()), tails):
        settings = dict(zip(definition.values, values, strict=True))
        formula = Formula(definition.name, definition.expression, settings, tail)
        formula.warn_of_problems()
        found.append(formula)
    return found


@functools.lru_cache(maxsize=1024)
@np.errstate(all="ignore")
def _fast_sums_cancel(tree: Node) -> bool:
    """Whether the sums without the check for cancellation are visibly wrong on some trial samples.

    The samples include Weibull ones with small shapes, whose times span many orders of magnitude.
    """
    checked, unchecked = planned(tree), planned(tree, checked=False)
    if checked == unchecked:
        return False
    for shape in (1.0, 0.3, 0.1):
        batch = Batch.of(probes.weibull(probes.exponential(128, 20), shape))
        right, fast = values_on(checked, batch), values_on(unchecked, batch)
        if not np.allclose(fast, right, rtol=1e-6, atol=1e-6 * np.median(abs(right)), equal_nan=True):
            return True
    return False


@functools.lru_cache(maxsize=1024)
@np.errstate(all="ignore")
def _why_refused(tree: Node) -> str:
    """The cause and the cure if an Int or a Sup cannot be exact, or leaves no value on any trial sample."""
    if not tree.ops & {"Int", "Sup"}:
        return ""
    if cause := why_unsolved(tree):
        return cause
    batch = Batch.of(probes.exponential(4, 12))
    # A rank such as n/5 is whole at other sizes, so failing at this one shows nothing.
    if why_no_rank(tree, batch.n) or np.isfinite(values_on(planned(tree), batch)[: batch.count]).any():
        return ""
    cause = why_no_result(tree, batch)
    return cause and f"on each exponential sample that was tried, {cause}"


class Formula(ByFormula):
    """A typed formula. Its tail, scale invariance and smallest sample size are found on trial samples.

    `label` is the name before "=", if there was one. `tail` is the tail that the user gave, or None.
    """

    def __init__(
        self, label: str | None, formula: str, values: Mapping[str, float], tail: Tail | None
    ) -> None:
        self.label, self.formula, self.values, self._declared = label, formula, values, tail
        tree = self.tree
        if any(node.constant is not None and not math.isfinite(node.value) for node in tree.walk()):
            raise InputError(
                f"With {', '.join(self._written_values())}, part of the formula has no finite value, as when "
                "it divides by 0. Choose other values."
            )
        if cause := _why_refused(tree):
            shown = label or "; ".join([formula, *self._written_values()])
            raise InputError(f"Cannot compute {shown}: {in_terms_of(formula, cause)}.")
        trial = run_trial(tree)
        self.usual_tail = trial.tail or (tail if tail in ("upper", "lower") else "upper")
        self.tail = tail or self.usual_tail
        self.smallest_n, self.directional = trial.smallest_n, trial.directional
        self.follows_ageing = trial.follows_ageing and trial.tail is not None
        self.unit_free = trial.unit_free
        self.takes_censoring = not tree.ops & {"U", *NEED_COMPLETE_DATA}
        options = self._written_values()
        if self.tail != self.usual_tail:
            options.append(f"tail={self.tail}")
        self.name = f"{label}:{','.join(options)}".rstrip(":") if label else "; ".join([formula, *options])

    def _written_values(self) -> list[str]:
        """Each parameter as the text `key=value`."""
        return [f"{key}={written(value)}" for key, value in self.values.items()]

    @property
    def spec(self) -> str:
        named = f"{self.label} = {self.formula}" if self.label else self.formula
        return "; ".join([named, *self._written_values(), f"tail={self.tail}"])

    @property
    def identity(self) -> str:
        # Release 1.1.0 had no check for cancellation. Its checkpoints, named "formula", are reused only if
        # the check changes nothing on trial samples.
        kind = "literal formula" if _fast_sums_cancel(self.tree) else "formula"
        return f"{kind}({self.tail},{self.smallest_n},{unguarded(self.tree).key})"

    @property
    def tail_by_default(self) -> bool:
        """Whether the user gave no tail, so that it was inferred from the effect of Weibull ageing."""
        return not self._declared and run_trial(self.tree).tail is not None

    @property
    def note(self) -> str:
        """The definition and the rejection tail. It omits the parameters' values, so one note serves all."""
        definition = f"{self.label} = {self.formula}." if self.label else ""
        if self.tail == "both":
            return definition
        subject = f"{definition} It" if self.label else self.formula
        size = "large" if self.tail == "upper" else "small"
        reason = ", as Weibull ageing makes it" if self.tail_by_default else ""
        return f"{subject} rejects when {size} ({self.tail} tail){reason}."

    def with_tail(self, tail: Tail) -> Statistic:
        return Formula(self.label, self.formula, self.values, tail)

    def with_values(self, values: Mapping[str, float]) -> Statistic:
        return Formula(self.label, self.formula, {**self.values, **values}, self._declared)

    def tunable(self) -> dict[Parameter, float]:
        """The parameters with search ranges. Each keeps its sign; one in `factorial` stays an integer."""
        tree = self._with_parameters()
        whole = {name for node in tree.walk() if node.op in _OF_INTEGERS for name in parameters_in(node)}

        def allowed(name: str, value: float) -> Parameter:
            if name in whole and value.is_integer():
                return Parameter(name, value, min(value, 0), max(value, _SEARCH_INTEGERS_TO), whole=True)
            sizes = (min(abs(value) or _SEARCH_FROM, _SEARCH_FROM), max(abs(value), _SEARCH_TO))
            low, high = sorted(math.copysign(size, value) for size in sizes)
            return Parameter(name, value, low, high)

        return {allowed(name, float(value)): value for name, value in self.values.items()}

    def lacks_efficiency(self) -> str:
        if infinite_variance_averages(self.tree):
            return "contains an average whose terms appear to have no finite null variance"
        return super().lacks_efficiency()

    def warn_of_problems(self) -> None:
        """Warn of doubtful indices, missing or constant values, scale, rounding, variance and the tail."""
        trial = run_trial(self.tree)
        for sentence in self.index_warnings:
            warn(sentence)
        if not trial.has_values:
            cause = self.why_never_defined() or (
                "it overflows, divides by 0, or takes the logarithm or the root of a negative number. Check "
                "the formula"
            )
            warn(
                f"{self.name} gave NaN or infinity on every exponential sample that was tried: {cause}.",
                DegenerateWarning,
            )
        elif trial.constant:
            warn(
                f"{self.name} was the same for every sample that was tried. Check the formula.",
                DegenerateWarning,
            )
        elif not self.unit_free:
            cure = "Write Y, the time over the mean, in place of X"
            if "Avg" in self.tree.ops:
                cure = f"The variable of Avg runs over Y, and is not in the unit of X. {cure}"
            probes.warn_of_unit(self, cure)
        elif trial.rounding > _MAX_ROUNDING:
            warn(
                f"Rounding errors make {self.name} inaccurate, because its terms nearly cancel. Choose "
                "other values for its parameters, or write it so that they do not."
            )
        if trial.has_values and infinite_variance_averages(self.tree):
            warn(
                f"{self.name} contains an average whose terms appear, by a numerical check, to have no "
                f"finite null variance. The statistic itself may still be bounded, but no normal "
                f"approximation or efficiency is computed for it. Its simulated critical values still hold.",
                VarianceWarning,
            )
        if self.tail not in ("both", self.usual_tail):
            probes.warn_of_tail(self)
        elif trial.has_values and not (trial.constant or trial.tail or self._declared):
            warn(
                f"Weibull ageing hardly moves {self.name}, so its upper tail is a guess. State the "
                "rejection tail, as in '; tail=lower'."
            )
