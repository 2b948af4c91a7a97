"""How the engine fills many cores: its serial share, the overhead of processes, and the measured curve."""

import contextlib
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from joblib import cpu_count, parallel_config
from timing import Row, Side, compare

import mcengine as mc
from mcengine._util.types import Floats
from mcengine.review.papers.reproduce import reproduce

LEAGUE = Path(mc.__file__).parent / "examples" / "league.toml"
CENSORED = {"censoring": "exponential:30%"}
CASES: dict[str, tuple[Any, dict[str, str]]] = {
    "nbu2": ("nbu2", {}),
    "ubact": ("ubact", {}),
    "the five default forms": (["nbu2", "nbul", "uba", "ubact", "nbuc2"], {}),
    "ks, stored": ("ks", {}),
    "a stored formula": ("E[log(1 + Y)*exp(-Y)]", {}),
    "nbu2, km": ("nbu2", CENSORED),
    "ubact, km": ("ubact", CENSORED),
    "nbu2, ttt": ("nbu2", CENSORED | {"method": "ttt"}),
}
LONG_CASES = ("nbu2", "nbu2, km")


def processor_seconds(work: Callable[[], Any]) -> tuple[float, float]:
    """The processor time that `work` takes in this process, on all its threads, and in its children."""

    def in_children() -> float:
        me = psutil.Process()
        total = me.cpu_times().children_user + me.cpu_times().children_system
        for child in me.children(recursive=True):
            with contextlib.suppress(psutil.NoSuchProcess):
                total += child.cpu_times().user + child.cpu_times().system
        return float(total)

    theirs, own = in_children(), time.process_time()
    work()
    return time.process_time() - own, in_children() - theirs


def _share_row(case: str, work: Callable[[], Any], at_most: float) -> Row:
    own, theirs = processor_seconds(work)
    share = own / (own + theirs)
    projected = ", ".join(f"{1 / (share + (1 - share) / cores):.0f}× on {cores}" for cores in (16, 64))
    detail = f"of {own + theirs:.0f} s; projected: {projected}"
    return Row(f"{case}: % in the calling process", [100 * share], at_most=at_most, detail=detail)


def _study(names: Any, options: dict[str, str], count: int) -> None:
    """Critical values through a study file, so that checkpoints are written."""
    lines = [f"{key} = {value!r}" for key, value in {"statistics": names, **options}.items()]
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "study.toml")
        file.write_text("\n".join(["[[critical]]", "n = 50", f"replications = {count}", *lines]))
        mc.run_study(file, Path(folder, "out"))


def _in_a_new_folder(run: Callable[..., Any], **options: Any) -> None:
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        run(folder, **options)


def serial_share() -> Iterator[Row]:
    """In processes, as on a large machine. The calling process is then all that cannot be shared out."""
    with parallel_config("loky", n_jobs=2):
        for case, (names, options) in CASES.items():
            table = partial(mc.critical_values, names, 50, **options)
            # A little over 10 s on the clock.
            count = 6 * Side.sized(lambda count, table=table: table(replications=count), 10**6, 2.0).count
            _study(names, options, 10**6)
            yield _share_row(case, partial(_study, names, options, count), 0.5)
            if case in LONG_CASES:
                yield _share_row(f"{case}, 6 times as long", partial(_study, names, options, 6 * count), 0.5)


def serial_share_of_studies() -> Iterator[Row]:
    with parallel_config("loky", n_jobs=2):
        for case, run, most in (("reproduce", reproduce, 3), ("league", partial(mc.run_study, LEAGUE), 1)):
            _in_a_new_folder(run, replications=2000)
            yield _share_row(case, partial(_in_a_new_folder, run), most)


def many_processes() -> Iterator[Row]:
    """Sixteen workers on whatever cores there are. Their start is left out."""
    for case in ("the five default forms", "ks, stored"):
        table = partial(mc.critical_values, CASES[case][0], 50)
        count = Side.sized(lambda count, table=table: table(replications=count, workers=1), 10**5, 0.5).count
        ratios = []
        with parallel_config("loky", n_jobs=16):
            table(replications=20 * count)
            run = partial(table, replications=12 * count)
            for _ in range(5):
                ratios.append(sum(processor_seconds(run)) / sum(processor_seconds(partial(run, workers=1))))
        yield Row(f"{case}: processor time, 16 processes over 1", ratios, at_most=1.15)


def thread_backends() -> Iterator[Row]:
    """Why the default threads are not joblib's own."""

    def short_tables(count: int, **backend: str) -> None:
        with parallel_config(**backend):
            for _ in range(count):
                mc.critical_values("ubact", 50, workers=2)

    short_tables(1)
    sides = Side(partial(short_tables, backend="threading"), 10), Side(short_tables, 10)
    yield compare("a short table: joblib's threads over ours", *sides)


def vectorised(x: Floats) -> Floats:
    y = x / x.mean(axis=-1, keepdims=True)
    return (y * np.exp(-y)).mean(axis=-1)


def plain(x: Floats) -> float:
    times = [float(time) for time in x]
    return -sum(time * time for time in times) * len(times) / sum(times) ** 2


def _functions() -> dict[str, Any]:
    with warnings.catch_warnings(action="ignore"):  # That the plain one is slow.
        return {f"a {each.__name__} function": mc.define_statistic(each) for each in (vectorised, plain)}


def _critical_values(statistic: Any, workers: int, count: int) -> Any:
    return mc.critical_values(statistic, 50, replications=count, workers=workers)


def _are_equal(one: Any, other: Any) -> float:
    return 0.0 if one == other else np.inf


def users_functions() -> Iterator[Row]:
    for case, statistic in _functions().items():
        one = Side.sized(partial(_critical_values, statistic, 1), 20_000, 5.0)
        two = Side(partial(_critical_values, statistic, 2), one.count)
        # The first round starts the processes, which the later ones find running.
        yield compare(f"{case}: one worker over two", one, two, _are_equal, rounds=5, at_least=1.9)


def curve() -> Iterator[Row]:
    """The measured speed-up at 2, 4, 8 … workers, up to all of this machine's cores.

    Each run is sized to last about 20 s if the speed-up is perfect, and includes the start of any processes.
    """
    cores = cpu_count()
    counts = sorted({cores, *(2**power for power in range(1, cores.bit_length()))})
    statistics = {name: CASES[name][0] for name in ("the five default forms", "ks, stored")}
    for case, statistic in (
        statistics | {"a vectorised function": _functions()["a vectorised function"]}
    ).items():
        one = Side.sized(partial(_critical_values, statistic, 1), 20_000, 4.0)
        for workers in counts:
            many = Side(partial(_critical_values, statistic, workers), min(5 * workers * one.count, 10**10))
            yield compare(f"{case}: speed-up on {workers} workers", one, many, rounds=1)


GROUPS = [serial_share, serial_share_of_studies, many_processes, thread_backends, users_functions, curve]
