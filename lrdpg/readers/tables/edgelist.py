"""A table with a row per edge."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lrdpg.readers import words
from lrdpg.readers.arrays import Floats, Mask, is_empty, positions, strings, to_arrow, to_numpy
from lrdpg.readers.entries import Entries
from lrdpg.readers.ids import Column, EdgeIndexer, compact, whole_numbers
from lrdpg.readers.numbers import NumberParser
from lrdpg.readers.options import Options
from lrdpg.readers.sides import split
from lrdpg.readers.source import Source, quoted
from lrdpg.readers.spelling import warn_of_odd_ids
from lrdpg.readers.tables.batches import Batch, map_batches
from lrdpg.readers.tables.delimited import DelimitedTable
from lrdpg.readers.tables.edge_columns import EdgeColumns
from lrdpg.readers.tables.edge_readings import PACKED, joiners
from lrdpg.readers.tables.header import Layout
from lrdpg.readers.tables.rows import Table

_TOTAL = re.compile(r"(grand |sub)?(totals?|totale|sum|summe|gesamt|mean|average|count)\W*", re.IGNORECASE)


@dataclass(frozen=True)
class _Part:
    sources: Column
    targets: Column
    weights: Floats | None
    directed: Mask | None
    layers: pa.Array | None
    tally: Counter[str]


def declared_kind(table: Table) -> str | None:
    """KONECT and SNAP say in their first comment what kind of graph follows."""
    first = "".join(table.comments[:1]).lower()
    found = re.match(r"%\s*(a?sym|bip)\b|#\s*((?:un)?directed) (graph|network)", first)
    return found and (found[1] or found[2])


def read_edge_list(table: Table, layout: Layout, columns: EdgeColumns) -> Entries:
    source, parser, indexer = table.source, NumberParser(table.source), EdgeIndexer()
    weights, directed, layers, tally = [], [], [], Counter[str]()
    for part in map_batches(table, layout, columns.wanted, lambda b: _convert(b, table, columns, parser)):
        indexer.add(part.sources, part.targets)
        weights += [] if part.weights is None else [part.weights]
        directed += [] if part.directed is None else [part.directed]
        layers += [] if part.layers is None else [part.layers]
        tally += part.tally
    parser.finish()
    source.facts |= tally
    kind = declared_kind(table)
    entries = Entries(
        *indexer.finish(),
        _checked(np.concatenate(weights), columns, source) if weights else None,
        directed=np.concatenate(directed) if directed else None if not kind else kind in ("asym", "directed"),
        columns=(columns.source[0].name, columns.target[0].name),
    )
    if layers:
        encoded = pa.concat_arrays(layers).dictionary_encode()
        entries = replace(entries, layers=(encoded.dictionary.to_pylist(), to_numpy(encoded.indices)))
    if tally["between_layers"]:
        source.ignore(f"Edges between two layers were left out ({tally['between_layers']:,}).", warn=True)
    if isinstance(table, DelimitedTable):
        table.warn_of_commented_rows(layout.names)
    if source.options.header is None and table.names is None and len(entries.sources) > 1:
        if layout.names is None and columns.wanted[:2] == [0, 1] and not (layers or directed):
            entries = _settle_first_row(entries, table, layout)
        names = [column.name for column in columns.source + columns.target if column.name]
        if names and (found := positions(strings(names), entries.ids) >= 0).any():
            name = quoted(names[found.argmax()])
            source.warn(
                f"the first row was taken for a header, but {name} is a node too. Set `header` to settle it."
            )
    warn_of_odd_ids(entries.ids, source)
    return split(entries, ["left", "right"], source, always=True) if kind == "bip" else entries


def _is_optional(columns: EdgeColumns, options: Options) -> bool:
    """Databases list every interaction, and add a score to some."""
    is_score = columns.weight and {"score", "confidence"}.intersection(words.tokens(columns.weight.name))
    return bool(is_score) and (options.weight, options.missing_weights, options.threshold) == (None,) * 3


def _checked(weights: Floats, columns: EdgeColumns, source: Source) -> Floats | None:
    name = quoted(str(columns.weight))
    if _is_optional(columns, source.options) and (missing := np.count_nonzero(np.isnan(weights))):
        source.facts["weight"] = None
        source.ignore(
            f"The column {name} was not used, as {missing:,} rows have no value in it. Set "
            "`missing_weights: edge` or `missing_weights: drop` to make it the weight.",
            warn=True,
        )
        return None
    if blank := source.facts.get("blank_weights"):
        source.warn(
            f"{blank:,} rows have no weight and were kept as edges. "
            "Set `missing_weights: drop` if they are none."
        )
    is_guess = (
        columns.weight and columns.weight.name and not (columns.weight.meaning or source.options.weight)
    )
    if is_guess and (zeros := np.count_nonzero(weights == 0)):
        source.warn(
            f"column {name} was taken for the weight, so {zeros:,} rows where it is 0 are not edges. Set "
            "`weights: ignore` if it is something else."
        )
    return weights


def _convert(batch: Batch, table: Table, columns: EdgeColumns, parser: NumberParser) -> _Part:
    tally, options = Counter({"other_rows": len(batch)}), table.source.options
    is_plain = len(columns.source + columns.target) == 2 and columns.source != columns.target
    ends = [compact(column) for column in batch.columns[:2]] if is_plain else [None]
    if columns.layer or not all(isinstance(end, np.ndarray) for end in ends):
        batch = edge_rows(batch, table, columns)
        tally["other_rows"] -= len(batch)
        if len(columns.layer) > 1 and options.layer_column != "none":
            between = to_numpy(pc.not_equal(*batch.columns[2:4]))
            tally["between_layers"], batch = int(between.sum()), batch.without(between)
        ends = [compact(column) for column in batch.columns[:2]]
    else:
        del tally["other_rows"]
    weights = directed = None
    if columns.weight is not None:
        texts, empty = batch.columns[-1], is_empty(batch.columns[-1])
        unasked = (options.missing_weights, options.threshold) == (None, None) and options.weights != "counts"
        if empty.any() and unasked and not _is_optional(columns, options):
            texts, tally["blank_weights"] = (
                pc.if_else(to_arrow(empty), strings(["1"])[0], texts),
                int(empty.sum()),
            )
        weights = parser.parse(texts, lambda i: f"{table.unit} {batch.line(i)}")
    if columns.direction is not None:
        said = pc.utf8_lower(batch.columns[2 + len(columns.layer)])
        directed = positions(said, strings(["directed", "true", "1", "yes"])) >= 0
    return _Part(ends[0], ends[1], weights, directed, batch.columns[2] if columns.layer else None, tally)


def edge_rows(batch: Batch, table: Table, columns: EdgeColumns) -> Batch:
    """Make each node one column. Leave out the rows of units and totals, and a header that recurs."""
    cells = dict(zip(columns.wanted, batch.columns, strict=True))
    named = [*columns.source, *columns.target, *filter(None, [columns.weight])]
    headers = [column.header for column in named]
    again = np.full(len(batch), bool(words.role_columns(headers) or any(map(words.is_noun, headers))))
    for column in named:
        if again.any():
            again &= to_numpy(pc.equal(cells[column.index], strings([column.header])[0]))
    ends = []
    for role, end in (("source", columns.source), ("target", columns.target)):
        texts = cells[end[0].index]
        for column, joiner in zip(end[1:], joiners(end)[1:], strict=True):
            part = _plain_places(cells[column.index]) if column.whole else cells[column.index]
            texts = pc.binary_join_element_wise(texts, part, strings([joiner])[0])
        if len(end) > 1:
            texts = pc.if_else(to_arrow(is_empty(cells[end[0].index])), cells[end[0].index], texts)
        if columns.source == columns.target:
            texts = pc.coalesce(pc.struct_field(pc.extract_regex(texts, PACKED), role), strings([""])[0])
        ends.append(texts)
    batch = Batch(ends + batch.columns[len({*columns.source, *columns.target}) :], batch.line)
    other = is_empty(ends[0]) | is_empty(ends[1])
    for i in map(int, np.flatnonzero(other & ~again)):
        row = [column[i].as_py() for column in batch.columns]
        name = row[0] or row[1]
        if _TOTAL.fullmatch(name.partition(":")[0]) or not (
            name or (words.is_number(row[-1]) and i < len(batch) - 1)
        ):
            continue
        problem = (
            f"has one field, {quoted(name)}, where an edge needs two nodes" if name else "names no nodes"
        )
        raise table.source.error(
            f"{table.unit} {batch.line(i)} {problem}. Complete or delete it.{table.adjlist_hint()}"
        )
    return batch.without(other | again) if other.any() or again.any() else batch


def _plain_places(texts: pa.Array) -> pa.Array:
    """R writes the position 100000 as 1e+05, and a spreadsheet as 100,000."""
    if whole_numbers(texts) is None:
        texts = pc.replace_substring_regex(pc.utf8_normalize(texts, "NFKC"), r"[., ](\d{3})\b", r"\1")
        with suppress(pa.ArrowInvalid):
            return texts.cast(pa.float64()).cast(pa.int64()).cast(pa.string())
    return texts


def _settle_first_row(entries: Entries, table: Table, layout: Layout) -> Entries:
    """Only the whole file shows whether a first row with nothing special about it belongs to the graph."""
    ends = [int(entries.sources[0]), int(entries.targets[0])]
    first, second = (entries.ids[end].as_py() for end in ends)
    edges, nodes = len(entries.sources) - 1, len(entries.ids)

    def recurs(node: int) -> bool:
        return bool((entries.sources[1:] == node).any() or (entries.targets[1:] == node).any())

    row = f"{table.unit} {layout.body[0].line} ({quoted(first, second)})"
    if second == str(edges) and (numbers := whole_numbers(entries.ids)) is not None and layout.width == 2:
        others = np.delete(numbers, [end for end in ends if not recurs(end)])
        if edges > others.max() and int(first) in (others.max(), others.max() + 1, len(others)):
            table.source.warn(
                f"{row} was taken for the numbers of nodes and edges. Set `header: false` if it is an edge."
            )
            return _without_first(entries, [end for end in ends if not recurs(end)], table.source)
    top, below = layout.body[0].cells, layout.body[1:]
    if top == [*map(str, range(len(top)))] and not table.spaced:  # as pandas names the columns of an array
        floats = len(top) > 2 and all("." in row.cells[-1] for row in below)
        if floats or not any(map(recurs, ends)):
            table.source.warn(f"{row} was taken for column numbers. Set `header: false` if it is an edge.")
            return _without_first(entries, [end for end in ends if not recurs(end)], table.source)
    if any(map(words.is_number, top)) or first == second or any(map(recurs, ends)):
        return entries
    if {words.stem(first), words.stem(second)} & {
        words.stem(c) for r in layout.body[1:] for c in r.cells[:3]
    }:
        return entries
    # At a mean degree of 4, fewer than one edge in a thousand is a component by itself.
    if edges >= 2 * (nodes - 2):
        table.source.warn(
            f"{row} was taken for a header, as its names occur nowhere else. Set `header` to settle it."
        )
        return _without_first(entries, ends, table.source)
    table.source.warn(
        f"{row} was read as an edge, though its names occur nowhere else. Set `header` to settle it."
    )
    return entries


def _without_first(entries: Entries, unused: list[int], source: Source) -> Entries:
    source.facts["header"] = True
    kept = np.ones(len(entries.ids), bool)
    kept[unused] = False
    index = np.cumsum(kept, dtype=np.int32) - 1
    return replace(
        entries,
        ids=entries.ids.filter(to_arrow(kept)),
        sources=index[entries.sources[1:]],
        targets=index[entries.targets[1:]],
        weights=None if entries.weights is None else entries.weights[1:],
    )
