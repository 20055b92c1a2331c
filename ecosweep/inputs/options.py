"""What a user can say about how to read a web or a matrix."""

from dataclasses import dataclass
from typing import Literal

Consumers = Literal["rows", "columns", "first", "second"]
Repeats = Literal["refuse", "mean"]
Match = Literal["names", "exact", "position"]


@dataclass(frozen=True)
class Options:
    """The options that have a default. Each is a parameter of the same name in a sweep file."""

    select: str = ""
    """The rows of a long table to read, as `selection.spell` writes them."""
    repeats: Repeats = "refuse"
    """What to do with a pair that has several different numbers."""
    match: Match = "names"
    """How to tell that two spellings, or a row and a column, are one species."""
    leave_out: tuple[str, ...] = ()
    """Names in the file that are not species."""
    keep: tuple[str, ...] = ()
    """Names that are species, although they look like something else."""


DEFAULTS = Options()
