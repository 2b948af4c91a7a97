"""What this process may use of the machine: its cores and its memory."""

import contextlib
import sys
from collections.abc import Iterator
from pathlib import Path


def has_gil() -> bool:
    """False on free-threaded Python, where threads run users' functions side by side too."""
    return bool(getattr(sys, "_is_gil_enabled", lambda: True)())


def usable_cores() -> int:
    """The cores that this process may use, within its affinity mask and its container's quota."""
    import joblib

    return int(joblib.cpu_count())


def available_memory() -> float:
    """The bytes that new processes can take, within the limit of a Linux control group if there is one."""
    import psutil

    available = float(psutil.virtual_memory().available)
    for limit_file in _memory_limit_files():
        with contextlib.suppress(OSError, ValueError):  # There is no such file, or it says "max".
            available = min(available, int(limit_file.read_text()) - psutil.Process().memory_info().rss)
    return available


def _memory_limit_files() -> Iterator[Path]:
    """Those of this process's control group and of its ancestors, in both versions of the interface."""
    root = Path("/sys/fs/cgroup")
    with contextlib.suppress(OSError, ValueError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            group = Path(name.lstrip("/"))
            for folder in (group, *group.parents):
                if not controllers:
                    yield root / folder / "memory.max"
                elif "memory" in controllers.split(","):
                    yield root / "memory" / folder / "memory.limit_in_bytes"
