"""Typed columns as a table: a Parquet file, or an Arrow table in memory."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import pyarrow as pa
import pyarrow.compute as pc

from lrdpg.readers.arrays import strings
from lrdpg.readers.source import Source
from lrdpg.readers.tables.rows import HEAD_ROWS, Row, Table


class ArrowTable(Table):
    unit = "row"

    def __init__(self, source: Source, table: pa.Table | None = None) -> None:
        """Without a ``table``, the source is a Parquet file."""
        self.source, self._table = source, table
        with source.parsing("Parquet file"):
            schema, self.last_line = self._open() if table is None else (table.schema, len(table))
            # pandas stores its index last; as row names it belongs first.
            index = [
                name
                for name in (schema.pandas_metadata or {}).get("index_columns", [])
                if name in schema.names
            ]
            self._fields = index + [
                f.name for f in schema if f.name not in index and not pa.types.is_nested(f.type)
            ]
        self.names = ["" if name.startswith("__index_level_") else name for name in self._fields]
        if len(set(self._fields)) < len(self._fields):
            raise source.error("two columns have the same name. Rename one.")
        super().__init__(source, self.rows())

    def _open(self) -> tuple[pa.Schema, int]:
        import pyarrow.parquet as pq

        self._file = pq.ParquetFile(self.source.seekable(), pre_buffer=False)
        metadata = self._file.metadata
        groups = [metadata.row_group(i) for i in range(metadata.num_row_groups)]
        # Run lengths let a few bytes declare any number of rows.
        self.source.check_expansion(
            max(sum(g.total_byte_size for g in groups), 8 * sum(g.num_rows for g in groups))
        )
        return self._file.schema_arrow, metadata.num_rows

    def columns(self, wanted: Sequence[int], size: int = 1 << 18) -> Iterator[tuple[int, list[pa.Array]]]:
        """Yield the wanted columns as text, a batch at a time, with the first row's number."""
        fields = [self._fields[i] for i in wanted]
        if self._table is None:
            batches = self._file.iter_batches(size, columns=[*dict.fromkeys(fields)], use_threads=False)
        else:
            batches = iter(self._table.select([*dict.fromkeys(fields)]).to_batches(size))
        number, empty = 1, strings([""])[0]
        while fields:
            with self.source.parsing("Parquet file" if self._table is None else "table"):
                if (batch := next(batches, None)) is None:
                    return
                batch.validate(full=True)
                texts = [pc.coalesce(_text(batch.column(field)), empty) for field in fields]
            yield number, texts
            number += len(batch)

    def rows(self, first_line: int = 0) -> Iterator[Row]:
        for number, texts in self.columns(range(len(self._fields)), 2 * HEAD_ROWS):
            for line, cells in enumerate(zip(*(text.to_pylist() for text in texts), strict=True), number):
                if any(cells):
                    yield Row(line, list(cells))


def _text(values: pa.Array) -> pa.Array:
    if pa.types.is_floating(values.type):
        # Ids turn into floats wherever pandas meets a gap, and large floats print as 1e+10.
        with suppress(pa.ArrowInvalid):
            values = values.cast(pa.int64())
    try:
        return values.cast(pa.string())
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):  # such as UUIDs and other bytes
        return strings(
            [None if x is None else x.hex() if isinstance(x, bytes) else str(x) for x in values.to_pylist()]
        )
