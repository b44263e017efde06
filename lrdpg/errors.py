"""What lrdpg raises and warns when the fault is in the input, not in the program."""

from collections.abc import Iterable
from difflib import get_close_matches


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
