"""The stored predicted links. Nodes go by their rows, so new display names need no new prediction."""

from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np
import pyarrow as pa

from lrdpg.core.types import PredictedLinks
from lrdpg.store.files import read_batches, write_tables
from lrdpg.store.folders import Files

_FILE = "predicted_links.parquet"
_COLUMNS = {
    "source": "sources",
    "target": "targets",
    "probability": "probabilities",
    "rank": "ranks",
    "are_shared": "are_shared",
    "is_reciprocal": "is_reciprocal",
}
_REASONS = [f"reason{number + 1}" for number in range(PredictedLinks.REASONS)]


def save_links(files: Files, batches: Iterable[PredictedLinks]) -> None:
    tables = (
        pa.table(
            {column: getattr(links, field) for column, field in _COLUMNS.items()}
            | dict(zip(_REASONS, links.reasons.T, strict=True))
        )
        for links in batches
    )
    first = next(tables)
    write_tables(files.file(_FILE), first.schema, chain([first], tables))


def load_links(files: Files) -> Iterator[PredictedLinks]:
    for table in read_batches(files.file(_FILE), [*_COLUMNS, *_REASONS]):
        reasons = np.column_stack([table[column].to_numpy() for column in _REASONS])
        yield PredictedLinks(
            reasons=reasons, **{field: table[name].to_numpy() for name, field in _COLUMNS.items()}
        )
