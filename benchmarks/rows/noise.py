"""The cost of each added replicate of `solve_sde` in a sweep, against a plain loop."""

from collections.abc import Iterator

import numpy as np

from benchmarks.harness import Race
from benchmarks.own_models import in_a_loop, in_a_sweep, our_model, states


def races() -> Iterator[Race]:
    # The stationary mean is 1 - sigma**2 / 2.
    ends = states(our_model("noisy", method="ours"), 2000)
    np.testing.assert_allclose(ends.mean(), 0.875, atol=0.03)
    yield Race(
        work="logistic SDE, 20,000 steps",
        ours=in_a_sweep("noisy", method="ours"),
        peer=in_a_loop("noisy"),
        peer_name="a plain loop",
        required=50,
        repeats=1,
    )
