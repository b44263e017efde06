"""Graphs that a Python caller holds in memory, as the `Network` that the mathematics takes.

Nothing here writes to its argument.
"""

import re
import zlib
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from lrdpg.core.network import Network
from lrdpg.core.types import Array
from lrdpg.errors import InputError
from lrdpg.readers.arrays import numbered
from lrdpg.readers.in_memory import (
    describe,
    is_instance,
    is_named,
    neighbour_graph,
    read_in_memory,
    read_object,
)
from lrdpg.readers.matching import as_ids, united
from lrdpg.readers.multiplex import NO_DIRECTION, layered
from lrdpg.readers.options import GRAPH_OPTIONS, Options, graph_options
from lrdpg.readers.sides import coloured
from lrdpg.readers.signs import are_similarities, may_be_similarities, with_neighbours
from lrdpg.readers.source import Source
from lrdpg.readers.sparse import check_counts, matrix_network, numeric
from lrdpg.readers.strengths import edge_mask, keeps_direction, keeps_signs, unless_ones, uses_weights

if TYPE_CHECKING:
    from lrdpg.readers.graph import Graph

Nodes = Sequence[Hashable]

# A choice: below this many entries, sorting a copy is quicker than loading the compiled check.
CHECK_IN_PLACE_FROM = 1_000_000


def as_network(
    graph: Any,
    trials: int | None = None,
    *,
    weights: str = "auto",
    directed: bool | str = "auto",
    bipartite: bool | str = "auto",
    threshold: float | None = None,
    ignored: list[str] | None = None,
    signs: bool = True,
    neighbours: bool = False,
) -> tuple[Network, Nodes | None]:
    """Return the network, which may share the argument's arrays, and its nodes' names if it has any.

    The options are those of `read_graph`. With ``trials`` the weights are counts, and direction is folded
    away. Sentences on what was left unused are appended to ``ignored``. With ``neighbours``, similarities
    give way to their graph of nearest neighbours. Without ``signs``, a matrix counts as plain weights.
    """
    given = {"weights": weights, "directed": directed, "bipartite": bipartite, "threshold": threshold}
    options = graph_options(given)
    if trials is not None:
        options = replace(options, weights="counts", directed=False)
    source = Source(describe(graph), options)
    nodes: Nodes | None = None
    if is_instance(graph, "anndata", "AnnData"):
        nodes, graph = list(graph.obs_names), neighbour_graph(graph, source)
    if is_instance(graph, "lrdpg.readers.graph", "Graph"):
        source.ignored += graph.report.get("ignored", [])
        network, nodes = _network_of(_with_options(graph, source), trials, neighbours), graph.nodes
    elif is_named(graph):
        graph, nodes = _read(graph, source, given)
        network = _network_of(graph, trials, neighbours)
    elif signs and keeps_signs(options) and _may_need_reading(graph := numeric(graph), options):
        source.options = replace(options, format="matrix")
        network = _network_of(_read(graph, source, given)[0], trials, neighbours)
    else:
        network = matrix_network(numeric(graph), trials, source, CHECK_IN_PLACE_FROM)
    if is_instance(graph, "lrdpg.readers.graph", "Graph") and graph.layers:
        source.ignore(f"The {len(graph.layers):,} layers were merged; `fit_layers` keeps them apart.")
    source.issue_warnings()
    if ignored is not None:
        ignored += source.ignored
    return network, nodes


def _read(value: Any, source: Source, options: Iterable[str]) -> tuple["Graph", Nodes | None]:
    try:
        return read_object(value, source)
    except InputError as error:
        if set(re.findall(r"`(\w+)", str(error))) <= set(options):
            raise
        raise InputError(f"{error} Pass such options to `read_graph`, and fit what it returns.") from None


def _may_need_reading(matrix: Any, options: Options) -> bool:
    """Whether a bare matrix may hold signs or similarities, which `matrix_network` knows nothing of."""
    values = (
        (matrix if hasattr(matrix, "indptr") else matrix.tocoo()).data if sparse.issparse(matrix) else matrix
    )
    if options.weights == "similarities" or values.dtype.kind in "if" and values.min(initial=0) < 0:
        return True
    n, entries = matrix.shape[0], matrix.nnz if sparse.issparse(matrix) else np.count_nonzero(matrix)
    # A triangle holds each pair once.
    return bool(values.dtype.kind == "f" and n == matrix.shape[1] and may_be_similarities(n, int(entries)))


def _with_options(graph: "Graph", source: Source) -> "Graph":
    """Options can take from a graph what reading kept, but cannot bring back what it folded away."""
    options, forward, backward = source.options, graph.edge_weights, graph.reverse_weights
    if not keeps_signs(options):
        if graph.negative is not None and options.threshold is None:
            source.ignore(f"The negative weights were left out ({len(graph.negative[0]):,}).")
        graph = replace(graph, negative=None, neighbours=None)
    elif options.weights == "similarities" and not graph.neighbours and are_similarities(graph, source):
        graph = with_neighbours(graph, source)
    if options.bipartite and graph.sides is None and not graph.directed:
        graph = replace(graph, sides=coloured(len(graph.ids), graph.sources, graph.targets))
    for name, is_so in (("directed", graph.directed), ("bipartite", False)):
        if getattr(options, name) and not is_so and graph.sides is None:
            raise source.error(f"it was not read as {name}. Pass `{name}=True` to `read_graph`.")
    if options.threshold is not None:
        if forward is None or graph.counts is not None or graph.layers:
            raise source.error(
                "it has no plain weights for `threshold`. Unset it, or pass it to `read_graph`."
            )
        arcs = np.stack([forward] if backward is None else [forward, backward])
        # Reading has left no loops, and no weights to refuse.
        keep, _ = edge_mask(arcs.ravel(), np.zeros(arcs.size, bool), source, lambda *_: None, matrix=True)
        keep = keep.reshape(arcs.shape)
        kept = keep.any(axis=0)
        arcs = (arcs * keep)[:, kept]
        forward, backward = arcs[0], None if backward is None else arcs[1]
        graph = replace(graph, sources=graph.sources[kept], targets=graph.targets[kept])
    if forward is not None and not uses_weights(forward[forward > 0], source):
        forward, backward = (None if w is None else (w > 0).astype(np.float32) for w in (forward, backward))
    if forward is not None and backward is not None and options.directed is False:
        keeps_direction(forward, backward, False, source)
        forward, backward = np.maximum(forward, backward), None
    if forward is not None and backward is None:
        forward = unless_ones(forward)
    if options.bipartite is False and graph.sides is not None:
        source.ignore("The graph's two sides were not used, as `bipartite` is false.")
        graph = replace(graph, sides=None)
    return replace(graph, edge_weights=forward, reverse_weights=backward)


def _network_of(graph: "Graph", trials: int | None, neighbours: bool) -> Network:
    graph = graph.neighbours if neighbours and graph.neighbours else graph
    edges = len(graph.ids), graph.sources, graph.targets
    if trials is None:
        network = Network.from_edges(
            *edges, weights=graph.edge_weights, reverse=graph.reverse_weights, sides=graph.sides
        )
        return replace(network, baseline=graph.baseline).with_dislikes(graph.negative)
    if graph.counts is not None:
        check_counts(graph.counts, trials)
    return Network.from_edges(*edges, graph.counts, trials, sides=graph.sides)


def as_layer_networks(graphs: Any, **options: Any) -> tuple[list[Network], Nodes | None]:
    """Each layer's undirected network on one set of nodes: matched by name if all have names, else by row.

    ``graphs`` is a list, or one graph or table with layers. The ``options`` are those of `as_network`.
    """
    if is_named(graphs):
        given = {name: value for name, value in options.items() if name in GRAPH_OPTIONS}
        graphs = read_in_memory(graphs, graph_options(given))
    if is_instance(graphs, "lrdpg.readers.graph", "Graph") and graphs.layers:
        union, _ = layered(graphs)
        if options.get("ignored") is not None:
            options["ignored"] += union.report["ignored"]
        n, uses_weights = len(union.ids), options.get("weights") != "binary"
        union = union.neighbours if union.neighbours and options.get("neighbours") and uses_weights else union
        sides = None if options.get("bipartite") is False else union.sides
        weights = union.layer_weights if uses_weights else {}
        layers = [
            Network.from_edges(n, *ends, weights=weights.get(name), sides=sides)
            for name, ends in union.layers.items()
        ]
        # Only the dislikes of all layers together count, so one of them can hold those.
        return [layers[0].with_dislikes(union.negative if uses_weights else None), *layers[1:]], union.nodes
    if getattr(graphs, "ndim", None) == 2 or not isinstance(graphs, Iterable):
        raise InputError("Layers are a list of graphs. Pass a single graph to `fit`.")
    networks, named = [], list[Nodes]()
    for number, graph in enumerate(graphs, 1):
        try:
            network, nodes = as_network(graph, **options)
        except InputError as error:
            raise InputError(f"Layer {number}: {error}") from None
        networks.append(network)
        named += [] if nodes is None else [nodes]
    if not networks:
        raise InputError("Layers are a list of one or more graphs, but this one is empty.")
    if (ignored := options.get("ignored")) is not None:
        ignored[:] = dict.fromkeys(ignored + [NO_DIRECTION] * any(n.directed for n in networks))
    if len(named) < len(networks):
        sizes = [network.n for network in networks]
        if len(set(sizes)) > 1 or any(list(nodes) != list(named[0]) for nodes in named):
            raise InputError(
                "Matrices are matched by row, so all layers need the same nodes in one order (their sizes "
                f"are {sizes}). Or pass only graphs with named nodes."
            )
        ids = [numbered(sizes[0], 0)] * len(sizes)
    else:  # Only a graph that has both 1 and "1" needs more than their text.
        are_distinct = all(len(set(map(str, nodes))) == len(nodes) for nodes in named)
        ids = [as_ids(nodes if are_distinct else map(repr, nodes)) for nodes in named]
    union, rows, sides = united(ids, [network.sides for network in networks])
    n, names = len(union), next(iter(named), None)
    if len(named) == len(networks):
        own = {
            text: node
            for i in reversed(range(len(ids)))
            for text, node in zip(ids[i].to_pylist(), named[i], strict=True)
        }
        names = [own.get(text, text) for text in union.to_pylist()]
    return [_as_layer(network, own, n, sides) for network, own in zip(networks, rows, strict=True)], names


def as_indices(values: Any, n: int, name: str) -> Array:
    """Row numbers of a graph of n nodes, as int64."""
    try:
        indices = np.asarray(values if hasattr(values, "__array__") or np.isscalar(values) else list(values))
    except (TypeError, ValueError):
        raise InputError(
            f"{name} must be a list or an array of row numbers, with rows of one length."
        ) from None
    if indices.size and indices.dtype.kind not in "iu":
        raise InputError(
            f"{name} must hold row numbers, not {indices.dtype}. A name's row is its index in `nodes_`."
        )
    outside = (indices < 0) | (indices >= n) if indices.size else np.zeros(0, bool)
    if outside.any():
        raise InputError(f"{name} holds {indices[outside][0]}, but the nodes are numbered 0 to {n - 1}.")
    return indices.astype(np.int64)


def as_rows(wanted: Any, n: int, nodes: Nodes | None, display_names: Sequence[str | None] | None) -> Array:
    """The rows of one node or several, each once. They go by name, or by display name if that is unique."""
    rows: dict[Any, int] = {}
    for row, name in enumerate(display_names or ()):
        rows[name] = -1 if name in rows else row
    rows.pop(None, None)
    rows |= {node: row for row, node in enumerate(nodes or ())}
    is_one = isinstance(wanted, str) or not isinstance(wanted, Iterable)
    wanted = [wanted] if is_one or isinstance(wanted, tuple) and wanted in rows else list(wanted)
    if nodes is None and not (rows and all(isinstance(node, str) for node in wanted)):
        found = as_indices(wanted, n, "nodes").ravel().tolist()
    else:
        # A file's ids are texts, even where they look like numbers.
        keys = [node if isinstance(node, Hashable) and node in rows else str(node) for node in wanted]
        found = [rows.get(key, -1) for key in keys]
        if -1 in found:
            key = keys[found.index(-1)]
            problem = "is the name of several nodes" if key in rows else "is not in the graph"
            example = 0 if nodes is None else nodes[0]
            raise InputError(
                f"nodes holds {key!r}, which {problem}. Use the graph's ids, such as {example!r}."
            )
    return np.fromiter(dict.fromkeys(found), np.int64)


def fingerprint(network: Network) -> int:
    """A number that changes with the edges, at the cost of reading them once."""
    indices = network.indices
    return zlib.crc32(
        np.add.reduceat(indices, np.arange(0, len(indices), 1024), dtype=indices.dtype).tobytes()
    )


def _as_layer(network: Network, rows: Array, n: int, sides: Array | None) -> Network:
    """Node i goes to ``rows[i]``. Without direction, the larger weight counts."""
    sources, targets, upper = network.upper()
    both = [each[upper] for each in (network.weights, network.reverse) if each is not None]
    weights = unless_ones(np.max(both, axis=0)) if both else None
    layer = Network.from_edges(n, rows[sources], rows[targets], weights=weights, sides=sides)
    return replace(layer, dislikes=network.dislikes and _as_layer(network.dislikes, rows, n, sides))
