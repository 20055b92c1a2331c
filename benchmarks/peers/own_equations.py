"""A researcher's models. The benchmark changes nothing in this file but its import of SciPy."""

import numpy as np
from scipy.integrate import odeint, solve_ivp


def chain_rhs(t, state, b):
    x, y, z = state
    f, g = 5 * x / (1 + b * x), 0.1 * y / (1 + 2 * y)
    return np.array([x * (1 - x) - f * y, f * y - g * z - 0.4 * y, g * z - 0.01 * z])


def web_rhs(t, B, w, r, x, e, h):
    B = np.maximum(B, 0.0)
    food = B**h
    effort = 8 * x * B / (0.5**h + w @ food)
    return r * (1 - B) * B - x * B + effort * (w @ food) - food * (effort @ w) / e


def niche_web(rng, n=20, C=0.15):
    """Each species' share of effort on each other, and the rates of Brose et al. (2006)."""
    niche = np.sort(rng.random(n))
    width = niche * rng.beta(1, 1 / (2 * C) - 1, n)
    width[0] = 0
    centre = rng.uniform(width / 2, niche)
    eats = abs(niche - centre[:, None]) < width[:, None] / 2
    w = eats / np.maximum(eats.sum(axis=1, keepdims=True), 1)
    level = np.linalg.solve(np.eye(n) - 0.99 * w, np.ones(n))
    producer = ~eats.any(axis=1)
    x = np.where(producer, 0, 0.314 * 10 ** (-(level - 1) / 4))
    return w, producer * 1.0, x, np.where(producer, 0.45, 0.85)


def solve(rhs, start, times, args, method, **tolerances):
    if method == "odeint":
        path = odeint(rhs, start, [0, *times], args, tfirst=True, mxstep=10**6, **tolerances)
        return path[1:].T
    return solve_ivp(rhs, (0, times[-1]), start, method, times, args=args, **tolerances).y


def chain(rng, method: str = "RK45"):
    """Chaos spoils any comparison at the end, so the state is taken on the way."""
    start = np.array([0.8, 0.2, 8]) * rng.uniform(0.95, 1.05, 3)
    path = solve(chain_rhs, start, [200, 2000], (3.0,), method, rtol=1e-8, atol=1e-10)
    return {"state": path[:, 0], "end": path[2, 1]}


def predation_rhs(t, state, K):
    prey, predators = state
    eaten = prey * predators / (1 + prey)
    return [prey * (1 - prey / K) - eaten, 0.5 * eaten - 0.2 * predators]


def predation(rng, method: str = "RK45"):
    path = solve(predation_rhs, [1, 0.5], [20, 200], (rng.uniform(2, 4),), method)
    return {"state": path[:, 0], "end": path[1, 1]}


def web(rng, method: str = "RK45"):
    args = *niche_web(rng), 2.0
    start = rng.uniform(0.05, 1, 20)
    path = solve(web_rhs, start, [200, 2000], args, method, rtol=1e-8, atol=1e-10)
    return {"state": path[:, 0], "persistence": (path[:, 1] > 1e-6).mean()}


def noisy(rng, method: str = "loop"):
    if method == "loop":
        x, dt, root = 1.0, 0.01, 0.1
        for _ in range(20_000):
            x += x * (1 - x) * dt + 0.5 * x * root * rng.normal()
        return {"state": [x]}
    from ecosweep import solve_sde

    found = solve_sde(
        lambda t, x: x * (1 - x), lambda t, x: 0.5 * x, (0, 200), [1], rng, 0.01, [200]
    )
    return {"state": found.y[:, -1]}
