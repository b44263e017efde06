"""A compiled hash table from ids to indices, for edge lists with millions of rows.

Arrow's own waits on one cache miss after another. This one starts a few dozen look-ups at a time.
"""

from typing import Any

import numpy as np
import pyarrow as pa
from numba import njit
from numpy.typing import NDArray

from lrdpg.errors import InputError
from lrdpg.readers.arrays import Indices, string_buffers

Array = NDArray[Any]
GROUP = 32  # rows whose look-ups overlap
ROWS = 1 << 16  # rows between checks that the table has room


class Interner:
    """Numbers ids in order of first appearance, row by row."""

    def __init__(self) -> None:
        self._count = 0
        self._slots = np.zeros(1 << 18, np.uint64)  # 32 bits of hash, then index + 1; 0 if free
        self._offsets = np.zeros(1, np.int64)
        self._bytes = np.zeros(0, np.uint8)

    def add(self, sources: pa.Array, targets: pa.Array) -> tuple[Indices, Indices]:
        codes = np.empty((2, len(sources)), np.int32)
        for start in range(0, len(sources), ROWS):
            rows = pa.concat_arrays([sources[start : start + ROWS], targets[start : start + ROWS]])
            offsets, data = string_buffers(rows)
            self._reserve(len(rows), len(data))
            found = np.empty(len(rows), np.int32)
            # Padded, so that the last id too can be read eight bytes at a time.
            data = np.concatenate([data, np.zeros(8, np.uint8)])
            table = (self._slots, self._offsets, self._bytes, _words(self._bytes))
            self._count = _intern(offsets.copy(), data, _words(data), *table, self._count, found)
            codes[:, start : start + ROWS] = found.reshape(2, -1)
        return codes[0], codes[1]

    def _reserve(self, ids: int, size: int) -> None:
        ids, size = self._count + ids + 1, int(self._offsets[self._count]) + size + 8
        if size >= 2**31:
            raise InputError("The distinct node ids take more than 2 GB. Shorten them.")
        if ids > len(self._offsets):
            self._offsets = np.resize(self._offsets, 2 * ids)
        if size > len(self._bytes):
            self._bytes = np.concatenate([self._bytes, np.zeros(size, np.uint8)])
        if 2 * ids > len(self._slots):
            used, self._slots = self._slots[self._slots != 0], np.zeros(2 * len(self._slots), np.uint64)
            _rehash(used, self._slots)

    def ids(self) -> pa.Array:
        offsets = self._offsets[: self._count + 1].astype(np.int32)
        buffers = [None, pa.py_buffer(offsets), pa.py_buffer(self._bytes[: offsets[-1]].copy())]
        return pa.Array.from_buffers(pa.string(), self._count, buffers)


def _words(data: Array) -> Array:
    """The eight bytes that start at each byte, as one little-endian number."""
    return np.ndarray(len(data) - 7, "<u8", data, strides=(1,))


@njit(cache=True, nogil=True, inline="always")  # type: ignore[untyped-decorator]
def _word(words: Array, start: int, end: int) -> Any:
    if end - start >= 8:
        return words[start]
    return words[start] & ((np.uint64(1) << np.uint64(8 * (end - start))) - np.uint64(1))


@njit(cache=True, nogil=True)  # type: ignore[untyped-decorator]
def _rehash(used: Array, slots: Array) -> None:
    mask = len(slots) - 1
    for entry in used:
        slot = np.int64(entry >> np.uint64(32)) & mask
        while slots[slot]:
            slot = (slot + 1) & mask
        slots[slot] = entry


@njit(cache=True, nogil=True)  # type: ignore[untyped-decorator]
def _intern(
    offsets: Array,
    data: Array,
    words: Array,
    slots: Array,
    starts: Array,
    known: Array,
    known_words: Array,
    count: int,
    found: Array,
) -> int:
    """The first half of the strings are the sources, and the second half the targets."""
    rows, mask, low = len(found) // 2, len(slots) - 1, np.uint64(0xFFFFFFFF)
    hashes, touched = np.empty(2 * GROUP, np.uint64), np.zeros(2 * GROUP, np.int64)
    for first in range(0, rows, GROUP):
        size = 2 * min(GROUP, rows - first)
        for k in range(size):
            i = first + (k >> 1) + (k & 1) * rows
            value = np.uint64(offsets[i + 1] - offsets[i])
            for at in range(offsets[i], offsets[i + 1], 8):
                value = (value ^ _word(words, at, offsets[i + 1])) * np.uint64(0x9E3779B97F4A7C15)
                value ^= value >> np.uint64(32)
            hashes[k] = (value * np.uint64(0xD6E8FEB86659FD93)) >> np.uint64(32)
        # Three loops of independent loads bring the slots, the offsets and the text into cache.
        for k in range(size):
            touched[k] = slots[np.int64(hashes[k]) & mask] & low
        for k in range(size):
            touched[k] = starts[max(touched[k] - 1, 0)]
        for k in range(size):
            found[first + (k >> 1) + (k & 1) * rows] = known[touched[k]]
        for k in range(size):
            i = first + (k >> 1) + (k & 1) * rows
            begin, end = np.int64(offsets[i]), np.int64(offsets[i + 1])
            slot = np.int64(hashes[k]) & mask
            while slots[slot]:
                index = np.int64(slots[slot] & low) - 1
                if (
                    slots[slot] >> np.uint64(32) == hashes[k]
                    and starts[index + 1] - starts[index] == end - begin
                ):
                    shift, at = starts[index] - begin, begin
                    while at < end and _word(words, at, end) == _word(known_words, at + shift, end + shift):
                        at += 8
                    if at >= end:
                        break
                slot = (slot + 1) & mask
            else:
                for at in range(begin, end):
                    known[starts[count] + at - begin] = data[at]
                starts[count + 1] = starts[count] + end - begin
                count += 1
                slots[slot] = hashes[k] << np.uint64(32) | np.uint64(count)
            found[i] = np.int64(slots[slot] & low) - 1
    return count
