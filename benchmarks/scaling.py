"""mcengine against itself: samplers, shared work, workers, growth and start-up."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from against_peers import RNG, ours
from timing import Row, Side, compare

import mcengine as mc
from mcengine._util.types import Floats
from mcengine.engine.sources import LawSource
from mcengine.kernels.simd import LANES, aligned
from mcengine.kernels.triples import both_in_lanes
from mcengine.laws.families import Exponential
from mcengine.laws.stream import Stream

FIVE = ["nbu2", "nbul", "uba", "ubact", "nbuc2"]


def samplers() -> Iterator[Row]:
    def drawing(law: Any) -> Side:
        source = LawSource(30, 0, None, mc.law(law))
        tiles = aligned(source.block // LANES, 30, LANES)

        def run(count: int) -> Any:
            for block in range(count // source.block):
                source.draw(block, tiles)

        run(source.block)
        return Side(run, 200 * source.block)

    for law in ("lfr:1", "makeham:1", "weibull:1.5", "gamma:1.5"):
        yield compare(f"drawing {law}, over the exponential", drawing(law), drawing("exponential"), at_most=3)


def sharing() -> Iterator[Row]:
    for n in (20, 50, 80):
        together, slowest = Side.sized(ours(FIVE, n)), Side.sized(ours("uba", n))
        yield compare(f"five together, n = {n}, over uba alone", together, slowest, at_most=1.3)


def workers() -> Iterator[Row]:
    tiles = aligned(512, 80, LANES)
    tiles[:] = np.arange(80.0)[:, None]

    def bare_kernel(threads: int, _: int) -> None:
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(both_in_lanes, [tiles] * 8))

    bare = [Side.sized(partial(bare_kernel, threads), 1, 0.0) for threads in (1, 2)]
    yield compare("this machine: a bare kernel, one thread over two", *bare)
    for name in ("nbu2", "ubact"):
        one = Side.sized(ours(name, 50), seconds=5.0)
        two = Side(ours(name, 50, 2), one.count)
        yield compare(f"{name}, n = 50: one worker over two", one, two, rounds=5, at_least=1.9)
        yield Row(f"{name}, n = 50: cores busy with two workers", [_busy_cores(two) for _ in range(3)])


def _busy_cores(side: Side) -> float:
    """The threads' processor time over the clock time, which is steadier than a speed-up."""
    used, start = time.process_time(), time.perf_counter()
    side.timed()
    return (time.process_time() - used) / (time.perf_counter() - start)


class Rounded(Exponential):
    """Lifetimes on a grid, so that many are tied."""

    name = "rounded"
    transform = None

    def fill(self, stream: Stream, tiles: Floats) -> None:
        Exponential().fill(stream, tiles)
        tiles *= 200
        np.ceil(tiles, out=tiles)


def growth() -> Iterator[Row]:
    short, long = (Side(lambda _, count=count: ours("nbu2", 20)(count), 1) for count in (10**6, 10**7))
    yield compare("10 times the replications: time", long, short, at_most=10.5)
    cases = [("nbu2", "exponential", 100, 12), ("nbu2", "exponential", 1000, 12)]
    cases += [("ubact", law, 100, 110) for law in ("exponential", "weibull:0.2", Rounded())]
    cases += [("hp-nbu", law, 100, 110) for law in ("weibull:0.2", Rounded())]
    for name, law, n, most in cases:

        def run(size: int, count: int, name: str = name, law: Any = law) -> Any:
            return mc.simulate(name, size, law, replications=count, workers=1)

        small, large = (Side.sized(partial(run, size), 64, 0.1) for size in (n, 10 * n))
        yield compare(f"{name}, {mc.law(law).name}: n = {10 * n} over {n}", large, small, at_most=most)


def python(*arguments: Any, **environment: str) -> tuple[float, float]:
    """The seconds and the peak megabytes of a fresh Python process."""
    start = time.perf_counter()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(
        [sys.executable, *map(str, arguments)], env=os.environ | environment, **quiet
    ) as process:
        peak = 0.0
        # The peak that wait4 reports starts from the parent's, so read the process's own.
        while process.poll() is None:
            peak = max(peak, _peak_megabytes(process.pid))
            time.sleep(0.02)
    if process.returncode:
        raise RuntimeError(f"{arguments} exited with {process.returncode}")
    return time.perf_counter() - start, peak


def _peak_megabytes(pid: int) -> float:
    status = Path(f"/proc/{pid}/status")
    lines = status.read_text().splitlines() if status.exists() else []
    return sum(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) * 1024 / 1e6


def memory() -> Iterator[Row]:
    if not Path("/proc/self/status").exists():
        return
    command = ("-m", "mcengine", "critical", "nbu2", "nbul", "nbuc2", "ubact", "--n", 20, "--replications")
    python(*command, 10**7)
    peaks = [python(*command, count)[1] for count in (10**7, 10**8)]
    detail = f"{peaks[1]:.0f} MB / {peaks[0]:.0f} MB"
    yield Row("1e8 replications over 1e7: peak memory", [peaks[1] / peaks[0]], detail=detail)
    yield Row("1e8 replications: peak memory, MB", [peaks[1]], at_most=500)
    with tempfile.TemporaryDirectory() as folder:
        study = Path(mc.__file__).parent / "examples" / "four-decimals.toml"
        seconds, peak = python("-m", "mcengine", "run", study, "--out", folder)
    yield Row("720 cells to four decimals: peak memory, MB", [peak], at_most=500, detail=f"{seconds:.0f} s")


def start_up() -> Iterator[Row]:
    def starting(*arguments: Any) -> Side:
        return Side(
            lambda _: subprocess.run([sys.executable, *arguments], capture_output=True, check=True), 1
        )

    yield compare(
        "--help over importing click", starting("-m", "mcengine", "--help"), starting("-c", "import click")
    )
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "lifetimes.txt")
        np.savetxt(file, RNG.weibull(1.3, 100))
        command = ("-m", "mcengine", "test", file)
        seconds = [python(*command, NUMBA_CACHE_DIR=folder)[0] for _ in range(6)]
        compiled = len(list(Path(folder).rglob("*.code")))
        yield Row("test, n = 100, first run: seconds", seconds[:1], detail=f"{compiled} kernels compiled")
        yield Row("test, n = 100, warm: seconds", seconds[1:], at_most=2)
        for n in (1000, 10_000):
            np.savetxt(file, RNG.exponential(size=n))
            python(*command, "--replications", 10_000)
            yield Row(f"test, n = {n:,}, warm: seconds", [python(*command)[0] for _ in range(3)])


def reproduce() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        command = ("-m", "mcengine", "reproduce", "--out", folder)
        python(*command, "--replications", 20_000)
        yield Row("reproduce, warm: seconds", [python(*command)[0]], at_most=60)


GROUPS = [samplers, sharing, workers, growth, memory, start_up, reproduce]
