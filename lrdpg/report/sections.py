"""What the page shows for one run, gathered from its stored files."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from lrdpg.pipeline.plan import Run
from lrdpg.pipeline.stages.table import PLOTS
from lrdpg.report.facts import Record, cards, fine_print
from lrdpg.report.plots.images import image_file, read_image, without_points
from lrdpg.store.files import StoreError, read_json

_MOST_WARNINGS = 20
_LONGEST_MESSAGE = 2_000


@dataclass(frozen=True)
class Section:
    """``account`` is always in the page. ``plots`` is the plot stage's record, if the run got so far."""

    run: Run
    account: dict[str, Any]
    plots: Record | None

    def images(self) -> dict[str, dict[str, str]]:
        """The drawn plots, without their points. A lost image costs the page only that image."""
        images, lost = {}, {}
        for plot in self.account["drawn"]:
            try:
                images[plot] = without_points(read_image(self.run.file(image_file(plot))))
            except StoreError as error:
                lost[plot] = str(error)
        return {"images": images, "lost": lost}

    def points(self, most: int) -> dict[str, Any] | None:
        if self.plots is None:
            return None
        columns = {**self.plots["points"], "label": self.plots.get("point_labels", [])}
        points: dict[str, Any] = {name: column[:most] for name, column in columns.items()}
        for name, groups in (
            ("cluster_colours", "cluster"),
            ("label_colours", "label"),
            ("label_names", "label"),
        ):
            used = set(map(str, set(points[groups])))
            points[name] = {key: value for key, value in self.plots.get(name, {}).items() if key in used}
        return points | {"radius": self.plots["point_radius"], "in_image": len(columns["node"])}


def section_of(run: Run, row: Mapping[str, Any]) -> Section:
    """``row`` is the run's row of the summary."""
    records = _finished(run, row["failed_stage"])
    warnings = list(dict.fromkeys(text for record in records.values() for text in record["warnings"]))
    if len(warnings) > _MOST_WARNINGS:
        warnings[_MOST_WARNINGS:] = [f"And {len(warnings) - _MOST_WARNINGS:,} more, in summary.tsv."]
    plots = records.get("plot")
    account = {
        "cards": cards(records, run.tasks["ingest"].paths),
        "fine_print": fine_print(records),
        "warnings": [shortened(text) for text in warnings],
        "drawn": [plot for plot in PLOTS if plots is not None and plot not in plots["not_drawn"]],
        "not_drawn": {} if plots is None else plots["not_drawn"],
    }
    return Section(run, account, plots)


def shortened(message: str) -> str:
    return message if len(message) <= _LONGEST_MESSAGE else message[:_LONGEST_MESSAGE] + "…"


def _finished(run: Run, failed_stage: str | None) -> dict[str, Record]:
    """The records before the failed stage. Later ones may be left from earlier settings."""
    records: dict[str, Record] = {}
    for name, task in run.tasks.items():
        if name == failed_stage:
            break
        try:
            record = read_json(task.file(task.stage.record))
        except StoreError:
            break
        if record["provenance"]["settings"].get(name) != task.settings:
            break
        records[name] = record
    return records
