"""Group small graphs into shards, so that one process serves many."""

import hashlib
from collections.abc import Iterable

SMALL_FILE_BYTES = 1_000_000
FEWEST_SHARDED = 17
_FIRST_BITS = 2


def stable_shards(names: Iterable[str], most: int) -> dict[str, list[str]]:
    """Group names by a prefix of their hash, halving any group larger than ``most``.

    A new name changes only the shard that it falls into.
    """
    bits = {name: f"{int.from_bytes(hashlib.sha256(name.encode()).digest()):0256b}" for name in names}
    shards = {}
    waiting = [("", sorted(bits))]
    while waiting:
        prefix, members = waiting.pop()
        if len(members) > most or len(prefix) < _FIRST_BITS:
            waiting += [(prefix + bit, [m for m in members if bits[m][len(prefix)] == bit]) for bit in "10"]
        elif members:
            shards[prefix] = members
    return shards
