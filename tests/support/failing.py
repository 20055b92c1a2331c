"""A model some of whose replicates raise, abort or hang, and what must come of it."""

import numpy as np
import pandas as pd
from numpy.testing import assert_array_equal
from support.serial import clean

FAILING = """
    import ctypes, os

    def f(rng, k: int):
        u = rng.random()
        if k == 1 and u < 0.2:
            raise ValueError("no equilibrium")
        if k == 2 and u < 0.1:
            os.abort()
        if k == 2 and u > 0.9:
            ctypes.PyDLL(None).sleep(999)  # Compiled code that holds on to the interpreter.
        return {"u": u, "high": u > 0.5, "rank": int(10 * u), "pair": [u, k]}
"""
SWEEP = {"axes": {"k": [1, 2]}, "replicates": 20, "on_error": "record", "timeout": 0.5}


def statuses(cube):
    return np.array(cube.status.flag_meanings.split())[cube.status.values.ravel()].tolist()


def assert_only_the_bad_are_lost(cube, file, results):
    """Against a function of the same name and parameters, which therefore has the same draws."""
    plain = file.with_name("plain.py")
    plain.write_text("def f(rng, k: int): return rng.random()")
    keys = {key: SWEEP[key] for key in ("axes", "replicates")}
    draws = clean({"model": f"{plain}:f", **keys}).value
    u, k = draws.values.ravel(), np.repeat([1, 2], 20)
    faults = {
        "failed": (k == 1) & (u < 0.2),
        "crashed": (k == 2) & (u < 0.1),
        "timed_out": (k == 2) & (u > 0.9),
    }
    expected = np.select(list(faults.values()), list(faults), "ok")
    assert set(expected) == {"ok", *faults}
    assert statuses(cube) == expected.tolist()
    values = {"u": u, "high": u > 0.5, "rank": np.floor(10 * u)}
    for name, right in values.items():
        assert_array_equal(cube[name].values.ravel(), np.where(expected == "ok", right, np.nan))
    assert_array_equal(np.isnan(cube.pair.values).all(axis=-1).ravel(), expected != "ok")

    listed = pd.read_csv(results / "failures" / f"{file.stem}.csv")
    bad = np.flatnonzero(expected != "ok")
    assert_array_equal(listed[["k", "replicate"]], np.c_[k[bad], bad % 20])
    assert listed.status.tolist() == expected[bad].tolist()
    assert set(listed.message[listed.status == "failed"]) == {"ValueError: no equilibrium"}
