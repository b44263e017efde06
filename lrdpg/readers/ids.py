"""Turn columns of node ids into indices.

Ids that are all plain whole numbers are ordered by value; any others by first appearance.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from lrdpg.readers.arrays import Indices, string_buffers, to_arrow, to_numpy

if TYPE_CHECKING:
    from lrdpg.readers.interner import Interner

MANY_EDGES = 100_000  # from here on, text ids are numbered as they come and not kept

Column = Any  # an Arrow string array, or the NumPy integers that it spells


def whole_numbers(texts: pa.Array) -> NDArray[Any] | None:
    """The ids as integers, if each is the one plain spelling of its number: 7, but not 007 or +7."""
    offsets, data = string_buffers(texts)
    data = data[offsets[0] : offsets[-1]]
    if not len(data) or data.max() > ord("9") or data.min() < ord("0"):
        return None
    lengths = np.diff(offsets)
    longest = lengths.max()
    if lengths.min() == 0 or longest > 18:
        return None
    if ((data.take(offsets[:-1] - offsets[0]) == ord("0")) & (lengths > 1)).any():
        return None
    return to_numpy(texts.cast(pa.int32() if longest <= 9 else pa.int64()))


def compact(texts: pa.Array) -> Column:
    """The form in which ``EdgeIndexer`` takes a column."""
    numbers = whole_numbers(texts)
    return texts if numbers is None else numbers


class EdgeIndexer:
    """Collects the two ends of edges, a batch at a time."""

    def __init__(self) -> None:
        self._parts: list[tuple[Column, Column]] = []
        self._edges = 0
        self._all_numbers = True
        self._interner: Interner | None = None

    def add(self, sources: Column, targets: Column) -> None:
        if not len(sources):
            return
        self._edges += len(sources)
        self._all_numbers &= isinstance(sources, np.ndarray) and isinstance(targets, np.ndarray)
        if self._interner is None and not self._all_numbers and self._edges >= MANY_EDGES:
            from lrdpg.readers.interner import Interner

            self._interner = interner = Interner()
            self._parts = [interner.add(_text(a), _text(b)) for a, b in self._parts]
        if self._interner is not None:
            sources, targets = self._interner.add(_text(sources), _text(targets))
        self._parts.append((sources, targets))

    def finish(self) -> tuple[pa.Array, Indices, Indices]:
        """Return the ids, and each edge's ends as indices into them."""
        if not self._parts:
            return pa.nulls(0, pa.string()), np.empty(0, np.int32), np.empty(0, np.int32)
        if self._interner is not None:
            return self._interner.ids(), *self._joined(lambda codes: codes)
        return self._by_value() if self._all_numbers else self._by_appearance()

    def _joined(self, index: Callable[[Column], Indices]) -> tuple[Indices, Indices]:
        sources, targets = np.empty(self._edges, np.int32), np.empty(self._edges, np.int32)
        end = self._edges
        while self._parts:  # each part is freed as it is copied
            a, b = self._parts.pop()
            sources[end - len(a) : end], targets[end - len(a) : end] = index(a), index(b)
            end -= len(a)
        pa.default_memory_pool().release_unused()
        return sources, targets

    def _by_value(self) -> tuple[pa.Array, Indices, Indices]:
        size = max(int(column.max()) for part in self._parts for column in part) + 1
        if size > 4 * self._edges + 1000:  # a table by value would be mostly empty
            return self._by_scattered_value()
        seen = np.zeros(size, bool)
        for a, b in self._parts:
            seen[a] = seen[b] = True
        values = np.flatnonzero(seen)
        first = int(values[0])
        if len(values) == size - first:
            return _text(values), *self._joined(lambda column: column - first)
        return _text(values), *self._joined((np.cumsum(seen, dtype=np.int32) - 1).take)

    def _by_scattered_value(self) -> tuple[pa.Array, Indices, Indices]:
        columns = (to_arrow(column.astype(np.int64, copy=False)) for part in self._parts for column in part)
        encoded = pa.chunked_array(list(columns)).dictionary_encode()
        values = to_numpy(encoded.chunk(0).dictionary)
        codes = [to_numpy(chunk.indices) for chunk in encoded.chunks]
        self._parts = list(zip(codes[::2], codes[1::2], strict=True))
        order = np.argsort(values)
        return _text(values[order]), *self._joined(np.argsort(order).astype(np.int32).take)

    def _by_appearance(self) -> tuple[pa.Array, Indices, Indices]:
        both = pa.concat_arrays([_text(part[side]) for side in (0, 1) for part in self._parts])
        row_by_row = np.arange(2 * self._edges, dtype=np.int32).reshape(2, -1).T.ravel()
        encoded = both.take(to_arrow(row_by_row)).dictionary_encode()
        codes = to_numpy(encoded.indices)
        return encoded.dictionary, codes[::2], codes[1::2]


def _text(column: Column) -> pa.Array:
    return to_arrow(column).cast(pa.string()) if isinstance(column, np.ndarray) else column
