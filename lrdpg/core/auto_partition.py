"""The clustering of `auto`."""

from dataclasses import replace

from lrdpg.core import dc_partition
from lrdpg.core.network import Network
from lrdpg.core.types import Decomposition, Embedding, Partition, Request


def cluster(
    network: Network, decomposition: Decomposition, embedding: Embedding, request: Request
) -> Partition:
    found = dc_partition.cluster(network, decomposition, embedding, request)
    return replace(found, details={"chosen": "dc-lrdpg", "margin": 0.0})
