"""Which node an id means: the one rule for labels, features, pairs, new nodes, layers and comparisons.

Ids are compared as text, so the node 7 of a networkx graph is the "7" of its file. An id that is not found
as written is tried in its plain spelling, without what programs change unasked.
"""

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import PurePath
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lrdpg.errors import InputError
from lrdpg.readers import words
from lrdpg.readers.arrays import Indices, Mask, Sides, positions, strings, to_arrow, to_numpy
from lrdpg.readers.ids import whole_numbers
from lrdpg.readers.sides import prefixed, prefixes
from lrdpg.readers.source import Source, quoted
from lrdpg.readers.spelling import plain


def as_ids(names: Iterable[Hashable]) -> pa.Array:
    if isinstance(names, range):
        return to_arrow(np.arange(names.start, names.stop, names.step)).cast(pa.string())
    return strings([str(name) for name in names])


def keys_of(ids: pa.Array) -> pa.Array:
    """What one graph's ids are matched by. Where it has both 7 and 7.0, each stays as it is.

    >>> keys_of(strings(["7", "7.0", "8.0"])).to_pylist()
    ['7', '7.0', '8']
    """
    if (keys := plain(ids)) is ids:
        return ids
    first = positions(keys, keys)
    return pc.if_else(to_arrow(np.bincount(first)[first] > 1), ids, keys)


def locate(texts: pa.Array, ids: pa.Array) -> Indices:
    """Each text's place among the ids, or -1."""
    found = positions(texts, ids)
    if (found >= 0).all() or ids.null_count:
        return found
    plain_texts, keys = plain(texts), keys_of(ids)
    is_same = plain_texts is texts and keys is ids
    return found if is_same else np.where(found >= 0, found, positions(plain_texts, keys))


def locate_names(labels: Iterable[Hashable], names: Sequence[Hashable]) -> Indices:
    """As `locate`, for Python's objects. An equal one goes first, since a graph can have both 1 and "1"."""
    places = {name: place for place, name in enumerate(names)}
    found = np.array([places.get(label, -1) for label in labels], np.int32)
    return found if (found >= 0).all() else np.where(found >= 0, found, locate(as_ids(labels), as_ids(names)))


def united(
    graphs: Sequence[pa.Array], sides: Sequence[Sides | None]
) -> tuple[pa.Array, list[Indices], Sides | None]:
    """The ids of several graphs, each once; each graph's places among them; and the sides, if all agree."""
    graphs = _prefixed_alike(graphs, sides)
    encoded = pa.concat_arrays([keys_of(ids) for ids in graphs]).dictionary_encode()
    codes = to_numpy(encoded.indices)
    ids = pa.concat_arrays(graphs).take(to_arrow(np.unique(codes, return_index=True)[1]))
    places = np.split(codes, np.cumsum([len(own) for own in graphs])[:-1])
    common = np.full(len(ids), -1, np.int8)
    for own, place in zip(sides, places, strict=True):
        if own is None or (common[place] == 1 - own).any():
            return ids, places, None
        common[place] = own
    return ids, places, common


def _prefixed_alike(graphs: Sequence[pa.Array], sides: Sequence[Sides | None]) -> Sequence[pa.Array]:
    """If the two sides' ids collide in one graph, they need its prefixes in all."""
    names, bare = None, {}
    for i, ids in enumerate(graphs):
        if sides[i] is not None and len(ids) and (own := prefixes(ids)):
            stripped = pc.replace_substring_regex(ids, "^[^:]*:", "", max_replacements=1)
            if len(pc.unique(stripped)) < len(ids):
                names, bare[i] = names or own, stripped
        elif sides[i] is not None:
            bare[i] = ids
    return [
        prefixed(bare[i], own, names) if names and own is not None and i in bare else ids
        for i, (ids, own) in enumerate(zip(graphs, sides, strict=True))
    ]


def some(texts: pa.Array, which: Any = None) -> str:
    """The first few, or those of the rows ``which``, for a message."""
    return quoted(*(texts[:4] if which is None else texts.take(to_arrow(which[:4]))).to_pylist(), limit=3)


@dataclass(frozen=True)
class NodeIndex:
    """A graph's nodes, as another file may name them: by id, or by an attribute such as a GML file's own id.

    Rows without ids are in the nodes' ``order``, among ``total`` in all. With ``by_number``, those of
    features go by the nodes' numbers wherever the ids are numbers that allow it. ``aliases`` are further
    names, such as those for display. They may be missing or repeat, and serve where an id matches no node.
    """

    ids: pa.Array
    attributes: Mapping[str, pa.Array] = field(default_factory=dict)
    sides: Sides | None = None
    order: Indices | None = None
    total: int | None = None
    by_number: bool = False
    aliases: tuple[pa.Array, ...] = ()

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def _side_names(self) -> list[str]:
        return prefixes(self.ids) or []

    @cached_property
    def _spellings(self) -> list[pa.Array]:
        found = [self.ids]
        for name, values in self.attributes.items():
            if words.key(name) in (*words.NODES, "label") and len(pc.unique(values)) == len(self):
                found.append(values.cast(pa.string()))
        # Where the ids of two sides collide, a table's plain ids name the nodes of one side.
        for side in self._side_names:
            bare = pc.utf8_slice_codeunits(self.ids, len(side) + 1)
            found.append(pc.if_else(pc.starts_with(self.ids, f"{side}:"), bare, strings([None])[0]))
        return found

    def known(self, cells: Iterable[str]) -> set[str]:
        """Those of a few cells that name a node."""
        unique = list(set(cells))
        texts = strings([*unique, *plain(strings(unique)).to_pylist()])
        found = np.concatenate([positions(spelling, texts) for spelling in (*self._spellings, *self.aliases)])
        return {unique[i % len(unique)] for i in np.unique(found[found >= 0])}

    def without_taxon(self) -> "NodeIndex":
        """STRING puts the species before each id, as in 511145.b3317. Other databases do not."""
        taxon = re.match(r"\d+\.(?=\D)", self.ids[0].as_py())
        if not taxon or not to_numpy(pc.starts_with(self.ids, taxon[0])).all():
            return self
        return replace(self, aliases=(*self.aliases, pc.utf8_slice_codeunits(self.ids, taxon.end())))

    def locate(self, texts: pa.Array, column: str = "") -> Indices:
        """Each text's node, or -1. The ``column``'s name can say which of two sides is meant."""
        found = self._by_id(texts, column)
        for alias in self.aliases:
            places = positions(texts, alias)
            is_single = np.bincount(positions(alias, alias))[places] == 1
            found = np.where((found < 0) & is_single, places, found)
        return found

    def all_meant(self, texts: pa.Array) -> Any:
        """The sparse matrix that marks the nodes of each distinct text. An alias may have several."""
        from scipy.sparse import csr_array

        found = self._by_id(texts, "")
        rows, nodes = np.flatnonzero(found >= 0), found[found >= 0]
        for alias in self.aliases:
            places = positions(alias, texts)
            more = np.flatnonzero((places >= 0) & ~np.isin(places, rows))
            rows, nodes = np.append(rows, places[more]), np.append(nodes, more)
        return csr_array((np.ones(len(rows), bool), (rows, nodes)), (len(texts), len(self)))

    def report_unmatched(
        self,
        texts: pa.Array,
        is_found: Mask,
        is_listed: Mask,
        source: Source,
        remedy: str,
        enough: float = 0.9,
    ) -> None:
        """Count a file's ``texts`` that are no node, with examples of them and of the nodes that it lacks.

        It is a warning, with the ``remedy``, unless the share ``enough`` of either side matches.
        """
        if is_found.all():
            return
        unknown = pc.unique(texts.filter(to_arrow(~is_found)))
        # The graph's nodes are shown as the file spells those that it has.
        spelling = max([self.ids, *self.aliases], key=lambda each: distinct(positions(texts, each)))
        left = pc.coalesce(spelling, self.ids).filter(to_arrow(~is_listed))
        if max(is_found.mean(), is_listed.mean()) < enough:
            source.warn(
                f"its ids match {is_listed.sum():,} of the graph's {len(self):,} nodes, and {len(unknown):,} "
                f"match none. The file has {some(unknown)}; the graph has {some(left)}. {remedy}"
            )
            return
        lacks = f"; nodes without an entry: {len(left):,} ({some(left[:1])})" if len(left) else ""
        name = PurePath(source.path).name
        source.ignore(f"{name}: ids that are no node: {len(unknown):,} ({some(unknown[:1])}){lacks}.")

    def _by_id(self, texts: pa.Array, column: str) -> Indices:
        found = [locate(texts, spelling) for spelling in self._spellings]
        if not self._side_names:
            return max(found, key=distinct)
        for side, nodes in zip(self._side_names, found[-2:], strict=True):
            if words.side_names(column, "other")[0] == side and distinct(nodes):
                return nodes
        # The second side is meant only if the table fits it better, or lists just its nodes.
        listed = len(pc.unique(texts))
        whole = [len(spelling) - spelling.null_count == listed for spelling in self._spellings]
        return found[max(range(len(found)), key=lambda i: (distinct(found[i]), whole[i]))]

    def match(
        self, texts: pa.Array, option: str, shift: int | None, column: str = ""
    ) -> tuple[pa.Array, Indices]:
        """A table's ids after the ``shift``, and their nodes. Its options start with ``option``."""
        texts = self._shifted(texts, f"{option}_shift", shift)
        if not distinct(nodes := self.locate(texts, column)):
            raise InputError(
                f"none of the {len(texts):,} ids ({some(texts)}) is a node of the graph ({some(self.ids)}). "
                f"Ids must be spelled exactly alike; `{option}_node` names their column."
            )
        return texts, nodes

    def _shifted(self, texts: pa.Array, option: str, shift: int | None) -> pa.Array:
        """Counting from 0 in one file and from 1 in the other matches all nodes but one, and each wrongly."""
        numbers = whole_numbers(plain(texts))
        if shift:
            if numbers is None or abs(shift) > 2**62:
                raise InputError(f"`{option}` needs node ids that are whole numbers. Unset it.")
            return to_arrow(numbers.astype(np.int64) + shift).cast(pa.string())
        if shift is None and numbers is not None and (own := whole_numbers(plain(self.ids))) is not None:
            step = int(own.min()) - int(numbers.min())
            if {int(own.min()), int(numbers.min())} == {0, 1} and int(own.max()) - int(numbers.max()) == step:
                raise InputError(
                    f"the rows are numbered from {numbers.min()} to {numbers.max()}, and the graph's nodes "
                    f"from {own.min()} to {own.max()}. Set `{option}: {step}` to line them up, or "
                    f"`{option}: 0` to leave them."
                )
        return texts


def distinct(nodes: Indices) -> int:
    """How many different nodes were found."""
    return int(np.count_nonzero(np.bincount(nodes[nodes >= 0])))
