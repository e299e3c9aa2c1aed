"""Our tests as parts of other libraries."""

from crrt_core.integrations.selector import Selector

__all__ = ["Selector", "register_causal_learn"]


def register_causal_learn() -> None:
    """Let causal-learn's searches take ``indep_test="crrt"``, which is the default `crrt`.

    Each of the two variables takes the role of x, and the smaller p-value is doubled. A search
    passes on `n_resamples` (199) and `rng` (0, or an integer of your own). It may use any level, so
    where no copy reaches the score of x, the p-value continues below the floor by the statistic's
    own rough tail. For a level under 2 / (n_resamples + 1), more copies are more reliable.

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
