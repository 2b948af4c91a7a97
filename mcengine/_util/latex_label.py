"""A statistic's label in LaTeX maths: the one text of a user's that is set as markup."""

import re
from functools import lru_cache
from typing import Any

from mcengine.errors import InputError

_LONGEST = 200
# Matplotlib knows these, and LaTeX with amsmath and amssymb does not.
_NOT_IN_LATEX = r"\\(math(default|regular|scr|bfit)|default|regular|scr|frak|bb|circumflexaccent|hspace)\b"


def as_label(given: Any) -> str:
    """The maths without its dollars. Only notation that Matplotlib parses will do, so it can run nothing."""
    if not isinstance(given, str):
        raise InputError(
            f"it must be LaTeX maths in single quotes, as in '\\hat{{\\Delta}}_n', not {given!r}."
        )
    maths = re.sub(r"(?s)^\$(.*)\$$", r"\1", given.strip()).strip()
    if fault := fault_in_label(maths):
        raise InputError(
            f"{given!r} {fault}. Write LaTeX maths in single quotes, as in '\\hat{{\\Delta}}_n'."
        )
    return maths


@lru_cache(maxsize=256)
def fault_in_label(maths: str) -> str:
    from matplotlib.mathtext import MathTextParser

    if not 0 < len(maths) <= _LONGEST:
        return f"is empty, or longer than {_LONGEST} characters"
    if found := re.search(rf"[^ -~]|(?<!\\)[$%#&]|\^\^|\\\\|\\$|{_NOT_IN_LATEX}", maths):
        return f"holds {found[0]!r}, which cannot stand in a label"
    try:
        MathTextParser("path").parse(f"${maths}$")
    except (ValueError, RecursionError) as error:
        return f"is no plain maths ({str(error).strip().splitlines()[-1].partition(',')[0][:80]})"
    return ""
