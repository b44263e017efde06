"""Tell a header from data by the nodes that are already known, where the file alone could mislead."""

import warnings

import pyarrow as pa

from lrdpg.errors import InputError, LrdpgWarning
from lrdpg.readers.arrays import positions
from lrdpg.readers.id_pairs import read_pairs
from lrdpg.readers.source import StrPath


def starts_with_a_node(path: StrPath, ids: pa.Array) -> bool:
    """Whether the first row of a table of pairs names one of ``ids``, as ``new 5`` above ``100 6`` may."""
    try:
        with warnings.catch_warnings(action="ignore", category=LrdpgWarning):
            columns = read_pairs(path, header=False)
    except InputError:  # It cannot be read without a header, so it has one.
        return False
    return bool((positions(pa.concat_arrays([column[:1] for column in columns]), ids) >= 0).any())
