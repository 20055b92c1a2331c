"""Parameters that are Python objects: a function, a table, or an array that is to stay one."""

from typing import Any

from ecosweep.inputs.document import Array, Node
from ecosweep.inputs.given import is_a
from ecosweep.sweep.code.calling.function import FunctionModel
from ecosweep.sweep.code.live.parcel import pack
from ecosweep.sweep.code.loading import LoadedModel
from ecosweep.sweep.code.signature import leaves_type_open, makes_arrays
from ecosweep.sweep.store.values import plain


def is_kept_whole(model: LoadedModel, name: str, node: Node) -> bool:
    """A callable gets an array as it was given, where its signature asks for nothing else.

    A function in a file gets lists, as it does from a sweep file.
    """
    if not (
        isinstance(node, Array) and model.ref.live and isinstance(model.declaration, FunctionModel)
    ):
        return False
    declared = model.declaration.parameters
    if makes_arrays(declared, name):
        return False
    return leaves_type_open(declared, name) or is_a(node.original, "Series")


def as_given(model: LoadedModel, name: str, node: Node, value: Any) -> Any:
    """The value itself, if a sweep file could spell it."""
    try:
        plain(value)
    except TypeError as error:
        if not isinstance(model.declaration, FunctionModel):
            raise node.place.error(f"{name} cannot be set: {error}.") from None
        return pack(value, name, node.place)[0]
    return value
