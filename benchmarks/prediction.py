"""Measure the placement of new nodes, the recovery of layers' scales, and the model's own missing links.

python benchmarks/prediction.py [placement] [layers] [size] [--seeds N]
"""

import argparse
import time
import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from scipy.linalg import orthogonal_procrustes

from lrdpg import LogisticRDPG
from lrdpg.core.simulation.generators import block_model, logistic_rdpg, mixing_probabilities
from lrdpg.core.types import Array
from lrdpg.errors import LrdpgWarning

Row = Sequence[object]


def placement(args: argparse.Namespace) -> Iterator[Row]:
    """Normal positions. The rotation onto the truth comes from the fitted nodes alone, with no rescaling."""
    yield "nodes", "d", "spread", "mean degree", "method", "fitted error", "new error", "ratio", "coverage"
    for n, d, spread, mu in (
        (1000, 1, 0.6, 3),
        (2000, 2, 0.6, 3),
        (2000, 4, 0.5, 2),
        (5000, 2, 0.7, 5),
        (2000, 2, 1, 3),
    ):
        for method in ("auto", "lrdpg"):
            runs = [placement_run(n, d, spread, mu, method, seed) for seed in range(args.seeds)]
            degree, fitted, new, coverage = np.mean(runs, axis=0)
            figures = f"{fitted:.3f}", f"{new:.3f}", f"{new / fitted:.2f}", f"{coverage:.1%}"
            yield f"{n:,}", d, spread, round(degree), method, *figures


def placement_run(n: int, d: int, spread: float, mu: float, method: str, seed: int) -> tuple[float, ...]:
    rng = np.random.default_rng(seed)
    truth = rng.normal(0, spread, (n + n // 5, d))
    matrix = logistic_rdpg(truth, mu, rng).network().matrix
    model = LogisticRDPG(d, None, method=method, random_state=seed).fit(matrix[:n, :n])
    found = model.place(matrix[n:, :n])
    truth = truth @ orthogonal_procrustes(truth[:n], model.positions_)[0]
    covered = np.abs(found.positions - truth[n:]) <= 1.96 * found.standard_errors
    errors = rms(model.positions_ - truth[:n]), rms(found.positions - truth[n:])
    return matrix[:n, :n].nnz / n, *errors, covered.mean()


def rms(errors: Array) -> float:
    return float(np.sqrt(np.mean(np.square(errors))))


def layers(args: argparse.Namespace) -> Iterator[Row]:
    """Four equal groups lie at the corners of a square, and each layer stretches its two axes differently."""
    n = 1000
    axes = np.repeat([[1, 1], [1, -1], [-1, 1], [-1, -1]], n // 4, axis=0) / np.sqrt(n)
    scales = np.array([[1000, 200], [800, 600], [1200, 0], [600, 800]])
    intercepts = np.array([2.5, 3, 3, 2])
    fits = []
    for seed in range(args.seeds):
        rng = np.random.default_rng(seed)
        drawn = [logistic_rdpg(axes * np.sqrt(s), mu, rng) for s, mu in zip(scales, intercepts, strict=True)]
        model = LogisticRDPG(2, None, random_state=seed).fit_layers(each.network().matrix for each in drawn)
        assert model.layer_scales_ is not None and model.layer_mu_ is not None
        fits.append(np.column_stack([model.layer_scales_, model.layer_mu_ - 2 * model.offsets_.mean()]))
    yield "layer", "true s1", "fitted s1", "true s2", "fitted s2", "true mu", "fitted mu"
    for t, (mean, deviation) in enumerate(zip(np.mean(fits, axis=0), np.std(fits, axis=0), strict=True)):
        first, second = (f"{mean[c]:.0f} ± {deviation[c]:.0f}" for c in range(2))
        yield t + 1, scales[t, 0], first, scales[t, 1], second, intercepts[t], f"{mean[2]:.2f}"


def size(args: argparse.Namespace) -> Iterator[Row]:
    """Processor seconds on block models of mean degree 20 with d + 1 groups."""
    yield "nodes", "d", "fit", "10 missing links of every node", "place 1,000 nodes"
    for n, d in ((100_000, 2), (100_000, 8), (100_000, 16), (1_000_000, 2), (1_000_000, 8)):
        sizes = [n // (d + 1)] * (d + 1)
        matrix = block_model(sizes, mixing_probabilities(sizes, 20, 0.2), 0, shuffle=True).network().matrix
        model = LogisticRDPG(d, d + 1, method="lrdpg", n_jobs=1)
        fit = seconds(model.fit, matrix)
        yield f"{n:,}", d, fit, seconds(model.missing_links, 10), seconds(model.place, matrix[:1000])


def seconds(function: Any, argument: object) -> str:
    started = time.process_time()
    function(argument)
    return f"{time.process_time() - started:.1f} s"


def print_table(rows: Iterable[Row]) -> None:
    for number, row in enumerate(rows):
        print(
            "|",
            " | ".join(map(str, row)),
            "|" + ("\n|" + "---|" * len(row) if number == 0 else ""),
            flush=True,
        )
    print()


def main() -> None:
    parts = {part.__name__: part for part in (placement, layers, size)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)} (default: all but size)")
    parser.add_argument("--seeds", type=int, default=5)
    args = parser.parse_args()
    for name in set(args.parts) - set(parts):
        parser.error(f"there is no part {name!r}")
    warnings.simplefilter("ignore", LrdpgWarning)
    for name in args.parts or ("placement", "layers"):
        print_table(parts[name](args))


if __name__ == "__main__":
    main()
