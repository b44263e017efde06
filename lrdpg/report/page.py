"""The page: fixed markup, style and script, and the results as packed data."""

import base64
import hashlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from string import Template
from typing import Any

import lrdpg.report
from lrdpg import __version__
from lrdpg.pipeline.plan import Run
from lrdpg.pipeline.stages.table import PLOTS
from lrdpg.report.packing import RUNS_PER_BATCH, pack_batches, packed
from lrdpg.report.sections import section_of, shortened
from lrdpg.store.files import FORMAT_VERSION

DATA_BYTES = 9_500_000

_ASSETS = Path(lrdpg.report.__file__).with_name("assets")
_SCRIPTS = ("data.js", "elements.js", "hover.js", "table.js", "section.js", "main.js")
_COLUMNS = (
    *("dataset", "method", "status", "nodes", "edges", "d", "k", "seed"),
    *("ami", "ari", "normalized_jaccard", "misclassified", "modularity", "auc", "log_loss", "log_likelihood"),
    *("folder", "failed_stage"),
)


def render_page(runs: Sequence[Run], rows: Sequence[Mapping[str, Any]], data_bytes: int = DATA_BYTES) -> str:
    """``rows`` are the runs' rows of the summary."""
    columns = {name: [_rounded(row[name]) for row in rows] for name in _COLUMNS}
    columns["error"] = [row["error"] and shortened(row["error"]) for row in rows]
    columns["warned"] = [bool(row["warnings"]) for row in rows]
    blocks = {"index": packed({"columns": columns, "runs_per_batch": RUNS_PER_BATCH, "plots": PLOTS})}
    sections = (
        list(map(section_of, runs[start : start + RUNS_PER_BATCH], rows[start : start + RUNS_PER_BATCH]))
        for start in range(0, len(runs), RUNS_PER_BATCH)
    )
    for number, batch in enumerate(pack_batches(sections, len(runs), data_bytes - len(blocks["index"]))):
        blocks[f"accounts-{number}"] = batch.accounts
        if batch.plots is not None:
            blocks[f"plots-{number}"] = batch.plots
    script = "\n".join(['"use strict";', *map(_asset, _SCRIPTS)])
    return Template(_asset("page.html")).substitute(
        format_version=FORMAT_VERSION,
        version=__version__,
        style=_asset("page.css"),
        data="\n".join(
            f'<script type="text/plain" id="{name}">{text}</script>' for name, text in blocks.items()
        ),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _asset(name: str) -> str:
    return (_ASSETS / name).read_text(encoding="utf-8")


def _rounded(value: Any) -> Any:
    return round(value, 6) if isinstance(value, float) else value
