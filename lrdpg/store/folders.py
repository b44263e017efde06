"""Where a run's files lie."""

from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from lrdpg.store.files import StoreError, read_json, stored
from lrdpg.store.layout import STAGE_OF_FILE
from lrdpg.store.task import Lineage


class Files(Protocol):
    """A stage's task, or the folders of a finished run."""

    @property
    def method(self) -> str | None:
        """The method of the results, which decides what is taken for the graph."""

    def file(self, name: str) -> Path:
        """The path of the stored file of this name."""

    def has(self, stage: str) -> bool:
        """Whether the results were made from that of an optional stage, whose files may else be stale."""


@dataclass(frozen=True)
class RunFolders:
    """The folders of the clusters, the positions and the graph. The first two differ only in a sweep."""

    run: Path
    fit: Path
    graph: Path
    method: str | None = None

    @classmethod
    def around(cls, folder: Path) -> "RunFolders":
        """Start from the folder that holds model.json."""
        folder = folder.resolve()
        if not (folder / "model.json").is_file():
            inside = sorted(folder.glob("*/model.json")) or sorted(folder.glob("*/*/model.json"))
            example = inside[0].parent if inside else Path("results", "DATASET", "METHOD")
            raise StoreError(
                f"{folder} has no model.json. Name the folder of one finished run, such as {example}."
            )
        fit, graph = _nearest(folder, "fit.json"), _nearest(folder, "graph/ingest.json")
        return cls(folder, fit, graph, read_json(folder / "model.json")["method"])

    def file(self, name: str) -> Path:
        level = STAGE_OF_FILE[name].level
        return {"graph": self.graph, "fit": self.fit, "run": self.run}[level] / name

    def has(self, stage: str) -> bool:
        made_from = (Lineage.of(stored(self.run / file)).settings for file in ("model.json", "tables.json"))
        clusters, tables = made_from
        return stage in clusters or stage in tables and tables["ingest"] == clusters["ingest"]


def _nearest(folder: Path, file: str) -> Path:
    for above in (folder, *folder.parents[:4]):
        if (above / file).is_file():
            return (above / file).parent
    raise StoreError(f"There is no {file} in or above {folder}. Keep the dataset's whole folder together.")
