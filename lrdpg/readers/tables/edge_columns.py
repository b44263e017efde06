"""Which columns of an edge list hold the two nodes and the weight."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

from lrdpg.readers import words
from lrdpg.readers.options import Options
from lrdpg.readers.source import quoted
from lrdpg.readers.tables.header import Layout, Signs, find_layout
from lrdpg.readers.tables.rows import (
    Purpose,
    Row,
    Table,
    column_of,
    counts_up,
    filled,
    is_numeric,
    usual_width,
)

LIST_SEPARATOR = re.compile(r"[\s,;|]+")


@dataclass(frozen=True)
class Columns:
    source: int
    target: int
    weight: int | None
    weight_is_a_guess: bool  # its column has a name that we do not know

    @property
    def wanted(self) -> list[int]:
        return [self.source, self.target] + ([] if self.weight is None else [self.weight])


def edge_purpose(options: Options) -> Purpose:
    stated = {
        words.key(name)
        for name in (options.source, options.target, options.weight)
        if name and not name.isdecimal()
    }

    def is_header(cells: Sequence[str]) -> bool:
        if stated and len(cells) > 1 and stated <= set(map(words.key, cells)):
            return True
        return not any(map(words.is_number, cells[:3])) and words.role_columns(cells) is not None

    return Purpose(
        is_header,
        _share_nodes,
        ("edges", "edgelist", "links", "interactions", "adjacency", "matrix", "kanten"),
    )


def _share_nodes(rows: Sequence[Sequence[str]]) -> bool:
    """Whether the first column's names recur in the second, or further right after a kind of edge."""
    width = usual_width(rows)
    alike = [cells for i, cells in enumerate(rows) if len(cells) == width or (i and len(cells) > 2)]
    first, second = ({cells[i] for cells in alike} - {""} for i in range(2))
    third = {cell for cells in alike for cell in cells[2:20]}
    return not first.isdisjoint(second) or (
        len(first) > 1 and len(second) < 4 and not first.isdisjoint(third)
    )


def edge_layout(table: Table) -> Layout:
    signs = Signs(edge_purpose(table.source.options).is_header, _recurs, _sounds_like_header)
    layout = find_layout(table, signs)
    ends = (layout.names or [])[:2]
    if table.source.options.header is None and all(ends) and sum(map(words.is_number, ends)) == 1:
        table.source.warn(
            f"the first row ({quoted(*ends)}) was taken for a header, though it could be an edge. "
            f"{table.source.remedy('header')} to settle it."
        )
    if layout.names is None and layout.width == 2:
        longer = [row.cells for row in layout.body if len(row.cells) > 2]
        if longer and all(len(cells) == 3 and words.is_value(cells[2]) for cells in longer):
            return replace(layout, width=3)  # only some edges have a weight
    return layout


def _recurs(row: Row, below: Sequence[Row]) -> bool:
    """Whether the row's first two cells name a node of the rows below, or are both numbers."""
    names = [cell for cell in row.cells[:12] if cell][:2]
    if len(names) < 2:
        return False
    nodes = {cell for other in below for cell in [cell for cell in other.cells[:12] if cell][:2]}
    if all(map(words.is_number, names)):
        return any(map(words.is_number, nodes)) or not below
    widths = {filled(other.cells) for other in below}
    # A number in a title, such as "Wave 2", is no evidence.
    named = [name for name in names if not words.is_number(name) or filled(row.cells) in widths]
    return filled(row.cells) <= max(widths, default=0) + 1 and not nodes.isdisjoint(named)


def _sounds_like_header(row: Row, below: Sequence[Row]) -> bool:
    cells = [cell for cell in row.cells if cell]
    if cells == [str(i) for i in range(len(cells))]:  # pandas's default names, above text ids
        return True
    if len(cells) < 2 or any(map(words.is_number, cells)):
        return False
    ends = words.end_columns(row.cells) or [row.cells.index(cell) for cell in cells[:2]]
    names = [row.cells[i] for i in ends]
    nodes = [cell for i in ends for cell in column_of(below, i)]
    if {words.stem(name) for name in names} & {words.stem(node) for node in nodes}:
        return False  # node1 and node2, above node3
    if words.end_columns(row.cells) and (words.is_noun(names[0]) or not words.stem(names[0])):
        return True
    return all(map(words.is_noun, names)) or bool(
        words.named(cells[2:], (*words.WEIGHTS, "type", "interaction"))
    )


def find_columns(table: Table, layout: Layout) -> Columns:
    source, options, names = table.source, table.source.options, layout.names
    stated = {
        option: table.column(value, names, layout.width, option)
        for option, value in (
            ("source", options.source),
            ("target", options.target),
            ("weight", options.weight),
        )
        if value is not None
    }
    if len(set(stated.values())) < len(stated):
        raise source.error("`source`, `target` and `weight` must name different columns.")
    ends = [stated.get("source"), stated.get("target")]
    if None in ends:
        guess = (i for i in _guess_ends(table, layout, stated.get("weight")) if i not in ends)
        ends = [next(guess) if end is None else end for end in ends]
    first, second = (end for end in ends if end is not None)
    weight, guessed = stated.get("weight"), False
    if options.weights == "ignore":
        weight = None
    elif weight is None:
        weight, guessed = _guess_weight(table, layout, (first, second))
    for role, index in (("source", first), ("target", second), ("weight", weight)):
        source.facts[role] = None if index is None else (names and names[index]) or f"column {index + 1}"
    return Columns(first, second, weight, guessed)


def _guess_ends(table: Table, layout: Layout, weight: int | None) -> tuple[int, int]:
    names, body = layout.names, layout.body
    if names and (ends := words.end_columns(names)) and weight not in ends:
        return ends
    cells = {i: column_of(body, i) for i in range(min(layout.width, 12)) if i != weight}
    usable = [i for i, column in cells.items() if column]
    if names and len(usable) > 2:
        usable = [i for i in usable if i not in words.named(names, words.WEIGHTS)[:1]]
    if names and len(usable) > 2 and _numbers_the_rows([(names[i], cells[i]) for i in usable[:3]]):
        del usable[0]
    if len(usable) < 2:
        raise table.error(
            f"has one field, {quoted(*filter(None, body[0].cells[:3]))}, where an edge needs two nodes. "
            "Set `delimiter` if the separator was missed, or `format` if this is no edge list.",
            body[0].line,
        )
    first, second = usable[:2]
    if not (table.source.options.source or table.source.options.target):
        _refuse_other_tables(
            table, [names[first], names[second]] if names else [], cells[first], cells[second]
        )
    if len(usable) == 2 and not is_numeric(cells[first]) and _holds_fractions(cells[second]):
        table.source.warn(
            f"column {second + 1} was read as nodes, but holds numbers such as {quoted(cells[second][0])}. "
            "If they are weights, add the missing column of nodes."
        )
    if len(usable) == 2 or not set(cells[first]).isdisjoint(cells[second]):
        return first, second
    return _ends_that_meet(table, usable, cells)


def _holds_fractions(cells: list[str]) -> bool:
    return all(map(words.is_number, cells)) and any(re.search(r"[.,]0*[1-9]", cell) for cell in cells)


def _refuse_other_tables(table: Table, names: list[str], first: list[str], second: list[str]) -> None:
    if words.named(names, words.NODES) == [0] and words.named(
        names, ("label", "class", "community", "cluster")
    ):
        problem = f"the columns {quoted(*names)} are those of a node table, not of an edge list."
    elif words.named(names, words.WEIGHTS[:3]):
        problem = f"of the columns {quoted(*names)}, only one names nodes."
    elif all(cell[0] in "([" and cell[-1] not in ")]" for cell in first):
        problem = f"{quoted(first[0])} is part of a list in brackets. Delete the brackets."
    elif all(cell.endswith(":") for cell in first) or lists_neighbours(first, second):
        problem = "each line seems to hold a node and all its neighbours. Set `format: adjlist` if so."
    else:
        return
    raise table.source.error(
        f"{problem} If the first two columns are edges, set `source: 1` and `target: 2`."
    )


def lists_neighbours(first: list[str], second: list[str]) -> bool:
    """Whether the second column's cells are lists of the first column's nodes."""
    nodes = set(first)
    if len(nodes) < len(first) or any(LIST_SEPARATOR.search(node) for node in nodes):
        return False
    lists = sum(len(nodes.intersection(LIST_SEPARATOR.split(cell))) > 1 for cell in second)
    return lists > len(second) / 5


def _numbers_the_rows(columns: list[tuple[str, list[str]]]) -> bool:
    (name, cells), (next_name, second), (_, third) = columns
    if words.key(name) in ("", "unnamed0", "index", "edge", "edgeid", "no", "nr"):
        return len(set(cells)) == len(cells)
    is_id = words.key(name) in ("id", "row") and not words.is_noun(next_name)
    return is_id and counts_up(cells) and _meet(second, third)


def _meet(first: list[str], second: list[str]) -> bool:
    return len(set(first) | set(second)) > 2 and not set(first).isdisjoint(second)


def _ends_that_meet(table: Table, usable: list[int], cells: dict[int, list[str]]) -> tuple[int, int]:
    """The first two columns share no node. That is a bipartite graph, unless two others do better."""
    first, second = usable[:2]
    text = [i for i in usable if not is_numeric(cells[i])]
    tagged = any(i in text and len(set(cells[i])) == 1 for i in (first, second))
    for i, j in combinations(usable, 2):
        # Numbers meet by chance, as user ids and ratings do; unless a constant tag stands among them.
        telling = (i in text and j in text) or (tagged and j == usable[2])
        telling |= [i, j] == usable[1:3] and _are_timed_contacts(cells[first], cells[i], cells[j])
        # Two columns of few values further right describe the two ends, and are not the ends.
        varied = i <= second or len(set(cells[i] + cells[j])) > len(set(cells[first] + cells[second]))
        if telling and varied and _meet(cells[i], cells[j]):
            table.source.warn(
                f"columns {i + 1} and {j + 1} were taken for the nodes, since they share names and the "
                "first two do not. Set `source` and `target` to settle it."
            )
            return i, j
    return first, second


def _are_timed_contacts(times: list[str], first: list[str], second: list[str]) -> bool:
    """Rows of t i j: rising times, then two columns that share many numbers too large to be ratings."""
    if not all(cell.isdecimal() and len(cell) < 19 for cell in times + first + second):
        return False
    shared = {cell for cell in set(first) & set(second) if int(cell) > 10}
    return times == sorted(times, key=int) and len(shared) > max(1, len(set(second)) / 4)


def _guess_weight(table: Table, layout: Layout, ends: tuple[int, int]) -> tuple[int | None, bool]:
    """The weights' column, and whether it has a name that says nothing of weights."""
    names = layout.names
    others = [i for i in range(min(layout.width, 200)) if i not in ends]
    numeric = [i for i in others if is_numeric(column_of(layout.body, i))]
    if names is None:
        after = max(ends) + 1
        return (after if after in numeric else None), False
    for i in words.named(names, words.WEIGHTS):
        surely = words.key(names[i]) in words.WEIGHTS[:3]
        if i in numeric or (i in others and surely and (column_of(layout.body, i) or not table.complete)):
            return i, False
    counter = all(map(str.isdecimal, column_of(layout.body, 0)))  # a first column may number the rows
    placed = [i for i in numeric if i > 0 or not counter]
    candidates = [i for i in placed if words.NOT_WEIGHTS.isdisjoint(words.tokens(names[i]))]
    weighty = [i for i in candidates if not set(words.WEIGHTS).isdisjoint(words.tokens(names[i]))]
    if len(weighty) == 1 or len(candidates) == 1:
        best = (weighty or candidates)[0]
        return best, bool(names[best])
    if candidates:
        table.source.warn(
            f"every row is an edge, since any of {quoted(*(names[i] for i in candidates))} could be the "
            "weight. Set `weight`, or `weights: ignore`."
        )
    return None, False
