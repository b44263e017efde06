"""A table with a row per node, as text, a worksheet or Parquet: its ids, and its other columns."""

import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lrdpg.readers import words
from lrdpg.readers.arrays import as_text, is_empty, strings, to_arrow, to_numpy
from lrdpg.readers.ids import whole_numbers
from lrdpg.readers.matching import NodeIndex, distinct
from lrdpg.readers.options import TABLE_OPTIONS, Options
from lrdpg.readers.source import Source, about
from lrdpg.readers.spelling import plain
from lrdpg.readers.tables.batches import map_batches
from lrdpg.readers.tables.header import Layout, Signs, find_layout
from lrdpg.readers.tables.parquet import ArrowTable
from lrdpg.readers.tables.rows import Purpose, Row, Table, column_of, filled
from lrdpg.readers.unpacking import open_source

Column = tuple[str, pa.Array]

# Choices: the columns that are searched for ids, and the share of an unnamed column's that must differ.
FIRST_COLUMNS, DISTINCT = 20, 0.9
_ROW_COUNTERS = ("", "unnamed0", "index", "x", "v1", "row", *words.NODES)


@dataclass(frozen=True)
class NodeTable:
    """``columns`` are all of the table's, without the rows that name no node. Parquet's keep their types."""

    columns: list[Column]
    node: int | None  # the column of ids

    @property
    def ids(self) -> pa.Array | None:
        return None if self.node is None else texts_of(self.columns[self.node][1])

    @property
    def names(self) -> list[str]:
        return [name for name, _ in self.columns]

    @property
    def others(self) -> list[int]:
        """The columns that are neither the ids, nor a count of the rows, nor a mere margin."""
        # pandas' index is the first column, in any order. R's X could be a coordinate.
        has_index = self.node is not None and any(self.names) and self.names[0] != "X"
        return [
            i
            for i, (name, cells) in enumerate(self.columns)
            if i != self.node
            and not _counts_rows(name, cells, in_any_order=has_index and i == 0)
            and (name or not is_empty(texts_of(cells)).all())
        ]


@contextmanager
def side_input(
    given: Any, option: str, options: Mapping[str, Any]
) -> Iterator[tuple[Source, Table | None, dict[str, Any]]]:
    """Open a file, or an object in memory, that says something of nodes. Messages start with its name.

    Yield it, its table if it is a DataFrame, and the ``options`` without their prefix.
    """
    stated = {name.removeprefix(f"{option}_"): value for name, value in options.items()}
    settings = Options(**{name: value for name, value in stated.items() if name in TABLE_OPTIONS})
    if isinstance(given, str | os.PathLike):
        with open_source(given, settings, f"{option}_") as source, about(source.path):
            yield source, None, stated
        return
    from lrdpg.readers.in_memory import as_arrow, is_instance

    source = Source(f"`{option}`", settings, f"{option}_")
    with about(source.path):
        is_frame = is_instance(given, "pandas", "DataFrame")
        yield source, ArrowTable(source, as_arrow(given, source)) if is_frame else None, stated
    source.issue_warnings()


def node_purpose(
    nodes: NodeIndex, sheet_names: tuple[str, ...], stated: Collection[str] = (), *, of_members: bool = False
) -> Purpose:
    """``stated`` are the columns that options name. A table ``of_members`` may be a database's export."""
    names = {words.key(name) for name in stated if not name.isdecimal()}

    def is_header(cells: Sequence[str]) -> bool:
        if names:
            return names <= set(map(words.key, cells))
        named = words.named(cells[:FIRST_COLUMNS], words.NODES + words.SUBJECTS * of_members)
        return filled(cells) > 1 and bool(named) and not nodes.known(cells[:3])

    def fits(rows: Sequence[Sequence[str]]) -> bool:
        known = nodes.known(cell for cells in rows for cell in cells[:3])
        return any(
            len(known.intersection(c[i] for c in rows if len(c) > i)) > len(rows) / 2 for i in range(3)
        )

    markers = "".join(m for m in "#%" if not to_numpy(pc.starts_with(nodes.ids, m)).any())
    sheets = (*sheet_names, "nodes", "attributes", "metadata", "knoten")
    return Purpose(is_header, fits, sheets, markers, has_lists=of_members)


def read_node_table(
    table: Table, nodes: NodeIndex, purpose: Purpose, option: str, stated: str | None, *, needs_ids: bool
) -> NodeTable:
    """``stated`` is the user's column of ids, by the option ``{option}_node``."""
    columns = table.typed_columns() if isinstance(table, ArrowTable) else _columns(table, nodes, purpose)
    if not columns or not len(columns[0][1]):
        what = option if option in ("labels", "features") else "rows"
        raise table.source.error(f"the file has no {what}. Check that it is the right file, and complete.")
    node: int | None
    if stated is not None:
        node = table.column(stated, [name for name, _ in columns], len(columns), f"{option}_node")
    else:
        columns = _turned(columns) if _has_nodes_as_columns(columns, nodes) else columns
        node = id_column(columns, nodes, needs_ids)
        if node and not any(name for name, _ in columns) and _counts_rows(*columns[0]):
            table.source.warn(
                f"column {node + 1} was taken for nodes, and column 1 for row numbers. Set `{option}_node`."
            )
    if node is not None and (blank := is_empty(texts_of(columns[node][1]))).any():
        columns = [(name, cells.filter(to_arrow(~blank))) for name, cells in columns]
    return NodeTable(columns, node)


def texts_of(cells: pa.Array) -> pa.Array:
    return pc.coalesce(pc.utf8_trim_whitespace(as_text(cells)), strings([""])[0])


def id_column(columns: Sequence[Column], nodes: NodeIndex, needed: bool = False) -> int | None:
    """The column that names the most nodes; failing that, one that was evidently meant to.

    One with a name such as id goes first, and a number of the rows last: it matches numbered nodes by chance.
    """
    names = [name for name, _ in columns]
    named = words.named(names, words.NODES) or words.named(names, words.SUBJECTS * needed)
    if needed and len(columns) == 2 and not named:
        # With few rows, numbered groups match as many numbered nodes as the ids do.
        classes = words.named(names, (*words.LABELS, "module"))
        is_key = not any(names) and len(pc.unique(columns[0][1])) == len(columns[0][1])
        named = [1 - classes[0]] if len(classes) == 1 else [0] * is_key
    has_rival = any(names) and (needed or any(map(words.is_noun, names[:FIRST_COLUMNS])))
    groups: list[dict[int, int]] = [{}, {}, {}, {}]  # named as ids, plain, numbers of the rows, repeating
    meant = []
    for i in dict.fromkeys([*named, *range(min(FIRST_COLUMNS, len(columns)))]):
        texts = texts_of(columns[i][1])
        unique = pc.unique(texts := texts.filter(to_arrow(~is_empty(texts))))
        is_distinct = len(unique) > (0.5 if needed and any(names) else DISTINCT) * len(texts)
        if not (needed or i in named or is_distinct):
            continue
        is_text = not any(map(words.is_number, unique[:20].to_pylist()))
        found = distinct(nodes.locate(unique))
        # Numbers in a column of features match a few numbered nodes by chance.
        is_many = found > (0.5 if i == 0 else DISTINCT) * min(len(texts), len(nodes))
        if needed or i in named or is_text or (is_many and whole_numbers(plain(unique)) is not None):
            is_counter = len(columns) > 2 and _counts_rows(*columns[i], in_any_order=has_rival)
            groups[0 if i in named else 2 if is_counter else 1 if is_distinct else 3][i] = found
        if needed or i in named or (i == 0 and is_text):
            meant.append(i)
    most = max((found for group in groups for found in group.values()), default=0)
    best = ((max(group, key=group.__getitem__), max(group.values())) for group in groups if group)
    return next((i for i, found in best if 2 * found > most), meant[0] if meant else None)


def _counts_rows(name: str, cells: pa.Array, in_any_order: bool = False) -> bool:
    """pandas' index keeps its numbers when the rows are sorted or filtered."""
    if words.key(name) not in _ROW_COUNTERS or (numbers := whole_numbers(texts_of(cells))) is None:
        return False
    if in_any_order and (words.key(name) in _ROW_COUNTERS[:3] or name == "X"):
        return len(np.unique(numbers)) == len(numbers) > 2
    return len(numbers) > 2 and numbers[0] <= 1 and bool((np.diff(numbers) == 1).all())


def _columns(table: Table, nodes: NodeIndex, purpose: Purpose) -> list[Column]:
    known = nodes.known(cell for row in table.head for cell in row.cells[:4])
    matches = [len(known.intersection(column_of(table.head, i))) for i in range(4)]
    # A lone match further right may be in a header that lists the nodes.
    node = matches.index(max(matches)) if max(matches) >= min(2, len(table.head)) else 0

    def is_data(row: Row, below: Sequence[Row]) -> bool:
        return filled(row.cells) > 1 and not known.isdisjoint(row.cells[node : node + 1])

    def sounds_like_header(row: Row, below: Sequence[Row]) -> bool:
        """A row that names no node, and no value that another row has."""
        others = {cell for other in below for cell in other.cells[:12]} - {""}
        return others.isdisjoint(row.cells[:12]) and not words.is_number(row.cells[0])

    layout = find_layout(table, Signs(purpose.is_header, is_data, sounds_like_header, keyed=True))
    if not layout.body:
        return []
    top, first = layout.body[0].cells, column_of(layout.body, 0)
    # pandas calls nameless columns 0, 1, 2 and so on, which looks like a row of numbers.
    is_counted = len(top) > 2 and top == [*map(str, range(len(top)))] and len(known & {*first}) < len(first)
    if is_counted and len(first) > 1 and not layout.names and table.source.options.header is not False:
        layout = Layout(top, layout.width, layout.body[1:], layout.body[1].line)
    batches = list(map_batches(table, layout, range(layout.width), lambda batch: batch.columns))
    names = layout.names or [""] * layout.width
    return [(name, pa.concat_arrays([batch[i] for batch in batches])) for i, name in enumerate(names)]


def _has_nodes_as_columns(columns: list[Column], nodes: NodeIndex) -> bool:
    """As in an expression table with a row per gene, where the nodes are the samples."""
    names = [name for name, _ in columns[1:]]
    if 2 * (across := len(nodes.known(names))) <= max(len(names), len(nodes)):
        return False
    down = np.count_nonzero(nodes.locate(texts_of(columns[0][1])) >= 0)
    return bool(not down or (across > down and names[:3] not in (["0", "1", "2"], ["1", "2", "3"])))


def _turned(columns: list[Column]) -> list[Column]:
    (_, names), *nodes = columns
    cells = pa.concat_arrays([as_text(values) for _, values in nodes])
    rows = np.arange(len(nodes)) * len(names)
    turned = [(name, cells.take(to_arrow(rows + i))) for i, name in enumerate(texts_of(names).to_pylist())]
    return [("node", strings([name for name, _ in nodes])), *turned]
