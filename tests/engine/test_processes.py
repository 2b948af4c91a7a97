"""Tasks move to other processes when that pays, and nothing but the speed shows it."""

import os
import signal
import sys
import threading
import warnings

import numpy as np
import pytest
from joblib import parallel_config
from processes import Python, mcengine, wait_until

import mcengine as mc
from mcengine.engine import processes
from mcengine.errors import StatisticError

pytestmark = pytest.mark.filterwarnings("ignore::mcengine.McengineWarning")
on_linux = pytest.mark.skipif(not os.path.exists("/proc/self/stat"), reason="reads Linux's list of processes")
HERE = os.getpid()


@pytest.fixture
def sent(monkeypatch):
    """Runs all work in two of loky's workers, in many tasks. Counts the replications that they return."""
    monkeypatch.setattr("mcengine.engine.placement.SHARED_WORK", 1.0)
    monkeypatch.setattr(processes, "PROCESS_TASK", (1e4, 1e7))
    counts, finished = [], processes.Processes._finished

    def counting(self, task, outcome):
        if isinstance(outcome.results, list):
            counts.extend(piece.stop - piece.start for piece in task)
        return finished(self, task, outcome)

    monkeypatch.setattr(processes.Processes, "_finished", counting)
    with parallel_config("loky", n_jobs=2):
        yield counts


def table(function, workers=None):
    return mc.power(mc.define_statistic(function), "weibull:2", 30, replications=9000, workers=workers)


def ratio(x):
    return x.mean(axis=-1) / x.max(axis=-1)


@pytest.mark.parametrize("function", [ratio, lambda x: sum(x.tolist()) / max(x.tolist())])
def test_the_same_table(function, sent):
    assert table(function) == table(function, workers=1)
    assert sum(sent) == 18_000


def test_importance_sampling_gives_the_same_bits(sent):
    def to_digits(workers):
        return mc.critical_values(
            ["nbu2", mc.define_statistic(lambda x: ratio(x**0.5) / 10)], 20, 0.01, digits=4, workers=workers
        )

    assert to_digits(None) == to_digits(1)
    assert to_digits(1)["sampling"].to_pylist() == ["importance"] * 2
    assert sum(sent) > 10_000


def test_built_ins_formulas_and_bootstraps_give_the_same_bits(sent, rng):
    times, event = rng.weibull(1.2, 40), rng.random(40) < 0.7

    def results(workers):
        options = {"replications": 5000, "workers": workers}
        return (
            mc.power(["ubact", "ks", "E[Y^1.5]"], "gamma:2", 20, censoring=[None, "type1:30%"], **options),
            mc.simulate("nbu2", 20, "lognormal:1", **options).tolist(),
            mc.wear_out(times, event, **options),
        )

    assert results(None) == results(1)
    assert sum(sent) == 6 * 5000


def test_a_function_that_differs_or_cannot_be_sent_stays_here(sent, monkeypatch):
    lock = threading.Lock()

    def locked(x):
        with lock:
            return ratio(x)

    monkeypatch.setattr(np, "typecodes", {})  # A library's state does not travel.
    for function, cause in ((lambda x: ratio(x) + len(np.typecodes), "same values"), (locked, "pickled")):
        with pytest.warns(mc.McengineWarning, match=cause):
            assert table(function) == table(ratio, workers=1)
    assert not sent


def test_the_users_settings_for_loky_reach_the_workers(sent, tmp_path):
    def noting(x):
        (tmp_path / str(os.getpid())).write_text(f"{os.getenv('OMP_NUM_THREADS')} {os.getenv('GREETING')}")
        return x.mean(axis=-1) / x.max(axis=-1)

    def greet(word):
        os.environ["GREETING"] = word

    with parallel_config("loky", n_jobs=2, inner_max_num_threads=3, initializer=greet, initargs=("hello",)):
        table(noting)
    assert {file.read_text() for file in tmp_path.iterdir() if file.name != str(HERE)} == {"3 hello"}


def test_warnings_come_back(sent):
    def wary(x):
        if os.getpid() != HERE:
            warnings.warn("From afar", UserWarning, stacklevel=1)
        return ratio(x)

    with pytest.warns(UserWarning, match="From afar"):
        table(wary)


def test_the_task_of_a_worker_that_dies_is_run_again_once(sent, tmp_path):
    def dying(times):
        def function(x):
            if os.getpid() != HERE and len(x) > 64 and x.min() < 1e-5:
                deaths = tmp_path / str(times)
                with deaths.open("a") as file:
                    file.write("x")
                if deaths.stat().st_size <= times:
                    os._exit(1)
            return ratio(x)

        return function

    assert table(dying(1)) == table(ratio, workers=1)
    assert sum(sent) == 18_000 and (tmp_path / "1").stat().st_size > 1
    with pytest.raises(mc.RunError, match="another died when its task was run again"):
        table(dying(99))


@pytest.mark.filterwarnings("error::UserWarning")
def test_an_error_is_reported_as_on_one_worker(sent):
    def picky(x):
        return np.where(x[..., -1] > 12, np.nan, ratio(x))

    with warnings.catch_warnings(action="ignore"):
        statistic = mc.define_statistic(picky)
    messages = []
    for workers in (1, None):
        with pytest.raises(StatisticError) as caught:
            mc.critical_values(statistic, 30, replications=50_000, workers=workers)
        messages.append(str(caught.value))
    assert messages[0] == messages[1]


@pytest.mark.parametrize("backend", ["loky", "threading", None])
def test_a_function_that_exits_does_not_hang_the_run(backend, monkeypatch):
    monkeypatch.setattr("mcengine.engine.placement.SHARED_WORK", 1.0)

    def quitter(x):
        return sys.exit(3) if x.max() > 12 else ratio(x)

    with parallel_config(**{"backend": backend} if backend else {}), pytest.raises(SystemExit):
        mc.critical_values(mc.define_statistic(quitter), 30, replications=50_000, workers=2)


SLOW = """
import os, pathlib, time

def slow(x):
    pathlib.Path(f"{os.getpid()}.pid").touch()
    time.sleep(0.01)
    return x.mean(axis=-1) / x.max(axis=-1)
"""
SCRIPT = f"""{SLOW}
import mcengine as mc

print("The script runs once.")
mc.critical_values(mc.define_statistic(slow), 30, replications=1e8, workers=500)
"""


def descendants(process):
    import psutil

    return psutil.Process(process.pid).children(recursive=True)


def have_ended(children):
    import psutil

    def has_ended(child):
        try:
            return child.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return all(map(has_ended, children))


def needs_two_cores():
    from mcengine._util.machine import has_gil, usable_cores

    if usable_cores() < 2 or not has_gil():
        pytest.skip("no process is started here")
    return usable_cores()


@on_linux
def test_a_script_needs_no_guard_and_its_workers_end_with_it(tmp_path):
    cores = needs_two_cores()
    (tmp_path / "script.py").write_text(SCRIPT)
    with Python("-u", "script.py", cwd=tmp_path) as script:
        wait_until(lambda: len(list(tmp_path.glob("*.pid"))) >= 3, script)
        assert script.output() == ["The script runs once.\n", ""]
        children = descendants(script)
    assert len(children) <= cores + 2  # The two others are resource trackers.
    assert wait_until(lambda: have_ended(children))


@on_linux
@pytest.mark.parametrize("moment", ["while the workers start", "while they work"])
def test_ctrl_c_stops_the_workers_without_a_word_from_them(moment, tmp_path):
    needs_two_cores()
    (tmp_path / "mine.py").write_text(SLOW)
    command = ("critical", "mine.py:slow", "--n", 30, "--replications", "1e7")
    with mcengine(*command, cwd=tmp_path, start_new_session=True) as run:
        if moment == "while they work":
            wait_until(lambda: len(list(tmp_path.glob("*.pid"))) >= 3, run)
        else:
            wait_until(lambda: len(descendants(run)) >= 4, run)
        children = descendants(run)
        os.killpg(run.pid, signal.SIGINT)  # A terminal signals the whole group.
        assert wait_until(lambda: have_ended(children))
        code, _, errors = run.finish()
    assert code == 130
    lines = [line for line in errors.splitlines() if not line.startswith(("Warning: ", "This will take"))]
    assert lines == ["Interrupted."]
