"""The table of predicted links, by name."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lrdpg.core.types import Array, PredictedLinks
from lrdpg.store.files import read_json
from lrdpg.store.folders import Files
from lrdpg.store.graph_files import StoredGraph
from lrdpg.store.member_files import load_names


def stored_link_columns(files: Files, batches: Iterable[PredictedLinks]) -> Iterator[dict[str, Any]]:
    """For reading, batch by batch: the ends' ids, and `link_columns` with three digits of a probability."""
    ids, names = StoredGraph(files).ids.combine_chunks(), load_names(files)
    kind = read_json(files.file("predicted_links.json"))["kind"]
    for links in batches:
        ends = {"source": ids.take(links.sources), "target": ids.take(links.targets)}
        powers = 10 ** (2 - np.floor(np.log10(links.probabilities.clip(1e-20))))
        rounded = np.rint(links.probabilities * powers) / powers
        yield ends | link_columns(links, ids, names, kind) | {"probability": rounded}


def link_columns(links: PredictedLinks, ids: Any, names: Any, kind: Mapping[str, bool]) -> dict[str, Any]:
    """All but the two ends, as Arrow's texts and NumPy's numbers.

    ``ids`` and the display ``names``, if any, are Arrow arrays. ``kind`` says whether the prediction was
    "directed" and "bipartite".
    """
    shown = ids if names is None else pc.coalesce(names, ids)
    columns = {"probability": links.probabilities, "rank": links.ranks}
    if not kind["bipartite"]:
        columns["shared_neighbours"] = _listed(links.reasons, links.are_shared, shown)
    columns["similar_nodes"] = _listed(links.reasons, ~links.are_shared, shown)
    if kind["directed"]:
        columns["reciprocal"] = links.is_reciprocal
    if names is not None:
        columns |= {"source_name": shown.take(links.sources), "target_name": shown.take(links.targets)}
    return columns


def _listed(nodes: Array, applies: Array, names: Any) -> Any:
    present = (nodes >= 0) & applies[:, None]
    ends = np.append(0, np.cumsum(sum(present.T, np.zeros(len(nodes), np.int8))))
    return pc.binary_join(pa.ListArray.from_arrays(ends, names.take(nodes[present])), ", ")
