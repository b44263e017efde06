"""From the entries that a file lists to a simple undirected graph."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from lrdpg.core.threads import thread_count
from lrdpg.readers.arrays import Floats, Indices, Mask, to_arrow
from lrdpg.readers.connected import component_roots
from lrdpg.readers.graph import Graph
from lrdpg.readers.source import Source, quoted

NEARLY_COMPLETE = 0.9
MAX_COUNT = 2**31 - 1


@dataclass(frozen=True)
class Entries:
    """Edges as the file has them: with direction, repeats and loops. Every reader returns these."""

    ids: pa.Array
    sources: Indices
    targets: Indices
    weights: Floats | None = None  # NaN where the file says NA
    attributes: dict[str, pa.Array] = field(default_factory=dict)
    matrix: bool = False  # a zero is no entry at all, even under `weights: ignore`
    undirected: bool = False  # the file says that a-b and b-a are two edges, not two views of one


def fold(entries: Entries, source: Source) -> Graph:
    tally = Counter({"entries": len(entries.sources)})
    keep = _is_edge(entries, source, tally)
    keys = edge_keys(entries.sources, entries.targets)
    if not keep.all():
        keys = keys[keep]
    counts = None
    if source.options.weights == "counts":
        order = np.argsort(keys)
        keys = keys[order]
        weights = np.ones(len(keys)) if entries.weights is None else entries.weights[keep][order]
        counts = _counts(keys, weights, entries.undirected, source)
    else:
        sort_keys(keys)
    arcs = int(np.count_nonzero(run_starts(keys)))
    tally["repeats"] = len(keys) - arcs
    keys >>= 1
    keys = keys[run_starts(keys)]
    tally["reciprocal"] = arcs - len(keys)
    if not len(keys):
        dropped = ", ".join(f"{name.replace('_', ' ')}: {n}" for name, n in tally.items() if n)
        remedy = "Lower `threshold`." if tally["below_threshold"] else "Check that it is the right file."
        raise source.error(f"the file has no edges{f' ({dropped})' if dropped else ''}. {remedy}")
    n = len(entries.ids)
    if entries.weights is not None and counts is None:
        _warn_if_complete(n, len(keys), entries.weights, keep, source)
    report = {"format": None, **source.facts, "weighted": entries.weights is not None, **tally}
    report["warnings"] = source.warnings
    largest = source.options.component == "largest"
    return assemble(entries.ids, *split_keys(keys), counts, entries.attributes, report, largest)


def edge_keys(sources: Indices, targets: Indices) -> NDArray[np.int64]:
    """Lower index, higher index and direction in one integer, so that one sort finds every repeat."""
    keys = np.empty(len(sources), np.int64)
    step = 1 << 16  # keeps the temporaries in cache
    for start in range(0, len(keys), step):
        a, b, part = (x[start : start + step] for x in (sources, targets, keys))
        part[:] = np.minimum(a, b)
        part <<= 31
        part |= np.maximum(a, b)
        part <<= 1
        part |= a > b
    return keys


def sort_keys(keys: NDArray[np.int64]) -> None:
    """Sort in place; a large array is first cut at its quantiles, into a piece per thread."""
    threads = min(thread_count(), 8, len(keys) // 1_000_000)
    if threads < 2:
        keys.sort()
        return
    from concurrent.futures import ThreadPoolExecutor

    pieces = [keys]
    with ThreadPoolExecutor(threads) as pool:
        while len(pieces) < threads:
            list(pool.map(lambda piece: piece.partition(len(piece) // 2), pieces))
            pieces = [half for piece in pieces for half in np.split(piece, [len(piece) // 2])]
        list(pool.map(np.ndarray.sort, pieces))


def split_keys(keys: NDArray[np.int64]) -> tuple[Indices, Indices]:
    """The two ends of keys whose direction bit has been shifted out."""
    sources, targets = np.empty(len(keys), np.int32), np.empty(len(keys), np.int32)
    np.right_shift(keys, 31, out=sources, casting="unsafe")
    np.bitwise_and(keys, 2**31 - 1, out=targets, casting="unsafe")
    return sources, targets


def run_starts(keys: NDArray[np.int64]) -> Mask:
    starts = np.ones(len(keys), bool)
    np.not_equal(keys[1:], keys[:-1], out=starts[1:])
    return starts


def _is_edge(entries: Entries, source: Source, tally: Counter[str]) -> Mask:
    options, weights = source.options, entries.weights
    keep = np.ones(len(entries.sources), bool)
    tally.update(dict.fromkeys(("zero_weights", "self_loops", "missing_weights", "below_threshold"), 0))

    def drop(reason: str, which: Mask) -> None:
        tally[reason] = int(np.count_nonzero(keep & which))
        keep[which] = False

    def refuse(which: Mask, problem: str) -> None:
        if weights is not None and (count := np.count_nonzero(which & keep)):
            i = int(np.argmax(which & keep))
            ends = (quoted(entries.ids[int(end[i])].as_py()) for end in (entries.sources, entries.targets))
            more = f", the first of {count:,}" if count > 1 else ""
            raise source.error(problem, f"edge {' - '.join(ends)} (weight {weights[i]:g}{more})")

    if weights is not None and (entries.matrix or options.weights != "ignore"):
        drop("zero_weights", weights == 0)
    drop("self_loops", entries.sources == entries.targets)
    if weights is None:
        if options.threshold is not None:
            raise source.error(
                "`threshold` is set, but no weights were found. Name them with `weight`, or unset it."
            )
        return keep
    if options.weights == "ignore" and not entries.matrix:
        return keep
    _settle_missing(weights, options.missing_weights, drop, refuse)
    if options.weights == "ignore":
        return keep
    if options.threshold is None:
        remedy = "Set `threshold: 0` to keep the positive ones, or `weights: ignore` to keep both signs."
        refuse(weights < 0, f"negative weights are not edges of this model. {remedy}")
    else:
        drop("below_threshold", weights <= options.threshold)
    if options.weights == "counts":
        refuse(
            weights != np.floor(weights), "`weights: counts` needs whole numbers. Round them, or unset it."
        )
    return keep


def _settle_missing(
    weights: Floats,
    choice: str | None,
    drop: Callable[[str, Mask], None],
    refuse: Callable[[Mask, str], None],
) -> None:
    missing = ~np.isfinite(weights)
    if choice == "drop":
        drop("missing_weights", missing)
    elif choice is None:
        remedy = (
            "Set `missing_weights: drop` if such pairs are not edges, or `missing_weights: edge` if they are."
        )
        refuse(missing, f"a weight is missing or not finite. {remedy}")


def _counts(keys: NDArray[np.int64], weights: Floats, undirected: bool, source: Source) -> Indices:
    """Repeats add up. Of the two directions the larger counts, so a symmetric matrix is not doubled."""
    starts = np.flatnonzero(run_starts(keys))
    combine = np.add if undirected else np.maximum
    counts = combine.reduceat(np.add.reduceat(weights, starts), np.flatnonzero(run_starts(keys[starts] >> 1)))
    if counts.max(initial=0) > MAX_COUNT:
        raise source.error(f"an edge's count is over {MAX_COUNT:,}. Check the `weight` column.")
    return counts.astype(np.int32)


def _warn_if_complete(n: int, edges: int, weights: Floats, keep: Mask, source: Source) -> None:
    density = edges / (n * (n - 1) / 2)
    if density >= NEARLY_COMPLETE and n > 4:
        source.warn(
            f"the weighted graph is nearly complete: {density:.0%} of all pairs are edges, and the fit "
            "sees only "
            f"which pairs are. Set `threshold` to keep the strong ones (the median weight is "
            f"{np.median(weights[keep]):g})."
        )


def assemble(
    ids: pa.Array,
    sources: Indices,
    targets: Indices,
    counts: Indices | None,
    attributes: dict[str, pa.Array],
    report: dict[str, Any],
    largest: bool,
) -> Graph:
    """Count the components, and keep only the largest if asked to."""
    roots = component_roots(len(ids), sources, targets)
    sizes = np.bincount(roots)
    file_nodes, file_edges = len(ids), len(sources)
    order = np.arange(file_nodes, dtype=np.int32)
    file_components = int(np.count_nonzero(sizes))
    if largest:
        inside = roots == sizes.argmax()
        order, kept = order[inside], inside[sources]
        index = np.cumsum(inside, dtype=np.int32) - 1
        sources, targets = index[sources[kept]], index[targets[kept]]
        counts = None if counts is None else counts[kept]
        ids = ids.take(to_arrow(order))
        attributes = {name: values.take(to_arrow(order)) for name, values in attributes.items()}
        sizes = np.array([len(order)])
    report = report | {
        "nodes": len(ids),
        "edges": len(sources),
        "isolated_nodes": int(np.count_nonzero(sizes == 1)),
        "components": int(np.count_nonzero(sizes)),
        "largest_component": int(sizes.max()),
        "file_nodes": file_nodes,
        "file_components": file_components,
        "nodes_outside_component": file_nodes - len(ids),
        "edges_outside_component": file_edges - len(sources),
        "attributes": list(attributes),
    }
    return Graph(ids, sources, targets, counts, attributes, report, file_order=order)
