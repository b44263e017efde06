"""A comparison's results as files, and what its jobs hand to each other. A ``write`` returns the record."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from lrdpg.comparison.matching import Roster
from lrdpg.comparison.outcome import Outcome
from lrdpg.core.comparison.many_graphs import Profile, Reference
from lrdpg.core.comparison.pooling import ClusterPairs, Kind, SharedAxes
from lrdpg.core.types import Array
from lrdpg.store.files import read_json, read_table, write_table, write_tables
from lrdpg.store.graph_files import numbered_columns
from lrdpg.store.layout import COMPARISON_TABLES
from lrdpg.store.spreadsheet import write_delimited
from lrdpg.store.task import Task

Rows = Sequence[Mapping[str, Any]]
_NUMBERS = pa.large_list(pa.float32())
_PROFILES = pa.schema({"graph": pa.int64(), "nodes": _NUMBERS, "cluster_pairs": _NUMBERS})


def write_outcome(task: Task, outcome: Outcome, left_out: Rows, unmatched: Rows = ()) -> dict[str, Any]:
    """Graphs that were left out, and nodes that were not matched, keep a row in their tables."""
    nodes = outcome.nodes.join(outcome.clusters, on="node").join(outcome.positions, on="node")
    lone = pd.DataFrame(unmatched, columns=["node", "only_in"])
    if unmatched:
        nodes["only_in"] = nodes["node"].map(lone.set_index("node")["only_in"])
    failed = pd.DataFrame(left_out).assign(status="left out")
    tables = {
        "graphs": _arrow(outcome.graphs.assign(status="compared", reason=None), failed),
        "nodes": _arrow(nodes, lone[~lone["node"].isin(nodes["node"])]),
        **{name: _arrow(getattr(outcome, name)) for name in COMPARISON_TABLES[2:]},
    }
    results = {
        **{name: getattr(outcome, name) for name in ("p_value", "statistic", "effect_size", "parts")},
        "permutations": outcome.permutations,
        "compared": outcome.compared,
        "graphs": len(outcome.graphs),
        "weighted": outcome.kind.unit is not None,
        "directed": outcome.kind.directed,
        "nodes": len(outcome.nodes),
        "differing_nodes": outcome.nodes["differs"].sum(),
        "unmatched_nodes": len(unmatched),
        "clusters": outcome.clusters.max() + 1,
        "differing_cluster_pairs": outcome.cluster_pairs["differs"].sum(),
    }
    for name, table in tables.items():
        write_table(task.output(f"{name}.parquet"), table)
        shown = table.drop_columns(list(outcome.positions)) if name == "nodes" else table
        rows = zip(*(map(_short, column.to_pylist()) for column in shown.columns), strict=True)
        write_delimited(task.output(f"{name}.tsv"), shown.column_names, rows, "\t")
    return {**results, "left_out": left_out, "tables": list(tables)}


def _arrow(*frames: pd.DataFrame) -> Any:
    """A column that a frame lacks is null in its rows."""

    def column(series: pd.Series) -> Any:
        values = series.to_numpy()
        if values.dtype.kind in "biuf" and not (len(series) and series.isna().all()):
            return pa.array(values)
        return pa.array([value if isinstance(value, str) else None for value in values], pa.string())

    tables = [
        pa.table({name: column(frame[name]) for name in frame})
        for frame in frames
        if len(frame) or frame is frames[0]
    ]
    return pa.concat_tables(tables, promote_options="default")


def _short(value: Any) -> Any:
    return float(f"{value:.5g}") if isinstance(value, float) else value


def write_reference(task: Task, roster: Roster, reference: Reference) -> dict[str, Any]:
    kind, axes, pairs = reference.kind, reference.axes, reference.cluster_pairs
    columns = {"node": pa.array(roster.nodes, pa.large_string()), "cluster": pairs.labels}
    columns |= {} if kind.sides is None else {"side": kind.sides}
    for prefix, matrix in (("source", axes.sources), ("target", axes.targets)):
        columns |= {} if matrix is None else numbered_columns(prefix, matrix)
    own = {"directed": kind.directed, "unit": kind.unit, "shares": axes.shares}
    write_table(task.output("pool.parquet"), pa.table(columns))
    return {**own, "cluster_pairs": [pairs.first, pairs.second]}


def read_reference(folder: Path) -> tuple[Roster, Reference, dict[str, Any]]:
    record, table = read_json(folder / "pool.json"), read_table(folder / "pool.parquet")

    def matrix(prefix: str) -> Array:
        return np.column_stack(
            [table[name].to_numpy() for name in table.column_names if name.startswith(prefix)]
        )

    sides = table["side"].to_numpy() if "side" in table.column_names else None
    kind, labels = Kind(record["directed"], record["unit"], sides), table["cluster"].to_numpy()
    shares = np.array(record["shares"], np.float32)
    axes = SharedAxes(matrix("source"), matrix("target") if kind.directed else None, shares)
    first, second = np.array(record["cluster_pairs"], np.int64)
    pairs = ClusterPairs(labels, first, second, kind.directed)
    reference = Reference(kind, axes, pairs)
    return Roster(table["node"].to_pylist(), kind), reference, record


def write_profiles(task: Task, profiles: Iterable[tuple[int, Profile]]) -> None:
    def row(number: int, profile: Profile) -> Any:
        parts = profile.nodes.ravel(), profile.cluster_pairs
        return pa.table([[number], *(pa.array([part], _NUMBERS) for part in parts)], schema=_PROFILES)

    write_tables(task.output("profiles.parquet"), _PROFILES, (row(*numbered) for numbered in profiles))


def read_profiles(task: Task, nodes: int) -> Iterator[tuple[int, Profile]]:
    table = read_table(task.output("profiles.parquet"), _PROFILES.names)
    for number, by_node, by_pair in zip(*table.columns, strict=True):
        yield number.as_py(), Profile(by_node.values.to_numpy().reshape(nodes, -1), by_pair.values.to_numpy())
