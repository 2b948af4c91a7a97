"""Whole commands against the same in release 1.1.0, which is taken from the repository's history."""

import io
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from timing import Row, Side, compare

ROOT = Path(__file__).parents[1]
RELEASE = "41ec447"
# Each with the least speed-up that is wanted.
COMMANDS = {
    "test dataset:leukaemia40": 1.6,
    "critical nbu2 --n 20": 1.2,
    "test dataset:lung": 1 / 1.05,
    "power nbu2 ubact --against weibull:1.5,2 --n 20,50": 1 / 1.05,
    "plan --against weibull:2 --censoring type1:30%": 1 / 1.05,
    "judge E[Y^2] --out OUT": 1 / 1.05,
}


@contextmanager
def _released() -> Iterator[Path]:
    archive = subprocess.run(
        ["git", "archive", RELEASE, "mcengine"], cwd=ROOT, capture_output=True, check=True
    )
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
        yield Path(folder)


def _side(source: Path, command: str, warm_up: str = "") -> Side:
    """The command, run from the package in `source`. A first run fills the caches of compiled code."""

    def run(line: str) -> None:
        with tempfile.TemporaryDirectory() as folder:
            shutil.copy(ROOT / "mcengine/examples/league.toml", folder)
            environment = {
                key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"
            }
            subprocess.run(
                [sys.executable, "-m", "mcengine", *line.split()],
                cwd=folder,
                env=environment | {"PYTHONPATH": str(source)},
                capture_output=True,
                check=True,
            )

    run(warm_up or command)
    return Side(lambda _: run(command), 1)


def commands() -> Iterator[Row]:
    with _released() as old:
        for command, least in COMMANDS.items():
            sides = (_side(source, command) for source in (old, ROOT))
            yield compare(f"1.1.0 over now: {command[:36]}", *sides, rounds=3, at_least=round(least, 3))


def league() -> Iterator[Row]:
    with _released() as old:
        command = "run league.toml"
        sides = (_side(source, command, f"{command} --replications 4000") for source in (old, ROOT))
        yield compare("1.1.0 over now: the league study", *sides, rounds=1, at_least=1.5)


GROUPS = [commands, league]
