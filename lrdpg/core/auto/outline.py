"""The clusters of a big graph, read off its positions.

Local moves need triangles to get going. In large, even communities there are none, and a search from single
nodes takes many times longer than the positions did.
"""

import numpy as np

from lrdpg.core.auto.agreement import common_parts
from lrdpg.core.auto.groups import compact, contracted
from lrdpg.core.auto.moves import climbed, search
from lrdpg.core.auto.planted import fit_groups
from lrdpg.core.auto.problem import Problem
from lrdpg.core.auto.splitting import split
from lrdpg.core.auto.starts import directions
from lrdpg.core.numerics.kmeans import kmeans
from lrdpg.core.threads import parallel_map
from lrdpg.core.types import Array

FROM_ENTRIES = 400_000
KMEANS_RUNS = 6
NODES_PER_CELL = 64
CELL_RESOLUTION = 2.0
ROUGHLY_SETTLED = 0.05
CHECKED_CLUSTERS = 12
CHECKED_SHARE = 0.02


def outline(problem: Problem) -> Array | None:
    """The finest clusters, or ``None`` if the positions do not show them and the full search must run."""
    if len(problem.links.indices) < FROM_ENTRIES:
        return None
    k = problem.shown_clusters
    if k == 1:
        return np.zeros(problem.links.n, np.int32) if problem.is_large else None
    if k:
        labels = compact(
            kmeans(
                directions([problem.stored_spectra["corrected"]], k - 1), k, problem.request.seed, KMEANS_RUNS
            )
        )
        if problem.is_large:
            return labels
    else:
        labels = _from_cells(problem)
    return labels if _is_finest(problem, labels) else None


def _from_cells(problem: Problem) -> Array:
    """Cut the positions by random planes, and let each community settle on its commonest cell.

    Two communities may settle on the same one, but hardly under two sets of planes.
    """
    links, vectors = problem.links, problem.stored_spectra["corrected"].vectors
    bits = int(np.clip(np.log2(links.n / NODES_PER_CELL), 1, 2 * vectors.shape[1]))

    def settled(number: int) -> Array:
        rng = problem.rng("planes", number)
        planes = np.linalg.qr(rng.standard_normal((max(bits, vectors.shape[1]),) * 2))[0][
            : vectors.shape[1], :bits
        ]
        cells = (vectors @ planes.astype(vectors.dtype) > 0) @ (1 << np.arange(bits, dtype=np.int32))
        return compact(climbed(links, CELL_RESOLUTION, rng, cells, settled_share=ROUGHLY_SETTLED))

    parts = common_parts(*parallel_map(settled, range(2)))
    groups = contracted(links, parts)
    return np.asarray(
        search(groups, max(fit_groups(groups).resolution / 2, 1), problem.rng("cells")).take(parts)
    )


def _is_finest(problem: Problem, labels: Array) -> bool:
    """Whether some clusters, drawn by their size, are all of one piece with nothing more inside."""
    sizes, rng = np.bincount(labels), problem.rng("check")
    drawn = labels[rng.integers(len(labels), size=CHECKED_CLUSTERS)]
    drawn = drawn[: 1 + np.searchsorted(np.cumsum(sizes[drawn]), CHECKED_SHARE * len(labels))]
    searched = np.isin(np.arange(len(sizes)), drawn)
    return bool(len(sizes) > 1 and split(problem.links, labels, rng, searched).max() == labels.max())
