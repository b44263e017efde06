"""A Parquet file as a table."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from lrdpg.readers.arrays import strings
from lrdpg.readers.source import Source
from lrdpg.readers.tables.rows import HEAD_ROWS, Row, Table


class ParquetTable(Table):
    unit = "row"

    def __init__(self, source: Source) -> None:
        self.source = source
        with source.parsing("Parquet file"):
            self._file = pq.ParquetFile(source.seekable(), pre_buffer=False)
            schema, metadata = self._file.schema_arrow, self._file.metadata
            groups = [metadata.row_group(i) for i in range(metadata.num_row_groups)]
            # Run lengths let a few bytes declare any number of rows.
            source.check_expansion(
                max(sum(g.total_byte_size for g in groups), 8 * sum(g.num_rows for g in groups))
            )
            # pandas stores its index last; as row names it belongs first.
            index = [
                name
                for name in (schema.pandas_metadata or {}).get("index_columns", [])
                if name in schema.names
            ]
            self._fields = index + [
                f.name for f in schema if f.name not in index and not pa.types.is_nested(f.type)
            ]
        self.last_line = metadata.num_rows
        self.names = ["" if name.startswith("__index_level_") else name for name in self._fields]
        if len(set(self._fields)) < len(self._fields):
            raise source.error("two columns have the same name. Rename one.")
        super().__init__(source, self.rows())

    def columns(self, wanted: Sequence[int], size: int = 1 << 18) -> Iterator[tuple[int, list[pa.Array]]]:
        """Yield the wanted columns as text, a batch at a time, with the first row's number."""
        fields = [self._fields[i] for i in wanted]
        batches = self._file.iter_batches(size, columns=fields, use_threads=False)
        number, empty = 1, strings([""])[0]
        while fields:
            with self.source.parsing("Parquet file"):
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
