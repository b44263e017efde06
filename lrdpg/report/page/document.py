"""The page: fixed markup, style and script, and as much of the results as its budget holds.

Every run's row and account are in it. Then come, run by run while there is room, the tables of clusters, the
networks, the predicted links, the diagnostics and the directories of large graphs. The page shows a missing
figure from its file.
"""

import base64
import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from string import Template
from typing import Any

import lrdpg.report.page
from lrdpg import __version__
from lrdpg.report.page.cards import LONGEST_MESSAGE, account_of
from lrdpg.report.plot_files import PAGE_PARTS, image_file, packed, read_image
from lrdpg.report.svg import DISTINCT_COLOURS, group_colour
from lrdpg.report.wording import Record, truncated
from lrdpg.store.files import FORMAT_VERSION, StoreError, read_json
from lrdpg.store.layout import PLOTS

# With the script and the style, the page stays under the 10 MB that the manual promises.
DATA_BYTES = 9_700_000

# Through the package, so that the digest of this code covers its assets.
_ASSETS = Path(lrdpg.report.page.__file__).with_name("assets")
_SCRIPTS = ("elements", "tables", "downloads", "network", "explorer", "page")
# A choice. Accounts compress far better together, and a batch is still quick to unpack.
_RUNS_PER_BATCH = 32
_COLUMNS = (
    *("dataset", "method", "status", "nodes", "edges", "d", "k", "seed"),
    *("ami", "ari", "normalized_jaccard", "misclassified", "modularity", "auc", "log_loss", "log_likelihood"),
    *("folder", "failed_stage"),
)


@dataclass(frozen=True)
class Figure:
    """``svg`` comes from `lrdpg.report.svg.figure`. It is downloaded as ``name``.svg."""

    name: str
    svg: str
    caption: str = ""


@dataclass(frozen=True)
class Table:
    """Sortable, shown a page at a time, and downloaded as ``name``.tsv. Numbers must be finite."""

    name: str
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str | int | float | None]]
    caption: str = ""


@dataclass(frozen=True)
class Chapter:
    """A part of the page that is about many graphs. Its fields are shown in this order, strings as text.

    A paragraph may be a list, with its title.
    """

    title: str
    paragraphs: Sequence[str | tuple[str, Sequence[str]]] = ()
    warnings: Sequence[str] = ()
    facts: Sequence[tuple[str, str]] = ()
    figures: Sequence[Figure] = ()
    tables: Sequence[Table] = ()


@dataclass(frozen=True)
class ShownRun:
    """``row`` is a run's row of the summary, ``records`` its current records by stage, and ``inputs`` the
    paths of its graph."""

    row: Record
    records: Mapping[str, Record]
    folder: Path
    inputs: Mapping[str, Any]


def render_page(
    runs: Sequence[ShownRun],
    chapters: Sequence[Chapter] = (),
    *,
    opening: Sequence[Chapter] = (),
    outliers: Mapping[str, str] | None = None,
    notes: Sequence[str] = (),
    data_bytes: int = DATA_BYTES,
) -> str:
    """From the top, the page shows ``notes``, the ``opening`` chapters, a run, ``chapters`` and all runs.

    ``outliers`` says, by a run's folder, what sets it apart.
    """
    index = {
        "runs": _table_of_runs([run.row for run in runs], outliers or {}),
        "pooled": next((at for at, run in enumerate(runs) if run.row.get("pooled_graphs")), None),
        "runs_per_batch": _RUNS_PER_BATCH,
        "plots": PLOTS,
        "colours": [group_colour(number) for number in range(DISTINCT_COLOURS)],
        "opening": [asdict(chapter) for chapter in opening],
        "chapters": [asdict(chapter) for chapter in chapters],
        "notes": notes,
    }
    blocks = {"index": _element("index", packed(index))}
    for batch, start in enumerate(range(0, len(runs), _RUNS_PER_BATCH)):
        accounts = [account_of(run.records, run.inputs) for run in runs[start : start + _RUNS_PER_BATCH]]
        blocks[f"accounts-{batch}"] = _element(f"accounts-{batch}", packed(accounts))
    room = data_bytes - sum(map(len, blocks.values()))
    for part in ("clusters", "network", "links", "diagnostics", "directory"):
        for name, text in _parts(runs, part):
            if len(block := _element(name, text)) > room:
                break
            blocks[name], room = block, room - len(block)
    script = "\n".join(['"use strict";', *(_asset(f"{name}.js") for name in _SCRIPTS)])
    return Template(_asset("page.html")).substitute(
        format_version=FORMAT_VERSION,
        version=__version__,
        style=_asset("page.css"),
        data="".join(blocks.values()),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _table_of_runs(rows: Sequence[Record], outliers: Mapping[str, str]) -> dict[str, list[Any]]:
    columns = {name: [_rounded(row[name]) for row in rows] for name in _COLUMNS}
    columns["error"] = [row["error"] and truncated(row["error"], LONGEST_MESSAGE) for row in rows]
    columns["warned"] = [bool(row["warnings"]) for row in rows]
    columns["outlier"] = [outliers.get(row["folder"]) for row in rows]
    return columns


def _parts(runs: Sequence[ShownRun], part: str) -> Iterator[tuple[str, str]]:
    """A lost file costs the page only what was in it."""
    for number, run in enumerate(runs):
        if "plot" not in run.records:
            continue
        try:
            text = packed(_diagnostics(run)) if part == "diagnostics" else _stored_part(run, part)
        except StoreError:
            continue
        if text is not None:
            yield f"{part}-{number}", text


def _stored_part(run: ShownRun, part: str) -> str | None:
    text = read_json(run.folder / PAGE_PARTS).get(part)
    return text if isinstance(text, str) and "<" not in text else None


def _diagnostics(run: ShownRun) -> dict[str, dict[str, str]]:
    images, lost = {}, {}
    for plot in PLOTS:
        if plot != "network" and plot not in run.records["plot"]["not_drawn"]:
            try:
                images[plot] = read_image(run.folder / image_file(plot))
            except StoreError as error:
                lost[plot] = str(error)
    return {"images": images, "lost": lost}


def _element(name: str, text: str) -> str:
    return f'<script type="text/plain" id="{name}">{text}</script>\n'


def _asset(name: str) -> str:
    return (_ASSETS / name).read_text(encoding="utf-8")


def _rounded(value: Any) -> Any:
    return round(value, 6) if isinstance(value, float) else value
