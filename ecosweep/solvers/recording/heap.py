"""The lists, dictionaries and arrays that a function makes and changes while it is recorded.

Only what the call itself has made may be changed, so recording has no side effects. Every change
is announced here, which lets both arms of an `if` start from the same contents.
"""

import math
import sys
from collections.abc import Callable
from types import CellType
from typing import Any

import numpy as np

from ecosweep.solvers.recording.tape import Slots, Unrecordable

UNBORN: Any = object()
EMPTY: Any = object()
"""The content of a variable that has not been set."""

Changes = dict[int, tuple[Any, Any]]
"""Objects by their ids, each with its content before a branch."""

_PROMOTABLE = np.float64, np.bool_
_CHOSEN = "changes what one arm of an `if` has chosen"


def root(array: np.ndarray) -> np.ndarray:
    return array.base if isinstance(array.base, np.ndarray) else array


def content(box: Any) -> Any:
    if type(box) is not CellType:
        return box.copy()
    try:
        return box.cell_contents
    except ValueError:
        return EMPTY


def refill(box: Any, new: Any) -> None:
    if type(box) is CellType:
        box.cell_contents = new
    elif type(box) is dict:
        box.clear()
        box.update(new)
    else:
        box[:] = new


def references(holder: list[Any]) -> int:
    return sys.getrefcount(holder[0])


_ALONE = references([object()])


class Heap:
    def __init__(self) -> None:
        self.listeners: list[Callable[[Any, bool], None]] = []
        """One for each call within an open branch. It is told of an object, and if that is new."""
        self.promoted: dict[int, Slots] = {}
        """For each plain array that has been given traced values, the slots that replace it."""
        self._own: dict[int, Any] = {}
        self._twins: dict[int, dict[int, np.ndarray]] = {}
        self._frozen: dict[int, Any] = {}

    def own(self, box: Any) -> Any:
        self._own[id(box)] = box
        if type(box) is not np.ndarray:
            for listener in self.listeners:
                listener(box, True)
        return box

    def own_if_new(self, holder: list[Any]) -> Any:
        """The one item of a list, which is new if nothing else refers to it."""
        kind = type(holder[0])
        if (kind is np.ndarray or kind is list or kind is dict) and references(holder) == _ALONE:
            if kind is not np.ndarray or holder[0].base is None:
                self.own(holder[0])
            elif references([holder[0].base]) == _ALONE + 1 and holder[0].base.flags.owndata:
                self.own(holder[0].base)
        return holder[0]

    def change(self, box: Any) -> None:
        """To be called just before a list, dictionary, cell or plain array is changed."""
        if type(box) is np.ndarray:
            box = root(box)
        if id(box) in self._frozen:
            raise Unrecordable(_CHOSEN)
        if id(box) not in self._own:
            kinds = {CellType: "a variable", np.ndarray: "an array", dict: "a dictionary"}
            what = kinds.get(type(box), f"a {type(box).__name__}")
            raise Unrecordable(f"changes {what} that outlives the call")
        if type(box) is not np.ndarray:
            for listener in self.listeners:
                listener(box, False)

    def change_slots(self, slots: np.ndarray, number: Callable[[float], int]) -> None:
        """To be called just before a traced array is changed. Its twins become NaN."""
        box = root(slots)
        for each in self._twins.get(id(box), {0: box}).values():
            if id(each) in self._frozen:
                raise Unrecordable(_CHOSEN)
            for listener in self.listeners:
                listener(each, False)
            if each is not box:
                each[...] = number(math.nan)

    def twin(self, merged: np.ndarray, source: np.ndarray) -> None:
        """After an `if`, new slots stand for either of two arrays, and cannot change with them."""
        group: dict[int, np.ndarray] = {}
        for box in (root(merged), root(source)):
            group |= self._twins.get(id(box), {id(box): box})
        self._twins |= dict.fromkeys(group, group)

    def freeze(self, *boxes: Any) -> None:
        """The same, for objects that cannot be spoilt with NaN."""
        self._frozen |= {id(box): box for box in boxes}

    def may_change(self, array: np.ndarray) -> bool:
        return id(root(array)) in self._own and array.dtype in _PROMOTABLE

    def promote(self, array: np.ndarray, as_data: Callable[[np.ndarray], Slots]) -> None:
        """From now on, slots stand in for this array and its views. It is left full of NaN."""
        self.change(array)
        box = root(array)
        if box.dtype not in _PROMOTABLE or box.dtype != array.dtype:
            raise Unrecordable(f"puts the time or the state in an array of {array.dtype}")
        self.promoted[id(box)] = as_data(box.ravel("K")).copy()
        box[...] = math.nan

    def stand_in(self, value: Any) -> Slots | None:
        if type(value) is not np.ndarray or not self.promoted:
            return None
        if (slots := self.promoted.get(id(box := root(value)))) is None:
            return None
        offset = 0 if value is box else (value.ctypes.data - box.ctypes.data) // value.itemsize
        strides = [stride // value.itemsize * slots.itemsize for stride in value.strides]
        return np.ndarray(value.shape, slots.dtype, slots, offset * slots.itemsize, strides)
