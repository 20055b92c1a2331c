"""Cubes made from arrays, laid out as a sweep lays them out."""

import numpy as np
import xarray as xr

from ecosweep.contract import Status

KINDS = {"b": "flag", "i": "count", "f": "real", "U": "category"}


def make_cube(axes, outputs, coords=None, status=0):
    """`outputs` maps a name to an array, or to its own dimensions and an array."""
    dims = (*axes, "replicate")
    variables = {}
    for name, output in outputs.items():
        own, values = output if isinstance(output, tuple) else ((), output)
        values = np.asarray(values)
        attrs = {"long_name": name.replace("_", " "), "kind": KINDS[values.dtype.kind]}
        variables[name] = (dims + own, values, attrs)
        shape = values.shape[: len(dims)]
    flags = {
        "flag_values": [int(code) for code in Status],
        "flag_meanings": " ".join(code.name.lower() for code in Status),
    }
    variables["status"] = (dims, np.broadcast_to(status, shape).astype("int8"), flags)
    return xr.Dataset(variables, {**axes, "replicate": np.arange(shape[-1]), **(coords or {})})


def varied_cube():
    """A cube with one of everything: cases, flags, gaps, counts and array outputs."""
    rng = np.random.default_rng(1)
    shape = (3, 2, 2, 7)
    outputs = {
        "stable": rng.random(shape) < 0.5,
        "rate": np.where(rng.random(shape) < 0.2, np.nan, rng.normal(size=shape)),
        "draws": rng.integers(1, 9, shape),
        "mean": (("role",), rng.random((*shape, 2))),
        "path": (("step",), rng.random((*shape, 3))),
    }
    axes = {"n": [2, 5, 12], "symmetric": [False, True], "case": ["=1+1", 'a, "b" é']}
    coords = {"noise": ("case", [0.0, 0.1 + 0.2]), "gamma": 0.2, "role": ["prey", "predator"]}
    return make_cube(axes, outputs, coords, status=rng.integers(0, 3, shape))
