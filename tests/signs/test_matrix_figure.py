"""The report's picture of a matrix by cluster."""

import base64
import io
import re

import numpy as np
import pytest
from matplotlib.image import imread

from .matrices import correlations, factions, write_pairs


def picture(project, matrix):
    """Red less blue in each cell, and which cells are inside a cluster."""
    project.run_in_process({"datasets": [{"path": write_pairs(project.folder / "m.csv", matrix)}]})
    (figure,) = project.results.rglob("blocks.svg")
    png = base64.b64decode(re.search('base64,([^"]*)', figure.read_text())[1])
    red, _, blue = imread(io.BytesIO(png))[..., :3].transpose(2, 0, 1)
    clusters = np.sort(project.table("m/auto/clusters.parquet")["cluster"])
    return red - blue, clusters[:, None] == clusters


def test_correlations_are_shown_as_given_and_less_what_all_share(project):
    warmth, is_inside = picture(project, correlations()[0])
    below = np.tri(90, k=-1, dtype=bool)
    assert warmth[below].min() > 0
    assert np.mean((warmth > 0)[below.T] == is_inside[below.T]) > 0.98


def test_likes_are_red_and_dislikes_blue(project):
    signs, groups = factions(60, 2, (0.4, 0.05), (0.02, 0.4))
    warmth, is_inside = picture(project, signs)
    is_same = groups[:, None] == groups
    for cells, pairs in ((is_inside, is_same), (~is_inside, ~is_same)):
        assert np.sign(warmth[cells]).sum() == pytest.approx(signs[pairs].sum())
