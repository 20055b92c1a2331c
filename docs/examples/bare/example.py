"""A model is a function of a random generator and its parameters. It computes one replicate."""

import numpy as np


def ricker(rng, r: float = 1.5, sigma: float = 0.1, steps: int = 200):
    """A Ricker population in a noisy environment."""
    size = np.ones(steps)
    for t in range(1, steps):
        size[t] = size[t - 1] * np.exp(r * (1 - size[t - 1]) + rng.normal(0, sigma))
    return {"cv": size.std() / size.mean(), "extinct": size.min() < 0.01}
