"""An assumption that was made in reading a table, which `guesses.py` checks against the simulation."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Guess:
    """An assumption that the printed numbers must support.

    Attributes
    ----------
    statement, cure
        The note that tells the user of it, and the advice on how to settle it.
    places
        The positions of the cells that rest on it.
    allows_slips
        Whether a cell that matches only under a slip supports it.
    is_the_users
        Whether the user made it, so that cells which miss draw a warning and do not stop the audit.
    """

    statement: str
    cure: str
    places: tuple[int, ...] = ()
    allows_slips: bool = True
    is_the_users: bool = False
