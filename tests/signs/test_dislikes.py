"""Sparse networks of likes and dislikes."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.metrics import adjusted_mutual_info_score as ami

from lrdpg import LogisticRDPG, read_graph
from lrdpg.core.clustering.dislikes import Dislikes
from lrdpg.core.clustering.gibbs import Chain, _sweep
from lrdpg.core.clustering.graph import graph_of
from lrdpg.errors import InputError
from lrdpg.readers.objects import as_network

from ..store.test_runs import FIT, assert_same_model, run_stages
from .matrices import factions, named, write_pairs


def test_sweeps_sample_the_posterior_that_enumeration_gives():
    n, k, rng = 7, 2, np.random.default_rng(0)
    signs = factions(n, k, (0.7, 0.3), (0.2, 0.5), seed=3)[0]
    network = as_network(signs)[0]
    likes = graph_of(network)._replace(precision=1.0)
    dislikes = Dislikes.of(network, likes)
    chain = Chain(likes, np.arange(n) % k, rng, dislikes=dislikes)
    liked, disliked = np.array([0.09, 0.06]), np.array([0.005, 0.02])
    chain.fit = replace(chain.fit, inside=liked, shared=0.03)
    against = chain._against._replace(gains=np.log(disliked / 0.08), costs=disliked - 0.08)

    states, (i, j) = np.array(list(product(range(k), repeat=n))), np.triu_indices(n, 1)
    is_inside, likelihoods = states[:, i] == states[:, j], 1
    for graph, sign, inside, between in ((likes, 1, liked, 0.03), (dislikes.graph, -1, disliked, 0.08)):
        chance = 2 * graph.masses[i, 0] * graph.masses[j, 1] * (signs[i, j] <= max(sign, 0))
        rates = chance * np.where(is_inside, inside[states[:, i]], between)
        likelihoods *= stats.poisson.pmf(signs[i, j] == sign, rates).prod(axis=1)
    exact = np.einsum("s,sij->ij", likelihoods / likelihoods.sum(), states[:, :, None] == states[:, None])

    # Equal log sizes make the prior flat.
    together, terms = np.zeros((n, n)), (np.zeros(k), *chain._terms()[1:])
    unused = np.zeros((0, 6), np.int32), np.zeros((n, k), np.float32)
    for uniforms in rng.random((12_000, n), np.float32):
        _sweep(
            likes, 0, n, chain._labels, chain._labels, chain._statistics, against, k, terms, uniforms, *unused
        )
        together += chain._labels[:, None] == chain._labels
    np.testing.assert_allclose(together / 12_000, exact, atol=0.03)


@pytest.mark.parametrize("k", [2, 4])
def test_dislikes_show_factions_that_the_likes_alone_hide(k):
    signs, groups = factions(240, k, (0.04, 0.03), (0.002, 0.1 * k))
    assert ami(groups, LogisticRDPG().fit_predict(signs)) > 0.9
    assert ami(groups, LogisticRDPG(threshold=0).fit_predict(signs)) < 0.2


@pytest.mark.parametrize("dislikes", [(0.03, 0.03), (0.1, 0.005)])
def test_dislikes_that_do_not_avoid_the_groups_do_no_harm(dislikes):
    signs, groups = factions(240, 3, (0.2, 0.02), dislikes)
    assert ami(groups, LogisticRDPG().fit_predict(signs)) > 0.95


def test_dislikes_are_no_edges_and_threshold_0_drops_them(tmp_path):
    signs = factions(40, 2, (0.3, 0.05), (0.02, 0.3))[0]
    path = write_pairs(tmp_path / "signs.csv", signs)
    graph, dropped = read_graph(path), read_graph(path, threshold=0)
    expected = named(signs).loc[graph.nodes, graph.nodes].to_numpy()
    assert np.array_equal(graph.adjacency.toarray(), expected > 0)
    assert np.array_equal(graph.negative[:2], np.triu(expected < 0).nonzero())
    assert "dislikes" in graph.report["reading"] and "dislikes" not in dropped.report["reading"]
    assert dropped.negative is None and np.array_equal(dropped.sources, graph.sources)


def test_nothing_but_dislikes_is_refused(tmp_path):
    with pytest.raises(InputError, match="signs.csv.*negative"):
        read_graph(write_pairs(tmp_path / "signs.csv", factions(40, 2, (0, 0), (0.02, 0.3))[0]))


def test_dislikes_go_through_every_stage_saving_and_new_nodes(tmp_path):
    signs, groups = factions(128, 2, (0.1, 0.1), (0.002, 0.3))
    path, rows = write_pairs(tmp_path / "old.csv", signs[:120, :120]), named(signs).iloc[120:, :120]
    new = rows.stack().rename_axis(["source", "target"]).rename("weight")
    new[new != 0].to_csv(tmp_path / "new.csv")
    folder = run_stages(tmp_path, (*FIT, "place"), path=path, new_nodes=str(tmp_path / "new.csv"))
    model = LogisticRDPG(n_clusters=2).fit(read_graph(path))
    model.save(tmp_path / "model.npz")

    placed = pd.read_parquet(folder / "new_nodes.parquet").set_index("node")["cluster"]
    found = pd.concat([pd.Series(model.labels_, model.nodes_), placed]).sort_index()
    assert ami(groups, found) == pytest.approx(1)
    for loaded in map(LogisticRDPG.load, (folder, tmp_path / "model.npz")):
        assert_same_model(loaded, model)
        assert loaded.predict(rows).tolist() == placed[rows.index].tolist()
        assert ami(loaded.recluster(2).labels_, model.labels_) == pytest.approx(1)
