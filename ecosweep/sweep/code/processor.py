"""Which kind of processor this is, as far as rounding goes."""

import functools
import platform

from ecosweep.sweep.store.values import digest


@functools.cache
def processor() -> str:
    """Libraries choose their code by the instructions that there are."""
    from numpy._core._multiarray_umath import __cpu_features__

    features = sorted(name for name, present in __cpu_features__.items() if present)
    return f"{platform.system()} {platform.machine()} {digest(features)[:8]}"
