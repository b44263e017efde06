"""Node features, from files, node attributes and Python objects.

The functions load on first use, so that reading `options` stays cheap.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lrdpg.readers.features.loading import as_features, as_new_features, read_features, read_new_features

__all__ = ["as_features", "as_new_features", "read_features", "read_new_features"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from lrdpg.readers.features import loading

    return getattr(loading, name)
