"""Checks that sample sizes suit their censoring schemes and their statistics."""

from collections.abc import Sequence

from mcengine._util.arguments import as_sizes
from mcengine._util.types import SizesLike
from mcengine.errors import InputError
from mcengine.laws.censoring import Scheme, name_of
from mcengine.sums.statistic import Statistic


def sizes_under(schemes: Sequence[Scheme | None], n: SizesLike | None) -> list[int]:
    """Return the sample sizes of a table. If n is None, they are those that its progressive schemes fix.

    Otherwise each scheme that fixes a size must find it in n, and each size in n must suit some scheme.
    """
    fixed = {scheme: scheme.fixed_n for scheme in schemes if scheme and scheme.fixed_n}
    if n is None:
        if not fixed:
            raise InputError(
                "No sample size was given. Give n, as in --n 10,20,30. Only progressive censoring fixes it."
            )
        return list(dict.fromkeys(fixed.values()))
    sizes = as_sizes(n)
    unused = [size for size in sizes if size not in fixed.values()]
    for scheme, own in fixed.items():
        if own not in sizes:
            scheme.check_n((unused or sizes)[0])
    if unused and len(fixed) == len(schemes):
        next(iter(fixed)).check_n(unused[0])
    return sizes


def check_size(statistic: Statistic, n: int, scheme: Scheme | None) -> None:
    """Raise `InputError` if no sample of size n under this scheme has enough failures for the statistic."""
    if scheme:
        scheme.check_n(n)
    failures = scheme.max_failures(n) if scheme else n
    if failures < statistic.smallest_n:
        left = f", and {name_of(scheme)} leaves {failures} failure(s)" if failures < n else ""
        cure = "List a removal for each failure, zeros included" if scheme and scheme.fixed_n else "Raise n"
        raise InputError(
            f"n = {n} is too small: {statistic.name} needs at least {statistic.smallest_n} lifetimes{left}. "
            f"{cure}."
        )
