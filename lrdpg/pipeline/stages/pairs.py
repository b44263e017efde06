"""Store the edge probabilities of the pairs in the user's file."""

import warnings
from typing import Any

import numpy as np
import pyarrow as pa

from lrdpg.core.prediction.pair_probabilities import pair_probabilities
from lrdpg.errors import InputError, LrdpgWarning
from lrdpg.readers.arrays import positions
from lrdpg.readers.id_pairs import read_pairs
from lrdpg.readers.source import quoted
from lrdpg.store.files import write_table
from lrdpg.store.graph_files import StoredGraph
from lrdpg.store.run_files import load_model
from lrdpg.store.task import Task


def run(task: Task) -> dict[str, Any]:
    path, ids = task.paths["pairs"], StoredGraph(task).ids.combine_chunks()
    first, second = read_pairs(path, known=ids)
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
    model, columns = load_model(task), {"source": first, "target": second}
    for name, directed in [("probability", False), ("directed_probability", True)][: 1 + model.has_direction]:
        probabilities = np.zeros(len(unknown))
        probabilities[~unknown] = pair_probabilities(
            model, sources[~unknown], targets[~unknown], directed=directed
        )
        columns[name] = pa.array(probabilities, mask=unknown)
    write_table(task.file("pairs.parquet"), pa.table(columns))
    return {"pairs": len(unknown), "unknown_pairs": int(unknown.sum())}
