"""The graphs of the quality benchmark. A label of -1 marks a node that is not scored."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import networkx as nx
import numpy as np
from scipy.spatial import KDTree

from lrdpg.core.network import Network
from lrdpg.core.simulation.simulate import Simulation, block_model, mixing_probabilities, power_law_weights
from lrdpg.core.types import Array

NETWORKS = [
    *("karate", "dolphins", "ukfaculty", "polbooks", "football", "caltech", "email_eu_core"),
    *("polblogs", "cora", "pubmed", "facebook_pages"),
]


@dataclass(frozen=True)
class Case:
    network: Network
    labels: Array

    @property
    def k(self) -> int:
        return int(self.labels.max()) + 1


def case_of(sources: Array, targets: Array, labels: Array) -> Case:
    """Drop loops, repeated edges and nodes without edges."""
    pairs = np.unique(np.sort(np.column_stack([sources, targets]), axis=1), axis=0).astype(np.int32)
    pairs = pairs[pairs[:, 0] < pairs[:, 1]]
    network, kept = Network.from_edges(len(labels), pairs[:, 0], pairs[:, 1]).without_isolated()
    return Case(network, labels[kept])


def simulated(drawn: Simulation) -> Case:
    return case_of(drawn.sources, drawn.targets, drawn.labels)


def real_network(folder: Path) -> Case:
    edges, labels = (
        np.loadtxt(folder / name, str, delimiter="\t", skiprows=1) for name in ("edges.tsv", "labels.tsv")
    )
    index_of = np.vectorize({node: index for index, node in enumerate(labels[:, 0])}.__getitem__)
    return case_of(
        index_of(edges[:, 0]), index_of(edges[:, 1]), np.unique(labels[:, 1], return_inverse=True)[1]
    )


def planted(sizes: list[int], degree: float, mixing: float, exponent: float | None, seed: int) -> Simulation:
    weights = None if exponent is None else power_law_weights(sizes, exponent, seed)
    return block_model(sizes, mixing_probabilities(sizes, degree, mixing), seed, weights=weights)


def block_models(strength: float, seeds: int) -> Iterator[tuple[str, Case]]:
    """Equal blocks whose signal is ``strength`` times the Kesten-Stigum threshold of equal degrees."""
    for k, degree, exponent, seed in product((2, 3, 5, 10, 25), (8, 20, 50), (None, 2.5), range(seeds)):
        sizes = [max(2000 // k, 150)] * k
        drawn = planted(sizes, degree, 1 - strength / degree**0.5, exponent, seed + 100 * k + degree)
        yield f"degree {degree}, {'power law' if exponent else 'equal degrees'}", simulated(drawn)


def null_models(seeds: int) -> Iterator[tuple[str, Case]]:
    for n, degree, exponent, seed in product((200, 1000, 5000), (3, 8, 20, 50), (None, 2.2, 3), range(seeds)):
        drawn = planted([n], degree, 1, exponent, seed + n + 100 * degree)
        yield f"Chung-Lu, exponent {exponent}" if exponent else "Erdos-Renyi", simulated(drawn)


def lfr(mixing: float, seed: int) -> Case:
    graph = nx.LFR_benchmark_graph(
        2000, 2.5, 1.5, mixing, min_degree=7, max_degree=60, min_community=70, max_community=400, seed=seed
    )
    first_members = [min(graph.nodes[node]["community"]) for node in range(len(graph))]
    return case_of(*np.array(graph.edges()).T, np.unique(first_members, return_inverse=True)[1])


def sparse_with_trees(seed: int) -> Case:
    """Three blocks of mean degree 4; 1,500 nodes in trees, 20 hanging cliques and 60 small components."""
    rng = np.random.default_rng(seed)
    drawn = planted([1000] * 3, 4, 0.25, None, seed)
    edges, labels = list(zip(drawn.sources, drawn.targets, strict=True)), list(drawn.labels)
    for _ in range(1500):
        parent = rng.integers(len(labels))
        edges.append((parent, len(labels)))
        labels.append(labels[parent])
    for clique in range(80):
        members = range(len(labels), len(labels) + rng.integers(2, 7))
        edges += product(members, members)
        labels += [-1] * len(members)
        if clique < 20:
            edges.append((members[0], rng.integers(drawn.n)))
    return case_of(*np.array(edges).T, np.array(labels))


def unequal_with_core(exponent: float | None, seed: int) -> Case:
    """Classes of 1,200 down to 100 nodes; 100 nodes from all of them also form a core of density 0.3."""
    rng = np.random.default_rng(seed)
    drawn = planted([1200, 500, 200, 100], 12, 0.35, exponent, seed)
    core = rng.choice(drawn.n, 100, replace=False)
    extra = block_model([100], [[0.3]], rng)
    sources, targets = np.r_[drawn.sources, core[extra.sources]], np.r_[drawn.targets, core[extra.targets]]
    return case_of(sources, targets, drawn.labels)


def nearest_neighbours(seed: int) -> Case:
    """Each point of six overlapping normal clouds in 10 dimensions is joined to its 10 nearest."""
    rng = np.random.default_rng(seed)
    labels = np.repeat(np.arange(6), [700, 500, 300, 250, 150, 100])
    points = rng.normal(0, 1.1, (6, 10))[labels] + rng.normal(size=(len(labels), 10))
    nearest = KDTree(points).query(points, 11)[1]
    return case_of(np.repeat(np.arange(len(labels)), 11), nearest.ravel(), labels)


FAMILIES: dict[str, Callable[[int], Case]] = {
    "LFR, mixing 0.2": lambda seed: lfr(0.2, seed),
    "LFR, mixing 0.4": lambda seed: lfr(0.4, seed),
    "sparse, with trees": sparse_with_trees,
    "unequal, dense core": lambda seed: unequal_with_core(None, seed),
    "unequal, dense core, power law": lambda seed: unequal_with_core(2.5, seed),
    "nearest neighbours": nearest_neighbours,
}
