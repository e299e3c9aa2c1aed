"""Randomized trials, against known answers, SciPy and brute force."""

from itertools import permutations, product

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from crrt_core import cprt, crrt, crt, dcrt, hrt

SIDES = ["two-sided", "greater", "less"]


def trial(x, y, z=None, test=crrt, **options):
    return test(x, y, z, **{"x_given_z": "randomized", "rng": 0} | options)


def test_darwins_pairs_of_plants():
    differences = np.array([49, -67, 8, 16, 6, 23, 28, 41, 14, 29, 56, 24, 75, 60, -48])
    pot = np.tile(np.arange(15), 2)
    heights = np.r_[differences, np.zeros(15)] + 140 + 1.1 * pot
    result = trial(np.repeat([1, 0], 15), heights, blocks=pot, n_resamples=99_999)
    assert (result.pvalue, result.n_resamples, result.is_enumerated) == (1726 / 32768, 32767, True)
    assert result.effect == pytest.approx(314 / 15)
    assert result.confidence_interval() == pytest.approx((-1 / 6, 41))


@pytest.mark.parametrize(("side", "count"), [("two-sided", 8), ("greater", 5)])
@pytest.mark.parametrize("test", [crrt, crt, cprt, dcrt])
def test_gerber_and_greens_villages(test, side, count):
    result = trial([1, 1, 0, 0, 0, 0, 0], [15, 30, 15, 15, 20, 20, 10], test=test, alternative=side)
    assert (result.pvalue, result.law_source) == (count / 21, "randomized")
    assert result.effect == pytest.approx(6.5)


@pytest.mark.parametrize("side", SIDES)
@pytest.mark.parametrize("kind", ["independent", "samples"])
def test_it_agrees_with_scipy(kind, side):
    a, b = np.random.default_rng(0).integers(9, size=(2, 6)) / 10 + [[0.2], [0]]
    expected = stats.permutation_test(
        (a, b),
        lambda a, b, axis: a.mean(axis) - b.mean(axis),
        permutation_type=kind,
        alternative=side,
    )
    pairs = np.tile(np.arange(6), 2) if kind == "samples" else None
    result = trial(np.repeat([1, 0], 6), [*a, *b], blocks=pairs, alternative=side, n_resamples=923)
    assert result.pvalue == pytest.approx(expected.pvalue)


def test_three_arms_agree_with_scipys_permuted_analysis_of_variance():
    y = np.random.default_rng(1).normal(size=8)
    expected = stats.permutation_test(
        (y[:2], y[2:5], y[5:]),
        lambda *arms, axis: stats.f_oneway(*arms, axis=axis).statistic,
        alternative="greater",
    )
    arms = pd.Series(list("aabbbccc"))
    for x in (arms, pd.get_dummies(arms)):
        result = trial(x, y, n_resamples=999)
        assert (result.pvalue, result.effect) == (pytest.approx(expected.pvalue), None)


def assignments(arms, blocks):
    orders = (set(permutations(arms[blocks == block])) for block in np.unique(blocks))
    return np.array([np.concatenate(each) for each in product(*orders)], float)


@settings(max_examples=25)
@given(st.integers(0, 2**32), st.sampled_from(SIDES))
def test_blocked_cluster_trials_agree_with_brute_force(seed, side):
    rng = np.random.default_rng(seed)
    arms, blocks = np.array([0, 1, 1, 0, 0, 1, 2, 0, 1, 1]), np.repeat([0, 1, 2, 3], [3, 4, 2, 1])
    clusters = rng.permutation(np.r_[np.arange(10), rng.integers(10, size=20)])
    x, z = arms[clusters], rng.normal(size=(30, 2))
    y = x + z[:, 0] + rng.normal(size=10)[clusters] + rng.normal(size=30)
    result = trial(x, y, z, blocks=blocks[clusters], clusters=clusters, alternative=side)

    design = np.column_stack([z, np.eye(4)[blocks[clusters]]])
    assert result.effect == pytest.approx(np.linalg.lstsq(np.column_stack([x, design]), y)[0][0])
    columns = assignments(arms, blocks)[:, clusters]
    score = {"two-sided": np.abs, "greater": np.positive, "less": np.negative}[side]

    def pvalue(effect):
        left = y - effect * x - design @ np.linalg.lstsq(design, y - effect * x)[0]
        return np.mean(score(columns @ left) >= score(x @ left) - 1e-9)

    assert (result.n_resamples + 1, result.pvalue) == (len(columns), pytest.approx(pvalue(0)))
    for end, outward in zip(result.confidence_interval(0.8), (-1e-6, 1e-6), strict=True):
        if np.isfinite(end):
            assert pvalue(end + outward) <= 0.2 < pvalue(end - outward)
        else:
            assert pvalue(1e12 * outward) > 0.2


def test_draws_are_uniform_over_the_assignments():
    arms, blocks = np.array([0, 1, 1, 0, 1, 2, 1, 0]), np.repeat([0, 1, 2], [3, 3, 2])
    clusters, seen = np.array([7, 0, 1, 1, 2, 3, 4, 4, 5, 6, 0]), []

    def spy(copies, y, z, rng):
        seen.extend(each for each in map(tuple, copies.T) if each != tuple(arms[clusters]))
        return copies[0]

    groups = {"blocks": blocks[clusters], "clusters": clusters}
    for seed in range(30):
        trial(arms[clusters], np.arange(11.0), statistic=spy, n_resamples=34, rng=seed, **groups)
    drawn, counts = np.unique(seen, axis=0, return_counts=True)
    possible = set(map(tuple, assignments(arms, blocks)[:, clusters]))
    assert set(map(tuple, drawn)) == possible - {tuple(arms[clusters])}
    assert stats.chisquare(counts).pvalue > 1e-4


def test_enumeration_is_exact_for_a_statistic_that_favours_places():
    def first(copies, y, z, rng):
        return -np.arange(copies.shape[1])

    runs = (trial([1, 0, 0, 0], [1, 2, 3, 4], statistic=first, rng=k) for k in range(200))
    assert stats.chisquare(np.bincount([round(4 * r.pvalue) for r in runs])[1:]).pvalue > 1e-4


FRAME = pd.DataFrame({"village": np.repeat(list("abcdefgh"), 3), "age": np.arange(24) % 5})
FRAME["district"] = np.repeat([11, 12], 12)
FRAME["treated"] = np.repeat([0, 1] * 4, 3)
FRAME["height"] = np.repeat([3.0, 1, 4, 1.5, 9, 2, 6, 5], 3)
FRAME["income"] = np.random.default_rng(2).normal(size=24) + FRAME["height"]
GROUPS = {"blocks": FRAME["district"], "clusters": FRAME["village"]}


def test_labels_are_not_also_z_but_a_clusters_measurements_are():
    def effect(*names):
        return trial(FRAME["treated"], FRAME["income"], FRAME[list(names)], **GROUPS).effect

    assert effect("age", "village", "district") == effect("age") != effect("age", "height")


def test_a_row_with_no_label_is_missing():
    villages = FRAME["village"].where(FRAME.index > 0)
    with pytest.raises(ValueError, match=r"missing values.*village"):
        trial(FRAME["treated"], FRAME["income"], clusters=villages)
    assert trial(FRAME["treated"], FRAME["income"], clusters=villages, nan_policy="omit").n == 23


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"x": FRAME["treated"].mask(FRAME.index == 7, 1)}, "varies within cluster 'c' of village"),
        ({"blocks": FRAME["age"]}, "Cluster 'a' of village lies in more than one of age"),
        ({"blocks": FRAME["village"]}, "give them as clusters"),
        ({"blocks": "district"}, "one label for each row"),
        ({"blocks": [1, 2]}, "same length"),
        ({"x_given_z": "randomised"}, "Did you mean 'randomized'"),
        ({"sampler": "mean"}, "Leave out sampler"),
        ({"test": dcrt, "n_resamples": np.inf}, "finite value"),
        ({"test": hrt}, "training rows"),
        ({"x": FRAME[["treated", "height"]], "statistic": "ols"}, "several columns of x"),
    ],
)
def test_what_cannot_be_a_trial_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        trial(**{"x": FRAME["treated"], "y": FRAME["income"]} | GROUPS | options)


def test_several_columns_in_unequal_clusters_score_alike_whichever_assignment_is_real():
    k, y = np.repeat(np.arange(6), [1, 1, 2, 3, 10, 30]), np.array([3, -3, 2, -2, 1, 0.0])
    arms = np.array([[0, 0], [0, 1], [1, 0], [1, 1.0]])
    results = [
        trial(arms[order][k], y[k], clusters=k)
        for order in ([0, 0, 1, 1, 2, 3], [3, 2, 1, 0, 1, 0], [1, 0, 1, 2, 0, 3])
    ]
    scores = [np.sort(np.r_[each.statistic, each.null_distribution]) for each in results]
    np.testing.assert_allclose(scores[1:], [scores[0]] * 2, atol=1e-7)


@pytest.mark.parametrize("side", SIDES)
@pytest.mark.parametrize("effect", [0, 1 / 3])
def test_the_interval_of_whole_numbers_covers_over_all_assignments(effect, side):
    untreated = np.array([0, 0, 1, 0, 1, 1, 0, 2, 2.0])
    xs = [np.array(each) for each in product([0, 1], repeat=9) if sum(each) == 4]
    ends = [trial(x, untreated + effect * x, alternative=side).confidence_interval() for x in xs]
    assert np.mean([low <= effect <= high for low, high in ends]) >= 0.95


@pytest.mark.parametrize(("side", "sign"), [("greater", 1), ("less", -1)])
@pytest.mark.parametrize("y", [[0, 0, 1, 1, 1, 2, 3, 3], [0, 1, 2, 5, 6, 8]])
def test_the_mirror_assignment_does_not_hold_one_side_open(y, side, sign):
    result = trial(np.repeat([0, 1], len(y) // 2), sign * np.array(y), alternative=side)
    low, high = result.confidence_interval()
    assert result.pvalue <= 0.05
    assert not low <= 0 <= high


@pytest.mark.parametrize("has_visit", [False, True])
def test_forgotten_clusters_get_a_note(has_visit):
    rng = np.random.default_rng(0)
    patient = rng.permutation(np.repeat(np.arange(60), 4))
    arm, z, y = patient % 2, rng.normal(size=(60, 2))[patient], rng.normal(size=240)
    z[:, 0] += has_visit * rng.normal(size=240)
    with pytest.warns(UserWarning, match="name them as clusters"):
        trial(arm, y, z)
    assert not trial(arm, y, z, clusters=patient).notes


@pytest.mark.parametrize("seed", range(20))
def test_a_true_design_gets_none_even_if_sorted_by_arm_with_unequal_blocks(seed):
    rng = np.random.default_rng(seed)
    block = rng.integers(2, size=400)
    arm = np.sort(rng.random(400) < 0.5) if seed % 2 else rng.random(400) < 0.1 + 0.8 * block
    z = np.c_[rng.integers(3, size=400), block + rng.integers(2, size=400)]
    assert not trial(arm, rng.normal(size=400), z, blocks=block, n_resamples=19).notes


def test_a_masked_label_is_missing():
    blocks = np.ma.masked_equal(np.arange(40) // 4, 9)
    x, y = np.arange(40) % 2, np.random.default_rng(0).normal(size=40)
    with pytest.raises(ValueError, match="missing"):
        crrt(x, y, x_given_z="randomized", blocks=blocks)


@pytest.mark.filterwarnings("ignore:The trial lost")
@pytest.mark.parametrize(
    "hold",
    [
        lambda labels: pd.Series(labels, dtype="Int64"),
        lambda labels: pd.array(labels, dtype="Int64"),
        lambda labels: pd.Series(labels, dtype="Int64").astype("category"),
        lambda labels: pl.DataFrame({"site": labels}),
        pl.Series,
        pa.array,
    ],
)
def test_long_labels_stay_apart_beside_a_gap(hold):
    rng, block = np.random.default_rng(0), np.arange(200) // 10
    x = np.arange(200) % 10 < np.where(block % 2, 8, 2)
    y, labels = rng.normal(2.0 * (block % 2)), [None, *(10**17 + block[1:]).tolist()]
    found = crrt(x, y, x_given_z="randomized", blocks=hold(labels), nan_policy="omit", rng=0)
    expected = crrt(x[1:], y[1:], x_given_z="randomized", blocks=block[1:], rng=0)
    assert (found.pvalue, found.effect) == pytest.approx((expected.pvalue, expected.effect))


def test_polars_labels_keep_their_name():
    with pytest.raises(ValueError, match="of village"):
        crrt(
            [0, 1] * 10,
            range(20),
            x_given_z="randomized",
            clusters=pl.Series("village", [0] * 10 + [1] * 10),
        )
