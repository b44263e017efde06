"""AnnData's graph of neighbouring cells, from an .h5ad file. The expression matrix is never loaded."""

from dataclasses import replace
from typing import Any

from lrdpg.errors import suggestion
from lrdpg.readers.arrays import strings
from lrdpg.readers.entries import Entries
from lrdpg.readers.formats.matrices import matrix_entries
from lrdpg.readers.source import Source, quoted


def read(source: Source) -> Entries:
    try:
        import h5py
        from anndata.io import read_elem
    except ImportError:
        raise source.error("is an HDF5 file. To read .h5ad files, run `pip install anndata`.") from None
    with source.parsing("HDF5 file"), h5py.File(source.seekable()) as file:
        if "obs" not in file:
            raise source.error("is an HDF5 file, but not AnnData's. Export the graph as a CSV edge list.")
        name = f"obsp/{choose_graph(list(file.get('obsp', ())), source)}"
        sizes: list[int] = []
        for item in (file[name], file["obs"]):
            if isinstance(item, h5py.Group):
                item.visititems(lambda _, part: sizes.append(getattr(part, "nbytes", 0)))
            else:
                sizes.append(item.nbytes)
        source.check_expansion(sum(sizes))
        return cell_graph(read_elem(file[name]), read_elem(file["obs"]), source)


def choose_graph(names: list[str], source: Source) -> str:
    wanted = source.options.variable
    if wanted and wanted not in names:
        raise source.error(f"has no graph {wanted!r} in obsp. {suggestion(wanted, names)}")
    found = [name for name in names if name == (wanted or "connectivities")]
    found = found or [name for name in names if name.endswith("connectivities")]
    if not found:
        raise source.error("has no 'connectivities' in obsp. Run scanpy.pp.neighbors first.")
    if len(found) > 1:
        raise source.error(f"holds the graphs {quoted(*found)}. Set `variable` to choose one.")
    source.facts["variable"] = found[0]
    return found[0]


def cell_graph(matrix: Any, cells: Any, source: Source) -> Entries:
    """``cells`` is the DataFrame `obs`, whose columns become node attributes."""
    names = [str(name) for name in cells.index]
    attributes = {
        str(name): strings(
            [None if gap else str(value) for value, gap in zip(column, column.isna(), strict=True)]
        )
        for name, column in cells.items()
    }
    entries = matrix_entries(matrix, source, 0, names, names)
    return replace(entries, attributes=attributes) if entries.sides is None else entries
