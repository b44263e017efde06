"""Results of earlier runs. None is deleted, and none that is out of date may look current."""

import os
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path, PurePath

from lrdpg.errors import complain
from lrdpg.pipeline.names import automatic_names, numbered, safe_name
from lrdpg.pipeline.ownership import ASIDE, NOTICE, keep_edits
from lrdpg.pipeline.plan import Plan, user_files
from lrdpg.pipeline.state import Ledger
from lrdpg.store.atomic import atomic
from lrdpg.store.files import stored
from lrdpg.store.layout import STAGES, STATE
from lrdpg.store.task import SUPERSEDED, Lineage, Run, Task

Keys = Mapping[str, str]
"""The keys that were last planned for a dataset's tasks, by the tasks' names."""

_SHELTER = f"{STATE}/shelter"
_NOTICE_TEXT = """These files are from an earlier run. The latest run has other settings or input,
or could not read its input, and has not replaced them. summary.tsv says why.
This notice goes once they are current.

"""
_STAGE_OF_RECORD = {stage.record: stage for stage in STAGES.values()}


# Stored tasks


def stored_tasks(outdir: str, folder: str, keys: Keys, stages: Iterable[str] = STAGES) -> dict[str, Task]:
    """The tasks whose records lie in a folder, or where a run in that folder would look for them.

    Each is planned as made from the earlier results that are there now, and as last asked for in ``keys``.
    """

    def nearest(record: str) -> str:
        paths = (Path(outdir, above, record) for above in (PurePath(folder), *PurePath(folder).parents))
        found = next((path for path in paths if path.exists() and not _is_link_up(path)), None)
        return os.path.relpath(found.parent, outdir) if found else folder

    folders = {"graph": f"{PurePath(folder).parts[0]}/graph", "run": folder}
    folders |= {"method": nearest("center.json"), "fit": nearest("spectrum.json")}
    tasks, records, superseded = {}, {}, []
    for name in stages:
        stage = STAGES[name]
        record = records[name] = stored(Path(outdir, folders[stage.level], stage.record))
        if name in (recorded := Lineage.of(record)).settings:
            if keys.get(f"{folders[stage.level]}/{name}", recorded.key) != recorded.key:
                superseded.append(name)
            marks = Lineage(code={each: SUPERSEDED for each in superseded if each in recorded.settings})
            tasks[name] = Task(stage, outdir, folders, Lineage.expected_of(record, records) | marks)
    return tasks


def stored_run(outdir: str, folder: str, keys: Keys) -> Run | None:
    """The run that was finished in a folder, without the stale results of stages that nobody asks for."""
    tasks = stored_tasks(outdir, folder, keys)
    if not tasks.keys() >= {"ingest", "decompose", "cluster", "score"}:
        return None
    used = {**tasks["decompose"].settings, **tasks["cluster"].settings}
    needed = tasks["score"].lineage.settings
    tasks = {
        name: task for name, task in tasks.items() if name in needed or task.name in keys or task.is_current()
    }
    return Run(PurePath(folder).parts[0], used["method"], used["d"], used["k"], used["seed"], tasks)


def stored_runs(outdir: str | Path) -> Iterator[Run]:
    """Every run that was finished in an outdir, whichever config asked for it."""
    keys = Ledger.load(outdir).keys
    for dataset in sorted(path.parents[1].name for path in Path(outdir).glob("*/graph/ingest.json")):
        for name, folder in _stored_stages(str(outdir), dataset):
            if name == "score" and (run := stored_run(str(outdir), folder, keys.get(dataset, {}))):
                yield run


def _stored_stages(outdir: str, dataset: str, *, links: bool = False) -> Iterator[tuple[str, str]]:
    """The stage and the folder of each record."""
    for folder, inside, files in os.walk(Path(outdir, dataset)):
        inside[:] = sorted(set(inside) - {ASIDE, "plots"})
        for file in _STAGE_OF_RECORD.keys() & files:
            if links or not _is_link_up(Path(folder, file)):
                yield _STAGE_OF_RECORD[file].name, os.path.relpath(folder, outdir)


def _is_link_up(path: Path) -> bool:
    return path.is_symlink() and not path.readlink().is_absolute()


# Notices, for people


def update_notice(outdir: str, dataset: str, keys: Keys) -> None:
    """List a dataset's out-of-date files in its folder."""
    folders = {folder for _, folder in _stored_stages(outdir, dataset)}
    tasks = {task.name: task for folder in folders for task in stored_tasks(outdir, folder, keys).values()}
    stale = (task for task in tasks.values() if not task.is_current())
    files = sorted(file for task in stale for file in task.outputs if Path(outdir, file).exists())
    write_notice(
        Path(outdir, dataset), _NOTICE_TEXT + "".join(f"{file}\n" for file in files) if files else None
    )


def write_notice(folder: Path, text: str | None) -> None:
    if text:
        with atomic(folder / NOTICE, shared=True) as temporary:
            temporary.write_text(text, "utf-8", "backslashreplace")
    else:
        (folder / NOTICE).unlink(missing_ok=True)


# Moving results out of the way


def set_aside(plan: Plan, dataset: str) -> None:
    """Move away those results of a dataset that the planned ones have overtaken without overwriting them.

    They are the results of a stage that a sweep now keeps further down, and all whose inputs are gone.
    Another method's results, or another k's, stay while what they were made from does.
    """
    planned = {(task.stage.name, task.folder) for task in plan.tasks_of(dataset)}
    above = {(name, str(parent)) for name, folder in planned for parent in PurePath(folder).parents}
    others = [found for found in _stored_stages(plan.outdir, dataset) if found not in planned]
    for name, folder in sorted(others, key=lambda found: list(STAGES).index(found[0])):
        task = stored_tasks(plan.outdir, folder, {}).get(name)
        if task and ((name, folder) in above or not task.is_current()):
            keep_edits(task, {})
            _move(plan.outdir, task.outputs, f"{dataset}/{ASIDE}")


def make_way(plan: Plan, dataset: str, ledger: Ledger) -> None:
    """If a dataset is the mean or is named after its file, rename another file's results in its folder."""
    (ingest, *_), old = plan.tasks_of(dataset), ledger.sources.get(dataset)
    if dataset == plan.pooled and stored(ingest.file("ingest.json")).get("format", "mean") != "mean":
        _rename(
            plan,
            dataset,
            f"earlier_{dataset}",
            "the mean of the graphs",
            ledger,
            ledger.sources.pop(dataset, None),
        )
    if not (paths := user_files(ingest.paths)) or dataset in plan.obstacles:
        return
    new = ledger.sources[dataset] = [os.path.relpath(paths[0], plan.outdir), paths[0]]
    if not old or not set(old).isdisjoint(new) or dataset not in {"layers", *automatic_names(paths[0])}:
        return
    made_from = Lineage.of(stored(ingest.file("ingest.json"))).settings.get("ingest", {})
    if made_from and any(made_from.get(key) != ingest.settings.get(key) for key in ingest.stage.paths):
        _rename(plan, dataset, safe_name(f"{PurePath(old[1]).parent.name}_{dataset}"), paths[0], ledger, old)


def _rename(
    plan: Plan, dataset: str, first: str, successor: str, ledger: Ledger, old: list[str] | None
) -> None:
    """``first`` is the name to try first, and ``old`` the file that the results came from."""
    names = numbered(first)
    name = next(name for name in names if name not in plan.datasets and not os.path.lexists(plan.path(name)))
    stages = list(_stored_stages(plan.outdir, dataset, links=True))
    _move(
        plan.outdir, (f"{folder}/{file}" for stage, folder in stages for file in STAGES[stage].outputs), name
    )
    ledger.sources.update({name: old} if old else {})
    complain(
        "note",
        f"{dataset!r} now stands for {successor}. The results of {old[1] if old else 'that name'} have "
        "moved to "
        f"{os.path.abspath(plan.path(name))}. `--name` keeps two such files apart.",
    )


def link_shared_fit(run: Run) -> None:
    """Without a given d, scripts look for each k's positions in its folder, also where all k share them."""
    for task in run.tasks.values():
        if run.d == "auto" and task.stage.level == "fit" and task.folder != run.folder:
            for file in task.stage.outputs:
                link = Path(task.root, run.folder, file)
                with suppress(OSError):
                    link.unlink(missing_ok=True)
                    link.symlink_to(Path("..", file))


def _move(outdir: str, files: Iterable[str], to: str) -> None:
    for file in files:
        if os.path.lexists(Path(outdir, file)):
            os.renames(Path(outdir, file), Path(outdir, to, file.partition("/")[2]))


# With Snakemake's cache, which cannot link a file over an earlier one, and so has that deleted before the job


def shelter(plan: Plan) -> None:
    """Give the earlier files of the stages that may be cached a second name, until `end_shelter`."""
    for task in (task for dataset in plan.datasets for task in plan.tasks_of(dataset) if task.stage.costly):
        for file in (file for file in task.outputs if Path(plan.path(file)).exists()):
            second = Path(plan.path(_SHELTER, file))
            second.parent.mkdir(parents=True, exist_ok=True)
            try:
                os.link(plan.path(file), second, follow_symlinks=False)
            except (OSError, NotImplementedError):
                shutil.copy(plan.path(file), second, follow_symlinks=False)


def end_shelter(outdir: str) -> None:
    """Put back the files of each job that has failed or was killed."""
    for folder, _, files in os.walk(Path(outdir, _SHELTER)):
        home = Path(outdir, os.path.relpath(folder, Path(outdir, _SHELTER)))
        for stage in (_STAGE_OF_RECORD[file] for file in files if file in _STAGE_OF_RECORD):
            if not (home / stage.record).exists():
                home.mkdir(parents=True, exist_ok=True)
                for file in (file for file in stage.outputs if file in files):
                    os.replace(Path(folder, file), home / file)
    shutil.rmtree(Path(outdir, _SHELTER), ignore_errors=True)
