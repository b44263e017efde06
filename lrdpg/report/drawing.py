"""A picture with the colours, names and legend of one level, and its SVG.

`notebook.draw_on` puts the same shapes on matplotlib's axes, which is too slow for a run's files: see
svg.py. The page draws again at every click, so it has its own code, in network.js.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lrdpg.core.types import Array
from lrdpg.report import svg
from lrdpg.report.picture import HEIGHT, WIDTH, Picture
from lrdpg.report.result import Result
from lrdpg.report.svg import INK, group_colour, text_width
from lrdpg.report.wording import titled, truncated

FONT_SIZE = 12
_BETWEEN_CLUSTERS = "#9aa3af"
_BEND = 0.1
_ALL_NAMED, _FEWEST_NAMES, _MOST_NAMES = 120, 14, 30
_TITLE_EMS = 16
_FOOT, _MARGIN = 62, 24


@dataclass(frozen=True)
class Stroke:
    """Curves of one style. A row of ``curves`` is the start, the control point and the end of one."""

    colour: str
    width: float
    curves: Array


@dataclass(frozen=True)
class Label:
    """``place`` is the middle of the text. One that is ``inside`` lies on its ``disc``."""

    disc: int
    text: str
    place: complex
    inside: bool


@dataclass(frozen=True)
class Drawing:
    picture: Picture
    result: Result
    level: int | None = None
    most_names: int | None = None
    font_size: float = FONT_SIZE

    @cached_property
    def clusters(self) -> Array:
        items = self.picture.items
        return items if self.picture.of_clusters else self.result.stats(self.level).clusters[items]

    @property
    def colours(self) -> list[str]:
        return list(map(group_colour, self.clusters.tolist()))

    @property
    def squares(self) -> Array:
        """Which discs are of a graph's second side."""
        sides, items = self.result.graph.sides, self.picture.items
        return np.zeros(len(items), bool) if sides is None or self.picture.of_clusters else sides[items] == 1

    @cached_property
    def names(self) -> list[str]:
        """A cluster goes by its number and its leading member."""
        items, names = self.picture.items.tolist(), self.result.names
        if not self.picture.of_clusters:
            return [names[node] for node in items]
        leading = self.result.stats(self.level).leading(1)
        leaders = {cluster: names[leading[cluster][0]] for cluster in items}
        # A name that is a number would read as a size.
        return [f"cluster {c}" if name.isdecimal() else f"{c}: {name}" for c, name in leaders.items()]

    def strokes(self) -> Iterator[Stroke]:
        """The edges between clusters in grey, and over them each cluster's own in its colour."""
        edges, widths = self.picture.edges, self.picture.edge_widths
        starts, ends = self.picture.places[edges.sources], self.picture.places[edges.targets]
        curves = np.column_stack([starts, (starts + ends) / 2 - _BEND * 1j * (ends - starts), ends])
        owners = self.clusters[edges.sources]
        owners = np.where(owners == self.clusters[edges.targets], owners, -1)
        order = np.lexsort((widths, owners))
        changes = np.flatnonzero((np.diff(owners[order]) != 0) | (np.diff(widths[order]) != 0)) + 1
        for run in np.split(order, changes) if len(order) else []:
            owner = int(owners[run[0]])
            colour = group_colour(owner) if owner >= 0 else _BETWEEN_CLUSTERS
            yield Stroke(colour, float(widths[run[0]]), curves[run])

    @cached_property
    def cluster_names(self) -> list[str | None] | None:
        return self.result.cluster_names(self.level)

    @cached_property
    def titles(self) -> list[Label]:
        """The largest clusters' names, each at the middle of its discs or a line off, where there is room."""
        titles: list[Label] = []
        size, middles, halves = self.font_size, np.empty(0, complex), np.empty(0)
        listed = self.result.mainland(self.level)[: 4 * _MOST_NAMES].tolist() if self.cluster_names else []
        for cluster in listed:
            discs, name = np.flatnonzero(self.clusters == cluster), titled(cluster, self.cluster_names)
            if not name or not len(discs) or len(titles) == _MOST_NAMES:
                continue
            name, places = svg.abbreviated(name, _TITLE_EMS * size, size), self.picture.places[discs]
            half = text_width(name, size) / 2
            x = np.clip(np.median(places.real), half, WIDTH - half)
            spots = x + 1j * (np.median(places.imag) + 1.3 * size * np.array([0, -1, 1]))
            if len(spots := spots[~_overlap(spots, half, size, middles, halves, 0.75 * size).any(axis=1)]):
                titles.append(Label(int(discs[0]), name, complex(spots[0]), inside=False))
                middles, halves = np.append(middles, spots[0]), np.append(halves, half + 2)
        return titles

    def title_colour(self, title: Label) -> str:
        return svg.darkened(group_colour(int(self.clusters[title.disc])))

    @cached_property
    def labels(self) -> list[Label]:
        """A name goes on its disc if it fits, or else beside it where it covers least and no other name."""
        places, radii, size = self.picture.places, self.picture.radii, self.font_size
        main = min(max(2 * len(set(self.clusters.tolist())), _FEWEST_NAMES), _MOST_NAMES)
        if (most := self.most_names) is None:
            most = len(places) if len(places) <= _ALL_NAMED or self.picture.of_clusters else main
            most = 0 if most < len(places) and len(self.titles) >= _FEWEST_NAMES else most
        labels: list[Label] = []
        middles = np.array([title.place for title in self.titles], complex)
        halves = np.array([text_width(title.text, size) / 2 + 2 for title in self.titles])
        for disc, name in enumerate(self.names[:most]):
            name = svg.abbreviated(name, 12.5 * size, size, is_id=True)
            place, radius = complex(places[disc]), float(radii[disc])
            if self.picture.of_clusters and text_width(name, size) > 2 * radius - 1:
                name = str(self.clusters[disc])
            half = text_width(name, size) / 2
            inside = max(half, 0.6 * size) <= radius - 0.5
            if not inside and self.picture.of_clusters:
                continue
            across, up = radius + half + 2, 1j * (radius + size / 2 + 1)
            spots = np.array([place] if inside else [place - up, place + up, place + across, place - across])
            taken = _overlap(spots, half, size, middles, halves, size / 2).any(axis=1)
            taken |= (np.abs(spots.real - WIDTH / 2) > WIDTH / 2 - half) | (spots.imag < size / 2)
            covered = np.where(
                taken, np.inf, _overlap(spots, half, size, places, 0.7 * radii, 0.7 * radii) @ radii
            )
            # Only a main name may cover other discs.
            if covered.min() < np.inf and (inside or len(labels) < main or covered.min() == 0):
                spot = complex(spots[np.argmin(covered)])
                labels.append(Label(disc, name, spot, inside))
                middles, halves = np.append(middles, spot), np.append(halves, half + 2)
        return labels

    @property
    def rims(self) -> list[str]:
        """Among many discs, a dark rim tells which one a name belongs to."""
        rims = ["#ffffff"] * len(self.names)
        for label in self.labels:
            if not label.inside and len(rims) > _ALL_NAMED:
                rims[label.disc] = INK
        return rims

    @property
    def legend(self) -> list[svg.LegendEntry]:
        """The clusters with their sizes, the largest first, without the islands."""
        sizes, listed = self.result.stats(self.level).sizes, self.result.mainland(self.level).tolist()

        def entry(cluster: int) -> str:
            if name := titled(cluster, self.cluster_names):
                return f"{cluster}: {svg.abbreviated(name, 150)} ({sizes[cluster]:,})"
            return f"{'cluster ' * (len(listed) <= 12)}{cluster} ({sizes[cluster]:,})"

        return [(entry(cluster), group_colour(cluster)) for cluster in listed]


def _overlap(
    spots: Array, half: float, size: float, middles: Array, across: Array, up: Array | float
) -> Array:
    """Whether a line of text at each spot touches each box."""
    apart = spots[:, None] - middles
    return np.asarray((np.abs(apart.real) < half + across) & (np.abs(apart.imag) < size / 2 + up))


def network_figure(drawing: Drawing) -> str:
    picture, labels = drawing.picture, drawing.labels
    geometry = (picture.places.tolist(), picture.radii.tolist(), drawing.squares.tolist())
    shapes = list(map(_disc, *geometry, drawing.colours, drawing.rims, drawing.names))
    beside = "".join(_text(label) for label in labels if not label.inside)
    titles = [(_text(title), drawing.title_colour(title)) for title in drawing.titles]
    halos = "".join(f'<g font-weight="bold">{text}</g>' for text, _ in titles)
    inside = "".join(_text(label) for label in labels if label.inside)
    parts = [
        f'<g fill="none" stroke-opacity="{picture.edge_opacity}">',
        *map(_curves, drawing.strokes()),
        f'</g><g class="discs" stroke-width="{picture.rim_width}">',
        *reversed(shapes),
        f'</g><g font-size="{FONT_SIZE}" text-anchor="middle">',
        # Drawn twice, since not every editor of figures knows paint-order.
        f'<g stroke="#fff" stroke-width="4" stroke-linejoin="round" opacity=".92">{beside}{halos}</g>',
        *(f'<g font-weight="bold" fill="{colour}">{text}</g>' for text, colour in titles),
        f'<g fill="{INK}">{beside}</g><g fill="#fff">{inside}</g></g>',
    ]
    entries, islands = drawing.legend, drawing.result.islands(drawing.level)
    parts.append(svg.legend(entries, len(entries), _MARGIN, WIDTH - _MARGIN, HEIGHT + 18, islands))
    parts.append(svg.text(_MARGIN, HEIGHT + _FOOT - 8, picture.caption))
    return svg.image("Network", WIDTH, HEIGHT + _FOOT, parts)


def _curves(stroke: Stroke) -> str:
    numbers = np.rint(np.ascontiguousarray(stroke.curves).view(float)).astype(int)
    steps = "M%d %dQ%d %d %d %d" * len(numbers) % tuple(numbers.ravel().tolist())
    return f'<path stroke="{stroke.colour}" stroke-width="{stroke.width}" d="{steps}"/>'


def _disc(place: complex, radius: float, is_square: bool, colour: str, rim: str, name: str) -> str:
    rest = f'fill="{colour}" stroke="{rim}"><title>{svg.escaped(truncated(name))}</title>'
    if not is_square:
        return f'<circle cx="{place.real:.1f}" cy="{place.imag:.1f}" r="{radius:.1f}" {rest}</circle>'
    corner, side = place - 0.85 * radius * (1 + 1j), f"{1.7 * radius:.1f}"
    return f'<rect x="{corner.real:.1f}" y="{corner.imag:.1f}" width="{side}" height="{side}" {rest}</rect>'


def _text(label: Label) -> str:
    x, baseline = label.place.real, label.place.imag + 4.2
    return f'<text x="{x:.1f}" y="{baseline:.1f}">{svg.escaped(label.text)}</text>'
