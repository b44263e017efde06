"""Command-line flags made from the config schema, so that the two never drift apart."""

import argparse
from collections.abc import Mapping
from typing import Any

from lrdpg.pipeline.schema import checked, is_list


def add_schema_flags(
    parser: argparse._ActionsContainer, options: Mapping[str, Any], aliases: Mapping[str, str] | None = None
) -> None:
    for name, schema in options.items():
        flag = f"-{name}" if len(name) == 1 else "--" + name.replace("_", "-")
        text = " ".join(schema["description"].replace("%", "%%").split())
        if "default" in schema:
            text += f" (default: {schema['default']})"
        metavar = "FILE" if schema.get("format") == "path" else name.split("_")[-1].upper()
        action = "append" if is_list(schema) else "store"
        flags = [aliases[name], flag] if aliases and name in aliases else [flag]
        parser.add_argument(*flags, dest=name, metavar=metavar, action=action, help=text)


def given(args: argparse.Namespace, options: Mapping[str, Any]) -> dict[str, Any]:
    """The flags that the user gave, checked and converted."""
    values = {}
    for name, schema in options.items():
        value = getattr(args, name)
        if value is not None:
            text = ",".join(value) if isinstance(value, list) else value
            values[name] = checked(name, text, schema, "The command line")
    return values
