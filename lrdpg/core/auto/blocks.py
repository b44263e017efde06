"""The search for k blocks under the full block model: refine several starts, and compare their evidence."""

from dataclasses import replace
from functools import partial

import numpy as np

from lrdpg.core.auto.block_chain import BlockChain
from lrdpg.core.auto.block_model import BlockModel
from lrdpg.core.auto.candidates import Candidate, of_chain
from lrdpg.core.auto.links import NO_WEIGHTS, compact, contracted
from lrdpg.core.auto.loyalty import weigh_by_loyalty
from lrdpg.core.auto.planted import fit_groups
from lrdpg.core.auto.starts import DIRECTED_START, PLAIN_STARTS, Start
from lrdpg.core.auto.task import Task
from lrdpg.core.threads import parallel_map
from lrdpg.core.types import Array

ALWAYS_AFFORDABLE = 16
MOST_BLOCKS = 64
MOST_CHANCES = 1 << 20
CLOSE_SHARE = 0.1
TIED_SHARE = 0.01
LONGEST_AVERAGE = 300
WORK_PER_AVERAGE = 5e7
WORK_PER_CHANCE = 6
SWEEPS_PER_NAT = 100


def is_affordable(task: Task, k: int) -> bool:
    """The full model weighs every block for every node, so it is for few blocks, or few nodes."""
    return k <= ALWAYS_AFFORDABLE or k <= MOST_BLOCKS and task.links.n * k <= MOST_CHANCES


class BlockSearch:
    """All starts under one reading of the graph: with its direction or without, plain or corrected."""

    def __init__(self, task: Task, *, directed: bool = False, corrected: bool | None = None) -> None:
        self.task, self.corrected = task, corrected
        self.outgoing = task.outgoing if directed else NO_WEIGHTS
        self.model = BlockModel(task.links, self.outgoing, task.network.sides)
        self.is_free = task.wants_roles or bool(len(self.outgoing))
        self.copies: dict[int, BlockModel] = {}

    @classmethod
    def for_roles(cls, task: Task) -> list["BlockSearch"]:
        """A role may well be a degree, such as that of a hub. So the plain model is heard on its own."""
        return [cls(task, directed=True, corrected=corrected) for corrected in (True, False)]

    def best(self, starts: dict[str, Start], k: int, tries: int) -> tuple[Candidate, BlockChain]:
        """The start with the most evidence. Its refits come from the tries of all that are about as good."""
        task, names = self.task, [name for name in starts if self._suits(name)]

        def tried(name: str, number: int) -> tuple[float, Array]:
            """A start's own score favours blocks of equal size, so a few sweeps judge it."""
            chain = BlockChain(
                self.model, starts[name](number), k, task.rng(name, k, number), self._corrected(name)
            )
            return (
                chain.average(task.window // 2)[1] if tries > 1 and not task.is_large else chain.fit.evidence
            ), chain.labels

        ranked = {
            name: [
                labels
                for _, labels in sorted(
                    parallel_map(partial(tried, name), range(tries)), key=lambda each: -each[0]
                )
            ]
            for name in names
        }

        def refined(name: str) -> tuple[Candidate, BlockChain]:
            chain = BlockChain(self.model, ranked[name][0], k, task.rng(name, k), self._corrected(name))
            return of_chain(name, chain, *chain.settle(task.window)), chain

        found = dict(zip(names, parallel_map(refined, names), strict=True))
        most = max(candidate.evidence for candidate, _ in found.values())
        close = [name for name in names if found[name][0].evidence >= most - CLOSE_SHARE * abs(most)]
        # A full matrix also rewards blocks that are roles. Of those about as likely, take the best communities.
        is_free = self.is_free or any(not found[name][1].fit.corrected for name in close)
        worth = {
            name: found[name][0].evidence if is_free else self._as_communities(found[name][0])
            for name in close
        }
        best, chain = found[max(close, key=worth.__getitem__)]
        close = [name for name in close if worth[name] >= max(worth.values()) - TIED_SHARE * abs(most)]

        def refit(number: int) -> Array:
            if number not in self.copies:
                self.copies[number] = BlockModel(task.copy(number), self.outgoing, task.network.sides)
            name = close[number % len(close)]
            # A whole refit would also take one of its better tries.
            start = ranked[name][(number + 1) % -(-tries * 2 // 3)]
            other = BlockChain(
                self.copies[number], start, k, task.rng("refit", k, number), chain.fit.corrected
            )
            other.average(task.window // 2)
            return np.asarray(other.average(task.window)[0].argmax(axis=1), np.int32)

        return replace(best, refits=parallel_map(refit, range(max(tries, 2)))), chain

    def _as_communities(self, candidate: Candidate) -> float:
        return fit_groups(contracted(self.task.links, compact(candidate.labels))).evidence

    def _suits(self, start: str) -> bool:
        return not (
            self.corrected and start in PLAIN_STARTS or start == DIRECTED_START and not len(self.outgoing)
        )

    def _corrected(self, start: str) -> bool | None:
        return False if start in PLAIN_STARTS else self.corrected


def averaged(task: Task, candidate: Candidate, chain: BlockChain) -> Candidate:
    """Run the winner on. Uncertain memberships need a long average to be calibrated, whatever it costs."""
    sweep = len(task.links.indices) + WORK_PER_CHANCE * task.links.n * chain.k
    sweeps = max(
        int(min(WORK_PER_AVERAGE / sweep, LONGEST_AVERAGE)), int(SWEEPS_PER_NAT * min(chain.uncertainty, 1))
    )
    chances = chain.average(sweeps)[0] if sweeps > task.window else candidate.chances
    assert chances is not None
    if chain.fit.corrected and not candidate.uses_direction and not task.is_large:
        chances = weigh_by_loyalty(task.links, chances, task.network.sides)
    return replace(candidate, labels=chances.argmax(axis=1).astype(np.int32), chances=chances)
