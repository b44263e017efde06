"""A stage applied to one dataset, and the one rule for whether its result is current.

A result is current if its record holds the planned settings, inputs and code, for its own stage and all that
it descends from. No mtime, receipt, notice or metadata of Snakemake's has a say. A task is due unless its
result is current and its files are still those that the record lists.
"""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from lrdpg.store.files import Record, StoreError, fingerprint, read_json
from lrdpg.store.layout import STAGE_OF_FILE, Stage

SUPERSEDED = "superseded"
"""Stands for a stage's code where all that is known of its plan is that it is not the recorded one."""


@dataclass(frozen=True)
class Lineage:
    """What a result is made from, by stage. A user's file stands in the settings by its checksum."""

    settings: Mapping[str, Any] = field(default_factory=dict)
    code: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, record: Mapping[str, Any]) -> "Lineage":
        """Releases up to 33bff98 recorded no code."""
        provenance = record.get("provenance", {})
        return cls(provenance.get("settings", {}), provenance.get("code", {}))

    @classmethod
    def expected_of(cls, record: Mapping[str, Any], earlier: Mapping[str, Mapping[str, Any]]) -> "Lineage":
        """What is planned for a stored result where there is no config: the ``earlier`` stages' records.

        Newer code that wrote the same files again outdates nothing.
        """
        lineage, inputs = cls.of(record), record.get("provenance", {}).get("inputs", {})
        for stage in lineage.settings.keys() & earlier.keys():
            there = cls.of(earlier[stage])
            is_same = inputs.get(stage) in (None, content_of(earlier[stage]))
            lineage |= cls({stage: there.settings.get(stage)}, {} if is_same else {stage: SUPERSEDED})
        return lineage

    @property
    def key(self) -> str:
        return digest_of([self.settings, self.code])

    def __or__(self, later: "Lineage") -> "Lineage":
        return Lineage({**self.settings, **later.settings}, {**self.code, **later.code})

    def change_from(self, recorded: "Lineage") -> str | None:
        """The first thing that is otherwise here, in words."""
        if self == recorded:
            return None
        if SUPERSEDED in self.code.values():
            return "a later run has other input, settings or code"
        for stage in {**self.settings, **recorded.settings}:
            old, new = recorded.settings.get(stage), self.settings.get(stage)
            if old is None or new is None:
                return f"it was made with another result of {stage}, or without one"
            if changed := [key for key in {**old, **new} if old.get(key) != new.get(key)]:
                if changed == ["mean_of"]:
                    return "the graphs that it is the mean of have changed"
                is_graph = changed[0] in ("path", "layers")
                return "the graph's file has changed" if is_graph else f"`{changed[0]}` has changed"
        return "lrdpg's code has changed"


@dataclass(frozen=True)
class Task:
    """``folders`` maps each level to a folder in ``root``, and ``paths`` holds the user's own files."""

    stage: Stage
    root: str
    folders: Mapping[str, str]
    lineage: Lineage
    paths: Mapping[str, Any] = field(default_factory=dict)

    @property
    def settings(self) -> Mapping[str, Any]:
        own: Mapping[str, Any] = self.lineage.settings[self.stage.name]
        return own

    @property
    def method(self) -> str | None:
        """Nothing for a stage that serves all methods."""
        return next((used["method"] for used in self.lineage.settings.values() if "method" in used), None)

    @property
    def needs(self) -> list[str]:
        return [name for name in self.stage.needs if name in self.lineage.settings]

    @property
    def folder(self) -> str:
        return self.folders[self.stage.level]

    @property
    def name(self) -> str:
        return f"{self.folder}/{self.stage.name}"

    @property
    def outputs(self) -> list[str]:
        """Relative to ``root``."""
        return [f"{self.folder}/{file}" for file in self.stage.outputs]

    def output(self, name: str) -> Path:
        return Path(self.root, self.folder, name)

    def file(self, name: str) -> Path:
        """The path of a stored file of this or an earlier stage of the dataset."""
        return Path(self.root, self.folders[STAGE_OF_FILE[name].level], name)

    def has(self, stage: str) -> bool:
        """Whether the result is made from that of an optional stage."""
        return stage in self.lineage.settings

    def current_record(self) -> Record:
        """The record of the current result. Otherwise a `StoreError` says what is wrong."""
        path = self.output(self.stage.record)
        if not path.exists():
            raise StoreError(f"{self.name} has not finished. Run again.")
        record = read_json(path)
        if change := self.lineage.change_from(Lineage.of(record)):
            raise StoreError(f"{self.name} is out of date: {change}. Run again.")
        return record

    def is_current(self) -> bool:
        try:
            self.current_record()
        except StoreError:
            return False
        return True

    def why_due(self) -> str | None:
        """What is wrong with the result, without the remedy."""
        try:
            files = self.current_record()["provenance"].get("files", {})
        except (StoreError, OSError) as reason:
            return str(reason).removesuffix(". Run again.")
        changed = (name for name, written in files.items() if fingerprint(self.output(name)) != written)
        return next((f"{self.output(name)} is damaged, edited or gone" for name in changed), None)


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


def content_of(record: Mapping[str, Any]) -> str:
    """A digest of the files that a stage wrote."""
    return digest_of(record.get("provenance", {}).get("files"))


def digest_of(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]
