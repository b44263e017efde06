"""What lrdpg raises and warns when the fault is in the input, and parts of such messages."""

import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches
from typing import TextIO

_held: ContextVar[list[str] | None] = ContextVar("held warnings", default=None)


class InputError(ValueError):
    """Bad input. The message names the file, the place and the remedy, and is shown without a traceback."""


class LrdpgWarning(UserWarning):
    """A result that is valid but probably not what was wanted. The message names the remedy."""


def suggestion(word: object, choices: Iterable[str]) -> str:
    """Return a sentence that names the choice nearest to a mistyped word.

    >>> suggestion("lrdgp", ["auto", "lrdpg"])
    "Did you mean 'lrdpg'?"
    """
    names = sorted(choices)
    nearest = get_close_matches(str(word).lower(), names, n=1, cutoff=0.5)
    return f"Did you mean {nearest[0]!r}?" if nearest else f"Choose from: {', '.join(names)}."


def some_of(items: Iterable[object], most: int = 4) -> str:
    """
    >>> some_of("ab"), some_of(range(9))
    ('a, b', '0, 1, 2, 3 and 5 more')
    """
    texts = list(map(str, items))
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


def printable(text: str) -> str:
    r"""Names must not reach the terminal as control codes.

    >>> print(printable("a\x1b[2Jb"))
    a\x1b[2Jb
    """
    return text if text.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def say(*lines: str, stream: TextIO | None = None) -> None:
    """Print lines that may hold users' text, whatever the terminal's encoding."""
    stream = stream or sys.stdout
    encoding = stream.encoding or "utf-8"
    for line in lines:
        print(printable(line).encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


def complain(kind: str, message: object) -> None:
    """``kind`` is error, warning or note. `lrdpg run` repeats the notes that it finds in Snakemake's log."""
    say(f"lrdpg: {kind}: {message}", stream=sys.stderr)


def warn(message: str, stacklevel: int = 2) -> None:
    """Give an `LrdpgWarning`. ``stacklevel`` counts from the caller, as that of `warnings.warn` does."""
    if (held := _held.get()) is not None:
        held.append(message)
    else:
        warnings.warn(message, LrdpgWarning, stacklevel=stacklevel + 1)


@contextmanager
def held_warnings() -> Iterator[list[str]]:
    """Yield a list that takes the messages of the block's calls to `warn`, to reword or drop them.

    `warnings.catch_warnings` swaps the whole process's filters, so fits in two threads would mix them up.
    """
    held: list[str] = []
    token = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(token)
