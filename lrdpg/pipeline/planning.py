"""Make the plan for a config. This runs whenever Snakemake reads the Snakefile."""

import os
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from lrdpg.errors import InputError
from lrdpg.pipeline.checksums import checksums
from lrdpg.pipeline.datasets import resolve_datasets
from lrdpg.pipeline.plan import Plan, digest_of, user_files
from lrdpg.pipeline.resources import text_bytes
from lrdpg.pipeline.schema import RUN_KEYS, TOP_KEYS, checked_mapping, defaults
from lrdpg.pipeline.shards import FEWEST_SHARDED, SMALL_FILE_BYTES, stable_shards
from lrdpg.store.files import StoreError, read_json, write_json

WORK = Path(".snakemake", "lrdpg")
_PLAN_LIFE_SECONDS = 30 * 24 * 3600


def make_plan(config: Mapping[str, Any], place: str) -> Plan:
    settings = defaults(RUN_KEYS) | checked_mapping(config, TOP_KEYS, place)
    outdir = os.path.expanduser(settings["outdir"])
    if "{" in outdir or "}" in outdir:
        raise InputError(
            f"{place}: Snakemake reads the braces in outdir {outdir!r} as wildcards. Leave them out."
        )
    datasets = {dataset["name"]: dataset for dataset in resolve_datasets(settings, place)}
    paths = (path for dataset in datasets.values() for path in user_files(dataset))
    files = checksums(paths, WORK / "checksums.json")
    small = [
        name
        for name, dataset in datasets.items()
        if "path" in dataset and text_bytes(dataset["path"], files[dataset["path"]][1]) < SMALL_FILE_BYTES
    ]
    sharded = len(small) >= FEWEST_SHARDED and settings["shard_size"] > 1
    return Plan(
        outdir, _owner(), datasets, files, stable_shards(small, settings["shard_size"]) if sharded else {}
    )


def store_plan(plan: Plan) -> Path:
    """Write the plan for its jobs. It is named by its content, so a dry run never disturbs a running one."""
    record = plan.as_record()
    path = (WORK / "plans" / f"{digest_of(record)}.json").absolute()
    if not path.exists():
        for old in path.parent.glob("*.json"):
            with suppress(OSError):
                if time.time() - old.stat().st_mtime > _PLAN_LIFE_SECONDS:
                    old.unlink()
        write_json(path, record, shared=True)
    with suppress(OSError):
        os.utime(path)
    return path


def _owner() -> str:
    path = WORK / "owner.json"
    try:
        return str(read_json(path)["id"])
    except StoreError:
        write_json(path, {"id": os.urandom(4).hex()}, shared=True)
        return str(read_json(path)["id"])
