"""One set of modules for a cohort: the mean graph, its support, and where the groups differ."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_mutual_info_score as ami
from statsmodels.stats.multitest import multipletests

from lrdpg import LogisticRDPG, compare_groups
from lrdpg.cli import compare as command
from lrdpg.cli.parser import main
from lrdpg.core.comparison.p_values import holm
from lrdpg.core.support import is_supported
from lrdpg.errors import InputError
from lrdpg.readers.objects import as_network

from ..signs.matrices import correlations, named, write_pairs

MODULES = np.arange(60) // 20


def brains(count, tighter=0, seed=0):
    """Weighted graphs of three modules. The first module's weights are ``tighter``."""
    rng, is_inside = np.random.default_rng(seed), MODULES[:, None] == MODULES
    for _ in range(count):
        rates = np.where(is_inside, 3 + tighter * (MODULES == 0), 0.3)
        upper = np.triu(rng.poisson(rates), 1)
        yield upper + upper.T


def written(project, matrices, names=None):
    names = names or [f"s{number}" for number in range(len(matrices))]
    paths = [project.folder / f"{name}.csv" for name in names]
    return [{"path": write_pairs(*each)} for each in zip(paths, matrices, strict=True)]


def clusters_of(project, dataset="pooled"):
    return project.table(f"{dataset}/auto/clusters.parquet").to_pandas().set_index("node").sort_index()


def test_the_pooled_dataset_is_the_fit_of_the_mean_and_takes_k(project):
    graphs = list(brains(3))
    config = {"datasets": written(project, graphs), "pool": True, "k": 2}
    project.run_in_process(config)
    model = LogisticRDPG.load(project.results / "pooled/auto")
    expected = LogisticRDPG(n_clusters=2).fit(named(np.mean(graphs, axis=0)).loc[model.nodes_, model.nodes_])
    np.testing.assert_allclose(model.positions_, expected.positions_, atol=1e-3)
    assert model.labels_.tolist() == expected.labels_.tolist() and model.n_clusters_ == 2
    assert project.summary()["pooled/auto"]["pooled_graphs"] == 3


def test_support_counts_the_graphs_that_keep_a_node_in_its_module(project):
    moved = np.where(np.arange(60) == 0, 1, MODULES)
    graphs = [correlations(60, seed=s, modules=moved if s == 0 else MODULES)[0] for s in range(4)]
    project.run_in_process({"datasets": written(project, graphs), "pool": True})
    for table in (clusters_of(project), LogisticRDPG().fit_layers(graphs).to_frame()):
        assert ami(MODULES, table["cluster"]) == pytest.approx(1)
        assert table["support"].tolist() == [3] + [4] * 59


def test_support_is_that_no_move_raises_the_modularity():
    graph, labels = nx.planted_partition_graph(3, 20, 0.3, 0.15, seed=0), MODULES
    adjacency, is_inside = nx.to_numpy_array(graph), MODULES[:, None] == MODULES
    chance = np.outer(adjacency.sum(0), adjacency.sum(0)) / adjacency.sum() * (1 - np.eye(60))
    found, expected = adjacency[is_inside].sum(), chance[is_inside].sum()
    inside, between = found / expected, (adjacency.sum() - found) / (adjacency.sum() - expected)

    def modularity(node, cluster):
        parts = nx.utils.groups(dict(enumerate(labels)) | {node: cluster}).values()
        return nx.community.modularity(graph, parts, resolution=(inside - between) / np.log(inside / between))

    best = [np.argmax([modularity(node, cluster) for cluster in range(3)]) for node in range(60)]
    assert 5 < np.sum(best != labels) < 40
    assert is_supported(as_network(adjacency)[0], labels).tolist() == (best == labels).tolist()


def test_layers_are_clustered_by_their_weights():
    complete = [1 - np.eye(60) + graph for graph in brains(3)]
    assert ami(MODULES, LogisticRDPG().fit_layers(complete).labels_) == pytest.approx(1)


def test_a_users_dataset_named_pooled_keeps_its_name(project):
    datasets = written(project, [*brains(2)], ["pooled", "other"])
    project.run_in_process({"datasets": datasets})
    before = project.contents("pooled")
    project.run_in_process({"datasets": datasets, "pool": True})
    assert project.contents("pooled") == before
    assert clusters_of(project, "pooled_2")["support"].max() == 2


def test_the_mean_follows_a_changed_graph_and_leaves_out_a_broken_one(project):
    graphs = list(brains(3))
    config = {"datasets": written(project, graphs), "pool": True}
    project.run_in_process(config)
    untouched = {path: stamp for path, stamp in project.stamps().items() if "s0" in path.parts}
    (project.folder / "s2.csv").write_bytes(b"\x1f\x8b\x08 cut short")
    project.run_in_process(config)
    record = project.json("pooled/graph/ingest.json")
    assert record["pooled_graphs"] == ["s0", "s1"] and "s2" in " ".join(record["warnings"])
    assert clusters_of(project)["support"].max() == 2
    assert untouched.items() <= project.stamps().items()


def test_one_graph_has_no_mean(project):
    with pytest.raises(InputError, match="a mean needs two graphs"):
        project.plan({"datasets": written(project, [*brains(1)]), "pool": True})


@pytest.fixture(scope="module")
def study():
    graphs = [*brains(6, seed=1), *brains(6, seed=2), *brains(6, tighter=2, seed=3)]
    return np.array(graphs), compare_groups(graphs, np.repeat(["a", "b", "tight"], 6))


def test_the_module_that_differs_comes_first_with_its_direction(study):
    graphs, result = study
    first = result.modules.iloc[0]
    assert (first["cluster"], first["highest_in"], first["size"]) == (result.clusters[0], "tight", 20)
    assert first["weight_tight"] == pytest.approx(graphs[12:, :20, :20].sum() / (6 * 20 * 19))
    assert result.modules["differs"].tolist() == [True, False, False]
    top = result.nodes.head(15)
    assert (top["node"] < 20).all() and top["effect_size"].is_monotonic_decreasing
    assert set(top["highest_in"]) == {"tight"} and set(top["tie_to_cluster"]) == {first["cluster"]}


def test_a_degree_counts_edges_and_a_strength_sums_weights(study):
    graphs, nodes = study[0][:6], study[1].nodes.set_index("node").sort_index()
    np.testing.assert_allclose(nodes["degree_a"], (graphs > 0).sum(axis=2).mean(axis=0))
    np.testing.assert_allclose(nodes["strength_a"], graphs.sum(axis=2).mean(axis=0))


def test_contrasts_tell_which_groups_differ(study):
    result = study[1]
    differs = result.contrasts.set_index(["first", "second"])["differs"].to_dict()
    assert differs == {("a", "b"): False, ("a", "tight"): True, ("b", "tight"): True}
    clearest = result.cluster_contrasts.head(2)
    assert set(clearest["source_cluster"]) == set(clearest["target_cluster"]) == {result.clusters[0]}
    assert set(clearest["highest_in"]) == {"tight"} and set(clearest["lowest_in"]) == {"a", "b"}


@pytest.mark.parametrize("seed", range(5))
def test_holms_correction_is_that_of_statsmodels(seed):
    p_values = np.random.default_rng(seed).random(1 + 3 * seed).round(1) / 2
    np.testing.assert_allclose(holm(p_values), multipletests(p_values, method="holm")[1])


@pytest.mark.filterwarnings("ignore:The graph supports only")
def test_the_comparison_uses_the_pooled_clusters_and_python_takes_the_same_settings(project):
    groups = ["a", "tight"] * 4
    datasets = written(project, [next(brains(1, 2 * (each != "a"), s)) for s, each in enumerate(groups)])
    for dataset, group in zip(datasets, groups, strict=True):
        dataset["state"] = group
    project.run_in_process({"datasets": datasets, "compare": "state", "k": 4})
    nodes = project.table("comparison/nodes.parquet").to_pandas().set_index("node").sort_index()
    assert nodes["cluster"].tolist() == clusters_of(project)["cluster"].tolist()
    assert nodes["support"].tolist() == clusters_of(project)["support"].tolist()
    result = compare_groups([each["path"] for each in datasets], groups, k=4)
    assert result.pooled.n_clusters_ == 4
    stored = project.table("comparison/modules.parquet").to_pandas()
    pd.testing.assert_frame_equal(stored, result.modules, check_dtype=False)


def test_two_graphs_take_the_clusters_settings_on_the_command_line(project, monkeypatch):
    monkeypatch.setattr(command, "run_config", lambda config, args: project.run_in_process(config) and 0)
    assert main(["compare", *(each["path"] for each in written(project, [*brains(2)])), "-k", "2"]) == 0
    assert sorted(project.table("comparison/modules.parquet")["cluster"].to_pylist()) == [0, 1]
