"""When a course is recorded."""

import numpy as np


def sample_times(t_end: float, samples: int) -> list[float]:
    """From 0 to `t_end` in even steps. They are rounded, so that 0.3 can be selected as 0.3."""
    return [float(f"{t:.14g}") for t in np.linspace(0, t_end, samples)[:-1]] + [t_end]
