"""A table with a row per edge."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pyarrow.compute as pc

from lrdpg.readers import words
from lrdpg.readers.arrays import Floats, is_empty, strings, to_arrow, to_numpy
from lrdpg.readers.entries import Entries
from lrdpg.readers.ids import Column, EdgeIndexer, compact, whole_numbers
from lrdpg.readers.numbers import NumberParser
from lrdpg.readers.sides import split
from lrdpg.readers.source import Source, quoted
from lrdpg.readers.spelling import warn_of_odd_ids
from lrdpg.readers.tables.batches import Batch, map_batches
from lrdpg.readers.tables.delimited import DelimitedTable
from lrdpg.readers.tables.edge_columns import Columns, edge_layout, find_columns
from lrdpg.readers.tables.header import Layout
from lrdpg.readers.tables.rows import Table

_TOTAL = re.compile(r"(grand |sub)?(totals?|totale|sum|summe|gesamt|mean|average|count)\W*", re.IGNORECASE)


@dataclass(frozen=True)
class _Part:
    sources: Column
    targets: Column
    weights: Floats | None
    skipped: int
    blank_weights: int


def read_edge_list(table: Table) -> Entries:
    source = table.source
    layout = edge_layout(table)
    if not layout.body:
        raise source.error("the file has no edges. Check that it is the right file, and complete.")
    columns = find_columns(table, layout)
    parser, indexer = NumberParser(source), EdgeIndexer()
    weights, skipped, blank = [], 0, 0
    for part in map_batches(
        table, layout, columns.wanted, lambda b: _convert(b, table, layout, columns, parser)
    ):
        indexer.add(part.sources, part.targets)
        weights += [] if part.weights is None else [part.weights]
        skipped, blank = skipped + part.skipped, blank + part.blank_weights
    parser.finish()
    entries = Entries(*indexer.finish(), np.concatenate(weights) if weights else None)

    if skipped:
        source.facts["other_rows"] = skipped
    if blank:
        source.facts["blank_weights"] = blank
        source.warn(
            f"{blank:,} rows have no weight and were kept as edges. Set `missing_weights: drop` if "
            "they are none."
        )
    if (
        columns.weight_is_a_guess
        and entries.weights is not None
        and (zeros := np.count_nonzero(entries.weights == 0))
    ):
        source.warn(
            f"column {quoted(source.facts['weight'])} was taken for the weight, so {zeros:,} rows "
            "where it is 0 "
            "are not edges. Set `weights: ignore` if it is something else."
        )
    if isinstance(table, DelimitedTable):
        table.warn_of_commented_rows(layout.names)
    if layout.names is None and source.options.header is None and len(entries.sources) > 1:
        entries = _settle_first_row(entries, table, layout)
    warn_of_odd_ids(entries.ids, source)
    names = [(layout.names or [""] * layout.width)[i] for i in columns.wanted[:2]]
    return _as_declared(replace(entries, columns=(names[0], names[1])), table)


def _as_declared(entries: Entries, table: Table) -> Entries:
    """KONECT and SNAP say in their first comment what kind of graph follows."""
    found = re.match(
        r"%\s*(a?sym|bip)\b|#\s*((?:un)?directed) (graph|network)", "".join(table.comments[:1]), re.I
    )
    kind = found and (found[1] or found[2]).lower()
    if kind == "bip":
        return split(entries, ["left", "right"], table.source, always=True)
    return replace(entries, directed=kind in ("asym", "directed")) if kind else entries


def _convert(batch: Batch, table: Table, layout: Layout, columns: Columns, parser: NumberParser) -> _Part:
    rows = len(batch)
    ends = [compact(column) for column in batch.columns[:2]]
    if not all(isinstance(end, np.ndarray) for end in ends):
        batch = edge_rows(batch, table, layout, columns)
        ends = [compact(column) for column in batch.columns[:2]]
    weights, blank = None, 0
    if columns.weight is not None:
        texts, options = batch.columns[2], table.source.options
        empty = is_empty(texts)
        if empty.any() and (options.missing_weights, options.threshold, options.weights) == (None,) * 3:
            texts, blank = pc.if_else(to_arrow(empty), strings(["1"])[0], texts), int(empty.sum())
        weights = parser.parse(texts, lambda i: f"{table.unit} {batch.line(i)}")
    return _Part(ends[0], ends[1], weights, rows - len(batch), blank)


def edge_rows(batch: Batch, table: Table, layout: Layout, columns: Columns) -> Batch:
    """Leave out the rows of units and totals, and the header where it recurs in joined files."""
    sources, targets = batch.columns[:2]
    other = is_empty(sources) | is_empty(targets)
    for i in map(int, np.flatnonzero(other)):
        cells = [column[i].as_py() for column in batch.columns]
        name = cells[0] or cells[1]
        if _TOTAL.fullmatch(name) or not (name or words.is_number(cells[-1])):
            continue
        if not name and i == len(batch) - 1:  # a bare sum
            continue
        problem = (
            f"has one field, {quoted(name)}, where an edge needs two nodes" if name else "names no nodes"
        )
        raise table.source.error(
            f"{table.unit} {batch.line(i)} {problem}. Complete or delete it. If the file lists each node's "
            "neighbours, set `format: adjlist`."
        )
    if layout.names and words.role_columns(layout.names):
        first, second = strings([layout.names[columns.source], layout.names[columns.target]])
        if (again := to_numpy(pc.equal(sources, first))).any():
            other |= again & to_numpy(pc.equal(targets, second))
    return batch.without(other) if other.any() else batch


def _settle_first_row(entries: Entries, table: Table, layout: Layout) -> Entries:
    """Only the whole file shows whether a first row with nothing special about it belongs to the graph."""
    ends = [int(entries.sources[0]), int(entries.targets[0])]
    first, second = (entries.ids[end].as_py() for end in ends)
    edges, nodes = len(entries.sources) - 1, len(entries.ids)

    def recurs(node: int) -> bool:
        return bool((entries.sources[1:] == node).any() or (entries.targets[1:] == node).any())

    row = f"{table.unit} {layout.body[0].line} ({quoted(first, second)})"
    if second == str(edges) and (numbers := whole_numbers(entries.ids)) is not None and layout.width == 2:
        others = np.delete(numbers, [end for end in ends if not recurs(end)])
        if edges > others.max() and int(first) in (others.max(), others.max() + 1, len(others)):
            table.source.warn(
                f"{row} was taken for the numbers of nodes and edges. Set `header: false` if it is an edge."
            )
            return _without_first(entries, [end for end in ends if not recurs(end)], table.source)
    if any(map(words.is_number, layout.body[0].cells)) or first == second or any(map(recurs, ends)):
        return entries
    if {words.stem(first), words.stem(second)} & {
        words.stem(c) for r in layout.body[1:] for c in r.cells[:3]
    }:
        return entries
    # At a mean degree of 4, fewer than one edge in a thousand is a component by itself.
    if edges >= 2 * (nodes - 2):
        table.source.warn(
            f"{row} was taken for a header, as its names occur nowhere else. Set `header` to settle it."
        )
        return _without_first(entries, ends, table.source)
    table.source.warn(
        f"{row} was read as an edge, though its names occur nowhere else. Set `header` to settle it."
    )
    return entries


def _without_first(entries: Entries, unused: list[int], source: Source) -> Entries:
    source.facts["header"] = True
    kept = np.ones(len(entries.ids), bool)
    kept[unused] = False
    index = np.cumsum(kept, dtype=np.int32) - 1
    return replace(
        entries,
        ids=entries.ids.filter(to_arrow(kept)),
        sources=index[entries.sources[1:]],
        targets=index[entries.targets[1:]],
        weights=None if entries.weights is None else entries.weights[1:],
    )
