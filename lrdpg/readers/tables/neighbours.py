"""Files with a node and its neighbours on each line: SIF and adjacency lists."""

import re
from array import array
from collections.abc import Iterable, Iterator

import numpy as np

from lrdpg.readers.arrays import strings, to_arrow
from lrdpg.readers.entries import Entries
from lrdpg.readers.ids import whole_numbers
from lrdpg.readers.source import quoted
from lrdpg.readers.tables.rows import Row, Table, column_of

_SEPARATOR = re.compile(r"[\s,;|]+")


def are_packed(table: Table) -> bool:
    """Whether the second column's cells are lists of the first column's nodes."""
    first, second = column_of(table.head, 0), column_of(table.head, 1)
    nodes = set(first)
    if len(nodes) < len(first) or any(_SEPARATOR.search(node) for node in nodes):
        return False
    return sum(len(nodes.intersection(_SEPARATOR.split(cell))) > 1 for cell in second) > len(second) / 5


def neighbour_rows(table: Table, rows: Iterable[Row], sif: bool) -> Iterator[tuple[int, str, list[str]]]:
    packed = not sif and are_packed(table)
    for line, cells in rows:
        node, *others = [*filter(None, _SEPARATOR.split(" ".join(cells)) if packed else cells)] or cells
        yield line, node if sif else node.removesuffix(":") or node, others


def read_neighbours(table: Table, sif: bool) -> Entries:
    """In SIF the second field is the kind of interaction. A line may hold a node alone."""
    index: dict[str, int] = {}
    sources, targets, kinds = array("i"), array("i"), set()
    first_line = table.head[0].line + 1 if table.head and table.source.options.header else 0
    for line, node, others in neighbour_rows(table, table.rows(first_line), sif):
        kinds.update(others[:sif])
        if sif and len(others) == 1:
            problem = f"has {quoted(node, *others)} where SIF needs a node, an interaction and a node."
            raise table.error(f"{problem} Complete it, or set `format: edgelist`.", line)
        source = index.setdefault(node, len(index))
        for other in others[sif:]:
            sources.append(source)
            targets.append(index.setdefault(other, len(index)))
    if len(kinds) > 1:
        table.source.ignore(f"The kinds of interaction were not used: {quoted(*sorted(kinds))}.")
    ids, rank = strings(list(index)), np.arange(len(index), dtype=np.int32)
    if (numbers := whole_numbers(ids)) is not None:
        order = np.argsort(numbers)
        ids, rank = ids.take(to_arrow(order)), np.argsort(order).astype(np.int32)
    return Entries(ids, rank[np.asarray(sources)], rank[np.asarray(targets)], columns=("", ""))
