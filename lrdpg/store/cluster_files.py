"""The stored clusters: a row for every node, with nulls for one that has no cluster."""

import warnings
from collections.abc import Iterator, Sequence
from functools import partial
from operator import call
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from lrdpg.core.threads import parallel_map, slices
from lrdpg.core.types import Array, Memberships, Partition
from lrdpg.errors import LrdpgWarning
from lrdpg.store.files import column_names, read_json, read_table, write_table, write_tables
from lrdpg.store.folders import Files
from lrdpg.store.graph_files import StoredGraph, masked, numbered_columns
from lrdpg.store.texts import Texts

CELLS_PER_PIECE = 1 << 26
"""A choice: 256 MB of probabilities at a time."""
MOST_CELLS = 1 << 33
"""A larger table of memberships would take minutes to write, and more than 32 GB to open."""
MOST_COLUMN_PIECES = 1 << 19
"""Parquet takes 40 microseconds and 2 kB for each column of each piece."""


def save_clusters(
    files: Files,
    graph: StoredGraph,
    clusters: Partition | None,
    also_in: Sequence[str | None] = (),
    support: Array | None = None,
) -> None:
    """``clusters`` covers all nodes. Without any, the tables keep their rows."""
    absent = np.ones(len(graph.ids), bool) if clusters is None else clusters.labels < 0
    memberships = None if clusters is None else clusters.memberships
    columns = {
        "cluster": pa.nulls(len(absent), pa.int32()),
        "confidence": pa.nulls(len(absent), pa.float32()),
        "stability": pa.nulls(len(absent), pa.float32()),
    }
    levels, top = {}, {}
    if clusters is not None:
        columns["cluster"] = masked(clusters.labels, absent)
        if clusters.stability is not None:
            columns["stability"] = masked(clusters.stability.astype(np.float32), absent)
        levels = numbered_columns("level", clusters.all_levels, first=0)
        if memberships is not None:
            columns["confidence"] = masked(memberships.of(clusters.labels), absent)
    if memberships is not None and (
        memberships.clusters.shape[1] < memberships.k or not _is_writable(len(absent), memberships.k)
    ):
        top = _top_columns(memberships)
    further = pa.array(also_in, pa.string()) if also_in else pa.nulls(len(absent), pa.string())
    later = {"also_in": further} | ({} if support is None else {"support": support})
    tables = {
        "top_memberships.parquet": top,
        "levels.parquet": {name: masked(values, values < 0) for name, values in levels.items()},
        "clusters.parquet": columns | graph.side_column | later,
    }
    writes = [partial(_write_memberships, files.file("memberships.parquet"), graph.ids, memberships, absent)]
    for name, table in tables.items():
        writes.append(partial(write_table, files.file(name), pa.table({"node": graph.ids, **table})))
    parallel_map(call, writes)


def _top_columns(memberships: Memberships) -> dict[str, Any]:
    """The likeliest cluster first, and nulls for those without any probability."""
    order = np.argsort(-memberships.probabilities, axis=1, kind="stable")
    clusters, chances = (
        np.take_along_axis(each, order, 1) for each in (memberships.clusters, memberships.probabilities)
    )
    return {
        f"{name}{place + 1}": masked(values[:, place], chances[:, place] == 0)
        for name, values in (("cluster", clusters), ("probability", chances))
        for place in range(order.shape[1])
    }


def load_support(files: Files) -> Array | None:
    """Only layers and the mean of graphs have it."""
    path = files.file("clusters.parquet")
    return read_table(path, ["support"])[0].to_numpy() if "support" in column_names(path) else None


def load_also_in(files: Files) -> Sequence[str | None]:
    """Releases that did not look for overlap stored none."""
    path = files.file("clusters.parquet")
    if "also_in" in column_names(path):
        return Texts(read_table(path, ["also_in"])[0])
    return [None] * len(read_table(path))


def load_clusters(files: Files, *, memberships: bool = False) -> Partition | None:
    """The clusters of all nodes, or ``None`` after ``k: none``."""
    record, path = read_json(files.file("model.json")), files.file("clusters.parquet")
    if record["k"] is None:
        return None
    # Format version 1 has one level, no stability, and memberships only in full.
    is_old = record.version == 1
    table = read_table(path, ["cluster", "confidence", *([] if is_old else ["stability"])])
    labels = _filled(table, ["cluster"], -1)[:, 0]
    levels, stability, probabilities = labels[:, None], None, None
    if not is_old:
        names = column_names(files.file("levels.parquet"))[1:]
        levels = _filled(read_table(files.file("levels.parquet"), names), names, -1)
        if table["stability"].null_count < len(table):
            stability = _filled(table, ["stability"], np.nan)[:, 0]
    if memberships and table["confidence"].null_count < len(table):
        top = None if is_old else read_table(files.file("top_memberships.parquet"))
        probabilities = _memberships(files, top, int(labels.max()) + 1)
    return Partition(labels, probabilities, record["clustering"], levels, stability)


def _memberships(files: Files, top: Any, k: int) -> Memberships:
    if top is None or top.num_columns == 1:
        names = [f"p{c}" for c in range(k)]
        return Memberships.from_dense(_filled(read_table(files.file("memberships.parquet"), names), names, 0))
    places = range(1, top.num_columns // 2 + 1)
    clusters, probabilities = (
        _filled(top, [f"{name}{place}" for place in places], 0) for name in ("cluster", "probability")
    )
    return Memberships(clusters, probabilities, k)


def _write_memberships(path: Path, ids: Any, memberships: Memberships | None, absent: Array) -> None:
    if memberships is not None and not _is_writable(len(ids), memberships.k):
        warnings.warn(
            f"{len(ids):,} nodes by {memberships.k:,} clusters are too many for memberships.parquet, which "
            "lists only the nodes. top_memberships.parquet beside it has every probability that is not 0.",
            LrdpgWarning,
            stacklevel=2,
        )
        memberships = None
    if memberships is None:
        write_table(path, pa.table({"node": ids}))
        return
    # A column that can hold nulls takes twice as long to write.
    columns = [pa.field(f"p{c}", pa.float32(), nullable=bool(absent.any())) for c in range(memberships.k)]
    schema = pa.schema([pa.field("node", ids.type), *columns])
    is_sparse = memberships.clusters.shape[1] < memberships.k
    write_tables(path, schema, _pieces(schema, ids, memberships, absent), mostly_zeros=is_sparse)


def _is_writable(n: int, k: int) -> bool:
    return n * k <= MOST_CELLS and n * k / CELLS_PER_PIECE * k <= MOST_COLUMN_PIECES


def _pieces(schema: Any, ids: Any, memberships: Memberships, absent: Array) -> Iterator[Any]:
    """Each piece must be written before the next is asked for, since all use the same memory."""
    height = min(max(CELLS_PER_PIECE // memberships.k, 1), len(ids))
    columns = np.zeros((memberships.k, height), np.float32)
    for rows in slices(len(ids), height):
        probabilities = memberships.probabilities[rows]
        row, place = np.nonzero(probabilities)
        cells = memberships.clusters[rows][row, place], row
        columns[cells] = probabilities[row, place]
        valid = pa.py_buffer(np.packbits(~absent[rows], bitorder="little")) if absent[rows].any() else None
        arrays = [
            pa.Array.from_buffers(pa.float32(), len(probabilities), [valid, pa.py_buffer(column)])
            for column in columns
        ]
        yield pa.Table.from_arrays([ids[rows], *arrays], schema=schema)
        columns[cells] = 0


def _filled(table: Any, names: list[str], fill: float) -> Array:
    return np.stack([table[name].fill_null(fill).to_numpy() for name in names], axis=1)
