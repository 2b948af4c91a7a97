"""What a task costs on a Dask cluster besides its work: bytes each way, and processor time.

Starts a scheduler and two workers on loopback. docs/cluster.md holds the figures.
"""

import contextlib
import itertools
import json
import pickle
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import cloudpickle
import distributed
import numpy as np

from mcengine.engine.cluster import CLUSTER_TASK, Cluster
from mcengine.engine.driver import Engine
from mcengine.engine.remote import packed, remote_call
from mcengine.engine.sources import LawSource
from mcengine.engine.tasks import Piece, run_task
from mcengine.statistics.registry import as_statistics
from mcengine.studies.critical import CriticalRequest
from mcengine.studies.power import PowerRequest

FIVE = ["nbu2", "nbul", "uba", "ubact", "nbuc2"]
TASKS, ROUNDS = 1000, 3


class Weighing(Engine):
    """Cuts a request as for a cluster, runs it here, and notes the bytes of each task and its answer."""

    workers, task_costs = 2, CLUSTER_TASK

    def __init__(self) -> None:
        super().__init__(1)
        self._placement.executor_for = lambda *_, **__: self
        self.sizes: list[tuple[int, int]] = []

    def map(self, tasks: Any) -> Iterator[Any]:
        for task in tasks:
            results = run_task(task)
            self.sizes.append((len(cloudpickle.dumps(remote_call(packed(task)))), len(pickle.dumps(results))))
            yield task, results


@contextlib.contextmanager
def loopback_cluster() -> Iterator[str]:
    with contextlib.ExitStack() as stack:
        file = Path(stack.enter_context(tempfile.TemporaryDirectory()), "scheduler.json")

        def start(role: str, *options: str) -> None:
            command = [sys.executable, "-m", f"distributed.cli.dask_{role}", "--scheduler-file", str(file)]
            command += ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            process = subprocess.Popen([*command, *options], stderr=subprocess.DEVNULL, cwd=file.parent)
            stack.callback(process.wait)
            stack.callback(process.kill)

        start("scheduler", "--port", "0")
        for _ in range(2):
            start("worker", "--no-nanny", "--nthreads", "1")
        with distributed.Client(scheduler_file=str(file), set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield json.loads(file.read_text())["address"]


def overheads(address: str) -> dict[str, float]:
    """Processor seconds for each task, from tasks that have next to no work in them."""
    task = [Piece(LawSource(2, 0), as_statistics("nbu2"), [np.ones((1, 2))], 0, 1, 1.0)]
    with distributed.Client(address, set_as_default=False) as client, Cluster(address) as cluster:

        def clocks() -> dict[str, float]:
            return {
                "client": time.process_time(),
                "scheduler": client.run_on_scheduler(time.process_time),
                "worker": sum(client.run(time.process_time).values()),
            }

        list(cluster.map([task] * 50))  # Loads the kernels.
        readings = [clocks()]
        for _ in range(ROUNDS):
            list(cluster.map([task] * TASKS))
            readings.append(clocks())
    return {
        who: min(after[who] - before[who] for before, after in itertools.pairwise(readings)) / TASKS
        for who in readings[0]
    }


def main() -> None:
    requests = {
        "critical values": CriticalRequest(FIVE, 50, replications=5e6),
        "power": PowerRequest(FIVE, "weibull:1.5", 50, replications=1e6),
    }
    print("Five default forms at n = 50. Bytes for each task:")
    for name, request in requests.items():
        request.compute(engine := Weighing())
        sent, back = zip(*engine.sizes, strict=True)
        print(
            f"  {name}, {request.replications:,} replications in {len(sent)} tasks: {max(sent):,} sent; "
            f"back {statistics.median(back):,.0f} (median), {back[-1]:,} (last), {max(back):,} (most)"
        )
    with loopback_cluster() as address:
        seconds = overheads(address)
    print(f"Processor time for each task, the least of {ROUNDS} rounds of {TASKS}:")
    for who, each in seconds.items():
        print(f"  {who:<10}{each * 1e3:.1f} ms")
    rate, length = 1 / max(seconds["client"], seconds["scheduler"]), CLUSTER_TASK[1] / 1e9
    print(f"At most {rate:.0f} tasks a second: {rate * length:.0f} threads on tasks of {length:g} s.")


if __name__ == "__main__":
    main()
