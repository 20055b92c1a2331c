"""The interval of `omega`, as the table of a sweep of `feasibility` gives it.

A replicate takes milliseconds, so the trials of a case share theirs: each trial takes a few, at
random, from a pool of independent replicates that is a quarter as large as the number of trials.
"""

from functools import partial

import numpy as np

from ecosweep.models.feasibility import MODEL, Parameters
from ecosweep.numerics.streams import Streams
from validation import known_domains as known
from validation.harness import Case, Section, Trials
from validation.sweeps import cube_of, from_tables

CELLS = 50
_MIXED = np.random.default_rng(0).normal(size=30)

DOMAINS = {
    "3 species, mixed signs": known.three_species(
        np.array([[1, 0.9, -2], [-0.4, 1, 1.5], [0.7, 0.3, 1]])
    ),
    "4 species, very weak competition": known.equal_interactions(4, 0.001),
    "12 species, competition of 0.5": known.equal_interactions(12, 0.5),
    "20 species, competition of 0.3": known.equal_interactions(20, 0.3),
    "10 competitors, nearly singular": known.equal_interactions(10, 1 - 1e-7),
    "10 species, weak mutualism": known.equal_interactions(10, -0.05),
    "3 mutualists, nearly singular": known.equal_interactions(3, -0.49999),
    "3 pairs of such mutualists": known.separate_groups(
        *[known.equal_interactions(2, -0.9999)] * 3
    ),
    "8 species, mixed signs, nearly singular": known.one_factor_covariance(1e5 * _MIXED[:8]),
    "10 species, strong mixed signs": known.one_factor_precision(3 * _MIXED[:10]),
    "30 species, mixed signs": known.one_factor_covariance(2 * _MIXED),
    "10 species, a chain of facilitation": known.chain_of_facilitation(10),
    "10 species, a competitive hierarchy": known.hierarchy(10),
}
IN_THE_TESTS = (
    "12 species, competition of 0.5",
    "3 mutualists, nearly singular",
    "8 species, mixed signs, nearly singular",
)


def run(domain: known.Known, replicates: int, rng: np.random.Generator, trials: int) -> Trials:
    matrix, truth = domain
    p = Parameters(matrix=matrix, convention="competition")
    pool = MODEL.simulate(p, Streams(int(rng.integers(2**63)), 0, trials // 4))["omega"]
    cubes = (cube_of(rng.choice(pool, (CELLS, replicates))) for _ in range(trials // CELLS))
    return from_tables(cubes, truth)


SECTION = Section(
    "The feasibility domain, by the number of replicates",
    [
        Case(
            name,
            str(replicates),
            partial(run, domain, replicates),
            trials=2000,
            short_trials=800 if name in IN_THE_TESTS and replicates == 3 else 0,
        )
        for name, domain in DOMAINS.items()
        for replicates in (3, 10)
    ],
)
