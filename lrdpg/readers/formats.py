"""Tell a file's format from its content, and call its reader."""

import re

import numpy as np

from lrdpg.readers.arrays import strings
from lrdpg.readers.fold import Entries
from lrdpg.readers.source import Source
from lrdpg.readers.text import lines


def read_entries(source: Source) -> Entries:
    rows = [re.split(r"[\s,;]+", line) for _, line in lines(source) if line[0] not in "#%"]
    rows = [row for row in rows if row[0].lower() != "source"]
    index: dict[str, int] = {}
    ends = np.array([index.setdefault(x, len(index)) for row in rows for x in row[:2]], np.int32)
    source.facts["format"] = "edgelist"
    return Entries(strings(list(index)), ends[::2], ends[1::2])
