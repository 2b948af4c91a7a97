"""What surrounds every command: errors and warnings as plain lines, exit codes, and a prompt Ctrl-C."""

import contextlib
import functools
import io
import os
import re
import sys
import threading
import unicodedata
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NoReturn

import click

from mcengine._util.encodings import SPELL_OUT, is_ascii
from mcengine.errors import InputError, McengineWarning, RunError

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130

# The warnings of the command that is running, in order and each once.
_warnings: list[str] = []
# An error in a formula ends with two lines that show the place: the formula, and a caret under it.
_POINTER = re.compile(r"\n  ([^\n]*)\n  ( *\^)\Z")


def printable(text: str) -> str:
    """`text` with line breaks and other control characters spelt out, so that no terminal obeys them."""
    return "".join(ascii(each)[1:-1] if _is_control(each) else each for each in text)


def _is_control(character: str) -> bool:
    # A byte of a file name that could not be decoded is written as it came, and these bytes are controls.
    return unicodedata.category(character) in ("Cc", "Cf", "Zl", "Zp") or "\udc80" <= character <= "\udc9f"


def tell(message: str) -> None:
    """A line on standard error, above the progress bar if there is one."""
    lines = [message]
    if pointer := _POINTER.search(message):
        lines = [message[: pointer.start()], f"  {pointer[1]}", f"  {pointer[2]}"]
    print("\n".join(map(printable, lines)), file=sys.stderr, flush=True)


def warnings_shown() -> list[str]:
    """The text of every warning that the running command has given so far."""
    return list(_warnings)


class Commands(click.Group):
    """A group of commands whose usage errors do not pass on the control characters of an argument."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        with _printable_usage_errors():
            return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        with _printable_usage_errors():
            return super().invoke(ctx)


@contextlib.contextmanager
def _printable_usage_errors() -> Iterator[None]:
    try:
        yield
    except click.UsageError as error:
        # With no arguments, click raises the help page as an error. That is our own text, on many lines.
        if printable(error.message) == error.message or error.message.startswith("Usage:"):
            raise
        raise click.UsageError(printable(error.format_message()), error.ctx) from None


def output_encoding() -> str:
    return getattr(sys.stdout, "encoding", None) or "utf-8"


def guarded(body: Callable[..., None]) -> Callable[..., None]:
    """Run a command on a thread of its own, since compiled code cannot be interrupted."""

    @functools.wraps(body)
    def command(**arguments: Any) -> None:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(encoding="utf-8" if is_ascii(stream.encoding) else None, errors=SPELL_OUT)
        failures: list[BaseException] = []

        def attempt() -> None:
            try:
                body(**arguments)
            except BaseException as failure:
                failures.append(failure)

        thread = threading.Thread(target=attempt, daemon=True)
        with warnings.catch_warnings():
            warnings.simplefilter("always", McengineWarning)
            warnings.showwarning = _show_warning
            _warnings.clear()
            try:
                thread.start()
                while thread.is_alive():
                    thread.join(0.2)
            except KeyboardInterrupt:
                _stop_at_once()
        if failures:
            _report(failures[0])

    return command


def with_kernels(body: Callable[..., None]) -> Callable[..., None]:
    """As `guarded`, for a command that may have to compile first."""

    @functools.wraps(body)
    def command(**arguments: Any) -> None:
        from mcengine.kernels.jit import on_first_compile

        with on_first_compile(_tell_of_compiling):
            body(**arguments)

    return guarded(command)


def _tell_of_compiling() -> None:
    from mcengine.kernels.code_cache import can_save

    unsaved = (
        "So will later runs, as the compiled code could not be saved. NUMBA_CACHE_DIR can name a folder."
    )
    tell(f"Compiling what this command needs. {'Later runs reuse it.' if can_save() else unsaved}")


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    if str(message) not in _warnings:
        _warnings.append(str(message))
        tell(f"Warning: {message}")


def _report(failure: BaseException) -> NoReturn:
    if isinstance(failure, MemoryError):
        failure = RunError("Out of memory. Use fewer workers, fewer replications or a smaller n.")
    if isinstance(failure, OSError) and not isinstance(failure, BrokenPipeError):
        failure = RunError(f"{failure}. Put that right and run the command again.")
    if not isinstance(failure, InputError | RunError):
        raise failure
    tell(f"Error: {failure}")
    raise click.exceptions.Exit(FAILED if isinstance(failure, RunError) else BAD_INPUT)


def _stop_at_once() -> NoReturn:
    """Leave without waiting for the workers, but not in the middle of writing a file."""
    try:
        from mcengine._util.files import WRITING

        WRITING.acquire(timeout=1.5)
        clear_bar = b"\r\x1b[2K" if os.isatty(2) else b""
        os.write(2, clear_bar + b"Interrupted.\n")
    finally:
        os._exit(INTERRUPTED)
