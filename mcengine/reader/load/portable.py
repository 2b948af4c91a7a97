"""Find the coded missing values of SAS transport and SPSS portable files.

pyreadstat reports these for the other formats, but for these two it gives only an empty value.
"""

import re
from typing import Any

_CARD = 80  # both formats are made of records of this length
_POR_HEADER = 464


def restore_sas_tags(content: bytes, values: dict[str, list[Any]], widths: dict[str, int]) -> None:
    """Put the letter of each special missing value (.A to .Z, or ._) in place of its None in `values`."""
    header = re.search(rb"HEADER RECORD\*{7}OBS(?:V8)? +HEADER RECORD", content)
    if header is None:
        raise ValueError("it has no header before its observations")
    offset, row_width = header.start() + _CARD, sum(widths.values())
    for name, column in values.items():
        for row, value in enumerate(column):
            # The first byte of a missing number is its tag.
            if value is None and re.fullmatch("[A-Z_]", tag := chr(content[offset + row * row_width])):
                column[row] = tag
        offset += widths[name]


def without_missing_declarations(content: bytes) -> bytes | None:
    """An SPSS portable file whose user-missing values read as ordinary ones. None if it declares none."""
    text = b"".join(line.ljust(_CARD) for line in content.splitlines())
    place = _POR_HEADER + 1  # after the version's letter

    def skip_number() -> bytes:
        nonlocal place
        start, place = place, text.index(b"/", place) + 1
        return text[start : place - 1]

    def skip_string() -> None:
        nonlocal place
        length = int(skip_number(), 30)
        place += length

    skip_string()  # the date
    skip_string()  # the time
    kept, is_text = [text[:place]], False
    while (tag := text[place : place + 1]) and tag in b"123456789ABC":
        start, place = place, place + 1
        if tag in b"89AB":  # one missing value, or a range of them
            for _ in range(2 if tag == b"B" else 1):
                if is_text:
                    skip_string()
                else:
                    skip_number()
            continue
        if tag == b"7":  # a variable: its width, its name, and two formats of three numbers each
            is_text = int(skip_number(), 30) > 0
            skip_string()
            for _ in range(6):
                skip_number()
        elif tag in b"45":
            skip_number()
        else:
            skip_string()
        kept.append(text[start:place])
    plain = b"".join(kept) + text[place:]
    if plain == text:
        return None
    cards = (plain[start : start + _CARD].ljust(_CARD, b"Z") for start in range(0, len(plain), _CARD))
    return b"".join(card + b"\r\n" for card in cards)
