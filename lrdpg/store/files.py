"""Versioned JSON records and Parquet tables."""

import json
import os
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NoReturn

from lrdpg.errors import InputError
from lrdpg.store.atomic import atomic

FORMAT_VERSION = 3
_VERSION_KEY = b"lrdpg.format_version"
# A choice: whole tables of a small graph, and a bounded read of a huge one, whose size must match too.
_FINGERPRINTED_BYTES = 1 << 20

PathLike = str | os.PathLike[str]


class StoreError(InputError):
    """A stored file is missing, damaged, or of a newer format."""


def damaged(path: PathLike, cause: object) -> StoreError:
    return StoreError(f"{path} is damaged ({cause}). Delete it and run again to rebuild it.")


def check_version(path: PathLike, version: object) -> None:
    if not isinstance(version, int) or version < 1:
        raise damaged(path, "it has no format version")
    if version > FORMAT_VERSION:
        raise StoreError(
            f"{path} has format version {version}, but this lrdpg reads up to {FORMAT_VERSION}. "
            "Upgrade lrdpg."
        )


def missing(path: PathLike) -> StoreError:
    return StoreError(f"{path} does not exist. Run the stage that writes it first.")


class Record(dict[str, Any]):
    """A stored JSON object, with the ``path`` and the format ``version`` of its file."""

    path: PathLike
    version: int

    def __missing__(self, key: str) -> NoReturn:
        raise damaged(self.path, f"it has no {key!r}")


def write_json(path: PathLike, record: Mapping[str, Any], *, shared: bool = False) -> None:
    text = json.dumps(
        {"format_version": FORMAT_VERSION, **record}, indent=1, allow_nan=False, default=lambda v: v.tolist()
    )
    with atomic(path, shared=shared) as temporary:
        temporary.write_text(text + "\n", encoding="utf-8")


def read_json(path: PathLike) -> Record:
    """Read a record. Asking it for a key that it lacks raises a `StoreError` that names the file."""
    try:
        content = json.loads(Path(path).read_bytes())
    except FileNotFoundError:
        raise missing(path) from None
    except ValueError as error:
        raise damaged(path, error) from None
    version = content.pop("format_version", 0) if isinstance(content, dict) else 0
    check_version(path, version)
    record = Record(content)
    record.path, record.version = path, version
    return record


def stored(path: PathLike) -> dict[str, Any]:
    """A record, or nothing where it is absent or damaged."""
    try:
        return read_json(path)
    except (StoreError, OSError):
        return {}


def fingerprint(path: PathLike) -> str | None:
    """A file's size and the CRC-32 of its start, which a copy keeps; nothing if it cannot be read."""
    try:
        with open(path, "rb", buffering=0) as stream:
            size = os.fstat(stream.fileno()).st_size
            return f"{size}-{zlib.crc32(stream.read(min(size, _FINGERPRINTED_BYTES))):08x}"
    except OSError:
        return None


def write_archive(
    path: PathLike, record: Mapping[str, Any], arrays: Mapping[str, Any], *, shared: bool = False
) -> None:
    """As numpy.savez, with a JSON ``record``. It holds no time, so equal content gives equal files."""
    import numpy as np

    text = json.dumps({"format_version": FORMAT_VERSION, **record}, default=lambda value: value.tolist())
    with atomic(path, shared=shared) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        for name, array in {**arrays, "record": np.frombuffer(text.encode(), np.uint8)}.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def write_tables(path: PathLike, schema: Any, tables: Iterable[Any], *, mostly_zeros: bool = False) -> None:
    """Write Arrow tables of one schema into one Parquet file, holding one at a time."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    schema = schema.with_metadata({**(schema.metadata or {}), _VERSION_KEY: str(FORMAT_VERSION)})
    # Dictionaries and compression gain nothing on coordinates, and would cost more than the write.
    codecs: Any = "lz4"
    if not mostly_zeros:
        codecs = {field.name: "none" if pa.types.is_floating(field.type) else "snappy" for field in schema}
    options = {"compression": codecs, "use_dictionary": False, "write_statistics": False}
    options |= {"write_batch_size": 1 << 16} if mostly_zeros else {}
    with (
        atomic(path) as temporary,
        temporary.open("wb") as stream,
        pq.ParquetWriter(stream, schema, write_page_checksum=True, **options) as writer,
    ):
        for table in tables:
            writer.write_table(table)


def write_table(path: PathLike, table: Any) -> None:
    write_tables(path, table.schema, [table])


def read_table(path: PathLike, columns: list[str] | None = None) -> Any:
    """Read an Arrow table, verifying its page checksums."""
    with _parquet(path, columns) as file:
        return file.read(columns)


def column_names(path: PathLike) -> list[str]:
    with _parquet(path, None) as file:
        return list(file.schema_arrow.names)


def read_batches(path: PathLike, columns: list[str]) -> Iterator[Any]:
    """The same, a row group at a time."""
    with _parquet(path, columns) as file:
        for group in range(file.num_row_groups):
            yield file.read_row_group(group, columns)


@contextmanager
def _parquet(path: PathLike, columns: list[str] | None) -> Iterator[Any]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    pa.default_memory_pool().release_unused()
    try:
        source = pa.OSFile(os.fsencode(path))
    except FileNotFoundError:
        raise missing(path) from None
    try:
        with source, pq.ParquetFile(source, page_checksum_verification=True) as file:
            schema = file.schema_arrow
            version = (schema.metadata or {}).get(_VERSION_KEY, b"")
            check_version(path, int(version) if version.isdigit() else None)
            for absent in set(columns or ()) - set(schema.names):
                raise damaged(path, f"it has no column {absent!r}")
            yield file
    except MemoryError:
        raise
    except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
        raise damaged(path, str(error).splitlines()[0]) from None
