"""The clusters of all nodes, from the graph and any features."""

from dataclasses import replace
from typing import TYPE_CHECKING

from lrdpg.core import steps
from lrdpg.core.kinds import seen_by
from lrdpg.core.prediction.model import Model
from lrdpg.core.types import Decomposition, Request

if TYPE_CHECKING:
    from lrdpg.core.features.encoding import FeatureTable


def clustered(
    model: Model,
    spectra: Decomposition,
    method: str,
    request: Request,
    features: "FeatureTable | None" = None,
) -> Model:
    """The model with its clusters. With features, ``level`` counts the joint model's levels."""
    asked = request if features is None else replace(request, level=None)
    own = steps.cluster(model.network, spectra, model.embedding, method, asked)
    if features is None:
        return replace(model, partition=own, all_clusters=None, rule=None)
    from lrdpg.core.features.joint import join

    joint = join(seen_by(method, model.whole_network()), features, own, request)
    return replace(model.with_clusters(joint.partition.spread(joint.clustered)), rule=joint.rule)
