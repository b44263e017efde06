"""The config's schema: workflow/schemas/config.schema.yaml, with the options of the code that owns them."""

from typing import Any

import yaml

from lrdpg.core.methods import METHODS
from lrdpg.core.simulation.specification import SIMULATION_SCHEMA
from lrdpg.pipeline import SHIPPED
from lrdpg.readers.options import (
    ANNOTATION_OPTIONS,
    FEATURE_OPTIONS,
    GRAPH_OPTIONS,
    KNOWN_OPTIONS,
    LABEL_OPTIONS,
    NAME_OPTIONS,
)

_FILE = yaml.safe_load((SHIPPED / "workflow/schemas/config.schema.yaml").read_text(encoding="utf-8"))
_FILE["$defs"]["settings"]["methods"]["items"] = {"enum": list(METHODS)}

RUN_KEYS: dict[str, Any] = _FILE["properties"]
FIT_KEYS: dict[str, Any] = _FILE["$defs"]["settings"]
SOURCE_KEYS: dict[str, Any] = {**_FILE["$defs"]["source"], "simulate": SIMULATION_SCHEMA}
MEMBER_OPTIONS = {**KNOWN_OPTIONS, **ANNOTATION_OPTIONS, **NAME_OPTIONS}
SETTING_KEYS: dict[str, Any] = {
    **FIT_KEYS,
    **GRAPH_OPTIONS,
    **LABEL_OPTIONS,
    **FEATURE_OPTIONS,
    **MEMBER_OPTIONS,
}
TOP_KEYS = {**RUN_KEYS, **SETTING_KEYS}
DATASET_KEYS = {**SOURCE_KEYS, **SETTING_KEYS}
