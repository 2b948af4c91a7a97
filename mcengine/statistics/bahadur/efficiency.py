"""The local Bahadur efficiency of a statistic, or the reason why none is given."""

import functools
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from mcengine._util.memo import remembered
from mcengine._util.types import Floats
from mcengine.errors import InputError
from mcengine.laws.local_families import DEFAULT_FAMILIES, LocalFamily
from mcengine.statistics.bahadur.forms import NOT_CENTRED, OTHER_FORM, as_supremum, quadratic_terms, smoothed
from mcengine.statistics.bahadur.process import NoEfficiencyError, influences
from mcengine.statistics.bahadur.quadratic import spectrum
from mcengine.statistics.bahadur.supremum import supremum_efficiencies
from mcengine.statistics.formulas.base import ByFormula
from mcengine.statistics.formulas.expansion.brackets import SUPREMUM, Converter, brackets_in
from mcengine.statistics.formulas.expansion.first_order import is_smooth, terms_of
from mcengine.statistics.formulas.expansion.quadrature import CANCELLATION, Quadrature
from mcengine.statistics.formulas.infinite_variance import infinite_variance_averages
from mcengine.statistics.formulas.integrals import TooCostlyError, UnresolvedError
from mcengine.statistics.formulas.limit import ASYMPTOTIC_N, NullLimit
from mcengine.statistics.formulas.tree import ORDER_STATISTICS, OVER_VARIABLE, Node, evaluate, number, rebuilt
from mcengine.statistics.influence import has_influence, scale_free_efficiency
from mcengine.statistics.omnibus import Entropy, SquaredIntegral
from mcengine.sums.statistic import Statistic

# Two successive levels of the quadrature must agree on every efficiency to within this.
_AGREEMENT = 3e-5
_LEVELS = 6
# A quadratic form has a null limit only if its eigenvalues have a finite sum. That is doubted if a larger
# basis multiplies the sum by this.
_MAX_TRACE_GROWTH = 2.0
_USUAL = tuple(DEFAULT_FAMILIES.values())
_UNRESOLVED = (
    "is so irregular that successive quadratures disagree on it, as they do when a weight leaves a statistic "
    "no null limit"
)
_SPACINGS = "depends on single spacings or order statistics in a way that has no influence function"
_INFINITE_VARIANCE = "contains an average whose terms appear to have no finite null variance"
_WRONG_TAIL = (
    "rejects when it is close to its null value, which only the null makes it. Its other tail, as in "
    "tail=upper, has an efficiency"
)
_NO_FORMULA = "has no formula from which to derive its limit"
# These reasons leave it open whether the statistic is asymptotically normal.
_MAY_BE_NORMAL = (OTHER_FORM, NOT_CENTRED, _SPACINGS, _INFINITE_VARIANCE, _NO_FORMULA)


def bahadur_efficiencies(statistic: Statistic, families: Sequence[LocalFamily]) -> list[float]:
    """The local Bahadur efficiency against each family. Raises InputError if the statistic has none."""
    if has_influence(statistic):
        # A test has no efficiency against a family that moves it away from its rejection tail.
        towards_tail = abs if statistic.tail == "both" else functools.partial(max, 0.0)
        return [
            towards_tail(scale_free_efficiency(statistic, f.score)) ** 2 / f.information for f in families
        ]
    found = _without_normal_limit(statistic, families)
    if isinstance(found, str):
        raise InputError(f"No Bahadur efficiency can be given for {statistic.name}: it {found}.")
    return found


def lacks_bahadur(statistic: Statistic) -> str:
    """Why the statistic is given no local Bahadur efficiency, as in "is …"; or "" if it has one."""
    found = [] if has_influence(statistic) else _without_normal_limit(statistic, ())
    return found if isinstance(found, str) else ""


def has_non_normal_limit(statistic: Statistic) -> bool:
    """Whether a formula with Avg, Int or Sup should not be assumed to be asymptotically normal.

    This shows that it is not only if it has a Bahadur efficiency. Otherwise its form was not recognised.
    """
    if not (isinstance(statistic, ByFormula) and statistic.tree.ops & {*OVER_VARIABLE}):
        return False
    return not has_influence(statistic) and lacks_bahadur(statistic) not in _MAY_BE_NORMAL


def _without_normal_limit(statistic: Statistic, families: Sequence[LocalFamily]) -> list[float] | str:
    """The efficiencies of a statistic that has no influence function, or the reason why it has none."""
    if not isinstance(statistic, ByFormula) or type(statistic).compute is not ByFormula.compute:
        if statistic.directional and (reason := statistic.lacks_efficiency()):
            return reason
        return _SPACINGS if isinstance(statistic, Entropy) else _NO_FORMULA
    # The usual families are always included, so that one cached result serves most requests.
    computed = tuple(dict.fromkeys([*_USUAL, *families]))
    tree = statistic.integral_tree() if isinstance(statistic, SquaredIntegral) else statistic.tree
    found = _of_formula(tree, 0.0 if statistic.tail == "both" else statistic.sign, computed)
    return found if isinstance(found, str) else [found[computed.index(family)] for family in families]


@functools.lru_cache(maxsize=1024)
@np.errstate(all="ignore")
def _of_formula(tree: Node, tail: float, families: tuple[LocalFamily, ...]) -> list[float] | str:
    """The efficiencies of a formula, or the reason why it has none. `tail` is 1, -1, or 0 for both."""
    if tree.ops & {"D", *ORDER_STATISTICS}:
        return _SPACINGS
    if infinite_variance_averages(tree):
        return _INFINITE_VARIANCE
    try:
        formula = _Formula(Converter(completely=True).converted(tree), tail, families)
    except UnresolvedError:
        return OTHER_FORM
    reason = OTHER_FORM
    for core in formula.cores():
        try:
            return formula.efficiencies(core)
        except NoEfficiencyError as error:
            reason = str(error) if reason == OTHER_FORM or str(error) == _WRONG_TAIL else reason
    return reason


class _Formula:
    """A converted formula, which is tried as a monotone function of a supremum or of a quadratic form."""

    def __init__(self, tree: Node, tail: float, families: tuple[LocalFamily, ...]) -> None:
        self._tree, self._tail, self._families = tree, tail, families

    @remembered
    def _quadrature(self, level: int) -> Quadrature:
        return Quadrature(NullLimit(ASYMPTOTIC_N).read, level)

    def cores(self) -> Iterator[Node]:
        """The formula, and then each subtree that holds all of its averages."""
        node = self._tree
        while True:
            yield node
            random = [] if node.binds else [each for each in node.args if brackets_in(each)]
            if len(random) != 1:
                return
            node = random[0]

    def efficiencies(self, core: Node) -> list[float]:
        """The efficiencies, if `core` is a supremum or a quadratic form. Raises NoEfficiencyError if not."""
        try:
            if SUPREMUM in core.ops:
                return self._as_supremum(core)
            try:
                return self._as_quadratic(core)
            except NoEfficiencyError as error:
                # The largest of some normal statistics, or the absolute value of one, is a supremum too.
                if str(error) != OTHER_FORM or not core.free & {"abs", "min", "max"}:
                    raise
            return self._as_supremum(core)
        except UnresolvedError:
            raise NoEfficiencyError(OTHER_FORM) from None

    def _as_supremum(self, core: Node) -> list[float]:
        try:
            side, form = 1.0, as_supremum(core, 1.0, self._quadrature(0))
        except NoEfficiencyError as error:
            try:
                side, form = -1.0, as_supremum(core, -1.0, self._quadrature(0))
            except NoEfficiencyError:
                raise error from None
        if not form.branches or is_smooth(core, self._quadrature(0)):
            raise NoEfficiencyError(OTHER_FORM)
        found = self._confirmed(lambda each: supremum_efficiencies(form.branches, self._families, each))
        self._check_tail(core, 0.0, side)
        return found

    def _as_quadratic(self, core: Node) -> list[float]:
        probe = self._quadrature(2)
        smooth = smoothed(core, probe)
        if first_order := terms_of(smooth, probe):
            linear = influences(first_order, probe, {})
            size = max(linear.size[0], probe.probed(smooth)[2].sum())
            if not np.sqrt(linear.mean(linear.psi**2))[0] <= CANCELLATION * size:
                raise NoEfficiencyError(OTHER_FORM)
        if not (terms := quadratic_terms(smooth, probe)):
            raise NoEfficiencyError(OTHER_FORM)
        spectra = functools.cache(lambda each: spectrum(terms, self._families, each))
        first = spectra(self._quadrature(0))
        extreme = max(first.largest, -first.smallest)
        if extreme <= CANCELLATION * first.size:
            raise NoEfficiencyError(OTHER_FORM)
        sides = [s for s, end in ((1.0, first.largest), (-1.0, -first.smallest)) if not end < 1e-3 * extreme]
        centre = 0.0 if core is self._tree or probe.vanishes(smooth) else probe.value(smooth)
        rejecting = [side for side in sides if self._rejects(core, centre, side)]

        def on_level(quadrature: Quadrature) -> Floats:
            found = spectra(quadrature)
            if found.trace > _MAX_TRACE_GROWTH * first.trace:
                raise UnresolvedError
            ends = [found.largest if side > 0 else found.smallest for side in rejecting or sides]
            return np.asarray(np.max([found.at_scores / end for end in ends], axis=0).clip(min=0.0))

        efficiencies = self._confirmed(on_level)
        self._check_tail(core, centre, (rejecting or sides)[0])
        return efficiencies

    def _confirmed(self, on_level: Callable[[Quadrature], Floats]) -> list[float]:
        """The efficiencies on the first level that agrees with the one before."""
        coarse = np.full(len(self._families), np.nan)
        for level in range(_LEVELS):
            try:
                fine = on_level(self._quadrature(level))
            except TooCostlyError:
                raise NoEfficiencyError("has too many indices for its quadrature to be confirmed") from None
            except UnresolvedError:
                break
            if (abs(fine - coarse) <= _AGREEMENT).all() and fine.max() < 1.0 + _AGREEMENT:
                return [min(float(each), 1.0) for each in fine]
            coarse = fine
        raise NoEfficiencyError(_UNRESOLVED)

    def _rejects(self, core: Node, centre: float, side: float) -> bool:
        """Whether the test rejects when `core` moves from `centre` to this side of it."""

        def formula_at(value: float) -> float:
            outer = rebuilt(self._tree, lambda node: number(value) if node == core else node)
            return float(evaluate(outer, lambda _: np.float64(100.0)))  # The only leaf left is n.

        near, far = (formula_at(centre + side * step * (1.0 + abs(centre))) for step in (1e-5, 1e-4))
        return abs(far - near) > 0.0 and self._tail * (far - near) >= 0.0

    def _check_tail(self, core: Node, centre: float, side: float) -> None:
        if not self._rejects(core, centre, side):
            raise NoEfficiencyError(_WRONG_TAIL)
