"""A right-hand side that is rounded differently, to measure how much rounding matters."""

import numpy as np


def rounded_otherwise(fun, seed, ulps):
    """Return `fun` with each element of its state and of its result moved by up to `ulps`.

    Moving the state stands for the rounding of terms that cancel. As with real rounding, equal
    numbers move equally and zero stays zero, so a Jacobian by differences keeps its zeros.
    """
    multiplier = np.random.default_rng(seed).integers(2**62, 2**63) | 1
    scale = ulps * np.finfo(float).eps / 2**63

    def move(values):
        values = np.array(values, float)
        # The product overflows, which spreads it evenly between -2**63 and 2**63.
        scrambled = values.view(np.int64) * multiplier
        return values + values * (scrambled * scale)

    def moved(t, y, *args):
        before = move(y)
        state = before.copy()
        result = fun(t, state, *args)
        # A guard such as `y[y < 0] = 0` changes the solver's own array, and must still do so.
        np.copyto(y, state, where=state != before)
        return move(result)

    return moved
