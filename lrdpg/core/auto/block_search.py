"""The search for k blocks under the full block model: refine several starts, and compare their evidence."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from lrdpg.core.auto.block_chain import BlockChain
from lrdpg.core.auto.block_model import BlockModel
from lrdpg.core.auto.candidates import Candidate
from lrdpg.core.auto.groups import NO_WEIGHTS, compact, contracted
from lrdpg.core.auto.loyalty import weigh_by_loyalty
from lrdpg.core.auto.planted import fit_groups
from lrdpg.core.auto.problem import Problem
from lrdpg.core.auto.starts import DIRECTED_START, PLAIN_STARTS, Start, position_starts
from lrdpg.core.memberships import Memberships
from lrdpg.core.threads import parallel_map
from lrdpg.core.types import Array

ALWAYS_AFFORDABLE = 17
MOST_BLOCKS = 64
MOST_CHANCES = 1 << 20
BLOCK_COUNTS = (2, 3, 4, 5, 6, 8, 10, 13, 16)
PATIENCE = 2
TRIES, TRIES_FOR_EACH_K = 6, 4
CLOSE_SHARE = 0.1
TIED_SHARE = 0.01
LONGEST_AVERAGE = 300
WORK_PER_AVERAGE = 5e7
WORK_PER_CHANCE = 6
SWEEPS_PER_NAT = 100


def is_affordable(problem: Problem, k: int) -> bool:
    """The full model weighs every block for every node, so it is for few blocks, or few nodes."""
    return k <= ALWAYS_AFFORDABLE or k <= MOST_BLOCKS and problem.links.n * k <= MOST_CHANCES


@dataclass(frozen=True)
class Refined:
    """A candidate, and the chain that it came from."""

    candidate: Candidate
    chain: BlockChain

    def averaged(self, problem: Problem) -> Candidate:
        """Run on. Uncertain memberships need a long average to be calibrated, whatever it costs."""
        chain, found = self.chain, self.candidate
        affordable = WORK_PER_AVERAGE / (
            len(problem.links.indices) + WORK_PER_CHANCE * problem.links.n * chain.k
        )
        sweeps = int(max(min(affordable, LONGEST_AVERAGE), SWEEPS_PER_NAT * min(chain.uncertainty, 1)))
        if sweeps <= problem.window:
            return found
        chances = chain.average(sweeps)[0]
        if chain.fit.corrected and not found.uses_direction and not problem.is_large:
            chances = weigh_by_loyalty(problem.links, chances, problem.network.sides)
        memberships = Memberships.from_dense(chances)
        return replace(found, labels=memberships.likeliest(), memberships=memberships)


class BlockSearch:
    """All starts under one reading of the graph: with its direction or without, plain or corrected."""

    def __init__(self, problem: Problem, *, directed: bool = False, corrected: bool | None = None) -> None:
        self.problem, self.corrected = problem, corrected
        self.model = BlockModel(
            problem.links, problem.outgoing if directed else NO_WEIGHTS, problem.network.sides
        )
        self.is_directed = bool(len(self.model.outgoing))
        self._copies: dict[int, BlockModel] = {}

    def glimpse(self, k: int) -> float:
        """The evidence of the directed start, at the cost of one pass."""
        start = position_starts(self.problem, k)[DIRECTED_START](0)
        return self._chain(DIRECTED_START, start, k).fit.evidence

    def best_of_any_k(self, worth: Callable[[Candidate], float], shown: int | None) -> Refined | None:
        """Try more blocks for as long as that adds ``worth``, and as many as the spectrum has ``shown``."""
        problem = self.problem
        counts = {shown or 1} if problem.is_large else {shown or 1, *BLOCK_COUNTS}
        seen: list[Refined] = []
        best = 0
        for k in sorted(k for k in counts if 1 < k < problem.links.n and is_affordable(problem, k)):
            if len(seen) <= best + PATIENCE or k == shown:
                seen.append(self.best(position_starts(problem, k), k, TRIES_FOR_EACH_K))
                likeliest = int(np.argmax([each.candidate.evidence for each in seen]))
                best = int(np.argmax([worth(each.candidate) for each in seen[: likeliest + 1]]))
        return seen[best] if seen else None

    def best(self, starts: dict[str, Start], k: int, tries: int = TRIES) -> Refined:
        """The start with the most evidence. Its refits come from the tries of all that are as good."""
        names = [name for name in starts if self._suits(name)]
        tries = 1 if self.problem.is_large else min(tries, self.problem.replicates)
        ranked = {name: self._ranked(name, starts[name], k, tries) for name in names}
        found = dict(
            zip(names, parallel_map(lambda name: self._refined(name, ranked[name][0], k), names), strict=True)
        )
        tied = self._tied(found)
        best = found[tied[0]]
        if self.problem.is_large:
            return replace(best, candidate=replace(best.candidate, refits=[best.chain.labels.copy()]))

        def refit(number: int) -> Array:
            # A whole refit would also take one of its better tries.
            start = ranked[tied[number % len(tied)]][(number + 1) % -(-tries * 2 // 3)]
            chain = BlockChain(
                self._copy(number), start, k, self.problem.rng("refit", k, number), best.chain.fit.corrected
            )
            chain.average(self.problem.window // 2)
            return np.asarray(chain.average(self.problem.window)[0].argmax(axis=1), np.int32)

        return replace(best, candidate=replace(best.candidate, refits=parallel_map(refit, range(tries))))

    def _ranked(self, name: str, start: Start, k: int, tries: int) -> list[Array]:
        """A start's tries, the best first. Their own scores favour blocks of equal size, so sweeps judge."""
        if tries == 1:
            return [start(0)]
        judged = parallel_map(partial(self._judged, name, start, k), range(tries))
        return [labels for _, labels in sorted(judged, key=lambda each: -each[0])]

    def _judged(self, name: str, start: Start, k: int, number: int) -> tuple[float, Array]:
        chain = self._chain(name, start(number), k, number)
        return chain.average(self.problem.window // 2)[1], chain.labels

    def _refined(self, name: str, start: Array, k: int) -> Refined:
        chain = self._chain(name, start, k)
        chances, evidence = chain.settle(self.problem.window)
        fit, memberships = chain.fit, Memberships.from_dense(chances)
        kind = "directed " * self.is_directed + ("degree-corrected" if fit.corrected else "plain")
        found = Candidate(
            f"{k} {kind} blocks from {name}", memberships.likeliest(), evidence, fit.contrast, memberships
        )
        return Refined(
            replace(found, is_assortative=fit.is_assortative, uses_direction=self.is_directed), chain
        )

    def _tied(self, found: dict[str, Refined]) -> list[str]:
        """The best start, and those as good.

        A full matrix also rewards blocks that are roles. So where communities are wanted, the planted
        partition decides among the starts that are about as likely.
        """
        most = max(each.candidate.evidence for each in found.values())
        close = {
            name: each
            for name, each in found.items()
            if each.candidate.evidence >= most - CLOSE_SHARE * abs(most)
        }
        worth = {name: each.candidate.evidence for name, each in close.items()}
        wants_communities = not self.problem.wants_roles and not self.is_directed
        if len(close) > 1 and wants_communities and all(each.chain.fit.corrected for each in close.values()):
            for name, each in close.items():
                worth[name] = fit_groups(
                    contracted(self.problem.links, compact(each.candidate.labels))
                ).evidence
        names = sorted(worth, key=lambda name: -worth[name])
        return [name for name in names if worth[name] >= worth[names[0]] - TIED_SHARE * abs(most)]

    def _chain(self, name: str, start: Array, k: int, number: int | None = None) -> BlockChain:
        corrected = False if name in PLAIN_STARTS else self.corrected
        return BlockChain(self.model, start, k, self.problem.rng(name, k, number), corrected)

    def _copy(self, number: int) -> BlockModel:
        if number not in self._copies:
            self._copies[number] = BlockModel(
                self.problem.copy(number), self.model.outgoing, self.model.sides
            )
        return self._copies[number]

    def _suits(self, start: str) -> bool:
        if self.problem.is_large and (self.is_directed or self.corrected is False):
            return start == ("degrees" if self.corrected is False else DIRECTED_START)
        return not (
            self.corrected and start in PLAIN_STARTS or start == DIRECTED_START and not self.is_directed
        )
