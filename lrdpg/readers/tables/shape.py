"""Tell what a table holds: edges, a matrix, or a node and its neighbours on each line."""

import re

from lrdpg.readers import words
from lrdpg.readers.tables.edge_columns import edge_purpose
from lrdpg.readers.tables.matrix_frame import Frame, find_frame, is_entry
from lrdpg.readers.tables.rows import Table, column_of, filled, is_numeric

# Cytoscape's own, and the commonest of other sources.
_INTERACTIONS = {
    "pp",
    "pd",
    "pr",
    "rc",
    "cr",
    "gl",
    "pm",
    "mp",
    "interactswith",
    "interacts",
    "activates",
    "inhibits",
}


def shape_of(table: Table) -> str:
    """Return ``edgelist``, ``matrix``, ``sif`` or ``adjlist``."""
    options, name = table.source.options, table.source.name
    if options.source or options.target or options.weight or not table.head:
        return "edgelist"
    if name.endswith(".adjlist"):
        return "adjlist"
    if any(re.match(r"%\s*(sym|asym|bip)\b", comment) for comment in table.comments[:1]):  # KONECT
        return "edgelist"
    widths = {filled(row.cells) for row in table.head[len(table.head) // 2 :]}
    if widths == {2} and len(table.head) > 4 and max(len(row.cells) for row in table.head) < 4:
        return "edgelist"
    frame = find_frame(table)
    if _has_matching_names(frame):
        return "matrix"
    is_header = edge_purpose(options).is_header
    tops = [table.names] if table.names else [*table.comment_header, *(row.cells for row in table.head[:10])]
    if any(map(is_header, tops)):
        return "edgelist"
    if not table.exact_cells and _is_sif(table):
        return "sif"
    return "matrix" if _is_matrix(frame, table) else "edgelist"


def _mostly_entries(values: list[list[str]]) -> bool:
    first = [row[0] for row in values if row]
    cells = [cell for row in values[:30] for cell in row[:30]]
    return all(sum(map(is_entry, some)) >= 0.7 * len(some) for some in (first, cells))


def _has_matching_names(frame: Frame) -> bool:
    rows = frame.row_names()
    shared = set(rows).intersection(frame.names or ())
    return len(shared) > max(1, 0.7 * len(rows)) and _mostly_entries(frame.values())


def _is_sif(table: Table) -> bool:
    rows = [row for row in table.head if filled(row.cells) > 1]
    if not rows or any(filled(row.cells) == 2 for row in rows):
        return False
    kinds, nodes = column_of(rows, 1), set(column_of(rows, 0))
    if words.end_columns(rows[0].cells) == (0, 2):
        return False
    if table.source.name.endswith(".sif"):
        return not is_numeric(kinds) or nodes.isdisjoint(kinds)
    if is_numeric(kinds) or not nodes.isdisjoint(kinds):
        return False
    widths = {filled(row.cells) for row in table.head}
    fourth = column_of(rows, 3)
    if fourth and all(map(words.is_number, fourth)) and len(widths) < 3 and not is_numeric(list(nodes)):
        return False  # a weight, not one more neighbour
    if set(map(words.key, kinds)) <= _INTERACTIONS:
        return len(widths) > 1 or widths == {3}
    meet = not nodes.isdisjoint(cell for row in rows for cell in row.cells[2:])
    return len(widths) > 1 and filled(table.head[0].cells) > 1 and meet and len(set(kinds)) <= len(rows) / 2


def _is_matrix(frame: Frame, table: Table) -> bool:
    """Also true of what is meant as a matrix but is not square, so that it is refused as one."""
    values = frame.values()
    if not values or not _mostly_entries(values):
        return False
    rows, columns = len(values), len(frame.names or ()) or max(map(len, values))
    square = rows == columns if table.complete else columns >= rows
    binary = {_number(cell) for row in values[:30] for cell in row[:200]} <= {0, 1}
    ends = [_number(cell) for row in values for cell in row[:2]]  # the nodes, if these are edges
    fractional = any(end is not None and end % 1 > 0 for end in ends)
    names = frame.row_names()
    if columns < 3:
        return square and (fractional or (binary and bool(names or frame.names)))
    if not all(map(words.is_number, names)):
        return len(set(names)) > 0.9 * len(names) and (square or binary or fractional or columns > 5)
    lengths = [len(row) for row in values]
    if table.spaced and len(set(lengths)) > 1 and not (binary or fractional) and 0 not in ends[2:]:
        return lengths == list(range(1, rows + 1))  # a triangle; otherwise these are lists of neighbours
    if square:
        if columns > 5 or binary or fractional:
            return True
        if min(lengths) < columns:
            return columns > 3
        return _is_small_matrix([[_number(cell) for cell in row[:rows]] for row in values], table)
    if frame.names and words.end_columns(frame.names):
        return False
    if columns > max(rows, 5) or (binary and rows > 2):
        return True
    zeros = (_number(cell) == 0 for row in values for cell in row[2:6])
    sparse = ends.count(0) > 0.6 * len(ends) and any(zeros)
    return columns > 3 and (sparse or (frame.names is None and (fractional or columns > 12)))


def _is_small_matrix(matrix: list[list[float | None]], table: Table) -> bool:
    """Three edges with weights are a square of numbers too."""
    n = len(matrix)
    symmetric = all(matrix[i][j] == matrix[j][i] for i in range(n) for j in range(i))
    hollow = not any(matrix[i][i] for i in range(n))
    if (symmetric and hollow) or (n > 3 and (symmetric or hollow)):
        return True
    if n == 3 and not (symmetric or hollow):
        return False
    raise table.source.error(
        f"these {n} rows of {n} numbers could be a matrix or {n} edges. Set `format: matrix` or "
        "`format: edgelist`."
    )


def _number(cell: str) -> float | None:
    try:
        return float(words.TRUTH.get(cell.lower(), cell).replace(",", ".") or 0)
    except ValueError:
        return None
