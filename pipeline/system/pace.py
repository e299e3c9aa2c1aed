"""The time that some work has left, once that can be told."""

from bisect import bisect_right

_SECONDS_PER_HALF = 4
_STEADY = 1.25


class Pace:
    """The rate is steady when two halves agree, of the last two thirds of the time since a restart.

    Each half must hold a whole `cycle` of the work, whose parts may differ in cost.
    """

    def __init__(self, total: int, cycle: int = 1) -> None:
        self._total, self._cycle = total, cycle
        self.restart()

    def restart(self) -> None:
        self._times: list[float] = []
        self._done: list[int] = []
        self._steady = False

    def seconds_left(self, now: float, done: int) -> float | None:
        if not done:
            return None
        self._times.append(now)
        self._done.append(done)
        third = (now - self._times[0]) / 3
        start, middle = (bisect_right(self._times, now - k * third) - 1 for k in (2, 1))
        halves = [
            (self._done[b] - self._done[a], self._times[b] - self._times[a])
            for a, b in ((start, middle), (middle, -1))
        ]
        if all(work >= self._cycle and span >= _SECONDS_PER_HALF for work, span in halves):
            slower, faster = sorted(work / span for work, span in halves)
            self._steady |= faster <= _STEADY * slower
        work, span = map(sum, zip(*halves, strict=True))
        return (self._total - done) * span / work if self._steady and work else None
