"""A stage applied to one dataset, and the run that such tasks make up."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from lrdpg.store.files import StoreError, read_json
from lrdpg.store.layout import STAGE_OF_FILE, Stage


@dataclass(frozen=True)
class Task:
    """``folders`` maps each level to a folder in ``root``, and ``paths`` holds the user's own files.

    ``lineage`` holds the settings of this stage and of all that it descends from, by stage.
    """

    stage: Stage
    root: str
    folders: Mapping[str, str]
    settings: Mapping[str, Any]
    paths: Mapping[str, Any]
    needs: tuple[str, ...]
    lineage: Mapping[str, Any] = field(default_factory=dict)

    @property
    def folder(self) -> str:
        return self.folders[self.stage.level]

    @property
    def outputs(self) -> list[str]:
        """Relative to ``root``."""
        return [f"{self.folder}/{file}" for file in self.stage.outputs]

    def file(self, name: str) -> Path:
        """The path of a stored file of this or an earlier stage."""
        return Path(self.root, self.folders[STAGE_OF_FILE[name].level], name)

    def current_record(self) -> dict[str, Any] | None:
        """The stored record, unless there is none or it was made with other settings or inputs."""
        path = self.file(self.stage.record)
        record = read_json(path) if path.exists() else None
        return record if record and record["provenance"]["settings"] == self.lineage else None

    def is_current(self) -> bool:
        try:
            return self.current_record() is not None
        except StoreError:
            return False


@dataclass(frozen=True)
class Run:
    """One row of the summary: a dataset and a method with one d, k and seed.

    ``obstacle`` says why it cannot start, where that is known beforehand.
    """

    dataset: str
    method: str
    d: int | str
    k: int | str
    seed: int
    tasks: Mapping[str, Task]
    obstacle: str | None = None

    @property
    def folder(self) -> str:
        return self.tasks["score"].folder

    def file(self, name: str) -> Path:
        return self.tasks["score"].file(name)
