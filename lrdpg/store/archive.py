"""Stored estimators: an archive of arrays and JSON, or a run's folder. Neither can hold code.

A pickle holds the archive's record and arrays, so it names no class that may move.
"""

import json
import zipfile
import zlib
from collections.abc import Hashable, Mapping
from dataclasses import fields, is_dataclass, replace
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from lrdpg import __version__
from lrdpg.core.enrichment import Annotations
from lrdpg.core.network import Network
from lrdpg.core.prediction.layer_scales import LayerFits
from lrdpg.core.prediction.model import Model
from lrdpg.core.types import (
    Array,
    Baseline,
    Decomposition,
    Embedding,
    Known,
    Memberships,
    Partition,
    Spectrum,
)
from lrdpg.store.cluster_files import load_support
from lrdpg.store.files import FORMAT_VERSION, PathLike, StoreError, check_version, read_json, write_archive
from lrdpg.store.fitted import Fitted
from lrdpg.store.folders import RunFolders
from lrdpg.store.graph_files import StoredGraph
from lrdpg.store.member_files import load_annotations, load_names
from lrdpg.store.run_files import load_layer_fits, load_model

_PARTS: dict[str, Any] = {
    "network": Network,
    "dislikes": Network,
    "baseline": Baseline,
    "embedding": Embedding,
    "directed": Embedding,
    "partition": Partition,
    "all_clusters": Partition,
    "memberships": Memberships,
    "layers": LayerFits,
    "known": Known,
}
"""The fields that hold a dataclass. Nothing else is ever built from a file."""

_WEIGHTS = {"binary": "binary", "ignore": "binary", "similarities": "similarities"}


def save(path: PathLike, stored: Fitted) -> None:
    """Write a NumPy .npz archive: each array as ``part.field``, and all else as JSON in ``record``."""
    record, arrays = _record_and_arrays(stored)
    nodes = None if stored.nodes is None else [_plain(node) for node in stored.nodes]
    write_archive(path, record | {"nodes": nodes, "arrays": list(arrays)}, arrays, shared=True)


def load(path: PathLike) -> Fitted:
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


def for_pickle(stored: Fitted) -> dict[str, Any]:
    """What `save` writes, but with the nodes' own names, the spectra and the features."""
    record, arrays = _record_and_arrays(stored)
    arrays |= _feature_arrays("features", stored.features)
    if (found := stored.spectra) is not None:
        spectra = {name: _values(each) for name, each in found.spectra.items()}
        record["decomposition"] = _values(found) | {"spectra": spectra}
    return record | {"format_version": FORMAT_VERSION, "arrays": arrays}


def from_pickle(record: dict[str, Any]) -> Fitted:
    check_version("This pickle", record["format_version"])
    decomposition = None
    if found := record.get("decomposition"):
        spectra = {name: Spectrum(**each) for name, each in found["spectra"].items()}
        decomposition = Decomposition(**found | {"spectra": spectra})
    features = _feature_part("features", record["arrays"])
    return replace(_fitted(record, record["arrays"]), spectra=decomposition, features=features)


def from_older_pickle(stored: Fitted) -> Fitted:
    """Earlier releases pickled their own objects, which may lack fields. They are read as their files are."""
    try:
        rebuilt = from_pickle(for_pickle(stored))
        _check_consistent(rebuilt)
    except _UNREADABLE as error:
        raise StoreError(
            f"This model was pickled by an earlier release of lrdpg, and cannot be read ({error}). Unpickle "
            "it with that release and `save` it; `LogisticRDPG.load` opens the file."
        ) from None
    return rebuilt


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


def _record_and_arrays(stored: Fitted) -> tuple[dict[str, Any], dict[str, Array]]:
    arrays = _feature_arrays("rule", stored.model.rule)
    arrays |= {} if stored.support is None else {"support": stored.support}
    record = {
        "lrdpg": __version__,
        "parameters": stored.parameters,
        "nodes": stored.nodes,
        "seed": stored.seed,
        "ignored": stored.ignored,
        "layers": stored.layers and _flattened(stored.layers, "layers.", arrays),
        "display_names": stored.display_names,
        "annotations": stored.annotations and _flattened(stored.annotations, "annotations.", arrays),
        "is_of_cells": stored.is_of_cells,
        **_flattened(replace(stored.model, rule=None), "", arrays),
    }
    return record, arrays


def _fitted(record: dict[str, Any], arrays: Mapping[str, Array]) -> Fitted:
    parameters = dict(record["parameters"])
    return Fitted(
        parameters,
        replace(_rebuilt(Model, record, "", arrays), rule=_feature_part("rule", arrays)),
        record["nodes"],
        None if record["layers"] is None else _rebuilt(LayerFits, record["layers"], "layers.", arrays),
        int(record.get("seed", parameters.get("random_state") or 0)),
        list(record.get("ignored", ())),
        display_names=record.get("display_names"),
        annotations=(terms := record.get("annotations"))
        and _rebuilt(Annotations, terms, "annotations.", arrays),
        is_of_cells=bool(record.get("is_of_cells")),
        support=arrays.get("support"),
    )


def _values(part: Any) -> dict[str, Any]:
    return {each.name: getattr(part, each.name) for each in fields(part)}


def _flattened(part: Any, prefix: str, arrays: dict[str, Array]) -> dict[str, Any]:
    """Move a dataclass's arrays into ``arrays``, and return the rest."""
    rest = {}
    for name, value in _values(part).items():
        if isinstance(value, np.ndarray):
            arrays[prefix + name] = value
        else:
            rest[name] = _flattened(value, f"{prefix}{name}.", arrays) if is_dataclass(value) else value
    return rest


def _rebuilt(kind: Any, rest: dict[str, Any], prefix: str, arrays: Mapping[str, Array]) -> Any:
    """A field that the file lacks, being of an earlier format, takes its default."""
    values: dict[str, Any] = {}
    for name in (each.name for each in fields(kind)):
        if (array := arrays.get(prefix + name)) is not None:
            # Format version 1 holds the memberships as one dense array.
            values[name] = Memberships.from_dense(array) if name == "memberships" else array
        elif name in _PARTS and rest.get(name) is not None:
            values[name] = _rebuilt(_PARTS[name], rest[name], f"{prefix}{name}.", arrays)
        elif name in rest:
            values[name] = rest[name]
    return kind(**values)


def _feature_arrays(name: str, part: Any) -> dict[str, Array]:
    if part is None:
        return {}
    from lrdpg.store.feature_files import as_arrays  # It loads Numba, which only features need.

    return {f"{name}.{key}": array for key, array in as_arrays(name, part).items()}


def _feature_part(name: str, arrays: Mapping[str, Array]) -> Any:
    own = {key.partition(".")[2]: array for key, array in arrays.items() if key.startswith(f"{name}.")}
    if not own:
        return None
    from lrdpg.store.feature_files import from_arrays

    return from_arrays(name, own)


def _load_archive(path: PathLike, archive: zipfile.ZipFile) -> Fitted:
    record = json.loads(_array(archive, "record.npy").tobytes())
    check_version(path, record.get("format_version"))
    members = (name for name in archive.namelist() if name.endswith(".npy") and name != "record.npy")
    arrays = {name.removesuffix(".npy"): _array(archive, name) for name in members}
    # A damaged name would otherwise pass for an array that the model does not have.
    if set(record.get("arrays", ())) - set(arrays):
        raise ValueError("an array is missing")
    nodes = None if record["nodes"] is None else [_hashable(node) for node in record["nodes"]]
    stored = _fitted(record | {"nodes": nodes}, arrays)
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


def _check_consistent(stored: Fitted) -> None:
    """Compiled loops trust these sizes and indices."""
    model, network, embedding = stored.model, stored.model.network, stored.model.embedding
    n, known, terms, baseline = network.n, model.known, stored.annotations, network.baseline
    sound = [
        model.has_edges.dtype == bool and model.has_edges.ndim == 1 and model.has_edges.sum() == n > 1,
        all(_is_sound_network(each, n) for each in (network, network.dislikes) if each is not None),
        baseline is None
        or baseline.offsets.shape == baseline.spreads.shape == baseline.cutoffs.shape == (model.n,),
        model.sides is None or model.sides.shape == (model.n,),
        stored.nodes is None or len(stored.nodes) == model.n,
        _is_sound_embedding(embedding, n),
        embedding.directed is None or network.directed and _is_sound_embedding(embedding.directed, 2 * n),
        model.partition is None or _is_sound_partition(model.partition, n, model.n),
        model.all_clusters is None or _is_sound_partition(model.all_clusters, model.n, model.n),
        stored.support is None or stored.support.shape == (model.n,),
        stored.display_names is None or len(stored.display_names) == model.n,
        known is None or known.groups.shape == (model.n,) and known.groups.max() < len(known.names),
        terms is None or terms.nodes.max() < model.n and terms.terms.max() < len(terms.names),
    ]
    if not all(sound):
        raise ValueError("its arrays do not fit together")


def _is_sound_network(network: Network, n: int) -> bool:
    entries = np.ones(len(network.indices), np.int8)
    csr_array((entries, network.indices, network.indptr), shape=(n, n)).check_format(full_check=True)
    per_entry = (network.counts, network.weights, network.reverse)
    sound = [
        network.indices.dtype.kind == network.indptr.dtype.kind == "i",
        isinstance(network.trials, int) and network.trials > 0,
        all(values is None or values.shape == entries.shape for values in per_entry),
        network.reverse is None or network.weights is not None,
        network.sides is None or network.sides.shape == (n,) and np.isin(network.sides, (0, 1)).all(),
    ]
    return all(sound)


def _is_sound_embedding(embedding: Embedding, n: int) -> bool:
    d = len(embedding.scales)
    offsets = np.zeros(n) if embedding.offsets is None else embedding.offsets
    return bool(
        (embedding.positions.shape, offsets.shape) == ((n, d), (n,))
        and d > 0
        and np.isfinite(embedding.positions).all()
        and np.isfinite(offsets).all()
        and (embedding.mu is None or isinstance(embedding.mu, float))
        and (embedding.signs is None or embedding.signs.shape == (d,))
    )


def _is_sound_partition(partition: Partition, n: int, most: int) -> bool:
    labels, levels, memberships = partition.labels, partition.all_levels, partition.memberships
    sound = [
        labels.shape == (n,) and levels.ndim == 2 and len(levels) == n,
        all(v.dtype.kind == "i" and v.min() >= -1 and 0 <= v.max() < most for v in (labels, levels)),
        partition.stability is None or partition.stability.shape == (n,),
    ]
    if memberships is not None:
        clusters, k = memberships.clusters, memberships.k
        sound.append(clusters.shape == memberships.probabilities.shape and len(clusters) == n)
        sound.append(labels.max() < k <= most and clusters.min() >= 0 and clusters.max() < k)
    return all(sound)


def _load_folder(folder: Path) -> Fitted:
    files = RunFolders.around(folder)
    model, record = load_model(files, clusters=True), read_json(files.file("model.json"))
    settings = record["provenance"]["settings"]
    used = {key: value for name in ("decompose", "scale", "cluster") for key, value in settings[name].items()}
    parameters = {
        "n_components": used["d"],
        "n_clusters": used["k"],
        "method": used["method"],
        "regression": used["regression"],
        "structure": used.get("structure", "communities"),
        "level": None if used.get("level") == "auto" else used.get("level"),
        **{name: used.get(name) for name in ("min_size", "max_size")},
        **{
            name: settings["ingest"][name] for name in ("directed", "bipartite") if name in settings["ingest"]
        },
        "weights": _WEIGHTS.get(settings["ingest"].get("weights"), "auto"),
        "trials": model.network.trials if model.network.trials > 1 else None,
        "random_state": used["seed"],
    }
    graph, names = StoredGraph(files), load_names(files)
    return Fitted(
        parameters,
        model,
        graph.ids.to_pylist(),
        load_layer_fits(files),
        used["seed"],
        record.get("ignored", []),
        display_names=None if names is None else names.to_pylist(),
        annotations=load_annotations(files),
        is_of_cells=graph.record.get("format") == "h5ad",
        support=load_support(files),
    )


def _plain(node: Hashable) -> Any:
    """A node's name in JSON: text, a number, or a list for a tuple. Any other object becomes its text."""
    if isinstance(node, tuple):
        return [_plain(part) for part in node]
    if isinstance(node, Real):
        return int(node) if isinstance(node, Integral) else float(node)
    return str(node)


def _hashable(node: Any) -> Hashable:
    return tuple(map(_hashable, node)) if isinstance(node, list) else node
