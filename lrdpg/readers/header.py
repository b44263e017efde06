"""Where a table starts, below any title, and whether its first row holds names."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from lrdpg.readers import words
from lrdpg.readers.source import quoted
from lrdpg.readers.table import Row, Table, column_of, filled, is_numeric, usual_width

MAX_TITLE_ROWS = 30

RowTest = Callable[[Row, Sequence[Row]], bool]  # of a row, given the rows below it


@dataclass(frozen=True)
class Layout:
    names: list[str] | None
    width: int
    body: list[Row]  # the sample's rows of data
    first_line: int


def find_layout(
    table: Table, is_header: Callable[[Sequence[str]], bool], is_data: RowTest, hints: RowTest
) -> Layout:
    """``is_header`` knows a header for certain, ``is_data`` a row of data, and ``hints`` a likely header."""
    rows, wanted = table.head, table.source.options.header
    if table.names is not None:
        return Layout(table.names, len(table.names), rows, 0)
    at = None if wanted is False else _known_header(rows, is_header, is_data)
    start = _after_title(table, is_data) if at is None else at
    if at is None and wanted is not False and start < len(rows):
        width = usual_width(row.cells for row in rows[start:])
        for cells in table.comment_header:
            if len(cells) == width and (is_header(cells) or words.end_columns(cells)):
                return _layout(table, cells, rows[:start], rows[start:], rows[start].line)
        if wanted or _is_likely_header(rows[start], rows[start + 1 :], is_data, hints):
            at = start
            # A row of group names, above the row of column names.
            if len(rows) > at + 2 and filled(rows[at].cells) < filled(rows[at + 1].cells):
                at += _is_likely_header(rows[at + 1], rows[at + 2 :], is_data, lambda *_: False)
    if at is None:
        return _layout(table, None, rows[:start], rows[start:], rows[start].line if rows[start:] else 0)
    body = rows[at + 1 :]
    return _layout(table, rows[at].cells, rows[:at], body, body[0].line if body else 1 << 62)


def _known_header(
    rows: list[Row], is_header: Callable[[Sequence[str]], bool], is_data: RowTest
) -> int | None:
    for i, row in enumerate(rows[:MAX_TITLE_ROWS]):
        if is_header(row.cells):
            # "Links from A to B" is a title if a better header follows it.
            if i + 1 < len(rows) and is_header(rows[i + 1].cells) and row.cells != rows[i + 1].cells:
                continue
            return i
        if is_data(row, rows[i + 1 :]):
            break
    return None


def _after_title(table: Table, is_data: RowTest) -> int:
    """The first row that has the table's shape, or that follows some notes and a gap."""
    rows = table.head
    if table.source.options.skip_rows is not None:
        return 0
    width = usual_width(row.cells for row in rows)
    start = 0
    for i, row in enumerate(rows[: min(MAX_TITLE_ROWS, len(rows) - 1)]):
        below = rows[i + 1 :]
        if is_data(row, below):
            break
        misshapen = not table.exact_cells and len(row.cells) != width and not _names_all_but_first(row, below)
        if start == i and (filled(row.cells) < min(width, 2) or (misshapen and table.spaced)):
            start = i + 1
        elif below[0].line > row.line + 1 and i < 10 and len(below) > 1:
            if _is_likely_header(below[0], below[1:], is_data, lambda *_: False):
                start = i + 1
        elif start == i and misshapen and len(below[0].cells) == width and _contrasts(below[0], below[1:]):
            start = i + 1
    return start


def _names_all_but_first(row: Row, below: Sequence[Row]) -> bool:
    """R's write.table gives the column of row numbers no name."""
    first = column_of(below, 0)
    return (
        len(row.cells) == usual_width(r.cells for r in below) - 1 > 0
        and not any(map(words.is_number, row.cells))
        and all(cell.isdecimal() and len(cell) < 19 for cell in first)
        and len(set(first)) == len(first)
    )


def _contrasts(row: Row, below: Sequence[Row]) -> bool:
    """Whether the row has a word at the top of a column of numbers."""
    return any(
        not words.is_value(cell)
        and (column := column_of(below[:30], i))
        and is_numeric(column)
        and all(map(words.is_value, column[:3]))
        for i, cell in enumerate(row.cells[:60])
    )


def _is_likely_header(row: Row, below: Sequence[Row], is_data: RowTest, hints: RowTest) -> bool:
    if not row.cells[0] and len(column_of(below, 0)) == len(below) > 0:
        return True  # pandas and R leave the corner above their row numbers empty
    return not is_data(row, below) and (_contrasts(row, below) or hints(row, below))


def _layout(
    table: Table, names: list[str] | None, title: list[Row], body: list[Row], first_line: int
) -> Layout:
    source = table.source
    width = usual_width(row.cells for row in body)
    if table.exact_cells:
        width = max([len(names or ()), *(len(row.cells) for row in body)])
    elif names and table.spaced and len(names) > width > 0 and all(len(r.cells) < len(names) for r in body):
        source.warn(
            f"the header {quoted(' '.join(names))} has more words than the rows have fields, and was skipped."
        )
        names = None
    elif names and len(names) < width:
        if _names_all_but_first(Row(0, names), body) and _has_row_numbers(names, body):
            names = ["", *names]
        elif len(names) > 2 and any(len(row.cells) == width and row.cells[-1] for row in body):
            width = len(names)  # the longer rows will be refused
    elif names:
        width = len(names)
    source.facts["header"] = names is not None
    if title:
        source.facts["title_lines"] = len(title)
        lost = [row for row in title if filled(row.cells) > 1 or names is None]
        if lost and (names is None or (lost[-1].line == first_line - 2 and filled(lost[-1].cells) == width)):
            source.warn(
                f"{table.unit} {lost[-1].line} ({quoted(*filter(None, lost[-1].cells), limit=4)}) was skipped as a "
                f"title. {source.remedy('skip_rows')} to say where the table starts."
            )
    return Layout(names and names + [""] * (width - len(names)), width, body, first_line)


def _has_row_numbers(names: list[str], body: list[Row]) -> bool:
    """Whether the header's missing name is the first one, not that of a last column of weights."""
    counted = column_of(body, 0) == [str(i + 1) for i in range(len(body))]
    last = column_of(body, len(names))
    return len(names) > 2 or not is_numeric(last) or (counted and all(cell.isdecimal() for cell in last))
