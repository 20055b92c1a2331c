"""Keeps what cloudpickle would lose of a user's classes: subclasses, order and registries."""

import gc
import sys
from collections.abc import Iterable, Sequence
from typing import Any

from ecosweep.sweep.code.live.reducing import is_own


def own_subclasses(kinds: Iterable[type]) -> list[tuple[type, list[type]]]:
    """Return each class with the user's direct subclasses of it, in the order of their definition.

    Python's own classes are left out, since every class descends from one of those.
    """
    gc.collect()  # A class that a cell has redefined is listed until it is collected.
    return [
        (kind, list(filter(_is_own_class, type.__subclasses__(kind))))
        for kind in kinds
        if kind.__module__.partition(".")[0] not in sys.stdlib_module_names
    ]


def _is_own_class(kind: type) -> bool:
    return is_own(kind.__module__)


def creation_hooks(kind: type) -> dict[str, Any]:
    """Return a class's methods that run when another class is defined.

    They have had their effect, such as an entry in a registry. So a worker sets them only after it
    has rebuilt all classes.
    """
    names = ["__init_subclass__"]
    if issubclass(kind, type):
        names += ["__new__", "__init__", "__prepare__"]
    return {name: vars(kind)[name] for name in names if name in vars(kind)}


def corrected(kind: type, reduced: Sequence[Any]) -> tuple[Any, ...]:
    """Take the hooks out of cloudpickle's form of a class, and put its attributes back in order."""
    make, arguments, (attributes, slots), *rest = reduced
    hooks = creation_hooks(kind)
    ordered = {name: attributes[name] for name in [*vars(kind), *attributes] if name in attributes}
    return make, arguments, ({n: v for n, v in ordered.items() if n not in hooks}, slots), *rest
