"""An order of the nodes that does not depend on the order of a file's rows.

Random choices go by a node's number, so the same graph gives the same result only in the same order.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from lrdpg.core.network import ROWS_PER_CHUNK, Network
from lrdpg.core.threads import parallel_map, slices
from lrdpg.core.types import Array, Decomposition, Embedding, taken

Names = Any
"""The nodes' names as an array of NumPy or Arrow, or ``None`` where they have only their places.

For a network that is `in_order` already, the `Order` that put it so. Other arrays keep the nodes' places.
"""
# A choice: nodes that two rounds do not tell apart are ordered by name.
REFINEMENTS = 2


@dataclass(frozen=True)
class Order:
    """Row i of anything that is put in this order is its row ``rows[i]``. ``None`` changes nothing."""

    rows: Array | None = None

    @cached_property
    def back(self) -> "Order":
        if self.rows is None:
            return self
        places = np.empty_like(self.rows)
        places[self.rows] = np.arange(len(places))
        return Order(places)

    def of(self, values: Any) -> Any:
        return values if values is None or self.rows is None else taken(values, self.rows)

    def of_spectra(self, found: Decomposition) -> Decomposition:
        spectra = {name: replace(each, vectors=self.of(each.vectors)) for name, each in found.spectra.items()}
        return replace(found, spectra=spectra)

    def of_embedding(self, found: Embedding) -> Embedding:
        if self.rows is None:
            return found
        directed = found.directed and Order(np.r_[self.rows, self.rows + len(self.rows)]).of_embedding(
            found.directed
        )
        return replace(
            found, positions=self.of(found.positions), offsets=self.of(found.offsets), directed=directed
        )


def names_of(names: Names, kept: Array) -> Names:
    """Those of the nodes that the mask ``kept`` marks."""
    return names if names is None or kept.all() else names.take(np.flatnonzero(kept))


def in_order(network: Network, names: Names) -> tuple[Network, Order]:
    """By side, then by a hash of the node's surroundings, and only then by name.

    So a graph's bare matrix mostly gives the same result as its file.
    """
    if isinstance(names, Order):
        return network, names

    def ordered() -> tuple[Network, Order]:
        rows = rows_in_order(network, names)
        return network.reordered(rows), Order(rows)

    return network.cached("_in_order", ordered)


def rows_in_order(network: Network, names: Names) -> Array:
    colors = _colors(network) >> np.uint64(1)
    if network.sides is not None:
        colors |= network.sides.astype(np.uint64) << np.uint64(63)
    rows = np.argsort(colors)
    is_tied = np.diff(colors[rows]) == 0
    places = np.flatnonzero(np.r_[is_tied, False] | np.r_[False, is_tied])
    tied = np.sort(rows[places])
    if names is not None:
        tied = tied[np.argsort(np.fromiter(map(str, np.asarray(names.take(tied))), object), kind="stable")]
    rows[places] = tied[np.argsort(colors[tied], kind="stable")]
    return rows


def _colors(network: Network) -> Array:
    """The colour refinement of Weisfeiler and Leman. Sums wrap around."""
    colors = _scrambled(np.diff(network.indptr).astype(np.uint64))

    def around(rows: slice) -> Array:
        ends = network.indptr[rows.start : rows.stop + 1]
        sums = np.zeros(ends[-1] - ends[0] + 1, np.uint64)
        np.cumsum(colors.take(network.indices[ends[0] : ends[-1]]), out=sums[1:])
        return np.asarray(np.diff(sums[ends - ends[0]]))

    for _ in range(REFINEMENTS):
        sums = np.concatenate(parallel_map(around, slices(network.n, ROWS_PER_CHUNK)))
        colors = _scrambled(_scrambled(colors) + sums)
    return colors


def _scrambled(bits: Array) -> Array:
    """Fibonacci hashing: the multiplier is 2^64 over the golden ratio."""
    for _ in range(2):
        bits = (bits + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
        bits ^= bits >> np.uint64(32)
    return bits
