"""Text and file names on systems whose encoding is not UTF-8."""

import codecs
import os
import sys

SPELL_OUT = "mcengine-spell-out"

# The signs that mcengine itself prints. Any other character is given by its code point.
_SPELLINGS = {
    "α": "alpha",
    "γ": "gamma",
    "β": "beta",
    "θ": "theta",
    "√": "sqrt",
    "∞": "inf",
    "−": "-",
    "–": "-",
    "±": "+/-",
    "×": "x",
    "·": "*",
    "²": "^2",
    "³": "^3",
    "≤": "<=",
    "≥": ">=",
    "…": "...",
}


def code_point(character: str) -> str:
    return f"[U+{ord(character):04X}]"


def _spell_out(error: UnicodeError) -> tuple[str | bytes, int]:
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    if "\udc80" <= character <= "\udcff":  # A byte of a file name that could not be decoded.
        return character.encode("utf-8", "surrogateescape"), error.start + 1
    return _SPELLINGS.get(character, code_point(character)), error.start + 1


codecs.register_error(SPELL_OUT, _spell_out)


def spelled_out(text: str, encoding: str) -> str:
    """`text` with whatever `encoding` lacks spelt out."""
    return text.encode(encoding, SPELL_OUT).decode(encoding, "surrogateescape")


def is_ascii(encoding: str) -> bool:
    """ASCII is what an unset locale claims. The names and the terminal behind it are nearly always UTF-8."""
    return codecs.lookup(encoding).name == "ascii"


def typed_text(argument: str) -> str:
    """A command's argument as it was typed."""
    if not is_ascii(sys.getfilesystemencoding()):
        return argument
    return argument.encode("utf-8", "surrogateescape").decode("utf-8", "surrogateescape")


def system_path(path: str | os.PathLike[str]) -> str:
    """`path` as the system can take it: in UTF-8, if the locale cannot spell it."""
    name = os.fspath(path)
    try:
        os.fsencode(name)
    except UnicodeEncodeError:
        return os.fsdecode(name.encode("utf-8", "surrogateescape"))
    return name
