"""Run a command: print its errors and warnings as plain lines, set the exit code, and obey Ctrl-C at once."""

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

# The exit codes.
FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130

# The distinct warnings that the running command has printed, in order.
_warnings: list[str] = []
# An error in a formula ends with two lines whose breaks must be kept: the formula, and a caret under it.
_FORMULA_AND_CARET = re.compile(r"\n  ([^\n]*)\n  ( *\^)\Z")
# Given no arguments, click 8.2 and later raise the help page as a usage error. Its line breaks must be kept.
_HELP_PAGE_ERROR = getattr(click.exceptions, "NoArgsIsHelpError", ())


def printable(text: str) -> str:
    """Return `text` with line breaks and other control characters escaped, so that no terminal obeys them."""
    return "".join(ascii(each)[1:-1] if _is_control(each) else each for each in text)


def _is_control(character: str) -> bool:
    # The surrogates stand for undecodable bytes of a file name, and would be written out as control bytes.
    return unicodedata.category(character) in ("Cc", "Cf", "Zl", "Zp") or "\udc80" <= character <= "\udc9f"


def print_message(message: str) -> None:
    """Print a message on standard error, above the progress bar if there is one."""
    lines = [message]
    if pointer := _FORMULA_AND_CARET.search(message):
        lines = [message[: pointer.start()], f"  {pointer[1]}", f"  {pointer[2]}"]
    print("\n".join(map(printable, lines)), file=sys.stderr, flush=True)


def warnings_shown() -> list[str]:
    """Return the text of every warning that the running command has printed so far."""
    return list(_warnings)


class CommandGroup(click.Group):
    """A click group whose usage errors escape any control characters in the arguments that they quote."""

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
        if isinstance(error, _HELP_PAGE_ERROR) or printable(error.message) == error.message:
            raise
        raise click.UsageError(printable(error.format_message()), error.ctx) from None


def output_encoding() -> str:
    """Return the encoding of standard output."""
    return getattr(sys.stdout, "encoding", None) or "utf-8"


def guarded(body: Callable[..., None]) -> Callable[..., None]:
    """Decorate a command so that its warnings and errors are printed as plain lines, and Ctrl-C stops it.

    Compiled code cannot be interrupted, so the command runs on a second thread while the main thread waits
    for the signal.
    """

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
                    thread.join(0.2)  # A wait with no timeout cannot be interrupted on Windows.
            except KeyboardInterrupt:
                _exit_on_interrupt()
        if failures:
            _exit_with_error(failures[0])

    return command


def with_kernels(body: Callable[..., None]) -> Callable[..., None]:
    """Decorate a command as `guarded` does, and also tell the user if it has to compile kernels first."""

    @functools.wraps(body)
    def command(**arguments: Any) -> None:
        from mcengine.kernels.jit import on_first_compile

        with on_first_compile(_announce_compiling):
            body(**arguments)

    return guarded(command)


def _announce_compiling() -> None:
    from mcengine.kernels.code_cache import can_save

    if can_save():
        print_message("Compiling what this command needs. Later runs reuse it.")
    else:
        print_message(
            "Compiling what this command needs. The compiled code could not be saved, so later runs will "
            "compile it again. Set NUMBA_CACHE_DIR to a writable folder."
        )


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    if str(message) not in _warnings:
        _warnings.append(str(message))
        print_message(f"Warning: {message}")


def _exit_with_error(failure: BaseException) -> NoReturn:
    """Print an expected error and exit with its code. Any other exception is raised with its traceback."""
    if isinstance(failure, MemoryError):
        failure = RunError("Out of memory. Use fewer workers, fewer replications or a smaller n.")
    if isinstance(failure, OSError) and not isinstance(failure, BrokenPipeError):
        failure = RunError(f"{failure}. Put that right and run the command again.")
    if not isinstance(failure, InputError | RunError):
        raise failure
    print_message(f"Error: {failure}")
    raise click.exceptions.Exit(FAILED if isinstance(failure, RunError) else BAD_INPUT)


def _exit_on_interrupt() -> NoReturn:
    """Exit without waiting for the workers, after giving finished work a moment to reach the disk."""
    try:
        from mcengine._util.files import PENDING_SAVES, WRITING

        for save in list(PENDING_SAVES):
            save(0.5)
        WRITING.acquire(timeout=1.5)
        clear_bar = b"\r\x1b[2K" if os.isatty(2) else b""
        os.write(2, clear_bar + b"Interrupted.\n")
    finally:
        os._exit(INTERRUPTED)
