"""The failures that ecosweep explains in a message, without a traceback."""

import difflib
import warnings
from collections.abc import Iterable
from typing import NamedTuple


class EcosweepError(Exception):
    """A failure whose message says all that the user needs."""

    exit_code = 1


class InputError(EcosweepError):
    """Bad input. The message names the place, the cause and the way out."""

    exit_code = 2


class InputWarning(UserWarning):
    """Input that can be read, but probably does not say what was meant."""


class Place(NamedTuple):
    """Where something was written: a file and, where known, a line counted from 1."""

    source: str
    line: int | None = None

    def __str__(self) -> str:
        return self.source if self.line is None else f"{self.source}:{self.line}"

    def error(self, cause: str) -> InputError:
        return InputError(f"{self}: {cause}")

    def warn(self, doubt: str) -> None:
        warnings.warn(f"{self}: {doubt}", InputWarning, stacklevel=1)


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the choice nearest to a misspelt word, or else lists them."""
    folded = {choice.casefold(): choice for choice in choices}
    if near := difflib.get_close_matches(word.casefold(), folded, n=1):
        return f'Did you mean "{folded[near[0]]}"?'
    return f"Choose from: {', '.join(folded.values())}." if folded else "There are none."
