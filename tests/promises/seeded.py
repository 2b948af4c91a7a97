"""Seeded requests of every kind, made through the public names. Each gives tables by name."""

import dataclasses
import hashlib
import json
import platform
import shlex
import warnings
from importlib import metadata

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from click.testing import CliRunner
from numba.core.registry import cpu_target
from offered import run
from scipy import special, stats

import mcengine as mc
from mcengine.cli import main

DEFAULT = ["nbu2", "nbul", "uba", "ubact", "nbuc2"]
CLASSICAL = ["hp-nbu", "hp-dmrl", "deshpande", "klefsjo-ifr", "klefsjo-ifra"]
TUNED = ["nbul:s=2,r=2", "nbul:s=0.0625", "nbuc2:r=1,s=1", "deshpande:b=0.9", "uba-paper:gamma=2"]
PRINTED = [f"{name}-paper" for name in DEFAULT]
PRINTED_CENSORED = ["nbu2-paper-censored", "nbul-paper-censored"]
SCHEMES = ["exponential:30%", "uniform:50%", "type1:30%", "type2:20%"]
BUILT_LAWS = [
    "standby(gamma:2, weibull:2)",
    "parallel(weibull:2, count=3)",
    "series(gamma:2, lfr:1)",
    "mixture(exponential, gamma:3, weights=[0.3, 0.7])",
    "scaled(exponential, by=5)",
    "shocks([1, 0.8, 0.3], rate=2)",
    "excess(weibull:2, at=1.5)",
    "piecewise(rates=[1, 3], breaks=[0.5])",
    "scipy.lognorm:s=0.5",
]
TIMES = np.array([(37 * k * k + 11 * k) % 1009 + 40 * k + k / 7 for k in range(1, 31)])
EVENT = np.arange(30) % 4 != 1
STUDY = """
title = "Every key"
statistics = ["nbu2", "hp-dmrl"]
n = "5(5)15"
seed = 3
[[critical]]
name = "points"
title = "Points"
alpha = [0.1, 0.05]
censoring = ["none", "type2:20%"]
method = "ttt"
replications = 3000
[[power]]
against = "weibull:1.5,2"
precision = 0.02
"""


def mine():
    return mc.define_statistic(lambda x: x[..., 1] / x[..., -1], "mine")


def critical_values(_):
    """The sizes lie on both sides of each change of kernel, and the long run has three stages."""
    every = [*DEFAULT, *CLASSICAL, *TUNED, *PRINTED, mine()]
    return {
        "complete": mc.critical_values(every, [5, 20, 45, 60], replications=12_000, seed=1),
        "large": mc.critical_values([*DEFAULT, *CLASSICAL], 300, 0.05, replications=1000, seed=2),
        "long": mc.critical_values(["nbu2", "uba"], 10, replications=200_000, seed=2**63 - 1),
        "precision": mc.critical_values(["nbu2", "nbuc2"], 12, precision=0.003),
    }


def power(_):
    laws = ["weibull:0.7,1.5", "lfr:1", "exponential"]
    return {"complete": mc.power([*DEFAULT, *CLASSICAL, mine()], laws, [8, 55], replications=5000, seed=4)}


def simulate(_):
    """Values from several blocks."""
    columns = {
        f"{name} {law}": mc.simulate(name, 40, law, replications=20_000, seed=5)[::500]
        for name in [*DEFAULT, *CLASSICAL]
        for law in ("exponential", "weibull:2", "lfr:3")
    }
    return {"values": pa.table(columns)}


def study(folder):
    (folder / "study.toml").write_text(STUDY)
    return mc.run_study(folder / "study.toml", folder / "out")


def _battery(**arguments):
    fields = dataclasses.asdict(mc.ageing_battery(TIMES, replications=3000, seed=6, **arguments))
    results = fields.pop("results")
    overall = {f"overall {key}": value for key, value in fields.items()}
    return pa.Table.from_pylist([result | overall for result in results])


def tests_on_complete_data(_):
    return {"simulated": _battery(statistics=[*DEFAULT, *CLASSICAL, mine()])}


def exact_laws(_):
    return {
        "critical": mc.critical_values("hp-nbue", [2, 20, 500]),
        "exact": _battery(statistics="hp-nbue"),
        "normal": _battery(statistics=[*DEFAULT, *CLASSICAL], method="normal"),
        "in-a-unit": _battery(statistics=PRINTED),
    }


def censored_tables(_):
    every = [*DEFAULT, "hp-nbue", "hp-nbu", "ubact-paper", *PRINTED_CENSORED, mine()]
    effort = {"censoring": SCHEMES, "replications": 3000, "seed": 7}
    return {
        "critical": mc.critical_values(every, [8, 45], 0.05, **effort),
        "critical-ttt": mc.critical_values(DEFAULT, 20, 0.05, method="ttt", **effort),
        "power": mc.power([*DEFAULT, "hp-nbue"], ["weibull:1.5", "gamma:2"], 20, **effort),
    }


def other_laws(_):
    laws = ["makeham:1", "gamma:0.5,2", *BUILT_LAWS]
    return {"power": mc.power(["nbu2", "uba", "hp-nbue"], laws, 15, replications=2000, seed=8)}


def tests_on_censored_data(_):
    return {method: _battery(event=EVENT, method=method) for method in ("km", "ttt")}


def theory(_):
    return {
        "efficiency": mc.efficiency([*DEFAULT, *CLASSICAL, "hp-nbue", *PRINTED]),
        "best": mc.efficiency(["nbul", "nbuc2", "deshpande"], "lfr,weibull", best=True),
        "simulated": mc.efficiency([mine(), "nbu2"], n=50, replications=2000, seed=9),
        "classes": pa.concat_tables(map(mc.classify, ["gamma:2", "weibull:0.5", "[1, 0.8, 0.3]"])),
        "moments": pa.Table.from_pylist([vars(mc.moment_inequality("weibull:2", 1, 2))]),
    }


def commands(folder):
    lines = {
        "critical": "critical nbu2 nbul:s=1 --n 10:20:10 --alpha 5% --replications 2e3 --seed 1",
        "power": "power uba --against weibull:2 --n 9 --censoring type2:20% --method ttt --precision 0.05",
    }
    for name, line in lines.items():
        run(f"{line} --workers 2 --out {shlex.quote(str(folder / name))}.parquet")
    found = json.loads(run("test dataset:liver --json --replications 2000 --seed 1"))
    tables = {name: pq.read_table(folder / f"{name}.parquet") for name in lines}
    return tables | {"test": pa.Table.from_pylist(found["results"])}


def reproduce(folder):
    """So few replications may move a verdict, and with it the exit code."""
    arguments = ["reproduce", "--out", str(folder), "--replications", "1000"]
    CliRunner().invoke(main, arguments, catch_exceptions=False)
    return {path.stem: pq.read_table(path) for path in folder.glob("*.parquet")}


# These need nothing but IEEE arithmetic with a fused multiply-add.
BY_KERNELS = [critical_values, power, simulate, study, tests_on_complete_data]
# These also take NumPy's or SciPy's functions, whose last bits vary with their version and the processor.
BY_LIBRARIES = [exact_laws, censored_tables, other_laws, tests_on_censored_data, theory, commands, reproduce]


def tables_of(case, folder):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mc.McengineWarning)
        return case(folder)


def has_fused_multiply_add():
    features = cpu_target.target_context.codegen().magic_tuple()[2].split(",")
    return "+fma" in features or platform.machine().lower() in ("arm64", "aarch64")


def libraries():
    """Their versions, and a digest of how they round on this processor."""
    x = np.arange(1, 4097) / 512
    square = x.reshape(64, 64) / 3
    values = [f(x) for f in (np.exp, np.log, np.expm1, np.log1p, special.gammaln, stats.gamma(2.5).sf)]
    values += [x**1.7, square @ square, square @ square[0], np.linalg.inv(square + 99 * np.eye(64))]
    digest = hashlib.sha256(b"".join(each.tobytes() for each in values)).hexdigest()[:16]
    return {name: metadata.version(name) for name in ("numpy", "scipy", "cloudpickle")} | {"rounding": digest}
