"""What the tests of models from a notebook share."""

from ecosweep.errors import Place
from ecosweep.sweep.code.live.parcel import pack

HEADER = """
import abc, array, dataclasses, enum, functools, multiprocessing, pathlib, types, typing, weakref
import numpy as np, pandas as pd, pydantic, scipy.stats
"""
QUICK = {"resources": {"time": 1e-6}}


def digest(main):
    return pack(main.f, "f", Place("model"))[0].digest
