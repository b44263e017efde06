"""A table of pairs of node ids, as it stands."""

from typing import Any

import pyarrow as pa

from lrdpg.readers.options import graph_options
from lrdpg.readers.signatures import format_of
from lrdpg.readers.source import StrPath
from lrdpg.readers.tables.batches import map_batches
from lrdpg.readers.tables.edge_columns import edge_layout, edge_purpose, find_columns
from lrdpg.readers.tables.edgelist import edge_rows
from lrdpg.readers.tables.opening import open_table
from lrdpg.readers.unpacking import open_source


def read_pairs(path: StrPath, **options: Any) -> tuple[pa.Array, pa.Array]:
    """Return the two columns of ids as string arrays: in file order, with repeats, loops and direction."""
    with open_source(path, graph_options(options | {"weights": "ignore"})) as source:
        table = open_table(source, format_of(source), edge_purpose(source.options))
        layout = edge_layout(table)
        if not layout.body:
            raise source.error("the file has no pairs. Give two node ids on each line.")
        columns = find_columns(table, layout)
        parts = list(
            map_batches(table, layout, columns.wanted, lambda b: edge_rows(b, table, layout, columns).columns)
        )
        return pa.concat_arrays([part[0] for part in parts]), pa.concat_arrays([part[1] for part in parts])
