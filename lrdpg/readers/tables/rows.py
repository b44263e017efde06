"""Rows of text cells: what delimited text, a worksheet and a Parquet file have in common."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from lrdpg.errors import InputError, suggestion
from lrdpg.readers import words
from lrdpg.readers.source import Source, quoted

HEAD_ROWS, MAX_TITLE_ROWS = 100, 30
BLANKS = " \t\xa0\0\x1a\u200b\u3000"


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Purpose:
    """What a table is expected to hold; it steers the choice of separator, worksheet and header."""

    is_header: Callable[[Sequence[str]], bool]
    fits: Callable[[Sequence[Sequence[str]]], bool]  # whether rows split this way make sense
    sheet_names: tuple[str, ...]
    comments: str = "#%"
    needs_header: bool = False
    has_lists: bool = False  # so a tab in every line separates the cells, whatever else they hold


class Table:
    """``head`` is a sample for guessing. Then the rows can be gone through, once."""

    unit = "line"
    names: list[str] | None = None  # where the format itself has column names
    last_line: int | None = None  # blank or not; known once the rows have been gone through
    spaced = False  # fields are separated by blanks, so a blank in a name shifts them
    exact_cells = True  # no separator can have split a cell

    def __init__(self, source: Source, sample: Iterable[Row]) -> None:
        self.source = source
        self.comments: list[str] = []  # those above the first row
        self.comment_header: list[list[str]] = []  # ways to split the last of them
        self.head: list[Row] = []
        self.complete = True  # the head is the whole table
        cells = 0
        for row in sample:
            if len(self.head) >= HEAD_ROWS or (cells > 20_000 and len(self.head) >= 12):
                self.complete = False
                break
            self.head.append(row)
            cells += len(row.cells)

    def rows(self, first_line: int = 0) -> Iterator[Row]:
        """The rows that are not blank, from ``first_line`` on."""
        raise NotImplementedError

    def adjlist_hint(self) -> str:
        """A remedy for rows of the wrong length, where it could be the right one."""
        once_each = len({row.cells[0] for row in self.head}) == len(self.head)
        facts = self.source.facts
        may_be = (
            once_each and facts.get("format") == "edgelist" and not (facts.get("header") or "tool" in facts)
        )
        return " If each line is a node and its neighbours, set `format: adjlist`." * may_be

    def further_rows(self) -> list[list[str]]:
        """Some rows from beyond ``head``, where they can be had without going through the table."""
        return []

    def error(self, problem: str, line: int) -> InputError:
        return self.source.error(problem, f"{self.unit} {line}")

    def column(self, wanted: str, names: Sequence[str] | None, width: int, option: str) -> int:
        """The column that an option names, by name or by position."""
        if (found := words.find(wanted, names or ())) is not None:
            return found
        if wanted.isdecimal() and 1 <= int(wanted) <= width:
            return int(wanted) - 1
        if not names or not any(names):
            hint = f"The table has no header: give a position from 1 to {width}."
        else:
            hint = f"{suggestion(wanted, filter(None, names[:50]))} The columns are {quoted(*names)}."
        raise self.source.error(f"`{option}` is {wanted!r}, but no single column has that name. {hint}")


def filled(cells: Sequence[str]) -> int:
    return len(cells) - cells.count("")


def usual_width(rows: Iterable[Sequence[str]]) -> int:
    """The commonest number of fields; of equally common ones, the last seen, since titles come first."""
    widths = Counter(reversed([len(cells) for cells in rows]))
    return widths.most_common(1)[0][0] if widths else 0


def column_of(rows: Iterable[Row], index: int) -> list[str]:
    """The column's cells that are not empty."""
    return [row.cells[index] for row in rows if index < len(row.cells) and row.cells[index]]


def counts_up(cells: Sequence[str]) -> bool:
    """Whether the cells are 0, 1, 2, ... or 1, 2, 3, ..."""
    return len(cells) > 2 and any(
        all(cell == str(i) for i, cell in enumerate(cells, first)) for first in (0, 1)
    )


def is_numeric(cells: Sequence[str]) -> bool:
    """Whether a column holds numbers, a few slips aside."""
    telling = [cell for cell in cells if cell.lower() not in words.MISSING]
    return sum(map(words.is_value, telling)) > len(telling) / 2
