"""Typed columns as a table: a Parquet file, or an Arrow table in memory."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lrdpg.progress import progress
from lrdpg.readers.arrays import as_text, strings, to_arrow
from lrdpg.readers.source import MB, Source, excerpt
from lrdpg.readers.tables.rows import HEAD_ROWS, Row, Table

# Choices: the rows of a batch, and what its longest possible cells may come to.
BATCH_ROWS, BATCH_BYTES = 1 << 18, 128 * MB


class ArrowTable(Table):
    unit = "row"

    def __init__(self, source: Source, table: pa.Table | None = None) -> None:
        """Without a ``table``, the source is a Parquet file."""
        self.source, self._table, self._chunks = source, table, list[tuple[int, Any, Any]]()
        with source.parsing("Parquet file"):
            self._schema, self.last_line = self._open() if table is None else (table.schema, len(table))
            self._index = (self._schema.pandas_metadata or {}).get("index_columns", [])
            # pandas stores its index last; as row names it belongs first.
            fields = sorted(self._schema, key=lambda field: field.name not in self._index)
        self._all_fields = [field.name for field in fields]
        self._fields = [field.name for field in fields if not pa.types.is_nested(field.type)]
        self.names = list(map(_shown, self._fields))
        if len(set(self._all_fields)) < len(fields):
            raise source.error("two columns have the same name. Rename one.")
        super().__init__(source, self.rows())

    def _open(self) -> tuple[pa.Schema, int]:
        import pyarrow.parquet as pq

        self._file = pq.ParquetFile(self.source.seekable(), pre_buffer=False)
        metadata = self._file.metadata
        groups = [metadata.row_group(i) for i in range(metadata.num_row_groups)]
        chunks = [[group.column(j) for j in range(group.num_columns)] for group in groups]
        # Run lengths let a few bytes declare any number of values.
        values = sum(max((chunk.num_values for chunk in row), default=0) for row in chunks)
        self.source.check_expansion(max(sum(group.total_byte_size for group in groups), 8 * values))
        texts = [c.path_in_schema for row in chunks[:1] for c in row if c.physical_type == "BYTE_ARRAY"]
        self._encoded = pq.ParquetFile(self.source.seekable(), metadata=metadata, read_dictionary=texts)
        self._chunks = [
            (i, metadata.schema.column(j), c) for i, row in enumerate(chunks) for j, c in enumerate(row)
        ]
        widths = Counter[int]()
        for group, column, chunk in self._chunks:
            widths[group] += 0 if column.max_repetition_level else self._longest(group, column, chunk)
        self._most_rows = max(1, BATCH_BYTES // max([1, *widths.values()]))
        return self._file.schema_arrow, metadata.num_rows

    def _words(self, group: int, chunk: Any, rows: int) -> pa.Array | None:
        """A chunk's first rows of text as indices into their dictionary, if they are stored that way."""
        is_encoded = chunk.has_dictionary_page and "DELTA_BYTE_ARRAY" not in chunk.encodings
        if chunk.physical_type != "BYTE_ARRAY" or not (is_encoded and chunk.num_values):
            return None
        cells = next(self._encoded.iter_batches(rows, [group], [chunk.path_in_schema], use_threads=False))[0]
        while pa.types.is_nested(cells.type):
            cells = cells.values if hasattr(cells, "values") else cells.field(0)
        return cells if pa.types.is_dictionary(cells.type) else None

    def _longest(self, group: int, column: Any, chunk: Any) -> int:
        """The most bytes that a cell can take by repeating what is stored once."""
        if (words := self._words(group, chunk, 1)) is not None:
            return int(pc.max(pc.binary_length(words.dictionary)).as_py() or 0)
        repeats = chunk.has_dictionary_page or "DELTA_BYTE_ARRAY" in chunk.encodings
        return int(
            chunk.total_uncompressed_size
            if repeats and chunk.physical_type == "BYTE_ARRAY"
            else column.length
        )

    def _batches(self, fields: list[str], size: int) -> Iterator[pa.RecordBatch]:
        if self._table is not None:
            yield from self._table.select(fields).to_batches(size)
            return
        batches = self._file.iter_batches(min(size, self._most_rows), columns=fields, use_threads=False)
        expanded = 0
        while True:
            with self.source.parsing("Parquet file"):
                if (batch := next(batches, None)) is None:
                    return
                batch.validate(full=True)
                expanded += sum(map(_decoded_bytes, batch.columns))
            self.source.check_expansion(expanded)
            yield batch

    def columns(self, wanted: Sequence[int], size: int = BATCH_ROWS) -> Iterator[tuple[int, list[pa.Array]]]:
        """Yield the wanted columns as text, a batch at a time, with the first row's number."""
        fields, number, empty = [self._fields[i] for i in wanted], 1, strings([""])[0]
        with progress(f"reading {excerpt(self.source.name)}", self.last_line, "rows") as advance:
            for batch in self._batches([*dict.fromkeys(fields)], size) if fields else ():
                with self.source.parsing("table"):
                    texts = [pc.coalesce(as_text(batch.column(field)), empty) for field in fields]
                yield number, texts
                number += len(batch)
                advance(len(batch))

    def typed_columns(self) -> list[tuple[str, pa.Array]]:
        """All columns as they are stored, lists too, after an index of which pandas stored only the range."""
        for group, column, chunk in self._chunks:
            if column.max_repetition_level:  # one row could hold all of a list's values
                with self.source.parsing("Parquet file"):
                    words = self._words(group, chunk, chunk.num_values)
                    bound = self._longest(group, column, chunk) * chunk.num_values
                    self.source.check_expansion(bound if words is None else _decoded_bytes(words))
        batches = list(self._batches(self._all_fields, BATCH_ROWS))
        whole = pa.Table.from_batches(batches) if batches else self._schema.empty_table()
        ranges = [(r["name"], r["start"], r["stop"], r["step"]) for r in self._index if isinstance(r, dict)]
        return [
            (name or "", to_arrow(np.arange(*ends)))
            for name, *ends in ranges
            if len(range(*ends)) == len(whole) and (name or ends[0])
        ] + [(_shown(field), whole[field].combine_chunks()) for field in self._all_fields]

    def rows(self, first_line: int = 0) -> Iterator[Row]:
        for number, texts in self.columns(range(len(self._fields)), 2 * HEAD_ROWS):
            for line, cells in enumerate(zip(*(text.to_pylist() for text in texts), strict=True), number):
                if any(cells):
                    yield Row(line, list(cells))


def _shown(field: str) -> str:
    return "" if field.startswith("__index_level_") else field


def _decoded_bytes(cells: pa.Array) -> int:
    """The size of a column of text. That of numbers follows from their count, which was checked."""
    if pa.types.is_dictionary(cells.type):
        lengths = pc.binary_length(as_text(cells.dictionary))
        return int(pc.sum(lengths.take(cells.indices)).as_py() or 0)
    return 0 if pa.types.is_primitive(cells.type) else int(cells.nbytes)
