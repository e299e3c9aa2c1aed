"""Judge a claim from the stored rows, and say what an open one still needs."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import pandas as pd

from pipeline.planning.experiment import Check, Claim
from pipeline.planning.plan import Plan
from pipeline.planning.task import Series
from pipeline.report.claims import sentences
from pipeline.report.claims.comparisons import Evidence, comparisons_of
from pipeline.report.claims.looks import Finding, examine
from pipeline.report.labels import Labels

Outcome: TypeAlias = Literal["reproduced", "not reproduced", "inconclusive"]

_RANKING: list[Outcome] = ["not reproduced", "inconclusive", "reproduced"]
_MOST_FAILURES = 0.005
_OVERHEAD_PER_ROW = 0.001


@dataclass(frozen=True)
class Forecast:
    """What it would take to settle a claim, if its estimates stood."""

    replicates: int
    seconds: float


@dataclass(frozen=True)
class Verdict:
    claim: str
    verdict: Outcome
    evidence: list[str]
    needs: dict[Series, int] = field(default_factory=dict)
    """The replicates that each series must have for the next look. Empty if none would help."""
    forecast: Forecast | None = None

    @property
    def seconds(self) -> float:
        return self.forecast.seconds if self.forecast else math.inf


def judge(claim: Claim, plan: Plan, results: pd.DataFrame) -> Verdict:
    evidence, labels = Evidence(plan, results, claim.alpha), Labels(plan)
    checks = [_findings(check, plan, evidence) for check in claim.checks]
    outcomes = [_outcome(findings) for findings in checks]
    words = [sentences.of_check(findings, labels) for findings in checks]
    if claim.alpha != plan.config.alpha:
        words.append(f"This claim speaks of the level {claim.alpha:g}.")
    for finding in (each for findings in checks for each in findings):
        replicates = plan.config.replicates << finding.look
        lost, total = evidence.failed(finding.comparison, replicates)
        if lost > _MOST_FAILURES * total:
            words.append(sentences.of_failures(finding, lost, total, labels))
            return Verdict(claim.text, "inconclusive", words)
        if (gaps := evidence.unmeasured(finding.comparison, replicates)) > _MOST_FAILURES * total:
            words.append(sentences.of_gaps(finding, gaps, total, labels))
            return Verdict(claim.text, "inconclusive", words)
    outcome = min(outcomes, key=_RANKING.index)
    undecided = [f for f, each in zip(checks, outcomes, strict=True) if each == "inconclusive"]
    waiting = [
        [each for each in findings if _can_go_on(each, plan, evidence)] for findings in undecided
    ]
    if outcome != "inconclusive" or not any(waiting):
        return Verdict(claim.text, outcome, words)
    needs = _replicates(((each, each.look + 1) for f in waiting for each in f), plan)
    return Verdict(claim.text, outcome, words, needs, _forecast(waiting, plan, evidence))


def _findings(check: Check, plan: Plan, evidence: Evidence) -> list[Finding]:
    comparisons = list(comparisons_of(check, plan))
    return [examine(each, len(comparisons), plan, evidence) for each in comparisons]


def _outcome(findings: Sequence[Finding]) -> Outcome:
    states = {each.state for each in findings}
    if not findings:
        return "inconclusive"
    if findings[0].comparison.check.holds == "everywhere":
        is_true, is_false = states == {"holds"}, "fails" in states
    else:
        is_true, is_false = "holds" in states, states == {"fails"}
    return "reproduced" if is_true else "not reproduced" if is_false else "inconclusive"


def _can_go_on(finding: Finding, plan: Plan, evidence: Evidence) -> bool:
    """Not if it is decided, or if its series are not run or do not give the measure."""
    comparison = finding.comparison
    _, computed = evidence.failed(comparison, plan.config.replicates)
    is_measured = finding.replicates or not computed
    return finding.state == "open" and bool(is_measured) and comparison.series <= set(plan.series)


def _replicates(looks: Iterable[tuple[Finding, int]], plan: Plan) -> dict[Series, int]:
    counts: dict[Series, int] = {}
    for finding, look in looks:
        for series in finding.comparison.series:
            counts[series] = max(counts.get(series, 0), plan.config.replicates << look)
    return counts


def _forecast(checks: list[list[Finding]], plan: Plan, evidence: Evidence) -> Forecast | None:
    """Every open comparison goes on until it is decided, or until the claim is."""
    planned = plan.config.replicates
    foreseen = [[(each, each.foreseen_look(planned)) for each in findings] for findings in checks]
    ends = [_foreseen_end(pairs) for pairs in foreseen if pairs]
    # One check that fails settles a claim. Otherwise it waits for them all.
    last = min([max(look for look, _ in ends), *(look for look, holds in ends if not holds)])
    if last == math.inf:
        return None
    looks = [(f, int(last if k is None else min(k, last))) for pairs in foreseen for f, k in pairs]
    more = {s: evidence.lacking(s, count) for s, count in _replicates(looks, plan).items()}
    seconds = sum(count * (evidence.seconds(s) + _OVERHEAD_PER_ROW) for s, count in more.items())
    return Forecast(max(more.values()), seconds)


def _foreseen_end(pairs: list[tuple[Finding, int | None]]) -> tuple[float, bool]:
    """The look at which a check would be settled, and whether it would then hold."""
    everywhere = pairs[0][0].comparison.check.holds == "everywhere"
    looks = [math.inf if look is None else look for _, look in pairs]
    alone = [
        look
        for look, (finding, _) in zip(looks, pairs, strict=True)
        if finding.estimate and finding.is_inside != everywhere
    ]
    return (min(alone), not everywhere) if alone else (max(looks), everywhere)
