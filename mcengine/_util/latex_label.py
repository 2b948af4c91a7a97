"""Check the symbol, in LaTeX maths, that a user gives to a statistic.

A label is the only text from a user that is written out as LaTeX without being escaped. It is restricted to
what Matplotlib's mathtext can parse, which excludes every command that reads a file or runs code.
"""

import re
from functools import lru_cache

from mcengine.errors import InputError

_LONGEST_LABEL = 200
# Commands that Matplotlib accepts but LaTeX does not, even with amsmath and amssymb.
_NOT_IN_LATEX = r"\\(math(default|regular|scr|bfit)|default|regular|scr|frak|bb|circumflexaccent|hspace)\b"


def as_label(value: object) -> str:
    """Return a label without its enclosing dollar signs, or raise InputError if it is not allowed."""
    if not isinstance(value, str):
        raise InputError(
            f"it must be LaTeX maths in single quotes, as in '\\hat{{\\Delta}}_n', not {value!r}."
        )
    maths = re.sub(r"(?s)^\$(.*)\$$", r"\1", value.strip()).strip()
    if problem := label_problem(maths):
        raise InputError(
            f"{value!r} {problem}. Write LaTeX maths in single quotes, as in '\\hat{{\\Delta}}_n'."
        )
    return maths


@lru_cache(maxsize=256)
def label_problem(maths: str) -> str:
    """Return why `maths` is not allowed as a label, as a phrase such as "is empty", or else ""."""
    from matplotlib.mathtext import MathTextParser

    if not 0 < len(maths) <= _LONGEST_LABEL:
        return f"is empty, or longer than {_LONGEST_LABEL} characters"
    if found := re.search(rf"[^ -~]|(?<!\\)[$%#&]|\^\^|\\\\|\\$|{_NOT_IN_LATEX}", maths):
        return f"holds {found[0]!r}, which is not allowed in a label"
    try:
        MathTextParser("path").parse(f"${maths}$")
    except (ValueError, RecursionError) as error:
        reason = str(error).strip().splitlines()[-1].partition(",")[0][:80]
        return f"is not supported LaTeX maths ({reason})"
    return ""
