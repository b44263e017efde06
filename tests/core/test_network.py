import numpy as np
import pytest
from scipy.sparse import coo_array, csr_array

from lrdpg.core.network import Network
from lrdpg.core.threads import thread_limit
from lrdpg.errors import InputError


def random_edges(n, density, seed):
    sources, targets = np.nonzero(np.triu(np.random.default_rng(seed).random((n, n)) < density, 1))
    return sources.astype(np.int32), targets.astype(np.int32)


def assert_is_the_graph(network, n, sources, targets):
    half = coo_array((np.ones(len(sources)), (sources, targets)), shape=(n, n)).toarray()
    rows, columns = np.nonzero(half + half.T)
    assert network.indices.tolist() == columns.tolist()
    assert np.diff(network.indptr).tolist() == np.bincount(rows, minlength=n).tolist()


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize(("n", "density"), [(2, 1), (5, 0), (90, 0.01), (60, 0.3), (30, 1)])
def test_sorted_edges_are_mirrored_across_chunks(monkeypatch, n, density, threads):
    monkeypatch.setattr("lrdpg.core.network.EDGES_PER_CHUNK", 7)
    monkeypatch.setattr("lrdpg.core.network.ROWS_PER_CHUNK", 4)
    sources, targets = random_edges(n, density, seed=n)
    with thread_limit(threads):
        assert_is_the_graph(Network.from_edges(n, sources, targets), n, sources, targets)


@pytest.mark.parametrize("swap", range(0, 20, 3))
def test_one_edge_out_of_order_is_noticed(monkeypatch, swap):
    monkeypatch.setattr("lrdpg.core.network.EDGES_PER_CHUNK", 7)
    sources, targets = random_edges(20, 0.2, seed=0)
    for ends in (sources, targets):
        ends[[swap, swap + 1]] = ends[[swap + 1, swap]]
    assert_is_the_graph(Network.from_edges(20, sources, targets), 20, sources, targets)
    assert_is_the_graph(Network.from_edges(20, targets, sources), 20, sources, targets)


def test_degrees_are_mean_counts_even_where_the_sum_overflows_their_type():
    counts = np.array([200, 100], np.uint8)
    network = Network.from_edges(5, np.array([0, 0]), np.array([1, 3]), counts, trials=200)
    assert network.degrees.tolist() == [1.5, 1, 0, 0.5, 0]


def test_ends_of_a_narrow_type_can_name_the_last_node():
    ends = np.array([0, 7], np.uint8), np.array([255, 255], np.uint8)
    assert_is_the_graph(Network.from_edges(256, *ends), 256, *ends)


def test_a_node_beyond_n_is_refused():
    with pytest.raises(InputError, match="outside 0 to 2"):
        Network.from_edges(3, np.array([0]), np.array([3]))


def dense_of(network, values):
    return csr_array((values, network.indices, network.indptr), shape=(network.n, network.n)).toarray()


@pytest.mark.parametrize("seed", range(5))
def test_weights_and_direction_follow_their_entries(seed, monkeypatch):
    monkeypatch.setattr("lrdpg.core.network.EDGES_PER_CHUNK", 7)
    monkeypatch.setattr("lrdpg.core.network.ROWS_PER_CHUNK", 3)
    rng = np.random.default_rng(seed)
    sides, kept = rng.integers(2, size=20, dtype=np.int8), rng.random(20) < 0.7
    dense = rng.integers(1, 9, (20, 20)) * (rng.random((20, 20)) < 0.3) * (sides[:, None] != sides)
    i, j = np.nonzero(np.triu(dense + dense.T))
    if seed % 2:
        i, j = rng.permuted(rng.permutation(np.c_[i, j]), axis=1).T
    network = Network.from_edges(20, i, j, weights=dense[i, j], reverse=dense[j, i], sides=sides)
    assert np.array_equal(dense_of(network, network.weights), dense)
    assert np.array_equal(dense_of(network, network.reverse), dense.T)
    part = network.subgraph(kept)
    assert np.array_equal(dense_of(part, part.reverse), dense.T[kept][:, kept])
    cover = network.senders_and_receivers()
    assert np.array_equal(
        dense_of(cover, cover.weights), np.block([[0 * dense, dense], [dense.T, 0 * dense]])
    )
    order = np.argsort(sides)
    ordered = network.reordered(order)
    assert ordered.matrix.has_sorted_indices
    assert np.array_equal(dense_of(ordered, ordered.weights), dense[order][:, order])
    assert np.array_equal(dense_of(ordered, ordered.reverse), dense.T[order][:, order])
    assert ordered.sides.tolist() == sorted(sides)
