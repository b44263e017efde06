"""A table's columns as Arrow arrays, a batch of rows at a time.

Arrow parses the blocks of text that are regular. Any other block goes through ``dialect.split_rows``,
which defines the syntax and knows line numbers.
"""

import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from typing import TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from lrdpg.core.threads import thread_count
from lrdpg.readers.arrays import is_empty, strings, to_arrow
from lrdpg.readers.source import quoted
from lrdpg.readers.tables import dialect
from lrdpg.readers.tables.delimited import DelimitedTable
from lrdpg.readers.tables.header import Layout
from lrdpg.readers.tables.rows import BLANKS, Row, Table

T = TypeVar("T")
MAX_THREADS = 8  # the one thread that reads the file cannot feed more


@dataclass(frozen=True)
class Batch:
    columns: list[pa.Array]
    line: Callable[[int], int]  # of a row; may be slow, so only for messages

    def __len__(self) -> int:
        return len(self.columns[0])

    def without(self, dropped: "np.typing.NDArray[np.bool_]") -> "Batch":
        kept = np.flatnonzero(~dropped)
        return Batch(
            [column.take(to_arrow(kept)) for column in self.columns], lambda i: self.line(int(kept[i]))
        )


def map_batches(
    table: Table, layout: Layout, wanted: Sequence[int], convert: Callable[[Batch], T]
) -> Iterator[T]:
    """Yield ``convert(batch)`` for the wanted columns, in order. ``convert`` may run on any thread."""
    jobs: Iterator[Callable[[], Batch]]
    if isinstance(table, DelimitedTable):
        jobs = (partial(_parse, table, layout, wanted, *block) for block in table.blocks(layout.first_line))
    elif hasattr(table, "columns"):
        jobs = (partial(Batch, texts, number.__add__) for number, texts in table.columns(wanted))
    else:
        rows = table.rows(layout.first_line)
        jobs = (
            partial(_from_rows, table, layout, wanted, some)
            for some in iter(lambda: [*islice(rows, 50_000)], [])
        )
    return _in_order(lambda job: convert(job()), jobs)


def _in_order(work: Callable[[Callable[[], Batch]], T], jobs: Iterator[Callable[[], Batch]]) -> Iterator[T]:
    first = list(islice(jobs, 3))
    threads = min(thread_count(), MAX_THREADS)
    if len(first) < 3 or threads == 1:
        yield from map(work, chain(first, jobs))
        return
    from concurrent.futures import Future, ThreadPoolExecutor

    with ThreadPoolExecutor(threads) as pool:
        running: deque[Future[T]] = deque()
        for job in chain(first, jobs):
            running.append(pool.submit(work, job))
            if len(running) > 2 * threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()


def _from_rows(table: Table, layout: Layout, wanted: Sequence[int], rows: Iterable[Row]) -> Batch:
    width, lines, kept = layout.width, [], []
    # Where blanks separate, only a last column of numbers can be left out without shifting the others.
    least = width - (wanted[-1] == width - 1 and len(wanted) > 2) if table.spaced else 0
    for line, cells in rows:
        if len(cells) != width:
            if (any(cells[width:]) and not table.exact_cells) or 1 < len(cells) < least:
                raise table.error(_wrong_width(table, cells, width), line)
            cells += [""] * (width - len(cells))
        lines.append(line)
        kept.append(cells)
    return Batch([strings([cells[i] for cells in kept]) for i in wanted], lines.__getitem__)


def _wrong_width(table: Table, cells: list[str], width: int) -> str:
    source = table.source
    return (
        f"has {len(cells)} fields ({quoted(*cells, limit=6)}) where the table has {width}. Put quotes "
        f"around a field that holds the separator ({source.facts['delimiter']}). "
        f"{source.remedy('delimiter')} if that is the wrong one.{table.adjlist_hint()}"
    )


def _parse(table: DelimitedTable, layout: Layout, wanted: Sequence[int], number: int, block: bytes) -> Batch:
    def rows() -> Iterator[Row]:
        return dialect.split_rows(block.decode(), table.delimiter, number)

    columns = parse_regular(block, table.delimiter, layout.width, wanted)
    if columns is None:
        return _from_rows(table, layout, wanted, rows())
    return Batch(columns, lambda i: next(islice(rows(), i, None)).line)


def parse_regular(block: bytes, delimiter: str, width: int, wanted: Sequence[int]) -> list[pa.Array] | None:
    """The wanted columns, if Arrow is sure to split the block as ``dialect.split_rows`` would."""
    has_quotes = b'"' in block
    if delimiter == dialect.SPACE:
        if not has_quotes:
            block = _single_spaced(block)
        if b"\t" in block or (b"#" in block and (b" #" in block or b'"#"' in block)):
            return None
    elif len(separator := delimiter.encode()) > 1:
        if has_quotes or b"\x1f" in block or delimiter == dialect.ALIGNED:
            return None
        block, delimiter = block.replace(separator, b"\x1f"), "\x1f"
    if delimiter in '\n"' or (b"-" in block and b"---" in block) or (b"=" in block and b"===" in block):
        return None
    if has_quotes and not _is_plainly_quoted(block, delimiter):
        return None
    names = [str(i) for i in range(width)]
    used = [names[i] for i in wanted]
    try:
        parsed = csv.read_csv(
            pa.py_buffer(block),
            csv.ReadOptions(column_names=names, use_threads=False, block_size=len(block) + 1),
            csv.ParseOptions(delimiter=delimiter, quote_char='"' if has_quotes else False),
            csv.ConvertOptions(
                include_columns=used, column_types=dict.fromkeys(used, pa.string()), check_utf8=False
            ),
        )
    except pa.ArrowInvalid:
        return None
    if not parsed.num_rows:
        return None
    columns = [
        column.chunk(0) if column.num_chunks == 1 else column.combine_chunks() for column in parsed.columns
    ]
    if any(blank.encode()[:1] in block for blank in BLANKS if has_quotes or blank != delimiter):
        columns = [pc.utf8_trim(column, BLANKS) for column in columns]
    # A row of bare separators is no row, but Arrow would count it.
    return None if np.logical_and.reduce([is_empty(column) for column in columns]).any() else columns


def _single_spaced(block: bytes) -> bytes:
    if b"\t" in block:
        block = block.replace(b"\t", b" ")
    data = np.frombuffer(block, np.uint8)
    low = data <= ord(" ")
    if not (low[0] or (low[1:] & low[:-1]).any()):
        return block
    space = data == ord(" ")
    follows_gap = np.concatenate([[True], (space | (data == ord("\n")))[:-1]])
    return bytes(data[~(space & follows_gap)]).replace(b" \n", b"\n")


def _is_plainly_quoted(block: bytes, delimiter: str) -> bool:
    """Whether every quote encloses a whole field on one line. Arrow lets a stray one swallow lines."""
    separator = re.escape(delimiter) if delimiter.isalnum() else f"\\x{ord(delimiter):02x}"
    field = f'(?:"(?:[^"\\n]|"")*"|[^"\\n{separator}]{"+" if delimiter == dialect.SPACE else "*"})'
    offsets = pa.py_buffer(np.array([0, len(block)], np.int32))
    text = pa.Array.from_buffers(pa.binary(), 1, [None, offsets, pa.py_buffer(block)])
    return bool(
        pc.match_substring_regex(text, f"\\A(?:(?:{field}(?:{separator}{field})*)?\\n)*\\z")[0].as_py()
    )
