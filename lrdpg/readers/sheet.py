"""The dataset sheet: a table with a row per dataset."""

import re
from collections.abc import Iterable, Sequence
from difflib import get_close_matches

from lrdpg.errors import suggestion
from lrdpg.readers import words
from lrdpg.readers.options import Options
from lrdpg.readers.signatures import format_of
from lrdpg.readers.source import StrPath, quoted
from lrdpg.readers.tables.opening import open_table
from lrdpg.readers.tables.rows import Purpose, Row, Table, filled
from lrdpg.readers.unpacking import open_source

_NEAR_MISS = 0.75


def read_sheet(
    path: StrPath, known_columns: Iterable[str], own_columns: Sequence[str] = ()
) -> list[tuple[int, dict[str, str]]]:
    """Return each row's line number, and its cells that are not empty by column name.

    ``own_columns`` are columns of the user's that are wanted too, and must be there.
    """
    settings = {words.key(name): name for name in known_columns}
    known = {words.key(name): name for name in own_columns} | settings

    def recognised(cells: Sequence[str]) -> int:
        return sum(words.key(cell) in known for cell in cells)

    def is_header(cells: Sequence[str]) -> bool:
        return recognised(cells) > filled(cells) / 2

    # Without this, a sheet with the one column `path` would be split at a space or comma in a path.
    purpose = Purpose(
        is_header, lambda rows: False, ("datasets", "samples", "graphs"), "#", needs_header=True
    )
    with open_source(path, Options(), prefix=None) as source:
        table = open_table(source, format_of(source), purpose)
        tops = [Row(0, table.names)] if table.names else table.head[:30]
        tops = [Row(0, cells) for cells in table.comment_header if is_header(cells)] + tops
        header = max(tops, key=lambda row: (recognised(row.cells), is_header(row.cells)), default=None)
        if header is None or not recognised(header.cells):
            found = f", but starts with {quoted(*header.cells, limit=4)}" if header else ""
            raise source.error(
                f"a dataset sheet needs a header with column names such as name and path{found}. Add one."
            )
        for absent in (name for name in own_columns if words.key(name) not in map(words.key, header.cells)):
            raise source.error(f"there is no column {quoted(absent)}. {suggestion(absent, header.cells)}")
        names = _names(header, known, settings, table)
        if own := [cell for cell, name in zip(header.cells, names, strict=True) if cell and name is None]:
            source.warn(f"these columns are not settings, and are ignored: {quoted(*own, limit=10)}.")
        records = [(row.line, _record(row, header, names, table)) for row in table.rows(header.line + 1)]
        _refuse_thousands_points(records, table)
        return records


def _refuse_thousands_points(records: list[tuple[int, dict[str, str]]], table: Table) -> None:
    """Cells are converted one by one, which would make 1.2 of 1.200 even below a decimal comma."""
    commas = {
        name for _, record in records for name, cell in record.items() if re.fullmatch(r"\d+,\d+", cell)
    }
    for line, record in records:
        for name in commas.intersection(record):
            if re.fullmatch(r"[1-9]\d{0,2}(\.\d{3})+", record[name]):
                problem = f"{quoted(record[name])} has a point, in a column with decimal commas."
                raise table.error(f"{problem} Write it without a thousands mark.", line)


def _names(header: Row, known: dict[str, str], settings: dict[str, str], table: Table) -> list[str | None]:
    names = [known.get(words.key(cell)) for cell in header.cells]
    for cell, name in zip(header.cells, names, strict=True):
        # A cohort's sheet has columns of its own, such as age. Only a near miss of a key is a mistake.
        if name is None and (near := get_close_matches(words.key(cell), settings, n=1, cutoff=_NEAR_MISS)):
            remedy = f"Did you mean {known[near[0]]!r}? If it is a column of your own, rename it."
            raise table.error(f"unknown column {quoted(cell)}. {remedy}", header.line or 1)
        if name and names.count(name) > 1:
            raise table.error(f"the column {name!r} is there twice. Delete one.", header.line or 1)
    return names


def _record(row: Row, header: Row, names: list[str | None], table: Table) -> dict[str, str]:
    record = {}
    for i, cell in enumerate(row.cells):
        name = names[i] if i < len(names) else None
        if cell and name:
            record[name] = cell
        elif i < len(names) and header.cells[i]:
            continue
        elif cell and not (i == 0 and cell.isdecimal()):  # pandas and R number the rows
            remedy = "Name the column, or put quotes around a cell that holds the separator."
            raise table.error(f"{quoted(cell)} is in column {i + 1}, which has no name. {remedy}", row.line)
    return record
