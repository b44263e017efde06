"""Several graphs on one set of nodes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lrdpg.core.types import Pairs
from lrdpg.readers.arrays import Indices, Sides, Weights, to_arrow
from lrdpg.readers.fold import completed
from lrdpg.readers.graph import Graph
from lrdpg.readers.ids import ranked, whole_numbers
from lrdpg.readers.matching import united
from lrdpg.readers.pair_keys import Keys, edge_keys, run_starts, split_keys
from lrdpg.readers.strengths import DROPPED

NO_DIRECTION = "Layers have no direction: an edge either way joins a pair."
_SUMMED = ("entries", *DROPPED, "repeats", "reciprocal")


def stack(layers: Sequence[Graph], largest: bool) -> Graph:
    """Return the union, with each graph among its ``layers``."""
    ids, indices, sides = united([layer.ids for layer in layers], [layer.sides for layer in layers])
    if len(ids) > len(layers[0].ids) and (numbers := whole_numbers(ids)) is not None:
        order, rank = ranked(numbers)
        ids, sides = ids.take(to_arrow(order)), None if sides is None else sides[order]
        indices = [rank[index] for index in indices]
    union = _union(layers, ids, indices, sides)
    if all(layer.neighbours for layer in layers):
        union = replace(
            union, neighbours=_union([layer.neighbours or layer for layer in layers], ids, indices, sides)
        )
    attributes: dict[str, pa.Array] = {}
    for layer, index in zip(layers, indices, strict=True):
        add_attributes(attributes, layer.attributes, index, len(ids))
    report = {
        "format": "layers",
        "layers": [layer.report for layer in layers],
        "weighted": any(layer.report["weighted"] for layer in layers),
        **{name: sum(layer.report[name] for layer in layers) for name in _SUMMED},
        "nodes_in_every_layer": int(np.count_nonzero(np.bincount(np.concatenate(indices)) == len(layers))),
        "warnings": [message for layer in layers for message in layer.report["warnings"]],
        "ignored": [*dict.fromkeys(sentence for layer in layers for sentence in _unused(layer))],
    }
    if union.neighbours:
        report["neighbours_per_node"] = layers[0].report["neighbours_per_node"]
    return completed(replace(union, attributes=attributes, report=report), largest)


def add_attributes(attributes: dict[str, pa.Array], own: dict[str, pa.Array], index: Indices, n: int) -> None:
    """Fill the gaps among n nodes from a graph whose nodes have these places."""
    if own:
        rows = pc.index_in(to_arrow(np.arange(n, dtype=np.int32)), value_set=to_arrow(index))
        for name, values in own.items():
            attributes[name] = pc.coalesce(attributes.get(name, values.take(rows)), values.take(rows))


def _union(layers: Sequence[Graph], ids: pa.Array, indices: Sequence[Indices], sides: Sides | None) -> Graph:
    """The weights of the layers are kept if any has some, and the negative ones are averaged."""
    edges, weights, negative, is_weighted = {}, {}, [], False
    for number, (layer, index) in enumerate(zip(layers, indices, strict=True), 1):
        (sources, targets, own), *against = layer.signed_parts()
        own = own if layer.reverse_weights is None else np.maximum(own, layer.reverse_weights)
        keys, weights[str(number)] = _summed([(index[sources], index[targets], own)])
        edges[str(number)], is_weighted = split_keys(keys), is_weighted or bool((own != 1).any())
        negative += [(index[a], index[b], values / len(layers)) for a, b, values in against]
    keys, _ = _summed([(*edges[name], weights[name]) for name in edges])
    dislikes = None
    if negative:
        against_keys, sums = _summed(negative)
        dislikes = (*split_keys(against_keys), sums)
    return Graph(
        *(ids, *split_keys(keys), None, {}, {"ignored": []}),
        file_order=np.arange(len(ids), dtype=np.int32),
        sides=sides,
        layers=edges,
        layer_weights=weights if is_weighted else {},
        negative=dislikes,
    )


def _summed(parts: Sequence[Pairs]) -> tuple[Keys, Weights]:
    """The key of each pair that is in any part, in order, and the sum of its values."""
    keys = np.concatenate([edge_keys(sources, targets) >> 1 for sources, targets, _ in parts])
    order = np.argsort(keys, kind="stable")
    starts = np.flatnonzero(run_starts(keys[order]))
    return keys[order[starts]], np.add.reduceat(np.concatenate([part[2] for part in parts])[order], starts)


def layered(graph: Graph) -> tuple[Graph, list[tuple[Indices, Indices]]]:
    """A graph with ``layers`` as the union, and those layers.

    The union's counts say how many layers hold each edge, and its weights, if any, are their mean.
    """
    layers, means = list(graph.layers.values()), None
    counts = _summed([(*ends, np.ones(len(ends[0]), np.int32)) for ends in layers])[1].astype(np.int32)
    if graph.layer_weights:
        means = _summed([(*ends, graph.layer_weights[name]) for name, ends in graph.layers.items()])[1]
        means /= len(layers)
    report = graph.report | {"directed": False, "ignored": _unused(graph)}
    union = replace(graph, counts=counts, edge_weights=means, reverse_weights=None, report=report)
    return replace(union, neighbours=graph.neighbours and layered(graph.neighbours)[0]), layers


def _unused(graph: Graph) -> list[str]:
    return [*graph.report["ignored"], *[NO_DIRECTION] * graph.directed]
