"""Features from a matrix: .npy, .npz, Matrix Market, or AnnData's .h5ad."""

import io
from typing import Any

import numpy as np
import pyarrow as pa
from scipy import sparse

from lrdpg.errors import InputError, suggestion
from lrdpg.readers.features.raw import Raw, from_matrix
from lrdpg.readers.formats.numpy_files import read_npy
from lrdpg.readers.source import Source, quoted
from lrdpg.readers.text import preview

MATRIX_FORMATS = ("npy", "npz", "mtx", "h5ad")
USUAL_NAMES = ("features", "attr", "attr_matrix", "X", "x")


def read_matrix_file(source: Source, kind: str, variable: str | None) -> Raw:
    if kind == "npy":
        return from_matrix(read_npy(source))
    with source.parsing(f".{kind} file"):
        if kind == "h5ad":
            matrix, names, ids = _anndata(source, variable)
        else:
            matrix, names, ids = _npz(source, variable) if kind == "npz" else _mtx(source), None, None
        source.check_nodes(max(matrix.shape, default=0))
        if sparse.issparse(matrix) and matrix.format in ("csr", "csc"):
            matrix.check_format(full_check=True)
        return from_matrix(matrix, names, ids)


def _mtx(source: Source) -> Any:
    from scipy.io import mminfo, mmread

    rows, columns, entries = mminfo(io.StringIO(preview(source)))[:3]
    content = source.seekable().read()
    if entries > len(content):
        raise ValueError(f"it declares {entries:,} entries in {len(content):,} bytes")
    source.check_nodes(max(rows, columns))
    return mmread(io.BytesIO(content), spmatrix=False)


def _chosen(names: list[str], variable: str | None) -> str:
    if variable is not None:
        if variable not in names:
            raise InputError(f"there is no matrix {variable!r}. {suggestion(variable, names)}")
        return variable
    usual = names if len(names) == 1 else [name for name in USUAL_NAMES if name in names]
    if not usual:
        raise InputError(
            f"there are {len(names)} matrices ({quoted(*names)}). Set `features_variable` to one."
        )
    return usual[0]


def _npz(source: Source, variable: str | None) -> Any:
    """SciPy's own file, or a collection with CSR matrices as attr_data, attr_indices and so on."""
    with np.load(source.seekable(), allow_pickle=False) as archive:
        if {"format", "shape", "data"} <= set(archive):
            return sparse.load_npz(source.seekable())
        prefixes = {name[:-6].rstrip("_."): name[:-6] for name in archive if name.endswith("indptr")}
        plain = [name for name in archive if not name.startswith(tuple(prefixes.values()))]
        name = _chosen([*prefixes, *plain], variable)
        if name not in prefixes:
            return archive[name]
        data, indices, indptr, shape = (
            archive[prefixes[name] + p] for p in ("data", "indices", "indptr", "shape")
        )
        return sparse.csr_array((data, indices, indptr), shape=tuple(shape))


def _anndata(source: Source, variable: str | None) -> tuple[Any, list[str] | None, pa.Array]:
    import h5py

    with h5py.File(source.seekable(), "r") as file:
        if not all(isinstance(file.get(name), h5py.Group) for name in ("obs", "var")):
            raise InputError("this is an HDF5 file, but not a recent AnnData one. Save it with write_h5ad.")
        places = {name: f"{group}/{name}" for group in ("obsm", "layers") for name in file.get(group, ())}
        places |= {"X": "X"} if "X" in file else {}
        place = places[_chosen(list(places), variable)]
        matrix = file[place]
        if isinstance(matrix, h5py.Group):
            kind = sparse.csc_array if matrix.attrs["encoding-type"] == "csc_matrix" else sparse.csr_array
            parts = tuple(matrix[part][()] for part in ("data", "indices", "indptr"))
            matrix = kind(parts, shape=tuple(matrix.attrs["shape"]))
        else:
            matrix = matrix[()]
        names = None if place.startswith("obsm") else _index(file["var"])
        return matrix, names, pa.array(_index(file["obs"]), pa.string())


def _index(frame: Any) -> list[str]:
    stored = frame[frame.attrs["_index"]]
    values = stored["values"] if hasattr(stored, "keys") else stored
    return [value.decode() if isinstance(value, bytes) else str(value) for value in values[()]]
