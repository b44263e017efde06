"""A comparison of graphs, as a chapter of the page and as lines for the terminal."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from lrdpg.errors import some_of
from lrdpg.report import svg
from lrdpg.report.charts import Heatmap, Scatter
from lrdpg.report.page.document import Chapter, Figure, Table
from lrdpg.report.svg import BOTTOM, LEFT, RIGHT, TOP
from lrdpg.report.wording import Record, counted, first_few, shown, truncated
from lrdpg.store.files import read_json, read_table

_TITLE = "Comparison"
# The conventional level of significance.
_ALPHA = 0.05
# Choices: about what a sentence, a figure and the page have room for.
_MOST_NAMED, _MOST_NAMES_DRAWN, _MOST_CLUSTERS, _MOST_ROWS = 5, 8, 20, 2_000
_MOST_MODULES, _MOST_CONTRASTS, _LONGEST_TITLE = 3, 6, 30
_DIRECTION = "highest and lowest are the means of the two groups at the ends."
_TABLES = {
    "modules": ("Inside each cluster", f"A row differs if its q_value is at most 0.05. {_DIRECTION}"),
    "cluster_pairs": (
        "Pairs of clusters",
        "A density is edges per pair of nodes, and a weight is per pair too.",
    ),
    "nodes": (
        "Nodes",
        "A strength is a sum of weights. highest and lowest are of the tie to one cluster that differs most.",
    ),
    "contrasts": (
        "Each two groups",
        "adjusted_p_value allows for the number of contrasts, by Holm's method.",
    ),
    "cluster_contrasts": ("Each two groups, by clusters", "The q-values are over all rows."),
    "graphs": ("Graphs", ""),
}
_PARTS = {
    "density": "the number of edges",
    "degrees": "the degrees",
    "structure": "the overall structure",
    "many_nodes": "many nodes, each a little",
    "few_nodes": "a few nodes, each a lot",
    "many_clusters": "many pairs of clusters",
    "few_clusters": "a few pairs of clusters",
}
_ASSUMPTIONS = {
    "pair": (
        "The test assumes that each pair of nodes is joined independently of the others. Two graphs alone "
        "cannot show variation between subjects: two healthy subjects will usually differ too. To learn "
        "whether a condition matters, compare groups of graphs."
    ),
    "groups": (
        "The test shuffles the groups, so it allows for variation between subjects. It assumes that the "
        "graphs are independent, or that the blocks hold those that are not, such as one subject's or one "
        "site's. It cannot tell the groups from anything else that goes with them, such as age or batch."
    ),
}
_EFFECTS = {
    "pair": "The effect size is the relative change in where the nodes' edges lead: 0.1 is a tenth.",
    "groups": "The effect size is the share of the variation between graphs that the groups explain.",
}


def comparison_chapter(folder: Path) -> Chapter:
    test = read_json(folder / "test.json")
    tables = _tables(folder, test)
    tested = tables["nodes"].slice(0, min(test["nodes"], _MOST_ROWS)).to_pylist()
    largest = tables["cluster_pairs"].slice(0, _MOST_ROWS).to_pylist()
    figures = [_nodes_figure(tested, test["nodes"])]
    if largest:
        figures.insert(
            0, _cluster_pairs_figure(largest, test["compared"], test["clusters"], test["directed"])
        )
    if test["test"] == "groups":
        figures.insert(
            0, _graphs_figure(tables["graphs"].slice(0, test["graphs"]).to_pylist(), test["compared"])
        )
    remarks = f"{_counts(test)} {_ASSUMPTIONS[test['test']]} {_EFFECTS[test['test']]}"
    return Chapter(
        _TITLE,
        [_verdict(test), *_findings(test, tables).items(), remarks],
        _warnings(test),
        [(f"p for {_PARTS[part]}", f"{p_value:.2g}") for part, p_value in test["parts"].items()],
        figures,
        [
            _table(name, title, tables[name], caption)
            for name, (title, caption) in _TABLES.items()
            if tables.get(name)
        ],
    )


def comparison_lines(folder: Path) -> list[str]:
    test = read_json(folder / "test.json")
    findings = _findings(test, _tables(folder, test))
    left_out = [row["graph"] for row in test["left_out"]]
    caveat = ["Two graphs alone cannot show how much subjects vary."] if test["test"] == "pair" else []
    return [
        _verdict(test),
        *(line for title, items in findings.items() for line in (title, *(f"  {item}" for item in items))),
        _counts(test),
        *caveat,
        *([f"Left out of the comparison: {some_of(left_out)}. graphs.tsv says why."] if left_out else []),
        *(f"Warning: {warning}" for warning in test["warnings"]),
        f"The comparison's tables are in {folder}.",
    ]


def _tables(folder: Path, test: Record) -> dict[str, Any]:
    """Up to format version 2 there were three."""
    names = test.get("tables", ("graphs", "nodes", "cluster_pairs"))
    return {name: read_table(folder / f"{name}.parquet") for name in names}


def _verdict(test: Record) -> str:
    if test["test"] == "pair":
        subject = " and ".join(test["compared"])
        allowance = "" if test["allow"] == "none" else f", allowing for their {test['allow']}"
    else:
        subject = f"The {len(test['compared'])} groups of “{test['column']}” ({test['graphs']:,} graphs)"
        allowance = f" within each “{test['blocks']}”" if test["blocks"] else ""
    verb = "differ" if test["p_value"] <= _ALPHA else "show no clear difference"
    is_least = test["p_value"] * (test["permutations"] + 1) < 1.5
    floor = f" (the least that {test['permutations']:,} permutations can give)" if is_least else ""
    figures = f"p = {test['p_value']:.2g}{floor}, effect size {test['effect_size']:.2f}"
    return f"{subject} {verb}{allowance}: {figures}."


def _counts(test: Record) -> str:
    return (
        f"At a false discovery rate of 5%, {test['differing_nodes']:,} of {counted(test['nodes'], 'node')} "
        f"and {counted(test['differing_cluster_pairs'], 'pair')} of clusters differ."
    )


def _findings(test: Record, tables: Mapping[str, Any]) -> dict[str, list[str]]:
    """The largest effects of each kind, under their titles."""

    def leading(name: str, most: int | None) -> list[Record]:
        return [row for row in tables[name].slice(0, most).to_pylist() if row["differs"]]

    if "modules" not in tables:
        nodes = [row["node"] for row in leading("nodes", _MOST_NAMED)]
        return {"Clearest nodes:": nodes} if nodes else {}
    names = {row["cluster"]: row.get("name") for row in tables["modules"].slice(0, _MOST_ROWS).to_pylist()}

    def titled(cluster: int) -> str:
        name = names.get(cluster)
        return (
            f"{cluster} ({truncated(name, _LONGEST_TITLE)})"
            if name and name != str(cluster)
            else str(cluster)
        )

    def place(row: Record) -> str:
        source, target = titled(row["source_cluster"]), titled(row["target_cluster"])
        return (
            f"inside {source}"
            if source == target
            else f"{source} {'to' if test['directed'] else 'with'} {target}"
        )

    def contrast(row: Record) -> str:
        line = f"{row['first']} and {row['second']}: p = {row['adjusted_p_value']:.2g}"
        own = (
            each for each in by_cluster if (each["first"], each["second"]) == (row["first"], row["second"])
        )
        most = next(own, None) if row["differs"] else None
        return f"{line}, effect {row['effect_size']:.2f}" + (
            f"; above all {place(most)}, higher in {most['highest_in']}" if most else ""
        )

    measure = "mean weight" if test["weighted"] else "density"
    by_cluster = leading("cluster_contrasts", _MOST_ROWS)
    between = [
        row for row in leading("cluster_pairs", _MOST_ROWS) if row["source_cluster"] != row["target_cluster"]
    ]
    nodes = [
        f"{row.get('display_name') or row['node']}, with cluster {row['tie_to_cluster']}: {_levels(row)}"
        for row in leading("nodes", _MOST_NAMED)
        if row["tie_to_cluster"] >= 0
    ]
    found = {
        f"Largest effects by cluster, in {measure}:": [
            *(
                f"inside {titled(row['cluster'])}: {_levels(row)}"
                for row in leading("modules", _MOST_MODULES)
            ),
            *(f"{place(row)}: {_levels(row)}" for row in between[: _MOST_MODULES - 1]),
        ],
        f"Largest effects by node, in {'strength' if test['weighted'] else 'edges'}:": nodes,
        "Each two groups, corrected for their number:": first_few(
            list(map(contrast, tables["contrasts"].to_pylist())),
            _MOST_CONTRASTS,
            "and {} more in contrasts.tsv".format,
        ),
    }
    return {title: items for title, items in found.items() if items}


def _levels(row: Record) -> str:
    high, low = (f"{shown(row[end], 3)} in {row[f'{end}_in']}" for end in ("highest", "lowest"))
    return f"{high}, {low} (effect {row['effect_size']:.2f})"


def _warnings(test: Record) -> list[str]:
    left_out = [f"{row['graph']} was left out of the comparison. {row['reason']}" for row in test["left_out"]]
    return first_few(left_out, _MOST_NAMED, "{} more were left out: see graphs.tsv.".format) + [
        *test["warnings"]
    ]


def _table(name: str, title: str, table: Any, caption: str) -> Table:
    columns = [column for column in table.column_names if not column.removeprefix("x").isdigit()]
    rows = [list(map(_cell, row.values())) for row in table.select(columns).slice(0, _MOST_ROWS).to_pylist()]
    cut = f" These are the first of {len(table):,} rows in comparison/{name}.tsv." * (len(table) > len(rows))
    return Table(name, title, columns, rows, (caption + cut).strip())


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return float(f"{value:.4g}") if isinstance(value, float) else value


def _graphs_figure(graphs: Sequence[Record], groups: Sequence[str]) -> Figure:
    colours = {group: svg.group_colour(number) for number, group in enumerate(groups)}
    some = graphs[:: -(-len(graphs) // _MOST_ROWS)]
    columns = [np.array([row[name] for row in some]) for name in ("x1", "x2") if name in some[0]]
    scatter = Scatter(columns, np.array([max(row["edges"], 1) for row in some]), len(graphs), "graph")
    names, fills = (
        [f"{row['graph']} ({row['group']})" for row in some],
        [colours[row["group"]] for row in some],
    )
    image = scatter.figure("Graphs by group", names, fills, list(colours.items()), len(groups))
    return Figure(
        "graphs", image, "Each point is a graph, placed without knowing its group. Near means alike."
    )


def _cluster_pairs_figure(pairs: Sequence[Record], compared: Sequence[str], k: int, directed: bool) -> Figure:
    """``pairs`` come with the largest effect first."""
    ends = [(row["source_cluster"], row["target_cluster"]) for row in pairs]
    clusters = sorted(list(dict.fromkeys(cluster for pair in ends for cluster in pair))[:_MOST_CLUSTERS])
    place, names = {cluster: at for at, cluster in enumerate(clusters)}, list(map(str, clusters))
    cells = [(*pair, row) for pair, row in zip(ends, pairs, strict=True) if place.keys() >= set(pair)]
    highest = max((row["effect_size"] for _, _, row in cells if row["differs"]), default=0) or 1
    grid = Heatmap(names, names, LEFT)
    parts = grid.frame("to cluster", "from cluster") if directed else grid.frame("cluster", "cluster")
    for source, target, row in cells:
        densities = [row.get(f"weight_{name}", row[f"density_{name}"]) for name in compared]
        listed = ", ".join(f"{name} {value:.3g}" for name, value in zip(compared, densities, strict=True))
        hint = f"{source} {'to' if directed else 'and'} {target}: {listed}; q = {row['q_value']:.2g}"
        mark = _mark(densities, row["effect_size"], grid.width) if row["differs"] else ""
        for down, across in {(source, target)} if directed else {(source, target), (target, source)}:
            parts.append(
                grid.cell(
                    place[down], place[across], row["differs"] * row["effect_size"] / highest, mark, hint, 11
                )
            )
    subtitle = (
        counted(k, "cluster") if k == len(clusters) else f"the {len(clusters)} of {k:,} that differ most"
    )
    marks = f"the change from {compared[0]} to {compared[1]}" if len(compared) == 2 else "their effect size"
    caption = (
        "The edges within and between the shared clusters. Pairs that differ are the darker the larger the "
        f"effect, and are marked, where there is room with {marks}."
    )
    return Figure("cluster_pairs", svg.figure("Differences between clusters", subtitle, parts), caption)


def _mark(densities: Sequence[float], effect_size: float, room: float) -> str:
    if len(densities) > 2:
        return f"{effect_size:.2f}" if room > 32 else "•"
    first, second = densities
    sign = "+" if second > first else "−"
    return (
        f"{sign}{abs(second / first - 1):.0%}"
        if room > 42 and first > max(second, 0) / 10 and second >= 0
        else sign
    )


def _nodes_figure(nodes: Sequence[Record], total: int) -> Figure:
    """``nodes`` come with the largest effect first."""
    effects, scores = (np.array([row[name] for row in nodes]) for name in ("effect_size", "statistic"))
    x = svg.padded(0, effects.max(), LEFT, RIGHT)
    y = svg.padded(scores.min(), max(scores.max(), 3), BOTTOM, TOP)
    points = list(zip(x.pixel(effects), y.pixel(scores), nodes, strict=True))
    parts = [svg.frame(x, y, "effect size", "standard deviations above chance")]
    for across, down, row in reversed(points):
        hint = f"{row['node']}: q = {row['q_value']:.2g}"
        parts.append(svg.dot(across, down, 3.5, svg.ALARM if row["differs"] else svg.GREY, hint))
    parts += svg.names_beside(
        (across, down, svg.abbreviated(row.get("display_name") or row["node"], 110, is_id=True))
        for across, down, row in points[:_MOST_NAMES_DRAWN]
        if row["differs"]
    )
    subtitle = counted(total, "node") if total == len(nodes) else f"the first {len(nodes):,} of {total:,}"
    caption = "Red nodes differ, at a false discovery rate of 5%."
    return Figure("nodes", svg.figure("Nodes that differ", subtitle, parts), caption)
