"""The base classes of the catalogue, which users may also subclass: `BuiltIn` and `Written`."""

from collections.abc import Mapping
from typing import ClassVar

from mcengine._util.specs import Parameter, written
from mcengine._util.types import Floats
from mcengine.errors import InputError
from mcengine.statistics.custom.subclasses import content_of, is_users_class, settings_of
from mcengine.statistics.formulas.base import ByFormula
from mcengine.sums.statistic import Statistic


class BuiltIn(Statistic):
    """Base class for a test statistic that is computed from a batch of samples.

    A subclass sets the class attributes below and defines ``compute(batch)``, which returns one value for
    each sample of a `Batch`. An instance is accepted wherever the name of a statistic is. Use `Written`
    instead if a formula can express the statistic, or `mcengine.define_statistic` for a plain function.

    A subclass may also define ``influence(x)``, its influence function at the standard exponential, which
    gives the Pitman efficiency and the asymptotic normal test; ``sums(n)``, so that samples need not be
    stored; and ``cost(n)``, if it takes more than O(n) time.

    Parameters
    ----------
    **values : float
        Values for the entries of `parameters`, by name. Each is checked against its range and becomes an
        attribute of the instance. One that is left out takes its default.

    Attributes
    ----------
    family : str
        The name without any parameters, such as "nbul".
    name : str
        The name in tables: `family`, then the parameters that differ from their defaults, as in "nbul:s=1".
    parameters : tuple of Parameter
        The name, default and range of each tuning parameter. There are none by default.
    summary : str
        A short description for listings.
    citation : str
        The source, as authors and year. It may be empty.
    tail : {"upper", "lower", "both"}
        Whether the test rejects for large values (the default), small ones or both.
    smallest_n : int
        The fewest failures for which the statistic is defined, 2 by default.
    unit_free : bool
        Whether the statistic is scale-invariant, as it is by default.
    takes_censoring : bool
        Whether `compute` handles right-censored samples, whose sums carry Kaplan-Meier weights. If not
        (the default), censored data reach it through the total time on test transform.
    directional : bool
        False for an omnibus test, whose rejection does not tell ageing from early failures.
    drifts : bool
        Whether the null distribution changes so fast with n that values from samples with different
        numbers of failures are not comparable.

    Raises
    ------
    InputError
        If a value lies outside the range of its parameter.

    Examples
    --------
    >>> import mcengine as mc
    >>> from mcengine.statistics.base import BuiltIn
    >>> class SecondMoment(BuiltIn):
    ...     family, summary, citation = "second-moment", "the second moment of the scaled times", ""
    ...     tail = "lower"
    ...
    ...     def compute(self, batch):
    ...         return batch.moment(2) - 2
    ...
    ...     def influence(self, x):
    ...         return x * x
    >>> round(SecondMoment()([1, 3]), 6)
    -0.75
    >>> round(mc.efficiency(SecondMoment(), "lfr")["efficiency"][0].as_py(), 3)
    1.0
    """

    family: ClassVar[str]
    parameters: ClassVar[tuple[Parameter, ...]] = ()
    summary: ClassVar[str]
    citation: ClassVar[str]
    drifts = False

    def __init__(self, **values: float) -> None:
        changed = []
        for parameter in self.parameters:
            value = parameter.read(values.get(parameter.name, parameter.default), self.family)
            setattr(self, parameter.name, value)
            if value != parameter.default:
                changed.append(f"{parameter.name}={written(value)}")
        self.name = f"{self.family}:{','.join(changed)}" if changed else self.family

    @property
    def identity(self) -> str:
        """The name for an unaltered statistic of the catalogue, and otherwise a digest of its content."""
        if not is_users_class(type(self)) and self._is_unaltered():
            return self.name
        return content_of(self)

    def _is_unaltered(self) -> bool:
        """Whether this instance has the same attributes as a new one with its parameters and tail."""
        try:
            fresh = self.with_values({})
        except (AttributeError, InputError):
            return False
        # `usual_tail` and `directional` depend on earlier calls of `with_tail`. They affect a value only
        # through `sign`.
        names = {*settings_of(self), *settings_of(fresh), "sign"} - {"usual_tail", "directional"}
        return all(repr(getattr(self, name, None)) == repr(getattr(fresh, name, None)) for name in names)

    def tunable(self) -> dict[Parameter, float]:
        return {parameter: getattr(self, parameter.name) for parameter in self.parameters}

    def with_values(self, values: Mapping[str, float]) -> Statistic:
        present = {parameter.name: value for parameter, value in self.tunable().items()}
        return type(self)(**{**present, **values}).with_tail(self.tail)

    def lacks_efficiency(self) -> str:
        if self.directional and type(self).influence is Statistic.influence:
            # In the catalogue, only the papers' censored-data sums have no influence function.
            return "is a sum for censored data"
        return super().lacks_efficiency()


class Written(ByFormula, BuiltIn):
    """Base class for a test statistic that is defined by a formula.

    A subclass sets `formula` and the class attributes of `BuiltIn`. The values, the cost and the influence
    function are derived from the formula. Unlike a formula that is passed as a string, it is not examined
    on trial samples, so declare `tail`, `unit_free` and `takes_censoring` where the defaults do not hold.

    Parameters
    ----------
    **values : float
        Values for the entries of `parameters`, by name, as for `BuiltIn`.

    Attributes
    ----------
    formula : str
        The expression, without a name or settings. Y is a time divided by the sample mean, E[...] is a
        sample mean or V-statistic, and U[...] a U-statistic. It may use the names in `parameters`.
    values : dict of str to float
        The value of each parameter in the formula.

    Examples
    --------
    >>> import mcengine as mc
    >>> from mcengine.statistics.base import Written
    >>> class Cubes(Written):
    ...     family, summary, citation = "cubes", "the third moment", ""
    ...     formula, tail = "E[Y^3] - 6", "lower"
    >>> round(Cubes()([1, 3]), 6)
    -4.25
    >>> mc.statistic(Cubes())
    <statistic cubes, lower tail>
    """

    def __init__(self, **values: float) -> None:
        super().__init__(**values)
        self.values = {parameter.name: value for parameter, value in self.tunable().items()}

    def influence(self, x: Floats) -> Floats | None:
        return super().influence(x) if self.directional else None
