import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest, kstest

from lrdpg import compare
from lrdpg.core.comparison import two_graphs
from lrdpg.errors import InputError, LrdpgWarning

from .cohorts import draw, found, logits, write_edges


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize(
    ("allow", "shift", "kind"),
    [
        ("none", 0, {"weighted": True, "directed": True}),
        ("density", 0.8, {}),
        ("degrees", np.linspace(-1, 2, 40)[:, None], {}),
    ],
)
def test_p_values_are_uniform_under_the_null(rng, allow, shift, kind):
    means = logits(40), logits(40) + (shift + np.transpose(shift)) / 2
    p_values = [
        compare(
            *(draw(m, rng, **kind) for m in means), allow=allow, permutations=99, random_state=seed
        ).p_value
        for seed in range(40)
    ]
    assert kstest(p_values, "uniform").pvalue > 0.01


def test_the_density_part_is_mcnemars_exact_test(rng):
    a, b = draw(logits(), rng), draw(logits() + 0.1, rng)
    exact = binomtest(int((b > a).sum() // 2), int((a != b).sum() // 2)).pvalue
    assert compare(a, b, permutations=9999).parts["density"] == pytest.approx(exact, abs=0.015)


def test_nodes_that_moved_are_found_and_their_neighbours_are_not(rng):
    result = compare(draw(logits(200, within=2), rng), draw(logits(200, 30, within=2), rng))
    assert result.p_value == 0.001
    assert set(range(30)) <= found(result) and len(found(result)) <= 33
    differing = result.nodes[: len(found(result))]
    assert differing["differs"].all() and differing["effect_size"].is_monotonic_decreasing
    assert result.nodes["p_value"][len(differing) :].is_monotonic_increasing


@pytest.mark.parametrize("allow", ["density", "degrees"])
def test_an_allowance_hides_its_own_change_and_no_other(rng, allow):
    shifts = rng.normal(0.3, 0.5 * (allow == "degrees"), 80)
    shifts = shifts[:, None] + shifts
    a, b, moved = draw(logits(80), rng), draw(logits(80) + shifts, rng), draw(logits(80, 3) + shifts, rng)
    assert compare(a, b).p_value == 0.001
    assert compare(a, b, allow=allow).p_value > 0.05
    result = compare(a, moved, allow=allow)
    assert result.p_value < 0.01 and set(result.nodes["node"][:3]) == {0, 1, 2}


def test_structure_among_nodes_that_avoid_their_own_kind_is_seen(rng):
    a, b = draw(logits(100, within=-1), rng), draw(logits(100, within=-0.5), rng)
    assert compare(a, b, allow="degrees").p_value < 0.01


def test_weights_count_but_not_their_unit(rng):
    edges = draw(logits(), rng)
    a, b = (edges * draw(logits() + 99, rng, weighted=True) for _ in range(2))
    assert compare(a, 3 * b).p_value == 0.001
    assert compare(a, 3 * b, weights="binary").p_value == 1
    assert compare(1024 * a, 1024 * b).parts == compare(a, b).parts
    assert compare(a, 1024 * b, allow="density").parts == compare(a, b, allow="density").parts
    factors = rng.lognormal(size=60)
    assert compare(a, a * np.outer(factors, factors), allow="degrees").p_value == 1


def test_direction_counts(rng):
    flow = np.kron([[0, 1], [-1, 0]], np.ones((30, 30)))
    a = draw(logits() + flow, rng, directed=True)
    result = compare(a, a.T)
    assert result.p_value == 0.001
    assert result.nodes.set_index("node")["degree_a"].sort_index().tolist() == (a.sum(0) + a.sum(1)).tolist()
    assert compare(a, a.T, directed=False).p_value == 1


def test_two_sides(rng):
    chances = np.kron([[0.5, 0.1], [0.1, 0.5]], np.ones((15, 50)))
    a = rng.random(chances.shape) < chances
    chances[0] = chances[-1]
    result = compare(a, rng.random(chances.shape) < chances)
    assert len(result.nodes) == 130 and found(result) == {0}
    assert result.cluster_pairs["density_a"].between(0, 1).all()


def test_the_effect_size_is_the_relative_change(rng):
    a, b = (draw(np.full((300, 300), np.log(p / (1 - p))), rng) for p in (0.2, 0.3))
    assert compare(a, b).effect_size == pytest.approx(0.1 / 0.25, rel=0.1)


def test_cluster_pairs_hold_the_densities_and_find_the_changed_block(rng):
    tighter = logits(100)
    tighter[:50, :50] += 1
    a, b = draw(logits(100), rng), draw(tighter, rng)
    result = compare(a, b)
    labels, pairs = result.clusters.to_numpy(), result.cluster_pairs
    assert pairs.loc[0, ["source_cluster", "target_cluster", "differs"]].tolist() == [
        labels[0],
        labels[0],
        True,
    ]
    for row in pairs.itertuples():
        block = np.outer(labels == row.source_cluster, labels == row.target_cluster) & ~np.eye(
            100, dtype=bool
        )
        assert (row.density_a, row.density_b) == pytest.approx((a[block].mean(), b[block].mean()))


def test_clusters_join_the_test_where_there_are_more_than_the_axes_hold():
    a, b = (nx.planted_partition_graph(25, 14, 0.7, 0.005, seed) for seed in (1, 2))
    b.remove_edges_from([(i, j) for i in range(14) for j in range(i) if (i + j) % 3])
    assert compare(a, b).parts["few_clusters"] < 0.01


def test_a_graph_does_not_differ_from_itself():
    for allow in ("none", "density", "degrees"):
        result = compare(nx.karate_club_graph(), nx.karate_club_graph(), allow=allow)
        assert (result.p_value, result.effect_size) == (1, 0) and (result.nodes["q_value"] == 1).all()


def test_neither_order_nor_form_nor_chunks_change_the_result(rng, tmp_path, monkeypatch):
    a, b = draw(logits(), rng), draw(logits(moved=1), rng)
    expected, order = compare(a, b), rng.permutation(60)
    path = write_edges(tmp_path / "b.tsv", b[order][:, order], order.tolist())
    monkeypatch.setattr(two_graphs, "VALUES_PER_CHUNK", 20_000)
    result = compare(path, nx.from_numpy_array(a))
    assert result.parts == expected.parts and result.p_value == expected.p_value
    pd.testing.assert_frame_equal(result.nodes.iloc[:, :6], expected.nodes.iloc[:, :6], rtol=1e-3)


def test_nodes_that_do_not_match_are_reported():
    a, b = nx.karate_club_graph(), nx.relabel_nodes(nx.karate_club_graph(), {33: "officer"})
    with pytest.warns(LrdpgWarning, match="2 of 35 nodes are missing from one graph .33, 'officer'"):
        dropped, kept = compare(a, b), compare(a, b, unmatched="keep")
    assert dropped.unmatched.to_numpy().tolist() == [[33, "a"], ["officer", "b"]]
    assert len(dropped.nodes) == 33 and dropped.p_value == 1
    assert found(kept) == {33, "officer"}


@pytest.mark.parametrize(
    ("b", "options", "message"),
    [
        (1 - np.eye(5), {}, "shapes are 4 by 4, 5 by 5"),
        (np.ones((1, 3)), {}, "shapes are 4 by 4, 1 by 3"),
        (nx.path_graph("abcd"), {}, "row numbers from 0"),
        (nx.path_graph([1, "1"]), {}, "Graph b has two nodes"),
        (np.ones(3), {}, "Graph b: "),
        (1 - np.eye(4), {"allow": "degree"}, "Did you mean 'degrees'"),
        (1 - np.eye(4), {"permutations": 5}, "from 19"),
        (1 - np.eye(4), {"header": True}, "'header' is no option"),
    ],
)
def test_bad_input(b, options, message):
    with pytest.raises(InputError, match=message):
        compare(1 - np.eye(4), b, **options)


def test_graphs_with_nothing_to_compare():
    with pytest.raises(InputError, match="no node in common: the first has 'a', 'b' and the last 'A', 'B'"):
        compare(nx.path_graph("ab"), nx.path_graph("AB"))
    with pytest.raises(InputError, match="no edges"):
        compare(np.zeros((3, 3)), np.zeros((3, 3)))
    assert compare(np.zeros((20, 20)), 1 - np.eye(20)).p_value == 0.001
