"""The network, on matplotlib's axes."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, PathPatch, Rectangle
from matplotlib.path import Path
from matplotlib.patheffects import withStroke

from lrdpg.report.network.drawing import FONT_SIZE, Drawing
from lrdpg.report.network.picture import HEIGHT, WIDTH
from lrdpg.report.plots.svg import INK, showable

_MOST_IN_LEGEND = 12


def draw_on(ax: Axes, drawing: Drawing) -> None:
    """Text and lines are sized for the axes as they are now, so that they fit in a small panel too."""
    picture = drawing.picture
    ax.set(xlim=(0, WIDTH), ylim=(HEIGHT, 0), aspect="equal")
    ax.set_axis_off()
    ax.apply_aspect()
    points = 72 * ax.bbox.width / ax.figure.dpi / WIDTH
    for stroke in drawing.strokes():
        corners = np.column_stack([stroke.curves.real.ravel(), stroke.curves.imag.ravel()])
        path = Path(corners, [Path.MOVETO, Path.CURVE3, Path.CURVE3] * len(stroke.curves))
        width = stroke.width * points
        ax.add_artist(PathPatch(path, fill=False, color=stroke.colour, alpha=stroke.opacity, linewidth=width))
    discs = [
        Rectangle((at.real - 0.85 * r, at.imag - 0.85 * r), 1.7 * r, 1.7 * r)
        if is_square
        else Circle((at.real, at.imag), r)
        for at, r, is_square in zip(picture.places, picture.radii, drawing.squares, strict=True)
    ]
    rim = picture.rim_width * points
    ax.add_collection(
        PatchCollection(discs, facecolor=drawing.colours, edgecolor=drawing.rims, linewidth=rim, zorder=2)
    )
    for label in drawing.labels:
        ax.text(
            label.place.real,
            label.place.imag,
            showable(label.text),
            size=FONT_SIZE * points,
            color="w" if label.inside else INK,
            path_effects=[] if label.inside else [withStroke(linewidth=4 * points, foreground="w")],
            ha="center",
            va="center",
            parse_math=False,
            usetex=False,
        )
    if keys := drawing.legend()[:_MOST_IN_LEGEND]:
        marks = [Line2D([], [], marker="o", linestyle="", color=key.colour, label=key.text) for key in keys]
        style = {"frameon": False, "fontsize": 11 * points, "markerscale": 1.5 * points, "handletextpad": 0.1}
        ax.legend(handles=marks, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=6, **style)
