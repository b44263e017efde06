import weakref
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats
from scipy.spatial.distance import pdist, squareform

from lrdpg import LogisticRDPG, compare_groups
from lrdpg.core.comparison import many_graphs
from lrdpg.core.comparison.many_graphs import Design
from lrdpg.errors import InputError, LrdpgWarning

from .cohorts import draw, found, logits

GROUPS = ["control"] * 8 + ["patient"] * 8


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="module")
def cohort():
    rng = np.random.default_rng(0)
    graphs = [draw(logits(moved=4 * (group == "patient")), rng) for group in GROUPS]
    return graphs, compare_groups(graphs, GROUPS)


def test_nodes_that_moved_are_found_and_their_neighbours_are_not(cohort):
    graphs, result = cohort
    assert result.p_value <= 0.002 and set(result.nodes["node"][:4]) == {0, 1, 2, 3}
    assert 4 <= len(found(result)) <= 5
    degrees = result.nodes.set_index("node").sort_index()["degree_patient"]
    np.testing.assert_allclose(degrees, np.mean(graphs[8:], axis=0).sum(axis=1))


def test_positions_and_clusters_are_those_of_the_layers(cohort):
    graphs, result = cohort
    layers = LogisticRDPG().fit_layers(graphs)
    np.testing.assert_allclose(result.positions, layers.positions_, atol=1e-5)
    assert result.clusters.tolist() == layers.labels_.tolist()


def test_the_embedding_separates_groups_that_it_never_saw(cohort):
    graphs, result = cohort
    first = result.embedding[:, 0]
    assert result.embedding.shape == (16, 10)
    assert stats.mannwhitneyu(first[:8], first[8:]).pvalue < 0.001
    np.testing.assert_array_equal(compare_groups(graphs, [0, 1] * 8).embedding, result.embedding)
    edges = np.sum(graphs, axis=(1, 2))
    np.testing.assert_allclose(result.scales[:, 0, 0], edges / edges.mean())


@pytest.fixture
def true_clusters(monkeypatch):
    """Spares the fit of the pooled graph, which takes longer than the test."""

    def halves(census, *_):
        n = census.sizes[0]
        return SimpleNamespace(
            nodes_=range(n), labels_=np.arange(n) // (n // 2), to_frame=dict, cluster_names_=None
        )

    monkeypatch.setattr("lrdpg.comparison.groups.fit_of_mean", halves)


def test_p_values_are_uniform_although_subjects_vary(rng, true_clusters):
    def cohort():
        return (draw(logits(24, within=rng.uniform(1, 2)) + rng.normal(0, 0.3), rng) for _ in range(12))

    groups = [0] * 3 + [1] * 4 + [2] * 5
    p_values = [compare_groups(cohort(), groups, permutations=99, random_state=s).p_value for s in range(30)]
    assert stats.kstest(p_values, "uniform").pvalue > 0.01


@pytest.mark.parametrize("paired", [False, True])
def test_the_density_part_is_scipys_permutation_test(rng, true_clusters, paired):
    graphs = [draw(logits(30) + 0.05 * (group == "patient"), rng) for group in GROUPS]
    edges = np.sum(graphs, axis=(1, 2)).reshape(2, 8)
    kind = {"permutation_type": "samples" if paired else "independent", "n_resamples": np.inf}
    exact = stats.permutation_test(
        edges, lambda a, b, axis: abs((a - b).sum(axis)), alternative="greater", **kind
    )
    result = compare_groups(graphs, GROUPS, blocks=[*range(8)] * 2 if paired else None, permutations=9999)
    assert result.parts["density"] == pytest.approx(exact.pvalue, abs=0.015)


def test_blocks_remove_a_sites_effect_and_reveal_a_paired_one(rng, true_clusters):
    sites = [0] * 8 + [1] * 2 + [0] * 2 + [1] * 8
    graphs, groups = [draw(logits(40) + site, rng) for site in sites], [0] * 10 + [1] * 10
    assert (
        compare_groups(graphs, groups).p_value < 0.05 < compare_groups(graphs, groups, blocks=sites).p_value
    )
    subjects = [logits(40, within=w) + s for w, s in rng.uniform([0.5, -1], [2, 1], (10, 2))]
    graphs = [draw(subject + shift, rng) for shift in (0, 0.25) for subject in subjects]
    paired = compare_groups(graphs, groups, blocks=[*range(10)] * 2)
    assert paired.p_value < 0.05 < compare_groups(graphs, groups).p_value


def test_permutations_stay_within_blocks(rng):
    design = Design(np.array([0, 1, 2, 0, 0, 1, 1]), np.array([0, 1, 0, 1, 0, 0, 1]))
    permuted = design.permuted_contrasts(50, rng)
    for block in (0, 1):
        rows = np.sort(permuted[design.blocks == block], axis=0)
        assert (rows == rows[..., :1]).all()
    assert design.least_p_value() == pytest.approx(1 / (12 * 3))


def test_weights_count_in_complete_graphs(rng):
    def graph(strength):
        return draw(logits(40) + 99, rng, weighted=True) * np.exp(logits(40, within=strength))

    graphs = [graph(0.5 + 0.3 * (group == "patient")) for group in GROUPS]
    result = compare_groups(graphs, GROUPS)
    assert result.p_value <= 0.002 and result.cluster_pairs["differs"].all()
    assert compare_groups(graphs, [0, 1] * 8).effect_size < 0.05 < result.effect_size
    assert result.clusters.nunique() == 2


def test_direction_counts(rng):
    flow = np.kron([[0, 1], [-1, 0]], np.ones((20, 20)))
    graphs = [draw(logits(40) + flow, rng, directed=True) for _ in range(8)]
    graphs += [graph.T for graph in graphs]
    result = compare_groups(graphs, GROUPS)
    differing = result.cluster_pairs[result.cluster_pairs["differs"]]
    assert result.p_value <= 0.002 and (differing["source_cluster"] != differing["target_cluster"]).all()
    assert compare_groups(graphs, GROUPS, directed=False).p_value > 0.9


def test_a_generator_is_held_one_graph_at_a_time_and_the_disk_changes_nothing(cohort, monkeypatch):
    graphs, expected = cohort
    held = []

    def streamed():
        for graph in map(sparse.csr_array, graphs):
            assert sum(reference() is not None for reference in held) <= 1
            held.append(weakref.ref(graph))
            yield graph

    monkeypatch.setattr(many_graphs, "BYTES_IN_MEMORY", 100)
    monkeypatch.setattr(many_graphs, "VALUES_PER_CHUNK", 20_000)
    pd.testing.assert_frame_equal(compare_groups(streamed(), GROUPS).nodes, expected.nodes, atol=1e-3)


def test_a_dict_is_matched_by_its_keys_and_missing_nodes_are_reported(cohort):
    graphs = {f"s{number}": nx.from_numpy_array(graph) for number, graph in enumerate(cohort[0])}
    graphs["s3"].remove_node(59)
    with pytest.warns(LrdpgWarning, match="1 of 60 nodes are missing from some graphs .'59'"):
        result = compare_groups(graphs, pd.Series(GROUPS, list(graphs))[::-1])
    assert result.graphs["group"].tolist() == GROUPS and result.graphs["nodes"][3] == 59


def test_too_few_graphs_are_pointed_out(cohort):
    with pytest.warns(LrdpgWarning, match="cannot fall below about 0.1"):
        assert compare_groups(cohort[0][5:11], GROUPS[5:11]).p_value == pytest.approx(0.1, abs=0.03)


@pytest.mark.parametrize(
    ("groups", "blocks", "message"),
    [
        ([0, 0, 1], None, "4 graphs, but 3 group labels"),
        (["a"] * 4, None, "all are in 'a'"),
        ([0, 1, 2, 3], None, "a group of its own"),
        ([0, 0, 1, np.nan], None, "no group: 3"),
        ([0, 0, 1, 1], [5, 5, 6, 6], "No block holds two groups"),
        ("aabb", None, "must be a list"),
    ],
)
def test_bad_designs(groups, blocks, message):
    with pytest.raises(InputError, match=message):
        compare_groups([1 - np.eye(4)] * 4, groups, blocks=blocks)


def test_each_mouse_is_nearest_to_its_own_genotype(shared):
    sheet = pd.read_csv(shared / "cohorts/mice/sheet.tsv", sep="\t")
    result = compare_groups([shared / "cohorts/mice" / path for path in sheet["path"]], sheet["group"])
    nearest = np.argsort(squareform(pdist(result.embedding)), axis=1)[:, 1]
    assert sheet["group"][nearest].tolist() == sheet["group"].tolist() and result.p_value < 0.01
