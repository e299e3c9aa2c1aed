"""One fit, against scikit-learn and the fastest other packages, on the same grid and folds."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from typing import Any

import numpy as np
from sklearn.model_selection import PredefinedSplit
from sklearn.preprocessing import scale

from benchmarks import peers, plain
from benchmarks.harness import Array, Data, medians, speed_row, timed
from crrt_core.regression.linear import draw_folds
from crrt_core.statistics import Forest, Lasso, Logistic

REPEATS = {"lasso": 7, "logistic": 3, "forest": 5}
MODELS: dict[str, Any] = {"lasso": Lasso(), "logistic": Logistic(), "forest": Forest()}


def run() -> Iterator[str]:
    yield from compare("lasso", (150, 300, 600), 20, ("glmnet", "adelie", "skglm"), 12)
    yield from compare("logistic", (150, 300), 15, ("glmnet",), 5)
    yield from compare("forest", (150,), 15, ("ranger",), 8)


def compare(
    task: str, widths: tuple[int, ...], target: float, others: tuple[str, ...], other_target: float
) -> Iterator[str]:
    with ExitStack() as stack:
        running = {name: stack.enter_context(peers.start(name)) for name in others}
        ours = timed(lambda d: MODELS[task].regress(d.z, d.y, np.random.default_rng(0)))
        references = scikit_learn(task)
        rivals = {peer.name: partial(ask, peer, task) for peer in running.values() if peer}
        contenders = {"ours": ours, **references, **rivals}
        medians(contenders, [case(0, 20, task)])  # warms everyone up
        for p in widths:
            times = medians(contenders, (case(seed, p, task) for seed in range(REPEATS[task])))
            work = f"{task}, {p} columns"
            for group, goal in ((references, target), (rivals, other_target)):
                if group:
                    fastest = min(group, key=times.__getitem__)
                    label = fastest + (f", fastest of {len(group)}" if len(group) > 1 else "")
                    yield speed_row(work, label, times["ours"], times[fastest], goal)
            for absent in (name for name, peer in running.items() if peer is None):
                yield speed_row(work, absent, times["ours"], None, None)


def case(seed: int, p: int, task: str) -> Data:
    data = Data.draw(seed, p, binary=task == "logistic")
    return Data(data.x, data.y, scale(data.z))


def our_folds(task: str, y: Array) -> Array:
    """The fold of each row, as our fit draws them from seed 0."""
    order, edges = draw_folds(
        len(y), 5, np.random.default_rng(0), y if task == "logistic" else None
    )
    return np.repeat(np.arange(5), np.diff(edges))[np.argsort(order)]


def ask(peer: peers.Peer, task: str, data: Data) -> float:
    return peer.seconds(task, data.z, data.y, our_folds(task, data.y))


def scikit_learn(task: str) -> dict[str, Callable[[Data], float]]:
    def on_our_folds(fit: Callable[..., Any]) -> Callable[[Data], float]:
        return timed(lambda d: fit(d.z, d.y, PredefinedSplit(our_folds(task, d.y))))

    if task != "forest":
        return {plain.NAME: on_our_folds(getattr(plain, task))}
    return {plain.NAME: timed(lambda d: plain.forest(d.z, d.y))}
