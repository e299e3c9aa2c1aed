"""Where tasks run. No number depends on the choice."""

from contextlib import AbstractContextManager, nullcontext
from typing import Protocol, TypeAlias

from pipeline.planning.plan import Plan
from pipeline.planning.task import Crash, Outcome, Task

Finished: TypeAlias = list[tuple[Task, list[Outcome] | Crash]]


class Executor(Protocol):
    @property
    def capacity(self) -> int:
        """How many tasks to keep in flight."""

    def submit(self, task: Task) -> None: ...

    def collect(self) -> Finished:
        """The tasks that have finished, after a short wait for one."""


def start(plan: Plan) -> AbstractContextManager[Executor]:
    settings = plan.config.executor
    if settings.name == "serial":
        from pipeline.running.executors.serial import Serial

        return nullcontext(Serial())
    from pipeline.running.executors.ray import connect

    return connect(settings, plan)
