"""Stored estimators: an archive of arrays and JSON, or a run's folder. Neither can hold code."""

import json
import zipfile
import zlib
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, fields
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from lrdpg import __version__
from lrdpg.core.memberships import Memberships
from lrdpg.core.network import Network
from lrdpg.core.prediction.layers import LayerFits
from lrdpg.core.prediction.model import Model
from lrdpg.core.types import Array, Embedding, Partition
from lrdpg.store.atomic import atomic
from lrdpg.store.files import FORMAT_VERSION, PathLike, StoreError, check_version
from lrdpg.store.graph import StoredGraph
from lrdpg.store.layers import load_layer_fits
from lrdpg.store.model import load_model, task_of_folder

_PARTS: dict[str, Any] = {
    "network": Network,
    "embedding": Embedding,
    "partition": Partition,
    "layers": LayerFits,
}


@dataclass(frozen=True)
class Stored:
    parameters: dict[str, Any]
    model: Model
    nodes: Sequence[Hashable] | None
    layers: LayerFits | None


def save(path: PathLike, stored: Stored) -> None:
    """Write a NumPy .npz archive: each array as ``part.field``, and all else as JSON in ``record``."""
    arrays = {"has_edges": stored.model.has_edges}
    record: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "lrdpg": __version__,
        "parameters": stored.parameters,
        "nodes": None if stored.nodes is None else [_plain(node) for node in stored.nodes],
    }
    for name in _PARTS:
        part = stored.layers if name == "layers" else getattr(stored.model, name)
        values = {field.name: getattr(part, field.name) for field in fields(part)} if part else {}
        if values.get("memberships"):
            values["memberships"] = values["memberships"].dense()
        arrays |= {f"{name}.{key}": value for key, value in values.items() if isinstance(value, np.ndarray)}
        record[name] = part and {key: value for key, value in values.items() if f"{name}.{key}" not in arrays}
    text = json.dumps(record, default=lambda value: value.tolist())
    arrays["record"] = np.frombuffer(text.encode(), np.uint8)
    with atomic(path, shared=True) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def load(path: PathLike) -> Stored:
    if Path(path).is_dir():
        return _load_folder(Path(path))
    if not Path(path).exists():
        raise StoreError(f"{path} does not exist. Name a saved model, or the folder of a run.")
    with open(path, "rb") as stream:
        try:
            with zipfile.ZipFile(stream) as archive:
                return _load_archive(path, archive)
        except StoreError:
            raise
        except _UNREADABLE as error:
            raise StoreError(
                f"{path} is not a saved model, or is damaged ({error}). Save it again."
            ) from None


_UNREADABLE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    OSError,
    RuntimeError,
    ValueError,
    LookupError,
    TypeError,
    AttributeError,
)


def _load_archive(path: PathLike, archive: zipfile.ZipFile) -> Stored:
    record = json.loads(_array(archive, "record.npy").tobytes())
    check_version(path, record.get("format_version"))
    parts: dict[str, Any] = {}
    for name, kind in _PARTS.items():
        members = (member for member in archive.namelist() if member.startswith(f"{name}."))
        arrays = {member.split(".")[1]: _array(archive, member) for member in members}
        if "memberships" in arrays:
            arrays["memberships"] = Memberships.from_dense(arrays["memberships"])  # type: ignore[assignment]
        parts[name] = None if record[name] is None else kind(**record[name], **arrays)
    layers = parts.pop("layers")
    nodes = None if record["nodes"] is None else [_hashable(node) for node in record["nodes"]]
    stored = Stored(
        dict(record["parameters"]), Model(_array(archive, "has_edges.npy"), **parts), nodes, layers
    )
    _check_consistent(stored)
    return stored


def _array(archive: zipfile.ZipFile, name: str) -> Array:
    """The header's shape is only a claim, so memory is taken for no more than the member holds."""
    if archive.getinfo(name).compress_type != zipfile.ZIP_STORED:
        raise ValueError(f"{name} is compressed")
    with archive.open(name) as member:
        if np.lib.format.read_magic(member) != (1, 0):
            raise ValueError(f"{name} has an unknown header")
        shape, by_columns, dtype = np.lib.format.read_array_header_1_0(member)
        if dtype.kind not in "biuf":
            raise ValueError(f"{name} does not hold numbers")
        values = np.frombuffer(member.read(), dtype).astype(dtype.newbyteorder("="))
    return values.reshape(shape, order="F" if by_columns else "C")


def _check_consistent(stored: Stored) -> None:
    """Compiled loops trust these sizes and indices."""
    model, network, embedding = stored.model, stored.model.network, stored.model.embedding
    n, d = embedding.positions.shape
    values = np.ones(len(network.indices), np.int8) if network.counts is None else network.counts
    csr_array((values, network.indices, network.indptr), shape=(n, n)).check_format(full_check=True)
    offsets = np.zeros(n) if embedding.offsets is None else embedding.offsets
    sound = [
        model.has_edges.dtype == bool and model.has_edges.ndim == 1 and model.has_edges.sum() == n > 1,
        network.indices.dtype.kind == network.indptr.dtype.kind == "i",
        embedding.scales.shape == (d,) and d > 0 and offsets.shape == (n,),
        np.isfinite(embedding.positions).all() and np.isfinite(offsets).all(),
        embedding.mu is None or isinstance(embedding.mu, float),
        isinstance(network.trials, int) and network.trials > 0,
        stored.nodes is None or len(stored.nodes) == model.n,
    ]
    if (partition := model.partition) is not None:
        labels = partition.labels
        sound.append(labels.shape == (n,) and labels.max() < n and np.bincount(labels).all())
        sound.append(
            partition.memberships is None or partition.memberships.dense().shape == (n, labels.max() + 1)
        )
    if not all(sound):
        raise ValueError("its arrays do not fit together")


def _load_folder(folder: Path) -> Stored:
    task = task_of_folder(folder)
    model, used = load_model(task, clusters=True), task.settings
    parameters = {
        "n_components": used["d"],
        "n_clusters": used["k"],
        "method": used["method"],
        "regression": used["regression"],
        "trials": model.network.trials if model.network.trials > 1 else None,
        "random_state": used["seed"],
    }
    return Stored(parameters, model, StoredGraph(task).ids.to_pylist(), load_layer_fits(task))


def _plain(node: Hashable) -> Any:
    """A node's name in JSON: text, a number, or a list for a tuple. Any other object becomes its text."""
    if isinstance(node, tuple):
        return [_plain(part) for part in node]
    if isinstance(node, Real):
        return int(node) if isinstance(node, Integral) else float(node)
    return str(node)


def _hashable(node: Any) -> Hashable:
    return tuple(map(_hashable, node)) if isinstance(node, list) else node
