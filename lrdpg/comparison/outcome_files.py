"""A comparison's results as files."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from lrdpg.comparison.outcome import Outcome
from lrdpg.store.atomic import together
from lrdpg.store.files import write_json, write_table
from lrdpg.store.spreadsheet import write_delimited

Rows = Sequence[Mapping[str, Any]]


def write_outcome(
    folder: Path, outcome: Outcome, record: Mapping[str, Any], left_out: Rows, unmatched: Rows = ()
) -> None:
    """Graphs that were left out, and nodes that were not matched, keep a row in their tables."""
    nodes = outcome.nodes.join(outcome.clusters, on="node").join(outcome.positions, on="node")
    lone = pd.DataFrame(unmatched, columns=["node", "only_in"])
    if unmatched:
        nodes["only_in"] = nodes["node"].map(lone.set_index("node")["only_in"])
    failed = pd.DataFrame(left_out).assign(status="left out")
    tables = {
        "graphs": _arrow(outcome.graphs.assign(status="compared", reason=None), failed),
        "nodes": _arrow(nodes, lone[~lone["node"].isin(nodes["node"])]),
        "cluster_pairs": _arrow(outcome.cluster_pairs),
    }
    results = {
        **{name: getattr(outcome, name) for name in ("p_value", "statistic", "effect_size", "parts")},
        "permutations": outcome.permutations,
        "compared": outcome.compared,
        "graphs": len(outcome.graphs),
        "weighted": outcome.kind.unit is not None,
        "directed": outcome.kind.directed,
        "nodes": len(outcome.nodes),
        "differing_nodes": outcome.nodes["differs"].sum(),
        "unmatched_nodes": len(unmatched),
        "clusters": outcome.clusters.max() + 1,
        "differing_cluster_pairs": outcome.cluster_pairs["differs"].sum(),
    }
    with together(folder / "test.json"):
        for name, table in tables.items():
            write_table(folder / f"{name}.parquet", table)
            shown = table.drop_columns(list(outcome.positions)) if name == "nodes" else table
            rows = zip(*(map(_short, column.to_pylist()) for column in shown.columns), strict=True)
            write_delimited(folder / f"{name}.tsv", shown.column_names, rows, "\t")
        write_json(folder / "test.json", {**results, **record, "left_out": left_out})


def _arrow(*frames: pd.DataFrame) -> Any:
    """A column that a frame lacks is null in its rows."""

    def column(series: pd.Series) -> Any:
        values = series.to_numpy()
        if values.dtype.kind in "biuf" and not series.isna().all():
            return pa.array(values)
        return pa.array([value if isinstance(value, str) else None for value in values], pa.string())

    tables = [pa.table({name: column(frame[name]) for name in frame}) for frame in frames if len(frame)]
    return pa.concat_tables(tables, promote_options="default")


def _short(value: Any) -> Any:
    return float(f"{value:.5g}") if isinstance(value, float) else value
