"""Decide a comparison, at the planned number of replicates or at one of its doublings.

A comparison holds when its interval lies in the check's range, and fails when it lies outside. It
is decided once, at the first look that does either. Each look has its own share of the risk, and
the shares sum to less than 5% on each side, however long the run goes on. Where one comparison
among many settles the check, they divide that risk between them, by Bonferroni's rule.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from typing import Literal

from scipy.special import ndtri

from pipeline.planning.plan import Plan
from pipeline.report.claims.comparisons import Comparison, Evidence
from pipeline.report.claims.intervals import Estimate, Side

_FIRST_RISK, _ALL_LATER_RISKS = 0.025, 0.02
_MOST_LOOKS_FORESEEN = 10


def risk_at(look: int) -> float:
    return _ALL_LATER_RISKS / (look * (look + 1)) if look else _FIRST_RISK


@dataclass(frozen=True)
class Finding:
    comparison: Comparison
    among: int
    """The number of comparisons in its check."""
    look: int
    replicates: int
    estimate: Estimate | None

    @cached_property
    def state(self) -> Literal["holds", "fails", "open"]:
        if (estimate := self.estimate) is None:
            return "open"
        if self.is_inside:
            doubt = max(estimate.doubt(limit, side) for limit, side in self._limits)
            return "holds" if doubt <= self.risk else "open"
        limit, side = self._nearest
        return "fails" if estimate.doubt(limit, -1 if side > 0 else 1) <= self.risk else "open"

    @property
    def margin(self) -> float:
        """How far inside the range the estimate lies. Negative outside it."""
        limit, side = self._nearest
        return side * (limit - self.estimate.value) if self.estimate else math.nan

    @property
    def is_inside(self) -> bool:
        return self.margin >= 0

    @property
    def risk(self) -> float:
        """On each side of the interval that decides it."""
        return risk_at(self.look) / self._rivals

    @cached_property
    def interval(self) -> tuple[float, float]:
        if self.estimate is None:
            return -math.inf, math.inf
        return self.estimate.bound(-1, self.risk), self.estimate.bound(1, self.risk)

    def foreseen_look(self, planned: int) -> int | None:
        """The first look that would decide it if its estimate stood. None if that is far off."""
        looks = range(self.look + (self.replicates >= planned), _MOST_LOOKS_FORESEEN + 1)
        if self.estimate is None:
            return next(
                (k for k in looks if planned << k >= self.comparison.least_replicates), None
            )
        toward = self.interval[(self._nearest[1] > 0) == self.is_inside]
        spread = abs(toward - self.estimate.value) / ndtri(self.risk) * math.sqrt(self.replicates)
        for look in looks:
            half = ndtri(risk_at(look) / self._rivals) * spread / math.sqrt(planned << look)
            if half < abs(self.margin):
                return look
        return None

    @property
    def _rivals(self) -> int:
        settles_alone = self.is_inside != (self.comparison.check.holds == "everywhere")
        return self.among if settles_alone else 1

    @property
    def _limits(self) -> list[tuple[float, Side]]:
        check = self.comparison.check
        ends: list[tuple[float | None, Side]] = [(check.at_least, -1), (check.at_most, 1)]
        return [(limit, side) for limit, side in ends if limit is not None]

    @property
    def _nearest(self) -> tuple[float, Side]:
        value = self.estimate.value if self.estimate else 0
        return min(self._limits, key=lambda end: end[1] * (end[0] - value))


def examine(comparison: Comparison, among: int, plan: Plan, evidence: Evidence) -> Finding:
    """What it comes to at the look that decides it, or else at the last for which it has rows."""
    for look in count():
        replicates = plan.config.replicates << look
        finding = Finding(comparison, among, look, *evidence.estimate(comparison, replicates))
        goes_on = finding.state == "open" and plan.config.settle.minutes
        if not (goes_on and evidence.is_complete(comparison, 2 * replicates)):
            break
    return finding
