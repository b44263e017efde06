"""Which graphs a config compares, and what the comparison's rules ask of the plan."""

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from lrdpg.errors import InputError
from lrdpg.pipeline import state
from lrdpg.pipeline.plan import Plan, digest_of
from lrdpg.pipeline.resources import MOST_THREADS, size_of

_BASE_MB, _BYTES_PER_EDGE, _BYTES_PER_NODE = 1_000, 500, 1_500
_START_MINUTES, _SECONDS_PER_GRAPH, _SECONDS_PER_EDGE = 5, 0.5, 1e-4
_SECONDS_PER_WALKED_EDGE = 5e-4


@dataclass(frozen=True)
class ComparisonPlan:
    plan: Plan

    @property
    def folder(self) -> Path:
        return Path(self.plan.path("comparison"))

    @property
    def work(self) -> Path:
        """Where the jobs leave things for each other."""
        return Path(self.plan.path(state.STATE, "comparison"))

    def cell(self, dataset: str, key: str) -> str | None:
        """A dataset's cell in the column that ``compare`` or ``compare_blocks`` names."""
        return self.plan.datasets[dataset].get("columns", {}).get(self.plan.settings.get(key)) or None

    def empty_column(self, dataset: str) -> str | None:
        keys = (key for key in ("compare", "compare_blocks") if key in self.plan.settings)
        return next((self.plan.settings[key] for key in keys if self.cell(dataset, key) is None), None)

    @cached_property
    def wanted(self) -> list[str]:
        return [name for name in self.plan.datasets if self.empty_column(name) is None]

    @property
    def is_pair(self) -> bool:
        """By the config alone, so that broken graphs never turn one test into the other."""
        return len(self.wanted) == 2

    @property
    def seed(self) -> int:
        return int(next(iter(self.plan.datasets.values()))["seed"][0])

    def check(self) -> None:
        settings = self.plan.settings
        if self.is_pair and "compare_blocks" in settings:
            raise InputError("Two graphs alone cannot be compared in blocks. Remove compare_blocks.")
        for key, default in (("compare_allow", "none"), ("compare_unmatched", "drop")):
            if not self.is_pair and settings.get(key, default) != default:
                raise InputError(f"{key} is for two graphs, but there are {len(self.wanted)}. Remove it.")

    def pool_settings(self, _: Any = None) -> dict[str, Any]:
        """The groups are not among these, so other groups need no new pool."""
        runs = (self.plan.runs_of(name)[0] for name in self.wanted)
        graphs = [(run.dataset, run.obstacle, run.tasks["ingest"].lineage) for run in runs]
        return {"graphs": digest_of(graphs), "seed": self.seed}

    def test_settings(self, _: Any = None) -> dict[str, Any]:
        keys = {key: value for key, value in self.plan.settings.items() if key.startswith("compare")}
        cells = [(name, dataset.get("columns")) for name, dataset in self.plan.datasets.items()]
        return {**self.pool_settings(), **keys, "groups": digest_of(cells)}

    def profiles(self, _: Any = None) -> list[Path]:
        return [self.profiles_of(unit) for unit in self.plan.units]

    def profiles_of(self, unit: str) -> Path:
        return self.work / "profiles" / f"{unit}.parquet"

    def threads(self, _: Any = None) -> int:
        return min(MOST_THREADS, 1 + int(self._size(None)[2] / 500_000))

    def resources(self, *, pooling: bool) -> dict[str, Any]:
        """Only a job that pools holds more than one graph's edges. Each retry doubles memory and time."""

        def mem_mb(wildcards: Any, attempt: int) -> int:
            nodes, edges, pooled = self._size(wildcards.get("dataset"))
            held = _BYTES_PER_EDGE * (pooled if pooling else max(edges, default=0)) + _BYTES_PER_NODE * nodes
            return math.ceil(_BASE_MB + held / 1e6) << (attempt - 1)

        def runtime(wildcards: Any, attempt: int) -> int:
            _, edges, pooled = self._size(wildcards.get("dataset"))
            walks = self.plan.settings.get("compare_allow") == "degrees"
            seconds = _SECONDS_PER_GRAPH * len(edges) + _SECONDS_PER_EDGE * (
                sum(edges) / 10 + pooling * pooled
            )
            seconds += _SECONDS_PER_WALKED_EDGE * pooled * walks
            return math.ceil(_START_MINUTES + seconds / 60) << (attempt - 1)

        return {"mem_mb": mem_mb, "runtime": runtime}

    def _size(self, unit: str | None) -> tuple[float, list[float], float]:
        """The nodes, each graph's edges, and at most how many the pooled graph has."""
        names = self.plan.units[unit] if unit else self.wanted
        sizes = [size_of(self.plan, self.plan.runs_of(name)[0]) for name in names]
        nodes, edges = max((size.nodes for size in sizes), default=0), [size.edges for size in sizes]
        return nodes, edges, min(sum(edges), nodes**2 / 2)
