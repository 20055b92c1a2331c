"""Outputs of one replicate whose means are known, from harmless to awkward."""

from math import exp

from validation.sweeps import Draw

DISTRIBUTIONS: dict[str, tuple[float, Draw]] = {
    "Normal": (0, lambda rng, size: rng.normal(size=size)),
    "Uniform": (5, lambda rng, size: rng.uniform(0, 10, size)),
    "Heavy tails on both sides: t with 3 degrees": (0, lambda rng, size: rng.standard_t(3, size)),
    "Two states, 2 or 9, with noise": (
        4.1,
        lambda rng, size: rng.normal(2, 0.1, size) + 7 * (rng.random(size) < 0.3),
    ),
    "Exponential": (10, lambda rng, size: rng.exponential(10, size)),
    "Exponential, negated and shifted": (-1, lambda rng, size: 1 - rng.exponential(2, size)),
    "Gamma of shape 0.2": (2, lambda rng, size: rng.gamma(0.2, 10, size)),
    "Lognormal, σ = 1": (exp(0.5), lambda rng, size: rng.lognormal(0, 1, size)),
    "Lognormal, σ = 2": (exp(2), lambda rng, size: rng.lognormal(0, 2, size)),
    "Pareto of index 3": (1.5, lambda rng, size: 1 + rng.pareto(3, size)),
    "Pareto of index 1.5": (3, lambda rng, size: 1 + rng.pareto(1.5, size)),
    "Extinction times cut off at 20": (
        10 * (1 - exp(-2)),
        lambda rng, size: rng.exponential(10, size).clip(max=20),
    ),
    "Poisson count of mean 5": (5, lambda rng, size: rng.poisson(5, size)),
    "Poisson count of mean 0.05": (0.05, lambda rng, size: rng.poisson(0.05, size)),
    "Clumped count: negative binomial": (
        2,
        lambda rng, size: rng.negative_binomial(0.5, 0.2, size),
    ),
    "Ties: 20 species, each lost in 0.1%": (19.98, lambda rng, size: rng.binomial(20, 0.999, size)),
    "Outbreaks of 7 in 3%, or else 0": (0.21, lambda rng, size: 7 * (rng.random(size) < 0.03)),
    "Exponential in 10%, or else 0": (
        1,
        lambda rng, size: rng.exponential(10, size) * (rng.random(size) < 0.1),
    ),
    "Biomass near 10 that collapses in 5%": (
        9.5,
        lambda rng, size: rng.normal(10, 0.5, size) * (rng.random(size) > 0.05),
    ),
    "Share of 20 species, each kept in 99%": (
        0.99,
        lambda rng, size: rng.binomial(20, 0.99, size) / 20,
    ),
    "The same, and all are lost in 5%": (
        0.99 * 0.95,
        lambda rng, size: rng.binomial(20, 0.99, size) / 20 * (rng.random(size) > 0.05),
    ),
    "Share of 20 species, each kept in 60%": (
        0.6,
        lambda rng, size: rng.binomial(20, 0.6, size) / 20,
    ),
    "Share near 1: beta(5, 0.5)": (10 / 11, lambda rng, size: rng.beta(5, 0.5, size)),
    "Constant": (0.37, lambda rng, size: 0.37 + 0 * rng.random(size)),
}
"""The mean of each, and how to draw from it."""
