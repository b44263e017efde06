"""What every reader returns."""

from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from lrdpg.readers.arrays import Floats, Indices, Mask, Sides
from lrdpg.readers.pair_keys import edge_keys, run_starts


@dataclass(frozen=True)
class Entries:
    """Edges as the source has them: with direction, repeats and loops."""

    ids: pa.Array
    sources: Indices
    targets: Indices
    weights: Floats | None = None  # NaN where the file says NA
    attributes: dict[str, pa.Array] = field(default_factory=dict)
    matrix: bool = False  # a zero is no entry at all, even under `weights: ignore`
    directed: bool | Mask | None = None  # as declared, for the graph or for each entry
    sides: Sides | None = None
    columns: tuple[str, str] | None = None  # their names, if the ids come from two columns of a list
    layers: tuple[list[str], Indices] | None = None  # their names, and each entry's
    is_tidy: bool = False  # the upper triangle of a symmetric matrix, in order, with float32 weights

    def in_columns(self, rows: int | None = None) -> tuple[Mask, Mask]:
        """Which nodes are sources, and which targets, in the first ``rows``."""
        first, second = np.zeros((2, len(self.ids)), bool)
        first[self.sources[:rows]] = second[self.targets[:rows]] = True
        return first, second

    def pair_count(self) -> int:
        keys = edge_keys(self.sources, self.targets)
        keys >>= 1
        keys.sort()
        return int(np.count_nonzero(run_starts(keys)))
