"""Algorithm 1 on the paper's two real networks: a row for each node."""

from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

from lrdpg.core import steps
from lrdpg.core.network import Network
from lrdpg.core.types import Request
from lrdpg.errors import InputError
from lrdpg.readers import read_graph
from lrdpg.store.files import write_json

CLUBS = {"Mr. Hi": "instructor's club", "Officer": "officers' club"}
LEANINGS = {"0": "liberal", "1": "conservative"}


def run(settings: dict[str, Any], inputs: list[Path], outputs: list[Path]) -> None:
    rows = karate()
    for path in inputs:
        rows += political_blogs(path)
    write_json(outputs[0], {"experiment": "real", "rows": rows})


def karate() -> list[dict[str, Any]]:
    """Members are numbered from 1, as Zachary did, and labelled by the club that they joined."""
    graph = nx.karate_club_graph()
    network = Network.from_edges(len(graph), *np.array(graph.edges, np.int32).T)
    clubs = [CLUBS[club] for _, club in graph.nodes(data="club")]
    return _rows("karate", network, [str(member + 1) for member in graph], clubs)


def political_blogs(path: Path) -> list[dict[str, Any]]:
    """The largest component, with the links' directions dropped."""
    graph = read_graph(path, component="largest")
    values = graph.attributes["value"].to_pylist() if "value" in graph.attributes else []
    if set(values) != set(LEANINGS):
        raise InputError(
            f"{path} does not give each node a `value` of 0 or 1, the blog's leaning. "
            "Use polblogs.gml as published; docs/reference/paper.md says where."
        )
    network = Network.from_edges(len(values), graph.sources, graph.targets)
    return _rows("polblogs", network, graph.nodes, [LEANINGS[value] for value in values])


def _rows(name: str, network: Network, nodes: list[str], labels: list[str]) -> list[dict[str, Any]]:
    fit = steps.fit(network, "lrdpg", Request(d=2, k=2))
    assert fit.partition is not None
    columns = zip(nodes, labels, network.degrees, fit.embedding.positions, fit.partition.labels, strict=True)
    return [
        {"network": name, "node": node, "label": label, "degree": int(degree), "cluster": int(cluster)}
        | {"x1": float(x1), "x2": float(x2)}
        for node, label, degree, (x1, x2), cluster in columns
    ]
