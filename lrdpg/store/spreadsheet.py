"""Delimited text that is safe to open in a spreadsheet."""

import codecs
import csv
import re
from collections.abc import Iterable, Sequence
from typing import Any

from lrdpg.store.atomic import atomic
from lrdpg.store.files import PathLike

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f]")
# Where the comma is the decimal mark, a spreadsheet splits at semicolons and misses our quotes, so a cell can
# also begin in the middle of a text.
_FORMULA = re.compile(r"""(?:^|(?<=[;\n]))(?=[\s"]*[=+\-@＝＋－＠])|^(?=\t)""")


def as_text(cell: Any) -> Any:
    r"""Put an apostrophe before text that a spreadsheet would run, and spell out control characters.

    >>> as_text("=1+1"), as_text("a=b"), as_text(-1.5), as_text("\x1b[0m")
    ("'=1+1", 'a=b', -1.5, '\\x1b[0m')
    """
    if not isinstance(cell, str):
        return cell
    return _FORMULA.sub("'", _CONTROL.sub(lambda found: f"\\x{ord(found[0]):02x}", cell))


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


def write_csv(path: PathLike, table: Any) -> None:
    """Write an Arrow table whose column names are our own. A null is an empty cell."""
    import pyarrow as pa
    import pyarrow.csv

    is_ascii = True
    for number, field in enumerate(table.schema):
        if pa.types.is_string(field.type):
            texts = [as_text(text) for text in table[number].to_pylist()]
            is_ascii &= all(text is None or text.isascii() for text in texts)
            table = table.set_column(number, field, pa.array(texts, pa.string()))
    with atomic(path) as temporary, temporary.open("wb") as stream:
        # Excel needs the mark to read UTF-8. Some other readers trip on it, so it is there only if needed.
        stream.write((b"" if is_ascii else codecs.BOM_UTF8) + ",".join(table.column_names).encode() + b"\n")
        pyarrow.csv.write_csv(table, stream, pyarrow.csv.WriteOptions(include_header=False))
