"""A text for each node, such as its class: from a table, one a line, a mapping or an attribute."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lrdpg.errors import InputError, suggestion
from lrdpg.readers import words
from lrdpg.readers.arrays import Indices, is_empty, nulled, positions, strings, to_arrow, to_numpy
from lrdpg.readers.ids import whole_numbers
from lrdpg.readers.matching import NodeIndex, as_ids, some
from lrdpg.readers.node_table import NodeTable, node_purpose, read_node_table, side_input, texts_of
from lrdpg.readers.options import LABEL_OPTIONS
from lrdpg.readers.signatures import format_of
from lrdpg.readers.source import Source, StrPath, quoted
from lrdpg.readers.spelling import plain
from lrdpg.readers.tables import dialect
from lrdpg.readers.tables.delimited import DelimitedTable
from lrdpg.readers.tables.opening import open_table
from lrdpg.readers.tables.rows import Purpose, Table, column_of, filled, usual_width
from lrdpg.validation import checked_mapping

FEW = 0.1  # A choice: labels for a smaller share of the nodes get a warning
_NO_VALUE = ("None", "nan", "<NA>", "NaT")  # as Python and pandas print it


@dataclass(frozen=True)
class Kind:
    """A kind of text that each node has one of: its ``option``, and the ``noun`` for it in messages.

    ``of_known_table`` gives the values of a table whose columns it knows, and else ``None``.
    """

    option: str = "labels"
    noun: str = "label"
    of_known_table: Callable[[NodeTable, "Kind", NodeIndex, Source], pa.Array | None] = lambda *_: None
    gaps: tuple[str, ...] = ()  # further words for no value


def read_labels(
    path: StrPath,
    ids: pa.Array,
    *,
    file_order: Indices | None = None,
    file_nodes: int | None = None,
    attributes: Mapping[str, pa.Array] | None = None,
    **options: Any,
) -> pa.Array:
    """Return each node's label as text, and null where it has none.

    The file is a table of nodes and labels, or has one label a line in the graph file's node order.
    ``file_order`` and ``file_nodes`` give that order where ``ids`` are only some of the file's nodes.
    A table may be keyed by one of the graph's ``attributes``, such as a GML file's own ``id``.
    """
    options = checked_mapping(options, LABEL_OPTIONS, "The labels' options")
    nodes = NodeIndex(ids.cast(pa.string()), attributes or {}, order=file_order, total=file_nodes)
    return read_values(path, nodes, Kind(), options)[0]


def read_values(
    given: Any, nodes: NodeIndex, kind: Kind, options: Mapping[str, Any]
) -> tuple[pa.Array, list[str]]:
    """As `read_labels`, also from a DataFrame, a mapping or a value for each node; and notes on the rest."""
    with side_input(given, kind.option, options) as (source, table, stated):
        named = [stated[name] for name in ("node", "column") if name in stated]
        purpose = node_purpose(
            nodes, (kind.option, "classes", "groups"), named, of_members=kind.option != "labels"
        )
        if table is not None:
            values = _of_table(table, nodes, purpose, kind, stated)
        elif not isinstance(given, str | os.PathLike):
            values = _of_object(given, nodes, kind, source)
        elif (found := format_of(source)) == "npy":
            values = Lines(nodes, kind).align(_vector(source), source)
        else:
            # A Pajek partition is one label a line, under a *Vertices line.
            table = open_table(source, "text" if found == "pajek" else found, purpose)
            if "node" not in stated and is_one_a_line(table, purpose, len(nodes)):
                values = read_lines(table, stated.get("column"), Lines(nodes, kind))
            else:
                values = _of_table(table, nodes, purpose, kind, stated)
        values = _without_missing(values, stated.get("missing"), kind, source)
        if values.null_count == len(values):
            raise source.error(f"every node's {kind.noun} is empty. Check `{kind.option}_column`.")
        return values, source.ignored


def _of_object(given: Any, nodes: NodeIndex, kind: Kind, source: Source) -> pa.Array:
    def texts(values: Iterable[Any]) -> pa.Array:
        cells = list(values)
        if any(isinstance(cell, list | set | dict) for cell in cells):
            raise InputError(f"give each node one {kind.noun}, as in {{node: {kind.noun}}}, and not a list.")
        return plain(strings(["" if str(cell) in _NO_VALUE else str(cell) for cell in cells]))

    if hasattr(given, "items"):
        keys, values = [key for key, _ in given.items()], texts(value for _, value in given.items())
        return by_node(NodeTable([("", as_ids(keys))], 0), values, kind, nodes, 0, source)
    if not isinstance(given, Iterable) or len(values := texts(given)) != len(nodes):
        raise InputError(
            f"give a file, a mapping by node, or a {kind.noun} for each of the {len(nodes):,} nodes."
        )
    return values


def _of_table(
    table: Table, nodes: NodeIndex, purpose: Purpose, kind: Kind, stated: Mapping[str, Any]
) -> pa.Array:
    rows = read_node_table(table, nodes, purpose, kind.option, stated.get("node"), needs_ids=True)
    is_guessed = stated.keys().isdisjoint(("column", "shift"))
    if is_guessed and (values := kind.of_known_table(rows, kind, nodes, table.source)) is not None:
        return values
    column = _label_column(rows, table, kind, stated.get("column"))
    return by_node(rows, texts_of(rows.columns[column][1]), kind, nodes, stated.get("shift"), table.source)


def _label_column(rows: NodeTable, table: Table, kind: Kind, stated: str | None) -> int:
    names, option = rows.names, kind.option
    if stated is not None:
        if (column := table.column(stated, names, len(names), f"{option}_column")) == rows.node:
            raise InputError(
                f"`{option}_column` names the column of the nodes. Change it, or set `{option}_node`."
            )
        return column
    others = [1] if names == ["", ""] and rows.node == 0 else rows.others
    if option == "display_names":
        others = [i for i in others if len(pc.unique(texts_of(rows.columns[i][1]))) > 1] or others
    if len(others) == 1:
        return others[0]
    if not others or rows.node is None:
        raise InputError(f"has a column of nodes but none of {kind.noun}s. Add one.")
    if option == "display_names":
        found = [i for i in words.named(names, words.DISPLAY_NAMES) if i in others]
    else:
        found = _class_columns(rows)
    if found:
        return found[0]
    listed = quoted(*(names[i] or str(i + 1) for i in others))
    raise InputError(
        f"any of the columns {listed} could hold the {kind.noun}s. Set `{option}_column` to one."
    )


def _class_columns(rows: NodeTable) -> list[int]:
    """The one that must be meant, if any. Gephi's Label column holds names, and a class of one is none."""
    names, others = rows.names, rows.others
    texts = {i: texts_of(rows.columns[i][1]) for i in others}
    grouping = [i for i in others if 1 < len(pc.unique(texts[i])) < len(texts[i])]
    known = words.named(names, words.LABELS)
    named = [i for i in known if i in grouping]
    if named and (len(named) == 1 or words.key(names[named[0]]) in words.LABELS[:2]):
        return named
    if len(grouping) == 1:
        return grouping
    return known if not grouping and len(known) == 1 and known[0] in others else []


def by_node(
    table: NodeTable, labels: pa.Array, kind: Kind, nodes: NodeIndex, shift: int | None, source: Source
) -> pa.Array:
    texts, found = nodes.match(table.ids, kind.option, shift, table.names[table.node or 0])
    rows = np.flatnonzero((found >= 0) & ~is_empty(labels))
    row_of = np.full(len(nodes), len(labels))
    row_of[found[rows][::-1]] = rows[::-1]
    differs = to_numpy(pc.not_equal(labels.take(to_arrow(rows)), labels.take(to_arrow(row_of[found[rows]]))))
    if differs.any():
        row = int(rows[differs.argmax()])
        both = quoted(labels[int(row_of[found[row]])].as_py(), labels[row].as_py())
        problem = f"the node {quoted(texts[row].as_py())} has two {kind.noun}s, {both}."
        if kind.option != "display_names":
            raise InputError(f"{problem} Keep one.")
        source.warn(f"{problem} Each node's first is shown.")
    listed = np.bincount(found[found >= 0], minlength=len(nodes)) > 0
    remedy = f"Ids must be spelled exactly alike; `{kind.option}_node` names their column."
    if not listed.all():
        nodes.report_unmatched(texts, found >= 0, listed, source, remedy)
    if listed.mean() < FEW and not source.warnings and kind.option == "labels":
        source.warn(
            f"its ids match {listed.sum():,} of the graph's {len(nodes):,} nodes. Check that it is whole."
        )
    return pa.concat_arrays([labels, strings([""])]).take(to_arrow(row_of))


def _vector(source: Source) -> pa.Array:
    from lrdpg.readers.formats.numpy_files import read_npy

    values = read_npy(source).squeeze()
    if values.ndim != 1:
        raise source.error(
            f"the array has the shape {values.shape}, where labels are a vector. Save one value per node."
        )
    with source.parsing(".npy file"):
        suffix = ".0" if values.dtype.kind == "f" else ""
        return strings([text.removesuffix(suffix) for text in values.astype(str).tolist()])


def _without_missing(labels: pa.Array, stated: str | None, kind: Kind, source: Source) -> pa.Array:
    markers = (
        (*words.GAPS, *kind.gaps) if stated is None else [marker.strip() for marker in stated.split(",")]
    )
    found = positions(labels, strings(markers))
    if stated is None and (found >= 0).any():
        source.warn(
            f"{np.count_nonzero(found >= 0):,} nodes labelled {quoted(markers[found.max()])} count as "
            "unlabelled. "
            f"If that is a {kind.noun}, set `{kind.option}_missing` to what marks a missing one, such as ?."
        )
    return nulled(labels, ("", *markers))


def labels_from_attribute(
    attributes: Mapping[str, pa.Array], name: str, graph_path: StrPath, option: str = "label_attribute"
) -> pa.Array:
    """Return a node attribute as labels. Its name is matched without regard to case and spaces."""
    origin, names = os.fspath(graph_path), list(attributes)
    if (found := words.find(name, names)) is None:
        hint = suggestion(name, names) if names else "Its nodes have none: give a file instead."
        raise InputError(f"{origin}: has no node attribute {name!r} for `{option}`. {hint}")
    # igraph writes a missing number as NaN.
    labels = nulled(attributes[names[found]].cast(pa.string()), ("", "NaN", "nan"))
    if labels.null_count == len(labels):
        raise InputError(f"{origin}: the attribute {name!r} is empty for every node. Name another.")
    return labels


def is_one_a_line(table: Table, purpose: Purpose, nodes: int) -> bool:
    rows = table.head
    if not rows:
        return False
    tops = [table.names] if table.names else [row.cells for row in rows[:10]]
    if any(words.named(top, words.NODES) and purpose.is_header(top) for top in tops):
        return False
    if _is_one_row(table, nodes):
        return True
    if purpose.fits([row.cells for row in rows if filled(row.cells) > 1]):
        return False
    if not any(filled(row.cells) > 1 for row in rows[len(rows) > 1 :]):
        return True
    # Labels such as "Mr. Hi" split in two, but unlike ids their parts repeat.
    ragged = len({len(row.cells) for row in rows[1:]}) > 1
    split_by_chance = not table.exact_cells and (table.spaced or ragged)
    width = min(usual_width(row.cells for row in rows), 4)
    repeats = all(len(set(column_of(rows, i))) < 0.8 * len(rows) for i in range(width))
    return split_by_chance and repeats and table.source.options.delimiter is None


def _is_one_row(table: Table, nodes: int) -> bool:
    return len(table.head) == 1 and len(table.head[0].cells) >= max(nodes, 3)


class Lines:
    """Which line belongs to which node."""

    def __init__(self, nodes: NodeIndex, kind: Kind) -> None:
        self.noun, self.option = kind.noun, kind.option
        self.ids, self.total = nodes.ids, nodes.total or len(nodes)
        self.by_count: dict[int, Any] = {
            self.total: np.arange(len(nodes)) if nodes.order is None else nodes.order
        }
        # An edge list leaves out the nodes that have no edges; their numbers still say which line is whose.
        if (numbers := whole_numbers(nodes.ids)) is not None:
            rows = numbers - min(numbers.min(), 1)
            if rows.max() >= self.total:
                self.by_count[int(rows.max()) + 1] = rows

    def align(self, labels: pa.Array, source: Source) -> pa.Array:
        if len(labels) not in self.by_count:
            raise source.error(
                f"has {len(labels):,} {self.noun}s, one a line ({some(labels)}), but the graph has "
                f"{self.total:,} nodes ({some(self.ids)}). Give a line to each node, or add a column of node "
                f"ids. Set `{self.option}_header` if the first line was misjudged."
            )
        if len(pc.unique(labels)) == len(labels) > 2 and (positions(labels, self.ids) >= 0).all():
            raise source.error(f"has a column of nodes but none of {self.noun}s. Add one.")
        return labels.take(to_arrow(self.by_count[len(labels)]))


def read_lines(table: Table, column: str | None, lines: Lines) -> pa.Array:
    if _is_one_row(table, len(lines.ids)):
        return lines.align(strings(table.head[0].cells), table.source)
    if isinstance(table, DelimitedTable) and any(filled(row.cells) > 1 for row in table.head):
        table.delimiter = dialect.NO_DELIMITER
    rows = list(table.rows())
    labels = [next(filter(None, row.cells)) for row in rows]
    above = _rows_above(labels, table, column, lines)
    first = 1 + (rows[above - 1].line if above else table.source.options.skip_rows or 0)
    rows, labels = rows[above:], labels[above:]
    # A blank line is a node without a label, if that is what makes the count come out.
    if rows and len(rows) < lines.total and not table.source.facts.get("comment_lines"):
        last = rows[-1].line if table.last_line is None else table.last_line
        if first + lines.total - 1 in (rows[-1].line, last):
            by_line = {row.line: label for row, label in zip(rows, labels, strict=True)}
            labels = [by_line.get(first + i, "") for i in range(lines.total)]
    return lines.align(strings(labels), table.source)


def _rows_above(labels: list[str], table: Table, column: str | None, lines: Lines) -> int:
    """The number of rows of title and header."""
    stated = table.source.options.header
    if table.names is not None or stated is False:
        return 0
    above = int(bool(stated and labels))
    for i, text in enumerate(labels[:10]):
        below = labels[i + 1 :]
        if text in below or not below:
            break
        if words.is_number(text):  # pandas calls a nameless column 0
            return i + 1 if text == "0" and not any(map(words.is_number, below)) else above
        names = {*words.LABELS, words.key(column or "label")} - {"y"}
        known = words.key(text) in names or text.lower().startswith("*vertices")
        one_too_many = len(below) in lines.by_count and len(labels) - above not in lines.by_count
        if (
            known
            or (one_too_many and i == 0)
            or (not words.is_value(text) and all(map(words.is_number, below)))
        ):
            above = i + 1
    return above
