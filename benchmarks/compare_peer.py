"""graspologic's two-graph test on saved pairs. `compare.py` runs this in the peers' own environment.

The arguments are what to measure, and a .npz file with `pairs` of shape (tests, 2, n, n). The results go
beside the file.
"""

import json
import sys
import time
import warnings
from pathlib import Path

import numpy as np
from graspologic.align import OrthogonalProcrustes
from graspologic.embed import AdjacencySpectralEmbed
from graspologic.inference import latent_position_test

DIMENSIONS = 3


def statistic(a, b):
    """That of `latent_position_test`, without the bootstrap."""
    x, y = (AdjacencySpectralEmbed(DIMENSIONS, check_lcc=False, svd_seed=0).fit_transform(g) for g in (a, b))
    return float(np.linalg.norm(OrthogonalProcrustes().fit_transform(x, y) - y))


def seconds(a, b):
    start = time.process_time()
    latent_position_test(a, b, n_components=DIMENSIONS)
    return time.process_time() - start


def main():
    warnings.simplefilter("ignore")
    measure, path = {"statistic": statistic, "seconds": seconds}[sys.argv[1]], Path(sys.argv[2])
    results = [measure(*pair.astype(float)) for pair in np.load(path)["pairs"]]
    path.with_suffix(".json").write_text(json.dumps(results))


if __name__ == "__main__":
    main()
