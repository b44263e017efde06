from dataclasses import replace

from lrdpg.pipeline import resources
from lrdpg.store.files import write_json

LARGE = {"simulate": {"model": "block", "n": 1_000_000, "k": 10, "mean_degree": 20, "mixing": 0.4}}


def memory(project, stage, **settings):
    plan = project.plan({"datasets": [LARGE], **settings})
    return resources.stage_needs(plan, [next(plan.runs())], stage).memory_mb


def test_the_default_methods_memory_does_not_grow_with_k(project):
    for stage in ("decompose", "scale", "cluster"):
        assert memory(project, stage, k=5) == memory(project, stage, k=5_000)
        assert 5 * memory(project, stage, k=5, methods="lrdpg") < memory(
            project, stage, k=500, methods="lrdpg"
        )


def test_weights_direction_and_features_ask_for_more(project):
    plan = project.plan({"datasets": [project.graph("g.tsv")]})
    (run,) = plan.runs()
    asked = []
    for kind in ({}, {"weighted": True}, {"weighted": True, "directed": True}):
        record = {"nodes": 10**6, "edges": 10**7, "kind": kind}
        write_json(
            run.file("ingest.json"),
            record | {"provenance": {"settings": run.tasks["ingest"].lineage.settings}},
        )
        asked.append(resources.stage_needs(plan, [run], "decompose").memory_mb)
    assert asked[0] < asked[1] < asked[2]

    plan = project.plan({"datasets": ["g.tsv"], "features": project.write("f.npz", "")})
    plan = replace(plan, files={**plan.files, str(project.folder / "f.npz"): ("", [10**8, 0, 0, 0])})
    assert resources.stage_needs(plan, [next(plan.runs())], "decompose").memory_mb == asked[2]
    assert resources.stage_needs(plan, [next(plan.runs())], "features").memory_mb > 1_000


def test_a_graph_that_is_said_to_be_directed_asks_for_more_before_it_is_read(project):
    project.write("g.tsv", "10000\t20000\n" * 100_000)
    plain, directed = (memory(project, "ingest", datasets=["g.tsv"], directed=so) for so in (False, True))
    assert directed > plain
