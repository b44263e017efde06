"""A matrix of correlations or signs, ordered by cluster, on a diverging scale."""

import base64
import struct
import zlib
from collections.abc import Iterable

import numpy as np

from lrdpg.core.types import Array, Pairs
from lrdpg.report import svg
from lrdpg.report.cluster_stats import ClusterStats
from lrdpg.report.svg import BOTTOM, TOP, Axis

# Choices: a cell of two pixels, the share of the cells that may run off the scale, and the steps of colour.
_MOST_CELLS, _SATURATED, _SHADES = 154, 0.02, 33
_LEFT, _SIDE = 44, BOTTOM - TOP
_DIVERGING = np.array([(33, 80, 160), (130, 175, 220), (250, 250, 250), (238, 150, 120), (170, 25, 45)])


def _ordered_matrix(stats: ClusterStats, pairs: Iterable[Pairs], *, is_full: bool) -> Array:
    """The mean weight between stretches of the nodes, cluster by cluster.

    A pair that is not listed counts as 0, or if the matrix ``is_full`` as unknown.
    """
    order = np.append(stats.members, np.flatnonzero(stats.clusters < 0))
    size, stretches = min(len(order), _MOST_CELLS), np.empty(len(order), np.intp)
    stretches[order] = np.arange(len(order)) * size // len(order)
    sums, counts = np.zeros((2, size * size))
    for sources, targets, weights in pairs:
        cells = stretches.take(sources) * size + stretches.take(targets)
        sums += np.bincount(cells, weights, size * size)
        counts += np.bincount(cells, None, size * size)
    sums, counts = (each.reshape(size, size) + each.reshape(size, size).T for each in (sums, counts))
    if not is_full:
        counts = np.outer(np.bincount(stretches), np.bincount(stretches)).astype(np.float64)
    return np.asarray(sums / np.where(counts > 0, counts, np.nan))


def matrix_figure(stats: ClusterStats, pairs: Iterable[Pairs], *, is_full: bool) -> str:
    """A full matrix is shown less its rows' and columns' means above the diagonal."""
    means = _ordered_matrix(stats, pairs, is_full=is_full)
    subtitle = "Mean weight; red is a like, and blue a dislike"
    if is_full:
        rows = np.nansum(means, axis=1) / np.isfinite(means).sum(axis=1).clip(1)
        means = np.where(np.tri(len(means), dtype=bool), means, means - rows - rows[:, None] + rows.mean())
        subtitle = "Below the diagonal as given; above it, less what all nodes share"
    means = np.nan_to_num(means)
    sizes = np.abs(means[means != 0])
    highest = float(np.quantile(sizes, 1 - _SATURATED)) if len(sizes) else 1.0
    shades = np.rint((np.clip(means / highest, -1, 1) + 1) / 2 * (_SHADES - 1))
    place = f'x="{_LEFT}" y="{TOP}" width="{_SIDE}" height="{_SIDE}" style="image-rendering:pixelated"'
    parts = [f'<image {place} href="data:image/png;base64,{base64.b64encode(_png(shades)).decode()}"/>']
    parts += [*_outlines(stats), svg.axis_titles("cluster", "cluster", _LEFT, _LEFT + _SIDE)]
    colours = ["#" + bytes(colour).hex() for colour in _palette()[::-1]]
    parts += svg.colour_bar(Axis(-highest, highest, BOTTOM, TOP), _LEFT + _SIDE + 12, colours)
    return svg.figure("The matrix by cluster", subtitle, parts)


def _outlines(stats: ClusterStats) -> list[str]:
    """A square around each cluster, and its number where there is room."""
    widths = stats.sizes * _SIDE / len(stats.clusters)
    squares, names = [f"M{_LEFT} {TOP}h{_SIDE}v{_SIDE}h-{_SIDE}z"], []
    for cluster in np.flatnonzero(widths >= 3).tolist():
        start, width = widths[:cluster].sum(), widths[cluster]
        squares.append(f"M{_LEFT + start:.1f} {TOP + start:.1f}h{width:.1f}v{width:.1f}h-{width:.1f}z")
        if width >= max(11, svg.text_width(str(cluster)) + 1):
            names.append(svg.text(_LEFT + start + width / 2, BOTTOM + 15, str(cluster), "middle"))
            names.append(svg.text(_LEFT - 5, TOP + start + width / 2 + 4, str(cluster), "end"))
    return [svg.path("".join(squares), svg.INK, width=0.6), *names]


def _palette() -> Array:
    places = np.linspace(0, len(_DIVERGING) - 1, _SHADES)
    channels = [np.interp(places, np.arange(len(_DIVERGING)), channel) for channel in _DIVERGING.T]
    return np.column_stack(channels).round().astype(np.uint8)


def _png(shades: Array) -> bytes:
    """A square image with a palette. As rectangles its cells would take a hundred times the room."""
    header = struct.pack(">2I5B", len(shades), len(shades), 8, 3, 0, 0, 0)
    # Each row starts with its filter, which is none.
    rows = np.pad(shades.astype(np.uint8), ((0, 0), (1, 0))).tobytes()
    chunks = b"IHDR" + header, b"PLTE" + _palette().tobytes(), b"IDAT" + zlib.compress(rows), b"IEND"
    framed = (
        struct.pack(">I", len(each) - 4) + each + struct.pack(">I", zlib.crc32(each)) for each in chunks
    )
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)
