"""What the user knows of single nodes: the names to show for them, and their groups."""

import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lrdpg.core.types import Known
from lrdpg.errors import InputError, held_warnings, warn
from lrdpg.readers.arrays import nulled, positions, strings
from lrdpg.readers.graph import Graph
from lrdpg.readers.in_memory import is_named, is_of_cells, read_object
from lrdpg.readers.labels import Kind, by_node, labels_from_attribute, read_values
from lrdpg.readers.matching import NodeIndex, as_ids
from lrdpg.readers.node_table import NodeTable, texts_of
from lrdpg.readers.options import Options, is_bare_word
from lrdpg.readers.source import Source, quoted
from lrdpg.readers.spelling import loose

if TYPE_CHECKING:
    from lrdpg.core.enrichment import Annotations

# Joins the number and the name of an earlier run's cluster. No table's cell holds it.
_WITH_NAME = "\0"
_UNKNOWN = ("Unknown", "unknown", "Unlabeled", "unlabeled", "Unlabelled", "unlabelled")


class Members(NamedTuple):
    names: list[str | None] | None = None
    annotations: "Annotations | None" = None
    known: Known | None = None


def read_members(
    n: int,
    nodes: Sequence[Hashable] | None,
    graph: Any,
    notes: list[str],
    names: Any,
    annotations: Any,
    known: Any,
) -> Members:
    """For the estimator. A matrix's nodes go by their rows. Sentences on what was left join the ``notes``."""
    found = Members()
    if names is None and annotations is None and known is None:
        return found
    attributes = graph.attributes if isinstance(graph, Graph) else {}
    if isinstance(names, str) and (is_named(graph) or is_of_cells(graph)) and not isinstance(graph, Graph):
        with held_warnings():
            attributes = read_object(graph, Source("The graph", Options(weights="ignore")))[0].attributes
    index = NodeIndex(as_ids(range(n) if nodes is None else nodes), attributes)
    if names is not None:
        texts, more = read_names(names, index)
        found, index = found._replace(names=texts.to_pylist()), replace(index, aliases=(texts,))
        notes += more
    if annotations is not None:
        from lrdpg.readers.annotations import read_annotations

        terms, more = read_annotations(annotations, index)
        found = found._replace(annotations=terms)
        for note in more:  # `enrichment` leaves the model as it is, so nothing else would tell.
            warn(note, stacklevel=5)
    if known is not None and not (isinstance(known, Mapping) and not known):
        groups, more = read_known(known, index)
        found = found._replace(known=groups)
        notes += more
    return found


def read_names(given: Any, nodes: NodeIndex, **options: Any) -> tuple[pa.Array, list[str]]:
    """Each node's name, or null, from a file, a mapping or a node attribute; and notes on what was left."""
    attribute = options.pop("display_names_attribute", None)
    if (
        isinstance(given, str)
        and not os.path.isfile(given)
        and (is_bare_word(given) or given in nodes.attributes)
    ):
        attribute = given
    if attribute is not None:
        return labels_from_attribute(nodes.attributes, attribute, "The graph", "display_names"), []
    return read_values(given, nodes, Kind("display_names", "name"), options)


def read_known(given: Any, nodes: NodeIndex, **options: Any) -> tuple[Known, list[str]]:
    """The groups from a file, a mapping or a value for each node; and notes on what was left."""
    if _are_sets(given):
        values, notes = _of_sets(given, nodes, options)
    else:
        values, notes = read_values(
            given, nodes, Kind("known", "group", _earlier_clusters, _UNKNOWN), options
        )
    # Gaps turn a column of whole numbers into floats.
    values = pc.replace_substring_regex(values, r"^(-?\d+)\.0+$", r"\1")
    found = set(pc.unique(values).to_pylist()) - {None}
    if found == {"-1", "1"}:
        warn("In `known`, -1 stands for unknown, so 1 is the only group. If -1 is one too, rename it.")
    found.discard("-1")
    if not found:
        raise InputError("`known` gives no node a group. Give some, or leave it out.")
    texts = sorted(found)
    first = positions(keys := loose(strings(texts)), keys)
    for later in np.flatnonzero(first != np.arange(len(texts)))[:1]:
        both = quoted(texts[first[later]], texts[later])
        warn(f"The known groups {both} are kept apart. Spell them alike if they are one.")
    groups = pc.index_in(values, strings(texts)).fill_null(-1).to_numpy()
    numbers = [text.partition(_WITH_NAME)[0] for text in texts]
    wanted = [
        int(text) if text.isdecimal() and len(text) < 10 and text == str(int(text)) else -1
        for text in numbers
    ]
    return Known(groups, [text.rpartition(_WITH_NAME)[2] for text in texts], np.array(wanted)), notes


def _are_sets(given: Any) -> bool:
    if isinstance(given, Mapping):
        return any(isinstance(value, Iterable) and not isinstance(value, str) for value in given.values())
    return isinstance(given, str | os.PathLike) and ".gmt" in PurePath(str(given).lower()).suffixes


def _of_sets(given: Any, nodes: NodeIndex, options: Mapping[str, Any]) -> tuple[pa.Array, list[str]]:
    """From each group to its nodes, as annotations are given."""
    from lrdpg.readers.annotations import read_annotations

    sets, notes = read_annotations(given, nodes, "known", **options)
    for node in np.flatnonzero(np.bincount(sets.nodes) > 1)[:1]:
        both = quoted(*(sets.names[term] for term in sets.terms[sets.nodes == node][:2]))
        origin = "`known`" if isinstance(given, Mapping) else given
        raise InputError(
            f"{origin}: the node {quoted(nodes.ids[node].as_py())} has two groups, {both}. Keep one."
        )
    groups = np.full(len(nodes), len(sets.names))
    groups[sets.nodes] = sets.terms
    return strings([*sets.names, None]).take(groups), notes


def _earlier_clusters(table: NodeTable, kind: Kind, nodes: NodeIndex, source: Source) -> pa.Array | None:
    """Of a table that we wrote, without the apostrophes that kept a spreadsheet from running its texts."""
    columns: Mapping[str, pa.Array] = dict(table.columns)
    if not columns.keys() >= {"node", "cluster", "confidence"}:
        return None
    ids, names = (
        pc.replace_substring_regex(texts_of(columns[name]), "^'([=+@-])", r"\1") if name in columns else None
        for name in ("node", "cluster_name")
    )
    groups = texts_of(columns["cluster"])
    if names is not None:
        groups = pc.binary_join_element_wise(groups, nulled(names, [""]), _WITH_NAME, null_handling="skip")
    return by_node(replace(table, columns=[("node", ids)], node=0), groups, kind, nodes, 0, source)
