"""A number for each species, from a file that lists them in a column or in a row."""

from functools import lru_cache
from pathlib import Path

import numpy as np

from ecosweep import limits
from ecosweep.errors import Place, suggest
from ecosweep.inputs.block import Block, filled, is_word
from ecosweep.inputs.given import Given
from ecosweep.inputs.names import is_counter, positions
from ecosweep.inputs.table import Table
from ecosweep.inputs.text import decode, read_bytes


def read_vector(path: Path | Given, species: tuple[str, ...]) -> np.ndarray:
    """The numbers in the order of `species`: by name if the file has names, else as they come."""
    return _parse(read_bytes(path, limits.TABLE_BYTES), str(path), species)


@lru_cache(maxsize=32)
def _parse(data: bytes, source: str, species: tuple[str, ...]) -> np.ndarray:
    place = Place(source)
    table = Table(decode(data, place), source)
    if (height := table.height(2 * limits.SPECIES.value)) > 2 * limits.SPECIES.value:
        limits.SPECIES.check(height, place)
    block = Block.find(table)
    if len(block.rows) > 1 and block.rows[0].cells == ["", "0"]:  # What pandas calls a column.
        block = block.beheaded()
    across = len(block.rows) == 1 and len(species) > 1
    names, numbers = _across(block) if across else _down(block)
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


def _down(block: Block) -> tuple[list[str], list[float]]:
    """One column of numbers, perhaps after a column of names."""
    *labels, last = block.columns
    if labels[1:] and not (len(labels) == 2 and is_counter(block.column(labels[0]))):
        raise block.table.place(block.rows[0]).error(
            f"there are {len(labels) + 1} columns here. Keep one of names and one of numbers."
        )
    if labels and not (block.above and len(block.above[0].cells) > last):
        block.table.check_label(block.rows[0])
    names = list(block.names(labels[-1])) if labels else []
    return names, [block.number(row, last) for row in block.rows]
