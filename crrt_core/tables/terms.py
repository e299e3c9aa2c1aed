"""What one unit of x and of y is called, or why they have no slope."""

from dataclasses import replace

import numpy as np

from crrt_core.effects.events import FEWEST_EVENTS, Events
from crrt_core.effects.slope import Terms
from crrt_core.protocols import Array
from crrt_core.tables.outcome import is_censored
from crrt_core.tables.sample import Sample
from crrt_core.tables.study import Study
from crrt_core.tables.table import BOOLEAN, Levels, Table, has_ranks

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
    if n_levels or len(x) > len(sample.x):
        names = ", ".join(map(repr, sample.x_levels))
        listed = f" ({names})" * (2 < len(sample.x_levels) <= _MOST_LISTED)
        return terms.without(
            f"{x_name} has more than two categories{listed}. Compare two at a time for one"
        )
    if _is_indicator(x, sample.x_exponent):
        high, low = (_label(sample.x[row], sample.x_levels) for row in (x.argmax(), x.argmin()))
        terms = replace(terms, contrast=f"when {x_name} is {high} rather than {low}")
    if is_censored(study.y):
        return terms.without("censored times are scored by their order, which has no units", True)
    if study.y.width > 1:
        return terms.without("y has several columns. Test each alone for its own")
    is_binary = (
        _is_indicator(sample.y, sample.y_exponent) or not sample.y.any() or (sample.y == 1).all()
    )
    if is_binary and not has_ranks(y_levels):
        clusters = study.clusters.codes if study.clusters else None
        terms = _as_probability(terms, x, sample.y, y_levels, clusters)
    if has_ranks(y_levels) or (has_ranks(sample.x_levels) and np.array_equal(x, sample.x)):
        name = y_name if has_ranks(y_levels) else x_name
        is_signed = len(y_levels) <= 2 or has_ranks(y_levels)
        return terms.without(f"the ordered categories of {name} have no units", is_signed)
    if len(y_levels) > 2:
        return terms.without(
            f"{y_name} has {len(y_levels)} classes. Test one against the rest for one"
        )
    if _is_in_seconds(study.y) and not terms.is_probability:
        terms = replace(terms, outcome=f"{y_name}, in seconds,")
    far = _far_values(sample.x, study.x), _far_values(sample.y, study.y)
    unit = "second" if _is_in_seconds(study.x) else "unit"
    return replace(terms, x_unit=unit, cautions=(*terms.cautions, *filter(None, far)))


def _as_probability(
    terms: Terms, x: Array, y: Array, levels: Levels, clusters: Array | None
) -> Terms:
    event = y.max() if (levels and levels is not BOOLEAN) or y.any() else 1
    is_event, name = y == event, f"{terms.outcome} is {_label(event, levels)}"
    terms = replace(terms, outcome=f"the probability that {name}", is_probability=True)
    if terms.contrast and (events := Events.of(x == x.max(), is_event, clusters)).are_few:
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


def _is_indicator(values: Array, exponent: int) -> bool:
    low, high = values.min(), values.max()
    return bool(not exponent and high - low == 1 and ((values == low) | (values == high)).all())


def _label(value: float, levels: tuple[object, ...]) -> str:
    if levels is BOOLEAN:
        return "true" if value else "false"
    return repr(levels[int(value)]) if levels else f"{value:g}"
