"""What was found in a web or a matrix, for the run to report and to key its random draws by."""

import hashlib
from collections.abc import Iterable, Sequence
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from ecosweep.inputs.block import filled
from ecosweep.inputs.table import Row


class Reading(NamedTuple):
    """One input file, as a model understood it."""

    parameter: str
    """The parameter that names the file."""
    options: tuple[str, ...]
    """The parameters that only say how to read it."""
    digest: str
    """Stands for the numbers that were read, however the file was saved."""
    summary: str = ""
    """What to tell the user."""


@runtime_checkable
class ReadsFiles(Protocol):
    """The parameters of a model that reads its files while they are validated."""

    def readings(self) -> list[Reading]: ...


def digest_of(values: np.ndarray) -> str:
    """Return a digest of some numbers that is the same on every machine."""
    plain = np.nan_to_num(values + 0.0, nan=np.inf).astype("<f8")  # Adding 0 turns -0 into 0.
    return hashlib.sha256(plain.tobytes()).hexdigest()


def summarise(source: str, found: str, notes: Iterable[str]) -> str:
    """Return a line on what a file holds, and under it a line for each note."""
    return "\n  ".join([f"{source}: read {found}.", *dict.fromkeys(notes)])


def some(items: Sequence[str], most: int = 6) -> str:
    """Join the first few items, and count the rest."""
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest


def quoted(names: Iterable[str], most: int = 6) -> str:
    return some([f'"{name}"' for name in names], most)


def lines_left_out(rows: Iterable[Row]) -> list[str]:
    """Return a note on titles, comments and footnotes, if there are any."""
    lines = []
    for row in sorted(rows):
        text = " ".join(filled(row)[:20])
        lines.append(f'line {row.line} ("{text if len(text) <= 30 else text[:27] + "..."}")')
    return [f"Left out as titles or notes: {some(lines, 4)}."] if lines else []


def food_left_out(names: Sequence[str]) -> list[str]:
    """Return a note on the species whose whole diet was left out, such as an import."""
    note = f"These eat only what was left out, and so count as producers: {quoted(names, 12)}."
    return [note] if names else []


def spellings_matched(rows: Iterable[str], columns: Iterable[str]) -> list[str]:
    """Return a note on the species whose row and column are spelled differently."""
    pairs = [
        f'"{row}" = "{column}"' for row, column in zip(rows, columns, strict=False) if row != column
    ]
    return [f"A row and a column are read as one species: {some(pairs, 4)}."] if pairs else []
