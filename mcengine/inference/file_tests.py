"""The tests that `mcengine test` runs on a file: for each group, within the groups, and for each mode."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from mcengine._util import limits
from mcengine._util.arguments import as_count, as_seed, replicates_reach
from mcengine._util.text import join_with_and
from mcengine.engine.driver import Engine
from mcengine.engine.effort import duration
from mcengine.errors import InputError, UndefinedError
from mcengine.inference.battery import Battery, check_has_value, why_no_class_tests
from mcengine.inference.calibration import SampleDesign, class_test_calibration
from mcengine.inference.declared_rounding import NOTHING_TO_ROUND, as_rounding, check_grid
from mcengine.inference.observed import ObservedData
from mcengine.inference.pvalues import USUAL_LEVEL
from mcengine.inference.records import Labels, Records
from mcengine.inference.results import WearOutResult
from mcengine.inference.rounded_sample import Rounding
from mcengine.inference.trend import SCORE
from mcengine.inference.verdict import UntestableError, WearOutTest
from mcengine.sums.sample import Sample
from mcengine.sums.statistic import Statistic


class Counts(NamedTuple):
    """The size of some records: their rows, their failures, their total time on test and any systems."""

    n: int
    events: int
    total_time: float
    systems: int | None

    @classmethod
    def of(cls, records: Records) -> "Counts":
        systems = len(np.unique(records.system.codes)) if records.system else None
        return cls(len(records.lower), int(records.event.sum()), records.total_time, systems)


@dataclass
class Verdicts:
    """The verdicts on several named parts of a file, or on the single part None.

    Every part has its `counts`. It has a test and, after `run`, a result; or else `untested` says why not.
    """

    counts: dict[str | None, Counts] = field(default_factory=dict)
    tests: dict[str | None, WearOutTest] = field(default_factory=dict)
    results: dict[str | None, WearOutResult] = field(default_factory=dict)
    untested: dict[str | None, str] = field(default_factory=dict)

    def run(self, engine: Engine) -> None:
        self.results = {name: test.run(engine) for name, test in self.tests.items()}


class FileTests:
    """All the tests on a file, validated but not yet run.

    `groups` has the verdict on each group, and `batteries` its class tests; a file without groups is the
    single group None. If there are groups, `within_groups` has one verdict for them all. `modes` has a
    verdict for each failure mode.

    The constructor refuses a request that is not valid, or data that can give no verdict. A part with too
    little data is set aside. A class test that needs more failures than a group has, or that has no value on
    its times, is left out for that group. `settings` are keywords of `Battery`.
    """

    def __init__(
        self,
        records: Records,
        statistics: list[Statistic],
        rounded: str | None,
        modes: Labels | None = None,
        **settings: Any,
    ) -> None:
        self.seed, self.counts = as_seed(settings.get("seed", 0)), Counts.of(records)
        self.rounding = _common_rounding(records, rounded)
        self.groups, self.within_groups, self.modes = Verdicts(), Verdicts(), Verdicts()
        self.batteries: dict[str | None, Battery] = {}
        self._omission_notes: list[str] = []
        self._verdict_settings = _verdict_settings(settings)
        whole = records.observed()
        self._why_no_class_tests = why_no_class_tests(whole, is_rounded=rounded is not None)
        if whole.has_late_entry:  # Even a group that was all watched from new then gets the same method.
            settings = {"method": "ttt"} | settings
        if not records.group:
            self.groups.counts[None] = self.counts
            self.groups.tests[None] = WearOutTest(whole, rounded=self.rounding, **self._verdict_settings)
            self._add_battery(None, statistics, settings)
        else:
            self._add_groups(records, records.group, statistics, settings)
            self._add(self.within_groups, None, self.counts, whole)
            if not (self.groups.tests or self.within_groups.tests):
                group, reason = next(iter(self.groups.untested.items()))
                raise InputError(f"No group can be tested. {_label(group)}{reason} Check the --group column.")
        if modes:
            self._add_modes(records, modes)

    def _add(
        self, verdicts: Verdicts, name: str | None, counts: Counts, data: ObservedData, budget: float = 1.0
    ) -> None:
        """Prepare the verdict on one part, or record why it cannot be tested."""
        verdicts.counts[name] = counts
        if counts.events < SCORE.smallest_n:
            found = "is 1 failure" if counts.events == 1 else "are no failures"
            verdicts.untested[name] = f"There {found}, and a trend needs at least {SCORE.smallest_n}."
            return
        try:
            verdicts.tests[name] = WearOutTest(
                data, rounded=self.rounding, budget=budget, **self._verdict_settings
            )
        except UntestableError as error:
            verdicts.untested[name] = str(error)

    def _add_groups(
        self, records: Records, groups: Labels, statistics: list[Statistic], settings: dict[str, Any]
    ) -> None:
        for name, rows in groups.rows_of_each().items():
            part = replace(records, group=None).rows(rows)
            data = part.observed()
            # A plain sample gets the replications, and so the p-value, that it would get on its own.
            budget = 1.0 if data.recorded else 1 / len(groups.names)
            try:
                self._add(self.groups, name, Counts.of(part), data, budget)
                if name in self.groups.tests:
                    self._add_battery(name, statistics, settings, is_one_of_many=len(groups.names) > 1)
            except InputError as error:
                raise InputError(f"{_label(name)}{error}") from None

    def _add_modes(self, records: Records, modes: Labels) -> None:
        failing = np.unique(modes.codes[records.event])
        for code in failing:
            is_of_mode = records.event & (modes.codes == code)
            data = records.of_one_mode(is_of_mode, is_rounded=self.rounding is not None)
            counts = self.counts._replace(events=int(is_of_mode.sum()))
            self._add(self.modes, modes.names[code], counts, data, 1 / len(failing))

    def _add_battery(
        self,
        group: str | None,
        statistics: list[Statistic],
        settings: dict[str, Any],
        *,
        is_one_of_many: bool = False,
    ) -> None:
        if self._why_no_class_tests:
            return
        data = self.groups.tests[group].data
        if is_one_of_many:
            statistics = self._usable_statistics(group, data, statistics, settings.get("method"))
        if statistics:
            self.batteries[group] = Battery(data, statistics, label=_label(group), **settings)
            self.batteries[group].check_alpha()

    def _usable_statistics(
        self, group: str | None, data: ObservedData, statistics: list[Statistic], method: str | None
    ) -> list[Statistic]:
        """The statistics that can be computed for this group. A note explains each that cannot."""
        sample, design = data.sample, SampleDesign.of(data)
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

    def run_verdicts(self, engine: Engine) -> None:
        for verdicts in (self.within_groups, self.groups, self.modes):
            verdicts.run(engine)

    def cost(self) -> float:
        """The approximate processor time of all the batteries, in nanoseconds."""
        return sum(battery.cost() for battery in self.batteries.values())

    def notes(self, *, skipped: bool) -> Iterator[str]:
        """Notes on the rounding, and on class tests that were left out. All of them were, if `skipped`."""
        if rounding := self.rounding:
            times = "Failure times" if rounding.failures_only else "Times"
            way = "to the nearest" if rounding.direction == "nearest" else f"{rounding.direction} to a"
            yield f"{times} were rounded {way} multiple of {rounding.step:.6g}; every test allows for that."
        if self._why_no_class_tests:
            yield self._why_no_class_tests
        elif skipped:
            yield (
                f"The class tests are left out, as they would take {duration(self.cost() / 1e9)} of "
                "processor time. For a quick one, add --statistic nbu2 --method ttt --replications 1000."
            )
        else:
            yield from self._omission_notes


def _common_rounding(records: Records, rounded: str | None) -> Rounding | None:
    """The declared rounding. Its step is found from all the rows, since a few might suggest a coarser one."""
    if rounded is None:
        return None
    has_one_time = (records.lower == records.upper) | ~records.event
    if not records.event[has_one_time].any():
        raise InputError(NOTHING_TO_ROUND)
    pooled = Sample.ordered(records.lower[has_one_time], records.event[has_one_time])
    rounding = as_rounding(rounded, pooled)
    check_grid(pooled, rounding)
    return rounding


def _verdict_settings(settings: dict[str, Any]) -> dict[str, Any]:
    chosen: dict[str, Any] = {name: settings[name] for name in ("alpha", "seed") if name in settings}
    if "replications" in settings:
        count = as_count(settings["replications"], "replications", 1, limits.MAX_TEST_REPLICATIONS)
        # An exact class test accepts any number. If that is too few for the verdict, it uses its default.
        chosen["replications"] = count if replicates_reach(USUAL_LEVEL, count) else None
    return chosen


def _label(group: str | None) -> str:
    return "" if group is None else f"Group {group!r}: "
