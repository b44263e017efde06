"""Sentences on a run, which the terminal, the page and a notebook share."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from lrdpg.errors import some_of

Record = Mapping[str, Any]
Item = TypeVar("Item")

# Choices, which keep a list or a user's text from filling the screen and the page's budget.
MOST_ITEMS, _LONGEST_NAME, _LONGEST_VALUE = 12, 100, 300


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def counted_of(count: int, total: int, noun: str) -> str:
    """
    >>> counted_of(5, 1200, "node"), counted_of(1, 1, "node")
    ('5 of 1,200 nodes', '1 node')
    """
    return counted(total, noun) if count == total else f"{count:,} of {counted(total, noun)}"


def truncated(text: str, longest: int = _LONGEST_NAME) -> str:
    return text if len(text) <= longest else text[: longest - 1] + "…"


def first_few(items: Sequence[Item], most: int, rest: Callable[[str], Item]) -> list[Item]:
    """
    >>> first_few("abcde", 2, "and {} more".format)
    ['a', 'b', 'and 3 more']
    """
    return [*items[:most], rest(f"{len(items) - most:,}")] if len(items) > most else [*items]


def shown(value: Any, digits: int = 4) -> str:
    """
    >>> shown(12345), shown(0.000123456), shown(-54321.7), shown([True, "\\t"])
    ('12,345', '0.0001235', '-54,322', "yes, '\\\\t'")
    """
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.{digits}g}"
    if isinstance(value, list):
        items = [f"({shown(item)})" if isinstance(item, list | dict) else shown(item) for item in value]
        return ", ".join(first_few(items, MOST_ITEMS, "and {} more".format))
    if isinstance(value, dict):
        return ", ".join(f"{name.replace('_', ' ')} {shown(item)}" for name, item in value.items())
    text = str(value)
    return truncated(text, _LONGEST_VALUE) if len(text) > 1 or text.isalnum() else repr(text)


def graph_read(ingest: Record) -> str:
    """
    >>> graph_read({"nodes": 1200, "edges": 5, "kind": {"weighted": True, "bipartite": False}})
    '1,200 nodes, 5 edges, weighted'
    """
    words = {"weighted": "weighted", "directed": "directed", "bipartite": "two sides"}
    kinds = [word for key, word in words.items() if ingest.get("kind", {}).get(key)]
    # A pair that is joined both ways is two of the file's edges.
    edges = counted(ingest["edges"], "joined pair" if "directed" in kinds else "edge")
    if negative := ingest.get("negative_edges"):
        edges = f"{ingest['edges']:,} positive and {counted(negative, 'negative pair')}"
    return ", ".join([counted(ingest["nodes"], "node"), edges, *kinds])


def signs_used(ingest: Record, model: Record) -> str | None:
    """What the default method made of similarities, or of dislikes."""
    if model["method"] == "auto" and "neighbours" in ingest:
        return (
            f"What all nodes share was removed, and each was joined to the {ingest['neighbours_per_node']} "
            "that are then most like it. `threshold: 0` takes the positive weights as they are."
        )
    if (model["clustering"] or {}).get("used_dislikes"):
        return "Negative weights counted against being together. `threshold: 0` drops them."
    return None


def clusters_found(details: Record | None, islands: int) -> str:
    """``islands`` is what `Result.islands` counted.

    >>> clusters_found({"k": 9, "largest_island": 3}, 5)
    '4 clusters, and 5 islands of up to 3 nodes.'
    """
    if details is None:
        return "No clusters were asked for."
    found = counted(details["k"] - islands, "cluster")
    if islands:
        found += f", and {counted(islands, 'island')} of {'up to ' * (islands > 1)}"
        found += counted(details["largest_island"], "node")
    return "No community structure was found: " * (details.get("has_structure") is False) + f"{found}."


def level_counts(details: Record) -> tuple[list[int], str]:
    """Each level's number of clusters, and a remark if the record does not count the islands apart."""
    if "levels" in details:
        return [level["k"] for level in details["levels"]], ""
    return list(details.get("level_sizes", ())), ", with islands" if details.get("islands") else ""


def level_rows(details: Record | None, of_terms: Sequence[Record] = ()) -> list[dict[str, Any]]:
    """Each level's figures and what to say of it.

    Other methods, features, known groups and older results have only those ``of_terms``, if any.
    """
    if details is None:
        return []
    bare = [{"k": k, "evidence": None, "stability": None} for k in level_counts(details)[0]]
    rows = []
    for number, level in enumerate(details.get("levels", bare if of_terms else ())):
        remarks = []
        if number == details["level"]:
            remarks.append("chosen")
        elif number == details.get("chosen_level"):
            remarks.append("the default")
        if not level.get("supported", True):
            remarks.append("no added evidence" if number > details["chosen_level"] else "no evidence")
        figures = of_terms[number] if of_terms else {}
        rows.append({"level": number, **level, **figures, "remark": ", ".join(remarks) or None})
    return rows


def steering(details: Record | None, left_out: int) -> str | None:
    """What the user asked of the clusters. ``left_out`` nodes were in those that are too small.

    >>> steering({"min_size": 3, "max_size": 100}, 5)
    'Clusters have at least 3 and at most 100 nodes. That leaves 5 nodes in none.'
    """
    details, sentences = details or {}, []
    if "known_nodes" in details:
        given = f"{counted(details['known_nodes'], 'node')} in {counted(details['known_groups'], 'group')}"
        sentences.append(f"Known: {given}, which scores against labels leave out.")
    words = {"min_size": "at least", "max_size": "at most"}
    if limits := " and ".join(f"{word} {details[key]:,}" for key, word in words.items() if key in details):
        sentences.append(f"Clusters have {limits} nodes.")
        sentences += [f"That leaves {counted(left_out, 'node')} in none."] * (left_out > 0)
    return " ".join(sentences) or None


def titled(cluster: int, names: Sequence[str | None] | None) -> str | None:
    """A cluster's name, unless that is only its number."""
    name = names[cluster] if names else None
    return None if name == str(cluster) else name


def other_levels(details: Record | None, option: str) -> str | None:
    """``option`` is how the reader would ask for a level.

    >>> other_levels({"level": 1, "level_sizes": [2, 5, 14]}, "--level ")
    'Other levels: 2 clusters (--level 0), 14 (--level 2).'
    """
    sizes, remark = level_counts(details or {})
    if details is None or len(sizes) < 2:
        return None
    others = [(level, k) for level, k in enumerate(sizes) if level != details["level"]]
    listed = (
        f"{f'{k:,}' if place else counted(k, 'cluster')} ({option}{level})"
        for place, (level, k) in enumerate(others)
    )
    return f"Other levels{remark}: {', '.join(listed)}."


def ignored(records: Mapping[str, Record]) -> list[str]:
    """What any stage left unused, each once."""
    lists = (record.get(key, ()) for record in records.values() for key in ("ignored", "notes"))
    found = list(dict.fromkeys(sentence for sentences in lists for sentence in sentences))
    ingest = records.get("ingest", {})
    # Format version 1 kept no weights, and no list of what it left out.
    if "kind" not in ingest and ingest.get("weighted") and ingest["trials"] == 1:
        found.append("The weights were not used.")
    return found


def earlier_results(outdir: Path, rows: Sequence[Record]) -> str | None:
    """Name the finished results in the folder that the summary's ``rows`` leave out."""
    listed = {(row["dataset"], row["method"]) for row in rows}
    datasets = {dataset for dataset, _ in listed}
    found = (
        folder.parent.name if folder.parent.name not in datasets else f"{folder.parent.name}/{folder.name}"
        for ingest in sorted(outdir.glob("*/graph/ingest.json"))
        for folder in sorted(ingest.parents[1].iterdir())
        if (folder.parent.name, folder.name) not in listed
        and folder.name not in ("graph", "out-of-date")
        and any(folder.rglob("scores.json"))
    )
    names = list(dict.fromkeys(found))
    if not names:
        return None
    return f"The earlier results of {some_of(names, 3)} are still there, but are not part of this run."


def recall_found(scores: Record) -> str | None:
    """
    >>> recall_found({"recall_at_10": 0.481, "resource_allocation_recall_at_10": 0.42})
    'Ten candidates a node find 48% of the held-out edges, and by resource allocation 42%.'
    """
    for rule in ("resource_allocation", "item_neighbours"):
        if (peers := scores.get(f"{rule}_recall_at_10")) is not None:
            ours = f"Ten candidates a node find {scores['recall_at_10']:.0%} of the held-out edges"
            return f"{ours}, and by {rule.replace('_', ' ')} {peers:.0%}."
    return None
