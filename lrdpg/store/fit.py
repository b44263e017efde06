"""The stored spectra and positions. A ``save`` writes the tables and returns the stage's record."""

from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from lrdpg.core.linalg.blocks import row_chunks
from lrdpg.core.threads import parallel_map
from lrdpg.core.types import Array, Centering, Decomposition, Embedding, Request, Spectrum
from lrdpg.store.files import read_batches, read_json, write_table
from lrdpg.store.folders import Files
from lrdpg.store.graph_files import StoredGraph, numbered_columns
from lrdpg.store.task import Task

_SCALARS = ("mu", "log_likelihood", "regression", "converged", "iterations")
_DIRECTIONS = ("out_", "in_")


def load_centering(files: Files) -> Centering:
    record = read_json(files.file("center.json"))
    return Centering(record["density"], record["mu"])


def save_decomposition(files: Files, decomposition: Decomposition) -> dict[str, Any]:
    columns: dict[str, Array] = {}
    for name, spectrum in decomposition.spectra.items():
        columns |= numbered_columns(f"{name}_", spectrum.vectors)
    write_table(files.file("spectrum.parquet"), pa.table(columns))
    return {
        "d": decomposition.d,
        "estimated_k": decomposition.estimated_k,
        "spectra": {
            name: {"eigenvalues": each.values, "vectors": each.vectors.shape[1], "converged": each.converged}
            for name, each in decomposition.spectra.items()
        },
        "details": decomposition.details,
    }


def load_decomposition(files: Files) -> Decomposition:
    record = read_json(files.file("spectrum.json"))
    spectra = {
        name: Spectrum(
            np.array(each["eigenvalues"]),
            _matrix(files.file("spectrum.parquet"), [f"{name}_{c + 1}" for c in range(each["vectors"])]),
            each["converged"],
        )
        for name, each in record["spectra"].items()
    }
    # Format version 1 took d from k, and did not look for the noise.
    unknown = {"signal": record["d"], "complete": False} if record.version == 1 else {}
    return Decomposition(spectra, record["d"], record["estimated_k"], unknown | record["details"])


def position_columns(embedding: Embedding) -> dict[str, Array]:
    """x1..xd, and for a directed graph out_x1.. and in_x1..."""
    columns = numbered_columns("x", embedding.positions)
    if embedding.directed is not None:
        for prefix, half in zip(_DIRECTIONS, np.split(embedding.directed.positions, 2), strict=True):
            columns |= numbered_columns(f"{prefix}x", half)
    return columns


def offset_columns(embedding: Embedding) -> dict[str, Array]:
    """offset, and for a directed graph out_offset and in_offset."""
    columns = {"offset": _offsets(embedding)}
    if embedding.directed is not None:
        for prefix, half in zip(_DIRECTIONS, np.split(_offsets(embedding.directed), 2), strict=True):
            columns[f"{prefix}offset"] = half
    return columns


def save_embedding(files: Files, graph: StoredGraph, embedding: Embedding) -> dict[str, Any]:
    tables = {"positions.parquet": position_columns(embedding), "offsets.parquet": offset_columns(embedding)}
    parallel_map(lambda name: write_table(files.file(name), graph.table(tables[name])), list(tables))
    directed = embedding.directed and _record(embedding.directed)
    return {**_record(embedding), "trials": graph.record["trials"], "directed": directed}


def load_embedding(files: Files) -> Embedding:
    """The embedding of the nodes that have edges. Format version 1 has no signs, strengths or direction."""

    def embedding(record: dict[str, Any], prefixes: tuple[str, ...]) -> Embedding:
        def stacked(file: str, names: list[str]) -> Array:
            parts = [_matrix(files.file(file), [prefix + name for name in names]) for prefix in prefixes]
            return parts[0] if len(parts) == 1 else np.vstack(parts)

        return Embedding(
            positions=stacked("positions.parquet", [f"x{c + 1}" for c in range(record["d"])]),
            eigenvalues=np.array(record["eigenvalues"]),
            scales=np.array(record["scales"]),
            offsets=stacked("offsets.parquet", ["offset"])[:, 0] if record["has_offsets"] else None,
            details=record["embedding"],
            signs=np.array(record["signs"], np.int8) if record.get("signs") else None,
            response=record.get("response", "edges"),
            directed=embedding(record["directed"], _DIRECTIONS) if record.get("directed") else None,
            **{key: record[key] for key in _SCALARS},
        )

    return embedding(read_json(files.file("fit.json")), ("",))


def _record(embedding: Embedding) -> dict[str, Any]:
    return {
        "d": embedding.positions.shape[1],
        **{key: getattr(embedding, key) for key in ("eigenvalues", "scales", "signs", "response", *_SCALARS)},
        "has_offsets": embedding.offsets is not None,
        "embedding": embedding.details,
    }


def _offsets(embedding: Embedding) -> Array:
    return np.zeros(len(embedding.positions)) if embedding.offsets is None else embedding.offsets


def _matrix(path: Path, names: list[str]) -> Array:
    def rows(batch: Any) -> Array:
        columns = [(each.drop_null() if each.null_count else each).to_numpy() for each in batch.columns]
        matrix = np.empty((len(columns[0]), len(columns)), columns[0].dtype)
        parallel_map(
            lambda some: np.stack([each[some] for each in columns], 1, out=matrix[some]), row_chunks(matrix)
        )
        return matrix

    parts = list(map(rows, read_batches(path, names)))
    pa.default_memory_pool().release_unused()
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def request_of(task: Task) -> Request:
    """A task's settings, as the mathematics takes them."""
    given = {field.name: task.settings.get(field.name) for field in fields(Request)}
    return Request(**{name: value for name, value in given.items() if value not in (None, "auto", "none")})
