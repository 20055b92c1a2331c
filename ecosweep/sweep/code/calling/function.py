"""A user's plain function as a model."""

import copy
import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ecosweep.contract import Model, ModelParameters
from ecosweep.errors import Place
from ecosweep.inputs.given import Given
from ecosweep.sweep.code.live.parcel import unpack
from ecosweep.sweep.code.signature import declare, signature_of

UNCHANGING = frozenset([bool, int, float, str, type(None)])


@dataclass(frozen=True, kw_only=True, eq=False)
class FunctionModel(Model):
    """A model whose `simulate` takes one replicate's generator, and declares no outputs."""

    simulate: Callable[[Any, Any], Any]
    takes_any: bool = False


def as_model(
    function: Callable[..., Any],
    name: str,
    place: Place,
    signature: inspect.Signature | None = None,
) -> FunctionModel:
    signature = signature or signature_of(function, name, place)
    unpacked = functools.lru_cache(maxsize=32)(unpack)

    def own(value: Any) -> Any:
        """A list that one replicate changes must reach the next one as it was."""
        if isinstance(value, Given):
            value = unpacked(value)
            return value if callable(value) else copy.deepcopy(value)
        return copy.deepcopy(value) if isinstance(value, list | dict | np.ndarray) else value

    def simulate(p: ModelParameters, rng: np.random.Generator) -> Any:
        if UNCHANGING.issuperset(map(type, vars(p).values())):
            return function(rng, **vars(p))
        given = vars(p).items()
        return function(rng, **{k: own(v) for k, v in given if type(v) is not Given or v.digest})

    summary = (inspect.getdoc(function) or "").partition("\n")[0]
    return FunctionModel(
        name=name,
        summary=summary,
        parameters=declare(signature, name, place),
        outputs={},
        simulate=simulate,
        takes_any=any(a.kind == a.VAR_KEYWORD for a in signature.parameters.values()),
    )


@dataclass
class Habits:
    """What the calls so far have shown of a function."""

    draws: bool = False
    """Whether it has used the generator that it is given."""
    caveats: set[str] = field(default_factory=set)
