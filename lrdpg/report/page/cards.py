"""What the records of a run say, as titled lists of names and values."""

from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import Any

from lrdpg.report.wording import (
    MOST_ITEMS,
    Record,
    clusters_found,
    first_few,
    graph_read,
    ignored,
    level_counts,
    recall_found,
    shown,
    signs_used,
    steering,
    truncated,
)
from lrdpg.store.layout import PLOTS

Facts = list[tuple[str, str]]

# Choices, which bound an account: every run's is in the page, whatever the budget.
_MOST_WARNINGS, LONGEST_MESSAGE = 20, 2_000
_READ = {
    "entries": "entries in the file",
    "nodes": "nodes",
    "edges": "edges",
    "negative_edges": "negative pairs",
    "components": "components",
    "largest_component": "largest component",
    "nodes_in_every_layer": "nodes in every layer",
}
_OF_NODES = (
    ("label", "labelled_nodes"),
    ("names", "named_nodes"),
    ("annotations", "annotated_nodes"),
    ("annotations", "terms"),
)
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
    *(
        *_READ,
        *_DROPPED,
        "format",
        "weighted",
        "layers",
        "layer_names",
        "pooled_graphs",
        "trials",
        "successes",
    ),
    *("file_nodes", "file_components", "warnings", "provenance", "kind", "ignored", "reading", "unused"),
}
_SHOWN_WITH_THE_FIT = {"k", "k_was_estimated", "has_structure", "level_sizes", "levels", "features"}


def account_of(records: Mapping[str, Record], paths: Mapping[str, Any]) -> dict[str, Any]:
    """``records`` holds the finished stages by name, and ``paths`` the graph's files."""
    warnings = list(dict.fromkeys(text for record in records.values() for text in record["warnings"]))
    warnings = first_few(warnings, _MOST_WARNINGS, "And {} more, in summary.tsv.".format)
    details = records.get("cluster", {}).get("clustering")
    islands = records.get("tables", {}).get("islands", 0)
    headline = [f"{graph_read(records['ingest'])}."] if "ingest" in records else []
    if "cluster" in records:
        signs = signs_used(records["ingest"], records["cluster"])
        headline += filter(None, [clusters_found(details, islands), signs])
    headline += [details["features"]["sentence"]] if details and "features" in details else []
    headline += filter(None, [steering(details, records.get("tables", {}).get("in_small_clusters", 0))])
    not_drawn = dict(records.get("plot", {}).get("not_drawn", {}))
    if "plot" in records and "network" not in records["plot"]:
        not_drawn["network"] = "These results are from an older version of lrdpg. Run it again."
    return {
        "headline": " ".join(headline),
        "level": (details or {}).get("level", 0),
        "warnings": [truncated(text, LONGEST_MESSAGE) for text in warnings],
        "cards": _cards(records, paths),
        "fine_print": [_card(title, facts) for title, facts in _fine_print(records).items() if facts],
        "drawn": [plot for plot in PLOTS if "plot" in records and plot not in not_drawn],
        "not_drawn": not_drawn,
    }


def _card(title: str, facts: Facts, sentences: Sequence[str] = ()) -> dict[str, Any]:
    return {
        "title": title,
        "facts": facts,
        "sentences": [truncated(text, LONGEST_MESSAGE) for text in sentences],
    }


def _cards(records: Mapping[str, Record], paths: Mapping[str, Any]) -> list[dict[str, Any]]:
    cards = []
    if ingest := records.get("ingest"):
        cards.append(
            _card(
                "Read",
                _read(ingest, records, paths),
                [*filter(None, [ingest.get("reading")])],
            )
        )
        dropped = [fact for fact in _named(ingest, _DROPPED) if fact[1] != "0"]
        cards.append(_card("Not used", dropped, ignored(records) or ([] if dropped else ["Nothing."])))
    if "cluster" in records:
        cards.append(_card("Fit", _fit(records["cluster"], records["ingest"])))
    if recall := recall_found(records.get("score", {})):
        cards.append(_card("Predicted links", [], [recall]))
    if "layers" in records:
        by_layer = zip(records["layers"]["layers"], records["layers"]["scales"], strict=True)
        cards.append(_card("Scales by layer", _first_few([(name, shown(each)) for name, each in by_layer])))
    return cards


def _fine_print(records: Mapping[str, Record]) -> dict[str, Facts]:
    """Everything else that the stages recorded, whatever its names: methods and readers add their own."""
    if "ingest" not in records:
        return {}
    ingest, model = records["ingest"], records.get("cluster", {})
    clustering = model.get("clustering") or {}
    return {
        "How the file was read": _flat({key: ingest[key] for key in ingest if key not in _NOT_A_SETTING}),
        "Layers": _first_few(
            [
                (name, f"{layer['nodes']:,} nodes, {layer['edges']:,} edges")
                for name, layer in zip(ingest.get("layer_names", []), ingest.get("layers", []), strict=False)
            ]
        ),
        "Decomposition": _flat(records.get("decompose", {}).get("details", {})),
        "Positions": _flat(
            {key: model.get(key) for key in ("mu", "regression", "scales", "signs")}
            | model.get("embedding", {})
        ),
        "Clusters": _flat({key: clustering[key] for key in clustering if key not in _SHOWN_WITH_THE_FIT}),
        "Features": _flat(_own(records.get("features", {}))),
        "Scores": _flat(_own(records.get("score", {}))),
        "Provenance": _provenance(ingest["provenance"]),
    }


def _read(ingest: Record, records: Mapping[str, Record], paths: Mapping[str, Any]) -> Facts:
    facts = [("file", PurePath(paths["path"]).name)] if "path" in paths else []
    if "layers" in paths:
        facts.append(("layers", shown([PurePath(path).name for path in paths["layers"]])))
    elif "pooled_graphs" in ingest:
        facts.append(("mean of", shown(ingest["pooled_graphs"])))
    elif ingest.get("format"):
        facts.append(("format", shown(ingest["format"])))
    facts += _named(ingest, _READ)
    if ingest["trials"] > 1:
        facts.append(("counts", f"{ingest['successes']:,} successes, {ingest['trials']:,} trials a pair"))
    for stage, key in _OF_NODES:
        if count := records.get(stage, {}).get(key):
            facts.append((key.replace("_", " "), shown(count)))
    return facts


def _fit(model: Record, ingest: Record) -> Facts:
    clustering, kind = model["clustering"] or {}, ingest.get("kind", {})
    k = "none" if model["k"] is None else shown(model["k"])
    if clustering.get("k_was_estimated"):
        k += ", estimated" if clustering.get("has_structure", True) else ": no community structure"
    facts = [("clusters k", k)]
    sizes, remark = level_counts(clustering)
    if len(sizes) > 1:
        facts.append((f"clusters at each level{remark}", " / ".join(map(shown, sizes))))
    if model["provenance"]["settings"]["cluster"].get("structure") == "roles":
        facts.append(("structure", "roles: nodes that connect alike"))
    if kind.get("weighted"):
        facts.append(("scale of the weights", clustering.get("weight_scale") or "not used for clusters"))
    if kind.get("directed"):
        facts.append(("direction used for clusters", shown(bool(clustering.get("used_direction")))))
    if "features" in clustering:
        share = clustering["features"]["balance"]
        facts.append(("clusters rest on", f"{1 - share:.0%} graph, {share:.0%} features"))
    facts.append(("dimensions d", shown(model["d"])))
    if model["mu"] is None:
        facts.append(("likelihood", "none: a baseline"))
    if model.get("embedding", {}).get("eigensolver_converged") is False:
        model = {**model, "converged": "no: the eigensolver stopped early, so the positions are approximate"}
    return facts + _named(model, {"log_likelihood": "log-likelihood", "converged": "converged"})


def _provenance(provenance: Record) -> Facts:
    checksum = provenance["input_sha256"]
    start = f"{checksum[:16]}…" if isinstance(checksum, str) else None
    return _flat({"input_sha256": start, **provenance["versions"]})


def _first_few(facts: Facts) -> Facts:
    return first_few(facts, MOST_ITEMS, lambda count: ("and", f"{count} more"))


def _named(record: Record, names: Mapping[str, str]) -> Facts:
    return [(name, shown(record[key])) for key, name in names.items() if record.get(key) is not None]


def _own(record: Record) -> Record:
    return {key: value for key, value in record.items() if key not in ("warnings", "provenance", "notes")}


def _flat(record: Record, prefix: str = "") -> Facts:
    facts: Facts = []
    for key, value in record.items():
        name = prefix + key.replace("_", " ")
        if isinstance(value, dict):
            facts += _flat(value, f"{name}: ")
        elif value is not None and value != []:
            facts.append((name, shown(value)))
    return facts[: 4 * MOST_ITEMS]
