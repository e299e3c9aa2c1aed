"""What one unit of x and of y is called, or why they have no slope."""

from dataclasses import replace

import numpy as np

from crrt_core.effects.events import FEWEST_EVENTS, Events
from crrt_core.effects.slope import Terms
from crrt_core.protocols import Array
from crrt_core.tables.outcome import is_censored
from crrt_core.tables.sample import Sample
from crrt_core.tables.study import Study
from crrt_core.tables.table import BOOLEAN, Table, has_ranks

_MOST_LISTED = 6
_FEWEST_TO_JUDGE = 8
_FAR = 10  # times the upper quartile of the distances from the median


def slope_terms(study: Study, sample: Sample, x: Array, n_levels: int) -> Terms:
    """`x` and `n_levels` are as the law has them, which may be in codes or numbers of its own."""
    x_name, y_name, y_levels = sample.x_name, sample.y_name, study.y.levels.get(0, ())
    terms = Terms(x_name, y_name, exponents=(sample.x_exponent, sample.y_exponent))
    terms = replace(terms, has_z=bool(sample.z.size or study.blocks))
    if study.x.width > 1:
        return terms.without("several columns are tested together. Test each alone for its own")
    if n_levels and _has_two_values(x):
        return terms.without(
            f"the law has more categories than the two of {x_name}. Fit it to those two for one"
        )
    if n_levels or len(x) > len(sample.x):
        names = ", ".join(map(repr, sample.x_levels))
        listed = f" ({names})" * (2 < len(sample.x_levels) <= _MOST_LISTED)
        return terms.without(
            f"{x_name} has more than two categories{listed}. Compare two at a time for one"
        )
    if _has_two_values(x) and np.ptp(x) == 1 and not sample.x_exponent:
        high, low = (_label(sample.x[row], sample.x_levels) for row in (x.argmax(), x.argmin()))
        terms = replace(terms, contrast=f"when {x_name} is {high} rather than {low}")
    if is_censored(study.y):
        return terms.without("censored times are scored by their order, which has no units", True)
    if study.y.width > 1:
        return terms.without("y has several columns. Test each alone for its own")
    if _is_in_seconds(study.y):
        terms = replace(terms, outcome=f"{y_name}, in seconds,")
    y = sample.y
    if (_has_two_values(y) or not y.any() or (y == 1).all()) and not has_ranks(y_levels):
        terms = _of_events(terms, x, sample, study)
    elif not np.ptp(y):
        terms = replace(
            terms, cautions=(f"It may be much too short, since {y_name} never varies.",)
        )
    if has_ranks(y_levels) or (has_ranks(sample.x_levels) and np.array_equal(x, sample.x)):
        name = y_name if has_ranks(y_levels) else x_name
        is_signed = len(y_levels) <= 2 or has_ranks(y_levels)
        return terms.without(f"the ordered categories of {name} have no units", is_signed)
    if len(y_levels) > 2:
        return terms.without(
            f"{y_name} has {len(y_levels)} classes. Test one against the rest for one"
        )
    far = _far_values(sample.x, study.x), _far_values(sample.y, study.y)
    unit = "second" if _is_in_seconds(study.x) else "unit"
    return replace(terms, x_unit=unit, cautions=(*terms.cautions, *filter(None, far)))


def _of_events(terms: Terms, x: Array, sample: Sample, study: Study) -> Terms:
    """For a y of two values. The slope is a change in probability if they differ by 1."""
    y, levels, (x_exponent, y_exponent) = sample.y, study.y.levels.get(0, ()), terms.exponents
    event = y.max() if (levels and levels is not BOOLEAN) or y.any() else 1
    label = _label(np.ldexp(event, y_exponent), levels)
    is_event, name, gap = y == event, f"{sample.y_name} is {label}", np.ptp(y) or 1
    outcome = f"the probability that {name}" if gap == 1 and not y_exponent else terms.outcome
    clusters = study.clusters.codes if study.clusters else None
    unit = float(np.ldexp(gap / (np.ptp(x) or 1), y_exponent - x_exponent))
    terms = replace(terms, outcome=outcome, is_binary=True)
    terms = replace(terms, most=unit) if _has_two_values(x) and np.ptp(y) else terms
    if _has_two_values(x) and (events := Events.of(x == x.max(), is_event, clusters, unit)).are_few:
        low, high = (f"{k:,} of {n:,}" for k, n in zip(events.counts, events.rows, strict=True))
        tally = f"{name} in {high} rows, against {low}"
        caution = (
            f"It allows for the few events: {tally}."
            if clusters is None
            else f"It may be too short, since few clusters show how the events clump: {tally}."
        )
        return replace(terms, few_events=events, cautions=(caution,))
    if min(count := is_event.sum(), len(y) - count) < 2 * FEWEST_EVENTS:
        caution = f"It may be much too short, since {name} in {count:,} of {len(y):,} rows."
        return replace(terms, cautions=(caution,))
    return terms


def _is_in_seconds(table: Table) -> bool:
    return 0 in table.dates or getattr(table.dtypes.get(0), "kind", "") == "m"


def _far_values(values: Array, table: Table) -> str | None:
    """A test draws them in, but a slope is a mean. A rare event is not far, however rare."""
    gaps = np.abs(values - np.partition(values, len(values) // 2)[len(values) // 2])
    others = gaps[gaps > 0]
    if len(others) < _FEWEST_TO_JUDGE:
        return None
    is_far = others > _FAR * np.partition(others, k := 3 * len(others) // 4)[k]
    if 2 * np.sum(others[is_far] ** 2) <= np.sum(others**2):
        return None
    farthest = np.ldexp(values[gaps.argmax()], table.exponents.get(0, 0))
    example = "" if _is_in_seconds(table) else f", such as {farthest:.9g},"
    return (
        f"Values of {table.name(0)} that lie far from the rest{example} weigh most in this "
        f"effect. They are in {is_far.sum():,} of {len(values):,} rows: check them for typing "
        "errors and for codes that mean missing."
    )


def _has_two_values(values: Array) -> bool:
    low, high = values.min(), values.max()
    return bool(low < high and ((values == low) | (values == high)).all())


def _label(value: float, levels: tuple[object, ...]) -> str:
    if levels is BOOLEAN:
        return "true" if value else "false"
    return repr(levels[int(value)]) if levels else f"{value + 0:.15g}"
