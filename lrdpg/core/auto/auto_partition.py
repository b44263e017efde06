"""The clustering of `auto`: refine several starts under a block model, and keep the best evidence."""

import logging
import warnings
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from lrdpg.core.auto.block_chain import Chain
from lrdpg.core.auto.block_kernels import links_of
from lrdpg.core.auto.block_model import BlockModel
from lrdpg.core.auto.effort import effort_for
from lrdpg.core.auto.latent import latent_evidence, latent_memberships
from lrdpg.core.auto.loyalty import weigh_by_loyalty
from lrdpg.core.auto.revision import revised_k
from lrdpg.core.auto.starts import starting_partitions
from lrdpg.core.corrected.components import main_components
from lrdpg.core.memberships import Memberships
from lrdpg.core.network import Network
from lrdpg.core.threads import parallel_map, serial_blas
from lrdpg.core.types import Array, Decomposition, Details, Embedding, Partition, Request
from lrdpg.errors import LrdpgWarning

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Candidate:
    """A start as refined by ``chain``, or without one, Algorithm 1's positions as they are."""

    start: str
    k: int
    evidence: float
    chain: Chain | None = None

    @property
    def name(self) -> str:
        if self.chain is None:
            return f"{self.k} cells of the latent positions"
        return (
            f"{self.k} {'degree-corrected' if self.chain.fit.corrected else 'plain'} blocks from {self.start}"
        )


def cluster(
    network: Network,
    decomposition: Decomposition,
    embedding: Embedding,
    request: Request,
    without: Collection[str] = (),
) -> Partition:
    """``without`` names parts to leave out, for an ablation: a start, "latent" or "loyalty"."""
    assert request.k is not None
    search = _Search(network, decomposition, embedding, request, without)
    with serial_blas:
        candidates = search.candidates(request.k)
        if request.k_is_estimate and (k := search.second_opinion(candidates[0])) != request.k:
            candidates = _best_first(candidates + search.candidates(k))
        memberships = _for_all_nodes(search.memberships(candidates[0]), search.is_main)
    labels = memberships.argmax(axis=1).astype(np.int32)
    if not request.k_is_estimate:
        _fill_empty_clusters(labels, memberships)
    return Partition(labels, Memberships.from_dense(memberships), _verdict(candidates, search.model))


class _Search:
    """Works on the main components alone, unless they are too few nodes for k clusters."""

    def __init__(
        self,
        whole: Network,
        decomposition: Decomposition,
        embedding: Embedding,
        request: Request,
        without: Collection[str],
    ) -> None:
        self.whole, self.embedding, self.seed, self.without = whole, embedding, request.seed, without
        self.network, self.is_main = main_components(whole)
        if self.network.n < (request.k or 0):
            self.network, self.is_main = whole, np.ones(whole.n, bool)
        rows = slice(None) if self.network is whole else self.is_main
        self.spectra = {
            name: replace(found, vectors=found.vectors[rows]) for name, found in decomposition.spectra.items()
        }
        self.links, self.model = links_of(self.network), BlockModel(self.network)

    def candidates(self, k: int) -> list[Candidate]:
        network, links, model, embedding = self.network, self.links, self.model, self.embedding
        starts = starting_partitions(network, links, model, self.spectra, k, self.seed, self.without)

        def refine(start: str) -> Candidate:
            rng = np.random.default_rng([self.seed, *start.encode()])
            chain = Chain(links, model, starts[start], k, rng, only_plain=start == "lrdpg")
            return Candidate(start, k, chain.settle(effort_for(network, k).window), chain)

        candidates = parallel_map(refine, list(starts))
        if embedding.offsets is None and "latent" not in self.without:
            assert embedding.log_likelihood is not None
            evidence = latent_evidence(self.whole, embedding.eigenvalues, embedding.log_likelihood, k)
            candidates.append(Candidate("lrdpg", k, evidence))
        return _best_first(candidates)

    def second_opinion(self, best: Candidate) -> int:
        effort = effort_for(self.network, best.k)
        if best.chain is None or effort.is_short:
            return best.k
        labels = best.chain.average(effort.window).memberships.argmax(axis=1).astype(np.int32)
        return max(revised_k(self.links, self.model, labels, effort.window, self.seed), 2)

    def memberships(self, best: Candidate) -> Array:
        if best.chain is None:
            return latent_memberships(self.network, self.spectra["centered"], best.k, self.seed)
        sweeps = effort_for(self.network, best.k).final_sweeps(best.chain.uncertainty)
        memberships = best.chain.average(sweeps).memberships
        return memberships if "loyalty" in self.without else weigh_by_loyalty(self.links, memberships)


def _best_first(candidates: list[Candidate]) -> list[Candidate]:
    return sorted(candidates, key=lambda candidate: -candidate.evidence)


def _for_all_nodes(memberships: Array, is_main: Array) -> Array:
    """All that is known of a node in a small component is how large the clusters are."""
    if is_main.all():
        return memberships
    extended = np.tile(memberships.mean(axis=0, dtype=np.float64).astype(np.float32), (len(is_main), 1))
    extended[is_main] = memberships
    return extended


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
