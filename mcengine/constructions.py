"""Lifetime distributions built from other distributions: systems, mixtures, shock models and others.

Wherever a law is expected, you can give a name such as "weibull:2", a SciPy distribution or a `Law`, so
constructions can be nested. Their results can be used as alternatives in `power`, or given to `classify`.
"""

from collections.abc import Iterable

from mcengine._util.specs import as_list
from mcengine._util.types import CountLike
from mcengine.laws.base import Law, LawLike, LawsLike
from mcengine.laws.constructed import Mixture, Piecewise, Scaled
from mcengine.laws.discrete import Discrete, DiscreteLike
from mcengine.laws.parse import as_count, as_discrete, as_part
from mcengine.laws.processes import Excess, shock_model
from mcengine.laws.systems import Parallel, Series, Standby

__all__ = ["discrete", "excess", "mixture", "parallel", "piecewise", "scaled", "series", "shocks", "standby"]


def standby(*laws: LawsLike, count: CountLike | DiscreteLike | None = None) -> Law:
    """Build a cold standby system, whose lifetime is the sum of independent lifetimes.

    Each unit starts when the one before it fails, so the law is the convolution of the units' laws.

    Parameters
    ----------
    *laws : str, Law or SciPy distribution, or a list of those
        The laws of the units. Give two or more for one unit of each, or give one law and a `count`.
    count : int or discrete law, optional
        The number of identical units, from 1 to 1000. For a random number, give a result of `discrete` or
        a discrete SciPy distribution.

    Returns
    -------
    Law
        The distribution of the system's lifetime.

    Raises
    ------
    InputError
        If there is one law and no count, or several laws and a count.

    Examples
    --------
    >>> import mcengine as mc
    >>> law = mc.constructions.standby("exponential", count=2)
    >>> law.name
    'standby(exponential, count=2)'
    >>> round(float(law.survival(1.0)), 4)
    0.7358
    """
    return Standby(_parts("standby", laws), as_count(count))


def parallel(*laws: LawsLike, count: CountLike | DiscreteLike | None = None) -> Law:
    """Build a parallel system, whose lifetime is the maximum of independent lifetimes.

    All units run from time 0, unlike those of `standby`, and the system fails when the last one does.

    Parameters
    ----------
    *laws : str, Law or SciPy distribution, or a list of those
        The laws of the units. Give two or more for one unit of each, or give one law and a `count`.
    count : int or discrete law, optional
        The number of identical units, from 1 to 1000. For a random number, give a result of `discrete` or
        a discrete SciPy distribution.

    Returns
    -------
    Law
        The distribution of the system's lifetime.

    Raises
    ------
    InputError
        If there is one law and no count, or several laws and a count.

    Examples
    --------
    >>> import mcengine as mc
    >>> law = mc.constructions.parallel("exponential", count=2)
    >>> round(float(law.survival(1.0)), 4)
    0.6004
    """
    return Parallel(_parts("parallel", laws), as_count(count))


def series(*laws: LawsLike, count: CountLike | DiscreteLike | None = None) -> Law:
    """Build a series system, whose lifetime is the minimum of independent lifetimes.

    The system fails when its first unit does. This is also the model of independent competing risks.

    Parameters
    ----------
    *laws : str, Law or SciPy distribution, or a list of those
        The laws of the units. Give two or more for one unit of each, or give one law and a `count`.
    count : int or discrete law, optional
        The number of identical units, from 1 to 1000. For a random number, give a result of `discrete` or
        a discrete SciPy distribution.

    Returns
    -------
    Law
        The distribution of the system's lifetime.

    Raises
    ------
    InputError
        If there is one law and no count, or several laws and a count.

    Examples
    --------
    >>> import mcengine as mc
    >>> law = mc.constructions.series("exponential", "weibull:2")
    >>> round(float(law.survival(1.0)), 4)
    0.1353
    """
    return Series(_parts("series", laws), as_count(count))


def mixture(*laws: LawsLike, weights: Iterable[float] | None = None) -> Law:
    """Build a finite mixture, in which each lifetime comes from one of several laws, picked at random.

    Parameters
    ----------
    *laws : str, Law or SciPy distribution, or a list of those
        The components, of which there must be two or more.
    weights : sequence of float, optional
        The probability of each component. They must be positive and sum to 1; they are not rescaled for
        you. By default they are equal.

    Returns
    -------
    Law
        The mixture distribution.

    Raises
    ------
    InputError
        If there are fewer than two laws, or the weights are not one probability for each.

    Examples
    --------
    >>> import mcengine as mc
    >>> law = mc.constructions.mixture("exponential", "gamma:2", weights=[0.3, 0.7])
    >>> round(float(law.survival(1.0)), 4)
    0.6254
    """
    return Mixture(_parts("mixture", laws), weights)


def scaled(law: LawLike, by: float) -> Law:
    """Build the distribution of a lifetime multiplied by a constant.

    Scaling a law changes no scale-invariant test. It matters for the parts of a system or a mixture.

    Parameters
    ----------
    law : str, Law or SciPy distribution
        The distribution to scale.
    by : float
        The positive factor. It multiplies the mean, and so divides the failure rate.

    Returns
    -------
    Law
        The distribution of `by` times the lifetime.

    Raises
    ------
    InputError
        If `by` is not between 1e-12 and 1e12.

    Examples
    --------
    >>> import mcengine as mc
    >>> law = mc.constructions.scaled("exponential", by=5)
    >>> round(float(law.survival(5.0)), 4)
    0.3679
    """
    return Scaled(_parts("scaled", [law]), by)


def shocks(survival: DiscreteLike, *, rate: float | None = None, gaps: LawsLike | None = None) -> Law:
    """Build a shock model, in which a unit fails at the first shock that it does not survive.

    Parameters
    ----------
    survival : sequence of float or discrete law
        The probabilities of surviving the first 0, 1, 2, … shocks. They are cumulative, not per shock, so
        they start at 1 and never rise. A result of `discrete` or a discrete SciPy distribution gives the
        law of the number of the fatal shock instead.
    rate : float, optional
        The rate of the Poisson process of shocks. It is 1 if neither `rate` nor `gaps` is given.
    gaps : law or list of laws, optional
        The distribution of the independent times between shocks, for shocks that are not Poisson. In a
        list, the last law applies to all later gaps.

    Returns
    -------
    Law
        The distribution of the time of the fatal shock.

    Raises
    ------
    InputError
        If both `rate` and `gaps` are given, or `survival` is not a discrete law.

    References
    ----------
    Esary, J. D., Marshall, A. W. and Proschan, F. (1973). Shock models and wear processes. Annals of
    Probability 1.

    Examples
    --------
    >>> import mcengine as mc
    >>> law = mc.constructions.shocks([1, 0.8, 0.3], rate=2)
    >>> round(float(law.survival(1.0)), 4)
    0.4331
    """
    return shock_model(as_discrete(survival), rate, None if gaps is None else _parts("shocks", [gaps]))


def excess(law: LawLike, at: float) -> Law:
    """Build the excess life (forward recurrence time) of a renewal process at a given time.

    Units are replaced as they fail, and the excess life is the wait from time `at` to the next failure.

    Parameters
    ----------
    law : str, Law or SciPy distribution
        The distribution of each unit's lifetime.
    at : float
        The time since the process started. It is not the age of the unit in service, which may be a
        replacement.

    Returns
    -------
    Law
        The distribution of the wait.

    Raises
    ------
    InputError
        If `at` is negative, or so late that more than about 1000 renewals come before it.

    Examples
    --------
    >>> import mcengine as mc
    >>> law = mc.constructions.excess("weibull:2", at=1.5)
    >>> law.name
    'excess(weibull:2, at=1.5)'
    """
    return Excess(_parts("excess", [law]), at)


def piecewise(rates: Iterable[float], breaks: Iterable[float]) -> Law:
    """Build a piecewise exponential distribution, whose hazard rate is constant between breaks.

    Parameters
    ----------
    rates : sequence of float
        The hazard rates: `rates[0]` until `breaks[0]`, then `rates[1]`, and so on. The last must be
        positive.
    breaks : sequence of float
        The increasing times at which the rate changes. Leave out 0, so that there is one break fewer than
        there are rates.

    Returns
    -------
    Law
        The distribution with that hazard rate.

    Raises
    ------
    InputError
        If the lengths do not match, the breaks do not increase or the last rate is 0.

    Examples
    --------
    >>> import mcengine as mc
    >>> law = mc.constructions.piecewise(rates=[1, 3], breaks=[0.5])
    >>> round(float(law.survival(1.0)), 4)
    0.1353
    """
    return Piecewise(rates, breaks)


def discrete(*survival: float | Iterable[float], then: float = 0.0) -> Discrete:
    """Build the distribution of a random count N >= 1 from its survival probabilities.

    Use it as the `count` of a system or the `survival` of `shocks`, or give it to `classify`. It is not
    itself a lifetime distribution.

    Parameters
    ----------
    *survival : float, or a sequence of float
        The probabilities P(N > 0), P(N > 1), …, which start at 1 and never rise. They are not the
        probability masses P(N = k).
    then : float, default 0
        The ratio of a geometric tail, from 0 to 0.999: each later probability is `then` times the one
        before. With the default, all later probabilities are 0.

    Returns
    -------
    Discrete
        The distribution of N, with its `name`, `survival`, `masses` and `mean`.

    Raises
    ------
    InputError
        If the probabilities do not start at 1, or if they rise.

    Examples
    --------
    >>> import mcengine as mc
    >>> count = mc.constructions.discrete(1, 0.8, then=0.5)
    >>> round(count.mean, 4)
    2.6
    >>> mc.constructions.parallel("weibull:2", count=count).name
    'parallel(weibull:2, count=discrete(1, 0.8, then=0.5))'
    """
    return Discrete([value for item in survival for value in as_list(item)], then)


def _parts(word: str, laws: Iterable[LawsLike]) -> list[Law]:
    """Return the laws given to the construction `word`, with any lists of laws flattened."""
    return [as_part(word, law) for item in laws for law in as_list(item)]
