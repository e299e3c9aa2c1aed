"""A user's own scenario and methods, cheap enough to run thousands of times."""

import os
import random
import time
import warnings
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from scipy.special import ndtr

from pipeline.scenarios import Data


def shifted(rng, *, effect: float, n: int = 10):
    return Data(x=None, y=effect + rng.standard_normal(n), z=None)


def z_test(x, y, z, *, x_given_z, rng, noise=0.0, pause=0.0):
    time.sleep(pause)
    return ndtr(-(y.sum() + noise * rng.standard_normal()) / (len(y) + noise**2) ** 0.5)


def first_draws(x, y, z, *, x_given_z, rng, **_):
    return {"of_data": y[0], "of_method": rng.standard_normal()}


def faulty(x, y, z, *, x_given_z, rng, fault, share=1.0):
    if rng.random() < share and not Path("mended").exists():
        if fault == "hang":
            time.sleep(3600)
        if fault == "crash":
            os._exit(1)
        raise ArithmeticError("<b>no luck</b>")
    return 0.5


def where(x, y, z, *, x_given_z, rng):
    import ray

    time.sleep(0.05)
    return {"node": int(ray.get_runtime_context().get_node_id()[:8], 16)}


def decides(x, y, z, *, x_given_z, rng, form):
    verdict = y.mean() > 0
    forms = {"bool": bool(verdict), "numpy": verdict, "dict": {"pvalue": verdict}}
    return forms.get(form, SimpleNamespace(pvalue=verdict))


def chatty(x, y, z, *, x_given_z, rng):
    print(f"<b>first</b> is {y[0]:.2f}")
    for _ in range(3 * (y[0] > 0)):
        warnings.warn("did not <i>converge</i>", RuntimeWarning, stacklevel=1)
    return 0.5


class Counter:
    def __init__(self):
        self.calls, self.start = 0, random.random()


def stateful(x, y, z, *, x_given_z, rng, seen, counter=None):
    seen.append(1)
    counter = counter or Counter()
    counter.calls += 1
    return {"calls": counter.calls, "seen": len(seen), "start": counter.start}


def careless(rng, *, effect, n):
    return Data(x=random.random(), y=effect + np.random.normal(size=n), z=None)  # noqa: NPY002


def global_draws(x, y, z, *, x_given_z, rng, **_):
    return {"a": x, "b": y[0], "c": random.random(), "d": np.random.normal()}  # noqa: NPY002


def centred(rng, *, effect: float, n: int, **_):
    return Data(x=None, y=effect + rng.standard_normal(n), z=None, truth=effect)


def mean(x, y, z, *, x_given_z, rng, shift=0.0, interval=False):
    estimate, error = y.mean() + shift, y.std(ddof=1) / len(y) ** 0.5
    ends = {"low": estimate - 1, "high": estimate + 0.2} if interval else {}
    return {"estimate": estimate, "standard_error": error} | ends


def labelled(x, y, z, *, x_given_z, rng, label, **_):
    return {label: 1}


def sometimes_unbounded(x, y, z, *, x_given_z, rng):
    low, high = (-np.inf, np.inf) if rng.random() < 0.5 else (10, 12)
    return {"estimate": 11, "low": low, "high": high}


def first_of(x, y, z, *, x_given_z, rng, weights):
    return {"first": next(iter(weights.values()))}
