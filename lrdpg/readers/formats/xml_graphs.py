"""GraphML and GEXF, streamed through expat. A document that declares entities is refused."""

import codecs
import re
from dataclasses import dataclass, field
from xml.parsers import expat

from lrdpg.errors import InputError
from lrdpg.readers import words
from lrdpg.readers.entries import Entries
from lrdpg.readers.formats.builder import Builder
from lrdpg.readers.numbers import parse_numbers
from lrdpg.readers.source import Source, quoted
from lrdpg.readers.text import utf8_pieces

_TIMES = frozenset(("start", "end", "startopen", "endopen", "timestamp", "timestamps", "intervals"))


@dataclass
class _Item:
    """A node or an edge whose element is still open."""

    kind: str
    tags: dict[str, str]
    line: int
    values: dict[str, str] = field(default_factory=dict)
    series: dict[str, list[str]] = field(default_factory=dict)  # GEXF gives a value for each period


class _Handler:
    """The two formats share their nodes and edges, and differ in how they attach values to them."""

    def __init__(self, source: Source, parser: expat.XMLParserType) -> None:
        self.source, self.parser, self.builder = source, parser, Builder(source)
        self.path: list[str] = []
        self.items: list[_Item] = []
        self.names: dict[tuple[str, str], str] = {}  # (node or edge, key) -> attribute name
        self.defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
        self.declaring: tuple[list[str], str] = ([], "")
        self.scope = "node"
        self.key = ""
        self.text: list[str] = []
        self.graphs, self.timed = 0, False

    def error(self, problem: str) -> InputError:
        return self.source.error(problem, f"line {self.parser.CurrentLineNumber}")

    def doctype(self, name: str, system: str | None, public: str | None, has_subset: bool) -> None:
        if has_subset:
            raise self.error("declares XML entities or a DTD, which are never expanded. Delete the DOCTYPE.")

    def start(self, name: str, tags: dict[str, str]) -> None:
        name, parent = name.rpartition(":")[2], self.path[-1] if self.path else ""
        self.path.append(name)
        if len(self.path) > self.source.options.max_depth:
            self.source.check_depth(len(self.path), f"line {self.parser.CurrentLineNumber}")
        self.text.clear()
        self.timed = self.timed or not _TIMES.isdisjoint(tags)
        if name in ("node", "edge") and parent in ("graph", "nodes", "edges"):
            item = _Item(name, tags, self.parser.CurrentLineNumber, dict(self.defaults[name]))
            item.values.update((key, tags[key]) for key in ("label", "weight") if key in tags)
            self.items.append(item)
            if name == "node":  # now, so that a group comes before the nodes inside it
                self.builder.node(tags.get("id"), item.values, item.line)
        elif name == "data":
            self.key = tags.get("key", "")
        elif name == "attvalue":
            self.store(tags.get("for", tags.get("id", "")), tags.get("value", ""))
        elif name in ("key", "attribute"):
            scope = tags.get("for", "all") if name == "key" else self.scope
            kinds = [kind for kind in self.defaults if scope in (kind, "all")]
            title = tags.get("attr.name") or tags.get("title") or tags.get("id", "")
            title = "weight" if "edge" in kinds and title.lower() == "weight" else title
            self.names.update({(kind, tags.get("id", "")): title for kind in kinds})
            self.declaring = (kinds, title)
        elif name == "attributes":
            self.scope = tags.get("class", "node")
        elif name == "graph" and len(self.path) == 2:
            self.builder.directed = tags.get("edgedefault", tags.get("defaultedgetype")) == "directed"
            if self.graphs:
                raise self.error("a second graph starts here. Save each in its own file.")
            self.graphs += 1
        elif name == "hyperedge":
            raise self.error("has a hyperedge. Replace it by edges between pairs.")

    def end(self, _: str) -> None:
        name = self.path.pop()
        parent = self.path[-1] if self.path else ""
        text = "".join(self.text)
        self.text.clear()
        if name == "data" and parent in ("node", "edge") and text.strip():
            self.store(self.key, text)
        elif name == "default" and text.strip():
            for kind in self.declaring[0]:
                self.defaults[kind][self.declaring[1]] = text.strip()
        elif name == "NodeLabel" and self.items and text.strip():  # yEd
            self.items[-1].values.setdefault("label", text.strip())
        elif name in ("node", "edge") and parent in ("graph", "nodes", "edges"):
            item = self.items.pop()
            if name == "edge":
                self.add_edge(item)

    def add_edge(self, item: _Item) -> None:
        tags = item.tags
        for name, values in item.series.items():
            if len(values) > 1 and all(map(words.is_number, values)):
                numbers = parse_numbers(values, self.source, lambda _: f"line {item.line}")
                item.values[name] = repr(float(numbers.sum()))
        stated = tags.get("directed", tags.get("type"))
        directed = None if stated is None else stated.lower() in ("true", "1", "directed")
        self.builder.edge(tags.get("source"), tags.get("target"), item.values, item.line, directed)

    def store(self, key: str, value: str) -> None:
        if self.items:
            item = self.items[-1]
            name = self.names.get((item.kind, key), key)
            item.values[name] = value
            item.series.setdefault(name, []).append(value)


def read(source: Source) -> Entries:
    parser = expat.ParserCreate("utf-8")
    handler = _Handler(source, parser)
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = handler.doctype
    parser.StartElementHandler, parser.EndElementHandler = handler.start, handler.end
    parser.CharacterDataHandler = handler.text.append
    try:
        for number, piece in enumerate(utf8_pieces(source, _declared_encoding(source))):
            parser.Parse(piece if number else piece.lstrip())
        parser.Parse(b"", True)
    except expat.ExpatError as error:
        problem = (
            f"the XML is damaged or cut short ({expat.ErrorString(error.code)}). Copy or export it again."
        )
        raise source.error(problem, f"line {error.lineno}") from None
    if handler.timed:
        source.ignore("Times were not used: an edge of any period counts, with its weights added up.")
    return handler.builder.entries()


def _declared_encoding(source: Source) -> str | None:
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""", source.head)
    if declared is None or source.options.encoding:
        return None
    name = declared[1].decode()
    try:
        # An editor may have saved as UTF-8 what still calls itself UTF-16: we could read the declaration.
        return name if "<".encode(name) == b"<" and codecs.getincrementaldecoder(name) else None
    except (LookupError, ValueError):
        raise source.error(f"declares the unknown encoding {quoted(name)}. Set `encoding`.") from None
