"""Write the predicted links by name, for a spreadsheet."""

from typing import Any

from lrdpg.report.links import stored_link_columns
from lrdpg.store.graph_files import StoredGraph
from lrdpg.store.link_files import load_links
from lrdpg.store.member_files import load_names
from lrdpg.store.spreadsheet import write_tsv_parts
from lrdpg.store.task import Task


def link_table(task: Task) -> dict[str, Any]:
    texts = (each.to_pylist() for each in (StoredGraph(task).ids, load_names(task)) if each is not None)
    write_tsv_parts(task.output("predicted_links.tsv"), stored_link_columns(task, load_links(task)), texts)
    return {}
