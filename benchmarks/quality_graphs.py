"""The graphs of the quality benchmark. A label of -1 marks a node that is not scored."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.spatial import KDTree

from lrdpg.core.network import Network
from lrdpg.core.simulation.simulate import Simulation, block_model, mixing_probabilities, power_law_weights
from lrdpg.core.types import Array
from lrdpg.readers import read_graph
from lrdpg.readers.objects import as_network

HELD_OUT = {
    *("networks/dolphins", "networks/football", "networks/polbooks", "plain/as_country", "plain/haverford"),
    *("neighbours/digits", "neighbours/pollen", "weighted/mouse", "many/isolet", "many/walmart"),
}
"""The search was settled without these."""
PAIRING_ROUNDS = 8


@dataclass(frozen=True)
class Case:
    network: Network
    labels: Array
    structure: str = "communities"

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


def real_network(data: Path, name: str) -> Case:
    """A network such as "plain/yeast", read as a user would who says only what its folder stands for."""
    kind = name.partition("/")[0]
    folder = data / name if kind in ("networks", "many") else data / "kinds" / name
    graph = read_graph(folder / "edges.tsv", directed=True if kind == "directed" else "auto")
    known = pd.read_csv(folder / "labels.tsv", sep="\t", dtype=str, index_col=0)["label"]
    network, kept = as_network(graph)[0].without_isolated()
    labels = pd.factorize(known.reindex(graph.nodes).to_numpy()[kept])[0]
    return Case(network, labels, "roles" if kind == "roles" else "communities")


def with_groups(folder: Path) -> tuple[Network, Array]:
    """A network of `groups`, and a column for each known group that marks its members."""
    graph = read_graph(folder / "edges.tsv")
    known = pd.read_csv(folder / "groups.tsv", sep="\t", dtype=str)
    network, kept = as_network(graph)[0].without_isolated()
    table = pd.crosstab(known["node"], known["group"]).reindex(graph.nodes, fill_value=0)
    return network, table.to_numpy()[kept] > 0


def with_small_blocks(edges: int, seed: int, n: int = 20_000) -> Case:
    """Five large blocks with about so many edges, and five blocks of 80 nodes of the same mean degree."""
    return simulated(planted([(n - 400) // 5] * 5 + [80] * 5, 2 * edges / n, 0.2, None, seed))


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


def lfr(mixing: float, seed: int, n: int = 5000, sizes: tuple[int, int] = (20, 200), most: int = 50) -> Case:
    """The LFR benchmark: degrees of mean 20 up to ``most`` with exponent 2, and ``sizes`` with exponent 1.

    Stubs are paired at random, and those that make a loop or a repeat are paired again. networkx's generator
    puts far more than the share ``mixing`` of the edges between communities.
    """
    rng = np.random.default_rng(seed)
    least = brentq(lambda low: np.log(most / low) / (1 / low - 1 / most) - 20, 1, 20)
    degrees = np.rint(1 / rng.uniform(1 / most, 1 / least, n)).astype(int)
    ends = np.cumsum(np.rint(np.exp(rng.uniform(*np.log(sizes), n // sizes[0]))).astype(int))
    labels = rng.permutation(np.searchsorted(ends[ends <= n - sizes[0]], np.arange(n), side="right"))
    outside = np.floor(mixing * degrees + rng.random(n)).astype(int)
    inside = np.minimum(degrees - outside, np.bincount(labels)[labels] - 1)
    edges = np.empty(0, np.int64)
    for counts, is_inside in ((inside, True), (outside, False)):
        stubs = np.repeat(np.arange(n), counts)
        for _ in range(PAIRING_ROUNDS):
            stubs = stubs[np.argsort(is_inside * labels[stubs] + rng.random(len(stubs)))]
            pairs = np.sort(stubs[: len(stubs) // 2 * 2].reshape(-1, 2), axis=1)
            keys = pairs[:, 0] * n + pairs[:, 1]
            is_new = np.zeros(len(keys), bool)
            is_new[np.unique(keys, return_index=True)[1]] = True
            is_new &= edges.take(np.searchsorted(edges, keys), mode="clip") != keys if len(edges) else True
            is_new &= (pairs[:, 0] < pairs[:, 1]) & (
                (labels[pairs[:, 0]] == labels[pairs[:, 1]]) == is_inside
            )
            edges, stubs = np.sort(np.append(edges, keys[is_new])), pairs[~is_new].ravel()
    network, kept = Network.from_edges(n, *np.array(np.divmod(edges, n), np.int32)).without_isolated()
    return Case(network, labels[kept])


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
    **{f"LFR, mixing {tenths / 10}": partial(lfr, tenths / 10) for tenths in range(2, 8)},
    "sparse, with trees": sparse_with_trees,
    "unequal, dense core": lambda seed: unequal_with_core(None, seed),
    "unequal, dense core, power law": lambda seed: unequal_with_core(2.5, seed),
    "nearest neighbours": nearest_neighbours,
}
