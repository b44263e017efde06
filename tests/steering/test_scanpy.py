"""tl.cluster with the real scanpy, on the 700 blood cells that it ships with."""

import anndata
import matplotlib
import numpy as np
import pandas as pd
import pytest
import scanpy as sc
from sklearn.metrics import adjusted_mutual_info_score

from lrdpg import LogisticRDPG, tl

pytestmark = pytest.mark.filterwarnings("ignore")
matplotlib.use("agg")


@pytest.fixture(scope="module")
def clustered():
    adata = sc.datasets.pbmc68k_reduced()
    assert tl.cluster(adata) is None
    return adata


@pytest.fixture
def adata(clustered):
    return clustered.copy()


def test_scanpy_plots_and_ranks_the_result_at_once(adata):
    model, column = LogisticRDPG().fit(adata), adata.obs["lrdpg"]
    assert list(column.cat.categories) == [str(cluster) for cluster in range(model.n_clusters_)]
    assert np.array_equal(column.cat.codes, model.labels_) and np.array_equal(
        adata.obsm["X_lrdpg"], model.positions_
    )
    assert np.array_equal(adata.obs["lrdpg_stability"], model.stability_)
    assert np.array_equal(adata.obs.filter(like="lrdpg_level").astype(int), model.levels_)
    assert adjusted_mutual_info_score(adata.obs["bulk_labels"], column) > 0.6
    assert len(sc.pl.umap(adata, color="lrdpg", show=False).get_legend().get_texts()) == model.n_clusters_
    sc.tl.rank_genes_groups(adata, "lrdpg")
    b_cells = column[adata.obs["bulk_labels"] == "CD19+ B"].mode()[0]
    assert "CD79A" in adata.uns["rank_genes_groups"]["names"][b_cells][:5]


def test_the_result_can_be_saved(tmp_path):
    with pd.option_context("future.infer_string", False):  # anndata cannot write pandas 3's strings
        adata = sc.datasets.pbmc68k_reduced()
        tl.cluster(adata, min_size=30)
        adata.write_h5ad(tmp_path / "cells.h5ad")
        again = anndata.read_h5ad(tmp_path / "cells.h5ad")
    pd.testing.assert_frame_equal(again.obs, adata.obs)
    assert again.uns["lrdpg"]["params"]["min_size"] == 30


def test_a_column_of_the_frame_goes_into_obs(adata, tmp_path):
    LogisticRDPG().fit(adata).save(tmp_path / "model.npz")
    adata.obs["c"] = LogisticRDPG.load(tmp_path / "model.npz").to_frame()["cluster"]
    assert adata.obs["c"].tolist() == adata.obs["lrdpg"].astype(int).tolist()


def test_restrict_to_splits_one_cluster_and_leaves_the_others(adata):
    before = adata.obs["lrdpg"].copy()
    tl.cluster(adata, restrict_to=("lrdpg", ["1"]), n_clusters=2)
    after, inside = adata.obs["lrdpg_R"], before == "1"
    assert adata.obs["lrdpg"].equals(before) and after[~inside].tolist() == before[~inside].tolist()
    assert list(after.cat.categories[:4]) == ["0", "1,0", "1,1", "2"] and set(after[inside].dropna()) == {
        "1,0",
        "1,1",
    }
    assert adata.obs["lrdpg_R_stability"][~inside].isna().all()
    sc.tl.rank_genes_groups(adata, "lrdpg_R", groups=["1,0"], reference="1,1")


def test_a_second_call_leaves_nothing_of_the_first_and_small_clusters_stop_nothing(adata):
    sc.pl.umap(adata, color="lrdpg", show=False)
    tl.cluster(adata, method="dc-lrdpg", n_clusters=3)
    assert list(adata.obs.filter(like="lrdpg")) == ["lrdpg", "lrdpg_level0", "lrdpg_confidence"]
    assert "lrdpg_colors" not in adata.uns
    tl.cluster(adata, max_size=12)
    assert 2 <= adata.obs["lrdpg"].value_counts().min() <= adata.obs["lrdpg"].value_counts().max() <= 12
    sc.tl.rank_genes_groups(adata, "lrdpg", n_genes=2)


def test_known_cell_types_name_the_clusters_under_another_graph_and_key(adata):
    adata.obsp["near_connectivities"] = adata.obsp.pop("connectivities")
    adata.uns["near"] = {"connectivities_key": "near_connectivities"}
    adata.obs["some"] = adata.obs["bulk_labels"].where(np.arange(700) % 5 == 0)
    tl.cluster(adata, "type", "near", known="some", n_clusters=adata.obs["some"].nunique())
    assert (adata.obs["type"].astype(str) == adata.obs["bulk_labels"].astype(str)).mean() > 0.8


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"restrict_to": ("lrdgp", ["0"])}, "no column of adata.obs. Did you mean 'lrdpg'"),
        ({"restrict_to": ("lrdpg", ["99"])}, "No cell is in '99'"),
        ({"restrict_to": "lrdpg"}, "a column and categories"),
        ({"neighbors_key": "far"}, "has no graph 'far_connectivities'"),
        ({"known": "types"}, "known names 'types'"),
        ({"resolution": 1}, "resolution"),
    ],
)
def test_a_bad_argument_is_named_and_changes_nothing(adata, clustered, arguments, message):
    with pytest.raises(ValueError, match=message):
        tl.cluster(adata, **arguments)
    pd.testing.assert_frame_equal(adata.obs, clustered.obs)
