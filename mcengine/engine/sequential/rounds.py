"""Running the steps of many goals together, so that plain runs share their samples."""

import itertools
from collections import Counter
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from mcengine.engine.costs import screened_cost
from mcengine.engine.driver import Engine
from mcengine.engine.sequential.choice import Sampler
from mcengine.engine.sequential.goals import Goal
from mcengine.engine.sources import LawSource
from mcengine.engine.tally import Tally
from mcengine.engine.tasks import Job
from mcengine.sums.statistic import Statistic

# Goals are pursued so many at a time, since each keeps some values until it is finished.
_MOST_AT_ONCE = 128


def explore(engine: Engine, goals: Sequence[Goal]) -> None:
    """Run the first steps and the pilots, until each goal is finished or has a forecast."""
    _pursue(engine, goals, lambda goal: goal.is_exploring)


def finish(engine: Engine, goals: Sequence[Goal]) -> None:
    """Run the goals until each has its result."""
    _pursue(engine, goals, lambda goal: bool(goal.waiting))


def remaining_cost(goals: Iterable[Goal]) -> float:
    """The forecast of the work that is left, in nanoseconds. Samples that runs share are counted once."""
    needs: dict[str, dict[Statistic, float]] = {}
    jobs = {}
    for step in (sampler.step for goal in goals for sampler in goal.samplers if sampler.step):
        job, own = step.job, needs.setdefault(step.job.source.identity, {})
        own[job.statistic] = max(own.get(job.statistic, 0.0), step.replications)
        jobs[job.source.identity] = job
    cost = 0.0
    for identity, own in needs.items():
        for done, more in itertools.pairwise([0.0, *sorted(set(own.values()))]):
            unfinished = [statistic for statistic, needed in own.items() if needed >= more]
            cost += (more - done) * screened_cost(jobs[identity].source, unfinished)
    return cost


def _pursue(engine: Engine, goals: Sequence[Goal], needs_work: Callable[[Goal], bool]) -> None:
    for first in range(0, len(goals), _MOST_AT_ONCE):
        while active := [goal for goal in goals[first : first + _MOST_AT_ONCE] if needs_work(goal)]:
            _round(engine, active)


def _round(engine: Engine, goals: list[Goal]) -> None:
    """Run one step of each sampler, and review each goal as soon as all of its steps are done."""
    owners = {sampler: goal for goal in goals for sampler in goal.waiting}
    steps = _hindmost({sampler: sampler.job(engine) for sampler in owners})
    jobs = _shared_jobs(steps)
    parts_due = Counter(sampler for users in jobs.values() for sampler in users)
    parts: dict[Sampler, list[Tally]] = {sampler: [] for sampler in steps}
    for job, tally in engine.tallies(list(jobs)):
        for sampler, window in jobs[job].items():
            parts[sampler].append(tally.of_window(window))
            if len(parts[sampler]) == parts_due[sampler]:
                sampler.add(parts.pop(sampler))
                if not owners[sampler].waiting:
                    owners[sampler].review()


def _hindmost(steps: dict[Sampler, Job]) -> dict[Sampler, Job]:
    """The steps that start first on their source. The others wait, since those may catch up with them."""
    starts: dict[str, int] = {}
    for job in steps.values():
        starts[job.source.identity] = min(starts.get(job.source.identity, job.start), job.start)
    return {sampler: job for sampler, job in steps.items() if job.start == starts[job.source.identity]}


def _shared_jobs(steps: dict[Sampler, Job]) -> dict[Job, dict[Sampler, int]]:
    """Jobs that do these steps without repeating a sample, each with its samplers and their windows in it.

    The steps on one source are cut wherever one of them stops. A stratified tally has only one window.
    """
    stops: dict[str, set[int]] = {}
    groups: dict[tuple[str, Statistic, bytes], list[Sampler]] = {}
    for sampler, step in steps.items():
        stops.setdefault(step.source.identity, set()).add(step.stop)
        own_window = b"" if isinstance(step.source, LawSource) else step.windows.tobytes()
        groups.setdefault((step.source.identity, step.statistic, own_window), []).append(sampler)
    jobs = {}
    for (identity, statistic, _), samplers in groups.items():
        first = steps[samplers[0]]
        for start, stop in itertools.pairwise([first.start, *sorted(stops[identity])]):
            windows = {each: tuple(steps[each].windows[0]) for each in samplers if steps[each].stop >= stop}
            if places := {window: place for place, window in enumerate(dict.fromkeys(windows.values()))}:
                job = Job(first.source, statistic, np.array(list(places)), start, stop)
                jobs[job] = {sampler: places[window] for sampler, window in windows.items()}
    return jobs
