"""`joblib.parallel_config` is honoured, and otherwise the engine chooses threads or processes well."""

import subprocess
import sys
import threading

import joblib
import pytest
from joblib import Parallel, delayed, parallel_config
from joblib.parallel import ThreadingBackend

import mcengine as mc
from mcengine._util import machine
from mcengine.engine import placement
from mcengine.engine.effort import new_engine
from mcengine.engine.executors import CallingThread, Threads
from mcengine.engine.sources import LawSource
from mcengine.engine.tasks import Piece

CORES = joblib.cpu_count()


def table(**options):
    return mc.power(["nbu2", "ks"], "weibull:2", 30, replications=40_000, **options)


def workers(asked=None):
    return new_engine(asked, None).workers


@pytest.mark.parametrize(
    ("settings", "asked", "expected"),
    [
        ({}, None, CORES),
        ({"n_jobs": 3}, None, 3),
        ({"n_jobs": 1}, None, 1),
        ({"n_jobs": -1}, None, CORES),
        ({"n_jobs": -2}, None, max(CORES - 1, 1)),
        ({"n_jobs": 3}, 5, 5),
        ({"n_jobs": 1}, -1, CORES),
        ({"backend": "sequential"}, None, 1),
        ({"backend": "sequential", "n_jobs": 4}, None, 1),
        ({"backend": "sequential"}, 4, 4),
        ({"backend": "threading"}, None, CORES),
        ({"backend": "threading", "n_jobs": 3}, None, 3),
        ({"backend": "loky", "n_jobs": 16}, None, 16),
        ({"backend": "loky", "n_jobs": 16}, 1, 1),
    ],
)
def test_the_number_of_workers(settings, asked, expected):
    with parallel_config(**settings):
        assert workers(asked) == expected


def test_inside_another_joblib_worker_it_takes_one_core_unless_told_otherwise():
    assert Parallel(2, "threading")(delayed(workers)(asked) for asked in (None, 3)) == [1, 3]
    assert Parallel(1)(delayed(workers)() for _ in range(1)) == [CORES]


@pytest.mark.parametrize("returns_generators", [True, False])
def test_tasks_go_to_the_users_backend(returns_generators):
    submitted = []

    class Counting(ThreadingBackend):
        supports_return_generator = returns_generators

        def submit(self, func, callback=None):
            submitted.append(self._n_jobs)
            return super().submit(func, callback)

    expected = table(workers=1)
    with parallel_config(Counting(), n_jobs=3):
        assert table(workers=1) == expected and not submitted
        assert table() == expected
    assert set(submitted) == {3}


def test_the_dask_backend_gives_the_same_table():
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 1, "threads_per_worker": 2, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.Client(processes=False, protocol="tcp", host="127.0.0.1", **options) as client,
        distributed.get_task_stream(client) as ran,
        parallel_config("dask"),
    ):
        found = table()
    assert ran.data and found == table(workers=1)


def test_the_threads_end_with_the_run():
    before = set(threading.enumerate())
    table(workers=3)
    started = set(threading.enumerate()) - before
    for thread in started:
        thread.join(60)
    assert not any(thread.is_alive() for thread in started)


def test_a_run_leaves_the_start_method_to_the_user():
    program = (
        "import joblib, multiprocessing, mcengine as mc\n"
        "mc.critical_values('nbu2', 30, replications=1e6, workers=2)\n"
        "multiprocessing.set_start_method('spawn')"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, "")


def python_function(x):
    return x.mean(axis=-1) / x.max(axis=-1)


@pytest.mark.filterwarnings("ignore::mcengine.McengineWarning")
@pytest.mark.parametrize(
    ("statistic", "seconds", "machine_has", "asked", "expected"),
    [
        ("nbu2", 0.001, {"cores": 64}, None, "the calling thread"),
        ("nbu2", 600, {"cores": 2}, None, "2 threads"),
        ("nbu2", 5, {"cores": 64}, None, "64 threads"),
        ("nbu2", 600, {"cores": 64}, None, "64 processes"),
        ("ks", 600, {"cores": 8}, None, "8 processes"),
        ("nbu2", 600, {"cores": 64, "memory": 16e9}, None, "49 processes"),
        ("nbu2", 600, {"cores": 64, "memory": 2e9}, None, "64 threads"),
        (python_function, 0.5, {"cores": 2}, None, "2 threads"),
        (python_function, 60, {"cores": 2}, None, "2 processes"),
        (python_function, 60, {"cores": 2}, 500, "2 processes"),
        (python_function, 60, {"cores": 8, "gil": False}, None, "8 threads"),
    ],
)
def test_the_default_choice(statistic, seconds, machine_has, asked, expected, monkeypatch):
    monkeypatch.setattr(placement, "usable_cores", lambda: machine_has["cores"])
    monkeypatch.setattr(placement, "available_memory", lambda: machine_has.get("memory", 1e12))
    monkeypatch.setattr(placement, "has_gil", lambda: machine_has.get("gil", True))
    monkeypatch.setattr(placement.Placement, "_start", lambda self, *_: self._are_ready.set())
    statistic = mc.define_statistic(statistic) if callable(statistic) else mc.statistic(statistic)
    piece = Piece(LawSource(50, 0), [statistic], None, 0, int(seconds * 1e9 / 200), 200.0)
    with placement.Placement(asked, None) as chooser:
        executor = chooser.executor_for([piece], piece.cost)
    kind = "threads" if type(executor) is Threads else "processes"
    assert expected == (
        "the calling thread" if type(executor) is CallingThread else f"{executor.workers} {kind}"
    )


def test_a_containers_memory_limit_counts(monkeypatch, tmp_path):
    for name, limit in (("group", "max\n"), ("parent", "1000000\n")):
        (tmp_path / name).write_text(limit)
    monkeypatch.setattr(machine, "_memory_limit_files", lambda: [tmp_path / "group", tmp_path / "missing"])
    assert machine.available_memory() > 1e6
    monkeypatch.setattr(machine, "_memory_limit_files", lambda: [tmp_path / "group", tmp_path / "parent"])
    assert machine.available_memory() < 1e6
