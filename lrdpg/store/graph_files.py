"""A stored graph.

The fit reads ids.parquet, and edges.parquet or the same as network.bin. Labels go only into nodes.parquet, so
they cannot reach it. For correlations and similarities, `auto` takes neighbours.parquet for the edges.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from lrdpg.core.methods import DEFAULT_METHOD
from lrdpg.core.network import Network
from lrdpg.core.node_order import Names
from lrdpg.core.types import Array, Baseline, Pairs, spread
from lrdpg.store.files import Record, read_batches, read_json, read_table
from lrdpg.store.folders import Files
from lrdpg.store.mapped import MAPPED, load_mapped

_PAIR = ("source", "target", "weight")
ATTRIBUTE_PREFIX = "attribute:"
PLAIN = {"weighted": False, "directed": False, "bipartite": False, "signed": False, "similarities": False}
BASELINE_COLUMNS = ("offsets", "spreads", "cutoffs")


@dataclass(frozen=True)
class StoredGraph:
    """Each part is read when it is first used."""

    files: Files

    @cached_property
    def record(self) -> Record:
        """The counts are those of the graph that the method takes."""
        record = read_json(self.files.file("ingest.json"))
        record["is_of_neighbours"] = "neighbours" in record and self.files.method == DEFAULT_METHOD
        record.update(record["neighbours"] if record["is_of_neighbours"] else {})
        return record

    @property
    def kind(self) -> dict[str, bool]:
        """What the graph holds beside its pairs. Format version 1 kept nothing else, and 2 no signs."""
        return PLAIN | dict(self.record.get("kind", {}))

    @property
    def edge_file(self) -> str:
        return "neighbours.parquet" if self.record["is_of_neighbours"] else "edges.parquet"

    @cached_property
    def ids(self) -> Any:
        return read_table(self.files.file("ids.parquet"), ["node"])["node"]

    @property
    def degrees(self) -> Array:
        return self._read("ids.parquet", "neighbours" if self.record["is_of_neighbours"] else "degree")

    @cached_property
    def has_edges(self) -> Array:
        """Which nodes are in the fit."""
        return self.degrees > 0

    @property
    def fitted_ids(self) -> Any:
        return self.ids.filter(self.has_edges)

    @cached_property
    def sides(self) -> Array | None:
        return self._read("ids.parquet", "side") if self.kind["bipartite"] else None

    @property
    def side_column(self) -> dict[str, Array]:
        """The column that tables of nodes have for a two-sided graph only."""
        return {} if self.sides is None else {"side": self.sides}

    def edges(self) -> tuple[Array, Array, Array | None]:
        """Sources, targets, and counts where the model is binomial."""
        counts = self._read(self.edge_file, "count") if self.record["trials"] > 1 else None
        return self._read(self.edge_file, "source"), self._read(self.edge_file, "target"), counts

    def edge_weights(self) -> tuple[Array | None, Array | None]:
        """Each pair's weight from source to target, and in a directed graph the other way."""
        weighted, directed = self.kind["weighted"], self.kind["directed"]
        weights = self._read(self.edge_file, "weight") if weighted or directed else None
        return weights, self._read(self.edge_file, "reverse_weight") if directed else None

    def whole_network(self) -> Network:
        weights, reverse = self.edge_weights()
        n, trials = self.record["nodes"], self.record["trials"]
        network = Network.from_edges(
            n, *self.edges(), trials, weights=weights, reverse=reverse, sides=self.sides
        )
        if self.record["is_of_neighbours"]:
            return replace(network, baseline=self._baseline())
        if not self.kind["signed"] or self.files.method not in (None, DEFAULT_METHOD):
            return network
        sources, targets, weights = (self._read("negative_edges.parquet", name) for name in _PAIR)
        return network.with_dislikes((sources, targets, weights))

    def signed_pairs(self) -> Iterator[Pairs]:
        """All pairs that were read, with their weights, a few at a time. Both directions are added."""
        kind = read_json(self.files.file("ingest.json"))["kind"]
        weights = ["weight"] * (kind["weighted"] or kind["directed"]) + ["reverse_weight"] * kind["directed"]
        for file, names in (("edges.parquet", weights), ("negative_edges.parquet", ["weight"])):
            for batch in read_batches(self.files.file(file), ["source", "target", *names]):
                sources, targets, *values = (column.to_numpy() for column in batch.columns)
                yield sources, targets, np.sum(values, axis=0) if values else np.ones(len(sources))

    def _baseline(self) -> Baseline | None:
        """Layers have none."""
        if "is_rooted" not in self.record:
            return None
        offsets, spreads, cutoffs = (
            self._read("ids.parquet", f"baseline_{name}") for name in BASELINE_COLUMNS
        )
        return Baseline(
            offsets, spreads, cutoffs, self.record["is_rooted"], self.record["neighbours_per_node"]
        )

    def network(self) -> Network:
        """The network on the nodes that have edges."""
        return self.whole_network().without_isolated()[0]

    def for_steps(self) -> tuple[Network, Names]:
        """What the steps of a fit take. Earlier releases stored no network for the default method."""
        written = self.record.get("provenance", {}).get("files", ())
        if self.files.method == DEFAULT_METHOD and MAPPED in written:
            return load_mapped(self.files.file(MAPPED))
        return self.network(), self.fitted_ids

    def column(self, values: Array) -> Any:
        """Spread a value per fitted node over all nodes, with nulls for the others."""
        return masked(spread(values, self.has_edges, 0), ~self.has_edges)

    def table(self, columns: dict[str, Array]) -> Any:
        """A row per node, keyed by its id."""
        import pyarrow as pa

        fitted = {name: self.column(values) for name, values in columns.items()}
        return pa.table({"node": self.ids, **fitted, **self.side_column})

    def _read(self, file: str, column: str) -> Array:
        import pyarrow as pa

        values: Array = read_table(self.files.file(file), [column])[column].to_numpy()
        pa.default_memory_pool().release_unused()
        return values


def attributes_of(ids: Any) -> dict[str, Any]:
    """The node attributes of the graph's file, from the table in ids.parquet."""
    return {
        name.removeprefix(ATTRIBUTE_PREFIX): ids[name].combine_chunks()
        for name in ids.column_names
        if name.startswith(ATTRIBUTE_PREFIX)
    }


def masked(values: Array, absent: Array) -> Any:
    """An Arrow column with nulls where a value is absent."""
    import pyarrow as pa

    return pa.array(np.ascontiguousarray(values), mask=absent if absent.any() else None)


def numbered_columns(prefix: str, matrix: Array, first: int = 1) -> dict[str, Array]:
    return {f"{prefix}{c + first}": matrix[:, c] for c in range(matrix.shape[1])}
