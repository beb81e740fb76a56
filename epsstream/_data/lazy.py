"""Tables that are not in memory, read a part at a time. None of their libraries is imported."""

import sys
from collections.abc import Iterator
from typing import Any

from .dask_parts import dask_parts

BATCH_ROWS = 1 << 17  # enough to repay the calls for a part, in a few megabytes for each column
_KINDS = {
    "dask": ("dask.dataframe", "DataFrame"),
    "polars": ("polars", "LazyFrame"),
    "duckdb": ("duckdb", "DuckDBPyRelation"),
    "arrow": ("pyarrow.dataset", "Dataset"),
    "scanner": ("pyarrow.dataset", "Scanner"),
}


def lazy_kind(table: object) -> str | None:
    """Return its library, or None if it is not such a table."""
    for kind, (module, name) in _KINDS.items():
        if isinstance(table, getattr(sys.modules.get(module), name, ())):
            return kind
    return None


def without_rows(table: Any) -> Any:
    """Return a table in memory with its columns and their types."""
    if (kind := lazy_kind(table)) == "dask":
        return sys.modules["dask.dataframe.utils"].make_meta(table)
    if kind == "polars":
        return sys.modules["polars"].DataFrame(schema=table.collect_schema())
    if kind == "duckdb":
        return _arrow_reader(table.limit(0)).read_all()
    return (table.schema if kind == "arrow" else table.projected_schema).empty_table()


def parts_of(table: Any, columns: list[Any] | None = None) -> Iterator[Any]:
    """Yield the parts as tables in memory, in order. They may have more than the `columns`."""
    if (kind := lazy_kind(table)) == "dask":
        yield from dask_parts(table)
    elif kind == "polars":
        if columns is not None:
            table = table.select(sys.modules["polars"].selectors.by_name(columns))
        yield from table.collect_batches(chunk_size=BATCH_ROWS)
    else:
        yield from _joined(_arrow_batches(table, kind, columns))


def _arrow_batches(table: Any, kind: str | None, columns: list[Any] | None) -> Iterator[Any]:
    if kind == "duckdb":
        quoted = ", ".join('"' + name.replace('"', '""') + '"' for name in columns or ())
        yield from _arrow_reader(table.project(quoted) if quoted else table)
    elif kind == "scanner":
        yield from table.to_batches()
    else:  # by default it reads whole files far ahead
        datasets, options = sys.modules["pyarrow.dataset"], dict[str, Any]()
        if isinstance(getattr(table, "format", None), datasets.ParquetFileFormat):
            own = table.format.default_fragment_scan_options
            if getattr(own, "decryption_config", None) is None:
                scan = datasets.ParquetFragmentScanOptions(
                    use_buffered_stream=True, pre_buffer=False
                )
                options["fragment_scan_options"] = scan
        yield from table.to_batches(
            columns=columns,
            batch_size=BATCH_ROWS,
            batch_readahead=1,
            fragment_readahead=1,
            **options,
        )


def _arrow_reader(relation: Any) -> Any:
    read = getattr(relation, "to_arrow_reader", None) or relation.fetch_arrow_reader
    return read(BATCH_ROWS)


def _joined(batches: Iterator[Any]) -> Iterator[Any]:
    """Join the small batches of small files, each of which would cost as much as a large one."""
    waiting, rows = [], 0
    for batch in batches:
        waiting.append(batch)
        if (rows := rows + len(batch)) >= BATCH_ROWS // 2:
            yield sys.modules["pyarrow"].Table.from_batches(waiting)
            waiting, rows = [], 0
    if waiting:
        yield sys.modules["pyarrow"].Table.from_batches(waiting)
