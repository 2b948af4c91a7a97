"""Splitting a formula into tokens, and reporting a syntax error at its position."""

import re
from typing import NamedTuple, NoReturn

from mcengine.errors import InputError

_TOKEN = re.compile(
    r"(?P<number>([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?)|(?P<word>[^\W\d]\w*)|(?P<sign>\*\*|[<>=!]=|\S)"
)
# Other spellings of the operators, such as those copied from a PDF.
_SIGN_SPELLINGS = {"−": "-", "–": "-", "·": "*", "×": "*", "≤": "<=", "≥": ">=", "≠": "!=", "**": "^"}


class Token(NamedTuple):
    """One token. `kind` is "number", "word", "sign" or "end", and `place` is its offset in the text."""

    kind: str
    text: str
    place: int


class TokenReader:
    """The base of the parser: a position in the tokens of `text`, which are read from the offset `start`."""

    def __init__(self, text: str, start: int) -> None:
        self._text = text
        self._tokens = [
            Token(str(match.lastgroup), _SIGN_SPELLINGS.get(match[0], match[0]), match.start())
            for match in _TOKEN.finditer(text, start)
        ]
        self._tokens.append(Token("end", "", len(text.rstrip())))
        self._position = 0

    @property
    def _next(self) -> Token:
        return self._tokens[self._position]

    def _accept(self, *texts: str) -> Token | None:
        """Consume and return the next token if it is one of `texts`; otherwise return None."""
        if self._next.text not in texts:
            return None
        self._position += 1
        return self._tokens[self._position - 1]

    def _fail(self, problem: str, token: Token | None = None) -> NoReturn:
        """Raise InputError with a caret under `token`, or by default under the next token."""
        place = (token or self._next).place
        start = max(place - 60, 0)
        shown = "".join(c if c.isprintable() else " " for c in self._text[start : place + 30])
        raise InputError(
            f"Cannot read the formula at character {place + 1}: {problem}.\n  {shown}\n  "
            f"{' ' * (place - start)}^"
        )

    def _expected(self, what: str) -> NoReturn:
        found = self._next
        hint = ". Equality is written ==" if found.text == "=" else ""
        self._fail(f"expected {what}, but found {repr(found.text[:30]) if found.text else 'the end'}{hint}")

    def _close(self, sign: str) -> None:
        """Consume the closing bracket `sign`, or fail."""
        if not self._accept(sign):
            self._expected(f"an operator such as *, or {sign!r}")
