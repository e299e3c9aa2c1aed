"""From the flags that describe a study to the arguments of `crrt`."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from crrt_core.cli.arms import counts
from crrt_core.cli.inputs import Inputs, fit_to_unlabeled
from crrt_core.laws.cautions import loss_caution

_YES, _NO = {"1", "1.0", "true", "yes"}, {"0", "0.0", "false", "no"}
_UNBELIEVABLE = 1e-4


def arguments(options: Namespace, inputs: Inputs, seed: int) -> dict[str, Any]:
    x, y, roles = inputs.x, inputs.y, inputs.roles
    laws = [flag for flag in ("randomized", "chance", "unlabeled") if getattr(options, flag)]
    if len(laws) > 1:
        raise ValueError(f"--{laws[0]} and --{laws[1]} each give the law of x. Choose one.")
    if laws and not options.randomized and (len(options.x) > 1 or options.clusters):
        other = "--clusters" if options.clusters else "several names after --x"
        raise ValueError(
            f"--{laws[0]} gives the law of one column, row by row, so it cannot go with {other}. "
            "Leave it out, or use --randomized if that is true."
        )
    if options.arms and (options.chance or options.unlabeled or len(options.x) > 1):
        raise ValueError(
            "--arms cannot go with --chance, --unlabeled or several names after --x. "
            "Leave it out, and code the control as 0 and the other value as 1."
        )
    law = "randomized" if options.randomized else fit_to_unlabeled(options, inputs, seed)
    if "chance" in roles:
        x = _indicator(x, "With --chance, --x")
        law = _bernoulli(roles["chance"], x)
    if "event" in roles:
        if not pd.api.types.is_numeric_dtype(y):
            raise ValueError(
                f"With --event, --y must hold times as numbers, and {y.name} does not."
            )
        event = _indicator(roles["event"], "--event")
        y = np.rec.fromarrays([event, y], formats="?,f8", names=[event.name, y.name])
    groups = {role: roles.get(role) for role in ("blocks", "clusters")}
    return {"x": x, "y": y, "z": inputs.z, "x_given_z": law, **groups}


def cautions(options: Namespace, inputs: Inputs, x_name: str) -> Iterator[str]:
    """What the command did unasked that can cost a trial its meaning."""
    if not (options.randomized or options.chance):
        return
    if inputs.n_dropped:
        yield loss_caution(inputs.n_dropped, x_name)
    if (chances := inputs.roles.get("chance")) is not None:
        # Unequal chances make the count vary less than a binomial, so this errs toward silence.
        count, n = int(_indicator(inputs.x, "").sum()), len(chances)
        if stats.binomtest(count, n, chances.mean()).pvalue < _UNBELIEVABLE:
            yield (
                f"{x_name} is 1 in {count:,} rows, where {chances.name} expects about "
                f"{chances.sum():,.0f}. The answer holds only if those are the true chances of a 1."
            )
    listed = [arm for arm in arms(inputs) if arm["n"]]
    if len(listed) > 2 and pd.api.types.is_numeric_dtype(inputs.x):
        yield (
            f"The {len(listed)} values of {x_name} were tested as doses, for a trend. If they only "
            f"name the arms, add --categorical {x_name!r}."
        )
    if options.z is None and inputs.z.shape[1]:
        yield (
            f"z holds all the other columns. If {x_name} could have changed any of them, such as a "
            "later measurement, the answer is wrong. Name those from before assignment with --z."
        )


def arms(inputs: Inputs) -> list[dict[str, Any]]:
    events = _events(inputs)
    return counts(inputs.x_as_read, inputs.y.index, inputs.roles.get("clusters"), events)


def _events(inputs: Inputs) -> pd.Series | None:
    """Where --event, or else a y of yes and no, is true."""
    with suppress(ValueError):
        return _indicator(inputs.roles.get("event", inputs.y), "")
    return None


def description(inputs: Inputs, x_name: str) -> Iterator[str]:
    """The trial as it was understood, so that a reader can see a mistake in it."""
    blocks, clusters = inputs.roles.get("blocks"), inputs.roles.get("clusters")
    units = "single rows" if clusters is None else f"whole clusters of {clusters.name}"
    where = (
        "in no blocks" if blocks is None else f"within {blocks.nunique():,} blocks of {blocks.name}"
    )
    yield f"The design: {x_name} was assigned to {units}, {where}."
    for arm in arms(inputs):
        groups = f" in {arm['n_clusters']:,} clusters" if "n_clusters" in arm else ""
        lost = f", and {arm['n_dropped']:,} more dropped" * bool(arm["n_dropped"])
        events = f", {arm['n_events']:,} with the event" if "n_events" in arm else ""
        yield f"  {arm['value']}: {arm['n']:,} row{'s' * (arm['n'] != 1)}{groups}{events}{lost}"


def _indicator(column: pd.Series, flag: str) -> pd.Series:
    """No other coding says which value is meant."""
    words = column.astype(str).str.lower()
    if odd := sorted(set(words) - _YES - _NO):
        raise ValueError(
            f"{flag} must hold 1 and 0, true and false, or yes and no, and {column.name} holds "
            f"{odd[0]}. Recode it."
        )
    return words.isin(_YES)


def _bernoulli(chances: pd.Series, x: pd.Series) -> Any:
    if not pd.api.types.is_numeric_dtype(chances) or not chances.between(0, 1).all():
        raise ValueError(f"--chance must hold numbers from 0 to 1, and {chances.name} does not.")
    if count := (chances == ~x).sum():
        raise ValueError(
            f"In {count:,} rows, {chances.name} gives no chance to the value that {x.name} has. "
            "--chance must hold the chance of a 1."
        )
    return stats.bernoulli(chances.to_numpy(float))
