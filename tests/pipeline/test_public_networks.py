import json

import numpy as np
import pytest

from lrdpg.pipeline.runner import run_task


def test_the_stages_match_the_dense_reference(project, shared):
    networks = shared / "networks"
    expected = json.loads((networks / "expected_fits.json").read_text())

    def dataset(network, d, **settings):
        files = {
            "path": str(networks / network / "edges.tsv"),
            "labels": str(networks / network / "labels.tsv"),
        }
        return {"name": f"{network}-{d}", "k": 2, "d": d, **files, **settings}

    datasets = [dataset(fit["network"], fit["d"]) for fit in expected]
    for run in project.plan({"methods": "lrdpg", "datasets": datasets}).runs():
        for stage in ("ingest", "label", "center", "decompose", "scale", "cluster", "score"):
            run_task(run.tasks[stage])

    for fit in expected:
        model = project.json(f"{fit['network']}-{fit['d']}/lrdpg/model.json")
        assert (model["regression"], model["converged"]) == ("exact", True)
        for key in ("mu", "eigenvalues", "scales", "log_likelihood"):
            assert model[key] == pytest.approx(fit[key], rel=1e-4), (fit["network"], key)
    assert project.json("karate-1/lrdpg/scores.json")["misclassified"] == 1
    positions = project.table("polblogs-2/lrdpg/positions.parquet")
    degrees = project.table("polblogs-2/graph/nodes.parquet")["degree"]
    radius = np.hypot(positions["x1"], positions["x2"])
    assert np.corrcoef(radius, degrees)[0, 1] == pytest.approx(0.947, abs=5e-4)
