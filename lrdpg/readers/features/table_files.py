"""Features from a table: delimited text, a worksheet or Parquet."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lrdpg.core.types import Array
from lrdpg.errors import InputError, suggestion
from lrdpg.readers import words
from lrdpg.readers.features.raw import Column, Raw, as_text, from_columns
from lrdpg.readers.features.row_matching import split_ids
from lrdpg.readers.labels.by_id import Keys, label_purpose
from lrdpg.readers.numbers import NumberParser
from lrdpg.readers.source import Source
from lrdpg.readers.tables.batches import map_batches
from lrdpg.readers.tables.header import Layout, Signs, find_layout
from lrdpg.readers.tables.opening import open_table
from lrdpg.readers.tables.rows import Row, Table, filled

SHEET_NAMES = ("features", "nodes", "attributes", "expression", "metadata", "data")
DECIMAL_COMMA = r"^[-+]?(0,\d+|[\d.]+,(\d{1,2}|\d{4,})([eE][-+]?\d+)?)$"


def read_table_file(source: Source, kind: str, keys: Keys, node: str | None) -> Raw:
    columns, named = (_parquet(source), True) if kind == "parquet" else _cells(source, kind, keys)
    if not columns or not len(columns[0][1]):
        raise InputError("the file has no rows of features. Check that it is the right file, and complete.")
    stated = None if node is None else _position(node, [name for name, _ in columns])
    if node is None and _has_nodes_as_columns(columns, keys):
        columns = _turned(columns)
    ids, columns = split_ids(columns, keys, stated)
    written = [cells for _, cells in columns if pa.types.is_string(cells.type)]
    # One column's 1.234 is a thousand if another shows that the file has decimal commas.
    if source.options.decimal is None and any(map(_has_decimal_commas, written)):
        source.options = replace(source.options, decimal="comma")

    def parse(texts: pa.Array) -> Array:
        return NumberParser(source).parse(texts, lambda row: f"row {row + 1}")

    raw = from_columns(columns, ids, parse, named)
    return (
        raw if ids is None else raw.take(np.flatnonzero(pc.not_equal(ids, "").to_numpy(zero_copy_only=False)))
    )


def _has_decimal_commas(cells: pa.Array) -> bool:
    some = cells[:1000].drop_null()
    commas = pc.match_substring_regex(some, DECIMAL_COMMA)
    return bool(pc.any(commas).as_py()) and all(map(words.is_value, some[:100].to_pylist()))


def _position(wanted: str, names: list[str]) -> int:
    found = [i for i, name in enumerate(names) if words.key(name) == words.key(wanted) != ""]
    if wanted in names or len(found) == 1:
        return names.index(wanted) if wanted in names else found[0]
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    hint = suggestion(wanted, filter(None, names[:50])) if any(names) else "Give a position from 1."
    raise InputError(f"`features_node` is {wanted!r}, but no single column has that name. {hint}")


def _cells(source: Source, kind: str, keys: Keys) -> tuple[list[Column], bool]:
    """The columns as text, and whether they have names."""

    def is_header(cells: Sequence[str]) -> bool:
        return filled(cells) > 1 and bool(words.named(cells[:3], words.NODES)) and not keys.known(cells[:1])

    purpose = replace(label_purpose(keys, {}), is_header=is_header, sheet_names=SHEET_NAMES)
    table = open_table(source, kind, purpose)
    layout = find_layout(table, _signs(table, keys, is_header))
    if not layout.body:
        return [], False
    layout = _with_counted_header(layout, table)
    batches = list(map_batches(table, layout, range(layout.width), lambda batch: batch.columns))
    names = layout.names or [""] * layout.width
    columns = [(name, pa.concat_arrays([batch[i] for batch in batches])) for i, name in enumerate(names)]
    return [(name, cells) for name, cells in columns if name or pc.any(pc.not_equal(cells, "")).as_py()], any(
        names
    )


def _signs(table: Table, keys: Keys, is_header: Callable[[Sequence[str]], bool]) -> Signs:
    known = keys.known([row.cells[0] for row in table.head if row.cells])

    def is_data(row: Row, below: Sequence[Row]) -> bool:
        return filled(row.cells) > 1 and row.cells[0] in known

    def sounds_like_header(row: Row, below: Sequence[Row]) -> bool:
        others = {cell for other in below for cell in other.cells[:12]} - {""}
        return others.isdisjoint(row.cells[:12]) and not words.is_number(row.cells[0])

    return Signs(is_header, is_data, sounds_like_header, keyed=True)


def _with_counted_header(layout: Layout, table: Table) -> Layout:
    """pandas calls nameless columns 0, 1, 2 and so on, which looks like a row of numbers."""
    top = layout.body[0].cells
    is_counted = len(top) > 2 and top == [str(i) for i in range(len(top))]
    if layout.names or table.source.options.header is False or not is_counted or len(layout.body) < 2:
        return layout
    return Layout(top, layout.width, layout.body[1:], layout.body[1].line)


def _has_nodes_as_columns(columns: list[Column], keys: Keys) -> bool:
    """As in an expression table with a row per gene, where the nodes are the samples."""
    names = [name for name, _ in columns[1:]]
    across = len(keys.known(names))
    down = np.count_nonzero(keys.locate(as_text(columns[0][1]).fill_null("")) >= 0)
    is_counted = names[:3] == ["0", "1", "2"] or names[:3] == ["1", "2", "3"]
    return bool(
        2 * across > max(len(names), len(keys.ids)) and (not down or across > down and not is_counted)
    )


def _turned(columns: list[Column]) -> list[Column]:
    (_, features), *nodes = columns
    cells = pa.concat_arrays([as_text(values) for _, values in nodes])
    rows = np.arange(len(nodes)) * len(features)
    turned = [(name or "", cells.take(rows + i)) for i, name in enumerate(as_text(features).to_pylist())]
    return [("node", pa.array([name for name, _ in nodes], pa.string())), *turned]


def _parquet(source: Source) -> list[Column]:
    import pyarrow.parquet as pq

    with source.parsing("Parquet file"):
        file = pq.ParquetFile(source.seekable())
        source.check_expansion(4 * file.metadata.num_rows * file.metadata.num_columns)
        table = file.read()
        table.validate(full=True)
        index = (table.schema.pandas_metadata or {}).get("index_columns", [])
    # pandas stores its index last, or only its range; as row names it belongs first.
    columns = [
        (name, table[name].combine_chunks())
        for name in sorted(table.column_names, key=lambda n: n not in index)
    ]
    columns = [("" if name.startswith("__index_level_") else name, cells) for name, cells in columns]
    ranges = [(r["name"] or "", r["start"], r["stop"], r["step"]) for r in index if isinstance(r, dict)]
    counted = [
        (name, pa.array(range(*ends)))
        for name, *ends in ranges
        if len(range(*ends)) == len(table) and (name or ends[0])
    ]
    return counted + [part for column in columns for part in vector_parts(*column)]


def vector_parts(name: str, cells: pa.Array) -> list[Column]:
    """A column of numeric vectors of one length as a column for each place, and any other as it is."""
    kind = getattr(cells.type, "value_type", None)
    if not pa.types.is_nested(cells.type) or kind is None or not pa.types.is_floating(kind):
        return [(name, cells)]
    lengths = pc.unique(pc.list_value_length(cells).drop_null())
    if len(lengths) != 1:
        return [(name, cells)]
    return [(f"{name} {i + 1}", pc.list_element(cells, i)) for i in range(lengths[0].as_py())]
