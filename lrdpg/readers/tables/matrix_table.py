"""A matrix in a table, with or without the nodes' names."""

import re
from array import array
from collections.abc import Sequence

import numpy as np

from lrdpg.readers import words
from lrdpg.readers.arrays import Floats, Indices, strings
from lrdpg.readers.cells import Cells, cell_entries
from lrdpg.readers.entries import Entries
from lrdpg.readers.numbers import NumberParser
from lrdpg.readers.tables.matrix_frame import TICKS, Frame, trimmed
from lrdpg.readers.tables.rows import Table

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
    stored, used = np.array(widths, int).reshape(-1, 2).T
    columns = _column_count(table, names, stored, used, cells.lines)
    rows = np.repeat(np.arange(len(widths), dtype=np.int32), np.asarray(cells.sizes))
    matrix = Cells((len(widths), columns), rows, np.asarray(cells.columns), cells.weights())
    return cell_entries(matrix, source, 0, row_names if frame.named_rows else None, names)


def _column_count(
    table: Table, names: list[str] | None, stored: Indices, used: Indices, lines: Sequence[int]
) -> int:
    # Empty cells count up to the matrix's edge; beyond it they are only trailing separators.
    edge = len(names) if names else len(stored) if used.max(initial=0) >= len(stored) - 1 else 0
    widths, steps = np.maximum(np.minimum(stored, edge or used.max(initial=0)), used), np.arange(len(stored))
    triangle = np.array_equal(widths, steps + 1) or np.array_equal(widths, steps)
    ragged = triangle or table.exact_cells  # a worksheet does not store the empty cells at a row's end
    usual = len(widths) if triangle else widths.max(initial=0) if ragged else np.bincount(widths).argmax()
    columns = len(names) if names else int(usual)
    if (wrong := widths > columns if ragged else widths != columns).any():
        i = int(wrong.argmax())
        problem = f"has {widths[i]:,} entries where the matrix has {columns:,} columns. Correct it."
        raise table.error(problem, lines[i])
    return columns
