"""A hash table from ids to indices, for edge lists with millions of rows.

Arrow's own table waits for one cache miss after another. Here each probe is a gather over thousands
of rows, whose misses overlap.
"""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from lrdpg.readers.arrays import Indices, string_buffers, to_arrow, to_numpy

Keys = NDArray[np.uint64]  # a row of words per id, equal only for equal ids

ROWS = 1 << 15
LONGEST_KEY = 96  # bytes
_MULTIPLIERS = np.random.default_rng(0).integers(0, 2**63, LONGEST_KEY // 8, np.uint64) * 2 + 1


class Interner:
    """Numbers ids in order of first appearance, row by row."""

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
