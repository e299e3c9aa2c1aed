"""Which stored rows answer the current config.

Every row carries a hash of the code that made it. Within a series, rows from different code go
together only when both made some of the same replicates and got the same numbers. A run sees to
that overlap by first recomputing some of the older rows, the witnesses. So a refactoring keeps
the old rows, and a change in the numbers retires them.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from pipeline.planning.definition import digest
from pipeline.planning.imports import fingerprint
from pipeline.planning.plan import Plan, Wanted
from pipeline.planning.task import RESERVED_PREFIX, Series
from pipeline.record.store import read_parts
from pipeline.system.errors import UserError

_ROW = ["key", "replicate"]
_IMPORTS = f"{RESERVED_PREFIX}imports"
# Null scores show nearly any change. A p-value or a rate alone can hide one in many rows.
_WITNESSES, _WITNESSES_WITHOUT_SCORES = 3, 50
# Far above the rounding that differs between processors.
_TOLERANCE = 1e-7
# More witnesses show rarer changes, so a run takes as many as this time allows.
_SECONDS_FOR_WITNESSES, _OVERHEAD_PER_ROW = 20, 0.002
_REMARKS = {name: f"{RESERVED_PREFIX}{name}" for name in ("copies", "warnings", "printed")}
COPIES, WARNINGS, PRINTED = _REMARKS.values()


@dataclass(frozen=True)
class Record:
    """All that is stored about a plan's series, from whatever code."""

    plan: Plan
    stored: pd.DataFrame
    metrics: list[str]

    @classmethod
    def read(cls, plan: Plan) -> Self:
        table = read_parts(plan.folder, [series.key for series in plan.series])
        if not plan.config.settle.minutes:
            table = table.filter(pc.less(table["replicate"], plan.config.replicates))
        names = {name for part in table["metrics"].chunks for name in part.keys.unique().tolist()}
        if both := names & set(plan.experiment.grid):
            raise UserError(
                f"A method returns a number named {both.pop()}, which is a column of the grid. "
                "Rename that number, and use a new output=."
            )
        table = table.rename_columns(_REMARKS | {"imports": _IMPORTS})
        for name in names:
            table = table.append_column(name, pc.map_lookup(table["metrics"], name, "first"))
        stored = table.drop_columns("metrics").to_pandas(use_threads=False)
        stored["code"] = _whole_code(stored, {series.code for series in plan.series})
        return cls(plan, stored, sorted(names))

    def results(self) -> pd.DataFrame:
        """One row per series and replicate. Series that this code never ran use the newest code."""
        rows = self._usable(self._reference_codes())
        keys = [series.key for series in self.plan.series]
        labels = self.plan.labels.reset_index(drop=True).assign(key=keys)
        results = (
            labels.reset_index(names="_place")
            .merge(rows, on="key")
            .sort_values(["_place", "replicate"])
        )
        columns = [*self.plan.columns, "replicate", "pvalue", *self.metrics, "seconds", "error"]
        columns += ["version", "code", *_REMARKS.values()]
        text = ["error", "version", "code", WARNINGS, PRINTED]
        return results[columns].astype(dict.fromkeys(text, "string")).reset_index(drop=True)

    def set_aside(self) -> int:
        """The number of finished rows left out of the results because of their code."""
        trusted = self._trusted(self._reference_codes())
        kept = self.stored[trusted | self.stored["error"].isna()]
        return len(kept.drop_duplicates(_ROW)) - len(self.stored[trusted].drop_duplicates(_ROW))

    def replaced(self) -> set[str]:
        """The origins of the rows that this code, or a retry, has shown to be out of date."""
        stored, usable = self.stored, self._usable(self._reference_codes())
        good = stored["error"].isna()
        standing = self._trusted(self._reference_codes()) & good
        standing[usable.index] = True
        return origins(stored) - origins(stored[standing])

    def on_trust(self) -> int:
        """The number of rows in the results that other code made, and this code did not check."""
        rows, current = self._usable(self._current_codes()), self._current_codes()
        return int((~self._made_by(current)[rows.index]).sum())

    def witnesses(self) -> Wanted:
        """The rows to recompute before those of other code can be trusted."""
        ours = self._made_by(self._current_codes())
        theirs = self.stored[~ours & self.stored["error"].isna()].sort_values("replicate")
        theirs = theirs.drop_duplicates([*_ROW, "code"])
        bare = np.isclose(theirs["checksum"], theirs[["pvalue", *self.metrics]].abs().sum(axis=1))
        groups = (theirs["seconds"] + _OVERHEAD_PER_ROW).groupby(
            [theirs["key"], theirs["code"]], observed=True
        )
        needed = groups.cumcount() < np.where(bare, _WITNESSES_WITHOUT_SCORES, _WITNESSES)
        cheap = groups.cumsum() < _SECONDS_FOR_WITNESSES / len(self.plan.whole)
        chosen = theirs[needed | cheap]
        return self._mark(chosen) & ~self._mark(self.stored[ours])

    def is_patchwork(self) -> bool:
        """Whether the series come from different code, which no run has yet compared."""
        current = self._current_codes()
        pairs = {(current[key], code) for key, code in self._reference_codes().items()}
        return len(pairs) > len(dict(pairs)) or len({now == then for now, then in pairs}) > 1

    def missing(self) -> Wanted:
        """The rows of this process's share that it has yet to compute."""
        absent = self.plan.share() & ~self._mark(self._usable(self._current_codes()))
        return absent | self.failed() if self.plan.config.retry_failed else absent

    def missing_below(self, counts: Mapping[Series, int]) -> Wanted:
        """The rows that these series lack, if each is to have so many replicates."""
        present = self._mark(self._usable(self._current_codes()), max(counts.values()))
        wanted = np.zeros_like(present)
        for series, count in counts.items():
            wanted[self.plan.firsts[series.key], :count] = True
        return wanted & ~present

    def failed(self) -> Wanted:
        """The rows of its share that hold an error."""
        rows = self._usable(self._current_codes())
        return self.plan.share() & self._mark(rows[rows["error"].notna()])

    def _current_codes(self) -> dict[str, str]:
        return {series.key: series.code for series in self.plan.series}

    def _reference_codes(self) -> dict[str, str]:
        current = self._current_codes()
        ranked = self.stored.assign(_ours=self._made_by(current)).sort_values(["_ours", "written"])
        best = ranked.drop_duplicates("key", keep="last")
        return dict(zip(best["key"], best["code"], strict=True))

    def _made_by(self, codes: dict[str, str]) -> pd.Series:
        return self.stored["key"].map(codes).astype(object) == self.stored["code"].astype(object)

    def _usable(self, codes: dict[str, str]) -> pd.DataFrame:
        """The trusted rows, each once."""
        usable = self.stored.assign(_good=self.stored["error"].isna())[self._trusted(codes)]
        return usable.sort_values(["_good", "written"]).drop_duplicates(_ROW, keep="last")

    def _trusted(self, codes: dict[str, str]) -> pd.Series:
        """Which rows come from the given code, or from code that agrees with it."""
        stored, ours = self.stored, self._made_by(codes)
        good = stored["error"].isna()
        places = stored[[*_ROW, "code"]].reset_index()
        pairs = places[good & ~ours].merge(places[ours], on=_ROW, suffixes=("", "_ours"))
        numbers = stored[["pvalue", "checksum", *self.metrics]].to_numpy(float)
        same = np.isclose(
            numbers[pairs["index"]], numbers[pairs["index_ours"]], _TOLERANCE, 0, True
        )
        pairs["same"] = same.all(axis=1)
        agrees = pairs.groupby(["key", "code"], observed=True)["same"].all()
        vouched = pd.MultiIndex.from_frame(stored[["key", "code"]]).isin(list(agrees.index[agrees]))
        # An edit may have mended just the rows that failed, so no witness speaks for those.
        return ours | (vouched & good)

    def _mark(self, rows: pd.DataFrame, replicates: int | None = None) -> Wanted:
        replicates = replicates or self.plan.config.replicates
        rows = rows[rows["replicate"] < replicates]
        marked = np.zeros((len(self.plan.series), replicates), dtype=bool)
        places = rows["key"].astype(object).map(self.plan.firsts)
        marked[places.to_numpy(int), rows["replicate"].to_numpy(int)] = True
        return marked


def origins(rows: pd.DataFrame) -> set[str]:
    """A short name for each series and code among the rows, and another for its failed rows."""
    kinds = rows[["key", "code"]].assign(failed=rows["error"].notna()).drop_duplicates()
    return {digest(*kind)[:8] for kind in kinds.itertuples(index=False)}


def _whole_code(stored: pd.DataFrame, current: set[str]) -> pd.Series:
    """Each row's code, with a mark added if a module that it loaded on the way has changed."""
    kinds = stored.groupby(["code", _IMPORTS], observed=True)["written"].max().sort_values()
    latest = {
        (code, name): fingerprint(name) if code in current else mark
        for code, text in kinds.index
        for name, mark in json.loads(text).items()
    }
    changed = {
        (code, name)
        for code, text in kinds.index
        for name, mark in json.loads(text).items()
        if mark != latest[code, name]
    }
    codes = stored["code"]
    for code, name in sorted(changed):
        texts = stored[stored["code"] == code].sort_values("written")[_IMPORTS].astype(object)
        marks = texts.map({text: json.loads(text).get(name) for _, text in kinds.index})
        # A row that did not load the module would suit any version. It stays with its own run.
        marks = marks.bfill().dropna()
        old = marks[marks != latest[code, name]]
        codes = codes.astype(object)
        codes[old.index] += old.map({mark: f"+{digest(mark)[:4]}" for mark in old.unique()})
    return codes
