"""The nested levels around the chosen partition."""

from dataclasses import dataclass

from lrdpg.core.auto.agreement import common_parts, plurality
from lrdpg.core.auto.groups import contracted
from lrdpg.core.auto.merging import pieces
from lrdpg.core.auto.moves import search
from lrdpg.core.auto.problem import Problem
from lrdpg.core.auto.scan import Rung, Scan
from lrdpg.core.types import Array

LEAST_AGREEMENT = 0.5
LEAST_RATIO = 1.5
LEAST_NESTED_RATIO = 1.3


@dataclass(frozen=True)
class Level:
    """``rung`` is where a level comes from, and ``None`` for the chosen partition."""

    labels: Array
    rung: Rung | None = None

    @property
    def k(self) -> int:
        return int(self.labels.max()) + 1


def nested_levels(problem: Problem, chosen: Array, scan: Scan) -> list[Level]:
    """From coarse to fine. Finer levels split the chosen clusters, and coarser ones merge them."""
    levels = [Level(chosen)]
    distinct = _distinct(scan, levels[0].k)
    for rung in (rung for rung in distinct if rung.k > levels[0].k):
        parents = levels[-1].labels
        start = pieces(problem.links, common_parts(rung.typical, parents))
        labels = pieces(
            problem.links, search(problem.links, rung.resolution, problem.rng("finer"), start, parents)
        )
        if labels.max() + 1 >= LEAST_NESTED_RATIO * levels[-1].k:
            levels.append(Level(labels, rung))
    for rung in (rung for rung in reversed(distinct) if rung.k < chosen.max() + 1):
        children = levels[0].labels
        groups = contracted(problem.links, children)
        labels = pieces(groups, plurality(children, rung.typical))[children]
        if 1 < labels.max() + 1 <= levels[0].k / LEAST_NESTED_RATIO:
            levels.insert(0, Level(labels, rung))
    return levels


def _distinct(scan: Scan, chosen_k: int) -> list[Rung]:
    """The rungs that repeat best and the likeliest, as far as their numbers of clusters differ.

    In a small graph, naming more clusters costs much of the evidence. Those count if they explain more.
    """
    if not scan.supported:
        return []
    likeliest = scan.likeliest
    finer = [
        rung
        for rung in scan.rungs
        if rung.evidence > 0 and rung.contrast > likeliest.contrast and rung.k > likeliest.k
    ]
    steady = [rung for rung in finer + scan.supported if rung.agreement >= LEAST_AGREEMENT]
    kept: list[Rung] = []
    for rung in [*sorted(steady, key=lambda rung: -rung.agreement), likeliest]:
        counts = [chosen_k, *(other.k for other in kept)]
        if all(max(k / rung.k, rung.k / k) >= LEAST_RATIO for k in counts):
            kept.append(rung)
    return sorted(kept, key=lambda rung: rung.k)
