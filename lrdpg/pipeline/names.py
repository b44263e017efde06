"""Dataset names. They become folders, Snakemake wildcards and SLURM job comments, so few characters pass."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from itertools import count
from pathlib import PurePath

from lrdpg.errors import InputError
from lrdpg.pipeline.ownership import ASIDE, LOGS

RESERVED = {"logs", "collected", "summary.tsv", "summary.parquet", "report.html", "_shards", ASIDE}
# File systems allow 255, and Snakemake and we add to a name.
_LONGEST_BYTES = 150
_WRAPPERS = re.compile(r"\.(gz|bz2|xz|zst|zstd|zip)$", re.IGNORECASE)


def folded(name: str) -> str:
    """Names that fold alike share a folder on macOS and Windows."""
    return unicodedata.normalize("NFC", name).casefold()


def numbered(name: str) -> Iterator[str]:
    """The name, and then those to try while it is taken."""
    return (name if number == 1 else f"{name}_{number}" for number in count(1))


def safe_name(text: str) -> str:
    """The nearest usable name.

    >>> safe_name("día 1"), safe_name("$(x)"), safe_name("../up"), safe_name("logs")
    ('día 1', '__x_', '_._up', 'logs_')
    """
    name = "".join(c if c in " ._+-" or unicodedata.category(c)[0] in "LMN" else "_" for c in text)
    name = name.encode()[:_LONGEST_BYTES].decode(errors="ignore")
    name = re.sub(r"^[ .-]|[ .]$", "_", name)
    return name + "_" if not name or folded(name) in (*RESERVED, *LOGS) else name


def check_name(name: str, place: str) -> None:
    if name != safe_name(name):
        raise InputError(
            f"{place}: {name!r} cannot name a dataset's folder. Use letters, digits, spaces and . _ + -, "
            f"starting with a letter or digit, and none of {', '.join(sorted(RESERVED))}: "
            f"for instance {safe_name(name)!r}."
        )


def stem(path: str) -> str:
    """A file's name without its compression and its extension.

    >>> stem("data/sub-01.ses-1.tsv.gz")
    'sub-01.ses-1'
    """
    return PurePath(_WRAPPERS.sub("", PurePath(path).name)).stem


def names_for(paths: list[str], taken: set[str]) -> list[str]:
    """Name each file by its stem, adding folders, then the extension, where that would repeat a name.

    >>> names_for(["/a/edges.tsv", "/b/edges.tsv", "/a/g.gml", "/a/g.csv", "/a/h.csv"], set())
    ['a_edges', 'b_edges', 'g.gml', 'g.csv', 'h']
    """
    siblings = Counter((PurePath(path).parent, folded(safe_name(stem(path)))) for path in paths)
    candidates = [
        _longer_names(path, siblings[PurePath(path).parent, folded(safe_name(stem(path)))] > 1)
        for path in paths
    ]
    names = [next(options) for options in candidates]
    while True:
        uses = Counter([*map(folded, names), *taken])
        longer = [
            next(options, name) if uses[folded(name)] > 1 else name
            for name, options in zip(names, candidates, strict=True)
        ]
        if longer == names:
            return names
        names = longer


def automatic_names(path: str) -> set[str]:
    """All that `names_for` could make of a path."""
    return {*_longer_names(path, False), *_longer_names(path, True)}


def _longer_names(path: str, with_extension: bool) -> Iterator[str]:
    name = PurePath(path).name if with_extension else stem(path)
    yield safe_name(name)
    for folder in reversed(PurePath(path).parts[1:-1]):
        name = f"{folder}_{name}"
        yield safe_name(name)
