"""Weights as people write them: decimal commas, grouped thousands, NA."""

import math
import re
import unicodedata
from collections.abc import Callable
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lrdpg.errors import InputError
from lrdpg.readers import words
from lrdpg.readers.arrays import Floats, string_buffers, strings, to_numpy
from lrdpg.readers.source import Source, quoted

_GROUPED = {
    mark: re.compile(
        rf"[-+]?([1-9]\d{{0,2}}([{group} '’]\d{{2,3}})*[{group} '’]\d{{3}}|\d*)([{mark}]\d*)?(e[-+]?\d+)?"
    )
    for mark, group in (".,", ",.")
}


class NumberParser:
    """Parses a file's weights, batch by batch. Call ``finish`` after the last one.

    1,234 is a thousand or about one, depending on the writer. Each batch goes by its own evidence, and
    a doubt is an error where it could decide an edge or a count, and otherwise a warning.
    """

    def __init__(self, source: Source) -> None:
        self._source = source
        self._stated = {"point": ".", "comma": ",", None: None}[source.options.decimal]
        self._strict = source.options.threshold is not None or source.options.weights == "counts"
        self._sizes_matter = self._strict or source.options.weights is None
        self._marks: set[str] = set()
        self._doubts: dict[str, tuple[str, Callable[[], str]]] = {}

    def parse(self, texts: pa.Array, place: Callable[[int], str]) -> Floats:
        """NaN stands for an empty or missing value. ``place`` names a row for a message."""
        if self._stated != ",":
            try:
                values = to_numpy(texts.cast(pa.float64()))
            except pa.ArrowInvalid:
                pass
            else:
                if self._sizes_matter and not self._stated and (string_buffers(texts)[1] == ord(".")).any():
                    self._note_points(texts, place)
                return values
        if self._stated != "." and (commas := self._plain_commas(texts)) is not None:
            return commas
        encoded = texts.dictionary_encode()
        codes, cells = to_numpy(encoded.indices), encoded.dictionary.to_pylist()
        return self._parse_distinct(cells, lambda i: place(int(np.argmax(codes == i)))).take(codes)

    def _note_points(self, texts: pa.Array, place: Callable[[int], str]) -> None:
        sure = r"^[-+]?(0?|\d{4,})\.|\.(\d{0,2}|\d{4,})$|\..*[eE]"
        if any(to_numpy(pc.match_substring_regex(some, sure)).any() for some in (texts[:100], texts)):
            self._marks.add(".")
        elif (points := to_numpy(pc.match_substring(texts, "."))).any():
            i = int(points.argmax())
            self._doubts.setdefault(".", (texts[i].as_py(), lambda: place(i)))

    def _plain_commas(self, texts: pa.Array) -> Floats | None:
        """The common case of decimal commas and nothing else, without a Python loop."""
        if (string_buffers(texts)[1] == ord(".")).any():
            return None
        if not (self._stated or to_numpy(pc.match_substring_regex(texts, r"^-?0,|,(\d{1,2}|\d{4,})$")).any()):
            return None
        try:
            values = to_numpy(pc.replace_substring(texts, ",", ".").cast(pa.float64()))
        except pa.ArrowInvalid:
            return None
        self._marks.add(",")
        return values

    def _parse_distinct(self, cells: list[str], place: Callable[[int], str]) -> Floats:
        readings = [{mark: _read(cell, mark) for mark in self._stated or ".,"} for cell in cells]
        for i, reading in enumerate(readings):
            if all(value is None for value in reading.values()):
                raise self._not_a_number(cells[i], place(i))
        sure = {
            mark for r in readings if None in r.values() for mark, value in r.items() if value is not None
        }
        self._marks |= sure
        values = np.empty(len(cells))
        for i, reading in enumerate(readings):
            possible = [mark for mark, value in reading.items() if value is not None]
            mark = next((mark for mark in possible if mark in sure), possible[0])
            if len(possible) > 1 and re.search("[.,]", cells[i]) and cells[i] != ".":
                self._doubts.setdefault(mark + "," * ("," in cells[i]), (cells[i], partial(place, i)))
            values[i] = reading[mark]
        return values

    def _not_a_number(self, cell: str, place: str) -> InputError:
        return self._source.error(
            f"the weight {quoted(cell)} is not a number. Correct it, or name the right column with `weight`; "
            "an edge list can also do without, by `weights: ignore`.",
            place,
        )

    def finish(self) -> None:
        if self._marks == {","} or self._stated == ",":
            self._source.facts["decimal"] = "comma"
        european = self._source.facts.get("delimiter") == "semicolon"
        for reading, (cell, place) in self._doubts.items() if self._sizes_matter else ():
            # With nothing to say otherwise, 1.234 is what nearly every program means by it.
            if self._marks != {reading[0]} and (self._marks or european or reading != "."):
                problem = f"the weight {quoted(cell)} could have a decimal mark or a thousands mark."
                problem += " Set `decimal: point` or `decimal: comma`."
                if self._strict:
                    raise self._source.error(problem, place())
                self._source.warn(problem)


def _read(cell: str, mark: str) -> float | None:
    """
    >>> _read("1.234,5", ","), _read("1.234,5", "."), _read("1 234", ".")
    (1234.5, None, 1234.0)
    """
    text = unicodedata.normalize("NFKC", cell).strip().lower().replace("−", "-")
    if not text or text in words.MISSING:
        return math.nan
    if text.lstrip("+-") in ("inf", "infinity"):
        return math.inf
    text = words.TRUTH.get(text, text)
    number = text.removesuffix("%").rstrip()
    if not _GROUPED[mark].fullmatch(number):
        return None
    try:
        return float(re.sub(rf"[^-+\de{mark}]", "", number).replace(",", ".")) / (
            1 if number == text else 100
        )
    except ValueError:
        return None


def parse_numbers(cells: list[str], source: Source, place: Callable[[int], str]) -> Floats:
    parser = NumberParser(source)
    values = parser.parse(strings(cells), place)
    parser.finish()
    return values
