"""The model as a scikit-learn estimator."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from os import PathLike
from pathlib import PurePath
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from scipy.sparse import csr_array
from sklearn import get_config
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import TransformerTags
from sklearn.utils.validation import check_is_fitted

from lrdpg.core import steps
from lrdpg.core.all_clusters import asked_of_the_edges, clustered, support_of
from lrdpg.core.arguments import choice_of, count_of, is_whole, seed_of, threads_of
from lrdpg.core.centering import center_of
from lrdpg.core.linalg.regression import MODES
from lrdpg.core.methods import STRUCTURES, method_named
from lrdpg.core.network import Network
from lrdpg.core.node_order import Names, names_of
from lrdpg.core.prediction.model import Model, confidence
from lrdpg.core.steps import ignored_by
from lrdpg.core.threads import thread_limit
from lrdpg.core.types import Array, Request
from lrdpg.errors import InputError, warn
from lrdpg.readers.in_memory import is_instance, is_of_cells
from lrdpg.readers.members import read_members
from lrdpg.readers.new_nodes import as_incoming_edges, as_new_edges, as_new_table, refuse_repeats
from lrdpg.readers.objects import Nodes, as_indices, as_layer_networks, as_network, as_rows, fingerprint
from lrdpg.store.fitted import Fitted

if TYPE_CHECKING:
    from lrdpg.core.features.encoding import FeatureTable
    from lrdpg.core.prediction.placement import Placement

_SIZES = ("min_size", "max_size")


class LogisticRDPG(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Find the communities of a network, and a position for each node.

    Pair ij is an edge with probability ``sigmoid(v_i . v_j + a_i + a_j - mu)``, for positions v and offsets
    a. A fit gives what ``lrdpg run`` gives for the same graph and settings. Methods take and return row
    numbers; ``nodes_`` has the names.

    Parameters
    ----------
    n_components : int or "auto"
        The dimension d of the positions. Method "auto" keeps those that stand out from the noise, at most 32,
        or 16 for a large graph. The other methods derive it from the number of clusters.
    n_clusters : int, "auto", "none" or None
        "auto" chooses; "none" and None skip the clustering. Of a two-sided graph it counts the clusters of
        the first side.
    method : str
        "auto", the paper's "lrdpg", its degree-corrected form "dc-lrdpg", or a baseline. Only "auto" uses
        weights, direction and roles, and the baselines fit no probabilities.
    structure : "communities" or "roles"
        Roles are groups of nodes that connect alike, whether or not to each other.
    weights : "auto", "binary" or "similarities"
        "auto" recognises correlations and similarities, and takes other negative weights for dislikes.
        "binary" takes any positive weight for an edge, and no more.
    directed : "auto", True or False
        "auto" keeps the direction of a directed graph, or of a matrix that is neither symmetric nor
        triangular.
    bipartite : "auto", True or False
        "auto" finds two sides in a rectangular matrix, whose rows come first, or where the graph declares
        them. True takes a square matrix's rows and columns for different nodes.
    threshold : float or None
        Keep only the entries above this, as plain weights. So 0 drops the negative ones.
    level : int or None
        The column of ``levels_`` to take as ``labels_``, from 0. None chooses.
    min_size, max_size : int or None
        Limits on a cluster's nodes, at every level. A larger cluster gives way to its parts. The nodes of a
        smaller one get -1, unless most of their weight is in one neighbouring cluster.
    regression : "auto", "exact" or "sampled"
        Whether the scales are fitted on all pairs, or on a sample. "auto" samples for large graphs.
    trials : int or None
        Read the entries as counts out of this many trials.
    random_state : int, NumPy generator or None
        The same number gives the same result. None draws from NumPy's global generator.
    n_jobs : int or None
        The number of threads: -1 is all cores, and -2 all but one. None is as many as ``OMP_NUM_THREADS``
        and threadpoolctl allow.

    Attributes
    ----------
    labels_ : array of shape (n,)
        Each node's cluster, numbered from 0 by falling size; -1 for a node with neither edges nor features,
        or that ``min_size`` leaves out. This and the next four are None without clustering.
    levels_ : array of shape (n, L)
        Nested partitions, coarse to fine. ``labels_`` is one of them.
    stability_ : array of shape (n,), or None unless the method is "auto"
        How often each node stays with its cluster in refits, from 0 to 1; NaN for one without a cluster.
    confidence_ : array of shape (n,)
        Each node's probability of its cluster, if all other nodes' clusters are right.
    memberships_ : array of shape (n, k)
        The probability of each cluster. It is built on first use.
    cluster_names_ : list of length k, or None without known groups and annotations
        Each cluster's known group, or else its best term, or else None.
    positions_ : array of shape (n, d)
        0 for a node without edges, which takes no part in the fit.
    offsets_ : array of shape (n,)
        Zeros if the model has none. A node without edges has the lowest.
    out_positions_, in_positions_ : arrays of shape (n, d'), or None for an undirected graph
        Where each node lies as a sender and as a receiver.
    sides_ : array of shape (n,), or None unless the graph has two sides
        0 or 1 for each node.
    signs_ : array of shape (d,), or None unless the structure is "roles"
        Each term of ``v_i . v_j`` is multiplied by its sign.
    scales_, eigenvalues_ : arrays of shape (d,)
        For each axis, its fitted weight in the model and its eigenvalue.
    mu_, log_likelihood_ : float, or None for a baseline
        The intercept, which is larger for a sparser graph, and the fit's log-likelihood.
    n_components_, n_clusters_ : int
        The d and k of the result.
    converged_, n_iter_ : bool, int
        Whether both the eigensolver and the regression converged, and the steps that the regression took.
    details_ : dict
        What the method chose for the ``embedding`` and the ``clustering``, which ``regression`` ran on which
        ``response``, and a sentence on each thing that was ``ignored``.
    nodes_ : list, or None after fitting a matrix
        The nodes' names in row order.
    layer_scales_, layer_mu_, layer_log_likelihood_ : arrays of shape (T, d), (T,) and (T,)
        None unless the graph had layers.

    References
    ----------
    O'Connor, Médard and Feizi, "Maximum Likelihood Latent Space Embedding of Logistic Random Dot Product
    Graphs".

    Examples
    --------
    >>> import networkx as nx
    >>> model = LogisticRDPG().fit(nx.planted_partition_graph(3, 20, 0.6, 0.03, seed=0))
    >>> model.cluster_table()["size"].tolist()
    [20, 20, 20]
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
        min_size: int | None = None,
        max_size: int | None = None,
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
        self.min_size = min_size
        self.max_size = max_size
        self.regression = regression
        self.trials = trials
        self.random_state = random_state
        self.n_jobs = n_jobs

    def fit(
        self,
        X: Any,
        y: object = None,
        *,
        features: Any = None,
        known: Any = None,
        annotations: Any = None,
        display_names: Any = None,
    ) -> Self:
        """Fit a graph.

        Parameters
        ----------
        X : matrix, graph or table
            A sparse or dense matrix, a graph from `read_graph`, networkx or igraph, a DataFrame of edges, or
            an AnnData. It is never changed. Loops are dropped.
        y : None
            Not used.
        features : matrix, DataFrame or path, optional
            A row for each node, matched by name where both have names. They shape the clusters, and leave
            the positions alone.
        known : mapping, Series, DataFrame, path or a value for each node, optional
            Some nodes' groups. A group's nodes share a cluster, which takes its name, and the other nodes
            join these or form new ones. None, NaN and -1 stand for unknown.
        annotations, display_names : optional
            As for `annotate`. They never shape the clusters.
        """
        given = {
            "features": features,
            "known": known,
            "annotations": annotations,
            "display_names": display_names,
        }
        has_layers = is_instance(X, "lrdpg.readers.graph", "Graph") and X.layers
        if has_layers and self.trials is None and method_named(self.method).has_likelihood:
            return self.fit_layers(X, **given)
        request, ignored = _request(self.get_params()), list[str]()
        with self._threads():
            whole, nodes = self._network(X, ignored)
            return self._fit(whole, nodes, request, ignored, X, **given)

    def fit_layers(self, layers: Iterable[Any], **of_nodes: Any) -> Self:
        """Fit T graphs as T trials of one model, and then each one's own scales on the shared axes.

        Each is anything that `fit` takes. Nodes are matched by name if all layers name them, and else by row.
        The clusters follow the mean weights, and `to_frame` counts the layers that ``support`` each node's.
        The keywords are those of `fit`.
        """
        from lrdpg.core.prediction.layer_scales import fit_layers, summed

        request, ignored = _request(self.get_params()), list[str]()
        self._require_likelihood()
        with self._threads():
            options = {"weights": self.weights, "bipartite": self.bipartite, "threshold": self.threshold}
            networks, nodes = as_layer_networks(layers, **options, ignored=ignored, **self._views())
            if count_of("trials", self.trials, None) not in (None, len(networks)):
                raise InputError(f"There are {len(networks)} layers, but trials is {self.trials}. Unset it.")
            model = self._fit(summed(networks), nodes, request, ignored, layers, **of_nodes)._fitted.model
            fits = fit_layers(model, (network.subgraph(model.has_edges) for network in networks), request)
        return self._adopt(replace(self._fitted, layers=fits, support=support_of(model, networks)))

    def fit_transform(self, X: Any, y: object = None, *, features: Any = None, known: Any = None) -> Any:
        """Fit, and return a copy of ``positions_``."""
        positions = self.fit(X, features=features, known=known).positions_.copy()
        own_output = getattr(self, "_sklearn_output_config", {})
        if own_output.get("transform", get_config()["transform_output"]) == "pandas":
            import pandas as pd

            # scikit-learn would take the index of X, whose rows may be edges.
            return pd.DataFrame(positions, self.nodes_, self.get_feature_names_out())
        return positions

    def fit_predict(self, X: Any, y: object = None, *, features: Any = None, known: Any = None) -> Array:
        """Fit, and return a copy of ``labels_``."""
        if not self._wants_clusters():
            raise InputError("With n_clusters=None there are no clusters. Give a number, or 'auto'.")
        return np.array(self.fit(X, features=features, known=known).labels_)

    def recluster(
        self,
        n_clusters: int | str | None = None,
        *,
        level: int | None = None,
        features: Any = None,
        known: Any = None,
        **sizes: int | None,
    ) -> Self:
        """Find the clusters again, and keep the positions. The parameters and attributes follow.

        Parameters
        ----------
        n_clusters : int, "auto" or None
            None keeps what the fit was given.
        level : int or None
            The column of ``levels_`` to take as ``labels_``. None chooses.
        features : optional
            As for `fit`. By default those of the fit, which a loaded model must be given again.
        known : optional
            As for `fit`. By default those of the fit; an empty mapping forgets them.
        **sizes : int or None
            A new ``min_size`` or ``max_size``. By default they stay.
        """
        model, fitted = self._model_with_edges(), self._fitted
        if n_clusters is None:
            n_clusters = "auto" if model.partition is None else fitted.parameters["n_clusters"]
        count_of("n_clusters", n_clusters, "auto")
        changes = {"n_clusters": n_clusters, "level": level}
        changes |= {choice_of("A keyword of recluster", name, _SIZES): size for name, size in sizes.items()}
        if known is not None:
            fitted = _with_members(fitted, known=known)
            model = fitted.model
        fitted = replace(fitted, parameters=fitted.parameters | changes)
        method, request = fitted.parameters["method"], _request(fitted.parameters, fitted.seed)
        table = self._table(features, model, fitted.nodes) if features is not None else fitted.features
        if table is None and model.rule is not None:
            raise InputError("This model's clusters used features, which were not saved. Pass `features`.")
        names, spectra = _as_names(fitted.nodes), fitted.spectra
        with self._threads():
            if spectra is None:
                asked = request if method == "auto" else replace(request, d=self.n_components_)
                network, fitted_names = model.network, names_of(names, model.has_edges)
                spectra = steps.decompose(network, center_of(network), method, asked, fitted_names)
            model = clustered(model, spectra, method, request, table, names)
        self.set_params(**changes)
        return self._adopt(replace(fitted, model=model, spectra=spectra, features=table, support=None))

    @cached_property
    def memberships_(self) -> Array | None:
        clusters = self._model().clusters
        return None if clusters is None or clusters.memberships is None else clusters.memberships.dense()

    @property
    def cluster_names_(self) -> list[str | None] | None:
        from lrdpg.report.result import result_of_fit

        fitted = self._fit_with_edges()
        return result_of_fit(fitted).cluster_names() if fitted.model.known or fitted.annotations else None

    def annotate(self, annotations: Any = None, *, display_names: Any = None) -> Self:
        """Name the clusters by their terms, and the nodes by their names, in all tables and pictures.

        Parameters
        ----------
        annotations : path, mapping or DataFrame, optional
            GMT, GAF, or a table of nodes and terms; a mapping from terms to nodes, or from nodes to terms.
            Nodes go by id or by display name.
        display_names : path, mapping, Series or DataFrame, optional
            The name to show for each id. `fit` also takes a node attribute of the graph.
        """
        check_is_fitted(self)
        return self._adopt(_with_members(self._fitted, display_names, annotations))

    def enrichment(
        self, annotations: Any = None, *, level: int | None = None, display_names: Any = None
    ) -> Any:
        """Test every cluster for every term. The arguments are those of `annotate`, but the model stays.

        Returns
        -------
        DataFrame
            A row for each cluster and term that share a node, each cluster's best first: ``cluster``,
            ``term``, ``overlap``, ``cluster_size``, ``term_size``, ``background``, ``fold``, ``p_value``,
            ``q_value`` and ``members``. Sizes count the annotated nodes, which are the background. The test
            is hypergeometric, and the q-values are Benjamini and Hochberg's over all clusters and terms.
        """
        from lrdpg.report.notebook import enrichment_frame

        return enrichment_frame(_with_members(self._fit_with_edges(), display_names, annotations), level)

    def to_frame(self) -> Any:
        """A DataFrame with a row per node, as in clusters.tsv, and with the positions.

        After fitting an AnnData its index is the cells' names, so that a column can go into ``obs``.
        """
        from lrdpg.report.notebook import node_frame

        return node_frame(self._fit_with_edges())

    def cluster_table(self, level: int | None = None, labels: Any = None) -> Any:
        """A DataFrame with a row per cluster, as in cluster_table.tsv.

        ``labels``, one for each node or a mapping by name, add each cluster's commonest label.
        """
        from lrdpg.report.notebook import cluster_frame

        if is_instance(labels, "pandas", "Series"):
            refuse_repeats(labels.index, "The index of labels")
        return cluster_frame(self._fit_with_edges(), level, labels)

    def level_table(self) -> Any:
        """A DataFrame with a row per level, as the command prints it, to pick a level by."""
        from lrdpg.report.notebook import level_frame

        return level_frame(self._fit_with_edges())

    def plot(self, ax: Any = None, *, level: int | None = None, names: int | None = None) -> Any:
        """Draw the network coloured by cluster, naming at most ``names`` nodes, and return the axes.

        A large network is drawn as its graph of clusters.
        """
        from lrdpg.report.notebook import plot

        return plot(self._fit_with_edges(), ax, level, names)

    def transform(self, X: Any) -> Array:
        """The positions of new nodes, of shape (q, d). `place` describes ``X``, and adds standard errors.

        A fitted node's own row gives a position near to its row of ``positions_``, and not equal to it.
        """
        from lrdpg.core.prediction.placement import place

        model = self._model()
        model = self._model_with_edges() if model.network.weights is not None else model
        with self._threads():
            return place(model, as_new_edges(X, "X", model, self.nodes_), clustering=False).positions

    def predict(self, X: Any, *, features: Any = None) -> Array:
        """The clusters of new nodes, of shape (q,); -1 for one with nothing to go by. See `place`."""
        if self._model().partition is None:
            raise InputError("This model has no clusters. Fit it with a number, or 'auto', for n_clusters.")
        return np.asarray(self.place(X, features=features).labels)

    def place(self, X: Any, *, incoming: Any = None, features: Any = None) -> "Placement":
        """Place new nodes by logistic regression on the fitted positions. The model does not change.

        Parameters
        ----------
        X : matrix or DataFrame of shape (q, n), or None for nodes that have only features
            Each row holds a new node's edges to the fitted nodes, with weights or counts as in the graph.
            For a two-sided graph's first side, a column for each node of the second will do. A
            DataFrame's columns are matched to ``nodes_`` by name, and a node without one has no edge.
        incoming : like ``X``, optional
            For a directed graph, the edges that come to the new nodes. ``X`` then holds those that leave
            them, and the result has out- and in-positions too.
        features : matrix, DataFrame or path, optional
            A row for each new node, if the fit had features. Rows are matched by name where both have names.

        Returns
        -------
        Placement
            Positions with standard errors, and clusters.
        """
        from lrdpg.core.prediction.placement import place

        model = self._model_with_edges()
        if X is None:
            if not hasattr(features, "shape"):
                raise InputError(
                    "Give the new nodes' edges as X, or their features as a matrix or a DataFrame."
                )
            X = csr_array((features.shape[0], model.n))
        edges = as_new_edges(X, "X", model, self.nodes_)
        if incoming is not None:
            incoming = as_incoming_edges(incoming, X, model, self.nodes_)
        if features is not None:
            if model.rule is None:
                raise InputError(
                    "This model's clusters were found without features. Pass some to `fit` first."
                )
            features = as_new_table(features, X, model.rule.columns)
        with self._threads():
            return place(model, edges, incoming=incoming, features=features)

    def edge_probabilities(self, pairs: Any, *, directed: bool = False) -> Array:
        """The probability of an edge, for ``pairs`` of row numbers of shape (p, 2).

        The edge may go either way, or if ``directed`` goes from the first node to the second. Two nodes of
        one side get 0. Where ``details_["response"]`` is "strength", nearly all pairs are joined, and this
        is the expected share of the edges that are weaker than the pair's.
        """
        from lrdpg.core.prediction.model import pair_probabilities

        model = self._model_with_edges() if directed else self._model()
        if is_instance(pairs, "pandas", "DataFrame") and list(pairs.columns) == ["target", "source"]:
            pairs = pairs[["source", "target"]]
        ends = as_indices(pairs, model.n, "pairs")
        if ends.shape != (0,) and (ends.ndim != 2 or ends.shape[1] != 2):
            raise InputError(f"pairs must have the shape (p, 2), not {ends.shape}. One pair is [(i, j)].")
        return pair_probabilities(model, *ends.reshape(-1, 2).T, directed=directed)

    def predict_links(self, per_node: int = 10, nodes: Any = None) -> Any:
        """Each node's likeliest missing edges, from the model and the local evidence together.

        It hides a tenth of the edges and fits again, to learn how to weigh them. So ask for all the nodes
        that you want in one call. Candidates lie across the sides of a two-sided graph. In a directed graph
        they are edges that leave the node.

        Parameters
        ----------
        per_node : int
            The most candidates for one node.
        nodes : list, optional
            Names, or row numbers after fitting a matrix. By default every node that has edges.

        Returns
        -------
        DataFrame
            ``source``, ``target``, ``probability``, ``rank`` from 1, and the reasons, as in
            predicted_links.tsv. The probability is that of a true edge, if a tenth of the true edges are
            missing at random.
        """
        from lrdpg.core.prediction.predicted_links import LinkPredictor
        from lrdpg.report.notebook import link_frame

        fitted, count = self._fit_with_edges(), count_of("per_node", per_node)
        assert count is not None
        wanted = None if nodes is None else as_rows(nodes, fitted.model.n, fitted.nodes, fitted.display_names)
        method, request = fitted.parameters["method"], _request(fitted.parameters, fitted.seed)
        with self._threads():
            predictor = LinkPredictor(fitted.model, method, request, count, _as_names(fitted.nodes))
            batches, kind = list(predictor.links(wanted)), predictor.kind
            del predictor
            return link_frame(fitted, batches, kind)

    def missing_links(
        self, per_node: int = 10, nodes: Any = None, *, directed: bool = False
    ) -> tuple[Array, Array]:
        """The likeliest missing edges by the model alone. `predict_links` finds more of the true ones.

        They are those of the given row numbers, or of every node that has edges. They lie across the sides of
        a two-sided graph. If ``directed``, they are edges that leave the node.

        Returns
        -------
        pairs : array of shape (p, 2)
            Node by node, the most likely first.
        probabilities : array of shape (p,)
            Those of `edge_probabilities`.
        """
        from lrdpg.core.prediction.missing_links import missing_links

        model, count = self._model_with_edges(), count_of("per_node", per_node)
        assert count is not None
        wanted = None if nodes is None else as_indices(nodes, model.n, "nodes").ravel()
        pairs, probabilities = [np.empty((0, 2), np.int64)], [np.empty(0)]
        with self._threads():
            for links in missing_links(model, count, wanted, directed=directed):
                pairs.append(np.column_stack([links.sources, links.targets]))
                probabilities.append(links.probabilities)
        return np.concatenate(pairs), np.concatenate(probabilities)

    def holdout_scores(self, X: Any, share: float = 0.1) -> dict[str, float]:
        """Hide a share of the edges, fit the rest, and score the prediction of the hidden ones.

        ``recall_at_10`` is that of `predict_links`, and a simple rule's stands beside it. ``auc``,
        ``log_loss`` and ``raw_log_loss`` are those of `edge_probabilities`, against random pairs.
        Only this estimator's parameters are used: it need not be fitted, and does not change.
        """
        from lrdpg.core.prediction.holdout import evaluate

        request = _request(self.get_params())
        self._require_likelihood()
        if not isinstance(share, float | np.floating) or not 0 < share < 1:
            raise InputError(f"share must be a number between 0 and 1, such as 0.1, not {share!r}.")
        with self._threads():
            network, _ = self._network(X, [])[0].without_isolated()
            return evaluate(network, self.method, request, float(share))[0]

    def export(self, path: str | PathLike[str]) -> None:
        """Write the positions and clusters to a .csv file, or with the edges to a .graphml file."""
        from lrdpg.readers.arrays import strings
        from lrdpg.report.result import result_of_fit
        from lrdpg.report.tables import text_columns
        from lrdpg.store.export import node_table, write_graphml
        from lrdpg.store.spreadsheet import write_csv

        model, suffix = self._model_with_edges(), PurePath(path).suffix.lower()
        if suffix not in (".csv", ".graphml"):
            raise InputError(f"{path}: the extension names the format. End it with .csv or .graphml.")
        names = [str(node) for node in (range(model.n) if self.nodes_ is None else self.nodes_)]
        table = node_table(model, strings(names), None, text_columns(result_of_fit(self._fitted)))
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
        from lrdpg.store.archive import save

        save(path, self._fit_with_edges())

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        """Load a file from `save`, or a run's folder such as results/blogs/auto. Nothing is unpickled."""
        from lrdpg.store.archive import load

        fitted, estimator = load(path), cls()
        estimator.set_params(**fitted.parameters)
        return estimator._adopt(replace(fitted, parameters=estimator.get_params()))

    def get_feature_names_out(self, input_features: object = None) -> Array:
        """The names of the positions' columns, as in the stored tables."""
        return np.array([f"x{c + 1}" for c in range(self._model().positions.shape[1])], object)

    def __getstate__(self) -> dict[str, Any]:
        """The attributes, with the fit in the stored format. So a pickle outlasts a move of our modules."""
        state = dict(super().__getstate__())
        if (fitted := state.pop("_fitted", None)) is not None:
            from lrdpg.store.archive import for_pickle

            state["_stored"] = for_pickle(fitted)
            if state.pop("_fingerprint") != fingerprint(fitted.model.network):
                state["_fingerprint"] = None  # The copy is to notice the changed matrix too.
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A parameter that an earlier release did not have takes its default.
        state = LogisticRDPG().get_params() | state
        if "_stored" in state:
            from lrdpg.store.archive import from_pickle

            self._adopt(from_pickle(state.pop("_stored")))
        self.__dict__.update(state)
        if "_fitted" in state or "_model" in state:
            self._adopt_older_pickle()

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.estimator_type = "clusterer"
        tags.transformer_tags = TransformerTags(preserves_dtype=[])
        # Cross-validation then cuts a square block for `fit`, and rows against its columns for `transform`.
        tags.input_tags.pairwise = tags.input_tags.sparse = tags.input_tags.positive_only = True
        return tags

    def _repr_html_(self) -> str:
        if not hasattr(self, "_fitted"):
            return str(super()._repr_html_())
        from lrdpg.report.notebook import summary_html

        return summary_html(self._fitted, repr(self))

    def _repr_mimebundle_(self, **options: Any) -> dict[str, str]:
        if not hasattr(self, "_fitted"):
            return dict(super()._repr_mimebundle_(**options))
        return {"text/plain": repr(self), "text/html": self._repr_html_()}

    def _fit(
        self,
        whole: Network,
        nodes: Nodes | None,
        request: Request,
        ignored: list[str],
        X: Any,
        *,
        features: Any = None,
        known: Any = None,
        annotations: Any = None,
        display_names: Any = None,
    ) -> Self:
        for subject, given in (("Features", features), ("Known groups", known)):
            if given is not None and not self._wants_clusters():
                warn(
                    f"{subject} shape only the clusters, so with n_clusters=None they were not used.",
                    stacklevel=3,
                )
                features = known = None
        table = None if features is None else self._table(features, whole, nodes)
        members = read_members(whole.n, nodes, X, ignored, display_names, annotations, known)
        asked, is_clustered = asked_of_the_edges(request, members.known, table), self._wants_clusters()
        network, _ = whole.without_isolated()
        network = network if method_named(self.method).uses_weights else replace(network, dislikes=None)
        names, has_edges = _as_names(nodes), np.diff(whole.indptr) > 0
        fit = steps.fit(network, self.method, asked, names_of(names, has_edges), clustering=is_clustered)
        model = Model(has_edges, network, fit.embedding, all_sides=whole.sides, known=members.known)
        if is_clustered:
            model = clustered(model, fit.decomposition, self.method, request, table, names, fit.partition)
        ignored += ignored_by(self.method, network.kind, request)
        steps.warn_of_unused_signs(self.method, request, has_dislikes=whole.dislikes is not None)
        # A large matrix's indices stay the caller's, since a copy would add a twentieth to the fit's time.
        model = replace(model, network=replace(network, indptr=network.indptr.copy()))
        fitted = Fitted(
            self._stored_parameters(), model, nodes, None, request.seed, ignored, fit.decomposition, table
        )
        return self._adopt(
            replace(
                fitted,
                display_names=members.names,
                annotations=members.annotations,
                is_of_cells=is_of_cells(X),
            )
        )

    def _adopt(self, fitted: Fitted) -> Self:
        model, layers = fitted.model, fitted.layers
        embedding, clusters = model.embedding, model.clusters
        self._fitted, self._fingerprint = fitted, fingerprint(model.network)
        self.nodes_, self.n_features_in_, self.sides_ = fitted.nodes, model.n, model.sides
        self.positions_, self.offsets_, self.signs_ = model.positions, model.offsets, embedding.signs
        self.n_components_ = model.positions.shape[1]
        self.eigenvalues_, self.scales_ = embedding.eigenvalues, embedding.scales
        self.mu_, self.log_likelihood_ = embedding.mu, embedding.log_likelihood
        self.converged_, self.n_iter_ = embedding.converged, embedding.iterations
        self.details_ = {
            "regression": embedding.regression,
            "response": embedding.response,
            "neighbours_per_node": model.network.baseline and model.network.baseline.neighbours,
            "embedding": embedding.details,
            "clustering": None if clusters is None else clusters.details,
            "ignored": fitted.ignored,
        }
        self.out_positions_ = self.in_positions_ = None
        if embedding.directed is not None:
            halves = np.split(embedding.directed.positions, 2)
            self.out_positions_, self.in_positions_ = (model.spread(half, 0) for half in halves)
        self.__dict__.pop("memberships_", None)
        self.labels_ = self.levels_ = self.stability_ = self.confidence_ = self.n_clusters_ = None
        if clusters is not None:
            self.labels_, self.levels_ = clusters.labels, clusters.all_levels
            self.stability_, self.confidence_ = clusters.stability, confidence(clusters)
            self.n_clusters_ = int(clusters.labels.max()) + 1
        self.layer_scales_ = None if layers is None else layers.scales
        self.layer_mu_ = None if layers is None else layers.mu
        self.layer_log_likelihood_ = None if layers is None else layers.log_likelihood
        return self

    def _adopt_older_pickle(self) -> None:
        from lrdpg.store.archive import from_older_pickle

        state = self.__dict__
        fitted, model, layers = (state.pop(name, None) for name in ("_fitted", "_model", "_layers"))
        if fitted is None:  # Format version 1 kept only the model.
            parameters = self._stored_parameters()
            fitted = Fitted(parameters, model, self.nodes_, layers, parameters["random_state"] or 0, [])
        spectra, features = (state.pop(name, None) for name in ("_spectra", "_features"))
        self._adopt(from_older_pickle(replace(fitted, spectra=spectra, features=features)))

    def _stored_parameters(self) -> dict[str, Any]:
        """A generator cannot be saved. The seed that it gave is kept instead."""
        return dict(self.get_params() | ({} if is_whole(self.random_state) else {"random_state": None}))

    def _network(self, X: Any, ignored: list[str]) -> tuple[Network, Nodes | None]:
        options = {name: getattr(self, name) for name in ("weights", "directed", "bipartite", "threshold")}
        return as_network(
            X,
            count_of("trials", self.trials, None),
            **options,
            ignored=ignored,
            **self._views(),
        )

    def _views(self) -> dict[str, Any]:
        """The published methods take the positive entries as they are."""
        return dict.fromkeys(("signs", "neighbours"), method_named(self.method).uses_weights)

    @staticmethod
    def _table(features: Any, graph: Network | Model, nodes: Nodes | None) -> "FeatureTable":
        from lrdpg.readers.features import as_features

        return as_features(features, graph.n, nodes, graph.sides)

    def _model(self) -> Model:
        check_is_fitted(self)
        return self._fitted.model

    def _model_with_edges(self) -> Model:
        model = self._model()
        if fingerprint(model.network) != self._fingerprint:
            raise InputError("The fitted matrix's edges were changed in place. Fit again, or change a copy.")
        return model

    def _fit_with_edges(self) -> Fitted:
        self._model_with_edges()
        return self._fitted

    def _require_likelihood(self) -> None:
        if not method_named(self.method).has_likelihood:
            raise InputError(f"{self.method} fits no edge probabilities. Use auto, lrdpg or dc-lrdpg.")

    def _wants_clusters(self) -> bool:
        return not (self.n_clusters is None or isinstance(self.n_clusters, str) and self.n_clusters == "none")

    def _threads(self) -> Any:
        return thread_limit(threads_of(self.n_jobs))


def _request(parameters: dict[str, Any], seed: int | None = None) -> Request:
    method_named(parameters["method"])
    return Request(
        d=count_of("n_components", parameters["n_components"], "auto"),
        k=count_of("n_clusters", parameters["n_clusters"], "auto", "none", None),
        regression=choice_of("regression", parameters["regression"], MODES),
        structure=choice_of("structure", parameters["structure"], STRUCTURES),
        level=count_of("level", parameters["level"], None, "auto", least=0),
        min_size=count_of("min_size", parameters.get("min_size"), None),
        max_size=count_of("max_size", parameters.get("max_size"), None),
        seed=seed_of(parameters["random_state"]) if seed is None else seed,
    )


def _with_members(
    fitted: Fitted, display_names: Any = None, annotations: Any = None, known: Any = None
) -> Fitted:
    """What is not given stays."""
    ignored, names = list(fitted.ignored), fitted.display_names if display_names is None else display_names
    new = read_members(fitted.model.n, fitted.nodes, None, ignored, names, annotations, known)
    model = fitted.model if known is None else replace(fitted.model, known=new.known)
    terms = new.annotations or fitted.annotations
    return replace(
        fitted, model=model, ignored=list(dict.fromkeys(ignored)), display_names=new.names, annotations=terms
    )


def _as_names(nodes: Nodes | None) -> Names:
    return None if nodes is None else np.fromiter(nodes, object, len(nodes))
