"""Ordinary ecological models, each with a start and a span, for comparing whole solutions.

The styles differ on purpose, as they do between authors. Every model starts at time 0.
"""

# ruff: noqa: SIM108
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Model:
    fun: Callable
    y0: np.ndarray
    end: float
    args: tuple = ()
    stiff: bool = False
    chaotic: bool = False
    jumps: tuple = ()
    """The times at which the right-hand side jumps."""
    explicit_end: float | None = None
    """An earlier end for explicit methods, where the whole span would take too many steps."""

    @property
    def large(self):
        return len(self.y0) >= 50


MODELS = {}


def model(y0, end, *args, **flags):
    """Return a decorator that lists a right-hand side in `MODELS`."""

    def register(fun):
        MODELS[fun.__name__] = Model(fun, np.array(y0, float), end, args, **flags)
        return fun

    return register


# Single populations


@model([5], 40, 0.4, 500, 2.5)
def theta_logistic(t, N, r, K, theta):
    return r * N * (1 - (N / K) ** theta)


@model([22, 18, 140], 25)
def allee_effect(t, N):
    threshold, capacity = 20, 100
    return 0.15 * N * (N / threshold - 1) * (1 - N / capacity)


@model([0.3], 80, 0.58, 12)
def spruce_budworm(t, u, r, q):
    return [r * u[0] * (1 - u[0] / q) - u[0] ** 2 / (1 + u[0] ** 2)]


@model([10, 0, 0], 120)
def life_stages(t, y):
    eggs, larvae, adults = y
    laid = 6 * adults * math.exp(-adults / 40)
    return laid - 0.45 * eggs, 0.3 * eggs - 0.3 * larvae, 0.1 * larvae - 0.2 * adults


@model([0.9, 0.05], 100, {"price": 2.0, "cost": 0.5, "response": 0.3})
def open_access_fishery(t, y, market):
    stock, effort = y[0], y[1]
    catch = stock * effort
    profit = market["price"] * catch - market["cost"] * effort
    return np.array([0.8 * stock * (1 - stock) - catch, market["response"] * profit])


# Microbes


@model([0.01, 3.2], 48, 0.67, 3e-4, stiff=True, explicit_end=7.7)
def monod_batch(t, y, mu, K):
    """A step that takes the substrate below -K makes growth start again and never stop."""
    growth = mu * y[1] / (K + y[1]) * y[0]
    return [growth, -2 * growth]


@model([0.02, 12], 30, 0.9, 2e-3)
def monod_batch_with_guard(t, y, mu, K):
    cells, sugar = np.maximum(y, 0)
    uptake = mu * cells * sugar / (K + sugar)
    return [uptake - 0.02 * cells, -uptake / 0.45]


@model([1, 9, 1e-8], 1200, stiff=True, explicit_end=60)
def chemostat_with_rare_mutant(t, y):
    R, resident, mutant = y
    mu = R / (0.2 + R)
    return [
        0.1 * (10 - R) - mu * (resident + 1.3 * mutant),
        resident * (mu - 0.1),
        mutant * (1.3 * mu - 0.1),
    ]


@model([2, 0.5, 1e-9], 300, np.array([0.6, 1.1]), np.array([1.0, 1.2]))
def slow_chemostat_with_rare_invader(t, y, mu_max, K):
    mu = mu_max * y[0] / (K + y[0])
    dy = np.empty(3)
    dy[0] = 0.25 * (2 - y[0]) - np.dot(mu, y[1:])
    dy[1:] = (mu - 0.25) * y[1:]
    return dy


@model([5, 1.2, 0.05], 60)
def droop_quota(t, y):
    nutrient, quota, algae = y
    uptake = 1.5 * nutrient / (2 + nutrient)
    growth = 1.1 * (1 - 1 / quota)
    return [0.3 * (5 - nutrient) - uptake * algae, uptake - growth * quota, (growth - 0.3) * algae]


@model([0.01, 4, 3], 30)
def diauxic_growth(t, y):
    y[y < 0] = 0
    cells, glucose, lactose = y
    on_glucose = 0.9 * glucose / (0.5 + glucose)
    on_lactose = 0.5 * lactose / (0.8 + lactose) / (1 + (glucose / 0.2) ** 2)
    return cells * np.array([on_glucose + on_lactose, -2 * on_glucose, -2.5 * on_lactose])


@model([1e6, 0, 1e3], 24, 2e-9, 50)
def bacteria_and_phage(t, y, adsorption, burst):
    B, I, P = y
    infections = adsorption * B * P
    dB = 0.7 * B * (1 - (B + I) / 1e8) - infections
    dI = infections - 1.5 * I
    dP = burst * 1.5 * I - infections - 0.1 * P
    return [dB, dI, dP]


# Epidemics


@model([999_990, 10, 0], 200, 0.35, 0.1)
def sir_in_numbers(t, y, beta, gamma):
    S, I, R = y
    N = S + I + R
    dSdt = -beta * S * I / N
    dIdt = beta * S * I / N - gamma * I
    dRdt = gamma * I
    return dSdt, dIdt, dRdt


@model([0.06, 1e-3, 1e-3], 3, 1250, 0.1)
def seasonal_measles(t, y, mean_beta, amplitude):
    S, E, I = y
    beta = mean_beta * (1 + amplitude * np.cos(2 * np.pi * t))
    return [0.02 * (1 - S) - beta * S * I, beta * S * I - 45.6 * E, 45.6 * E - 73 * I]


@model([0.001, 0], 300)
def ross_macdonald(t, infected):
    bites, mosquitoes_per_person = 0.25, 4
    people, mosquitoes = infected
    return [
        mosquitoes_per_person * bites * 0.2 * mosquitoes * (1 - people) - 0.02 * people,
        bites * 0.5 * people * (1 - mosquitoes) - 0.12 * mosquitoes,
    ]


CONTACTS = np.array([[9.0, 4.0, 1.0], [2.0, 7.0, 1.5], [1.0, 3.0, 3.0]])


@model([0.25, 0.55, 0.2, 0, 1e-4, 0, 0, 0, 0], 250, CONTACTS)
def sirs_by_age(t, y, contacts):
    S, I, R = y.reshape(3, -1)
    force = 0.04 * contacts.dot(I / (S + I + R))
    return np.ravel([R / 180 - force * S, force * S - I / 6, I / 6 - R / 180])


@model([1, 0, 1e-4], 25)
def virus_within_a_host(t, y):
    d = [0.0] * 3
    d[0] = 0.05 * (1 - y[0]) - 2.2 * y[0] * y[2]
    d[1] = 2.2 * y[0] * y[2] - 0.7 * y[1]
    d[2] = 8 * y[1] - 5 * y[2]
    return d


# Predators, competitors and mutualists


@model([30, 4], 30, 0.55, 0.028, 0.84, 0.026)
def hare_and_lynx(t, z, a, b, c, d):
    x, y = z
    return [a * x - b * x * y, -c * y + d * x * y]


@model([0.0, -1.0], 80)
def enrichment_in_logarithms(t, logs):
    prey, predator = np.exp(logs)
    return [1 - prey / 4 - predator / (1 + prey), 0.6 * prey / (1 + prey) - 0.25]


@model([2, 0.5], 70)
def holling_tanner(t, y):
    voles, weasels = y
    eaten = 1.2 * voles * weasels / (voles + 0.8)
    return [voles * (1 - voles / 7) - eaten, 0.2 * weasels * (1 - weasels / voles)]


@model([1, 0.5, 0.2], 120)
def intraguild_predation(t, y):
    def eaten(attack, food, eater):
        return attack * food * eater / (1 + 0.3 * attack * food + 0.2 * eater)

    R, N, P = y
    RN, RP, NP = eaten(1, R, N), eaten(0.3, R, P), eaten(0.5, N, P)
    return [R * (1 - R / 3) - RN - RP, 0.6 * RN - NP - 0.2 * N, 0.4 * RP + 0.5 * NP - 0.3 * P]


@model([0.55, 0.35, 0.8], 120, 0.4, 2.009, 0.08, 2.876, chaotic=True)
def mccann_yodzis_chain(t, y, xc, yc, xp, yp):
    R, C, P = y
    grazing = xc * yc * C * R / (R + 0.16129)
    predation = xp * yp * P * C / (C + 0.5)
    return np.array(
        [R * (1 - R / 0.99) - grazing, grazing - xc * C - predation, predation - xp * P]
    )


@model([8, 5, 0.1], 25, chaotic=True)
def vegetation_hare_and_lynx(t, y):
    u, v, w = y
    grazed = 0.2 * u * v / (1 + 0.05 * u)
    return [u - grazed, grazed - v - v * w, v * w - 10 * (w - 0.006)]


COMPETITION = [[1, 1.09, 1.52, 0], [0, 1, 0.44, 1.36], [2.33, 0, 1, 0.47], [1.21, 0.51, 0.35, 1]]


@model([0.3, 0.4, 0.2, 0.3], 150, [1, 0.72, 1.53, 1.27], COMPETITION, chaotic=True)
def four_competitors(t, x, r, alpha):
    rates = []
    for i in range(4):
        crowding = 0
        for j in range(4):
            crowding += alpha[i][j] * x[j]
        rates.append(r[i] * x[i] * (1 - crowding))
    return rates


@model([0.5, 0.3, 0.1], 90, 0.8, 1.3)
def may_leonard(t, n, alpha, beta):
    return n * (1 - n - alpha * np.roll(n, -1) - beta * np.roll(n, 1))


VISITS = np.array([[1, 1, 1, 1], [1, 1, 0, 0], [1, 0, 0, 0]]) * 0.9


@model(np.linspace(0.2, 0.8, 7), 40)
def plants_and_pollinators(t, y):
    plants, insects = y[:3], y[3:]
    service, reward = VISITS @ insects, VISITS.T @ plants
    d_plants = plants * (0.1 - plants + service / (1 + 0.4 * service))
    d_insects = insects * (-0.2 - insects + reward / (1 + 0.4 * reward))
    return np.concatenate([d_plants, d_insects])


@model(np.full(6, 0.02), 300, 0.1 * 1.7 ** np.arange(1, 7))
def competition_colonisation(t, p, c):
    dp = np.zeros(len(p))
    for i in range(len(p)):
        dp[i] = c[i] * p[i] * (1 - p[: i + 1].sum()) - 0.1 * p[i] - p[i] * (c[:i] * p[:i]).sum()
    return dp


@model([1.0, 0.4, 0.3], 80)
def predator_that_stops_when_prey_are_rare(t, y):
    first, second, predator = y
    if first > 0.5:
        attack = 1.2 * (first - 0.5)
    else:
        attack = 0.0
    return [
        first * (1 - first / 3) - attack * predator,
        second * (0.6 - 0.5 * second - 0.3 * predator),
        predator * (0.4 * attack + 0.1 * second - 0.3),
    ]


# Ecosystems


@model([4, 0.1, 0.05], 80)
def npz(t, y):
    N, P, Z = y
    uptake = 1.2 * N / (1 + N) * P
    grazing = 0.9 * (1 - np.exp(-0.4 * P)) * Z
    return [
        -uptake + 0.3 * grazing + 0.1 * P + 0.2 * Z,
        uptake - grazing - 0.1 * P,
        0.7 * grazing - 0.2 * Z,
    ]


@model([0.5, 0.25], 100)
def stoichiometric_grazer(t, y):
    algae, daphnia = y
    phosphorus = 0.025 - 0.03 * daphnia
    feeding = 0.81 * algae / (0.25 + algae)
    capacity = min(0.75, phosphorus / 0.0038)
    quality = min(1, phosphorus / algae / 0.03)
    return [
        1.2 * algae * (1 - algae / capacity) - feeding * daphnia,
        (0.8 * quality * feeding - 0.25) * daphnia,
    ]


@model([0.3, 0.15, 0.2], 150)
def savanna(t, cover):
    grass, saplings, trees = cover
    recruitment = 0.9 - 0.5 / (1 + math.exp(-(grass - 0.4) / 0.05))
    seeded = 0.45 * grass * trees
    return [
        0.2 * saplings + 0.1 * trees - seeded,
        seeded - (recruitment + 0.2) * saplings,
        recruitment * saplings - 0.1 * trees,
    ]


SOIL_TRANSFERS = np.array(
    [[-12, 0, 0, 0], [5, -0.7, 0.01, 0], [1, 0.2, -0.03, 0], [0, 0, 1e-3, -1e-3]]
)


@model(np.zeros(4), 2000, stiff=True, explicit_end=40)
def soil_carbon(t, pools):
    return np.array([2.0, 0.5, 0, 0]) + SOIL_TRANSFERS @ pools


# Evolution


@model([0.1, 0.6, 0.3], 40, np.array([[-1, 4, 1.5], [0, 2, 0.9], [-0.5, 3.1, 1.2]]))
def hawk_dove_replicator(t, x, payoffs):
    fitness = payoffs.dot(x)
    return x * (fitness - x.dot(fitness))


MUTATION = 0.97 * np.eye(8) + 0.03 * np.eye(8, k=1) / 2 + 0.03 * np.eye(8, k=-1) / 2


@model(np.eye(8)[0], 100, np.linspace(1, 1.7, 8))
def replicator_mutator(t, x, fitness):
    offspring = MUTATION @ (fitness * x)
    return offspring - x * np.sum(offspring)


@model([0.6, 0.3], 40)
def game_with_feedback(t, y):
    cooperators, environment = y
    advantage = (1 - 2 * environment) * (1.5 * cooperators + 0.5 * (1 - cooperators))
    return (
        cooperators * (1 - cooperators) * advantage,
        environment * (1 - environment) * (3 * cooperators - 1),
    )


@model([1000, 0], 120, 0.02)
def evolutionary_rescue(t, y, variance):
    size, trait = y
    lag = 2.5 - trait
    return [size * (0.3 * (1 - size / 1000) - 0.1 * lag**2), 10 * variance * 0.2 * lag]


# Seasons, smooth and with kinks


@model([0.5, 0.3], 60, 0.5)
def seasonal_predation(t, y, amplitude):
    growth = 1 + amplitude * math.sin(2 * math.pi * t / 12)
    eaten = 2 * y[0] * y[1] / (1 + 2 * y[0])
    return [growth * y[0] * (1 - y[0]) - eaten, 0.8 * eaten - 0.3 * y[1]]


@model([0.2, 0.1], 20)
def tidal_grazing(t, y):
    algae, snails = y
    grazing = 1.5 * abs(np.sin(t)) * algae * snails
    return [algae * (1 - algae) - grazing, 0.6 * grazing - 0.2 * snails]


@model([0.1, 2.0], 30)
def daylight(t, y):
    light = max(0, math.sin(t))
    production = 1.4 * light * y[0] * y[1] / (0.8 + y[1])
    return [production - 0.25 * y[0], 0.2 * (2 - y[1]) - production]


MONTHS = np.arange(0, 25, 2.0)
RAIN = np.array([8, 14, 9, 2, 1, 5, 11, 16, 7, 3, 0.5, 4, 9])


@model([2, 1], 24, MONTHS, RAIN)
def rainfall_from_a_table(t, y, months, rain):
    water, plants = y
    drawn = 0.8 * plants * water / (3 + water)
    return [np.interp(t, months, rain) / 4 - 0.4 * water - drawn, 0.9 * drawn - 0.25 * plants]


@model([0.3, 0.3], 60)
def warming_after_a_date(t, n):
    temperature = 15 + 0.15 * np.maximum(t - 20, 0) + 2 * np.sin(t / 2)
    growth = np.exp(-(((temperature - np.array([15, 20])) / 6) ** 2))
    return n * (growth - 0.1 - 0.6 * n - 0.3 * n[::-1])


# Jumps in time


@model([0.999, 0.001], 200, 30, 75, jumps=(30, 75))
def lockdown(t, y, start, stop):
    beta = 0.08 if start <= t < stop else 0.25
    return [-beta * y[0] * y[1], beta * y[0] * y[1] - 0.1 * y[1]]


@model([1.0], 70, jumps=(50, 50.1))
def short_cull(t, n):
    culled = 0.0
    if 50 < t < 50.1:
        culled = 20 * n
    return 0.1 * n * (1 - n) - culled


@model([0.5, 0.2], 34, jumps=(6, 10, 16, 20, 26, 30))
def summer_and_winter(t, y):
    plants, herbivores = y
    if t % 10 < 6:
        growth = plants * (1 - plants)
    else:
        growth = -0.1 * plants
    return [growth - 0.7 * plants * herbivores, herbivores * (0.5 * plants - 0.15)]


# Slow and fast


@model([0.8, 0.3], 12, 0.01, stiff=True, explicit_end=6)
def fast_prey_and_slow_predator(t, y, epsilon):
    x, z = y
    return [(0.002 + x * (1 - x) - x * z / (0.3 + x)) / epsilon, z * (x / (0.3 + x) - 0.45)]


@model([1, 0, 0.2], 60, 500, stiff=True, explicit_end=1)
def fast_movement_between_habitats(t, y, speed):
    exposed, hidden, predators = y
    hiding = speed * (predators * exposed - 0.5 * hidden)
    return [
        exposed * (1 - exposed / 3 - predators) - hiding,
        hiding - 0.05 * hidden,
        predators * (0.5 * exposed - 0.3),
    ]


@model([1, 0, 0], 1e5, stiff=True, explicit_end=0.03)
def robertson(t, y):
    slow, medium, fast = 0.04 * y[0], 1e4 * y[1] * y[2], 3e7 * y[1] ** 2
    return [medium - slow, slow - medium - fast, fast]


@model([1, 2, 3], 30, stiff=True, explicit_end=1)
def orego(t, y):
    return [
        77.27 * (y[1] + y[0] * (1 - 8.375e-6 * y[0] - y[1])),
        (y[2] - (1 + y[0]) * y[1]) / 77.27,
        0.161 * (y[0] - y[2]),
    ]


# Large systems

rng = np.random.default_rng(1)


@model(
    np.r_[np.full(40, 0.05), np.ones(10)],
    100,
    rng.uniform(0, 0.25, (40, 10)),
    rng.uniform(0.05, 0.5, (40, 10)),
    stiff=True,
    explicit_end=30,
)
def chemostat_of_50(t, y, mu_max, K):
    N, R = y[:40], y[40:]
    growth = mu_max * R / (K + R)
    return np.concatenate([N * (growth.sum(axis=1) - 0.2), 0.2 * (5 - R) - N @ growth])


@model(rng.uniform(0.1, 1, 60), 60, rng.normal(-1 / 60, 0.6 / 60**0.5, (60, 60)))
def random_community_of_60(t, x, A):
    x[x < 0] = 0
    return x * (1 - x + A @ x) + 1e-6


@model(
    np.r_[np.full(100, 0.1), np.ones(50)],
    60,
    4 * rng.dirichlet(np.ones(50), 100),
    0.4 * rng.dirichlet(np.ones(50), 50),
    stiff=True,
)
def cross_feeding_of_150(t, y, uptake, leak):
    N, R = y[:100], y[100:]
    flux = uptake * R
    consumed = N @ flux
    return np.hstack([N * (0.6 * flux.sum(1) - 1.7), 1 - consumed + consumed @ leak])


@model(np.exp(-np.arange(400) / 8), 8, 10.0, stiff=True)
def invasion_front_of_400(t, u, diffusion):
    du = u * (1 - u)
    flux = diffusion * (u[1:] - u[:-1])
    du[:-1] += flux
    du[1:] -= flux
    return du


@model(rng.uniform(0.2, 1, 968), 3, rng.uniform(2, 4, (22, 22)))
def predators_on_a_lattice_of_968(t, y, K):
    def spread(u):
        return sum(np.roll(u, step, axis) for step in (1, -1) for axis in (0, 1)) - 4 * u

    prey, predators = y.reshape(2, 22, 22)
    eaten = prey * predators / (1 + prey)
    d_prey = prey * (1 - prey / K) - eaten + 0.02 * spread(prey)
    d_predators = 0.6 * eaten - 0.25 * predators + 0.05 * spread(predators)
    return np.stack([d_prey, d_predators]).ravel()
