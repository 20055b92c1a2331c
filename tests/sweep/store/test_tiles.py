"""The bytes of a stored tile depend only on its values."""

import numpy as np
from numcodecs import blosc

from ecosweep.sweep.store.tiles import Group, read


def test_a_large_tile_has_the_same_bytes_each_time(monkeypatch):
    monkeypatch.setattr(blosc, "use_threads", None)  # As before Zarr is imported.
    values, written = np.random.default_rng(0).random(10**6).round(2), []
    for _ in range(20):
        written.append(files := {})
        group = Group(files.__setitem__, {})
        group.array("x", values.shape, values.dtype, values.size, {}).write(values)
        group.close()
    assert len({each["x/0"] for each in written}) == 1
    np.testing.assert_array_equal(read(files.__getitem__, "x"), values)
