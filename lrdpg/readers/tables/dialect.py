"""How a line of text splits into fields, and how to tell that from a sample."""

import re
from collections.abc import Iterator, Sequence
from functools import cache

from lrdpg.readers import words
from lrdpg.readers.tables.rows import BLANKS, Purpose, Row, filled, usual_width

SPACE = " "  # any run of spaces and tabs
ALIGNED = "  "  # two or more spaces, or tabs: names may hold single spaces
NO_DELIMITER = "\n"
NAMED = {
    "tab": "\t",
    "\\t": "\t",
    "space": SPACE,
    "whitespace": SPACE,
    "comma": ",",
    "semicolon": ";",
    "pipe": "|",
}

# A line with tabs and commas is more likely to have commas in its names than tabs; and so on down.
_PREFERENCE = {
    "\t": 0.3,
    ";": 0.25,
    "->": 0.22,
    " -- ": 0.22,
    ",": 0.2,
    "|": 0.15,
    " - ": 0.1,
    ALIGNED: -0.01,
    SPACE: 0.0,
}
_RULE = re.compile(r"```\w*|[ \t|:+]*[-=]{3}[-= \t|:+]*")  # of a table pasted from Markdown


def name_of(delimiter: str) -> str:
    spelled = {
        "\t": "tab",
        SPACE: "space",
        ",": "comma",
        ";": "semicolon",
        ALIGNED: "aligned",
        NO_DELIMITER: "none",
    }
    return spelled.get(delimiter, delimiter)


def split_rows(text: str, delimiter: str, first_line: int = 1) -> Iterator[Row]:
    """Yield the rows that are not blank. Quotes count only where they enclose a whole field."""
    blanks = BLANKS.replace("\t", "") if delimiter == "\t" else BLANKS
    lines = text.split("\n")
    number, position, resume = first_line - 1, 0, 0
    for line in lines:
        number, start = number + 1, position
        position += len(line) + 1
        if start < resume:
            continue
        if '"' in line:
            cells, resume = _split_quoted(text, start, delimiter)
        elif line[:1] in "`|-=+ " and _RULE.fullmatch(line):
            continue
        elif delimiter == SPACE:
            cells = [*filter(None, line.replace("\t", " ").split(" "))]
        elif delimiter == ALIGNED:
            cells = re.split(r"[ \t]{2,}|\t", line.strip(blanks))
        else:
            cells = line.split(delimiter)
        if delimiter == SPACE and "#" in cells[2:]:
            del cells[cells.index("#", 2) :]
        cells = [cell.strip(BLANKS) for cell in cells]
        if any(cells):
            yield Row(number, cells)


@cache
def _field(delimiter: str) -> re.Pattern[str]:
    separator = {SPACE: r"[ \t]++", ALIGNED: r"[ \t]{2,}+|\t", NO_DELIMITER: "(?!)"}.get(
        delimiter, re.escape(delimiter)
    )
    pad = " " if delimiter == "\t" else r" \t"
    doubled, backslashed = r'((?:[^"]++|"")*+)', r'((?:[^"\\\n]++|\\.)*+)'
    end = rf"(?:({separator})|\n|\Z)"
    after = "" if delimiter == SPACE else f"[{pad}]{{0,200}}?"
    return re.compile(rf'[{pad}]*+(?:"(?:{doubled}|{backslashed})"{after}|([^\n]*?)){end}')


def _split_quoted(text: str, position: int, delimiter: str) -> tuple[list[str], int]:
    cells = []
    while match := _field(delimiter).match(text, position):
        doubled, backslashed, bare, separator = match.groups()
        if doubled is not None:
            cells.append(doubled.replace('""', '"'))
        else:
            cells.append(bare if backslashed is None else backslashed.replace('\\"', '"'))
        position = match.end()
        if separator is None:
            if delimiter in (SPACE, ALIGNED) and bare == "":
                cells.pop()
            break
    return cells, position


def sniff(sample: str, purpose: Purpose) -> str:
    """The separator under which the sample is most like the table that is wanted."""
    if purpose.needs_header:
        headers = [
            (filled(row.cells), d)
            for d in ("\t", ";", ",", "|", NO_DELIMITER, SPACE)
            for row in split_rows(sample, d)
            if purpose.is_header(row.cells)
        ]
        if headers:
            return max(headers, key=lambda header: header[0])[1]
    scores = {
        delimiter: score + preference
        for delimiter, preference in _PREFERENCE.items()
        if (delimiter in sample or (delimiter in (SPACE, ALIGNED) and "\t" in sample))
        and (score := _score(sample, delimiter, purpose))
    }
    # Where tabs make sense, a space is part of a name.
    if scores.get("\t", 0) > 1.3 and purpose.fits([r.cells for r in split_rows(sample, "\t") if r.cells[1:]]):
        scores.pop(SPACE, None)
    if max(scores.values(), default=0) < 0.75:
        # Any other punctuation, but only if the rows then make sense.
        last = sample.rstrip().rpartition("\n")[2]
        for delimiter in sorted(set(re.findall(r"[^\w\s\".']+|[\x1c-\x1f]", last[:1000])) - set(_PREFERENCE))[
            :10
        ]:
            if (score := _score(sample, delimiter, purpose)) > 1.25:
                scores[delimiter] = score
    return max(scores, key=scores.__getitem__, default=NO_DELIMITER)


def _score(sample: str, delimiter: str, purpose: Purpose) -> float:
    rows = [row.cells for row in split_rows(sample, delimiter)]
    split = [cells for cells in rows if len(cells) > 1]
    if not split:
        return 0
    width = usual_width(split)
    alike = sum(len(cells) == width for cells in split)
    score = (alike + len(split)) / (2 * len(rows))
    if any(purpose.is_header(cells) for cells in split[:3] if len(cells) >= width - 1):
        score += 0.5
    fits = purpose.fits(split)
    if _leftovers(split, delimiter, fits):
        return score - 0.35
    return score + 0.5 * (fits or _all_numbers(split[-10:]))


def _leftovers(rows: Sequence[Sequence[str]], delimiter: str, fits: bool) -> bool:
    """Whether the fields still hold what looks like the true separator."""

    def is_cut_wrongly(cells: Sequence[str]) -> bool:
        first, second = cells[:2]
        if first.endswith((",", ";", "|", ":")) or re.search(r'^"[^"]*$|"[,;]"', first):
            return True
        if delimiter == "," and not fits:  # at a decimal comma
            return (
                len(cells) == 2 and second.isdecimal() and bool(re.search(r"([|;\s]).+\1\d+$", first[-200:]))
            )
        return delimiter == SPACE and not fits and bool(re.search(r"\D,|,\D|;", f"{first} {second}"))

    return sum(map(is_cut_wrongly, rows)) > 0.7 * len(rows)


def _all_numbers(rows: Sequence[Sequence[str]]) -> bool:
    return all(
        words.is_value(cell) and " " not in cell for cells in rows[1:] for cell in cells[1:20]
    ) and any(len(cells) > 2 for cells in rows[1:])
