"""Command-line flags made from the config schema, so that the two never drift apart."""

import argparse
from collections.abc import Mapping
from typing import Any

from lrdpg.validation import checked, is_list

_SWITCHES = ("--directed", "--bipartite", "--pool")
_SWITCH_VALUES = ("auto", "true", "false", "yes", "no", "on", "off")


def add_schema_flags(parser: argparse._ActionsContainer, options: Mapping[str, Any]) -> None:
    for name, schema in options.items():
        flag = f"-{name}" if len(name) == 1 else "--" + name.replace("_", "-")
        text = " ".join(schema["description"].replace("%", "%%").split())
        if choices := _choices(schema):
            text += f" One {'or more ' if is_list(schema) else ''}of: {', '.join(choices)}."
        if "default" in schema:
            text += f" (default: {schema['default']})"
        metavar = "FILE" if schema.get("format") == "path" else name.split("_")[-1].upper()
        flags = ["--method", flag] if name == "methods" else [flag]
        action = "append" if is_list(schema) else "store"
        parser.add_argument(*flags, dest=name, metavar=metavar, action=action, help=text)


def with_switches_set(words: list[str]) -> list[str]:
    """A switch may stand alone, also before a file's name.

    >>> with_switches_set(["--directed", "g.tsv", "--bipartite", "no"])
    ['--directed=true', 'g.tsv', '--bipartite', 'no']
    """
    return [
        f"{word}=true" if word in _SWITCHES and after.lower() not in _SWITCH_VALUES else word
        for word, after in zip(words, [*words[1:], ""], strict=True)
    ]


def given(args: argparse.Namespace, options: Mapping[str, Any]) -> dict[str, Any]:
    """The flags that the user gave, checked and converted."""
    values = {}
    for name, schema in options.items():
        value = getattr(args, name)
        if value is not None:
            text = ",".join(value) if isinstance(value, list) else value
            values[name] = checked(name, text, schema, "The command line")
    return values


def _choices(schema: Mapping[str, Any]) -> list[str]:
    """Nothing where any number or text will do."""
    schema = schema.get("items", schema)
    options = schema.get("anyOf") or schema.get("oneOf") or [schema]
    found = [
        option.get("enum", [True, False] if option.get("type") == "boolean" else None) for option in options
    ]
    return [] if None in found else [str(value).lower() for values in found for value in values]
