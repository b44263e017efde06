"""A stored column of texts. As a list, it would take 60 bytes and a Python object for each of millions."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from lrdpg.core.threads import slices
from lrdpg.core.types import Array

_ROWS_AT_ONCE = 1 << 16


class Texts(Sequence[Any]):
    """Reads like a list of strings and ``None``. ``array`` is Arrow's."""

    def __init__(self, column: Any) -> None:
        self.array = column.combine_chunks() if hasattr(column, "chunks") else column

    def __len__(self) -> int:
        return len(self.array)

    def __getitem__(self, which: Any) -> Any:
        return Texts(self.array[which]) if isinstance(which, slice) else self.array[int(which)].as_py()

    def __iter__(self) -> Iterator[Any]:
        for rows in slices(len(self), _ROWS_AT_ONCE):
            yield from self.array[rows].to_pylist()


def are_ascii(texts: Iterable[str | None]) -> bool:
    if isinstance(texts, Texts):
        import pyarrow.compute as pc

        return bool(pc.all(pc.string_is_ascii(as_arrow(texts)), min_count=0).as_py())
    return "".join(filter(None, texts)).isascii()


def picked(texts: Sequence[str | None], rows: Array) -> list[str | None]:
    if isinstance(texts, Texts):
        return list(texts.array.take(rows).to_pylist())
    return [texts[row] for row in rows.tolist()]


def as_arrow(texts: Any) -> Any:
    """A list, `Texts` or an Arrow array as Arrow's strings."""
    import pyarrow as pa

    from lrdpg.readers.arrays import strings

    texts = texts.array if isinstance(texts, Texts) else texts
    return texts.cast(pa.string()) if isinstance(texts, pa.Array) else strings(texts)
