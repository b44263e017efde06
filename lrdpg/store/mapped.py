"""The graph as the method `auto` takes it, in a file that a job maps into memory rather than reads.

The file is a line of JSON, which lists the arrays, and then their bytes, each from the start of a cache line.
"""

import json
import mmap
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from lrdpg.core.linalg.blocks import CACHE_LINE
from lrdpg.core.network import Network
from lrdpg.core.node_order import Order
from lrdpg.core.threads import parallel_map, slices
from lrdpg.core.types import Array
from lrdpg.store.atomic import atomic
from lrdpg.store.files import FORMAT_VERSION, check_version, damaged, missing

MAPPED = "network.bin"
_FIELDS = ("indptr", "indices", "counts", "weights", "reverse", "sides")
_DISLIKES = "dislikes."
_BYTES_PER_CHECKSUM = 1 << 22


def save_mapped(path: Path, network: Network, order: Order) -> None:
    layers = {"": network} | ({_DISLIKES: network.dislikes} if network.dislikes else {})
    given = {prefix + name: getattr(each, name) for prefix, each in layers.items() for name in _FIELDS}
    arrays = {name: each for name, each in (given | {"rows": order.rows}).items() if each is not None}
    listed = {name: [each.dtype.str, len(each), _checksum(each)] for name, each in arrays.items()}
    header = {"format_version": FORMAT_VERSION, "trials": network.trials, "arrays": listed}
    with atomic(path) as temporary, temporary.open("wb") as stream:
        stream.write(json.dumps(header).encode() + b"\n")
        for each in arrays.values():
            stream.writelines([bytes(-stream.tell() % CACHE_LINE), each.data])


def load_mapped(path: Path) -> tuple[Network, Order]:
    """The checksums are verified, since a compiled loop would follow a damaged index anywhere."""
    try:
        with path.open("rb") as stream:
            header, start = json.loads(stream.readline(1 << 16)), stream.tell()
            # Numba would compile its loops once more for arrays that cannot be written to.
            content = mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_COPY)
        version, listed, trials = header["format_version"], header["arrays"], header["trials"]
        arrays: dict[str, Any] = {}
        for name, (dtype, length, checksum) in listed.items():
            start += -start % CACHE_LINE
            arrays[name] = np.frombuffer(content, dtype, length, start)
            start += arrays[name].nbytes
            if _checksum(arrays[name]) != checksum:
                raise ValueError(f"the checksum of its {name} is wrong")
    except FileNotFoundError:
        raise missing(path) from None
    except (ValueError, KeyError, TypeError) as error:
        raise damaged(path, error) from None
    check_version(path, version)

    def layer(prefix: str, **more: Any) -> Network:
        return Network(**{name: arrays[prefix + name] for name in _FIELDS if prefix + name in arrays}, **more)

    dislikes = layer(_DISLIKES) if _DISLIKES + "indptr" in arrays else None
    return layer("", trials=trials, dislikes=dislikes), Order(arrays["rows"])


def _checksum(values: Array) -> int:
    content = values.view(np.uint8)
    parts = parallel_map(
        lambda span: zlib.crc32(content[span].data), slices(len(content), _BYTES_PER_CHECKSUM)
    )
    return zlib.crc32(repr(parts).encode())
