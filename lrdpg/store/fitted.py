"""All that a fitted estimator is, in memory and when saved."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from lrdpg.core.enrichment import Annotations
from lrdpg.core.prediction.layer_scales import LayerFits
from lrdpg.core.prediction.model import Model
from lrdpg.core.types import Array, Decomposition

if TYPE_CHECKING:
    from lrdpg.core.features.encoding import FeatureTable


@dataclass(frozen=True)
class Fitted:
    """``parameters`` are those at the time of the fit, and ``seed`` is the one that it drew.

    ``spectra`` and ``features`` serve to find the clusters again. A pickle keeps them, and a file does not.
    ``is_of_cells`` says that the graph came from an AnnData, whose tables are indexed by name.
    ``support`` counts, for each node, the layers or pooled graphs that support its cluster.
    """

    parameters: dict[str, Any]
    model: Model
    nodes: Sequence[Hashable] | None
    layers: LayerFits | None
    seed: int
    ignored: list[str]
    spectra: Decomposition | None = None
    features: "FeatureTable | None" = None
    display_names: Sequence[str | None] | None = None
    annotations: Annotations | None = None
    is_of_cells: bool = False
    support: Array | None = None
