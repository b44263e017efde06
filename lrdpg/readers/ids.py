"""Turn columns of node ids into indices."""

from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from lrdpg.readers.arrays import string_buffers, to_numpy


def whole_numbers(texts: pa.Array) -> NDArray[Any] | None:
    """The ids as integers, if each is the one plain spelling of its number: 7, but not 007 or +7."""
    offsets, data = string_buffers(texts)
    data, lengths = data[offsets[0] : offsets[-1]], np.diff(offsets)
    if not len(data) or data.max() > ord("9") or data.min() < ord("0") or lengths.min() == 0:
        return None
    longest = lengths.max()
    if longest > 18 or ((data[offsets[:-1] - offsets[0]] == ord("0")) & (lengths > 1)).any():
        return None
    return to_numpy(texts.cast(pa.int32() if longest <= 9 else pa.int64()))
