"""What a matrix's rows and columns are: the same nodes, or two sides."""

import re
from dataclasses import dataclass, replace

import numpy as np

from lrdpg.readers import words
from lrdpg.readers.arrays import Floats, Indices, numbered, strings
from lrdpg.readers.entries import Entries
from lrdpg.readers.sides import across, coloured
from lrdpg.readers.source import Source, quoted
from lrdpg.readers.strengths import warn_of_distances

Names = list[str] | None


@dataclass(frozen=True)
class Cells:
    """The cells of a matrix that are not zero."""

    shape: tuple[int, int]
    rows: Indices
    columns: Indices
    values: Floats | None
    half: bool = False  # each stands for its mirror image too

    def has_symmetric_start(self) -> bool:
        """Whether the largest square at the top left is symmetric, and too full to be so by chance."""
        inside = (np.maximum(self.rows, self.columns) < min(self.shape)) & (self.rows != self.columns)
        rows, columns = self.rows[inside], self.columns[inside]
        values = np.ones(len(rows)) if self.values is None else self.values[inside]
        order, mirror = np.lexsort((rows, columns)), np.lexsort((columns, rows))
        mirrored = np.array_equal(rows[order], columns[mirror]) and np.array_equal(
            columns[order], rows[mirror]
        )
        telling = len(rows) > 2 and (not (self.rows == self.columns).any() or len(np.unique(values)) > 2)
        return telling and mirrored and np.allclose(values[order], values[mirror], equal_nan=True)


def cell_entries(
    cells: Cells, source: Source, first: int, rows: Names = None, columns: Names = None
) -> Entries:
    """``rows`` and ``columns`` are the names, if there are any. Other nodes are numbered from ``first``."""
    for side, names in (("row", rows), ("column", columns)):
        _check_names(side, names or [], source)
    warn_of_distances(source.facts.get("variable") or source.name, source)
    cells = _without_blank_half(cells)
    mirrored = np.zeros(len(cells.rows), bool) if cells.half else None
    entries = Entries(numbered(0, 0), cells.rows, cells.columns, cells.values, matrix=True, directed=mirrored)
    if source.options.bipartite is not True or _is_two_sided_adjacency(cells):
        if rows and columns and (matched := _matched(cells, rows, columns, source)):
            return replace(entries, ids=strings(matched[0]), targets=matched[1][cells.columns])
        if cells.shape[0] == cells.shape[1] and not (rows and columns):
            names = rows or columns
            return replace(entries, ids=strings(names) if names else numbered(cells.shape[0], first))
        if (
            "delimiter" in source.facts
            and not rows
            and 2 < cells.shape[0] < cells.shape[1]
            and cells.has_symmetric_start()
        ):
            raise _cut_short(cells, source)
    ids = [
        strings(n) if n else numbered(size, first)
        for n, size in zip((rows, columns), cells.shape, strict=True)
    ]
    return across(entries, ids[0], ids[1], ["row", "column"], source)


def _without_blank_half(cells: Cells) -> Cells:
    """People blank one triangle of a symmetric matrix with NA."""
    n = cells.shape[0]
    if cells.values is None or n != cells.shape[1] or not (blank := np.isnan(cells.values)).any():
        return cells
    for half in (cells.rows < cells.columns, cells.rows > cells.columns):
        if np.count_nonzero(half & blank) == n * (n - 1) // 2 > 1:
            return Cells(cells.shape, cells.rows[~half], cells.columns[~half], cells.values[~half])
    return cells


def _is_two_sided_adjacency(cells: Cells) -> bool:
    """Whether the matrix has both sides among its rows already."""
    symmetric = cells.half or (cells.shape[0] == cells.shape[1] and cells.has_symmetric_start())
    return symmetric and (cells.half or coloured(cells.shape[0], cells.rows, cells.columns) is not None)


def _check_names(side: str, names: list[str], source: Source) -> None:
    seen: set[str] = set()
    for position, name in enumerate(names, 1):
        if not name or name in seen:
            problem = f"repeats the name {quoted(name)}" if name else "has no name"
            raise source.error(
                f"{side} {position} of the matrix {problem}. Give each node a name of its own."
            )
        seen.add(name)


def _cut_short(cells: Cells, source: Source) -> Exception:
    return source.error(
        f"the matrix has {cells.shape[0]:,} rows and {cells.shape[1]:,} columns, and starts like a square "
        "one. Check that it is complete. Set `bipartite: true` if rows and columns are two kinds of node."
    )


def _loose(name: str) -> str:
    """R turns the column name 'a b' into a.b, and 1 into X1."""
    return re.sub(r"^x(?=\d)", "", words.key(name))


def _are_defaults(names: list[str]) -> bool:
    return any([name.lstrip("VX") for name in names] == [*map(str, range(i, i + len(names)))] for i in (0, 1))


def _matched(
    cells: Cells, rows: list[str], columns: list[str], source: Source
) -> tuple[list[str], Indices] | None:
    """The nodes, and each column's index among them, if rows and columns are one kind of node."""
    square, in_order = len(rows) == len(columns), np.arange(len(columns), dtype=np.int32)
    for spelling in (str, _loose):
        index = {spelling(name): i for i, name in enumerate(rows)}
        found = np.array([index.get(spelling(name), -1) for name in columns], np.int32)
        if square and np.array_equal(np.sort(found), in_order):
            return rows, found
    if square and (_are_defaults(rows) or _are_defaults(columns)):
        return rows if _are_defaults(columns) else columns, in_order
    index = {name: i for i, name in enumerate(rows)}
    shared = sum(name in index for name in columns)
    if square and np.isin(found - in_order, 0)[found >= 0].all() and cells.has_symmetric_start():
        row, column = next(pair for pair in zip(rows, columns, strict=True) if pair[0] != pair[1])
        source.warn(
            f"the rows and columns of the matrix have different names, such as {quoted(row, column)}. As "
            "it is symmetric, they were matched by position. Set `bipartite: true` if they differ."
        )
        return rows, in_order
    # Numbers collide by chance, and so may a few names.
    by_chance = all(map(str.isdecimal, rows + columns)) or shared < min(cells.shape) / 4
    if not shared or (by_chance and source.options.bipartite is None):
        expected_loops = shared * len(cells.rows) / (len(rows) * len(columns))
        if expected_loops > 1 and not (cells.rows == found[cells.columns]).any():
            source.warn(
                "rows and columns were taken for two kinds of node, though no row meets the column of its "
                "own name. Set `bipartite: false` if equal names are one node."
            )
        return None
    if rows == columns[: len(rows)] and cells.has_symmetric_start():
        raise _cut_short(cells, source)
    source.warn(
        f"only {shared:,} names are those of a row and of a column. They were matched by name, as in a cross "
        "table. Spell them alike if more should be; set `bipartite: true` if they are two kinds of node."
    )
    found = np.array([index.setdefault(name, len(index)) for name in columns], np.int32)
    return list(index), found
