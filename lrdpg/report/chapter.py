"""A part of the page that is about many graphs at once. The page shows all its strings as text."""

from collections.abc import Sequence
from dataclasses import dataclass

Cell = str | int | float | None


@dataclass(frozen=True)
class Figure:
    """``svg`` comes from `lrdpg.report.plots.svg.figure`. It is downloaded as ``name``.svg."""

    name: str
    svg: str
    caption: str = ""


@dataclass(frozen=True)
class Table:
    """Sortable, shown a page at a time, and downloaded as ``name``.tsv. Numbers must be finite."""

    name: str
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    caption: str = ""


@dataclass(frozen=True)
class Chapter:
    """The parts are shown in this order."""

    title: str
    paragraphs: Sequence[str] = ()
    warnings: Sequence[str] = ()
    facts: Sequence[tuple[str, str]] = ()
    figures: Sequence[Figure] = ()
    tables: Sequence[Table] = ()
