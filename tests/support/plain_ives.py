"""Ives, Klug & Gross (2000) in plain NumPy, one community at a time, with full matrices."""

import numpy as np
from scipy.linalg import solve_discrete_lyapunov, sqrtm

FOOD_WEB = np.array([[-0.8, -0.6, -0.3], [0.4, 0, -0.7], [0.2, 0.4, -0.7]])
INPUTS = np.array([100.0, 10, 1])


def compound(n, off_diagonal):
    return np.full((n, n), float(off_diagonal)) + (1 - off_diagonal) * np.eye(n)


def noise_of(streams, steps, roles, n, rho):
    """The draws that the models use, by replicate, step, role and subcommunity."""
    even = roles * n + roles * n % 2
    z = streams.normal("noise", (steps, even))[..., : roles * n].reshape(-1, steps, roles, n)
    return z @ (np.full((n, n), n**-0.5) if rho == 1 else sqrtm(compound(n, rho)))


def remembered(noise, kept):
    """The same draws, as a stationary autoregression over the steps."""
    result = noise.copy()
    for t in range(1, noise.shape[1]):
        result[:, t] = kept * result[:, t - 1] + np.sqrt(1 - kept**2) * noise[:, t]
    return result


def statistics(path):
    """Of a path by step, role and subcommunity."""
    total = path.sum(axis=2)
    return {
        "mean": total.mean(axis=0),
        "v_com": total.var(axis=0, ddof=1),
        "v_sp": path.var(axis=0, ddof=1).sum(axis=1),
    }


def predator_prey(deviates, noise, alpha, a, scaled, spread):
    """The path after the start, and the weighted densities X and Y of the equilibrium."""
    n = len(deviates)
    r, K, c, d = ([0.8, 1000, 0.004, 0.02] + spread * deviates * [0.05, 10, 1e-4, 1e-3]).T
    reach, mean_K = 1 + (n - 1) * alpha, 1000
    if scaled:
        K, mean_K, a = K * reach / n, mean_K * reach / n, a * n / reach
    prey = 0.02 / (0.004 * a)
    x, y = np.full(n, prey / reach), np.full(n, 0.8 * (1 - prey / mean_K) / a / reach)
    path = []
    for e in np.sqrt(0.001) * noise:
        X, Y = compound(n, alpha) @ x, compound(n, alpha) @ y
        x, y = x * np.exp(e[0] + r * (1 - X / K) - a * Y), y * np.exp(e[1] + c * a * X - d)
        path.append((x, y))
    return np.array(path), np.array([d / (c * a), r * (1 - d / (c * a * K)) / a])


def eq_7(modules, alpha):
    n = len(modules)
    blocks = [[B * (1 if j == h else alpha) for h in range(n)] for j, B in enumerate(modules)]
    return np.block(blocks) / (1 + (n - 1) * alpha)


def means(modules, alpha, A=INPUTS):
    """The equilibrium of eq. 5, in its order: a subcommunity at a time."""
    return np.linalg.solve(-eq_7(modules, alpha), np.tile(A, len(modules)) / len(modules))


def autoregressive(modules, noise, alpha, rho, B=FOOD_WEB, A=INPUTS):
    """The path after the start, and the exact V_com and V_sp."""
    n, s = len(modules), len(A)
    sd = np.sqrt(0.02) * np.abs(np.linalg.solve(B, A)) / n
    C = np.eye(n * s) + eq_7(modules, alpha)
    W, path = means(modules, alpha, A), []
    for e in noise:
        W = np.tile(A, n) / n + C @ W + (sd * e.T).ravel()
        path.append(W.reshape(n, s).T)
    V = solve_discrete_lyapunov(C, np.kron(compound(n, rho), np.diag(sd**2)))
    roles = [V[i::s, i::s] for i in range(s)]
    return np.array(path), [v.sum() for v in roles], [v.trace() for v in roles]
