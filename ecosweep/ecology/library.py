"""What a user's function calls: one web or community at a time, with a NumPy generator."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ecosweep.contract import Status, check_correlation
from ecosweep.ecology import end_states, food_webs, metrics
from ecosweep.ecology.equilibrium import find_equilibrium


def niche_web(rng: np.random.Generator, n: int, C: float, viable: bool = False) -> np.ndarray:
    """A web of the niche model: `eats[i, j]` is true if i eats j, and C is links over n squared.

    A `viable` one is redrawn until its connectance is within 0.01 of C, it is in one piece, and
    every species has a chain down to a producer.
    """
    return _web(rng, "niche", n, C, viable)


def cascade_web(rng: np.random.Generator, n: int, C: float, viable: bool = False) -> np.ndarray:
    """As `niche_web`, but each species eats each lower one with probability 2 C n / (n - 1)."""
    return _web(rng, "cascade", n, C, viable)


def trophic_levels(eats: ArrayLike) -> np.ndarray:
    """1 for a producer, else one more than the mean of its prey, a cannibal counting itself.

    NaN for a species that no producer feeds, and for whatever eats one.
    """
    return food_webs.levels(_square(eats, "eats") != 0)


def end_state(r: ArrayLike, A: ArrayLike, start: ArrayLike) -> dict[str, Any]:
    """Where dx/dt = x (r + A x) comes to rest from `start`, as a dictionary for a model to return.

    `abundance` is exactly 0 for the species that are lost. It is NaN, as `survivors` and `biomass`
    are, unless the system `settles`; `status` then says whether it blew up or kept moving.
    """
    A = _square(A, "A")
    rates, x = _vector(r, "r", len(A)), _vector(start, "start", len(A))
    if (x < 0).any():
        raise ValueError("start cannot have a negative abundance")
    (abundance,), (status,) = end_states.end_state(rates, A[None], x[None])
    settles = bool(status == Status.OK)
    return {
        "abundance": abundance,
        "survivors": float((abundance > 0).sum()) if settles else np.nan,
        "biomass": abundance.sum(),
        "settles": settles,
        "status": Status(status),
    }


def stability(r: ArrayLike, A: ArrayLike, sigma: float = 0.1, rho: float = 0.0) -> dict[str, Any]:
    """The outputs of the model `community`, and `abundance`, for dx = x (r + A x) dt + sigma x dW.

    They are of the equilibrium at which all species coexist. `rho` correlates their noise.
    """
    A = _square(A, "A")
    check_correlation(rho, len(A))
    state = find_equilibrium(_vector(r, "r", len(A)), A[None])
    found = {name: each[0] for name, each in metrics.stability_metrics(state, sigma, rho).items()}
    return found | {"abundance": state.abundance[0], "status": Status(found["status"])}


def _web(
    rng: np.random.Generator, structure: food_webs.Structure, n: int, C: float, viable: bool
) -> np.ndarray:
    if n < 1 or n != int(n):
        raise ValueError(f"n must be a whole number of species, not {n}")
    most = 0.5 if structure == "niche" else (n - 1) / (2 * n)
    if not 0 <= C <= most:
        raise ValueError(f"a {structure} web of {n} species has C from 0 to {most:.3g}, not {C}")
    if viable:
        food_webs.check_viable(structure, int(n), C)
    for _ in range(food_webs.MOST_DRAWS):
        eats = food_webs.STRUCTURES[structure](rng.random, int(n), C)
        if not viable or food_webs.is_viable(eats, C):
            return eats
    raise ValueError(f"none of {food_webs.MOST_DRAWS:,} {structure} webs was viable. Raise C or n")


def _square(values: ArrayLike, name: str) -> np.ndarray:
    matrix = np.array(values, float, order="C")
    if matrix.ndim != 2 or len(set(matrix.shape)) > 1 or not matrix.size:
        raise ValueError(f"{name} must be a square matrix, and has the shape {matrix.shape}")
    return _finite(matrix, name)


def _vector(values: ArrayLike, name: str, n: int) -> np.ndarray:
    vector = np.asarray(values, float)
    if vector.shape not in ((), (n,)):
        raise ValueError(
            f"{name} must be a number or {n} of them, and has the shape {vector.shape}"
        )
    return _finite(np.full(n, vector), name)


def _finite(values: np.ndarray, name: str) -> np.ndarray:
    if not np.isfinite(values).all():
        raise ValueError(f"{name} has a value that is not finite")
    return values
