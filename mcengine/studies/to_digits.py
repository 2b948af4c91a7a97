"""What a table that is wanted to a number of decimals needs, and whether that is within the limits."""

import math
from collections.abc import Iterable

from mcengine.engine.importance.pilot import PILOT_SAMPLES
from mcengine.engine.sequential.goals import first_replications
from mcengine.errors import InputError

_NOT_EVEN_UNITS = (
    "Digits are decimal places, so scale the statistic down, or give replications in their place"
)


def half_width_for(digits: int) -> float:
    """Return half a unit in the last of so many decimals."""
    return float(f"5e-{digits + 1}")


def pilot_replications(alphas: Iterable[float]) -> float:
    """Return about how many replications the pilots at these levels take, for one statistic and n."""
    return sum(max(first_replications(alpha), 3 * PILOT_SAMPLES) for alpha in alphas)


def check_reach(digits: int, replications: float, most: int, subject: str) -> None:
    """Raise `InputError` if the replications that `subject` needs for these digits are past the limit."""
    if replications > most:
        # Each decimal takes a hundred times the replications.
        reachable = digits - math.ceil(math.log(replications / most, 100))
        cure = f"Ask for {reachable} or fewer" if reachable >= 0 else _NOT_EVEN_UNITS
        needed = f"about {_rough(replications)}" if replications < 1e30 else "over 1e30"
        raise InputError(
            f"{digits} digits would take {needed} replications for {subject}, past the limit of "
            f"{_rough(most)}. {cure}."
        )


def _rough(count: float) -> str:
    """Write a large number to two figures, as 2.5e10."""
    figures, _, exponent = f"{count:.1e}".partition("e")
    return f"{float(figures):g}e{int(exponent)}"
