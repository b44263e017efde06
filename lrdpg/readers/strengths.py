"""What weights mean: which entries are edges, how strong, and whether their direction counts."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lrdpg.readers import words
from lrdpg.readers.arrays import Mask, Weights
from lrdpg.readers.entries import Entries
from lrdpg.readers.source import Source, quoted

NEARLY_COMPLETE = 0.9
STEP = 1 << 18  # bounds the temporaries
NEGATIVE = (
    "negative weights are not edges of this model. Set `threshold: 0` to keep the positive ones, or "
    "`weights: ignore` to keep both signs."
)
_DROPPED = ("zero_weights", "self_loops", "missing_weights", "negative_weights", "below_threshold")
_DISTANCE = "a distance or a cost, where larger means weaker"


def edges_among(entries: Entries, source: Source, tally: Counter[str]) -> tuple[Mask, NDArray[Any] | None]:
    """Which entries are edges, and those entries' weights if they are to be used."""
    options, weights = source.options, entries.weights
    keep = np.ones(len(entries.sources), bool)
    tally.update(dict.fromkeys(_DROPPED, 0))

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
    if weights is None and options.threshold is not None:
        raise source.error(
            "`threshold` is set, but no weights were found. Name them with `weight`, or unset it."
        )
    if weights is None or (options.weights == "ignore" and not entries.matrix):
        return keep, None
    missing = ~np.isfinite(weights)
    if options.missing_weights == "drop":
        drop("missing_weights", missing)
    elif options.missing_weights is None:
        refuse(
            missing,
            "a weight is missing or not finite. Set `missing_weights: drop` if such pairs are not edges, or "
            "`missing_weights: edge` if they are.",
        )
    if options.threshold is not None:
        drop("below_threshold", weights <= options.threshold)
    elif options.weights != "ignore" and (negative := keep & (weights < 0)).any():
        if not drops_negatives(weights[keep & ~missing], source):
            refuse(negative, NEGATIVE)
        drop("negative_weights", negative)
    if options.weights == "counts":
        refuse(
            weights != np.floor(weights), "`weights: counts` needs whole numbers. Round them, or unset it."
        )
    for reason, what in (
        ("missing_weights", "without a weight"),
        ("below_threshold", "not above `threshold`"),
    ):
        if tally[reason]:
            source.ignore(f"Pairs {what} were left out ({tally[reason]:,}).")
    weights, missing = (weights, missing) if keep.all() else (weights[keep], missing[keep])
    if missing.any():
        weights = np.where(missing, 1 if missing.all() else np.median(weights[~missing]), weights)
    n = len(entries.ids)
    if (
        options.weights == "binary"
        and n > 4
        and len(weights) >= NEARLY_COMPLETE * n * (n - 1) / (2 - entries.matrix)
    ):
        source.warn(
            "the graph is nearly complete, and `weights: binary` leaves only which pairs are edges. Unset "
            f"it, or set `threshold` to keep the strong ones (the median weight is {np.median(weights):g})."
        )
    if not uses_weights(weights, source):
        return keep, None
    return keep, weights if options.weights == "counts" else single(weights)[0]


def drops_negatives(weights: NDArray[Any], source: Source) -> bool:
    """A negative correlation is no tie. A whole number such as -1 is a code that only the user knows."""
    negative = weights[weights < 0]
    measured = source.options.weights is None and bool((weights != np.floor(weights)).any())
    if not (weights > 0).any() or not (measured or source.options.weights == "binary"):
        return False
    source.ignore(
        f"Negative weights are not edges, and were left out ({len(negative):,} of {len(weights):,}). Set "
        "`threshold: 0` if that is right, or give absolute values if both signs are ties.",
        warn=measured,
    )
    return True


def uses_weights(weights: NDArray[Any], source: Source) -> bool:
    choice = source.options.weights
    if choice in ("binary", "ignore") and (weights != 1).any():
        source.ignore(f"The sizes of the weights were not used, as `weights` is {choice}.")
    return choice not in ("binary", "ignore")


def keeps_direction(forward: NDArray[Any], backward: NDArray[Any], triangular: bool, source: Source) -> bool:
    """Of a graph that may be directed, given each pair's weights both ways. Rounding is no asymmetry."""
    if source.options.directed or triangular:
        return bool(source.options.directed)
    noise = 1e-9 * float(forward.max(initial=0))
    parts = (slice(start, start + STEP) for start in range(0, len(forward), STEP))
    if all(np.allclose(forward[part], backward[part], rtol=1e-5, atol=noise) for part in parts):
        return False
    if source.options.directed is False:
        source.ignore("Direction was not used, as `directed` is false.")
    return source.options.directed is None


def single(*weights: NDArray[Any]) -> list[Weights]:
    """Copies as float32, in which no edge becomes 0 or infinite. Only the weights' ratios matter."""
    if weights[0].dtype.kind != "f" or weights[0].itemsize <= 4:
        return [values.astype(np.float32) for values in weights]
    largest = max(values.max(initial=0) for values in weights)
    unit = 1 if 1e-20 < largest < 1e30 or not largest else largest
    results = [(values if unit == 1 else values / unit).astype(np.float32) for values in weights]
    for result, values in zip(results, weights, strict=True):
        np.maximum(result, np.finfo(np.float32).tiny, out=result, where=values > 0)
    return results


def unless_ones(weights: Weights) -> Weights | None:
    return None if (weights == 1).all() else weights


def note_weight(name: str, source: Source) -> None:
    source.facts["weight"] = name
    warn_of_distances(name, source)


def warn_of_distances(name: str, source: Source) -> None:
    if words.is_distance(name) and source.options.weights is None:
        source.warn(
            f"{quoted(name)} sounds like {_DISTANCE}, but a larger weight is a stronger tie. Give a "
            "similarity such as 1 / distance, or set `weights: binary`."
        )


def note_unused(what: str, names: Sequence[str], source: Source) -> None:
    """Name the columns or attributes that were not read."""
    if names:
        source.ignore(f"These {what} were not used: {quoted(*names)}.")
    distances = [name for name in names if words.is_distance(name)]
    if distances and source.options.weights is None and not source.facts.get("weight"):
        source.warn(
            f"{quoted(distances[0])} sounds like {_DISTANCE}, so it was not taken for the weight. To use "
            "it, add a similarity such as 1 / distance and name that with `weight`."
        )
