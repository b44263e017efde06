"""Checksums of the user's files. Above 1 MB Snakemake compares only mtimes, and misses an older file."""

import hashlib
import os
import stat
import time
from collections.abc import Iterable
from pathlib import Path

from lrdpg.errors import InputError
from lrdpg.store.files import StoreError, read_json, write_json

UNREADABLE = "unreadable"
# A file changed twice within one tick of a coarse clock would keep its stamp.
_SETTLED_NS = 2 * 10**9


def checksum(path: str) -> str:
    """The SHA-256 of a file, or `UNREADABLE`."""
    try:
        mode = os.stat(path).st_mode
        if stat.S_ISFIFO(mode) or stat.S_ISCHR(mode):
            raise InputError(f"{path} is a pipe or a device, which cannot be read twice. Save it to a file.")
        with open(path, "rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError:
        return UNREADABLE


def why_unreadable(path: str) -> str:
    try:
        with open(path, "rb") as stream:
            stream.read(1)
        cause = "Input/output error"
    except OSError as error:
        cause = str(error.strerror)
    return f"{path} cannot be read ({cause}). Check the path, its permissions and that its disk is mounted."


def file_stamp(path: str) -> list[int] | None:
    """Changes whenever the file does: no tool can set a ctime back."""
    try:
        status = os.stat(path)
    except OSError:
        return None
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino]


def checksums(paths: Iterable[str], memo_path: Path) -> dict[str, tuple[str, list[int] | None]]:
    """Each file's checksum and stamp. Only files whose stamp is not in the memo are read."""
    try:
        memo = read_json(memo_path)["files"]
    except StoreError:
        memo = {}
    found, settled = {}, {}
    for path in dict.fromkeys(paths):
        stamp = file_stamp(path)
        known, known_stamp = memo.get(path, (None, None))
        found[path] = (known if stamp and stamp == known_stamp else checksum(path), stamp)
        if stamp and found[path][0] != UNREADABLE and time.time_ns() - stamp[2] > _SETTLED_NS:
            settled[path] = list(found[path])
    if settled != memo:
        write_json(memo_path, {"files": settled}, shared=True)
    return found
