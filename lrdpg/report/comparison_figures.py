"""The pictures of a comparison: the graphs, the pairs of clusters, and the nodes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lrdpg.report.chapter import Figure
from lrdpg.report.plots.axes import frame, padded
from lrdpg.report.plots.colours import ALARM, NO_GROUP, group_colour, ink_on_ramp, ramp_colour
from lrdpg.report.plots.scatter import LegendEntry, lay_out, scatter_figure
from lrdpg.report.plots.svg import (
    INK,
    counted,
    dot,
    figure,
    fitted,
    rectangle,
    text,
    text_width,
    upright_text,
)

Row = Mapping[str, Any]

MOST_POINTS = 2_000
_MOST_CLUSTERS, _MOST_NAMES = 20, 8
_LEFT, _RIGHT, _TOP, _BOTTOM = 62, 420, 60, 360
_GRID_LEFT, _GRID_TOP, _GRID_SIDE = 80, 56, 300


def graphs_figure(graphs: Sequence[Row], groups: Sequence[str]) -> Figure:
    colours = {group: group_colour(number) for number, group in enumerate(groups)}
    shown = graphs[:: -(-len(graphs) // MOST_POINTS)]
    columns = [np.array([row[name] for row in shown]) for name in ("x1", "x2") if name in shown[0]]
    layout = lay_out(columns, np.array([max(row["edges"], 1) for row in shown]), len(graphs))
    svg = scatter_figure(
        "Graphs by group",
        replace(layout, subtitle=layout.subtitle.replace("node", "graph")),
        [f"{row['graph']} ({row['group']})" for row in shown],
        [colours[row["group"]] for row in shown],
        [LegendEntry(*entry) for entry in colours.items()],
        len(groups),
    )
    return Figure("graphs", svg, "Each point is a graph, placed without knowing its group. Near means alike.")


def cluster_pairs_figure(pairs: Sequence[Row], compared: Sequence[str], k: int, directed: bool) -> Figure:
    """``pairs`` come with the clearest difference first."""
    ends = [(row["source_cluster"], row["target_cluster"]) for row in pairs]
    clusters = sorted(list(dict.fromkeys(cluster for pair in ends for cluster in pair))[:_MOST_CLUSTERS])
    place, side = {cluster: at for at, cluster in enumerate(clusters)}, _GRID_SIDE / len(clusters)
    cells = [(*pair, row) for pair, row in zip(ends, pairs, strict=True) if place.keys() >= set(pair)]
    highest = max(4, *(row["statistic"] for _, _, row in cells))
    parts = [rectangle(_GRID_LEFT, _GRID_TOP, _GRID_SIDE, _GRID_SIDE, "#fafbfc")]
    for source, target, row in cells:
        densities = [row[f"density_{name}"] for name in compared]
        listed = ", ".join(f"{name} {value:.3g}" for name, value in zip(compared, densities, strict=True))
        hint = f"{source} {'to' if directed else 'and'} {target}: {listed}; q = {row['q_value']:.2g}"
        share, mark = max(row["statistic"], 0) / highest, _mark(densities, row["effect_size"], side)
        for down, across in {(source, target)} if directed else {(source, target), (target, source)}:
            x, y = _GRID_LEFT + side * place[across], _GRID_TOP + side * place[down]
            parts.append(rectangle(x, y, side - 1, side - 1, ramp_colour(share), hint))
            if row["differs"]:
                shown = text(x + side / 2, y + side / 2 + 3, mark, "middle", fill=ink_on_ramp(share))
                parts.append(f'<g pointer-events="none">{shown}</g>')
    for cluster, at in place.items():
        middle = side * (at + 0.5)
        parts.append(text(_GRID_LEFT - 5, _GRID_TOP + middle + 3, str(cluster), "end", size=9))
        parts.append(text(_GRID_LEFT + middle, _GRID_TOP + _GRID_SIDE + 12, str(cluster), "middle", size=9))
    titles = ("from cluster", "to cluster") if directed else ("cluster", "cluster")
    parts.append(upright_text(44, _GRID_TOP + _GRID_SIDE / 2, titles[0]))
    parts.append(text(_GRID_LEFT + _GRID_SIDE / 2, 390, titles[1], "middle", size=12, fill=INK))
    subtitle = (
        counted(k, "cluster") if k == len(clusters) else f"the {len(clusters)} of {k:,} that differ most"
    )
    marks = f"the change from {compared[0]} to {compared[1]}" if len(compared) == 2 else "their effect size"
    caption = (
        "The edges within and between the shared clusters. The darker, the clearer the difference. Pairs "
        f"that differ are marked, where there is room with {marks}."
    )
    return Figure("cluster_pairs", figure("Differences between clusters", subtitle, parts), caption)


def nodes_figure(nodes: Sequence[Row], total: int) -> Figure:
    """``nodes`` come with the clearest difference first."""
    effects, scores = (np.array([row[name] for row in nodes]) for name in ("effect_size", "statistic"))
    x, y = padded(0, effects.max(), _LEFT, _RIGHT), padded(scores.min(), max(scores.max(), 3), _BOTTOM, _TOP)
    points = list(zip(x.pixel(effects), y.pixel(scores), nodes, strict=True))
    parts = [frame(x, y, "effect size", "standard deviations above chance")]
    for across, down, row in reversed(points):
        hint = f"{row['node']}: q = {row['q_value']:.2g}"
        parts.append(dot(across, down, 3.5, ALARM if row["differs"] else NO_GROUP, hint))
    taken: list[tuple[float, float, float]] = []
    for across, down, row in points[:_MOST_NAMES]:
        name = fitted(row["node"], 110)
        width = text_width(name)
        left = across + 6 if across + 6 + width < _RIGHT else across - 6 - width
        is_free = all(abs(down - at) > 11 or left > end or left + width < start for start, end, at in taken)
        if row["differs"] and is_free:
            taken.append((left, left + width, down))
            parts.append(text(left, down + 4, name, fill=INK))
    subtitle = counted(total, "node") if total == len(nodes) else f"the clearest {len(nodes):,} of {total:,}"
    caption = "Red nodes differ, at a false discovery rate of 5%."
    return Figure("nodes", figure("Nodes that differ", subtitle, parts), caption)


def _mark(densities: Sequence[float], effect_size: float, room: float) -> str:
    if len(densities) > 2:
        return f"{effect_size:.2f}" if room > 32 else "•"
    first, second = densities
    sign = "+" if second > first else "−"
    return f"{sign}{abs(second / first - 1):.0%}" if room > 42 and first > second / 10 else sign
