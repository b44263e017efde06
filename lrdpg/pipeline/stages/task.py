"""One stage applied to one dataset."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lrdpg.pipeline.stages.table import LEVEL_OF_FILE, Stage


@dataclass(frozen=True)
class Task:
    """``folders`` maps each level to a folder in ``root``, and ``paths`` holds the user's own files."""

    stage: Stage
    root: str
    folders: Mapping[str, str]
    settings: Mapping[str, Any]
    paths: Mapping[str, Any]
    needs: tuple[str, ...]

    @property
    def folder(self) -> str:
        return self.folders[self.stage.level]

    @property
    def outputs(self) -> list[str]:
        return [os.path.join(self.root, self.folder, file) for file in self.stage.outputs]

    def file(self, name: str) -> Path:
        """The path of a stored file of this or an earlier stage."""
        return Path(self.root, self.folders[LEVEL_OF_FILE[name]], name)

    @property
    def module(self) -> str:
        return f"lrdpg.pipeline.stages.{self.stage.name}"

    @property
    def variant(self) -> str:
        """The module that ingest loads this task's graph with. Each has its own rerun digest."""
        return "lrdpg.pipeline.stages.source_" + ("files" if self.paths else "generated")
