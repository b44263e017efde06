"""Which row of the features belongs to which node."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lrdpg.core.types import Array
from lrdpg.errors import InputError
from lrdpg.readers import words
from lrdpg.readers.arrays import numbered
from lrdpg.readers.features.raw import Column, Raw, as_text, from_matrix
from lrdpg.readers.ids import whole_numbers
from lrdpg.readers.labels.by_id import Keys
from lrdpg.readers.source import quoted

FIRST_COLUMNS = 20
DISTINCT = 0.9
ROW_COUNTERS = ("", "unnamed0", "index", "x", "v1", "row")


@dataclass(frozen=True)
class Nodes:
    """The nodes that want features. Rows without ids are in the nodes' ``order``, among ``total`` in all.

    With ``by_number``, such rows go by the nodes' numbers wherever the ids are numbers that allow it.
    """

    keys: Keys
    sides: Array | None = None
    order: Array | None = None
    total: int | None = None
    by_number: bool = False

    def __len__(self) -> int:
        return len(self.keys.ids)


class Match(NamedTuple):
    raw: Raw
    """With an id for every row that matches no node."""
    rows: Array
    """Each node's row, or -1."""
    notes: list[str]

    @property
    def spare(self) -> Array:
        return np.setdiff1d(np.arange(len(self.raw)), self.rows)


def split_ids(
    columns: Sequence[Column], keys: Keys, stated: int | None
) -> tuple[pa.Array | None, list[Column]]:
    """The column of node ids, if there is one, and the others but for a count of the rows."""
    at = _id_column(columns, keys) if stated is None else stated
    ids = None if at is None else pc.utf8_trim_whitespace(as_text(columns[at][1])).fill_null("")
    return ids, [column for i, column in enumerate(columns) if i != at and not _counts_rows(*column)]


def _counts_rows(name: str, cells: pa.Array) -> bool:
    if words.key(name) not in (*ROW_COUNTERS, *words.NODES) or cells.null_count:
        return False
    numbers = whole_numbers(as_text(cells))
    return (
        numbers is not None and len(numbers) > 2 and numbers[0] <= 1 and bool((np.diff(numbers) == 1).all())
    )


def _id_column(columns: Sequence[Column], keys: Keys) -> int | None:
    """The first column that names many nodes; failing that, one that was evidently meant to."""
    named = words.named([name for name, _ in columns], words.NODES)
    others = [i for i in range(min(FIRST_COLUMNS, len(columns))) if i not in named]
    # An unnamed column may just count the rows, and match numbered nodes by chance: it comes last.
    order = sorted(named + others, key=lambda i: not columns[i][0] and _counts_rows(*columns[i]))
    matches, meant = {}, []
    for i in order:
        texts = pc.utf8_trim_whitespace(as_text(columns[i][1])).fill_null("")
        texts = texts.filter(pc.not_equal(texts, ""))
        distinct = pc.unique(texts)
        if not len(texts) or i not in named and len(distinct) < DISTINCT * len(texts):
            continue
        is_text = not any(map(words.is_number, distinct[:20].to_pylist()))
        found = int(np.count_nonzero(keys.locate(distinct) >= 0))
        # Numbers in a column of features match a few numbered nodes by chance.
        needed = (0.5 if i == 0 else DISTINCT) * min(len(texts), len(keys.ids))
        if i in named or is_text or found > needed and whole_numbers(distinct) is not None:
            matches[i] = found
        if i in named or i == 0 and is_text:
            meant.append(i)
    most = max(matches.values(), default=0)
    return next((i for i, count in matches.items() if 2 * count > most), meant[0] if meant else None)


def match(raw: Raw, nodes: Nodes, shift: int | None) -> Match:
    if raw.ids is not None:
        return _by_id(raw, raw.ids, nodes, shift)
    if (found := _by_position(raw, nodes, shift)) is not None:
        return found
    if not raw.named and not raw.texts:
        found = _by_position(from_matrix(raw.matrix.T), nodes, shift)
        if found is not None and not len(found.spare):
            return found._replace(
                notes=["The features have a column per node, and were turned.", *found.notes]
            )
    raise InputError(
        f"there are {len(raw):,} rows without node ids, for {nodes.total or len(nodes):,} nodes "
        f"({_some(nodes.keys.ids)}). Give a row to each node, or ids in a column that `features_node` names."
    )


def _by_position(raw: Raw, nodes: Nodes, shift: int | None) -> Match | None:
    n, count = len(nodes), len(raw)
    order = np.arange(n) if nodes.order is None else nodes.order
    numbers = whole_numbers(nodes.keys.ids)
    fits_order = count == (nodes.total or n)
    if numbers is not None and shift is not None:
        return _by_id(raw, numbered(count, 0), nodes, shift)
    if numbers is not None and (nodes.by_number or not fits_order):
        # An edge list leaves out the nodes without edges; the others' numbers still say which row is whose.
        firsts = [first for first in (0, 1) if numbers.min() >= first and numbers.max() < count + first]
        if len(firsts) == 2 and not fits_order:
            raise InputError(
                f"there are {count:,} rows without node ids, and the nodes' numbers run from "
                f"{numbers.min()} to {numbers.max()}. Set `features_shift` to the first row's node, 0 or 1."
            )
        if len(firsts) == 1:
            return _by_id(raw, numbered(count, firsts[0]), nodes, 0)
    if fits_order:
        first = _some(nodes.keys.ids.take(np.argsort(order)))
        note = f"The features have no node ids, so their rows are taken in the nodes' order ({first})."
        return Match(replace(raw, ids=None), order, [note] * nodes.by_number)
    for side in (0, 1) if nodes.sides is not None else ():
        members = np.flatnonzero(nodes.sides == side)
        if len(members) == count:
            rows = np.full(n, -1)
            rows[members[np.argsort(order[members])]] = np.arange(count)
            return Match(raw, rows, [])
    return None


def _by_id(raw: Raw, ids: pa.Array, nodes: Nodes, shift: int | None) -> Match:
    ids = _shifted(ids, nodes.keys.ids, shift)
    found = nodes.keys.locate(ids)
    matched = np.flatnonzero(found >= 0)
    rows = np.full(len(nodes), -1)
    rows[found[matched]] = matched
    if len(twice := matched[rows[found[matched]] != matched]):
        raise InputError(f"the node {_some(ids.take(twice[:1]))} has two rows. Keep one, or merge them.")
    spare, blank = np.flatnonzero(found < 0), np.flatnonzero(rows < 0)
    if not len(matched):
        raise InputError(
            f"none of the {len(ids):,} ids ({_some(ids)}) is a node of the graph ({_some(nodes.keys.ids)}). "
            "Ids must be spelled exactly alike; `features_node` names their column."
        )
    if nodes.sides is not None and np.ptp(nodes.sides[rows >= 0]) == 0:
        blank = blank[nodes.sides[blank] == nodes.sides[found[matched[0]]]]
    notes = [
        f"{len(which):,} of {len(texts):,} {problem} ({_some(texts.take(which[:4]))})."
        for which, texts, problem in (
            (spare, ids, "rows of features match no node of the graph"),
            (blank, nodes.keys.ids, "nodes have no row of features"),
        )
        if len(which)
    ]
    return Match(replace(raw, ids=ids), rows, notes)


def _shifted(ids: pa.Array, nodes: pa.Array, shift: int | None) -> pa.Array:
    """Counting from 0 in one place and from 1 in the other matches all nodes but one, and each wrongly."""
    numbers = whole_numbers(ids)
    if shift:
        if numbers is None or abs(shift) > 2**62:
            raise InputError("`features_shift` needs node ids that are whole numbers. Unset it.")
        return pa.array(numbers.astype(np.int64) + shift).cast(pa.string())
    if shift is None and numbers is not None and (own := whole_numbers(nodes)) is not None:
        step = int(own.min()) - int(numbers.min())
        if {int(own.min()), int(numbers.min())} == {0, 1} and int(own.max()) - int(numbers.max()) == step:
            raise InputError(
                f"the rows are numbered from {numbers.min()} to {numbers.max()}, and the graph's nodes from "
                f"{own.min()} to {own.max()}. Renumber them, or set `features_shift` to {step} to line them "
                "up and to 0 to leave them."
            )
    return ids


def _some(texts: pa.Array) -> str:
    return quoted(*texts[:4].to_pylist(), limit=3)
