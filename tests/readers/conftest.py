import warnings

import pytest

from lrdpg import read_graph
from lrdpg.errors import LrdpgWarning


@pytest.fixture
def write(tmp_path):
    """Store text or bytes exactly as given. The default name says nothing about the format."""

    def write(content, name="input"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture(scope="session")
def edges_of():
    def edges_of(graph):
        return {
            frozenset((graph.nodes[a], graph.nodes[b]))
            for a, b in zip(graph.sources, graph.targets, strict=True)
        }

    return edges_of


@pytest.fixture(scope="session")
def read():
    """``read_graph`` for tests that look at ``report["warnings"]``, or not at warnings at all."""

    def read(path, **options):
        with warnings.catch_warnings(action="ignore", category=LrdpgWarning):
            return read_graph(path, **options)

    return read


@pytest.fixture(scope="session")
def pairs():
    """'a-b b-c' as a set of edges. An underscore stands for a space."""
    return lambda text: {frozenset(edge.replace("_", " ").split("-")) for edge in text.split()}
