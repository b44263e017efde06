"""Print the summary of a finished run."""

import argparse
import sys
from pathlib import Path
from typing import Any

from lrdpg.store.files import read_table

_COLUMNS = (
    *("dataset", "method", "nodes", "edges", "d", "k", "seed"),
    *("ami", "normalized_jaccard", "misclassified", "modularity", "auc", "log_loss"),
)
_MOST_ROWS = 40
_MOST_NOTES = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("outdir", nargs="?", default="results", help="the run's folder (default: results)")


def run(args: argparse.Namespace) -> int:
    return 0 if print_summary(Path(args.outdir)) else 1


def print_summary(outdir: Path) -> bool:
    """Print the table, then its warnings and errors. Return whether every run succeeded."""
    rows = read_table(outdir / "summary.parquet").to_pylist()
    finished = [row for row in rows if row["status"] == "ok"]
    if finished:
        print(_table(finished[:_MOST_ROWS]))
    if len(finished) > _MOST_ROWS:
        print(f"... and {len(finished) - _MOST_ROWS} more rows")
    notes = {
        "note": [
            f"{row['folder']}: no community structure found" for row in rows if row["has_structure"] is False
        ],
        "warning": [f"{row['folder']}: {row['warnings']}" for row in rows if row["warnings"]],
        "error": [
            f"{row['dataset']} failed in {row['failed_stage']}: {row['error']}"
            for row in rows
            if row["error"]
        ],
    }
    for kind, texts in notes.items():
        distinct = list(dict.fromkeys(texts))
        more = [f"and {len(distinct) - _MOST_NOTES} more"] if len(distinct) > _MOST_NOTES else []
        for text in distinct[:_MOST_NOTES] + more:
            print(f"lrdpg: {kind}: {_printable(text)}", file=sys.stderr)
    print(f"\nSummary: {outdir / 'summary.tsv'}\nReport:  {outdir / 'report.html'}")
    return len(finished) == len(rows)


def _table(rows: list[dict[str, Any]]) -> str:
    names = [name for name in _COLUMNS if any(row[name] is not None for row in rows)]
    lines = [names, *([_cell(row[name]) for name in names] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    aligned = [str.ljust if isinstance(rows[0][name], str) else str.rjust for name in names]
    return "\n".join(
        "  ".join(align(cell, width) for align, cell, width in zip(aligned, line, widths, strict=True))
        for line in lines
    )


def _cell(value: Any) -> str:
    return "-" if value is None else f"{value:.3f}" if isinstance(value, float) else str(value)


def _printable(text: str) -> str:
    """Node names turn up in messages, and must not reach the terminal as control codes."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
