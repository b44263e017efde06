"""Results of earlier runs. None is deleted, and none that is out of date may look current."""

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path, PurePath

from lrdpg.pipeline import state
from lrdpg.pipeline.plan import Plan
from lrdpg.store.atomic import atomic
from lrdpg.store.layout import STAGES
from lrdpg.store.task import Run, Task

NOTICE = "OUT_OF_DATE.txt"
ASIDE = "out-of-date"
_NOTICE_TEXT = """These files are from an earlier run. The latest run has other settings or input,
or could not read its input, and has not replaced them. summary.tsv says why.
This notice goes once they are current.

"""
_STAGE_OF_RECORD = {stage.record: stage for stage in STAGES.values()}


def notice_of(run: Run) -> Path:
    return Path(run.tasks["ingest"].root, run.dataset, NOTICE)


def update_notice(runs: list[Run]) -> None:
    """List one dataset's out-of-date files in its folder."""
    ingest = runs[0].tasks["ingest"]
    stale: set[tuple[str, str]] = set()
    if runs[0].obstacle or not ingest.is_current():
        stale.update(_stored_stages(ingest.root, runs[0].dataset))
    for run in runs:
        behind: set[str] = set()
        for name, task in run.tasks.items():
            if behind.intersection(task.needs) or not task.is_current():
                behind.add(name)
                stale.add((name, task.folder))
    _write_notice(notice_of(runs[0]), _files_of(ingest.root, stale))


def update_notice_from_records(outdir: str, dataset: str) -> None:
    """Without a config, those files are out of date that were made from others since replaced."""
    stale = (
        found
        for found in _stored_stages(outdir, dataset)
        if not _is_whole(_stored_tasks(outdir, found[1]), found[0])
    )
    _write_notice(Path(outdir, dataset, NOTICE), _files_of(outdir, stale))


def update_comparison_notice(plan: Plan) -> None:
    """A comparison is out of date once a newer one has failed, or one of its graphs has been read anew."""
    graphs = Path(plan.path("comparison/graphs.tsv"))
    if graphs.exists():
        names = {line.partition("\t")[0] for line in graphs.read_text("utf-8", "replace").splitlines()}
        records = (Path(plan.path(name, "graph/ingest.json")) for name in names.intersection(plan.datasets))
        is_stale = not state.receipts(plan.outdir, "compare") or any(
            record.exists() and record.stat().st_mtime > graphs.stat().st_mtime for record in records
        )
        files = [f"comparison/{path.name}" for path in graphs.parent.iterdir() if path.name != NOTICE]
        _write_notice(graphs.with_name(NOTICE), files if is_stale else [])


def set_aside(runs: list[Run]) -> None:
    """Move away those results of one dataset that today's runs have overtaken without overwriting them.

    They are the results of a stage that a sweep now keeps further down, and all whose inputs are gone.
    Another method's results, or another k's, stay while what they were made from does.
    """
    outdir, dataset = runs[0].tasks["ingest"].root, runs[0].dataset
    planned = {(name, task.folder) for run in runs for name, task in run.tasks.items()}
    above = {(name, str(parent)) for name, folder in planned for parent in PurePath(folder).parents}
    others = [found for found in _stored_stages(outdir, dataset) if found not in planned]
    for name, folder in sorted(others, key=lambda found: list(STAGES).index(found[0])):
        tasks = _stored_tasks(outdir, folder)
        if name in tasks and ((name, folder) in above or not _is_whole(tasks, name)):
            for file in tasks[name].outputs:
                with suppress(FileNotFoundError):
                    os.renames(Path(outdir, file), Path(outdir, dataset, ASIDE, file.partition("/")[2]))


def link_shared_fit(run: Run) -> None:
    """Without a given d, scripts look for each k's positions in its folder, also where all k share them."""
    for task in run.tasks.values():
        if run.d == "auto" and task.stage.level == "fit" and task.folder != run.folder:
            for file in task.stage.outputs:
                link = Path(task.root, run.folder, file)
                with suppress(OSError):
                    link.unlink(missing_ok=True)
                    link.symlink_to(Path("..", file))


def stored_runs(outdir: str | Path) -> Iterator[Run]:
    """Every run that was finished in an outdir, whichever config asked for it."""
    for dataset in sorted(path.parents[1].name for path in Path(outdir).glob("*/graph/ingest.json")):
        notice = Path(outdir, dataset, NOTICE)
        listed = notice.read_text("utf-8").splitlines() if notice.exists() else []
        for folder in (folder for name, folder in _stored_stages(str(outdir), dataset) if name == "score"):
            tasks = _stored_tasks(str(outdir), folder)
            if not tasks.keys() >= {"ingest", "decompose", "cluster", "score"}:
                continue
            is_current = _is_whole(tasks, "score") and tasks["score"].outputs[-1] not in listed
            tasks = {name: task for name, task in tasks.items() if not is_current or _is_whole(tasks, name)}
            used = {**tasks["decompose"].settings, **tasks["cluster"].settings}
            obstacle = None if is_current else "Its results are out of date. Run it again."
            yield Run(dataset, used["method"], used["d"], used["k"], used["seed"], tasks, obstacle)


def _files_of(outdir: str, stages: Iterable[tuple[str, str]]) -> list[str]:
    outputs = (f"{folder}/{file}" for name, folder in stages for file in STAGES[name].outputs)
    return [file for file in outputs if Path(outdir, file).exists()]


def _write_notice(path: Path, files: list[str]) -> None:
    if files:
        with atomic(path, shared=True) as temporary:
            temporary.write_text(_NOTICE_TEXT + "".join(f"{file}\n" for file in sorted(files)), "utf-8")
    else:
        path.unlink(missing_ok=True)


def _stored_stages(outdir: str, dataset: str) -> Iterator[tuple[str, str]]:
    """The stage and the folder of each record."""
    for folder, inside, files in os.walk(Path(outdir, dataset)):
        inside[:] = sorted(set(inside) - {ASIDE, "plots"})
        for file in _STAGE_OF_RECORD.keys() & files:
            if not _is_link_up(Path(folder, file)):
                yield _STAGE_OF_RECORD[file].name, os.path.relpath(folder, outdir)


def _is_link_up(path: Path) -> bool:
    return path.is_symlink() and not path.readlink().is_absolute()


def _stored_tasks(outdir: str, folder: str) -> dict[str, Task]:
    """The tasks whose records lie in a folder, or where a run in that folder would look for them."""

    def nearest(record: str) -> str:
        paths = (Path(outdir, above, record) for above in (PurePath(folder), *PurePath(folder).parents))
        found = next((path for path in paths if path.exists() and not _is_link_up(path)), None)
        return os.path.relpath(found.parent, outdir) if found else folder

    graph = f"{PurePath(folder).parts[0]}/graph"
    folders = {
        "graph": graph,
        "method": nearest("center.json"),
        "fit": nearest("spectrum.json"),
        "run": folder,
    }
    tasks = {}
    for name, stage in STAGES.items():
        record = state.stored(Path(outdir, folders[stage.level], stage.record))
        if name in (lineage := record.get("provenance", {}).get("settings", {})):
            needs = tuple(need for need in stage.needs if need in lineage)
            tasks[name] = Task(stage, outdir, folders, lineage[name], {}, needs, lineage)
    return tasks


def _is_whole(tasks: dict[str, Task], stage: str) -> bool:
    """Whether all that a stored task was made from is still there."""
    lineage = tasks[stage].lineage if stage in tasks else {stage: None}
    return all(name in tasks and tasks[name].settings == used for name, used in lineage.items())
