"""Read a YAML config."""

import re
from pathlib import Path
from typing import Any

import yaml

from lrdpg.errors import InputError
from lrdpg.pipeline.schema import TOP_KEYS, checked_mapping
from lrdpg.readers.text import read_text

_AFTER_MARK = re.compile(r"(^-|:)[\t\xa0]+")
_KEPT_TAGS = ("tag:yaml.org,2002:null", "tag:yaml.org,2002:merge")


class _TextLoader(yaml.SafeLoader):
    """Leaves scalars as text, for the schema to convert, and refuses a repeated key."""

    yaml_implicit_resolvers = {
        first: [(tag, pattern) for tag, pattern in resolvers if tag in _KEPT_TAGS]
        for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }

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


def _untabbed(line: str) -> str:
    """YAML forbids tabs and no-break spaces at a line's ends and after a key; editors insert both."""
    content = line.lstrip(" \t\xa0")
    indentation = line[: len(line) - len(content)].replace("\xa0", " ").expandtabs(2)
    return indentation + _AFTER_MARK.sub(r"\1 ", content.rstrip(" \t\xa0"))
