"""The lists, dictionaries and arrays that a function makes and changes while it is recorded.

Only what the call itself has made may be changed, so recording has no side effects. Every change
is announced here, which lets both arms of an `if` start from the same contents.
"""

import sys
from types import CellType
from typing import Any, Protocol

import numpy as np

from ecosweep.solvers.recording.tape import Unrecordable

UNBORN: Any = object()
EMPTY: Any = object()
"""The content of a variable that has not been set."""

Changes = dict[int, tuple[Any, Any]]
"""Objects by their ids, each with its content before a branch."""

_SHARED = "changes a list or an array that may be shared, in a way that is not compiled"


class OpenBranch(Protocol):
    """A call that is in one arm of an `if` on the time or the state, while other arms wait."""

    @property
    def guard(self) -> int:
        """The slot that holds 1 when the call takes this arm."""

    def note(self, box: Any, new: bool) -> None:
        """Learn that an object is new, or is about to change."""


def root(array: np.ndarray) -> np.ndarray:
    """Return the array that owns the memory of a view."""
    base: Any = array.base
    while base is not None:
        if isinstance(base, np.ndarray):
            array = base
        base = getattr(base, "base", None)
    return array


def same_view(view: np.ndarray, flat: np.ndarray) -> np.ndarray:
    """Return the part of `flat` that corresponds to a view.

    `flat` has an item for each item of the view's root, in the order of memory.
    """
    box = root(view)
    offset = 0 if view is box or not view.size else view.ctypes.data - box.ctypes.data
    strides = [stride // view.itemsize * flat.itemsize for stride in view.strides]
    return np.ndarray(
        view.shape, flat.dtype, flat, offset // view.itemsize * flat.itemsize, strides
    )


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


def _owns_memory(base: Any) -> bool:
    return type(base) is np.ndarray and base.flags.owndata


_ALONE = references([object()])


class Heap:
    def __init__(self) -> None:
        self.branches: list[OpenBranch] = []
        """The outermost comes first."""
        self._own: dict[int, Any] = {}
        self._frozen: dict[int, Any] = {}

    def own(self, box: Any) -> Any:
        self._own[id(box)] = box
        if type(box) is not np.ndarray:
            for branch in self.branches:
                branch.note(box, True)
        return box

    def own_if_new(self, holder: list[Any]) -> Any:
        """The one item of a list, which is new if nothing else refers to it."""
        kind = type(holder[0])
        if (kind is np.ndarray or kind is list or kind is dict) and references(holder) == _ALONE:
            if kind is not np.ndarray or holder[0].base is None:
                self.own(holder[0])
            elif references([holder[0].base]) == _ALONE + 1 and _owns_memory(holder[0].base):
                self.own(holder[0].base)
        return holder[0]

    def change(self, box: Any) -> None:
        """To be called just before a list, dictionary, cell or plain array is changed."""
        if type(box) is np.ndarray:
            box = root(box)
        if id(box) in self._frozen:
            raise Unrecordable(_SHARED)
        if id(box) not in self._own:
            kinds = {CellType: "a variable", np.ndarray: "an array", dict: "a dictionary"}
            what = kinds.get(type(box), f"a {type(box).__name__}")
            raise Unrecordable(f"changes {what} that outlives the call")
        if type(box) is not np.ndarray:
            for branch in self.branches:
                branch.note(box, False)

    def change_slots(self, box: np.ndarray) -> None:
        """To be called with the root of a traced array's slots, just before they are changed."""
        if id(box) in self._frozen:
            raise Unrecordable(_SHARED)
        for branch in self.branches:
            branch.note(box, False)

    def freeze(self, *boxes: Any) -> None:
        """Refuse any later change to these objects."""
        for box in boxes:
            if isinstance(box, np.ndarray):
                box = root(box)
            self._frozen[id(box)] = box

    def is_frozen(self, box: Any) -> bool:
        return id(box) in self._frozen

    def may_change(self, array: np.ndarray) -> bool:
        key = id(root(array))
        return key in self._own and key not in self._frozen
