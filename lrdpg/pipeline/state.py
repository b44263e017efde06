"""The bookkeeping in ``outdir/.lrdpg``, which covers what Snakemake cannot see.

- The *lock* admits one run to an outdir, wherever it was started.
- A *receipt* is the one output of a job that does not survive its failure. Snakemake remembers a job's
  settings in its working directory, so the receipt bears that directory's name. It says what the job wrote,
  and is discarded once that has changed.
- A *failure* is a task's error, for the summary.
"""

import fcntl
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from lrdpg.errors import InputError
from lrdpg.pipeline.checksums import checksum, file_stamp
from lrdpg.pipeline.plan import digest_of
from lrdpg.store.files import StoreError, read_json, write_json
from lrdpg.store.task import Run, Task

STATE = ".lrdpg"
RECEIPTS = f"{STATE}/receipts"
PLAN = f"{STATE}/plan.json"
VERSIONS = f"{STATE}/versions.json"
WORK = Path(".snakemake", "lrdpg")
_HELD_LOCK = "LRDPG_HELD_LOCK"
_NOT_RUN = "The stage did not finish, since a job failed or was stopped. Run again."

_locks: dict[str, int] = {}


def lock(outdir: str | Path) -> int | None:
    """Take the lock until this process ends. Return its descriptor, if this process has one to pass on."""
    path = os.path.realpath(Path(outdir, STATE, "lock"))
    if path not in _locks and os.environ.get(_HELD_LOCK) != path:
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            _locks[path] = descriptor
        except OSError as error:
            os.close(descriptor)
            # On a file system without locks, Snakemake's own lock is all there is.
            if isinstance(error, BlockingIOError):
                raise InputError(
                    f"Another run is writing to {Path(outdir).absolute()}. "
                    "Wait for it, stop it, or give this one another outdir."
                ) from None
    return _locks.get(path)


def unlock(outdir: str | Path) -> None:
    with suppress(KeyError):
        os.close(_locks.pop(os.path.realpath(Path(outdir, STATE, "lock"))))


def lock_passed_on(outdir: str | Path) -> dict[str, str]:
    """The environment that tells a child process that the lock is its parent's."""
    return {_HELD_LOCK: os.path.realpath(Path(outdir, STATE, "lock"))}


def owner() -> str:
    """The name of this working directory's Snakemake. It is lost with Snakemake's own records."""
    if not stored(WORK / "owner.json"):
        write_json(WORK / "owner.json", {"id": os.urandom(4).hex()}, shared=True)
    return str(read_json(WORK / "owner.json")["id"])


def receipts(outdir: str | Path, rule: str) -> list[Path]:
    """Of a rule for the whole run, from any working directory."""
    return list(Path(outdir, RECEIPTS).glob(f"{rule}.*"))


def withdraw_receipts(outdir: str | Path, rule: str) -> None:
    for receipt in receipts(outdir, rule):
        receipt.unlink(missing_ok=True)


def write_receipt(path: str, tasks: list[Task], *, declared: bool) -> None:
    """The id tells Snakemake that the job has run again.

    It touches the files that it knows, and may move them to its cache, so those count by their record.
    """
    seen: dict[str, Any] = {}
    if not declared:
        seen["files"] = {file: _stamp(task.root, file) for task in tasks for file in task.outputs}
    elif tasks:
        seen["record"] = _record_checksum(tasks[0])
    write_json(path, {"id": os.urandom(8).hex(), **seen})


def discard_if_false(path: str, task: Task) -> None:
    """Delete a receipt whose files have since been deleted or changed, so that its job reruns."""
    receipt = stored(path)
    if "files" in receipt:
        is_true = all(_stamp(task.root, file) == stamp for file, stamp in receipt["files"].items())
    else:
        is_true = "record" in receipt and receipt["record"] == _record_checksum(task)
    if not is_true:
        Path(path).unlink(missing_ok=True)


def failure_count(task: Task) -> int:
    return int(stored(_failure_path(task)).get("count", 0))


def record_failure(task: Task, message: str | None, count: int = 1) -> None:
    """Without a message, record that the task has succeeded after ``count`` failures."""
    if count:
        write_json(_failure_path(task), {"error": message, "of": digest_of(task.lineage), "count": count})
    else:
        _failure_path(task).unlink(missing_ok=True)


def error_of(task: Task) -> str | None:
    """The error of the last attempt, if that had today's settings."""
    failure = stored(_failure_path(task))
    return failure["error"] if failure and failure["of"] == digest_of(task.lineage) else None


def outcome(run: Run, until: str | None = None) -> tuple[dict[str, dict[str, Any]], tuple[str, str] | None]:
    """A run's current records by stage, up to the first stage that has none; then that stage and why."""
    if run.obstacle:
        return {}, ("ingest", run.obstacle)
    records: dict[str, dict[str, Any]] = {}
    unfinished = None
    for name, task in run.tasks.items():
        try:
            error, record = error_of(task), task.current_record()
        except StoreError as damage:
            error, record = error_of(task) or str(damage), None
        if error:
            return records, (name, error)
        if record is None:
            # A later stage's own error would say more: it may be what stopped a group of jobs.
            unfinished = unfinished or (name, _NOT_RUN)
        elif not unfinished:
            records[name] = record
        if name == until:
            break
    return records, unfinished


def failure_of(run: Run, until: str | None = None) -> tuple[str, str] | None:
    return outcome(run, until)[1]


def stored(path: str | Path) -> dict[str, Any]:
    """A record, or nothing where it is absent or damaged."""
    try:
        return read_json(path)
    except (StoreError, OSError):
        return {}


def _failure_path(task: Task) -> Path:
    return Path(task.root, STATE, "failures", task.folder, f"{task.stage.name}.json")


def _record_checksum(task: Task) -> str:
    return checksum(str(task.file(task.stage.record)))


def _stamp(root: str, file: str) -> list[int] | None:
    """Size and mtime only, which a moved results folder keeps."""
    stamp = file_stamp(f"{root}/{file}")
    return stamp and stamp[:2]
