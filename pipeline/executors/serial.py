"""Tasks one after another, in this process."""

from pipeline.executors import Finished
from pipeline.replicate import run_task
from pipeline.task import Task


class Serial:
    capacity = 1

    def submit(self, task: Task) -> None:
        self._task = task

    def collect(self) -> Finished:
        return [(self._task, run_task(self._task))]
