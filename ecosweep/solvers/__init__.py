"""Solvers that take a user's equations as they were written for SciPy, and compile them."""

from ecosweep.solvers.attractors import attractor
from ecosweep.solvers.ivp import solve_ivp
from ecosweep.solvers.odepack import odeint
from ecosweep.solvers.sde import solve_sde

__all__ = ["attractor", "odeint", "solve_ivp", "solve_sde"]
