"""The stored results of the four steps. A ``save`` writes the tables and returns the stage's record."""

from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from lrdpg.core.memberships import Memberships
from lrdpg.core.prediction.model import confidence
from lrdpg.core.types import Array, Centering, Decomposition, Embedding, Partition, Request, Spectrum
from lrdpg.pipeline.stages.task import Task
from lrdpg.store.files import read_json, read_table, write_table
from lrdpg.store.graph import StoredGraph


def request_of(task: Task) -> Request:
    given = {field.name: task.settings.get(field.name) for field in fields(Request)}
    return Request(**{name: value for name, value in given.items() if value not in (None, "auto", "none")})


def load_centering(task: Task) -> Centering:
    record = read_json(task.file("center.json"))
    return Centering(record["density"], record["mu"])


def save_decomposition(task: Task, decomposition: Decomposition) -> dict[str, Any]:
    columns: dict[str, Array] = {}
    for name, spectrum in decomposition.spectra.items():
        columns |= numbered_columns(f"{name}_", spectrum.vectors)
    write_table(task.file("spectrum.parquet"), pa.table(columns))
    return {
        "d": decomposition.d,
        "estimated_k": decomposition.estimated_k,
        "spectra": {
            name: {"eigenvalues": each.values, "vectors": each.vectors.shape[1], "converged": each.converged}
            for name, each in decomposition.spectra.items()
        },
        "details": decomposition.details,
    }


def load_decomposition(task: Task) -> Decomposition:
    record = read_json(task.file("spectrum.json"))
    spectra = {
        name: Spectrum(
            np.array(each["eigenvalues"]),
            _matrix(task.file("spectrum.parquet"), [f"{name}_{c + 1}" for c in range(each["vectors"])]),
            each["converged"],
        )
        for name, each in record["spectra"].items()
    }
    return Decomposition(spectra, record["d"], record["estimated_k"], record["details"])


def save_embedding(task: Task, graph: StoredGraph, embedding: Embedding) -> dict[str, Any]:
    offsets = np.zeros(len(embedding.positions)) if embedding.offsets is None else embedding.offsets
    write_table(task.file("positions.parquet"), graph.table(numbered_columns("x", embedding.positions)))
    write_table(task.file("offsets.parquet"), graph.table({"offset": offsets}))
    return {
        "method": task.settings["method"],
        "d": embedding.positions.shape[1],
        "mu": embedding.mu,
        "eigenvalues": embedding.eigenvalues,
        "scales": embedding.scales,
        "log_likelihood": embedding.log_likelihood,
        "regression": embedding.regression,
        "converged": embedding.converged,
        "iterations": embedding.iterations,
        "has_offsets": embedding.offsets is not None,
        "trials": graph.record["trials"],
        "embedding": embedding.details,
    }


def load_embedding(task: Task) -> Embedding:
    """The embedding of the nodes that have edges."""
    record = read_json(task.file("fit.json"))
    return Embedding(
        positions=_matrix(task.file("positions.parquet"), [f"x{c + 1}" for c in range(record["d"])]),
        eigenvalues=np.array(record["eigenvalues"]),
        scales=np.array(record["scales"]),
        offsets=_matrix(task.file("offsets.parquet"), ["offset"])[:, 0] if record["has_offsets"] else None,
        details=record["embedding"],
        **{key: record[key] for key in ("mu", "log_likelihood", "regression", "converged", "iterations")},
    )


def save_partition(task: Task, graph: StoredGraph, partition: Partition | None) -> dict[str, Any]:
    """Without clustering, the tables keep their rows, with nulls."""
    columns = {
        "cluster": pa.nulls(len(graph.ids), pa.int32()),
        "confidence": pa.nulls(len(graph.ids), pa.float32()),
    }
    memberships = {}
    if partition is not None:
        columns["cluster"] = graph.column(partition.labels)
        if partition.memberships is not None:
            columns["confidence"] = graph.column(confidence(partition))
            memberships = numbered_columns("p", partition.memberships.dense(), first=0)
    write_table(task.file("clusters.parquet"), pa.table({"node": graph.ids, **columns}))
    write_table(task.file("memberships.parquet"), graph.table(memberships))
    details = None if partition is None else partition.details
    return {**read_json(task.file("fit.json")), "k": details and details["k"], "clustering": details}


def load_partition(task: Task, *, memberships: bool = False) -> Partition | None:
    """The partition of the nodes that have edges, or ``None`` after ``k: none``."""
    record = read_json(task.file("model.json"))
    if record["k"] is None:
        return None
    labels = _matrix(task.file("clusters.parquet"), ["cluster"])[:, 0]
    names = [f"p{c}" for c in range(record["k"])]
    probabilities = (
        Memberships.from_dense(_matrix(task.file("memberships.parquet"), names)) if memberships else None
    )
    return Partition(labels, probabilities, record["clustering"])


def numbered_columns(prefix: str, matrix: Array, first: int = 1) -> dict[str, Array]:
    return {f"{prefix}{c + first}": matrix[:, c] for c in range(matrix.shape[1])}


def _matrix(path: Path, names: list[str]) -> Array:
    table = read_table(path, names)
    columns = [(column.drop_null() if column.null_count else column).to_numpy() for column in table.columns]
    return np.stack(columns, axis=1)
