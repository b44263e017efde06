"""Turn a config's ``datasets`` (a list, a sheet, a folder or a glob) into one checked mapping per graph."""

import glob
import math
import os
from collections.abc import Iterator, Mapping
from typing import Any

from lrdpg.errors import InputError
from lrdpg.pipeline.names import check_name, folded, names_for, numbered, stem
from lrdpg.pipeline.ownership import is_result
from lrdpg.pipeline.plan import user_files
from lrdpg.pipeline.schema import DATASET_KEYS, FIT_KEYS, SETTING_KEYS
from lrdpg.readers.options import GRAPH_OPTIONS, is_bare_word
from lrdpg.validation import checked_mapping, defaults, key_of

Dataset = dict[str, Any]

_SOURCES = ("path", "layers", "builtin", "simulate", "mean_of_all")
_SIDE_FILES = (
    "labels",
    "features",
    "pairs",
    "new_nodes",
    "new_features",
    "known",
    "annotations",
    "display_names",
)
POOLED = "pooled"
# A mean that `compare` only implies goes without these, which may not suit it.
_ONLY_IF_ASKED = (
    "methods",
    "holdout",
    "predict_links",
    "missing_links",
    "pairs",
    "new_nodes",
    "new_features",
)
_LABEL_SOURCES = {"labels", "label_attribute"}
_NAME_SOURCES = {"display_names", "display_names_attribute"}


def resolve_datasets(
    config: Mapping[str, Any], place: str, overrides: Mapping[str, Any] | None = None
) -> list[Dataset]:
    """Each dataset comes back named, with absolute paths and with the top level's settings filled in."""
    common = defaults(FIT_KEYS) | {key: value for key, value in config.items() if key in SETTING_KEYS}
    outdir = os.path.abspath(os.path.expanduser(config.get("outdir", "results")))
    found: list[tuple[str, Dataset]] = []
    compared = [config[key] for key in ("compare", "compare_blocks") if key in config]
    entries = list(_entries(config.get("datasets") or [], place, compared))
    for where, entry, folder in entries:
        dataset = _merged(_merged(common, _checked_entry(entry, compared, where)), overrides or {})
        dataset = {key: value for key, value in dataset.items() if key != "mean_of_all" or value}
        _check_combination(dataset, where)
        if len(entries) == 1 or not _is_swept_up(dataset, outdir):
            found += [(where, each) for each in _expanded(dataset, where, folder, outdir)]
    if not found:
        raise InputError(f"{place} lists no datasets. Add one, such as `datasets: [{{path: edges.tsv}}]`.")
    _name_all(found)
    datasets = [dataset for _, dataset in found]
    _check_comparison(config, datasets, place)
    return _with_mean(datasets, config, _merged(common, overrides or {}), place)


def _with_mean(
    datasets: list[Dataset], config: Mapping[str, Any], common: Dataset, place: str
) -> list[Dataset]:
    """The mean comes last. It has the top level's settings, and those that all graphs share."""
    graphs, means = ([each for each in datasets if ("mean_of_all" in each) == so] for so in (False, True))
    if not (means or config.get("pool") or "compare" in config):
        return datasets
    if len(graphs) < 2 or len(means) > 1:
        found = (
            f"{len(means)} datasets are `mean_of_all`. Keep one"
            if len(means) > 1
            else "a mean needs two graphs or more. Add some, or leave out `pool` and `compare`"
        )
        raise InputError(f"{place}: {found}.")
    if not means:
        shared = {
            key: value for key, value in graphs[0].items() if all(each.get(key) == value for each in graphs)
        }
        unfit = {*GRAPH_OPTIONS, "trials", *(() if config.get("pool") else _ONLY_IF_ASKED)}
        own = {
            key: value for key, value in _merged(common, shared).items() if key in SETTING_KEYS.keys() - unfit
        }
        # A pattern such as {stem}.labels names a file for each graph, and none for their mean.
        own = {
            key: value
            for key, value in own.items()
            if key in shared or key not in _SIDE_FILES or "{" not in value
        }
        taken = {folded(each["name"]) for each in graphs}
        name = next(name for name in numbered(POOLED) if name not in taken)
        means = [_with_side_files(defaults(FIT_KEYS) | own | {"name": name, "mean_of_all": True}, place, "")]
    if "compare" in config:
        means[0]["columns"] = {}
        means[0]["k"] = [k for k in means[0]["k"] if k != "none"] or ["auto"]
    return graphs + means


def _is_swept_up(dataset: Dataset, outdir: str) -> bool:
    """The shell expands ``data/*`` itself, and so lists our files and folders if that is the outdir."""
    path = os.path.abspath(dataset.get("path", os.sep))
    return (
        "name" not in dataset
        and os.path.dirname(path) == outdir
        and is_result(path, outdir)
        and not _own_files(path, outdir)
    )


def _checked_entry(entry: Any, own_columns: list[str], place: str) -> Dataset:
    """The user's own columns go under ``columns``, as text."""
    if not isinstance(entry, Mapping) or not own_columns:
        return checked_mapping(entry, DATASET_KEYS, place)
    cells = {key_of(key): value for key, value in {**entry, **entry.get("columns", {})}.items()}
    columns = {name: str(cells[key_of(name)]) for name in own_columns if cells.get(key_of(name)) is not None}
    own = {"columns", *map(key_of, own_columns)} - DATASET_KEYS.keys()
    settings = {key: value for key, value in entry.items() if key_of(key) not in own}
    return checked_mapping(settings, DATASET_KEYS, place) | {"columns": columns}


def _check_comparison(config: Mapping[str, Any], datasets: list[Dataset], place: str) -> None:
    for key in (key for key in config if key.startswith("compare")):
        if "compare" not in config:
            raise InputError(f"{place}: {key} needs `compare`, the column that holds each graph's group.")
        if key in ("compare", "compare_blocks") and not any(
            config[key] in d.get("columns", ()) for d in datasets
        ):
            raise InputError(
                f"{place}: no dataset has a {config[key]!r}. Add that column to a sheet of them."
            )
    if "compare" in config and any(folded(dataset["name"]) == "comparison" for dataset in datasets):
        raise InputError(f"{place}: the folder 'comparison' is the comparison's. Give the dataset a `name`.")


def _merged(base: Mapping[str, Any], over: Mapping[str, Any]) -> Dataset:
    """One source of labels, or of names, replaces the other."""
    replaced = [key for keys in (_LABEL_SOURCES, _NAME_SOURCES) if keys & over.keys() for key in keys]
    return {**{key: value for key, value in base.items() if key not in replaced}, **over}


def _entries(datasets: Any, place: str, own_columns: list[str]) -> Iterator[tuple[str, Any, str]]:
    """Yield each entry's place, its content, and the folder of its sheet, if any."""
    if isinstance(datasets, str):
        path = os.path.expanduser(datasets)
        if os.path.isfile(path) or not (os.path.isdir(path) or glob.has_magic(path)):
            from lrdpg.readers.sheet import read_sheet

            for line, row in read_sheet(
                path, [key for key in DATASET_KEYS if key != "simulate"], own_columns
            ):
                yield f"{path}, line {line}", row, os.path.dirname(path)
            return
        datasets = [datasets]
    for number, entry in enumerate(datasets, 1):
        yield f"{place}, dataset {number}", {"path": entry} if isinstance(entry, str) else entry, ""


def _check_combination(dataset: Dataset, place: str) -> None:
    if sum(key in dataset for key in _SOURCES) != 1:
        raise InputError(f"{place}: give exactly one of {', '.join(_SOURCES)}.")
    for first, second in (("labels", "label_attribute"), sorted(_NAME_SOURCES)):
        if first in dataset and second in dataset:
            raise InputError(f"{place}: give {first} or {second}, not both.")
    if dataset.get("min_size", 0) > dataset.get("max_size", math.inf):
        raise InputError(f"{place}: min_size is larger than max_size. Change one of them.")
    if "new_features" in dataset and not dataset.keys() & {"features", "features_attributes"}:
        raise InputError(f"{place}: new_features needs the known nodes' `features` too.")
    if "trials" in dataset and "path" not in dataset:
        raise InputError(f"{place}: trials goes with a `path` that holds counts. Layers are counted for you.")
    if dataset.get("weights") == "counts" and "trials" not in dataset:
        raise InputError(f"{place}: counts need `trials`, the number of chances that each pair had.")
    if "trials" in dataset and dataset.get("weights", "counts") != "counts":
        raise InputError(f"{place}: trials reads the weights as counts. Remove `weights`.")


def _expanded(dataset: Dataset, place: str, folder: str, outdir: str) -> Iterator[Dataset]:
    if "layers" in dataset:
        layers = [file for layer in dataset["layers"] for file in _files(layer, place, folder, outdir)]
        dataset = dataset | {"layers": layers}
    if "path" not in dataset:
        yield _with_side_files(dataset, place, folder)
        return
    members = [
        _with_side_files(dataset | {"path": path}, place, folder)
        for path in _files(dataset["path"], place, folder, outdir)
    ]
    if len(members) > 1:
        if "name" in dataset:
            raise InputError(
                f"{place}: {dataset['path']!r} is {len(members)} files. Remove `name`, or use `layers`."
            )
        side_files = {path for member in members for path in user_files(member, _SIDE_FILES)}
        members = [member for member in members if member["path"] not in side_files]
    yield from members


def _with_side_files(dataset: Dataset, place: str, folder: str) -> Dataset:
    paths = {key: dataset[key] for key in _SIDE_FILES if isinstance(dataset.get(key), str)}
    word = paths.get("display_names", ".")
    if is_bare_word(word) and not os.path.isfile(_located(word, place, folder)):
        dataset = _merged(dataset, {"display_names_attribute": paths.pop("display_names")})
    for key, path in paths.items():
        if "path" in dataset and "{" in path and not os.path.exists(path):
            path = path.replace("{folder}", os.path.dirname(dataset["path"]))
            path = path.replace("{stem}", stem(dataset["path"]))
        paths[key] = _located(path, place, folder)
    return dataset | paths


def _located(path: str, place: str, folder: str) -> str:
    """A relative path starts at the working directory or, in a sheet, also at the sheet's folder."""
    if "\0" in path:
        raise InputError(f"{place}: the path {path!r} holds a NUL character. Remove it.")
    here = os.path.join(os.getcwd(), os.path.expanduser(path))
    beside = os.path.join(os.getcwd(), folder, path)
    if folder and os.path.exists(beside):
        if os.path.exists(here) and not os.path.samefile(here, beside):
            raise InputError(f"{place}: {path!r} could be {here} or {beside}. Give its full path.")
        here = beside
    # Dropping `link/..` by text alone would name another file.
    parent, name = os.path.split(here)
    return os.path.normpath(os.path.join(os.path.realpath(parent), name) if ".." in here else here)


def _files(pattern: str, place: str, folder: str, outdir: str) -> list[str]:
    """A missing plain file is kept, so that it fails as one dataset and not as the whole run."""
    path = _located(pattern, place, folder)
    if os.path.isdir(path):
        matches = _own_files(path, outdir)
    elif os.path.exists(path) or not glob.has_magic(pattern):
        return [path]
    else:
        pattern = os.path.expanduser(pattern)
        matches = glob.glob(pattern, recursive=True) or glob.glob(
            os.path.join(glob.escape(folder), pattern), recursive=True
        )
        if not path.startswith(outdir + os.sep):
            matches = [file for file in matches if not os.path.abspath(file).startswith(outdir + os.sep)]
        # A pattern that matches only results was aimed at them.
        matches = [file for file in matches if not is_result(file, outdir)] or matches
    files = sorted(_located(file, place, "") for file in matches if not os.path.isdir(file))
    if not files:
        raise InputError(f"{place}: there are no files at {pattern!r}. Check the path.")
    return files


def _own_files(folder: str, outdir: str) -> list[str]:
    """The user's files in a folder."""
    paths = glob.glob(os.path.join(glob.escape(folder), "*"))
    return [path for path in paths if not os.path.isdir(path) and not is_result(path, outdir)]


def _name_all(found: list[tuple[str, Dataset]]) -> None:
    for place, dataset in found:
        if "name" in dataset:
            check_name(dataset["name"], place)
        elif "path" not in dataset:
            kind = "layers" if "layers" in dataset else "simulated" if "simulate" in dataset else POOLED
            dataset["name"] = dataset.get("builtin", kind)
    unnamed = [dataset for _, dataset in found if "name" not in dataset]
    taken = {folded(dataset["name"]) for _, dataset in found if "name" in dataset}
    for dataset, name in zip(unnamed, names_for([each["path"] for each in unnamed], taken), strict=True):
        dataset["name"] = name
    first: dict[str, tuple[str, Dataset]] = {}
    for place, dataset in found:
        other_place, other = first.setdefault(folded(dataset["name"]), (place, dataset))
        if other is not dataset:
            raise InputError(
                f"{place} ({dataset.get('path', dataset['name'])}) and {other_place} "
                f"({other.get('path', other['name'])}) would share the folder {dataset['name']!r}. "
                "Give each its own `name`, or rename a file."
            )
