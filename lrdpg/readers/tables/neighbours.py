"""Files with a node and its neighbours on each line: SIF and adjacency lists."""

from array import array

import numpy as np

from lrdpg.readers.arrays import strings, to_arrow
from lrdpg.readers.entries import Entries
from lrdpg.readers.ids import whole_numbers
from lrdpg.readers.source import quoted
from lrdpg.readers.tables.edge_columns import LIST_SEPARATOR, lists_neighbours
from lrdpg.readers.tables.rows import Table, column_of


def read_neighbours(table: Table, sif: bool) -> Entries:
    """In SIF the second field is the kind of interaction. A line may hold a node alone."""
    index: dict[str, int] = {}
    sources, targets = array("i"), array("i")
    first_line = table.head[0].line + 1 if table.head and table.source.options.header else 0
    packed = not sif and lists_neighbours(column_of(table.head, 0), column_of(table.head, 1))
    for line, cells in table.rows(first_line):
        if packed:
            cells = LIST_SEPARATOR.split(" ".join(cells))
        node, *others = [*filter(None, cells)] or cells
        if sif and len(others) == 1:
            problem = f"has {quoted(node, *others)} where SIF needs a node, an interaction and a node."
            raise table.error(f"{problem} Complete it, or set `format: edgelist`.", line)
        source = index.setdefault(node if sif else node.removesuffix(":"), len(index))
        for other in others[sif:]:
            sources.append(source)
            targets.append(index.setdefault(other, len(index)))
    ids, rank = strings(list(index)), np.arange(len(index), dtype=np.int32)
    if (numbers := whole_numbers(ids)) is not None:
        order = np.argsort(numbers)
        ids, rank = ids.take(to_arrow(order)), np.argsort(order).astype(np.int32)
    return Entries(ids, rank[np.asarray(sources)], rank[np.asarray(targets)], columns=("", ""))
