"""The tests that `mcengine test` runs on a file: a verdict and a battery for each of its groups."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from mcengine._util import limits
from mcengine._util.arguments import as_count, as_seed, replicates_reach
from mcengine._util.text import join_with_and
from mcengine._util.types import Flags, Floats
from mcengine.engine.effort import duration
from mcengine.errors import InputError, UndefinedError
from mcengine.inference.battery import Battery, check_has_value
from mcengine.inference.calibration import SampleDesign, class_test_calibration
from mcengine.inference.declared_rounding import apply_rounding, as_rounding, check_grid
from mcengine.inference.observed import ObservedData
from mcengine.inference.pvalues import USUAL_LEVEL
from mcengine.inference.trend import SCORE
from mcengine.inference.wear_out import WearOutTest
from mcengine.sums.sample import Sample
from mcengine.sums.statistic import Statistic

# For each group, the rows of the file that belong to it. An ungrouped sample is the single group None.
GroupRows = Mapping[str | None, Flags | slice]


class GroupCounts(NamedTuple):
    """The size of a group: its units, its failures and its total time on test."""

    n: int
    events: int
    total_time: float


class Groups:
    """The `verdict_tests` and the `batteries` of each group, validated but not yet run.

    The constructor refuses a request that is not valid, or data in which no group can be tested. A group with
    too little data is set aside, and `untested` says why. A class test that needs more failures than a group
    has, or that has no value on its times, is left out for that group. `settings` are keywords of `Battery`.
    """

    def __init__(
        self,
        times: Floats,
        event: Flags,
        members: GroupRows,
        statistics: list[Statistic],
        rounded: str | None,
        **settings: Any,
    ) -> None:
        self.seed = as_seed(settings.get("seed", 0))
        self.rounding = None
        if rounded is not None:
            # The step is found from all the groups together, since a small group might suggest a coarser one.
            pooled = Sample.of(times, event)
            self.rounding = as_rounding(rounded, pooled)
            check_grid(pooled, self.rounding)
        self.counts = {
            group: GroupCounts(len(times[rows]), int(event[rows].sum()), math.fsum(times[rows]))
            for group, rows in members.items()
        }
        self.batteries: dict[str | None, Battery] = {}
        self.verdict_tests: dict[str | None, WearOutTest] = {}
        self.untested: dict[str | None, str] = {}
        self._omission_notes: list[str] = []
        for group, rows in members.items():
            try:
                self._add_group(group, times[rows], event[rows], statistics, settings)
            except InputError as error:
                if group is None:
                    raise
                raise InputError(f"{_label(group)}{error}") from None
        if not self.verdict_tests:
            group, reason = next(iter(self.untested.items()))
            raise InputError(f"No group can be tested. {_label(group)}{reason} Check the --group column.")

    def _add_group(
        self,
        group: str | None,
        times: Floats,
        event: Flags,
        statistics: list[Statistic],
        settings: dict[str, Any],
    ) -> None:
        """Prepare the tests of one group, or record why it cannot be tested."""
        may_set_aside = group is not None
        if may_set_aside and (failures := int(event.sum())) < SCORE.smallest_n:
            found = "is 1 failure" if failures == 1 else "are no failures"
            self.untested[group] = f"There {found}, and a trend needs at least {SCORE.smallest_n}."
            return
        try:
            sample = Sample.of(times, event)
            rounded = apply_rounding(sample, self.rounding)
            if may_set_aside:
                SCORE.check_events(sample)
        except InputError as error:
            if not may_set_aside:
                raise
            self.untested[group] = str(error)
            return

        if len(self.counts) > 1:
            data = ObservedData.plain(sample, rounded)
            statistics = self._usable_statistics(group, data, statistics, settings.get("method"))
        if statistics:
            self.batteries[group] = Battery(sample, statistics, rounded, label=_label(group), **settings)
            self.batteries[group].check_alpha()
        verdict_settings: dict[str, Any] = {
            name: settings[name] for name in ("alpha", "seed") if name in settings
        }
        if "replications" in settings:
            count = as_count(settings["replications"], "replications", 1, limits.MAX_TEST_REPLICATIONS)
            # An exact class test accepts any number. If that is too few for the verdict, it uses its default.
            verdict_settings["replications"] = count if replicates_reach(USUAL_LEVEL, count) else None
        self.verdict_tests[group] = WearOutTest(sample, rounded=rounded, **verdict_settings)

    def _usable_statistics(
        self, group: str | None, data: ObservedData, statistics: list[Statistic], method: str | None
    ) -> list[Statistic]:
        """The statistics that can be computed for this group. A note explains each that cannot."""
        sample, design = data.sample, SampleDesign.of(data.recorded or data.sample, data.rounded)
        if needing_more := [each for each in statistics if each.smallest_n > sample.events]:
            names = join_with_and(each.name for each in needing_more)
            self._omission_notes.append(f"Group {group!r} has too few failures for {names}.")
        usable = []
        for statistic in statistics:
            if statistic in needing_more:
                continue
            try:
                check_has_value(class_test_calibration(statistic, design, method).statistic, sample)
            except UndefinedError as error:
                self._omission_notes.append(f"{_label(group)}{error}")
            else:
                usable.append(statistic)
        return usable

    def cost(self) -> float:
        """The approximate processor time of all the batteries, in nanoseconds."""
        return sum(battery.cost() for battery in self.batteries.values())

    def notes(self, *, skipped: bool) -> Iterator[str]:
        """Notes on the rounding, and on class tests that were left out. All of them were, if `skipped`."""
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
            yield from self._omission_notes


def _label(group: str | None) -> str:
    return "" if group is None else f"Group {group!r}: "
