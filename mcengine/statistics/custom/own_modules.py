"""Telling a user's own source files from Python's and from installed packages."""

import functools
import os
import sysconfig
from pathlib import Path
from types import ModuleType


def is_users_own(module: ModuleType | None) -> bool:
    """Whether a module is a loose source file, and not part of Python or of an installed package."""
    file = vars(module).get("__file__") if isinstance(module, ModuleType) else None
    if module is None or not isinstance(file, str) or module.__name__.partition(".")[0] == "mcengine":
        return False
    return _is_loose_source(file)


@functools.cache
def _is_loose_source(file: str) -> bool:
    """Cached, since every loaded module is looked at each time that work is sent to other processes."""
    if not file.endswith(".py") or {"site-packages", "dist-packages"} & set(
        file.replace("\\", "/").split("/")
    ):
        return False
    return not _is_in_standard_library(file, sysconfig.get_path("stdlib"))


def _is_in_standard_library(file: str, library: str) -> bool:
    """Whether `file` belongs to the standard library, whose folder is `library`.

    Either path may pass through a symbolic link, as under Homebrew, or each file may be a link, as under Nix.
    """
    roots = [*_with_resolved(library), *(path.parent for path in _with_resolved(functools.__file__))]
    return any(path.is_relative_to(root) for path in _with_resolved(file) for root in roots)


def _with_resolved(path: str) -> tuple[Path, Path]:
    """The path as given, and with its symbolic links resolved."""
    return Path(path), Path(os.path.realpath(path))
