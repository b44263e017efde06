"""All that a fitted estimator is, in memory and when saved."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

from lrdpg.core.prediction.layer_scales import LayerFits
from lrdpg.core.prediction.model import Model


@dataclass(frozen=True)
class Fitted:
    """``parameters`` are those at the time of the fit, and ``seed`` is the one that it drew."""

    parameters: dict[str, Any]
    model: Model
    nodes: Sequence[Hashable] | None
    layers: LayerFits | None
    seed: int
    ignored: list[str]
