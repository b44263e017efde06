"""Model selection: refine starts into candidates for the answer, and rank them.

Starts come from the resolution scan and, for what is no community or too faint for it, from the positions.
`without_k`, `with_k` and `roles` each return their candidates with the best first.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import reduce

import numpy as np

from lrdpg.core.clustering.block_model import DECISIVE_NATS, merged
from lrdpg.core.clustering.gibbs import MAJOR_CLUSTERS, dirichlet_multinomial
from lrdpg.core.clustering.graph import aggregated, pieces
from lrdpg.core.clustering.labels import by_size, common_parts, compact, count, has_grown_a_giant
from lrdpg.core.clustering.leiden import leiden
from lrdpg.core.clustering.moves import local_moving
from lrdpg.core.clustering.problem import Problem, Start, Variant, position_starts
from lrdpg.core.clustering.resolutions import Resolution, Scan
from lrdpg.core.embedding.auto import may_suit_algorithm_1
from lrdpg.core.scores import adjusted_rand_index
from lrdpg.core.threads import parallel_map
from lrdpg.core.types import Array, Memberships

# What a result's stored details call the resolution scan.
SCAN = "the ladder"
# Choices, of adjusted Rand indices between tries: no doubt is left, rivals are wanted, and a rival is noise.
CLEAR_AGREEMENT, FAINT_AGREEMENT, LEAST_AGREEMENT = 0.9, 0.5, 0.3
# A choice: a chain stops after so many rounds, or when its evidence rises by less than this share.
MOST_ROUNDS, SETTLED_SHARE = 6, 0.01
# A choice, added to each contrast: beside one dense cluster all are near 0, and their ratios mean nothing.
LEAST_CONTRAST = 0.05
# A choice: partitions are of one level if their numbers of clusters differ by less than this factor.
SAME_LEVEL = 1.5
# A choice: the numbers of blocks that are tried, and how many of them beyond the best.
COUNTS, PATIENCE = (2, 3, 4, 5, 6, 8, 10, 13, 16), 2


@dataclass(frozen=True)
class Candidate:
    """``refits`` are what other tries made of the same question."""

    variant: Variant
    start: Start
    labels: Array
    memberships: Memberships
    evidence: float
    contrast: float
    refits: list[Array] = field(default_factory=list)

    @property
    def k(self) -> int:
        return int(np.count_nonzero(np.bincount(self.labels)))

    @property
    def name(self) -> str:
        return f"{self.k} {self.variant.name} from {self.start.source}"

    @property
    def agreement(self) -> float:
        return float(np.mean([adjusted_rand_index(self.labels, refit) for refit in self.refits] or [1]))

    @property
    def score(self) -> float:
        """As that of a resolution, for blocks that need not be communities."""
        return self.contrast * max(self.agreement, 0) ** 2

    def with_memberships(self, new: Memberships) -> "Candidate":
        return self if new is self.memberships else replace(self, labels=new.likeliest(), memberships=new)


def without_k(problem: Problem, scan: Scan) -> list[Candidate]:
    """The partitions that a person would most likely mean, if any has evidence.

    The sampler ends at the likeliest level. So it is a rival where the scan chooses that very level, or is
    unsure of everything. Of many clusters that are rich in triangles, it would only redraw the borders.
    """
    found, rivals, agreement, is_likeliest = [], [], 0.0, True
    if scan.supported:
        at = scan.chosen()
        agreement = scan.agreements[at]
        is_likeliest = SAME_LEVEL * at.k >= count(scan.likeliest.labels)
        found.append(_consensus(problem, at, scan))
    is_settled = problem.is_hasty and any(each.k > MAJOR_CLUSTERS for each in found)
    if scan.similar and not is_settled and (is_likeliest or agreement < FAINT_AGREEMENT):
        rivals.append(_agglomerated(problem, scan))
    # The scan knows nothing of dislikes.
    if (agreement < FAINT_AGREEMENT and not is_settled) or problem.communities.dislikes:
        rivals += _blocks(problem, problem.communities)
        rivals += _plain_blocks(problem, found + rivals)
    # The sampler's evidence is an estimate. What another try does not find again is its error.
    rivals = [
        each for each in rivals if each.evidence > 0 and each.k > 1 and each.agreement > LEAST_AGREEMENT
    ]
    most = max([scan.likeliest.evidence, *(each.evidence for each in found + rivals)])
    found += [each for each in rivals if not found or _contends(each, found[0])]
    found.sort(key=lambda each: each.evidence * (each.contrast + LEAST_CONTRAST), reverse=True)
    return _flows(problem, most) + (found if most > DECISIVE_NATS else [])


def with_k(problem: Problem, scan: Scan, k: int) -> list[Candidate]:
    """Communities from the scan and from the positions, and blocks where those do better."""
    variant = problem.communities
    starts = parallel_map(lambda number: _cut(problem, scan, k, number), range(problem.replicates))
    cut = starts[0].labels if scan.supported else None
    if k <= MAJOR_CLUSTERS and (scan.similar or variant.dislikes or scan.resolutions[0].k != k):
        starts += position_starts(problem, variant, k)
    found = [_best_try(problem, variant, starts, cut)]
    if k > MAJOR_CLUSTERS:
        return found
    if found[0].agreement < CLEAR_AGREEMENT:
        found += _plain_blocks(problem, found)
    # Where nothing has evidence, its differences are noise, and the plain positions know most.
    found.sort(key=lambda each: max(each.evidence, -np.inf if scan.supported else DECISIVE_NATS))
    found.reverse()
    return _flows(problem, found[0].evidence) + found


def roles(problem: Problem) -> list[Candidate]:
    """The plain model's contrast is that of the degrees plus that of the blocks. The larger part decides."""
    variants = (Variant.of_blocks(problem, directed=problem.has_direction, plain=so) for so in (False, True))
    corrected, plain = (_blocks(problem, variant, by_score=True) for variant in variants)
    if corrected and plain and corrected[0].evidence > 0 and plain[0].contrast <= 2 * corrected[0].contrast:
        return corrected + plain
    return plain + corrected


def sampled(
    variant: Variant, start: Start, sweeps: int, rng: np.random.Generator, rounds: int = 1
) -> Candidate:
    """Sample until the evidence stops rising, for at most so many rounds of ``sweeps``."""
    start = Start(start.source, compact(start.labels))
    chain = variant.chain(start.labels, rng)
    previous = chain.average(sweeps // 2)[1] if sweeps > 1 else chain.fit.evidence
    for _ in range(rounds):
        memberships, evidence = chain.average(sweeps)
        if evidence - previous < SETTLED_SHARE * abs(evidence):
            break
        previous = evidence
    evidence -= variant.degree_term
    return Candidate(variant, start, memberships.likeliest(), memberships, evidence, chain.fit.contrast)


def unrefined(variant: Variant, start: Start, rng: np.random.Generator) -> Candidate:
    """With each node's probabilities, given the clusters of all others."""
    chain = variant.chain(start.labels, rng)
    memberships = chain.average(1, moving=False)[0].led_by(start.labels)
    evidence = chain.fit.evidence - variant.degree_term
    return Candidate(variant, start, start.labels, memberships, evidence, chain.fit.contrast)


def posterior_mean(problem: Problem, found: Candidate) -> Candidate:
    """Sample on. The more doubt there is, the longer an average takes to be calibrated."""
    doubt = 1 - found.memberships.of(found.labels).mean()
    # These numbers are choices. The tests check the calibration that they give.
    sweeps = int(min(1500 * doubt, 300, max(25 * problem.effort, 100 * doubt)))
    variant, is_fading = found.variant, found.evidence < 0
    if sweeps > problem.sweeps:
        # Without evidence the rates fade, and a long chain forgets what its start knew.
        chain = variant.chain(found.start.labels if is_fading else found.labels, problem.rng("averaged"))
        longer = found.with_memberships(chain.average(1 + sweeps // 3 if is_fading else sweeps)[0])
        found = found if has_grown_a_giant(found.labels, longer.labels) else longer
    if found.memberships.k <= MAJOR_CLUSTERS and not (
        variant.is_plain or variant.is_directed or variant.dislikes
    ):
        return found.with_memberships(dirichlet_multinomial(variant.graph, found.memberships, found.labels))
    return found


def _best_try(
    problem: Problem, variant: Variant, starts: list[Start], even: Array | None = None
) -> Candidate:
    """The best of the tries, with the better half of the others as its refits. A given k comes first.

    A try that grows a giant, beside the partition ``even``, gives way to that partition.
    """

    def tried(number: int) -> Candidate:
        start, rng = starts[number], problem.rng("try", number)
        found = sampled(variant, start, problem.sweeps, rng, MOST_ROUNDS)
        if even is not None and has_grown_a_giant(even, found.labels):
            is_even = not has_grown_a_giant(even, start.labels)
            return unrefined(variant, start if is_even else Start(starts[0].source, even), rng)
        return found

    found = parallel_map(tried, range(len(starts)))
    found.sort(key=lambda each: (each.k if problem.request.k else 0, each.evidence), reverse=True)
    return replace(found[0], refits=[each.labels for each in found[1 : len(found) // 2 + 1]])


def _contends(rival: Candidate, consensus: Candidate) -> bool:
    """The sampler also finds evidence for arbitrary cuts through a smooth cloud, but no two tries agree."""
    return (
        rival.evidence > consensus.evidence + DECISIVE_NATS
        and (rival.contrast >= consensus.contrast or rival.agreement >= consensus.agreement)
        and not has_grown_a_giant(consensus.labels, rival.labels)
    )


def _consensus(problem: Problem, at: Resolution, scan: Scan) -> Candidate:
    """What all replicates keep together moves as a whole at first, and then each node on the true weights."""
    graph, rng, labels = problem.graph, problem.rng("consensus"), at.labels
    if scan.similar:
        parts = reduce(common_parts, at.partitions)
        labels = leiden(aggregated(graph, parts), at.value, rng).take(parts)
        for _ in range(1 if problem.is_hasty else 2):
            labels = leiden(graph, at.value, rng, labels)
    source = f"{SCAN} at resolution {at.value:.2g}"
    found = sampled(problem.communities, Start(source, labels), problem.sweeps, rng)
    if found.evidence <= 0 or found.k == 1:
        found = unrefined(problem.communities, Start(source, at.labels), rng)
    return replace(found, refits=at.partitions)


def _agglomerated(problem: Problem, scan: Scan) -> Candidate:
    """From too many clusters, sample and merge in turn until none is lost."""
    graph, resolution = problem.graph, max(1.5 * scan.likeliest.value, 2)
    at = min(scan.resolutions, key=lambda each: max(each.value / resolution, resolution / each.value))

    def tried(number: int) -> Candidate:
        labels, rng = at.groupings[number].of_nodes(), problem.rng("melted", number)
        for _ in range(MOST_ROUNDS):
            found = sampled(problem.communities, Start(SCAN, labels), 2 * problem.sweeps, rng)
            labels = merged(graph, pieces(graph, found.labels))
            if count(labels) in (1, found.memberships.k):
                break
        return found

    tries = min(problem.replicates, 2 * max(int(problem.effort / 4), 1))
    *others, best = sorted(parallel_map(tried, range(tries)), key=lambda each: each.evidence)
    return replace(best, refits=[each.labels for each in others])


def _cut(problem: Problem, scan: Scan, k: int, number: int) -> Start:
    """A replicate's coarsest partition with enough clusters, merged down to k and mended.

    Below a resolution of 1 a giant may grow, so half the replicates stop there. Half start from more clusters
    and sample them first, so that those of chance dissolve.
    """
    graph, rng, is_sampled = problem.graph, problem.rng("cut", number), number % 2 == 1
    least, lowest = k * (1.5 if is_sampled else 1), 1.0
    if number % 4 >= 2 and scan.supported:
        least, lowest = 2 * least, scan.chosen().value
    resolutions = (each for each in reversed(scan.resolutions) if each.value >= lowest)
    at = next((each for each in resolutions if each.counts[number] >= least), scan.resolutions[0])
    labels, resolution = at.groupings[number].of_nodes(), at.value
    while count(labels) < k:
        resolution *= 1.5
        labels = local_moving(graph, resolution, rng, labels)
    if is_sampled and count(labels) > k and scan.similar:
        refined = sampled(problem.communities, Start("", labels), problem.sweeps, rng)
        labels = refined.labels if refined.k >= k else labels
    if count(labels) == k:
        return Start(SCAN, labels)
    labels = merged(graph, labels, k)
    # With more components than k, the smallest share a cluster.
    labels = compact(by_size(labels).clip(max=k - 1).take(labels))
    for _ in range(2):
        mended = leiden(graph, 1.0, rng, labels, is_closed=True)
        labels = mended if count(mended) == k else labels
    return Start(SCAN, labels)


def _blocks(
    problem: Problem, variant: Variant, known: Sequence[Start] = (), *, by_score: bool = False
) -> list[Candidate]:
    """The given number of blocks or else, if any has evidence, the number with the most evidence or score."""

    def best(k: int) -> Candidate:
        fitting = [start for start in known if count(start.labels) == k]
        return _best_try(problem, variant, position_starts(problem, variant, k) + fitting)

    if problem.request.k:
        return [best(problem.request.k)]
    shown = _shown_blocks(problem, variant)
    seen: list[Candidate] = []
    place = 0
    for k in sorted({shown, *(COUNTS if problem.effort > 1 or variant.dislikes else ())}):
        if 1 < k < problem.graph.n and (len(seen) <= place + PATIENCE or k == shown):
            seen.append(best(k))
            finest = int(np.argmax([each.evidence for each in seen]))
            place = int(np.argmax([each.score for each in seen[: finest + 1]])) if by_score else finest
    return [each for each in seen[place : place + 1] if each.evidence > DECISIVE_NATS and each.k > 1]


def _shown_blocks(problem: Problem, variant: Variant) -> int:
    directed = problem.decomposition.details["directed_d"] + 1 if variant.is_directed else 0
    return min(max(problem.shown_clusters, directed), MAJOR_CLUSTERS)


def _plain_blocks(problem: Problem, communities: list[Candidate]) -> list[Candidate]:
    """The paper's own model, in which a dense group may show by its degrees. It cannot explain hubs.

    It has free rates, so it must beat what the ``communities`` would have with those.
    """
    network = problem.network
    if (
        network.sides is not None
        or network.weights is not None
        or network.dislikes
        or not may_suit_algorithm_1(network)
    ):
        return []
    if 2 * network.edge_count > network.pair_count:
        # Where most pairs are joined, Poisson counts overrate a hole.
        return []
    communities = [each for each in communities if each.evidence > DECISIVE_NATS]
    bars = [Variant.of_blocks(problem).fit(each.labels).evidence for each in communities]
    known = [Start(each.start.source, each.labels) for each in communities]
    found = _blocks(problem, Variant.of_blocks(problem, plain=True), known)
    return [each for each in found if all(each.evidence > bar for bar in bars)]


def _flows(problem: Problem, undirected: float) -> list[Candidate]:
    """Blocks that differ in where their edges point, if they have twice the ``undirected`` evidence.

    Any citation network has nodes that only cite and nodes that are only cited, and nobody means those.
    """
    if not problem.has_direction:
        return []
    variant, bar = Variant.of_blocks(problem, directed=True), max(undirected, 0)
    glimpse = position_starts(problem, variant, problem.request.k or _shown_blocks(problem, variant))[-1]
    if variant.fit(glimpse.labels).evidence < bar:
        return []
    found = _blocks(problem, variant, by_score=True)
    return [each for each in found if each.evidence > 2 * bar + DECISIVE_NATS]
