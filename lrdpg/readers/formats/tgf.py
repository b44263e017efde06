"""Trivial Graph Format: a line for each node, a line with #, and a line for each edge."""

import re

from lrdpg.readers.entries import Entries
from lrdpg.readers.formats.builder import Builder
from lrdpg.readers.source import Source
from lrdpg.readers.text import lines


def fits(text: str, name: str) -> bool:
    """A lone # could be an empty comment, unless the lines above it declare the nodes of those below."""
    above, *below = re.split(r"\n#[ \t]*\n", text, maxsplit=1)
    if name.endswith(".tgf") or not below:
        return name.endswith(".tgf") and (bool(below) or len(text) > 10_000)
    nodes = [row.split()[0] for row in above.split("\n") if row.strip()]
    ends = {end for row in below[0].rpartition("\n")[0].split("\n") for end in row.split()[:2]}
    return bool(ends) and len(set(nodes)) == len(nodes) and ends <= set(nodes) - {"#"}


def read(source: Source) -> Entries:
    builder, in_edges = Builder(source, directed=None), False
    for line, row in lines(source):
        first, *rest = row.split(None, 1 + in_edges) or [""]
        if row == "#":
            in_edges = True
        elif in_edges:
            builder.edge(first, rest[0] if rest else None, {"value": rest[1]} if rest[1:] else {}, line)
        else:
            builder.node(first, {"label": rest[0]} if rest else {}, line)
    return builder.entries()
