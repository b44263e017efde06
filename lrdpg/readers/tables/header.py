"""Where a table starts, below any title, and whether its first row holds names."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from lrdpg.readers import words
from lrdpg.readers.source import quoted
from lrdpg.readers.tables.rows import MAX_TITLE_ROWS, Row, Table, column_of, filled, is_numeric, usual_width

RowTest = Callable[[Row, Sequence[Row]], bool]  # of a row, given the rows below it


@dataclass(frozen=True)
class Layout:
    names: list[str] | None
    width: int
    body: list[Row]  # the sample's rows of data
    first_line: int


@dataclass(frozen=True)
class Signs:
    """How to tell the rows of one kind of table apart."""

    is_header: Callable[[Sequence[str]], bool]  # for certain
    is_data: RowTest
    sounds_like_header: RowTest
    keyed: bool = False  # the rows are looked up by name, so skipping one that names nothing loses nothing


def find_layout(table: Table, signs: Signs) -> Layout:
    rows, stated = table.head, table.source.options.header
    if table.names is not None:
        return Layout(table.names, len(table.names), rows, 0)
    if not rows:
        return Layout(None, 0, [], 0)
    at = None if stated is False else _known_header(rows, signs)
    if at is not None:
        return _layout(table, signs, rows[at].cells, at, at + 1)
    at = _after_title(table, signs)
    if stated is False:
        return _layout(table, signs, None, at, at)
    if (names := _commented_header(table, rows[at:], signs)) is not None:
        return _layout(table, signs, names, at, at)
    row, below = rows[at], rows[at + 1 :]
    if not (stated or _looks_like_header(row, below, signs) or _sounds_like_header(row, below, signs)):
        return _layout(table, signs, None, at, at)
    return _layout(table, signs, rows[at].cells, at, at + 1)


def _known_header(rows: list[Row], signs: Signs) -> int | None:
    for i, row in enumerate(rows[:MAX_TITLE_ROWS]):
        if signs.is_header(row.cells):
            # "Calls from people to people" is a title if a header follows it.
            if i + 1 < len(rows) and signs.is_header(rows[i + 1].cells) and row.cells != rows[i + 1].cells:
                continue
            return i
        if signs.is_data(row, rows[i + 1 :]):
            break
    return None


def _commented_header(table: Table, body: list[Row], signs: Signs) -> list[str] | None:
    width = usual_width(row.cells for row in body)
    for cells in table.comment_header:
        twins = words.end_columns(cells) and not signs.is_data(Row(0, cells), body)
        if len(cells) == width and (signs.is_header(cells) or twins):
            return cells
    return None


def _after_title(table: Table, signs: Signs) -> int:
    """The first row that has the table's shape, or the header that follows some notes and a gap."""
    rows = table.head
    if table.source.options.skip_rows is not None:
        return 0
    width = usual_width(row.cells for row in rows)
    start = 0
    for i, row in enumerate(rows[: min(MAX_TITLE_ROWS, len(rows) - 1)]):
        below = rows[i + 1 :]
        if signs.is_data(row, below) or _has_empty_corner(row, below):
            break
        header_follows = len(below) > 1 and _looks_like_header(below[0], below[1:], signs)
        misshapen = not table.exact_cells and len(row.cells) != width and not _lacks_corner(row, below, signs)
        is_title = filled(row.cells) < min(width, 2) or (misshapen and (table.spaced or header_follows))
        is_title |= header_follows and filled(row.cells) < filled(
            below[0].cells
        )  # names of groups of columns
        if (start == i and is_title) or (header_follows and below[0].line > row.line + 1):
            start = i + 1
    return start


def _has_empty_corner(row: Row, below: Sequence[Row]) -> bool:
    """pandas and R's write.csv leave the cell above their row names empty."""
    return not row.cells[0] and all(row.cells[1:2]) and len(column_of(below, 0)) == len(below) > 0


def _lacks_corner(row: Row, below: Sequence[Row], signs: Signs) -> bool:
    """R's write.table leaves that cell out."""
    first = column_of(below, 0)
    return (
        len(row.cells) == usual_width(r.cells for r in below) - 1 > 0
        and not any(map(words.is_number, row.cells))
        and (signs.keyed or all(map(str.isdecimal, first)))
        and len(set(first)) == len(first)
    )


def _contrasts(row: Row, below: Sequence[Row]) -> bool:
    """Whether the row has a word at the top of a column of numbers."""
    columns = (column_of(below[:30], i) for i, cell in enumerate(row.cells[:60]) if not words.is_value(cell))
    return any(is_numeric(column) and all(map(words.is_value, column[:3])) for column in columns)


def _looks_like_header(row: Row, below: Sequence[Row], signs: Signs) -> bool:
    return _has_empty_corner(row, below) or (_contrasts(row, below) and not signs.is_data(row, below))


def _sounds_like_header(row: Row, below: Sequence[Row], signs: Signs) -> bool:
    return not signs.is_data(row, below) and signs.sounds_like_header(row, below)


def _layout(table: Table, signs: Signs, names: list[str] | None, title_rows: int, start: int) -> Layout:
    source, title, body = table.source, table.head[:title_rows], table.head[start:]
    width = usual_width(row.cells for row in body)
    if table.exact_cells:
        width = max([len(names or ()), *(len(row.cells) for row in body)])
    elif names and table.spaced and body and all(len(row.cells) < len(names) for row in body):
        source.warn(f"the header {quoted(' '.join(names))} has more words than the rows have fields.")
        names = None
    elif names and len(names) < width:
        if _lacks_corner(Row(0, names), body, signs) and (signs.keyed or _has_row_numbers(names, body)):
            names = ["", *names]
        elif len(names) > 2 and any(row.cells[-1] for row in body if len(row.cells) == width):
            width = len(names)  # the longer rows will be refused
    elif names:
        width = len(names)
    source.facts["header"] = names is not None
    if title:
        source.facts["title_lines"] = len(title)
        line, cells = title[-1]
        like_a_row = filled(cells) == width > 1 and line + 1 == table.head[title_rows].line
        if not signs.keyed and (start == title_rows or like_a_row):
            source.warn(
                f"{table.unit} {line} ({quoted(*filter(None, cells), limit=4)}) was skipped as a title. "
                f"{source.remedy('skip_rows')} to say where the table starts."
            )
    first_line = body[0].line if body else table.head[-1].line + 1
    return Layout(names and names + [""] * (width - len(names)), width, body, first_line)


def _has_row_numbers(names: list[str], body: list[Row]) -> bool:
    """Whether the header's missing name is the first one, not that of a last column of weights."""
    counted = column_of(body, 0) == [str(i + 1) for i in range(len(body))]
    last = column_of(body, len(names))
    return len(names) > 2 or not is_numeric(last) or (counted and all(map(str.isdecimal, last)))
