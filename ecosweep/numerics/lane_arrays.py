"""Arrays whose elements are `Lanes`, and the way to and from arrays with a row per replicate.

Inside a kernel, `a = empty((n, n))` is indexed and sliced like any array, and `a[i, j]` is that
entry of `WIDTH` matrices. NumPy's functions do not apply to it.
"""

from typing import Any, TypeAlias

import numpy as np
from numba.core import cgutils, types
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

from ecosweep.numerics.jit import kernel
from ecosweep.numerics.lanes import LANES, WIDTH, Lanes, splat

LaneArray: TypeAlias = Any

_BYTES = 8 * WIDTH


def _array(context: Any, builder: Any, kind: Any, data: Any, shape: list[Any], owner: Any) -> Any:
    """A C-ordered array over memory that `owner` keeps alive."""
    itemsize = cgutils.intp_t(_BYTES if kind.dtype == LANES else 8)
    strides = [itemsize]
    for extent in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], extent))
    array = context.make_array(kind)(context, builder)
    populate_array(array, builder.bitcast(data, array.data.type), shape, strides, itemsize, owner)
    return array._getvalue()


def _size(builder: Any, shape: list[Any]) -> Any:
    size = cgutils.intp_t(1)
    for extent in shape:
        size = builder.mul(size, extent)
    return size


@intrinsic
def empty(context: Any, shape: Any) -> Any:
    """An array of `Lanes`, not yet filled, each element on a cache line of its own."""
    ndim = len(shape) if isinstance(shape, types.BaseTuple) else 1
    extents = types.UniTuple(types.intp, ndim) if isinstance(shape, types.BaseTuple) else types.intp

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        shape = list(values) if extents == types.intp else cgutils.unpack_tuple(builder, values[0])
        size = builder.mul(_size(builder, shape), cgutils.intp_t(_BYTES))
        owner = context.nrt.meminfo_alloc_aligned(builder, size, _BYTES)
        data = context.nrt.meminfo_data(builder, owner)
        return _array(context, builder, signature.return_type, data, shape, owner)

    return types.Array(LANES, ndim, "C")(extents), emit


def _view(array: Any, kind: Any, reshape: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        source = context.make_array(array)(context, builder, values[0])
        shape = reshape(builder, cgutils.unpack_tuple(builder, source.shape))
        context.nrt.incref(builder, array, values[0])
        return _array(context, builder, kind, source.data, shape, source.meminfo)

    return (kind(array), emit) if array.layout == "C" else None


@intrinsic
def scalars(context: Any, array: Any) -> Any:
    """An array of `Lanes` seen as floats, with the lane as one more, last, index."""
    kind = types.Array(types.float64, array.ndim + 1, "C")
    return _view(array, kind, lambda builder, shape: [*shape, cgutils.intp_t(WIDTH)])


@intrinsic
def flat(context: Any, array: Any) -> Any:
    """A contiguous array of `Lanes` or floats, seen as one-dimensional."""
    return _view(array, array.copy(ndim=1), lambda builder, shape: [_size(builder, shape)])


@intrinsic
def with_lane(context: Any, x: Any, lane: Any, value: Any) -> Any:
    """`x` with one lane replaced."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.insert_element(values[0], values[2], values[1])

    return LANES(LANES, types.intp, types.float64), emit


@kernel(inline=True)
def span(start: int, stop: int) -> range:
    """An unsigned `range`, which spares an inner loop the test for an index from the end."""
    return range(np.uintp(start), np.uintp(stop))


@kernel
def store(rows: np.ndarray, first: int, value: Lanes) -> None:
    """Write `Lanes` or a `Mask` to `rows[first:first + WIDTH]`, as far as that vector goes."""
    for lane in range(min(WIDTH, len(rows) - first)):
        rows[first + lane] = value[lane]


@kernel
def zeros(shape: Any) -> LaneArray:
    array = empty(shape)
    entries = flat(array)
    for i in range(len(entries)):
        entries[i] = 0.0
    return array


@kernel
def copy(target: LaneArray, source: LaneArray) -> None:
    """Copy between contiguous arrays of one size."""
    to, entries = flat(target), flat(source)
    for i in range(len(entries)):
        to[i] = entries[i]


@kernel
def pack(array: LaneArray, rows: np.ndarray, first: int) -> None:
    """Fill the lanes from contiguous `rows[first:first + WIDTH]`, the last row repeating."""
    to, entries = flat(array), flat(rows)
    for i in span(0, len(to)):
        vector = splat(0)
        for lane in range(WIDTH):
            offset = np.uintp(min(first + lane, len(rows) - 1) * len(to))
            vector = with_lane(vector, lane, entries[offset + i])
        to[i] = vector


@kernel
def unpack(rows: np.ndarray, first: int, array: LaneArray) -> None:
    """Write the lanes to contiguous `rows[first:first + WIDTH]`, as far as the rows go."""
    to, entries = flat(rows), scalars(flat(array))
    for lane in range(min(WIDTH, len(rows) - first)):
        offset = (first + lane) * len(entries)
        for i in range(len(entries)):
            to[np.uintp(offset + i)] = entries[i, lane]


@kernel
def put_lane(array: LaneArray, lane: int, values: np.ndarray) -> None:
    """Fill one lane from a contiguous array of the same size."""
    to, entries = scalars(flat(array)), flat(values)
    for i in range(len(entries)):
        to[i, lane] = entries[i]


@kernel
def take_lane(values: np.ndarray, array: LaneArray, lane: int) -> None:
    """Write one lane to a contiguous array of the same size."""
    to, entries = flat(values), scalars(flat(array))
    for i in range(len(to)):
        to[i] = entries[i, lane]
