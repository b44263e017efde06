"""The mean of several graphs, as a graph like any other."""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa

from lrdpg.comparison.matching import Census, Member
from lrdpg.core.comparison.pooling import Matrix, entries, joined_pairs
from lrdpg.errors import InputError
from lrdpg.readers.fold import completed, described
from lrdpg.readers.graph import Graph
from lrdpg.readers.matching import as_ids
from lrdpg.readers.multiplex import add_attributes
from lrdpg.readers.options import Options
from lrdpg.readers.signs import with_neighbours
from lrdpg.readers.source import Source


def mean_graph(census: Census, members: Iterable[Member], *, on_one_scale: bool = False) -> tuple[Graph, int]:
    """Also return its number of trials, since graphs without weights or direction are trials of one model.

    It holds one graph at a time. The mean is one of similarities if all graphs are. Where a factor between
    the graphs is allowed for, they are put ``on_one_scale``, or the clusters would follow one's noise.
    """
    roster, count = census.union(), len(census.names)
    total: Matrix = 0
    attributes: dict[str, pa.Array] = {}
    are_similarities, typical = True, []
    for member in members:
        matrix = roster.matrix(member)
        if on_one_scale and roster.kind.unit is not None and matrix.nnz:
            typical.append(np.median(np.abs(matrix.data)))
            matrix *= typical[0] / typical[-1]
        total = total + matrix
        add_attributes(attributes, member.attributes, roster.rows(member), len(roster.nodes))
        are_similarities &= member.neighbours is not None
    kind, positive, negative = roster.kind, total.maximum(0), total.minimum(0)
    sources, targets = joined_pairs(positive)
    if not len(sources):
        raise InputError("The mean of the graphs has no positive weight, so there is nothing to cluster.")
    has_trials, ends = kind.unit is None and not kind.directed, joined_pairs(negative)

    def means(matrix: Matrix, *ends: np.ndarray) -> np.ndarray:
        return (entries(matrix, *ends) / count).astype(np.float32)

    report = {"format": "mean", "weighted": not has_trials, "warnings": [], "ignored": []}
    graph = Graph(
        *(as_ids(roster.nodes), sources, targets),
        entries(positive, sources, targets).astype(np.int32) if has_trials else None,
        *(attributes, report | {"pooled_graphs": list(map(str, census.names))}),
        file_order=np.arange(len(roster.nodes), dtype=np.int32),
        edge_weights=None if has_trials else means(positive, sources, targets),
        reverse_weights=means(positive, targets, sources) if kind.directed else None,
        sides=None if kind.directed else kind.sides,
        negative=(*ends, means(negative.minimum(negative.T), *ends)) if len(ends[0]) else None,
    )
    graph = completed(graph, False)
    if are_similarities:
        graph = described(with_neighbours(graph, Source("The mean of the graphs", Options())))
    return graph, count if has_trials else 1
