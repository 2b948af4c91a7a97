"""Splitting the text of constructed laws, such as `shocks([1, 0.5], gaps=scipy.gamma:a=2,scale=3)`."""

import re
from collections.abc import Sequence

from mcengine._util.specs import unknown
from mcengine.errors import InputError

MAX_NESTING = 12
_CALL = re.compile(r"([\w.-]+)\s*\((.*)\)", re.DOTALL)
_KEYWORD = re.compile(r"(\w+)\s*=(.*)", re.DOTALL)
_TAKES_PARAMETERS = re.compile(r"[^(\[]*:[^(\[]*")
_STARTS_A_LAW = re.compile(r"(?!inf|nan)[a-z\[]")


def split_commas(text: str) -> list[str]:
    """Split `text` at the commas that no bracket encloses, and check that its brackets match."""
    pieces, start, expected = [], 0, []
    for position, character in enumerate(text):
        if character in "([":
            expected.append(")" if character == "(" else "]")
        elif character in ")]" and (not expected or expected.pop() != character):
            raise InputError(f"{text!r} has a {character!r} that closes nothing. Check the brackets.")
        elif character == "," and not expected:
            pieces.append(text[start:position].strip())
            start = position + 1
        if len(expected) > MAX_NESTING:
            raise InputError(f"A law can be nested {MAX_NESTING} brackets deep at most. Build a simpler one.")
    if expected:
        raise InputError(f"{text!r} lacks a closing {expected[-1]!r}. In a shell, put the law in quotes.")
    return [*pieces, text[start:].strip()]


def split_laws(text: str, keywords: Sequence[str] = ()) -> list[str]:
    """Split `text` at the commas that separate laws, and not at those between one law's parameters.

    So `name:1,key=2` stays whole, unless the key is one of `keywords`, those of the enclosing construction.
    """
    pieces: list[str] = []
    for piece in split_commas(text):
        keyword = _KEYWORD.fullmatch(piece)
        if not pieces or not _TAKES_PARAMETERS.fullmatch(pieces[-1]):
            continues = False
        elif keyword and keywords:
            # Only these laws have a second parameter, so after another law a key is a misspelt keyword.
            continues = keyword[1] not in keywords and ("scipy." in pieces[-1] or "emnw" in pieces[-1])
        else:
            continues = bool(keyword) or not _STARTS_A_LAW.match(piece)
        pieces.append(f"{pieces.pop()},{piece}" if continues else piece)
    return pieces


def split_call(text: str) -> tuple[str, str] | None:
    """Return the word and the text inside the brackets if `text` is `word(...)`, and otherwise None."""
    call = _CALL.fullmatch(text)
    return (call[1], call[2]) if call else None


def split_arguments(word: str, inside: str, keywords: Sequence[str]) -> tuple[list[str], dict[str, str]]:
    """Return the positional and the keyword arguments of `word(inside)`, as text."""
    unnamed: list[str] = []
    named: dict[str, str] = {}
    for piece in split_laws(inside, keywords) if inside.strip() else []:
        keyword = _KEYWORD.fullmatch(piece)
        if not keyword:
            unnamed.append(piece)
        elif keyword[1] not in keywords:
            raise unknown(f"parameter of {word}", keyword[1], keywords)
        elif keyword[1] in named:
            raise InputError(f"{word}: {keyword[1]} is given twice. Give it once.")
        else:
            named[keyword[1]] = keyword[2].strip()
    return unnamed, named


def split_list(text: str) -> list[str]:
    """Split the text `[a, b]` into its items. Text without brackets is a list of one item."""
    if not (text.startswith("[") and text.endswith("]")):
        return [text]
    return split_laws(text[1:-1]) if text[1:-1].strip() else []
