"""A number for each species, from a file that lists them in a column or in a row."""

import re
from functools import lru_cache
from pathlib import Path

import numpy as np

from ecosweep import limits
from ecosweep.errors import Place, suggest
from ecosweep.inputs.block import Block, cell_at, filled, is_number, is_word
from ecosweep.inputs.given import Given
from ecosweep.inputs.names import is_counter, positions
from ecosweep.inputs.table import parse_table
from ecosweep.inputs.text import read_bytes

_ERROR = re.compile(r"\b(s\W?[de]m?|std\w*|err\w*|dev\w*|var\w*|ci|lower|upper|p)\b", re.IGNORECASE)


def read_vector(path: Path | Given, species: tuple[str, ...]) -> np.ndarray:
    """The numbers in the order of `species`: by name if the file has names, else as they come."""
    return _parse(read_bytes(path, limits.TABLE_BYTES), str(path), species)


@lru_cache(maxsize=32)
def _parse(data: bytes, source: str, species: tuple[str, ...]) -> np.ndarray:
    place = Place(source)
    table = parse_table(data, source)
    if (height := table.height(2 * limits.SPECIES.value)) > 2 * limits.SPECIES.value:
        limits.SPECIES.check(height, place)
    block = Block.find(table)
    if len(block.rows) > 1 and block.rows[0].cells == ["", "0"]:  # What pandas calls a column.
        block = block.beheaded()
    across = len(block.rows) == 1 and len(species) > 1
    names, numbers = _across(block) if across else _down(block, species)
    if len(numbers) != len(species):
        raise place.error(f"there are {len(numbers)} numbers here for {len(species)} species.")
    found = positions(species, names)
    if not names or (None in found and is_counter(names)):
        found = list(range(len(species)))
    if None in found:
        name = species[found.index(None)]
        raise place.error(
            "this file names its species, so the matrix must name them too."
            if is_counter(species)
            else f'there is no number for "{name}" of the matrix. {suggest(name, names)}'
        )
    values = np.array(numbers)[np.array(found)]
    values.flags.writeable = False
    return values


def _across(block: Block) -> tuple[list[str], list[float]]:
    """One row of numbers, perhaps after a label and under a row of names."""
    [row], columns = block.rows, block.columns
    if is_word(row.cells[columns.start]):
        columns = columns[1:]
    header = filled(block.above[0]) if block.above else []
    names = header[-len(columns) :] if len(header) > 1 else []
    return names, [block.number(row, column) for column in columns]


def _down(block: Block, species: tuple[str, ...]) -> tuple[list[str], list[float]]:
    """One column of numbers, perhaps after columns of labels and beside its errors."""
    start = block.columns.start
    block = block.joined(  # Where most names are numbers, a word makes a row look like a title.
        row
        for row in block.above + block.below
        if cell_at(row, start) in species and any(map(is_number, row.cells[start + 1 :]))
    )
    if len(block.rows) < len(species):  # So that a spoilt first or last number is named.
        block = block.joined(r for r in block.above + block.below if cell_at(r, start) in species)
    columns = block.columns
    header = block.above[0].cells if block.above else []
    if len(columns) > 1 and len(header) < columns.stop:
        block.table.check_label(block.rows[0])
        header = [""] * (columns.stop - len(header)) + header
    naming = [at for at in columns[:-1] if None not in positions(species, block.column(at))]
    worded = [at for at in columns[:-1] if block.is_worded(at)]
    counts = len(columns) > 2 and is_counter(block.column(start))
    # A count of the rows names the species only if nothing else could.
    choices = [at for at in naming if at > start or not counts] or worded or naming or columns[:-1]
    label = choices[0] if choices else None
    numeric = [
        at
        for at in columns
        if (label is None or at > label) and (len(columns) < 3 or not block.is_worded(at))
    ]
    if len(columns) == 2 and block.is_worded(columns[1]) and not (naming or worded):
        label, numeric = columns[1], [start]  # The names follow the numbers.
    rates = [at for at in numeric if not _ERROR.search("".join(header[at:][:1]).replace("_", " "))]
    if len(numeric) != 1 and (not numeric or rates != numeric[:1]):
        raise block.table.place(block.rows[0]).error(
            f"there are {len(columns)} columns here. Keep one of names and one of numbers, "
            "which only columns titled as errors (SE, SD, CI) may follow."
        )
    names = [] if label is None else list(block.names(label))
    return names, [block.number(row, numeric[0]) for row in block.rows]
