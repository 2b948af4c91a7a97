"""Size and power of the km and ttt p-values: python benchmarks/calibration.py [--samples 4000]

Prints the two Markdown tables of docs/censoring.md. Each sample gets its own p-values, as in `mcengine test`.
One with fewer than two deaths cannot be tested, and counts as not rejected.
"""

import argparse
import functools
import itertools
import math
from typing import Any

import joblib
import numpy as np

import mcengine as mc
from mcengine._types import Floats
from mcengine.engine.driver import Engine
from mcengine.engine.sources import BootstrapSource, LawSource
from mcengine.kernels.simd import LANES, aligned
from mcengine.laws.censoring import SCHEMES, as_schemes
from mcengine.statistics.derived import ThroughTtt
from mcengine.statistics.sample import Sample
from mcengine.studies.observed import DEFAULT_TESTS
from mcengine.studies.pvalues import from_replicates

ALPHA = 0.05
# With (B + 1) · alpha whole, a small B costs a little power and no size.
BOOTSTRAP_REPLICATES = 399
STATISTICS = [mc.statistic(name) for name in DEFAULT_TESTS]


@functools.cache
def ttt_cutoffs(deaths: int) -> Floats:
    table = mc.critical_values(STATISTICS, deaths, ALPHA, replications=50_000, seed=1, workers=1)
    return table["critical_value"].to_numpy() * [statistic.sign for statistic in STATISTICS]


def rejection_rates(n: int, censoring: str, law: Any, samples: int) -> Floats:
    """A row for km and one for ttt, a column a statistic."""
    source = LawSource(n, 0, as_schemes(censoring)[0], mc.law(law), "alternative")
    batch = source.draw(0, aligned(math.ceil(samples / LANES), n, LANES)).part(0, samples)
    events = batch.events.transpose(0, 2, 1).reshape(-1, n)
    km = np.array([statistic.extremity(batch) for statistic in STATISTICS])
    ttt = np.array([ThroughTtt(statistic).extremity(batch) for statistic in STATISTICS])
    rejected = np.zeros((2, len(STATISTICS)))
    with Engine(workers=1) as engine:
        for k, times in enumerate(batch.rows()):
            if (deaths := int(events[k].sum())) < 2:
                continue
            bootstrap = BootstrapSource(Sample(times, events[k] == 1), seed=k)
            nulls = engine.values(bootstrap, STATISTICS, BOOTSTRAP_REPLICATES)
            pvalues = [from_replicates(*pair, ALPHA)[0].value for pair in zip(nulls, km[:, k], strict=True)]
            rejected += [np.array(pvalues) <= ALPHA, ttt[:, k] >= ttt_cutoffs(deaths)]
    return rejected / samples


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=4000)
    parser.add_argument("--against", default="weibull:1.5")
    arguments = parser.parse_args()
    samples = arguments.samples
    cells = [
        (n, f"{kind}:{share}%") for kind, share, n in itertools.product(SCHEMES, (10, 30, 50), (20, 50, 100))
    ]
    for title, law, worst, digits in (
        ("Size", "exponential", ALPHA, 3),
        ("Power", arguments.against, 0.5, 2),
    ):
        rates = joblib.Parallel(-1)(joblib.delayed(rejection_rates)(*cell, law, samples) for cell in cells)
        error = 1.96 * math.sqrt(worst * (1 - worst) / samples)
        print(
            f"\n{title} under {law}, as km / ttt. The 95% Monte Carlo error of a rate of {worst} is "
            f"±{error:.3f}.\n"
        )
        print(f"| censoring | n | {' | '.join(DEFAULT_TESTS)} |\n|---|--:|{'--:|' * len(STATISTICS)}")
        for (n, censoring), found in zip(cells, rates, strict=True):
            print(
                f"| {censoring} | {n} |",
                " | ".join(f"{a:.{digits}f} / {b:.{digits}f}" for a, b in found.T),
                "|",
            )


if __name__ == "__main__":
    main()
