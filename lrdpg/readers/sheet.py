"""The dataset sheet: a table with a row per dataset."""

import csv
from collections.abc import Iterable

from lrdpg.readers.source import StrPath
from lrdpg.readers.text import read_text


def read_sheet(path: StrPath, known_columns: Iterable[str]) -> list[tuple[int, dict[str, str]]]:
    text = read_text(path)
    reader = csv.DictReader(text.splitlines(), delimiter="\t" if "\t" in text else ",")
    return [(reader.line_num, {name: cell for name, cell in row.items() if cell}) for row in reader]
