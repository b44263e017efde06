"""The page's part with the predicted links: all of them, or those of the best connected nodes."""

import numpy as np

from lrdpg.core.types import Array
from lrdpg.report.links import stored_link_columns
from lrdpg.report.plot_files import packed
from lrdpg.store.folders import Files
from lrdpg.store.link_files import load_links

# Choices, which leave most of the page to the nodes.
_MOST_PER_NODE, _MOST_NODES, _MOST_BYTES = 10, 12_000, 2_500_000


def links_part(files: Files, degrees: Array) -> dict[str, str]:
    places, count = np.argsort(np.argsort(-degrees, kind="stable")), _MOST_NODES
    while True:
        shown = (
            links[(places[links.sources] < count) & (links.ranks <= _MOST_PER_NODE)]
            for links in load_links(files)
        )
        table: dict[str, list[object]] = {}
        for columns in stored_link_columns(files, shown):
            for name, column in columns.items():
                table.setdefault(name, []).extend(column.tolist())
        text = packed({**table, "is_whole": bool(count >= np.count_nonzero(degrees))})
        if len(text) <= _MOST_BYTES:
            return {"links": text}
        count = int(0.9 * min(count, len(degrees)) * _MOST_BYTES / len(text))
