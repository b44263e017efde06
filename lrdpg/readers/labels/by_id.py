"""A table of node ids and labels."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lrdpg.readers import words
from lrdpg.readers.arrays import Indices, is_empty, positions, strings, to_arrow, to_numpy
from lrdpg.readers.ids import whole_numbers
from lrdpg.readers.sides import prefixes
from lrdpg.readers.source import Source, quoted
from lrdpg.readers.spelling import respelled
from lrdpg.readers.tables.batches import map_batches
from lrdpg.readers.tables.header import Layout, Signs, find_layout
from lrdpg.readers.tables.rows import Purpose, Row, Table, column_of, filled

FEW = 0.1  # of the nodes


class Keys:
    """What a table may call the graph's nodes: their ids, or an attribute that names them."""

    def __init__(self, ids: pa.Array, attributes: Mapping[str, pa.Array]) -> None:
        names = [name for name in attributes if words.key(name) in (*words.NODES, "label")]
        distinct = [name for name in names if len(pc.unique(attributes[name])) == len(ids)]
        self.ids = ids
        self.choices = [ids, *(attributes[name] for name in distinct)]
        # Where the ids of two sides collide, a table's plain ids name the nodes of one side.
        self.sides = prefixes(ids) or []
        for side in self.sides:
            plain = pc.utf8_slice_codeunits(ids, len(side) + 1)
            self.choices.append(pc.if_else(pc.starts_with(ids, f"{side}:"), plain, strings([None])[0]))

    def known(self, cells: Sequence[str]) -> set[str]:
        """Those of a few cells that name a node."""
        unique = list(set(cells))
        found = np.concatenate([positions(choice, strings(unique)) for choice in self.choices])
        return {unique[i] for i in np.unique(found[found >= 0])}

    def locate(self, texts: pa.Array, column: str = "") -> Indices:
        """Each text's node, or -1. The ``column``'s name can say which of two sides is meant."""
        found = [_locate(texts, choice) for choice in self.choices]
        if not self.sides:
            return max(found, key=_distinct)
        for side, nodes in zip(self.sides, found[-2:], strict=True):
            if words.side_names(column, "other")[0] == side and _distinct(nodes):
                return nodes
        # The second side is meant only if the table fits it better, or lists just its nodes.
        listed = len(pc.unique(texts))
        whole = [len(choice) - choice.null_count == listed for choice in self.choices]
        return found[max(range(len(found)), key=lambda i: (_distinct(found[i]), whole[i]))]


def _distinct(nodes: Indices) -> int:
    return int(np.count_nonzero(np.bincount(nodes[nodes >= 0])))


def _locate(texts: pa.Array, ids: pa.Array) -> Indices:
    nodes = positions(texts, ids)
    if (nodes >= 0).all() or ids.null_count:
        return nodes
    plain_texts, plain_ids = _plain(texts), _plain(ids)
    if plain_texts is texts and plain_ids is ids:
        return nodes
    return np.where(nodes >= 0, nodes, positions(plain_texts, plain_ids))


def _plain(texts: pa.Array) -> pa.Array:
    # A table's cells lose their outer blanks, while GML and XML ids keep them.
    if not (trimmed := pc.utf8_trim_whitespace(texts)).equals(texts):
        texts = trimmed
    if not (changed := respelled(texts)):
        return texts
    which = np.zeros(len(texts), bool)
    which[list(changed)] = True
    return pc.replace_with_mask(texts, to_arrow(which), strings(list(changed.values())))


def label_purpose(keys: Keys, given: Mapping[str, Any]) -> Purpose:
    stated = {words.key(given[name]) for name in ("node", "column") if not given.get(name, "0").isdecimal()}

    def is_header(cells: Sequence[str]) -> bool:
        if stated:
            return stated <= set(map(words.key, cells))
        return bool(words.named(cells[:60], words.NODES) and words.named(cells[:60], words.LABELS))

    def fits(rows: Sequence[Sequence[str]]) -> bool:
        known = keys.known([cell for cells in rows for cell in cells[:3]])
        return any(
            len(known.intersection(c[i] for c in rows if len(c) > i)) > len(rows) / 2 for i in range(3)
        )

    names = ("labels", "nodes", "classes", "groups", "attributes", "metadata", "knoten")
    markers = "".join(m for m in "#%" if not to_numpy(pc.starts_with(keys.ids, m)).any())
    return Purpose(is_header, fits, names, markers)


def read_label_table(table: Table, keys: Keys, given: Mapping[str, Any]) -> pa.Array:
    source = table.source
    layout = _layout(table, keys, given)
    if not layout.body:
        raise source.error("the file has no labels. Check that it is the right file, and complete.")
    stated = {
        name: table.column(given[name], layout.names, layout.width, f"labels_{name}")
        for name in ("node", "column")
        if name in given
    }
    if len(set(stated.values())) < len(stated):
        raise source.error("`labels_node` and `labels_column` must name different columns.")
    used = [
        i
        for i in range(min(layout.width, 200))
        if column_of(layout.body, i) or (layout.names and layout.names[i])
    ]
    wanted = sorted(stated.values() if len(stated) == 2 else {*used, *stated.values()})
    batches = list(map_batches(table, layout, wanted, lambda batch: batch.columns))
    cells = {i: pa.concat_arrays([batch[k] for batch in batches]) for k, i in enumerate(wanted)}
    node = stated["node"] if "node" in stated else _node_column(cells, layout, keys, stated.get("column"))
    label = stated["column"] if "column" in stated else _label_column(cells, layout, node, source)
    rows = to_arrow(np.flatnonzero(~is_empty(cells[node])))
    texts = _shifted(cells[node].take(rows), keys, given.get("shift"), source)
    nodes = keys.locate(texts, layout.names[node] if layout.names else "")
    return _align(texts, nodes, cells[label].take(rows), keys, source)


def _layout(table: Table, keys: Keys, given: Mapping[str, Any]) -> Layout:
    known = keys.known([cell for row in table.head for cell in row.cells[:4]])
    matches = [len(known.intersection(column_of(table.head, i))) for i in range(4)]
    node = matches.index(max(matches))

    def is_data(row: Row, below: Sequence[Row]) -> bool:
        return filled(row.cells) > 1 and not known.isdisjoint(row.cells[node : node + 1])

    def sounds_like_header(row: Row, below: Sequence[Row]) -> bool:
        # A row that names no node, and no label that another row has.
        others = {cell for other in below for cell in other.cells[:12]} - {""}
        return others.isdisjoint(row.cells) and not any(map(words.is_number, row.cells))

    signs = Signs(label_purpose(keys, given).is_header, is_data, sounds_like_header, keyed=True)
    return find_layout(table, signs)


def _node_column(cells: dict[int, pa.Array], layout: Layout, keys: Keys, label: int | None) -> int:
    others = [i for i in cells if i != label] or list(cells)
    names = layout.names or [""] * layout.width
    named = [i for i in words.named(names, words.NODES) if i in others]
    # An unnamed first column counts the rows, and so matches numbered nodes by chance.
    unnamed = [i for i in others if layout.names and not names[i] and len(others) > 2]
    choices = [
        i for i in others if i not in unnamed and (i in named or len(pc.unique(cells[i])) > len(cells[i]) / 2)
    ]
    if len(choices) == 1 and not unnamed:
        return choices[0]
    matches = {i: _distinct(keys.locate(cells[i])) for i in choices + unnamed}
    for group in (named, choices, unnamed):
        best = max(group, key=matches.__getitem__, default=None)
        if best is not None and matches[best] > max(matches.values()) / 2:
            return best
    return (named or choices or others)[0]


def _label_column(cells: dict[int, pa.Array], layout: Layout, node: int, source: Source) -> int:
    others = [i for i in cells if i != node]
    if len(others) == 1:
        return others[0]
    names = layout.names or []
    classes = {i: len(pc.unique(cells[i])) for i in others}
    # Gephi's Label column holds display names: a class that each node has to itself is none.
    grouping = [i for i in others if 1 < classes[i] < len(cells[i])]
    known = words.named(names, words.LABELS)
    named = [i for i in known if i in grouping]
    if named and (len(named) == 1 or words.key(names[named[0]]) in words.LABELS[:2]):
        return named[0]
    if len(grouping) == 1:
        return grouping[0]
    if not grouping and len(known) == 1 and known[0] in others:
        return known[0]
    if not others:
        raise source.error("has a column of nodes but none of labels. Add one.")
    listed = quoted(*(names[i] for i in others)) if names else ", ".join(str(i + 1) for i in others[:12])
    raise source.error(f"any of the columns {listed} could hold the labels. Set `labels_column` to one.")


def _shifted(texts: pa.Array, keys: Keys, shift: int | None, source: Source) -> pa.Array:
    """Counting from 0 in one file and from 1 in the other matches all nodes but one, and each wrongly."""
    numbers = whole_numbers(_plain(texts))
    if shift:
        if numbers is None or abs(shift) > 2**62:
            raise source.error("`labels_shift` needs node ids that are whole numbers. Unset it.")
        return to_arrow(numbers.astype(np.int64) + shift).cast(pa.string())
    if shift is None and numbers is not None and (ids := whole_numbers(keys.ids)) is not None:
        step = int(ids.min()) - int(numbers.min())
        if (
            {int(ids.min()), int(numbers.min())} == {0, 1}
            and int(ids.max()) - int(numbers.max()) == step
            and np.isin(ids, numbers + step).all()
        ):
            raise source.error(
                f"numbers the nodes from {numbers.min()} to {numbers.max()}, and the graph from "
                f"{ids.min()} to "
                f"{ids.max()}. Set `labels_shift: {step}` to line them up, or `labels_shift: 0` to "
                "leave them."
            )
    return texts


def _align(texts: pa.Array, nodes: Indices, labels: pa.Array, keys: Keys, source: Source) -> pa.Array:
    rows = np.flatnonzero((nodes >= 0) & ~is_empty(labels))
    row_of = np.full(len(keys.ids), len(labels))
    row_of[nodes[rows]] = rows
    differs = to_numpy(pc.not_equal(labels.take(to_arrow(rows)), labels.take(to_arrow(row_of[nodes[rows]]))))
    if differs.any():
        row = int(rows[differs.argmax()])
        both = quoted(labels[row].as_py(), labels[int(row_of[nodes[row]])].as_py())
        raise source.error(f"the node {quoted(texts[row].as_py())} has two labels, {both}. Keep one.")
    listed = np.zeros(len(keys.ids), bool)
    listed[nodes[nodes >= 0]] = True
    matched, unknown = int(listed.sum()), np.flatnonzero(nodes < 0)
    if (len(unknown) and not listed.all()) or matched < FEW * len(listed):
        in_file = _examples(texts, unknown if len(unknown) else np.arange(len(texts)))
        sides = f"The file has {in_file}; the graph has {_examples(keys.ids, np.flatnonzero(~listed))}."
        remedy = "Ids must be spelled exactly alike; `labels_node` names their column."
        if not matched:
            raise source.error(f"none of its {len(texts):,} ids is a node of the graph. {sides} {remedy}")
        source.warn(
            f"its ids match {matched:,} of the graph's {len(listed):,} nodes, and {len(unknown):,} "
            f"match none. {sides} {remedy}"
        )
    return pa.concat_arrays([labels, strings([""])]).take(to_arrow(row_of))


def _examples(texts: pa.Array, which: Any) -> str:
    return quoted(*texts.take(to_arrow(which[:4])).to_pylist(), limit=3)
