"""Distributed parameter sweeps for theoretical ecology."""

from ecosweep.api import plot, run, summary
from ecosweep.errors import EcosweepError, InputError, InputWarning

__all__ = ["EcosweepError", "InputError", "InputWarning", "plot", "run", "summary"]
