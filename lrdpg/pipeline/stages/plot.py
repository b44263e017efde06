"""Draw a run's plots, and record the numbers behind them."""

from typing import Any

from lrdpg.report.diagnostics import Diagnosis
from lrdpg.report.drawing import Drawing, network_figure
from lrdpg.report.page.explorer import explorer_parts
from lrdpg.report.page.links import links_part
from lrdpg.report.picture import picture_of
from lrdpg.report.plot_files import PAGE_PARTS, image_file, write_image
from lrdpg.report.result import stored_result
from lrdpg.store.files import write_json
from lrdpg.store.task import Task


def plot(task: Task) -> dict[str, Any]:
    result, folder = stored_result(task), task.file("plots.json").parent
    picture, diagnosis = picture_of(result), Diagnosis(task, result)
    images = {"network": network_figure(Drawing(picture, result)), **diagnosis.images()}
    links = links_part(task, result.graph.degrees) if task.has("predict") else None
    write_json(folder / PAGE_PARTS, explorer_parts(result, picture, links=links))
    for plot, image in images.items():
        write_image(folder / image_file(plot), image)
    return {"network": picture.caption, **diagnosis.numbers}
