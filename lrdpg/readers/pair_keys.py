"""A pair of nodes as one integer, which is fast to sort and to compare."""

import numpy as np
from numpy.typing import NDArray

from lrdpg.core.threads import parallel_map, slices, thread_count
from lrdpg.readers.arrays import Indices, Mask

Keys = NDArray[np.int64]
_STEP = 1 << 16  # keeps the temporaries in cache


def edge_keys(sources: Indices, targets: Indices) -> Keys:
    """Lower index, higher index and direction in one integer, so that one sort finds every repeat."""
    keys = np.empty(len(sources), np.int64)

    def fill(chunk: slice) -> None:
        a, b, part = sources[chunk], targets[chunk], keys[chunk]
        part[:] = np.minimum(a, b)
        part <<= 31
        part |= np.maximum(a, b)
        part <<= 1
        part |= a > b

    parallel_map(fill, slices(len(keys), _STEP))
    return keys


def sort_keys(keys: Keys) -> None:
    """Sort in place; a large array is first cut at its quantiles, into a piece per thread."""
    threads = min(thread_count(), 8, len(keys) // 1_000_000)
    if threads < 2:
        keys.sort()
        return
    pieces = [keys]
    while len(pieces) < threads:
        parallel_map(lambda piece: piece.partition(len(piece) // 2), pieces)
        pieces = [half for piece in pieces for half in np.split(piece, [len(piece) // 2])]
    parallel_map(np.ndarray.sort, pieces)


def key_order(keys: Keys) -> Indices:
    """As a stable argsort, in under half its time: sort by each half of the key, with the position below."""
    order = places = np.arange(len(keys), dtype=np.int32)
    for shift in (0, 32):
        packed = keys[order] if shift else keys.copy()
        packed >>= shift
        packed &= 2**32 - 1
        packed <<= 31
        packed |= places
        sort_keys(packed)
        packed &= 2**31 - 1
        order = order[packed]
    return order


def split_keys(keys: Keys) -> tuple[Indices, Indices]:
    """The two ends of keys whose direction bit has been shifted out."""
    sources, targets = np.empty(len(keys), np.int32), np.empty(len(keys), np.int32)
    np.right_shift(keys, 31, out=sources, casting="unsafe")
    np.bitwise_and(keys, 2**31 - 1, out=targets, casting="unsafe")
    return sources, targets


def only(keys: Keys, kept: Mask) -> Keys:
    """``keys[kept]`` in place, since a huge graph has no room for a copy."""
    if kept.all():
        return keys
    filled = 0
    for chunk in slices(len(keys), _STEP):
        part = keys[chunk][kept[chunk]]
        keys[filled : filled + len(part)] = part
        filled += len(part)
    return keys[:filled]


def run_starts(keys: Keys) -> Mask:
    starts = np.ones(len(keys), bool)
    np.not_equal(keys[1:], keys[:-1], out=starts[1:])
    return starts
