"""Measure `compare` and `compare_groups`.

    python benchmarks/compare.py [PART...] [--scale 0.1]

The parts are pair_nulls, group_nulls, contrast_nulls, allowed_nulls, discoveries, power, speed, mice, large
and memory.

`power` and `speed` need --peers, a Python with graspologic, whose results are kept in --cache. Times are
CPU seconds on one thread.
"""

import argparse
import hashlib
import json
import os
import resource
import subprocess
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
from compare_graphs import KINDS, Model, large_pair
from scipy.spatial.distance import pdist, squareform
from scipy.stats import kstest

from lrdpg import LogisticRDPG, compare, compare_groups, read_graph
from lrdpg.comparison.matching import Census, Member
from lrdpg.comparison.pooled import Pooled, fit_of_mean
from lrdpg.core.comparison.many_graphs import Design, Reference, permutation_test
from lrdpg.core.threads import thread_limit

NULLS, SHUFFLES, LEVEL = 400, 100, 0.05
MICE = Path(__file__).resolve().parents[2] / "shared/data/cohorts/mice"
CHANGES = ("few nodes", "all nodes", "one block", "degrees", "density")
# Sizes at which power is neither 0 nor 1.
CHANGE_SIZES = {
    "sparse": (100, 0.35, 0.6, 0.3, 0.2),
    "dense": (2, 0.13, 0.25, 0.11, 0.06),
    "hubs": (10, 0.25, 0.4, 0.2, 0.12),
}


def repeats(count, args):
    return range(max(round(count * args.scale), 2))


def two_graphs(model, change="none", size=0, **options):
    logits, moved = model.changed(change, size)
    return compare(model.draw(model.logits()), model.draw(logits), **options), moved


def two_groups(model, change="none", size=0, **options):
    logits, moved = model.changed(change, size)
    graphs = (model.draw(model.subject(mean)) for mean in [model.logits()] * 7 + [logits] * 9)
    return compare_groups(graphs, [0] * 7 + [1] * 9, **options), moved


def trials(count, args, kind, n, test, *change, **options):
    """Each trial has a model of its own."""
    for seed in repeats(count, args):
        model = Model(kind, n, np.random.default_rng([seed, list(KINDS).index(kind), n]))
        yield test(model, *change, random_state=seed, **options)


def rejections(results):
    found = [(result.p_value <= LEVEL, result.nodes["differs"].any()) for result, _ in results]
    rejected, with_nodes = np.mean(found, axis=0)
    return f"{rejected:.1%} of {len(found)} nulls rejected, {with_nodes:.1%} with a node found"


def pair_nulls(args):
    for kind in args.kinds:
        print(f"two graphs, {kind}: {rejections(trials(NULLS, args, kind, 200, two_graphs))}")


def group_nulls(args):
    for kind in args.kinds:
        results = trials(NULLS, args, kind, 50, two_groups, permutations=199)
        print(f"two groups, {kind}: {rejections(results)}")


def contrast_nulls(args):
    """Groups 0, 1 and 2 are alike. Group 3 differs from them, so the test of all groups guards nothing."""

    def four_groups(model, **options):
        means = [model.logits()] * 18 + [model.changed("density", 1)[0]] * 6
        graphs = (model.draw(model.subject(mean)) for mean in means)
        return compare_groups(graphs, np.arange(24) // 6, **options).contrasts

    for kind in args.kinds:
        tables = [each[each["differs"]] for each in trials(NULLS, args, kind, 50, four_groups)]
        false, true = np.mean(
            [((each["second"] < 3).any(), sum(each["second"] == 3) / 3) for each in tables], 0
        )
        print(f"four groups, {kind}: {false:.1%} with a false contrast, {true:.0%} of the true ones found")


def allowed_nulls(args):
    """The graphs differ in just what is allowed for."""
    for allow in ("density", "degrees"):
        for kind in args.kinds:
            results = trials(NULLS, args, kind, 150, two_graphs, allow, 0.5, allow=allow, permutations=199)
            print(f"allow {allow}, {kind}: {rejections(results)}")


def discoveries(args):
    """A tenth of the nodes move. Their neighbours count as false discoveries."""
    for test, n in ((two_graphs, 200), (two_groups, 100)):
        for kind in args.kinds:
            for change in ("few nodes", "few degrees"):
                shares = []
                for result, moved in trials(30, args, kind, n, test, change, n // 10):
                    found = moved[result.nodes["node"][result.nodes["differs"]]]
                    shares.append(((~found).sum() / max(len(found), 1), found.sum() / moved.sum()))
                false, recall = np.mean(shares, axis=0)
                print(
                    f"{test.__name__}, {kind}, {change}: {false:.1%} false, {recall:.0%} of the moved found"
                )


def power(args):
    """Each test's threshold rejects 5% of the same model's nulls, which graspologic's p-value does not."""
    for kind, sizes in CHANGE_SIZES.items():
        model, changes = Model(kind, 200, np.random.default_rng(3)), dict(zip(CHANGES, sizes, strict=True))
        cases = ["none" for _ in repeats(200, args)] + [case for case in CHANGES for _ in repeats(60, args)]
        pairs = np.array([plain_pair(model, case, changes.get(case)) for case in cases])
        ours = [-compare(*pair, random_state=seed).p_value for seed, pair in enumerate(pairs)]
        for name, scores in (("lrdpg", ours), ("graspologic", peer_results("statistic", pairs, args))):
            by_case = pd.Series(scores, cases)
            rates = (by_case > by_case["none"].quantile(1 - LEVEL)).groupby(level=0, sort=False).mean()
            print(f"{kind}, {name}:", ", ".join(f"{case} {rate:.2f}" for case, rate in rates.items()))


def speed(args):
    pairs = np.array([plain_pair(Model(kind, 200, np.random.default_rng(0))) for kind in CHANGE_SIZES])
    compare(*pairs[0])
    for kind, pair, peer in zip(CHANGE_SIZES, pairs, peer_results("seconds", pairs, args), strict=True):
        ours = seconds_of(compare, *pair)
        print(f"{kind}: {ours:.3f} s a test, graspologic {peer:.1f} s ({peer / ours:.0f} times)")


def plain_pair(model, change="none", size=0):
    return model.draw(model.logits()) > 0, model.draw(model.changed(change, size or 0)[0]) > 0


def seconds_of(function, *arguments):
    start = time.process_time()
    function(*arguments)
    return time.process_time() - start


def peer_results(measure, pairs, args):
    job = args.cache / f"{measure}-{hashlib.sha256(pairs.tobytes()).hexdigest()[:16]}.npz"
    if not job.with_suffix(".json").exists():
        args.cache.mkdir(parents=True, exist_ok=True)
        np.savez_compressed(job, pairs=pairs)
        script, one_thread = Path(__file__).with_name("compare_peer.py"), {"OMP_NUM_THREADS": "1"}
        subprocess.run([args.peers, script, measure, job], check=True, env=os.environ | one_thread)
    return json.loads(job.with_suffix(".json").read_text())


def mice(args):
    sheet = pd.read_csv(MICE / "sheet.tsv", sep="\t")
    graphs, groups = [read_graph(MICE / path) for path in sheet["path"]], sheet["group"].to_numpy()
    result = compare_groups(graphs, groups)
    distances = squareform(pdist(result.embedding)) + np.diag(np.full(len(groups), np.inf))
    print(f"{result}; {np.sum(groups[distances.argmin(axis=1)] == groups)} of 32 beside their own genotype")
    shuffled = list(shuffled_p_values(graphs, pd.factorize(groups)[0], repeats(SHUFFLES, args)))
    print(
        f"{len(shuffled)} shuffles: {np.mean(np.array(shuffled) <= LEVEL):.1%} rejected, "
        f"Kolmogorov-Smirnov p = {kstest(shuffled, 'uniform').pvalue:.2f} against uniform"
    )


def shuffled_p_values(graphs, groups, seeds):
    """The steps of `compare_groups`, with those that never see the groups done once."""
    members, census = [Member.of(number, graph, {}) for number, graph in enumerate(graphs)], Census()
    for member in members:
        census.add(member)
    roster = census.roster(only_shared=False)
    matrices = list(map(roster.matrix, members))
    reference = Reference.of(
        matrices, roster.kind, Pooled(fit_of_mean(census, members, {}, 0), roster).labels, 0
    )
    profiles = list(enumerate(map(reference.profile, matrices)))
    for seed in seeds:
        design = Design(np.random.default_rng([1, seed]).permutation(groups), np.zeros_like(groups))
        yield permutation_test(reference, profiles, lambda: matrices, design, 199, seed).verdict.p_value


def large(args):
    for edges in (20_000, int(1_000_000 * args.scale)):  # The first round loads the compiled code.
        a, b = large_pair(edges, np.random.default_rng(0))
        fit = seconds_of(LogisticRDPG(n_jobs=1).fit, a)
        test = seconds_of(lambda *pair: compare(*pair).cluster_pairs, a, b)
    print(
        f"{edges:,} edges: one fit {fit:.1f} s, compare with clusters {test:.1f} s ({test / fit:.1f} times)"
    )


def cohort_peak(count):
    model = Model("weighted", 300, np.random.default_rng(0))
    means = model.logits(), model.changed("few nodes", 10)[0]
    start = time.process_time()
    result = compare_groups((model.draw(means[g % 2]) for g in range(count)), np.arange(count) % 2)
    return (
        repr(result),
        time.process_time() - start,
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
    )


def memory(args):
    for count in (len(repeats(100, args)) * 2, len(repeats(1000, args))):
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            result, seconds, megabytes = fresh.submit(cohort_peak, count).result()
        print(f"{count:,} graphs of 300 nodes: {megabytes:.0f} MB, {seconds:.0f} s, {result}")


def main():
    nulls = (pair_nulls, group_nulls, contrast_nulls, allowed_nulls)
    parts = {part.__name__: part for part in (memory, *nulls, discoveries, power, speed, mice, large)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", default=list(parts), help="all if left out")
    parser.add_argument("--scale", type=float, default=1, help="a factor on the repeats and the large sizes")
    parser.add_argument("--kinds", nargs="+", choices=list(KINDS), default=list(KINDS))
    parser.add_argument("--peers", default="python")
    parser.add_argument("--cache", type=Path, default=Path(tempfile.gettempdir()) / "lrdpg-compare")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    with thread_limit(1):
        for name in args.parts:
            parts[name](args)


if __name__ == "__main__":
    main()
