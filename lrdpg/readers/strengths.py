"""What weights mean: which numbers are strengths, which entries are edges, and whether direction counts."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lrdpg.readers import words
from lrdpg.readers.arrays import Floats, Mask, Weights
from lrdpg.readers.entries import Entries
from lrdpg.readers.options import Options
from lrdpg.readers.source import Source, quoted

STEP = 1 << 18  # bounds the temporaries
# Choices: the share of all pairs, the rows that show no pattern yet, and the share of zeros that is suspect.
NEARLY_COMPLETE, FEW_ROWS, MANY_ZEROS = 0.9, 8, 0.05
DROPPED = ("zero_weights", "self_loops", "missing_weights", "negative_weights", "below_threshold")
_SAID = {
    "self_loops": "Edges from a node to itself",
    "missing_weights": "Pairs without a weight",
    "below_threshold": "Pairs not above `threshold`",
}
MISSING = (
    "a weight is missing or not finite. Set `missing_weights: drop` if such pairs are not edges, or "
    "`missing_weights: edge` if they are."
)
_DISTANCE = "a distance or a cost, where larger means weaker"


def edge_mask(
    weights: NDArray[Any] | None,
    loops: Mask,
    source: Source,
    refuse: Callable[[Mask, str], None],
    matrix: bool,
    signed: bool = False,
) -> tuple[Mask, Counter[str]]:
    """Which entries of a file, a matrix or a graph are edges, and how many were dropped for each reason.

    ``refuse`` raises the problem if any of the entries has it, and says where the first one is.
    """
    options, keep, tally = source.options, np.ones(len(loops), bool), Counter(dict.fromkeys(DROPPED, 0))

    def drop(reason: str, which: Mask) -> None:
        tally[reason] = int(np.count_nonzero(which := which & keep))
        keep[which] = False
        if tally[reason] and reason in _SAID:
            source.ignore(f"{_SAID[reason]} were left out ({tally[reason]:,}).")

    if weights is None and options.threshold is not None:
        raise source.error(
            "`threshold` is set, but no weights were found. Name them with `weight`, or unset it."
        )
    if weights is None or (options.weights == "ignore" and not matrix):
        drop("self_loops", loops)
        return keep, tally
    drop("zero_weights", weights == 0)
    drop("self_loops", loops)
    missing = ~np.isfinite(weights)
    if options.missing_weights == "drop":
        drop("missing_weights", missing)
    elif options.missing_weights is None:
        refuse(keep & missing, MISSING)
    if options.threshold is not None:
        drop("below_threshold", weights <= options.threshold)
    elif options.weights != "ignore" and not signed and (negative := keep & (weights < 0)).any():
        if not _drops_negatives(weights[keep & ~missing], source):
            refuse(
                negative,
                "negative weights have no use here. Set `threshold: 0` to keep the positive ones, "
                "or `weights: ignore` to keep both signs.",
            )
        drop("negative_weights", negative)
    return keep, tally


def edges_among(entries: Entries, source: Source) -> tuple[Mask, NDArray[Any] | None, Counter[str]]:
    """Which entries count, their weights if those are to be used, and what was dropped.

    Negative weights count if the user has not asked for anything else, and there are positive ones too.
    """
    options, weights = source.options, entries.weights

    def refuse(which: Mask, problem: str) -> None:
        if entries.weights is not None and (count := np.count_nonzero(which)):
            i, more = int(which.argmax()), f", the first of {count:,}" if count > 1 else ""
            ends = (quoted(entries.ids[int(end[i])].as_py()) for end in (entries.sources, entries.targets))
            raise source.error(problem, f"edge {' - '.join(ends)} (weight {entries.weights[i]:g}{more})")

    loops = entries.sources == entries.targets
    signed = weights is not None and keeps_signs(options) and bool(((weights > 0) & ~loops).any())
    keep, tally = edge_mask(weights, loops, source, refuse, entries.matrix, signed)
    del loops
    if (
        weights is None
        or (options.weights == "ignore" and not entries.matrix)
        or source.facts.get("only_threshold")
    ):
        return keep, None, tally
    if options.weights == "counts":
        refuse(
            keep & (weights != np.floor(weights)),
            "`weights: counts` needs whole numbers. Round them, or unset it.",
        )
    is_unasked = not (entries.matrix or options.weight or wants_weights(source))
    if is_unasked and _are_many(zeros := tally["zero_weights"], len(keep)) and not lists_all_pairs(entries):
        source.warn(
            f"{zeros:,} of {len(keep):,} rows have the weight 0, and are not edges. Set `threshold: 0` if "
            "that is right, or `weights: ignore` if the numbers are no strengths."
        )
    weights = weights if keep.all() else weights[keep]
    if (missing := ~np.isfinite(weights)).any():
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
        return keep, None, tally
    return keep, weights if options.weights == "counts" or entries.is_tidy else single(weights)[0], tally


def keeps_signs(options: Options) -> bool:
    return options.weights in (None, "similarities") and options.threshold is None


def _drops_negatives(weights: NDArray[Any], source: Source) -> bool:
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
    source.facts |= {"weights": choice} if choice in ("binary", "ignore") else {}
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
    largest = max(max(values.max(initial=0), -values.min(initial=0)) for values in weights)
    unit = 1 if 1e-20 < largest < 1e30 or not largest else largest
    results = [(values if unit == 1 else values / unit).astype(np.float32) for values in weights]
    for result, values in zip(results, weights, strict=True):
        np.maximum(result, np.finfo(np.float32).tiny, out=result, where=values > 0)
        np.minimum(result, -np.finfo(np.float32).tiny, out=result, where=values < 0)
    return results


def unless_ones(weights: Weights) -> Weights | None:
    return None if (weights == 1).all() else weights


def wants_weights(source: Source) -> bool:
    """Whether an option says that there are weights, which is reason enough for the likeliest column."""
    options = source.options
    return options.threshold is not None or options.missing_weights is not None or options.weights == "counts"


def named_weights(names: Sequence[str]) -> list[int]:
    """The column or attribute called weight; else all those that are named as strengths are."""
    return words.named(names, words.THE_WEIGHT)[:1] or words.named(names, words.WEIGHTS)


def one_of(candidates: Sequence[str], source: Source) -> bool:
    """Whether the first candidate for the weight is to be used."""
    if len(candidates) > 1:
        outcome = "the first was used" if wants_weights(source) else "none was used"
        source.warn(f"any of {quoted(*candidates)} could be the weight, and {outcome}. Set `weight` to one.")
    return len(candidates) == 1 or (bool(candidates) and wants_weights(source))


def is_code(values: Floats) -> bool:
    """Whether they are constant, or whole numbers of which many are 0: a list has no reason to hold those."""
    if len(values) > 1 and values.min() == values.max():
        return True
    return _are_many(int(np.sum(values == 0)), len(values)) and bool((values == np.floor(values)).all())


def is_id(values: Floats) -> bool:
    """Of whole numbers. Large amounts have a long tail and seldom recur, unless they are round or ranked."""
    if len(values) < FEW_ROWS or np.quantile(values, 0.1) < 1000 or (np.diff(values) <= 0).all():
        return False
    is_level = max(100_000, values.max() / 10) < np.median(values)
    recurs = 3 * len(np.unique(values)) <= len(values)
    return bool((is_level or recurs) and (values % 10).any())


def _are_many(zeros: int, rows: int) -> bool:
    return zeros >= max(3, MANY_ZEROS * rows)


def _numbers_the_rows(values: Floats) -> bool:
    is_range = len(values) > FEW_ROWS and np.ptp(values) == len(values) - 1
    return bool(is_range and (np.diff(np.sort(values)) == 1).all())


def lists_all_pairs(entries: Entries) -> bool:
    """As a melted matrix does, in which only the weights say anything."""
    (first, second), n = (side.sum() for side in entries.in_columns()), len(entries.ids)
    least = NEARLY_COMPLETE * min(first * second, n * (n - 1) / 2)
    return bool(min(first, second) > 2 and len(entries.sources) >= least and entries.pair_count() >= least)


def confirmed(entries: Entries, name: str, source: Source) -> Entries:
    """Keep the weights of a column that nothing names, if all of it looks like a strength."""
    weights = entries.weights
    is_asked = wants_weights(source) or source.options.weights == "binary"
    if weights is None or is_asked or not (is_code(weights) or _numbers_the_rows(weights)):
        return entries
    if weights.min() < weights.max():
        if lists_all_pairs(entries):
            return entries
        source.warn(
            f"{quoted(name)} looks like a flag, a code or a number of the row, so every row is an edge. If "
            "it is the weight, and 0 is no edge, set `threshold: 0`."
        )
    source.facts["weight"] = None
    note_unused("columns", [name], source)
    return replace(entries, weights=None)


def note_weight(name: str, source: Source, meaning: str | None = None) -> None:
    source.facts["weight"], options = name, source.options
    if meaning in words.WEAKER_IF_LARGER and options.threshold is not None and not options.weight:
        source.facts["only_threshold"] = options.weights != "counts"
        source.warn(
            f"`threshold` keeps the rows whose {quoted(name)} is above {options.threshold:g}, but that "
            f"sounds like a {meaning}, where larger means weaker. It is not used as a strength. To keep the "
            "small ones, add a column in which larger is stronger, and name it with `weight`."
        )
    elif meaning in ("p-value", "time") or (meaning == "code" and not options.weight):
        source.warn(f"the weight {quoted(name)} sounds like a {meaning}. Check `weight`.")
    else:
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
        source.facts["unused"] = [*source.facts.get("unused", ()), *names]
        source.ignore(f"These {what} were not used: {quoted(*names)}.")
    distances = [name for name in names if words.is_distance(name)]
    if distances and source.options.weights is None and not source.facts.get("weight"):
        source.warn(
            f"{quoted(distances[0])} sounds like {_DISTANCE}, so it was not taken for the weight. To use "
            "it, add a similarity such as 1 / distance and name that with `weight`."
        )
