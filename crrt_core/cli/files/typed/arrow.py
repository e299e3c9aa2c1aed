"""Parquet and Feather."""

import re
from collections.abc import Sequence

import pandas as pd
import pyarrow as pa
from pyarrow import dataset, feather

from crrt_core.cli.files.source import MOST_BYTES, Source
from crrt_core.cli.files.typed.store import Store
from crrt_core.tables.frames import as_series


def read_arrow(source: Source) -> Store:
    kind = "Parquet" if source.head(4) == b"PAR1" else "Feather"
    pa.array(pd.array([], "period[D]"))  # this teaches Arrow that pandas' periods are dates
    with source.read_as(kind):
        if source.head(4) == b"FEA1":  # the first version, which has no compression
            data = dataset.dataset(feather.read_table(source.path))
        else:
            data = dataset.dataset(source.path, format=kind.lower())
        n_rows = data.count_rows()
    # pandas and R store categories in the order that the user gave them.
    keep_order = bool({b"pandas", b"r"} & set(data.schema.metadata or ()))

    def load(names: Sequence[str]) -> pd.DataFrame:
        source.refuse_size(n_cells=n_rows * len(names))
        batches, size = [], 0
        with source.read_as(kind):
            fields = {name: dataset.field(name) for name in names}
            scanner = data.scanner(fields, batch_size=2**15, batch_readahead=1)
            for batch in scanner.to_batches():
                batches.append(batch)
                if (size := size + _bytes(batch)) > MOST_BYTES:
                    break
        source.refuse_size(size)
        table = pa.Table.from_batches(batches, scanner.projected_schema)
        return pd.DataFrame({name: as_series(table[name], keep_order) for name in names})

    return Store(
        [n for n in data.schema.names if not re.fullmatch(r"__index_level_\d+__", n)], load
    )


def _bytes(batch: pa.RecordBatch) -> int:
    try:
        return int(batch.nbytes)
    except pa.ArrowException:  # Arrow 23 and older cannot count Polars' strings. This errs high.
        return int(pa.ipc.get_record_batch_size(batch))
