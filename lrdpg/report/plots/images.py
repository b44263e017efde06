"""The plots' image files."""

from pathlib import Path

from lrdpg.store.atomic import atomic
from lrdpg.store.files import StoreError, check_version, damaged

PLOTS = {
    "network": "Network",
    "positions": "Positions",
    "positions_by_label": "Positions by label",
    "confusion": "Confusion table",
    "spectrum": "Spectrum",
    "blocks": "Block densities",
    "calibration": "Calibration",
}
"""The images of the plot stage, with their titles."""

PAGE_PARTS = "plots/page.json"


def image_file(plot: str) -> str:
    return f"plots/{plot}.svg"


def write_image(path: Path, svg: str) -> None:
    with atomic(path) as temporary:
        temporary.write_bytes(svg.encode())


def read_image(path: Path) -> str:
    try:
        svg = path.read_bytes().decode()
    except FileNotFoundError:
        raise StoreError(f"{path} does not exist. Run again to draw it.") from None
    except UnicodeDecodeError as error:
        raise damaged(path, error) from None
    if not svg.endswith("</svg>\n"):
        raise damaged(path, "it is cut short")
    version = svg.partition('data-format-version="')[2].partition('"')[0]
    check_version(path, int(version) if version.isdecimal() else None)
    return svg
