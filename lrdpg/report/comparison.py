"""A comparison of graphs, as a chapter of the page and as lines for the terminal."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lrdpg.comparison.listing import some_of
from lrdpg.report.chapter import Chapter, Table
from lrdpg.report.comparison_figures import MOST_POINTS, cluster_pairs_figure, graphs_figure, nodes_figure
from lrdpg.report.plots.svg import counted
from lrdpg.store.files import read_json, read_table

Test = Mapping[str, Any]

_NOTICE = "OUT_OF_DATE.txt"
_TITLE = "Comparison"
_LEVEL = 0.05
_MOST_NAMED = 5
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
    """Out-of-date results are not shown."""
    if notice := _notice(folder):
        return Chapter(_TITLE, warnings=[notice])
    test = read_json(folder / "test.json")
    graphs, nodes, pairs = (
        read_table(folder / f"{name}.parquet") for name in ("graphs", "nodes", "cluster_pairs")
    )
    tested = nodes.slice(0, min(test["nodes"], MOST_POINTS)).to_pylist()
    clearest = pairs.slice(0, MOST_POINTS).to_pylist()
    figures = [
        cluster_pairs_figure(clearest, test["compared"], test["clusters"], test["directed"]),
        nodes_figure(tested, test["nodes"]),
    ]
    if test["test"] == "groups":
        figures.insert(0, graphs_figure(graphs.slice(0, test["graphs"]).to_pylist(), test["compared"]))
    scale = " An edge of median weight counts 1, and weights count by their logarithm." * test["weighted"]
    return Chapter(
        _TITLE,
        [
            f"{_verdict(test)} {_findings(test, tested)}",
            f"{_ASSUMPTIONS[test['test']]} {_EFFECTS[test['test']]}",
        ],
        _warnings(test),
        [(f"p for {_PARTS[part]}", f"{p_value:.2g}") for part, p_value in test["parts"].items()],
        figures,
        [
            _table("nodes", "Nodes", nodes, f"A node differs if its q_value is at most 0.05.{scale}"),
            _table("cluster_pairs", "Pairs of clusters", pairs, "A density is edges per pair of nodes."),
            _table("graphs", "Graphs", graphs, ""),
        ],
    )


def comparison_lines(folder: Path) -> list[str]:
    """A comparison that failed has its error printed with the others."""
    if _notice(folder):
        return []
    test = read_json(folder / "test.json")
    leading = read_table(folder / "nodes.parquet", ["node", "differs"]).slice(0, _MOST_NAMED).to_pylist()
    left_out = [row["graph"] for row in test["left_out"]]
    caveat = ["Two graphs alone cannot show how much subjects vary."] if test["test"] == "pair" else []
    return [
        _verdict(test),
        _findings(test, leading),
        *caveat,
        *([f"Left out of the comparison: {some_of(left_out)}. graphs.tsv says why."] if left_out else []),
        *(f"Warning: {warning}" for warning in test["warnings"]),
        f"The comparison's tables are in {folder}.",
    ]


def _notice(folder: Path) -> str | None:
    path = folder / _NOTICE
    return path.read_text("utf-8").partition("\n")[0] if path.exists() else None


def _verdict(test: Test) -> str:
    if test["test"] == "pair":
        subject = " and ".join(test["compared"])
        allowance = "" if test["allow"] == "none" else f", allowing for their {test['allow']}"
    else:
        subject = f"The {len(test['compared'])} groups of “{test['column']}” ({test['graphs']:,} graphs)"
        allowance = f" within each “{test['blocks']}”" if test["blocks"] else ""
    verb = "differ" if test["p_value"] <= _LEVEL else "show no clear difference"
    is_least = test["p_value"] * (test["permutations"] + 1) < 1.5
    floor = f" (the least that {test['permutations']:,} permutations can give)" if is_least else ""
    figures = f"p = {test['p_value']:.2g}{floor}, effect size {test['effect_size']:.2f}"
    return f"{subject} {verb}{allowance}: {figures}."


def _findings(test: Test, nodes: list[dict[str, Any]]) -> str:
    named = ", ".join(row["node"] for row in nodes[:_MOST_NAMED] if row["differs"])
    return (
        f"At a false discovery rate of 5%, {test['differing_nodes']:,} of {counted(test['nodes'], 'node')} "
        f"and {counted(test['differing_cluster_pairs'], 'pair')} of clusters differ."
        + (f" Clearest nodes: {named}." if named else "")
    )


def _warnings(test: Test) -> list[str]:
    left_out = [f"{row['graph']} was left out of the comparison. {row['reason']}" for row in test["left_out"]]
    if len(left_out) > _MOST_NAMED:
        left_out[_MOST_NAMED:] = [f"{len(left_out) - _MOST_NAMED:,} more were left out: see graphs.tsv."]
    return [*left_out, *test["warnings"]]


def _table(name: str, title: str, table: Any, caption: str) -> Table:
    columns = [column for column in table.column_names if not column.removeprefix("x").isdigit()]
    rows = [list(map(_cell, row.values())) for row in table.select(columns).slice(0, MOST_POINTS).to_pylist()]
    cut = f" These are the first of {len(table):,} rows in comparison/{name}.tsv." * (len(table) > len(rows))
    return Table(name, title, columns, rows, (caption + cut).strip())


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return float(f"{value:.4g}") if isinstance(value, float) else value
