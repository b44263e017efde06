"""Delimited text that is safe to open in a spreadsheet."""

import csv
import re
import string
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from lrdpg.core.threads import parallel_map, slices, thread_count
from lrdpg.core.types import Array
from lrdpg.progress import progress
from lrdpg.store.atomic import atomic
from lrdpg.store.files import PathLike
from lrdpg.store.texts import are_ascii, as_arrow

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f]")
# Where the comma is the decimal mark, a spreadsheet splits at semicolons and misses our quotes, so a cell can
# also begin in the middle of a text.
_FORMULA = re.compile(r"""(?:^|(?<=[;\n]))(?=[\s"]*[=+\-@＝＋－＠])|^(?=\t)""")
# A spreadsheet may split a line at any of these, whatever the file's extension says.
_SEPARATOR = '[\t\n",;]'
# `as_text` changes no text without one of these.
_NOT_PLAIN = r"[\x00-\x1f\x7f=+@＝＋－＠]|(^|[^\pL\pN])-"
# Texts of only these need no look at all.
_PLAIN_BYTES = f"{string.ascii_letters}{string.digits}_. ".encode()
_CONVERTED = (
    r"(?i)^(0\d+|\d{12,}|\d+(\.\d+)?e[+-]?\d+|\d*\.\d*0|\d{1,4}[-/:]\d{1,2}"
    r"|(jan|feb|mar|march|apr|april|may|jun|jul|aug|sep|sept|oct|nov|dec)-?\d{1,2})$"
)
# A choice, which bounds the memory that the cells' strings take.
_ROWS_AT_ONCE = 1 << 16

Columns = Mapping[str, Array | Sequence[str | None]]
"""Texts, or arrays in which NaN and a whole number below 0 stand for an empty cell."""


def as_text(cell: Any) -> Any:
    r"""Put an apostrophe before text that a spreadsheet would run, and spell out control characters.

    >>> as_text("=1+1"), as_text("a=b"), as_text(-1.5), as_text("\x1b[0m")
    ("'=1+1", 'a=b', -1.5, '\\x1b[0m')
    """
    if not isinstance(cell, str):
        return cell
    return _FORMULA.sub("'", _CONTROL.sub(lambda found: f"\\x{ord(found[0]):02x}", cell))


def converted(names: Sequence[str | None]) -> list[str]:
    """The names that a spreadsheet turns into a date or another number, unless told that they are text.

    >>> converted(["SEPT2", "007", "2310009E13", "TP53", "42", None])
    ['SEPT2', '007', '2310009E13']
    """
    import pyarrow.compute as pc

    texts = as_arrow(names)
    return list(texts.filter(pc.match_substring_regex(texts, _CONVERTED)).to_pylist())


def write_tsv(path: PathLike, columns: Columns) -> None:
    """Write columns whose names are our own."""
    texts = (column for column in columns.values() if not isinstance(column, np.ndarray))
    write_tsv_parts(path, [columns], texts)


def write_tsv_parts(path: PathLike, parts: Iterable[Columns], texts: Iterable[Iterable[str | None]]) -> None:
    """One part below the other, holding one at a time. ``texts`` make up the cells, which may be Arrow's."""
    import pyarrow.compute as pc

    from lrdpg.readers.arrays import string_buffers, strings

    tab, line_end, nothing = strings(["\t", "\n", ""])

    def lines(columns: Columns, rows: slice) -> memoryview:
        cells = pc.binary_join_element_wise(*(_cells(column[rows]) for column in columns.values()), tab)
        offsets, data = string_buffers(pc.binary_join_element_wise(cells, nothing, line_end))
        return data[: offsets[-1]].data

    with (
        atomic(path) as temporary,
        temporary.open("wb") as stream,
        progress("Writing", unit="rows") as advance,
    ):
        for number, columns in enumerate(parts):
            if not number:
                stream.write(("\t".join(columns) + "\n").encode(_encoding(texts)))
            chunks = slices(max(map(len, columns.values())), _ROWS_AT_ONCE)
            for some in slices(len(chunks), thread_count()):
                stream.writelines(parallel_map(partial(lines, columns), chunks[some]))
                advance(chunks[some][-1].stop - chunks[some][0].start)


def _cells(column: Any) -> Any:
    import pyarrow.compute as pc

    from lrdpg.readers.arrays import string_buffers, strings, to_arrow

    if isinstance(column, np.ndarray):
        values, which = np.unique(column, return_inverse=True)
        if column.dtype.kind == "f":
            distinct = ["" if np.isnan(value) else _written(value) for value in values]
        else:
            distinct = ["" if value < 0 else str(value) for value in values.tolist()]
        return strings(distinct).take(to_arrow(which))
    quote, nothing = strings(['"', ""])
    texts = pc.coalesce(as_arrow(column), nothing)
    offsets, content = string_buffers(texts)
    if not bytes(content[offsets[0] : offsets[-1]]).translate(None, _PLAIN_BYTES):
        return texts
    is_odd = pc.match_substring_regex(texts, _NOT_PLAIN)
    texts = pc.replace_with_mask(texts, is_odd, strings(list(map(as_text, texts.filter(is_odd).to_pylist()))))
    quoted = pc.binary_join_element_wise(quote, pc.replace_substring(texts, '"', '""'), quote, nothing)
    return pc.if_else(pc.match_substring_regex(texts, _SEPARATOR), quoted, texts)


def _written(value: np.floating[Any]) -> str:
    """Only a p-value gets so small that it needs an exponent."""
    return str(value) if 0 < abs(value) < 1e-9 else np.format_float_positional(value, trim="-")


def write_delimited(
    path: PathLike, header: Sequence[str], rows: Iterable[Iterable[Any]], delimiter: str
) -> None:
    """Write rows with the least quoting and no byte order mark, as the first release did."""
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

    texts = []
    for number, field in enumerate(table.schema):
        if pa.types.is_string(field.type):
            texts.append([as_text(text) for text in table[number].to_pylist()])
            table = table.set_column(number, field, pa.array(texts[-1], pa.string()))
    with atomic(path) as temporary, temporary.open("wb") as stream:
        stream.write((",".join(table.column_names) + "\n").encode(_encoding(texts)))
        pyarrow.csv.write_csv(table, stream, pyarrow.csv.WriteOptions(include_header=False))


def _encoding(columns: Iterable[Iterable[str | None]]) -> str:
    """Excel needs a byte order mark to read UTF-8. Some readers trip on it, so ASCII goes without."""
    return "utf-8" if all(map(are_ascii, columns)) else "utf-8-sig"
