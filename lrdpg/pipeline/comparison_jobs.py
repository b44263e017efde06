"""What the jobs of a comparison share."""

import logging
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from lrdpg.comparison.matching import Member
from lrdpg.errors import InputError, LrdpgWarning
from lrdpg.pipeline import state
from lrdpg.pipeline.comparison_plan import ComparisonPlan
from lrdpg.pipeline.earlier import NOTICE
from lrdpg.pipeline.runner import versions
from lrdpg.store.atomic import atomic
from lrdpg.store.graph_files import StoredGraph

_NOT_FINISHED = "The latest comparison has not finished."

log = logging.getLogger(__name__)


def member(comparison: ComparisonPlan, dataset: str) -> Member:
    graph = StoredGraph(comparison.plan.runs_of(dataset)[0].tasks["ingest"])
    return Member(dataset, graph.whole_network(), graph.ids.to_pylist())


def why_left_out(comparison: ComparisonPlan, dataset: str) -> str | None:
    if column := comparison.empty_column(dataset):
        return f"Its cell in the column {column!r} is empty."
    failure = state.failure_of(comparison.plan.runs_of(dataset)[0], "ingest")
    return failure and failure[1]


def left_out(comparison: ComparisonPlan, compared: Sequence[Any]) -> list[dict[str, Any]]:
    others = comparison.plan.datasets.keys() - set(compared)
    return [
        {"graph": name, "group": comparison.cell(name, "compare"), "reason": why_left_out(comparison, name)}
        for name in comparison.plan.datasets
        if name in others
    ]


def provenance(comparison: ComparisonPlan) -> dict[str, Any]:
    return {"settings": comparison.test_settings(), "versions": versions()}


@contextmanager
def comparing(comparison: ComparisonPlan) -> Iterator[list[str]]:
    """Mark the earlier results as out of date, with the error if there is one, and gather the warnings."""
    messages: list[str] = []
    _write_notice(comparison, _NOT_FINISHED)
    with warnings.catch_warnings():
        warnings.simplefilter("always", LrdpgWarning)

        def keep(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
            log.warning("warning: %s", message)
            if issubclass(category, LrdpgWarning) and str(message) not in messages:
                messages.append(str(message))

        warnings.showwarning = keep
        try:
            comparison.check()
            yield messages
        except InputError as error:
            _write_notice(comparison, f"The graphs could not be compared. {error}")
            raise


def mark_current(comparison: ComparisonPlan) -> None:
    (comparison.folder / NOTICE).unlink(missing_ok=True)


def _write_notice(comparison: ComparisonPlan, reason: str) -> None:
    with atomic(comparison.folder / NOTICE) as temporary:
        text = f"{reason}\nAny other files here are from an earlier run.\n"
        temporary.write_text(text, "utf-8", "backslashreplace")
