"""Testing a user's own lifetimes."""

import math
import shlex
from collections.abc import Iterator, Sequence
from typing import Any

from mcengine._util.specs import as_list
from mcengine.engine.costs import clocked_costs
from mcengine.engine.driver import Engine
from mcengine.engine.effort import DEFAULT_REPLICATIONS, check_work, long_wait, new_engine
from mcengine.errors import InputError, warn
from mcengine.inference import cautions
from mcengine.inference.battery import Battery
from mcengine.inference.observed import Evidence, Observed
from mcengine.inference.results import AgeingResult, BatteryResult, with_evidence
from mcengine.inference.rounding import read_as_rounded
from mcengine.statistics.influence import has_influence
from mcengine.statistics.registry import DEFAULT_FORMS, as_statistics
from mcengine.sums.sample import Sample
from mcengine.sums.statistic import Statistic

DEFAULT_TESTS = tuple(form.family for form in DEFAULT_FORMS)


def ageing_test(
    times: Any,
    statistic: str | Statistic = "nbu2",
    event: Any = None,
    method: str | None = None,
    *,
    rounded: str | None = None,
    alpha: float = 0.05,
    replications: int | float | str = DEFAULT_REPLICATIONS,
    seed: int = 0,
    workers: int | None = None,
    scheduler: Any = None,
) -> AgeingResult:
    """Test whether `times` are exponential, against ageing.

    `times` is a list, an array or a column, of numbers or of time spans, which count in days. `event` is 1 or
    "failed" for a death, and 0 or "censored" for a censored time. Or `times` holds both: the result of
    `read_lifetimes`, a scikit-survival array, or a right-censored `scipy.stats.CensoredData`.
    For censored data `method` is "km" (the default where the statistic has a Kaplan-Meier form) or "ttt". For
    complete data "normal" takes the limit law in place of simulating. `rounded` is as for `wear_out`. `alpha`
    only sets the result's critical value.
    """
    chosen = as_statistics(statistic) if len(as_list(statistic)) == 1 else as_list(statistic)
    if len(chosen) > 1:
        raise InputError(
            "ageing_test takes one statistic, and `event` comes after it. For several, use ageing_battery."
        )
    options: dict[str, Any] = {
        "rounded": rounded,
        "replications": replications,
        "seed": seed,
        "workers": workers,
        "scheduler": scheduler,
    }
    return ageing_battery(times, chosen, event, method, alpha=alpha, **options).results[0]


def ageing_battery(
    times: Any,
    statistics: Any = DEFAULT_TESTS,
    event: Any = None,
    method: str | None = None,
    *,
    rounded: str | None = None,
    alpha: float = 0.05,
    replications: int | float | str = DEFAULT_REPLICATIONS,
    seed: int = 0,
    workers: int | None = None,
    scheduler: Any = None,
) -> BatteryResult:
    """As `ageing_test` for several statistics, with one overall p-value that allows for their number."""
    sample, chosen = Sample.of(times, event), as_statistics(statistics)
    options: dict[str, Any] = {"method": method, "alpha": alpha, "replications": replications, "seed": seed}
    battery = Battery(sample, chosen, read_as_rounded(sample, rounded), **options)
    check_work(battery.cost())
    with new_engine(workers, scheduler) as engine:
        [result] = run_batteries([battery], engine)
    for caution in (battery.about_rounding(), cautions.about_direction(battery.sample, result.results)):
        if caution:
            warn(caution)
    observed, nulls = Observed(sample, battery.rounded), battery.sketches()
    for each, null in zip(result.results, nulls, strict=True):
        with_evidence(each, Evidence(observed, (null,)))
    return with_evidence(result, Evidence(observed, nulls))


def run_batteries(batteries: Sequence[Battery], engine: Engine, subject: str = "This") -> list[BatteryResult]:
    def cost() -> float:
        return sum(battery.cost() for battery in batteries)

    if wait := long_wait(cost, engine):
        cures = ", or ".join(_ways_to_shorten(max(batteries, key=Battery.cost)))
        warn(f"{subject} will take about {wait}." + f" To shorten it, {cures}." * bool(cures))
    with clocked_costs():
        engine.progress.expect(cost())
    return [battery.run(engine) for battery in batteries]


def _ways_to_shorten(battery: Battery) -> Iterator[str]:
    """Only those that are not in use already, and that the request would accept."""
    n = battery.sample.events
    slow = [each.name for each in battery.methods if each.clocked_cost(n) > 100 * n]
    quick = [each.spec for each in battery.methods if each.name not in slow] or ["nbu2"]
    if slow:
        yield (
            f"leave out {' and '.join(slow)} "
            f"({' '.join(f'--statistic {shlex.quote(name)}' for name in quick)})"
        )
    fewer = max(1000, math.ceil(1 / max(battery.alpha, 1e-12)))
    if battery.simulates and battery.replications >= 2 * fewer:
        yield f"use fewer replications (--replications {fewer})"
    has_limit_law = not (battery.sample.censored or battery.rounded) and all(
        map(has_influence, battery.methods)
    )
    if n >= 5000 and has_limit_law and battery.simulates and not battery.all_nulls:
        yield "take the limit law (--method normal)"
