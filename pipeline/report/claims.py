"""Judge a claim from the stored rows.

A check compares means with a range. Methods share their data, and panels may too, so each
replicate is first reduced to one number, and the error comes from the spread of those numbers.
A comparison holds when its 95% interval lies in the range, and fails when it lies outside. Where
one comparison among many settles the check, its interval is widened by Bonferroni's rule.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from pipeline.planning.config import Check, Claim, Selection
from pipeline.planning.plan import Plan, select
from pipeline.planning.task import Series
from pipeline.record.results import LABELS
from pipeline.record.summary import RATE, Z95, measured

Outcome: TypeAlias = Literal["reproduced", "not reproduced", "inconclusive"]

_LEAST_REPLICATES = 10
_LEAST_DATA_SETS = 50
_MOST_FAILURES = 0.005
_FIELDS = {"panels": "panel", "values": "value", "methods": "method"}


@dataclass(frozen=True)
class Verdict:
    claim: str
    verdict: Outcome
    evidence: list[str]


@dataclass(frozen=True)
class _Comparison:
    label: str
    replicates: int
    estimate: float = np.nan
    error: float = np.nan
    """NaN if there are too few replicates to tell."""

    def interval(self, among: int = 1) -> tuple[float, float]:
        half = stdtrit(self.replicates - 1, 1 - 0.025 / among) * self.error
        return self.estimate - half, self.estimate + half

    def __str__(self) -> str:
        if np.isnan(self.error):
            return f"{self.label}: too few replicates ({self.replicates})"
        low, high = self.interval()
        return f"{self.label}: {self.estimate:.3g} (95% interval {low:.3g} to {high:.3g})"


def judge(claim: Claim, plan: Plan, results: pd.DataFrame) -> Verdict:
    judged = [
        _judge_check(check, list(_compare(check, plan, results, claim.alpha)))
        for check in claim.checks
    ]
    pairs = {
        (each.panel, plan.stored_value(each))
        for c in claim.checks
        for each in select(plan.whole, c)
    }
    errors = results.loc[pd.MultiIndex.from_frame(results[["panel", "value"]]).isin(pairs), "error"]
    if errors.count() > _MOST_FAILURES * len(errors):
        reason = f"{errors.count():,} rows on these data failed, which could bias the rest."
        return Verdict(claim.text, "inconclusive", [*(text for _, text in judged), reason])
    outcomes = {outcome for outcome, _ in judged}
    ranking: list[Outcome] = ["not reproduced", "inconclusive", "reproduced"]
    return Verdict(claim.text, min(outcomes, key=ranking.index), [text for _, text in judged])


def _judge_check(check: Check, comparisons: list[_Comparison]) -> tuple[Outcome, str]:
    if not comparisons:
        return "inconclusive", "The check compares each method with itself alone."
    least = -np.inf if check.at_least is None else check.at_least
    most = np.inf if check.at_most is None else check.at_most
    everywhere, count = check.holds == "everywhere", len(comparisons)
    inside = np.array([each.interval(1 if everywhere else count) for each in comparisons])
    outside = np.array([each.interval(count if everywhere else 1) for each in comparisons])
    holds = (least <= inside[:, 0]) & (inside[:, 1] <= most)
    fails = (outside[:, 1] < least) | (most < outside[:, 0])
    outcome: Outcome = "inconclusive"
    if holds.all() if everywhere else holds.any():
        outcome = "reproduced"
    elif fails.any() if everywhere else fails.all():
        outcome = "not reproduced"

    margins = np.array([min(each.estimate - least, most - each.estimate) for each in comparisons])
    margins[np.isnan(margins)] = np.inf if everywhere else -np.inf
    if everywhere and not holds.all():  # show one that stands in the way
        margins[~fails if fails.any() else holds] = np.nan
    telling = comparisons[np.nanargmin(margins) if everywhere else np.argmax(margins)]
    if count == 1:
        return outcome, f"{telling}."
    tally = f"Of {count} comparisons, {holds.sum()} clearly hold and {fails.sum()} clearly fail."
    return outcome, f"{tally} The {'least' if everywhere else 'most'} favourable is {telling}."


def _compare(
    check: Check, plan: Plan, results: pd.DataFrame, alpha: float
) -> Iterator[_Comparison]:
    def per_replicate(series: Sequence[Series], measure: str) -> pd.Series:
        """The mean over these series, for the replicates that they all have."""
        if measure not in tables:
            scored = results.assign(score=measured(results, measure, alpha))
            tables[measure] = scored.pivot(index="replicate", columns=LABELS, values="score")
        keys = [(each.panel, plan.stored_value(each), each.method) for each in series]
        return tables[measure].reindex(columns=keys).mean(axis=1, skipna=False)

    tables: dict[str, pd.DataFrame] = {}
    baseline, word = (check.over, "over") if check.over else (check.minus, "minus")
    apart = [field for axis, field in _FIELDS.items() if axis not in check.pool]
    for label, ours in _groups(select(plan.whole, check), apart).items():
        scores = per_replicate(ours, check.measure)
        if baseline is None:
            yield _estimate(label, check, ours, scores)
            continue
        others = Selection(
            panels=list({each.panel for each in ours}),
            values=baseline.values or list({each.value for each in ours}),
            methods=baseline.methods or list({each.method for each in ours}),
        )
        fields = ["method"] if baseline.methods and "method" in apart else []
        for name, theirs in _groups(select(plan.whole, others), fields).items():
            if theirs != ours or baseline.measure:
                base = per_replicate(theirs, baseline.measure or check.measure)
                against = baseline.measure or (name if fields else "the baseline")
                yield _estimate(f"{label} {word} {against}", check, ours, scores, base)


def _groups(series: Sequence[Series], fields: list[str]) -> dict[str, list[Series]]:
    groups: dict[str, list[Series]] = {}
    for each in series:
        label = ", ".join(str(getattr(each, field)) for field in fields) or "the mean"
        groups.setdefault(label, []).append(each)
    return groups


def _estimate(
    label: str, check: Check, series: list[Series], scores: pd.Series, base: pd.Series | None = None
) -> _Comparison:
    if base is not None and check.over:
        both = scores.notna() & base.notna()
        scale = base[both].mean() or np.nan
        ratio = scores[both].mean() / scale
        scores = ratio + (scores - ratio * base) / scale  # the delta method
    elif base is not None:
        scores = scores - base
    count = int(scores.count())
    data_sets = count * len({(each.panel, each.value) for each in series})
    if count < _LEAST_REPLICATES or data_sets < _LEAST_DATA_SETS:
        return _Comparison(label, count)
    # As in Wilson's interval, a rate is uncertain even if every replicate gave the same answer.
    floor = Z95 / data_sets if check.measure == RATE else 0.0
    return _Comparison(label, count, scores.mean(), np.hypot(scores.sem(), floor))
