"""The stored form of the graph that jobs map into memory."""

import numpy as np
import pytest

from lrdpg.core.network import Network
from lrdpg.core.node_order import in_order
from lrdpg.store.files import StoreError
from lrdpg.store.mapped import load_mapped, save_mapped


@pytest.fixture
def saved(tmp_path):
    rng = np.random.default_rng(0)
    sources, targets = rng.integers(30, size=(2, 200))
    there, back = rng.random((2, 200))
    network = Network.from_edges(30, sources, targets, weights=there, reverse=back)
    network, order = in_order(network.with_dislikes((sources[:9], 29 - targets[:9], -there[:9])), None)
    save_mapped(tmp_path / "network.bin", network, order)
    return tmp_path / "network.bin", network, order


def test_all_comes_back_and_writing_to_it_leaves_the_file(saved):
    path, network, order = saved
    content, (found, found_order) = path.read_bytes(), load_mapped(path)
    assert (found.signed_matrix() != network.signed_matrix()).nnz == 0 < found.dislikes.edge_count
    np.testing.assert_array_equal(found.reverse, network.reverse)
    np.testing.assert_array_equal(found_order.rows, order.rows)
    found.indices[:] = 0
    assert path.read_bytes() == content


@pytest.mark.parametrize(
    "damage",
    [
        lambda b: b"",
        lambda b: b[:40],
        lambda b: b[:-3],
        lambda b: b[:-9] + b"\x07" + b[-8:],
        lambda b: b"[]\n",
    ],
)
def test_damage_is_named_with_its_remedy(saved, damage):
    path = saved[0]
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(StoreError, match=r"network\.bin is damaged .* Delete it"):
        load_mapped(path)


def test_a_newer_format_asks_for_an_upgrade(saved):
    path = saved[0]
    path.write_bytes(path.read_bytes().replace(b'"format_version": 3', b'"format_version": 9'))
    with pytest.raises(StoreError, match="Upgrade lrdpg"):
        load_mapped(path)
