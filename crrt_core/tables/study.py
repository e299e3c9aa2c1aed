"""All that a test is given: one or several columns of x, y, z, and any blocks and clusters."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from crrt_core.protocols import Array
from crrt_core.tables.encoding import Encoder
from crrt_core.tables.groups import Groups, as_labels, without
from crrt_core.tables.sample import Sample, as_sample, read_rows
from crrt_core.tables.table import Table


@dataclass(frozen=True)
class Study:
    x: Table
    y: Table
    z: Table
    blocks: Table | None
    clusters: Groups | None
    users_z: Any
    kept: Array | None

    @property
    def x_name(self) -> str:
        return ", ".join(map(str, self.x.labels or ["x"]))

    @property
    def x_features(self) -> Array:
        """(k, n), with an indicator for each category."""
        return Encoder.fit(self.x).transform(self.x).T

    def with_blocks_in_z(self) -> "Study":
        return replace(self, z=_beside(self.z, self.blocks), blocks=None) if self.blocks else self

    def without_clusters_in_z(self) -> "Study":
        """Only for a trial, where nothing in z can confound."""
        return replace(self, z=without(self.z, self.clusters)) if self.clusters else self

    def is_new(self, column: int) -> bool:
        """Whether this column of x repeats none before it."""
        before = self.x.columns(list(range(column)))
        return not before.repeats(self.x.values[:, column], self.x.levels.get(column, ()))

    def sample(self, column: int = 0) -> Sample:
        """For one column of x, given z and the columns before it."""
        x = self.x
        if x.width > 1:
            x = replace(x, labels=tuple(x.name(j) for j in range(x.width)))
        z = _beside(self.z, x.columns(list(range(column)))) if column else self.z
        own = x if x.width <= 1 else x.columns([column])
        return as_sample(own, self.y, z, self.users_z, self.kept)


def read_study(x: Any, y: Any, z: Any, nan_policy: str, blocks: Any, clusters: Any) -> Study:
    given = {"blocks": blocks, "clusters": clusters}
    labels = {name: as_labels(each, name) for name, each in given.items() if each is not None}
    (x_table, y_table, z_table, *rest), kept = read_rows(nan_policy, x=x, y=y, z=z, **labels)
    x_table.refuse_identifiers()
    tables = dict(zip(labels, rest, strict=True))
    if "blocks" in tables:
        z_table = without(z_table, Groups.of(tables["blocks"]))
    groups = Groups.of(tables["clusters"]) if "clusters" in tables else None
    return Study(x_table, y_table, z_table, tables.get("blocks"), groups, z, kept)


def _beside(z: Table, more: Table) -> Table:
    def moved(mapping: Any) -> dict[int, Any]:
        return {z.width + j: value for j, value in mapping.items()}

    names = (*(z.labels or map(z.name, range(z.width))), *map(more.name, range(more.width)))
    return replace(
        z,
        values=np.hstack([z.values, more.values]),
        labels=names if z.labels or not z.width else None,
        levels={**z.levels, **moved(more.levels)},
        dates=z.dates | {z.width + j for j in more.dates},
        dtypes={**z.dtypes, **moved(more.dtypes)},
        exponents={**z.exponents, **moved(more.exponents)},
    )
