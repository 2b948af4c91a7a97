"""Fetch a file's bytes, unpack them, and decode text."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import sys
import zipfile
from collections.abc import Callable, Iterator
from typing import IO, Any

from mcengine._util import limits
from mcengine._util.encodings import system_path
from mcengine._util.text import join_at_most
from mcengine._util.types import PathLike
from mcengine.errors import InputError
from mcengine.reader.table import in_quotes

SAVE_AS = "Save the table as CSV or .xlsx."
ZIP = (b"PK\x03\x04", b"PK\x05\x06")
UNPACKED_FACTOR = 4  # a workbook or typed table may unpack to this many times the limit on file size
_MOST_LAYERS = 3
# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gbk", "cp949", "big5"]
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x19]")
_SNIFFED_BYTES = 65_536


def read_bytes(path: PathLike) -> bytes:
    """The content of a file, or of standard input for "-". An empty or oversized file is refused."""
    most = limits.MAX_FILE_BYTES
    too_large = InputError(
        f"the file is larger than the limit of {most / 2**20:g} MiB. Save only the columns that are needed."
    )
    path = system_path(path)
    if os.path.isdir(path) and path != "-":
        raise InputError("this is a folder. Name a file in it.")
    try:
        if path == "-":
            content = sys.stdin.buffer.read(most + 1) if sys.stdin else b""
        elif os.path.getsize(os.path.expanduser(path)) > most:
            raise too_large
        else:
            with open(os.path.expanduser(path), "rb") as file:
                content = file.read(most + 1)  # a pipe does not tell its size
    except FileNotFoundError:
        raise InputError("there is no such file. Check its name and folder.") from None
    except OSError as error:
        raise InputError(f"the file cannot be read: {error.strerror}.") from None
    if len(content) > most:
        raise too_large
    if not content:
        raise InputError("the file is empty. Check that it is the right one, and that it was saved.")
    return content


def unpack(content: bytes) -> bytes:
    """The file inside any layers of compression."""
    most = limits.MAX_FILE_BYTES
    for _ in range(_MOST_LAYERS + 1):
        try:
            opener = _opener(content)
            if opener is None:
                return content
            with opener(io.BytesIO(content)) as file:
                content = b"".join(iter_blocks(file, most))
        except (InputError, MemoryError):
            raise
        except Exception as error:  # each library has errors of its own for damage
            raise InputError(
                f"the file cannot be unpacked ({error}). Unpack it, or fetch it again."
            ) from None
        if not content:
            raise InputError("the file is empty when unpacked. Check that it is the right one.")
    raise InputError("the file is compressed many times over. Unpack it first.")


def iter_blocks(file: IO[bytes], most: int) -> Iterator[bytes]:
    """Yield a file's bytes in blocks, and refuse it as soon as they exceed `most`."""
    size = 0
    while block := file.read(2**20):
        size += len(block)
        check_unpacked(size, most)
        yield block


def check_unpacked(size: int, most: int | None = None) -> None:
    """Refuse an unpacked size above `most` bytes, which by default is the limit for workbooks."""
    most = most or UNPACKED_FACTOR * limits.MAX_FILE_BYTES
    if size > most:
        raise InputError(
            f"the file unpacks to more than the limit of {most / 2**20:g} MiB. Save only the columns needed."
        )


def _opener(content: bytes) -> Callable[[io.BytesIO], Any] | None:
    """The function that opens the compressed content, or None if it is not compressed or is a workbook."""
    if content.startswith(b"\x1f\x8b"):
        return gzip.open
    if re.match(rb"BZh[1-9](1AY&SY|\x17rE8P)", content):
        return bz2.open
    if content.startswith(b"\xfd7zXZ"):
        return lzma.open
    if content.startswith(b"\x28\xb5\x2f\xfd"):
        import pyarrow as pa

        return lambda file: pa.input_stream(file, compression="zstd")
    if not content.startswith(ZIP) or not zipfile.is_zipfile(io.BytesIO(content)):
        return None
    archive = zipfile.ZipFile(io.BytesIO(content))
    names = [name for name in archive.namelist() if not re.search(r"^__MACOSX/|(^|/)\.[^/]*$|/$", name)]
    if "content.xml" in names or any(name.startswith("xl/") for name in names):
        return None
    if len(names) != 1:
        held = join_at_most([in_quotes(name) for name in names], 4) or "nothing"
        raise InputError(f"the zip archive holds {held}. Unpack it, and name one file of lifetimes.")
    return lambda _: archive.open(names[0])


def decode(content: bytes, encoding: str | None, notes: list[str]) -> str:
    """The content as text, in the given or the detected encoding.

    Binary data, HTML, XML and JSON are refused.
    """
    text = decode_any_text(content, encoding, notes)
    if re.match(r'\s*+(<[?!]?(xml|html|doctype|table)|\[?\s*\{\s*")', text[:_SNIFFED_BYTES], re.IGNORECASE):
        raise InputError(f"the file is HTML, XML or JSON. {SAVE_AS}")
    return text


def decode_any_text(content: bytes, encoding: str | None, notes: list[str]) -> str:
    """The content as text, which may be markup. Binary data are refused."""
    encoding = encoding or _detect_encoding(content, notes)
    try:
        text = content.decode(encoding)
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"line {line} is not {encoding} text. Name the right encoding, as in --encoding cp1252."
        ) from None
    except (LookupError, ValueError):
        raise InputError(f"--encoding {encoding} is unknown. Try utf-8, utf-16 or cp1252.") from None
    text = text.rstrip("\0\x1a")  # padding, and the end-of-file mark of DOS
    if "\0" in text or _CONTROL_CHARACTER.search(text, 0, _SNIFFED_BYTES):
        raise InputError(f"the file is binary, not text. {SAVE_AS}")
    return text


def _detect_encoding(content: bytes, notes: list[str]) -> str:
    """The encoding, from a byte order mark, the zero bytes of UTF-16, valid UTF-8, or lastly a guess."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    start = content[:_SNIFFED_BYTES]
    even_zeros, odd_zeros = start[::2].count(0), start[1::2].count(0)
    if max(even_zeros, odd_zeros) > len(start) / 4 and min(even_zeros, odd_zeros) < len(start) / 50:
        return "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"
    if b"\0" in start.rstrip(b"\0"):
        raise InputError(f"the file is binary, not text. {SAVE_AS}")
    try:
        if not content.isascii():
            content.decode("utf-8")
    except UnicodeDecodeError as error:
        encoding = _guess_code_page(content, max(0, error.start - 1000))
        notes.append(f"The file is not UTF-8; code page {encoding} was assumed (--encoding names another).")
        return encoding
    return "utf-8"


def _guess_code_page(content: bytes, start: int) -> str:
    """The likeliest legacy code page for text that is not UTF-8, judging by the bytes from `start`."""
    sample = content[start : start + 2**23]
    # Detection is unreliable on a few lone accents, which nearly always are Western European.
    if re.search(rb"[\x80-\xff]{3}", sample):
        from charset_normalizer import from_bytes

        non_ascii = b"\n".join([line for line in sample.splitlines() if not line.isascii()][:1000])
        if match := from_bytes(non_ascii, cp_isolation=_CODE_PAGES).best():
            return match.encoding
    has_undefined_in_cp1252 = any(byte in content for byte in b"\x81\x8d\x8f\x90\x9d")
    return "latin-1" if has_undefined_in_cp1252 else "cp1252"
