"""Weigh every plausible reading of a table, and carry out the best."""

from lrdpg.readers.entries import Entries
from lrdpg.readers.source import quoted
from lrdpg.readers.tables.columns import columns_of
from lrdpg.readers.tables.edge_columns import edge_columns
from lrdpg.readers.tables.edge_header import edge_layout
from lrdpg.readers.tables.edge_readings import EdgeReadings
from lrdpg.readers.tables.edgelist import declared_kind, read_edge_list
from lrdpg.readers.tables.matrix_frame import find_frame
from lrdpg.readers.tables.matrix_table import read_matrix
from lrdpg.readers.tables.neighbours import read_neighbours
from lrdpg.readers.tables.other_readings import matrix_readings, neighbour_readings
from lrdpg.readers.tables.readings import Reading, choose
from lrdpg.readers.tables.rows import Table

SHAPES = ("edgelist", "matrix", "sif", "adjlist")


def table_entries(table: Table, shape: str | None = None) -> Entries:
    source, options = table.source, table.source.options
    shape = shape or (options.format if options.format in SHAPES else None)
    if not shape and (
        options.source or options.target or options.weight or declared_kind(table) in ("sym", "asym", "bip")
    ):
        shape = "edgelist"
    if shape in (None, "edgelist"):
        before = dict(source.facts), list(source.warnings)
        others = (
            []
            if shape or not table.head
            else [*matrix_readings(table, find_frame(table)), *neighbour_readings(table)]
        )
        lists, best = best_reading(table, others)
        if (shape := best.shape) != "edgelist":  # forget what looking for a list's header found
            source.facts, source.warnings = before
    source.facts["format" if source.facts["format"] == "text" else "layout"] = shape
    if shape == "edgelist":
        return read_edge_list(table, lists.layout, edge_columns(lists, best))
    return (
        read_matrix(table, find_frame(table)) if shape == "matrix" else read_neighbours(table, shape == "sif")
    )


def best_reading(table: Table, others: list[Reading]) -> tuple[EdgeReadings, Reading]:
    layout = edge_layout(table)
    lists = EdgeReadings(table, layout, columns_of(table, layout) if layout.body else [])
    if readings := [*lists, *others]:
        return lists, choose(readings, table.source)
    if not layout.body:
        raise table.source.error("the file has no edges. Check that it is the right file, and complete.")
    raise table.error(
        f"has one field, {quoted(*filter(None, layout.body[0].cells[:3]))}, where an edge needs two nodes. "
        "Set `delimiter` if the separator was missed.",
        layout.body[0].line,
    )
