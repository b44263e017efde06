"""The picture of a network: which part of it there is room for, and where everything lies, in pixels."""

from dataclasses import dataclass

import numpy as np

from lrdpg.core.scores import ranks_in_groups
from lrdpg.core.types import Array
from lrdpg.report.cluster_stats import ClusterStats, Edges
from lrdpg.report.force_layout import cluster_layout, framed, network_layout
from lrdpg.report.result import Result
from lrdpg.report.wording import counted, counted_of

WIDTH, HEIGHT = 920, 640
_MARGIN = 36
# All choices, which bound the time of a layout and the size of a file.
MOST_NODES, _MOST_CLUSTERS, _LONE_CORE = 5_000, 1_000, 1_000
_MOST_EDGES, _MOST_SPRINGS = 16_000, 60_000
_EDGES_PER_NODE, _SPRINGS_PER_NODE, _LINKS_PER_CLUSTER = 8, 25, 3
_MOST_HOPS = 8


@dataclass(frozen=True)
class Picture:
    """Discs that stand for nodes, or for clusters if ``of_clusters``. ``items`` holds their numbers.

    ``edges`` join places in ``items``. The first discs are the first to get their names.
    """

    items: Array
    places: Array
    radii: Array
    edges: Edges
    caption: str
    of_clusters: bool = False

    @property
    def rim_width(self) -> float:
        return round(min(float(self.radii.min()) / 3, 1.2), 1)

    @property
    def edge_opacity(self) -> float:
        return round(float(np.clip(1.6 / max(len(self.edges), 1) ** 0.19, 0.34, 0.6)), 2)

    @property
    def edge_widths(self) -> Array:
        """Thinner as they grow in number. Heavier ones are wider, by rank, since weights have any scale."""
        usual = float(np.clip(9 / max(len(self.edges), 1) ** 0.33, 0.5, 1.8))
        weights = self.edges.weights
        if weights is None or not len(weights) or weights.min() == weights.max():
            return np.full(len(self.edges), round(usual, 1))
        ranks = np.searchsorted(np.sort(weights), weights) / len(weights)
        return np.asarray(np.round(usual * (0.6 + (3 if self.of_clusters else 1.6) * ranks**3), 1))


def picture_of(result: Result, level: int | None = None) -> Picture:
    """The whole network, or for a large one its graph of clusters, or the core of its only cluster."""
    stats = result.stats(level)
    if is_small(result):
        chosen = result.stats()
        # Clusters take turns at being named, and larger ones get more of them.
        clusters = chosen.clusters[chosen.members]
        turns = (ranks_in_groups(clusters) + 0.3) / chosen.sizes[clusters] ** 0.6
        nodes = np.append(
            chosen.members[np.argsort(turns, kind="stable")], np.flatnonzero(chosen.clusters < 0)
        )
        return _of_nodes(result, nodes[result.graph.degrees[nodes] > 0])
    if stats.k > 1:
        return of_clusters(result, level)
    return _of_nodes(result, cores(stats, np.arange(1), _LONE_CORE)[0])


def is_small(result: Result) -> bool:
    return bool(np.count_nonzero(result.graph.degrees) <= MOST_NODES)


def _of_nodes(result: Result, nodes: Array) -> Picture:
    graph, n = result.graph, len(nodes)
    edges = graph.edges.among(nodes, graph.n)
    springs = backbone(edges, min(_SPRINGS_PER_NODE * n, _MOST_SPRINGS))
    drawn = backbone(springs, min(_EDGES_PER_NODE * n, _MOST_EDGES))
    # Nodes of one role belong apart as often as together, so their clusters do not shape the layout.
    levels = [np.zeros(n, int)] if graph.roles else [level[nodes] for level in graph.levels[result.level :]]
    is_pulled = levels[-1].max() > 0
    levels = [np.where(level >= 0, level, -1 - np.arange(n)) for level in levels]
    places = network_layout(result.positions[nodes].astype(float), springs, levels, WIDTH / HEIGHT)
    sizes = edges.strengths(n) if result.weighted else graph.degrees[nodes]
    radii = min(60 / n**0.405, 14) * np.clip((sizes / np.median(sizes[sizes > 0])) ** 0.3, 0.75, 1.8)
    notes = {
        f"{counted_of(n, graph.n, 'node')}, {counted_of(len(drawn), len(graph.edges), 'edge')}": True,
        "each node's heaviest": result.weighted and len(drawn) < len(edges),
        f"sized by {'weight' if result.weighted else 'degree'}": True,
        "clusters pulled together": is_pulled,
        "grey nodes are in no cluster": levels[0].min() < 0,
        "squares are the second side": graph.sides is not None,
        "edges run clockwise": result.directed,
    }
    caption = " · ".join(note for note, applies in notes.items() if applies)
    return Picture(nodes, _in_frame(places, radii, min(130 / n**0.58, 18)), radii, drawn, caption)


def of_clusters(result: Result, level: int | None) -> Picture:
    stats = result.stats(level)
    clusters = stats.largest[:_MOST_CLUSTERS]
    sizes, k = stats.sizes[clusters], len(clusters)
    links = backbone(stats.links.among(clusters, stats.k), _LINKS_PER_CLUSTER * k)
    means = np.column_stack([stats.means(axis)[clusters] for axis in result.positions.T])
    places = cluster_layout(np.nan_to_num(means), links, sizes, WIDTH / HEIGHT)
    radii = np.sqrt(0.15 * WIDTH * HEIGHT / np.pi * sizes / sizes.sum())
    radii = np.maximum(radii * min(100 / radii.max(), 1), 2.5)
    caption = f"{counted_of(k, stats.k, 'cluster')}, {counted(result.graph.n, 'node')}"
    caption += " · a disc's area is its cluster's size · lines are each cluster's strongest ties"
    return Picture(clusters, _in_frame(places, radii, min(110 / k**0.55, 30)), radii, links, caption, True)


def _in_frame(places: Array, radii: Array, gap: float) -> Array:
    return framed(places, radii, WIDTH - 2 * _MARGIN, HEIGHT - _MARGIN, gap) + _MARGIN * (1 + 0.5j)


def backbone(edges: Edges, most: int) -> Edges:
    """At most ``most`` edges: every node's heaviest, then its second heaviest, and so on.

    Ties fall at random, so that the kept edges are a fair sample of each node's.
    """
    if len(edges) <= most:
        return edges
    order = np.random.default_rng(0).permutation(len(edges))
    if edges.weights is not None:
        order = order[np.argsort(-edges.weights[order], kind="stable")]
    ends = np.column_stack([edges.sources[order], edges.targets[order]])
    places = ranks_in_groups(ends.ravel())
    turns = np.minimum(places[::2], places[1::2])
    return edges[np.sort(order[np.argsort(turns, kind="stable")[:most]])]


def cores(stats: ClusterStats, clusters: Array, most: int) -> list[Array]:
    """Up to ``most`` members of each of the ``clusters``, the leading ones first.

    A large cluster's leading members are seldom joined to each other, so a core is the first few of them and
    the members that are fewest steps away.
    """
    members, of_node = stats.members, stats.clusters
    hops = np.full(stats.graph.n, _MOST_HOPS + 1, np.int8)
    hops[[node for nodes in stats.leading(3) for node in nodes]] = 0
    ends = np.cumsum(stats.sizes)
    groups = [members[ends[c] - stats.sizes[c] : ends[c]] for c in clusters.tolist()]
    for hop in range(1, _MOST_HOPS + 1):
        reached = hops < hop
        if all(len(nodes) <= most or np.count_nonzero(reached[nodes]) >= most for nodes in groups):
            break
        crossing = _leaving(stats.graph.edges, reached)
        crossing = crossing[of_node[crossing.sources] == of_node[crossing.targets]]
        hops[np.where(reached[crossing.sources], crossing.targets, crossing.sources)] = hop
    return [nodes[np.sort(np.argsort(hops[nodes], kind="stable")[:most])] for nodes in groups]


def _leaving(edges: Edges, reached: Array) -> Edges:
    return edges.where(lambda part: reached.take(part.sources) != reached.take(part.targets))
