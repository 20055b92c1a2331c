"""Right-hand sides in the many styles that ecologists write them. Each entry gives (fun, y0)."""

# ruff: noqa: E731
import functools
import math
from collections import namedtuple
from dataclasses import dataclass
from math import exp, pi, sin

import numpy as np
import pandas as pd
from numpy import array, zeros
from scipy import interpolate, sparse, special, stats

KINDS = {}
RNG = np.random.default_rng(0)
N = 7
A = -np.eye(N) + RNG.normal(0, 0.15, (N, N))
R = RNG.uniform(0.5, 1.5, N)
X0 = RNG.uniform(0.2, 1, N)
EATS = np.tril(RNG.random((N, N)) < 0.5, -1) * (np.arange(N) > 1)[:, None] * 1.0
DAYS = np.linspace(0, 30, 13)
WARMTH = 15 + 8 * RNG.random(13)
PARAMS = {"r": 1.0, "K": 3.0, "a1": 1.0, "a2": 0.5, "m": 0.2}


def kind(y0):
    def register(fun):
        KINDS[fun.__name__] = fun, np.array(y0, float)
        return fun

    return register


def holling(x, a=1.0, *, h=1.0):
    return a * x / (1 + a * h * x)


@kind([0.8, 0.2, 8])
def hastings_powell(t, state, b=3.0):
    x, y, z = state
    f, g = 5 * x / (1 + b * x), 0.1 * y / (1 + 2 * y)
    return [x * (1 - x) - f * y, f * y - g * z - 0.4 * y, g * z - 0.01 * z]


@kind([1, 0.5])
def rosenzweig_macarthur(t, y, K=3.0):
    eaten = holling(y[0], h=1.0) * y[1]
    return np.array([y[0] * (1 - y[0] / K) - eaten, 0.5 * eaten - 0.2 * y[1]])


@kind([1, 0.5])
def from_a_dictionary(t, y):
    gains = sum(PARAMS[f"a{i}"] * y[0] for i in (1, 2))
    return y[0] * (PARAMS["r"] - y[0] / PARAMS.get("K") - y[1]), y[1] * (gains - PARAMS["m"])


@kind(X0)
def lotka_volterra(t, x):
    return x * (R + A @ x)


@kind(X0)
def by_dot(t, x):
    return np.diag(x).dot(R + 0.5 * np.dot(A, x) + 0.25 * A.dot(x) + 0.25 * x @ A.T)


@kind(X0)
def in_two_loops(t, x):
    dx = zeros(len(x))
    for i in range(N):
        dx[i] = R[i]
        for j in range(N):
            if i != j or A[i][j] < 0:
                dx[i] += A[i, j] * x[j]
        dx[i] *= x[i]
    return dx


@kind(X0)
def with_a_threshold_for_each(t, x):
    dx = np.zeros_like(x)
    for i, density in enumerate(x):
        if density < 0.3:
            continue
        elif density > 0.9:
            dx[i] = 0.3 * (1.2 - density) ** 3
        else:
            dx[i] = density * (R[i] + np.sum(A[i, :] * x)) * (density - 0.3) * (0.9 - density)
    return dx


@kind(X0)
def appended_to_a_list(t, x):
    out = []
    for r, row, own in zip(R, A, x, strict=True):
        if own > 0.5:
            out.append(own * (r + row @ x))
        else:
            out.append(0.5 * (r + row @ x))
    return out


@kind(X0)
def by_comprehension(t, x):
    return [x[i] * (R[i] + sum([A[i, j] * x[j] for j in range(N)])) for i in range(N)]


@kind(X0)
def food_web(t, B, h=1.2):
    B = np.maximum(B, 0)
    weights = EATS / np.maximum(EATS.sum(axis=1, keepdims=True), 1)
    F = weights * B[None, :] ** h / (0.5**h + weights @ B**h)[:, np.newaxis]
    producer = EATS.sum(axis=1) == 0
    growth = np.where(producer, (1 - B) * B, -0.2 * B)
    return growth + 1.6 * B * F.sum(axis=1) - (1.6 * B[:, None] * F).sum(0) / 0.85


@kind(X0)
def by_lists_of_prey(t, B):
    dB = B * (0.5 - B)
    for i in range(N):
        prey = np.flatnonzero(EATS[i])
        if len(prey):
            flows = B[i] * B[prey] / (1 + B[prey].sum())
            dB[prey] -= flows
            dB[i] += 0.5 * flows.sum()
    return dB


@kind(X0)
def by_links(t, B):
    eater, eaten = np.nonzero(EATS)
    flows = B[eater] * B[eaten]
    dB = B * (1 - B) - np.bincount(eaten, weights=flows, minlength=N)
    np.add.at(dB, eater, 0.3 * flows)
    return dB


@kind(X0)
def dividing_with_care(t, B):
    food = EATS @ B
    share = np.divide(B, food, out=np.zeros_like(B), where=food > 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        other = np.nan_to_num(B * food / food)
    return B * (1 - B - 0.2 * share + 0.1 * other)


@kind(X0)
def consumers_and_resources(t, y):
    n, r = y[:3], y[3:]
    c = np.abs(A[:3, 3:]) + 0.2
    dn = n * (np.einsum("ia,a->i", c, r) - 0.3)
    dr = 1 - r - np.einsum("ia,i,a->a", c, n, r)
    return np.concatenate((dn, dr))


@kind(X0[:6])
def patches(t, y):
    prey, predators = y.reshape(2, 3)
    mix = lambda u: np.roll(u, 1) + np.roll(u, -1) - 2 * u
    d = np.vstack([prey * (1 - prey - predators) + 0.1 * mix(prey), predators * (prey - 0.3)])
    d[1] += 0.05 * mix(predators)
    return d.flatten()


@kind(X0)
def diffusion(t, u):
    du = np.empty(N)
    inner = du[1:-1]
    inner[:] = u[2:] - 2 * u[1:-1] + u[:-2]
    du[0], du[-1] = u[1] - u[0], u[-2] - u[-1]
    return du + np.diff(np.pad(u, 1, mode="edge"), 2) + u * (1 - u)


@kind(X0)
def through_a_mask(t, x):
    x[x < 1e-9] = 0
    dx = x * (R + A @ x)
    dx[x <= 0] = 0
    dx[x > 0.5] -= 0.1 * (x[x > 0.5] - 0.5) * R[x > 0.5]
    big = x > 0.6
    return dx - 0.01 * x * ((x[big] - 0.6) ** 2).sum()


@kind([0.99, 0.01, 0])
def epidemic(t, y):
    S, I, Rec = y.tolist()
    beta = 0.6 if t < 5 or t >= 12 else 0.2
    total = float(sum(y))
    return -beta * S * I / total, beta * S * I / total - 0.1 * I, 0.1 * I + 0 * Rec


@kind([0.5])
def harvested_in_season(t, x):
    if 0.25 < t % 1 <= 0.5 and not t > 15:
        return x * (1 - x) - min(0.8 * x[0], 0.5)
    return x * (1 - x)


@kind([0.5, 0.5])
def seasons_by_function(t, y):
    r = 1 + 0.5 * sin(2 * pi * t / 7) + 0.1 * np.cos(t) ** 2
    light = max(0, math.cos(t))
    return array([r * y[0] * (1 - y[0]) - y[0] * y[1], y[1] * (light * exp(-y[1]) - 0.2)])


@kind([0.5])
def forced_by_data(t, x):
    warmth = np.interp(t, DAYS, WARMTH) + np.interp(t, DAYS[:5], WARMTH[:5], period=11) / 9
    return np.exp(0.07 * (warmth - 20)) * x * (1 - x * warmth / 20)


CURVES = [
    interpolate.interp1d(DAYS, WARMTH, fill_value="extrapolate"),
    interpolate.interp1d(DAYS, WARMTH, "cubic", bounds_error=False, fill_value=(1, 2)),
    interpolate.interp1d(DAYS, WARMTH, "previous"),
    interpolate.interp1d(DAYS, WARMTH, "nearest"),
    interpolate.CubicSpline(DAYS, WARMTH),
    interpolate.PchipInterpolator(DAYS, WARMTH),
    interpolate.make_interp_spline(DAYS, WARMTH),
]


@kind(X0)
def forced_by_curves(t, x):
    return x * (np.array([curve(t) for curve in CURVES]) / 20 - x + CURVES[4](3.0, nu=1) / 99)


@kind([0.5])
def forced_by_the_day(t, x):
    day = min(int(t // 2.5), len(WARMTH) - 1)
    return x * (WARMTH[day] / 20 - x) - [0.0, 0.1][int(t) % 2] * x


@kind([0.3, 0.3, 0.4])
def replicator(t, p):
    payoff = np.array([[0, -1, 1.1], [1.1, 0, -1], [-1, 1.1, 0]]) @ p
    return p * (payoff - np.inner(p, payoff))


@kind([2, 0.3, 0.1])
def plankton(t, y):
    n, p, z = np.clip(y, 0, None)
    uptake = np.minimum(n / (0.3 + n), 1 - np.exp(-0.8)) * p
    grazing = 0.5 * z * (1 - np.exp(-1.5 * p)) * np.tanh(p) + z * p**2 / (1 + np.power(p, 2)) / 9
    return np.r_[0.1 * p + 0.2 * z - uptake, uptake - grazing - 0.1 * p, grazing - 0.2 * z]


@kind([0.5, 1.0, 0.1])
def traits(t, y):
    n, m, trait = y
    overlap = np.exp(-((trait - 0.5) ** 2) / 2) / np.sqrt(2 * np.pi)
    gompertz = -0.3 * m * np.log(m / 2) + special.expit(trait) * 0.01
    return np.append([n * (1 - n) - overlap * n * m, gompertz], 0.1 * special.erf(n) - trait**3)


@kind([1.0, 1.0, 0.2, 0.3])
def liebig(t, y):
    resources, plants = np.split(y, 2)
    half = np.array([[0.3, 0.6], [0.7, 0.2]])
    growth = np.min(resources / (half + resources), axis=1)
    return np.hstack([0.3 * (2 - resources) - half.T @ (growth * plants), plants * (growth - 0.3)])


@dataclass
class Lake:
    loading: float = 0.1
    q: int = 8

    @property
    def loss(self):
        return 6 * self.loading

    def recycling(self, x):
        return x**self.q / (1 + x**self.q)

    def __call__(self, t, x):
        return self.loading - self.loss * x + self.recycling(x)


Rates = namedtuple("Rates", "birth death")
TABLE = pd.DataFrame({"r": R, "K": 1 + X0})
LINKS = sparse.csr_array(EATS + EATS.T)


def _general(t, x, rates, *more, **named):
    birth, death = rates
    return (birth - death * x ** named["theta"]) * x + sum(more)


@kind(X0)
def from_a_table(t, x):
    return TABLE["r"].values * x * (1 - x / TABLE.K.to_numpy()) + 0.05 * (LINKS @ x - x.mean())


@kind(X0)
def with_matrices_that_vary(t, x):
    M = A * (1 + 0.2 * np.sin(t)) - 0.05 * np.outer(x, x)
    np.fill_diagonal(M, -1)
    growth = R.copy()
    growth += M @ x
    growth[0] -= 0.1 * np.linalg.norm(x)
    return growth * x


@kind([1.0, 0.5])
def guarded(t, y):
    assert len(y) == 2
    if np.any(y > 1e6):
        raise ValueError(f"too many: {y}")
    rates = {"in": 1.0, "out": 0.5} if t < 10 else {"in": 0.2, "out": 0.7}
    return [rates["in"] - y[0] * y[1], y[0] * y[1] - rates["out"] * y[1]]


class DeepLake(Lake):
    def __call__(self, t, x):
        return super().__call__(t, x) - 0.1 * x


NAMED = pd.DataFrame(A, index=list("abcdefg"), columns=list("abcdefg"))


@kind(X0)
def with_kernels_and_indices(t, x):
    dx = np.asarray(x * (1 + NAMED.dot(x))) + 0.1 * np.convolve(x, [1, -2, 0.5, 0.5], "same")
    crowded = np.where(x > 0.6)[0]
    dx[crowded] -= (x[crowded] - 0.6) ** 2
    season = np.piecewise(t, [t < 5, t >= 10], [0.5, lambda t: 5 / t, 0.5])
    near = (EATS > 0) @ (x > 2) + np.convolve([0.1, 0.2], x, "valid").sum()
    return dx * season + 0.01 * (stats.norm.pdf(t, 9, scale=2) + near - np.average(R, weights=x))


@kind(X0)
def changed_as_it_is_read(t, y):
    flows = y.copy()
    for i, upstream in enumerate(flows[:-1]):
        flows[i + 1] += 0.5 * upstream
    return 1 - flows + (EATS > 0) @ (y > -1) + (A @ np.outer(y, R))[0] / 9


KINDS["a_subclass"] = DeepLake(), np.array([1.5])
KINDS["an_instance"] = Lake(), np.array([1.5])
KINDS["a_partial"] = functools.partial(_general, rates=Rates(1.0, 0.5), theta=1.5), X0
KINDS["a_lambda"] = lambda t, x: _general(t, x, Rates(1.0, death=0.5), 0.01, theta=2), X0
