"""A long list within a sentence."""

from collections.abc import Iterable


def some_of(items: Iterable[object], most: int = 4) -> str:
    """
    >>> some_of("ab"), some_of(range(9))
    ('a, b', '0, 1, 2, 3 and 5 more')
    """
    texts = list(map(str, items))
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")
