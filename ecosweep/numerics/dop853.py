"""A kernel's step of order 8 by `runge_kutta`, taken in y = ln x for dx/dt = x growth(x)."""

from typing import Any

from numba.core import types
from numba.extending import intrinsic

from ecosweep.numerics.elementary import moderate_exp
from ecosweep.numerics.emit import Code, Memory, Value
from ecosweep.numerics.jit import kernel
from ecosweep.numerics.lane_arrays import LaneArray
from ecosweep.numerics.lanes import FLOATS, LANES, WIDTH, Lanes, maximum, minimum, where
from ecosweep.numerics.runge_kutta import Step, tableau

STAGES = 12

_REACH = 600.0
"""Below y = -600, x counts as zero though y goes on: subnormals are slow on some processors."""


def _unpack(context: Any, builder: Any, signature: Any, values: Any) -> tuple[Step, Memory]:
    """From an intrinsic's first arguments: h, y, the slopes, and the array to be written."""
    kinds = zip(signature.args[1:4], values[1:4], strict=True)
    arrays = [context.make_array(kind)(context, builder, value) for kind, value in kinds]
    y, slopes, out = (Memory(builder, array.data, FLOATS) for array in arrays)
    n, h = Value(builder, arrays[0].nitems), Value(builder, values[0])
    return Step(Code(builder, WIDTH), tableau("DOP853"), n, y, h, slopes), out


@intrinsic
def _advance(context: Any, h: Any, y: Any, slopes: Any, x: Any, stage: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, values: Any) -> None:
        step, x = _unpack(context, builder, signature, values)
        for stage in step.code.cases(Value(builder, values[4]), range(STAGES)):
            step.advance(stage, x)

    return types.none(LANES, y, slopes, x, types.intp), write


@intrinsic
def _finish(context: Any, h: Any, y: Any, slopes: Any, proposal: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        step, proposal = _unpack(context, builder, signature, values)
        step.propose(proposal)
        return step.error(lambda i: 1).code

    return LANES(LANES, y, slopes, proposal), write


@kernel(inline=True)
def _exp(y: Lanes) -> Lanes:
    return where(y < -_REACH, 0.0, moderate_exp(minimum(maximum(y, -_REACH), _REACH)))


@kernel(inline=True)
def step(
    growth: Any,
    system: LaneArray,
    y: LaneArray,
    h: Lanes,
    proposal: LaneArray,
    slopes: LaneArray,
) -> Lanes:
    """Write y at a time `h` later to `proposal`, and return the root mean square of its error.

    `slopes` receives dy/dt at each stage: the first is at the start and the last at the end.
    """
    x = proposal
    for stage in range(STAGES):
        _advance(h, y, slopes, x, stage)
        for i in range(len(y)):
            x[i] = _exp(x[i])
        growth(slopes[stage], x, system)
    return _finish(h, y, slopes, proposal)
