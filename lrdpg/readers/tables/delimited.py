"""A table in a text file: its comments, its separator and its rows."""

import re
from collections.abc import Iterator
from itertools import chain

from lrdpg.readers.source import Source, quoted
from lrdpg.readers.tables import dialect
from lrdpg.readers.tables.rows import HEAD_ROWS, Purpose, Row, Table, usual_width
from lrdpg.readers.text import line_blocks

SNIFF_LINES, SNIFF_CHARACTERS, FURTHER_ROWS = 40, 50_000, 300

_TUPLE = rb"(?<![^ \t\n])\([^()\n\"]*,[^()\n\"]*\)(?=[ \t\n])"
_PYTHON_DICT = re.compile(rb"(?<=[ \t,;|])\{(?:'[^\n]*)?\}(?= *\n)")


class DelimitedTable(Table):
    exact_cells = False

    def __init__(self, source: Source, purpose: Purpose, delimiter: str | None = None) -> None:
        self.source = source
        self._markers = ""
        self._comment: re.Pattern[bytes] | None = None
        self._dict_key: bytes | None = None
        self._commented_rows: list[str] = []
        self._blocks = self._after_skipped(line_blocks(source), source.options.skip_rows or 0)
        self._start = self._read_start(purpose)
        start = b"".join(self._start)
        if stated := re.match(rb'\s*"?sep=(.)"?[,;\t]*(?=\n)', start, re.IGNORECASE):  # Excel's hint
            delimiter = delimiter or stated[1].decode()
            start = b"\n" * stated[0].count(b"\n") + start[stated.end() :]
        self._find_comment_style(start, purpose)
        above = self._comments_above(start)
        start = self._uncomment(start)
        self._find_dicts(start)
        self._tuples = bool(re.match(rb"\s*%b[ \t]+%b" % (_TUPLE, _TUPLE), start))
        delimiter = dialect.SPACE if self._tuples else delimiter
        self._start = [start := self._unpython(start)]

        text = start.decode()
        chosen = source.options.delimiter
        self.delimiter = dialect.NAMED.get(chosen.lower(), chosen) if chosen else delimiter or ""
        self.delimiter = self.delimiter or self._evident(_first_lines(text), above, purpose)
        self.spaced = self.delimiter == dialect.SPACE
        source.facts["delimiter"] = dialect.name_of(self.delimiter)
        super().__init__(source, dialect.split_rows(text, self.delimiter))
        self.complete = self.complete and self._ended
        self.comments = above
        for line in reversed(above[-2:]):
            for separator in (self.delimiter, "\t", ",", dialect.SPACE):
                self.comment_header += [
                    row.cells for row in dialect.split_rows(line.lstrip("#% "), separator)
                ]

    def _evident(self, sample: str, comments: list[str], purpose: Purpose) -> str:
        """The separator of a GMT file, or of a header in the last comment; else the likeliest."""
        if "\t" in sample and (self.source.name.endswith(".gmt") or self.source.options.format == "gmt"):
            return "\t"
        if purpose.has_lists and len(re.findall(r"^[^\t\n]*(?<![,;])\t", sample, re.M)) > 0.9 * sample.count(
            "\n"
        ):
            return "\t"
        lines = "".join(comments[-1:]).lstrip("#% ") + "\n" + sample.partition("\n")[0]
        for delimiter in "\t,;":
            rows = [row.cells for row in dialect.split_rows(lines, delimiter)]
            if len(rows) == 2 and len(rows[0]) == len(rows[1]) > 1 and purpose.is_header(rows[0]):
                return delimiter
        return dialect.sniff(sample, purpose)

    @staticmethod
    def _after_skipped(blocks: Iterator[bytes], count: int) -> Iterator[bytes]:
        """Blank the first lines, so that the others keep their numbers."""
        for block in blocks:
            if count:
                *skipped, rest = block.split(b"\n", count)
                count, block = count - len(skipped), b"\n" * len(skipped) + rest
            yield block

    def _read_start(self, purpose: Purpose) -> list[bytes]:
        """Read until there is a fair sample of rows."""
        start, rows, size, self._ended = [], 0, 0, False
        for block in self._blocks:
            start.append(block)
            size += len(block)
            rows += len(re.findall(rb"^ *[^\s#%]", block[:1_000_000], re.MULTILINE))
            if rows > HEAD_ROWS + 1 or (size > 1_000_000 and (rows > 12 or size > 16_000_000)):
                return start
        self._ended = True
        return start

    def _find_comment_style(self, start: bytes, purpose: Purpose) -> None:
        given = self.source.options.comments
        self._markers = "" if (given or "").lower() == "none" else given or purpose.comments
        styles = []
        for marker in (re.escape(character).encode() for character in self._markers):
            # If names in the second column begin with the marker, as hashtags do, so may the first.
            second = rb"^(?!%b\s)(?:[^,;\t|\n]++[,;\t|] ?|\S++ ++)%b[^\s%b]" % (marker, marker, marker)
            in_names = not given and re.search(marker, start) and re.search(second, start, re.MULTILINE)
            styles.append(marker + rb"(?=[\s#%])" if in_names else marker)
        if styles:
            self._comment = re.compile(rb"\n *+((?:%b)[^\n]*)" % b"|".join(styles))

    def _comments_above(self, start: bytes) -> list[str]:
        above: list[str] = []
        position, text = 0, b"\n" + start
        for match in self._comment.finditer(text) if self._comment else ():
            gap = text[position : match.start()].strip()
            if gap and (above or gap.count(b"\n") > 4):  # a title may come before a header with #
                break
            above.append(match[1].decode())
            position = match.end()
        return above

    def _uncomment(self, block: bytes) -> bytes:
        if self._comment is None or not any(marker.encode() in block for marker in self._markers):
            return block
        parts = self._comment.split(b"\n" + block)
        self.source.facts["comment_lines"] = self.source.facts.get("comment_lines", 0) + len(parts) // 2
        if len(self._commented_rows) < 100:
            self._commented_rows += [c.decode() for c in parts[1::2] if re.match(rb"[#%][^\s#%]", c)][:100]
        return b"\n".join(parts[::2])[1:]

    def _find_dicts(self, start: bytes) -> None:
        """networkx ends each line with the edge's attributes as a Python dict. They are never evaluated."""
        if b"{" in start and len(_PYTHON_DICT.findall(start)) == len(
            re.findall(rb"^[^\n]", start, re.MULTILINE)
        ):
            name = self.source.options.weight
            self._dict_key = b"'%b': " % (name or "weight").encode()
            if name and self._dict_key not in start:
                raise self.source.error(
                    f"`weight` is {name!r}, but the edges have no such attribute. Check its name."
                )
            self.names = ["source", "target", name or "weight"]

    def _unpython(self, block: bytes) -> bytes:
        if self._tuples:  # networkx writes a grid's nodes as (0, 1), blank and all
            block = re.sub(_TUPLE, rb'"\g<0>"', block)
        if self._dict_key is None:
            return block
        value = re.compile(re.escape(self._dict_key) + rb"(?:np\.\w+\()?'?([^,})']*)")
        block = block.replace(b" {}\n", b" 1\n")
        return _PYTHON_DICT.sub(lambda m: found[1] if (found := value.search(m[0])) else b"1", block)

    def blocks(self, first_line: int = 0) -> Iterator[tuple[int, bytes]]:
        """Whole lines from ``first_line`` on, with the first one's number. Comments have been blanked."""
        number = 1
        for block in chain(self._start, (self._unpython(self._uncomment(block)) for block in self._blocks)):
            if number < first_line:
                *skipped, block = block.split(b"\n", first_line - number)
                number += len(skipped)
            if block:
                yield number, block
                number += _count_lines(block)
            self.last_line = number - 1

    def rows(self, first_line: int = 0) -> Iterator[Row]:
        for number, block in self.blocks(first_line):
            yield from dialect.split_rows(block.decode(), self.delimiter, number)

    def further_rows(self) -> list[list[str]]:
        lines = self._start[0][:1_000_000].split(b"\n")[self.head[-1].line : -1]
        text = b"\n".join(lines[:: 1 + len(lines) // FURTHER_ROWS]).decode()
        return [row.cells for row in dialect.split_rows(text, self.delimiter)]

    def warn_of_commented_rows(self, header: list[str] | None) -> None:
        """Call after reading: a name that begins with # takes its whole line with it."""
        width = usual_width(row.cells for row in self.head)
        for line in [] if self.source.options.comments else self._commented_rows:
            cells = next(dialect.split_rows(line[1:], self.delimiter), Row(0, [])).cells
            if len(cells) == width and cells != header:
                self.source.warn(
                    f"{quoted(line)} was skipped as a comment, but is shaped like a row. "
                    f"{self.source.remedy('comments', 'none')} if names can begin with {line[0]}."
                )
                return


def _count_lines(block: bytes) -> int:
    if len(block) < 1_000_000:
        return block.count(b"\n")
    import numpy as np  # ten times faster, and lets the parsing threads run

    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))


def _first_lines(text: str) -> str:
    sample: list[str] = []
    size = 0
    for line in re.finditer(r"[^\n]+", text):
        sample.append(line[0])
        size += len(line[0])
        if len(sample) == SNIFF_LINES or (size > SNIFF_CHARACTERS and len(sample) > 3):
            break
    return "\n".join(sample)
