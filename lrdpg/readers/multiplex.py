"""Several graphs on one set of nodes."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lrdpg.readers.arrays import Indices, positions, to_arrow
from lrdpg.readers.fold import assemble, edge_keys, run_starts, split_keys
from lrdpg.readers.graph import Graph
from lrdpg.readers.ids import whole_numbers

_SUMMED = (
    "entries",
    "zero_weights",
    "self_loops",
    "missing_weights",
    "below_threshold",
    "repeats",
    "reciprocal",
)


def stack(layers: Sequence[Graph], largest: bool) -> tuple[Graph, list[tuple[Indices, Indices]]]:
    """Return the union, whose counts say how many layers hold each edge, and each layer in its indices."""
    ids = pc.unique(pa.concat_arrays([layer.ids for layer in layers]))
    if len(ids) > len(layers[0].ids) and (numbers := whole_numbers(ids)) is not None:
        ids = ids.take(to_arrow(np.argsort(numbers)))
    indices = [positions(layer.ids, ids) for layer in layers]
    keys = [
        np.sort(edge_keys(index[layer.sources], index[layer.targets]) >> 1)
        for layer, index in zip(layers, indices, strict=True)
    ]
    merged = np.sort(np.concatenate(keys))
    starts = np.flatnonzero(run_starts(merged))
    counts = np.diff(starts, append=len(merged)).astype(np.int32)
    attributes: dict[str, pa.Array] = {}
    for layer in layers:
        if layer.attributes:
            rows = pc.index_in(ids, value_set=layer.ids)
            for name, values in layer.attributes.items():
                attributes[name] = pc.coalesce(attributes.get(name, values.take(rows)), values.take(rows))
    report = {
        "format": "layers",
        "layers": [layer.report for layer in layers],
        "weighted": any(layer.report["weighted"] for layer in layers),
        **{name: sum(layer.report[name] for layer in layers) for name in _SUMMED},
        "nodes_in_every_layer": int(np.count_nonzero(np.bincount(np.concatenate(indices)) == len(layers))),
        "warnings": [message for layer in layers for message in layer.report["warnings"]],
    }
    union = assemble(ids, *split_keys(merged[starts]), counts, attributes, report, largest)
    index = np.full(len(ids), -1, np.int32)
    index[union.file_order] = np.arange(len(union.ids))
    ends = [(index[a], index[b]) for a, b in map(split_keys, keys)]
    return union, [(a[a >= 0], b[a >= 0]) for a, b in ends]
