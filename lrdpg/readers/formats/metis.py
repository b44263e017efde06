"""METIS and Chaco: the numbers of nodes and edges, then a line of neighbours for each node in turn."""

import io
import re
from array import array
from collections.abc import Iterable, Iterator

import numpy as np

from lrdpg.readers.arrays import numbered
from lrdpg.readers.entries import Entries
from lrdpg.readers.source import Source
from lrdpg.readers.text import lines

_SIZES = re.compile(r"(\d{1,18})\s+(\d{1,18})(?:\s+([01]{1,3})(?:\s+(\d{1,3}))?)?", re.ASCII)


def _lists(rows: Iterable[str], sizes: re.Match[str]) -> Iterator[tuple[list[int], list[int]]]:
    """Each node's neighbours, and their weights if there are any. A bad line raises ValueError."""
    has_size, has_weights, edge_weights = (digit == "1" for digit in (sizes[3] or "").zfill(3))
    for node, row in enumerate(rows, 1):
        numbers = [*map(int, row.split())][has_size + has_weights * int(sizes[4] or 1) :]
        others, weights = (numbers[::2], numbers[1::2]) if edge_weights else (numbers, [])
        if len(weights) != edge_weights * len(others) or not all(
            node != i and 0 < i <= int(sizes[1]) for i in others
        ):
            raise ValueError
        yield others, weights


def fits(text: str, name: str) -> bool:
    """Whether a file's beginning lists each edge from both its ends, as no table does by chance."""
    rows = (row.strip() for row in io.StringIO(text.rpartition("\n")[0].strip()) if not row.startswith("%"))
    if not (sizes := _SIZES.fullmatch(next(filter(None, rows), ""))):
        return False
    open_edges, closed = dict[int, set[int]](), 0
    try:
        for node, (others, _) in enumerate(_lists(rows, sizes), 1):
            earlier = {other for other in others if other < node}
            if earlier != open_edges.pop(node, set()):
                return False
            closed += len(earlier)
            for other in set(others) - earlier:
                open_edges.setdefault(other, set()).add(node)
    except ValueError:
        return False
    return closed >= max(1, min(int(sizes[2]) - 2, 3)) or name.endswith((".graph", ".metis"))


def read(source: Source) -> Entries:
    line = 0

    def uncommented() -> Iterator[str]:
        nonlocal line
        for line, row in lines(source, blank=True):  # noqa: B007
            if not row.startswith("%"):
                yield row

    rows = uncommented()
    if not (sizes := _SIZES.fullmatch(next(filter(None, rows), ""))):
        raise source.error("METIS starts with the numbers of nodes and edges. Add them.", f"line {line}")
    n, degrees, targets, weights = int(sizes[1]), array("q"), array("i"), array("d")
    source.check_nodes(n, f"line {line}")
    try:
        for others, strengths in _lists(rows, sizes):
            degrees.append(len(others))
            targets.extend(others)
            weights.extend(strengths)
    except (ValueError, OverflowError):
        raise source.error(
            f"is no list of other nodes from 1 to {n:,}. Correct it.", f"line {line}"
        ) from None
    if len(targets) != 2 * int(sizes[2]) or any(degrees[n:]):
        raise source.error(
            f"this METIS file declares {n:,} nodes and {int(sizes[2]):,} edges, but has {len(degrees):,} "
            f"lines with {len(targets) / 2:,g} edges. Check that it is complete, or correct its first line."
        )
    if (sizes[3] or "").zfill(3)[:2] != "00":
        source.ignore("The nodes' sizes and weights were not used.")
    sources = np.repeat(np.arange(len(degrees), dtype=np.int32), degrees)
    return Entries(numbered(n, 1), sources, np.asarray(targets) - 1, np.asarray(weights) if weights else None)
