"""The clustering of `auto`: refine several starts under a block model, and keep the best evidence."""

import logging
import warnings
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from lrdpg.core.block_chain import Chain
from lrdpg.core.block_kernels import links_of
from lrdpg.core.block_model import BlockModel
from lrdpg.core.effort import effort_for
from lrdpg.core.latent import cell_memberships, latent_evidence, whitened
from lrdpg.core.loyalty import weigh_by_loyalty
from lrdpg.core.network import Network
from lrdpg.core.starts import starting_partitions
from lrdpg.core.threads import parallel_map, serial_blas
from lrdpg.core.types import Array, Decomposition, Details, Embedding, Partition, Request
from lrdpg.errors import LrdpgWarning

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Candidate:
    """A start, refined by ``chain`` or taken as it is."""

    start: str
    evidence: float
    chain: Chain | None = None

    @property
    def name(self) -> str:
        if self.chain is None:
            return f"latent positions, from {self.start}"
        return f"{'degree-corrected' if self.chain.fit.corrected else 'plain'} blocks, from {self.start}"


def cluster(
    network: Network,
    decomposition: Decomposition,
    embedding: Embedding,
    request: Request,
    without: Collection[str] = (),
) -> Partition:
    """``without`` names parts to leave out, for an ablation: a start, "latent" or "loyalty"."""
    assert request.k is not None
    k, seed = request.k, request.seed
    links, model, effort = links_of(network), BlockModel(network), effort_for(network, k)
    with serial_blas:
        starts = starting_partitions(network, links, model, decomposition, k, seed, without)

        def refine(start: str) -> Candidate:
            chain = Chain(links, model, starts[start], k, np.random.default_rng([seed, *start.encode()]))
            return Candidate(start, chain.settle(effort.window), chain)

        candidates = parallel_map(refine, list(starts))
        if embedding.offsets is None and "lrdpg" in starts and "latent" not in without:
            assert embedding.log_likelihood is not None
            evidence = latent_evidence(network, embedding.eigenvalues, embedding.log_likelihood, k)
            candidates.append(Candidate("lrdpg", evidence))
        candidates.sort(key=lambda candidate: -candidate.evidence)

        best = candidates[0]
        if best.chain is None:
            memberships = cell_memberships(
                whitened(network, decomposition.spectra["centered"], k), starts["lrdpg"], k
            )
        else:
            memberships = best.chain.average(effort.final_sweeps(best.chain.uncertainty)).memberships
            if "loyalty" not in without:
                memberships = weigh_by_loyalty(links, memberships)
    labels = memberships.argmax(axis=1).astype(np.int32)
    if not request.k_is_estimate:
        _fill_empty_clusters(labels, memberships)
    return Partition(labels, memberships, _verdict(candidates, model))


def _fill_empty_clusters(labels: Array, memberships: Array) -> None:
    """A given k is kept: a cluster that is no node's first choice gets the node likeliest to be in it."""
    k = memberships.shape[1]
    sizes = np.bincount(labels, minlength=k)
    empty = np.flatnonzero(sizes == 0)
    for block in empty:
        node = np.where(sizes[labels] > 1, memberships[:, block], -1).argmax()
        sizes[labels[node]] -= 1
        labels[node], sizes[block] = block, 1
    if len(empty):
        warnings.warn(
            f"The graph supports only {k - len(empty)} of the k = {k} clusters, so the rest hold one node "
            "each. Use a smaller k, or leave k out to have it estimated.",
            LrdpgWarning,
            stacklevel=2,
        )


def _verdict(candidates: list[Candidate], model: BlockModel) -> Details:
    """Evidence is given in nats over the best model without communities."""
    evidence = {c.name: round(c.evidence - model.evidence_without_blocks, 1) for c in candidates}
    best, runner_up = (*evidence.values(), 0.0)[:2]
    chosen, margin = candidates[0].name, round(best - runner_up, 1)
    log.info("Chose %s, by a margin of %.1f nats; %.1f over no communities.", chosen, margin, best)
    return {"chosen": chosen, "margin": margin, "evidence": evidence}
