"""All that `mcengine test` asks of a file: a verdict and a battery for each of its groups."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from mcengine._util import limits
from mcengine._util.arguments import as_count, as_seed, replicates_reach
from mcengine._util.types import Flags, Floats
from mcengine.engine.effort import duration
from mcengine.errors import InputError, UndefinedError
from mcengine.inference.battery import Battery
from mcengine.inference.intervals import Rounded
from mcengine.inference.pvalues import USUAL_LEVEL
from mcengine.inference.rounding import as_rounding, check_grid, read_as_rounded
from mcengine.inference.trend import SCORE
from mcengine.inference.wear_out import WearOutTest
from mcengine.sums.sample import Sample
from mcengine.sums.statistic import Statistic


class Groups:
    """The checked tests of each group. An ungrouped sample is the one group None.

    Making one refuses a request that is wrong, or data in which no group can be tested. Otherwise a group
    with too little data is set aside, and `untested` says why. A test that needs more failures than a group
    has, or that has no value on its times, is left out for that group.
    """

    def __init__(
        self,
        times: Floats,
        event: Flags,
        members: Mapping[str | None, Any],
        statistics: list[Statistic],
        rounded: str | None,
        **settings: Any,
    ) -> None:
        self.seed = as_seed(settings.get("seed", 0))
        self.rounding = None
        if rounded is not None:
            # One step serves all groups, though a small one might suggest a coarser.
            pooled = Sample.of(times, event)
            self.rounding = as_rounding(rounded, pooled)
            check_grid(pooled, self.rounding)
        self.counts = {
            group: (len(times[rows]), int(event[rows].sum()), math.fsum(times[rows]))
            for group, rows in members.items()
        }
        self.batteries: dict[str | None, Battery] = {}
        self.verdict_tests: dict[str | None, WearOutTest] = {}
        self.untested: dict[str | None, str] = {}
        self._left_out: list[str] = []
        for group, rows in members.items():
            try:
                self._add(group, times[rows], event[rows], statistics, settings)
            except InputError as error:
                raise (error if group is None else InputError(f"{_label(group)}{error}")) from None
        if not self.verdict_tests:
            group, reason = next(iter(self.untested.items()))
            raise InputError(f"No group can be tested. {_label(group)}{reason} Check the --group column.")

    def _add(
        self,
        group: str | None,
        times: Floats,
        event: Flags,
        statistics: list[Statistic],
        settings: dict[str, Any],
    ) -> None:
        may_set_aside = group is not None
        if may_set_aside and (failures := int(event.sum())) < SCORE.smallest_n:
            found = "is 1 failure" if failures == 1 else "are no failures"
            self.untested[group] = f"There {found}, and a trend needs at least {SCORE.smallest_n}."
            return
        try:
            sample = Sample.of(times, event)
            reading = read_as_rounded(sample, self.rounding)
            tested = reading.sample if reading else sample
            if may_set_aside:
                SCORE.check_events(sample)
        except InputError as error:
            if not may_set_aside:
                raise
            self.untested[group] = str(error)
            return

        if len(self.counts) > 1:
            if unmet := [each for each in statistics if each.smallest_n > tested.events]:
                names = ", ".join(each.name for each in unmet)
                self._left_out.append(f"Group {group!r} has too few failures for {names}.")
            statistics = [
                each
                for each in statistics
                if each not in unmet and self._has_value(each, group, sample, reading, settings)
            ]
        if statistics:
            self.batteries[group] = Battery(sample, statistics, reading, label=_label(group), **settings)
            self.batteries[group].check_alpha()
        own: dict[str, Any] = {name: settings[name] for name in ("alpha", "seed") if name in settings}
        if "replications" in settings:
            count = as_count(settings["replications"], "replications", 1, limits.MAX_TEST_REPLICATIONS)
            # A battery that needs no replicates may have been given too few for the verdict.
            own["replications"] = count if replicates_reach(USUAL_LEVEL, count) else None
        self.verdict_tests[group] = WearOutTest(sample, rounded=reading, **own)

    def _has_value(
        self,
        statistic: Statistic,
        group: str | None,
        sample: Sample,
        reading: Rounded | None,
        settings: dict[str, Any],
    ) -> bool:
        """Whether the group's times give the statistic a value. If not, a note says why."""
        try:
            if statistic.can_fail:
                Battery(sample, [statistic], reading, **settings)
        except UndefinedError as error:
            self._left_out.append(f"{_label(group)}{error}")
            return False
        return True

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
        else:
            yield from self._left_out


def _label(group: str | None) -> str:
    return "" if group is None else f"Group {group!r}: "
