"""A real Dask scheduler and real worker processes, on loopback."""

import contextlib
import io
import os
import pickle
import signal
import socket
import sys
import sysconfig
import threading
from concurrent.futures import CancelledError
from pathlib import Path

import cloudpickle
import numba
import numpy as np
import pytest
import scipy.stats
from processes import HELD, mcengine, outputs, scheduler, wait_until, worker

import mcengine as mc
from mcengine.engine import cluster as cluster_module
from mcengine.engine import remote as remote_module
from mcengine.errors import StatisticError

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals")

SMALL = {"statistics": "nbu2", "n": 10, "replications": 1000}
LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
}
HELD_TABLE = ("critical", "held.py:held", "--n", 20, "--replications", "1e6", "--format", "csv")


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    with scheduler(folder) as head, worker(head.address, folder), worker(head.address, folder):
        yield head.address


@pytest.fixture
def head(tmp_path_factory):
    """A scheduler of the test's own, without workers."""
    with scheduler(tmp_path_factory.mktemp("scheduler")) as process:
        yield process


@pytest.fixture
def elsewhere(tmp_path_factory):
    return tmp_path_factory.mktemp("worker")


def one_error(process):
    """The message of a command that failed with one line and nothing else."""
    code, out, err = process.finish()
    assert (code, out, err.count("\n")) == (1, "", 1), err
    return err


def tasks_run(address):
    with distributed.Client(address, set_as_default=False) as client:
        return client.run(lambda dask_worker: dask_worker.state.executed_count)


def test_critical_values_are_those_of_a_local_run_and_both_workers_take_part(address):
    request = {"statistics": ["nbu2", "ubact", "hp-nbu"], "n": [8, 30], "replications": 150_000}
    before = tasks_run(address)
    assert mc.critical_values(**request, scheduler=address).equals(mc.critical_values(**request), True)
    assert [count > before[name] for name, count in tasks_run(address).items()] == [True, True]


def test_power_is_that_of_a_local_run(address):
    laws = ["weibull:1.5", scipy.stats.lognorm(0.6)]
    request = {"against": laws, "n": 15, "censoring": ["none", "uniform:20%"], "precision": 0.02}
    local = mc.power(["nbu2", "hp-nbue"], **request)
    assert mc.power(["nbu2", "hp-nbue"], **request, scheduler=address).equals(local, True)


def test_digits_are_those_of_a_local_run(address):
    table = mc.power("nbu2", "weibull:1.5", 20, digits=3, scheduler=address)
    assert table.equals(mc.power("nbu2", "weibull:1.5", 20, digits=3), True)
    assert table["sampling"].to_pylist() == ["importance"]


def test_a_test_on_censored_data_is_that_of_a_local_run(address, rng):
    data = {"times": rng.weibull(1.3, 40), "event": rng.random(40) < 0.85, "replications": 20_000}
    local = mc.ageing_test(statistic="nbu2", **data)
    remote = mc.ageing_test(statistic="nbu2", **data, scheduler=address)
    assert (remote.pvalue, remote.critical_value) == (local.pvalue, local.critical_value)


def test_a_client_stands_for_its_address_and_stays_open(address):
    with distributed.Client(address, set_as_default=False) as client:
        values = mc.simulate("nbu2", n=10, replications=5000, scheduler=client)
        assert client.submit(abs, -1).result() == 1
    np.testing.assert_array_equal(values, mc.simulate("nbu2", n=10, replications=5000))


def test_a_client_lends_its_certificates(tmp_path):
    options = {"n_workers": 1, "threads_per_worker": 1, "local_directory": tmp_path} | LOOPBACK
    with (
        distributed.LocalCluster(security=True, **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        assert client.scheduler.address.startswith("tls://127.0.0.1")
        for given in (client, cluster):
            assert mc.critical_values(**SMALL, scheduler=given).equals(mc.critical_values(**SMALL))
        with pytest.raises(mc.RunError, match="certificates"):
            mc.critical_values(**SMALL, scheduler=client.scheduler.address)
    with pytest.raises(mc.InputError, match="an open client"):
        mc.critical_values(**SMALL, scheduler=client)


def test_a_standard_library_behind_a_link_is_not_sent(address, tmp_path, monkeypatch):
    (tmp_path / "lib").symlink_to(sysconfig.get_path("stdlib"))
    get_path = sysconfig.get_path
    monkeypatch.setattr(
        sysconfig,
        "get_path",
        lambda name, *rest: str(tmp_path / "lib") if name == "stdlib" else get_path(name, *rest),
    )
    assert mc.critical_values(**SMALL, scheduler=address).equals(mc.critical_values(**SMALL))


@pytest.mark.parametrize(
    "function",
    [lambda x: x.mean(axis=-1) / x.max(axis=-1), numba.njit(lambda x: x[0] / x[-1])],
    ids=["numpy", "jitted"],
)
def test_custom_statistics(address, function):
    request = {"statistics": mc.define_statistic(function), "n": 12, "replications": 20_000}
    assert mc.critical_values(**request, scheduler=address).equals(mc.critical_values(**request))


def test_a_study_whose_files_the_workers_cannot_see(address, tmp_path):
    (tmp_path / "unseen_helpers.py").write_text("def top(x):\n    return x.max(axis=-1)\n")
    (tmp_path / "mine.py").write_text(
        "import unseen_helpers\ndef ratio(x):\n    return x.mean(axis=-1) / unseen_helpers.top(x)\n"
    )
    study = tmp_path / "study.toml"
    study.write_text('[[power]]\nstatistics = ["nbu2", "mine.py:ratio"]\nagainst = "lfr:1"\nn = 10')
    mc.run_study(study, tmp_path / "local")
    with mcengine("run", study, "--out", "remote", "--scheduler", address, cwd=tmp_path) as run:
        code, _, err = run.finish()
    assert (code, err) == (0, "")
    assert outputs(tmp_path / "remote") == outputs(tmp_path / "local")


def test_formulas_rivals_tails_and_the_envelope_are_those_of_a_local_run(address):
    statistics = ["m = E[log(s + Y1*Y2)]; s=1,2; tail=both", "mrl-ks", "envelope"]
    request = {"statistics": statistics, "against": ["chen:1.5", "gamma:2"], "n": 10, "replications": 3000}
    assert mc.power(**request, scheduler=address).equals(mc.power(**request))


def test_workers_leave_a_users_numba_cache_alone(address, tmp_path):
    (tmp_path / "mine.py").write_text(
        "import numba\n@numba.guvectorize(['f8[:], f8[:]'], '(n)->()', cache=True)\n"
        "def ratio(x, out):\n    out[0] = x[0] / x[-1]\n"
    )
    request = SMALL | {"statistics": f"{tmp_path}/mine.py:ratio"}
    assert mc.critical_values(**request, scheduler=address).equals(mc.critical_values(**request))
    assert [path.name for path in tmp_path.iterdir()] == ["mine.py"]


def test_what_python_would_send_by_name_alone(address, tmp_path):
    (tmp_path / "mine.py").write_text(
        "import functools, numba\n"
        "@functools.cache\ndef steps(k):\n    return k and 1 + steps(k - 1)\n"
        "def cached(x):\n    return steps(3) * x[..., 0] / x[..., -1]\n"
        "@numba.vectorize(['f8(f8, f8)'], target='parallel')\ndef over(a, b):\n    return a / b\n"
        "def ufunc(x):\n    return over(x[..., 0], x[..., -1])\n"
    )
    request = SMALL | {"statistics": f"{tmp_path}/mine.py:cached"}
    assert mc.critical_values(**request, scheduler=address).equals(mc.critical_values(**request))
    with mcengine("critical", "mine.py:ufunc", "--n", 9, "--scheduler", address, cwd=tmp_path) as run:
        code, _, err = run.finish()
    assert (code, "cannot be sent to the workers" in err) == (2, True)


def test_the_error_of_a_custom_statistic_comes_back_with_its_sample(address):
    def fussy(x):
        if (x[..., -1] > 10 * x.mean(axis=-1)).any():
            raise ZeroDivisionError("too long a life")
        return x.mean(axis=-1) / x.max(axis=-1)

    errors = []
    for where in (None, address):
        with pytest.raises(StatisticError, match="ZeroDivisionError: too long a life") as caught:
            mc.critical_values(mc.define_statistic(fussy), 20, replications=2e6, scheduler=where)
        errors.append(caught.value)
    assert errors[1].sample == errors[0].sample
    assert max(errors[1].sample) > 10 * np.mean(errors[1].sample)


def test_a_statistic_that_cannot_be_sent(address):
    lock = threading.Lock()

    def locked(x):
        with lock:
            return x.mean(axis=-1) / x.max(axis=-1)

    with pytest.raises(mc.InputError, match=r"cannot be sent to the workers.*lock"):
        mc.critical_values(mc.define_statistic(locked), 10, scheduler=address)


def test_a_package_that_the_workers_lack(address, tmp_path, monkeypatch):
    packages = tmp_path / "site-packages"
    packages.mkdir()
    (packages / "only_here.py").write_text("def ratio(x):\n    return x.mean(axis=-1) / x.max(axis=-1)\n")
    monkeypatch.syspath_prepend(packages)
    with pytest.raises(mc.RunError, match=r"lacks a package.*only_here"):
        mc.critical_values(mc.define_statistic(__import__("only_here").ratio), 10, scheduler=address)


def test_a_worker_killed_part_way_changes_nothing(address, tmp_path, elsewhere):
    (tmp_path / "held.py").write_text(HELD)
    flag = tmp_path / "holding"
    request = {"statistics": f"{tmp_path}/held.py:held", "n": 20, "replications": 1e6}
    with worker(address, elsewhere, {"HOLD": flag, "HOLD_AT": 5}) as doomed:
        killer = threading.Thread(target=lambda: wait_until(flag.exists, doomed) and doomed.kill())
        killer.start()
        remote = mc.critical_values(**request, scheduler=address)
        assert doomed.wait(10) == -signal.SIGKILL
    assert remote.equals(mc.critical_values(**request), True)


@contextlib.contextmanager
def held_worker(address, folder, elsewhere):
    """A worker, and the file that appears when it has stopped inside a task."""
    (folder / "held.py").write_text(HELD)
    with worker(address, elsewhere, {"HOLD": folder / "holding", "HOLD_AT": 5}) as process:
        yield process, folder / "holding"


def test_a_scheduler_killed_part_way(head, tmp_path, elsewhere):
    with (
        held_worker(head.address, tmp_path, elsewhere) as (_, flag),
        mcengine(*HELD_TABLE, "--scheduler", head.address, cwd=tmp_path) as run,
    ):
        wait_until(flag.exists, run)
        head.kill()
        assert f"The cluster at {head.address} failed" in one_error(run)


def test_a_scheduler_that_falls_silent(head, tmp_path, elsewhere, monkeypatch):
    monkeypatch.setattr(cluster_module, "_SECONDS_OF_SILENCE", 1)
    with held_worker(head.address, tmp_path, elsewhere) as (last, flag):
        threading.Thread(
            target=lambda: wait_until(flag.exists, last) and head.send_signal(signal.SIGSTOP)
        ).start()
        with pytest.raises(mc.RunError, match="TimeoutError"):
            mc.critical_values(f"{tmp_path}/held.py:held", 20, scheduler=head.address)


def times_told_of_waiting(run):
    return run.output()[1].count("is waiting for some")


def test_a_run_waits_for_its_first_worker_and_for_one_to_replace_its_last(head, tmp_path, elsewhere):
    (tmp_path / "held.py").write_text(HELD)
    with mcengine(*HELD_TABLE, "--scheduler", head.address, cwd=tmp_path) as run:
        wait_until(lambda: times_told_of_waiting(run), run)
        with held_worker(head.address, tmp_path, elsewhere) as (_, flag):
            wait_until(flag.exists, run)
        with worker(head.address, elsewhere):
            code, out, err = run.finish()
    assert (code, err.count("\n")) == (0, 1), err
    assert out == mc.render(mc.critical_values(f"{tmp_path}/held.py:held", 20, replications=1e6), "csv")


def test_ctrl_c_ends_the_wait_and_leaves_no_task(head, tmp_path):
    with mcengine("critical", "nbu2", "--n", 10, "--scheduler", head.address, cwd=tmp_path) as run:
        wait_until(lambda: times_told_of_waiting(run), run)
        run.send_signal(signal.SIGINT)
        code, out, err = run.finish()
    assert (code, out, err.splitlines()[1:]) == (130, "", ["Interrupted."])
    with distributed.Client(head.address, set_as_default=False) as client:
        wait_until(lambda: not client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)))


@pytest.mark.filterwarnings("ignore:.*waiting for some")
def test_an_adaptive_cluster_starts_from_no_workers(tmp_path):
    options = {"n_workers": 0, "processes": False, "protocol": "tcp", "local_directory": tmp_path} | LOOPBACK
    with distributed.LocalCluster(**options) as cluster:
        cluster.adapt(minimum=0, maximum=1, interval="100ms")
        assert mc.critical_values(**SMALL, scheduler=cluster).equals(mc.critical_values(**SMALL))


def test_a_worker_of_another_version(head, elsewhere):
    (elsewhere / "mcengine.py").write_text("__version__ = '0.0.1'")
    with (
        worker(head.address, elsewhere, {"PYTHONPATH": elsewhere}),
        pytest.raises(mc.RunError, match=f"version 0.0.1, and this is version {mc.__version__}"),
    ):
        mc.critical_values(**SMALL, scheduler=head.address)


def test_a_worker_without_mcengine_that_joins_later(head, elsewhere, monkeypatch):
    monkeypatch.setattr(cluster_module.Cluster, "_check_workers", lambda self: None)
    (elsewhere / "mcengine.py").write_text("raise ImportError")
    with (
        worker(head.address, elsewhere, {"PYTHONPATH": elsewhere}),
        pytest.raises(mc.RunError, match="A worker has no mcengine"),
    ):
        mc.critical_values(**SMALL, scheduler=head.address)


def test_what_a_worker_is_sent_holds_no_bytecode_and_needs_no_mcengine():
    sent = cloudpickle.dumps(remote_module.remote_call(b"a task"))
    names = []

    class Reader(pickle.Unpickler):
        def find_class(self, module, name):
            names.append(f"{module}.{name}")
            return super().find_class(module, name)

    Reader(io.BytesIO(sent)).load()
    assert set(names) == {"functools.partial", "builtins.eval"}


def test_workers_on_another_python_are_named_and_left_running(address, monkeypatch):
    monkeypatch.setattr(remote_module, "_VERSIONS", ("3.99", mc.__version__))
    theirs = "{}.{}".format(*sys.version_info)
    with pytest.raises(mc.RunError, match=f"runs Python {theirs}, and this is Python 3.99"):
        mc.critical_values(**SMALL, scheduler=address)
    assert len(tasks_run(address)) == 2


def test_another_dask_is_named_if_the_run_fails_and_else_allowed(address, monkeypatch):
    theirs = distributed.__version__
    monkeypatch.setattr(distributed, "__version__", "2099.1.0")
    assert mc.critical_values(**SMALL, scheduler=address).equals(mc.critical_values(**SMALL))

    def refuse(*_, **__):
        raise CancelledError

    monkeypatch.setattr(distributed.Client, "submit", refuse)
    with pytest.raises(mc.RunError, match=f"scheduler has Dask {theirs} and its worker .* this is Dask 2099"):
        mc.critical_values(**SMALL, scheduler=address)


def test_a_subclass_reaches_the_workers_as_it_is_after_each_edit(address, tmp_path):
    for power in (2, 3):
        (tmp_path / "mine.py").write_text(
            "from mcengine.statistics.base import Written\n"
            f"class Mine(Written):\n    family, formula = 'greenwood', 'E[Y^{power}]'\nmine = Mine()\n"
        )
        values = mc.simulate(f"{tmp_path}/mine.py:mine", 10, replications=100, scheduler=address)
        np.testing.assert_array_equal(values, mc.simulate(f"E[Y^{power}]", 10, replications=100))


def test_an_unreachable_scheduler(tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with mcengine("critical", "nbu2", "--n", 10, "--scheduler", address, cwd=tmp_path) as run:
            assert f"Cannot reach a Dask scheduler at {address}" in one_error(run)


def test_a_port_where_something_else_listens(monkeypatch):
    monkeypatch.setattr(cluster_module, "_CONNECT_SECONDS", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as mute, pytest.raises(mc.RunError, match="Cannot reach"):
        mc.critical_values(**SMALL, scheduler=f"127.0.0.1:{mute.getsockname()[1]}")


def test_without_dask_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(mc.InputError, match=r"pip install 'dask\[distributed\]'"):
        mc.critical_values(**SMALL, scheduler="tcp://127.0.0.1:0")
    assert mc.critical_values(**SMALL).num_rows == 3


def test_the_slurm_recipe_lets_two_jobs_share_a_node():
    manual = (Path(__file__).parents[2] / "docs" / "cluster.md").read_text("utf-8")
    [line] = [
        each for each in manual.partition("#SBATCH")[2].splitlines() if each.startswith("dask scheduler")
    ]
    assert "--port 0" in line
