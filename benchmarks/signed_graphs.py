"""Correlation matrices and networks of likes and dislikes whose groups are known."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
Case = tuple[Any, Any]
"""A symmetric matrix, and each node's group, or -1."""


def shared(name: str) -> Case:
    edges, labels = (pd.read_csv(DATA / name / f"{file}.tsv", sep="\t") for file in ("edges", "labels"))
    nodes = pd.Index(pd.unique(edges[["source", "target"]].to_numpy().ravel()))
    matrix = np.zeros((len(nodes),) * 2)
    matrix[nodes.get_indexer(edges["source"]), nodes.get_indexer(edges["target"])] = edges["weight"]
    return matrix + matrix.T, pd.factorize(labels.set_index("node")["label"].reindex(nodes))[0]


def coexpression(
    n: int, k: int, samples: int, common: float, seed: int, *, loose: float = 0, uneven: bool = True
) -> Case:
    """Each gene follows its module's factor and a common one. A share of ``loose`` genes has no module."""
    rng = np.random.default_rng(seed)
    shares = np.geomspace(1, 6 if uneven else 1, k)
    modules = np.where(rng.random(n) < loose, -1, rng.choice(k, n, p=shares / shares.sum()))
    own, by_all = rng.uniform(0.4, 1.2, n) * (modules >= 0), common * rng.uniform(0.5, 1.5, n)
    levels = own[:, None] * rng.normal(size=(k, samples))[modules] + np.outer(
        by_all, rng.normal(size=samples)
    )
    return np.corrcoef(levels + rng.normal(size=levels.shape)), modules


def topological_overlap(case: Case, power: int = 6, *, signed: bool = False) -> Case:
    """Zhang and Horvath's (2005), as WGCNA computes it."""
    adjacency = ((1 + case[0]) / 2) ** (2 * power) if signed else np.abs(case[0]) ** power
    np.fill_diagonal(adjacency, 0)
    degrees = adjacency.sum(axis=1)
    overlap = (adjacency @ adjacency + adjacency) / (np.minimum.outer(degrees, degrees) + 1 - adjacency)
    np.fill_diagonal(overlap, 1)
    return overlap, case[1]


def factions(
    n: int,
    k: int,
    likes: tuple[float, float],
    dislikes: tuple[float, float],
    seed: int,
    *,
    hubs: bool = False,
) -> Case:
    """``likes`` and ``dislikes`` are a node's mean number of them inside its group, and outside."""
    rng, groups = np.random.default_rng(seed), np.arange(n) % k
    activity = rng.pareto(2.5, n) + 1 if hubs else np.ones(n)
    matrix = sparse.csr_array((n, n))
    for sign, degrees in ((1, likes), (-1, dislikes)):
        for is_inside, degree in zip((True, False), degrees, strict=True):
            share = 1 / k if is_inside else 1 - 1 / k
            i, j = rng.choice(n, (2, int(n * degree / 2 / share)), p=activity / activity.sum())
            kept = ((groups[i] == groups[j]) == is_inside) & (i != j)
            matrix += sparse.csr_array((np.full(kept.sum(), sign), (i[kept], j[kept])), (n, n))
    return (matrix + matrix.T).sign(), groups
