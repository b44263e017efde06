"""Tell what a table holds: edges, a matrix, or a node and its neighbours on each line."""

import re

from lrdpg.readers import words
from lrdpg.readers.edge_columns import edge_purpose
from lrdpg.readers.matrix_table import Frame, find_frame, is_entry
from lrdpg.readers.table import Table, column_of, filled, is_numeric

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
    if (
        name.endswith((".adjlist", ".adj"))
        and len({len(row.cells) for row in table.head}) > 1
        or name.endswith(".adjlist")
    ):
        if not table.spaced or not _has_matching_names(find_frame(table)):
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
    cells = [cell for row in values[:30] for cell in row[:30]]
    return sum(map(is_entry, cells)) > 0.8 * len(cells) and all(
        is_numeric([r[0] for r in values if r] or ["0"]) or r[0] in "xX" for r in values[:1] if r
    )


def _has_matching_names(frame: Frame) -> bool:
    rows = frame.row_names()
    if not frame.names or len(set(rows)) < max(2, 0.9 * len(rows)):
        return False
    return len(set(rows) & set(frame.names)) > max(1, len(rows) / 2) and _mostly_entries(frame.values())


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
    if any(map(words.is_number, column_of(rows, 3))) and not is_numeric(list(nodes)):
        return False  # a weight, not one more neighbour
    if set(map(words.key, kinds)) <= _INTERACTIONS:
        return len(widths) > 1 or widths == {3}
    meet = not nodes.isdisjoint(cell for row in rows for cell in row.cells[2:])
    return len(widths) > 1 and filled(table.head[0].cells) > 1 and meet and len(set(kinds)) <= len(rows) / 2


def _is_matrix(frame: Frame, table: Table) -> bool:
    values = frame.values()
    if not values or not _mostly_entries(values):
        return False
    rows, columns = len(values), len(frame.names or ()) or max(map(len, values))
    cells = {_number(cell) for row in values[:30] for cell in row[:200]}
    firsts = [_number(cell) for row in values for cell in row[:2]]
    binary = cells <= {0, 1}
    fractional = any(x is not None and x % 1 > 0 for x in firsts)
    square = rows == columns if table.complete else columns >= rows
    if columns < 3:
        return square and (fractional or (binary and (frame.named_rows or frame.names is not None)))
    if frame.named_rows:
        names = frame.row_names()
        if not all(map(words.is_number, names)):
            return len(set(names)) > 0.9 * len(names) and (square or binary or fractional or columns > 5)
        if not square:
            return columns > 12 and not words.end_columns(frame.names or ())
    if frame.names and words.end_columns(frame.names) and not square:
        return False
    if not square:
        sparse = firsts.count(0) > 0.6 * len(firsts) and 0 in {
            _number(cell) for row in values for cell in row[2:6]
        }
        bare = frame.names is None
        return (
            (binary and rows > 2)
            or (columns > 3 and (sparse or (bare and fractional)))
            or (columns > max(rows, 5))
            or (bare and columns > 12)
        )
    if columns > 5 or binary or fractional or any(len(row) < columns for row in values):
        return columns > 3 or binary or fractional or all(len(row) != 2 for row in values)
    return _is_small_matrix([[_number(cell) for cell in row] for row in values], table)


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
        f"these {n} rows of {n} numbers could be a matrix or {n} edges. Set `format: matrix` or `format: edgelist`."
    )


def _number(cell: str) -> float | None:
    try:
        return float(words.TRUTH.get(cell.lower(), cell).replace(",", ".") or 0)
    except ValueError:
        return None
