"""What the search of z leaves in doubt, in words. A result carries only the gravest."""

from collections.abc import Iterator

from crrt_core.adjusted import Adjusted

SMALL = 0.1  # a p-value that a reader may act on


def of_any_pvalue(adjusted: Adjusted, x: str, y: str, knows_y_is_fixed: bool) -> Iterator[str]:
    if adjusted.clustered_by:
        yield (
            f"Rows that agree on {adjusted.clustered_by} have the same {x} or the same {y}, so "
            "the p-value may be far too small, or too large. If they belong together, as a "
            "household's rows do, name them with `clusters`."
        )
    if adjusted.determines_y and not knows_y_is_fixed:
        yield (
            f"z almost determines {y}, so {x} has next to nothing left to explain. Check that no "
            f"column of z is computed from {y}."
        )


def of_a_small_pvalue(
    adjusted: Adjusted, x: str, y: str, uses_fit: bool, n_tests: int
) -> Iterator[str]:
    if adjusted.too_many_groups:
        yield (
            f"Rows that agree on {adjusted.too_many_groups} are alike, but there are too many such "
            "groups to give them levels beside those of another column, so the p-value may be far "
            "too small. Test a part of the table that holds fewer of them."
        )
    if adjusted.sparse_groups:
        yield (
            f"Rows that agree on {adjusted.sparse_groups} seem alike, but most of its values have "
            f"only one row, so what they share could not all be taken out. If it moves both {x} "
            f"and {y}, the p-value may be far too small. Test only the rows whose value repeats, "
            f"with {adjusted.sparse_groups} as a category."
        )
    if adjusted.rough_in:
        yield (
            f"Rows that are close in {adjusted.rough_in} are alike in {x}, in ways that could not "
            f"all be taken out. If something that comes and goes with {adjusted.rough_in} moves "
            f"both {x} and {y}, the p-value may be far too small. Put any such cause in z."
        )
    if adjusted.rival_trend:
        yield (
            f"The evidence fades if each cluster gets its own slope in {adjusted.rival_trend}, so "
            f"the p-value is too small if {x} and {y} share such trends for other reasons. Trends "
            "are taken out only if they stand out, and if z has the clusters' labels as numbers."
        )
    if drift := adjusted.drift(n_tests):
        groups, along = drift
        yield (
            f"Much of the evidence comes from how {x} and {y} rise and fall with {along} within "
            f"each value of {groups}, which could not be taken out. If something else moves both "
            "in that way, the p-value may be far too small. Put any such cause in z."
        )
    if adjusted.leaves_doubt:
        yield (
            f"z acts on {x} or {y} in more ways than could all be fitted, and what remains may "
            "have made the p-value too small. With independent rows, try `crrt check` on this "
            f"table. If you know how {x} was assigned, give x_given_z."
        )
    if adjusted.is_too_small:
        yield (
            f"There are too few rows or clusters to search z in full. If z acts on {x} and {y} in "
            f"more than straight lines, the p-value may be too small. If you know how {x} was "
            "assigned, give x_given_z."
        )
    if not (adjusted.is_plain or uses_fit):
        yield (
            f"z acts on {x} or {y} in more than straight lines, and this statistic relies on the "
            "estimated law alone, so the p-value may be too small. Confirm it with crrt's default."
        )
    if columns := adjusted.patchy_in(n_tests):
        yield (
            f"Rows that are close in {columns} are alike, in ways that may be too fine to fit. If "
            f"something that changes quickly with them moves both {x} and {y}, the p-value may be "
            "far too small. Put any such cause in z."
        )
