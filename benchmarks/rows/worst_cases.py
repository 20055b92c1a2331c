"""Problems on which compiling gains least. None may be much slower than SciPy's same method."""

from collections.abc import Iterator
from functools import partial
from types import ModuleType

import numpy as np

from benchmarks.harness import Race
from benchmarks.same_method import IMPLICIT, final_state, race

TIGHT = {"rtol": 1e-6, "atol": 1e-9}


def interactions(n: int) -> np.ndarray:
    return -np.eye(n) - np.random.default_rng(0).random((n, n)) / n


def dense(A: np.ndarray, rates: np.ndarray, solvers: ModuleType, method: str) -> np.ndarray:
    """Nearly all the time goes on a matrix product or a factorisation, which SciPy does well."""

    def rhs(t: float, x: np.ndarray) -> np.ndarray:
        return rates * x * (1 + A @ x)

    return final_state(solvers, method, rhs, np.full(len(A), 0.1), 100, **TIGHT)


def predation(t: float, y: np.ndarray) -> list[float]:
    prey, predators = y
    eaten = prey * predators / (1 + prey)
    return [prey * (1 - prey / 3) - eaten, 0.5 * eaten - 0.2 * predators]


def not_compiled(solvers: ModuleType, method: str) -> np.ndarray:
    """A function that keeps a record of its calls has to run in Python."""
    calls = []

    def rhs(t: float, y: np.ndarray) -> list[float]:
        calls.append(t)
        return predation(t, y)

    return final_state(solvers, method, rhs, [1, 0.5], 200, **TIGHT)


def short_solves(solvers: ModuleType, method: str) -> np.ndarray:
    """Harvest the prey between 200 solves of a few steps each."""
    state = np.array([1, 0.5])
    for _ in range(200):
        state = final_state(solvers, method, predation, state, 0.5) * [0.95, 1]
    return state


def double_loop(solvers: ModuleType, method: str) -> np.ndarray:
    """Tracing a loop costs many times as much as running it once."""
    n = 40
    A = interactions(n)

    def rhs(t: float, x: np.ndarray) -> np.ndarray:
        dx = np.zeros(n)
        for i in range(n):
            growth = 1.0
            for j in range(n):
                growth += A[i, j] * x[j]
            dx[i] = x[i] * growth
        return dx

    return final_state(solvers, method, rhs, np.full(n, 0.1), 20)


def events(solvers: ModuleType, method: str) -> np.ndarray:
    def prey_at_one(t: float, y: np.ndarray) -> float:
        return y[0] - 1

    found = solvers.solve_ivp(predation, (0, 200), [2, 0.5], method, events=prey_at_one, **TIGHT)
    return found.t_events[0]


def dense_output(solvers: ModuleType, method: str) -> np.ndarray:
    found = solvers.solve_ivp(predation, (0, 200), [1, 0.5], method, dense_output=True, **TIGHT)
    return found.sol(np.linspace(0, 200, 1000))


def own_jacobian(solvers: ModuleType, method: str) -> np.ndarray:
    A, rates = interactions(50), np.logspace(0, 5, 50)

    def rhs(t: float, x: np.ndarray) -> np.ndarray:
        return rates * x * (1 + A @ x)

    def jacobian(t: float, x: np.ndarray) -> np.ndarray:
        return rates[:, None] * (np.diag(1 + A @ x) + x[:, None] * A)

    option = {"Dfun" if method == "odeint" else "jac": jacobian}
    return final_state(solvers, method, rhs, np.full(50, 0.1), 100, **option, **TIGHT)


def races() -> Iterator[Race]:
    for n in (500, 2000):
        work = partial(dense, interactions(n), np.ones(n))
        for method in ("RK45", "DOP853"):
            yield race(f"dense Lotka-Volterra, {n:,} species", work, method)
    for n, repeats in ((200, 3), (500, 2)):
        work = partial(dense, interactions(n), np.logspace(0, 5, n))
        for method in IMPLICIT:
            yield race(f"stiff Lotka-Volterra, {n} species", work, method, repeats=repeats)
    for name, work, methods in (
        ("a function that cannot be compiled", not_compiled, ("RK45", "LSODA", "odeint")),
        ("a chain of 200 very short solves", short_solves, ("RK45", "LSODA", "BDF", "odeint")),
        ("a double loop over 40 species", double_loop, ("RK45", "LSODA", "odeint")),
        ("events", events, ("RK45", "LSODA", "BDF", "Radau")),
        ("dense output", dense_output, ("RK45", "LSODA", "BDF", "Radau")),
        ("the user's Jacobian, 50 species", own_jacobian, IMPLICIT),
    ):
        for method in methods:
            yield race(name, work, method, repeats=7)
