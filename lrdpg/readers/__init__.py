"""Graphs, labels and sheets, read as people really have them. Importing this package is cheap."""

import os
import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from lrdpg.errors import InputError, LrdpgWarning

if TYPE_CHECKING:
    from lrdpg.readers.arrays import Indices
    from lrdpg.readers.graph import Graph

__all__ = ["read_graph", "read_layers"]


def read_graph(path: Any, **options: Any) -> "Graph":
    """Read a graph file of any supported format, or a graph, matrix or table in memory.

    The format is found from the content. Weights, direction and two sides are kept, repeats and loops are
    folded away, and ``Graph.report`` says what was done. ``options`` override the guesses: ``format``,
    ``header``, ``source``, ``target``, ``weight``, ``weights``, ``directed``, ``bipartite`` and the rest of
    ``lrdpg.readers.options.GRAPH_OPTIONS``. Bad input raises ``InputError``, a ``ValueError``.
    """
    from lrdpg.readers.fold import fold
    from lrdpg.readers.formats.dispatch import read_entries
    from lrdpg.readers.options import graph_options
    from lrdpg.readers.unpacking import open_source

    if not isinstance(path, str | os.PathLike):
        from lrdpg.readers.in_memory import read_in_memory

        return read_in_memory(path, graph_options(options))
    with open_source(path, graph_options(options)) as source:
        return fold(read_entries(source), source)


def read_layers(
    paths: Iterable[str | os.PathLike[str]], **options: Any
) -> tuple["Graph", list[tuple["Indices", "Indices"]]]:
    """Read graphs whose nodes are matched by id.

    Returns the union, whose ``counts`` say how many layers hold each edge, and each layer's
    ``(sources, targets)`` in the union's indices. ``component="largest"`` applies to the union.
    """
    from lrdpg.readers.multiplex import layered, stack
    from lrdpg.readers.options import graph_options

    settings = graph_options(options)
    files = [] if isinstance(paths, str | os.PathLike) else list(paths)
    if not files:
        raise InputError("Layers are a list of one or more graph files.")
    if settings.weights == "counts":
        raise InputError(
            "Layers count the files that hold an edge, so `weights: counts` cannot apply. Unset it."
        )
    layers = [read_graph(path, **options | {"component": None}) for path in files]
    union, edges = layered(stack(layers, settings.component == "largest"))
    shared, total = union.report["nodes_in_every_layer"], union.report["file_nodes"]
    if shared < total / 2:
        message = (
            f"only {shared:,} of {total:,} nodes are in every layer. Check that the files name their "
            "nodes alike."
        )
        union.report["warnings"].append(message)
        warnings.warn(f"{os.fspath(files[0])}: {message}", LrdpgWarning, stacklevel=2)
    return union, edges
