"""The answer in the terminal: what was read, which clusters there are, and where the files lie."""

import shlex
import shutil
import sys
import textwrap
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from lrdpg.errors import printable, say, some_of
from lrdpg.pipeline import state
from lrdpg.pipeline.comparison_plan import COMPARISON, why_no_comparison
from lrdpg.pipeline.earlier import stored_run
from lrdpg.pipeline.reporting import summary_record
from lrdpg.readers.account import columns_read, how_read, is_in_the_line
from lrdpg.report.cohort import Cohort
from lrdpg.report.comparison import comparison_lines
from lrdpg.report.wording import (
    Record,
    clusters_found,
    counted,
    earlier_results,
    first_few,
    graph_read,
    ignored,
    level_rows,
    other_levels,
    recall_found,
    shown,
    signs_used,
    steering,
)
from lrdpg.store.files import StoreError, read_table, stored
from lrdpg.store.layout import STAGES
from lrdpg.store.task import Lineage

_RUN_COLUMNS = (
    *("dataset", "method", "nodes", "edges", "d", "k", "seed"),
    *("ami", "normalized_jaccard", "misclassified", "modularity", "auc", "log_loss"),
)
_SCORES = {"modularity": "Modularity", "ami": "AMI with the labels", "auc": "AUC of held-out edges"}
# Choices, so that an answer fits one screen.
_MOST_CLUSTERS, _MOST_RUNS, _MOST_NOTES = 8, 12, 3
_MOST_ERRORS, _LINES_PER_NOTE = 10, 3
_LONGEST_CELL, _RUNS_BESIDE_A_MEAN = 40, 4


def print_answer(outdir: Path, rows: Sequence[Record] | None = None, most_runs: int = _MOST_RUNS) -> bool:
    """Print a summary's results, then its warnings and errors. Return whether every run succeeded."""
    rows = rows or read_table(outdir / "summary.parquet").to_pylist()
    finished = [row for row in rows if row["status"] == "ok"]
    lines, pooled = [], [row for row in finished if row.get("pooled_graphs")]
    if len(finished) == 1:
        lines = _one_run(outdir, finished[0])
    elif finished:
        # The mean's clusters are the answer, so they get the room.
        others = [row for row in finished if row not in pooled[:1]]
        most = min(most_runs, _RUNS_BESIDE_A_MEAN) if pooled and most_runs == _MOST_RUNS else most_runs
        lines = [*_many_runs(others if most < most_runs else finished, most), *_readings(outdir, others)]
        lines += ["", *_one_run(outdir, pooled[0])] if pooled else []
    comparison = _comparison(outdir)
    say(*([*lines, "", *comparison] if comparison else lines))
    warned = [(row, text) for row in finished for text in _warnings(row)]
    say(*_grouped("warning", warned, len(rows)), stream=sys.stderr)
    say("", *_files(outdir, pooled + finished), *_earlier_results(outdir, rows))
    say(*_errors(rows), stream=sys.stderr)
    return len(finished) == len(rows)


def _one_run(outdir: Path, row: Record) -> list[str]:
    """Results from before there were tables, or with a file lost, still have their row."""
    run = stored_run(str(outdir), row["folder"], {})
    current = state.outcome(run)[0] if run else {}
    if "tables" not in current:
        return _many_runs([row], 1)
    records = {STAGES[name].record.removesuffix(".json"): record for name, record in current.items()}
    method = "" if row["method"] == "auto" else f" ({row['method']})"
    details, tables = records["model"]["clustering"], records["tables"]
    scores = [f"{title} {row[key]:.2f}." for key, title in _SCORES.items() if row[key] is not None]
    in_small, overlapping = (tables.get(key, 0) for key in ("in_small_clusters", "overlapping_nodes"))
    left_out, extra = tables["unclustered_nodes"] - in_small if details else 0, tables["extra_nodes"]
    of_terms = records.get("enrichment", {}).get("levels", ())
    islands, reading = tables.get("islands", 0), records["ingest"].get("reading")
    lines = [
        f"{row['dataset']}{method}: {graph_read(records['ingest'])}",
        f"  {reading}" if reading else None,
        *_notes([*filter(None, [signs_used(records["ingest"], records["model"])])]),
        *_notes([text for text in ignored(records) if not (reading and is_in_the_line(text))]),
        "",
        " ".join([clusters_found(details, islands), *scores]),
        recall_found(row),
        (details or {}).get("features", {}).get("sentence"),
        steering(details, in_small),
        _terms_found(records["annotations"], of_terms[details["level"]]) if details and of_terms else None,
        *(_cluster_lines(tables["largest_clusters"], details["k"] - islands) if details else []),
        _support(records["ingest"]) if "support" in tables["largest_clusters"] else None,
        f"{counted(left_out, 'node')} without edges: in no cluster." if left_out else None,
        f"Tied to further clusters too: {counted(overlapping, 'node')}, under also_in."
        if overlapping
        else None,
        f"clusters.tsv ends with {counted(extra, 'node')} that only the features name." if extra else None,
        *_level_lines(details, of_terms),
    ]
    if name := tables["name_that_spreadsheets_change"]:
        lines.append(f"A spreadsheet would change names such as {name}: use the report's Excel download.")
    return [line for line in lines if line is not None]


def _notes(texts: list[str]) -> list[str]:
    style: dict[str, Any] = {"initial_indent": "  ", "subsequent_indent": "    ", "placeholder": " ..."}
    return [
        line
        for text in first_few(texts, _MOST_NOTES, "and {} more in the report".format)
        for line in textwrap.wrap(printable(text), _terminal_width(), max_lines=_LINES_PER_NOTE, **style)
    ]


def _support(ingest: Record) -> str:
    total = len(ingest.get("pooled_graphs") or ingest["layer_names"])
    return f"  support: in how many of the {total:,} graphs a member is tied most to its cluster, on average."


def _terms_found(annotations: Record, figures: Record) -> str:
    tested = f"{counted(annotations['terms'], 'term')} on {counted(annotations['annotated_nodes'], 'node')}"
    return f"Tested {tested}: {counted(figures['enriched'], 'cluster')} with a term at q < 0.05."


def _readings(outdir: Path, rows: Sequence[Record]) -> list[str]:
    """A line for each way in which files were read. The rarest come first, as they are the likely slips."""
    alike: dict[str, dict[str, Record]] = defaultdict(dict)
    for name in dict.fromkeys(row["dataset"] for row in rows):
        if "reading" in (record := stored(outdir / name / "graph" / "ingest.json")):
            alike[columns_read(record)][name] = record
    lines = [
        f"{some_of(records, 2)}: {how_read(*records.values())}" for records in sorted(alike.values(), key=len)
    ]
    return ["", *first_few(lines, _MOST_ERRORS, "and {} more ways, in the report".format)] if lines else []


def _cluster_lines(table: dict[str, list[Any]], k: int) -> list[str]:
    count = k if k <= _MOST_CLUSTERS + 1 else _MOST_CLUSTERS
    columns = {"cluster": table["cluster"], "size": table["size"], "stability": table["stability"]}
    columns["support"] = table.get("support", [])
    names = dict(zip(table["cluster"], table.get("name", ()), strict=False))
    columns["name"] = [name and _cut(name, 36) if name != str(c) else None for c, name in names.items()]
    if "dominant_label" in table and not any(columns["name"]):
        pairs = zip(table["dominant_label"], table["label_share"], strict=True)
        columns["main label"] = [label and f"{_cut(label, 20)} ({share:.0%})" for label, share in pairs]
    columns["marked by"] = [text and _cut(text, 28) for text in table.get("marker_features", [])]
    columns["leading members"] = table["leading_members"]
    width = _terminal_width()
    lines = [
        _cut(f"  {line}", width) for line in _table({key: cells[:count] for key, cells in columns.items()}, 2)
    ]
    return lines + [f"  and {k - count:,} smaller ones"] * (k > count)


def _level_lines(details: Record | None, of_terms: Sequence[Record]) -> list[str | None]:
    rows = level_rows(details, of_terms)
    if len(rows) < 2:
        return [other_levels(details, "--level ")]
    # Under `max_size`, the coarsest levels are often all alike.
    while len(rows) > 2 and rows[1]["k"] == rows[0]["k"] and not rows[1]["remark"]:
        del rows[1]
    columns = {
        "level": [row["level"] for row in rows],
        "clusters": [row["k"] for row in rows],
        "evidence": [None if row["evidence"] is None else round(row["evidence"]) for row in rows],
        **{key: [row.get(key) for row in rows] for key in ("stability", "enriched", "explained")},
        "": [row["remark"] or "" for row in rows],
    }
    meaning = (
        "  enriched: clusters with a term. explained: annotated nodes that have their cluster's best term."
    )
    return [
        "",
        "Levels, coarse to fine. Take another with --level.",
        *(f"  {line}" for line in _table(columns, 2)),
        meaning if of_terms else None,
    ]


def _many_runs(rows: Sequence[Record], most: int) -> list[str]:
    columns = {name: [row[name] for row in rows[:most]] for name in _RUN_COLUMNS}
    if len({row["seed"] for row in rows}) == 1:
        del columns["seed"]
    lines = _table(columns, 3) + [f"and {len(rows) - most:,} more runs"] * (len(rows) > most)
    if plain := [row["folder"] for row in rows if row["has_structure"] is False]:
        lines.append(f"No community structure was found in {some_of(plain, _MOST_NOTES)}.")
    if outliers := Cohort.of(rows).outliers():
        remarks = [f"  {folder}: {remark}" for folder, remark in outliers.items()]
        lines += [
            "Unlike the other graphs:",
            *first_few(remarks, _MOST_NOTES, "  and {} more in the report".format),
        ]
    return lines


def _comparison(outdir: Path) -> list[str]:
    # The summary of an earlier release has no such setting.
    settings = Lineage.of(summary_record(outdir)).settings.get("summary", {})
    if not settings.get("with_comparison", True) or why_no_comparison(str(outdir)):
        return []
    try:
        sentences = comparison_lines(outdir / COMPARISON)
    except StoreError as error:
        sentences = [str(error)]
    return [
        line
        for text in sentences
        for line in textwrap.wrap(
            printable(text), _terminal_width(), subsequent_indent="    " * text.startswith(" ")
        )
    ]


def _terminal_width() -> int:
    return max(shutil.get_terminal_size((110, 24)).columns, 80)


def _files(outdir: Path, finished: Sequence[Record]) -> list[str]:
    lines = [f"Report:   {outdir / 'report.html'}"]
    if finished and (outdir / finished[0]["folder"] / "clusters.tsv").exists():
        folder = outdir / finished[0]["folder"]
        others = ", for each run" if len(finished) > 1 else ""
        lines.append(f"Clusters: {folder / 'clusters.tsv'} and cluster_table.tsv{others}")
        if "enrich" in Lineage.of(stored(folder / "tables.json")).settings:
            lines.append(f"Terms:    {folder / 'enrichment.tsv'}{others}")
        if "predict" in Lineage.of(stored(folder / "plots.json")).settings:
            lines.append(f"Links:    {folder / 'predicted_links.tsv'}{others}")
    return [*lines, f"Summary:  {outdir / 'summary.tsv'}"]


def _earlier_results(outdir: Path, rows: Sequence[Record]) -> list[str]:
    sentence = earlier_results(outdir, rows)
    return (
        [sentence, f"To report on all of them: lrdpg report {shlex.quote(str(outdir))}"] if sentence else []
    )


def _warnings(row: Record) -> list[str]:
    return row["warnings"].split(" | ") if row["warnings"] else []


def _grouped(kind: str, texts: Sequence[tuple[Record, str]], runs: int) -> list[str]:
    """Each text once, with the datasets that it is about."""
    datasets: dict[str, dict[str, None]] = defaultdict(dict)
    for row, text in texts:
        datasets[text][row["dataset"]] = None
    lines = [
        f"lrdpg: {kind}: {some_of(names, _MOST_NOTES) + ': ' if runs > 1 else ''}{text}"
        for text, names in datasets.items()
    ]
    return first_few(lines, _MOST_ERRORS, f"lrdpg: {kind}: and {{}} more in summary.tsv".format)


def _errors(rows: Sequence[Record]) -> list[str]:
    failed = [row for row in rows if row["error"]]
    texts = dict.fromkeys(
        f"{row['dataset']} failed in {row['failed_stage']}: {row['error']}" for row in failed
    )
    lines = [f"lrdpg: error: {text}" for text in texts]
    return first_few(lines, _MOST_ERRORS, "lrdpg: error: and {} more in summary.tsv".format)


def _table(columns: dict[str, list[Any]], decimals: int) -> list[str]:
    """Without its empty columns. Texts are aligned to the left, and numbers to the right."""
    padded = []
    for name, values in columns.items():
        if known := [value for value in values if value is not None]:
            longest = _LONGEST_CELL if name != next(reversed(columns)) else 10 * _LONGEST_CELL
            cells = [name, *(_cut(_cell(value, decimals), longest) for value in values)]
            gaps = [" " * (max(map(_width, cells)) - _width(cell)) for cell in cells]
            pairs = (
                zip(cells, gaps, strict=True) if isinstance(known[0], str) else zip(gaps, cells, strict=True)
            )
            padded.append(list(map("".join, pairs)))
    return ["  ".join(line).rstrip() for line in zip(*padded, strict=True)]


def _cell(value: Any, decimals: int) -> str:
    if isinstance(value, float):
        return f"{value:.{decimals}f}"
    return "-" if value is None else value if isinstance(value, str) else shown(value)


def _cut(text: str, width: int) -> str:
    text = printable(text)
    if _width(text) <= width:
        return text
    text = text[: width - 3]
    while _width(text) > width - 3:
        text = text[:-1]
    # A list ends after a whole item, since part of a name would read as another name.
    items, comma, _ = text.rpartition(", ")
    return f"{items}, ..." if comma and len(items) > width // 2 else f"{text}..."


def _width(text: str) -> int:
    return sum(1 + (unicodedata.east_asian_width(c) in "WF") - bool(unicodedata.combining(c)) for c in text)
