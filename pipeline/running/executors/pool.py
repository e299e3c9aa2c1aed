"""Keep a Ray cluster busy. Submitting a task costs more than all else that a driver does for it,
so on a large cluster the driver deals its tasks out to actors, which submit them.
"""

import itertools
import time
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from pipeline.planning.config import RayExecutor
from pipeline.planning.task import Task
from pipeline.running.compiler import has_compiled_since
from pipeline.running.executors import Finished
from pipeline.running.executors.submitter import Answer, Job, Submitter, describe
from pipeline.system.console import warn
from pipeline.system.errors import UserError

# Enough that no worker waits for a submitter, and that an autoscaler sees demand.
_TASKS_PER_CPU, _TASKS_PER_ACTOR = 4, 192
_CPUS_PER_ACTOR, _MOST_ACTORS = 32, 16
_SECONDS_BETWEEN_CPU_COUNTS, _SECONDS_TO_GATHER, _SECONDS_TO_WAIT = 2, 0.25, 0.5


@dataclass(eq=False)
class _Actor:
    handle: Any
    held: dict[int, Job] = field(default_factory=dict)
    unsent: list[Job] = field(default_factory=list)


class RayPool:
    def __init__(self, settings: RayExecutor) -> None:
        import ray

        self._ray, self._settings = ray, settings
        self._own, self._describe = Submitter(settings.timeout), cache(describe)
        self._numbers = itertools.count()
        self._tasks: dict[int, Task] = {}
        self._unsent: list[Job] = []
        self._actors: list[_Actor] = []
        self._calls: dict[Any, _Actor] = {}
        self._actors_started = 0
        self._silent_since: float | None = time.time()
        self._count_cpus()
        if not self._cpus:
            warn("The cluster has no CPUs yet. Waiting for a node to join.")

    @property
    def capacity(self) -> int:
        if time.monotonic() - self._counted > _SECONDS_BETWEEN_CPU_COUNTS:
            self._count_cpus()
        return _TASKS_PER_CPU * max(self._cpus, 1) + _TASKS_PER_ACTOR * len(self._actors)

    def submit(self, task: Task) -> None:
        number = next(self._numbers)
        self._tasks[number] = task
        self._deal((number, self._describe(task.series), task.replicate))

    def collect(self) -> Finished:
        answers = self._from_actors()
        jobs, self._unsent = self._unsent, []
        answers += self._own.exchange(jobs, 0, 0 if answers or self._calls else _SECONDS_TO_WAIT)
        if self._silent_since and has_compiled_since(self._silent_since):
            self._silent_since = None
            warn("Compiling kernels, once for this machine.")
        finished: Finished = []
        for number, answer in answers:
            if isinstance(answer, UserError):
                raise answer
            finished.append((self._tasks.pop(number), answer))
        return finished

    def _deal(self, job: Job) -> None:
        if actor := min(self._actors, key=lambda each: len(each.held), default=None):
            actor.held[job[0]] = job
        (actor.unsent if actor else self._unsent).append(job)

    def _from_actors(self) -> list[tuple[int, Answer]]:
        for actor in self._actors:
            if actor.held and actor not in self._calls.values():
                jobs, actor.unsent = actor.unsent, []
                call = actor.handle.exchange.remote(jobs, _SECONDS_TO_GATHER, _SECONDS_TO_WAIT)
                self._calls[call] = actor
        if not self._calls:
            return []
        ready, _ = self._ray.wait(list(self._calls), timeout=_SECONDS_TO_WAIT)
        return self._receive(ready[0]) if ready else []

    def _receive(self, call: Any) -> list[tuple[int, Answer]]:
        actor = self._calls.pop(call)
        try:
            answers: list[tuple[int, Answer]] = self._ray.get(call)
        except self._ray.exceptions.RayError:
            warn("One of the processes that submit tasks was lost. The others take over its work.")
            self._actors.remove(actor)
            for job in actor.held.values():
                self._deal(job)
            return []
        for number, _ in answers:
            del actor.held[number]
        return answers

    def _count_cpus(self) -> None:
        self._cpus = int(self._ray.cluster_resources().get("CPU", 0))
        self._counted = time.monotonic()
        if (wanted := self._settings.submitters) is None:
            shares = -(-self._cpus // _CPUS_PER_ACTOR)
            wanted = min(shares, _MOST_ACTORS) if shares > 1 else 0
        while self._actors_started < wanted:
            self._actors_started += 1
            remote: Any = self._ray.remote(num_cpus=0)(Submitter)
            self._actors.append(_Actor(remote.remote(self._settings.timeout)))
