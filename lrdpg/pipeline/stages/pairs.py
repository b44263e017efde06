"""Store the edge probabilities of the pairs in the user's file."""

import warnings
from typing import Any

import numpy as np
import pyarrow as pa

from lrdpg.core.prediction.links import pair_probabilities
from lrdpg.errors import InputError, LrdpgWarning
from lrdpg.pipeline.stages.task import Task
from lrdpg.readers.arrays import positions
from lrdpg.readers.first_row import starts_with_a_node
from lrdpg.readers.id_pairs import read_pairs
from lrdpg.readers.source import quoted
from lrdpg.store.files import write_table
from lrdpg.store.graph import StoredGraph
from lrdpg.store.run import load_model


def run(task: Task) -> dict[str, Any]:
    path, ids = task.paths["pairs"], StoredGraph(task).ids.combine_chunks()
    first, second = read_pairs(path, header=False if starts_with_a_node(path, ids) else None)
    sources, targets = positions(first, ids), positions(second, ids)
    unknown = (sources < 0) | (targets < 0)
    if unknown.any():
        row = int(unknown.argmax())
        name = quoted((first if sources[row] < 0 else second)[row].as_py())
        problem = (
            f"{unknown.sum():,} of {len(unknown):,} pairs name a node that is not in the graph, such as "
            f"{name} in pair {row + 1:,}. Use the graph's ids, such as {quoted(ids[0].as_py())}."
        )
        if unknown.all():
            raise InputError(f"{path}: {problem}")
        warnings.warn(f"In the file of pairs, {problem}", LrdpgWarning, stacklevel=1)
    probabilities = np.zeros(len(unknown))
    probabilities[~unknown] = pair_probabilities(load_model(task), sources[~unknown], targets[~unknown])
    columns = {"source": first, "target": second, "probability": pa.array(probabilities, mask=unknown)}
    write_table(task.file("pairs.parquet"), pa.table(columns))
    return {"pairs": len(unknown), "unknown_pairs": int(unknown.sum())}
