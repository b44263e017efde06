"""What the records of a run say, as titled lists of names and values."""

from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

Record = Mapping[str, Any]
Facts = list[tuple[str, str]]

_MOST_ITEMS = 12
_LONGEST_VALUE = 300
_READ = {
    "entries": "entries in the file",
    "nodes": "nodes",
    "edges": "edges",
    "components": "components",
    "largest_component": "largest component",
    "nodes_in_every_layer": "nodes in every layer",
}
_DROPPED = {
    "self_loops": "self-loops",
    "repeats": "repeated entries",
    "reciprocal": "reverse directions merged",
    "zero_weights": "zero weights",
    "missing_weights": "missing weights",
    "below_threshold": "weights below the threshold",
    "nodes_outside_component": "nodes outside the largest component",
    "edges_outside_component": "edges outside the largest component",
    "isolated_nodes": "nodes without edges, not fitted",
}
_NOT_A_SETTING = {
    *(*_READ, *_DROPPED, "format", "weighted", "layers", "layer_names", "trials", "successes"),
    *("file_nodes", "file_components", "warnings", "provenance"),
}
_SHOWN_WITH_THE_FIT = {"k", "k_was_estimated", "k_estimate", "has_structure"}


def cards(records: Mapping[str, Record], paths: Mapping[str, Any]) -> dict[str, Facts]:
    """``records`` holds the finished stages by name, and ``paths`` the graph's files."""
    found: dict[str, Facts] = {}
    if "ingest" in records:
        found["Read"] = _read(records["ingest"], records.get("label", {}), paths)
        found["Dropped"] = [fact for fact in _named(records["ingest"], _DROPPED) if fact[1] != "0"]
    if "cluster" in records:
        found["Fit"] = _fit(records["cluster"], records["decompose"])
        if "chosen" in records["cluster"]["embedding"]:
            found["What auto chose"] = _choices(records["cluster"])
    if "layers" in records:
        by_layer = zip(records["layers"]["layers"], records["layers"]["scales"], strict=True)
        found["Scales by layer"] = _first_few([(name, shown(scales)) for name, scales in by_layer])
    return found


def fine_print(records: Mapping[str, Record]) -> dict[str, Facts]:
    """Everything else that the stages recorded, whatever its names: methods and readers add their own."""
    if "ingest" not in records:
        return {}
    ingest, model = records["ingest"], records.get("cluster", {})
    clustering = model.get("clustering") or {}
    found = {
        "How the file was read": _flat({key: ingest[key] for key in ingest if key not in _NOT_A_SETTING}),
        "Layers": _first_few(
            [
                (name, f"{layer['nodes']:,} nodes, {layer['edges']:,} edges")
                for name, layer in zip(ingest.get("layer_names", []), ingest.get("layers", []), strict=False)
            ]
        ),
        "Decomposition": _flat(records.get("decompose", {}).get("details", {})),
        "Positions": _flat({"scales": model.get("scales"), **model.get("embedding", {})}),
        "Clusters": _flat({key: clustering[key] for key in clustering if key not in _SHOWN_WITH_THE_FIT}),
        "Scores": _flat(_own(records.get("score", {}))),
        "Provenance": _provenance(ingest["provenance"]),
    }
    return {title: facts for title, facts in found.items() if facts}


def shown(value: Any) -> str:
    """
    >>> shown(12345), shown(0.000123456), shown(-54321.7), shown([True, "\\t"])
    ('12,345', '0.0001235', '-54,322', "yes, '\\\\t'")
    """
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    if isinstance(value, list):
        more = [f"and {len(value) - _MOST_ITEMS:,} more"] if len(value) > _MOST_ITEMS else []
        items = [
            f"({shown(item)})" if isinstance(item, list | dict) else shown(item)
            for item in value[:_MOST_ITEMS]
        ]
        return ", ".join(items + more)
    if isinstance(value, dict):
        return ", ".join(f"{name} {text}" for name, text in _flat(value))
    text = str(value)
    return text[:_LONGEST_VALUE] if len(text) > 1 or text.isalnum() else repr(text)


def _read(ingest: Record, labels: Record, paths: Mapping[str, Any]) -> Facts:
    facts = [("file", PurePath(paths["path"]).name)] if "path" in paths else []
    if "layers" in paths:
        facts.append(("layers", shown([PurePath(path).name for path in paths["layers"]])))
    elif ingest.get("format"):
        facts.append(("format", shown(ingest["format"])))
    facts += _named(ingest, _READ)
    if ingest["trials"] > 1:
        facts.append(("counts", f"{ingest['successes']:,} successes, {ingest['trials']:,} trials a pair"))
    elif ingest.get("weighted"):
        facts.append(("weights", "present, not modelled"))
    if labels.get("labelled_nodes"):
        facts.append(("labelled nodes", shown(labels["labelled_nodes"])))
    return facts


def _fit(model: Record, spectrum: Record) -> Facts:
    clustering = model["clustering"] or {}
    k = "none" if model["k"] is None else shown(model["k"])
    if clustering.get("k_was_estimated"):
        k += ", estimated" if clustering.get("has_structure", True) else ": no community structure"
    facts = [("dimensions d", shown(spectrum["d"])), ("clusters k", k)]
    if model["mu"] is None:
        facts.append(("likelihood", "none: a baseline"))
    names = {"mu": "intercept μ", "log_likelihood": "log-likelihood", "regression": "regression"}
    return facts + _named(model, names | {"converged": "converged"})


def _choices(model: Record) -> Facts:
    facts = []
    for name, details in (("positions", model["embedding"]), ("clusters", model["clustering"] or {})):
        if "chosen" in details:
            facts.append((name, shown(details["chosen"])))
            if details.get("margin") is not None:
                facts.append((f"{name} ahead by", f"{shown(details['margin'])} nats"))
    return facts


def _provenance(provenance: Record) -> Facts:
    checksum = provenance["input_sha256"]
    start = f"{checksum[:16]}…" if isinstance(checksum, str) else None
    return _flat({"input_sha256": start, **provenance["versions"]})


def _first_few(facts: Facts) -> Facts:
    more = len(facts) - _MOST_ITEMS
    return facts if more <= 0 else [*facts[:_MOST_ITEMS], ("and", f"{more:,} more")]


def _named(record: Record, names: Mapping[str, str]) -> Facts:
    return [(name, shown(record[key])) for key, name in names.items() if record.get(key) is not None]


def _own(record: Record) -> Record:
    return {key: value for key, value in record.items() if key not in ("warnings", "provenance")}


def _flat(record: Record, prefix: str = "") -> Facts:
    facts: Facts = []
    for key, value in record.items():
        name = prefix + key.replace("_", " ")
        if isinstance(value, dict):
            facts += _flat(value, f"{name}: ")
        elif value is not None and value != []:
            facts.append((name, shown(value)))
    return facts[: 4 * _MOST_ITEMS]
