"""Tasks one after another, in this process."""

from pipeline.planning.task import Task
from pipeline.running.executors import Finished
from pipeline.running.replicate import run_task


class Serial:
    capacity = 1

    def submit(self, task: Task) -> None:
        self._task = task

    def collect(self) -> Finished:
        return [(self._task, run_task(self._task))]
