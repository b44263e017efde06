"""Turn columns of node ids into indices.

Ids that are all plain whole numbers are ordered by value; any others by first appearance.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from lrdpg.readers.arrays import Indices, string_buffers, to_arrow, to_numpy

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


def ranked(numbers: NDArray[Any]) -> tuple[NDArray[np.intp], Indices]:
    """The order that sorts the ids by value, and each one's place in it."""
    order = np.argsort(numbers)
    return order, np.argsort(order).astype(np.int32)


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
            if len(self._parts) % 64 == 0:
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
        order, rank = ranked(values)
        return _text(values[order]), *self._joined(rank.take)

    def _by_appearance(self) -> tuple[pa.Array, Indices, Indices]:
        both = pa.concat_arrays([_text(part[side]) for side in (0, 1) for part in self._parts])
        row_by_row = np.arange(2 * self._edges, dtype=np.int32).reshape(2, -1).T.ravel()
        encoded = both.take(to_arrow(row_by_row)).dictionary_encode()
        codes = to_numpy(encoded.indices)
        return encoded.dictionary, codes[::2], codes[1::2]


def _text(column: Column) -> pa.Array:
    return to_arrow(column).cast(pa.string()) if isinstance(column, np.ndarray) else column


Keys = NDArray[np.uint64]  # a row of words per id, equal only for equal ids

ROWS = 1 << 15
LONGEST_KEY = 96  # bytes
_MULTIPLIERS = np.cumprod(np.full(LONGEST_KEY // 8, 0xD1342543DE82EF95, np.uint64))  # any large odd ones


class Interner:
    """Numbers ids in order of first appearance, row by row, in a hash table for millions of rows.

    Arrow's own table waits for one cache miss after another. Here each probe is a gather over thousands of
    rows, whose misses overlap.
    """

    def __init__(self) -> None:
        self._count = 0
        self._slots = np.full(16, -1, np.int32)
        self._keys: Keys = np.zeros((1, 1), np.uint64)
        self._ids: list[pa.Array] = []
        self._long: dict[str, int] = {}

    def ids(self) -> pa.Array:
        return pa.concat_arrays(self._ids)

    def add(self, sources: pa.Array, targets: pa.Array) -> tuple[Indices, Indices]:
        codes = np.empty((2, len(sources)), np.int32)
        for start in range(0, len(sources), ROWS):
            texts = pa.concat_arrays([sources[start : start + ROWS], targets[start : start + ROWS]])
            keys = self._keys_of(texts)
            found = self._find(keys)
            half = len(texts) // 2
            missing = np.flatnonzero(found.reshape(2, half).T < 0)
            if len(missing):
                rows = (missing >> 1) + (missing & 1) * half
                new = texts.take(to_arrow(rows)).dictionary_encode()
                index = to_numpy(new.indices)
                found[rows] = self._count + index
                examples = np.empty(len(new.dictionary), np.intp)
                examples[index] = rows
                self._append(keys.take(examples, axis=0), new.dictionary)
            codes[:, start : start + half] = found.reshape(2, half)
        return codes[0], codes[1]

    def _keys_of(self, texts: pa.Array) -> Keys:
        """The bytes inverted and padded with zeros; UTF-8 has no byte 255 to be taken for padding."""
        offsets, data = string_buffers(texts)
        lengths = np.diff(offsets)
        long = np.flatnonzero(lengths > LONGEST_KEY)
        lengths[long] = 0
        if (wider := -(-int(lengths.max()) // 8) - self._keys.shape[1]) > 0:
            self._keys = np.pad(self._keys, ((0, 0), (0, wider)))
        size = 8 * self._keys.shape[1]
        inverted = np.empty(len(data) + size, np.uint8)
        np.invert(data, out=inverted[: len(data)])
        windows = np.ndarray(len(data) + 1, f"V{size}", inverted, strides=(1,))
        keys: Keys = windows[offsets[:-1]].view(np.uint64).reshape(len(texts), -1)
        keys &= (np.tri(size + 1, size, -1, np.uint8) * 255).view(np.uint64).take(lengths, axis=0)
        if len(long):  # a serial number between zero bytes stands in for each
            numbers = [
                self._long.setdefault(t, len(self._long) + 1) for t in texts.take(to_arrow(long)).to_pylist()
            ]
            keys[long, 0] = np.array(numbers, np.uint64) << np.uint64(8)
        return keys

    def _home(self, keys: Keys) -> NDArray[np.int64]:
        """Each key's first slot. Words of padding do not change it."""
        mixed = np.zeros(len(keys), np.uint64)
        for words, multiplier in zip(keys.T, _MULTIPLIERS, strict=False):
            product = words * multiplier
            mixed += product ^ (product >> np.uint64(29))
        mixed *= np.uint64(0x9E3779B97F4A7C15)
        mixed >>= np.uint64(65 - len(self._slots).bit_length())
        return mixed.view(np.int64)

    def _find(self, keys: Keys) -> Indices:
        """Each key's index, or -1."""
        slots = self._home(keys)
        found = codes = self._slots.take(slots)
        rows = np.arange(len(keys))
        while len(rows):
            difference = self._keys.take(codes, axis=0) ^ keys
            for words in difference.T[1:]:
                difference[:, 0] |= words
            again = np.flatnonzero((difference[:, 0] != 0) & (codes >= 0))
            rows, keys, slots = rows.take(again), keys.take(again, axis=0), slots.take(again) + 1
            found[rows] = codes = self._slots.take(slots, mode="wrap")
        return found

    def _append(self, keys: Keys, ids: pa.Array) -> None:
        first, self._count = self._count, self._count + len(keys)
        self._ids.append(ids)
        if self._count > len(self._keys):
            self._keys = np.pad(self._keys, ((0, self._count), (0, 0)))
        self._keys[first : self._count] = keys
        if 3 * self._count > len(self._slots):
            first, self._slots = 0, np.full(4 << self._count.bit_length(), -1, np.int32)
        codes = np.arange(first, self._count, dtype=np.int32)
        slots = self._home(self._keys[first : self._count])
        while len(codes):
            free = self._slots.take(slots) < 0
            self._slots[slots[free]] = codes[free]  # of several that want a slot, one gets it
            waiting = self._slots.take(slots) != codes
            codes, slots = codes[waiting], (slots[waiting] + 1) % len(self._slots)
