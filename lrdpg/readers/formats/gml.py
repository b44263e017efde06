"""GML: nested lists of keys and values."""

import html.entities
import re
from collections.abc import Iterator

from lrdpg.errors import InputError
from lrdpg.readers.entries import Entries
from lrdpg.readers.formats.builder import Builder
from lrdpg.readers.source import Source, quoted
from lrdpg.readers.text import utf8_pieces

_GAP = r"(?:\s++|#[^\n]*+)*+"
# A backslash before a quote escapes it only if the string goes on to end on that line.
_STRING = r'"((?:[^"\\\n]++|\\.)*+)"(?=[\s\]]|\Z)|"([^"]*+)"'
_ITEM = re.compile(rf'{_GAP}(?:(\])|([^\s\[\]"]++){_GAP}(?:(\[)|{_STRING}|([^\s\[\]"]++))|(\Z))')
_ENTITY = re.compile(r"&(#\d{1,7}|#[xX][0-9a-fA-F]{1,6}|\w{1,30});")


def read(source: Source) -> Entries:
    builder = Builder(source)
    path: list[str] = []
    record: dict[str, str] = {}
    graphs = start = 0
    for line, key, value in _items(source):
        if key is None:
            if not path:
                raise _malformed(source, "a ] closes nothing", line)
            if path == ["graph", "node"]:
                builder.node(record.pop("id", record.get("label")), record, start)
            elif path == ["graph", "edge"]:
                builder.edge(record.pop("source", None), record.pop("target", None), record, start)
            path.pop()
        elif value is None:
            path.append(key.lower())
            source.check_depth(len(path), f"line {line}")
            if len(path) == 2:
                record, start = {}, line
            elif path == ["graph"] and (graphs := graphs + 1) > 1:
                raise source.error("a second graph starts here. Save each in its own file.", f"line {line}")
        elif len(path) == 2:
            record.setdefault(
                key.lower() if key.lower() in ("id", "source", "target", "label") else key, value
            )
        elif path == ["graph"] and key.lower() == "directed":
            builder.directed = value.lower() not in ("0", "false")
    if path:
        raise source.error(f"ends inside {quoted(path[-1])}, so it is cut short. Copy or export it again.")
    return builder.entries()


def _items(source: Source) -> Iterator[tuple[int, str | None, str | None]]:
    """Yield (line, key, value). No value opens a list, and no key closes one."""
    text = b"".join(utf8_pieces(source)).decode()
    position, line = 0, 1
    while match := _ITEM.match(text, position):
        _, key, _, escaped, string, bare, end = match.groups()
        line += text.count("\n", position, match.end())
        position = match.end()
        if end is not None:
            return
        if escaped is not None:
            string = escaped.replace('\\"', '"')
        yield (
            line,
            key,
            bare if string is None else _ENTITY.sub(_character, string) if "&" in string else string,
        )
    rest = text[position : position + 1000]
    line += rest.count("\n", 0, len(rest) - len(rest.lstrip()))
    raise _malformed(source, f"expected a key and its value at {quoted(rest.strip())}", line)


def _character(entity: re.Match[str]) -> str:
    name = entity[1].lower()
    if not name.startswith("#"):
        return html.entities.html5.get(f"{entity[1]};", entity[0])
    code = int(name[2:], 16) if name.startswith("#x") else int(name[1:])
    return chr(code) if code < 0x110000 and not 0xD800 <= code < 0xE000 else entity[0]


def _malformed(source: Source, problem: str, line: int) -> InputError:
    return source.error(f"is not valid GML: {problem}. Correct it, or export it again.", f"line {line}")
