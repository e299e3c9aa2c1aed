"""The record: Parquet files that are only ever added. docs/reference/format.md describes them."""

import json
import time
import uuid
from collections.abc import Collection, Sequence
from datetime import UTC, datetime
from functools import cache
from operator import attrgetter
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from pipeline.planning.imports import fingerprint
from pipeline.planning.provenance import versions
from pipeline.planning.task import Outcome, Series, Task
from pipeline.system.console import warn
from pipeline.system.errors import UserError
from pipeline.system.files import writing

FORMAT_VERSION = 2
_VERSION_KEY = b"crrt.format_version"

SCHEMA = pa.schema(
    [
        ("key", pa.string()),
        ("replicate", pa.int64()),
        ("pvalue", pa.float64()),
        ("metrics", pa.map_(pa.string(), pa.float64())),
        ("seconds", pa.float64()),
        ("error", pa.string()),
        ("checksum", pa.float64()),
        ("code", pa.string()),
        ("version", pa.string()),
        ("written", pa.timestamp("us", tz="UTC")),
        ("copies", pa.int64()),
        ("warnings", pa.string()),
        ("printed", pa.string()),
        ("imports", pa.string()),
        ("panel", pa.string()),
        ("value", pa.string()),
        ("method", pa.string()),
        ("seed", pa.int64()),
        ("scenario_definition", pa.string()),
        ("method_definition", pa.string()),
    ],
    metadata={_VERSION_KEY: str(FORMAT_VERSION)},
)
# The columns after these describe a row for people. The pipeline takes them from the config.
_READ_COLUMNS = SCHEMA.names[: SCHEMA.names.index("panel")]
_ADDED_IN_FORMAT_2 = ("copies", "warnings", "printed", "imports")
_AS_THEY_COME = ("pvalue", "metrics", "seconds", "error", "checksum", "copies")

_MOST_ROWS_PER_PART = 5000
_LONGEST_SECONDS_PER_PART = 120


class PartWriter:
    """Gathers rows, and saves them often at first and more rarely as the run grows long."""

    def __init__(self, folder: Path) -> None:
        self._parts = folder / "parts"
        self._rows: list[tuple[Series, Outcome, int, int]] = []
        self._path = self._new_path()
        self._fingerprints = cache(_fingerprints)
        self._started = self._saved = time.monotonic()

    def add(self, task: Task, outcomes: Sequence[Outcome]) -> None:
        rows = zip(task.series, outcomes, strict=True)
        now = time.time_ns() // 1000
        self._rows += [(series, outcome, task.replicate, now) for series, outcome in rows]

    def save_if_due(self) -> None:
        # A kill then costs a tenth of the run at most, and a night's run leaves few files.
        interval = min(max((self._saved - self._started) / 10, 1), _LONGEST_SECONDS_PER_PART)
        if len(self._rows) >= _MOST_ROWS_PER_PART or time.monotonic() - self._saved >= interval:
            self.save()

    def save(self) -> None:
        if not self._rows:
            return
        table = self._table()
        with writing(self._path) as file:
            pq.write_table(table, file, compression="zstd", write_page_checksum=True)
        # The name changes only now, so a save that was interrupted is redone, not doubled.
        self._rows, self._path, self._saved = [], self._new_path(), time.monotonic()

    def _table(self) -> pa.Table:
        """By columns, since this is the driver's dearest work on a large cluster."""
        series, outcomes, replicates, times = zip(*self._rows, strict=True)
        distinct = {id(each): each for each in series}
        places = {identity: place for place, identity in enumerate(distinct)}
        described = pa.Table.from_pylist([_described(each) for each in distinct.values()])
        described = described.take([places[id(each)] for each in series])
        columns = {name: described[name] for name in described.column_names} | {
            **{name: list(map(attrgetter(name), outcomes)) for name in _AS_THEY_COME},
            "warnings": [json.dumps(each.warnings) if each.warnings else None for each in outcomes],
            "printed": [each.printed or None for each in outcomes],
            "imports": [self._fingerprints(each.imports) for each in outcomes],
            "replicate": replicates,
            "written": times,
        }
        return pa.table(columns, SCHEMA)

    def _new_path(self) -> Path:
        return self._parts / f"{datetime.now(UTC):%Y%m%dT%H%M%S}-{uuid.uuid4().hex[:16]}.parquet"


def _described(series: Series) -> dict[str, str | int]:
    return {
        "key": series.key,
        "code": series.code,
        "version": versions(),
        "panel": series.panel,
        "value": str(series.value),
        "method": series.method,
        "seed": series.seed,
        "scenario_definition": series.scenario_definition.text,
        "method_definition": series.method_definition.text,
    }


def _fingerprints(modules: frozenset[str]) -> str:
    return json.dumps({name: mark for name in sorted(modules) if (mark := fingerprint(name))})


def read_parts(folder: Path, keys: Collection[str]) -> pa.Table:
    """Every stored row with one of these keys. A damaged part is named and passed over."""
    wanted = pa.array(keys, pa.string())
    tables = [_compact(SCHEMA.empty_table().select(_READ_COLUMNS))]
    for path in sorted((folder / "parts").glob("[!.]*.parquet")):
        try:
            table = _read_part(path)
        except (OSError, ValueError, pa.ArrowException) as error:
            warn(
                f"Passing over {path}, which cannot be read ({str(error).strip()}). "
                "A run recomputes the rows that it held. Delete the file to end this warning."
            )
        else:
            tables.append(_compact(table.filter(pc.is_in(table["key"], wanted))))
    return pa.concat_tables(tables)


def _compact(table: pa.Table) -> pa.Table:
    """These columns repeat a few long texts."""
    for name in ("key", "code", "version", "warnings", "printed", "imports"):
        table = table.set_column(_READ_COLUMNS.index(name), name, table[name].dictionary_encode())
    return table


def refuse_future(path: Path, version: int) -> None:
    if version > FORMAT_VERSION:
        raise UserError(
            f"{path} has format version {version}, and this crrt reads up to version "
            f"{FORMAT_VERSION}. Upgrade crrt, or choose another output=."
        )


def _read_part(path: Path) -> pa.Table:
    with pq.ParquetFile(path, page_checksum_verification=True) as file:
        version = int((file.schema_arrow.metadata or {}).get(_VERSION_KEY, 0))
        refuse_future(path, version)
        absent = _ADDED_IN_FORMAT_2 if version == 1 else ()
        expected = pa.schema(field for field in SCHEMA if field.name not in absent)
        if version < 1 or not file.schema_arrow.equals(expected):
            raise ValueError("it does not have the columns of a part")
        table = file.read([name for name in _READ_COLUMNS if name not in absent], use_threads=False)
    for name in absent:
        table = table.append_column(name, pa.nulls(len(table), SCHEMA.field(name).type))
    return table
