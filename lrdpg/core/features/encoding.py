"""Node features, sorted into words, numbers and categories, and how the user's columns became those."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from lrdpg.core.types import Array


class Number(NamedTuple):
    """Encoded as ``(x - centre) / scale``, where x is ``asinh(value / log_unit)`` if that unit is not 0."""

    name: str
    log_unit: float
    centre: float
    scale: float


class Category(NamedTuple):
    """A column of text. With a ``separator``, a regular expression, a cell lists several levels."""

    name: str
    levels: list[str]
    separator: str


@dataclass(frozen=True)
class Columns:
    """Enough to encode new nodes alike. ``offered`` names every column of the input, used or not.

    Words are many columns that are mostly zero, such as terms or genes. Each is encoded as
    ``log2(1 + value / word_unit)``. If they are ``signed``, their negative parts follow as further columns.
    """

    offered: list[str]
    words: list[str]
    word_unit: float
    signed: bool
    numbers: list[Number]
    categories: list[Category]

    def __len__(self) -> int:
        return len(self.words) + len(self.numbers) + len(self.categories)

    @property
    def word_names(self) -> list[str]:
        return self.words + [f"low {name}" for name in self.words if self.signed]

    @property
    def level_names(self) -> list[str]:
        return [
            f"{name}{': ' if separator else ' = '}{level}"
            for name, levels, separator in self.categories
            for level in levels
        ]


@dataclass(frozen=True)
class FeatureTable:
    """A row per node, in float32. ``words`` and ``categories`` are CSR, and a missing number is NaN."""

    columns: Columns
    words: Any
    numbers: Array
    categories: Any
    notes: list[str] = field(default_factory=list)
    unmatched_rows: int = 0

    @cached_property
    def known(self) -> Array:
        """Which nodes have any feature."""
        counted = (np.diff(self.words.indptr) > 0) | (np.diff(self.categories.indptr) > 0)
        return np.asarray(counted | ~np.isnan(self.numbers).all(axis=1))

    def take(self, rows: Array) -> "FeatureTable":
        return FeatureTable(self.columns, self.words[rows], self.numbers[rows], self.categories[rows])
