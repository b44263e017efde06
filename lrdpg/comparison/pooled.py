"""The fit of the graphs' mean, whose clusters a comparison uses."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from lrdpg.comparison.matching import Census, Member, Roster
from lrdpg.comparison.mean import mean_graph
from lrdpg.core.types import Array
from lrdpg.errors import InputError
from lrdpg.estimator import LogisticRDPG

_OF_THE_ESTIMATOR = ("n_clusters", "n_components", "method", "structure", "level", "min_size", "max_size")
_OF_THE_FIT = ("features", "known", "annotations", "display_names")
_CONFIG_NAMES = {"k": "n_clusters", "d": "n_components"}


def split_settings(options: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Those for the fit of the mean, and those for reading the graphs."""
    named = {_CONFIG_NAMES.get(name, name): value for name, value in options.items()}
    if len(named) < len(options):
        raise InputError("`k` is `n_clusters`, and `d` is `n_components`. Give only one of each.")
    settings = {name: named.pop(name) for name in (*_OF_THE_ESTIMATOR, *_OF_THE_FIT) if name in named}
    if settings.get("n_clusters", "auto") in (None, "none"):
        raise InputError("A comparison needs clusters. Give their number, or leave it out.")
    return settings, named


def fit_of_mean(
    census: Census,
    members: Iterable[Member],
    settings: Mapping[str, Any],
    seed: int,
    *,
    on_one_scale: bool = False,
) -> LogisticRDPG:
    graph, trials = mean_graph(census, members, on_one_scale=on_one_scale)
    own = {name: value for name, value in settings.items() if name in _OF_THE_ESTIMATOR}
    model = LogisticRDPG(**own, trials=trials if trials > 1 else None, random_state=seed)
    return model.fit(graph, **{name: value for name, value in settings.items() if name in _OF_THE_FIT})


@dataclass(frozen=True)
class Pooled:
    """A fit of the mean, with a row for each node that is compared. The mean may have more."""

    model: LogisticRDPG
    roster: Roster

    @cached_property
    def rows(self) -> Array:
        return self.roster.rows_among(self.model.nodes_ or ())

    @property
    def labels(self) -> Array:
        return np.asarray(np.asarray(self.model.labels_)[self.rows])

    @property
    def positions(self) -> Array:
        return np.asarray(self.model.positions_[self.rows], np.float64)

    @property
    def display_names(self) -> Array | None:
        names = self.model.to_frame().get("display_name")
        return None if names is None else np.asarray(names.to_numpy(object)[self.rows])
