"""The terms of nodes: from GMT, GAF, a table or a mapping."""

import os
import re
from collections.abc import Iterable, Mapping
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy.sparse import csr_array

from lrdpg.core.enrichment import Annotations
from lrdpg.errors import InputError
from lrdpg.readers import words
from lrdpg.readers.arrays import is_empty, positions, strings, to_arrow
from lrdpg.readers.in_memory import is_instance
from lrdpg.readers.matching import NodeIndex, as_ids, distinct, some
from lrdpg.readers.node_table import FIRST_COLUMNS, node_purpose, read_node_table, side_input, texts_of
from lrdpg.readers.signatures import format_of
from lrdpg.readers.source import Source, quoted
from lrdpg.readers.tables.delimited import DelimitedTable
from lrdpg.readers.tables.neighbours import neighbour_rows
from lrdpg.readers.tables.opening import open_table
from lrdpg.readers.tables.rows import Purpose, Table, filled
from lrdpg.readers.text import lines, preview

# A choice: the rows that show whether a column holds lists of nodes.
SAMPLE_ROWS = 1000
# A choice: a table has one row for each node, but for slips, if this share of its ids differ.
ONE_ROW_EACH = 0.8

_TERMS = frozenset(
    (
        *("term", "terms", "annotation", "annotations", "go", "gos", "ontology", "pathway", "pathways"),
        *("function", "complex", "set", "geneset", "gsname", "cog", "kegg", "keyword", "keywords"),
    )
)
_ABOUT_TERMS = frozenset(("evidence", "domain", "aspect", "namespace", "size", "source", "url", "definition"))
_NO_TERM = ("", "-", *words.GAPS)
_BETWEEN_NODES = r"[\s,;|/]+"
# pandas saves a cell that holds a list as Python prints it.
_PRINTED_LIST = r"""^(\[(['"].*['"])?\])?$"""
_ENRICHR_WEIGHT = r",\d\.\d+$"
_GAF_ROW = re.compile(r"^(?:[^\t\n]*\t){4}GO:\d+\t(?:[^\t\n]*\t){9}", re.MULTILINE)


class Pairs(NamedTuple):
    """Texts of one length. A description belongs to the term beside it."""

    ids: pa.Array
    terms: pa.Array
    descriptions: pa.Array | None = None


def read_annotations(
    given: Any, nodes: NodeIndex, option: str = "annotations", **options: Any
) -> tuple[Annotations, list[str]]:
    """The annotations of the graph's nodes, and notes on what was left."""
    nodes = nodes.without_taxon()
    with side_input(given, option, options) as (source, table, stated):
        if isinstance(given, str | os.PathLike):
            pairs = _of_file(source, nodes, stated)
        elif table is not None:
            pairs = _of_table(table, nodes, node_purpose(nodes, ()), stated)
        else:
            pairs = _of_mapping(given, nodes)
        return _matched(pairs, nodes, source), source.ignored


def _of_file(source: Source, nodes: NodeIndex, stated: Mapping[str, Any]) -> Pairs:
    kind, named = format_of(source), [stated[name] for name in ("node", "column") if name in stated]
    purpose = node_purpose(nodes, ("annotations", "terms"), named, of_members=True)
    start = preview(source) if kind == "text" and not named else ""
    if start and ("!gaf-version" in start[:1000] or source.name.endswith(".gaf") or _GAF_ROW.search(start)):
        return _of_gaf(source, nodes)
    if start and (source.name.endswith(".gmt") or _are_sets(start, nodes)):
        return _of_gmt(DelimitedTable(source, purpose, "\t" if "\t" in start else None), nodes)
    table = open_table(source, kind, purpose)
    widths = {filled(row.cells) for row in table.head} - {1}
    if not named and len(widths) > 1 and nodes.known(table.head[0].cells[:1]):
        rows = [(cells[0], term) for _, cells in table.rows() for term in cells[1:]]
        return Pairs(*map(strings, zip(*rows, strict=True)))
    return _of_table(table, nodes, purpose, stated)


def _are_sets(start: str, nodes: NodeIndex) -> bool:
    """GMT under another name, as Enrichr's libraries are: the nodes are in several columns from the third."""
    rows = [
        [re.sub(_ENRICHR_WEIGHT, "", cell) for cell in line.split("\t")] for line in start.split("\n")[:100]
    ]
    first, third, later = (
        len(nodes.known(cell for cells in rows for cell in cells[part]))
        for part in (slice(2), slice(2, 3), slice(3, None))
    )
    widths = {len(cells) for cells in rows if any(cells)}
    return third > 0 and later > first and (len(widths) > 1 or later > 2 * third)


def _of_gmt(table: Table, nodes: NodeIndex) -> Pairs:
    sets: list[Any] = [
        (term, ids, "".join(rest)) for _, term, ids, rest in neighbour_rows(table, table.rows(), "gmt")
    ]
    terms, members, descriptions = ([each[place] for each in sets] for place in range(3))
    if np.count_nonzero(nodes.locate(strings(descriptions)) >= 0) > len(sets) / 2 and descriptions != terms:
        # The file has left the descriptions out.
        members = [[first, *others] for first, others in zip(descriptions, members, strict=True)]
        descriptions = [""] * len(sets)
    owners = to_arrow(np.repeat(np.arange(len(sets)), np.array(list(map(len, members)), int)))
    ids = pc.replace_substring_regex(strings(list(chain(*members))), _ENRICHR_WEIGHT, "")
    return Pairs(ids, strings(terms).take(owners), strings(descriptions).take(owners))


def _of_gaf(source: Source, nodes: NodeIndex) -> Pairs:
    """A gene goes by its id or symbol, and else by a synonym, unless that is what another gene goes by."""
    genes, rows, denied = dict[tuple[str, ...], int](), [], 0
    for number, line in lines(source):
        if line.startswith("!"):
            continue
        if len(cells := line.split("\t")) < 13:
            problem = f"has {len(cells)} fields, where GAF has 17, separated by tabs. Download it again."
            raise source.error(problem, f"line {number}")
        if "NOT" in cells[3].split("|") or cells[6] == "ND":
            denied += 1
        else:
            rows.append((genes.setdefault((cells[1], cells[2], cells[10]), len(genes)), cells[4]))
    if denied:
        source.ignore(f"{denied:,} annotations that say NOT, or that there is no data, were not used.")
    candidates = [[id, symbol, *synonyms.split("|")] for id, symbol, synonyms in genes]
    known = nodes.known(name for names in candidates for name in names)
    chosen = [next((name for name in names[:2] if name in known), None) for names in candidates]
    free = sorted(known)
    is_free = ~np.isin(nodes.locate(strings(free)), nodes.locate(strings([*filter(None, chosen)])))
    known = {name for name, so in zip(free, is_free, strict=True) if so}
    ids = [
        name or next((other for other in names[2:] if other in known), names[0])
        for name, names in zip(chosen, candidates, strict=True)
    ]
    return Pairs(strings([ids[gene] for gene, _ in rows]), strings([term for _, term in rows]))


def _of_mapping(given: Any, nodes: NodeIndex) -> Pairs:
    """From terms to their nodes, or from nodes to their terms: whichever side names more nodes."""
    if not isinstance(given, Mapping) and not is_instance(given, "pandas", "Series"):
        raise InputError("give a file, a DataFrame, or a mapping from each term to its nodes.")
    rows = [
        (key, item)
        for key, value in given.items()
        for item in (value if isinstance(value, Iterable) and not isinstance(value, str) else [value])
        if item is not None
    ]
    keys, items = (as_ids(row[place] for row in rows) for place in (0, 1))
    is_by_node = distinct(nodes.locate(keys)) > distinct(nodes.locate(items))
    return _split_terms(Pairs(keys, items), None) if is_by_node else Pairs(items, keys)


def _of_table(table: Table, nodes: NodeIndex, purpose: Purpose, stated: Mapping[str, Any]) -> Pairs:
    rows = read_node_table(table, nodes, purpose, "annotations", stated.get("node"), needs_ids=True)
    names, columns, node = rows.names, [texts_of(cells) for _, cells in rows.columns], rows.node or 0

    def named_nodes(cells: pa.Array, separator: str = "") -> int:
        return distinct(nodes.locate(_items(cells[:SAMPLE_ROWS], separator)[0]))

    listing = [node] if "node" in stated else range(min(len(columns), FIRST_COLUMNS))
    listing_best = max(listing, key=lambda i: named_nodes(columns[i], _BETWEEN_NODES))
    has_lists = named_nodes(columns[listing_best], _BETWEEN_NODES) > 1.2 * named_nodes(columns[node])
    node = listing_best if has_lists else node
    if has_lists and named_nodes(strings([names[node]]), _BETWEEN_NODES):  # The first row was no header.
        columns = [pa.concat_arrays([strings([n]), cells]) for n, cells in zip(names, columns, strict=True)]
        names = [""] * len(names)
    for place in words.named(names, ("qualifier",)):
        is_denied = pc.match_substring_regex(columns[place], r"^NOT\b")
        columns = [cells.filter(pc.invert(is_denied)) for cells in columns]
    others = [i for i in sorted({*rows.others, rows.node or 0}) if i != node]
    if "column" in stated:
        term = table.column(stated["column"], names, len(names), "annotations_column")
    else:
        term = _term_column(names, columns, others)
    twins = [i for i in others if i != term and _describes(columns[i], columns[term])]
    twin = max(twins, key=lambda i: (len(pc.unique(columns[i])), columns[i].nbytes), default=None)
    pairs = Pairs(columns[node], columns[term], None if twin is None else columns[twin])
    ids, terms, descriptions = _split_terms(pairs, stated.get("separator"))
    ids, rows_of_ids = _items(ids, _BETWEEN_NODES * has_lists)
    return Pairs(ids, terms.take(rows_of_ids), descriptions and descriptions.take(rows_of_ids))


def _split_terms(pairs: Pairs, mark: str | None) -> Pairs:
    separator = _separator(pairs.ids, pairs.terms) if mark is None else re.escape(mark) * (mark != "none")
    terms, rows = _items(pairs.terms, separator)
    return Pairs(pairs.ids.take(rows), terms, pairs.descriptions if len(terms) == len(pairs.terms) else None)


def _term_column(names: list[str], columns: list[pa.Array], others: list[int]) -> int:
    if not others:
        raise InputError("has a column of nodes but none of terms. Add one.")
    tokens = {i: {*words.tokens(names[i]), words.key(names[i])} for i in others}
    named = [i for i in others if tokens[i] & _TERMS and not tokens[i] & _ABOUT_TERMS]
    # Beside a column of terms, one that is called just this holds the branch, such as BP.
    named = [i for i in named if tokens[i] != {"ontology"}] or named
    found = named or [i for i in others if len(pc.unique(columns[i])) > 1] or others
    found = [i for i in found if not any(_describes(columns[i], columns[other]) for other in found)]
    if len(found) > 1:
        listed = quoted(*(names[i] or str(i + 1) for i in found))
        raise InputError(
            f"any of the columns {listed} could hold the terms. Set `annotations_column` to one."
        )
    return found[0]


def _describes(descriptions: pa.Array, terms: pa.Array) -> bool:
    """Whether the terms are accession numbers, each with words of its own beside it."""
    unique, texts = pc.unique(terms), pc.unique(descriptions)
    if not len(unique) or not 0.5 * len(unique) < len(texts) <= len(unique):
        return False
    has_words = _share_like(texts, r"\D$|\s") > 0.5 > _share_like(texts, "^http")
    if not has_words or _share_like(unique, r"^\S*\d$") <= 0.5:
        return False
    return len(pc.unique(pc.binary_join_element_wise(terms, descriptions, "\t"))) == len(unique)


def _separator(ids: pa.Array, cells: pa.Array) -> str:
    """The regular expression between the terms in a cell, if there is any. A term's name can hold a comma.

    So a mark only separates codes, such as GO:0005840, unless the table has one row for each node. There a
    semicolon or a bar always does, and a comma if the items recur in other company.
    """
    unique = pc.unique(cells)
    if _share_like(unique, _PRINTED_LIST) == 1:
        return r"""['"], *['"]"""
    for mark in (";", r"\|", ",", " "):
        if not len(holders := unique.filter(pc.match_substring_regex(unique, mark))):
            continue
        items = pc.unique(_items(holders, mark)[0])
        if _share_like(items, r"^(\S*\d{3})?$") == 1:
            return mark
        if mark != " " and not _share_like(holders, r"\s"):
            return mark
        if mark != " " and len(pc.unique(ids)) > ONE_ROW_EACH * len(ids):
            recur = np.bincount(positions(_items(unique, mark)[0], items) + 1)[1:] > 1
            if mark != "," or recur.mean() > 0.5:
                return mark
    return ""


def _items(cells: pa.Array, separator: str) -> tuple[pa.Array, pa.Array]:
    """The cells split at a regular expression, if there is one, and each item's row."""
    if not separator:
        return cells, to_arrow(np.arange(len(cells)))
    lists = pc.split_pattern_regex(cells, separator)
    edges = " []'\"" if _share_like(cells, _PRINTED_LIST) == 1 else " "
    return pc.utf8_trim(lists.flatten(), edges), lists.value_parent_indices()


def _share_like(texts: pa.Array, pattern: str) -> float:
    return float(pc.mean(pc.match_substring_regex(texts, pattern)).as_py() or 0)


def _matched(pairs: Pairs, nodes: NodeIndex, source: Source) -> Annotations:
    """Terms are numbered in the order of their names, so that the order of a file's rows changes nothing."""
    pairs = pairs._replace(terms=pc.replace_substring(pairs.terms, "\xa0", " "))
    is_given = to_arrow((positions(pairs.terms, strings(_NO_TERM)) < 0) & ~is_empty(pairs.ids))
    ids, terms = pairs.ids.filter(is_given), pairs.terms.filter(is_given)
    if not len(ids):
        raise InputError("has no annotations. Check that it is the right file, and complete.")
    texts, names = pc.unique(ids), pc.unique(terms).sort()
    meant = nodes.all_meant(texts)
    if not meant.nnz:
        raise InputError(
            f"none of the {len(texts):,} ids ({some(texts)}) is a node of the graph ({some(nodes.ids)}). "
            "Spell them alike, or give `display_names` that map the graph's ids to these. In a table, "
            "`annotations_node` names their column."
        )
    remedy = "Ids or `display_names` must be spelled exactly alike."
    nodes.report_unmatched(texts, meant.sum(axis=1) > 0, meant.sum(axis=0) > 0, source, remedy, enough=0.5)
    cells = positions(terms, names), positions(ids, texts)
    table = csr_array((np.ones(len(ids), bool), cells), (len(names), len(texts))) @ meant
    used = np.flatnonzero(np.diff(table.indptr))
    names, (term_codes, node_codes) = names.take(to_arrow(used)), table[used].sorted_indices().tocoo().coords
    descriptions = [""] * len(names)
    if pairs.descriptions is not None and _describes(pairs.descriptions, pairs.terms):
        descriptions = pairs.descriptions.take(to_arrow(positions(names, pairs.terms))).to_pylist()
    return Annotations(node_codes, term_codes, names.to_pylist(), descriptions)
