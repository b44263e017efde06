"""An adjacency matrix in a table, with or without the nodes' names."""

import re
from array import array
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from lrdpg.readers import words
from lrdpg.readers.arrays import Floats, Indices, numbered, strings
from lrdpg.readers.fold import Entries
from lrdpg.readers.numbers import NumberParser
from lrdpg.readers.source import quoted
from lrdpg.readers.tables.matrix_frame import TICKS, Frame, trimmed
from lrdpg.readers.tables.rows import Table, counts_up

_ZERO = re.compile(r"-?0*[.,]?0+([eE][-+]?0+)?|false", re.IGNORECASE)
_TOTALS = ("total", "totals", "grandtotal", "sum", "summe")


class _Cells:
    """Keeps the cells that are not zero, so a sparse matrix takes little memory however it is written."""

    def __init__(self, table: Table, frame: Frame) -> None:
        self.lines, self.sizes, self.columns = array("q"), array("q"), array("i")
        self._unit, self._frame, self._parser = table.unit, frame, NumberParser(table.source)
        self._zeros = {""}
        self._pending: list[str] = []
        self._weights: list[Floats] = []

    def add_row(self, line: int, cells: list[str]) -> None:
        zeros = self._zeros
        if len(zeros) < 8:
            zeros.update(filter(_ZERO.fullmatch, cells[:20]))
        where = [j for j, cell in enumerate(cells) if cell not in zeros]
        self.lines.append(line)
        self.sizes.append(len(where))
        self.columns.extend(where)
        self._pending += ["1" if cells[j] in TICKS else cells[j] for j in where]
        if len(self._pending) > 500_000:
            self._parse()

    def _parse(self) -> None:
        done = len(self.columns) - len(self._pending)

        def place(i: int) -> str:
            row = int(np.searchsorted(np.cumsum(self.sizes), done + i, "right"))
            field, order = self._frame.left + self.columns[done + i], self._frame.order
            return f"{self._unit} {self.lines[row]}, field {(order[field] if order else field) + 1}"

        self._weights.append(self._parser.parse(strings(self._pending), place))
        self._pending = []

    def weights(self) -> Floats:
        self._parse()
        self._parser.finish()
        return np.concatenate(self._weights)


def read_matrix(table: Table, frame: Frame) -> Entries:
    source, names, right = table.source, frame.names, None
    if not frame.body:
        raise source.error("the file has no edges. Check that it is the right file, and complete.")
    source.facts |= {"header": names is not None, "row_names": frame.named_rows}
    if names and words.key(names[-1]) in _TOTALS:
        names, right = names[:-1], frame.left + len(names) - 1
    cells, row_names, widths = _Cells(table, frame), [], []
    for line, row in table.rows(frame.body[0].line):
        row = frame.arrange(row)
        name = row[frame.left - 1] if frame.named_rows and len(row) >= frame.left else ""
        if words.key(name or row[0]) in _TOTALS and name not in (names or ()):
            source.facts["other_rows"] = source.facts.get("other_rows", 0) + 1
            continue
        values = row[frame.left : right]
        cells.add_row(line, values)
        row_names.append(name)
        widths.append((len(values), len(trimmed(values))))
    n = len(widths)
    # Empty cells count up to the matrix's edge; beyond it they are only trailing separators.
    _check_square(table, names, np.array([max(min(raw, n), used) for raw, used in widths], int), cells.lines)
    ids, index = _node_ids(table, names, row_names if frame.named_rows else None, n)
    sources = np.repeat(np.arange(n, dtype=np.int32), np.asarray(cells.sizes))
    return Entries(ids, sources, index[np.asarray(cells.columns)], cells.weights(), matrix=True)


def _check_square(table: Table, names: list[str] | None, widths: np.ndarray, lines: Sequence[int]) -> None:
    n, steps = len(widths), np.arange(len(widths))
    triangle = np.array_equal(widths, steps + 1) or np.array_equal(widths, steps)
    ragged = triangle or table.exact_cells  # a worksheet does not store the empty cells at a row's end
    usual = widths.max(initial=0) if ragged else np.bincount(widths).argmax()
    columns = len(names) if names else int(usual)
    if columns != n:
        raise table.source.error(
            f"the matrix has {n:,} rows and {columns:,} columns, but an adjacency matrix is square. Check "
            "that the file is complete. Set `header` if names were taken for numbers or the reverse, or "
            "`format: edgelist` if the rows are edges."
        )
    if (wrong := widths > n if ragged else widths != n).any():
        i = int(wrong.argmax())
        problem = f"has {widths[i]:,} entries where the matrix has {n:,} columns. Correct it."
        raise table.error(problem, lines[i])


def _loose(name: str) -> str:
    """R turns the column name 'a b' into a.b, and 1 into X1."""
    return re.sub(r"^x(?=\d)", "", words.key(name))


def _node_ids(
    table: Table, columns: list[str] | None, rows: list[str] | None, n: int
) -> tuple[pa.Array, Indices]:
    """The ids in row order, and each column's index among them."""
    source, same_order = table.source, np.arange(n, dtype=np.int32)
    names = rows or columns
    if names is None:
        return numbered(n, 0), same_order
    for side, texts in (("row", rows), ("column", columns)):
        seen: set[str] = set()
        for position, name in enumerate(texts or (), 1):
            if not name or name in seen:
                problem = f"repeats the name {quoted(name)}" if name else "has no name"
                raise source.error(
                    f"{side} {position} of the matrix {problem}. Give each node a name of its own."
                )
            seen.add(name)
    if not (rows and columns):
        return strings(names), same_order
    for spelling in (str, _loose):
        index = {spelling(name): i for i, name in enumerate(rows)}
        if len(index) == n and set(map(spelling, columns)) == set(index):
            return strings(rows), np.array([index[spelling(name)] for name in columns], np.int32)
    if counts_up([name.lstrip("VX") for name in columns]):  # R's and pandas's default names
        return strings(rows), same_order
    if counts_up(rows):
        return strings(columns), same_order
    row, column = next((r, c) for r, c in zip(rows, columns, strict=True) if r != c)
    problem = (
        f"the rows and columns of the matrix have different names, such as {quoted(row)} and {quoted(column)}"
    )
    index = {_loose(name): i for i, name in enumerate(rows)}
    if any(index.get(_loose(name), j) != j for j, name in enumerate(columns)):
        raise source.error(f"{problem}, in a different order. Spell them alike.")
    source.warn(
        f"{problem}. They were matched by position; if they are different nodes, write the graph as an "
        "edge list."
    )
    return strings(rows), same_order
