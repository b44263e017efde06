"""Tools for an AnnData, in the manner of ``scanpy.tl``."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from lrdpg.core.types import spread
from lrdpg.errors import InputError, suggestion, warn
from lrdpg.estimator import LogisticRDPG
from lrdpg.readers.in_memory import describe, is_instance, neighbour_graph
from lrdpg.readers.matching import NodeIndex, as_ids
from lrdpg.readers.members import read_known
from lrdpg.readers.options import Options
from lrdpg.readers.source import Source

_DEFAULT_KEY = "lrdpg"


def cluster(
    adata: Any,
    key_added: str = _DEFAULT_KEY,
    neighbors_key: str | None = None,
    restrict_to: tuple[str, Sequence[str]] | None = None,
    *,
    known: Any = None,
    **estimator_arguments: Any,
) -> None:
    """Cluster the cells by their graph of neighbours, and write the result into ``adata``.

    ``obs[key]`` is categorical, with the clusters "0", "1", ... by falling size, or their known names. A cell
    that is in no cluster, or alone in one, has a missing value. Beside it are ``{key}_level0``, ...,
    ``{key}_stability`` and ``{key}_confidence``. The positions are ``obsm["X_{key}"]``, and the settings
    ``uns[key]["params"]``.

    Parameters
    ----------
    adata : AnnData
        After ``scanpy.pp.neighbors``.
    key_added : str
        The key. With ``restrict_to`` the default becomes "lrdpg_R", so that the first result stays.
    neighbors_key : str, optional
        The ``key_added`` of ``scanpy.pp.neighbors``, if it was given one.
    restrict_to : (column, categories), optional
        Split only these cells: the parts of "3" are "3,0", "3,1", ... The other cells keep their category in
        that column, and have no stability and no position.
    known : str or mapping, optional
        A column of ``obs`` with some cells' groups, and missing values for the rest; or as for
        `LogisticRDPG.fit`.
    **estimator_arguments
        Those of `LogisticRDPG`, such as ``n_clusters``, ``level`` or ``max_size``.
    """
    if not is_instance(adata, "anndata", "AnnData"):
        raise InputError(f"{describe(adata)} is no AnnData. Use `LogisticRDPG().fit` for any other graph.")
    if adata.is_view and adata.isbacked:
        raise InputError("A view of a backed AnnData cannot be written to. Pass `adata.to_memory()`.")
    estimator, graph = LogisticRDPG().set_params(**estimator_arguments), _graph(adata, neighbors_key)
    key, chosen, prefix, kept = key_added, np.ones(adata.n_obs, bool), "", None
    if restrict_to is not None:
        key += "_R" * (key == _DEFAULT_KEY)
        chosen, prefix, kept = _restriction(adata, restrict_to)
        graph = graph[chosen][:, chosen]
    # With the cells' names, so that the result is that of fitting the whole AnnData.
    cells = type(adata)(obs=adata.obs.loc[chosen, []], obsp={"connectivities": graph})
    estimator.fit_predict(cells, known=_known(adata, known, chosen))

    def categorical(labels: Any, names: Sequence[str | None] | None = None) -> Any:
        texts = [prefix + ((names[c] if names else None) or str(c)) for c in range(labels.max() + 1)]
        if len(set(texts)) < len(texts):
            texts = [f"{text} ({c})" if texts.count(text) > 1 else text for c, text in enumerate(texts)]
        values = np.full(adata.n_obs, None) if kept is None else kept.to_numpy(object, na_value=None)
        values[chosen] = np.array([*texts, None])[labels]
        order = texts if kept is None else _in_place_of(kept, chosen, texts)
        # Not every anndata can write the strings of pandas 3.
        return pd.Categorical(values, pd.Index(order, object)).remove_unused_categories()

    labels = estimator.labels_
    # scanpy refuses to rank the genes of a group of one.
    if (is_alone := (labels >= 0) & (np.bincount(labels + 1)[labels + 1] == 1)).any():
        warn(f"{is_alone.sum():,} cells are alone in their clusters, and have a missing value in {key!r}.")
    columns = {key: categorical(np.where(is_alone, -1, labels), estimator.cluster_names_)}
    columns |= {f"{key}_level{at}": categorical(level) for at, level in enumerate(estimator.levels_.T)}
    for name, values in (("stability", estimator.stability_), ("confidence", estimator.confidence_)):
        if values is not None:
            columns[f"{key}_{name}"] = spread(np.where(labels >= 0, values, np.nan), chosen, np.nan)
    _forget(adata, key)
    for name, column in columns.items():
        adata.obs[name] = column
    adata.obsm[f"X_{key}"] = spread(estimator.positions_, chosen, np.nan)
    settings = {name: value for name, value in estimator.get_params().items() if np.isscalar(value)}
    adata.uns[key] = {"params": settings, "level": estimator.details_["clustering"]["level"]}


def _graph(adata: Any, neighbors_key: str | None) -> Any:
    name = adata.uns.get(neighbors_key or "neighbors", {}).get("connectivities_key")
    if name is None and neighbors_key is not None:
        name = f"{neighbors_key}_connectivities"
    return neighbour_graph(adata, Source(describe(adata), Options(variable=name), prefix=None))


def _column(adata: Any, name: str, argument: str) -> Any:
    if name not in adata.obs:
        hint = suggestion(name, map(str, adata.obs)) if len(adata.obs.columns) else ""
        raise InputError(f"{argument} names {name!r}, which is no column of adata.obs. {hint}")
    return adata.obs[name]


def _restriction(adata: Any, restrict_to: Any) -> tuple[Any, str, Any]:
    """Which cells are meant, what their parts' names start with, and all cells' categories as text."""
    if not isinstance(restrict_to, tuple | list) or len(restrict_to) != 2:
        raise InputError(
            f"restrict_to must be like ('lrdpg', ['0']), a column and categories, not {restrict_to!r}."
        )
    name, wanted = restrict_to
    wanted = [str(each) for each in np.atleast_1d(wanted)]
    kept = _column(adata, name, "restrict_to").astype("category").cat.remove_unused_categories()
    kept = kept.cat.rename_categories(str)
    for absent in (each for each in wanted or [""] if each not in kept.cat.categories):
        raise InputError(f"No cell is in {absent!r} of {name!r}. {suggestion(absent, kept.cat.categories)}")
    return kept.isin(wanted).to_numpy(), "-".join(wanted) + ",", kept


def _in_place_of(kept: Any, chosen: Any, parts: list[str]) -> list[str]:
    """The categories, with the parts where the first that was split has been."""
    old, first = list(kept.cat.categories), kept.cat.codes[chosen].min()
    return list(dict.fromkeys([*old[:first], *parts, *old[first:]]))


def _known(adata: Any, known: Any, chosen: Any) -> Any:
    """A value for each chosen cell. Cells' names can repeat, so a column is not matched by them."""
    if known is None:
        return None
    if isinstance(known, str) and known in adata.obs:
        return adata.obs[known][chosen].tolist()
    if isinstance(known, str) and "." not in known:
        _column(adata, known, "known")
    found, _ = read_known(known, NodeIndex(as_ids(adata.obs_names)))
    return np.array([*found.names, None])[found.groups[chosen]]


def _forget(adata: Any, key: str) -> None:
    """An earlier result under this key may have had more levels, and scanpy's colours for other clusters."""
    ours = re.compile(rf"{re.escape(key)}(_level\d+|_stability|_confidence)?")
    for name in [name for name in adata.obs if ours.fullmatch(str(name))]:
        del adata.obs[name]
        for derived in (f"{name}_colors", f"dendrogram_{name}"):
            adata.uns.pop(derived, None)
