"""Which graphs a config compares, the comparison's tasks, and whether a stored one is current."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from lrdpg.errors import InputError
from lrdpg.pipeline.earlier import stored_tasks, write_notice
from lrdpg.pipeline.ownership import NOTICE
from lrdpg.pipeline.plan import Plan
from lrdpg.pipeline.state import Ledger
from lrdpg.store.files import read_table, stored, write_json
from lrdpg.store.layout import JOINT_STAGES, STATE
from lrdpg.store.task import Lineage, Run, Task, digest_of

COMPARISON = "comparison"
POOL = f"{STATE}/comparison"
_FAILURE = f"{POOL}/failure.json"
_NOT_FINISHED = "The comparison has not finished with the latest graphs and settings."


@dataclass(frozen=True)
class ComparisonPlan:
    plan: Plan

    def cell(self, dataset: str, key: str) -> str | None:
        """A dataset's cell in the column that ``compare`` or ``compare_blocks`` names."""
        return self.plan.datasets[dataset].get("columns", {}).get(self.plan.settings.get(key)) or None

    def empty_column(self, dataset: str) -> str | None:
        keys = (key for key in ("compare", "compare_blocks") if key in self.plan.settings)
        return next((self.plan.settings[key] for key in keys if self.cell(dataset, key) is None), None)

    @cached_property
    def wanted(self) -> list[str]:
        return [
            name
            for name in self.plan.datasets
            if name != self.plan.pooled and self.empty_column(name) is None
        ]

    @property
    def pooled(self) -> Run:
        """The fit of the mean whose clusters are used: in a sweep, the first."""
        return self.plan.runs_of(str(self.plan.pooled))[0]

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

    @cached_property
    def design(self) -> dict[str, Any]:
        """The test's settings, and which graph is in which group."""
        keys = {key: value for key, value in self.plan.settings.items() if key.startswith("compare")}
        cells = [(name, dataset.get("columns")) for name, dataset in self.plan.datasets.items()]
        return {
            **keys,
            "seed": self.seed,
            "groups": digest_of(cells),
            "pooled": self.pooled.tasks["tables"].lineage.key,
        }

    @cached_property
    def graphs(self) -> dict[str, str | None]:
        """The key of each wanted graph, or nothing for one that has not been read."""
        return {name: _key_if_current(self.plan.runs_of(name)[0].tasks["ingest"]) for name in self.wanted}

    def task(self, stage: str, unit: str = "") -> Task:
        """The groups are not among the pool's settings, so other groups need no new pool."""
        if stage == "compare_pool":
            clusters = self.pooled.tasks["cluster"].lineage.key
            return self.plan.joint_task(
                stage, POOL, {"graphs": digest_of(self.graphs), "seed": self.seed, "clusters": clusters}
            )
        if stage == "compare_project":
            settings = {"pool": self._pool_key, "graphs": self.plan.units[unit]}
            return self.plan.joint_task(stage, f"{POOL}/graphs/{unit}", settings)
        return self.plan.joint_task(stage, COMPARISON, {**self.design, "graphs": self.graphs})

    def tasks(self) -> list[tuple[Task, str]]:
        """In order, each with its unit if it has one."""
        if self.is_pair:
            return [(self.task("compare_pair"), "")]
        projections = [(self.task("compare_project", unit), unit) for unit in self.plan.graph_units]
        return [(self.task("compare_pool"), ""), *projections, (self.task("compare_groups"), "")]

    @cached_property
    def _pool_key(self) -> str:
        """Of the stored pool, which spares each projection a look at all graphs."""
        return Lineage.of(stored(self.plan.path(POOL, "pool.json"))).key


def why_no_comparison(outdir: str) -> str | None:
    """Nothing if the stored comparison is the one last planned, of the graphs as they are stored now."""
    ledger, record = Ledger.load(outdir), stored(Path(outdir, COMPARISON, "test.json"))
    recorded = Lineage.of(record)

    def ingest(name: str) -> Task | None:
        return stored_tasks(outdir, f"{name}/graph", ledger.keys.get(name, {}), ["ingest"]).get("ingest")

    is_current = False
    if recorded.code:
        ((stage, settings),) = recorded.settings.items()
        design = {key: value for key, value in settings.items() if key != "graphs"}
        graphs = {name: _key_if_current(ingest(name)) for name in settings["graphs"]}
        planned = recorded | Lineage({stage: {**design, "graphs": graphs}})
        is_current = Task(JOINT_STAGES[stage], outdir, {"all": COMPARISON}, planned).is_current()
        is_current &= ledger.keys.get(COMPARISON, {}).get("design") in (None, digest_of(design))
    elif record and not Path(outdir, COMPARISON, NOTICE).exists() and COMPARISON not in ledger.keys:
        # Of 33bff98, which left only its notice. It stands until one of its graphs is planned anew.
        names = read_table(Path(outdir, COMPARISON, "graphs.parquet"), ["graph"])["graph"].to_pylist()
        is_current = ledger.keys.keys().isdisjoint(names)
    if is_current:
        return None
    error = stored(Path(outdir, _FAILURE)).get("error")
    return f"The graphs could not be compared. {error}" if error else _NOT_FINISHED


def update_comparison_notice(outdir: str) -> None:
    if Path(outdir, COMPARISON, "test.json").exists():
        reason = why_no_comparison(outdir)
        write_notice(
            Path(outdir, COMPARISON), reason and f"{reason}\nThe files here are from an earlier run.\n"
        )


def record_comparison_failure(outdir: str, message: str | None) -> None:
    write_json(Path(outdir, _FAILURE), {"error": message}, shared=True)


def _key_if_current(task: Task | None) -> str | None:
    return task.lineage.key if task and task.is_current() else None
