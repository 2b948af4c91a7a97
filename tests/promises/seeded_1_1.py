"""Seeded requests for what release 1.1.0 added, made through the public names. Each gives tables by name."""

import dataclasses
import json
import re

import numpy as np
import pyarrow as pa
from offered import PUMPS, run
from seeded import EVENT, TIMES

import mcengine as mc

# One of each way that a formula is summed.
FORMULAS = [
    "mine = E[Y*exp(-Y)] + E[exp(-Y)]^2 - E[exp(-Y)]",
    "lap = (-1 + s + (1 - s^2*E[Y^2]/2) * E[exp(-s*Y)]) / s^3; s=0.5,2",
    "E[Y1 > Y2 + Y3] - E[exp(-Y)] * E[Y1 > Y2]",
    "E[max(Y3 - Y1 - Y2, 0)^2] / E[exp(-Y)] - 1",
    "U[abs(Y1 - Y2)] / 2; tail=both",
    "E[sqrt(Y)/(1 + Y^2)]",
    "E[(Y - 1)^3]",
    "E[(Y1 - Y2)^2]",
    "U[(Y1 - Y2)^2*exp(-Y3)]",
    "U[(Y1 - Y2)^2/(Y1 + Y2)^2]",
    "U[min(Y1, Y2)/max(Y1, Y2)]",
    "E[min(Y1, Y2, Y3)^2]",
    "E[sqrt(Y1 + Y2 + Y3)]",
    "E[(X - E[X])^2]/E[X]^2",
    "E[T^2*Y] + E[i*D]/n",
    "E[(Y > 0.5)*(Y <= 2)]",
    "Max[Y]",
]
RIVALS = """
    epps-pulley cox-oakes moran greenwood jackson gini shapiro-wilk gnedenko lorenz pietra kochar
    proschan-pyke weibull-lr ks cvm ad bh-laplace hm-laplace mrl-ks mrl-cvm klar entropy
""".split()  # noqa: SIM905
STUDY = """
seed = 11
replications = 20000
[[critical]]
name = "points"
statistics = ["nbu2", "uba", "ks", "hp-dmrl:tail=both", "E[sqrt(Y)]", "U[abs(Y1 - Y2)]", "E[Y1 > Y2 + Y3]"]
n = 12
censoring = ["none", "exponential:30%"]
[[power]]
name = "powers"
statistics = ["nbul:s=1", "cox-oakes", "envelope", "m = E[Y^p]; p=1.5"]
against = ["weibull:1.5", "lognormal:0.8"]
n = 12
"""
POINTS = """n 90% 95% 99%
10 0.0513 0.0630 0.0835
20 0.0358 0.0446 0.0606
30 0.0290 0.0362 0.0700
"""
POWERS = """n weibull:1.5 weibull:2
10 0.37 0.76
20 0.64 0.97
30 0.40 1.00
"""


def formulas(_):
    values = [{"formula": text, "value": mc.statistic(text)(TIMES)} for text in FORMULAS[2:]]
    effort = {"replications": 4000, "seed": 12}
    return {
        "values": pa.Table.from_pylist(values),
        "critical": mc.critical_values(FORMULAS, [7, 30], **effort),
        "power": mc.power(FORMULAS, "weibull:1.5", 15, censoring=["none", "exponential:30%"], **effort),
    }


def formula_efficiencies(_):
    return {
        "quadrature": mc.efficiency(FORMULAS[:-1]),
        "best": mc.efficiency("m = E[exp(-s*Y)]; s=3", "weibull", best=True),
        "simulated": mc.efficiency("E[D^2*i]", n=40, replications=1000, seed=13),
    }


def rivals(_):
    laws = ["lognormal:0.8", "chen:1.5", "gompertz:1", "dhillon:1", "halfnormal", "uniform"]
    effort = {"replications": 3000, "seed": 14}
    return {
        "critical": mc.critical_values([*RIVALS, "nbu2:tail=both", "nbul:tail=lower"], [10, 55], **effort),
        "power": mc.power([*RIVALS, "envelope"], laws, 12, **effort),
        "censored": mc.power(RIVALS, "weibull:2", 20, censoring="type1:30%", **effort),
    }


def verdicts(_):
    many = np.random.default_rng(15).weibull(1.1, 3000) * 100
    cases = {
        "complete": (TIMES, None, None),
        "censored": (TIMES, EVENT, None),
        "type II": (np.minimum(TIMES, np.sort(TIMES)[19]), np.sort(TIMES)[19] >= TIMES, None),
        "type I": (np.minimum(TIMES, 1300.5), TIMES < 1300.5, None),
        "early failures": (TIMES**6 / 1e12, None, None),
        "rounded up": (np.ceil(TIMES / 200) * 200, None, "up"),
        "rounded down": (np.floor(TIMES / 200) * 200, None, "down:200"),
        "rounded to nearest": (np.round(TIMES / 100) * 100, None, "nearest"),
        "large": (many, np.arange(3000) % 3 > 0, None),
    }
    rows = [
        {"case": name}
        | dataclasses.asdict(mc.wear_out(times, event, rounded=rounded, replications=2000, seed=16))
        for name, (times, event, rounded) in cases.items()
    ]
    groups = json.loads(run("test - --json --replications 2000 --group site", input=PUMPS))["groups"]
    return {
        "wear_out": pa.Table.from_pylist(rows),
        "groups": pa.Table.from_pylist([each["wear_out"] for each in groups]),
    }


def class_tests(_):
    tests = ["nbu2", "uba", "hp-nbue", "ks", "weibull-lr", "E[sqrt(Y)]"]
    cases = {
        "complete": {"times": TIMES},
        "censored": {"times": TIMES, "event": EVENT},
        "rounded": {"times": np.ceil(TIMES / 200) * 200, "rounded": "up"},
    }
    return {
        name: pa.Table.from_pylist(
            dataclasses.asdict(mc.ageing_battery(statistics=tests, replications=2000, seed=17, **data))[
                "results"
            ]
        )
        for name, data in cases.items()
    }


def sample_sizes(_):
    effort = {"replications": 2000, "seed": 18}
    return {
        "complete": mc.sample_size("weibull:2", 0.8, ["wear-out", "nbu2"], **effort),
        "censored": mc.sample_size("weibull:2", 0.8, censoring="exponential:30%", **effort),
    }


def judged(_):
    return dict(mc.judge("mine = E[Y*exp(-Y)] - 1/4", replications=2000, seed=19))


def audited(folder):
    tables = {}
    for name, text in {"points": POINTS, "powers": POWERS}.items():
        (folder / f"{name}.txt").write_text(text)
        tables[name] = mc.audit_table(folder / f"{name}.txt", "nbu2", 5000, replications=20_000, seed=20)
    return tables


CASES = [formulas, formula_efficiencies, rivals, verdicts, class_tests, sample_sizes, judged, audited]


def run_study(folder):
    """The tables, and the numbers of values simulated and taken from the checkpoints in `folder`/out."""
    (folder / "study.toml").write_text(STUDY)
    log = []
    tables = mc.run_study(folder / "study.toml", folder / "out", log=log.append)
    return tables, *(int(number.replace(",", "")) for number in re.findall(r"\d[\d,]*", log[-1]))
