"""Keeps arrays that share memory sharing it in the worker. Pickle would give each its own copy."""

import array
import itertools
import operator
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.array_utils import byte_bounds

from ecosweep.sweep.code.live import rebuilding

BUFFERS = (bytearray, array.array)
Buffer = np.ndarray | bytearray | array.array
_MOST_COMPARED = 300
"""More views of one array than this are taken to overlap."""


class Use(NamedTuple):
    """An array that a model reaches."""

    values: np.ndarray
    name: str
    holder: object | None
    """The library's object that it is a part of, if any."""

    @property
    def in_pandas(self) -> bool:
        return is_pandas(self.holder)


class _Block(NamedTuple):
    """Memory that is sent once."""

    content: Buffer
    start: int
    stop: int
    """These two are its addresses in this process."""


def is_pandas(value: object) -> bool:
    return str(type(value).__module__).partition(".")[0] == "pandas"


class SharedMemory:
    def __init__(self, uses: Sequence[Use]) -> None:
        by_owner: dict[int, list[Use]] = defaultdict(list)
        for use in uses:
            if use.values.size:
                by_owner[id(_owner(use.values))].append(use)
        self._groups = {key: group for key, group in by_owner.items() if _must_share(group)}
        self._blocks = {key: _block(group) for key, group in self._groups.items()}

    def layout(self) -> Iterator[list[tuple[str, int, tuple[int, ...]]]]:
        """Yield where each array lies in each block, but for the internals of a single object."""
        for key, group in self._groups.items():
            if len({id(use.values if use.holder is None else use.holder) for use in group}) > 1:
                start = self._blocks[key].start
                yield sorted((u.name, _address(u.values) - start, u.values.strides) for u in group)

    def reduce(self, values: np.ndarray | np.void) -> tuple[Any, ...] | None:
        """Return how to pickle an array as a view, or None if it shares nothing."""
        if isinstance(values, np.void):  # One record of a structured array.
            record = np.asarray(values)
            return (operator.getitem, (record, ())) if self._block_of(record) else None
        if type(values) is not np.ndarray:
            return reduce_subclass(values) if any(map(self._block_of, parts(values))) else None
        if (block := self._block_of(values)) is None:
            return None
        place = _address(values) - block.start, values.shape, values.strides
        return rebuilding.view, (block.content, values.dtype, *place, values.flags.writeable)

    def _block_of(self, values: np.ndarray) -> _Block | None:
        if block := self._blocks.get(id(_owner(values))):
            start, stop = byte_bounds(values)
            return block if values.size and block.start <= start and stop <= block.stop else None
        return None


def parts(values: np.ndarray | np.void) -> list[np.ndarray]:
    """Return the plain arrays in an instance of a subclass, such as its data and its mask."""
    attributes = getattr(values, "__dict__", {}).values()
    arrays = [each for each in attributes if isinstance(each, np.ndarray)]
    return list(map(np.asarray, [values, *arrays]))


def reduce_subclass(values: np.ndarray) -> tuple[Any, ...]:
    """Return how to pickle an instance of a subclass as a plain array and its attributes."""
    if isinstance(values, np.memmap):
        return rebuilding.same, (np.asarray(values),)
    arguments, attributes = (np.asarray(values), type(values)), getattr(values, "__dict__", {})
    return np.ndarray.view, arguments, dict(attributes), None, None, rebuilding.update


def _owner(values: np.ndarray) -> Buffer:
    """Return the object that owns an array's memory, or the last array on the way to that."""
    owner: Buffer = values
    link: object = values
    while link is not None:
        if isinstance(link, (np.ndarray, *BUFFERS)):
            owner = link
        link = link.obj if isinstance(link, memoryview) else getattr(link, "base", None)
    return owner


def _must_share(group: Sequence[Use]) -> bool:
    """Return whether a write to one of the arrays could show in another."""
    tables = {id(use.holder) for use in group if use.in_pandas}
    if len(tables) == 1 and all(use.in_pandas for use in group):
        return False
    # Pandas copies a table before it writes to memory that another table has too.
    written_by_pandas = len(tables) == 1 or (len(tables) > 1 and not _pandas_copies_on_write())
    writable = any(use.values.flags.writeable for use in group if not use.in_pandas)
    if not (writable or written_by_pandas):
        return False
    return len(group) > _MOST_COMPARED or any(
        np.shares_memory(one.values, other.values)
        for one, other in itertools.combinations(group, 2)
    )


def _pandas_copies_on_write() -> bool:
    import pandas as pd

    return not pd.__version__.startswith(("1.", "2.")) or pd.options.mode.copy_on_write is True


def _block(group: Sequence[Use]) -> _Block:
    owner = _owner(group[0].values)
    if not isinstance(owner, np.ndarray):
        return _Block(owner, *byte_bounds(np.frombuffer(owner, np.uint8)))
    flat = np.asarray(owner).ravel("K")
    if byte_bounds(flat) != byte_bounds(owner):
        raise TypeError(f"{group[0].name} shares memory with another array, and needs a .copy()")
    if not any(use.in_pandas for use in group):  # A table is pickled in larger parts than columns.
        starts, stops = zip(*(byte_bounds(use.values) for use in group), strict=True)
        first = (min(starts) - _address(flat)) // flat.itemsize
        flat = flat[first : -((_address(flat) - max(stops)) // flat.itemsize)]
    return _Block(flat.copy(), *byte_bounds(flat))


def _address(values: np.ndarray) -> int:
    return int(values.__array_interface__["data"][0])
