"""From the entries that a source lists to a simple graph."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lrdpg.core.types import Pairs
from lrdpg.readers.account import how_read
from lrdpg.readers.arrays import Indices, Mask, Weights, to_arrow
from lrdpg.readers.connected import component_roots
from lrdpg.readers.entries import Entries
from lrdpg.readers.graph import Graph
from lrdpg.readers.pair_keys import Keys, edge_keys, key_order, only, run_starts, sort_keys, split_keys
from lrdpg.readers.sides import with_sides
from lrdpg.readers.signs import are_similarities, warn_of_covariances, with_neighbours
from lrdpg.readers.source import Source
from lrdpg.readers.strengths import edges_among, keeps_direction, single, unless_ones

MAX_COUNT = 2**31 - 1
Values = NDArray[Any]  # weights, or booleans in their absence


def fold(entries: Entries, source: Source) -> Graph:
    options, entries = source.options, with_sides(entries, source)
    keep, weights, dropped = edges_among(entries, source)
    tally = Counter({"entries": len(entries.sources), **dropped, "repeats": 0, "reciprocal": 0})
    negative = None
    if weights is not None and (is_negative := weights < 0).any():
        against = keep.copy()
        against[keep], tally["negative_weights"] = is_negative, int(np.count_nonzero(is_negative))
        negative = _negative(entries, against, weights[is_negative], source)
        keep, weights = keep & ~against, weights[~is_negative]
    if not keep.any():
        counted = ", ".join(f"{name.replace('_', ' ')}: {n}" for name, n in tally.items() if n)
        remedy = "Lower `threshold`." if tally["below_threshold"] else "Check that it is the right one."
        what = "object" if source.facts.get("in_memory") else "file"
        raise source.error(f"the {what} has no edges{f' ({counted})' if counted else ''}. {remedy}")
    if entries.is_tidy:
        ends = (each if keep.all() else each[keep] for each in (entries.sources, entries.targets))
        edges: dict[str, Any] = dict(zip(("sources", "targets"), ends, strict=True))
        edges |= {"counts": None, "edge_weights": None if weights is None else unless_ones(weights)}
    else:
        held, weights = [only(edge_keys(entries.sources, entries.targets), keep), weights], None
        if entries.weights is None:  # Only similarities are looked at again.
            entries = replace(entries, sources=np.empty(0, np.int32), targets=np.empty(0, np.int32))
        edges = _edges(entries, keep, held, source, tally)
    report = {"format": None, **source.facts, "weighted": entries.weights is not None, **tally}
    report |= {"warnings": source.warnings, "ignored": source.ignored}
    graph = Graph(
        entries.ids,
        attributes=entries.attributes,
        report=report,
        file_order=np.arange(len(entries.ids), dtype=np.int32),
        sides=entries.sides,
        negative=negative,
        **edges,
    )
    graph = completed(graph, options.component == "largest")
    if not are_similarities(graph, source):
        return graph
    warn_of_covariances(entries, source)
    return described(with_neighbours(graph, source))


def _edges(
    entries: Entries, keep: Mask, held: list[Any], source: Source, tally: Counter[str]
) -> dict[str, Any]:
    """The fields of a `Graph`. The keys and weights are taken out of ``held``, so that they can be freed."""
    options, weights, keys = source.options, held.pop(), held.pop()
    if options.weights == "counts":
        weights = np.ones(np.count_nonzero(keep)) if weights is None else weights
    layers, layer_weights = _layers(entries, keys, weights, keep, source)
    keys, forward, backward = _pairs(keys, weights, _both_ways(entries, keep, source), tally)
    counts, is_weighted = None, weights is not None
    del weights
    if options.weights == "counts":
        if (larger := np.maximum(forward, backward)).max() > MAX_COUNT:
            raise source.error(f"an edge's count is over {MAX_COUNT:,}. Check the `weight` column.")
        counts = larger.astype(np.int32)
    edge_weights, reverse_weights = _kept_weights(entries, forward, backward, source)
    del forward, backward
    if tally["repeats"] and not is_weighted and not layers:
        source.ignore(f"Repeated edges count once ({tally['repeats']:,}); `weights: counts` adds them up.")
    sources, targets = split_keys(keys)
    weighing = {"counts": counts, "edge_weights": edge_weights, "reverse_weights": reverse_weights}
    return {
        "sources": sources,
        "targets": targets,
        "layers": layers,
        "layer_weights": layer_weights,
        **weighing,
    }


def _negative(entries: Entries, against: Mask, weights: Values, source: Source) -> Pairs:
    """They have no direction, so the larger of the two counts."""
    sources, targets = entries.sources[against], entries.targets[against]
    if entries.is_tidy:
        return sources, targets, weights
    both_ways = _both_ways(entries, against, source)
    keys, forward, backward = _pairs(edge_keys(sources, targets), weights, both_ways, Counter())
    return *split_keys(keys), np.minimum(forward, backward)


def _both_ways(entries: Entries, keep: Mask, source: Source) -> bool | Mask:
    """Which entries are declared to have no direction. The user's word goes before a whole file's."""
    if not isinstance(entries.directed, np.ndarray):
        return entries.directed is False and not source.options.directed
    both = ~entries.directed[keep]
    return bool(both[0]) if (both == both[0]).all() else both


def _pairs(
    keys: Keys, weights: Values | None, both_ways: bool | Mask, tally: Counter[str]
) -> tuple[Keys, Values, Values]:
    """Each joined pair's key, and the total weight, or the presence, of its edges in each direction."""
    if not isinstance(both_ways, bool):
        _pairs(keys.copy(), None, False, tally)  # counts the entries as they are listed
        weights = None if weights is None else np.append(weights, weights[both_ways])
        return _pairs(np.append(keys, keys[both_ways] ^ 1), weights, False, Counter())
    if weights is not None and (keys[1:] < keys[:-1]).any():
        weights = weights[key_order(keys)]
    sort_keys(keys)
    arcs = run_starts(keys)
    tally["repeats"] = len(keys) - int(np.count_nonzero(arcs))
    if weights is not None and tally["repeats"]:
        later = np.flatnonzero(~arcs)
        weights, repeated = weights[arcs], weights[later]
        np.add.at(weights, later - np.arange(1, len(later) + 1), repeated)
    is_reversed = (keys.astype(np.uint8) & 1).view(bool)[arcs]
    keys >>= 1
    first = run_starts(keys)
    keys, first = only(keys, first), first[arcs]
    tally["reciprocal"] = len(first) - len(keys)
    last = np.roll(first, -1)  # a pair's reversed edge comes after the other
    forward, backward = ~is_reversed[first], is_reversed[last]
    if weights is not None:
        forward, backward = weights[first] * forward, weights[last] * backward
    return (keys, total := forward + backward, total) if both_ways else (keys, forward, backward)


def _kept_weights(
    entries: Entries, forward: Values, backward: Values, source: Source
) -> tuple[Weights | None, Weights | None]:
    """Without direction the larger of the two counts, so a symmetric matrix is not doubled."""
    declared = bool(np.any(entries.directed))
    if entries.sides is not None:
        if (declared or source.options.directed) and np.logical_and(forward, backward).any():
            source.ignore("Direction was not used, as the graph has two sides; `bipartite: false` keeps it.")
    elif declared or source.options.directed or (entries.matrix and entries.directed is None):
        triangular = not (declared or (forward.any() and backward.any()))
        if keeps_direction(forward, backward, triangular, source):
            there, back = single(forward, backward)
            return there, back
    elif entries.directed is None:
        _mention_direction(forward, backward, source)
    return None if forward.dtype == bool else unless_ones(*single(np.maximum(forward, backward))), None


def _mention_direction(forward: Values, backward: Values, source: Source) -> None:
    """A list with each edge once, or each twice, is how undirected graphs are written. A mixture is not."""
    mutual = int(np.count_nonzero(np.logical_and(forward, backward)))
    unequal = int(np.count_nonzero(forward != backward)) if mutual else 0
    if min(mutual, unequal) >= max(3, len(forward) / 20):
        source.ignore(
            f"Direction was not used, though {mutual:,} of {len(forward):,} pairs are listed both ways, and "
            f"{unequal:,} one way or with two weights. Set `directed: true` if it has a meaning.",
            warn=source.options.directed is None,
        )


def _layers(
    entries: Entries, keys: Keys, weights: Values | None, keep: Mask, source: Source
) -> tuple[dict[str, tuple[Indices, Indices]], dict[str, Weights]]:
    """Each layer's edges, and their weights if they have any."""
    if entries.layers is None:
        return {}, {}
    names, layer = entries.layers[0], entries.layers[1][keep]
    sizes = np.bincount(layer, minlength=len(names))
    if np.count_nonzero(sizes) < 2:
        return {}, {}
    if source.options.layer_column == "none":
        source.ignore(f"The {len(names):,} layers were merged, as `layer_column` is none.")
        return {}, {}
    edges, own_weights = {}, dict[str, Weights]()
    weights = None if weights is None or (weights == 1).all() else weights
    for name, rows in zip(
        names, np.split(np.argsort(layer, kind="stable"), np.cumsum(sizes)[:-1]), strict=True
    ):
        if len(rows):
            pairs, *both = _pairs(keys[rows], None if weights is None else weights[rows], False, Counter())
            edges[name] = split_keys(pairs)
            own_weights |= {} if weights is None else {name: np.maximum(*both).astype(np.float32)}
    return edges, own_weights


def completed(graph: Graph, largest: bool) -> Graph:
    """Count the components, keep only the largest if asked to, and describe the result in the report."""
    roots = component_roots(len(graph.ids), graph.sources, graph.targets)
    if largest and graph.neighbours:  # Its edges may join what the positive weights do not.
        sources = np.append(graph.sources, graph.neighbours.sources)
        roots = component_roots(len(graph.ids), sources, np.append(graph.targets, graph.neighbours.targets))
    sizes, whole = np.bincount(roots), graph
    file_components = int(np.count_nonzero(sizes))
    if largest and file_components > 1:
        graph, sizes = _component(graph, roots == sizes.argmax()), sizes.max(keepdims=True)
        outside = len(whole.ids) - len(graph.ids)
        graph.report["ignored"].append(f"Nodes outside the largest component were left out ({outside:,}).")
    facts = {
        "nodes": len(graph.ids),
        "edges": len(graph.sources),
        "directed": graph.directed,
        "bipartite": graph.sides is not None,
        "isolated_nodes": int(np.count_nonzero(sizes == 1)),
        "components": int(np.count_nonzero(sizes)),
        "largest_component": int(sizes.max()),
        "file_nodes": len(whole.ids),
        "file_components": file_components,
        "nodes_outside_component": len(whole.ids) - len(graph.ids),
        "edges_outside_component": len(whole.sources) - len(graph.sources),
        "attributes": list(graph.attributes),
        **({} if graph.sides is None else {"side_sizes": np.bincount(graph.sides).tolist()}),
        **({"layer_names": list(graph.layers)} if graph.layers else {}),
    }
    facts |= {} if graph.negative is None else {"negative_edges": len(graph.negative[0])}
    return described(replace(graph, report=graph.report | facts))


def described(graph: Graph) -> Graph:
    return replace(graph, report=graph.report | {"reading": how_read(graph.report)})


def _component(graph: Graph, inside: Mask) -> Graph:
    index, nodes, kept = np.cumsum(inside, dtype=np.int32) - 1, to_arrow(inside), inside[graph.sources]
    negative = None
    if graph.negative is not None:
        sources, targets, weights = graph.negative
        if (among := inside[sources] & inside[targets]).any():
            negative = index[sources[among]], index[targets[among]], weights[among]
    return Graph(
        *(graph.ids.filter(nodes), index[graph.sources[kept]], index[graph.targets[kept]]),
        None if graph.counts is None else graph.counts[kept],
        {name: values.filter(nodes) for name, values in graph.attributes.items()},
        graph.report,
        file_order=graph.file_order[inside],
        edge_weights=None if graph.edge_weights is None else graph.edge_weights[kept],
        reverse_weights=None if graph.reverse_weights is None else graph.reverse_weights[kept],
        sides=None if graph.sides is None else graph.sides[inside],
        layers={name: (index[a[inside[a]]], index[b[inside[a]]]) for name, (a, b) in graph.layers.items()},
        layer_weights={name: own[inside[graph.layers[name][0]]] for name, own in graph.layer_weights.items()},
        negative=negative,
        neighbours=graph.neighbours and _component(graph.neighbours, inside),
    )
