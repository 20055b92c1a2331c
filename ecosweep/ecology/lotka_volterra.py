"""The course of Lotka-Volterra systems, dx/dt = x (r + A x). Where they end is in `end_states`."""

import warnings

import numpy as np

from ecosweep.numerics.jit import kernel
from ecosweep.numerics.lane_arrays import LaneArray
from ecosweep.numerics.lanes import fma
from ecosweep.numerics.ode import CEILING, integrate


def as_systems(r: np.ndarray | float, A: np.ndarray) -> np.ndarray:
    """Each matrix of a block with its `r` as one more column, which is how kernels take them."""
    count, n, _ = A.shape
    systems = np.empty((count, n, n + 1))
    systems[:, :, :n], systems[:, :, n] = A, r
    return systems


def log_abundance(x: np.ndarray) -> np.ndarray:
    """ln x, which is -inf for an absent species."""
    with np.errstate(divide="ignore"):
        return np.log(np.ascontiguousarray(x, float))


@kernel(inline=True)
def growth(out: LaneArray, x: LaneArray, system: LaneArray) -> None:
    """The per-capita rates r + A x."""
    n = len(x)
    for i in range(n):
        rate = system[i, n]
        for j in range(n):
            rate = fma(system[i, j], x[j], rate)
        out[i] = rate


def stiff_steps(
    system: np.ndarray, y: np.ndarray, steps: int, tolerance: float, limit: float
) -> np.ndarray:
    """ln x of one system after so many steps of LSODA, or fewer if it passes the `limit`."""
    from scipy.integrate import LSODA

    present = np.isfinite(y)
    r, A = system[present, -1], system[:, :-1][np.ix_(present, present)]

    def x(log_x: np.ndarray) -> np.ndarray:
        # The floor keeps clear of subnormal numbers, which are slow.
        return np.exp(np.minimum(np.maximum(log_x, -300), CEILING))

    solver = LSODA(
        lambda _, z: r + A @ x(z),
        0,
        y[present],
        1e100,
        rtol=1e-12,
        atol=tolerance,
        jac=lambda _, z: A * x(z),
    )
    with warnings.catch_warnings(action="ignore"):  # That it has failed, as its status says too.
        for _ in range(steps):
            if solver.status != "running" or solver.y.max() >= limit:
                break
            solver.step()
    y = y.copy()
    y[present] = solver.y
    return y


def trajectory(
    r: np.ndarray | float, A: np.ndarray, start: np.ndarray, times: np.ndarray
) -> np.ndarray:
    """Abundances by replicate, time and species, from `start` at time 0.

    `A` and `start` have a row for each replicate, and `r` is broadcast to the shape of `start`.
    Abundances are NaN after a blow-up, or once a million steps have not sufficed.
    """
    solution = integrate(
        growth, as_systems(r, A), log_abundance(start), times, tolerance=1e-9, max_steps=10**6
    )
    return np.exp(solution.path)
