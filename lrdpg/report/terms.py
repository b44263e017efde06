"""The enriched terms as people read them: in a table with their members, and as the names of clusters."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lrdpg.core.enrichment import Annotations, enrichment
from lrdpg.core.scores import FALSE_DISCOVERY_RATE, ranks_in_groups
from lrdpg.core.types import Array

# One member does not say what a cluster is, however rare its term.
LEAST_OVERLAP = 2


@dataclass(frozen=True)
class Terms:
    """One level's significant rows of `enrichment`, as an Arrow table with the terms' names."""

    table: Any

    @classmethod
    def of(cls, annotations: Annotations, labels: Array) -> "Terms":
        found = _significant(enrichment(annotations, labels))
        texts = {"term": annotations.names, "description": annotations.descriptions}
        return cls(pa.table(found | {key: pa.array(each).take(found["term"]) for key, each in texts.items()}))

    @cached_property
    def _telling(self) -> Any:
        """With the ``title`` to show for each term, and its ``rank`` in its cluster."""
        table = self.table.filter(pc.field("overlap") >= LEAST_OVERLAP)
        titles = pc.if_else(pc.equal(table["description"], ""), table["term"], table["description"])
        ranks = ranks_in_groups(table["cluster"].to_numpy())
        return table.append_column("title", titles).append_column("rank", [ranks])

    @cached_property
    def best(self) -> dict[int, dict[str, Any]]:
        """The first row of each cluster that has one."""
        return {row["cluster"]: row for row in self._telling.filter(pc.field("rank") == 0).to_pylist()}

    @property
    def figures(self) -> dict[str, Any]:
        """The clusters that have a term, and the share of annotated nodes that have their cluster's best."""
        explained = sum(row["overlap"] / row["background"] for row in self.best.values())
        return {"enriched": len(self.best), "explained": round(float(explained), 3)}

    def leading(self, most: int) -> dict[str, list[Any]]:
        """At most so many rows for the page, by column. The clusters take turns."""
        table = self._telling.take(
            np.sort(np.argsort(self._telling["rank"].to_numpy(), kind="stable")[:most])
        )
        columns = table.select(["cluster", "title", "overlap", "term_size"]).to_pydict()
        columns["accession"] = pc.if_else(pc.equal(table["description"], ""), None, table["term"]).to_pylist()
        return dict(columns, q_value=[float(f"{q:.2g}") for q in table["q_value"].to_pylist()])


def enrichment_columns(
    annotations: Annotations, labels: Array, names: Sequence[str], *, only_significant: bool = False
) -> dict[str, Any]:
    """`enrichment` with each term's name, and the ``names`` of the members that have it."""
    found = enrichment(annotations, labels)
    found = _significant(found) if only_significant else found
    cells = labels[annotations.nodes].astype(np.int64) * len(annotations.names) + annotations.terms
    order, counts = np.argsort(cells, kind="stable"), found["overlap"]
    starts = np.searchsorted(cells[order], found["cluster"] * len(annotations.names) + found["term"])
    ends = np.append(0, np.cumsum(counts))
    nodes = annotations.nodes[order[np.repeat(starts - ends[:-1], counts) + np.arange(ends[-1])]]
    lists = pa.LargeListArray.from_arrays(ends, pa.array(names, pa.large_string()).take(nodes))
    columns = found | {"members": pc.binary_join(lists, pa.scalar(", ", pa.large_string())).to_pylist()}
    if any(annotations.descriptions):
        columns["description"] = np.array(annotations.descriptions, object)[found["term"]].tolist()
    return columns | {"term": np.array(annotations.names, object)[found["term"]].tolist()}


def _significant(table: dict[str, Array]) -> dict[str, Array]:
    return {name: column[table["q_value"] < FALSE_DISCOVERY_RATE] for name, column in table.items()}
