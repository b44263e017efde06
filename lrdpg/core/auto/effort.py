"""How hard `auto` searches. It depends on the graph's size and never on the clock, so results repeat."""

from dataclasses import dataclass

import numpy as np

from lrdpg.core.network import Network

# Work is counted in visits to an edge. Weighing one block for one node costs about six.
WORK_PER_MEMBERSHIP = 6
WORK_PER_WINDOW = 3e7
WORK_PER_AVERAGE = 1e8
LONGEST_WINDOW = 15
LONGEST_AVERAGE = 300
MOST_TRIES = 8
SWEEPS_PER_NAT = 100


@dataclass(frozen=True)
class Effort:
    """Sweeps between looks at the evidence, tries at each start, and sweeps to spare at the end."""

    window: int
    tries: int
    spare_sweeps: int

    @property
    def is_short(self) -> bool:
        return self.window < LONGEST_WINDOW

    def final_sweeps(self, uncertainty: float) -> int:
        """Uncertain memberships need a long average to be calibrated, whatever it costs."""
        return max(self.spare_sweeps, int(SWEEPS_PER_NAT * min(uncertainty, 1)), 2)


def effort_for(network: Network, k: int) -> Effort:
    sweep = len(network.indices) + WORK_PER_MEMBERSHIP * network.n * k
    return Effort(
        window=int(np.clip(WORK_PER_WINDOW / sweep, 2, LONGEST_WINDOW)),
        tries=int(np.clip(WORK_PER_WINDOW / len(network.indices), 1, MOST_TRIES)),
        spare_sweeps=int(min(WORK_PER_AVERAGE / sweep, LONGEST_AVERAGE)),
    )
