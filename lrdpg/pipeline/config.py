"""Read a config, and make its plan."""

import math
import os
import re
import time
from collections.abc import Mapping
from itertools import chain, product
from pathlib import Path
from typing import Any

import yaml

from lrdpg.errors import InputError
from lrdpg.pipeline.checksums import UNREADABLE, checksums, why_unreadable
from lrdpg.pipeline.comparison_plan import ComparisonPlan
from lrdpg.pipeline.datasets import resolve_datasets
from lrdpg.pipeline.digest import joint_digests, stage_digest
from lrdpg.pipeline.ownership import check_outputs
from lrdpg.pipeline.plan import Plan, code_name, stable_shards, user_files
from lrdpg.pipeline.resources import is_small
from lrdpg.pipeline.schema import RUN_KEYS, TOP_KEYS
from lrdpg.pipeline.state import PLAN
from lrdpg.readers.text import read_text
from lrdpg.store.files import stored
from lrdpg.store.layout import STAGES
from lrdpg.validation import checked_mapping, defaults

# A choice: up to 16 graphs, jobs of their own cost seconds, and keep their files as Snakemake targets.
FEWEST_SHARDED = 17

# Choices: aliases may repeat a block of settings for each of thousands of datasets.
FREE_CHARACTERS, MOST_EXPANSION = 1_000_000, 100

_AFTER_MARK = re.compile(r"(^-|:)[\t\xa0]+")
_KEPT_TAGS = ("tag:yaml.org,2002:null", "tag:yaml.org,2002:merge")


class _TextLoader(yaml.SafeLoader):
    """Leaves scalars as text, for the schema to convert, and refuses a repeated key."""

    yaml_implicit_resolvers = {
        first: [(tag, pattern) for tag, pattern in resolvers if tag in _KEPT_TAGS]
        for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }

    def construct_document(self, node: yaml.Node) -> Any:
        sizes: dict[int, float] = {}

        def size(node: yaml.Node) -> float:
            """The characters that it stands for. Aliases of aliases multiply them."""
            if id(node) not in sizes:
                sizes[id(node)] = math.inf  # as it is for an alias inside its own anchor
                if isinstance(node, yaml.ScalarNode):
                    sizes[id(node)] = 1 + len(node.value)
                else:
                    parts = chain(*node.value) if isinstance(node, yaml.MappingNode) else node.value
                    sizes[id(node)] = 1 + sum(map(size, parts))
            return sizes[id(node)]

        if size(node) > (limit := max(FREE_CHARACTERS, MOST_EXPANSION * node.end_mark.index)):
            raise InputError(
                f"its aliases (*name) expand to over {limit:,} characters. Write the values out."
            )
        return super().construct_document(node)

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise yaml.MarkedYAMLError(
                        problem=f"{key.value!r} is given twice", problem_mark=key.start_mark
                    )
                seen.add(key.value)
        return super().construct_mapping(node, deep)


def load_config(path: str | Path) -> dict[str, Any]:
    """Return the config's top level, checked. `resolve_datasets` checks the datasets."""
    lines = [_untabbed(line) for line in read_text(path).split("\n")]
    try:
        content = yaml.load("\n".join(lines), _TextLoader)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(
            f"{path}{line}: {error.problem}. Check the indentation, "
            "and put text with : * { or \\ in single quotes."
        ) from None
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(
            f"{path} is not a YAML file ({str(error).splitlines()[0]}). Save it as plain text."
        ) from None
    return checked_mapping(content or {}, TOP_KEYS, str(path))


def make_plan(config: Mapping[str, Any], place: str, *, in_module: bool = False) -> Plan:
    """It writes nothing. A module's graph files need not exist yet: the importing workflow may make them."""
    checked = defaults(RUN_KEYS) | checked_mapping(config, TOP_KEYS, place)
    settings = {key: value for key, value in checked.items() if key in RUN_KEYS and key != "datasets"}
    settings["outdir"] = outdir_of(config, place)
    datasets = {dataset["name"]: dataset for dataset in resolve_datasets(checked, place)}
    time_ns, earlier = time.time_ns(), stored(Path(settings["outdir"], PLAN))
    files = checksums((path for each in datasets.values() for path in user_files(each)), earlier)
    # A graph that cannot be opened gets no job, so nothing of it is touched, or redone when it is back.
    obstacles = {
        name: why_unreadable(path)
        for name, dataset in datasets.items()
        for path in user_files(dataset, STAGES["ingest"].paths)
        if files[path][0] == UNREADABLE and not in_module
    }
    small = [name for name, dataset in datasets.items() if "path" in dataset and is_small(dataset, files)]
    may_share = settings["shard_size"] > 1
    shards = (
        stable_shards(small, settings["shard_size"]) if may_share and len(small) >= FEWEST_SHARDED else {}
    )
    sharded = set(small if shards else ())
    units = {name: [name] for name in datasets if name not in sharded} | shards
    units = {unit: [name for name in names if name not in obstacles] for unit, names in units.items()}
    # The mean goes on without a broken graph, whose job must therefore end well without its files.
    declares_files = not (shards or (may_share and any("mean_of_all" in each for each in datasets.values())))
    units = {unit: names for unit, names in units.items() if names}
    methods = {method for dataset in datasets.values() for method in dataset["methods"]}
    code = {code_name(*case): stage_digest(*case) for case in product(STAGES, methods, (False, True))}
    code |= joint_digests()
    plan = Plan(settings, datasets, files, code, units, obstacles, declares_files, time_ns=time_ns)
    check_outputs(plan)
    if "compare" in settings:
        ComparisonPlan(plan).check()
    return plan


def outdir_of(config: Mapping[str, Any], place: str) -> str:
    outdir: str = (defaults(RUN_KEYS) | checked_mapping(config, TOP_KEYS, place))["outdir"]
    return os.path.expanduser(outdir)


def _untabbed(line: str) -> str:
    """YAML forbids tabs and no-break spaces at a line's ends and after a key; editors insert both."""
    content = line.lstrip(" \t\xa0")
    indentation = line[: len(line) - len(content)].replace("\xa0", " ").expandtabs(2)
    return indentation + _AFTER_MARK.sub(r"\1 ", content.rstrip(" \t\xa0"))
