"""Labels without node ids: one a line, in the order of the graph file's nodes."""

import re
from collections.abc import Mapping
from typing import Any

import pyarrow as pa

from lrdpg.readers import dialect, words
from lrdpg.readers.arrays import Indices, strings, to_arrow
from lrdpg.readers.delimited import DelimitedTable
from lrdpg.readers.ids import whole_numbers
from lrdpg.readers.label_table import Keys, label_purpose
from lrdpg.readers.source import Source, quoted
from lrdpg.readers.table import Row, Table, column_of, filled, usual_width


def is_one_a_line(table: Table, keys: Keys, given: Mapping[str, Any]) -> bool:
    rows = table.head
    if "node" in given or not rows:
        return False
    purpose = label_purpose(keys, given)
    tops = [table.names] if table.names else [row.cells for row in rows[:10]]
    if any(words.named(top, words.NODES) and purpose.is_header(top) for top in tops):
        return False
    if _is_one_row(table, len(keys.ids)) or not any(filled(row.cells) > 1 for row in rows[len(rows) > 1 :]):
        return len(rows) > 1 or filled(rows[0].cells) != 2
    if purpose.fits([row.cells for row in rows]):
        return False
    # Labels such as "Mr. Hi" split in two, but unlike ids their parts repeat.
    width = min(usual_width(row.cells for row in rows), 4)
    split_by_chance = not table.exact_cells and (
        table.spaced or len({len(row.cells) for row in rows[1:]}) > 1
    )
    repeats = all(len(set(column_of(rows, i))) < 0.8 * len(rows) for i in range(max(width, 1)))
    return split_by_chance and repeats and table.source.options.delimiter is None


def _is_one_row(table: Table, nodes: int) -> bool:
    return len(table.head) == 1 and len(table.head[0].cells) >= max(nodes, 3)


def read_lines(table: Table, column: str | None, nodes: int) -> pa.Array:
    """A blank line between labels is a node without one, if that makes the count come out."""
    if table.head and _is_one_row(table, nodes):
        return strings(table.head[0].cells)
    if isinstance(table, DelimitedTable) and any(filled(row.cells) > 1 for row in table.head):
        table.delimiter = dialect.NO_DELIMITER
    rows = _without_header(
        [Row(line, [next(filter(None, cells))]) for line, cells in table.rows()], table, column, nodes
    )
    labels = [row.cells[0] for row in rows]
    if rows and len(rows) < nodes and not table.source.facts.get("comment_lines"):
        first = (
            1 + (table.source.options.skip_rows or 0)
            if "header_line" not in table.source.facts
            else table.source.facts["header_line"] + 1
        )
        span = rows[-1].line - first + 1
        if span == nodes or span < nodes <= _last_line(table) - first + 1 == nodes:
            labels = [""] * nodes
            for row in rows:
                labels[row.line - first] = row.cells[0]
    return strings(labels)


def _last_line(table: Table) -> int:
    return table.lines_read if isinstance(table, DelimitedTable) else table.head[-1].line


def _without_header(rows: list[Row], table: Table, column: str | None, nodes: int) -> list[Row]:
    stated = table.source.options.header
    if table.names is not None or stated is False or not rows:
        return rows
    labels = [row.cells[0] for row in rows]
    header = -1
    for i, text in enumerate(labels[:10]):
        if text in labels[i + 1 :] or (words.is_number(text) and len(rows) - i != nodes + 1):
            break
        known = words.key(text) in (*words.LABELS, "x", words.key(column or "x")) and len(text) > 1
        above_numbers = not words.is_value(text) and all(map(words.is_value, labels[i + 1 :]))
        # One line too many, and that the only one of its kind; pandas calls a nameless column 0.
        surplus = len(rows) - i == nodes + 1 and (
            not words.is_number(text) or (text == "0" and not words.is_number(labels[-1]))
        )
        if known or above_numbers or surplus or re.match(r"\*vertices", text, re.IGNORECASE):
            header = i
    header = max(header, 0) if stated else header
    if header >= 0:
        table.source.facts["header_line"] = rows[header].line
    return rows[header + 1 :]


def in_node_order(labels: pa.Array, ids: pa.Array, order: Indices, total: int, source: Source) -> pa.Array:
    if len(labels) == total:
        return labels.take(to_arrow(order))
    # An edge list leaves out the nodes that have no edges; their numbers still say which line is whose.
    numbers = whole_numbers(ids)
    if numbers is not None and len(labels) > total:
        low, high = int(numbers.min()), int(numbers.max())
        if low == 0 and high == len(labels) - 1:
            return labels.take(to_arrow(numbers))
        if low > 0 and high == len(labels):
            return labels.take(to_arrow(numbers - 1))
    examples = quoted(*labels[:4].to_pylist(), limit=3), quoted(*ids[:4].to_pylist(), limit=3)
    raise source.error(
        f"has {len(labels):,} labels, one a line ({examples[0]}), but the graph has {total:,} nodes ({examples[1]}). "
        "Give a line to each node, or add a column of node ids. Set `labels_header` if the first line was misjudged."
    )
