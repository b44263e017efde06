"""What the page needs to show a run's network and clusters, in packed parts that it may take or leave.

``clusters`` is each level's table. ``network`` is the pictures and their nodes. A large graph also has a
``directory`` of its nodes, which is unpacked only for a search or a list of members.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lrdpg.core.types import Array
from lrdpg.progress import progress
from lrdpg.report.cluster_stats import Edges, falling_order
from lrdpg.report.force_layout import flattened
from lrdpg.report.picture import Picture, backbone, cores, is_small, of_clusters
from lrdpg.report.plot_files import packed
from lrdpg.report.result import Result
from lrdpg.report.tables import Column, cluster_columns, node_columns, rounded, rows_of
from lrdpg.report.wording import level_rows

# One run may take most of the page. The other limits are choices, which leave room for a directory.
RUN_BYTES = 9_000_000
_MOST_ROWS, _ROWS_WITH_A_PICTURE = 5_000, 10_000
_NODES_IN_ALL_CORES, _SMALLEST_CORE, _LARGEST_CORE, _EDGES_PER_MEMBER = 60_000, 20, 250, 4
_ROWS_TO_TRY, _MOST_IN_OWN_ORDER = 20_000, 200_000

Table = dict[str, Column]


def explorer_parts(
    result: Result, picture: Picture, budget: int = RUN_BYTES, links: Mapping[str, str] | None = None
) -> dict[str, str]:
    """``picture`` is that of the chosen level. ``links`` is the part with the predicted links, if any."""
    levels, nodes = range(len(result.graph.levels)), rounded(node_columns(result))
    total = len(nodes["node"])
    with progress("Describing", len(levels), "levels") as advance:
        tables = []
        for level in levels:
            tables.append(_clusters(result, level))
            advance()
    parts = {"clusters": packed(tables), **(links or {})}
    if is_small(result):
        is_whole = total <= _ROWS_WITH_A_PICTURE
        rows = np.arange(total) if is_whole else np.sort(picture.items)
        network: dict[str, Any] = {"whole": _picture(picture, np.searchsorted(rows, picture.items))}
    else:
        is_whole, (rows, network) = False, _large_network(result, picture)
    network |= {"nodes": rows_of(nodes, rows), "total": total, "is_whole": is_whole, "has_links": bool(links)}
    parts["network"] = packed(network)
    if not is_whole:
        directory, is_whole = _directory(result, nodes, budget - sum(map(len, parts.values())))
        parts |= {"directory": directory, "network": packed(network | {"directory_is_whole": is_whole})}
    return parts


def _clusters(result: Result, level: int) -> dict[str, Any]:
    table = rounded(cluster_columns(result, level))
    k, listed = len(table["size"]), result.mainland(level)
    rows = np.sort(result.stats(level).largest[: min(k, _MOST_ROWS)])
    of_terms = (
        [result.terms(each).figures for each in range(len(result.graph.levels))] if result.terms else []
    )
    return {
        "k": k,
        "table": rows_of(table, rows),
        "islands": result.islands(level),
        "mainland_rows": np.flatnonzero(np.isin(rows, listed)).tolist(),
        "about": next((row for row in level_rows(result.details, of_terms) if row["level"] == level), None),
        "terms": result.terms and result.terms(level).leading(_MOST_ROWS),
    }


def _large_network(result: Result, chosen: Picture) -> tuple[Array, dict[str, Any]]:
    levels = range(len(result.graph.levels))
    pictures = [
        chosen if level == result.level and chosen.of_clusters else of_clusters(result, level)
        for level in levels
    ]
    members = []
    for level, picture in enumerate(pictures):
        share = _NODES_IN_ALL_CORES // (len(levels) * len(picture.items))
        members.append(
            cores(result.stats(level), picture.items, min(max(share, _SMALLEST_CORE), _LARGEST_CORE))
        )
    rows = np.unique(np.concatenate([core for level in members for core in level]))
    network = [
        _picture(picture, picture.items) | {"cores": _cores(result, level, members[level], rows)}
        for level, picture in enumerate(pictures)
    ]
    return rows, {"levels": network}


def _cores(result: Result, level: int, members: list[Array], rows: Array) -> list[dict[str, Any]]:
    """The page lays a core out when it is opened, from these starts. Few of a thousand ever are."""
    together = np.concatenate(members)
    edges, clusters = result.graph.edges.among(together, result.graph.n), result.graph.levels[level][together]
    edges = edges[clusters[edges.sources] == clusters[edges.targets]]
    edges = edges[np.argsort(edges.sources, kind="stable")]
    firsts = np.cumsum([0, *map(len, members)])
    bounds = np.searchsorted(edges.sources, firsts)
    found = []
    for place, nodes in enumerate(members):
        own = backbone(edges[bounds[place] : bounds[place + 1]], _EDGES_PER_MEMBER * len(nodes))
        start = np.rint(4 * flattened(result.positions[nodes].astype(float)))
        found.append(
            {
                "items": np.searchsorted(rows, nodes).tolist(),
                "x": start.real.astype(int).tolist(),
                "y": start.imag.astype(int).tolist(),
                **_ends(Edges(own.sources - firsts[place], own.targets - firsts[place])),
            }
        )
    return found


def _picture(picture: Picture, items: Array) -> dict[str, Any]:
    order = np.lexsort((picture.edges.targets, picture.edges.sources))
    return {
        "items": items.tolist(),
        "x": np.rint(picture.places.real).astype(int).tolist(),
        "y": np.rint(picture.places.imag).astype(int).tolist(),
        "radii": picture.radii.round(1).tolist(),
        **_ends(picture.edges[order]),
        "widths": picture.edge_widths[order].tolist(),
        "opacity": picture.edge_opacity,
        "caption": picture.caption,
    }


def _ends(edges: Edges) -> dict[str, list[int]]:
    return {"sources": edges.sources.tolist(), "targets": edges.targets.tolist()}


def _directory(result: Result, nodes: Table, budget: int) -> tuple[str, bool]:
    """Every node with every column if there is room; else with fewer; else the best connected nodes.

    Also return whether it is the whole table.
    """
    by_degree = falling_order(np.asarray(nodes["degree"]))
    finest = f"level{len(result.graph.levels) - 1}"

    def pack(table: Table, rows: Array) -> str:
        if result.graph.n <= _MOST_IN_OWN_ORDER:
            return packed(rows_of(table, np.sort(rows)))
        # In this order most columns are long runs, which take little room and less time.
        rows = rows[np.lexsort([np.asarray(nodes[name])[rows] for name in ("degree", "stability", finest)])]
        return packed({name: _in_runs(column, rows) for name, column in table.items()})

    fewer = {name: column for name, column in nodes.items() if name != "confidence"}
    fewest = {
        name: nodes[name]
        for name in nodes
        if name in ("node", "display_name", "cluster") or name.startswith("level")
    }
    # Whole stretches of clusters, whose runs are as long as they will be.
    by_cluster = np.argsort(np.asarray(nodes[finest]), kind="stable")
    sample = by_cluster[np.arange(len(by_cluster)) // 1_000 % max(len(by_cluster) // _ROWS_TO_TRY, 1) == 0]
    for table in (nodes, fewer, fewest):
        count = max(int(budget / len(pack(table, sample)) * len(sample)), 0)
        if count >= len(by_degree):
            break
    while len(text := pack(table, by_degree[:count])) > budget and count:
        count = max(int(0.95 * min(count, len(by_degree)) * budget / len(text)), 0)
    return text, table is nodes and count >= len(by_degree)


def _in_runs(column: Column, rows: Array) -> Any:
    """Numbers as ``values`` and how often each ``repeats``, if that is shorter."""
    if isinstance(column, np.ndarray):
        starts = np.flatnonzero(np.diff(np.nan_to_num(column[rows], nan=-1), prepend=-2))
        if 2 * len(starts) < len(rows):
            repeats = np.diff(starts, append=len(rows)).tolist()
            return rows_of({"values": column}, rows[starts]) | {"repeats": repeats}
    return rows_of({"values": column}, rows)["values"]
