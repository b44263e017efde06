"""The model as a scikit-learn estimator."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from os import PathLike
from pathlib import PurePath
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import TransformerTags
from sklearn.utils.validation import check_is_fitted

from lrdpg.core import steps
from lrdpg.core.arguments import choice_of, count_of, is_whole, seed_of, threads_of
from lrdpg.core.centering import center_of
from lrdpg.core.kinds import STRUCTURES, ignored_by
from lrdpg.core.methods import method_named
from lrdpg.core.network import Network
from lrdpg.core.numerics.regression import MODES
from lrdpg.core.prediction.model import Model, confidence
from lrdpg.core.threads import thread_limit
from lrdpg.core.types import Array, Decomposition, Request
from lrdpg.errors import InputError
from lrdpg.readers.objects import Nodes, as_indices, as_layers, as_network, as_rows, check_counts, fingerprint

if TYPE_CHECKING:
    from lrdpg.core.prediction.layer_scales import LayerFits
    from lrdpg.core.prediction.placement import Placement


class LogisticRDPG(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Embed and cluster a graph under the logistic random dot product model.

    Pair ij is an edge with probability sigmoid(v_i . v_j + a_i + a_j - mu), for positions v and offsets a.
    A fit gives what the workflow gives for the same graph and settings. Nodes are known by their row numbers.

    Parameters
    ----------
    n_components : int or "auto"
        The dimension d of the positions. "auto" derives it from the number of clusters.
    n_clusters : int, "auto", "none" or None
        "auto" estimates it; "none" and None skip the clustering.
    method : str
        "lrdpg" has no offsets, "dc-lrdpg" has them, and "auto" chooses. The baselines fit no probabilities.
    regression : "auto", "exact" or "sampled"
        Whether the scales are fitted on all pairs, or on a sample. "auto" samples for large graphs.
    trials : int or None
        Read the entries as counts out of this many trials. With None, any positive entry is one edge.
    random_state : int, NumPy generator or None
        The same number gives the same result.
    n_jobs : int or None
        The number of threads: None and -1 use all cores, -2 all but one.

    Attributes
    ----------
    positions_ : array of shape (n, d)
        0 for a node without edges, which takes no part in the fit.
    offsets_ : array of shape (n,)
        Zeros if the model has none. A node without edges has the lowest.
    labels_, confidence_ : arrays of shape (n,), or None without clustering
        Each node's cluster and its probability of that cluster; -1 and 0 for a node without edges.
    memberships_ : array of shape (n, k), or None without clustering
    scales_, eigenvalues_ : arrays of shape (d,)
    mu_, log_likelihood_ : float, or None for a baseline
    n_components_, n_clusters_ : int
        The d and k of the result.
    converged_, n_iter_ : bool, int
        Whether the solvers converged, and the steps that the regression took.
    details_ : dict
        Which regression ran, and what the method chose for the embedding and for the clustering.
    nodes_ : list, or None after fitting a matrix
        The nodes' names in row order.
    layer_scales_, layer_mu_, layer_log_likelihood_ : arrays of shape (T, d), (T,) and (T,)
        None unless the fit was by `fit_layers`.

    References
    ----------
    O'Connor, Médard and Feizi, "Maximum Likelihood Latent Space Embedding of Logistic Random Dot Product
    Graphs".

    Examples
    --------
    >>> import networkx as nx
    >>> model = LogisticRDPG(1, 2, method="lrdpg").fit(nx.karate_club_graph())
    >>> model.positions_.shape, model.scales_.round(1).tolist()
    ((34, 1), [48.7])
    """

    def __init__(
        self,
        n_components: int | str = "auto",
        n_clusters: int | str | None = "auto",
        *,
        method: str = "auto",
        structure: str = "communities",
        weights: str = "auto",
        directed: bool | str = "auto",
        bipartite: bool | str = "auto",
        threshold: float | None = None,
        level: int | None = None,
        regression: str = "auto",
        trials: int | None = None,
        random_state: Any = 0,
        n_jobs: int | None = None,
    ) -> None:
        self.n_components = n_components
        self.n_clusters = n_clusters
        self.method = method
        self.structure = structure
        self.weights = weights
        self.directed = directed
        self.bipartite = bipartite
        self.threshold = threshold
        self.level = level
        self.regression = regression
        self.trials = trials
        self.random_state = random_state
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: object = None) -> Self:
        """Fit a square sparse or dense matrix, a networkx graph, or a graph from `read_graph`.

        An edge in either direction counts, and loops are dropped. ``X`` is never changed, and ``y`` is
        ignored.
        """
        request = self._request()
        with thread_limit(threads_of(self.n_jobs)):
            whole, nodes = self._network(X)
            return self._adopt(self._fitted(whole, request), nodes, None)

    def fit_layers(self, layers: Iterable[Any]) -> Self:
        """Fit T graphs as T trials of one model, and then each one's own scales on the shared axes.

        Each is anything that `fit` takes. Nodes are matched by name if all layers name them, and else by row.
        """
        from lrdpg.core.prediction.layer_scales import fit_layers

        request = self._request()
        self._require_likelihood()
        with thread_limit(threads_of(self.n_jobs)):
            matrices, nodes = as_layers(layers)
            if self._trials() not in (None, len(matrices)):
                raise InputError(f"There are {len(matrices)} layers, but trials is {self.trials}. Unset it.")
            model = self._fitted(Network.from_matrix(sum(matrices[1:], matrices[0]), len(matrices)), request)
            kept = np.flatnonzero(model.has_edges)
            networks = (Network.from_matrix(matrix[kept][:, kept].sorted_indices()) for matrix in matrices)
            return self._adopt(model, nodes, fit_layers(model, networks, request))

    def fit_transform(self, X: Any, y: object = None) -> Array:
        """Fit, and return ``positions_``."""
        return self.fit(X).positions_.copy()

    def fit_predict(self, X: Any, y: object = None) -> Array:
        """Fit, and return ``labels_``."""
        if not self._clusters():
            raise InputError("With n_clusters=None there are no clusters. Give a number, or 'auto'.")
        labels = self.fit(X).labels_
        assert labels is not None
        return labels.copy()

    def recluster(self, n_clusters: int | str = "auto", *, level: int | None = None) -> Self:
        """Take another number of clusters, or another column of ``levels_``, and keep the positions.

        The two parameters are set, and every attribute of the clusters follows them.
        """
        model = self._model_with_edges()
        d, k = model.positions.shape[1], count_of("n_clusters", n_clusters, "auto")
        request = replace(self._request(self._seed), k=k, level=_level(level, k))
        with thread_limit(threads_of(self.n_jobs)):
            if self._spectra is None:
                centering = center_of(model.network)
                self._spectra = steps.decompose(model.network, centering, self.method, replace(request, d=d))
            partition = steps.cluster(model.network, self._spectra, model.embedding, self.method, request)
        self.n_clusters, self.level = n_clusters, level
        return self._adopt(replace(model, partition=partition), self.nodes_, self._layers)

    @cached_property
    def memberships_(self) -> Array | None:
        """Each node's probability of each cluster, of shape (n, k). It takes memory only once it is used."""
        clusters = self._fitted_model().clusters
        return None if clusters is None or clusters.memberships is None else clusters.memberships.dense()

    def transform(self, X: Any) -> Array:
        """The positions of new nodes, of shape (q, d). `place` describes ``X``, and adds standard errors.

        A fitted node's own row gives a position near to its row of ``positions_``, and not equal to it.
        """
        return self._place(X, clustering=False).positions

    def predict(self, X: Any) -> Array:
        """The clusters of new nodes, of shape (q,); -1 for one without edges. `place` describes ``X``."""
        if self._fitted_model().partition is None:
            raise InputError("This model has no clusters. Fit it with a number, or 'auto', for n_clusters.")
        labels = self.place(X).labels
        assert labels is not None
        return labels

    def place(self, X: Any) -> "Placement":
        """Place new nodes by logistic regression on the fitted positions, with standard errors and clusters.

        ``X`` is a sparse or dense matrix of shape (q, n): each row holds a new node's edges to the fitted
        graph's nodes, as counts if the model has trials. The model does not change.
        """
        return self._place(X, clustering=True)

    def edge_probabilities(self, pairs: Any) -> Array:
        """The probability of an edge in one trial, for ``pairs`` of row numbers of shape (p, 2)."""
        from lrdpg.core.prediction.links import pair_probabilities

        model = self._fitted_model()
        ends = as_indices(pairs, model.n, "pairs")
        if ends.shape != (0,) and (ends.ndim != 2 or ends.shape[1] != 2):
            raise InputError(f"pairs must have the shape (p, 2), not {ends.shape}. One pair is [(i, j)].")
        return pair_probabilities(model, *ends.reshape(-1, 2).T)

    def missing_links(self, per_node: int = 10, nodes: Any = None) -> tuple[Array, Array]:
        """The most likely missing edges of the given row numbers, or of every node that has edges.

        Returns ``pairs`` of shape (p, 2) and their probabilities: node by node, the most likely first.
        """
        from lrdpg.core.prediction.missing_links import missing_links

        model, count = self._model_with_edges(), count_of("per_node", per_node)
        assert count is not None
        wanted = None if nodes is None else as_indices(nodes, model.n, "nodes").ravel()
        pairs, probabilities = [np.empty((0, 2), np.int64)], [np.empty(0)]
        with thread_limit(threads_of(self.n_jobs)):
            for links in missing_links(model, count, wanted):
                pairs.append(np.column_stack([links.sources, links.targets]))
                probabilities.append(links.probabilities)
        return np.concatenate(pairs), np.concatenate(probabilities)

    def holdout_scores(self, X: Any, share: float = 0.1) -> dict[str, float]:
        """Hide a share of the edges, fit the rest, and return ``auc``, ``log_loss`` and ``raw_log_loss``.

        Only this estimator's parameters are used: it need not be fitted, and does not change.
        """
        from lrdpg.core.prediction.holdout import evaluate

        request = self._request()
        self._require_likelihood()
        if not isinstance(share, float | np.floating) or not 0 < share < 1:
            raise InputError(f"share must be a number between 0 and 1, such as 0.1, not {share!r}.")
        with thread_limit(threads_of(self.n_jobs)):
            network, _ = self._network(X)[0].without_isolated()
            return evaluate(network, self.method, request, float(share))[0]

    def export(self, path: str | PathLike[str]) -> None:
        """Write the positions and clusters to a .csv file, or with the edges to a .graphml file."""
        from lrdpg.readers.arrays import strings
        from lrdpg.store.export import node_table
        from lrdpg.store.graphml import write_graphml
        from lrdpg.store.spreadsheet import write_csv

        model, suffix = self._model_with_edges(), PurePath(path).suffix.lower()
        if suffix not in (".csv", ".graphml"):
            raise InputError(f"{path}: the extension names the format. End it with .csv or .graphml.")
        names = [str(node) for node in (range(model.n) if self.nodes_ is None else self.nodes_)]
        table = node_table(model, strings(names))
        if suffix == ".csv":
            write_csv(path, table)
        elif len(set(names)) < len(names):
            raise InputError(
                "Two nodes have the same name as text, and GraphML needs distinct ones. Rename one."
            )
        else:
            write_graphml(path, table, model)

    def save(self, path: str | PathLike[str]) -> None:
        """Store the fitted model, with its graph, in one file of arrays and JSON. It is whole or absent."""
        from lrdpg.store.archive import Stored, save

        model, parameters = self._model_with_edges(), self.get_params()
        if not is_whole(self.random_state):
            parameters["random_state"] = None
        save(path, Stored(parameters, model, self.nodes_, self._layers, self._seed, self._ignored))

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        """Load a file from `save`, or a run's folder such as results/blogs/auto. Nothing is unpickled."""
        from lrdpg.store.archive import load

        stored = load(path)
        estimator = cls()
        estimator.set_params(**stored.parameters)
        estimator._seed, estimator._ignored, estimator._spectra = stored.seed, stored.ignored, None
        return estimator._adopt(stored.model, stored.nodes, stored.layers)

    def get_feature_names_out(self, input_features: object = None) -> Array:
        """The names of the positions' columns, as in the stored tables."""
        return np.array([f"x{c + 1}" for c in range(self._fitted_model().positions.shape[1])], object)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.estimator_type = "clusterer"
        tags.transformer_tags = TransformerTags(preserves_dtype=[])
        # Cross-validation then cuts a square block for `fit`, and rows against its columns for `transform`.
        tags.input_tags.pairwise = tags.input_tags.sparse = tags.input_tags.positive_only = True
        return tags

    def _place(self, X: Any, *, clustering: bool) -> "Placement":
        from lrdpg.core.prediction.placement import place

        model, edges = self._model_with_edges() if clustering else self._fitted_model(), as_rows(X)
        if edges.shape[1] != model.n:
            raise InputError(
                f"X needs a column for each of the {model.n} nodes, but has the shape {edges.shape}."
            )
        if model.network.trials > 1:
            check_counts(edges.data, model.network.trials)
        else:
            edges.data[:] = 1
        with thread_limit(threads_of(self.n_jobs)):
            return place(model, edges, clustering=clustering)

    def _fitted_model(self) -> Model:
        check_is_fitted(self)
        return self._model

    def _model_with_edges(self) -> Model:
        model = self._fitted_model()
        if fingerprint(model.network) != self._fingerprint:
            raise InputError("The fitted matrix's edges were changed in place. Fit again, or change a copy.")
        return model

    def _require_likelihood(self) -> None:
        if not method_named(self.method).has_likelihood:
            raise InputError(f"{self.method} fits no edge probabilities. Use auto, lrdpg or dc-lrdpg.")

    def _network(self, X: Any, ignored: list[str] | None = None) -> tuple[Network, Nodes | None]:
        options = {name: getattr(self, name) for name in ("weights", "directed", "bipartite", "threshold")}
        return as_network(X, self._trials(), **options, ignored=ignored)

    def _fitted(self, whole: Network, request: Request) -> Model:
        network, _ = whole.without_isolated()
        fit = steps.fit(network, self.method, request, clustering=self._clusters())
        # A large matrix's indices stay the caller's, since a copy would add a twentieth to the fit's time.
        own = replace(network, indptr=network.indptr.copy())
        self._seed, self._ignored = request.seed, ignored_by(self.method, network.kind, request)
        self._spectra: Decomposition | None = fit.decomposition
        return Model(np.diff(whole.indptr) > 0, own, fit.embedding, fit.partition, whole.sides)

    def _adopt(self, model: Model, nodes: Nodes | None, layers: "LayerFits | None") -> Self:
        embedding, partition = model.embedding, model.partition
        self._model, self._layers, self._fingerprint = model, layers, fingerprint(model.network)
        self.nodes_ = nodes
        self.n_features_in_ = model.n
        self.positions_ = model.positions
        self.offsets_ = model.offsets
        self.n_components_ = model.positions.shape[1]
        self.eigenvalues_ = embedding.eigenvalues
        self.scales_ = embedding.scales
        self.mu_ = embedding.mu
        self.log_likelihood_ = embedding.log_likelihood
        self.converged_ = embedding.converged
        self.n_iter_ = embedding.iterations
        self.details_ = {
            "regression": embedding.regression,
            "embedding": embedding.details,
            "clustering": None if partition is None else partition.details,
            "ignored": self._ignored,
        }
        self.sides_, self.signs_ = model.sides, embedding.signs
        self.out_positions_ = self.in_positions_ = None
        if (directed := embedding.directed) is not None:
            halves = np.split(directed.positions, 2)
            self.out_positions_, self.in_positions_ = (model.spread(half, 0) for half in halves)
        vars(self).pop("memberships_", None)
        self.labels_ = self.levels_ = self.stability_ = self.confidence_ = self.n_clusters_ = None
        if (clusters := model.clusters) is not None:
            self.labels_, self.levels_ = clusters.labels, clusters.all_levels
            self.stability_, self.confidence_ = clusters.stability, confidence(clusters)
            self.n_clusters_ = int(clusters.labels.max()) + 1
        self.layer_scales_ = None if layers is None else layers.scales
        self.layer_mu_ = None if layers is None else layers.mu
        self.layer_log_likelihood_ = None if layers is None else layers.log_likelihood
        return self

    def _request(self, seed: int | None = None) -> Request:
        method_named(self.method)
        regression = choice_of("regression", self.regression, MODES)
        structure = choice_of("structure", self.structure, STRUCTURES)
        d = count_of("n_components", self.n_components, "auto")
        k = count_of("n_clusters", self.n_clusters, "auto", "none", None)
        seed = seed_of(self.random_state) if seed is None else seed
        return Request(d, k, seed, regression, structure=structure, level=_level(self.level, k))

    def _clusters(self) -> bool:
        return not (self.n_clusters is None or isinstance(self.n_clusters, str) and self.n_clusters == "none")

    def _trials(self) -> int | None:
        return count_of("trials", self.trials, None)


def _level(level: Any, k: int | None) -> int | None:
    index = count_of("level", level, None, "auto", least=0)
    if index is not None and k is not None:
        raise InputError("n_clusters and level both choose the clusters. Give only one of them.")
    return index
