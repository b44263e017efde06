"""The stored graphs that the mean is made from."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from lrdpg.comparison.matching import Census, Member, Roster, roster_of_cohort
from lrdpg.comparison.mean import mean_graph
from lrdpg.core.comparison.pooling import Kind
from lrdpg.core.methods import DEFAULT_METHOD
from lrdpg.core.support import is_supported
from lrdpg.core.types import Array
from lrdpg.errors import InputError, some_of, warn
from lrdpg.readers.graph import Graph
from lrdpg.store.files import read_table, stored
from lrdpg.store.folders import RunFolders
from lrdpg.store.graph_files import StoredGraph, attributes_of
from lrdpg.store.task import Lineage, Task


def stored_members(outdir: str, names: Iterable[str]) -> Iterator[Member]:
    """One at a time."""
    for name in names:
        folder = Path(outdir, name, "graph")
        graph = StoredGraph(RunFolders(folder, folder, folder, None))
        fitted = StoredGraph(RunFolders(folder, folder, folder, DEFAULT_METHOD))
        neighbours = fitted.whole_network() if graph.kind["similarities"] else None
        ids = read_table(folder / "ids.parquet")
        yield Member(name, graph.whole_network(), ids["node"].to_pylist(), neighbours, attributes_of(ids))


def stored_mean(task: Task) -> tuple[Graph, int]:
    """Of the graphs that could be read."""
    planned, census = task.settings["mean_of"], Census()
    keys = {name: Lineage.of(stored(Path(task.root, name, "graph", "ingest.json"))).key for name in planned}
    names = [name for name in planned if keys[name] == planned[name]]
    unread = [name for name in planned if keys[name] != planned[name]]
    if len(names) < 2:
        raise InputError(
            f"{some_of(unread)} could not be read, which leaves too few for a mean. Mend that and run again."
        )
    if unread:
        warn(f"The mean is without these graphs, which could not be read: {some_of(unread)}.")
    for member in stored_members(task.root, names):
        census.add(member)
    roster_of_cohort(census)  # It warns where the graphs do not match.
    return mean_graph(census, stored_members(task.root, names), on_one_scale="on_one_scale" in task.settings)


def stored_support(task: Task, graph: StoredGraph, labels: Array) -> Array:
    """For each node of the mean, the number of its graphs that support its cluster."""
    roster, support = Roster(graph.ids.to_pylist(), Kind()), np.zeros(len(labels), np.int32)
    for member in stored_members(task.root, graph.record["pooled_graphs"]):
        rows = roster.rows(member)
        support[rows] += is_supported(member.neighbours or member.network, labels[rows])
    return support
