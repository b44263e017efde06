"""The model as a scikit-learn estimator."""

from dataclasses import replace
from numbers import Integral
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator

from lrdpg.core import steps
from lrdpg.core.methods import method_named
from lrdpg.core.model import Model, confidence
from lrdpg.core.network import Network
from lrdpg.core.threads import available_cores, thread_limit
from lrdpg.core.types import Array, Request
from lrdpg.errors import InputError, suggestion
from lrdpg.matrices import Nodes, as_network

REGRESSIONS = ("auto", "exact", "sampled")


class LogisticRDPG(BaseEstimator):  # type: ignore[misc]
    """Embed and cluster a graph whose pair ij is an edge with probability sigmoid(v_i . v_j + a_i + a_j - mu)."""

    def __init__(
        self,
        n_components: int | str = "auto",
        n_clusters: int | str | None = "auto",
        *,
        method: str = "auto",
        regression: str = "auto",
        trials: int | None = None,
        random_state: Any = 0,
        n_jobs: int | None = None,
    ) -> None:
        self.n_components = n_components
        self.n_clusters = n_clusters
        self.method = method
        self.regression = regression
        self.trials = trials
        self.random_state = random_state
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: object = None) -> Self:
        request = self._request()
        with thread_limit(self._threads()):
            whole, nodes = as_network(X, self._trials())
            self._adopt(self._fitted(whole, request), nodes)
        return self

    def fit_transform(self, X: Any, y: object = None) -> Array:
        """Fit, and return ``positions_``."""
        return self.fit(X).positions_

    def fit_predict(self, X: Any, y: object = None) -> Array:
        """Fit, and return ``labels_``."""
        if not self._clusters():
            raise InputError("With n_clusters=None there are no clusters. Give a number, or 'auto'.")
        labels = self.fit(X).labels_
        assert labels is not None
        return labels

    def _fitted(self, whole: Network, request: Request) -> Model:
        network, _ = whole.without_isolated()
        fit = steps.fit(network, self.method, request, clustering=self._clusters())
        # The arrays may be the caller's, who is free to change them afterwards.
        own = replace(network, indptr=network.indptr.copy(), indices=network.indices.copy())
        return Model(np.diff(whole.indptr) > 0, own, fit.embedding, fit.partition)

    def _adopt(self, model: Model, nodes: Nodes | None) -> None:
        embedding, partition = model.embedding, model.partition
        self._model = model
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
        }
        self.labels_ = self.memberships_ = self.confidence_ = self.n_clusters_ = None
        if partition is not None:
            self.labels_ = model.spread(partition.labels, -1)
            self.n_clusters_ = int(partition.labels.max()) + 1
            self.confidence_ = model.spread(confidence(partition), 0)
            if partition.memberships is not None:
                self.memberships_ = model.spread(partition.memberships, 0)

    def _request(self) -> Request:
        method_named(self.method)
        if not isinstance(self.regression, str) or self.regression not in REGRESSIONS:
            raise InputError(
                f"regression cannot be {self.regression!r}. {suggestion(self.regression, REGRESSIONS)}"
            )
        d = _count("n_components", self.n_components, "auto")
        k = _count("n_clusters", self.n_clusters, "auto", "none", None)
        return Request(d, k, _seed(self.random_state), self.regression)

    def _clusters(self) -> bool:
        return self.n_clusters is not None and self.n_clusters != "none"

    def _trials(self) -> int | None:
        return _count("trials", self.trials, None)

    def _threads(self) -> int | None:
        if _is_whole(self.n_jobs) and self.n_jobs is not None and self.n_jobs < 0:
            return max(available_cores() + 1 + int(self.n_jobs), 1)
        return _count("n_jobs", self.n_jobs, None)


def _is_whole(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def _count(name: str, value: Any, *words: str | None) -> int | None:
    """A whole number from 1, or ``None`` for any of the words."""
    if _is_whole(value) and value >= 1:
        return int(value)
    if (value is None or isinstance(value, str)) and value in words:
        return None
    others = "".join(f", or {word!r}" for word in words)
    raise InputError(f"{name} must be a whole number from 1{others}, not {value!r}.")


def _seed(state: Any) -> int:
    if _is_whole(state) and 0 <= state < 2**32:
        return int(state)
    if isinstance(state, np.random.RandomState):
        return int(state.randint(2**32, dtype=np.int64))
    if state is None or isinstance(state, np.random.Generator):
        return int(np.random.default_rng(state).integers(2**32))
    raise InputError(
        f"random_state must be a whole number from 0 to 2**32 - 1, a NumPy generator or None, not {state!r}."
    )
