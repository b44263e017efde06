import json

import numpy as np
import pandas as pd
import pytest

from lrdpg.core.simulation.simulate import PANELS
from lrdpg.errors import InputError
from lrdpg.paper import claims, real, theorem
from lrdpg.paper.results import Results


def sweep_results(scores, score="normalized_jaccard"):
    """``scores[method]`` holds the seeds' values at panel a's reference strength, then at a lower one."""
    rows = [
        {"panel": "a", "strength": strength, "seed": seed, "method": method, score: value}
        for method, lists in scores.items()
        for strength, values in zip((PANELS["a"].strength, 0.07), lists, strict=True)
        for seed, value in enumerate(values)
    ]
    return Results(pd.DataFrame(rows), pd.DataFrame(), pd.DataFrame())


@pytest.mark.parametrize(
    ("rival", "rule", "verdict"),
    [
        (([0.5] * 3, [0.2] * 3), claims.better, "holds"),
        (([0.5] * 3, [0.9] * 3), claims.better, "in part"),
        (([0.69] * 3, [0.39] * 3), claims.better, "does not hold"),
        (([0.1, 0.9, 0.9], [0.4] * 3), claims.better, "does not hold"),
        (([0.71] * 3, [0.41] * 3), claims.at_least_as_well, "holds"),
        (([0.8] * 3, [0.5] * 3), claims.at_least_as_well, "does not hold"),
        (([0.65] * 3, [0.35] * 3), claims.far_better, "does not hold"),
        (([0.74] * 3, [0.44] * 3), claims.close, "holds"),
        (([0.78] * 3, [0.48] * 3), claims.close, "does not hold"),
    ],
)
def test_verdicts_follow_the_stated_rules(rival, rule, verdict):
    results = sweep_results({"lrdpg": ([0.7] * 3, [0.4] * 3), "rival": rival})
    assert claims.compare(results, "a", ["rival"], rule).verdict == verdict


def test_the_best_rival_has_the_lowest_error():
    errors = {"lrdpg": ([0.3], [0.3]), "good": ([0.1], [0.1]), "bad": ([0.9], [0.9])}
    results = sweep_results(errors, "latent_error")
    found = claims.compare(results, "a", ["bad", "good"], claims.at_least_as_well, "latent_error")
    assert (found.verdict, found.measured[:22]) == ("does not hold", "0.30 against good 0.10")


def test_methods_are_compared_on_the_graphs_that_both_ran_on():
    results = sweep_results({"lrdpg": ([0.5, 1, 1], [0.1]), "sdp-1": ([0.6], [])})
    assert claims.compare(results, "a", ["sdp-1"], claims.better).measured.startswith("0.50 against 0.60")
    assert claims.compare(results, "a", ["sdp-hajek"], claims.better).verdict == "not run"
    assert claims.compare(results, "b", ["sdp-1"], claims.better).verdict == "not run"


@pytest.mark.parametrize(("gaps", "verdict"), [((9, 0.1), "holds"), ((9, 6), "does not hold")])
def test_the_theorem_needs_a_falling_gap(gaps, verdict):
    rows = pd.DataFrame({"n": [250, 1000, 3000], "gap": [*gaps, 1e9], "converged": [True, True, False]})
    results = Results(pd.DataFrame(), rows.assign(family="normal", signal=2.0), pd.DataFrame())
    assert claims.gap_vanishes(results, "gap").verdict == verdict


def test_the_penalty_is_quadratic_for_small_positions():
    assert theorem.mean_penalty(np.full((5, 1), 0.03), np.log(19)) == pytest.approx(
        0.05 * 0.95 * 0.03**4 / 2, rel=1e-3
    )


def test_stronger_structure_leaves_a_larger_gap():
    weak, strong = (theorem.measure("normal-dense", 300, signal, seed=0) for signal in (2.0, 8.0))
    assert weak["converged"] and strong["converged"]
    assert 0 < weak["gap"] < strong["gap"]
    assert 0 < weak["h_star"] < strong["h_star"]


def test_the_real_networks_give_the_published_figures(shared):
    rows = real.karate() + real.political_blogs(shared / "formats" / "polblogs.gml")
    results = Results(pd.DataFrame(), pd.DataFrame(), pd.DataFrame(json.loads(json.dumps(rows))))
    assert claims.karate_is_split(results).measured.endswith("33 of 34; the exception is member 9")
    assert claims.blogs_are_as_described(results).measured == "1,222 in the largest component, 27.4 and 60"
    assert claims.blog_distance_follows_degree(results).verdict == "holds"
    assert claims.blogs_are_separated(results).verdict == "holds"


def test_blogs_without_leanings_are_refused(tmp_path):
    (tmp_path / "edges.txt").write_text("1 2\n2 3\n")
    with pytest.raises(InputError, match="polblogs.gml as published"):
        real.political_blogs(tmp_path / "edges.txt")
