"""Users' functions run in other processes when that pays, and nothing but the speed shows it."""

import os
import sys
import threading
import warnings

import numpy as np
import pytest
from processes import Python, wait_until

import mcengine as mc
from mcengine._util import workers as _workers
from mcengine.engine import driver, processes
from mcengine.errors import StatisticError

pytestmark = pytest.mark.filterwarnings("ignore::mcengine.McengineWarning")
HERE = os.getpid()


@pytest.fixture
def sent(monkeypatch):
    """Has two workers at rest, and uses them for any amount of work. Counts the replications sent."""
    for worker in [_workers.Worker.resting() or _workers.Worker() for _ in range(2)]:
        worker.rest()
    monkeypatch.setattr(driver, "WORK_FOR_A_PROCESS", 1.0)
    monkeypatch.setattr(driver, "LOCAL_TASK", (1e4, 1e7))
    counts, parts = [], processes.Processes._parts

    def counting(self, task):
        counts.extend(piece.stop - piece.start for piece in task if piece.windows)
        return parts(self, task)

    monkeypatch.setattr(processes.Processes, "_parts", counting)
    return counts


def table(function, workers):
    return mc.power(mc.define_statistic(function), "weibull:2", 30, replications=9000, workers=workers)


def ratio(x):
    return x.mean(axis=-1) / x.max(axis=-1)


def chatty(x):
    print("Nothing that it prints may enter the pipe.")
    return ratio(x)


@pytest.mark.parametrize("function", [ratio, chatty, lambda x: sum(x.tolist()) / max(x.tolist())])
def test_the_same_table(function, sent):
    assert table(function, 2) == table(function, 1)
    assert sum(sent) > 9000


def test_a_function_that_differs_or_cannot_be_sent_stays_here(sent, monkeypatch):
    lock = threading.Lock()

    def locked(x):
        with lock:
            return ratio(x)

    monkeypatch.setattr(np, "typecodes", {})  # A library's state does not travel.
    for function in (lambda x: ratio(x) + len(np.typecodes), locked):
        assert table(function, 2) == table(ratio, 1)
    assert not sent


def test_warnings_come_back(sent):
    def wary(x):
        if os.getpid() != HERE:
            warnings.warn("From afar", UserWarning, stacklevel=1)
        return ratio(x)

    with pytest.warns(UserWarning, match="From afar"):
        table(wary, 2)


def test_a_worker_that_dies_costs_nothing(sent):
    def fatal(x):
        if os.getpid() != HERE and x.min() < 1e-5:
            os._exit(1)
        return ratio(x)

    assert table(fatal, 2) == table(ratio, 1)
    assert sent


def test_an_error_is_reported_as_on_one_worker(sent):
    def picky(x):
        return np.where(x[..., -1] > 12, np.nan, ratio(x))

    messages = []
    for workers in (1, 2):
        with pytest.raises(StatisticError) as caught:
            mc.critical_values(mc.define_statistic(picky), 30, replications=50_000, workers=workers)
        messages.append(str(caught.value))
    assert messages[0] == messages[1]


def test_a_function_that_exits_does_not_hang_the_run(sent):
    def quitter(x):
        return sys.exit(3) if x.max() > 12 else ratio(x)

    with pytest.raises(SystemExit):
        mc.critical_values(mc.define_statistic(quitter), 30, replications=50_000, workers=2)


SCRIPT = """
import os, pathlib, time
import mcengine as mc

print("The script runs once.")
PARENT = os.getpid()

def slow(x):
    if os.getpid() != PARENT:
        pathlib.Path(f"{os.getpid()}.pid").touch()
    time.sleep(0.01)
    return x.mean(axis=-1) / x.max(axis=-1)

mc.critical_values(mc.define_statistic(slow), 30, replications=1e8, workers=2)
"""


@pytest.mark.skipif(not os.path.exists("/proc/self/stat"), reason="reads Linux's list of processes")
def test_a_script_needs_no_guard_and_its_workers_end_with_it(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    with Python("-u", "script.py", cwd=tmp_path) as script:
        wait_until(lambda: len(list(tmp_path.glob("*.pid"))) == 2, script)
        assert script.output() == ["The script runs once.\n", ""]

    def has_ended(pid):
        try:
            with open(f"/proc/{pid}/stat") as status:
                return status.read().rpartition(") ")[2].startswith("Z")
        except OSError:
            return True

    assert wait_until(lambda: all(has_ended(file.stem) for file in tmp_path.glob("*.pid")))
