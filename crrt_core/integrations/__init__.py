"""Our tests as parts of other libraries."""

from crrt_core.integrations.selector import Selector

__all__ = ["Selector", "register_causal_learn"]


def register_causal_learn() -> None:
    """Let causal-learn's searches take ``indep_test="crrt"``, which is the default `crrt`.

    A search passes on `n_resamples` (199) and `rng` (0, or an integer of your own). A search may
    use any level, so where no copy reaches the score of x, the p-value continues below
    1 / (n_resamples + 1) by the statistic's own rough tail. For a level under that, more copies are
    more reliable.

    Examples
    --------
    >>> from causallearn.search.ConstraintBased.PC import pc
    >>> from crrt_core.integrations import register_causal_learn
    >>> register_causal_learn()
    >>> found = pc(np.column_stack([z[:, 0], x, y]), 0.01, "crrt", show_progress=False)
    >>> [str(edge) for edge in found.G.get_graph_edges()]
    ['X1 --- X2', 'X2 --- X3']
    """
    try:
        from causallearn.utils.cit import register_ci_test
    except ImportError as error:
        raise ImportError(
            "This needs a recent causal-learn: pip install -U causal-learn"
        ) from error
    from crrt_core.integrations.causal_learn import CausalLearnTest

    register_ci_test("crrt", CausalLearnTest)
