"""All that `mcengine test` asks of a file: a verdict and a battery for each of its groups."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from mcengine._types import Flags, Floats
from mcengine.arguments.effort import duration
from mcengine.arguments.numbers import replicates_reach
from mcengine.errors import InputError
from mcengine.inference.battery import Battery
from mcengine.inference.rounding import as_rounding, read_as_rounded
from mcengine.inference.wear_out import WearOutTest
from mcengine.sums.sample import Sample
from mcengine.sums.statistic import Statistic


class Groups:
    """Making one refuses whatever is wrong with any group. An ungrouped sample is the one group None."""

    def __init__(
        self,
        times: Floats,
        event: Flags,
        members: Mapping[str | None, Any],
        statistics: list[Statistic],
        rounded: str | None,
        **settings: Any,
    ) -> None:
        # One step serves all groups, though a small one might suggest a coarser.
        self.rounding = None if rounded is None else as_rounding(rounded, Sample.of(times, event))
        self.total_times = {group: math.fsum(times[rows]) for group, rows in members.items()}
        self.batteries: dict[str | None, Battery] = {}
        self.verdict_tests: dict[str | None, WearOutTest] = {}
        for group, rows in members.items():
            label = "" if group is None else f"Group {group!r}: "
            try:
                sample = Sample.of(times[rows], event[rows])
                reading = read_as_rounded(sample, self.rounding)
                self.batteries[group] = battery = Battery(
                    sample, statistics, reading, label=label, **settings
                )
                # A battery that needs no replicates may have been given too few for the verdict.
                enough = "replications" in settings and replicates_reach(battery.alpha, battery.replications)
                effort = {"replications": battery.replications if enough else None, "seed": battery.seed}
                self.verdict_tests[group] = WearOutTest(
                    sample, rounded=reading, alpha=battery.alpha, **effort
                )
            except InputError as error:
                raise (InputError(f"{label}{error}") if label else error) from None
        self.seed = battery.seed

    def cost(self) -> float:
        """Roughly the nanoseconds of processor time that the batteries take."""
        return sum(battery.cost() for battery in self.batteries.values())

    def notes(self, *, skipped: bool) -> Iterator[str]:
        if rounding := self.rounding:
            times = "Failure times" if rounding.failures_only else "Times"
            way = "to the nearest" if rounding.direction == "nearest" else f"{rounding.direction} to a"
            yield f"{times} were rounded {way} multiple of {rounding.step:.6g}; every test allows for that."
        if skipped:
            yield (
                f"The class tests are left out, as they would take {duration(self.cost() / 1e9)} of "
                "processor time. For a quick one, add --statistic nbu2 --method ttt --replications 1000."
            )
