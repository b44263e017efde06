"""graspologic's covariate-assisted embedding, unit rows and k-means.

`features.py` runs this in the peers' environment, with a folder that holds graph.npz and features.npz, and k.
"""

import sys
from pathlib import Path

import numpy as np
from graspologic.embed import CovariateAssistedEmbed
from scipy.sparse import load_npz
from sklearn.cluster import KMeans
from sklearn.preprocessing import normalize

if __name__ == "__main__":
    folder, k = Path(sys.argv[1]), int(sys.argv[2])
    graph, features = (
        load_npz(folder / f"{name}.npz").toarray().astype(float) for name in ("graph", "features")
    )
    points = CovariateAssistedEmbed(n_components=k).fit_transform(graph, covariates=features)
    np.save(folder / "labels.npy", KMeans(k, n_init=10, random_state=0).fit_predict(normalize(points)))
