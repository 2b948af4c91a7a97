"""Preparing a statistic to be judged: its tail, its smallest sample size and its scale-invariant form."""

import copy
from collections.abc import Callable, Iterable
from typing import Any

from mcengine.engine.driver import Engine
from mcengine.errors import (
    DegenerateWarning,
    InputError,
    StatisticError,
    TailWarning,
    UnitWarning,
    VarianceWarning,
    silenced,
)
from mcengine.review.judge.design import USUAL_DESIGN, Design
from mcengine.review.judge.settings import FEWEST_REPLICATIONS
from mcengine.statistics import registry
from mcengine.statistics.bahadur import has_non_normal_limit
from mcengine.statistics.custom.function import Custom, define_statistic
from mcengine.statistics.formulas.base import ByFormula
from mcengine.statistics.formulas.tree import OVER_VARIABLE
from mcengine.statistics.formulas.trial import OMNIBUS_SHIFT, run_trial
from mcengine.statistics.formulas.typed import Formula
from mcengine.statistics.influence import has_influence
from mcengine.studies.request import replications_for
from mcengine.sums import probes
from mcengine.sums.batch import Batch
from mcengine.sums.derived.base import Derived
from mcengine.sums.derived.rescaled import OverMean
from mcengine.sums.statistic import Statistic, StatisticLike

# A user's function is tried at every sample size up to this one, to find the smallest that it accepts.
_LARGEST_N_TRIED = 30
# Each value gets all the checks and tables, so a longer list is better explored by `power` or `efficiency`.
_MOST_VALUES = 50
# The checks report these faults, together with their evidence.
_REPORTED_BY_CHECKS = (UnitWarning, TailWarning, VarianceWarning, DegenerateWarning)


class JudgedStatistic:
    """The statistic that is being judged, with the replications, seed and design that the stages use.

    `statistic` is the statistic as the user defined it. `scale_invariant` is the same object if that is
    scale-invariant, and otherwise the statistic computed on the times divided by their mean. Powers are
    simulated for `scale_invariant`, so that a dependence on the unit of time fails only one check, and a
    change of scale is not mistaken for power against ageing.

    `tail_was_inferred` says that the user gave no tail, so it was chosen from Weibull samples.
    `index_warnings` are the warnings that a formula's indices may not have been read as the user meant.
    """

    def __init__(
        self,
        statistic: StatisticLike,
        replications: int,
        seed: int,
        design: Design = USUAL_DESIGN,
        *,
        was_text: bool = False,
    ) -> None:
        """`was_text` says that `statistic` was read from a user's text, and not given as an object."""
        self.replications, self.seed, self.design = replications, seed, design
        with silenced(*_REPORTED_BY_CHECKS):
            self.statistic, self.tail_was_inferred = _as_statistic(statistic, was_text)
        if isinstance(self.statistic, Custom):
            self.statistic = _with_omnibus_detected(_with_smallest_n(self.statistic))
        self.index_warnings = _index_warnings(self.statistic)
        self.scale_invariant = self.statistic
        if not self.statistic.unit_free:
            self.scale_invariant = OverMean(self.statistic)
            self.scale_invariant.name = f"{self.statistic.name} on X/mean"

    @classmethod
    def each_in(
        cls, given: StatisticLike, replications: int, seed: int, design: Design
    ) -> list["JudgedStatistic"]:
        """Prepare each statistic that `given` stands for: one for each value that it lists."""
        if callable(given):
            return [cls(given, replications, seed, design)]
        with silenced(*_REPORTED_BY_CHECKS):
            found = registry.as_statistics([given])
        if len(found) > _MOST_VALUES:
            raise InputError(
                f"{len(found)} values are past the limit of {_MOST_VALUES} for judge. List fewer, or search "
                "for the best with `mcengine efficiency --best`."
            )
        return [cls(each, replications, seed, design, was_text=isinstance(given, str)) for each in found]

    def simulation_options(self, proportion: float = 1.0) -> dict[str, Any]:
        """Return the keywords `replications` and `seed` for a stage with this proportion of the effort."""
        for_alpha = min(replications_for(self.design.alpha / 2), self.replications)
        replications = max(round(self.replications * proportion), FEWEST_REPLICATIONS, for_alpha)
        return {"replications": replications, "seed": self.seed}

    def sizes(self, wanted: Iterable[int]) -> list[int]:
        """Return the wanted sample sizes, raised where necessary to the smallest that the statistic takes."""
        return list(dict.fromkeys(max(n, self.statistic.smallest_n) for n in wanted))

    def chosen_sizes(self, usual: Iterable[int]) -> list[int]:
        """Return the sample sizes of the author's design, or if it has none, the `usual` ones."""
        return self.design.sizes or self.sizes(usual)

    def distinct_rivals(self, rivals: list[Statistic]) -> list[Statistic]:
        """Return the rivals without the statistic itself. A rival that only shares its name is renamed."""
        distinct = []
        for rival in rivals:
            if rival.name == self.statistic.name:
                if type(rival) is type(self.statistic):
                    continue
                rival.name += " (built in)"
            distinct.append(rival)
        return distinct

    @property
    def is_omnibus(self) -> bool:
        """Whether ageing and early failures both move the statistic into the same tail."""
        return not self.statistic.directional and self.statistic.follows_ageing

    @property
    def reason_against_normal_limit(self) -> str:
        """Why asymptotic normality is not assumed for this kind of test, or "" if it may be assumed."""
        if self.statistic.directional:
            return why_not_normal(self.statistic)
        kind = "an omnibus test" if self.is_omnibus else "this form of the statistic"
        return f"no normal limit is assumed for {kind}"

    @property
    def large_n(self) -> int:
        """The sample size at which asymptotic quantities are simulated when quadrature cannot give them."""
        size = 400
        if isinstance(self.statistic, ByFormula):
            tree = self.statistic.tree
            most_indices = max(len(node.indices) for node in tree.walk())
            if most_indices > 2:
                size = 100
            elif most_indices == 2 and tree.ops & {*OVER_VARIABLE}:
                size = 200
        return max(size, 4 * self.statistic.smallest_n)

    def checkpointed(self, engine: Engine, key: list[Any], compute: Callable[[], Any]) -> Any:
        """Return the result of `compute`, or the copy that an earlier run saved in the checkpoints.

        `key` and the result must be JSON values. The statistic, replications and seed are added to the key.
        """
        return engine.checkpoints.kept([self.statistic], [*key, self.replications, self.seed], compute)


def why_not_normal(statistic: Statistic) -> str:
    """Return why no normal limit is assumed for a formula with Avg, Int or Sup, or "" if one may be."""
    if isinstance(statistic, ByFormula) and "Sup" in statistic.tree.ops and not has_influence(statistic):
        return "no normal limit is assumed for a supremum"
    return (
        "no normal limit is assumed for a statistic of this form" if has_non_normal_limit(statistic) else ""
    )


def _as_statistic(given: StatisticLike, was_text: bool) -> tuple[Statistic, bool]:
    """Return the statistic, and whether its tail was inferred.

    A function with no declared tail gets the tail towards which ageing moves it, as a formula does.
    """
    if callable(given) and not isinstance(given, Statistic):
        name = getattr(given, "__name__", "")
        if not name.isidentifier() or len(name) > 100:
            name = "mine"
        in_upper_tail = define_statistic(given, name)
        if in_upper_tail.follows_ageing:
            return in_upper_tail, True
        return define_statistic(given, name, "lower"), True

    statistic = registry.statistic(given)
    if isinstance(statistic, ByFormula):
        _refuse_if_degenerate(statistic)
    if (was_text or isinstance(given, str)) and isinstance(statistic, Custom) and statistic.tail_by_default:
        if statistic.follows_ageing:
            return statistic, True
        separator = "," if ":" in statistic.name else ":"
        return registry.statistic(f"{statistic.spec}{separator}tail=lower"), True
    return statistic, isinstance(statistic, Formula) and statistic.tail_by_default


def _refuse_if_degenerate(formula: ByFormula) -> None:
    """Raise `InputError` if the formula was constant or undefined on all the trial samples."""
    trial = run_trial(formula.tree)
    if trial.has_values and not trial.constant:
        return
    fault = "was the same for every sample" if trial.has_values else "had no value on any exponential sample"
    cause = "" if trial.has_values else formula.why_never_defined()
    ending = f": {cause}." if cause else ". Check the formula."
    raise InputError(f"{formula.name} {fault} that was tried, so there is nothing to judge{ending}")


def _with_smallest_n(custom: Custom) -> Custom:
    """Return a user's function with `smallest_n` raised above the small sample sizes at which it fails.

    The user does not choose the sample sizes in `judge`, so a failure at a small one should not stop the run.
    """

    def accepts(n: int) -> bool:
        try:
            custom.extremity(Batch.of(probes.exponential(2, n)))
        except StatisticError:
            return False
        return True

    # By searching downwards, the function is called at no more than one size that is too small for it.
    sizes = range(_LARGEST_N_TRIED, custom.smallest_n - 1, -1)
    failing = next((n for n in sizes if not accepts(n)), None)
    if failing is not None and failing < _LARGEST_N_TRIED:
        custom = copy.copy(custom)
        custom.smallest_n = failing + 1
    return custom


def _with_omnibus_detected(custom: Custom) -> Custom:
    """Return a user's function marked as omnibus if early failures move it the same way as ageing does.

    Formulas are classified by the same rule, on Weibull samples of shapes 0.7 and 1.5.
    """
    samples = probes.exponential(256, max(100, custom.smallest_n))
    try:
        null, ageing, early = (
            custom.extremity(Batch.of(each / each.mean(axis=1, keepdims=True)))
            for each in (samples, probes.weibull(samples, 1.5), probes.weibull(samples, 0.7))
        )
    except StatisticError:
        return custom
    if min(probes.shift(ageing, null), probes.shift(early, null)) >= OMNIBUS_SHIFT:
        custom = copy.copy(custom)
        custom.directional = False
    return custom


def _index_warnings(statistic: Statistic) -> tuple[str, ...]:
    """Return the warnings on how a formula's indices were read, even if a derived statistic wraps it."""
    found = tuple(getattr(statistic, "index_warnings", ()))
    if not found and isinstance(statistic, Derived):
        return _index_warnings(statistic.inner)
    return found
