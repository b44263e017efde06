"""Show what would be read from a graph file, and how."""

import argparse
import json
import warnings
from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from lrdpg.cli.flags import add_schema_flags, given
from lrdpg.errors import InputError, LrdpgWarning, say
from lrdpg.readers import read_graph
from lrdpg.readers.account import LEFT_OUT
from lrdpg.readers.options import GRAPH_OPTIONS, LABEL_OPTIONS
from lrdpg.readers.source import quoted

if TYPE_CHECKING:
    from lrdpg.readers.graph import Graph

_HOW = (
    *("format", "layout", "tool", "compression", "member", "worksheet", "variable", "encoding", "delimiter"),
    *("decimal", "header", "row_names", "source", "target", "weight", "layer_column", "node_names"),
)
_LEFT_OUT = LEFT_OUT | {
    "edges_outside_component": "edges outside it",
    "comment_lines": "comment lines",
    "repeats": "repeats",
    "reciprocal": "reverse directions",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("graph", metavar="FILE", help="a graph in any supported format")
    parser.add_argument("--json", action="store_true", help="print the report as JSON")
    labels = parser.add_mutually_exclusive_group()
    labels.add_argument("--labels", metavar="FILE", help="a label file to check against the graph")
    labels.add_argument("--label-attribute", metavar="NAME", help="a node attribute to check as labels")
    add_schema_flags(parser.add_argument_group("reading the graph"), GRAPH_OPTIONS)
    add_schema_flags(parser.add_argument_group("reading the labels"), LABEL_OPTIONS)


def run(args: argparse.Namespace) -> int:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", LrdpgWarning)
        graph = read_graph(args.graph, **given(args, GRAPH_OPTIONS))
        classes = _classes(graph, args)
    report = graph.report | {"warnings": [str(w.message) for w in caught if w.category is LrdpgWarning]}
    if args.json:
        print(json.dumps(report if classes is None else report | {"labels": classes}, indent=2))
        return 0
    say(*(f"{name:<12} {value}" for name, value in _lines(graph, report, classes)))
    return 0


def _classes(graph: "Graph", args: argparse.Namespace) -> dict[str, int] | None:
    """The number of nodes with each label."""
    options = given(args, LABEL_OPTIONS)
    if options and not args.labels:
        raise InputError(
            f"--{next(iter(options)).replace('_', '-')} describes a label file. Add --labels FILE."
        )
    if not (args.labels or args.label_attribute):
        return None
    from lrdpg.readers.labels import labels_from_attribute, read_labels

    if args.labels:
        order = {"file_order": graph.file_order, "file_nodes": graph.report["file_nodes"]}
        labels = read_labels(args.labels, graph.ids, attributes=graph.attributes, **order, **options)
    else:
        labels = labels_from_attribute(graph.attributes, args.label_attribute, args.graph)
    return dict(Counter(labels.drop_null().to_pylist()).most_common())


def _edge(graph: "Graph", i: int) -> str:
    arrow = "-"
    if graph.edge_weights is not None and graph.reverse_weights is not None:
        arrow = "<" * bool(graph.reverse_weights[i]) + "-" + ">" * bool(graph.edge_weights[i])
    return f" {arrow} ".join(
        quoted(graph.ids[int(ends[i])].as_py()) for ends in (graph.sources, graph.targets)
    )


def _kind(graph: "Graph") -> Iterator[tuple[str, str]]:
    """Weights, direction, sides and layers, as they were kept."""
    both = [
        weights[weights > 0] for weights in (graph.edge_weights, graph.reverse_weights) if weights is not None
    ]
    low, high = (
        min((w.min() for w in both if len(w)), default=1),
        max((w.max() for w in both if len(w)), default=1),
    )
    yield "weights", "none" if low == high == 1 else f"{low:g} to {high:g}"
    if graph.negative is not None:
        yield "negative", f"{len(graph.negative[0]):,} further pairs, down to {graph.negative[2].min():g}"
    if graph.neighbours:
        yield "similarities", f"yes; each node is joined to its {graph.report['neighbours_per_node']} nearest"
    mutual = sum(map(len, both)) - len(graph.sources)
    yield "direction", f"yes; {mutual:,} pairs are joined both ways" if graph.directed else "no"
    if graph.sides is not None:
        sides = (
            f"{size:,} nodes such as {quoted(graph.ids[int((graph.sides == side).argmax())].as_py())}"
            for side, size in enumerate(graph.report["side_sizes"])
        )
        yield "sides", " and ".join(sides)
    if graph.layers:
        yield "layers", f"{len(graph.layers):,}: {quoted(*graph.layers)}"


def _lines(
    graph: "Graph", report: dict[str, Any], classes: dict[str, int] | None
) -> Iterator[tuple[str, str]]:
    for name in _HOW:
        if name in report:
            value = report[name]
            yield name, {True: "yes", False: "no", None: "none"}.get(value) or quoted(value)[1:-1]
    yield "nodes", f"{report['nodes']:,}: {quoted(*graph.ids[:6].to_pylist(), limit=5)}"
    edges = [_edge(graph, i) for i in range(min(3, len(graph.sources)))]
    more = ", ..." * (report["edges"] > len(edges))
    yield "edges", f"{report['edges']:,} from {report['entries']:,} entries: {', '.join(edges)}{more}"
    yield from _kind(graph)
    if graph.counts is not None:
        yield "counts", f"{graph.counts.min():,} to {graph.counts.max():,}"
    if graph.directed:  # both directions were kept
        report = report | {"reciprocal": 0}
    if graph.negative is not None:
        report = report | {"negative_weights": 0}
    left_out = [f"{text}: {report[name]:,}" for name, text in _LEFT_OUT.items() if report.get(name)]
    yield "left out", "; ".join(left_out) or "nothing"
    sizes = (
        f"the largest has {report['largest_component']:,} nodes; {report['isolated_nodes']:,} nodes "
        "have no edge"
    )
    yield "components", f"{report['components']:,} ({sizes})"
    if graph.attributes:
        yield "attributes", quoted(*graph.attributes)
    if classes is not None:
        largest = ", ".join(f"{quoted(label)} {count:,}" for label, count in [*classes.items()][:8])
        yield (
            "labels",
            f"{sum(classes.values()):,} nodes in {len(classes):,} classes: "
            f"{largest}{', ...' * (len(classes) > 8)}",
        )
    for sentence in report["ignored"]:
        if sentence[0].lower() + sentence[1:] not in graph.report["warnings"]:
            yield "not used", sentence
    for message in report["warnings"]:
        yield "warning", message
