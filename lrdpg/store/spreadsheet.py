"""Delimited text that is safe to open in a spreadsheet."""

import csv
import re
from collections.abc import Iterable, Sequence
from typing import Any

from lrdpg.store.atomic import atomic
from lrdpg.store.files import PathLike

_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r]")


def as_text(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula.

    >>> as_text("=1+1"), as_text("a=b"), as_text(-1.5)
    ("'=1+1", 'a=b', -1.5)
    """
    return "'" + cell if isinstance(cell, str) and _FORMULA.match(cell) else cell


def write_delimited(
    path: PathLike, header: Sequence[str], rows: Iterable[Iterable[Any]], delimiter: str
) -> None:
    with (
        atomic(path) as temporary,
        temporary.open("w", encoding="utf-8", errors="backslashreplace", newline="") as stream,
    ):
        writer = csv.writer(stream, delimiter=delimiter, lineterminator="\n")
        writer.writerow(map(as_text, header))
        writer.writerows(map(as_text, row) for row in rows)
