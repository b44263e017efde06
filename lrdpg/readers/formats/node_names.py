"""Use a node attribute as the id, where the file's own ids are only serial numbers."""

from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from lrdpg.errors import suggestion
from lrdpg.readers.arrays import is_empty, to_numpy
from lrdpg.readers.entries import Entries
from lrdpg.readers.source import Source


def renamed(entries: Entries, source: Source) -> Entries:
    """The file's own ids stay available as the attribute ``id``."""
    wanted, attributes = source.options.node_names, entries.attributes
    if wanted == "id":
        return entries
    if wanted is None:
        usual = [name for name in _usual_names(entries, source) if name in attributes]
        wanted = next((name for name in usual if _names_each_node(attributes[name])), None)
        if wanted is None:
            return entries
    elif wanted not in attributes:
        raise source.error(
            f"has no node attribute {wanted!r} for `node_names`. {suggestion(wanted, [*attributes, 'id'])}"
        )
    elif not _names_each_node(attributes[wanted]):
        raise source.error(
            f"the attribute {wanted!r} is missing or repeated for some nodes. Change `node_names`."
        )
    source.facts["node_names"] = wanted
    return replace(entries, ids=attributes[wanted], attributes={"id": entries.ids} | attributes)


def _usual_names(entries: Entries, source: Source) -> tuple[str, ...]:
    if source.facts["format"] in ("gml", "pajek", "tgf"):
        return ("label", "name")
    # igraph and yEd number their nodes n0, n1, ... whatever the user called them.
    if (
        source.facts["format"] == "graphml"
        and to_numpy(pc.match_substring_regex(entries.ids, r"^n\d+(::n\d+)*$")).all()
    ):
        return ("name", "label")
    return ()


def _names_each_node(values: pa.Array) -> bool:
    return not values.null_count and not is_empty(values).any() and len(pc.unique(values)) == len(values)
