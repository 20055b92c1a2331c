"""The generator of `counters`, for kernels to call on `Lanes`."""

from typing import Any

from numba.core import cgutils, types
from numba.extending import intrinsic

from ecosweep.numerics import counters
from ecosweep.numerics.emit import Value
from ecosweep.numerics.lanes import LANES, broadcast


@intrinsic
def philox(context: Any, key: Any, offset: Any, a: Any, b: Any) -> Any:
    """Two uniform numbers strictly between 0 and 1 in each lane.

    `key` is two 32-bit words. The counter is the low and high words of the whole numbers `a` and
    `b`, each XORed with one of the four words of `offset`.
    """

    def write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        key, offset = (
            [
                Value(builder, broadcast(builder, word))
                for word in cgutils.unpack_tuple(builder, words)
            ]
            for words in values[:2]
        )
        counter = [word for whole in values[2:] for word in counters.words(Value(builder, whole))]
        pair = counters.uniforms(key, [x ^ y for x, y in zip(counter, offset, strict=True)])
        return context.make_tuple(builder, signature.return_type, [each.code for each in pair])

    words = types.UniTuple(types.int64, 2), types.UniTuple(types.int64, 4)
    return types.UniTuple(LANES, 2)(*words, LANES, LANES), write
