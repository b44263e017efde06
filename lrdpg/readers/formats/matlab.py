"""MATLAB .mat files of versions 5 to 7, read by SciPy once their structure has been checked."""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.io import loadmat

from lrdpg.readers.arrays import strings
from lrdpg.readers.entries import Entries
from lrdpg.readers.formats.matrices import NUMERIC, choose, matrix_entries
from lrdpg.readers.source import MB, Source

_HEADER = 128
_MATRIX, _COMPRESSED = 14, 15
_DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _FUNCTION = 1, 2, 3, 4, 5, 16


def read(source: Source) -> Entries:
    with source.parsing("MATLAB file"):
        checked = _Checker(source.seekable().read(), source).plain_file()
        loaded = loadmat(io.BytesIO(checked))
        variables = dict(
            _leaves({name: value for name, value in loaded.items() if not name.startswith("__")}, "")
        )
    shapes = {name: value.shape for name, value in variables.items() if value.dtype.kind in NUMERIC + "c"}
    entries = matrix_entries(variables[choose(shapes, source)], source, 1)
    if not entries.matrix or entries.sides is not None:
        return entries
    with source.parsing("MATLAB file"):
        vectors = {name: _texts(value, len(entries.ids)) for name, value in variables.items()}
    return replace(entries, attributes={name: strings(texts) for name, texts in vectors.items() if texts})


def _leaves(variables: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    """Arrays by name, with a struct's fields as Problem.A."""
    for name, value in variables.items():
        if isinstance(value, np.ndarray) and value.dtype.names and value.size == 1:
            yield from _leaves(
                {field: value[field].item() for field in value.dtype.names}, f"{prefix}{name}."
            )
        elif isinstance(value, np.ndarray) or sparse.issparse(value):
            yield prefix + name, value


def _texts(value: Any, n: int) -> list[str | None] | None:
    """A vector or a cell array with a value per node."""
    if not isinstance(value, np.ndarray) or value.size != n or n not in value.shape or value.dtype.names:
        return None
    cells = [np.asarray(cell).ravel().tolist() for cell in value.ravel()]
    if any(len(cell) > 1 for cell in cells):
        return None
    items = [cell[0] if cell else None for cell in cells]
    return [
        None if x is None or x != x else x.rstrip() if isinstance(x, str) else str(x).removesuffix(".0")
        for x in items
    ]


class _Checker:
    """SciPy's reader trusts type codes and sizes: a damaged one crashes the interpreter or fills memory."""

    def __init__(self, data: bytes, source: Source) -> None:
        self.data, self.source = data, source
        self.order = "<" if data[126:128] == b"IM" else ">"
        self.expanded = 0

    def plain_file(self) -> bytes:
        """The file uncompressed, and without objects and function handles."""
        pieces: list[bytes | memoryview] = [self.data[:_HEADER]]
        for kind, content in self.elements(memoryview(self.data)[_HEADER:]):
            if kind == _COMPRESSED:
                kind, content = next(self.elements(self.inflate(content)))
            if kind != _MATRIX:
                raise ValueError("it holds something other than a variable")
            if self.is_plain(content, 1):
                pieces += [struct.pack(f"{self.order}II", kind, len(content)), content]
        return b"".join(pieces)

    def inflate(self, content: memoryview) -> memoryview:
        stream, pieces = zlib.decompressobj(), []
        for start in range(0, len(content), MB // 64):
            pieces.append(stream.decompress(content[start : start + MB // 64]))
            self.expanded += len(pieces[-1])
            self.source.check_expansion(self.expanded)
        return memoryview(b"".join(pieces))

    def elements(self, data: memoryview) -> Iterator[tuple[int, memoryview]]:
        position = 0
        while position < len(data):
            kind, size = struct.unpack_from(f"{self.order}II", data, position)
            start, following = position + 8, position + 8 + size + (0 if kind == _COMPRESSED else -size % 8)
            if kind >> 16:  # up to four bytes, packed into the tag
                kind, size, start, following = kind & 0xFFFF, kind >> 16, position + 4, position + 8
            if start + size > min(len(data), following):
                raise ValueError("a variable runs past its end")
            yield kind, data[start : start + size]
            position = following

    def is_plain(self, content: memoryview, depth: int) -> bool:
        self.source.check_depth(depth)
        if not content:
            return True
        flags, *parts = self.elements(content)
        (bits,) = struct.unpack_from(f"{self.order}I", flags[1])
        kind, is_complex = bits & 0xFF, bool(bits & 0x800)
        if kind == _OBJECT or kind >= _FUNCTION:
            return False
        shape, parts = np.frombuffer(parts[0][1], f"{self.order}i4").tolist(), parts[2:]
        count = math.prod(shape)
        if len(flags[1]) != 8 or len(shape) < 2 or min(shape) < 0:
            raise ValueError("a variable has no valid size")
        if kind in (_CELL, _STRUCT):
            if kind == _STRUCT:
                (length,) = struct.unpack(f"{self.order}i", parts[0][1])
                self.source.check_expansion(8 * count)
                count, parts = count * (len(parts[1][1]) // length), parts[2:]
            if len(parts) != count or any(part != _MATRIX for part, _ in parts):
                raise ValueError("a cell array or struct is incomplete")
            return all(self.is_plain(inner, depth + 1) for _, inner in parts)
        if kind == _SPARSE:
            self.source.check_nodes(max(shape))
        else:
            self.source.check_expansion(count if kind == _CHAR else 0)
        expected = (3 if kind == _SPARSE else 1) + is_complex
        if not kind or len(parts) != expected or any(part not in _DATA_TYPES for part, _ in parts):
            raise ValueError("an array has no valid type")
        return True
