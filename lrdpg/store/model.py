"""The whole model of a stored run."""

from pathlib import Path

from lrdpg.core.prediction.model import Model
from lrdpg.pipeline.stages.table import STAGES
from lrdpg.pipeline.stages.task import Task
from lrdpg.store.files import StoreError, read_json, read_table
from lrdpg.store.fit import load_embedding, load_partition
from lrdpg.store.graph import StoredGraph


def load_model(task: Task, *, clusters: bool = False) -> Model:
    """Load the fit, and if asked its clusters. Stages run by hand can leave them out of date."""
    graph = StoredGraph(task)
    check_current(task, "scale", "ingest")
    partition = None
    if clusters:
        check_current(task, "cluster", "scale")
        has_memberships = read_table(task.file("clusters.parquet"), ["confidence"])["confidence"]
        partition = load_partition(task, memberships=has_memberships.null_count < len(has_memberships))
    return Model(graph.has_edges, graph.network(), load_embedding(task), partition)


def check_current(task: Task, stage: str, earlier: str) -> None:
    paths = [task.file(STAGES[name].record) for name in (stage, earlier)]
    used, present = (read_json(path)["provenance"]["settings"] for path in paths)
    if any(used.get(name) != settings for name, settings in present.items()):
        raise StoreError(f"{paths[0]} was not made from the present {paths[1]}. Run {stage} again.")


def task_of_folder(folder: Path) -> Task:
    """Find the files of the run in ``folder``. A sweep keeps the fit and the graph further up."""
    folder = folder.resolve()
    if not (folder / "model.json").is_file():
        inside = next(
            iter(sorted(folder.glob("*/model.json")) or sorted(folder.glob("*/*/model.json"))), None
        )
        example = inside.parent if inside else Path("results", "DATASET", "METHOD")
        raise StoreError(
            f"{folder} has no model.json. Name the folder of one finished run, such as {example}."
        )

    def nearest(file: str) -> str:
        for above in (folder, *folder.parents[:4]):
            if (above / file).is_file():
                return str((above / file).parent)
        raise StoreError(
            f"There is no {file} in or above {folder}. Keep the dataset's whole folder together."
        )

    folders = {"run": str(folder), "fit": nearest("fit.json"), "graph": nearest("graph/ingest.json")}
    settings = read_json(folder / "model.json")["provenance"]["settings"]
    used = {key: value for name in ("decompose", "scale", "cluster") for key, value in settings[name].items()}
    return Task(STAGES["cluster"], "", folders, used, {}, ())
