"""A user's plain function as a model."""

import copy
import inspect
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ecosweep.contract import Model, ModelParameters
from ecosweep.errors import Place
from ecosweep.sweep.code.calling.outputs import Result, read_outputs
from ecosweep.sweep.code.signature import declare


@dataclass(frozen=True, kw_only=True, eq=False)
class FunctionModel(Model):
    """A model whose `simulate` takes one replicate's generator, and declares no outputs."""

    simulate: Callable[[Any, Any], Any]


def as_model(function: Callable[..., Any], name: str, place: Place) -> FunctionModel:
    def simulate(p: ModelParameters, rng: np.random.Generator) -> Any:
        # A list that one replicate changes must reach the next one as it was.
        values = {
            key: copy.deepcopy(value) if isinstance(value, list | dict | np.ndarray) else value
            for key, value in vars(p).items()
        }
        return function(rng, **values)

    summary = (inspect.getdoc(function) or "").partition("\n")[0]
    return FunctionModel(
        name=name,
        summary=summary,
        parameters=declare(function, name, place),
        outputs={},
        simulate=simulate,
    )


@dataclass
class Habits:
    """What the calls so far have shown of a function."""

    draws: bool = False
    """Whether it has used the generator that it is given."""
    caveats: set[str] = field(default_factory=set)


def call(model: FunctionModel, p: Any, stream: str, replicate: int, habits: Habits) -> Result:
    """One replicate, as a block of one."""
    seeds = np.random.SeedSequence(int(stream, 16), spawn_key=(replicate,))
    bits = np.random.Philox(seeds)
    result = model.simulate(p, np.random.Generator(bits))
    if not habits.draws:
        habits.draws = bool(bits.state["state"]["counter"].any() or seeds.n_children_spawned)
    return read_outputs(result, vars(p), habits.caveats)
