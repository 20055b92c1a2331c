"""The slopes of `own_equations`, compiled as one would for `odeint`."""

import numba

from benchmarks.peers import own_equations

JITTED = {name: numba.njit(getattr(own_equations, name)) for name in ("chain_slopes", "web_slopes")}
