"""A line that names a node, then a line for each neighbour: LGL, and networkx's multiline adjacency list."""

import re

from lrdpg.readers import words
from lrdpg.readers.entries import Entries
from lrdpg.readers.formats.builder import Builder
from lrdpg.readers.source import Source, quoted
from lrdpg.readers.text import lines, preview

_MULTILINE = re.compile(r"#.*\n+# GMT .*\n+#.*\n+(.+ \d+\n+)+.+ \{.*\}\n")


def fits(text: str, name: str) -> bool:
    """Lines with # could be comments, unless they name the nodes that other lines do."""
    if not re.match(r"\s*# \S+\s*\n", text):
        return bool(_MULTILINE.match(text))
    rows = [row.split() for row in text.split("\n")[:-1] if row.strip()]
    heads = {row[-1] for row in rows if row[0] == "#"}
    if any(len(row) > 2 or (row[0] != "#" and not all(map(words.is_number, row[1:]))) for row in rows):
        return False
    named_again = not heads.isdisjoint(row[0] for row in rows) or any(len(row) == 1 for row in rows)
    return name.endswith(".lgl") or all(map(str.isdecimal, heads)) or (len(heads) > 1 and named_again)


def read(source: Source) -> Entries:
    builder, node, multiline = Builder(source, directed=None), None, _MULTILINE.match(preview(source))
    for line, row in lines(source):
        if not multiline and row.startswith("#"):
            builder.mention(node := row[1:].strip() or "#")
        elif not multiline:
            other, *weight = row.split()
            if len(weight) > 1:
                raise source.error(
                    f"{quoted(row)} is more than a node and a weight. Correct it.", f"line {line}"
                )
            builder.edge(node, other, {"weight": weight[0]} if weight else {}, line)
        elif row.endswith("}"):
            other, _, values = row.partition(" {")
            builder.edge(node, other, dict(re.findall(r"'(\w+)': (?:np\.\w+\()?([^,})]*)", values)), line)
        elif not row.startswith("#"):
            builder.mention(node := row.rsplit(" ", 1)[0])
    return builder.entries()
