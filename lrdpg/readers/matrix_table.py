"""An adjacency matrix in a table, with or without the nodes' names."""

import re
from array import array
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from lrdpg.readers import words
from lrdpg.readers.arrays import Indices, numbered, strings
from lrdpg.readers.fold import Entries
from lrdpg.readers.numbers import NumberParser
from lrdpg.readers.source import quoted
from lrdpg.readers.table import Row, Table, column_of, filled, usual_width

_TICKS = ("x", "X", "✓", "✔")
_ZERO = re.compile(r"-?0*[.,]?0*([eE][-+]?0+)?|false", re.IGNORECASE)
_TOTALS = ("total", "totals", "grandtotal", "sum", "summe", "all")


@dataclass(frozen=True)
class Frame:
    """Where the numbers are."""

    names: list[str] | None  # of the columns
    named_rows: bool
    left: int  # the first column of numbers
    body: list[Row]

    def values(self) -> list[list[str]]:
        return [_trimmed(row.cells[self.left :]) for row in self.body]

    def row_names(self) -> list[str]:
        return column_of(self.body, self.left - 1) if self.named_rows else []


def is_entry(cell: str) -> bool:
    return words.is_value(cell) or cell in _TICKS


def _trimmed(cells: Sequence[str]) -> list[str]:
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return list(cells[:end])


def find_frame(table: Table) -> Frame:
    """Lay the table out as a matrix, whether or not it is one."""
    rows, stated = table.head, table.source.options.header
    if table.names is not None:
        rows, stated = [Row(0, table.names), *rows], True
    elif table.source.options.skip_rows is None:
        rows = _below_title(rows)
    margin = min(
        (next(i for i, cell in enumerate(row.cells) if cell) for row in rows if any(row.cells)), default=0
    )
    if len(rows) < 2:
        return Frame(None, False, margin, rows)
    top, below = _trimmed(rows[0].cells[margin:]), rows[1:]
    width = max(len(_trimmed(row.cells)) for row in below) - margin
    first = column_of(below, margin)
    text_first = sum(not is_entry(cell) for cell in first) > len(first) / 2
    if stated is None:
        stated = _is_top_a_header(top, first, width, len(below), table.complete)
    if not stated:
        first = column_of(rows, margin)
        extra = width >= 4 and _counts_up(first) and (width == len(rows) + 1 or not table.complete)
        return Frame(None, text_first or extra, margin + (text_first or extra), rows)
    if len(top) < width or set(first) == set(top) and text_first:  # R's write.table has no corner
        return Frame(top, True, margin + 1, _below_units(below, margin))
    if (
        text_first
        or not top[:1]
        or not top[0]
        or (set(first) <= set(top[1:]) and len(set(first)) == len(first) > 1)
        or (_counts_up(first) and len(top) == len(below) + 1)
    ):
        return Frame(top[1:], True, margin + 1, _below_units(below, margin))
    return Frame(top, False, margin, below)


def _below_title(rows: list[Row]) -> list[Row]:
    """Skip leading rows that have words, and fewer cells than the row of names or numbers that follows."""
    width = usual_width(_trimmed(row.cells) for row in rows)
    for i, row in enumerate(rows[: min(30, len(rows) - 2)]):
        count, following = filled(row.cells), rows[i + 1].cells
        if all(map(is_entry, row.cells)) and count > 1:
            return rows[i:]
        names_follow = sum(not is_entry(cell) for cell in following[1:]) > len(following) / 2 - 1 and not all(
            map(is_entry, following[1:])
        )
        corner_follows = (
            not following[0]
            and len(following) >= width
            and row.cells[0]
            and all(r.cells[0] for r in rows[i + 2 :])
        )
        if not (
            count == 1
            or names_follow
            or corner_follows
            or (count < width - 1 and len(_trimmed(following)) == width and len(row.cells) != width)
            or (
                count != width
                and all(r.cells[0] and is_entry(r.cells[0]) for r in rows[i + 1 :])
                and count != width - 1
            )
        ):
            return rows[i:]
        if count == 1 and all(map(is_entry, row.cells)) and filled(following) == 2:
            return rows[i:]  # the tip of a triangle
    return rows[max(min(30, len(rows) - 2), 0) :]


def _below_units(rows: list[Row], margin: int) -> list[Row]:
    """Skip a row of units, or pandas's row for the name of the index."""
    cells = rows[0].cells[margin:]
    units = not cells[0] and not any(map(words.is_number, cells))
    return rows[1:] if units and len(rows) > 1 else rows


def _counts_up(cells: Sequence[str]) -> bool:
    return len(cells) > 2 and any(
        all(cell == str(i + first) for i, cell in enumerate(cells)) for first in (0, 1)
    )


def _is_top_a_header(top: list[str], first: list[str], width: int, rows: int, complete: bool) -> bool:
    if sum(not is_entry(cell) for cell in top[1:]) > (len(top) - 1) / 3:
        return True
    names = top[1:] if len(top) >= width else top
    if len(set(first)) == len(first) > 1 and set(first) <= set(names) and len(set(names)) == len(names):
        return len(top) < width or not words.is_number(top[0]) or width >= 5
    if not top[0] and len(set(names)) == len(names) > 2 and len(first) == rows and all(names):
        return len(set(first)) == rows
    return _counts_up(top) and (len(top) == rows if complete else len(top) > rows)


def read_matrix(table: Table, frame: Frame) -> Entries:
    source = table.source
    if not frame.body:
        raise source.error("the file has no edges. Check that it is the right file, and complete.")
    source.facts |= {"header": frame.names is not None, "row_names": frame.named_rows}
    names, zeros, parser = frame.names, {""}, NumberParser(source)
    if names and words.key(names[-1]) in _TOTALS[:3] and names[-1] not in frame.row_names()[:-1]:
        names = names[:-1]
    right = frame.left + len(names) if names and names is not frame.names else None
    row_names: list[str] = []
    lines, widths, sizes, columns = array("q"), array("q"), array("q"), array("i")
    cells: list[str] = []
    weights = []

    def flush() -> None:
        done = len(columns) - len(cells)

        def place(i: int) -> str:
            row = int(np.searchsorted(np.cumsum(sizes), done + i, "right"))
            return f"{table.unit} {lines[row]}, field {columns[done + i] + frame.left + 1}"

        weights.append(parser.parse(strings(["1" if cell in _TICKS else cell for cell in cells]), place))
        cells.clear()

    for line, row in table.rows(frame.body[0].line):
        name = row[frame.left - 1] if frame.named_rows and len(row) >= frame.left else ""
        if (
            words.key(name or row[0]) in _TOTALS
            and (name or row[0]) not in (names or ())
            and (names or not frame.named_rows)
        ):
            source.facts["other_rows"] = source.facts.get("other_rows", 0) + 1
            continue
        values = row[frame.left : right]
        if len(zeros) < 8:
            zeros.update(cell for cell in values[:20] if _ZERO.fullmatch(cell) and cell not in words.MISSING)
        where = [j for j, cell in enumerate(values) if cell not in zeros]
        row_names.append(name)
        lines.append(line)
        widths.append(len(values) if names and len(values) <= len(names) else len(_trimmed(values)))
        sizes.append(len(where))
        columns.extend(where)
        cells += [values[j] for j in where]
        if len(cells) > 500_000:
            flush()
    flush()
    parser.finish()

    n = _check_square(table, names, np.asarray(widths), lines)
    ids, index = _node_ids(table, names, row_names if frame.named_rows else None, n)
    sources = np.repeat(np.arange(n, dtype=np.int32), np.asarray(sizes))
    return Entries(ids, sources, index[np.asarray(columns)], np.concatenate(weights), matrix=True)


def _check_square(table: Table, names: list[str] | None, widths: np.ndarray, lines: Sequence[int]) -> int:
    n = len(widths)
    usual = len(names) if names else int(np.bincount(widths).argmax()) if n else 0
    steps = np.arange(n)
    lower = n > 1 and (np.array_equal(widths, steps + 1) or np.array_equal(widths, steps))
    if usual != n and not (names is None and n and widths.max() == n) and not (lower and names is None):
        raise table.source.error(
            f"the matrix has {n:,} rows and {usual:,} columns, but an adjacency matrix is square. Check that the "
            "file is complete. Set `header` if names were taken for numbers or the reverse, or "
            "`format: edgelist` if the rows are edges."
        )
    # A short row has lost a cell somewhere, unless empty cells are simply not stored, or it is in a triangle.
    short_is_fine = table.exact_cells or lower or (names is None and not table.spaced)
    if (wrong := (widths > n) | ((widths < n) & (not short_is_fine))).any():
        i = int(wrong.argmax())
        raise table.error(
            f"has {widths[i]:,} entries where the matrix has {n:,} columns. Correct it.", lines[i]
        )
    return n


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
    if _counts_up(rows) or _counts_up([name.lstrip("VX") for name in columns]):
        return strings(
            columns if _counts_up(rows) and not _counts_up([c.lstrip("VX") for c in columns]) else rows
        ), same_order
    row, column = next((r, c) for r, c in zip(rows, columns, strict=True) if r != c)
    problem = (
        f"the rows and columns of the matrix have different names, such as {quoted(row)} and {quoted(column)}"
    )
    index = {_loose(name): i for i, name in enumerate(rows)}
    if any(index.get(_loose(name), j) != j for j, name in enumerate(columns)):
        raise source.error(f"{problem}, in a different order. Spell them alike.")
    source.warn(
        f"{problem}. They were matched by position; if they are different nodes, write the graph as an edge list."
    )
    return strings(rows), same_order
