"""A check's findings, in plain sentences."""

import math
from collections.abc import Callable, Iterable, Sequence

from pipeline.planning.experiment import Check
from pipeline.planning.task import Series
from pipeline.record.measures import RATE
from pipeline.report.claims.comparisons import Comparison
from pipeline.report.claims.looks import Finding
from pipeline.report.labels import Labels, capitalised, listed

_PERCENTAGES = (RATE, "coverage")
_MOST_LISTED = 3


def of_check(findings: Sequence[Finding], labels: Labels) -> str:
    """Tells of the comparison that decides it, or that stands in the way."""
    if not findings:
        return "The check compares each method with itself alone."
    everywhere, total = findings[0].comparison.check.holds == "everywhere", len(findings)
    order = ["fails", "open", "holds"] if everywhere else ["holds", "open", "fails"]

    def rank(each: Finding) -> tuple[int, bool, float]:
        margin = each.margin if each.estimate else 0
        return order.index(each.state), each.estimate is None, margin if everywhere else -margin

    sentence = _of_finding(min(findings, key=rank), labels)
    if total == 1:
        return sentence
    states = [each.state for each in findings]
    verbs = {
        "holds": ("holds", "hold"),
        "fails": ("fails", "fail"),
        "open": ("is open", "are open"),
    }
    if len(set(states)) == 1:
        tally = f"{'both' if total == 2 else f'all {total}'} cases {verbs[states[0]][1]}"
    else:
        counts = {state: states.count(state) for state in verbs if state in states}
        tally = f"of {total} cases, {listed(f'{n} {verbs[s][n > 1]}' for s, n in counts.items())}"
    enough = "" if everywhere else ", where one is enough"
    return f"{sentence} {capitalised(tally)}{enough}."


def of_failures(finding: Finding, lost: int, total: int, labels: Labels) -> str:
    return capitalised(
        f"{_where(finding.comparison.ours, labels)}, failed rows cost {lost:,} of {total:,} "
        "replicates, which could bias the rest. Mend them before trusting this claim."
    )


def of_gaps(finding: Finding, gaps: int, total: int, labels: Labels) -> str:
    measures = dict.fromkeys(labels.measure(measure) for _, measure in finding.comparison.sides)
    return capitalised(
        f"{_where(finding.comparison.ours, labels)}, {gaps:,} of {total:,} replicates give no "
        f"finite number for the {' or the '.join(measures)}, and the rest may be biased."
    )


def _of_finding(finding: Finding, labels: Labels) -> str:
    comparison, check = finding.comparison, finding.comparison.check
    where, who = _where(comparison.ours, labels), _who(comparison.ours, check.label, labels)
    if comparison.baseline and not comparison.theirs:
        return capitalised(f"{where}, {who} has no baseline. Add it, or narrow the check's panels.")
    if finding.estimate is None:
        if finding.replicates >= comparison.least_replicates:
            return capitalised(f"{where}, the baseline of {who} is too near zero for a ratio.")
        return capitalised(
            f"{where}, {who} has {finding.replicates} replicates to compare, and a verdict needs "
            f"{comparison.least_replicates}."
        )
    show = _format(finding)
    low, high = finding.interval
    later = f", after {finding.replicates:,} replicates" * bool(finding.look)
    level = f"{100 - 200 * finding.risk:.{_digits(finding.risk)}f}%"
    span = f"{level} interval {show(low)} to {show(high)}"
    said = _statement(comparison, who, show(finding.estimate.value), f"({span}{later})", labels)
    return capitalised(f"{where}, {said}, {_judgement(finding, show)}.")


def _statement(comparison: Comparison, who: str, value: str, span: str, labels: Labels) -> str:
    check = comparison.check
    measure = labels.measure(check.measure)
    if comparison.baseline is None:
        if check.measure == RATE:
            return f"{who} rejects {value} {span}"
        return f"the {measure} of {who} is {value} {span}"
    against = _baseline(comparison, labels)
    if check.over:
        return f"the {measure} of {who} is {value} times {against} {span}"
    return f"the {measure} of {who} differs from {against} by {value} {span}"


def _baseline(comparison: Comparison, labels: Labels) -> str:
    ours, theirs, baseline = comparison.ours, comparison.theirs, comparison.baseline
    assert baseline
    words = [f"the {labels.measure(baseline.measure)}" if baseline.measure else "that"]
    if {each.method for each in theirs} != {each.method for each in ours}:
        words.append(f"of {_who(theirs, baseline.label, labels)}")
    usual = _circumstances(ours, labels)
    words.append(_joined(each for each in _circumstances(theirs, labels) if each not in usual))
    return " ".join(filter(None, words))


def _judgement(finding: Finding, show: Callable[[float], str]) -> str:
    check, value = finding.comparison.check, finding.estimate.value if finding.estimate else 0
    if finding.state == "fails":
        above = check.at_most is not None and value > check.at_most
        limit = (check.at_most if above else check.at_least) or 0
        return f"{'above' if above else 'below'} the limit of {show(limit)}"
    goal = _range(check, show)
    return goal if finding.state == "holds" else f"which may or may not be {goal}"


def _range(check: Check, show: Callable[[float], str]) -> str:
    if check.at_least is None or check.at_most is None:
        word = "below" if check.at_least is None else "above"
        return f"{word} {show(check.at_least or check.at_most or 0)}"
    return f"between {show(check.at_least)} and {show(check.at_most)}"


def _where(series: Sequence[Series], labels: Labels) -> str:
    return _joined(_circumstances(series, labels))


def _joined(phrases: Iterable[str]) -> str:
    """Says "with" once."""
    words: list[str] = []
    for each in phrases:
        if words and words[-1].startswith("with ") and each.startswith("with "):
            words[-1] += f" and {each.removeprefix('with ')}"
        else:
            words.append(each)
    return ", ".join(words)


def _circumstances(series: Sequence[Series], labels: Labels) -> list[str]:
    def phrase(items: Iterable[str], one: str, kind: str) -> str:
        distinct = list(dict.fromkeys(items))
        if len(distinct) == 1:
            return f"{one} {distinct[0]}"
        return f"averaged over {len(distinct)} {kind}"

    words = [phrase((f"“{labels.panel(s.panel)}”" for s in series), "in the panel", "panels")]
    swept = f"values of {labels.axis(series[0].panel, within_sentence=True)}"
    words.append(phrase((labels.value(s.panel, s.value) for s in series), "with", swept))
    for key in labels.facets:
        if settings := [
            labels.setting(key, dict(s.grid)[key]) for s in series if key in dict(s.grid)
        ]:
            words.append(phrase(settings, "with", f"values of {labels.factor(key)}"))
    pooled = [each.removeprefix("averaged over ") for each in words if each.startswith("averaged")]
    fixed = [each for each in words if not each.startswith("averaged")]
    return [*fixed, f"averaged over {listed(pooled)}"] if pooled else fixed


def _who(series: Sequence[Series], label: str | None, labels: Labels) -> str:
    names = list(dict.fromkeys(labels.method(each.method) for each in series))
    if len(names) == 1:
        return names[0]
    if label:
        return label
    return (
        f"the average of {listed(names) if len(names) <= _MOST_LISTED else f'{len(names)} methods'}"
    )


def _format(finding: Finding) -> Callable[[float], str]:
    """With enough digits to show on which side of each limit the interval ends."""
    check = finding.comparison.check
    scale = 100 if check.measure in _PERCENTAGES and not check.over else 1
    unit = "" if scale == 1 else " points" if check.minus else "%"
    limits = [each for each in (check.at_least, check.at_most) if each is not None]
    low, high = finding.interval
    value = finding.estimate.value if finding.estimate else 0
    gaps = [abs(end - limit) for end in (low, high) for limit in limits] + [abs(low), abs(value)]
    finest = scale * min(
        (gap for gap in (*gaps, (high - low) / 5) if 0 < gap < math.inf), default=1
    )
    places = max(-math.floor(math.log10(finest)), 1)

    def show(number: float) -> str:
        if math.isinf(number):
            return "infinity" if number > 0 else "minus infinity"
        sign = "+" * bool(check.minus and number)
        digits = "g" if number in limits else f".{places}f"
        return f"{scale * number:{sign}{digits}}{unit}"

    return show


def _digits(risk: float) -> int:
    """Of the confidence level, in percent."""
    return 0 if round(200 * risk, 9).is_integer() else 1 - math.floor(math.log10(200 * risk))
